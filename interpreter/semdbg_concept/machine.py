"""Runs a program and the files that it imports."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from semdbg_concept.computing.call_stack import TOO_DEEP
from semdbg_concept.computing.scopes import Context, Scope, Searching, Space
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.computing.values import text_of
from semdbg_concept.inference.search import Search
from semdbg_concept.library.standard import standard_names
from semdbg_concept.outline import TOP_LEVEL, locate, read_program
from semdbg_concept.syntax.tree import Statement
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import ProgramLimitError, Warn
from semdbg_knowledge.source.files import real_path
from semdbg_knowledge.source.places import Place, Source


class Machine(Context):
    """One run of a concept program: it loads each file once, and starts the searches that the code asks for."""

    def __init__(self, settings: Settings, budget: Budget, output: Callable[[str], None], warn: Warn) -> None:
        super().__init__(settings, budget, output, warn, standard_names())
        self.read: Callable[[Path, Place | None], Statement] = partial(read_program, settings=settings)
        self._files: dict[Path, Scope] = {}
        self._folder = Path()

    def run(self, path: Path) -> None:
        self._folder = path.parent
        try:
            with self.closing:
                self.load(Path(os.path.abspath(path)), None)
        except RecursionError:
            raise ProgramLimitError(TOO_DEEP) from None

    def locate(self, name: str, place: Place | None) -> Path:
        """The file of that name beside the file that names it, or else in the working folder."""
        return locate(name, place.source.path.parent if place and place.source.path else self._folder)

    def load(self, path: Path, place: Place | None) -> Scope:
        """The scope of a file. Each file runs once, however often it is imported."""
        return self._files.get(real_path(path)) or self._run_file(path, self.read(path, place))

    def load_parsed(self, source: Source, program: Statement) -> Scope:
        """Like `load`, for a file that is already parsed."""
        self._folder = source.path.parent if source.path else Path()
        key = source.path or Path(source.name)
        return self._files.get(real_path(key)) or self._run_file(key, program)

    def _run_file(self, path: Path, program: Statement) -> Scope:
        body = compiled_body(program)
        scope = self._files[real_path(path)] = self.standard.inner({}, Space(self.standard.space))
        is_main = len(self._files) == 1 and not self.is_aside
        signal = self.tracer.call(TOP_LEVEL, body, scope) if self.tracer else body(scope)
        if is_main and signal and signal[1] is not None:  # what the program returns is its result
            self.output(text_of(signal[1]).removesuffix("\n") + "\n")
        for space in scope.space.visible():
            space.is_shared = True
        return scope

    def snapshot(self) -> Callable[[], None]:
        """Returns a function that forgets every file loaded, and every id given out, after this moment."""
        sizes: list[tuple[dict[Any, Any], int]] = [(kept, len(kept)) for kept in (self._files, self._numbers)]

        def restore() -> None:
            for kept, size in sizes:
                while len(kept) > size:
                    kept.popitem()

        return restore

    def search(self, scope: Scope) -> Searching:
        return scope.search or Search(self, scope.space)
