"""Works out which files of a workspace go with which programs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_knowledge.config.settings import Settings, companions, settings_for
from semdbg_knowledge.source.errors import Diagnostic, SemdbgError, Warn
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


def language_of(path: Path) -> str | None:
    return "config" if path.name == "semdbg.toml" else LANGUAGES.get(path.suffix.lower())


class ProjectMap:
    """Tells the programs of a workspace from its other files, and gives each file its owners.

    A file's owners are the programs whose names it may use: those that list it in a config, import it or share its
    name; else those in its folder; else all. A file in a notation is a program if it acts, or if it has data and no
    other program lies beside it, unless a config lists it or another file imports it.

    `names` are the files as they were found, and `identify` gives the one path of each, which all else here uses. A
    file with several names lies in the folder of each.
    """

    def __init__(
        self,
        names: Iterable[Path],
        identify: Callable[[Path], Path],
        read: Callable[[Path], Source],
        text: Callable[[Path], Text],
    ) -> None:
        self._identify = identify
        known: dict[Path, list[Path]] = {}
        for name in dict.fromkeys(names):
            known.setdefault(identify(name), []).append(name)
        self._names = known
        configs: dict[Path, Settings] = {}
        self.warnings: list[Diagnostic] = []  # of config files that are passed over

        def settings_of(path: Path) -> Settings:
            return _joined([_settings(name, read, configs, self.warnings.append) for name in known[path]])

        self._settings = {path: settings_of(path) for path in known if language_of(path) in PROGRAMS}
        texts = [path for path in known if language_of(path) == "notation"]
        of_texts = {path: settings_of(path) for path in texts}
        of_programs = [*self._settings.values(), *(each for path, each in of_texts.items() if text(path).acts)]
        listed = {identify(path) for settings in of_programs for path in settings.ontologies}
        texts += [
            path for path in sorted(listed - {*texts}) if language_of(path) == "notation" and os.path.isfile(path)
        ]
        self._imports = {path: imported_by(path, text, identify) for path in texts}

        program_folders = {name.parent for path in self._settings for name in known[path]}
        for path, settings in of_texts.items():
            looks_like_program = text(path).acts or (text(path).has_data and path.parent not in program_folders)
            if looks_like_program and not self._is_imported(path) and path not in listed:
                self._settings[path] = settings
        self.programs = list(self._settings)
        self._programs_in: dict[Path, list[Path]] = {}  # for each folder, the names of the programs there
        for program in self.programs:
            for name in known[program]:
                self._programs_in.setdefault(name.parent, []).append(name)

        # Most Python files have nothing to do with us, and so do not count as "all".
        self._likely = [
            path
            for path, settings in self._settings.items()
            if language_of(path) != "python" or settings.ontologies or settings.shapes
        ]
        self._listed: dict[Path, list[Path]] = {}  # for each ontology or file of shapes, the programs that list it
        for program, settings in self._settings.items():
            for path in dict.fromkeys(map(identify, (*settings.ontologies, *settings.shapes))):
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
        included = list(map(self._identify, settings.include)) if settings else []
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
        neighbours = (program for name in self._names.get(path, [path]) for program in self._neighbours(name))
        return self._listed.get(path) or list(dict.fromkeys(map(self._identify, neighbours))) or self._likely

    def _neighbours(self, name: Path) -> list[Path]:
        """The programs in a folder that a file of this name there is most likely about."""
        beside = self._programs_in.get(name.parent, [])
        namesakes = [program for program in beside if name.name.startswith(program.stem + ".")]
        not_python = [program for program in beside if language_of(program) != "python"]
        return namesakes or not_python or beside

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
        ontologies = tuple(self._identify(listed) for own in settings for listed in own.ontologies)
        prefixes = tuple(item for own in settings for item in own.prefixes.items())
        return Members(tuple(owners), among(self.documents), ontologies, prefixes, among(self._texts))


def imported_by(path: Path, text: Callable[[Path], Text], identify: Callable[[Path], Path]) -> list[Path]:
    """The files that a file imports, directly or in turn."""
    found = [path]
    for each in found:
        imports = map(identify, text(each).imports())
        found += {other: None for other in imports if other not in found and other.suffix == path.suffix}
    return found[1:]


def _joined(settings: Sequence[Settings]) -> Settings:
    """The settings of a program with several names: those of the first, with the ontologies and shapes of all."""
    if len(settings) == 1:
        return settings[0]
    ontologies = tuple(path for each in settings for path in each.ontologies)
    shapes = tuple(path for each in settings for path in each.shapes)
    return replace(settings[0], ontologies=ontologies, shapes=shapes)


def _settings(program: Path, read: Callable[[Path], Source], configs: dict[Path, Settings], warn: Warn) -> Settings:
    """A program's settings. Programs without companion files share their folder's, which `configs` caches."""
    own = companions(program)
    has_companions = any(own.values())
    if not has_companions and program.parent in configs:
        return configs[program.parent]
    try:
        found = settings_for(program, {}, read, warn)
    except SemdbgError:  # it is reported in the config file
        found = Settings(**own)
    if not has_companions:
        configs[program.parent] = found
    return found
