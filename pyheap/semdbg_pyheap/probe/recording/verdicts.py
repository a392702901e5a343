"""For `pytest --semdbg`: puts the violations that were found in a test into pytest's report of that test.

A process stands still while it is checked. So once a test's milestone is past, the checker has its verdict ready.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from types import TracebackType
from typing import Any, Callable

from .. import wire
from .milestones import Milestones
from .runners import hook

INVITATION_KEY = "semdbg_verdicts"  # in what pytest-xdist tells a worker
_NAMES_A_FLAG = re.compile(r"(\bwith|\bpass|\braise|\bor|;) (--(?!no-)[a-z][a-z-]+)")


def with_advice(text: str) -> str:
    """If the text recommends a flag of `semdbg check`, adds how to give that to pytest."""
    match = _NAMES_A_FLAG.search(text)
    if not match:
        return text
    return f'{text}\npytest takes {match[2]}, and other flags of `semdbg check`, inside --semdbg-flags="…"'


class Verdicts:
    """A plugin of pytest, in each process that runs tests.

    `invitation` leads to the checker, which answers a test's name with its violations. `end` ends the recording.
    """

    def __init__(self, milestones: Milestones, invitation: str, end: Callable[[], None]) -> None:
        self._milestones, self._end = milestones, end
        self._connection, _ = wire.connect(invitation)
        self._answers = self._connection.makefile("rb")
        self._has_returned = False  # the test's own call has, so the next report is not that of a subtest

    @hook(tryfirst=False, trylast=True)
    def pytest_runtest_call(self) -> None:
        self._has_returned = True

    @hook(hookwrapper=True)
    def pytest_runtest_makereport(self, item: Any, call: Any) -> Iterator[None]:
        outcome: Any = yield
        if outcome.excinfo:
            return
        report, has_returned, self._has_returned = outcome.get_result(), self._has_returned, False
        # `runners.py` would take these milestones only once the report is out.
        if report.failed and call.excinfo:
            self._milestones.fail(item.nodeid, call.excinfo.value, call.excinfo.tb)
        elif report.passed and has_returned:
            self._milestones.pass_test()
        if text := with_advice(self._ask(item.nodeid)):
            self._add(text, item, call, report)
        if self._milestones.test and has_returned:
            self._milestones.test.frame = None

    def _ask(self, test: str) -> str:
        """The violations that are new in this test, as text. If the checker has gone, the end of the run says so."""
        try:
            wire.send(self._connection, test)
        except OSError:
            return ""
        return wire.receive(self._answers) or ""

    def _add(self, text: str, item: Any, call: Any, report: Any) -> None:
        is_expected = hasattr(report, "wasxfail")
        if report.failed or (is_expected and report.skipped):
            if hasattr(report.longrepr, "addsection"):
                report.longrepr.addsection("semdbg", text)
            elif type(report.longrepr) is str:
                report.longrepr += f"\n\n{text}"
            else:
                report.sections.append(("semdbg", text))
            return
        path, line, _ = item.location
        report.outcome = "skipped" if is_expected else "failed"
        report.longrepr = failure_repr(text, text.partition("\n")[0], path, (line or 0) + 1)
        call.excinfo = self._in_tests_frame(text)

    def _in_tests_frame(self, text: str) -> Any:
        """For `--pdb`: an exception that seems to come from the end of the test, so that its variables can be seen."""
        test, pytest = self._milestones.test, sys.modules["pytest"]
        if test is None or test.frame is None:
            return None
        frame = test.frame
        trace = TracebackType(None, frame, frame.f_lasti, frame.f_lineno or frame.f_code.co_firstlineno)
        error = pytest.fail.Exception(text, pytrace=False).with_traceback(trace)
        test.failures.add(id(error))  # its state has been checked
        return pytest.ExceptionInfo.from_exc_info((type(error), error, trace))

    @hook()
    def pytest_sessionfinish(self, session: Any) -> None:
        if hasattr(session.config, "workerinput"):  # the controller is about to ask for the verdict on the whole run
            self._end()

    def pytest_unconfigure(self) -> None:
        self._answers.close()
        self._connection.close()


def failure_repr(text: str, headline: str, path: str, line: int) -> Any:
    """What pytest shows of a failure: the text with no traceback, and the headline wherever it has only one line."""
    pytest = sys.modules["pytest"]
    try:
        pytest.fail(text, pytrace=False)
    except pytest.fail.Exception:
        shown = pytest.ExceptionInfo.from_current().getrepr(style="value", chain=False)
    shown.reprcrash.path, shown.reprcrash.lineno, shown.reprcrash.message = path, line, headline
    return shown
