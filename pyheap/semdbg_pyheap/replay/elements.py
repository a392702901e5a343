"""Finds the last change to one element of a container. That may be an insertion or a removal before it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.states.copies.nodes import Entry
from semdbg_knowledge.states.runtime import Write
from semdbg_pyheap.probe.log_format import BIRTH, ENTRY, MISSING, SPLICE, Code
from semdbg_pyheap.replay.cursor import Cursor
from semdbg_pyheap.replay.past import Past
from semdbg_pyheap.replay.tape import Tape
from semdbg_pyheap.replay.writes import Writes


def last_change(entry: Entry, since: int, cursor: Cursor, tape: Tape, writes: Writes, budget: Budget) -> Write | None:
    """The last step from `since` on that gave the element another value than it had."""
    heap, past = cursor.heap, Past(cursor, tape, budget)
    ref = heap.refs[entry.holder]
    items = cursor.records.records[ref].items
    key = next(code for code in items if heap.node(code) == entry.key) if type(items) is dict else entry.key
    new = items[key]
    for step, is_birth in _steps_that_touch(ref, key, since, cursor, tape):
        before = None if is_birth else past.record(ref, step - 1)
        old = _element(before.items if before else None, key)
        moment = writes.moment(step) if old != new else None
        if moment:
            was = None if old is MISSING else heap.numbered(old)
            return Write(
                step, moment.place, entry, DBG.value, was, heap.numbered(new), moment.is_edit, moment.unrecorded
            )
    return None


def _steps_that_touch(ref: float, key: Any, since: int, cursor: Cursor, tape: Tape) -> Iterator[tuple[int, bool]]:
    """Latest first, each with whether it has made the container."""
    for stretch in tape.backwards(cursor.step, since):
        if not stretch.mentions({ref}):
            continue
        chunk = cursor.open(stretch)
        entries = chunk.heap[0]
        start, end = chunk.position(since - stretch.base - 1), chunk.position(cursor.step - stretch.base)
        for at in range(end - 6, start - 6, -6):
            stamp, operation, holder, place, old, new = entries[at : at + 6]
            if holder != ref:
                continue
            is_spliced = operation == SPLICE and place <= key and (len(old) != len(new) or key < place + len(new))
            if is_spliced or operation == BIRTH or (operation == ENTRY and place == key):
                yield stretch.base + stamp + 1, operation == BIRTH


def _element(items: Any, key: Any) -> Code:
    if type(items) is dict:
        return items.get(key, MISSING)
    return items[key] if items and key < len(items) else MISSING
