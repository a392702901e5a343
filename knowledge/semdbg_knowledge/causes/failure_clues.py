"""Clues from exceptions. One that comes after the write may have kept the operation from its next write."""

from __future__ import annotations

import builtins
from collections.abc import Iterator

from semdbg_knowledge.causes.cases import Case, Clue, short_name
from semdbg_knowledge.causes.conditions import evaluated
from semdbg_knowledge.causes.flow import Part, deciding, later_runs, slice_of
from semdbg_knowledge.causes.operations import calls_around
from semdbg_knowledge.states.statements import COMPARISONS, Form, Term, text_of
from semdbg_knowledge.states.traces import ABSENT, Call, Run


def of_exceptions(case: Case) -> Iterator[Clue]:
    values, stack = case.values, calls_around(case.breaking)
    callers = {call.caller.call: call.caller for call in stack if call.caller} | {stack[0]: case.breaking}
    raising = []
    for run in case.near:
        is_later = run.index >= case.breaking.index or run is callers.get(run.call)
        following = later_runs(run)[:1]
        is_cut = values.statement(following[0]).is_handler if following else values.has_raised(run.call)
        if is_later and is_cut and not values.statement(run).is_handler:
            raising.append(run)
    cut = next((run for call in stack for run in raising if run.call is call), None)
    if cut:
        # If the exception is meant, the fault is to write before it. If not, the write may well be innocent.
        is_meant = any(values.statement(run).raises for run in raising)
        yield cut, "cut short", 1, "an exception left the operation here, after the write"
        words = "led to the write, before an exception left the operation"
        yield callers[cut.call], "before a refusal" if is_meant else "before the cut", 1, words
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
    terms, own = _terms(case, run), run.call.runs
    bad = [term.parts[0] for term in terms if _has_no_holder(case, term, run)]
    for each, strength in slice_of(values, {Part(run, tuple(bad or terms)): 1.0}, with_tests=False).items():
        yield each, "fed the crash", strength * (each is not run), "gave a value to the line that failed"
    yield from ((each, "in the crashed call", 1, "") for each in own)
    for distance, each in enumerate(reversed(own[-6:-1]), 1):
        yield each, "before the crash", 1 / distance, "ran just before a line that failed with an exception"
    guard = deciding(values, run)
    if guard:
        yield guard, "let it crash", 1, "let a line run that failed with an exception"
    for each in filter(None, (guard, run)):
        comparisons = (term for term in _terms(case, each) if term.form is Form.OPERATION and term.name in COMPARISONS)
        compared = {text_of(side) for term in comparisons for side in term.parts}
        is_tested = any(text_of(term) in compared for term in bad)
        yield each, "tested the null", is_tested, "tests the value on which the operation then failed"
    yield from _of_unset(case, run, terms)


def _of_unset(case: Case, run: Run, terms: list[Term]) -> Iterator[Clue]:
    """The line that has crashed reads a variable or a field that is not there."""
    values, own = case.values, run.call.runs
    for name in (term.name for term in terms if _is_unset(case, term, run)):
        for distance, each in enumerate(reversed(own[-6:])):
            yield each, "unset", 1 / max(1, distance), f"`{name}` is read here or just after, but was not set"
        for first, *later in run.call.variables.values():
            for store in later:
                if store.run and first.run and store.run.site != first.run.site:
                    yield store.run, "set another", 1, f"set `{store.key}` again, while `{name}` was not set"
    targets = [target for target, _ in values.statement(run).assignments]
    for term in terms:
        is_read = term.form is Form.FIELD and term not in targets and term not in values.callees(run)
        holder = values.read(term.parts[0], run, run.time).value if is_read else None
        if type(holder) is float and values.read(term, run, run.time).value is ABSENT:
            calls = (store.run.call for store in case.trace.writes if store.holder == holder and store.run)
            constructor = next((call for call in calls if short_name(call) == "__init__"), None)
            for each in constructor.runs if constructor else ():
                yield each, "lacks the field", 1, f"sets up an object without `{term.name}`, on which a line failed"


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
    while (callee := _last_callee(chain[-1])) and callee.runs:
        chain.append(callee.runs[-1])
    depth = max(
        (at for at, run in enumerate(chain) if _must_fail(case, run) or values.has_raised(run.call)), default=-1
    )
    if depth < 0:
        return None
    while depth + 1 < len(chain) and _ends_in_its_call(case, chain[depth]):
        depth += 1
    return chain[depth]


def _last_callee(run: Run) -> Call | None:
    """A `with` block is left after the exception has been raised."""
    return next((call for call in reversed(run.calls) if short_name(call) != "__exit__"), None)


def _must_fail(case: Case, run: Run) -> bool:
    terms = _terms(case, run, when_unsure=False)
    return any(_has_no_holder(case, term, run) or _is_unset(case, term, run) for term in terms)


def _ends_in_its_call(case: Case, run: Run) -> bool:
    """Whether nothing in the line can fail once its last callee has returned."""
    statement = case.values.statement(run)
    if statement.raises:
        return False
    outermost = [*statement.others, statement.result, *(value for _, value in statement.assignments)]
    last = [term for term, callee in case.values.callees(run).items() if callee is _last_callee(run)]
    if not last:  # it was called by another name
        last = [term for term in statement.others if term.form is Form.CALL and term.name in run.call.variables]
    return any(term in outermost for term in last) and not _must_fail(case, run)


def _terms(case: Case, run: Run, when_unsure: bool = True) -> list[Term]:
    statement = case.values.statement(run)
    fields = [target for target, _ in statement.assignments if target.form is not Form.VARIABLE]
    return [*(part for term in statement.terms for part in evaluated(case.values, term, run, when_unsure)), *fields]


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
