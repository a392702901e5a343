"""What the server knows of one file, in terms that are the same for every language."""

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
    """One appearance of a name in a file. Its `place` covers only the part that a rename changes.

    `key` says which name it is: an IRI, a `Local`, or for a SMOL variable its method and its name. `declaration` is
    what a hover shows; it is in SMOL, unless `notation` gives another's label. For a member in typed SMOL, `classes`
    are those that share it. For an attribute in a notation, `owners` are where to look for its definition.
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
    """An entry in a file's outline. `kind` is class, method, field, property, variable or object."""

    name: str
    kind: str
    place: Place
    extent: Place
    children: Sequence[Symbol] = field(default=())


def flattened(symbols: Iterable[Symbol], container: Symbol | None = None) -> Iterator[tuple[Symbol, Symbol | None]]:
    """Each symbol of an outline, with the one that contains it."""
    for symbol in symbols:
        yield symbol, container
        yield from flattened(symbol.children, symbol)


class File(Protocol):
    """What the server asks of a file in any language. `languages/` has a class for each.

    It holds the latest text, parsed as far as that needs no other file. The rest is looked up in a `Project`.
    """

    source: Source

    def update(self, source: Source) -> None: ...

    def diagnostics(self, project: Project) -> Iterable[Diagnostic]: ...

    def occurrences(self, project: Project) -> Iterable[Occurrence]: ...

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        """Keywords and variables inside strings, which an editor's own grammar may not see."""

    def complete(self, offset: int, project: Project) -> list[Suggestion]: ...

    def symbols(self) -> Sequence[Symbol]: ...

    def blocks(self) -> Iterable[Place]:
        """The ranges that an editor can fold."""


def occurrences_of(uses: Iterable[Use], vocabulary: Vocabulary, defining: bool = False) -> Iterator[Occurrence]:
    """The occurrences for some uses of IRIs. `prog:Node_key` gives two: the class and the field."""
    aliases = vocabulary.schema.aliases
    for use in uses:
        local, place = use.iri.local, use.place
        start = place.start + place.text.rfind(local)
        if start < place.start or not local:
            continue
        member = aliases.get(use.iri) or vocabulary.schema.namesakes.get(use.iri)
        parts = re.search(f"({re.escape(member[0].local)})_({re.escape(member[1].local)})", local) if member else None
        if member and parts:
            class_place = place.source.place(start + parts.start(1), start + parts.end(1))
            field_place = place.source.place(start + parts.start(2), start + parts.end(2))
            yield Occurrence(member[0], Role.CLASS, class_place)
            yield Occurrence(member[1], Role.PROPERTY, field_place, classes=frozenset([parts[1]]))
        else:
            name_place = place.source.place(start, start + len(local))
            yield Occurrence(use.iri, use.role, name_place, defining and use.is_subject)


def draft_occurrences(drafts: Iterable[Draft], vocabulary: Vocabulary) -> Iterator[Occurrence]:
    for draft in drafts:
        yield from draft.occurrences if isinstance(draft, NotationDraft) else occurrences_of(draft.uses, vocabulary)


def draft_diagnostics(draft: Draft, spec: Spec) -> Iterator[Diagnostic]:
    yield from (error.diagnostic for error in draft.errors)
    yield from draft.warnings
    yield from spec.vocabulary.check(draft.uses, foreign=False)
