"""The names that ontologies and shapes files define.

In RDF, to write a name is to make it exist, and so a misspelling passes unnoticed. Here a name has to earn its place:
it is declared, or something can be an instance or a value of it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import DBG, DOMAIN, LOCAL, OWL, PROG, RDF, RDFS, RUN, SH, SMOL, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.shacl.rules import derived_names
from semdbg_knowledge.source.spelling import nearest
from semdbg_knowledge.states.state import Term

_DECLARATIONS = {
    **dict.fromkeys((OWL.Class, RDFS.Class, RDFS.Datatype), Role.CLASS),
    **dict.fromkeys((OWL.ObjectProperty, OWL.DatatypeProperty, OWL.AnnotationProperty, RDF.Property), Role.PROPERTY),
}
_KINDS = frozenset([*_DECLARATIONS, OWL.Ontology])
_SUBJECT_ROLES = {
    **dict.fromkeys((RDFS.subClassOf, OWL.equivalentClass, OWL.disjointWith, OWL.disjointUnionOf), Role.CLASS),
    **dict.fromkeys(
        (RDFS.subPropertyOf, RDFS.domain, RDFS.range, OWL.inverseOf, OWL.equivalentProperty), Role.PROPERTY
    ),
}
_DESCRIPTIONS = {Role.CLASS: "class of the ontology", Role.PROPERTY: "property of the ontology", Role.ANY: "individual"}


def _is_reserved(iri: Iri) -> bool:
    return is_standard(iri) or iri.namespace in (SMOL.base, DBG.base, LOCAL.base, RUN.base)


def built_in_terms(document: Document) -> Iterator[Term]:
    for iri, role in _described(document).items():
        yield Term(iri, role, None, "semdbg's vocabulary")


def _described(document: Document) -> dict[Iri, Role]:
    """The subjects of a file, each with the role that its triples give it."""
    roles: dict[Iri, Role] = {}
    for subject, predicate, value in document.triples:
        if isinstance(subject, Iri) and roles.setdefault(subject, Role.ANY) is Role.ANY:
            declared = _DECLARATIONS.get(value) if predicate is RDF.type and isinstance(value, Iri) else None
            roles[subject] = declared or _SUBJECT_ROLES.get(predicate, Role.ANY)
    return roles


def ontology_terms(ontology: Ontology, documents: Sequence[Document], defined: Sequence[Term]) -> Iterator[Term]:
    """The terms that the ontologies add to those of the schema and those `defined` by theories.

    First come the names that a file describes as subjects, where a `prog:` name must also be declared or defined. Then
    come the other names that can have members or values. Among those, a `prog:` name or `domain:` property that is
    close in spelling to a known one counts as a typo: it is left out, so that its uses draw a warning.
    """
    inferences, own = ontology.inferences, {term.iri: term.role for term in (*ontology.schema.terms, *defined)}
    filled, known = inferences.filled, dict(own)
    undeclared: list[Iri] = []
    for document in documents:
        types = document.index.forward(RDF.type)
        definitions = {*document.index.forward(OWL.equivalentClass), *document.index.forward(OWL.propertyChainAxiom)}
        for iri, role in _described(document).items():
            if iri in known or _is_reserved(iri):
                continue
            if iri not in PROG or iri in definitions or not _KINDS.isdisjoint(types.get(iri, ())):
                if role is Role.ANY:
                    role = filled.get(iri, Role.ANY)
                known[iri] = role
                yield Term(iri, role, None, _DESCRIPTIONS[role])
            else:
                undeclared.append(iri)
    spellings = {
        role: [iri.local for iri, other in known.items() if other is role and iri not in LOCAL] for role in Role
    }
    for iri in [*undeclared, *_mentioned(documents)]:
        if iri not in known and (iri in filled or iri in inferences.individuals) and not _is_reserved(iri):
            known[iri] = role = filled.get(iri, Role.ANY)
            is_checked = role is not Role.ANY and (iri in PROG or (iri in DOMAIN and role is Role.PROPERTY))
            is_misspelt = is_checked and any(distance < 3 for distance, _ in nearest(iri.local, spellings[role]))
            if not is_misspelt:
                yield Term(iri, role, None, _DESCRIPTIONS[role])


def _mentioned(documents: Sequence[Document]) -> Iterator[Iri]:
    """The names that stand as predicates or values. To be called an equivalent class defines no `prog:` name."""
    for document in documents:
        yield from document.index.predicates
        values = dict.fromkeys(
            value for _, predicate, value in document.triples if predicate is not OWL.equivalentClass
        )
        values |= {value: None for _, value in document.index.pairs(OWL.equivalentClass) if value not in PROG}
        yield from (value for value in values if isinstance(value, Iri))


def shape_terms(documents: Iterable[Document]) -> Iterator[Term]:
    """The terms that files of shapes define: the shapes, their components' parameters, and what rules derive."""
    for document in documents:
        index = document.index
        for iri, role in _described(document).items():
            if not _is_reserved(iri):
                yield Term(iri, role, None, "shape")
        for iri, role in derived_names(document).items():
            if not _is_reserved(iri):
                yield Term(iri, role, None, "derived by a SHACL rule")
        for _, parameter in index.pairs(SH.parameter):
            for name in index.objects(parameter, SH.path):
                if isinstance(name, Iri):
                    yield Term(name, Role.PROPERTY, None, "parameter of a constraint")
