"""Lets long work be timed out, cancelled and shown."""

from __future__ import annotations

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from semdbg_knowledge.source.errors import LimitError

T = TypeVar("T")
_Deadline = tuple[float, float]  # a time on the monotonic clock, and the seconds that were allowed
_GRACE = 0.25  # seconds in which work can end by itself, before it is interrupted
_ALARM = getattr(signal, "SIGALRM", signal.SIGABRT)  # it is only simulated, so on Windows any will do
MORE_TIME = "allow more time with --timeout or the setting `timeout`"


class Budget:
    """The time that long work may take, and the hook by which a front end can cancel it.

    Long work calls `check` every few milliseconds. The front end's `pulse` runs then, and may raise to end the work.
    """

    def __init__(self) -> None:
        self.pulse: Callable[[], None] | None = None
        self._deadline: _Deadline | None = None
        self._has_run_out = False

    def check(self) -> None:
        if self.pulse:
            self.pulse()
        if self._deadline and time.monotonic() > self._deadline[0]:
            self._has_run_out = True
            raise LimitError(f"timed out after {self._deadline[1]:g} s; {MORE_TIME}")

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """Limits the block to this time, or to an enclosing limit if that ends sooner. None and 0 add no limit."""
        outer = self._limit(seconds)
        try:
            yield
        finally:
            self._deadline = outer

    @contextmanager
    def enforced(self, seconds: float | None, since: float | None = None) -> Iterator[None]:
        """Like `within`, but it also interrupts work that never calls `check`, such as a library's parser.

        That can leave things half done, so this is only for a whole command. `since` is when its time began.
        """
        if not seconds or threading.current_thread() is not threading.main_thread():
            with self.within(seconds):
                yield
            return

        def interrupt(*_: object) -> None:
            if not self._has_run_out:
                self.check()

        end = (time.monotonic() if since is None else since) + seconds
        timer = threading.Timer(
            min(end + _GRACE - time.monotonic(), threading.TIMEOUT_MAX), _thread.interrupt_main, [_ALARM]
        )
        outer, self._deadline, timer.daemon = self._deadline, (end, seconds), True
        before = signal.signal(_ALARM, interrupt)
        try:
            timer.start()
            self.check()
            yield
        finally:
            self._deadline = outer
            timer.cancel()
            signal.signal(_ALARM, before)

    def call_within(self, seconds: float | None, work: Callable[[], T]) -> T:
        """Like `within`, at a fraction of its cost, for work that is done after every step."""
        if not seconds:
            return work()
        outer = self._limit(seconds)
        try:
            return work()
        finally:
            self._deadline = outer

    def _limit(self, seconds: float | None) -> _Deadline | None:
        """Moves the deadline up, and returns the one that held before."""
        outer = self._deadline
        if seconds:
            deadline = (time.monotonic() + seconds, seconds)
            if outer is None or deadline < outer:
                self._deadline = deadline
        return outer
