"""Writes class expressions as triples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import assert_never

from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.rdf.datatypes import is_datatype
from semdbg_knowledge.rdf.documents import fresh_blank
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, XSD
from semdbg_knowledge.rdf.terms import TRUE, Iri, Node, Triple, literal

QUANTIFIERS = {"some": OWL.someValuesFrom, "only": OWL.allValuesFrom}
CARDINALITIES = {
    "min": (OWL.minCardinality, OWL.minQualifiedCardinality),
    "max": (OWL.maxCardinality, OWL.maxQualifiedCardinality),
    "exactly": (OWL.cardinality, OWL.qualifiedCardinality),
}


class TripleWriter:
    """Collects `triples`. Each method but `add` writes one structure, and returns the node that stands for it.

    `bindings` are the values that take the place of parameters.
    """

    def __init__(self, bindings: Mapping[str, Node] | None = None) -> None:
        self.triples: list[Triple] = []
        self._bindings = bindings or {}

    def add(self, subject: Node, predicate: Iri, value: Node) -> None:
        if isinstance(value, owl.Parameter):
            value = self._bindings.get(value.name, value)
        self.triples.append((subject, predicate, value))

    def blank(self, properties: Mapping[Iri, Node]) -> Node:
        node = fresh_blank()
        for predicate, value in properties.items():
            self.add(node, predicate, value)
        return node

    def sequence(self, items: Sequence[Node]) -> Node:
        """Writes an RDF list."""
        head: Node = RDF.nil
        for item in reversed(items):
            head = self.blank({RDF.first: item, RDF.rest: head})
        return head

    def property(self, on: owl.Property) -> Node:
        return self.blank({OWL.inverseOf: on.iri}) if on.inverse else on.iri

    def expression(self, expression: owl.Expression) -> Node:
        match expression:
            case owl.Named(iri):
                return iri
            case owl.Intersection(parts) | owl.Union(parts):
                predicate = OWL.unionOf if isinstance(expression, owl.Union) else OWL.intersectionOf
                return self.blank({RDF.type: OWL.Class, predicate: self.sequence(list(map(self.expression, parts)))})
            case owl.Complement(part):
                return self.blank({RDF.type: OWL.Class, OWL.complementOf: self.expression(part)})
            case owl.OneOf(members):
                return self.blank({RDF.type: OWL.Class, OWL.oneOf: self.sequence(members)})
            case owl.Quantified():
                return self._restriction(expression.on, self._quantifier(expression))
            case owl.HasValue(on, value):
                return self._restriction(on, {OWL.hasValue: value})
            case owl.HasSelf(on):
                return self._restriction(on, {OWL.hasSelf: TRUE})
            case owl.Faceted(datatype, facets):
                limits = self.sequence([self.blank({facet: value}) for facet, value in facets])
                return self.blank({RDF.type: RDFS.Datatype, OWL.onDatatype: datatype, OWL.withRestrictions: limits})
        assert_never(expression)

    def _quantifier(self, restriction: owl.Quantified) -> dict[Iri, Node]:
        filler = restriction.filler
        if restriction.word in QUANTIFIERS:
            return {QUANTIFIERS[restriction.word]: self.expression(filler)}
        plain, qualified = CARDINALITIES[restriction.word]
        number = literal(str(restriction.number), XSD.nonNegativeInteger)
        if filler == owl.THING:
            return {plain: number}
        is_data = isinstance(filler, owl.Faceted) or (isinstance(filler, owl.Named) and is_datatype(filler.iri))
        return {qualified: number, OWL.onDataRange if is_data else OWL.onClass: self.expression(filler)}

    def _restriction(self, on: owl.Property, properties: Mapping[Iri, Node]) -> Node:
        return self.blank({RDF.type: OWL.Restriction, OWL.onProperty: self.property(on), **properties})
