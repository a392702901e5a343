"""Lists the triples that an ontology entails beyond the state's own, for exports and for other reasoners."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from semdbg_knowledge.engine.compiler import shared_members, values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import order_key


def with_entailed(graph: Graph, ontology: Ontology) -> list[Triple]:
    """The state's triples and the entailed ones, each subject's together."""
    by_subject: dict[Node, dict[Triple, None]] = {}
    extra = [*_memberships(graph, ontology), *property_triples(graph, ontology, ontology.derived_properties)]
    for triple in [*graph.state.triples(), *extra]:
        by_subject.setdefault(triple[0], {})[triple] = None
    return [triple for triples in by_subject.values() for triple in sorted(triples, key=lambda t: t[1] is not RDF.type)]


def _memberships(graph: Graph, ontology: Ontology) -> Iterator[Triple]:
    for cls in ontology.inferences.sources:
        column = shared_members(graph, ontology.typed(cls))
        column.refresh()
        yield from ((node, RDF.type, cls) for node in sorted(column.keys(), key=order_key) if column.get(node))


def property_triples(graph: Graph, ontology: Ontology, predicates: Iterable[Iri]) -> Iterator[Triple]:
    """All the triples of these properties, whether they are the state's own or entailed."""
    for predicate in predicates:
        column = values(graph, ontology.path(predicate))
        column.refresh()
        for node in sorted(column.keys(), key=order_key):
            yield from ((node, predicate, value) for value in sorted(column.get(node), key=order_key))


def supplied_triples(graph: Graph, ontology: Ontology) -> Iterator[Triple]:
    """The triples of the classes and properties that files in other notations define."""
    for supplies in ontology.supplies.values():
        for supply in supplies:
            column = supply(graph)
            column.refresh()
            iri, is_class = supply.term.iri, supply.term.role is Role.CLASS
            for node, found in column.extent.values.items():
                if is_class:
                    yield node, RDF.type, iri
                else:
                    yield from ((node, iri, value) for value in found)
