"""Clues from where a line stands, in relation to the write."""

from __future__ import annotations

import math
from collections.abc import Iterator

from semdbg_knowledge.causes.cases import Case, Clue, short_name
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.states.traces import Call

_HELPER = 4  # runs, at most, of a call that only makes a write


def is_helper(call: Call) -> bool:
    return len(call.runs) <= _HELPER


def of_place(case: Case) -> Iterator[Clue]:
    breaking = case.breaking
    for distance, call in enumerate(calls_around(breaking), 1):
        if call.caller and case.is_inside(call.caller):
            yield call.caller, "caller", 1 / distance, f"called `{short_name(call)}`, in which it broke"
            is_mere = distance == 1 and is_helper(call)
            yield call.caller, "helper's caller", is_mere, f"called `{short_name(call)}`, which only made the write"
    for run in case.near:
        yield run, "inside", 1, ""
        yield run, "same call", run.call is breaking.call, ""
        yield run, "after", run.index > breaking.index, ""
        if distance := run.index - breaking.index:
            side = "before" if distance < 0 else "after"
            yield run, f"shortly {side}", 1 / math.sqrt(abs(distance)), f"ran shortly {side} the write"
