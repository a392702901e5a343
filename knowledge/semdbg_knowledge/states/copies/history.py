"""The steps at which a heap was copied one after another, which is what blame walks back through."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

from semdbg_knowledge.rdf.namespaces import PROG, RDFS
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.states.copies.heap import CopiedHeap, Swaps
from semdbg_knowledge.states.copies.nodes import ABSENT, OBJECT, Content, HeapNode

Outline = Any  # a frame, in whatever form its runtime can find its function and its place from
MOST_STEPS = 200_000  # each holds the variables of the frames that changed, about 1 kB


@dataclass
class Position:
    """Where the program stood at a step, outermost frame first; `cause` is the stack of the line that led there."""

    step: int = 0
    event: str = "start"
    stack: Sequence[Outline] = ()
    cause: Sequence[Outline] = ()
    returned: Sequence[Outline] = ()
    is_entry: bool = False
    is_back_in_main: bool = False
    is_lifted: bool = False
    swaps: Swaps = field(default_factory=list)
    writes: list[tuple[HeapNode, Content, Content]] = field(default_factory=list)
    values: dict[tuple[str, int], Node | ProgramError] = field(default_factory=dict)  # by expression and depth


class History:
    def __init__(self, heap: CopiedHeap, most: int) -> None:
        self._heap = heap
        self._positions = deque([Position(is_lifted=True)], min(most, MOST_STEPS) + 1)
        self._undone = 0

    @property
    def present(self) -> Position:
        return self._positions[-1 - self._undone]

    @property
    def first(self) -> Position:
        return self._positions[0]

    @property
    def last(self) -> Position:
        return self._positions[-1]

    def at(self, step: int) -> Position | None:
        return self._positions[step - self.first.step] if self.first.step <= step <= self.present.step else None

    def since(self, step: int) -> Iterator[Position]:
        count = max(0, self.present.step - step + 1)
        return reversed(list(islice(reversed(self._positions), self._undone, self._undone + count)))

    def append(self, position: Position, follows: bool) -> None:
        """Unless it `follows` the last one with no line unseen between, history starts anew."""
        if not (follows and self.last.is_lifted and position.step == self.last.step + 1):
            self._positions.clear()
        self._positions.append(position)

    def note(self, swaps: Swaps) -> None:
        """What a lift at the last position has changed. A later one there adds to it."""
        last = self.last
        known = {heap_node for heap_node, _ in last.swaps}
        last.swaps += (swap for swap in swaps if swap[0] not in known) if known else swaps
        if len(self._positions) > 1 or last.cause:
            last.writes += ((heap_node, old, heap_node.content) for heap_node, old in swaps if heap_node.sort == OBJECT)
        last.is_lifted = True

    def undo(self) -> None:
        self._heap.swap(self.present.swaps)
        self._undone += 1

    def redo(self) -> None:
        self._undone -= 1
        self._heap.swap(self.present.swaps)


def cell_writes(old: Content, new: Content) -> Iterator[tuple[Iri, Node | None, Node]]:
    """An attribute that is deleted, or an element that is removed, counts as written with None."""
    if new is not ABSENT:
        for name in {**old.fields, **new.fields}:
            if name in PROG and old.fields.get(name) != new.fields.get(name):
                yield name, old.fields.get(name), new.fields.get(name, NULL)
        had, has = set(old.members), set(new.members)
        removed, added = [n for n in old.members if n not in has], [n for n in new.members if n not in had]
        for before, after in zip_longest(removed, added):
            yield RDFS.member, before, NULL if after is None else after
