"""The names that a file has for the other notations."""

from __future__ import annotations

from collections.abc import Sequence

from semdbg_concept.editing.declarations import PLAIN_KEY, Declarations
from semdbg_concept.editing.libraries import brought_by
from semdbg_concept.vocabulary import defined_terms, schema_of
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.state import Schema, Term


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
    variables = [LOCAL[name] for text in texts for name in sorted(text.variables)]
    terms += [Term(iri, Role.PROPERTY, None, "variable") for iri in variables]
    return schema_of(terms)


def spec_terms(text: Declarations) -> list[Term]:
    return defined_terms(text.top, {each.name for each in text.all if each.kind == "fact"})
