"""The work of `run` on a file of HOOT, OML or O²LDM, which is executed as a whole and cannot be stepped."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from semdbg.targets import allow_nesting, open_target
from semdbg.terminal import Terminal
from semdbg_debugger import log
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import settings_for
from semdbg_knowledge.source.errors import InputError, SemdbgError, exit_status, printable
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_notations.registry import Entry
from semdbg_notations.running import Run, Runnable


def execute(entry: Entry, path: Path, given: Mapping[str, Any], options: Mapping[str, Any]) -> int:
    """Executes the file, and gives the exit status. `options` are those of the command, by their flags."""
    terminal, budget = Terminal(), Budget()
    settings = settings_for(path, given, warn=terminal.warn)
    budget.pulse = terminal.pulse
    allow_nesting(settings, frames_per_level=10)
    language = entry.language(settings)
    assert isinstance(language, Runnable)
    refuse_others(path, options, language.run_options)

    def say(text: str) -> None:
        terminal.emit([printable(text), "\n"])

    def opened(data: Path) -> WatchEvaluator:
        return open_target(data, given, budget, terminal.warn)

    run = Run(say, terminal.warn, budget, opened, options["--on"], options["--output"], options["--explain"])
    try:
        with budget.enforced(settings.timeout), log.timed("cli", "running the file"):
            language.run(read_source(path, settings.max_source_size), run)
    except SemdbgError as error:
        terminal.report(error, None)
        return exit_status(error)
    finally:
        terminal.clear()
    return 0


def refuse_others(path: Path, options: Mapping[str, Any], taken: tuple[str, ...]) -> None:
    """Raises if an option was given that is not among those `taken` for this kind of file."""
    for flag, value in options.items():
        if value and flag not in taken:
            raise InputError(f"{flag} does not go with a {path.suffix.lower() or 'Python'} file")
