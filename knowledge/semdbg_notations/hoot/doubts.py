"""Tells, before it runs, that a query can match nothing."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.errors import Diagnostic, either
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.state import ClassInfo, Schema
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser, Psi
from semdbg_notations.hoot.sorts import NOT_VALUES
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import Name, Query, required


def nothing(error: InconsistencyError) -> Diagnostic:
    return Diagnostic(
        f"this query is inconsistent, so it can match nothing: {error.message}", error.place, vacuous=True
    )


def against_program(terms: Normaliser, schema: Schema) -> Iterator[Diagnostic]:
    """For each node that no object of the program's classes can be."""
    fields = {name for info in schema.classes.values() for name in info.properties}
    held = {part for node in terms.nodes for part in node.parts}
    for node in terms.nodes:
        if node not in held and not node.tagged("#%") and not node.sort & NOT_VALUES:
            yield Diagnostic("a value is found only under a feature", node.place, vacuous=True)
        elif schema.classes:
            yield from _misfits(node, terms.naming, schema, fields)


def _misfits(node: Psi, naming: Naming, schema: Schema, fields: set[Iri]) -> Iterator[Diagnostic]:
    possible, said = list(schema.classes.values()), list[str]()
    for name in (name for each in node.written for name in required(each) if isinstance(name, Name)):
        if info := schema.classes.get(naming.iri(name, Role.CLASS)):
            possible, said = [each for each in possible if _may_extend(each, info)], [*said, name.text]
            if not possible:
                yield Diagnostic(f"no object is both {either(said, 'and')}", name.place, vacuous=True)
                return
    had: list[str] = []
    for feature, name in node.labels.items():
        if feature in fields and feature not in schema.hidden:
            possible = [each for each in possible if feature in each.properties]
            if not possible:
                holder = " & ".join(said) or "object"
                beside = f" beside {either(had, 'and')}" if had and not said else ""
                yield Diagnostic(f"no {holder} has the field {name.text}{beside}", name.place, vacuous=True)
                return
            had.append(name.text)


def _may_extend(sub: ClassInfo, sup: ClassInfo) -> bool:
    """A schema has no hierarchy. But a subclass has all fields of its superclass, which can have all of its."""
    return set(sup.fields) <= sub.properties and sub.properties <= sup.properties


def against_declarations(query: Query, tbox: TBox, naming: Naming) -> tuple[Normaliser | None, list[Diagnostic]]:
    """The normal form. A state that was not normalised can still match an inconsistent query: that is its bug."""
    try:
        terms = Normaliser(query.terms, tbox, naming)
        terms.apply_declarations(skips_null=True)
    except InconsistencyError as error:
        message = f"this query is inconsistent, so only what breaks the declarations can match: {error.message}"
        return None, [Diagnostic(message, error.place)]
    return terms, []
