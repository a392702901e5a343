"""The Text interface: what the server needs of a notation that has files of its own."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Protocol, Self

from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.registry import ENTRIES

# By the notation's label: the class, which takes a source and `is_watch`, and the language's id in editors.
TEXTS = {
    "concept": ("semdbg_concept.editing.text:ConceptText", "semdbg-concepts"),
    "hoot": ("semdbg_notations.hoot.text:HootText", "semdbg-hoot"),
    "oml": ("semdbg_notations.oml.text:OmlText", "semdbg-oml"),
    "ldm": ("semdbg_notations.ldm.text:LdmText", "semdbg-ldm"),
}
LABELS = {entry.suffixes[0]: entry.label for entry in ENTRIES}


class Reading(Protocol):
    @property
    def uses(self) -> Sequence[Use]:
        """Each covers just the name. A definition `is_subject`; an attribute has its owners as `subject_classes`."""

    @property
    def variables(self) -> Sequence[tuple[str, Sequence[Place]]]:
        """Each local name, as what it is and where it stands. Its declaration is first, and may be in a fellow."""

    @property
    def diagnostics(self) -> Sequence[Diagnostic]:
        """All of them: the server does not check the `uses`."""

    def described(self, use: Use) -> str | None:
        """What a hover shows, in the notation, if the name is one of its own."""

    def is_built_in(self, use: Use) -> bool:
        """Whether a library has that name too, so that it cannot be renamed."""


class Text(Protocol):
    """A file or a watch, which need not parse. It runs nothing. It sees the definitions of its `related_files`."""

    @property
    def source(self) -> Source: ...

    @property
    def reserved(self) -> Collection[str]: ...

    @property
    def acts(self) -> bool:
        """Whether it does something when run. Then it is a program, unless a config lists it or a file imports it."""

    @property
    def has_data(self) -> bool:
        """Then it is a program too, unless one in another language lies beside it. Any other file is a model."""

    @property
    def blocks(self) -> Sequence[Place]: ...

    def imports(self) -> Sequence[Path]: ...

    def outline(self) -> Iterable[tuple[Term, Place, Sequence[Term]]]:
        """Each definition, with its extent and its members."""

    def schema(self, imported: Sequence[Self]) -> Schema:
        """Its names as a program."""

    def defines(self) -> Sequence[Term]:
        """The names that it adds to the vocabulary as a model."""

    def read(self, spec: Spec, related_files: Sequence[Self]) -> Reading: ...

    def complete(self, offset: int, spec: Spec, related_files: Sequence[Self]) -> list[Suggestion]: ...


def text_of(label: str, source: Source, is_watch: bool = False) -> Text:
    module, _, name = TEXTS[label][0].partition(":")
    make: Callable[[Source, bool], Text] = getattr(import_module(module), name)
    return make(source, is_watch)
