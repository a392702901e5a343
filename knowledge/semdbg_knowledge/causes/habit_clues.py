"""Clues from the habits of the run: what a line does here that it, or the program, seldom does."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from semdbg_knowledge.causes.cases import Case, Clue, writes_of
from semdbg_knowledge.states.traces import ABSENT, FIELD, Run

_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__setstate__")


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


def of_sameness(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """A test that always goes the same way may be wrong."""
    ways: dict[int, Counter[int | None]] = {}
    for call in case.trace.calls:
        for first, second in pairwise((*call.runs, None) if call.end is not None else call.runs):
            if first:
                ways.setdefault(first.site, Counter())[second.site if second else None] += 1
    for run in runs:
        statement, taken = case.values.statement(run), ways.get(run.site, Counter())
        if statement.test and not statement.raises and len(taken) == 1:
            times = taken.total()
            yield (
                run,
                "one way",
                1 - 1 / math.sqrt(times),
                f"went the same way all {times:,} times" if times > 2 else "went the same way both times",
            )


def of_new_fields(case: Case) -> Iterator[Clue]:
    """An object that was complete gets a field that no other line sets."""
    for run, store in writes_of(case.near):
        birth = case.trace.births.get(store.holder)
        is_building = case.is_inside(birth) or run.call.function.name.endswith(_CONSTRUCTORS)
        is_global = store.holder == run.call.function.scope
        if store.kind == FIELD and store.old is ABSENT and not is_building and not is_global:
            yield (
                run,
                "new field",
                case.setters[store.key] <= {run.site},
                f"added `{store.key}`, which no other line sets",
            )
