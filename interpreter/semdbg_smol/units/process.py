"""The process in which a program's units run. A unit is native code, which can crash or never return."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import IO, Any, NamedTuple

from semdbg_knowledge.config.budget import Budget

_PATIENCE = 0.05  # seconds between two checks of the budget


class Reply(NamedTuple):
    """A unit's answer: the `values` of its watched variables, or an `error` that completes a sentence about it."""

    values: list[Any]
    log: list[str]
    error: str | None = None


class UnitProcess:
    """A running `host.py`, which describes the requests. The process ends with this object, or with semdbg.

    If the budget ends a wait, as when the user pauses, the unit works on. Asking the same again then takes up the wait.
    Asking anything else abandons that unit, since it has taken a step that the program does not know of.
    """

    def __init__(self, budget: Budget) -> None:
        self.has_ended = False
        self._budget = budget
        self._unanswered: dict[str, Any] | None = None
        self._abandoned: set[int] = set()
        folder = tempfile.mkdtemp(prefix="semdbg-units-")
        # -P keeps the script's folder off the import path. In a session of its own, it does not hear Ctrl-C.
        command = [sys.executable, "-P", str(Path(__file__).with_name("host.py")), folder]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(self._process.stdout, self._lines), daemon=True).start()
        weakref.finalize(self, _end, self._process, folder)

    def ask(self, request: dict[str, Any]) -> Reply:
        if self._unanswered and self._unanswered != request:
            if "start" not in self._unanswered:  # otherwise its number is still free
                self._abandoned.add(self._unanswered["unit"])
            self._receive()
        if self.has_ended:
            return Reply([], [], "was lost when the process of the units crashed")
        if request["unit"] in self._abandoned:
            return Reply([], [], "cannot go on, since a call to it was interrupted and not taken up again")
        if not self._unanswered:
            assert self._process.stdin
            self._unanswered = request
            with contextlib.suppress(OSError):  # the process has ended, which `_receive` reports
                self._process.stdin.write(json.dumps(request).encode() + b"\n")
                self._process.stdin.flush()
        return self._receive()

    def _receive(self) -> Reply:
        line = None
        while line is None:
            try:
                line = self._lines.get(timeout=_PATIENCE)
            except queue.Empty:
                self._budget.check()
        self._unanswered = None
        if not line:
            self.has_ended = True
            return Reply([], [], f"has crashed ({_cause(self._process.wait())})")
        reply = json.loads(line)
        return Reply(reply.get("values", []), reply["log"], reply.get("error"))


def _forward(pipe: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    """Queues the lines of a pipe, and an empty one at its end. Not every platform can wait for a pipe with a limit."""
    with pipe:
        for line in pipe:
            lines.put(line)
    lines.put(b"")


def _cause(status: int) -> str:
    if status < 0 and -status in signal.valid_signals():
        return signal.strsignal(-status) or f"signal {-status}"
    return f"exit status {status}"


def _end(process: subprocess.Popen[bytes], folder: str) -> None:
    if process.poll() is None and sys.platform != "win32":
        os.killpg(process.pid, signal.SIGKILL)  # with any compiler or tool that it has started
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        assert process.stdin
        process.stdin.close()
    shutil.rmtree(folder, ignore_errors=True)
