"""The names that a file has for the other notations."""

from __future__ import annotations

from collections.abc import Sequence

from semdbg_concept.editing.declarations import PLAIN_KEY, Declarations
from semdbg_concept.editing.libraries import brought_by
from semdbg_concept.outline import parent_name
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.copies.things import FRAME_PREDICATES, OF_CONTAINERS, STRUCTURE, TYPES
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG, RDFS, SMOL
from semdbg_knowledge.state import ClassInfo, Schema, Term


def program_schema(texts: Sequence[Declarations]) -> Schema:
    """All that a run may come to have. Any class counts as able to have any attribute."""
    declared = [
        *(each for text in texts for each in text.all),
        *brought_by({n for text in texts for n in text.globals}),
    ]
    terms = list({(t.iri, t.role, t.description): t for each in declared if each.name for t in each.terms()}.values())
    named = {term.iri for term in terms if term.role is Role.PROPERTY}
    keys = {PROG[key] for text in texts for key in text.keys if key.isidentifier()}
    terms += [Term(iri, Role.PROPERTY, None, PLAIN_KEY) for iri in sorted(keys - named, key=str)]
    fields, variables = frozenset(named | keys), [LOCAL[name] for text in texts for name in sorted(text.variables)]
    classes = {term.iri: ClassInfo((), fields) for term in terms if term.role is Role.CLASS}
    return Schema(
        [*terms, *(Term(iri, Role.PROPERTY, None, "variable") for iri in variables)],
        classes or {SMOL.Object: ClassInfo((), fields)},
        predicates=dict.fromkeys([*STRUCTURE, *fields, *variables, *OF_CONTAINERS, *FRAME_PREDICATES]),
        types=dict.fromkeys([*classes, *TYPES]),
        loose_fields={*fields, RDFS.member},
    )


def model_terms(text: Declarations) -> list[Term]:
    """A concept that selects objects is a class, and a relation of two a property."""
    facts = {each.name for each in text.all if each.kind == "fact"}

    def selects(definition: Definition, opened: tuple[Definition, ...]) -> bool:
        inherited = [parent for parent in definition.parents if parent.alias in definition.inherited]
        if len(inherited) != 1 or definition in opened:
            return False
        source, name = inherited[0].source, parent_name(inherited[0])
        above = [source] if isinstance(source, Definition) else [each for each in text.top if each.name == name]
        return any(selects(each, (*opened, definition)) for each in above) if above else name not in facts

    terms = {
        each.name: Term(PROG[each.name], Role.PROPERTY, each.place, "relation")
        if each.is_relation
        else Term(PROG[each.name], Role.CLASS, each.place, "concept")
        for each in text.top
        if each.name and (len(each.attributes) == 2 if each.is_relation else selects(each, ()))
    }
    return list(terms.values())
