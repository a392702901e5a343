"""A position in a recorded run, which moves forwards and backwards.

The heap list can be undone, but the control list cannot. So to go back, the stacks start again from a bookmark shortly
before the goal. A chunk in which nothing can halt is not read at all: only its heap list and keyframe are used.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from semdbg_pyheap.probe.log_format import UNFOLLOWED, UNRECORDED
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.records import Records
from semdbg_pyheap.replay.shown import ShownHeap
from semdbg_pyheap.replay.stacks import Bookmark, Stacks, Triggers
from semdbg_pyheap.replay.tape import Stretch, Tape

_BOOKMARKS = 64  # steps between two
_LARGE = 6 * 500_000  # items of a heap list


@dataclass(frozen=True)
class Stops:
    """A `Halt`, in the numbers of the log."""

    sites: frozenset[int] = frozenset()
    triggers: Triggers = Triggers()  # noqa: RUF009, as it is frozen

    @cached_property
    def is_empty(self) -> bool:
        return self == Stops()


class OpenChunk:
    """A stretch whose lists are decoded as they are needed."""

    def __init__(self, stretch: Stretch, code: CodeMap) -> None:
        self.stretch = stretch
        self.count = stretch.end - stretch.base
        self._code = code
        self._seeks = 0
        self._halts: tuple[Stops, list[int]] | None = None

    @cached_property
    def control(self) -> tuple[list[int], list[Any]]:
        return self.stretch.control()

    @cached_property
    def heap(self) -> tuple[list[Any], list[Any]]:
        return self.stretch.heap()

    @cached_property
    def stamps(self) -> list[int]:
        return self.heap[0][::6]

    def release_if_large(self) -> None:
        """Lets go of a heap list that has filled a whole heap, until it is needed again. The nodes can use its room."""
        if len(self.heap[0]) > _LARGE:
            del self.heap

    def position(self, offset: int) -> int:
        """Where the heap list's entries end that lead up to this offset."""
        return 6 * bisect_left(self.stamps, offset)

    def scratch(self) -> Stacks:
        """Stacks of one's own, at the chunk's start."""
        stacks = Stacks(self._code.functions)
        stacks.load(Bookmark(self.stretch.keyframes()[0]))
        stacks.doubts.clear()
        return stacks

    @cached_property
    def _bookmarks(self) -> list[Bookmark]:
        stacks, found = self.scratch(), []
        for offset in range(0, self.count + 1, _BOOKMARKS):
            stacks.run(*self.control, offset, Triggers())
            found.append(stacks.bookmark())
        return found

    def seek(self, stacks: Stacks, offset: int) -> None:
        """Brings any stacks to this offset."""
        self._seeks += 1
        is_worth_it = self._seeks > 2  # making the bookmarks costs as much as a few runs from the start
        stacks.load(self._bookmarks[offset // _BOOKMARKS] if is_worth_it else Bookmark(self.stretch.keyframes()[0]))
        stacks.run(*self.control, offset, Triggers())

    def site_offsets(self, sites: frozenset[int], start: int, end: int) -> list[int]:
        steps = self.control[0]
        return [] if sites.isdisjoint(steps[start:end]) else [at + 1 for at in range(start, end) if steps[at] in sites]

    def halts(self, stops: Stops) -> list[int]:
        """The offsets at which a move backwards may have to halt, in order."""
        if self._halts is None or self._halts[0] != stops:
            found, stacks, triggers = set(self.site_offsets(stops.sites, 0, self.count)), self.scratch(), stops.triggers
            while stacks.offset < self.count:
                is_shallow = triggers.depth and len(stacks.stack) <= triggers.depth
                if is_shallow:
                    found.add(stacks.offset)
                if stacks.run(*self.control, stacks.offset + 1 if is_shallow else self.count, triggers):
                    found.add(stacks.offset)
                if triggers.on_roots and stacks.doubts:
                    found.update((stacks.offset - 1, stacks.offset))
                    stacks.doubts.clear()
            if triggers.on_roots:
                found.update(self.stamps, (stamp + 1 for stamp in self.stamps))
            self._halts = stops, sorted(found)
        return self._halts[1]


class Cursor:
    """It stands at `offset` steps into a chunk, and has the stacks and the records as they were there.

    `on_gap` hears of each entry that says that some writes were not recorded, on the way forwards with checks. If it
    `passes_idle_returns`, a return to the main block is no halt until something that matters has changed.
    """

    def __init__(self, tape: Tape, code: CodeMap, most: int) -> None:
        self.stacks = Stacks(code.functions)
        self.records = Records(self.stacks)
        self.heap = ShownHeap(self.records, self.stacks, code, most)
        self.chunk = OpenChunk(tape.last, code)
        self.offset = 0
        self.step = 0
        self.on_gap: Callable[[OpenChunk, int], None] = lambda chunk, position: None
        self.passes_idle_returns = False
        self.on_idle_return: Callable[[int], None] | None = None
        self._tape, self._code = tape, code
        self._position = 0  # in the heap list
        self._spare: OpenChunk | None = None

    def open(self, stretch: Stretch) -> OpenChunk:
        """The last chunk that was opened stays so, since it tends to be asked for again."""
        if stretch is self.chunk.stretch:
            return self.chunk
        if self._spare is None or self._spare.stretch is not stretch:
            self._spare = OpenChunk(stretch, self._code)
        return self._spare

    def last_step_kind(self) -> int:
        """The site or the special step by which the cursor has come here."""
        return self.chunk.control[0][self.offset - 1] if self.offset else -1

    def forward(self, goal: int, stops: Stops) -> None:
        """Goes on to a step of the tape, or to where one of the stops may be."""
        self.heap.version += 1
        self.heap.has_mattered = has_halted = False
        while self.step < goal and not has_halted:
            if self.offset == self.chunk.count:
                self.chunk, self.offset, self._position = self.open(self._tape.holding(self.step + 1)), 0, 0
                if not self.step:  # only now is the first thread's number known
                    self.stacks.load(Bookmark(self.chunk.stretch.keyframes()[0]))
                self.stacks.start_chunk()
            chunk = self.chunk
            target = min(goal - chunk.stretch.base, chunk.count)
            if stops.is_empty and target == chunk.count:
                self._end_chunk(is_read=False)
            else:
                has_halted = self._read(target, stops)
                if self.offset == chunk.count:
                    self._end_chunk(is_read=True)
                    has_halted = True  # the keyframe may differ
            self.step = chunk.stretch.base + self.offset
            has_halted = has_halted and not stops.is_empty

    def _read(self, target: int, stops: Stops) -> bool:
        """Follows both lists through the chunk. Tells whether it has halted."""
        chunk, stacks, heap, triggers = self.chunk, self.stacks, self.heap, stops.triggers
        (steps, control), entries, stamps = chunk.control, chunk.heap[0], chunk.stamps
        if triggers.depth and len(stacks.stack) <= triggers.depth:
            target = self.offset + 1
        is_checked, sites = triggers.on_roots or triggers.in_main, stops.sites
        doubts, has_halted = self.records.reachability.doubts, False
        may_pass = self.passes_idle_returns and not (triggers.depth or triggers.returns)
        while not has_halted and self.offset < target:
            goal, start = target, self._position
            if triggers.on_roots and start < len(entries) and entries[start] < goal:
                goal = entries[start] + 1
            if sites:
                goal = min(goal, self.offset + _BOOKMARKS)
                goal = next(iter(chunk.site_offsets(sites, self.offset, goal)), goal)
            has_halted = stacks.run(steps, control, goal, triggers)
            self.offset = offset = stacks.offset
            if start < len(entries) and entries[start] < offset:
                self._position = end = 6 * bisect_left(stamps, offset, start // 6)
                self.records.redo(entries, start, end)
                for position in range(start, end, 6) if is_checked else ():
                    if entries[position + 1] >= UNRECORDED:
                        self._report_gap(position)
            if has_halted and may_pass:
                has_halted = not heap.is_as_it_was()
                if not has_halted and self.on_idle_return:
                    self.on_idle_return(chunk.stretch.base + offset)
            if triggers.on_roots:
                if doubts:
                    heap.settle()
                has_halted = has_halted or heap.has_mattered
            has_halted = has_halted or steps[offset - 1] in sites
        return has_halted or bool(triggers.depth and len(stacks.stack) <= triggers.depth)

    def _report_gap(self, position: int) -> None:
        entries = self.chunk.heap[0]
        if entries[position + 1] == UNFOLLOWED or entries[position + 4] < self.chunk.stretch.base + entries[position]:
            self.on_gap(self.chunk, position)

    def _end_chunk(self, is_read: bool) -> None:
        chunk = self.chunk
        entries, burials = chunk.heap
        self.records.redo(entries, self._position, len(entries))
        chunk.stretch.newest = chunk.stretch.newest or self.records.newest
        self._load_end(self.stacks.bookmark() if is_read else None)
        self.heap.drop(self.records.bury(burials))
        chunk.release_if_large()

    def _load_end(self, read: Bookmark | None) -> None:
        """Loads the chunk's last keyframe. `read` is where the control list has led, if it has been followed."""
        chunk = self.chunk
        keyframe = chunk.stretch.keyframes()[1]
        self.stacks.load(replace(read, keyframe=keyframe) if read else Bookmark(keyframe, chunk.count))
        self.offset, self._position = chunk.count, len(chunk.heap[0])

    def read_last_step(self) -> None:
        """After a chunk that was not read, finds out whether its last step has entered a frame or ended a call."""
        if self.offset == self.chunk.count > 0:
            stacks = self.chunk.scratch()
            stacks.run(*self.chunk.control, self.offset, Triggers())
            self._load_end(stacks.bookmark())

    def amend(self, entries: list[Any], burials: list[Any], keyframe: Any) -> None:
        """Takes in what an expression has done at the last step."""
        self.heap.version += 1
        if entries or burials:
            entries[::6] = [self.chunk.count - 1] * (len(entries) // 6)
            self.chunk.stretch.amend(entries, burials)
            self.chunk = OpenChunk(self.chunk.stretch, self._code)
            self.records.redo(entries, 0, len(entries))
            self.chunk.stretch.newest, self._position = self.records.newest, self._position + len(entries)
        self.stacks.load(replace(self.stacks.bookmark(), keyframe=keyframe | {"is_return": self.stacks.is_returning}))
        self.heap.drop(self.records.bury(burials))

    def backward(self, goal: int, stops: Stops) -> None:
        """Goes back to a step of the tape, or to where one of the stops may be."""
        self.heap.version += 1
        if not stops.is_empty:
            halts = self.chunk.halts(stops)
            earlier = bisect_right(halts, self.offset - 1)
            goal = max(goal, self.chunk.stretch.base + (halts[earlier - 1] if earlier else 0))
        while True:
            chunk = self.chunk
            offset = max(0, goal - chunk.stretch.base)
            if self.offset == chunk.count > offset:
                self.records.unbury(chunk.heap[1])
            position = chunk.position(offset)
            self.records.undo(chunk.heap[0], position, self._position)
            self.offset, self._position = offset, position
            if offset or chunk.stretch is self._tape.stretches[0]:
                break
            self.chunk = self.open(self._tape.holding(chunk.stretch.base))
            self.offset, self._position = self.chunk.count, len(self.chunk.heap[0])
            if goal == self.chunk.stretch.end:
                break
        self.step = goal
        if self.offset == self.chunk.count:
            self._load_end(None)
            self.read_last_step()
        else:
            self.chunk.seek(self.stacks, self.offset)
