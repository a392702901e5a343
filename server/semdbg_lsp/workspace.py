"""The server's view of all files: an open one as the editor has it, and any other as it is on disk."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.source.errors import Diagnostic, SemdbgError, distinct
from semdbg_knowledge.source.files import read_source, unix_lines
from semdbg_knowledge.source.places import Source, display_name
from semdbg_lsp.analysis import File
from semdbg_lsp.identities import Identities
from semdbg_lsp.languages.config import ConfigFile
from semdbg_lsp.languages.notation import NotationFile
from semdbg_lsp.languages.python import PythonFile
from semdbg_lsp.languages.rdf import RdfFile
from semdbg_lsp.languages.smol import SmolFile
from semdbg_lsp.languages.watches import QueryFile, ScriptFile
from semdbg_lsp.notations import LABELS, Text
from semdbg_lsp.project_map import PROGRAMS, ProjectMap, imported_by, language_of
from semdbg_lsp.projects import Members, Project
from semdbg_lsp.search import Search

_MOST_PROJECTS = 32  # kept across a rescan
_REST = 20  # a search that is only a precaution waits this many times as long as the last one took


class Workspace:
    """Gives the parsed `File`, the `Project` and the diagnostics for a path, and caches what it can.

    Any name of a file will do as a path, and the places in an answer have the one that `identify` gives. `usages` says
    what follows each of the REPL's commands, to check scripts by. `most_folders` limits the search in each root.
    """

    def __init__(self, roots: Sequence[Path], usages: Mapping[str, str], most_folders: int | None = None) -> None:
        self.open: dict[Path, Source] = {}
        self.read_only: set[Path] = set()  # open, but no part of the workspace, such as a file's version in git
        self.gaps: list[str] = []  # why the latest search may have missed files
        self._usages = usages
        self._most_folders = most_folders
        self._saved: dict[Path, tuple[object, Source, SemdbgError | None]] = {}
        self._files: dict[Path, File] = {}
        self._projects: dict[Members, Project] = {}
        self._identities = Identities()
        self._project_map: ProjectMap | None = None
        self._read_only_maps: dict[Path, ProjectMap] = {}
        self._found: list[Path] = []
        self._fresh_until = 0.0
        self._named: set[Path] = set()  # these files may be ignored, or lie outside every root
        self.set_roots(roots)

    def set_roots(self, roots: Sequence[Path]) -> None:
        self.roots = list(roots)
        self.rescan()

    def identify(self, path: Path) -> Path:
        """The one path of a file, to which links may give several names."""
        return self._identities.identify(path)

    def edit(self, name: Path, text: str) -> None:
        path = self.identify(name)
        if path not in self.open or language_of(path) == "config":
            self.include(name)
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
        self.read_only.discard(path)
        self.rescan()

    def include(self, *names: Path) -> None:
        """Makes files, and the others in their folders, a part of the workspace."""
        self._named.update(name for name in names if name not in self.read_only)
        self.rescan()

    def rescan(self) -> None:
        """Forgets the project map, since files may have come or gone."""
        self._project_map, self._read_only_maps = None, {}
        self._identities.refresh(self.roots)

    def rescan_if_cheap(self) -> None:
        """Rescans, unless searches would then take more than a small share of the time."""
        if time.monotonic() > self._fresh_until:
            self.rescan()

    @property
    def project_map(self) -> ProjectMap:
        if self._project_map is None:
            started = time.monotonic()
            self._found = self._search()
            self._project_map = self._map(self._found)
            self._projects = dict(list(self._projects.items())[-_MOST_PROJECTS:])
            self._fresh_until = started + _REST * (time.monotonic() - started)
        return self._project_map

    def _search(self) -> list[Path]:
        search = Search(self._most_folders)
        for root in self.roots:
            search.add_tree(root)
        for folder in sorted({name.parent for name in self._named}):
            search.add_folder(folder)
        self.gaps = search.gaps
        named = (name for name in sorted(self._named) if os.path.isfile(name))
        return [*search.files, *named, *(path for path in self.open if path not in self.read_only)]

    def _map(self, names: Sequence[Path]) -> ProjectMap:
        return ProjectMap(names, self.identify, self._config, self._text)

    def _map_for(self, path: Path) -> ProjectMap:
        """The map in which to look a file up. A read-only document sees the workspace, which does not see it."""
        shared = self.project_map
        if path in self.read_only and path not in self._read_only_maps:
            self._read_only_maps[path] = self._map([*self._found, path])
        return self._read_only_maps.get(path, shared)

    def _config(self, name: Path) -> Source:
        """A config file under the name by which it was found, since the paths in it count from there."""
        source = self.source(name)
        return source if source.path == name else Source(source.text, source.name, name)

    def source(self, path: Path) -> Source:
        """A file's current text. One that cannot be read counts as empty, and its own diagnostics say why."""
        path = self.identify(path)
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
        path = self.identify(path)
        file = self._read(path)
        if isinstance(file, SmolFile):
            project_map = self._map_for(path)
            related_files = (self._read(other) for other in project_map.related_files(path))
            file.link([other for other in related_files if isinstance(other, SmolFile)], project_map.dialect(path))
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
        path = self.identify(path)
        file = self.file(path)
        named = []
        if isinstance(file, ScriptFile):
            named = [other for other in file.programs() if language_of(other) in (*PROGRAMS, "notation")]
        members = self._map_for(path).members(path, list(map(self.identify, named)))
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
        return [self._text(other) for other in imported_by(path, self._text, self.identify)]

    def _document(self, path: Path) -> RdfFile | NotationFile:
        file = self.file(path)
        return file if isinstance(file, RdfFile | NotationFile) else RdfFile(file.source)

    def related(self, path: Path) -> Iterator[Path]:
        """The files in which a name means what it does in this one: all that share a program, directly or in turn."""
        path = self.identify(path)
        programs = set(self.project(path).members.programs)
        owners = {
            other: set(self.project(other).members.programs)
            for other in self._map_for(path).paths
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
        path = self.identify(path)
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
