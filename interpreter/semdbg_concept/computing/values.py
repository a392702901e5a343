"""Values: how they convert, compare and print. Null, booleans, numbers, strings, lists and dates are Python's own."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import date
from typing import Any

from semdbg_knowledge.rdf.terms import Node, lexical_form, parse_integer, quoted
from semdbg_knowledge.source.errors import ProgramError, ProgramLimitError
from semdbg_knowledge.source.places import Place

Value = Any
OBJECT = "an object"  # the `origin` of an instance that stands for an object of a debugged program
OWN_KEYS = frozenset([int, float, str, type(None)])  # the types whose values are their own strict keys
_DEEPEST_KEY = 1000  # Python hashes and compares keys on the C stack, which a deeper one could overflow
_TOO_DEEP = f"cannot compare a value that contains itself, or nests more than {_DEEPEST_KEY} deep"
_NUMBER = re.compile(r"\s*[+-]?(?:[0-9]+(\.[0-9]*)?|(\.[0-9]+))([eE][+-]?[0-9]+)?\s*")


class UndefinedError(ProgramError):
    """Raised on reading an attribute that is not there. In a concept, it only ends that branch of the search."""


class ThrownError(ProgramError):
    """Carries the value of a `throw` statement to the `catch` that takes it."""

    def __init__(self, value: Value, place: Place) -> None:
        super().__init__(f"uncaught exception: {text_of(value)}", place)
        self.value = value


class Instance:
    """A fact, or an instance of a concept: a name and some fields.

    If a concept only selects among its parent's instances, `origin` is the parent's origin; otherwise it is the `name`.
    `node` is the object of a debugged program that the instance stands for, if any. `provenance`, if the machine keeps
    it, is the place of the definition that derived the instance, and the parents that it used.
    """

    __slots__ = ("_key", "fields", "name", "node", "origin", "provenance")

    def __init__(
        self, name: str, fields: Mapping[str, Value], origin: str | None = None, node: Node | None = None
    ) -> None:
        self.node = node
        self.name = name
        self.fields = fields
        self.origin = origin or name
        self.provenance: tuple[Place, list[Instance]] | None = None
        self._key: Hashable = None

    @property
    def key(self) -> Hashable:
        """What identifies the instance: two with equal keys are the same."""
        return self._key or self.key_at(0)

    def key_at(self, depth: int) -> Hashable:
        """The `key` of an instance that lies so deep inside another value."""
        if self._key is None:
            fields = self.fields
            is_plain = type(fields) is dict and OWN_KEYS.issuperset(map(type, fields.values()))
            try:
                of_fields = frozenset(fields.items()) if is_plain else strict_key(fields, depth)
            except (RecursionError, ProgramLimitError):
                copied(fields)  # raises a clearer error if a field contains itself
                raise
            self._key = self.origin, self.node, of_fields
        return self._key

    def selected_as(self, name: str) -> Instance:
        """The same thing, as an instance of a concept that only selects."""
        return Instance(name, self.fields, self.origin, self.node)


class ValuedInstance(Instance):
    """An object of a debugged program that also stands for a string or a number, its `plain` value.

    Operators and functions use that value. Two such objects with equal values are equal, unless one `is_linked` to
    other objects, as the text nodes of a document are. `is_linked` is a function, since it has to read the state.
    """

    __slots__ = ("is_linked", "plain")

    def __init__(
        self, name: str, fields: Mapping[str, Value], node: Node | None, plain: Value, is_linked: Callable[[], bool]
    ) -> None:
        super().__init__(name, fields, OBJECT, node)
        self.plain = plain
        self.is_linked = is_linked

    def selected_as(self, name: str) -> Instance:
        return ValuedInstance(name, self.fields, self.node, self.plain, self.is_linked)

    def __lt__(self, other: Value) -> Value:
        return self.plain < plain_of(other)

    def __gt__(self, other: Value) -> Value:
        return self.plain > plain_of(other)


def plain_of(value: Value) -> Value:
    """The string or number for which a valued object stands, and any other value as it is."""
    return value.plain if type(value) is ValuedInstance else value


def listed(value: Value) -> Value:
    """The elements of a linked list of a debugged program, and any other value as it is."""
    is_object = type(value) is Instance and value.node is not None
    elements = getattr(value.fields, "elements", None) if is_object else None
    return list(elements) if elements else value


def are_apart(first: Value, second: Value) -> bool:
    """Whether these are two valued objects that differ even if their values are equal."""
    if type(first) is not ValuedInstance or type(second) is not ValuedInstance or first.node is second.node:
        return False
    return first.is_linked() or second.is_linked()


def copied(value: Value, within: set[int] | None = None) -> Value:
    """A deep copy for a fact, which must not change with the lists and objects that it was made from."""
    if type(value) not in (list, dict):
        return value
    within = within or set()
    if id(value) in within:
        raise ProgramError("a fact or an instance cannot hold a value that contains itself")
    within.add(id(value))
    if type(value) is list:
        copy: Value = [copied(item, within) for item in value]
    else:
        copy = {name: item if type(item) in OWN_KEYS else copied(item, within) for name, item in value.items()}
    within.remove(id(value))
    return copy


def strict_key(value: Value, depth: int = 0) -> Hashable:
    """A hashable key that is equal for values that are `===`. The value lies `depth` levels inside another."""
    return _key(value, strict_key, depth)


def loose_key(value: Value, depth: int = 0) -> Hashable:
    """Like `strict_key`, but a number, a Boolean or a date also has the same key as the text that prints it."""
    kind = type(value)
    if kind is int:
        return value  # type: ignore[no-any-return]
    if kind is str and value in ("true", "false"):
        return bool, value == "true"
    if kind is str and value[-1:].isdigit():
        number = parse_number(value)
        if number is not None and text_of(number) == value:
            return number
    return value.isoformat() if kind is date else _key(value, loose_key, depth)


def _key(value: Value, inner: Callable[[Value, int], Hashable], depth: int) -> Hashable:
    kind = type(value)
    if depth > _DEEPEST_KEY:
        raise ProgramLimitError(_TOO_DEEP)
    if kind is dict:
        return frozenset(
            [(name, item if type(item) is int else inner(item, depth + 1)) for name, item in value.items()]
        )
    if kind is list:
        return list, *[inner(item, depth + 1) for item in value]
    if kind is Instance:
        return value.key_at(depth) if inner is strict_key else (value.origin, value.node, inner(value.fields, depth))
    if kind is ValuedInstance:
        return value.key if inner is strict_key else inner(value.plain, depth)
    return (bool, value) if kind is bool else value


def orderable(values: list[Value]) -> list[Value]:
    """The values, once it is sure that Python can order them. It follows lists on the C stack, as it does keys."""
    level: Iterable[Value] = values
    for _ in range(_DEEPEST_KEY):
        containers = {id(each): each for each in level if type(each) in (list, dict)}.values()
        if not containers:
            return values
        level = [item for each in containers for item in (each.values() if type(each) is dict else each)]
    raise ProgramLimitError(_TOO_DEEP)


def parse_number(text: str) -> int | float | None:
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    is_integer = match.lastindex is None  # it has neither a fraction nor an exponent
    return parse_integer(text.strip()) if is_integer else float(text)


def number_of(value: Value) -> int | float:
    if isinstance(value, bool):
        return int(value)
    found = parse_number(value) if isinstance(value, str) else value
    if not isinstance(found, int | float):
        if type(value) is ValuedInstance:
            return number_of(value.plain)
        raise ValueError(f"{shown(value)} is no number")
    return found


def text_of(value: Value) -> str:
    if type(value) is ValuedInstance:
        value = value.plain
    return value if isinstance(value, str) else shown(value)


def shown(value: Value, within: set[int] | None = None) -> str:
    """A value as the language writes it. `within` holds the ids of the containers around it, to cut cycles."""
    match value:
        case None | bool():
            return {None: "null", True: "true", False: "false"}[value]
        case int():
            return lexical_form(value)
        case float():
            return str(int(value)) if value.is_integer() and abs(value) < 1e21 else repr(value)
        case str():
            return quoted(value)
        case list() | dict():
            return _shown_container(value, within or set())
        case ValuedInstance():
            return shown(value.plain)
        case Instance():
            return f"{value.name} {shown(value.fields, within)}".lstrip()
    return str(value)


def _shown_container(value: list[Value] | dict[str, Value], within: set[int]) -> str:
    if id(value) in within:
        return "…"
    within.add(id(value))
    # `join` gets lists, since a generator would recurse on the C stack.
    if isinstance(value, list):
        text = "[" + ", ".join([shown(item, within) for item in value]) + "]"
    else:
        text = "{" + ", ".join([f"{name}: {shown(item, within)}" for name, item in value.items()]) + "}"
    within.remove(id(value))
    return text


def truth(value: Value) -> bool:
    """Whether a value counts as true. As in JavaScript, an empty list or object does."""
    return isinstance(value, list | dict) or bool(value.plain if type(value) is ValuedInstance else value)


def _coerced(first: Value, second: Value) -> Value:
    """The second operand of a comparison, converted to the type of the first."""
    if isinstance(first, bool):
        return truth(second)
    if isinstance(first, int | float):
        return number_of(second)
    if isinstance(first, date) and isinstance(second, str):
        return date.fromisoformat(second)
    return text_of(second) if isinstance(first, str) else second


def equal(first: Value, second: Value) -> bool:
    """The language's `==`, which converts its right side to the type of its left."""
    if first is None or second is None:
        return first is second
    if type(first) is ValuedInstance:
        return equal(first.plain, second) and not are_apart(first, second)
    try:
        return first == _coerced(first, second) if isinstance(first, int | float | str | date) else same(first, second)
    except ValueError:
        return False


def same(first: Value, second: Value) -> bool:
    """The `=` of concepts. Unlike `==`, it does not depend on the order of its sides, so that it can use an index."""
    return first is second or (loose_key(first) == loose_key(second) and not are_apart(first, second))


def _identical(first: Value, second: Value) -> bool:
    """The language's `===`."""
    return strict_key(plain_of(first)) == strict_key(plain_of(second)) and not are_apart(first, second)


def _add(first: Value, second: Value) -> Value:
    if type(first) is ValuedInstance:
        first = first.plain
    if isinstance(first, list) and isinstance(second, list):
        return first + second
    return first + text_of(second) if isinstance(first, str) else number_of(first) + number_of(second)


def _divide(first: Value, second: Value) -> Value:
    first, second = number_of(first), number_of(second)
    return first // second if first % second == 0 else first / second


def _remainder(first: Value, second: Value) -> Value:
    first, second = number_of(first), number_of(second)
    return abs(first) % abs(second) * (-1 if first < 0 else 1)


def _ordered(compare: Callable[[Any, Any], bool]) -> Callable[[Value, Value], bool]:
    """An ordering operator, under which null is neither less nor greater than anything."""

    def is_ordered(first: Value, second: Value) -> bool:
        if type(first) is ValuedInstance:
            first = first.plain
        elif type(first) is list:
            orderable([first, second])
        return first is not None and second is not None and compare(first, _coerced(first, second))

    return is_ordered


def _contained(item: Value, holder: Value) -> bool:
    holder = [] if holder is None else listed(holder)
    if isinstance(holder, list):
        return any(same(item, each) for each in holder)
    holder = plain_of(holder)
    return text_of(item) in (holder.fields if isinstance(holder, Instance) else holder)


def rounded(value: Value) -> int:
    return math.floor(number_of(value) + 0.5)


OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    "+": _add,
    "-": lambda first, second: number_of(first) - number_of(second),
    "*": lambda first, second: number_of(first) * number_of(second),
    "/": _divide,
    "%": _remainder,
    "=": same,
    "==": equal,
    "!=": lambda first, second: not equal(first, second),
    "===": _identical,
    "!==": lambda first, second: not _identical(first, second),
    "<": _ordered(operator.lt),
    "<=": _ordered(operator.le),
    ">": _ordered(operator.gt),
    ">=": _ordered(operator.ge),
    "in": _contained,
}
