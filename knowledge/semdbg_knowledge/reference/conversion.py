"""Converts triples to rdflib's terms and back, for the reference engines that are built on rdflib."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import rdflib

from semdbg_knowledge.rdf.documents import fresh_blank
from semdbg_knowledge.rdf.terms import STRING, Blank, Iri, Node, Triple, datatype_of, iri_of, lexical_form, literal


class Converter:
    """Converts nodes to rdflib terms and back, such that a round trip gives the very node that it started from."""

    def __init__(self, resolve: Callable[[str], Node]) -> None:
        self._resolve = resolve
        self._blanks: dict[str, Blank] = {}

    def graph(self, triples: Iterable[Triple]) -> rdflib.Graph:
        graph = rdflib.Graph(bind_namespaces="core")
        for subject, predicate, value in triples:
            graph.add((self.term(subject), self.term(predicate), self.term(value)))
        return graph

    def term(self, node: Node) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        if isinstance(node, Blank):
            self._blanks[node.label] = node
            return rdflib.BNode(node.label)
        datatype = datatype_of(node)
        if datatype is None:
            return rdflib.URIRef(iri_of(node) or "")
        language = getattr(node, "language", None)
        if datatype is STRING or language:
            return rdflib.Literal(lexical_form(node), lang=language)
        return rdflib.Literal(lexical_form(node), datatype=datatype.text, normalize=False)

    def node(self, term: object) -> Node:
        if isinstance(term, rdflib.Literal):
            return literal(str(term), Iri(str(term.datatype)) if term.datatype else STRING, term.language)
        if isinstance(term, rdflib.BNode):
            label = str(term)
            if label not in self._blanks:
                self._blanks[label] = fresh_blank()
            return self._blanks[label]
        return self._resolve(str(term))
