"""The table of the REPL's commands."""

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
    """`usage` shows what follows the name; square brackets mark what may be left out."""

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
    def register(action: Action) -> Action:
        COMMANDS.update(dict.fromkeys(names.split(), Command(tuple(names.split()), usage, group, action)))
        return action

    return register


def number(argument: Source, default: int | None = None) -> int:
    text = argument.text.strip()
    if not text and default is not None:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"a number is needed here, not '{text}'", argument.place(0, len(argument.text)))
    return int(text)
