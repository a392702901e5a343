"""Finds the files of a workspace, and works out which of them go with which programs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from semdbg_knowledge.config.settings import Settings, companions, settings_for
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.places import Source
from semdbg_lsp.notations import LABELS, Text
from semdbg_lsp.projects import Members

LANGUAGES = {
    ".smol": "program",
    ".py": "python",
    ".rq": "query",
    ".sparql": "query",
    ".imo": "script",
    **dict.fromkeys((".ttl", ".back", ".omn"), "rdf"),
    **dict.fromkeys(LABELS, "notation"),
}
PROGRAMS = ("program", "python")
_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages", "venv")
_MOST_FOLDERS = 5000


def language_of(path: Path) -> str | None:
    return "config" if path.name == "semdbg.toml" else LANGUAGES.get(path.suffix.lower())


def files_under(root: Path) -> Iterator[Path]:
    """The files under a folder whose language is known."""
    for folder, folders, names in islice(os.walk(root), _MOST_FOLDERS):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _SKIPPED_FOLDERS)
        paths = (Path(folder, name) for name in sorted(names))
        yield from filter(language_of, paths)


class ProjectMap:
    """Tells the programs of a workspace from its other files, and gives each file its owners.

    A file's owners are the programs whose names it may use: those that list it in a config, import it or share its
    name; else those in its folder; else all. A file in a notation is a program if it acts, or if it has data and no
    other program lies beside it, unless a config lists it or another file imports it.
    """

    def __init__(self, paths: Iterable[Path], read: Callable[[Path], Source], text: Callable[[Path], Text]) -> None:
        known = dict.fromkeys(paths)
        configs: dict[Path, Settings] = {}
        self._settings = {path: _settings(path, read, configs) for path in known if language_of(path) in PROGRAMS}
        texts = [path for path in known if language_of(path) == "notation"]
        of_texts = {path: _settings(path, read, configs) for path in texts}
        of_programs = [*self._settings.values(), *(each for path, each in of_texts.items() if text(path).acts)]
        listed = {_absolute(path) for settings in of_programs for path in settings.ontologies}
        texts += [
            path for path in sorted(listed - {*texts}) if language_of(path) == "notation" and os.path.isfile(path)
        ]
        self._imports = {path: imported_by(path, text) for path in texts}

        program_folders = {path.parent for path in self._settings}
        for path, settings in of_texts.items():
            looks_like_program = text(path).acts or (text(path).has_data and path.parent not in program_folders)
            if looks_like_program and not self._is_imported(path) and path not in listed:
                self._settings[path] = settings
        self.programs = list(self._settings)

        # Most Python files have nothing to do with us, and so do not count as "all".
        self._likely = [
            path
            for path, settings in self._settings.items()
            if language_of(path) != "python" or settings.ontologies or settings.shapes
        ]
        self._listed: dict[Path, list[Path]] = {}  # for each ontology or file of shapes, the programs that list it
        for program, settings in self._settings.items():
            for path in dict.fromkeys(map(_absolute, (*settings.ontologies, *settings.shapes))):
                if path in known or os.path.isfile(path):
                    self._listed.setdefault(path, []).append(program)

        self._texts = list(dict.fromkeys([*texts, *(path for found in self._imports.values() for path in found)]))
        program_parts = {path for program in self.programs for path in self._imports.get(program, ())}
        spec_texts = [path for path in self._texts if path not in self._settings and path not in program_parts]
        rdf = (path for path in known if language_of(path) == "rdf")
        self.documents = list(dict.fromkeys([*rdf, *self._listed, *spec_texts]))
        self.paths = list(dict.fromkeys([*known, *self.documents, *self._texts]))
        self._owners = {path: set(self.owners(path)) for path in (*self.documents, *self._texts)}

    def _is_imported(self, path: Path) -> bool:
        """Whether a file imports this one without being imported by it in turn."""
        return any(path in found and user not in self._imports[path] for user, found in self._imports.items())

    def is_listed(self, path: Path) -> bool:
        return path in self._listed

    def dialect(self, path: Path) -> str:
        return self._settings.get(path, Settings()).dialect

    def related_files(self, path: Path) -> list[Path]:
        """The other files of a SMOL program. An included file also gets the first program that includes it."""
        settings = self._settings.get(path) if language_of(path) == "program" else None
        included = list(map(_absolute, settings.include)) if settings else []
        if settings and path in included:
            sharing = (other for other, own in self._settings.items() if own.include == settings.include)
            included += [other for other in sharing if other not in included and language_of(other) == "program"][:1]
        return [other for other in dict.fromkeys(included) if other != path and language_of(other) == "program"]

    def owners(self, path: Path) -> Sequence[Path]:
        """The programs that a file belongs to."""
        if path in self._settings:
            return [path, *self.related_files(path)]
        inherited: list[Path] = []
        for user, found in self._imports.items():
            if path in found:
                inherited += [user] if user in self._settings else self._listed.get(user, [])
        if inherited:
            return list(dict.fromkeys([*self._listed.get(path, ()), *inherited]))
        beside = [program for program in self.programs if program.parent == path.parent]
        namesakes = [program for program in beside if path.name.startswith(program.stem + ".")]
        not_python = [program for program in beside if language_of(program) != "python"]
        return self._listed.get(path) or namesakes or not_python or beside or self._likely

    def members(self, path: Path, programs: Sequence[Path] = ()) -> Members:
        """The files of the project that a file belongs to. `programs` are those that the file itself names, if any."""
        owners = programs or self.owners(path)

        def among(paths: Iterable[Path]) -> tuple[Path, ...]:
            return tuple(
                other
                for other in paths
                if not self._owners[other].isdisjoint(owners) or (not owners and other.parent == path.parent)
            )

        settings = [self._settings[program] for program in owners if program in self._settings]
        ontologies = tuple(_absolute(listed) for own in settings for listed in own.ontologies)
        prefixes = tuple(item for own in settings for item in own.prefixes.items())
        return Members(tuple(owners), among(self.documents), ontologies, prefixes, among(self._texts))


def imported_by(path: Path, text: Callable[[Path], Text]) -> list[Path]:
    """The files that a file imports, directly or in turn."""
    found = [path]
    for each in found:
        found += {other: None for other in text(each).imports() if other not in found and other.suffix == path.suffix}
    return found[1:]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _settings(program: Path, read: Callable[[Path], Source], configs: dict[Path, Settings]) -> Settings:
    """A program's settings. Programs without companion files share their folder's, which `configs` caches."""
    own = companions(program)
    has_companions = any(own.values())
    if not has_companions and program.parent in configs:
        return configs[program.parent]
    try:
        found = settings_for(program, {}, read)
    except SemdbgError:  # it is reported in the config file
        found = Settings(**own)
    if not has_companions:
        configs[program.parent] = found
    return found
