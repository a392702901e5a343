"""What a store depends on: the stores and returns whose values it used, and the tests that let it run."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.statements import NOTHING, Form, Term
from semdbg_knowledge.states.traces import ABSENT, ARGUMENT, FIELD, VARIABLE, Run, Store

_DATA, _CONTROL = 0.85, 0.75  # the share of a strength that each link passes on
_WEAKEST, _MOST = 0.1, 1500  # of the strengths in a slice, and of its parts
_LOOKED_AT = 200  # runs of one call, before or after some run


class Part(NamedTuple):
    """Some of the terms of one run."""

    run: Run
    terms: tuple[Term, ...]


def assignment_of(values: Values, store: Store) -> tuple[Term, Term] | None:
    """The target and the value in the text that have made a store, if it is not some callee's doing."""
    run = store.run
    if run is None:
        return None
    if store.kind == ARGUMENT:
        term = _argument(values, store, run)
        return (NOTHING, term) if term else None
    is_global = store.holder == run.call.function.scope
    form = Form.VARIABLE if store.kind == VARIABLE or is_global else Form.FIELD if store.kind == FIELD else Form.ITEM
    fitting = [
        (target, value)
        for target, value in values.statement(run).assignments
        if target.form is form and (form is Form.ITEM or target.name == store.key)
    ]
    if form is not Form.VARIABLE:
        holders = [values.read(target.parts[0], run, run.time).value for target, _ in fitting]
        fitting = [
            each for wanted in (store.holder, ABSENT) for each, at in zip(fitting, holders, strict=True) if at == wanted
        ]
    return next(iter(fitting), None)


def _argument(values: Values, store: Store, run: Run) -> Term | None:
    function = store.holder.function
    call = next((term for term, callee in values.callees(run).items() if callee is store.holder), None)
    if call is None or store.key not in function.parameters:
        return None
    assigned = (value for target, value in values.statement(run).assignments if target is call)
    if store.key == function.parameters[-1] and (value := next(assigned, None)):  # the callee is a setter
        return value
    if store.key in call.keywords:
        return call.parts[call.keywords.index(store.key) - len(call.keywords)]
    position = function.parameters.index(store.key)
    positional = call.parts[: len(call.parts) - len(call.keywords)]
    for offset in (0, 1) if function.receiver else (1, 0):  # `Base.add(self, x)` gives its receiver as an argument
        term = positional[position + offset] if position + offset < len(positional) else NOTHING
        if term is not NOTHING and values.read(term, run, run.time).value in (store.new, ABSENT):
            return term
    return None


def part_of(values: Values, store: Store) -> Part | None:
    if store.run is None:
        return None
    assignment = assignment_of(values, store)
    terms = (assignment[1], *assignment[0].parts) if assignment else tuple(values.statement(store.run).terms)
    return Part(store.run, terms)


def deciding(values: Values, run: Run) -> Run | None:
    """The last test before a run that could have kept it from running."""
    guards, runs = values.statement(run).guards, run.call.runs
    position = _position(run)
    earlier = reversed(runs[max(0, position - _LOOKED_AT) : position] if guards else ())
    return next((each for each in earlier if values.statement(each) in guards), None)


def _used(values: Values, part: Part) -> Iterator[Part]:
    run, pending = part.run, list(part.terms)
    for term in pending:
        callee = values.callees(run).get(term)
        if callee and (returning := values.returning(callee)):
            yield Part(returning[1], (returning[0],))
            continue
        pending += term.parts
        stores = [values.read(term, run, run.time).store] if term.form in (Form.VARIABLE, Form.FIELD, Form.ITEM) else []
        if term.form in (Form.CALL, Form.ITEM) and not any(stores):  # it may have read any item of a container
            stores = [values.last_change(values.read(each, run, run.time).value, run.time) for each in term.parts]
        yield from filter(None, (part_of(values, store) for store in stores if store))


def slice_of(values: Values, starts: Mapping[Part, float], with_tests: bool) -> dict[Run, float]:
    """The runs that the starts depend on, each with a strength that falls with its distance from them."""
    order, found, seen = count(), dict[Run, float](), set[Part]()
    pending = [(-strength, next(order), part) for part, strength in starts.items()]
    heapq.heapify(pending)
    while pending and len(seen) < _MOST:
        negated, _, part = heapq.heappop(pending)
        if part in seen or -negated < _WEAKEST:
            continue
        seen.add(part)
        found.setdefault(part.run, -negated)
        for used in _used(values, part):
            heapq.heappush(pending, (negated * _DATA, next(order), used))
        if with_tests:
            guard = deciding(values, part.run)
            test = values.statement(guard).test if guard else None
            if cause := guard or part.run.call.caller:
                heapq.heappush(pending, (negated * _CONTROL, next(order), Part(cause, (test,) if test else ())))
    return found


def later_runs(run: Run) -> list[Run]:
    """The next ones in its own call."""
    position = _position(run) + 1
    return run.call.runs[position : position + _LOOKED_AT]


def neighbours(run: Run) -> list[Run]:
    """The one before it and the one after it, in its own call."""
    position = _position(run)
    return [each for each in run.call.runs[max(0, position - 1) : position + 2] if each is not run]


def _position(run: Run) -> int:
    return bisect_left(run.call.runs, run.index, key=lambda each: each.index)
