"""Gathers what speaks against each line. A *clue* has a name, a strength from 0 to 1, and perhaps a reason in words."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from semdbg_knowledge.causes.flow import Part, part_of, slice_of
from semdbg_knowledge.causes.operations import calls_around, earlier_operations
from semdbg_knowledge.causes.origins import way_of
from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.source.errors import counted
from semdbg_knowledge.states.statements import Form, Statement
from semdbg_knowledge.states.traces import ABSENT, FIELD, VARIABLE, Call, Run, Store, Trace, values_of

Cell = tuple[float, str | None]
Clue = tuple[Run, str, float, str]
Clues = dict[str, tuple[float, str]]
_BEFORE, _AFTER = 1500, 500  # runs around the write that are looked at one by one
_ORDERS = ("<", "<=", ">", ">=")


@dataclass
class Case:
    """A violation in the terms of a trace.

    It began with the `breaking` run, and rests on the `cells`. `incoming` are the fields that must not point to an
    object, or must. `faulty` are the steps at which other violations began, so that their calls are no good ones.
    """

    trace: Trace
    breaking: Run
    step: int
    cells: Collection[Cell]
    incoming: Collection[Cell]
    operation: Call | None = None
    faulty: Collection[int] = ()

    def concerns(self, store: Store) -> bool:
        name = store.key if store.kind == FIELD else None
        if (store.holder, name) in self.cells:
            return True
        moved = (*values_of(store), *values_of(store, is_new=False)) if self.incoming else ()
        return any((value, name) in self.incoming for value in moved if type(value) is float)

    @cached_property
    def objects(self) -> set[float]:
        return {holder for holder, _ in (*self.cells, *self.incoming)}

    @cached_property
    def cause(self) -> Store | None:
        """The write with which the violation began."""
        own = [store for store in self.breaking.stores if store.kind >= FIELD and store.step == self.step]
        return next(filter(self.concerns, own), own[0] if own else None)


class Evidence:
    """The clues of one case, by statement. Of several runs of a statement, the strongest counts for each clue."""

    def __init__(self, case: Case) -> None:
        self.clues: dict[Statement, Clues] = {}
        self.runs: dict[Statement, Run] = {}  # the run of each that is nearest to the write
        self._case, self._values = case, Values(case.trace)
        trace, operation, index = case.trace, case.operation, case.breaking.index
        self._first = operation.first if operation else max(0, index - 20)
        self._last = (operation.last if operation else index + 5) or len(trace.runs)
        self._near = trace.runs[max(self._first, index - _BEFORE) : min(self._last, index + _AFTER)]
        earlier = earlier_operations(trace, operation) if operation else []
        self._good = [call for call in earlier if not any(call.start < at <= (call.end or 0) for at in case.faulty)]
        self._writes = [store for store in trace.writes if store.run and store.run.index < self._last]
        self._own_writes = [store for store in self._writes if case.concerns(store)]
        for finder in (self._of_writes, self._of_flow, self._of_place, self._of_tests, self._of_omissions, self._odd):
            for clue in finder():
                self._add(*clue)
        for clue in list(self._of_rarity()):
            self._add(*clue)

    def _add(self, run: Run, name: str, strength: float, reason: str) -> None:
        statement, index = self._values.statement(run), self._case.breaking.index
        clues = self.clues.setdefault(statement, {})
        if strength > clues.get(name, (0, ""))[0]:
            clues[name] = strength, reason
        if abs(run.index - index) <= abs(self.runs.get(statement, run).index - index):
            self.runs[statement] = run

    def _is_inside(self, run: Run | None) -> bool:
        return run is not None and self._first <= run.index < self._last

    def _of_writes(self) -> Iterator[Clue]:
        case, cause = self._case, self._case.cause
        yield case.breaking, "broke", 1, "made the write that broke the invariant"
        last = {(store.holder, _name(store)): store for store in self._own_writes}
        for store in self._own_writes:
            assert store.run
            if self._is_inside(store.run):
                clue = "wrote later" if store.step > case.step else "wrote"
                yield store.run, clue, 1, f"wrote {_cell_text(store)}, which the invariant reads"
            if last[store.holder, _name(store)] is store:
                yield (
                    store.run,
                    "wrote last",
                    1,
                    f"was the last to write {_cell_text(store)}, which the invariant reads",
                )
        stores = case.trace.cells.get((cause.holder, _name(cause)), []) if cause else []
        before = [store for store in stores if cause and store.time < cause.time][-1:]
        for store in before:
            if store.run and store.run is not case.trace.births.get(store.holder):
                yield store.run, "wrote before", 1, f"wrote {_cell_text(store)} last before it broke"
        names = {name for _, name in (*case.cells, *case.incoming)}
        for run in self._near:
            for store in (store for store in run.stores if store.kind >= FIELD):
                yield run, "same field", store.kind == FIELD and store.key in names, ""
                moved = (store.holder, *values_of(store), *values_of(store, is_new=False))
                is_about = any(value in case.objects for value in moved if type(value) is float)
                yield run, "same object", is_about, "changed an object that is involved, or a link to one"

    def _of_flow(self) -> Iterator[Clue]:
        values, case = self._values, self._case
        starts = {Part(case.breaking, tuple(values.statement(case.breaking).terms)): 1.0} if not case.cause else {}
        latest = {(store.holder, _name(store)): store for store in self._own_writes}
        for store in filter(None, (*list(latest.values())[-50:], case.cause)):
            strength = 1.0 if store is case.cause else 0.8 if self._is_inside(store.run) else 0.3
            if part := part_of(values, store):
                starts[part] = max(strength, starts.get(part, 0))
            for value in list(values_of(store))[:1] if strength > 0.5 else ():
                for hop in way_of(values, store, value).hops[1:30]:
                    words = "made" if hop.kind == "made" else "passed on" if hop.kind == "argument" else "gave"
                    clue = "made" if hop.kind == "made" else "origin"
                    yield hop.run, clue, strength, f"{words} the value that was written to {_cell_text(store)}"
        for run, strength in slice_of(values, starts, with_tests=False).items():
            yield run, "data", strength, "worked out something that the write used"
        for run, strength in slice_of(values, starts, with_tests=True).items():
            is_test = values.statement(run).test is not None
            yield run, "slice", strength, "decided that the write was reached" if is_test else "led to the write"

    def _of_place(self) -> Iterator[Clue]:
        breaking = self._case.breaking
        for distance, call in enumerate(calls_around(breaking), 1):
            if call.caller and self._is_inside(call.caller):
                yield call.caller, "caller", 1 / distance, f"called `{_short(call)}`, in which it broke"
                is_helper = distance == 1 and len(call.runs) <= 4
                yield call.caller, "helper's caller", is_helper, f"called `{_short(call)}`, which only made the write"
        for run in self._near:
            statement, distance = self._values.statement(run), run.index - breaking.index
            yield run, "inside", 1, ""
            yield run, "same call", run.call is breaking.call, ""
            if distance:
                side = "before" if distance < 0 else "after"
                yield run, f"shortly {side}", 1 / math.sqrt(abs(distance)), f"ran shortly {side} the write"
            yield run, "test", statement.test is not None, ""
            yield run, "return", statement.result is not None, ""
            yield run, "stores", any(target.form is not Form.VARIABLE for target, _ in statement.assignments), ""
            yield run, "constructs", run.call.function.name.endswith("__init__"), ""

    def _of_tests(self) -> Iterator[Clue]:
        values, case = self._values, self._case
        names = {name for _, name in (*case.cells, *case.incoming) if name}
        writers = {_short(store.run.call) for store in self._writes if store.run and _name(store) in names}
        for run in self._near:
            statement = values.statement(run)
            for name in sorted(statement.guarded & names)[:1]:
                yield run, "guards", 1, f"decides whether `{name}` is written"
            for name in sorted(statement.guarded & writers)[:1]:
                yield run, "guards", 1, f"decides whether `{name}` is called"
            for term in (part for each in statement.terms for part in each.walk()):
                if term.form is Form.OPERATION and term.name in _ORDERS:
                    left, right = (values.read(side, run, run.time).value for side in term.parts)
                    is_equal = left == right and left is not ABSENT
                    yield run, "boundary", is_equal, f"compared two equal values with `{term.name}`"

    def _of_omissions(self) -> Iterator[Clue]:
        """A write that brings in an object, of which a cell that the invariant reads was not written."""
        case = self._case
        written = {(store.holder, _name(store)) for store in self._own_writes if self._is_inside(store.run)}
        stale: dict[float, list[str]] = {}
        for holder, name in sorted(cell for cell in case.cells if cell[1] and cell not in written):
            stale.setdefault(holder, []).append(name or "")
        for run in self._near:
            for store in (store for store in run.stores if store.kind >= FIELD):
                for role, value in _roles(store):
                    for name in stale.get(value, ()):
                        if share := self._usual(_name(store), role, name):
                            yield run, "left out", share, f"good calls also write `{name}` here; this one did not"
            statement = self._values.statement(run)
            if run.index >= case.breaking.index or any(
                call.last and call.last > case.breaking.index for call in run.calls
            ):
                following = run.call.runs[bisect_left(run.call.runs, run.index, key=lambda each: each.index) + 1 :][:1]
                is_cut = self._values.statement(following[0]).is_handler if following else self._ends_badly(run)
                yield run, "raised", is_cut and not statement.is_handler, "an exception cut the operation short here"

    def _ends_badly(self, run: Run) -> bool:
        return self._values.has_raised(run.call)

    @cached_property
    def _pairs(self) -> tuple[Counter[tuple[str | None, str]], Counter[tuple[str | None, str, str | None]]]:
        """How often good calls wrote a field, by an object's role in that; and which of its fields they wrote too."""
        totals, pairs = Counter[tuple[str | None, str]](), Counter[tuple[str | None, str, str | None]]()
        for call in self._good[-300:]:
            runs = self._case.trace.runs[call.first : call.last]
            stores = [store for run in runs for store in run.stores if store.kind >= FIELD]
            names: dict[float, set[str | None]] = {}
            for store in stores:
                names.setdefault(store.holder, set()).add(_name(store))
            for store in (store for store in stores if store.old is not ABSENT or store.kind != FIELD):
                for role, value in _roles(store):
                    totals[_name(store), role] += 1
                    pairs.update((_name(store), role, name) for name in names.get(value, ()))
        return totals, pairs

    def _usual(self, field: str | None, role: str, other: str) -> float:
        """The share of the good calls' writes to a field that came with one to the other, if most did."""
        totals, pairs = self._pairs
        share = pairs[field, role, other] / (totals[field, role] + 0.5)
        return share if share > 0.5 else 0

    def _odd(self) -> Iterator[Clue]:
        """What correct code seldom does."""
        values = self._values
        for run in self._near:
            statement, fields = values.statement(run), [store for store in run.stores if store.kind == FIELD]
            for target, _ in statement.assignments:
                if target.form is Form.FIELD and not run.calls and statement.test is None:
                    is_idle = all(store.old == store.new for store in fields if store.key == target.name)
                    yield run, "idle", is_idle, f"gave `{target.name}` the value that it already had"
            for store in fields:
                yield run, "self-link", store.new == store.holder, f"made `{store.key}` point to its own object"
                stores = self._case.trace.cells[store.holder, store.key]
                for later in stores[bisect_left(stores, store.time, key=lambda each: each.time) + 1 :][:1]:
                    if later.run and later.run.call is run.call and later.run.site != run.site:
                        yield run, "twice", 1, f"wrote `{store.key}`, which this call then wrote again"
                        yield later.run, "twice", 1, f"wrote `{store.key}` a second time"

    def _of_rarity(self) -> Iterator[Clue]:
        """Each good call is a passing test. So is each earlier run of a line, though less surely."""
        runs, good = self._case.trace.runs, self._good
        in_good = Counter(site for call in good for site in {run.site for run in runs[call.first : call.last]})
        in_all = Counter(run.site for run in runs[: self._last])
        turns = {_turn(pair) for call in self._calls_in(good) for pair in pairwise(call.runs)}
        for call in dict.fromkeys(run.call for run in self._near):
            for pair in pairwise(call.runs):
                is_new = in_good[pair[0].site] > 0 and _turn(pair) not in turns
                yield pair[0], "new way", is_new, "went another way than in any good call"
        for statement, run in list(self.runs.items()):
            count, clues = in_good[run.site], self.clues[statement]
            rarity = (1 - count / len(good)) / math.sqrt(1 + count) if good else 0
            often = f"only {count}" if count else "none"
            words = f"ran in this call and in {often} of the {len(good):,} good ones" if rarity > 0.3 else ""
            if len(good) == 1 and not count:
                words = "ran in this call and not in the one good call"
            is_inside = self._is_inside(run)
            yield run, "rare", rarity * is_inside, words
            yield run, "seldom", 1 / math.sqrt(in_all[run.site] or 1), _seldom_text(in_all[run.site])
            yield run, "outside", not is_inside and (run.call.function.is_main or not count), ""
            yield run, "rare and sliced", rarity * clues.get("slice", (0, ""))[0], ""

    def _calls_in(self, operations: Sequence[Call]) -> set[Call]:
        return {run.call for each in operations for run in self._case.trace.runs[each.first : each.last]}


def _seldom_text(count: int) -> str:
    return f"has run only {counted(count, 'time')}".replace("1 time", "once") if count <= 3 else ""


def _turn(pair: tuple[Run, Run]) -> tuple[int, int]:
    return pair[0].site, pair[1].site


def _name(store: Store) -> str | None:
    return store.key if store.kind in (FIELD, VARIABLE) else None


def _cell_text(store: Store) -> str:
    return f"`{store.key}`" if store.kind == FIELD else "a container"


def _short(call: Call) -> str:
    return call.function.name.rpartition(".")[2]


def _roles(store: Store) -> Iterator[tuple[str, float]]:
    """The objects that take part in a write."""
    sides = (("holder", [store.holder]), ("new", values_of(store)), ("old", values_of(store, is_new=False)))
    return ((role, value) for role, values in sides for value in list(values)[:3] if type(value) is float)
