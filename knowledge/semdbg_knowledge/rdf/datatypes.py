"""Tests for datatypes and their facets."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

from semdbg_knowledge.rdf.lexical import INTEGER_RANGES, is_well_formed
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, XSD
from semdbg_knowledge.rdf.regexes import compile_regex
from semdbg_knowledge.rdf.terms import Iri, Node, Resource, datatype_of, is_valued, plain
from semdbg_knowledge.rdf.values import (
    bound_test,
    has_language,
    in_order,
    number_of,
    text_of,
    value_of,
)
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place

# For each facet, the outcomes of `compare` with its limit that satisfy it.
_BOUNDS = {XSD.minInclusive: (0, 1), XSD.minExclusive: (1,), XSD.maxInclusive: (-1, 0), XSD.maxExclusive: (-1,)}
_LENGTHS = {XSD.length: (0,), XSD.minLength: (0, 1), XSD.maxLength: (-1, 0)}
_OTHERS = {RDFS.Literal, RDF.langString, RDF.PlainLiteral, RDF.XMLLiteral, OWL.real, OWL.rational}


def is_datatype(iri: Iri) -> bool:
    return iri in XSD or iri in _OTHERS


def is_literal(node: Node) -> bool:
    """Whether the node is a literal, or a valued object, which passes for one."""
    return not isinstance(node, Resource) or is_valued(node)


def datatype_test(datatype: Iri) -> Callable[[Node], bool]:
    """A test for membership in a datatype. OWL goes by value: 5 is an xsd:int and an xsd:decimal, but no xsd:double."""
    if datatype is RDFS.Literal:
        return is_literal
    if datatype in INTEGER_RANGES:
        low, high = INTEGER_RANGES[datatype]

        def is_integer(node: Node) -> bool:
            if isinstance(node, int):
                return low <= node <= high
            number = number_of(node)
            return isinstance(number, int | Decimal) and number == int(number) and low <= number <= high

        return is_integer
    if datatype in (XSD.decimal, OWL.real, OWL.rational):
        return lambda node: isinstance(number_of(node), int | Decimal)
    accepted = (XSD.string, RDF.langString) if datatype is RDF.PlainLiteral else (datatype,)
    return lambda node: (datatype_of(node) or datatype_of(plain(node))) in accepted and is_well_formed(node)


def facet_test(facet: Iri, limit: Node, place: Place | None = None) -> Callable[[Node], bool]:
    """A test for a facet such as xsd:minLength. Raises InputError if the facet cannot have that limit."""
    if facet in _BOUNDS and value_of(limit):
        return bound_test(limit, _BOUNDS[facet])
    if facet in _LENGTHS and isinstance(number_of(limit), int):
        return lambda node: in_order(len(text_of(node)), limit, _LENGTHS[facet])
    if facet is XSD.pattern and isinstance(limit, str):
        pattern = compile_regex(limit, "", place)
        return lambda node: pattern.matches_all_of(text_of(node))
    if facet is RDF.langRange and isinstance(limit, str):
        return lambda node: has_language(node, limit)
    raise InputError(f"the facet {facet.local} cannot have the value {limit!r}", place)
