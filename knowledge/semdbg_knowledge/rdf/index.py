"""A fixed set of triples, indexed for look-up."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Iri, Node, Triple


class MalformedListError(ValueError):
    """A node that should head an RDF list does not."""


class TripleIndex:
    """Triples by predicate and subject. Everything comes out in the order in which it went in."""

    def __init__(self, triples: Iterable[Triple] = ()) -> None:
        self._forward: dict[Iri, dict[Node, list[Node]]] = {}
        self._backward: dict[Iri, dict[Node, list[Node]]] = {}
        for subject, predicate, value in dict.fromkeys(triples):
            self._forward.setdefault(predicate, {}).setdefault(subject, []).append(value)

    def __iter__(self) -> Iterator[Triple]:
        for predicate in self._forward:
            for subject, value in self.pairs(predicate):
                yield subject, predicate, value

    @property
    def predicates(self) -> Collection[Iri]:
        return self._forward.keys()

    def forward(self, predicate: Iri) -> Mapping[Node, list[Node]]:
        """For each subject of the predicate, its values."""
        return self._forward.get(predicate, {})

    def backward(self, predicate: Iri) -> Mapping[Node, list[Node]]:
        """For each value of the predicate, its subjects. The index is built on first use."""
        if predicate not in self._backward:
            index = self._backward[predicate] = {}
            for subject, value in self.pairs(predicate):
                index.setdefault(value, []).append(subject)
        return self._backward[predicate]

    def pairs(self, predicate: Iri) -> Iterator[tuple[Node, Node]]:
        return ((subject, value) for subject, values in self.forward(predicate).items() for value in values)

    def objects(self, subject: Node, predicate: Iri) -> list[Node]:
        return self.forward(predicate).get(subject, [])

    def subjects(self, predicate: Iri, value: Node) -> list[Node]:
        return self.backward(predicate).get(value, [])

    def value(self, subject: Node, predicate: Iri) -> Node | None:
        values = self.objects(subject, predicate)
        return values[0] if values else None

    def items(self, head: Node) -> list[Node]:
        """The members of an RDF list."""
        items: list[Node] = []
        seen = set()
        while head is not RDF.nil:
            first, rest = self.objects(head, RDF.first), self.objects(head, RDF.rest)
            if len(first) != 1 or len(rest) != 1 or head in seen:
                raise MalformedListError
            seen.add(head)
            items += first
            head = rest[0]
        return items

    def closure(self, start: Node, edges: Mapping[Node, list[Node]]) -> list[Node]:
        """The start and all that the edges lead to from it."""
        found, seen = [start], {start}
        for node in found:
            fresh = [other for other in edges.get(node, ()) if other not in seen]
            seen.update(fresh)
            found += fresh
        return found
