"""HOOT's syntax tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.places import Place, Source


@dataclass(slots=True)
class Name:
    """A sort or a feature. An implicit position has its number as text, and the place of its value."""

    text: str
    place: Place


@dataclass(frozen=True, slots=True)
class BuiltIn:
    """A built-in sort, `@` or `⊥`."""

    word: str
    place: Place


@dataclass(frozen=True, slots=True)
class Value:
    """A single value, used as a sort."""

    node: Node
    place: Place


@dataclass(frozen=True, slots=True)
class Compound:
    """A sort that an operator makes of others."""

    operator: Literal["&", "|", "~", "setOf"]
    parts: tuple[Expression, ...]
    place: Place


Expression: TypeAlias = Name | BuiltIn | Value | Compound


@dataclass(frozen=True, slots=True)
class Term:
    """`tags : sort(features)`, or a set of `members`.

    Each tag's text starts with its kind: `!` for a shared node, `#` for an object, `?` for a column of the answer, or
    `%` for a variable of the program.
    """

    tags: Sequence[Place]
    sort: Expression | None
    features: Sequence[tuple[Name, Term]]
    members: Sequence[Term] | None
    place: Place

    def walk(self) -> Iterator[Term]:
        yield self
        for part in (*(value for _, value in self.features), *(self.members or ())):
            yield from part.walk()

    @property
    def is_sort(self) -> bool:
        return not self.tags and not self.features and self.members is None


@dataclass(frozen=True, slots=True)
class IsA:
    """`a, b is-a c, d`: each sort `below` is a subsort of each one `above`."""

    below: Sequence[Name]
    above: Sequence[Name]


@dataclass(frozen=True, slots=True)
class Declaration:
    """`feature : domain -> range`."""

    feature: Name
    domain: Expression
    range: Expression


@dataclass(frozen=True)
class Query:
    """Terms that are asked for together, and share their tags."""

    terms: Sequence[Term]
    place: Place

    def walk(self) -> Iterator[Term]:
        return (part for term in self.terms for part in term.walk())

    def tags(self, kind: str) -> list[Place]:
        """The tags that start with one of the characters of `kind`."""
        return [tag for part in self.walk() for tag in part.tags if tag.text[0] in kind]


@dataclass(eq=False)
class Module:
    """A file, or a watch with its one query. `extents` are those of the statements."""

    source: Source
    orderings: list[IsA]
    declarations: list[Declaration]
    objects: list[Term]
    queries: list[Query]
    extents: list[Place]
    errors: list[SemdbgError]


def names_in(expression: Expression | None) -> Iterator[Name]:
    if isinstance(expression, Name):
        yield expression
    elif isinstance(expression, Compound):
        yield from (name for part in expression.parts for name in names_in(part))


def required(expression: Expression | None) -> Iterator[Expression]:
    """The parts of a conjunction."""
    if isinstance(expression, Compound) and expression.operator == "&":
        yield from (each for part in expression.parts for each in required(part))
    elif expression:
        yield expression


def mentions(term: Term) -> Iterator[tuple[Name, Role]]:
    """The names of all the sorts and features in a term."""
    for part in term.walk():
        yield from ((name, Role.CLASS) for name in names_in(part.sort))
        yield from ((name, Role.PROPERTY) for name, _ in part.features)
