"""What is known of one file, whatever its language."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Draft

if TYPE_CHECKING:
    from semdbg_lsp.projects import Project


@dataclass(frozen=True, slots=True)
class Occurrence:
    """A name at a place, which covers only the part that a rename changes.

    `key` is its IRI, or for a local variable something of its method's own. Where types tell, a member has the
    `classes` that share it, and a name its `declaration`. That is in SMOL, or else in the `notation` of that label,
    where an attribute has the `owners` in which to look for its definition.
    """

    key: Hashable
    role: Role
    place: Place
    is_definition: bool = False
    classes: frozenset[str] = frozenset()
    declaration: str | None = None
    notation: str | None = None
    owners: frozenset[Iri] = frozenset()
    is_built_in: bool = False


class Local(NamedTuple):
    """The key of a variable in a notation: where it is declared."""

    path: Path | None
    offset: int


@dataclass(frozen=True)
class NotationDraft(Draft):
    """A watch whose names its notation has looked up already."""

    occurrences: Sequence[Occurrence] = ()


@dataclass(frozen=True)
class Symbol:
    """`kind` is class, method, field, property, variable or object."""

    name: str
    kind: str
    place: Place
    extent: Place
    children: Sequence[Symbol] = field(default=())


class File(Protocol):
    """One file's latest text, read as far as that needs no other file."""

    source: Source

    def update(self, source: Source) -> None: ...

    def diagnostics(self, project: Project) -> Iterable[Diagnostic]: ...

    def occurrences(self, project: Project) -> Iterable[Occurrence]: ...

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        """Keywords and variables inside strings, which an editor's own grammar may not see."""

    def complete(self, offset: int, project: Project) -> list[Suggestion]: ...

    def symbols(self) -> Sequence[Symbol]: ...

    def blocks(self) -> Iterable[Place]:
        """What can be folded."""


def occurrences_of(uses: Iterable[Use], vocabulary: Vocabulary, defining: bool = False) -> Iterator[Occurrence]:
    """`prog:Node_key` is an occurrence of the class and one of the field."""
    aliases = vocabulary.schema.aliases
    for use in uses:
        local, place = use.iri.local, use.place
        start = place.start + place.text.rfind(local)
        if start < place.start or not local:
            continue
        member = aliases.get(use.iri) or vocabulary.schema.namesakes.get(use.iri)
        if member and (parts := re.search("({})_({})".format(*(re.escape(iri.local) for iri in member)), local)):
            for group, role in ((1, Role.CLASS), (2, Role.PROPERTY)):
                span = (start + offset for offset in parts.span(group))
                owners = frozenset([parts[1]] * (role is Role.PROPERTY))
                yield Occurrence(member[group - 1], role, place.source.place(*span), classes=owners)
        else:
            yield Occurrence(
                use.iri, use.role, place.source.place(start, start + len(local)), defining and use.is_subject
            )


def draft_occurrences(drafts: Iterable[Draft], vocabulary: Vocabulary) -> Iterator[Occurrence]:
    for draft in drafts:
        yield from draft.occurrences if isinstance(draft, NotationDraft) else occurrences_of(draft.uses, vocabulary)


def draft_diagnostics(draft: Draft, spec: Spec) -> Iterator[Diagnostic]:
    yield from (error.diagnostic for error in draft.errors)
    yield from draft.warnings
    yield from spec.vocabulary.check(draft.uses, foreign=False)
