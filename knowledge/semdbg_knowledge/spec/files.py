"""The files of a spec, followed as the user saves them during a debugging session."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from semdbg_knowledge.config.settings import Settings, settings_for, settings_sources
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.source.errors import CancelledError, Diagnostic, SemdbgError
from semdbg_knowledge.source.files import distinct_files
from semdbg_knowledge.source.places import display_name
from semdbg_knowledge.spec.spec import Loader, Spec
from semdbg_knowledge.states.state import Schema

_SMALL = 64 * 1024  # bytes


@dataclass(frozen=True)
class Problem:
    """A file whose latest version cannot be used, with the warning that says so."""

    warning: Diagnostic
    is_of_shapes: bool  # only the answers of SHACL rest on the file


class SpecFiles:
    """Loads a program's ontologies and shapes, and reads them again once a file has changed.

    It also notices a changed config file, and a file that appears where a launch would find it. `given` are the
    settings that outrank the config file's, and `loader_for` makes a loader that parses a file only if it is new.

    The last good version of a broken file stays in use, and the file is among the `problems` until it is mended.
    """

    def __init__(
        self, target: Path, given: Mapping[str, Any], settings: Settings, loader_for: Callable[[Settings], Loader]
    ) -> None:
        self.settings = settings
        self.problems: dict[Path | None, Problem] = {}
        self._target, self._given, self._loader_for = target, given, loader_for
        self._parse = loader_for(settings)
        self._good: dict[Path, Document] = {}
        self._rejected: dict[Path, Document] = {}  # they parse, but make no valid spec
        self._stamps = {_absolute(path): _stamp(path) for path in settings_sources(target)}

    @property
    def companion(self) -> Path:
        """The shapes file beside the program, which a launch loads unless the settings name others."""
        return _absolute(self._target.with_suffix(".shapes.ttl"))

    def follows(self, path: Path | None) -> bool:
        return path in self._stamps

    def has_changed(self) -> bool:
        """Files that have gone together with the program, as from a temporary folder, have not changed."""
        has_changed = any(_stamp(path) != stamp for path, stamp in self._stamps.items())
        return has_changed and os.path.isdir(self._target.parent)

    def load(self, path: Path) -> Document:
        """The file's latest good version. Raises if it has never had one."""
        key = _absolute(path)
        self._stamps.setdefault(key, _stamp(path))
        try:
            document = self._parse(path)
        except CancelledError:
            raise
        except SemdbgError as error:
            if key not in self._good:
                raise
            self._note(key, error)
            return self._good[key]
        if document is not self._rejected.get(key):
            self._good[key] = document
        return self._good.get(key, document)

    def reread(self, schema: Schema, folders: Sequence[Path]) -> Spec | None:
        """The spec of the files as they are now. None if no one file is to blame for there being none."""
        stamps = {path: _stamp(path) for path in self._stamps}
        self.problems, self._rejected = {}, {}
        self._reread_settings()
        before = dict(self._good)
        while True:
            try:
                spec = self._spec(schema, folders)
                break
            except CancelledError:
                self._good = before
                raise
            except SemdbgError as error:
                if not self._reject_culprit(error, before):
                    self._good, spec = before, None
                    self._note(None, error)
                    break
        self._stamps |= stamps
        return spec

    def _reread_settings(self) -> None:
        try:
            settings = settings_for(self._target, self._given)
        except SemdbgError as error:
            name = error.place.file if error.place else "the config file"
            self.problems[self._target] = Problem(_warning(name, error, "its last good version is in use"), False)
            return
        if (settings.prefixes, settings.hoot_mode) != (self.settings.prefixes, self.settings.hoot_mode):
            self._parse = self._loader_for(settings)
        self.settings = settings

    def _spec(self, schema: Schema, folders: Sequence[Path]) -> Spec:
        settings = self.settings
        ontologies, shapes = self._usable(settings.ontologies), self._usable(settings.shapes)
        spec = Spec(
            schema,
            ontologies,
            shapes,
            prefixes=settings.prefixes,
            folders=folders,
            load=self.load,
            types=settings.types,
            reasoner=settings.reasoner,
        )
        spec.verify()
        return spec

    def _usable(self, paths: Sequence[Path]) -> list[Document]:
        """The documents of these files, without those that have never been good."""
        documents = []
        for path in distinct_files(paths):
            try:
                document = self.load(path)
            except CancelledError:
                raise
            except SemdbgError as error:
                self._note(_absolute(path), error)
                continue
            if document is not self._rejected.get(_absolute(path)):
                documents.append(document)
        return documents

    def _reject_culprit(self, error: SemdbgError, before: Mapping[Path, Document]) -> bool:
        """Puts back the earlier version of the file that has the error, or else that of any one changed file."""
        changed = [path for path, document in self._good.items() if document is not before.get(path)]
        if not changed:
            return False
        path = next((path for path in changed if error.place and error.place.file == display_name(path)), changed[0])
        self._rejected[path] = self._good.pop(path)
        if path in before:
            self._good[path] = before[path]
        self._note(path, error)
        return True

    def _note(self, path: Path | None, error: SemdbgError) -> None:
        if path is None:
            self.problems[path] = Problem(_warning("a saved file", error, "the earlier files are in use"), False)
            return
        outcome = "its last good version is in use" if path in self._good else "it is not in use"
        is_of_shapes = path in map(_absolute, self.settings.shapes)
        self.problems[path] = Problem(_warning(display_name(path), error, outcome), is_of_shapes)


def _warning(name: str, error: SemdbgError, outcome: str) -> Diagnostic:
    """The message names the place too, since the Watch pane shows nothing else."""
    place, where = error.place, ""
    if place:
        where = f" in line {place.line}" if place.file == name else f" at {place}"
    return Diagnostic(f"{name} has an error{where}, so {outcome}: {error.message}", place)


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _stamp(path: Path) -> object:
    """What changes when a file does. Two quick saves can have the same time, so a small file is compared whole."""
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_size <= _SMALL and os.path.isfile(path):
            return path.read_bytes()
        return status.st_mtime_ns, status.st_size, status.st_ino
    return None
