"""A violation in the terms of a trace, with the views of it that the clues share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from semdbg_knowledge.causes.operations import earlier_operations
from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.traces import FIELD, Call, Run, Store, Trace, Value, values_of

Cell = tuple[float, str | None]  # an object with a field, or with None for its items
Clue = tuple[Run, str, float, str]  # its name, its strength and its reason
_BEFORE, _AFTER = 1500, 500  # runs around the write that are looked at one by one


class Footprint(NamedTuple):
    """What a violation rests on since its `step`: its own `cells`, and those fields of any object that lead to one."""

    step: int
    cells: Collection[Cell]
    incoming: Collection[Cell]

    def concerns(self, store: Store) -> bool:
        name = field_of(store)
        if (store.holder, name) in self.cells:
            return True
        return bool(self.incoming) and any((value, name) in self.incoming for value in moved_by(store))

    @property
    def objects(self) -> set[float]:
        return {holder for holder, _ in (*self.cells, *self.incoming)}


@dataclass
class Case:
    """One violation, which began with the `breaking` run. The `others` are those that the same operation has made.

    `faulty` are the steps at which any violation began, so that their calls do not count as good. `named` are the
    values that the violation itself names: its row, or its focus and its value.
    """

    trace: Trace
    breaking: Run
    own: Footprint
    operation: Call | None = None
    others: Collection[Footprint] = ()
    faulty: Collection[int] = ()
    named: Collection[Value] = ()

    @cached_property
    def values(self) -> Values:
        return Values(self.trace)

    @cached_property
    def cause(self) -> Store | None:
        """The write with which the violation began."""
        return self.cause_of(self.own)

    def cause_of(self, footprint: Footprint) -> Store | None:
        placed = [store for store in self.trace.writes_in(footprint.step, footprint.step) if store.run]
        return next(filter(footprint.concerns, placed), placed[0] if placed else None)

    @cached_property
    def whole(self) -> Footprint:
        """What all the operation's violations rest on."""
        each = (self.own, *self.others)
        cells = {cell for one in each for cell in one.cells}
        return Footprint(self.own.step, cells, {cell for one in each for cell in one.incoming})

    @cached_property
    def objects(self) -> set[float]:
        return self.whole.objects

    @cached_property
    def names(self) -> set[str | None]:
        """The fields that the violations rest on."""
        return {name for _, name in (*self.whole.cells, *self.whole.incoming)}

    @cached_property
    def literals(self) -> set[Value]:
        """The numbers and strings in the fields that this violation rests on."""
        values = (self.values.field(holder, name, self.end_time).value for holder, name in self.own.cells if name)
        return {value for value in values if type(value) in (int, str)}

    @cached_property
    def span(self) -> range:
        """The positions of the operation's runs; without an operation, of those around the write."""
        call, index = self.operation, self.breaking.index
        if call:
            return range(call.first, call.last or len(self.trace.runs))
        done = [run for run in self.trace.runs[index + 1 : index + 5] if run.step < self.trace.step]
        return range(max(0, index - 20), index + 1 + len(done))

    def is_inside(self, run: Run | None) -> bool:
        return run is not None and run.index in self.span

    @cached_property
    def near(self) -> list[Run]:
        index = self.breaking.index
        return self.trace.runs[max(self.span.start, index - _BEFORE) : min(self.span.stop, index + _AFTER)]

    @cached_property
    def end_time(self) -> int:
        """A time at which the runs that are `near` have made their stores."""
        runs, following = self.trace.runs, self.near[-1].index + 1
        return runs[following].time if following < len(runs) else self.trace.time

    @cached_property
    def times(self) -> Counter[int]:
        """How often each site has run, up to the operation's end."""
        return Counter(run.site for run in self.trace.runs[: self.span.stop])

    @cached_property
    def writes(self) -> list[tuple[Run, Store]]:
        """The writes up to the operation's end that the violations rest on, each with its run."""
        stores = filter(self.whole.concerns, self.trace.writes)
        return [(store.run, store) for store in stores if store.run and store.run.index < self.span.stop]

    @cached_property
    def good(self) -> list[Call]:
        earlier = earlier_operations(self.trace, self.operation) if self.operation else []
        faulty = [step for step in self.faulty if self.trace.first_step < step < self.own.step][:100]
        return [call for call in earlier if not any(call.start < step <= (call.end or 0) for step in faulty)]

    @cached_property
    def good_runs(self) -> dict[int, list[Run]]:
        """Those of the good calls, by site."""
        found: dict[int, list[Run]] = {}
        for call in self.good:
            for run in self.runs_of(call):
                found.setdefault(run.site, []).append(run)
        return found

    def runs_of(self, call: Call) -> list[Run]:
        """Its callees' too."""
        return self.trace.runs[call.first : call.last]


def field_of(store: Store) -> str | None:
    return store.key if store.kind == FIELD else None


def references(values: Iterable[Value]) -> list[float]:
    return [value for value in values if type(value) is float]


def moved_by(store: Store) -> list[float]:
    """The objects that a write has put in or taken out."""
    return references((*values_of(store), *values_of(store, is_new=False)))


def writes_of(runs: Iterable[Run]) -> Iterator[tuple[Run, Store]]:
    return ((run, store) for run in runs for store in run.stores if store.kind >= FIELD)


def cell_text(store: Store) -> str:
    return f"`{store.key}`" if store.kind == FIELD else "a container"


def short_name(call: Call) -> str:
    return call.function.name.rpartition(".")[2]
