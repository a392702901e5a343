"""Checks and completes semdbg.toml."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from semdbg_knowledge.config.settings import CHOICES, CONFIG_NAMES, read_config, setting_name
from semdbg_knowledge.names.suggestions import Kind, Suggestion, keywords, matching
from semdbg_knowledge.rdf.documents import FORMATS
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_lsp.analysis import Occurrence, Symbol
from semdbg_lsp.notations import LABELS
from semdbg_lsp.projects import Project


class ConfigFile:
    """A semdbg.toml. It has diagnostics and completion, but no names to navigate by."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def update(self, source: Source) -> None:
        self.source = source

    def diagnostics(self, project: Project) -> Iterator[Diagnostic]:
        errors: list[InputError] = []
        try:
            settings = read_config(self.source, errors)
        except InputError as error:
            settings, errors = {}, [error]
        yield from (error.diagnostic for error in errors)
        for path in (*settings.get("ontologies", ()), *settings.get("shapes", ()), *settings.get("include", ())):
            if not os.path.isfile(path):
                start = max(0, self.source.text.find(path.name))
                place = self.source.place(start, start + len(path.name))
                yield Diagnostic(f"there is no file {path.name}", place, "error")

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        before = self.source.text[:offset]
        typed = re.findall(r"[\w./-]*$", before[-200:])[0]
        start = offset - len(typed)
        if not before[before.rfind("\n") + 1 : start].strip():
            return keywords((name.replace("_", "-") for name in CONFIG_NAMES), start, typed)
        keys = re.findall(r"(?m)^\s*([\w-]+)\s*=", before)
        key = keys[-1] if keys else ""
        choices: Iterable[str] = CHOICES.get(setting_name(key), ())
        if key in ("ontologies", "shapes", "include") and self.source.path:
            folder = typed[: typed.rfind("/") + 1]
            found = Path(self.source.path.parent, folder).glob("*")
            endings = (".smol",) if key == "include" else (*FORMATS, ".omn", *LABELS)
            choices = sorted(folder + path.name for path in found if path.suffix.lower() in endings)
        return matching((Suggestion(choice, start, Kind.VALUE) for choice in choices), typed)

    def occurrences(self, project: Project) -> Iterable[Occurrence]:
        return ()

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return ()

    def symbols(self) -> Sequence[Symbol]:
        return ()

    def blocks(self) -> Iterable[Place]:
        return ()
