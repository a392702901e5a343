"""A Python program that semdbg runs itself, in a process of its own under the probe's tracer."""

from __future__ import annotations

import atexit
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, ProgramError
from semdbg_knowledge.states.copies.history import Position
from semdbg_knowledge.states.runtime import Halt
from semdbg_pyheap.channel import BOOT, Channel
from semdbg_pyheap.runtime import PythonRuntime, StopEvent
from semdbg_pyheap.sites import BREAKPOINT, Sites

_OLDEST = (3, 9)
_TIME_TO_EXIT = 10


def interpreter(settings: Settings) -> str:
    """A Python that the probe runs on, or a reason why not."""
    if settings.python is None:
        return sys.executable
    found = shutil.which(settings.python)
    if found is None:
        raise InputError(f"there is no Python at {settings.python}")
    try:
        test = f"import sys; sys.stdout.write(str(sys.version_info >= {_OLDEST}))"
        said = subprocess.run([found, "-S", "-c", test], capture_output=True, stdin=subprocess.DEVNULL).stdout
    except OSError as error:
        raise InputError(f"cannot run {settings.python}: {error.strerror}") from None
    if said != b"True":
        raise InputError(f"{settings.python} is not Python {_OLDEST[0]}.{_OLDEST[1]} or later")
    return os.path.abspath(found)


class TracedRuntime(PythonRuntime):
    """With a `module`, `program` is its file. The program's output goes to standard error unless it `owns_stdout`.

    Only if it `is_questioned` do the variables of the top level's last call outlive that call.
    """

    def __init__(
        self,
        program: Path,
        module: str | None,
        arguments: Sequence[str],
        owns_stdout: bool,
        is_questioned: bool,
        settings: Settings,
        budget: Budget,
    ) -> None:
        python = interpreter(settings)
        super().__init__(Sites(program, bool(module)), settings, budget, Channel(settings.max_objects))
        target = ["-m", module] if module else ["-f", str(program)]
        self._command = [python, BOOT, self.channel.invitation, *target, *arguments]
        self._stdout = None if owns_stdout else 2
        self._process: subprocess.Popen[bytes] | None = None
        self._needs_tracer = False
        self._is_questioned = is_questioned
        atexit.register(self.close)

    def advance(self, steps: int, halt: Halt) -> None:
        if self.step < self.last_step:
            self.replay(steps, halt)
        elif not self.finished and not self._failure:
            self._run(steps, halt)

    def _run(self, steps: int, halt: Halt) -> None:
        records = halt.records or halt.on_write
        if records:
            self.catch_up()
        places = [(self.files.keys[index], self.sites[index].is_return) for index in halt.sites - {BREAKPOINT}]
        orders = {
            "steps": steps,
            "lines": {key for key, is_return in places if not is_return},
            "returns": {key for key, is_return in places if is_return},
            "breakpoint": BREAKPOINT in halt.sites,
            "depth": halt.stop_depth,
            "on_write": halt.on_write,
            "records": records,
            "keeps_last": self._is_questioned,
        }
        self._needs_tracer |= bool(records or places)
        sys.stdout.flush()
        try:
            if self._process is None:
                self._process = subprocess.Popen(self._command, stdout=self._stdout)
                self.reply()
            stop_events = self.ask("go", orders)
        except ProgramError:
            self.history.append(Position(self.step + 1, "error"), follows=False)
            return
        for stop_event in stop_events:
            self._see(stop_event)
        if self.interruption and not self._failure:
            raise self.interruption

    def _see(self, stop_event: StopEvent) -> None:
        last, event, stack = self.history.last, stop_event["event"], stop_event["stack"]
        cause = (last.stack[: len(last.stack) - len(last.returned)] or last.stack) if "lift" in stop_event else ()
        returned = stack[-1:] * (event == "return")
        position = Position(
            stop_event["step"], event, stack, cause, returned, stop_event["entered"], stop_event["in_main"]
        )
        self.see(position, stop_event, follows="lift" in stop_event)
        if event == "error":
            place = self.files.place(stack[-1]) if stack else None
            if stop_event["step"] == 1:
                raise InputError(re.sub("^SystemExit: .*?: ", "", stop_event["error"]), place)
            self._failure = ProgramError(stop_event["error"], place)
        elif stop_event.get("untraced") and self._needs_tracer:
            raise InputError(
                "semdbg's tracer was removed on the way: by another tracer, such as coverage's, or by a RecursionError"
            )

    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def exit_message(self) -> str:
        assert self._process
        status = self._process.wait()
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        return f"the program's process has ended {how}, and its state with it"

    def close(self) -> None:
        """A program that has run to its end gets the time to shut down in its own way."""
        atexit.unregister(self.close)
        super().close()
        if self._process:
            try:
                self._process.wait(_TIME_TO_EXIT if self.history.last.event in ("end", "error") else 0)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
