"""Clues from the flow of values and decisions: origins and slices."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from semdbg_knowledge.causes.cases import Case, Clue, cell_text, field_of, references
from semdbg_knowledge.causes.conditions import evaluated
from semdbg_knowledge.causes.flow import Part, part_of, slice_of
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.causes.origins import way_of
from semdbg_knowledge.states.statements import PLACES, Form
from semdbg_knowledge.states.traces import ABSENT, values_of

_MOST_WRITES, _MOST_HOPS = 50, 30
_VERBS = {"made": "made", "argument": "passed on"}


def of_values(case: Case) -> Iterator[Clue]:
    """The origins of what was written, and all that the writes depend on."""
    values, starts = case.values, dict[Part, float]()
    if not case.cause:
        starts[Part(case.breaking, tuple(values.statement(case.breaking).terms))] = 1
    latest = {(store.holder, field_of(store)): store for _, store in case.writes}
    for store in filter(None, (*list(latest.values())[-_MOST_WRITES:], case.cause)):
        strength = 1.0 if store is case.cause else 0.8 if case.is_inside(store.run) else 0.3
        if part := part_of(values, store):
            starts[part] = max(strength, starts.get(part, 0))
        for value in islice(values_of(store), strength > 0.5):
            for hop in way_of(values, store, value, is_quick=True).hops[1:_MOST_HOPS]:
                words = f"{_VERBS.get(hop.kind, 'gave')} the value that was written to {cell_text(store)}"
                if hop.run:
                    yield hop.run, "made" if hop.kind == "made" else "origin", strength, words
    for run, strength in slice_of(values, starts, with_tests=False).items():
        yield run, "data", strength, "worked out something that the write used"
    for run, strength in slice_of(values, starts, with_tests=True).items():
        is_test = values.statement(run).test is not None
        yield run, "slice", strength, "decided that the write was reached" if is_test else "led to the write"


def of_named(case: Case) -> Iterator[Clue]:
    """A violation may rest on a whole structure. The objects that it names are nearer to the fault than the rest."""
    values, named = case.values, set(references(case.named))
    latest = {(store.holder, field_of(store)): store for _, store in case.writes if store.holder in named}
    starts: dict[Part, float] = {}
    for store in filter(case.own.concerns, latest.values()):
        if part := part_of(values, store):
            starts[part] = 1 if case.is_inside(store.run) else 0.5
    for run, strength in slice_of(values, starts, with_tests=False).items():
        yield run, "fed the named", strength, ""
    for run in case.near:
        terms = (part for term in values.statement(run).terms for part in evaluated(values, term, run))
        used = set(references(values.read(term, run, run.time).value for term in terms if term.form in PLACES))
        yield run, "handles", not used.isdisjoint(case.objects), ""
        yield run, "handles two", len(used & named) > 1, "used two objects that the violation names"


def of_order(case: Case) -> Iterator[Clue]:
    """A write goes by a field that the operation has just changed. The two lines may stand in the wrong order."""
    for run in dict.fromkeys(run for run, _ in case.writes if case.is_inside(run)):
        for term in (part for each in case.values.statement(run).terms for part in each.walk()):
            store = case.values.read(term, run, run.time).store if term.form is Form.FIELD else None
            if store and store.run and store.old is not ABSENT and case.is_inside(store.run):
                is_own = store.run.call is run.call or run.call in calls_around(store.run)
                words = f"used `{term.name}`, which line {case.values.statement(store.run).place.line} had just changed"
                yield run, "out of order", is_own and store.run.site != run.site, words
