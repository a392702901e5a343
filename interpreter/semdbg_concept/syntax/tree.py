"""The syntax tree. Inference rewrites expressions, so they all have one form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from semdbg_knowledge.source.places import Place

# Beside each kind: what `value` and `parts` hold.
Kind = Literal[
    "constant",  # the value
    "name",  # the name; also `this`, and in a watch `%name`
    "logic",  # the name, with its $
    "list",  # parts: the elements
    "object",  # the keys; parts: their values
    "fact",  # the name; parts: an object
    "function",  # a Function
    "member",  # the name; parts: the holder
    "index",  # parts: the holder and the key
    "call",  # parts: the function and the arguments
    "operation",  # the operator; parts: one or two operands
    "chain",  # the operators of comparisons such as `a < b <= c`; parts: their operands
    "column",  # parts: what a `columnName` is compared with, to be spelled as the table's header spells it
    "choice",  # parts: a condition and two values
    "assignment",  # the operator before the =, if any; parts: the target and the value
    "search",  # find, findOne or exist; parts: the name of a concept, and an object unless the name stands alone
    "declared",  # find, findOne or exist, and facts or concepts; parts: a name or null, and an object
    "nested",  # find, findOne or exist, and a Definition, which inference replaces with a Clause
    "slot",  # from inference: the key of a logic variable, of an alias or of a derived attribute
    "aggregate",  # from inference: the function's name, and whether it takes a whole parent; parts: its argument
]


@dataclass(eq=False, slots=True)
class Expression:
    """An expression of any kind. The comments on `Kind` say what its `value` and its `parts` hold."""

    kind: Kind
    place: Place
    value: Any = None
    parts: tuple[Expression, ...] = ()
    names: tuple[Place, ...] = ()  # where an object's keys stand, or a function's name and its parameters

    def walk(self) -> Iterator[Expression]:
        """This expression and all its parts, in the order of the text."""
        pending = [self]
        while pending:
            expression = pending.pop()
            yield expression
            pending += reversed(expression.parts)

    def conjuncts(self) -> Iterator[Expression]:
        """The parts into which the expression splits at each `and`."""
        pending = [self]
        while pending:
            expression = pending.pop()
            if expression.kind == "operation" and expression.value == "and":
                pending += reversed(expression.parts)
            else:
                yield expression


@dataclass(eq=False, slots=True)
class Statement:
    """A statement of any kind. `kind` is its keyword, or `block`, `expression`, or `each` for `for (x in …)`.

    The `value` of a `forget` is a pair. The first is `facts` or `concepts`. The second says which of them: `all`,
    `local`, `root`, `file`, `function` or `query`.
    """

    kind: str
    place: Place
    value: Any = None
    expressions: tuple[Expression | None, ...] = ()
    statements: tuple[Statement | None, ...] = ()
    variable: Place | None = None  # where the name stands that it declares
    is_global: bool = False  # of a `var`


@dataclass(eq=False, slots=True)
class Function:
    """A function as it is written.

    An arrow function without braces also keeps its `result`, which a builder reads as a condition.
    """

    name: str
    parameters: tuple[str, ...]
    body: Statement
    result: Expression | None = None


@dataclass(eq=False, slots=True)
class Attribute:
    """An attribute that a definition lists, with the expression for its value if it gives one."""

    name: str
    place: Place
    value: Expression | None = None


@dataclass(eq=False, slots=True)
class Parent:
    """A concept from which a definition derives. `source` gives that concept's name, or defines it in place."""

    source: Expression | Definition
    alias: str
    place: Place
    attributes: list[Attribute] = field(default_factory=list)
    alias_place: Place | None = None


@dataclass(eq=False, slots=True)
class Definition:
    """A concept or a relation as it is written.

    `inherited` are the aliases of the parents whose attributes it takes over. `removed` are the attributes after
    `without`, each with the alias that qualifies it, if any. `mentions` are the places where its clauses name an alias,
    an attribute, or an alias's attribute.
    """

    name: str
    place: Place
    alias: str | None = None
    attributes: list[Attribute] = field(default_factory=list)
    parents: list[Parent] = field(default_factory=list)
    conditions: list[Expression] = field(default_factory=list)
    inherited: list[str] = field(default_factory=list)
    removed: list[tuple[str | None, str]] = field(default_factory=list)
    grouped: list[str] = field(default_factory=list)
    resolver: Expression | None = None
    is_relation: bool = False
    alias_place: Place | None = None
    mentions: list[tuple[Place | None, Place | None]] = field(default_factory=list)

    def relate(self) -> None:
        """Makes this a relation. A relation that lists no attributes gets one for each parent."""
        self.is_relation = True
        self.attributes = self.attributes or [Attribute(parent.alias, parent.place) for parent in self.parents]
        aliases = [parent.alias for parent in self.parents]
        for position, attribute in enumerate(self.attributes):
            if not attribute.value and (attribute.name in aliases or len(aliases) == len(self.attributes)):
                alias = attribute.name if attribute.name in aliases else aliases[position]
                attribute.value = Expression("name", attribute.place, alias)
