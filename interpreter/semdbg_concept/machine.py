"""Runs a program and the files that it imports."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from semdbg_concept.computing.library import standard_names
from semdbg_concept.computing.scopes import Scope, Space
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.inference.search import Search
from semdbg_concept.outline import TOP_LEVEL, locate, read_program
from semdbg_concept.syntax.tree import Statement
from semdbg_knowledge.budget import Budget
from semdbg_knowledge.errors import Diagnostic, ProgramLimitError
from semdbg_knowledge.places import Place, Source
from semdbg_knowledge.settings import Settings

TICKS = 1024  # between two looks at the budget


class Tracer(Protocol):
    """A debugger's hold on the program."""

    def before(self, statement: Statement, scope: Scope) -> None: ...

    def call(self, name: str, body: Callable[[Scope], Any], scope: Scope) -> Any:
        """Runs the body of a function or a file in a frame of its own."""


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
        self.keeps_grounds = False
        self.tracer: Tracer | None = None
        self.read: Callable[[Path, Place | None], Statement] = partial(read_program, settings=settings)
        self.check = budget.check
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
        return locate(name, place.source.path.parent if place and place.source.path else self._folder)

    def load(self, path: Path, place: Place | None) -> Scope:
        """Each file runs once."""
        return self._files.get(path) or self._run_file(path, self.read(path, place))

    def load_parsed(self, source: Source, program: Statement) -> Scope:
        self._folder = source.path.parent if source.path else Path()
        key = source.path or Path(source.name)
        return self._files.get(key) or self._run_file(key, program)

    def _run_file(self, path: Path, program: Statement) -> Scope:
        body = compiled_body(program, frozenset())
        scope = self._files[path] = self.standard.inner({}, Space(self.standard.space))
        self.tracer.call(TOP_LEVEL, body, scope) if self.tracer else body(scope)
        return scope

    def snapshot(self) -> Callable[[], None]:
        """Gives what forgets the files that are loaded and the ids that are given from now on."""
        sizes: list[tuple[dict[Any, Any], int]] = [(kept, len(kept)) for kept in (self._files, self._numbers)]

        def restore() -> None:
            for kept, size in sizes:
                while len(kept) > size:
                    kept.popitem()

        return restore

    def search(self, scope: Scope) -> Search:
        return scope.search or Search(self, scope.space)

    def identify(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers) + 1)

    def tick(self, count: int = 1) -> None:
        self._ticks += count
        if self._ticks >= TICKS:
            self._ticks = 0
            self.check()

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
