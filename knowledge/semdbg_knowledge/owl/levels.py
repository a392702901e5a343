"""Cuts an ontology down to a level of reasoning: all of OWL, only RDFS, or none."""

from __future__ import annotations

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS
from semdbg_knowledge.rdf.terms import Blank, Triple

LEVELS = ("owl", "rdfs", "off")
_OF_RDFS = (RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range)
_DECLARATIONS = (OWL.Class, OWL.ObjectProperty, OWL.DatatypeProperty, OWL.AnnotationProperty, OWL.NamedIndividual)


def at_level(document: Document, level: str) -> Document:
    """The document without the axioms that are beyond one of `LEVELS`. Facts and declarations always stay."""

    def stays(triple: Triple) -> bool:
        subject, predicate, value = triple
        if predicate in _OF_RDFS:
            return level == "rdfs" and not isinstance(subject, Blank) and not isinstance(value, Blank)
        if predicate is RDF.type and value in OWL:
            return value in _DECLARATIONS and not isinstance(subject, Blank)
        return predicate not in OWL

    if level == "owl":
        return document
    return Document(document.source, list(filter(stays, document.triples)), document.prefixes, document.uses)
