"""Runs a program and the files that it imports."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from semdbg_concept.computing.library import standard_names
from semdbg_concept.computing.scopes import Scope, Space
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.inference.search import Search
from semdbg_concept.syntax.parser import parse_program
from semdbg_knowledge.budget import Budget
from semdbg_knowledge.errors import Diagnostic, InputError, ProgramLimitError
from semdbg_knowledge.files import read_source
from semdbg_knowledge.places import Place
from semdbg_knowledge.settings import Settings

_TICKS = 1024  # between two looks at the budget


class Machine:
    """While `searches` are under way, the `trail` has the way back from each change, to keep their branches apart."""

    def __init__(
        self, settings: Settings, budget: Budget, output: Callable[[str], None], warn: Callable[[Diagnostic], None]
    ) -> None:
        self.output = output
        self.warn = warn
        self.trail: list[Callable[[], object]] = []
        self.searches = 0
        self.closing = ExitStack()  # what a library has opened, until the run ends
        self.is_aside = False  # a watch is being answered, which must not act on the outside world
        self.settings = settings
        self._budget = budget
        self._ticks = 0
        self._files: dict[Path, Scope] = {}
        self._folder = Path()
        self._numbers: dict[Hashable, int] = {}
        self.standard = Scope(self, Space(), standard_names())

    def run(self, path: Path) -> None:
        self._folder = path.parent
        try:
            with self.closing:
                self.load(Path(os.path.abspath(path)), None)
        except RecursionError:
            raise ProgramLimitError(
                "calls, searches or values nest too deeply; raise the limit with --max-nesting"
            ) from None

    def locate(self, name: str, place: Place | None) -> Path:
        """Beside the file that names it, or else in the working folder."""
        beside = (place.source.path.parent if place and place.source.path else self._folder) / name
        return Path(os.path.abspath(beside if os.path.exists(beside) else name))

    def load(self, path: Path, place: Place | None) -> Scope:
        """Each file runs once."""
        if path not in self._files:
            try:
                source = read_source(path, self.settings.max_source_size)
            except InputError as error:
                raise InputError(error.message, error.place or place) from None
            body = compiled_body(parse_program(source, self.settings.max_nesting), frozenset())
            body(self._files.setdefault(path, self.standard.inner({}, Space(self.standard.space))))
        return self._files[path]

    def search(self, scope: Scope) -> Search:
        return scope.search or Search(self, scope.space)

    def identify(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers) + 1)

    def tick(self) -> None:
        self._ticks += 1
        if not self._ticks % _TICKS:
            self._budget.check()

    def remember(self, holder: Any, key: Any) -> None:
        if self.searches:
            is_there = isinstance(holder, list) or key in holder
            self.trail.append(
                partial(holder.__setitem__, key, holder[key]) if is_there else partial(holder.pop, key, None)
            )

    def remember_all(self, holder: Any) -> None:
        if self.searches:
            self.trail += [
                partial(holder.extend if isinstance(holder, list) else holder.update, holder.copy()),
                holder.clear,
            ]

    def undo(self, mark: int) -> None:
        while len(self.trail) > mark:
            self.trail.pop()()
