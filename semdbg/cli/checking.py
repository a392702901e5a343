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
    Diagnostic,
    InputError,
    LimitError,
    exit_status,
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
    job = Job(target, given, keeps_history=True)
    evaluator, terminal = job.evaluator, job.terminal

    def work() -> int:
        sources = list(map(watch_source, never))

        def watches_of(evaluator: WatchEvaluator) -> list[Watch]:
            return [*evaluator.invariants(), *map(evaluator.parse, sources)]

        watches = watches_of(evaluator)
        if not infers:
            require_invariants(job, never)
        if not evaluator.names_can_grow:
            require_not_vacuous(job, watches)
        with log.timed("cli", "running and checking"), _pausing_on_interrupt(job):
            is_run = job.runtime or at or infers
            report = (
                check_run(job.session.control, watches, at, watches_of, infers=infers)
                if is_run
                else examine(evaluator, watches)
            )
        for warning in report.warnings:
            terminal.warn(warning)
        failure = job.runtime.failure if job.runtime else None
        if failure and report.failed_tests and failure.message.startswith("SystemExit"):
            failure = None  # that is only the runner's way to say that tests have failed
        job.note_failed_test()
        if failure:
            terminal.report(failure, job.runtime)
            is_vacuous = any(warning.vacuous for warning in terminal.warnings.values())
            report.is_interrupted |= bool(evaluator.state.schema.caveat) or is_vacuous
        elif not report.violations and not report.is_interrupted and not report.failed_tests:
            for warning in evaluator.unseen(watches):
                terminal.warn(warning)
            require_not_vacuous(job, watches)
        with log.timed("cli", "printing"):
            error = failure_text(job.runtime) if job.runtime and failure else None
            report.warnings = list(terminal.warnings.values())
            _print_report(job, report, sources, error, "verbose" if is_verbose and form == "text" else form)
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
    evaluator, terminal = job.evaluator, job.terminal
    for watch in watches:
        for warning in evaluator.warnings(watch):
            terminal.warn(warning)
    if evaluator.spec.hints and not evaluator.spec.shapes.roots and len(watches) == 1:
        message = "no state that was checked had an object with a type hint that can be checked"
        terminal.warn(Diagnostic(f"{message}; try --at on-return, or --record for an installed package", vacuous=True))
    if job.runtime and not evaluator.settings.lenient:
        if evaluator.state.schema.caveat:
            raise LimitError("only a part of the state was checked")
        if any(warning.vacuous for warning in terminal.warnings.values()):
            raise InputError(
                "the check could pass without testing anything; mend the warnings above, or pass --lenient"
            )


def _print_report(job: Job, report: Report, never: Sequence[Source], error: str | None, form: str) -> None:
    """Prints the report in one of the formats that `check` offers in `main.py`."""
    terminal, evaluator = job.terminal, job.evaluator
    if form in ("text", "verbose"):
        terminal.say(report_lines(report, evaluator.display, is_verbose=form == "verbose"))
    elif form == "sarif":
        from semdbg_debugger.output.sarif import report_sarif

        terminal.emit([json.dumps(report_sarif(report, job.path, evaluator.display, error), indent=1), "\n"])
    elif form == "json":
        terminal.emit([json.dumps(report_json(report), indent=1), "\n"])
    elif form == "turtle":
        from semdbg_debugger.output.result_triples import report_triples

        terminal.emit(as_turtle(report_triples(report), evaluator.spec.vocabulary.prefixes))
    else:
        from semdbg_debugger.output.junit import report_junit

        sources = [*evaluator.spec.invariant_sources(), *(evaluator.parse(source).text for source in never)]
        terminal.emit([report_junit(report, job.path.name, sources, evaluator.display, error)])
