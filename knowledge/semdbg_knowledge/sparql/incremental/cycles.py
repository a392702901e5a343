"""The nodes that lie on a cycle of some step, kept up to date.

Tarjan's algorithm finds the strongly connected components once. Each node then gets a *rank*, such that every edge
leads to a higher rank, or stays within its component. Most new edges agree with the ranks, and cost nothing. For any
other, only the nodes ranked between its ends can be affected. They are searched from both ends in turn, and the side
that is exhausted first is ranked anew. An edge that is lost inside a component may split that one alone.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from typing import Any

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Chain, Choice, Closure, Path
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.terms import NULL, Blank, Node, Resource
from semdbg_knowledge.sparql.incremental.closures import note_way, search
from semdbg_knowledge.sparql.incremental.links import Links
from semdbg_knowledge.sparql.incremental.pipeline import Support
from semdbg_knowledge.states.versions import difference

Rank = float | Fraction
Edges = dict[Node, set[Node]]
_NONE: frozenset[Node] = frozenset()


class _Component(Blank):
    """A strongly connected component that has a cycle. It is a node, so that rows can be joined on it."""

    __slots__ = ("members",)

    def __init__(self, members: list[Node]) -> None:
        super().__init__("cycle")
        self.members = members


class Cycles(Links):
    """A column that leads from each node on a cycle of a path to its component."""

    def __init__(self, graph: Graph, path: Path) -> None:
        self._components: dict[Node, tuple[_Component]] = {}
        Derived.__init__(self, graph, Reads(), lambda node: self._components.get(node, ()), lambda: [*self._components])
        self._step, self._is_forward = Links.of(graph, path), _goes_forward(path)
        self._reads.reader(self._step, at_focus=True)
        self._forward: Edges = {node: found for node in self._step.keys() if (found := self._read(node))}  # noqa: SIM118
        self._backward: Edges | None = None
        self._ranks: dict[Node, Rank] = {}
        self._changed: set[Node] = set()
        self._arrange(self._forward.keys() | set().union(*self._forward.values()), None, None)

    @staticmethod
    def along(graph: Graph, path: Path) -> Cycles:
        return graph.cached((Cycles, path), lambda: Cycles(graph, path))

    def _read(self, node: Node) -> set[Node]:
        """Null and literals lead nowhere unless a step goes backwards. They have many holders, so they are left out."""
        values = self._step.get(node)
        return (
            {each for each in values if each is not NULL and isinstance(each, Resource)}
            if self._is_forward
            else {*values}
        )

    def _update(self) -> None:
        nodes, _ = self._reads.stale()
        changes = [(node, *difference(self._forward.get(node, _NONE), self._read(node))) for node in nodes]
        self._changed = set()
        if sum(len(gained) + len(lost) for _, gained, lost in changes) > len(self._ranks) // 4 + 8:
            self._start_afresh(nodes)
        elif changes:
            self._apply(changes)
        if self._changed:
            self.announce(self._changed)

    def _start_afresh(self, changed: Iterable[Node]) -> None:
        self._forward.update({node: self._read(node) for node in changed})
        self._forward, self._backward = {node: values for node, values in self._forward.items() if values}, None
        self._changed.update(self._components)
        self._components.clear()
        self._ranks.clear()
        self._arrange(self._forward.keys() | set().union(*self._forward.values()), None, None)

    def _apply(self, changes: list[tuple[Node, Collection[Node], Collection[Node]]]) -> None:
        """Edges go first, so that none that is about to go can close a cycle."""
        forward, backward, broken = self._forward, self._predecessors(), set[_Component]()
        for node, _, lost in changes:
            for value in lost:
                forward[node].discard(value)
                backward[value].discard(node)
                if (component := self._components.get(node)) and component == self._components.get(value):
                    broken.update(component)
        for each in broken:
            self._arrange(set(each.members), *self._room(set(each.members)))
        for node, gained, _ in changes:
            for value in gained:
                self._add(node, value)
        ends = {each for holder, _, lost in changes if lost for each in (holder, *lost)}
        for node in ends:
            if not forward.get(node) and not backward.get(node):
                for table in (forward, backward, self._ranks):
                    table.pop(node, None)

    def _predecessors(self) -> Edges:
        if self._backward is None:
            self._backward = {}
            for node, values in self._forward.items():
                for value in values:
                    self._backward.setdefault(value, set()).add(node)
        return self._backward

    def _add(self, node: Node, value: Node) -> None:
        forward, backward, ranks = self._forward, self._predecessors(), self._ranks
        forward.setdefault(node, set()).add(value)
        backward.setdefault(value, set()).add(node)
        top = ranks.setdefault(node, ranks.get(value, 0) - 1)
        bottom = ranks.setdefault(value, top + 1)
        if top < bottom or (node in self._components and self._components[node] == self._components.get(value)):
            return
        ahead = _spreading(value, forward, lambda other: ranks[other] <= top)
        behind = _spreading(node, backward, lambda other: ranks[other] >= bottom)
        affected = next(found for pair in zip(ahead, behind, strict=False) for found in pair if found)
        self._arrange(affected, *self._room(affected))

    def _room(self, nodes: set[Node]) -> tuple[Rank | None, Rank | None]:
        """The highest rank that leads into these nodes, and the lowest that they lead to."""
        ranks, backward = self._ranks, self._predecessors()
        before = (ranks[other] for node in nodes for other in backward.get(node, ()) if other not in nodes)
        after = (ranks[other] for node in nodes for other in self._forward.get(node, ()) if other not in nodes)
        return max(before, default=None), min(after, default=None)

    def _arrange(self, nodes: set[Node], low: Rank | None, high: Rank | None) -> None:
        """Finds the components among these nodes, and ranks them between two ranks."""
        found = _strong_components(nodes, self._forward)
        for members, rank in zip(reversed(found), _spread(low, high, len(found)), strict=True):
            is_cyclic = len(members) > 1 or members[0] in self._forward.get(members[0], _NONE)
            component = (_Component(members),) if is_cyclic else None
            for node in members:
                self._ranks[node] = rank
                if self._components.pop(node, None) or component:
                    self._changed.add(node)
                if component:
                    self._components[node] = component

    def witness(self, node: Any, value: Any, support: Support) -> None:
        """Notes the cells along a shortest cycle through the node."""
        if len(value.members) > support.footprints.most:
            support.footprints.was_cut = True
            self._step.note_read(node, support)
            return
        members = set(value.members)
        before = search(self._forward[node] & members, lambda each: self._forward[each] & members, node)
        note_way(self._step, node, node, before, support)

    def note_read(self, node: Any, support: Support) -> None:
        pending, seen = [node], {node}
        for each in pending:
            if len(seen) > support.footprints.most:
                support.footprints.was_cut = True
                return
            self._step.note_read(each, support)
            fresh = self._forward.get(each, _NONE) - seen
            seen |= fresh
            pending += fresh


def _goes_forward(path: Path) -> bool:
    match path:
        case Chain(parts) | Choice(parts):
            return all(map(_goes_forward, parts))
        case Closure(step):
            return _goes_forward(step)
    return not getattr(path, "backwards", False)


def _spreading(start: Node, edges: Edges, is_inside: Callable[[Node], bool]) -> Iterator[set[Node] | None]:
    """A search, one node at a time. At its end, it gives all that it has found."""
    found, pending = {start}, [start]
    while pending:
        fresh = [other for other in edges.get(pending.pop(), ()) if other not in found and is_inside(other)]
        found.update(fresh)
        pending += fresh
        yield None if pending else found


def _spread(low: Rank | None, high: Rank | None, count: int) -> list[Rank]:
    """So many ranks, in order, between two others. They are fractions once floats lie too close."""
    if low is None or high is None:
        first = low + 1 if low is not None else 0 if high is None else high - count
        return [first + number for number in range(count)]
    if not (high - low) / (count + 1) > 1e-9 * max(-low, high, 1):
        low, high = Fraction(low), Fraction(high)
    return [low + (high - low) * number / (count + 1) for number in range(1, count + 1)]


def _strong_components(nodes: set[Node], edges: Edges) -> list[list[Node]]:
    """Tarjan's algorithm, on an explicit stack. A component comes after all those that it leads to."""
    found: list[list[Node]] = []
    lowest: dict[Node, int] = {}  # the earliest open node that each can reach, by its place among the open ones
    opened: list[Node] = []
    closed = len(nodes)
    for root in nodes:
        if root in lowest:
            continue
        lowest[root] = 0
        opened.append(root)
        walk = [(root, 0, iter(edges.get(root, ())))]
        while walk:
            node, place, remaining = walk[-1]
            for other in remaining:
                if other in lowest:
                    lowest[node] = min(lowest[node], lowest[other])
                elif other in nodes:
                    lowest[other] = len(opened)
                    walk.append((other, len(opened), iter(edges.get(other, ()))))
                    opened.append(other)
                    break
            else:
                walk.pop()
                if lowest[node] == place:
                    found.append(opened[place:])
                    del opened[place:]
                    lowest.update(dict.fromkeys(found[-1], closed))
                elif walk:
                    lowest[walk[-1][0]] = min(lowest[walk[-1][0]], lowest[node])
    return found
