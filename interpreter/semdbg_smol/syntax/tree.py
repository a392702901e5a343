"""The syntax tree of both dialects. Every node has its place in the text, and is equal only to itself.

An expression only reads. An action (a call, `new`, a query or a command) can have effects, so it stands only as the
whole value of an `Assign`. A part is any statement, expression or action.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.places import Place, Source


@dataclass(eq=False, slots=True)
class Name:
    """An identifier as it is written."""

    place: Place
    text: str


@dataclass(eq=False, slots=True)
class Type:
    """A type as it is written, such as `List<Int>`.

    A simulation unit's type has `ports`, each with `in` or `out` as its modifier.
    """

    place: Place
    name: Name
    arguments: tuple[Type, ...] = ()
    ports: tuple[Declaration, ...] | None = None


@dataclass(eq=False, slots=True)
class Declaration(Name):
    """A field or a parameter. A field with an `initial` value is no argument of `new`."""

    type: Type | None = None
    modifier: str = ""
    initial: Expression | None = None


@dataclass(eq=False, slots=True)
class Constant:
    """A literal. A string also has its `content` as a source, in case it is a query or a description."""

    place: Place
    value: Node
    content: Source | None = None


@dataclass(eq=False, slots=True)
class This:
    """The keyword `this`."""

    place: Place


@dataclass(eq=False, slots=True)
class Variable:
    """A use of a parameter or a local variable."""

    place: Place
    name: str


@dataclass(eq=False, slots=True)
class Field:
    """A field access, `holder.name`."""

    place: Place
    holder: Expression
    name: Name


@dataclass(eq=False, slots=True)
class Operation:
    """An operator applied to one operand or two.

    A conversion such as `intToString` has its name as the operator. Equality is `=` or `<>` in both dialects.
    """

    place: Place
    operator: str
    operands: tuple[Expression, ...]


@dataclass(eq=False, slots=True)
class Call:
    """A method call, `receiver.name(arguments)`."""

    place: Place
    receiver: Expression
    name: Name
    arguments: tuple[Expression, ...]


@dataclass(eq=False, slots=True)
class SuperCall(Call):
    """Calls the method that the present one overrides."""


@dataclass(eq=False, slots=True)
class New:
    """The creation of an object. Only the typed dialect has a `type`, and a `description` after `models`."""

    place: Place
    name: Name
    arguments: tuple[Expression, ...]
    type: Type | None = None
    description: Expression | None = None


@dataclass(eq=False, slots=True)
class Query:
    """A query of the program's own graph: `access`, `derive`, `member`, `construct` or `validate`.

    `notation` is the language of its `text`: `sparql`, `owl` or `shacl`.
    """

    place: Place
    notation: str
    text: Expression
    arguments: tuple[Expression, ...]
    keyword: str


@dataclass(eq=False, slots=True)
class Command:
    """A built-in action: `destroy`, `adapt`, `classify`, `simulate` or `INFLUXDB`.

    `ports` name the last arguments of `simulate`.
    """

    place: Place
    keyword: str
    arguments: tuple[Expression, ...]
    ports: tuple[Name, ...] = ()


Expression: TypeAlias = Constant | This | Variable | Field | Operation
Action: TypeAlias = Call | New | Query | Command


@dataclass(eq=False, slots=True)
class Assign:
    """An assignment, or with no `target` an action whose result is dropped. A declaration has a `declared` type."""

    place: Place
    target: Variable | Field | None
    value: Expression | Action
    declared: Type | None = None


@dataclass(eq=False, slots=True)
class Return:
    """A `return` statement."""

    place: Place
    value: Expression


@dataclass(eq=False, slots=True)
class If:
    """An `if` statement. `place` covers its head, up to `then`, and `extent` the whole statement."""

    place: Place
    extent: Place
    guard: Expression
    then: Block
    otherwise: Block


@dataclass(eq=False, slots=True)
class While:
    """A `while` loop. `place` covers its head, up to `do`, and `extent` the whole statement."""

    place: Place
    extent: Place
    guard: Expression
    body: Block


@dataclass(eq=False, slots=True)
class Print:
    """A `print` statement."""

    place: Place
    value: Expression


@dataclass(eq=False, slots=True)
class Breakpoint:
    """A `breakpoint` statement, which stops the debugger unless its condition is False."""

    place: Place
    condition: Expression | None


@dataclass(eq=False, slots=True)
class Skip:
    """A `skip` statement, which does nothing."""

    place: Place


Statement: TypeAlias = Assign | Return | If | While | Print | Breakpoint | Skip
Block: TypeAlias = tuple[Statement, ...]


@dataclass(eq=False)
class Method:
    """A method as it is written. The main block is a method too, called main. `end` is the place of its `end`."""

    place: Place
    name: Name
    parameters: tuple[Declaration, ...]
    body: Block
    end: Place
    modifiers: frozenset[str] = frozenset()
    result: Type | None = None

    @property
    def is_rule(self) -> bool:
        return "rule" in self.modifiers

    @cached_property
    def parts(self) -> list[Part]:
        return [part for part, _ in walk(self.body)]

    @cached_property
    def variables(self) -> dict[str, Place]:
        """The parameters, then the locals, each where it first gets a value."""
        found = {parameter.text: parameter.place for parameter in self.parameters}
        for part in self.parts:
            if isinstance(part, Assign) and isinstance(part.target, Variable):
                found.setdefault(part.target.name, part.target.place)
        return found

    @cached_property
    def queries(self) -> list[Query]:
        return [part for part in self.parts if isinstance(part, Query)]


@dataclass(eq=False, slots=True)
class Description:
    """A class's `models` clause: Turtle about the node that an object models while the guard holds."""

    guard: Expression | None
    text: Source


@dataclass(eq=False, slots=True)
class Class:
    """A class as it is written, without what it inherits.

    `classifies` is the query that decides whether the class fits an object, and `retrieves` the one that gives values
    for the fields that the object then gains.
    """

    place: Place
    name: Name
    parent: Type | None
    fields: tuple[Declaration, ...]
    methods: tuple[Method, ...]
    modifiers: frozenset[str] = frozenset()
    type_parameters: tuple[Name, ...] = ()
    descriptions: tuple[Description, ...] = ()
    classifies: Source | None = None
    retrieves: Source | None = None


@dataclass(eq=False, slots=True)
class Module:
    """One file. A file that is included needs no main block."""

    source: Source
    classes: tuple[Class, ...]
    mains: list[Method] = field(default_factory=list)
    is_typed: bool = False


Part: TypeAlias = Statement | Expression | Action


def children(part: Part) -> Sequence[Part]:
    """The parts directly inside this one, in the order of the text."""
    match part:
        case Field():
            return (part.holder,)
        case Operation():
            return part.operands
        case Assign():
            return (part.target, part.value) if part.target else (part.value,)
        case Call():
            return (part.receiver, *part.arguments)
        case If():
            return (part.guard, *part.then, *part.otherwise)
        case While():
            return (part.guard, *part.body)
        case Return() | Print():
            return (part.value,)
        case New() if part.description:
            return (*part.arguments, part.description)
        case New() | Command():
            return part.arguments
        case Query():
            return (part.text, *part.arguments)
        case Breakpoint() if part.condition:
            return (part.condition,)
    return ()


def walk(parts: Sequence[Part]) -> Iterator[tuple[Part, int]]:
    """These parts and all inside them, in the order of the text, each with how deep it lies."""
    pending = [(part, 1) for part in reversed(parts)]
    while pending:
        entry = pending.pop()
        part, depth = entry
        yield entry
        if not isinstance(part, Variable | Constant | This):
            pending += [(child, depth + 1) for child in reversed(children(part))]
