"""Every notation, by its label and by the extension of its files. Each is imported only when something needs it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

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
        """Reads a file as an ontology or as data, without running any code. Raises InputError with a place."""


@dataclass(frozen=True)
class Entry:
    """What semdbg knows of a notation without importing it.

    The first of the `suffixes` is that of the notation's own files; any others are of plain data. Classes are named as
    `module:Class`. The `language_class` takes the settings. The `text_class` is the language server's view of a text,
    and takes a source and `is_watch`. `editor_id` is the language's id in editors.
    """

    label: str
    suffixes: tuple[str, ...]
    language_class: str
    text_class: str
    editor_id: str

    def language(self, settings: Settings) -> Language:
        language: Language = import_class(self.language_class)(settings)
        return language


ENTRIES = (
    Entry(
        label="concept",
        suffixes=(".oop",),
        language_class="semdbg_notations.concept.notation:ConceptNotation",
        text_class="semdbg_concept.editing.text:ConceptText",
        editor_id="semdbg-concepts",
    ),
    Entry(
        label="hoot",
        suffixes=(".hoot",),
        language_class="semdbg_notations.hoot.notation:HootNotation",
        text_class="semdbg_notations.hoot.text:HootText",
        editor_id="semdbg-hoot",
    ),
    Entry(
        label="oml",
        suffixes=(".oml", ".iso"),
        language_class="semdbg_notations.oml.notation:OmlNotation",
        text_class="semdbg_notations.oml.text:OmlText",
        editor_id="semdbg-oml",
    ),
    Entry(
        label="ldm",
        suffixes=(".ldm",),
        language_class="semdbg_notations.ldm.notation:LdmNotation",
        text_class="semdbg_notations.ldm.text:LdmText",
        editor_id="semdbg-ldm",
    ),
)


def import_class(path: str) -> Callable[..., Any]:
    """The class that `module:Class` names."""
    module, _, name = path.partition(":")
    found: Callable[..., Any] = getattr(import_module(module), name)
    return found


class _Deferred:
    """Stands in for a notation, and imports it on first use."""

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
    """The core's notations and those of the registry."""
    others = (notation for notation in NOTATIONS if notation.label != "sparql")
    return SparqlNotation(settings), *others, *(_Deferred(entry, settings) for entry in ENTRIES)


def entry_for(path: Path) -> Entry | None:
    """The notation of a file, by its suffix."""
    return next((entry for entry in ENTRIES if path.suffix.lower() in entry.suffixes), None)


def parse_any(source: Source, settings: Settings) -> Document:
    """Reads a file in any notation."""
    entry = entry_for(Path(source.name))
    return entry.language(settings).document(source) if entry else parse_document(source, settings)


def documents(settings: Settings) -> Documents:
    """A loader for files in any notation."""
    return Documents(lambda source: parse_any(source, settings))
