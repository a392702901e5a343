"""The names that a file has in SPARQL, OWL and SHACL."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from semdbg_concept.outline import parent_name
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDFS, SMOL
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.copies.nodes import FRAME_PREDICATES, OF_CONTAINERS, STRUCTURE, TYPES
from semdbg_knowledge.states.state import ClassInfo, Schema, Term


def schema_of(terms: Sequence[Term]) -> Schema:
    """Of a program. A concept's attributes may be inherited, so any class counts as able to have any of them."""
    properties = [term.iri for term in terms if term.role is Role.PROPERTY]
    fields = frozenset(iri for iri in properties if iri not in LOCAL)
    classes = {term.iri: ClassInfo((), fields) for term in terms if term.role is Role.CLASS}
    return Schema(
        terms,
        classes or {SMOL.Object: ClassInfo((), fields)},
        predicates=dict.fromkeys([*STRUCTURE, *properties, *OF_CONTAINERS, *FRAME_PREDICATES]),
        types=dict.fromkeys([*classes, *TYPES, DBG.Record]),
        loose_fields={*fields, RDFS.member},
    )


def defined_terms(definitions: Sequence[Definition], facts: Collection[str]) -> list[Term]:
    """Of a model: a concept that selects objects is a class, and a relation of two a property."""

    def selects(definition: Definition, opened: tuple[Definition, ...]) -> bool:
        """Whether it inherits from one parent, which is a class from outside the file or selects from one."""
        inherited = [parent for parent in definition.parents if parent.alias in definition.inherited]
        if len(inherited) != 1 or definition in opened:
            return False
        source, name = inherited[0].source, parent_name(inherited[0])
        above = [source] if isinstance(source, Definition) else [each for each in definitions if each.name == name]
        return any(selects(each, (*opened, definition)) for each in above) if above else name not in facts

    terms: dict[str, Term] = {}
    for each in definitions:
        if each.name and (len(each.attributes) == 2 if each.is_relation else selects(each, ())):
            role, description = (Role.PROPERTY, "relation") if each.is_relation else (Role.CLASS, "concept")
            terms.setdefault(each.name, Term(PROG[each.name], role, each.place, description))
    return list(terms.values())
