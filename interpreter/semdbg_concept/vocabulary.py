"""The names that a concept file has in SPARQL, OWL and SHACL."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from semdbg_concept.outline import parent_name
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDFS, SMOL
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.copies.nodes import FRAME_PREDICATES, OF_CONTAINERS, STRUCTURE, TYPES
from semdbg_knowledge.states.state import ClassInfo, Schema, Term


def schema_of(terms: Sequence[Term]) -> Schema:
    """The schema of a program. Attributes may be inherited, so any class counts as able to have any of them."""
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
    """The terms that a file adds to a spec.

    A concept that selects objects of the debugged program is a class. A relation with two attributes is a property.
    """

    def selects(definition: Definition, visiting: tuple[Definition, ...]) -> bool:
        """Whether it inherits from one parent, which is a class from outside the file or selects from one."""
        inherited = [parent for parent in definition.parents if parent.alias in definition.inherited]
        if len(inherited) != 1 or definition in visiting:
            return False
        source, name = inherited[0].source, parent_name(inherited[0])
        above = [source] if isinstance(source, Definition) else [each for each in definitions if each.name == name]
        if not above:
            return name not in facts
        return any(selects(each, (*visiting, definition)) for each in above)

    terms: dict[str, Term] = {}
    for each in definitions:
        if not each.name:
            continue
        if each.is_relation and len(each.attributes) == 2:
            terms.setdefault(each.name, Term(PROG[each.name], Role.PROPERTY, each.place, "relation"))
        elif not each.is_relation and selects(each, ()):
            terms.setdefault(each.name, Term(PROG[each.name], Role.CLASS, each.place, "concept"))
    return list(terms.values())
