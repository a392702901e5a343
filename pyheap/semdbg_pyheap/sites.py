"""The user's source files, and the places in them at which a Python program can stop."""

from __future__ import annotations

import ast
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.states.runtime import Site
from semdbg_pyheap.environment import parse_with
from semdbg_pyheap.names import Names
from semdbg_pyheap.probe.libraries import file_identity, is_library
from semdbg_pyheap.project import Project, source_folders
from semdbg_pyheap.sources import (
    TOP_LEVEL,
    SourceFile,
    line_place,
    module_file,
    python_source,
    read_python,
    syntax_tree,
)

BREAKPOINT = 0  # the index of the site that stands for every call of `breakpoint()`


def program_file(module: str) -> Path:
    """What `-m` runs. For a module outside the project, a file that does not exist in the working folder."""
    folders = [Path.cwd(), *source_folders(Path.cwd())[:1]]
    found = (module_file(name, folder) for folder in folders for name in (f"{module}.__main__", module))
    return next(filter(None, found), Path.cwd() / f"{module.replace(os.sep, '.')}.py")


class Sites:
    """The files of a program that have been read, with their names and their sites.

    It starts with those that `Project` finds. The files of recorded packages, `others`, are read only when asked for.
    `python` parses what our own Python cannot. `module` and `arguments` are what `-m` was given, if that is known.
    """

    def __init__(
        self,
        program: Path,
        is_module: bool,
        python: str = sys.executable,
        others: Sequence[Path] = (),
        module: str | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        self._python, self._others = python, others
        self._sources: dict[str, Source] = {}
        self._spellings: dict[str, str] = {}  # by the file's identity
        program = Path(os.path.abspath(program))
        self.names = Names(recorded=others)
        self.files: dict[str, SourceFile] = {}
        self.all: list[Site] = []
        self.keys: list[tuple[str, int]] = []  # for each site: its file, and its line or its function's first
        self._indexes: dict[tuple[str, int, bool], int] = {}
        # Python imports from the folder that a linked script leads to.
        folder = Path(os.path.realpath(program)).parent if os.path.islink(program) else program.parent
        project = Project(Path.cwd() if is_module else folder, python, self._read)
        if module and not program.exists():
            program = project.module(module) or program
        files = project.files(program, arguments)
        self.is_cut = project.is_cut
        self.main = files.get(program) or read_python(program)
        self._add("", 0, Site(BREAKPOINT, self.main.line_place(1), TOP_LEVEL, is_breakpoint=True, can_run=False))
        for path, file in files.items():
            self._add_file(str(path), file)

    def _read(self, path: Path) -> SourceFile:
        file = read_python(path)
        tree = parse_with(self._python, file.source.text) if file.tree is None else None
        return SourceFile(file.source, file.module, tree) if tree else file

    def spelling(self, path: str) -> str:
        """The path by which we know a file: the first that we met. The program may reach the file by another."""
        return self._spellings.setdefault(file_identity(path), path)

    def find_file(self, name: str) -> None:
        """Reads the file of this name, or those of the recorded packages whose path ends with it."""
        parts, real = Path(name).parts, Path(os.path.abspath(name.replace("\0", "")))
        is_users = real.suffix == ".py" and os.path.isfile(real) and not is_library(str(real))
        for path in [real] if is_users else self._others:
            if path == real or path.parts[-len(parts) :] == parts:
                self.file(str(path))

    def find_method(self, name: str) -> None:
        """Reads the files of the recorded packages whose text may define `add`, or `Node.add`."""
        cls, _, own = name.rpartition(".")
        wanted = [rf"\bdef\s+{re.escape(own)}\b", rf"\b(class|def)\s+{re.escape(cls.rpartition('.')[2])}"]
        for path in self._others:
            text = python_source(path).text
            if all(re.search(pattern, text) for pattern in wanted):
                self.file(str(path))

    def line_place(self, path: str, line: int) -> Place:
        """A line of any file, which need not be parsed for that."""
        path = self.spelling(path)
        if path not in self._sources:
            self._sources[path] = self.files[path].source if path in self.files else python_source(Path(path))
        return line_place(self._sources[path], line)

    def syntax(self, path: str) -> tuple[Source, ast.Module | None]:
        """A file's text and tree. Its names do not join the program's for that."""
        file = self.files.get(path)
        source = self.line_place(path, 1).source
        return source, file.tree if file else syntax_tree(source) or parse_with(self._python, source.text)

    def index_of(self, path: str, line: int, is_return: bool = False) -> int:
        """The index of a site, or -1 for one that no breakpoint can name."""
        return self._indexes.get((path, line, is_return), -1)

    def _add(self, path: str, line: int, site: Site) -> None:
        self._indexes[path, line, site.is_return] = len(self.all)
        self.all.append(replace(site, index=len(self.all)))
        self.keys.append((path, line))

    def _add_file(self, path: str, file: SourceFile) -> None:
        if self.spelling(path) in self.files:
            return
        self.files[path] = file
        self.names.add_file(file)
        for line, statement in sorted(file.statements.items()):
            self._add(path, line, Site(0, statement.place, statement.function, statement.is_entry))
        for line, (name, place) in file.functions.items():
            self._add(path, line, Site(0, place, name, is_return=True, can_run=False))
        if file.tree is None:  # perhaps the program's Python is newer than ours
            for line in range(1, len(file.source.line_starts) + 1):
                if file.line_place(line).text[:1] not in ("", "#"):
                    self._add(path, line, Site(0, file.line_place(line), TOP_LEVEL))

    def file(self, path: str) -> SourceFile:
        path = self.spelling(path)
        if path not in self.files:
            self._add_file(path, self._read(Path(path)))
        return self.files[path]
