"""The recorded code of a program: its files, functions and sites, and the hooks that it calls."""

from __future__ import annotations

import os
import sys
from bisect import bisect_right
from types import FrameType
from typing import Any, NamedTuple

from ..libraries import file_identity
from ..log_format import FIRST_SITE
from ..wire import FileTables
from .idle import IDLE_HOOKS, make_idle

_PACKAGE = (__package__ or "").rpartition(".")[0]


class Function(NamedTuple):
    """A recorded function, class body or module."""

    kind: str
    name: str  # qualified within its module
    first_line: int
    parameters: tuple[str, ...]
    hidden: tuple[str, ...]  # the variables of its comprehensions
    positional: tuple[str, ...]  # the parameters that a call can give by position
    owners: dict[str, int]  # for each variable that it takes from a function around it, that one's number less its own
    suspends: bool  # it is a generator or a coroutine


class Hooks:
    """What rewritten code holds as a constant. Each hook is a slot, so that it can be exchanged as the program runs."""

    __slots__ = tuple(vars(make_idle()))

    def __reduce__(self) -> Any:
        """Code that is sent to another process, as cloudpickle does, runs there without being recorded."""
        return eval, (IDLE_HOOKS, {})


class Program:
    """Numbers the sites of each recorded file as it is loaded, and tells recorded frames from others."""

    def __init__(self) -> None:
        self.hooks: Any = Hooks()
        self.paths: set[str] = set()
        self.functions: dict[int, Function] = {}
        self.owners = [0] * FIRST_SITE  # the function of each site
        self.sites: dict[tuple[str, int], list[int]] = {}  # by file and line
        self.returns: dict[tuple[str, int], list[int]] = {}  # the functions, by file and first line
        self.files: list[FileTables] = []
        self.unsent: list[FileTables] = []
        self.warnings: list[tuple[str, str]] = []
        self.notes: list[str] = []  # warnings that are about no file
        self.on_file: Any = None
        self._starts: dict[int, list[tuple[int, int]]] = {}  # of each function: its sites, each after its first line

    def add_file(self, path: str, sites: list[tuple[int, int, int]], functions: dict[int, tuple[Any, ...]]) -> int:
        """Takes in a file's tables, and gives the number of its first site."""
        base, absolute = len(self.owners), os.path.abspath(path)
        identity = file_identity(absolute)
        self.owners += [base + function for _, _, function in sites]
        self.paths.add(path)
        for index, (line, first_line, function) in enumerate(sites):
            if index in functions:
                self.functions[base + index] = Function(*functions[index])
                self.returns.setdefault((identity, self.functions[base + index].first_line), []).append(base + index)
            else:
                self.sites.setdefault((identity, line), []).append(base + index)
                self._starts.setdefault(base + function, []).append((first_line, base + index))
        for index in functions:
            self._starts.setdefault(base + index, []).sort()
        self.files.append(FileTables(path=absolute, base=base, sites=sites, functions=functions))
        self.unsent.append(self.files[-1])
        self.on_file()
        return base

    def warn(self, path: str, reason: str) -> None:
        """Notes that a file runs without being recorded."""
        self.warnings.append((os.path.abspath(path), reason))

    def function_of(self, frame: FrameType) -> int:
        """The number of the frame's function, or 0 if it is not recorded."""
        constants = frame.f_code.co_consts
        mark = constants[-1] if constants else None
        return mark[1] if type(mark) is tuple and len(mark) == 2 and mark[0] is self.hooks else 0

    def nearest(self, frame: FrameType | None) -> FrameType | None:
        """The innermost recorded frame from this one outwards."""
        while frame and not self.function_of(frame):
            frame = frame.f_back
        return frame

    def stack(self, frame: FrameType | None) -> list[FrameType]:
        """The recorded frames from this one outwards, the outermost first."""
        found = []
        while frame:
            if self.function_of(frame):
                found.append(frame)
            frame = frame.f_back
        return found[::-1]

    def site_at(self, function: int, line: int) -> int:
        """The site of the function's statement that covers the line."""
        starts = self._starts[function]
        return starts[max(0, bisect_right(starts, (line, sys.maxsize)) - 1)][1] if starts else function


def is_ours(frame: FrameType) -> bool:
    package = dict.get(frame.f_globals, "__package__")
    return type(package) is str and package.startswith(_PACKAGE)
