"""Finds the assignments that gave a field or an item the value that it already had. A log need not have these."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from semdbg_knowledge.causes.arguments import value_of
from semdbg_knowledge.causes.items import Held, Outside, holding
from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.statements import Form, Term
from semdbg_knowledge.states.traces import ABSENT, ENTRY, FIELD, SPLICE, Call, Run, Store, Value


def last_rewrite(values: Values, source: Held | Outside, value: Value, before: int) -> Held | Outside | None:
    """The last such assignment to the source's place, up to the run at the position `before`, or else the source.

    It is None if there is one that may or may not have been carried out.
    """
    runs = values.trace.runs
    if isinstance(source, Held):
        store = source.store
        if store.kind < FIELD:
            return source
        holder, name = store.holder, store.key if store.kind == FIELD else None
        first = store.run.index + 1 if store.run else bisect_left(runs, store.step, key=lambda run: run.step)
    elif isinstance(source.holder, Call):
        return source
    else:
        holder, name, first = source.holder, source.name, 0
    for run in reversed(runs[first:before]):
        for target, term in _assignments(values, run, holder, name):
            if not _has_ended(values, run, before) or value_of(values, term, run, run.time) not in (value, ABSENT):
                continue
            key = name or value_of(values, target.parts[-1], run, run.time)
            if name is None and source not in holding(values, holder, key, value, run.time):
                continue
            if values.statement(run).test or key is ABSENT:
                return None
            return Held(_store(values, run, holder, key, value, is_field=name is not None))
    return source


def _assignments(values: Values, run: Run, holder: float, name: str | None) -> Iterator[tuple[Term, Term]]:
    """Those of a run to a field of the holder, or without a name to its items."""
    for target, term in values.statement(run).assignments:
        if target.form is Form.VARIABLE:
            is_global = target.name == name and name not in run.call.variables and run.call.function.scope == holder
            is_to_it = is_global and not run.call.function.is_class_body
        elif target.form is Form.ITEM if name is None else target.form is Form.FIELD and target.name == name:
            is_stored = target not in values.callees(run)
            is_to_it = is_stored and value_of(values, target.parts[0], run, run.time) == holder
        else:
            is_to_it = False
        if is_to_it:
            yield target, term


def _has_ended(values: Values, run: Run, before: int) -> bool:
    """Whether a run has come to its end without an exception."""
    call = run.call
    following = bisect_left(call.runs, run.index, key=lambda each: each.index) + 1
    if following < len(call.runs):
        return call.runs[following].index <= before and not values.statement(call.runs[following]).is_handler
    return call.last is not None and call.last <= before and not call.is_waiting and not values.has_raised(call)


def _store(values: Values, run: Run, holder: float, key: Value, value: Value, is_field: bool) -> Store:
    """The store that the log would have had."""
    content = values.trace.reader.content(holder)
    is_sequence = content is not None and isinstance(content.items, Sequence)
    kind, stored = (FIELD, value) if is_field else (SPLICE, [value]) if is_sequence else (ENTRY, value)
    return Store(run.time, run.step + 1, run, kind, holder, key, stored, stored)
