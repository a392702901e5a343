"""What `semdbg run` offers to a notation whose files are executed, but not stepped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import Warn
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.watches.evaluator import WatchEvaluator


@dataclass(frozen=True)
class Run:
    """The surroundings of one `semdbg run`: where its output goes, its limits, and its options.

    `open` gives a data file as `query` would see it. `on`, `output` and `explains` are the command's options.
    """

    say: Callable[[str], None]
    warn: Warn
    budget: Budget
    open: Callable[[Path], WatchEvaluator]
    on: Path | None = None
    output: Path | None = None
    explains: bool = False


@runtime_checkable
class Runnable(Protocol):
    """A notation whose files `semdbg run` can execute."""

    @property
    def run_options(self) -> tuple[str, ...]:
        """Which of the options --on, --output and --explain it takes."""

    def run(self, source: Source, run: Run) -> None:
        """Executes the file, and prints the answers to its queries through `run.say`."""
