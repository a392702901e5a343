"""A stretch of a run in detail: each statement that ran, in which call, and what it stored.

A *value* in a trace is a *reference* to an object, which is a float, or else a literal in any hashable form. Integers
and strings are Python's own, and null is None. Only the runtime's `Reader` can turn a value into a node.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.states.statements import Function, Statement

Value = Any
ABSENT: Value = ...  # no value, or none that is known
VARIABLE, ARGUMENT, FIELD, ENTRY, SPLICE = range(5)  # the kinds of store
_NO_OWNERS: Mapping[str, Call] = {}


class Content(NamedTuple):
    """An object as it is at the end of a trace. `items` are those of a sequence, a mapping or a set."""

    cls: str
    fields: Mapping[str, Value]
    items: Sequence[Value] | Mapping[Value, Value] | None = None


class Reader(Protocol):
    """What a trace asks its runtime."""

    def statement(self, site: int) -> Statement: ...

    def content(self, reference: float) -> Content | None: ...

    def node(self, value: Value) -> Node: ...

    def label(self, value: Value) -> str | None:
        """Of an object that the state may no longer be able to name."""

    def value(self, node: Node) -> Value: ...

    def field_name(self, key: str) -> str:
        """A field's name as the user knows it. That differs only for what is no attribute of the object."""

    def cell(self, node: Node, predicate: Iri) -> tuple[Value, str | None]:
        """The object and the field behind a predicate of a node. None stands for a container's items."""


class Call:
    """One activation of a function. It has begun before the trace unless it `is_whole`.

    `start` is the last step before it, and `end` its own last. It has the trace's runs from `first` up to `last`, those
    of its callees included; `runs` are its own.

    A generator or a coroutine is a new call each time that it goes on, with the same `variables`. A closure has
    `owners`: for each variable that it takes from a function around it, the call that keeps that variable's stores.
    """

    __slots__ = (
        "caller",
        "depth",
        "end",
        "first",
        "function",
        "is_waiting",
        "is_whole",
        "last",
        "owners",
        "result",
        "runs",
        "start",
        "variables",
    )

    def __init__(self, function: Function, caller: Run | None, start: int, first: int, is_whole: bool) -> None:
        self.function, self.caller, self.is_whole = function, caller, is_whole
        self.depth: int = caller.call.depth + 1 if caller else 1
        self.start, self.first = start, first
        self.end: int | None = None
        self.last: int | None = None
        self.result: Value = ABSENT  # only where the log has it
        self.runs: list[Run] = []
        self.variables: dict[str, list[Store]] = {}
        self.owners: Mapping[str, Call] = _NO_OWNERS
        self.is_waiting = False  # it has left the stack in the middle of a line, without a result

    @property
    def arguments(self) -> dict[str, Value]:
        firsts = (self.variables[name][0] for name in self.function.parameters if name in self.variables)
        return {store.key: store.new for store in firsts if store.kind == ARGUMENT}


class Run:
    """One execution of a statement, which starts at `step`. `index` is its position in the trace."""

    __slots__ = ("call", "calls", "index", "site", "step", "stores", "time")

    def __init__(self, site: int, call: Call, step: int, index: int, time: int) -> None:
        self.site, self.call, self.step, self.index, self.time = site, call, step, index, time
        self.calls: list[Call] = []
        self.stores: list[Store] = []


class Store(NamedTuple):
    """One change to a variable or an object. A variable's `holder` is its call.

    `time` counts the trace's stores, and `step` is the first that shows the change. An argument is stored by the run
    that calls. A splice replaces the list `old` by the list `new`, at the position `key`.
    """

    time: int
    step: int
    run: Run | None
    kind: int
    holder: Any
    key: Any
    old: Value
    new: Value


class Trace:
    """The steps from `first_step` on. A runtime fills it in, in the order in which things happened."""

    def __init__(self, reader: Reader, first_step: int) -> None:
        self.reader = reader
        self.first_step = self.step = first_step
        self.runs: list[Run] = []
        self.calls: list[Call] = []
        self.writes: list[Store] = []  # to objects
        self.cells: dict[tuple[float, str | None], list[Store]] = {}  # by object and field; None is for the items
        self.births: dict[float, Run] = {}
        self.stack: list[Call] = []  # of the thread that runs
        self.time = 0

    @property
    def current(self) -> Run | None:
        return self.stack[-1].runs[-1] if self.stack and self.stack[-1].runs else None

    def writes_in(self, first: int, last: int) -> list[Store]:
        """Those of these steps, both included."""
        start, end = (bisect_left(self.writes, step, key=lambda store: store.step) for step in (first, last + 1))
        return self.writes[start:end]

    def run_before(self, step: int) -> Run | None:
        """The last that started before the step."""
        position = bisect_left(self.runs, step, key=lambda run: run.step)
        return self.runs[position - 1] if position else None

    def has_yielded(self, call: Call) -> bool:
        """Whether a call has ended with a result, and can go on. One that ends where it has gone on has none."""
        if not call.runs or not self.reader.statement(call.runs[-1].site).yields:
            return False
        return call.is_whole or len(call.runs) > 1 or bool(call.runs[0].calls)

    def enter(self, function: Function, variables: Mapping[str, Value], site: int | None = None) -> None:
        """Begins a call. Given the `site` at which it stands, it has begun earlier and only goes on here."""
        caller = self.current
        call = Call(function, caller, self.step, len(self.runs), is_whole=site is None)
        for name, value in variables.items():
            origin = (caller, ARGUMENT) if site is None else (None, VARIABLE)
            call.variables[name] = [Store(self.time, self.step + 1, *origin, call, name, ABSENT, value)]
        self.time += 1
        if caller:
            caller.calls.append(call)
        self.calls.append(call)
        self.stack.append(call)
        if site is not None:
            self.line(site)

    def leave(self, end: int | None = None) -> None:
        if self.stack:
            call = self.stack.pop()
            call.end, call.last = end or self.step, len(self.runs)

    def line(self, site: int) -> None:
        if self.stack:
            run = Run(site, self.stack[-1], self.step, len(self.runs), self.time)
            self.runs.append(run)
            run.call.runs.append(run)

    def set(self, name: str, value: Value) -> None:
        if run := self.current:
            stores = run.call.owners.get(name, run.call).variables.setdefault(name, [])
            old = stores[-1].new if stores else ABSENT
            stores.append(Store(self.time, self.step + 1, run, VARIABLE, run.call, name, old, value))
            run.stores.append(stores[-1])
            self.time += 1

    def write(self, kind: int, holder: float, key: Any, old: Value, new: Value, is_placed: bool = True) -> None:
        """Unless the write `is_placed`, nobody knows which statement has made it."""
        run = self.current if is_placed else None
        store = Store(self.time, self.step + 1, run, kind, holder, key, old, new)
        self.time += 1
        self.writes.append(store)
        self.cells.setdefault((holder, key if kind == FIELD else None), []).append(store)
        if run:
            run.stores.append(store)

    def create(self, reference: float) -> None:
        if run := self.current:
            self.births[reference] = run


def values_of(store: Store, is_new: bool = True) -> Collection[Value]:
    """What a store has put in, or else what it has taken out."""
    value = store.new if is_new else store.old
    if store.kind == SPLICE:
        return value  # type: ignore[no-any-return]
    return () if value is ABSENT else (value, store.key) if store.kind == ENTRY else (value,)


@runtime_checkable
class Tracing(Protocol):
    """A runtime whose history has every statement and variable."""

    def trace(self, since: int, until: int) -> Trace:
        """The steps from about `since` to `until`. It starts no later, unless history does.

        `until` must not be in the future. The program stays where it is, and must be there whenever the trace is read.
        """
