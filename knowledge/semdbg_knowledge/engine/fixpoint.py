"""Solves recursive definitions with a worklist, at any depth."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.engine.columns import Column
from semdbg_knowledge.engine.nodetests import Definition
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.terms import NULL, Node

if TYPE_CHECKING:
    from semdbg_knowledge.engine.graph import Graph

Entry = tuple[Definition, Node]
_BATCH = 1024  # evaluations between two checks of the budget


class Fixpoint(Derived[bool]):
    """Solves a cycle of definitions that depend on each other, for the nodes that are asked about.

    An *entry* is one definition at one node. It starts as false for a least fixed point and as true for a greatest. It
    *flips* once its body says otherwise, and its readers are then tried again. After a change, the flips that rested on
    it are taken back and derived anew, so that a cycle can never hold itself up.
    """

    def __init__(self, graph: Graph, cycle: tuple[Definition, ...]) -> None:
        super().__init__(graph, Reads(), bool, tuple)
        self.reads = self._reads
        self.bodies: dict[Definition, Callable[[Node], bool]] = {}
        self.members: dict[Definition, Column[bool]] = {member: _Member(self, member) for member in cycle}
        self._start = cycle[0].greatest
        # For each entry: None, or when it flipped. A flip rests only on earlier ones.
        self._flips: dict[Entry, int | None] = {}
        self._clock = 0
        self._horizon: int | None = None  # while set, flips from this time on count as not having happened
        self._readers: dict[Entry, set[Entry]] = {}
        self._work: dict[Entry, None] = {}

    def provisional(self, definition: Definition) -> Callable[[Node], bool]:
        """A function that gives the definition's value so far. The bodies read each other through it."""
        flips, readers, reads, start = self._flips, self._readers, self._reads, self._start

        def read(node: Node) -> bool:
            entry = (definition, node)
            readers.setdefault(entry, set()).add(reads.focus)
            if entry not in flips:
                flips[entry] = self._work[entry] = None
            flip = flips[entry]
            if flip is None or (self._horizon is not None and flip >= self._horizon):
                return start
            return not start

        return read

    def solved(self, entry: Entry) -> bool:
        """The entry's final value, which is solved first if nobody has asked for it yet."""
        if entry not in self._flips:
            self._flips[entry] = self._work[entry] = None
            self._solve()
        return (self._flips[entry] is None) == self._start

    def _would_flip(self, entry: Entry) -> bool:
        self._clock += 1
        if not self._clock % _BATCH:
            self._graph.budget.check()
        self._reads.focus = entry
        return bool(self.bodies[entry[0]](entry[1])) != self._start

    def _solve(self) -> list[Entry]:
        flips, work = self._flips, self._work
        flipped = []
        while work:
            entry, _ = work.popitem()
            if flips[entry] is None and self._would_flip(entry):
                flips[entry] = self._clock
                flipped.append(entry)
                work.update(dict.fromkeys(self._readers.get(entry, ())))
        return flipped

    def _update(self) -> None:
        nodes, entries = self._reads.stale()
        at_changed_nodes = ((member, node) for member in self.members for node in nodes)
        entries.update(entry for entry in at_changed_nodes if entry in self._flips)
        # An entry that is taken back and then flips again has not changed.
        changed = self._take_back(list(entries)) ^ set(self._solve())
        for member, column in self.members.items():
            column.announce([node for definition, node in changed if definition is member])

    def _take_back(self, suspects: list[Entry]) -> set[Entry]:
        """Unflips each suspect entry that earlier flips no longer justify. Its readers become suspect in turn."""
        flips, taken = self._flips, set()
        while suspects:
            entry = suspects.pop()
            self._horizon = flips[entry]
            if self._horizon is not None and not self._would_flip(entry):
                flips[entry] = None
                taken.add(entry)
                suspects += self._readers.pop(entry, ())
            self._work[entry] = None
        self._horizon = None
        return taken


class _Member(Column[bool]):
    """One definition of a fixpoint, as a column."""

    def __init__(self, fixpoint: Fixpoint, definition: Definition) -> None:
        super().__init__(lambda node: fixpoint.solved((definition, node)), lambda: (NULL,))
        self._fixpoint = fixpoint

    def refresh(self) -> None:
        self._fixpoint.refresh()
        self.volatile = self._fixpoint.volatile

    def sources(self) -> Iterable[Column[Any]]:
        return (self._fixpoint,)
