"""Warnings, given before a query runs, that it can match nothing."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.names.vocabulary import CONTENTS, Vocabulary, no_container
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, XSD, is_the_users
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, either
from semdbg_knowledge.states.state import ClassInfo, Schema
from semdbg_notations.containers import ambiguous_member, shadowed
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser, Psi
from semdbg_notations.hoot.sorts import NOT_VALUES
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import Name, Query, names_in, required

_WHOLE_NUMBERS = ("int", "long", "short", "byte")


def inconsistent_query(error: InconsistencyError) -> Diagnostic:
    """The warning for a query whose normal form is ⊥."""
    return Diagnostic(
        f"this query is inconsistent, so it can match nothing: {error.message}", error.place, vacuous=True
    )


def against_program(terms: Normaliser, vocabulary: Vocabulary) -> Iterator[Diagnostic]:
    """Warns of each node of a query that no object of the program's classes can match."""
    schema = vocabulary.schema
    fields = {name for info in schema.classes.values() for name in info.properties}
    held = {part for node in terms.nodes for part in node.parts}
    for node in terms.nodes:
        yield from _mistaken(node, terms.naming, vocabulary)
        if node not in held and not node.tagged("#%") and not node.written:
            for feature, name in node.labels.items():
                yield from ambiguous_member(shadowed(name.text, feature, vocabulary), name.place, "<{}>")
        if node not in held and not node.tagged("#%") and not node.sort & NOT_VALUES:
            yield Diagnostic("a value is found only under a feature", node.place, vacuous=True)
        elif schema.classes:
            yield from _misfits(node, terms.naming, schema, fields)


def _mistaken(node: Psi, naming: Naming, vocabulary: Vocabulary) -> Iterator[Diagnostic]:
    """Warns of names that are known, but as something other than the query takes them for."""
    schema = vocabulary.schema
    for name in (name for sort in node.written for name in names_in(sort)):
        iri = naming.iri(name, Role.CLASS)
        if vocabulary.roles(iri) == {Role.ANY} and iri not in schema.types:
            message = f"{name.text} is an object, not a sort; write #{name.text}"
            yield Diagnostic(message, name.place, vacuous=True, replacement=f"#{name.text}")
        if name.text in _WHOLE_NUMBERS and iri in XSD:
            message = f"HOOT's sort of whole numbers is integer; for the datatype alone, write <xsd:{name.text}>"
            yield Diagnostic(message, name.place, vacuous=True, replacement="integer")
    sorts = tuple(naming.iri(name, Role.CLASS) for name in _required_sorts(node))
    plain = [sort.local for sort in sorts if sort in schema.plain]
    for feature, name in node.labels.items():
        if not is_the_users(feature):
            use = Use(feature, Role.PROPERTY, name.place, subject_classes=sorts)
            yield from vocabulary.check([use], foreign=False)
        is_present = feature in schema.predicates or DBG.entry in schema.predicates
        if plain and feature in CONTENTS:
            yield no_container(plain[0], name.place)
        elif name.text.isdigit() and feature not in vocabulary.terms and (plain or not is_present):
            holder = f"no {plain[0]}" if plain else "nothing here"
            message = f"{holder} has a position {name.text}; name the feature, as in feature => value"
            yield Diagnostic(message, name.place, vacuous=True)
    for tag in node.tagged("#"):
        if naming.object(tag) in LOCAL:
            meant = f"%{tag.text[1:]}"
            message = f"{tag.text[1:]} is a variable, not an object; for its value, write {meant}"
            yield Diagnostic(message, tag, vacuous=True, replacement=meant)


def _required_sorts(node: Psi) -> Iterator[Name]:
    return (name for each in node.written for name in required(each) if isinstance(name, Name))


def _misfits(node: Psi, naming: Naming, schema: Schema, fields: set[Iri]) -> Iterator[Diagnostic]:
    """Warns if no class of the program is of all the node's sorts and has all its features."""
    possible = list(schema.classes.values())
    sorts: list[str] = []
    for name in _required_sorts(node):
        if info := schema.classes.get(naming.iri(name, Role.CLASS)):
            possible = [each for each in possible if _may_extend(each, info)]
            sorts.append(name.text)
            if not possible:
                yield Diagnostic(f"no object is both {either(sorts, 'and')}", name.place, vacuous=True)
                return
    features: list[str] = []
    for feature, name in node.labels.items():
        if feature in fields and feature not in schema.hidden:
            possible = [each for each in possible if feature in each.properties]
            if not possible:
                holder = " & ".join(sorts) or "object"
                beside = f" beside {either(features, 'and')}" if features and not sorts else ""
                yield Diagnostic(f"no {holder} has the field {name.text}{beside}", name.place, vacuous=True)
                return
            features.append(name.text)


def _may_extend(sub: ClassInfo, sup: ClassInfo) -> bool:
    """Whether `sub` may be a subclass of `sup`, judged by their fields, since a schema has no hierarchy.

    A subclass has all the fields of its superclass, and an object of the superclass may have any of the subclass's.
    """
    return set(sup.fields) <= sub.properties and sub.properties <= sup.properties


def against_declarations(query: Query, tbox: TBox, naming: Naming) -> tuple[Normaliser | None, list[Diagnostic]]:
    """The query's normal form under the declarations, or else a warning that it has none.

    A state that was not normalised can still match an inconsistent query. That is then a bug of the state.
    """
    try:
        terms = Normaliser(query.terms, tbox, naming)
        terms.apply_declarations(skips_null=True)
    except InconsistencyError as error:
        message = f"this query is inconsistent, so only what breaks the declarations can match: {error.message}"
        return None, [Diagnostic(message, error.place)]
    return terms, []
