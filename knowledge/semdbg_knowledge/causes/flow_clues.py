"""Clues from the flow of values and decisions: origins, slices and tests."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from semdbg_knowledge.causes.cases import Case, Clue, cell_text, field_of, short_name, writes_of
from semdbg_knowledge.causes.flow import Part, assignment_of, next_run, part_of, slice_of
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.causes.origins import way_of
from semdbg_knowledge.states.statements import ITEMS, ORDERS, Form, Term
from semdbg_knowledge.states.traces import ABSENT, Run, values_of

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
            for hop in way_of(values, store, value).hops[1:_MOST_HOPS]:
                words = f"{_VERBS.get(hop.kind, 'gave')} the value that was written to {cell_text(store)}"
                if hop.kind != "unknown":
                    yield hop.run, "made" if hop.kind == "made" else "origin", strength, words
    for run, strength in slice_of(values, starts, with_tests=False).items():
        yield run, "data", strength, "worked out something that the write used"
    for run, strength in slice_of(values, starts, with_tests=True).items():
        is_test = values.statement(run).test is not None
        yield run, "slice", strength, "decided that the write was reached" if is_test else "led to the write"


def of_tests(case: Case) -> Iterator[Clue]:
    """The tests that could have led to a write which the invariant reads, and what the lines read."""
    values = case.values
    fields = {name or ITEMS for name in case.names}
    writers = {short_name(run.call) for run, store in writes_of(case.trace.runs) if field_of(store) in case.names}
    for run in case.near:
        statement = values.statement(run)
        guarded = [f"`{name}` is written" for name in sorted(statement.guarded & fields) if name != ITEMS]
        guarded += ["a container is changed"] if ITEMS in statement.guarded & fields else []
        guarded += [f"`{name}` is called" for name in sorted(statement.guarded & writers)]
        if guarded and statement.test:
            yield run, "guards", 1, f"decides whether {guarded[0]}"
            if run.index > case.breaking.index and not _is_followed_under(case, run):
                yield run, "skipped", 1, f"decided not to go where {guarded[0]}"
        for term in (part for each in statement.terms for part in each.walk()):
            if term.form is Form.FIELD and term.name in case.names:
                yield run, "tests a field", statement.test is not None, f"tests `{term.name}`, as the invariant does"
            elif term.form is Form.VARIABLE:
                value = values.read(term, run, run.time).value
                yield run, "handles", type(value) is float and value in case.objects, ""
            elif term.form is Form.OPERATION and term.name in ORDERS:
                compared = _fields_behind(case, run, term)
                for name in sorted(compared & fields)[:1]:
                    yield run, "orders", 1, f"compares `{name}`, as the invariant does"
                left, right = (values.read(side, run, run.time).value for side in term.parts)
                is_same = {left, right} <= case.literals
                yield run, "compares both", is_same, "compared the values that the invariant reads"
                yield run, "boundary", left == right and left is not ABSENT, f"compared equal values with `{term.name}`"


def _fields_behind(case: Case, run: Run, term: Term) -> set[str]:
    """The fields that a term reads, itself or through one variable."""
    parts = list(term.walk())
    stores = (case.values.read(part, run, run.time).store for part in parts if part.form is Form.VARIABLE)
    assigned = (assignment_of(case.values, store) for store in stores if store)
    sources = [assignment[1] for assignment in assigned if assignment]
    return {part.name for part in (*parts, *sources) if part.form is Form.FIELD}


def _is_followed_under(case: Case, test: Run) -> bool:
    """Whether the statements right after a test have written anything."""
    following = next_run(test)
    runs = case.trace.runs[following.index : following.index + 3] if following else []
    return any(True for _ in writes_of(runs))


def of_order(case: Case) -> Iterator[Clue]:
    """A write goes by a field that the operation has just changed. The two lines may stand in the wrong order."""
    for run in dict.fromkeys(run for run, _ in case.writes if case.is_inside(run)):
        for term in (part for each in case.values.statement(run).terms for part in each.walk()):
            store = case.values.read(term, run, run.time).store if term.form is Form.FIELD else None
            if store and store.run and store.old is not ABSENT and case.is_inside(store.run):
                is_own = store.run.call is run.call or run.call in calls_around(store.run)
                words = f"used `{term.name}`, which line {case.values.statement(store.run).place.line} had just changed"
                yield run, "out of order", is_own and store.run.site != run.site, words
