"""Adds to a violation's blame the call that failed, the origin of the value, and the suspects. See `causes/`.

It traces a stretch of steps around the cause. The program goes back only if the failing call has written to the
violation's cells before, to see whether the violation was there at the call's start.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from semdbg_knowledge.causes.cases import Case, Footprint
from semdbg_knowledge.causes.items import Outside
from semdbg_knowledge.causes.operations import operation_of
from semdbg_knowledge.causes.origins import Hop, way_at_end, way_of
from semdbg_knowledge.causes.ranking import Suspect, suspects_of
from semdbg_knowledge.causes.values import Read, Values
from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import Diagnostic, UnknownPastError, counted
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.excursions import standing_at
from semdbg_knowledge.states.runtime import Runtime
from semdbg_knowledge.states.traces import ABSENT, Call, Store, Trace, Tracing, Value, values_of
from semdbg_knowledge.watches.blame import Blame, blame
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Bindings, Watch, findings_of

_BEFORE, _AFTER = 40_000, 10_000  # steps around the cause that are traced
_FREE_STEPS, _SHARE = 150_000, 0.1  # that may be traced for one watch: in any case, and of the history's
_MOST_RANKED = 10  # causes whose suspects are worked out, if each is at another line
_MOST_POOLED = 20  # violations of one call
_MOST_EARLIER = 8  # calls that are passed over because they began with the violation there
_MOST_STRETCHES = 2  # further ones that are traced for a violation's origin


class Named(NamedTuple):
    """A value, with its label at the time: the object may be gone by now."""

    node: Node
    text: str


@dataclass(frozen=True)
class Operation:
    """The outermost call into the data structure's code that began without the violation, and ended with it.

    `start` is the step before it. That and the `arguments` are None if it began before the traced steps, and `end` is
    None if it has not ended within them.
    """

    method: str
    place: Place  # of the statement that made the call
    arguments: Mapping[str, Named] | None
    start: int | None
    end: int | None
    has_raised: bool = False


class Link(NamedTuple):
    """One place on a value's way. See `Hop`; at the end of what is known, the `kind` is `earlier`."""

    kind: str
    name: str
    holder: Named | None
    place: Place | None
    method: str | None
    step: int


@dataclass(frozen=True)
class Diagnosis:
    """What can be said of a violation beyond its blame. `origin` is the way of `value`, latest first."""

    call: Operation | None = None
    value: Named | None = None
    origin: Sequence[Link] = ()
    suspects: Sequence[Suspect] = ()


class Patient(NamedTuple):
    """A finding that holds now, with its watch and its blame."""

    watch: Watch
    bindings: Bindings
    finding: Finding
    blame: Blame


class Diagnostician:
    """Diagnoses the violations of one state. Those that one call has made are evidence for each other."""

    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, patients: Sequence[Patient]) -> None:
        self._evaluator, self._runtime = evaluator, runtime
        self._by_step: dict[int, list[Patient]] = {}
        for patient in patients:
            if patient.blame.since and not patient.blame.since.is_edit:
                self._by_step.setdefault(patient.blame.since.step, []).append(patient)
        self._steps = sorted(self._by_step)
        self._present = runtime.step
        self._trace: Trace | None = None
        self._allowance = _FREE_STEPS + _SHARE * (runtime.step - runtime.first_step)
        self._suspects: dict[tuple[int, int | None], Sequence[Suspect]] = {}  # by the sites of a write and its caller

    def diagnose(self) -> tuple[dict[Finding, Diagnosis], list[Diagnostic]]:
        """The findings that began at one step have one diagnosis, and those that began at one line the same suspects.

        The earliest causes are taken first, for as long as the steps last that may be traced.
        """
        found, left = dict[Finding, Diagnosis](), 0
        with self._runtime.unsteady():
            for step, patients in sorted(self._by_step.items()):
                if self._allowance > 0 or self._has_traced(step):
                    found |= dict.fromkeys((each.finding for each in patients), self._diagnosis(patients[0]))
                else:
                    left += len(patients)
        message = f"the call and the suspects were not sought for {counted(left, 'violation')}, after the earliest ones"
        return found, [Diagnostic(message)] if left else []

    def _has_traced(self, step: int) -> bool:
        trace = self._trace
        return trace is not None and trace.first_step < step and min(self._present, step + _AFTER // 2) <= trace.step

    def _diagnosis(self, patient: Patient) -> Diagnosis:
        case = self._case(patient.blame)
        for _ in range(_MOST_EARLIER):
            earlier = self._earlier_cause(patient, case) if case else None
            if earlier is None:
                break
            case = self._case(earlier)
        if case is None:
            return Diagnosis()
        call = self._operation(case.trace, case.operation) if case.operation else None
        finding, named = patient.finding, patient.finding.value
        case.named = {
            case.trace.reader.value(node) for node in (finding.focus, named, *finding.row) if node is not None
        }
        suspects = self._suspects_of(case)
        store, value = _offending(case, ABSENT if named is None else case.trace.reader.value(named))
        if store is None:
            return Diagnosis(call, suspects=suspects)
        stretches = _MOST_STRETCHES if case.own.step <= self._steps[0] else 0
        origin = origin_links(self._evaluator, self._runtime, case.trace, store, value, stretches)
        return Diagnosis(call, _named(self._evaluator, case.trace, value), origin, suspects)

    def _suspects_of(self, case: Case) -> Sequence[Suspect]:
        caller, call, step = case.breaking.call.caller, case.operation, case.own.step
        sites = case.breaking.site, caller.site if caller else None
        if sites not in self._suspects and len(self._suspects) < _MOST_RANKED:
            first, last = (call.start + 1, call.end or case.trace.step) if call else (step, step)
            others = (each for at in self._steps if first <= at <= last for each in self._by_step[at])
            case.others = [_footprint(case.trace, each.blame) for each in islice(others, _MOST_POOLED)]
            self._suspects[sites] = suspects_of(case)
        return self._suspects.get(sites, ())

    def _case(self, cause: Blame) -> Case | None:
        assert cause.since and isinstance(self._runtime, Tracing)
        step, trace = cause.since.step, self._trace
        if trace is None or not self._has_traced(step):
            before, after = (_AFTER, _BEFORE) if trace and trace.step < step + _AFTER else (_BEFORE, _AFTER)
            trace = self._trace = self._runtime.trace(step - before, min(self._present, step + after))
            self._allowance -= trace.step - trace.first_step
        self._evaluator.budget.check()
        stored = next((store.run for store in trace.writes_in(step, step) if store.run), None)
        run = stored or trace.run_before(step)
        if run is None:
            return None
        case = Case(trace, run, _footprint(trace, cause), faulty=self._steps)
        case.operation = operation_of(trace, run, case.own.objects | ({case.cause.holder} if case.cause else set()))
        return case

    def _earlier_cause(self, patient: Patient, case: Case) -> Blame | None:
        """The finding's cause at the start of the operation, if that has only mended it and brought it back."""
        call, (watch, bindings, finding, _) = case.operation, patient
        if call is None or not any(map(case.own.concerns, case.trace.writes_in(call.start + 1, case.own.step - 1))):
            return None
        evaluator, runtime = self._evaluator, self._runtime
        with standing_at(runtime, call.start):
            try:
                if finding not in findings_of(evaluator.bound_watch(watch, bindings)):
                    return None
            except UnknownPastError:
                return None
            cause = blame(evaluator, runtime, watch, bindings, [finding])[0].get(finding)
        return cause if cause and cause.since else None

    def _operation(self, trace: Trace, call: Call) -> Operation:
        place = trace.reader.statement(call.caller.site).place if call.caller else call.function.place
        arguments = {name: _named(self._evaluator, trace, value) for name, value in call.arguments.items()}
        given, start = (arguments, call.start) if call.is_whole else (None, None)
        return Operation(call.function.name, place, given, start, call.end, Values(trace).has_raised(call))


def _footprint(trace: Trace, cause: Blame) -> Footprint:
    assert cause.since
    cells = [(trace.reader.cell(cell.node, cell.predicate), cell.backwards) for cell in cause.cells]
    own, incoming = ({cell for cell, way in cells if way is back and type(cell[0]) is float} for back in (False, True))
    return Footprint(cause.since.step, own, incoming)


def _offending(case: Case, value: Value) -> tuple[Store | None, Value]:
    """The value that the finding names, with the last write that brought it in; or else that of the breaking write."""
    start = case.operation.start if case.operation else case.own.step - 1
    for store in reversed(case.trace.writes_in(start + 1, case.own.step + 100) if value is not ABSENT else ()):
        if value in values_of(store) and case.own.concerns(store):
            return store, value
    written = values_of(case.cause) if case.cause else ()
    return (case.cause, next(iter(written))) if written else (None, ABSENT)


def _named(evaluator: WatchEvaluator, trace: Trace, value: Value) -> Named:
    return Named(
        trace.reader.node(value), trace.reader.label(value) or evaluator.display.short(trace.reader.node(value))
    )


def origin_links(
    evaluator: WatchEvaluator, runtime: Runtime, trace: Trace, start: Store | Outside, value: Value, stretches: int
) -> list[Link]:
    """The way of a value, from the trace on through so many earlier stretches."""
    assert isinstance(runtime, Tracing)
    links: list[Link] = []
    way = way_at_end(Values(trace), start, value) if isinstance(start, Outside) else way_of(Values(trace), start, value)
    with runtime.unsteady():
        while True:
            links += (_link(evaluator, trace, hop) for hop in way.hops)
            if way.outside is None:
                return links
            if not stretches or trace.first_step <= runtime.first_step:
                return [*links, Link("earlier", "", None, None, None, trace.first_step)]
            evaluator.budget.check()
            trace, stretches = runtime.trace(trace.first_step - _BEFORE, trace.first_step), stretches - 1
            way = way_at_end(Values(trace), way.outside, value)


def _link(evaluator: WatchEvaluator, trace: Trace, hop: Hop) -> Link:
    if hop.run is None:
        return Link(hop.kind, "", None, None, None, hop.step)
    holder = None if hop.holder is ABSENT else _named(evaluator, trace, hop.holder)
    name, place = trace.reader.field_name(hop.name), trace.reader.statement(hop.run.site).place
    return Link(hop.kind, name, holder, place, hop.run.call.function.name, hop.step)


def origin_of(
    evaluator: WatchEvaluator, runtime: Runtime, holder: Node | int, name: str
) -> tuple[Named, list[Link]] | None:
    """The present value of a field, or of a variable of the frame at a depth, with its way. None if it has no value.

    The value is the runtime's. If the trace ends with another, as after an edit, the way is unknown.
    """
    assert isinstance(runtime, Tracing)
    trace = runtime.trace(runtime.step - _BEFORE, runtime.step)
    values, reader = Values(trace), trace.reader
    if isinstance(holder, int):
        present = dict(runtime.variables(holder)).get(name)
        calls = trace.stack[holder - 1 : holder] or [call for call in trace.calls if call.depth == holder][-1:]
        read = values.variable(calls[0], name, trace.time) if calls else Read()
        is_local = bool(calls) and (name in calls[0].variables or name in calls[0].owners)
        keeper = calls[0] if is_local else calls[0].function.scope if calls else None
    else:
        keeper = reader.value(holder)
        content = reader.content(keeper) if type(keeper) is float else None
        stored = content.fields.get(name, ABSENT) if content else ABSENT
        present = None if stored is ABSENT else reader.node(stored)
        read = values.field(keeper, name, trace.time)
    if present is None:
        return None
    if keeper is None or read.value is ABSENT or reader.node(read.value) != present:
        return Named(present, evaluator.display.short(present)), [Link("unknown", "", None, None, None, runtime.step)]
    links = origin_links(evaluator, runtime, trace, Outside(keeper, name), read.value, runtime.step // _BEFORE + 1)
    return _named(evaluator, trace, read.value), links
