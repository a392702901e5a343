"""For `pytest --semdbg`: records the pytest that the user has started, and has another process check it.

That process, the *checker*, is `semdbg/cli/pytest_checker.py`. pytest stays in its own process, so it keeps its
terminal, its debugger and any measuring of coverage. Workers of pytest-xdist join the same checker as its children.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from importlib.machinery import SourceFileLoader
from typing import Any, Callable

from .. import wire
from ..rewriting.importing import Importer
from .main import Recorder
from .runners import PLUGIN_NAME, Pytest, hook
from .verdicts import INVITATION_KEY, Verdicts, failure_repr, with_advice

_TIME_TO_EXIT = 10
_MEASURING = ("COV_CORE_", "COVERAGE_PROCESS_")  # variables that would have coverage.py measure the checker too


class Checker:
    """The checker's process. It first prints two invitations. All that it has to tell the user goes to a file."""

    def __init__(self, command: list[str]) -> None:
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._messages,
            env={name: value for name, value in os.environ.items() if not name.startswith(_MEASURING)},
            start_new_session=True,  # Ctrl-C is for pytest, and for its debugger
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )

    def invitations(self) -> list[str] | None:
        """One for the recorder, and one for asking for verdicts. None if the checker has refused to start."""
        assert self._process.stdout
        line = self._process.stdout.readline()
        return json.loads(line) if line else None

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def result(self) -> tuple[bool, str]:
        """Waits for its end. Gives whether all is well apart from the tests' own verdicts, and its messages."""
        status = self._process.wait()
        self._messages.seek(0)
        text = self._messages.read().decode(errors="replace").strip()
        if status < 0 or not text:
            how = f"by signal {-status}" if status < 0 else f"with status {status}"
            return False, f"{text}\nsemdbg: error: the checker has ended {how}, so the check is incomplete".strip()
        return status == 0, with_advice(text)

    def close(self) -> None:
        """The checker ends as soon as there is anything to read on its input, or that is closed."""
        process = self._process
        try:
            process.communicate(b"\n" if process.poll() is None else None, _TIME_TO_EXIT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
        self._messages.close()


class RunningRecorder(Recorder):
    """Records a process in which pytest has begun already. Without the checker, the process runs on as it is."""

    def _libraries(self) -> dict[str, Callable[[Any], None]]:
        return {name: join for name, join in super()._libraries().items() if name != "_pytest.config"}

    def begin(self, config: Any, verdicts: str, preloaded: set[str]) -> None:
        self.session.on_lost, self.session.main = self.abandon, vars(sys.modules["__main__"])
        if not self.session.start():
            return
        enter_debugger = sys.breakpointhook
        self.install(os.getcwd(), preloaded)
        sys.breakpointhook = enter_debugger
        self.importer.rewrite_users_modules()
        config.pluginmanager.register(Pytest(self._milestones, self._children.join_worker), PLUGIN_NAME)
        config.pluginmanager.register(Verdicts(self._milestones, verdicts, self.end))

    def keep_frames(self) -> None:
        self._milestones.keeps_frames = True

    def abandon(self) -> None:
        """Ends the recording without a last check."""
        self._stop_recording()
        self._link.close()


class CheckedRun:
    """A plugin of pytest, in the process that the user has started. It gives the verdict on the run as a whole."""

    def __init__(self, config: Any, checker: Checker, recorder: RunningRecorder, verdicts: str) -> None:
        self._config, self._checker, self._recorder, self._verdicts = config, checker, recorder, verdicts
        self._is_interrupted = False
        self._summary = ""

    def pytest_sessionstart(self, session: Any) -> None:
        self._session = session
        if self._config.getoption("usepdb", False):
            self._recorder.keep_frames()

    @hook(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput[INVITATION_KEY] = self._verdicts

    def pytest_runtest_logfinish(self) -> None:
        if self._checker.has_ended:
            runner = self._config.pluginmanager.get_plugin("dsession") or self._session  # the first is pytest-xdist's
            runner.shouldstop = "semdbg cannot check any more tests"

    def pytest_keyboard_interrupt(self, excinfo: Any) -> None:
        """pytest's own reasons to stop come here too. Only Ctrl-C can come in the middle of an operation."""
        if excinfo.type is KeyboardInterrupt:
            self._is_interrupted = True
            self._recorder.abandon()

    @hook()
    def pytest_sessionfinish(self, session: Any) -> None:
        if self._is_interrupted:
            return
        self._recorder.end()
        is_well, text = self._checker.result()
        if is_well:
            self._summary = text
        else:
            session.exitstatus = session.exitstatus or sys.modules["pytest"].ExitCode.TESTS_FAILED
            self._report_error(text)

    def _report_error(self, text: str) -> None:
        """Counts an error in the terminal and in JUnit's file. It is no test, so other plugins do not hear of it."""
        lines = text.splitlines()
        headline = next((line for line in lines if "error: " in line), lines[0])
        shown = failure_repr(text, headline.removeprefix("semdbg: error: "), "semdbg", 1)
        report = sys.modules["pytest"].TestReport("semdbg", ("semdbg", None, "semdbg"), {}, "failed", shown, "teardown")
        plugins = self._config.pluginmanager
        if terminal := plugins.get_plugin("terminalreporter"):
            terminal.stats.setdefault("error", []).append(report)
        if not terminal or self._config.getoption("tbstyle", None) == "no":
            self._summary = text
        for plugin in plugins.get_plugins():
            if type(plugin).__name__ == "LogXML":
                plugin.pytest_runtest_logreport(report)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._summary:
            terminalreporter.write_sep("=", "semdbg")
            terminalreporter.write_line(self._summary)


def start(config: Any, command: list[str], preloaded: set[str]) -> None:
    """Starts the checker by that command, and then the recording. `preloaded` are the modules that were there before.

    It does nothing in a process that is recorded already: in a worker, under `semdbg check`, or in an editor.
    """
    if isinstance(vars(SourceFileLoader).get("get_code"), Importer):
        return
    checker = Checker(command)
    config.add_cleanup(checker.close)
    recorder = None
    if invitations := checker.invitations():
        with contextlib.suppress(OSError):
            recorder = RunningRecorder(wire.Link(invitations[0]))
    if recorder is None or invitations is None:
        raise sys.modules["pytest"].UsageError(checker.result()[1].replace("semdbg: error: ", "semdbg: "))
    config.add_cleanup(recorder.abandon)
    recorder.begin(config, invitations[1], preloaded)
    config.pluginmanager.register(CheckedRun(config, checker, recorder, invitations[1]))
