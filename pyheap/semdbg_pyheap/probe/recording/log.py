"""The chunk of the log that is being written."""

from __future__ import annotations

from typing import Any

from ..log_format import UNRECORDED

CHUNK = 8192  # steps
LONG = 200  # characters, from which on a string is counted
_MOST_TEXT = 4_000_000  # characters of long strings, after which a chunk ends early


class Log:
    """The three lists of `log_format.py`. They are emptied in place, since hooks hold their methods."""

    __slots__ = ("base", "control", "heap", "is_careful", "limit", "long_text", "longs", "steps", "verified")

    def __init__(self) -> None:
        self.steps: list[int] = []
        self.control: list[Any] = []
        self.heap: list[Any] = []
        self.base = 0  # the steps of earlier chunks
        self.limit = 0  # with so many steps in the chunk, each hook that takes a step asks the session first
        self.verified = 0  # the last step at which all shadows were known to be right
        self.is_careful = False  # see `turns.py`
        self.longs: set[int] = set()
        self.long_text = 0

    @property
    def step(self) -> int:
        return self.base + len(self.steps)

    @property
    def is_full(self) -> bool:
        return len(self.steps) >= CHUNK or self.long_text > _MOST_TEXT

    def count_long(self, text: str) -> None:
        """A string that grows in a loop would otherwise fill the memory with its thousands of versions."""
        if id(text) not in self.longs:
            self.longs.add(id(text))
            self.long_text += len(text)
            if self.long_text > _MOST_TEXT:
                self.limit = 0

    def mark_unrecorded(
        self, start: int, is_placed: bool, packages: tuple[str, ...] = (), since: int | None = None
    ) -> None:
        """Says of the entries from `start` on that no barrier saw them. If placed, the present statement made them.

        Otherwise they came after the step `since`, which by default is that of the last audit.
        """
        if len(self.heap) > start:
            after = self.step if is_placed else min(self.verified if since is None else since, self.step)
            count = (len(self.heap) - start) // 6
            self.heap.extend((len(self.steps), UNRECORDED, None, count, after, (is_placed, packages)))

    def mark_anew(self, packages: tuple[str, ...]) -> None:
        """Says of all the chunk's entries that these have made them, whatever was said before."""
        entries = [self.heap[at : at + 6] for at in range(0, len(self.heap), 6)]
        self.heap[:] = [item for entry in entries if entry[1] != UNRECORDED for item in entry]
        self.mark_unrecorded(0, True, packages)

    def start_chunk(self) -> None:
        self.base += len(self.steps)
        self.long_text = 0
        for part in (self.steps, self.control, self.heap, self.longs):
            part.clear()
