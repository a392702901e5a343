"""Clues from links that go both ways, such as those between a parent and its child.

The good calls show which links have one back: where they left `a.next` at `b`, they also left `b.previous` at `a`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from semdbg_knowledge.causes.cases import Case, Clue, writes_of
from semdbg_knowledge.causes.flow import neighbours
from semdbg_knowledge.causes.values import Read
from semdbg_knowledge.states.traces import FIELD, SPLICE, Run

Slot = str | int  # a field, or a position in a short list that serves as an object
_MOST_FIELDS, _MOST_POSITIONS = 20, 5  # of one object
_MOST_GOOD, _MOST_LINKS = 30, 50  # calls that are learnt from, and links of each


class Link(NamedTuple):
    """A reference that a run has written, and that was still there at the end of the call."""

    run: Run
    holder: float
    slot: Slot
    target: float


def of_links(case: Case) -> Iterator[Clue]:
    """The operation has left a link without the one back that it usually has."""
    made, answered, back_slots = Counter[Slot](), Counter[Slot](), dict[Slot, set[Slot]]()
    for call in case.good[-_MOST_GOOD:]:
        runs = case.runs_of(call)
        time = case.trace.runs[runs[-1].index + 1].time
        for link in islice(_links(case, runs, time), _MOST_LINKS):
            slots = _slots_back(case, link, time)
            made[link.slot] += 1
            answered[link.slot] += bool(slots)
            back_slots.setdefault(link.slot, set()).update(slots)
    for link in _links(case, case.near, case.end_time):
        share = answered[link.slot] / (made[link.slot] + 0.5)
        if share <= 0.5 or back_slots[link.slot] & _slots_back(case, link, case.end_time):
            continue
        name = _text(link.slot)
        yield link.run, "no link back", share, f"set {name} to an object that does not lead back, unlike in good calls"
        for run in neighbours(link.run):
            yield run, "beside a lone link", share, f"is next to a write of {name} that gets no link back"
        for slot in sorted(back_slots[link.slot], key=str):
            store = _read(case, link.target, slot, case.end_time).store
            if store and store.run and case.is_inside(store.run):
                yield store.run, "wrong link back", share, f"set {_text(slot)}, which does not match {name}"


def _links(case: Case, runs: Iterable[Run], time: int) -> Iterator[Link]:
    for run, store in writes_of(runs):
        if store.kind == FIELD:
            target = store.new
        elif store.kind == SPLICE and len(store.old) == len(store.new) == 1 and store.key in _slots(case, store.holder):
            target = store.new[0]
        else:
            continue
        is_link = type(target) is float and target != store.holder
        if is_link and _read(case, store.holder, store.key, time).value == target:
            yield Link(run, store.holder, store.key, target)


def _slots(case: Case, holder: float) -> list[Slot]:
    content = case.trace.reader.content(holder)
    if content is None:
        return []
    count = len(content.items) if isinstance(content.items, Sequence) else 0
    return [*islice(content.fields, _MOST_FIELDS), *range(count if count <= _MOST_POSITIONS else 0)]


def _slots_back(case: Case, link: Link, time: int) -> set[Slot]:
    return {slot for slot in _slots(case, link.target) if _read(case, link.target, slot, time).value == link.holder}


def _read(case: Case, holder: float, slot: Slot, time: int) -> Read:
    return case.values.field(holder, slot, time) if isinstance(slot, str) else case.values.item(holder, slot, time)


def _text(slot: Slot) -> str:
    return f"`{slot}`" if isinstance(slot, str) else f"item {slot}"
