"""Finds the source files of a program before it runs: beside it, in its project, and in editable installs."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from semdbg_pyheap.environment import find_packages
from semdbg_pyheap.probe.libraries import is_library
from semdbg_pyheap.sources import MOST_FILES, SourceFile, imported, module_file

_IMPORTS_BY_NAME = re.compile(
    r"\b(import_module|__import__|runpy|spec_from_file_location|pytest\.main|discover(?=\()|loadTestsFromNames?)\b"
)
_PASSED_OVER = ("node_modules", "__pycache__", "site-packages", "venv", "build")
_MARKS = ("pyproject.toml", "setup.py", "setup.cfg", "semdbg.toml", "src")  # of a project's top folder


def source_folders(folder: Path) -> list[Path]:
    """Where the project around this folder keeps its packages: its `src`, and its top folder."""
    folder = Path(os.path.abspath(folder))
    for above in (folder, *folder.parents):
        if any(os.path.exists(above / mark) for mark in _MARKS):
            return [above / "src", above]
    return []


class Project:
    """The user's code, as a program that starts in `folder` would import it on this Python. None of it is run."""

    def __init__(self, folder: Path, python: str, read: Callable[[Path], SourceFile]) -> None:
        self._folder, self._python, self._read = folder, python, cache(read)
        self._packages: dict[str, list[Path]] = {}  # of the user's, outside the folder: their folders, or their file
        self._asked: set[str] = set()
        self.is_cut = False  # the search has ended at its limit of files or folders

    def module(self, name: str) -> Path | None:
        """The user's file that `-m` runs."""
        self._look_up({name.partition(".")[0]})
        return self._file_of(f"{name}.__main__") or self._file_of(name)

    def files(self, program: Path, arguments: Sequence[str]) -> dict[Path, SourceFile]:
        """The program and what it imports. If a library is the program, all in the folder and in the arguments."""
        first = [program] if program.exists() else [*self._named_files(arguments), *self._files_in(self._folder)]
        files = self._imported(first)
        if any(_IMPORTS_BY_NAME.search(file.source.text) for file in files.values()):
            folders = [self._folder, *(place for places in self._packages.values() for place in places)]
            files = self._imported([*files, *(file for folder in folders for file in self._files_in(folder))])
        self.is_cut |= len(files) >= MOST_FILES
        return files

    def _imported(self, first: Sequence[Path]) -> dict[Path, SourceFile]:
        while True:
            files = imported(first, [self._folder], self._read, self._file_of)
            names = {name.partition(".")[0] for file in files.values() for dots, name in file.imports if not dots}
            if not self._look_up(names):
                return files

    def _look_up(self, names: set[str]) -> bool:
        """Asks the Python where these top-level modules are. Tells whether any is the user's, and new."""
        unknown = [
            name
            for name in sorted(names - self._asked - sys.stdlib_module_names)
            if not name.startswith("semdbg") and not module_file(name, self._folder)
        ]
        self._asked |= names
        found, count = find_packages(self._python, unknown, self._folder), len(self._packages)
        for name in unknown:
            if name not in found:  # the program, or its test runner, may yet put the project on the path
                places = (base / part for base in source_folders(self._folder) for part in (name, f"{name}.py"))
                found[name] = list(filter(os.path.exists, places))[:1]
        for name, paths in found.items():
            if own := [path for path in paths if os.path.exists(path) and not is_library(str(path))]:
                self._packages[name] = own
        return len(self._packages) > count

    def _file_of(self, module: str) -> Path | None:
        parts = module.split(".")
        for count in range(len(parts), 0, -1):
            for place in self._packages.get(".".join(parts[:count]), ()):
                if count == len(parts) and place.suffix == ".py":
                    return place
                if file := module_file(".".join([place.name, *parts[count:]]), place.parent):
                    return file
        return None

    def _named_files(self, arguments: Iterable[str]) -> Iterator[Path]:
        """The user's files that a test runner's arguments name, as in `tests/test_a.py::test_b` or `../tests`."""
        for argument in arguments:
            path = Path(os.path.abspath(argument.partition("::")[0].replace("\0", "")))
            if argument and not argument.startswith("-") and not is_library(str(path)):
                yield from [path] if path.suffix == ".py" and os.path.isfile(path) else self._files_in(path)

    def _files_in(self, root: Path) -> Iterator[Path]:
        for count, (folder, folders, names) in enumerate(os.walk(root)):
            if count == MOST_FILES:
                self.is_cut = True
                return
            kept = (name for name in folders if not name.startswith(".") and name not in _PASSED_OVER)
            folders[:] = sorted(name for name in kept if not os.path.exists(Path(folder, name, "pyvenv.cfg")))
            yield from (Path(folder, name) for name in sorted(names) if name.endswith(".py"))
