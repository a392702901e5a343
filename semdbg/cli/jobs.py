"""`Job`, which every command on a target starts with, and the work of `run` and `query`.

The function that does a command's work returns its exit status.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from semdbg.targets import Target, open_target, session_of
from semdbg.terminal import Terminal
from semdbg_debugger import log
from semdbg_debugger.output.json_forms import answer_json
from semdbg_debugger.output.report_text import report_lines
from semdbg_debugger.output.tables import answer_csv, answer_lines
from semdbg_debugger.output.text import failed_test_text, failure_text
from semdbg_debugger.run_control import Reason
from semdbg_debugger.session import Session
from semdbg_debugger.where import parse_where, require_reached, visit
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import settings_for
from semdbg_knowledge.engine.answers import Answer, Triples, Violations
from semdbg_knowledge.rdf.writing import as_turtle
from semdbg_knowledge.source.errors import (
    BAD_INPUT,
    FOUND,
    InputError,
    ProgramError,
    SemdbgError,
    exit_status,
)
from semdbg_knowledge.source.files import read_source, unix_lines
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.sparql.client import PROCESS
from semdbg_knowledge.states.runtime import Auditing, Spawning, Testing
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.parsing import starts_like_sparql
from semdbg_knowledge.watches.reports import Report

Given = Mapping[str, Any]


class Job:
    """One command's target, opened, with the terminal and the time limit that the command works under.

    Only a command that blames needs `keeps_history`. Only with `owns_stdout` does a Python program print to standard
    output, which otherwise is kept for the answer.
    """

    def __init__(
        self,
        target: Target,
        given: Given,
        *,
        keeps_history: bool = False,
        owns_stdout: bool = False,
        is_verbose: bool = False,
    ) -> None:
        self.path, self._started = target.path, time.monotonic()
        self.terminal = Terminal(is_verbose)
        self.budget = Budget()
        self.budget.pulse = self.terminal.pulse
        if not keeps_history:
            given = {**given, "max_history": 0}
        target = replace(target, owns_stdout=owns_stdout)
        with self.budget.enforced(settings_for(target.path, given).timeout, self._started):
            self.evaluator = open_target(target, given, self.budget, self.terminal.warn)
        self.runtime = runtime = self.evaluator.runtime
        if runtime:
            runtime.output = self.terminal.program_output(sys.stderr)
            self.terminal.activity = lambda: f"step {runtime.step:,}"

    @cached_property
    def session(self) -> Session:
        return session_of(self.evaluator, self.path, self.terminal.warn)

    def do(self, work: Callable[[], int]) -> int:
        """Does the work within the time limit, and turns an error into a message and an exit status."""
        try:
            with self.budget.enforced(self.evaluator.settings.timeout, self._started):
                return work()
        except SemdbgError as error:
            self.terminal.report(error, self.runtime)
            # An expression in a watch fails with the same error as a statement of the program, but is bad input.
            program_failed = self.runtime and self.runtime.failure is error
            watch_failed = type(error) is ProgramError and not program_failed
            return BAD_INPUT if watch_failed else exit_status(error)
        finally:
            self.terminal.clear()

    def watch(self, argument: str) -> Watch:
        """Parses a watch from the command line."""
        return self.evaluator.parse(watch_source(argument))

    def warn_of_children(self) -> None:
        """Says so if the program has started processes, which only `check` watches."""
        if isinstance(self.runtime, Spawning):
            for warning in self.runtime.child_warnings():
                self.terminal.warn(warning)

    def note_failed_test(self) -> None:
        """Prints the error and the stack, if the program stands where a test has failed."""
        runtime = self.runtime
        if runtime and isinstance(runtime, Testing) and runtime.milestone and runtime.milestone.error:
            self.terminal.note(failed_test_text(runtime, runtime.milestone))

    def go_to(self, at: str | None) -> None:
        """Runs the program to the place that `--at` names, or else to its end."""
        if at is None and self.runtime is None:
            return
        control = self.session.control
        places = [parse_where(at or "end", control)]
        with log.timed("cli", "running the program"):
            reached = next(visit(control, places), None)
        self.warn_of_children()
        if not reached:
            require_reached(control, places)
        if isinstance(control.runtime, Auditing):
            control.runtime.audit()
        self.note_failed_test()
        if control.runtime.failure:
            self.terminal.note(failure_text(control.runtime))


def watch_source(argument: str) -> Source:
    """The text of a watch on the command line, where `@FILE` stands for that file's."""
    return read_source(Path(argument[1:])) if argument.startswith("@") else Source(unix_lines(argument))


def run_program(target: Target, given: Given, break_when: Sequence[str], at: str | None) -> int:
    """Runs a program. If a break-when fires and a person is at the terminal, the REPL takes over."""
    job = Job(replace(target, is_questioned=bool(break_when)), given, keeps_history=bool(break_when), owns_stdout=True)
    session, terminal = job.session, job.terminal
    if at and not (break_when and at.startswith(("always", "on-return"))):
        raise InputError("on run, --at goes with --break-when, and is always or on-return[:METHOD]")
    session.runtime.output = terminal.program_output(sys.stdout)

    def work() -> int:
        session.control.honours_text = False
        break_whens = [session.break_when([job.watch(text)], None if at == "always" else at) for text in break_when]
        session.control.breakpoints += break_whens
        with log.timed("cli", "running the program"):
            stop = session.control.resume()
        if break_when:
            job.warn_of_children()
        if session.runtime.failure:
            raise session.runtime.failure
        if stop.reason is Reason.END:
            for when in break_whens:
                when.require_values()
                for warning in job.evaluator.warnings(when.watches[0]):
                    terminal.warn(warning)
            return 0
        terminal.say(f"stopped at step {stop.step}: {stop.description}\n")
        for when in break_whens:
            if when in stop.breakpoints:
                terminal.say(report_lines(when.report(), job.evaluator.display))
        return FOUND

    status = job.do(work)
    if status == FOUND and sys.stdin.isatty() and sys.stdout.isatty():
        from semdbg.repl.loop import take_over

        take_over(session, target.path, given, terminal, job.budget)
    return status


def query_target(target: Target, given: Given, text: str, at: str | None, form: str, explains: bool = False) -> int:
    if starts_like_sparql(text):
        PROCESS.start()  # while the program is read and run
    job = Job(target, given)

    def work() -> int:
        watch = job.watch(text)
        if not job.evaluator.names_can_grow:  # then a misspelt name can be told before the run
            job.terminal.warn_all(job.evaluator.warnings(watch))
        job.go_to(at)
        with log.timed("cli", "answering the watch"):
            answer = job.evaluator.ask(watch)
        job.terminal.warn_all(answer.warnings)
        if explains:
            job.terminal.note("\n".join(job.evaluator.explanation(watch)))
        with log.timed("cli", "printing"):
            _print_answer(job, answer, form)
        return 0

    return job.do(work)


def _print_answer(job: Job, answer: Answer, form: str) -> None:
    """Prints the answer in one of the formats that `query` offers in `main.py`."""
    terminal, evaluator = job.terminal, job.evaluator
    if form == "table":
        terminal.say(answer_lines(answer, evaluator.display, terminal.width))
    elif form == "json":
        terminal.emit([json.dumps(answer_json(answer, evaluator.state, terminal.warnings.values()), indent=1), "\n"])
    elif form == "csv":
        terminal.emit([answer_csv(answer)])
    else:
        from semdbg_debugger.output.result_triples import report_triples, table_triples

        match answer.result:
            case Triples(triples):
                pass
            case Violations():
                triples = report_triples(replace(Report.of(answer.result), warnings=list(answer.warnings)))
            case _:
                triples = table_triples(answer)
        terminal.emit(as_turtle(triples, evaluator.spec.vocabulary.prefixes))
