"""Limits how deep a program's calls and searches nest, and keeps them from overflowing the C stack.

A call from one Python function to another takes no C stack, and a program's plain calls are compiled to such calls.
A search does take some, and so does a function that the library calls back, as `map` does. Python 3.11 crashes when
that stack runs out, and its size differs between systems. So after a few such levels, the work moves to a new thread,
which has a stack of its own. The thread below it waits, so only one of them ever runs.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from semdbg_knowledge.source.errors import ProgramLimitError

T = TypeVar("T")
TOO_DEEP = "calls, searches or values nest too deeply; raise the limit with --max-nesting"
_AT_THE_CEILING = "calls or searches nest too deeply, and no setting allows more; does the recursion have an end?"
_CALLS_PER_NESTING = 10
_MOST_CALLS = 200_000  # each takes a few kilobytes of memory
_LEVELS_PER_THREAD = 50  # a level takes up to 5 KB of C stack, and some systems give a thread 512 KB
_MOST_THREADS = 400


class CallStack:
    """The depth of one run's calls and searches. A function counts itself in `depth`, up to `limit`."""

    def __init__(self, max_nesting: int) -> None:
        self.depth = 0
        self.limit = min(_CALLS_PER_NESTING * max_nesting, _MOST_CALLS)
        self._levels = 0  # how many of the calls and searches take C stack

    def overflow(self) -> ProgramLimitError:
        """The error for a `depth` beyond the `limit`."""
        return ProgramLimitError(_AT_THE_CEILING if self.limit == _MOST_CALLS else TOO_DEEP)

    def nested(self, work: Callable[[], T]) -> T:
        """Does work that takes C stack, and that may lead to more such work."""
        self._levels += 1
        try:
            if self._levels > self.limit:
                raise self.overflow()
            return work() if self._levels % _LEVELS_PER_THREAD else self._on_new_thread(work)
        finally:
            self._levels -= 1

    def _on_new_thread(self, work: Callable[[], T]) -> T:
        if self._levels > _LEVELS_PER_THREAD * _MOST_THREADS:
            raise ProgramLimitError(_AT_THE_CEILING)
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:  # the waiting thread raises it
                outcome.set_exception(error)

        try:
            threading.Thread(target=run, daemon=True).start()
        except RuntimeError:  # the system allows no more threads
            raise ProgramLimitError(_AT_THE_CEILING) from None
        return outcome.result()
