"""OML's syntax tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place


@dataclass(frozen=True)
class Name:
    """One of the three parts of a fact.

    `kind` is word, quoted, prefixed, iri, number, variable or parameter. `text` has no quotes and no `$`.
    """

    kind: str
    text: str
    place: Place
    language: str | None = None


@dataclass(frozen=True)
class Fact:
    """`subject relation value`."""

    subject: Name
    relation: Name
    value: Name


@dataclass(frozen=True)
class Exists:
    """`term(name)` or `rel(name)`."""

    is_term: bool
    name: Name


@dataclass(frozen=True)
class Not:
    """`not` before a pattern."""

    inner: Pattern


@dataclass(frozen=True)
class Junction:
    """Patterns joined by AND, or by OR."""

    is_and: bool
    parts: Sequence[Pattern]


Pattern: TypeAlias = Fact | Exists | Not | Junction


@dataclass(frozen=True)
class Edit:
    """`add(...)` or `del(...)`."""

    adds: bool
    target: Fact | Exists
    place: Place

    @property
    def names(self) -> list[Name]:
        return list(names_in(self.target))


@dataclass(frozen=True)
class Code:
    """A `sub`, the action that runs Python. `body` is what stands between its braces."""

    body: Place
    place: Place


@dataclass(frozen=True)
class Rule:
    """`pattern => actions .` With no pattern it acts once. With no actions it is a query."""

    pattern: Pattern | None
    actions: Sequence[Edit | Code]
    place: Place

    @property
    def edits(self) -> list[Edit]:
        return [action for action in self.actions if isinstance(action, Edit)]

    @property
    def codes(self) -> list[Code]:
        return [action for action in self.actions if isinstance(action, Code)]


@dataclass
class Program:
    """The rules of a text, with the errors and warnings that parsing gave."""

    rules: list[Rule] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def verified(self) -> Program:
        """Itself, if it has no errors. Else it raises the first."""
        if self.errors:
            raise self.errors[0]
        return self


def names_in(pattern: Pattern | None) -> Iterator[Name]:
    match pattern:
        case Fact(subject, relation, value):
            yield from (subject, relation, value)
        case Exists(_, name):
            yield name
        case Not(inner):
            yield from names_in(inner)
        case Junction(_, parts):
            yield from (name for part in parts for name in names_in(part))
