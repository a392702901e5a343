"""Checks a program's child processes beside the program itself, with the same watches and at the same places."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence

from semdbg_debugger.process_check import Coverage, ProcessCheck, is_about_unknown_name
from semdbg_debugger.run_control import RunControl
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import CancelledError, Diagnostic
from semdbg_knowledge.states.runtime import Child, ChildGoneError, Spawning
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report

_GRACE = 2.0  # seconds in which the program may end in its own way, once a child's violation has decided the check


class _OverError(Exception):
    """Ends the work on a process, since the whole check is over."""


class ChildChecks:
    """Runs the check of the program, and one for each child. The runtime sees to it that only one works at a time."""

    def __init__(
        self, own: ProcessCheck, runtime: Spawning, watches_of: Callable[[WatchEvaluator], Sequence[Watch]]
    ) -> None:
        self.reports: list[Report] = []
        self.coverage: list[Coverage] = []
        self._own, self._runtime, self._watches_of = own, runtime, watches_of
        self.arisen: list[Diagnostic] = []  # see `ProcessCheck.arisen`
        self._deadline: float | None = None  # once the check is decided
        self._error: Exception | None = None  # of a child's check

    @property
    def is_decided(self) -> bool:
        return self._deadline is not None

    def run(self) -> None:
        own, budget = self._own, self._own.control.evaluator.budget
        earlier_pulse = budget.pulse

        def pulse() -> None:
            if earlier_pulse:
                earlier_pulse()
            if own.control.runtime.is_steady:
                self._require_time()

        own.is_first, budget.pulse = self._decide, pulse
        self._runtime.watch_children(self._check)
        try:
            with contextlib.suppress(_OverError):
                own.run()
                if not own.report.is_interrupted:
                    self._wait_for_children()
        finally:
            budget.pulse = earlier_pulse
            self._runtime.kill_children()
        if self._error:
            raise self._error

    def _wait_for_children(self) -> None:
        try:
            self._runtime.wait_for_children()
        except CancelledError:
            self._own.interrupt(is_whole=False)

    def _decide(self) -> bool:
        """A process has a violation that ends the run. Tells whether it is the first."""
        is_first = self._deadline is None
        if is_first:
            self._deadline = time.monotonic() + _GRACE
        return is_first

    def _require_time(self) -> None:
        if self._error or (self._deadline is not None and time.monotonic() > self._deadline):
            raise _OverError

    def _check(self, child: Child, budget: Budget) -> None:
        """Runs in a thread of the child's own, so an error is kept for the program's thread to raise."""
        parents = self._own.control.evaluator
        try:
            with contextlib.suppress(ChildGoneError), budget.within(parents.settings.timeout):
                evaluator = WatchEvaluator(
                    parents.spec, child.state, parents.settings, child, budget, parents.notations
                )
                control = RunControl(evaluator, child, lambda warning: None)
                if self._deadline is None:
                    watches = self._watches_of(evaluator)
                    self._check_until_decided(ProcessCheck(control, watches, self._own.at, self._own.listener))
                control.breakpoints, control.honours_text, control.milestones = [], False, frozenset()
                control.resume()  # it goes on being recorded, so that its own children are found
        except Exception as error:
            self._error = self._error or error

    def _check_until_decided(self, check: ProcessCheck) -> None:
        check.is_first = self._decide
        try:
            check.run()
        finally:
            warnings = [*check.report.warnings, *check.monitored_warnings()]
            check.report.warnings = [warning for warning in warnings if not is_about_unknown_name(warning)]
            self.arisen += check.arisen
            self.reports.append(check.report)
            self.coverage.append(check.coverage())
