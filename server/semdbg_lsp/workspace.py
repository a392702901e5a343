"""The server's view of all files: an open one as the editor has it, and any other as it is on disk."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.source.errors import Diagnostic, SemdbgError, distinct
from semdbg_knowledge.source.files import read_source, unix_lines
from semdbg_knowledge.source.places import Source, display_name
from semdbg_lsp.analysis import File
from semdbg_lsp.languages.config import ConfigFile
from semdbg_lsp.languages.notation import NotationFile
from semdbg_lsp.languages.python import PythonFile
from semdbg_lsp.languages.rdf import RdfFile
from semdbg_lsp.languages.smol import SmolFile
from semdbg_lsp.languages.watches import QueryFile, ScriptFile
from semdbg_lsp.notations import LABELS, Text
from semdbg_lsp.project_map import PROGRAMS, ProjectMap, files_under, imported_by, language_of
from semdbg_lsp.projects import Members, Project

_MOST_PROJECTS = 32  # kept across a rescan


class Workspace:
    """Gives the parsed `File`, the `Project` and the diagnostics for a path, and caches what it can.

    Paths are absolute. `usages` says what follows each of the REPL's commands, to check scripts by.
    """

    def __init__(self, roots: Sequence[Path], usages: Mapping[str, str]) -> None:
        self.roots = list(roots)
        self.open: dict[Path, Source] = {}
        self._usages = usages
        self._saved: dict[Path, tuple[object, Source, SemdbgError | None]] = {}
        self._files: dict[Path, File] = {}
        self._projects: dict[Members, Project] = {}
        self._project_map: ProjectMap | None = None
        self._loose: set[Path] = set()  # folders of named files, which may lie outside every root

    def edit(self, path: Path, text: str) -> None:
        if path not in self.open or language_of(path) == "config":
            self.include(path)
        before = self._project_traits(path)
        self.open[path] = Source(unix_lines(text), display_name(path), path)
        if self._project_traits(path) != before:
            self.rescan()

    def _project_traits(self, path: Path) -> object:
        """What in a file's own text decides which project it is in. If that changes, the map is stale."""
        text = self._text(path) if language_of(path) == "notation" and self._project_map else None
        return text and (text.acts, text.has_data, text.imports())

    def close(self, path: Path) -> None:
        self.open.pop(path, None)
        self.rescan()

    def include(self, path: Path) -> None:
        """Makes a file's folder a part of the workspace."""
        self._loose.add(path.parent)
        self.rescan()

    def rescan(self) -> None:
        """Forgets the project map, since files may have come or gone."""
        self._project_map = None

    @property
    def project_map(self) -> ProjectMap:
        if self._project_map is None:
            found = [path for root in self.roots for path in files_under(root)]
            found += [path for folder in sorted(self._loose) for path in sorted(folder.glob("*")) if language_of(path)]
            self._project_map = ProjectMap([*found, *self.open], self.source, self._text)
            self._projects = dict(list(self._projects.items())[-_MOST_PROJECTS:])
        return self._project_map

    def source(self, path: Path) -> Source:
        """A file's current text. One that cannot be read counts as empty, and its own diagnostics say why."""
        if path in self.open:
            return self.open[path]
        try:
            status = os.stat(path)
            stamp: object = (status.st_mtime_ns, status.st_size)
        except OSError:
            stamp = None
        if path not in self._saved or self._saved[path][0] != stamp:
            try:
                self._saved[path] = (stamp, read_source(path, Settings.max_source_size), None)
            except SemdbgError as error:
                self._saved[path] = (stamp, Source("", display_name(path), path), error)
        return self._saved[path][1]

    def file(self, path: Path) -> File:
        file = self._read(path)
        if isinstance(file, SmolFile):
            related_files = (self._read(other) for other in self.project_map.related_files(path))
            file.link([other for other in related_files if isinstance(other, SmolFile)], self.project_map.dialect(path))
        return file

    def _read(self, path: Path) -> File:
        source = self.source(path)
        if path not in self._files:
            self._files[path] = self._new_file(source, language_of(path))
        elif self._files[path].source is not source:
            self._files[path].update(source)
        return self._files[path]

    def _new_file(self, source: Source, language: str | None) -> File:
        match language:
            case "program":
                return SmolFile(source)
            case "python":
                return PythonFile(source, self._python, self.roots)
            case "query":
                return QueryFile(source)
            case "script":
                return ScriptFile(source, self._usages)
            case "config":
                return ConfigFile(source)
            case "notation" if source.path:
                return NotationFile(source, LABELS[source.path.suffix.lower()], self._imported)
        return RdfFile(source)

    def project(self, path: Path) -> Project:
        file = self.file(path)
        named = []
        if isinstance(file, ScriptFile):
            named = [other for other in file.programs() if language_of(other) in (*PROGRAMS, "notation")]
        members = self.project_map.members(path, named)
        if members not in self._projects:
            self._projects[members] = Project(members, self._program, self._document, self._text)
        return self._projects[members]

    def _program(self, path: Path) -> SmolFile | PythonFile | NotationFile:
        file = self.file(path)
        assert isinstance(file, SmolFile | PythonFile | NotationFile)
        return file

    def _python(self, path: Path) -> PythonFile:
        file = self.file(path)
        assert isinstance(file, PythonFile)
        return file

    def _text(self, path: Path) -> Text:
        file = self._read(path)
        assert isinstance(file, NotationFile)
        return file.text

    def _imported(self, path: Path) -> list[Text]:
        return [self._text(other) for other in imported_by(path, self._text)]

    def _document(self, path: Path) -> RdfFile | NotationFile:
        file = self.file(Path(os.path.abspath(path)))
        return file if isinstance(file, RdfFile | NotationFile) else RdfFile(file.source)

    def related(self, path: Path) -> Iterator[Path]:
        """The files in which a name means what it does in this one: all that share a program, directly or in turn."""
        programs = set(self.project(path).members.programs)
        owners = {
            other: set(self.project(other).members.programs)
            for other in self.project_map.paths
            if language_of(other) != "config"
        }
        # A loose file says nothing about whether two programs share a vocabulary; an ontology that both list does.
        for other in self.project_map.documents:
            if self.project_map.is_listed(other) and owners[other] & programs:
                programs |= owners[other]
        return (
            other
            for other, own in owners.items()
            if own & programs or other == path or (not programs and other.parent == path.parent)
        )

    def diagnostics(self, path: Path, *, first: bool = False) -> list[Diagnostic]:
        """A file's diagnostics, in the order of its text. With `first`, only those that are quick to find."""
        if language_of(path) == "python" and "semdbg" not in self.source(path).text:
            return []
        file, project = self.file(path), self.project(path)
        try:
            if first and isinstance(file, RdfFile):
                found = list(file.first_diagnostics(project))
            else:
                found = list(file.diagnostics(project))
        except RecursionError:
            found = [Diagnostic("this file nests too deeply to be checked", None, "error")]
        if path not in self.open and (error := self._saved[path][2]):
            found = [error.diagnostic]
        if not project.members.programs:  # then nothing is known of prog:, and no shape has anything to target
            found = [
                item
                for item in found
                if item.severity == "error" or not (item.vacuous and item.about in (None, PROG.base))
            ]
        start = file.source.place(0)
        placed = (
            item if item.place and item.place.source.path == path else replace(item, place=start) for item in found
        )
        return sorted(distinct(placed), key=lambda item: item.place.outermost().start if item.place else 0)
