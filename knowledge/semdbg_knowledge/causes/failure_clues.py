"""Clues from exceptions. One that comes after the write may have kept the operation from its next write."""

from __future__ import annotations

import builtins
from collections.abc import Iterator

from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.causes.flow import Part, next_run, slice_of
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.states.statements import Form, Term
from semdbg_knowledge.states.traces import ABSENT, Run


def of_exceptions(case: Case) -> Iterator[Clue]:
    values, stack = case.values, calls_around(case.breaking)
    callers = {call.caller.call: call.caller for call in stack if call.caller} | {stack[0]: case.breaking}
    raising = []
    for run in case.near:
        is_later = run.index >= case.breaking.index or run is callers.get(run.call)
        following = next_run(run)
        is_cut = values.statement(following).is_handler if following else values.has_raised(run.call)
        if is_later and is_cut and not values.statement(run).is_handler:
            raising.append(run)
    cut = next((run for call in stack for run in raising if run.call is call), None)
    if cut:
        yield cut, "cut short", 1, "an exception left the operation here, after the write"
        yield callers[cut.call], "before the cut", 1, "led to the write, before an exception left the operation"
    for run in raising:
        if not any(call.runs and call.runs[-1] in raising for call in run.calls) and not values.statement(run).raises:
            yield run, "failed", 1, "failed with an exception"
            starts = {Part(run, tuple(values.statement(run).terms)): 1.0}
            for each, strength in slice_of(values, starts, with_tests=True).items():
                yield each, "fed a failure", strength, "led to a line that failed with an exception"


def of_crash(case: Case) -> Iterator[Clue]:
    """The operation has ended in an exception that no line of it raises on purpose."""
    values, run = case.values, _crashing(case)
    if run is None or values.statement(run).raises:
        return
    yield run, "crashed", 1, "failed with an exception"
    terms = _terms(case, run)
    bad = [term.parts[0] for term in terms if _has_no_holder(case, term, run)]
    for each, strength in slice_of(values, {Part(run, tuple(bad or terms)): 1.0}, with_tests=False).items():
        words = "gave a value to the line that failed with an exception"
        yield each, "fed the fault" if bad else "fed the crash", strength * (each is not run), words
    for each, strength in slice_of(values, {Part(run, tuple(bad or terms)): 1.0}, with_tests=True).items():
        is_test = values.statement(each).test is not None and each is not run
        yield each, "let it crash", strength * is_test, "let a line run that failed with an exception"
    own = run.call.runs
    for distance, each in enumerate(reversed(own[-6:-1]), 1):
        yield each, "before the crash", 1 / distance, "ran just before a line that failed with an exception"
    for name in (term.name for term in terms if _is_unset(case, term, run)):
        for distance, each in enumerate(reversed(own[-6:])):
            yield each, "unset", 1 / max(1, distance), f"`{name}` is read here or just after, but was not set"


def _crashing(case: Case) -> Run | None:
    """The run that has raised. The log does not say, so this is the deepest that was cut short or must fail."""
    values, call = case.values, case.operation
    if call is None or not call.runs:
        return None
    caller = call.caller
    has_ended_caller = caller is not None and caller is caller.call.runs[-1] and values.has_raised(caller.call)
    if not has_ended_caller and not values.has_raised(call):
        return None
    chain = [call.runs[-1]]
    while (run := chain[-1]).calls and run.calls[-1].runs:
        chain.append(run.calls[-1].runs[-1])
    for run in reversed(chain):
        is_faulty = any(_has_no_holder(case, term, run) or _is_unset(case, term, run) for term in _terms(case, run))
        if is_faulty or values.has_raised(run.call):
            return run
    return None


def _terms(case: Case, run: Run) -> list[Term]:
    statement = case.values.statement(run)
    fields = [target for target, _ in statement.assignments if target.form is not Form.VARIABLE]
    return [*(part for term in statement.terms for part in term.walk()), *fields]


def _has_no_holder(case: Case, term: Term, run: Run) -> bool:
    """Whether the term asks for a field or an item of null, or of a number."""
    if term.form not in (Form.FIELD, Form.ITEM, Form.CALL) or not term.parts:
        return False
    holder = case.values.read(term.parts[0], run, run.time).value
    return holder is None or (type(holder) is int and term.form is not Form.CALL)


def _is_unset(case: Case, term: Term, run: Run) -> bool:
    if term.form is not Form.VARIABLE or hasattr(builtins, term.name):
        return False
    is_bound_here = any(target.name == term.name for target, _ in case.values.statement(run).assignments)
    return not is_bound_here and case.values.read(term, run, run.time).value is ABSENT
