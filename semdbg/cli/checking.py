"""The work of `check`: test the invariants on a run or a data file, and print the report."""

from __future__ import annotations

import json
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from semdbg.cli.jobs import Given, Job, watch_source
from semdbg.targets import Target
from semdbg_debugger import log
from semdbg_debugger.checking import check_run
from semdbg_debugger.output.json_forms import report_json
from semdbg_debugger.output.report_text import report_lines
from semdbg_debugger.output.text import failure_text
from semdbg_knowledge.rdf.writing import as_turtle
from semdbg_knowledge.source.errors import (
    FOUND,
    INTERRUPTED,
    PROGRAM_FAILED,
    CancelledError,
    Code,
    Diagnostic,
    InputError,
    LimitError,
    SemdbgError,
    exit_status,
    incomplete,
)
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.runtime import Pausable
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, examine


def check_target(
    target: Target,
    given: Given,
    never: Sequence[str],
    at: Sequence[str],
    form: str,
    is_verbose: bool = False,
    infers: bool = False,
) -> int:
    job = Job(target, given, keeps_history=True, is_verbose=is_verbose)
    evaluator, terminal = job.evaluator, job.terminal

    def work() -> int:
        sources = list(map(watch_source, never))

        def watches_of(evaluator: WatchEvaluator) -> list[Watch]:
            return [*evaluator.invariants(), *map(evaluator.parse, sources)]

        watches = watches_of(evaluator)
        if not infers:
            require_invariants(job, never)
        if not evaluator.names_can_grow:
            refusal = _refusal(job, watches)
            if refusal and job.runtime and any(each.code is Code.UNKNOWN_NAME for each in terminal.warnings.values()):
                if form != "text":
                    _print_report(job, Report(), sources, None, form)
                raise refusal  # a misspelt name is not worth a run
        with log.timed("cli", "running and checking"), _pausing_on_interrupt(job):
            is_run = job.runtime or at or infers
            report = (
                check_run(job.session.control, watches, at, watches_of, infers=infers)
                if is_run
                else examine(evaluator, watches)
            )
        terminal.warn_all(report.warnings)
        refusal = None
        failure = job.runtime.failure if job.runtime else None
        if failure and report.failed_tests and failure.message.startswith("SystemExit"):
            failure = None  # that is only the runner's way to say that tests have failed
        job.note_failed_test()
        if failure:
            terminal.report(failure, job.runtime)
            is_vacuous = any(warning.vacuous for warning in terminal.warnings.values())
            report.is_interrupted |= bool(evaluator.state.schema.caveat) or is_vacuous
        elif not report.violations and not report.is_interrupted and not report.failed_tests:
            terminal.warn_all(evaluator.unseen(watches))
            refusal = _refusal(job, watches)
        with log.timed("cli", "printing"):
            error = failure_text(job.runtime) if job.runtime and failure else None
            _print_report(job, report, sources, error, form)
        if refusal:
            raise refusal
        if report.violations:
            return FOUND
        if report.is_interrupted and not failure:
            return INTERRUPTED
        if failure:
            return exit_status(failure)
        return PROGRAM_FAILED if report.failed_tests else 0

    return job.do(work)


@contextmanager
def _pausing_on_interrupt(job: Job) -> Iterator[None]:
    """For a Python program, the first Ctrl-C only ends the run, so that there is a verdict. A second ends semdbg."""
    if not isinstance(job.runtime, Pausable) or threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupts: list[bool] = []

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        signal.signal(signal.SIGINT, before)

    def pulse() -> None:
        job.terminal.pulse()
        if interrupts and job.runtime and job.runtime.is_steady:
            interrupts.clear()
            raise CancelledError

    before, job.budget.pulse = signal.signal(signal.SIGINT, interrupt), pulse
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def require_invariants(job: Job, never: Sequence[str]) -> None:
    evaluator, spec = job.evaluator, job.evaluator.spec
    job.terminal.warn_all(spec.unloaded_shapes)
    has_axioms = spec.invariants if evaluator.settings.reasoner == "closed" else spec.ontologies
    if not (spec.shapes.roots or spec.hints or has_axioms or never):
        problem = "there is nothing to check: name shapes with --shapes, or a watch with --never"
        if evaluator.state.schema.hints:
            problem += "; --types and --infer need neither"
        if not evaluator.settings.lenient and (job.runtime or not spec.shapes.documents):
            raise InputError(problem)
        job.terminal.warn(Diagnostic(problem))


def require_not_vacuous(job: Job, watches: Sequence[Watch]) -> None:
    """A check must not pass because it tested nothing, or only a part."""
    if refusal := _refusal(job, watches):
        raise refusal


def _refusal(job: Job, watches: Sequence[Watch]) -> SemdbgError | None:
    """Prints the watches' warnings. Gives the error to end with, if any warning so far makes the check incomplete."""
    evaluator, terminal = job.evaluator, job.terminal
    terminal.warn_all(warning for watch in watches for warning in evaluator.warnings(watch))
    if evaluator.spec.hints and not evaluator.spec.shapes.roots and len(watches) == 1:
        message = "no state that was checked had an object with a type hint that can be checked"
        terminal.warn(Diagnostic(f"{message}; try --at on-return, or --record for an installed package", vacuous=True))
    if evaluator.settings.lenient:
        return None
    if evaluator.state.schema.caveat:
        return LimitError("only a part of the state was checked")
    if incomplete(terminal.warnings.values()):
        return InputError("the check could pass without testing anything; mend the warnings above, or pass --lenient")
    return None


def _print_report(job: Job, report: Report, never: Sequence[Source], error: str | None, form: str) -> None:
    """Prints the report in one of the formats that `check` offers in `main.py`."""
    terminal, evaluator = job.terminal, job.evaluator
    report.warnings, report.is_lenient = list(terminal.warnings.values()), evaluator.settings.lenient
    if form == "text":
        terminal.say(report_lines(report, evaluator.display, is_verbose=terminal.is_verbose))
    elif form == "sarif":
        from semdbg_debugger.output.sarif import report_sarif

        terminal.emit([json.dumps(report_sarif(report, job.path, evaluator.display, error), indent=1), "\n"])
    elif form == "json":
        terminal.emit([json.dumps(report_json(report, terminal.is_verbose), indent=1), "\n"])
    elif form == "turtle":
        from semdbg_debugger.output.result_triples import report_triples

        terminal.emit(as_turtle(report_triples(report), evaluator.spec.vocabulary.prefixes))
    else:
        from semdbg_debugger.output.junit import report_junit

        sources = [*evaluator.spec.invariant_sources(), *(evaluator.parse(source).text for source in never)]
        terminal.emit([report_junit(report, job.path.name, sources, evaluator.display, error)])
