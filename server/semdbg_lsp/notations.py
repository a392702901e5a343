"""The Text interface: what the server needs of a notation that has files of its own."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Protocol, Self

from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.registry import ENTRIES, import_class

BY_LABEL = {entry.label: entry for entry in ENTRIES}
LABELS = {entry.suffixes[0]: entry.label for entry in ENTRIES}  # by the suffix of a file


class Resolution(Protocol):
    """What the names of a text stand for in a project, and what is wrong with the text."""

    @property
    def uses(self) -> Sequence[Use]:
        """The uses of global names, each with the place of just the name.

        A definition has `is_subject` set. An attribute has its owners as `subject_classes`.
        """

    @property
    def variables(self) -> Sequence[tuple[str, Sequence[Place]]]:
        """Each local name, as a description and its places. The first declares it, and may be in a related file."""

    @property
    def diagnostics(self) -> Sequence[Diagnostic]:
        """All errors and warnings. The server does not check the `uses` again."""

    def described(self, use: Use) -> str | None:
        """What a hover shows, in the notation, if the name is one of its own."""

    def is_built_in(self, use: Use) -> bool:
        """Whether a library has that name too, so that it cannot be renamed."""


class Text(Protocol):
    """A file or a watch as the editor sees it. It need not parse, and nothing in it is run.

    A file is either a program, whose state is watched, or a part of the spec. It sees the definitions of its
    `related_files`.
    """

    @property
    def source(self) -> Source: ...

    @property
    def reserved(self) -> Collection[str]:
        """The words that cannot be a name."""

    @property
    def acts(self) -> bool:
        """Whether it does something when run. If so it is a program, unless a config lists it or a file imports it."""

    @property
    def has_data(self) -> bool:
        """Whether it holds data. If so it is a program too, unless one in another language lies beside it."""

    @property
    def blocks(self) -> Sequence[Place]:
        """The ranges that an editor can fold."""

    def imports(self) -> Sequence[Path]:
        """The files that it imports directly."""

    def outline(self) -> Iterable[tuple[Term, Place, Sequence[Term]]]:
        """Each definition, with its extent and its members."""

    def schema(self, imported: Sequence[Self]) -> Schema:
        """The names that it has when it is a program."""

    def defines(self) -> Sequence[Term]:
        """The names that it adds to the vocabulary when it is a part of the spec."""

    def read(self, spec: Spec, related_files: Sequence[Self]) -> Resolution:
        """Resolves its names against the spec and the related files."""

    def complete(self, offset: int, spec: Spec, related_files: Sequence[Self]) -> list[Suggestion]: ...


def text_of(label: str, source: Source, is_watch: bool = False) -> Text:
    """Parses a file or a watch in the notation that has this label."""
    text: Text = import_class(BY_LABEL[label].text_class)(source, is_watch)
    return text
