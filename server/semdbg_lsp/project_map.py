"""Which files go with which programs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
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
_PASSED_OVER = ("node_modules", "__pycache__", "site-packages", "venv")
_MOST_FOLDERS = 5000


def language_of(path: Path) -> str | None:
    return "config" if path.name == "semdbg.toml" else LANGUAGES.get(path.suffix.lower())


def files_under(root: Path) -> Iterator[Path]:
    for _, (folder, folders, names) in zip(range(_MOST_FOLDERS), os.walk(root), strict=False):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _PASSED_OVER)
        yield from (path for name in sorted(names) if language_of(path := Path(folder, name)))


class ProjectMap:
    """A file belongs to the programs that a config or its name ties it to; else to those in its folder; else to all."""

    def __init__(self, paths: Iterable[Path], read: Callable[[Path], Source], text: Callable[[Path], Text]) -> None:
        known = dict.fromkeys(paths)
        configs: dict[Path, Settings] = {}
        self._settings = {path: _settings(path, read, configs) for path in known if language_of(path) in PROGRAMS}
        texts = [path for path in known if language_of(path) == "notation"]
        own = {path: _settings(path, read, configs) for path in texts}
        named = {
            path: each for path, each in (self._settings | own).items() if path in self._settings or text(path).acts
        }
        listed = {_absolute(path) for settings in named.values() for path in settings.ontologies}
        texts += [
            path for path in sorted(listed - {*texts}) if language_of(path) == "notation" and os.path.isfile(path)
        ]
        self._imports = {path: imported_by(path, text) for path in texts}
        others = {path.parent for path in self._settings}
        for path, settings in own.items():
            is_part = any(path in found and user not in self._imports[path] for user, found in self._imports.items())
            is_whole = text(path).acts or (text(path).has_data and path.parent not in others)
            if is_whole and not is_part and path not in listed:
                self._settings[path] = settings
        self.programs = list(self._settings)
        # Most Python files have nothing to do with us, and so do not count as "all".
        self._likely = [
            path
            for path, settings in self._settings.items()
            if language_of(path) != "python" or settings.ontologies or settings.shapes
        ]
        self._listed: dict[Path, list[Path]] = {}
        for program, settings in self._settings.items():
            for path in dict.fromkeys(map(_absolute, (*settings.ontologies, *settings.shapes))):
                if path in known or os.path.isfile(path):
                    self._listed.setdefault(path, []).append(program)
        self._texts = list(dict.fromkeys([*texts, *(path for found in self._imports.values() for path in found)]))
        parts = {path for program in self.programs for path in self._imports.get(program, ())}
        models = [path for path in self._texts if path not in self._settings and path not in parts]
        rdf = (path for path in known if language_of(path) == "rdf")
        self.documents = list(dict.fromkeys([*rdf, *self._listed, *models]))
        self.paths = list(dict.fromkeys([*known, *self.documents, *self._texts]))
        self._owners = {path: set(self.owners(path)) for path in (*self.documents, *self._texts)}

    def is_listed(self, path: Path) -> bool:
        return path in self._listed

    def dialect(self, path: Path) -> str:
        return self._settings.get(path, Settings()).dialect

    def related_files(self, path: Path) -> list[Path]:
        """The other files of a SMOL program. For one that is included, the first program that includes it is one."""
        settings = self._settings.get(path) if language_of(path) == "program" else None
        included = list(map(_absolute, settings.include)) if settings else []
        if settings and path in included:
            sharing = (other for other, own in self._settings.items() if own.include == settings.include)
            included += [other for other in sharing if other not in included and language_of(other) == "program"][:1]
        return [other for other in dict.fromkeys(included) if other != path and language_of(other) == "program"]

    def owners(self, path: Path) -> Sequence[Path]:
        if path in self._settings:
            return [path, *self.related_files(path)]
        users = (user for user, found in self._imports.items() if path in found)
        inherited = [
            each for user in users for each in ([user] if user in self._settings else self._listed.get(user, ()))
        ]
        if inherited:
            return list(dict.fromkeys([*self._listed.get(path, ()), *inherited]))
        beside = [program for program in self.programs if program.parent == path.parent]
        namesakes = [program for program in beside if path.name.startswith(program.stem + ".")]
        own = [program for program in beside if language_of(program) != "python"]
        return self._listed.get(path) or namesakes or own or beside or self._likely

    def members(self, path: Path, programs: Sequence[Path] = ()) -> Members:
        """`programs` are those that the file itself names."""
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
    """Directly or in turn."""
    found = [path]
    for each in found:
        found += {other: None for other in text(each).imports() if other not in found and other.suffix == path.suffix}
    return found[1:]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _settings(program: Path, read: Callable[[Path], Source], configs: dict[Path, Settings]) -> Settings:
    """`configs` keeps what holds for a folder's programs that have no files of their own."""
    own = companions(program)
    if any(own.values()) or program.parent not in configs:
        try:
            found = settings_for(program, {}, read)
        except SemdbgError:  # it is reported in the config file
            found = Settings(**own)
        return found if any(own.values()) else configs.setdefault(program.parent, found)
    return configs[program.parent]
