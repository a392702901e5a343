"""Clues from the habits of the run: what a line does here that it, or the program, seldom does."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from semdbg_knowledge.causes.cases import Case, Clue, writes_of
from semdbg_knowledge.states.traces import ABSENT, FIELD, Run, Value

_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__setstate__")


def of_rarity(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """Each good call is a passing test, most of all one of the same function. So is each earlier run of a line."""
    good = case.good
    sites = [{run.site for run in case.runs_of(call)} for call in good]
    in_good = Counter(site for each in sites for site in each)
    function = case.operation.function if case.operation else None
    alike = [each for call, each in zip(good, sites, strict=True) if call.function is function]
    in_alike = set[int]().union(*alike)
    for run in runs:
        count, times = in_good[run.site], case.times[run.site]
        if case.is_inside(run) and good:
            yield run, "rare", (1 - count / len(good)) / math.sqrt(1 + count), _rarity_text(count, len(good))
            yield run, "new in this operation", bool(alike) and run.site not in in_alike, ""
        yield run, "never", case.is_inside(run) and not count, _rarity_text(0, len(good)) if good else ""
        yield run, "seldom", 1 / math.sqrt(times or 1), "has run only once" if times == 1 else ""


def _rarity_text(count: int, total: int) -> str:
    if total == 1 or 4 * count > total:
        return "" if count else "ran in this call and not in the one good call"
    return f"ran in this call and in {f'only {count}' if count else 'none'} of the {total:,} good ones"


def of_fields(case: Case) -> Iterator[Clue]:
    """A field gets a kind of value that no other line gives it, or a complete object gets a field that is new."""
    stores = [(run, store) for run, store in writes_of(case.near) if store.kind == FIELD]
    wanted = {store.key for _, store in stores}
    kinds: dict[tuple[str, str], set[tuple[int, str]]] = {}  # by class and field: each site, with a kind that it stores
    for store in case.trace.writes:
        if store.kind == FIELD and store.key in wanted and store.run and store.run.index < case.span.stop:
            kinds.setdefault((_kind(case, store.holder), store.key), set()).add(
                (store.run.site, _kind(case, store.new))
            )
    for run, store in stores:
        usual = {kind for site, kind in kinds[_kind(case, store.holder), store.key] if site != run.site}
        birth = case.trace.births.get(store.holder)
        is_building = case.is_inside(birth) or run.call.function.name.endswith(_CONSTRUCTORS)
        if store.old is ABSENT and not is_building and store.holder != run.call.function.scope:
            yield run, "new field", not usual, f"added `{store.key}`, which no other line sets on such an object"
        is_blank = is_building and store.new is None
        is_odd = not is_blank and bool(usual - {_kind(case, None)}) and _kind(case, store.new) not in usual
        yield run, "odd value", is_odd, f"gave `{store.key}` a kind of value that no other line gives it"


def _kind(case: Case, value: Value) -> str:
    content = case.trace.reader.content(value) if type(value) is float else None
    return content.cls if content else type(value).__name__
