"""Every notation, by its label and by the extension of its files. Each is imported only when something needs it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Protocol

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.loading import Documents, parse_document
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Draft, Notation, Watch
from semdbg_knowledge.watches.parsing import NOTATIONS
from semdbg_knowledge.watches.sparql import SparqlNotation


class Language(Notation, Protocol):
    """A notation that also has files."""

    def document(self, source: Source) -> Document:
        """A file as an ontology or as data. It runs no code. Raises InputError with a place."""


@dataclass(frozen=True)
class Entry:
    """`maker` names the class, which takes the settings. Any suffix after the first is of plain data."""

    label: str
    suffixes: tuple[str, ...]
    maker: str

    def language(self, settings: Settings) -> Language:
        module, _, name = self.maker.partition(":")
        make: Callable[[Settings], Language] = getattr(import_module(module), name)
        return make(settings)


ENTRIES = (
    Entry("concept", (".oop",), "semdbg_notations.concept.notation:ConceptNotation"),
    Entry("hoot", (".hoot",), "semdbg_notations.hoot.notation:HootNotation"),
    Entry("oml", (".oml", ".iso"), "semdbg_notations.oml.notation:OmlNotation"),
    Entry("ldm", (".ldm",), "semdbg_notations.ldm.notation:LdmNotation"),
)


class _Deferred:
    def __init__(self, entry: Entry, settings: Settings) -> None:
        self.label = entry.label
        self._entry = entry
        self._settings = settings

    @cached_property
    def _notation(self) -> Notation:
        return self._entry.language(self._settings)

    def parse(self, body: Source, text: str, spec: Spec) -> Watch:
        return self._notation.parse(body, text, spec)

    def read(self, body: Source, spec: Spec) -> Draft:
        return self._notation.read(body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return self._notation.complete(text, offset, spec)


def every_notation(settings: Settings) -> tuple[Notation, ...]:
    others = (notation for notation in NOTATIONS if notation.label != "sparql")
    return SparqlNotation(settings), *others, *(_Deferred(entry, settings) for entry in ENTRIES)


def entry_for(path: Path) -> Entry | None:
    return next((entry for entry in ENTRIES if path.suffix.lower() in entry.suffixes), None)


def parse_any(source: Source, settings: Settings) -> Document:
    """A file in any notation."""
    entry = entry_for(Path(source.name))
    return entry.language(settings).document(source) if entry else parse_document(source, settings.prefixes)


def documents(settings: Settings) -> Documents:
    return Documents(lambda source: parse_any(source, settings))
