"""Lets long work be timed out, cancelled and shown."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from semdbg_knowledge.source.errors import LimitError

T = TypeVar("T")
_Deadline = tuple[float, float]  # a time on the monotonic clock, and the seconds that were allowed


class Budget:
    """The time that long work may take, and the hook by which a front end can cancel it.

    Long work calls `check` every few milliseconds. The front end's `pulse` runs then, and may raise to end the work.
    """

    def __init__(self) -> None:
        self.pulse: Callable[[], None] | None = None
        self._deadline: _Deadline | None = None

    def check(self) -> None:
        if self.pulse:
            self.pulse()
        if self._deadline and time.monotonic() > self._deadline[0]:
            raise LimitError(f"timed out after {self._deadline[1]:g} s; allow more time with --timeout")

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """Limits the block to this time, or to an enclosing limit if that ends sooner. None and 0 add no limit."""
        outer = self._limit(seconds)
        try:
            yield
        finally:
            self._deadline = outer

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
