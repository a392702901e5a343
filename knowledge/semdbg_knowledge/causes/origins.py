"""The way by which a value has come: back through variables, arguments, returns and fields, to where it was made."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from semdbg_knowledge.causes.flow import assignment_of
from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.statements import Form, Term
from semdbg_knowledge.states.traces import ABSENT, ARGUMENT, FIELD, VARIABLE, Call, Run, Store, Value

_LONGEST = 10_000
_KINDS = {VARIABLE: "variable", ARGUMENT: "argument", FIELD: "field"}


class Hop(NamedTuple):
    """One place on a value's way. `kind` says how it was held there, and `name` under what name.

    That is as a `variable`, an `argument`, a `field` or an `item` of the `holder`, or a `return`. The last hop says
    that it was `made` there, or that the way is `unknown` from there on.
    """

    kind: str
    run: Run
    step: int
    name: str = ""
    holder: Value = ABSENT


class Outside(NamedTuple):
    """Where a value was before the trace began: in a variable of a call, a field of an object, or a container."""

    holder: Call | float
    name: str | None


class Way(NamedTuple):
    """The hops that the trace has, latest first."""

    hops: list[Hop]
    outside: Outside | None = None


_Source = (
    Store | Outside | tuple[Term, Run] | Run | None
)  # the third is what a callee returns, the fourth makes the value


def way_of(values: Values, store: Store, value: Value) -> Way:
    """How the value has come to that store."""
    hops: list[Hop] = []
    source: _Source = store
    while source is not None and not isinstance(source, Outside | Run) and len(hops) < _LONGEST:
        if isinstance(source, Store):
            run = source.run
            if run is None:
                if source.kind == VARIABLE or not hops:
                    return Way(hops, Outside(source.holder, source.key) if source.kind == VARIABLE else None)
                break
            is_variable = source.kind <= ARGUMENT or source.holder == run.call.function.scope
            kind = "variable" if is_variable and source.kind == FIELD else _KINDS.get(source.kind, "item")
            name = source.key if source.kind <= FIELD else ""
            hops.append(Hop(kind, run, source.step, name, ABSENT if is_variable else source.holder))
            source = _behind(values, source, run, value)
        else:
            term, run = source
            hops.append(Hop("return", run, run.step + 1, run.call.function.name))
            source = next(_sources(values, term, run, run.time, value, is_sure=True), None)
    if isinstance(source, Outside):
        return Way(hops, source)
    # An object may have come through code that is not recorded, so its birth counts for more than the text.
    made = values.trace.births.get(value) if type(value) is float else source
    if not isinstance(made, Run):
        return Way([*hops, hops[-1]._replace(kind="unknown", name="", holder=ABSENT)])
    while made.call.function.name.endswith(".__init__") and made.call.caller and _is_own(made.call, value):
        made = made.call.caller
    return Way([*hops, Hop("made", made, made.step + 1)])


def _is_own(call: Call, value: Value) -> bool:
    return type(value) is float and call.arguments.get(call.function.receiver or "") == value


def _behind(values: Values, store: Store, run: Run, value: Value) -> _Source:
    """A line can hold several statements, so a value that was not there at its start is looked for at the store."""
    assignment = assignment_of(values, store)
    terms = [assignment[1]] if assignment else [part for term in values.statement(run).terms for part in _inputs(term)]
    found = (
        source
        for time in (run.time, store.time)
        for term in terms
        for source in _sources(values, term, run, time, value, is_sure=assignment is not None)
    )
    return next(found, None)


def _inputs(term: Term) -> list[Term]:
    """The term, and what it hands to its calls and its new objects. One of these has been stored."""
    return [term, *(each for part in term.walk() if part.form in (Form.CALL, Form.DISPLAY) for each in part.parts)]


def _sources(values: Values, term: Term, run: Run, time: int, value: Value, is_sure: bool) -> Iterator[_Source]:
    """Where a term may have taken the value from. If it `is_sure`, the term is known to have had that value."""
    read, callee = values.read(term, run, time), values.callees(run).get(term)
    fits = read.value == value or (read.value is ABSENT and is_sure)
    if callee:
        returning = values.returning(callee)
        yield from [returning] if returning and fits else ()
    elif term.form in (Form.CHOICE, Form.DISPLAY):
        known = [part for part in term.parts if values.read(part, run, time).value == value]
        unknown = [part for part in term.parts if values.read(part, run, time).value is ABSENT]
        for part in known or (unknown if is_sure and term.form is Form.CHOICE else ()):
            yield from _sources(values, part, run, time, value, is_sure)
    elif read.value == value and term.form in (Form.VARIABLE, Form.FIELD, Form.ITEM):
        yield read.store or _outside(values, term, run, time)
    elif fits and term.parts and term.form in (Form.ITEM, Form.CALL):  # taken from a container, as by `pop`
        yield from _taken(values, term, run, time, value)
        is_computed = term.form is Form.CALL or term.parts[0].form in (Form.CALL, Form.OPERATION)
        yield from [run] if is_computed else ()
    elif fits and term.form in (Form.CONSTANT, Form.OPERATION):
        yield run


def _outside(values: Values, term: Term, run: Run, time: int) -> Outside | None:
    if term.form is Form.VARIABLE:
        scope = run.call.function.scope
        return None if scope is None else Outside(scope, term.name)
    return Outside(values.read(term.parts[0], run, time).value, term.name if term.form is Form.FIELD else None)


def _taken(values: Values, term: Term, run: Run, time: int, value: Value) -> Iterator[_Source]:
    """A number that a function gives is taken to be new, unless that is a method of a container that has it."""
    for part in term.parts if type(value) is float else term.parts[:1]:
        if callee := values.callees(run).get(part):  # its result is unpacked
            yield from filter(None, [values.returning(callee)])
        elif store := values.last_change(values.read(part, run, time).value, time, value):
            yield store
        elif part.form in (Form.CALL, Form.ITEM):
            yield from _taken(values, part, run, time, value)
