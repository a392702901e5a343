"""Lets long work be timed out, cancelled and shown."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from semdbg_knowledge.source.errors import LimitError


class _Deadline(NamedTuple):
    at: float  # on the monotonic clock
    seconds: float  # the time that was allowed, for the message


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
        if self._deadline and time.monotonic() > self._deadline.at:
            raise LimitError(f"timed out after {self._deadline.seconds:g} s; allow more time with --timeout")

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        """Limits the block to this time, or to an enclosing limit if that ends sooner. None and 0 add no limit."""
        outer = self._deadline
        if seconds:
            deadline = _Deadline(time.monotonic() + seconds, seconds)
            self._deadline = min(outer, deadline) if outer else deadline
        try:
            yield
        finally:
            self._deadline = outer
