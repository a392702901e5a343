"""Tests all the elements of a large container at the cost of those that have changed."""

from __future__ import annotations

from collections.abc import Callable, Collection

from semdbg_knowledge.engine.columns import Values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.versions import difference

MANY = 64  # values, up to which it is quicker to test them all again


class Offenders(Derived[Collection[Node]]):
    """A column that leads from a node with `MANY` values to those of them that fail a test.

    It follows only the nodes that it has been asked about. `passes` must read the state through `reads`.
    """

    def __init__(self, graph: Graph, reads: Reads, values: Values, passes: Callable[[Node], bool]) -> None:
        self._failing: dict[Node, set[Node]] = {}
        super().__init__(graph, reads, self._get, self._failing.keys)
        self._read, self._passes = reads.reader(values, at_focus=True), passes
        self._known: dict[Node, Collection[Node]] = {}  # each node's values, as they were when they were tested

    def _get(self, node: Node) -> Collection[Node]:
        if node not in self._known:
            self._graph.budget.check()
            self._known[node], self._failing[node] = self._read(node), set()
            for value in self._known[node]:
                self._test(node, value)
        return self._failing[node]

    def _test(self, node: Node, value: Node) -> None:
        self._reads.focus = node, value
        if self._passes(value):
            self._failing[node].discard(value)
        else:
            self._failing[node].add(value)

    def _update(self) -> None:
        nodes, pairs = self._reads.stale()
        changed = {node for node in nodes if node in self._known}
        for node in changed:
            values = self._read(node)
            if len(values) <= MANY:
                del self._known[node], self._failing[node]
                continue
            gained, lost = difference(self._known[node], values)
            self._known[node] = values
            self._failing[node].difference_update(lost)
            pairs.update((node, value) for value in gained)
        for node, value in pairs:
            if value in self._known.get(node, ()):
                self._test(node, value)
                changed.add(node)
        if changed:
            self.announce(changed)
