"""The linked lists that hold a value, found by walking back from the links whose content it is.

Each tail of a list is a list too. So an index of all members of all lists would be quadratic in a list's length.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.paths import Edge, Layer
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.namespaces import RDFS
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.state import HEAD, TAIL

if TYPE_CHECKING:
    from semdbg_knowledge.engine.graph import Graph

LIST_MEMBER = Edge(RDFS.member, Layer.COMPUTED)
IN_LIST = Edge(RDFS.member, Layer.COMPUTED, backwards=True)


class ListsHolding(Derived[Collection[Node]]):
    """The column of `rdfs:member` on linked lists, read backwards. It keeps the answers that it has given."""

    def __init__(self, graph: Graph) -> None:
        reads = Reads()
        self._heads, self._tails = (graph.column(Edge(name, Layer.COMPUTED)) for name in (HEAD, TAIL))
        by_head = graph.inverse(self._heads)
        self._starting_with = reads.reader(by_head, at_focus=True)
        self._before = reads.reader(graph.inverse(self._tails), at_focus=False)
        self._known: dict[Node, Collection[Node]] = {}
        super().__init__(graph, reads, self._get, by_head.keys)

    def _get(self, value: Node) -> Collection[Node]:
        if value not in self._known:
            self._graph.budget.check()
            self._reads.focus = value
            pending = list(self._starting_with(value))
            found = set(pending)
            while pending:
                fresh = [link for link in self._before(pending.pop()) if link not in found]
                found.update(fresh)
                pending += fresh
            self._known[value] = frozenset(found)
        return self._known[value]

    def _update(self) -> None:
        values, foci = self._reads.stale()
        for value in values | foci:
            self._known.pop(value, None)
        self.announce(values | foci)

    def cells(self, node: Node) -> Iterable[Cell]:
        return {cell for link in self._get(node) for each in (self._heads, self._tails) for cell in each.cells(link)}
