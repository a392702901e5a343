"""The *checker*: the process that `pytest --semdbg` starts, and that checks it as `semdbg check -m pytest` would.

Its arguments are `check FLAGS -- ROOT PATHS`, with pytest's root folder and the paths of the tests. On standard output
it prints one line, with the invitations by which pytest connects. Warnings, errors and the summary go to standard
error. Its exit status is 0 if the tests' own verdicts say all that is wrong.

The other side is `semdbg_pyheap/probe/recording/checked_run.py`.
"""

from __future__ import annotations

import _thread
import contextlib
import json
import os
import signal
import socket
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from semdbg.cli.checking import require_invariants, require_not_vacuous
from semdbg.cli.jobs import Given, Job, watch_source
from semdbg.cli.main import app, main
from semdbg.cli.options import with_settings
from semdbg.targets import Target
from semdbg_debugger.checking import check_run
from semdbg_debugger.output.report_text import report_lines
from semdbg_knowledge.config.settings import find_config
from semdbg_knowledge.source.errors import FOUND, counted
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, Violation
from semdbg_pyheap.channel import Listener
from semdbg_pyheap.probe import wire
from semdbg_pyheap.replay.launching import ProgramRuntime


class Mailbox:
    """Keeps each test's violations, as text, until the process that runs the test asks for them."""

    def __init__(self, job: Job, is_verbose: bool) -> None:
        self._job, self._is_verbose = job, is_verbose
        self._waiting: dict[str, list[tuple[str, Sequence[Violation]]]] = {}
        self._delivered: dict[int, Violation] = {}  # by their addresses
        self._lock = threading.Lock()
        self.listener = Listener(0, self._accept)

    def put(self, violations: Sequence[Violation]) -> None:
        """Takes those of one state. What a forked child has inherited is left to its parent's check."""
        own = [each for each in violations if each.origin and not each.origin.is_inherited]
        if own and own[0].origin and (test := own[0].origin.test) is not None:
            text = self.text_of(own)
            with self._lock:
                self._waiting.setdefault(test, []).append((text, own))

    def text_of(self, violations: Sequence[Violation]) -> str:
        report = Report(violations=list(violations))
        *entries, _summary = report_lines(report, self._job.evaluator.display, is_verbose=self._is_verbose)
        return "\n".join(entries).rstrip()

    def undelivered(self, report: Report) -> list[Violation]:
        """Those that were found outside any test, or after its end."""
        return [each for each in report.violations if id(each) not in self._delivered]

    def _accept(self, accepted: socket.socket) -> bool:
        threading.Thread(target=self._serve, args=(accepted,), daemon=True).start()
        return True

    def _serve(self, accepted: socket.socket) -> None:
        with contextlib.suppress(OSError), accepted, accepted.makefile("rb") as questions:
            while (test := wire.receive(questions)) is not None:
                with self._lock:
                    entries = self._waiting.pop(test, [])
                    self._delivered |= {id(each): each for _, violations in entries for each in violations}
                wire.send(accepted, "\n\n".join(text for text, _ in entries))


def check_pytest(target: Target, given: Given, never: Sequence[str], is_verbose: bool) -> int:
    job = Job(target, given, keeps_history=True, is_verbose=is_verbose)
    evaluator, terminal, runtime = job.evaluator, job.terminal, job.runtime
    assert isinstance(runtime, ProgramRuntime)

    def watches_of(evaluator: WatchEvaluator) -> list[Watch]:
        return [*evaluator.invariants(), *(evaluator.parse(watch_source(text)) for text in never)]

    def work() -> int:
        watches = watches_of(evaluator)
        require_invariants(job, never)
        mailbox = Mailbox(job, is_verbose)
        print(json.dumps([runtime.invitation, mailbox.listener.invitation]), flush=True)
        report = check_run(job.session.control, watches, (), watches_of, mailbox.put)
        terminal.warn_all(report.warnings)
        if runtime.failure:
            raise runtime.failure
        if others := mailbox.undelivered(report):
            terminal.note(f"semdbg: error: found {counted(len(others), 'violation')} that no test has reported")
            terminal.note(mailbox.text_of(others))
        if not report.failed_tests:
            for warning in evaluator.unseen(watches):
                terminal.warn(warning)
            require_not_vacuous(job, watches)
        terminal.note(_summary(report))
        return FOUND if others else 0

    return job.do(work)


def _summary(report: Report) -> str:
    by_test = {name: found for name, found in report.by_test().items() if "::" in name}  # the others are files
    ran = [name for name, found in by_test.items() if found or report.tests[name].status != "skipped"]
    if not report.violations:
        return f"no violation in {counted(len(ran), 'test')}"
    violating = sum(map(bool, by_test.values()))
    return f"{counted(len(report.violations), 'violation')} in {violating} of {counted(len(ran), 'test')}"


def _target(root: str, paths: Sequence[str]) -> Target:
    """The config is the nearest above the working folder, as for `check`. If there is none, it is that of the root."""
    target = replace(Target.of_module("pytest", paths), is_running=True)
    return target if find_config(target.path) else replace(target, path=Path(root, "pytest.py"))


@click.option("--never", multiple=True)
@click.option("--verbose", is_flag=True)
@click.option("--lenient", is_flag=True)
@with_settings
def check(given: Given, never: tuple[str, ...], verbose: bool, lenient: bool) -> int:
    root, *paths = click.get_current_context().obj
    given = {**given, "python": sys.executable, **({"lenient": True} if lenient else {})}
    return check_pytest(_target(root, paths), given, never, verbose)


def _end_with_pytest() -> None:
    """pytest holds our input open, and writes to it only to end us."""
    os.read(0, 1)
    _thread.interrupt_main()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_end_with_pytest, daemon=True).start()
    app.command(add_help_option=False)(check)  # in place of the usual one
    main()
