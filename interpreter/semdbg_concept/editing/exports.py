"""The names that a file being edited offers to SPARQL, OWL and the other notations."""

from __future__ import annotations

from collections.abc import Sequence

from semdbg_concept.editing.declarations import PLAIN_KEY, Declarations
from semdbg_concept.editing.libraries import library_declarations
from semdbg_concept.vocabulary import defined_terms, schema_of
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.state import Schema, Term


def program_schema(texts: Sequence[Declarations]) -> Schema:
    """The schema of a program, with every name that a run may come to have."""
    declared = [each for text in texts for each in text.all]
    declared += library_declarations({name for text in texts for name in text.globals})
    every_term = (term for each in declared if each.name for term in each.terms())
    terms = list({(term.iri, term.role, term.description): term for term in every_term}.values())
    named = {term.iri for term in terms if term.role is Role.PROPERTY}
    keys = {PROG[key] for text in texts for key in text.keys if key.isidentifier()}
    terms += [Term(iri, Role.PROPERTY, None, PLAIN_KEY) for iri in sorted(keys - named, key=str)]
    variables = [LOCAL[name] for text in texts for name in sorted(text.variables)]
    terms += [Term(iri, Role.PROPERTY, None, "variable") for iri in variables]
    return schema_of(terms)


def spec_terms(text: Declarations) -> list[Term]:
    """The classes and properties that the file defines when it is a part of a spec."""
    return defined_terms(text.top, {each.name for each in text.all if each.kind == "fact"})
