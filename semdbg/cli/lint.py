"""`semdbg lint`: the language server's diagnostics, on the command line."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from semdbg.repl.shell import usages
from semdbg.terminal import Terminal
from semdbg_debugger import log
from semdbg_knowledge.config.settings import find_config
from semdbg_knowledge.source.errors import FOUND, Diagnostic, InputError, SemdbgError, counted, either
from semdbg_lsp.languages.python import PythonFile
from semdbg_lsp.project_map import LANGUAGES, language_of
from semdbg_lsp.search import Search
from semdbg_lsp.workspace import Workspace


def run_lint(given: Sequence[Path], strict: bool) -> int:
    """Prints the diagnostics of the files and folders, and gives the exit status.

    The workspace is made of the working folder, if a path lies in it, and each other folder that is named.
    """
    paths = [Path(os.path.abspath(path)) for path in given]
    gaps: list[str] = []
    names = [file for path, name in zip(paths, given, strict=True) for file in _files(path, name, gaps)]
    folders = [Path.cwd() if _lies_in(path, Path.cwd()) else path for path in paths]
    workspace = Workspace([folder for folder in dict.fromkeys(folders) if os.path.isdir(folder)], usages())
    workspace.include(*names)
    files = dict.fromkeys(map(workspace.identify, names))
    terminal = Terminal()
    found = [Diagnostic(gap, None, "error") for gap in dict.fromkeys(gaps)]
    for file in files:
        with log.timed("cli", f"checking {file}"):
            found += workspace.diagnostics(file)
    found += _unparsed(workspace, files, list(map(workspace.identify, paths)))
    found += _passed_over(files)
    for diagnostic in found:
        terminal.say(diagnostic.headline())
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    terminal.note(
        f"{counted(len(files), 'file')}: {counted(errors, 'error')}, {counted(len(found) - errors, 'warning')}"
    )
    return FOUND if errors or (strict and found) else 0


def _lies_in(path: Path, folder: Path) -> bool:
    return path.is_relative_to(folder) or Path(os.path.realpath(path)).is_relative_to(folder)


def _passed_over(files: Iterable[Path]) -> list[Diagnostic]:
    """A warning for each config file that is not used, since it is another user's."""
    warnings: list[Diagnostic] = []
    for file in {file.parent: file for file in files}.values():
        with suppress(SemdbgError):  # it is reported in the config file
            find_config(file, warnings.append)
    return list({warning.message: warning for warning in warnings}.values())


def _unparsed(workspace: Workspace, files: Iterable[Path], named: Sequence[Path]) -> Iterator[Diagnostic]:
    """The syntax errors of the Python files that were named or that mention semdbg. Other ones are not our business."""
    for path in files:
        file = workspace.file(path)
        if isinstance(file, PythonFile) and file.problem and (path in named or "semdbg" in file.source.text):
            yield file.problem


def _files(path: Path, name: Path, gaps: list[str]) -> list[Path]:
    """The files to check for an argument. The folders in it that cannot be read are added to `gaps`."""
    if not os.path.exists(path):
        raise InputError(f"cannot read {name}: no such file or directory")
    files = []
    if os.path.isdir(path):
        search = Search()
        search.add_tree(path)
        files = search.files
        gaps += search.gaps
    elif language_of(path):
        files = [path]
    if not files and not gaps:
        raise InputError(
            f"there is nothing to lint in {name}: semdbg reads {either([*LANGUAGES, 'semdbg.toml'], 'and')}"
        )
    return files
