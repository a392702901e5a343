"""The objects of a recorded program at an earlier step, while the cursor stays where it is.

Moving the cursor keeps reachability, the nodes and every watch up to date, which costs far more than the writes do. So
here the writes are only undone, on copies of the records that they touch. Objects born after the step are passed over.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_pyheap.probe.log_format import BIRTH, FIELD, MISSING, RECLASS, SPLICE, splice
from semdbg_pyheap.replay.cursor import Cursor
from semdbg_pyheap.replay.records import Record
from semdbg_pyheap.replay.tape import Tape


class Past:
    """A layer of copied records over those of the cursor. It moves from one step that is asked for to the next."""

    def __init__(self, cursor: Cursor, tape: Tape, budget: Budget) -> None:
        self._cursor, self._tape, self._budget = cursor, tape, budget
        self._copies: dict[float, Record] = {}
        self._step = 0
        self._newest = 0.0  # an object up to this one that has no copy is as the cursor has it
        self._version: int | None = None  # of the cursor's heap, for which the copies hold

    def record(self, ref: float, step: int) -> Record | None:
        """An object as it was at a step no later than the cursor's. One that was not yet born has only its class."""
        if step == self._cursor.step:
            return self._present(ref)
        if step != self._step or self._version != self._cursor.heap.version:
            self._move(step)
        if ref in self._copies:
            return self._copies[ref]
        record = self._present(ref)
        return Record(record.cls, record.title, {}, None) if record and ref > self._newest else record

    def _present(self, ref: float) -> Record | None:
        records = self._cursor.records
        return records.records.get(ref) or records.modules.get(ref)

    def _move(self, step: int) -> None:
        cursor = self._cursor
        if self._version != cursor.heap.version:
            self._copies, self._step, self._newest = {}, cursor.step, cursor.records.newest
        self._version = None  # until the move is whole, as it may be cancelled
        if step < self._step:
            self._undo_to(step)
        else:
            self._redo_to(step)
        self._step, self._version = step, cursor.heap.version

    def _undo_to(self, step: int) -> None:
        newest = self._newest = min(self._newest, self._tape.holding(step).newest or self._newest)
        copies = self._copies
        for entries, burials in self._between(step, self._step, is_backwards=True):
            for ref, *content in burials:
                if ref <= newest and ref not in copies and not self._present(ref):
                    copies[ref] = self._cursor.records.new_record(*content)
            parts = reversed(entries)
            for new, old, key, ref, operation, _ in zip(parts, parts, parts, parts, parts, parts):  # noqa: B905
                if operation <= RECLASS and (ref <= newest or ref in copies) and operation != BIRTH:
                    self._write(operation, ref, key, new, old)

    def _redo_to(self, step: int) -> None:
        for entries, _ in self._between(self._step, step, is_backwards=False):
            parts = iter(entries)
            for _, operation, ref, key, old, new in zip(parts, parts, parts, parts, parts, parts):  # noqa: B905
                if operation == BIRTH:
                    if ref > self._newest and ref not in self._copies:
                        self._copies[ref] = self._cursor.records.new_record(key, old, *new)
                elif operation <= RECLASS:
                    self._write(operation, ref, key, old, new)

    def _between(self, first: int, last: int, is_backwards: bool) -> Iterator[tuple[list[Any], list[Any]]]:
        """For each chunk, its heap entries that lead from the first step to the last, and its burials."""
        stretches = list(self._tape.backwards(last, first + 1))
        for stretch in stretches if is_backwards else reversed(stretches):
            self._budget.check()
            chunk = self._cursor.open(stretch)
            entries, burials = chunk.heap
            if first > stretch.base or last < stretch.end:
                entries = entries[chunk.position(first - stretch.base) : chunk.position(last - stretch.base)]
            yield entries, burials

    def _write(self, operation: int, ref: float, key: Any, old: Any, new: Any) -> None:
        record = self._copies.get(ref)
        if record is None:
            present = self._present(ref)
            if present is None:
                return
            record = self._copies[ref] = Record(present.cls, present.title, present.fields.copy(), copy(present.items))
        if operation == SPLICE:
            splice(record.items, key, len(old), new)
        elif operation == RECLASS:
            record.cls = new
        elif new is MISSING:
            del (record.fields if operation == FIELD else record.items)[key]
        else:
            (record.fields if operation == FIELD else record.items)[key] = new
