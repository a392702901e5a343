"""Runs a program in the concept language."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from semdbg.targets import allow_nesting
from semdbg.terminal import Terminal
from semdbg_concept.machine import Machine
from semdbg_knowledge.budget import Budget
from semdbg_knowledge.errors import SemdbgError, exit_status
from semdbg_knowledge.settings import settings_for


def run_concepts(path: Path, given: Mapping[str, Any]) -> int:
    terminal, budget, settings = Terminal(), Budget(), settings_for(path, given)
    budget.pulse = terminal.pulse
    allow_nesting(settings, frames_per_level=40)
    try:
        with budget.within(settings.timeout):
            Machine(settings, budget, terminal.program_output(sys.stdout), terminal.warn).run(path)
    except SemdbgError as error:
        terminal.report(error, None)
        return exit_status(error)
    finally:
        terminal.clear()
    return 0
