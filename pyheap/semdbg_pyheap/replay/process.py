"""The processes of a recorded program, and the exchange of orders and chunks with their probes."""

from __future__ import annotations

import atexit
import contextlib
import os
import queue
import signal
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import LimitError, ProgramError
from semdbg_pyheap.channel import BOOT, Channel, Connection
from semdbg_pyheap.probe.log_format import BUSY, IDLE
from semdbg_pyheap.probe.wire import Chunk, Orders
from semdbg_pyheap.replay.children import Children

_POLL, _EXIT_POLL = 0.05, 0.005
_BLOCKED = 0.3  # seconds without a chunk, after which a program that is to pause counts as waiting for something
_DEAF = 5.0  # and after which it is given up
_TIME_TO_EXIT = 10


class Process(ABC):
    """A process with a probe. While it `is_running` it sends chunks, and stays at most a few ahead of us."""

    def __init__(self, connection: Connection, children: Children, budget: Budget) -> None:
        self.is_running = False
        self.has_ended = False  # the program has, and its process only waits for questions
        self.is_busy = True  # otherwise it is a worker between two tasks
        self.served: set[Process] = set()  # of the program's process: its children that are being checked
        self._connection, self._children, self._budget = connection, children, budget
        self._lost: Exception | None = None

    @abstractmethod
    def _signal(self, number: int) -> None: ...

    @abstractmethod
    def _has_died(self) -> bool:
        """Whether the process is known to be gone, even if its connection is still open."""

    @abstractmethod
    def _cause_of_death(self) -> str: ...

    @abstractmethod
    def close(self) -> None: ...

    def go(self, orders: Orders) -> None:
        self._connection.send(("go", orders))
        self.is_running = True

    def next_chunk(self) -> Chunk:
        """Waits for it. Raises ProgramError if the process has ended, and whatever the budget raises."""
        chunk: Chunk = self._receive(is_interruptible=True)
        self.is_running = not chunk["is_stop"]
        if self.is_running:
            self._connection.send(("more",))
        return chunk

    def pause(self) -> list[Chunk]:
        """Stops a running program. Gives the chunks up to there; if it cannot be stopped, those that have come."""
        self._connection.send(("pause",))
        chunks, quiet_since = [], time.monotonic()
        while self.is_running and time.monotonic() - quiet_since < _DEAF:
            try:
                chunk = self._next_message(_BLOCKED)
            except queue.Empty:
                if hasattr(signal, "SIGURG"):
                    self._signal(signal.SIGURG)
                continue
            if chunk is None:
                self._connection.arrived.put(None)
                break
            chunks.append(chunk)
            self.is_running, quiet_since = not chunk["is_stop"], time.monotonic()
        return chunks

    def evaluate(self, text: str, depth: int, calls: bool) -> Chunk:
        self._connection.send(("evaluate", text, depth, calls))
        chunk: Chunk = self._receive(is_interruptible=False)
        return chunk

    def search(self) -> Chunk:
        """Has the probe read the whole heap again, and look for strays."""
        self._connection.send(("search",))
        chunk: Chunk = self._receive(is_interruptible=False)
        return chunk

    def _next_message(self, seconds: float) -> Any:
        with self._children.waiting():
            while (message := self._connection.arrived.get(timeout=seconds)) in (BUSY, IDLE):
                self.is_busy = message == BUSY
        return message

    def _receive(self, is_interruptible: bool) -> Any:
        """An answer must be awaited, or it would be taken for the next. After a time-out, the program is given up."""
        while not self._lost:
            try:
                if (message := self._next_message(_POLL)) is not None:
                    return message
                self._lost = ProgramError(self._cause_of_death())
            except queue.Empty:
                if self._has_died():
                    self._connection.arrived.put(None)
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


class ProgramProcess(Process):
    """The program's own process, which starts with the first orders.

    `arguments` are the probe's: `-f FILE` or `-m MODULE`, then the program's own.
    """

    def __init__(
        self, python: str, arguments: Sequence[str], children: Children, most: int, owns_stdout: bool, budget: Budget
    ) -> None:
        channel = Channel(most)
        super().__init__(channel, children, budget)
        self.invitation = channel.invitation
        self._command = [python, BOOT, channel.invitation, *arguments]
        self._stdout = None if owns_stdout else 2
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self.close)

    def go(self, orders: Orders) -> None:
        sys.stdout.flush()
        if self._process is None:
            self._process = subprocess.Popen(self._command, stdout=self._stdout)
            self._receive(is_interruptible=False)
            self._connection.send(self._children.options)
        super().go(orders)

    def _signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def _has_died(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def _cause_of_death(self) -> str:
        assert self._process
        status = self._process.wait()
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        return f"the program's process has ended {how}, and its state with it"

    def wait_for_exit(self) -> None:
        """Lets a program that has ended shut down, and serves its children meanwhile.

        Python waits for most children as it shuts down, for however long. Once only the one or the other is left, that
        gets a few seconds.
        """
        self._connection.close()
        deadline = time.monotonic() + _TIME_TO_EXIT
        while (self._children.are_running or not self._has_died()) and time.monotonic() < deadline:
            if self._children.are_running and not self._has_died():
                deadline = time.monotonic() + _TIME_TO_EXIT
            with self._children.waiting():
                time.sleep(_EXIT_POLL)
            self._budget.check()

    def kill(self) -> None:
        """Ends the program and all its children at once, and waits until the threads that served those are done."""
        self._kill()
        deadline = time.monotonic() + _DEAF
        while self._children.are_running and time.monotonic() < deadline:
            with self._children.waiting():
                time.sleep(_EXIT_POLL)

    def _kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        self._children.kill()

    def close(self) -> None:
        """A program that has ended gets the time to shut down in its own way. Any other is killed with its children."""
        atexit.unregister(self.close)
        self._connection.close()
        if self._process and self.has_ended:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_TIME_TO_EXIT)
        if not (self.has_ended and self._has_died()):
            self._kill()
        self._children.close()


class JoiningProcess(Process):
    """A program that is running already, and connects through the `invitation`.

    It is not ours to end, and nor are its children: we only let go of them, and they run on without being recorded.
    """

    def __init__(self, children: Children, most: int, budget: Budget) -> None:
        channel = Channel(most)
        super().__init__(channel, children, budget)
        self.invitation = channel.invitation
        self._has_joined = False
        atexit.register(self.close)

    def go(self, orders: Orders) -> None:
        if not self._has_joined:
            self._has_joined = True
            self._receive(is_interruptible=False)
            self._connection.send(self._children.options)
        super().go(orders)

    def _signal(self, number: int) -> None:
        """Only a pause needs a signal, and nobody pauses such a program."""

    def _has_died(self) -> bool:
        return False

    def _cause_of_death(self) -> str:
        return "the program's process has gone, and its state with it"

    def wait_for_exit(self) -> None:
        """Gives the children that are at work a few seconds. The program waits for us, so idle ones would stay."""
        self._serve_children(lambda: any(child.is_busy for child in self.served), _TIME_TO_EXIT)

    def kill(self) -> None:
        """Lets go of all children, and waits until the threads that served those are done."""
        self._children.close()
        for child in self.served:
            child.close()
        self._serve_children(lambda: self._children.are_running, _DEAF)

    def _serve_children(self, is_needed: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while is_needed() and time.monotonic() < deadline:
            with self._children.waiting():
                time.sleep(_EXIT_POLL)

    def close(self) -> None:
        atexit.unregister(self.close)
        self._connection.close()
        self._children.close()


class ChildProcess(Process):
    """A process that the program has started, and that waits for its first orders."""

    def __init__(self, connection: Connection, pid: int, children: Children, budget: Budget) -> None:
        super().__init__(connection, children, budget)
        self.pid = pid

    def _signal(self, number: int) -> None:
        if self._connection.is_open:
            with contextlib.suppress(OSError):
                os.kill(self.pid, number)

    def _has_died(self) -> bool:
        return False

    def _cause_of_death(self) -> str:
        return f"process {self.pid} has ended"

    def close(self) -> None:
        self._connection.close()
