"""Clues from the writes: those that a violation rests on, those that look wrong, and those that were left out."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from semdbg_knowledge.causes.cases import Case, Clue, cell_text, field_of, references, writes_of
from semdbg_knowledge.states.statements import Form
from semdbg_knowledge.states.traces import ABSENT, FIELD, VARIABLE, Store, values_of

_MOST_GOOD, _MOST_ITEMS = 300, 200


def of_footprint(case: Case) -> Iterator[Clue]:
    yield case.breaking, "broke", 1, "made the write that broke the invariant"
    for store in filter(None, map(case.cause_of, case.others)):
        if store.run and store.run is not case.breaking:
            yield store.run, "broke another", 1, "made the write that began another violation"
    last = {(store.holder, field_of(store)): store for _, store in case.writes}
    for run, store in case.writes:
        words = f"wrote {cell_text(store)}, which the invariant reads"
        if case.is_inside(run):
            yield run, "wrote", 1, words
        elif last[store.holder, field_of(store)] is store:
            yield run, "wrote earlier", 1, f"{words}, in an earlier call"
    for run, store in writes_of(case.near):
        yield run, "same holder", store.holder in case.objects, "changed an object that is involved"
        is_named = any(type(value) in (int, str) and value in case.named for value in values_of(store))
        yield run, "named value", is_named, "stored a value that the violation names"
        if store.kind == FIELD and store.new is None and type(store.old) is float:
            is_last = case.values.field(store.holder, store.key, case.end_time).store is store
            yield run, "cut a link", is_last, f"cut the link `{store.key}`"


def of_omissions(case: Case) -> Iterator[Clue]:
    """A write that moves an object, of which a cell that the invariant reads was not written."""
    written = {(store.holder, field_of(store)) for run, store in case.writes if case.is_inside(run)}
    stale: dict[float, list[str]] = {}
    for holder, name in sorted((holder, name) for holder, name in case.whole.cells if name):
        is_attribute = case.trace.reader.field_name(name) == name
        if is_attribute and (holder, name) not in written:
            stale.setdefault(holder, []).append(name)
    totals, pairs = _pairs(case)
    for run, store in writes_of(case.near):
        for role, value in _roles(store):
            for name in stale.get(value, ()):
                share = pairs[field_of(store), role, name] / (totals[field_of(store), role] + 0.5)
                yield run, "left out", share * (share > 0.5), f"good calls also write `{name}` here; this one did not"
    for run in case.near:
        stores = [store for _, store in writes_of([run])]
        if stores and all(store.old is ABSENT for store in stores) and run.call.function.name.endswith("__init__"):
            content = case.trace.reader.content(stores[0].holder)
            lacking = [name for name in stale.get(stores[0].holder, ()) if content and name not in content.fields]
            yield from ((run, "never set", 1, f"sets up an object that never gets `{name}`") for name in lacking)


def _pairs(case: Case) -> tuple[Counter[tuple[str | None, str]], Counter[tuple[str | None, str, str | None]]]:
    """How often good calls wrote a field, by an object's role in that; and which of its fields they wrote too."""
    totals, pairs = Counter[tuple[str | None, str]](), Counter[tuple[str | None, str, str | None]]()
    for call in case.good[-_MOST_GOOD:]:
        stores = [store for _, store in writes_of(case.runs_of(call))]
        names: dict[float, set[str | None]] = {}
        for store in stores:
            names.setdefault(store.holder, set()).add(field_of(store))
        for store in (store for store in stores if store.old is not ABSENT or store.kind != FIELD):
            for role, value in _roles(store):
                totals[field_of(store), role] += 1
                pairs.update((field_of(store), role, name) for name in names.get(value, ()))
    return totals, pairs


def _roles(store: Store) -> Iterator[tuple[str, float]]:
    """The objects that take part in a write."""
    sides = (("holder", [store.holder]), ("new", values_of(store)), ("old", values_of(store, is_new=False)))
    return ((role, value) for role, values in sides for value in references(islice(values, 3)))


def of_oddities(case: Case) -> Iterator[Clue]:
    """What correct code seldom does."""
    changing = {run.site for run in case.trace.runs[: case.span.stop] if any(s.old != s.new for s in run.stores)}
    for run in case.near:
        statement = case.values.statement(run)
        has_failed = run is run.call.runs[-1] and case.values.has_raised(run.call)
        if not run.calls and statement.test is None and not has_failed:
            for target in (target for target, _ in statement.assignments if target.form is not Form.ITEM):
                is_known = case.values.read(target, run, run.time).value is not ABSENT
                is_idle = is_known and all(store.old == store.new for store in run.stores if store.key == target.name)
                words = f"gave `{target.name}` the value that it already had"
                if run.site in changing:
                    yield run, "idle", is_idle, words
                else:
                    yield run, "always idle", is_idle * (1 - 0.5 / case.times[run.site]), words
                if target.form is Form.FIELD:
                    cell = case.values.read(target.parts[0], run, run.time).value, target.name
                    words = f"left `{target.name}` as it was, which the invariant reads"
                    yield run, "left as it was", is_idle and cell in case.whole.cells, words
        for store in (store for store in run.stores if store.kind == FIELD):
            yield run, "self-link", store.new == store.holder, f"made `{store.key}` point to its own object"
            stores = case.trace.cells[store.holder, store.key]
            for later in stores[bisect_left(stores, store.time, key=lambda each: each.time) + 1 :][:1]:
                is_own = later.run and later.run.call is run.call and store.holder != run.call.function.scope
                if is_own and later.run and case.values.statement(later.run) is not statement:
                    yield run, "twice", 1, f"wrote `{store.key}`, which this call then wrote again"
                    yield later.run, "twice", 1, f"wrote `{store.key}` a second time"
        for store in (store for store in run.stores if store.kind == VARIABLE and run.call.end is not None):
            if statement.test is None and len(statement.assignments) == 1 and not _is_used(case, store):
                yield run, "unused", 1, f"set `{store.key}`, which was not used afterwards"
        for term in (part for each in statement.terms for part in each.walk()):
            if term.form is Form.ITEM and len(term.parts) > 1 and term.parts[1].form is not Form.CONSTANT:
                index, source = case.values.read(term.parts[1], run, run.time)
                if type(index) is int and index < 0:
                    yield run, "negative index", 1, f"used the index {index}, which was worked out"
                    if source and source.run:
                        yield source.run, "negative index", 1, f"gave the index {index}"


def _is_used(case: Case, store: Store) -> bool:
    assert store.run
    runs = store.run.call.runs
    position = bisect_left(runs, store.run.index, key=lambda run: run.index)
    for run in islice(runs, position + 1, position + _MOST_ITEMS):
        terms = (part for term in case.values.statement(run).terms for part in term.walk())
        if any(term.form is Form.VARIABLE and term.name == store.key for term in terms):
            return True
        if any(each.kind == VARIABLE and each.key == store.key for each in run.stores):
            return False
    return len(runs) > position + _MOST_ITEMS
