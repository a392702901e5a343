"""What the checker makes of a text: typed expressions, clauses, and the names that they mention."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_notations.ldm.types import Type

Form: TypeAlias = Literal[
    "constant", "val", "variable", "parameter", "individual",
    "record", "variant", "select", "function", "apply", "case", "cast",
]  # fmt: skip
_BUILDING = ("record", "variant", "function", "apply")


@dataclass(eq=False)
class Expression:
    """A typed expression of any form.

    `detail` is a constant's value, a name, a label, or a record's labels. A case has a function for each label among
    its `parts`. `free` are its free variables, and `built_on` those from which it may make a new value.
    """

    form: Form
    type: Type
    place: Place
    detail: Any = None
    parts: Sequence[Expression] = ()
    free: frozenset[str] = field(init=False)
    built_on: frozenset[str] = field(init=False)
    needs_state: bool = field(init=False)

    def __post_init__(self) -> None:
        free = frozenset[str]().union(*(part.free for part in self.parts))
        if self.form == "variable":
            free |= {self.detail}
        elif self.form == "function":
            free -= {self.detail}
        self.free = free
        inner = frozenset[str]().union(*(part.built_on for part in self.parts))
        self.built_on = free if self.form in _BUILDING or self.form == "case" else inner
        self.needs_state = self.form in ("parameter", "individual") or any(part.needs_state for part in self.parts)

    @property
    def is_ground(self) -> bool:
        """Whether its value depends on no variable and on no state."""
        return not self.free and not self.needs_state


@dataclass(eq=False)
class Call:
    """A goal that calls a relation. Each argument is a variable, which an equation ties to what was written."""

    relation: str
    arguments: tuple[str, ...]


@dataclass(eq=False)
class Condition:
    """A goal that compares two expressions."""

    operator: str
    left: Expression
    right: Expression


@dataclass(eq=False)
class Clause:
    """A rule, a fact with variables, or a query, which has no relation. Its `head` names variables, as a call does."""

    relation: str
    head: tuple[str, ...]
    variables: Mapping[str, Type]
    calls: Sequence[Call]
    conditions: Sequence[Condition]
    place: Place

    @property
    def expressions(self) -> list[Expression]:
        return [side for condition in self.conditions for side in (condition.left, condition.right)]

    @property
    def built_on(self) -> frozenset[str]:
        return frozenset[str]().union(*(each.built_on for each in self.expressions))


@dataclass(frozen=True)
class Val:
    """A value with a name."""

    name: str
    expression: Expression


@dataclass(frozen=True)
class Fact:
    """A row of a relation, whose arguments are all ground."""

    relation: str
    arguments: Sequence[Expression]


@dataclass(frozen=True)
class Query:
    """A clause whose answers are asked for.

    With no columns it asks whether the clause holds. `is_value` is set for an expression that stands alone.
    """

    clause: Clause
    columns: tuple[str, ...]
    is_value: bool = False


Statement: TypeAlias = Val | Fact | Clause | Query


@dataclass(frozen=True)
class Mention:
    """A name where it is written. One that is `foreign` must be known to the program or an ontology."""

    name: str
    role: Role
    place: Place
    foreign: bool = False
    defines: bool = False
    owners: tuple[str, ...] = ()


@dataclass(eq=False)
class Definition:
    """A type, a val or a relation. `types` is the signature of a relation, and the one type of the others."""

    kind: Literal["type", "val", "relation"]
    place: Place
    extent: Place
    types: tuple[Type, ...]
    expression: Expression | None = None

    @property
    def name(self) -> str:
        return self.place.text
