"""Lets long work be timed out, cancelled and shown."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from semdbg_knowledge.source.errors import LimitError


class Budget:
    """Long work calls `check` every few milliseconds. The front end's `pulse` runs then, and may raise to end it."""

    def __init__(self) -> None:
        self.pulse: Callable[[], None] | None = None
        self._deadline: tuple[float, float] | None = None

    def check(self) -> None:
        if self.pulse:
            self.pulse()
        if self._deadline and time.monotonic() > self._deadline[0]:
            raise LimitError(f"timed out after {self._deadline[1]:g} s; allow more time with --timeout")

    @contextmanager
    def within(self, seconds: float | None) -> Iterator[None]:
        outer = self._deadline
        if seconds:
            deadline = (time.monotonic() + seconds, seconds)
            self._deadline = min(outer, deadline) if outer else deadline
        try:
            yield
        finally:
            self._deadline = outer
