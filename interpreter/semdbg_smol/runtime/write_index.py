"""Sorts the writes to some objects by cell, without building a record for each. A report shows only a few."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from itertools import compress, count
from typing import Any

from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.states.runtime import Write, WriteIndex
from semdbg_smol.machine.instructions import Code
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Object, Unborn


def index_writes(
    code: Code, journal: Journal, predicates: Mapping[str, Iri], since: int, subjects: Collection[Node]
) -> WriteIndex | None:
    """The writes to these objects from a step on. None if one of them has changed its class.

    The log has only a write's old value. Its new value is the old value of the next write to the same field, or else
    the field's present value. A creation counts as a write to each field, so each record of the log is given `width`
    positions, one for each field that it can stand for.
    """
    objects = {node for node in subjects if isinstance(node, Object)}
    log = journal.heap[journal.first_write_from(since) : len(journal.heap) - journal.undone_heap]
    width = 1 + max((len(holder.attributes) for holder in objects), default=0)
    holders = log[1::4]
    is_wanted = list(map(objects.__contains__, holders))
    cells: defaultdict[tuple[Object, str], list[int]] = defaultdict(list)
    # Appends each wanted write's position to the list of its cell, in a loop that runs in C.
    lists = map(cells.__getitem__, compress(zip(holders, log[2::4], strict=True), is_wanted))
    deque(map(list.append, lists, compress(count(0, width), is_wanted)), maxlen=0)
    created: dict[int, str] = {}  # the attribute of each write that is part of a creation
    for holder in objects:
        for position in cells.pop((holder, CLASS), ()):
            if log[position // width * 4 + 3] is not Unborn:
                return None
            for own, attribute in enumerate(holder.attributes.values(), position):
                created[own] = attribute
                cells[holder, attribute].insert(0, own)
    present: dict[tuple[Object, str], Any] = {cell: getattr(*cell) for cell in cells}
    steps = journal.snapshot()

    def write_at(position: int) -> Write:
        index = position // width * 4
        when, holder, attribute, old = log[index : index + 4]
        if position in created:
            attribute, old = created[position], None
        own = cells[holder, attribute]
        following = bisect_right(own, position)
        new = log[own[following] // width * 4 + 3] if following < len(own) else present[holder, attribute]
        step = when // 3 + 1
        site, _, is_edit = steps.writer(step)
        return Write(step, code.instructions[site].place, holder, predicates[attribute], old, new, is_edit)

    def position_of(step: int) -> int:
        return width * bisect_left(range(0, len(log), 4), 3 * (step - 1), key=log.__getitem__)

    positions: dict[tuple[Node, Iri], list[int]] = {
        (holder, predicates[attribute]): own for (holder, attribute), own in cells.items()
    }
    return WriteIndex(positions, write_at, position_of)
