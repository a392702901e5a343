"""Reads class expressions from the triples of an ontology."""

from __future__ import annotations

from typing import Any

from semdbg_knowledge.names.standard import FACETS
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.to_rdf import CARDINALITIES, QUANTIFIERS
from semdbg_knowledge.rdf.datatypes import facet_test
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.index import MalformedListError
from semdbg_knowledge.rdf.namespaces import OWL, RDF
from semdbg_knowledge.rdf.terms import Blank, Iri, Node
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import InputError

CONSTRUCTORS = (
    *(OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.datatypeComplementOf),
    *(OWL.oneOf, OWL.onProperty, OWL.onDatatype),
)


class ExpressionReader:
    """Reads the class expressions and properties that the nodes of one document stand for.

    Where a method takes an `owner`, that is the node at whose place an error is reported.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        self._index = document.index
        self._open: set[Node] = set()  # the expressions being read, to notice one that contains itself

    def error(self, message: str, node: Node) -> InputError:
        return InputError(message, self._document.place_of(node) or self._document.source.place(0))

    def items(self, subject: Node, predicate: Iri, head: Node) -> list[Node]:
        try:
            return self._index.items(head)
        except MalformedListError:
            raise self.error(f"owl:{predicate.local} needs a list in parentheses", subject) from None

    def property(self, node: Node | None, owner: Node) -> owl.Property:
        inverse = self._index.value(node, OWL.inverseOf) if isinstance(node, Blank) else None
        if not isinstance(name := inverse or node, Iri):
            raise self.error("a property is needed here: a name, or [ owl:inverseOf name ]", owner)
        return owl.Property(name, inverse is not None)

    def expression(self, node: Node, owner: Node) -> owl.Expression:
        if isinstance(node, Iri):
            return owl.Named(node)
        if not isinstance(node, Blank):
            raise self.error(f"a class is needed here, not the literal {node!r}", owner)
        return self.constructed(node)

    def constructed(self, node: Node) -> owl.Expression:
        """The expression that the node's own triples build. The node is mostly blank, but OWL 1 allows a name too."""
        if node in self._open:
            raise self.error("a blank class expression contains itself; give it a name", node)
        self._open.add(node)
        parts: list[owl.Expression] = []
        for predicate in CONSTRUCTORS:
            for value in self._index.objects(node, predicate):
                parts += self._construct(node, predicate, value)
        self._open.remove(node)
        if not parts:
            raise self.error("this class expression has no owl:onProperty, owl:intersectionOf or the like", node)
        return parts[0] if len(parts) == 1 else owl.Intersection(tuple(parts))

    def _construct(self, node: Node, predicate: Iri, value: Node) -> list[owl.Expression]:
        match predicate.local:
            case "intersectionOf" | "unionOf":
                parts = tuple(self.expression(item, node) for item in self.items(node, predicate, value))
                return [owl.Union(parts) if predicate is OWL.unionOf else owl.Intersection(parts)]
            case "oneOf":
                return [owl.OneOf(tuple(self.items(node, predicate, value)))]
            case "onDatatype":
                return [self._faceted(node, value)]
            case "onProperty":
                return self._restrictions(node, self.property(value, node))
        return [owl.Complement(self.expression(value, node))]

    def _restrictions(self, node: Node, on: owl.Property) -> list[owl.Expression]:
        objects = self._index.objects
        found: list[owl.Expression] = [owl.HasValue(on, value) for value in objects(node, OWL.hasValue)]
        found += [owl.HasSelf(on) for _ in objects(node, OWL.hasSelf)]
        word: Any
        for word, predicate in QUANTIFIERS.items():
            found += [owl.Quantified(on, word, self.expression(value, node)) for value in objects(node, predicate)]
        fillers = [
            self.expression(value, node) for value in objects(node, OWL.onClass) + objects(node, OWL.onDataRange)
        ]
        for word, predicates in CARDINALITIES.items():
            for value in (value for predicate in predicates for value in objects(node, predicate)):
                number = number_of(value)
                if not isinstance(number, int) or number < 0:
                    raise self.error(f"a cardinality must be a whole number, not {value!r}", node)
                found.append(owl.Quantified(on, word, fillers[0] if fillers else owl.THING, number))
        if not found:
            message = (
                f"the restriction on {on.iri.local} has no owl:someValuesFrom, owl:hasValue, cardinality or the like"
            )
            raise self.error(message, node)
        return found

    def _faceted(self, node: Node, datatype: Node) -> owl.Faceted:
        limits = self.items(node, OWL.withRestrictions, self._index.value(node, OWL.withRestrictions) or node)
        known = (*FACETS, RDF.langRange)
        facets = [(facet, value) for limit in limits for facet in known for value in self._index.objects(limit, facet)]
        if not isinstance(datatype, Iri) or len(facets) < len(limits):
            raise self.error("a restricted datatype needs a datatype's name and facets such as xsd:minInclusive", node)
        for facet, value in facets:
            try:
                facet_test(facet, value)
            except InputError as error:  # the limit does not suit the facet
                raise self.error(error.message, node) from None
        return owl.Faceted(datatype, tuple(facets))
