"""Adds up a number over all the values of a path, at the cost of those that have changed.

Each step of the path has a column, which leads from a node to the total of all that lies beyond it. So a value counts
once for each way to it, and an element of a list as often as the list has it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Lookup, Path
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.values import Number
from semdbg_knowledge.shacl.doubts import Doubt
from semdbg_knowledge.states.state import Reader
from semdbg_knowledge.states.versions import difference

_MOST_CELLS = 2000  # that blame follows for one total


class Share(NamedTuple):
    """What one value adds to a total. Sums are exact, so taking a share away leaves no trace of it.

    `size` is the sum without signs. `floats` and `doubts` count the numbers that were floats, and the values that
    could not be added. `source` is where it comes from: a further total, a doubt, or the node that it is about.
    """

    sum: int | Fraction
    size: int | Fraction
    floats: int
    doubts: int
    source: Total | Doubt | Node

    @staticmethod
    def of(number: Number | None, source: Node) -> Share:
        if type(number) is int:
            return Share(number, abs(number), 0, 0, source)
        if number is None or (isinstance(number, float) and not math.isfinite(number)):
            return Share.in_doubt(Doubt.about("{} could not be added", source))
        exact = Fraction(number)
        return Share(exact, abs(exact), isinstance(number, float), 0, source)

    @staticmethod
    def in_doubt(doubt: Doubt) -> Share:
        return Share(0, 0, 0, 1, doubt)


class Total:
    """The shares of one node's values along one step, and their sums."""

    __slots__ = ("by_entry", "doubts", "floats", "items", "shares", "size", "sum")

    def __init__(self) -> None:
        self.sum: int | Fraction = 0
        self.size: int | Fraction = 0
        self.floats = self.doubts = 0
        self.items: Collection[Node] = ()  # the values, or if it goes `by_entry` the entries that have them
        self.by_entry = False
        self.shares: dict[Node, Share] = {}  # of the items that have one

    def put(self, item: Node, share: Share | None) -> bool:
        """Replaces the item's share. Tells whether it had one, or has one now."""
        if old := self.shares.pop(item, None):
            self.sum -= old.sum
            self.size -= old.size
            self.floats -= old.floats
            self.doubts -= old.doubts
        if share:
            self.shares[item] = share
            self.sum += share.sum
            self.size += share.size
            self.floats += share.floats
            self.doubts += share.doubts
        return bool(old or share)

    def share(self) -> Share | None:
        return Share(self.sum, self.size, self.floats, self.doubts, self) if self.shares else None

    def sources(self, in_doubt: bool = False) -> Iterator[Doubt | Node]:
        """The nodes that add something to it, or else its doubts."""
        for share in self.shares.values() if (self.doubts if in_doubt else self.size) else ():
            if isinstance(share.source, Total):
                yield from share.source.sources(in_doubt)
            elif bool(share.doubts) == in_doubt:
                yield share.source


@dataclass(eq=False)
class Adding:
    """A sum along some steps, each a path and whether it is rdfs:member.

    `weigh` gets each value at the end, and a reader for each of the `paths`. It gives that value's share, if any.
    """

    steps: Sequence[tuple[Path, bool]]
    paths: tuple[Path, ...]
    weigh: Callable[..., Share | None]

    @property
    def path(self) -> Lookup:
        """The path whose reader gives a node's `Total`."""
        return Lookup(self._column)

    def _column(self, graph: Graph) -> Column[Any]:
        return graph.cached(self, lambda: _Totals(graph, self, 0))


class _Totals(Derived[Total]):
    """The column for one step of a sum. It follows only the nodes that it has been asked about."""

    def __init__(self, graph: Graph, adding: Adding, position: int) -> None:
        self._totals: dict[Node, Total] = {}
        super().__init__(graph, Reads(), self._get, self._totals.keys)
        self._adding, compiler = adding, Compiler(graph, self._reads)
        self._step, self._is_member = adding.steps[position]
        self._read = compiler.path(self._step)
        if self._is_member:
            self._size, self._entries = (self._reads.reader(graph.edge(each), True) for each in (DBG.size, DBG.entry))
        self._rest = _Totals(graph, adding, position + 1) if position + 1 < len(adding.steps) else None
        self._weigh: Callable[[Node], Share | None]
        if self._rest:
            beyond = self._reads.reader(self._rest, at_focus=False)
            self._weigh = lambda value: beyond(value).share()
        else:
            readers = [compiler.path(path, at_focus=False) for path in adding.paths]
            self._weigh = lambda value: adding.weigh(value, *readers)

    @cached_property
    def _value(self) -> Reader:
        """Opened late, since a state has more to do once anyone reads the values of entries."""
        return self._reads.reader(self._graph.edge(DBG.value), at_focus=False)

    def _get(self, node: Node) -> Total:
        total = self._totals.get(node)
        if total is None:
            self._graph.budget.check()
            total = self._totals[node] = Total()
            self._read_items(node, total)
        return total

    def _read_items(self, node: Node, total: Total) -> bool:
        """Takes in the items that the node has gained and lost. Tells whether any of them has a share."""
        self._reads.focus = node
        items = self._read(node)
        # The members are a set. Only a container that has one of them twice must be read by its entries.
        entries = self._entries(node) if self._is_member and len(items) not in self._size(node) else ()
        items = entries or (frozenset(items) if type(items) is set else items)  # an index changes its sets in place
        gained, lost = difference(total.items, items) if total.items else (items, ())
        total.items, total.by_entry = items, bool(entries)
        changes = [total.put(item, None) for item in lost]
        changes += [self._add(node, total, item) for item in gained]
        return any(changes)

    def _add(self, node: Node, total: Total, item: Node) -> bool:
        self._reads.focus = node, item
        value = next(iter(self._value(item)), item) if total.by_entry else item
        return total.put(item, self._weigh(value))

    def _update(self) -> None:
        nodes, foci = self._reads.stale()
        if not (nodes or foci):
            return
        totals, changed = self._totals, set[Node]()
        pairs = [focus for focus in foci if type(focus) is tuple]
        for node in nodes.union(foci.difference(pairs)):
            if node in totals:
                if self._read_items(node, totals[node]):
                    changed.add(node)
                if not totals[node].items:  # so that dead objects are not kept
                    del totals[node]
                    changed.add(node)
        for node, item in pairs:
            if node in totals and item in totals[node].items and self._add(node, totals[node], item):
                changed.add(node)
        if changed:
            self.announce(changed)

    def cells(self, node: Node) -> Iterable[Cell]:
        return list(islice(self._cells(node, Footprints(self._graph, _MOST_CELLS)), _MOST_CELLS))

    def _cells(self, node: Node, footprints: Footprints) -> Iterator[Cell]:
        """The cells of the step, and those beyond it: of the values with a share, or of a few that have none."""
        total = self._get(node)
        yield from footprints.of(nt.Walk((self._step,), lambda node, read: bool(read(node))), node)
        for item in list(total.shares or islice(total.items, _MOST_CELLS)):
            value = next(iter(self._graph.edge(DBG.value).get(item)), item) if total.by_entry else item
            if self._rest:
                yield from self._rest._cells(value, footprints)
            else:
                weighing = nt.Walk(self._adding.paths, lambda *given: bool(self._adding.weigh(*given)))
                yield from footprints.of(weighing, value)
