"""The write log, which lets every step be taken back and taken again."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Collection
from copy import copy
from itertools import compress
from operator import itemgetter
from typing import Any
from weakref import WeakSet

from semdbg_knowledge.states.runtime import Halt
from semdbg_smol.machine.instructions import RETURN, Code
from semdbg_smol.machine.memory import Frame

_FEW_WRITES = 16  # a loop swaps so many sooner than slices do
_CHUNK = 2048  # the writes that are swapped at once, few enough to stay in the processor's cache
_EDIT = object()  # stands for the old value in the record of a step that was the user's doing
Position = tuple[int, Frame]  # the index of the next instruction, and the frame that it runs in


class Journal:
    """The record of a run's steps and writes, by which it moves backwards and forwards in time.

    It is two flat lists, since a tuple for each record would treble the memory. `control` has three entries a step: the
    instruction, its frame, and the old value of the variable that it wrote. `heap` has four a write: when (an index
    into the whole control log), the object, the attribute, and the old value. Creating an object is a write to its
    class.

    Undoing a write swaps the logged value with the present one, so the same swap redoes it. Going forward again thus
    runs no statement, and nothing is printed or queried twice.
    """

    def __init__(self, code: Code) -> None:
        self.control: list[Any] = []
        self.heap: list[Any] = []
        self.dropped = self.dropped_heap = 0  # entries trimmed from the start
        self.undone = self.undone_heap = 0  # entries at the end that lie in the future
        self.before_cut: Callable[[], None] = lambda: None  # called before entries are deleted
        self._snapshots: WeakSet[Journal] = WeakSet()
        self._slots = code.slots
        self._results = code.results
        self._tip: Position | None = None  # the position after the last step, which no record holds

    @property
    def first_step(self) -> int:
        return self.dropped // 3

    @property
    def step(self) -> int:
        return (self.dropped + len(self.control) - self.undone) // 3

    @property
    def last_step(self) -> int:
        return (self.dropped + len(self.control)) // 3

    @property
    def heap_position(self) -> int:
        """How many entries of the whole heap log are in effect."""
        return self.dropped_heap + len(self.heap) - self.undone_heap

    def note_write(self, holder: object, attribute: str, old: object) -> None:
        """Logs a write to the heap, as part of the step that is about to be added to the control log."""
        self.heap += (self.dropped + len(self.control), holder, attribute, old)

    def record(self, step: int) -> tuple[int, Frame, bool]:
        """The instruction and the frame of the step that led to `step`, and whether the user made it."""
        index = 3 * (step - 1) - self.dropped
        return self.control[index], self.control[index + 1], self.control[index + 2] is _EDIT

    def old_variable(self, step: int) -> Any:
        """What the variable held that the step has written. The step must not be undone."""
        return self.control[3 * step - 1 - self.dropped]

    def first_variable_writes(self, step: int, frames: Collection[Frame]) -> list[int]:
        """Some steps from this one to the present, latest first: among them the first write to each of these frames'
        variables. Such a write is the first run of some instruction in the frame, or of a return to it from some call.
        """
        start, end = 3 * (step - 1) - self.dropped, len(self.control) - self.undone
        indexes, owners = (self.control[start + part : end : 3] for part in (0, 1))
        own = list(compress(range(len(owners)), map(frames.__contains__, owners)))[::-1]
        keys = zip(map(indexes.__getitem__, own), map(owners.__getitem__, own), strict=True)
        firsts = dict(zip(keys, own, strict=True))
        found = set(firsts.values())
        for (index, frame), position in firsts.items():
            if self._results[index]:  # the call's return is the step before the frame's next own
                found.add(_index_from(owners, frame, position + 1) - 1)
        found.update(_index_from(owners, frame, 0) - 1 for frame in frames)
        return [step + position for position in sorted(found - {-1}, reverse=True)]

    def writer(self, step: int) -> tuple[int, Frame, bool]:
        """Like `record`, with the instruction and the frame to which the step's writes are credited."""
        index, frame, is_edit = self.record(step)
        if self._slots[index] is RETURN and frame.parent and not is_edit:
            return frame.site, frame.parent, False  # it is the calling statement that stores the value
        return index, frame, is_edit

    def note_edit(self, position: Position) -> None:
        """Logs a step in which the user changed the state while the program stood at the position."""
        self.control += (*position, _EDIT)

    def _swap_variable(self, index: int) -> None:
        control = self.control
        slot, frame = self._slots[control[index]], control[index + 1]
        if slot is RETURN:
            slot, frame = self._results[frame.site], frame.parent
        if slot and control[index + 2] is not _EDIT:
            control[index + 2], value = getattr(frame, slot), control[index + 2]
            setattr(frame, slot, value)

    def swap_write(self, index: int) -> None:
        heap = self.heap
        holder, attribute, value = heap[index + 1 : index + 4]
        heap[index + 3] = getattr(holder, attribute)
        setattr(holder, attribute, value)

    def move_heap(self, cursor: int) -> None:
        """Undoes or redoes writes until `cursor` entries of `heap` are in effect. The stack stays as it is."""
        heap = self.heap
        present = len(heap) - self.undone_heap
        indexes = range(present, cursor, 4) if cursor > present else range(present - 4, cursor - 4, -4)
        if len(indexes) <= _FEW_WRITES:
            for index in indexes:  # `swap_write`, inlined, since blame may come here for every write of a run
                holder, attribute, value = heap[index + 1], heap[index + 2], heap[index + 3]
                heap[index + 3] = getattr(holder, attribute)
                setattr(holder, attribute, value)
        else:
            for start in range(0, len(indexes), _CHUNK):
                self._swap_writes(indexes[start : start + _CHUNK])
        self.undone_heap = len(heap) - cursor

    def _swap_writes(self, indexes: range) -> None:
        """`swap_write` for each of the indexes, in a loop that runs in C."""
        heap, first, stride = self.heap, indexes[0], indexes.step
        end = indexes[-1] + max(stride, 0)
        holders, attributes = heap[first + 1 : end : stride], heap[first + 2 : end : stride]
        values = slice(first + 3, end, stride)
        # `zip` draws on the two maps in turn, so each value is read just before it is overwritten.
        swaps = zip(map(getattr, holders, attributes), map(setattr, holders, attributes, heap[values]), strict=False)
        heap[values] = list(map(itemgetter(0), swaps))

    def undo(self, position: Position, steps: int, halt: Halt) -> Position:
        """Takes back at most `steps` from `position`, and gives the position that the run then has."""
        # This loop and that of `redo` run once a step, so they work on locals. `index` is in `control`, and `cursor`
        # in `heap`.
        control, heap, slots, dropped = self.control, self.heap, self._slots, self.dropped
        index, cursor = len(control) - self.undone, len(heap) - self.undone_heap
        if not self.undone:
            self._tip = position
        goal, start = max(0, index - 3 * steps), cursor
        while index > goal:
            index -= 3
            if slots[control[index]]:
                self._swap_variable(index)
            while cursor and heap[cursor - 4] >= index + dropped:
                cursor -= 4
                self.swap_write(cursor)
            position = control[index], control[index + 1]
            if position[0] in halt.sites or position[1].depth <= halt.stop_depth:
                break
            # Halts on both sides of a write: when the step just undone wrote, or when the one before it did.
            if halt.on_write and (cursor != start or (cursor and heap[cursor - 4] == index + dropped - 3)):
                break
        self.undone, self.undone_heap = len(control) - index, len(heap) - cursor
        return position

    def redo(self, steps: int, halt: Halt) -> Position:
        """Takes at least one undone step again and at most `steps`, and gives the position that the run then has."""
        control, heap, slots, dropped = self.control, self.heap, self._slots, self.dropped
        index, cursor = len(control) - self.undone, len(heap) - self.undone_heap
        goal, start = min(len(control), index + 3 * steps), cursor
        while True:
            if slots[control[index]]:
                self._swap_variable(index)
            while cursor < len(heap) and heap[cursor] == index + dropped:
                self.swap_write(cursor)
                cursor += 4
            index += 3
            if index == goal or control[index] in halt.sites or control[index + 1].depth <= halt.stop_depth:
                break
            if halt.on_write and cursor != start:
                break
        self.undone, self.undone_heap = len(control) - index, len(heap) - cursor
        assert self._tip
        return (control[index], control[index + 1]) if self.undone else self._tip

    def drop_future(self) -> None:
        """Forgets the steps that have been undone."""
        self._prepare_cut()
        del self.control[len(self.control) - self.undone :]
        del self.heap[len(self.heap) - self.undone_heap :]
        self.undone = self.undone_heap = 0

    def trim(self, steps: int) -> None:
        """Keeps the latest steps only. The run must stand at its last step."""
        self._prepare_cut()
        excess = len(self.control) - 3 * steps
        self.dropped += excess
        cut = self.first_write_from(self.first_step + 1)
        self.dropped_heap += cut
        del self.control[:excess]
        del self.heap[:cut]

    def snapshot(self) -> Journal:
        """A journal whose `record` and `writer` keep their answers. It shares `control` until that is cut."""
        other = copy(self)
        self._snapshots.add(other)
        return other

    def _prepare_cut(self) -> None:
        self.before_cut()
        if self._snapshots:
            control = self.control.copy()
            for other in self._snapshots:
                other.control = control
            self._snapshots.clear()

    def first_write_from(self, step: int) -> int:
        """The index in `heap` of the first write of that step or a later one."""
        return 4 * bisect_left(range(0, len(self.heap), 4), 3 * (step - 1), key=self.heap.__getitem__)


def _index_from(items: list[Any], item: object, start: int) -> int:
    """The list's length if the item does not come again."""
    try:
        return items.index(item, start)
    except ValueError:
        return len(items)
