"""A SPARQL query as a tree, and what can be told of its variables without running it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.tokens import Token


@dataclass(frozen=True)
class Variable:
    """A variable. A blank node in a pattern is one too, with a name that starts with a space."""

    name: str
    token: Token | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Constant:
    node: Node
    token: Token | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Parameter:
    """A `%name`, which is a constant once the watch is bound."""

    name: str
    token: Token | None = field(default=None, compare=False)


Term: TypeAlias = Variable | Constant | Parameter


@dataclass(frozen=True)
class Route:
    """A property path of more than one name. `operator` is one of `/ | ^ * + ? !`."""

    operator: str
    parts: tuple[Verb, ...]


Verb: TypeAlias = Term | Route


@dataclass(frozen=True)
class Call:
    """An operator, a function or an aggregate with its arguments. `name` is a mark, a word in capitals or an IRI."""

    name: str
    arguments: tuple[Expression, ...]
    is_distinct: bool = False


@dataclass(frozen=True, eq=False)
class Exists:
    group: Group
    tokens: tuple[Token, ...] = ()  # those of the group


Expression: TypeAlias = Term | Call | Exists
AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT")
HANDING_ON = ("COALESCE", "SAMPLE", "IF", "MIN", "MAX")  # they give one of their arguments back


@dataclass(frozen=True, eq=False)
class Triple:
    subject: Term
    verb: Verb
    value: Term


@dataclass(frozen=True, eq=False)
class Filter:
    test: Expression


@dataclass(frozen=True, eq=False)
class Bind:
    expression: Expression
    variable: Variable


@dataclass(frozen=True, eq=False)
class Values:
    """A table. UNDEF is None."""

    variables: tuple[Variable, ...]
    rows: tuple[tuple[Term | None, ...], ...]


@dataclass(frozen=True, eq=False)
class Optional:
    group: Group


@dataclass(frozen=True, eq=False)
class Minus:
    group: Group


@dataclass(frozen=True, eq=False)
class Union:
    """Its branches together. A group in braces is a union with one branch."""

    branches: tuple[Group, ...]


@dataclass(frozen=True, eq=False)
class Select:
    """A query or a subquery. `selected` is None for `*`. There and in `grouping`, a variable is bound to itself."""

    where: Group
    selected: tuple[Bind, ...] | None = None
    is_distinct: bool = False
    grouping: tuple[Bind, ...] = ()
    having: tuple[Expression, ...] = ()
    ordering: tuple[tuple[Expression, bool], ...] = ()  # each with whether it descends
    window: slice | None = None
    values: Values | None = None

    @property
    def expressions(self) -> list[Expression]:
        """Those that are evaluated after grouping."""
        return [*(bind.expression for bind in self.selected or ()), *self.having, *(key for key, _ in self.ordering)]

    @property
    def aggregates(self) -> list[Call]:
        return list(dict.fromkeys(call for each in self.expressions for call in _aggregates_in(each)))

    @property
    def is_grouped(self) -> bool:
        return bool(self.grouping or self.aggregates)


Element: TypeAlias = Triple | Filter | Bind | Values | Optional | Minus | Union | Select


@dataclass(frozen=True, eq=False)
class Group:
    elements: tuple[Element, ...]


Part: TypeAlias = Group | Element | Expression | Route


def _aggregates_in(expression: Expression) -> Iterator[Call]:
    if isinstance(expression, Call) and expression.name in AGGREGATES:
        yield expression
    elif isinstance(expression, Call):
        for argument in expression.arguments:
            yield from _aggregates_in(argument)


def children(part: Part) -> list[Part]:
    match part:
        case Group(parts) | Union(parts) | Route(_, parts) | Call(_, parts) | Values(parts):
            return list(parts)
        case Triple(subject, verb, value):
            return [subject, verb, value]
        case Filter(inner) | Optional(inner) | Minus(inner) | Exists(inner):
            return [inner]
        case Bind(expression, variable):
            return [expression, variable]
        case Select():
            keys = [key for key, _ in part.ordering]
            return [
                part.where,
                *(part.selected or ()),
                *part.grouping,
                *part.having,
                *keys,
                *filter(None, [part.values]),
            ]
    return []


def walk(part: Part) -> list[Part]:
    """The part, and all that it has inside."""
    found = [part]
    for each in found:
        found += children(each)
    return found


def mentioned(part: Part) -> set[str]:
    """The variables that it shares with what stands around it. A subquery shares only those that it selects."""
    if isinstance(part, Variable):
        return {part.name}
    if isinstance(part, Select):
        return bindable(part)
    return set().union(*map(mentioned, children(part)))


def bindable(part: Part) -> set[str]:
    """The variables to which it may give a value."""
    match part:
        case Triple() | Values():
            return mentioned(part)
        case Bind(_, variable):
            return {variable.name}
        case Select(where, None):
            names = bindable(where) | (bindable(part.values) if part.values else set())
            return {name for name in names if not name.startswith(" ")}
        case Select(_, selected) if selected is not None:
            return {bind.variable.name for bind in selected}
        case Group() | Union() | Optional():
            return set().union(*map(bindable, children(part)))
    return set()


def certain(part: Part) -> set[str]:
    """The variables to which it gives a value in every solution."""
    match part:
        case Triple():
            return mentioned(part)
        case Values(variables, rows):
            return {each.name for index, each in enumerate(variables) if all(row[index] for row in rows)}
        case Select(where):
            return bindable(part) & certain(where)
        case Group(elements):
            return set().union(*map(certain, elements))
        case Union(branches):
            return set.intersection(*map(certain, branches))
    return set()


def is_transparent(group: Group, outer: set[str]) -> bool:
    """Whether the group has the same solutions, apart from those that disagree, if these variables are bound before."""
    bound: set[str] = set()
    for element in group.elements:
        if isinstance(element, Bind | Optional | Minus) and (mentioned(element) & outer) - bound:
            return False
        if isinstance(element, Union) and not all(is_transparent(branch, outer) for branch in element.branches):
            return False
        bound |= certain(element)
    return all((mentioned(each) & outer) <= bound for each in group.elements if isinstance(each, Filter))
