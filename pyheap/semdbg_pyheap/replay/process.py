"""The process of a recorded program, and the exchange of orders and chunks with its probe."""

from __future__ import annotations

import atexit
import contextlib
import queue
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import LimitError, ProgramError
from semdbg_pyheap.channel import BOOT, Channel
from semdbg_pyheap.probe.wire import Chunk, Options, Orders

_POLL = 0.05
_BLOCKED = 0.3  # seconds without a chunk, after which a program that is to pause counts as waiting for something
_DEAF = 5.0  # and after which it is given up
_TIME_TO_EXIT = 10


class Process:
    """It starts with the first orders. While it `is_running` it sends chunks, and stays at most a few ahead of us.

    `arguments` are the probe's: `-f FILE` or `-m MODULE`, then the program's own.
    """

    def __init__(
        self, python: str, arguments: Sequence[str], options: Options, most: int, owns_stdout: bool, budget: Budget
    ) -> None:
        self.is_running = False
        self.has_ended = False  # the program has, and its process only waits for questions
        self._channel = Channel(most)
        self._command = [python, BOOT, self._channel.invitation, *arguments]
        self._options = options
        self._stdout = None if owns_stdout else 2
        self._budget = budget
        self._process: subprocess.Popen[bytes] | None = None
        self._lost: Exception | None = None
        atexit.register(self.close)

    def go(self, orders: Orders) -> None:
        sys.stdout.flush()
        if self._process is None:
            self._process = subprocess.Popen(self._command, stdout=self._stdout)
            self._receive(is_interruptible=False)
            self._channel.send(self._options)
        self._channel.send(("go", orders))
        self.is_running = True

    def next_chunk(self) -> Chunk:
        """Waits for it. Raises ProgramError if the process has ended, and whatever the budget raises."""
        chunk: Chunk = self._receive(is_interruptible=True)
        self.is_running = not chunk["is_stop"]
        if self.is_running:
            self._channel.send(("more",))
        return chunk

    def pause(self) -> list[Chunk]:
        """Stops a running program. Gives the chunks up to there; if it cannot be stopped, those that have come."""
        assert self._process
        self._channel.send(("pause",))
        chunks, quiet_since = [], time.monotonic()
        while self.is_running and time.monotonic() - quiet_since < _DEAF:
            try:
                chunk = self._channel.arrived.get(timeout=_BLOCKED)
            except queue.Empty:
                if hasattr(signal, "SIGURG"):
                    self._process.send_signal(signal.SIGURG)
                continue
            if chunk is None:
                self._channel.arrived.put(None)
                break
            chunks.append(chunk)
            self.is_running, quiet_since = not chunk["is_stop"], time.monotonic()
        return chunks

    def evaluate(self, text: str, depth: int, calls: bool) -> Chunk:
        self._channel.send(("evaluate", text, depth, calls))
        chunk: Chunk = self._receive(is_interruptible=False)
        return chunk

    def _receive(self, is_interruptible: bool) -> Any:
        """An answer must be awaited, or it would be taken for the next. After a time-out, the program is given up."""
        assert self._process
        while not self._lost:
            try:
                if (message := self._channel.arrived.get(timeout=_POLL)) is not None:
                    return message
                status = self._process.wait()
                how = f"by signal {-status}" if status < 0 else f"with status {status}"
                self._lost = ProgramError(f"the program's process has ended {how}, and its state with it")
            except queue.Empty:
                if self._process.poll() is not None:
                    self._channel.arrived.put(None)
                self._check_budget(is_interruptible)
        self.is_running = False
        raise self._lost

    def _check_budget(self, is_interruptible: bool) -> None:
        pulse = self._budget.pulse
        self._budget.pulse = pulse if is_interruptible else None
        try:
            self._budget.check()
        except LimitError as error:
            self._lost = error
            self.close()
        finally:
            self._budget.pulse = pulse

    def close(self) -> None:
        """A program that has run to its end gets the time to shut down in its own way."""
        atexit.unregister(self.close)
        self._channel.close()
        if self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_TIME_TO_EXIT if self.has_ended else 0)
            self._process.kill()
            self._process.wait()
