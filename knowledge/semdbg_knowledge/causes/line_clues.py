"""Clues from the lines themselves: where they stand, what they do, and how seldom they have run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from semdbg_knowledge.causes.cases import Case, Clue, short_name
from semdbg_knowledge.causes.flow_clues import ORDERS
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.states.statements import Form
from semdbg_knowledge.states.traces import Run

_HELPER = 4  # runs, at most, of a call that only makes a write


def of_place(case: Case) -> Iterator[Clue]:
    breaking = case.breaking
    for distance, call in enumerate(calls_around(breaking), 1):
        if call.caller and case.is_inside(call.caller):
            yield call.caller, "caller", 1 / distance, f"called `{short_name(call)}`, in which it broke"
            is_helper = distance == 1 and len(call.runs) <= _HELPER
            yield call.caller, "helper's caller", is_helper, f"called `{short_name(call)}`, which only made the write"
    involved = {run.call for run, _ in case.writes if case.is_inside(run)}
    for run in case.near:
        yield run, "inside", 1, ""
        yield run, "same call", run.call is breaking.call, ""
        yield run, "involved call", run.call in involved, ""
        yield run, "after", run.index > breaking.index, ""
        if distance := run.index - breaking.index:
            side = "before" if distance < 0 else "after"
            yield run, f"shortly {side}", 1 / math.sqrt(abs(distance)), f"ran shortly {side} the write"


def of_text(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """Some kinds of line leave more room for a mistake than others."""
    for run in runs:
        statement = case.values.statement(run)
        terms = [part for term in statement.terms for part in term.walk()]
        signs = {term.name for term in terms if term.form is Form.OPERATION}
        yield run, "test", statement.test is not None, ""
        yield run, "return", statement.result is not None, ""
        yield run, "raise", statement.raises, ""
        yield run, "stores", any(target.form is not Form.VARIABLE for target, _ in statement.assignments), ""
        yield run, "compares", not signs.isdisjoint(ORDERS), ""
        yield run, "number", any(term.form is Form.CONSTANT and type(term.name) is int for term in terms), ""


def of_rarity(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """Each good call is a passing test. So is each earlier run of a line, though less surely."""
    good = case.good
    in_good = Counter(site for call in good for site in {run.site for run in case.runs_of(call)})
    in_all = Counter(run.site for run in case.trace.runs[: case.span.stop])
    good_calls = {run.call for call in good for run in case.runs_of(call)}
    turns = {(first.site, second.site) for call in good_calls for first, second in pairwise(call.runs)}
    for call in dict.fromkeys(run.call for run in case.near):
        for first, second in pairwise(call.runs):
            is_new = in_good[first.site] > 0 and (first.site, second.site) not in turns
            yield first, "new way", is_new, "went another way than in any good call"
    for run in runs:
        count, times = in_good[run.site], in_all[run.site]
        if case.is_inside(run) and good:
            yield run, "rare", (1 - count / len(good)) / math.sqrt(1 + count), _rarity_text(count, len(good))
        yield run, "never", case.is_inside(run) and not count, _rarity_text(0, len(good)) if good else ""
        yield run, "seldom", 1 / math.sqrt(times or 1), "has run only once" if times == 1 else ""


def _rarity_text(count: int, total: int) -> str:
    if total == 1 or 4 * count > total:
        return "" if count else "ran in this call and not in the one good call"
    return f"ran in this call and in {f'only {count}' if count else 'none'} of the {total:,} good ones"
