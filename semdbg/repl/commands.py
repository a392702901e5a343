"""The table of the REPL's commands, and the decorator that fills it.

To add a command, write a function under `@command` in `moving.py` (it moves or stops the program), `asking.py` (it
questions the program) or `shell.py` (it concerns the session). Its docstring is its help; completion and the editor's
checks of scripts follow from the table. Work that an editor needs too belongs in `semdbg_debugger.session.Session`.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source

if TYPE_CHECKING:
    from semdbg.repl.shell import Shell

_HELP_COLUMN = 28
Action = Callable[["Shell", Source], None]


@dataclass(frozen=True)
class Command:
    """One command of the REPL, under all its names.

    `usage` shows what follows the name, with square brackets around what may be left out. `group` is its heading in
    the help. `action` is called with the shell and the rest of the line.
    """

    names: tuple[str, ...]
    usage: str
    group: str
    action: Action

    @property
    def summary(self) -> str:
        return self.action.__doc__ or ""

    def help_lines(self, width: int) -> list[str]:
        synopsis, indent = f"  {', '.join(self.names)} {self.usage}", " " * _HELP_COLUMN
        lines = textwrap.wrap(self.summary, width, initial_indent=indent, subsequent_indent=indent)
        if len(synopsis) > _HELP_COLUMN - 2:
            return [synopsis, *lines]
        return [synopsis + lines[0][len(synopsis) :], *lines[1:]]


COMMANDS: dict[str, Command] = {}


def command(group: str, names: str, usage: str = "") -> Callable[[Action], Action]:
    """Registers a function as a command. `names` are its name and its aliases, with spaces between."""

    def register(action: Action) -> Action:
        COMMANDS.update(dict.fromkeys(names.split(), Command(tuple(names.split()), usage, group, action)))
        return action

    return register


def number(argument: Source, default: int | None = None) -> int:
    """Reads a command's argument as a whole number."""
    text = argument.text.strip()
    if not text and default is not None:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"a number is needed here, not '{text}'", argument.place(0, len(argument.text)))
    return int(text)
