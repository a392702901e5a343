"""Evaluates the commonest expressions without asking Oxigraph: logic, and comparing objects, numbers and strings.

A question to Oxigraph costs more than all else that a step needs. Anything unusual raises `AskError`, and then the
whole expression goes there. Seeded tests hold these shortcuts to Oxigraph's answers; they differ only in that an
integer may have more than 64 bits.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import DECIMAL, DOUBLE, FALSE, TRUE, Blank, Literal, Node, Resource, double
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql import algebra as al

Value = Node | None  # None is an error, or no value
Shortcut = Callable[[Row], Value]
_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_SUMS = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class AskError(Exception):
    """No shortcut gives this value."""


def truth(value: Value) -> bool | None:
    """The effective Boolean value."""
    if value is TRUE or value is FALSE:
        return value is TRUE
    if type(value) is Literal:
        raise AskError
    return None if value is None or isinstance(value, Resource) else bool(value)


def _comparable(a: Value, b: Value) -> tuple[Any, Any]:
    """Two literals as Python values that compare as they do."""
    if type(a) is type(b) and type(a) is not Literal:
        return a, b
    first, second = _number(a), _number(b)
    if type(first) is float or type(second) is float:
        return float(first), float(second)
    return first, second


def _number(node: Any) -> Any:
    if type(node) is int and node.bit_length() < 1000:
        return node
    number = number_of(node) if type(node) is Literal and node.datatype in (DOUBLE, DECIMAL) else None
    if number is None:
        raise AskError
    return number


def _equal(a: Value, b: Value) -> Value:
    if a is None or b is None:
        return None
    if isinstance(a, Resource) or isinstance(b, Resource) or ((a is TRUE or a is FALSE) and (b is TRUE or b is FALSE)):
        return TRUE if a is b else FALSE
    return TRUE if operator.eq(*_comparable(a, b)) else FALSE


def _not(value: Value) -> Value:
    holds = truth(value)
    return None if holds is None else FALSE if holds else TRUE


def _ordering(compare: Callable[[Any, Any], bool]) -> Callable[[Value, Value], Value]:
    def ordered(a: Value, b: Value) -> Value:
        if type(a) is int and type(b) is int:
            return TRUE if compare(a, b) else FALSE
        if isinstance(a, Resource) and a is b:  # Oxigraph holds any term to be as large as itself
            return TRUE if compare(0, 0) else FALSE
        if a is None or b is None or isinstance(a, Resource) or isinstance(b, Resource):
            return None
        return TRUE if compare(*_comparable(a, b)) else FALSE

    return ordered


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[[Value, Value], Value]:
    def computed(a: Value, b: Value) -> Value:
        if type(a) is int and type(b) is int:
            return apply(a, b)  # type: ignore[no-any-return]
        if a is None or b is None or isinstance(a, Resource) or isinstance(b, Resource):
            return None
        first, second = _number(a), _number(b)
        if type(first) is not float and type(second) is not float:
            raise AskError
        return double(apply(float(first), float(second)))

    return computed


def _of_integer(apply: Callable[[int], int]) -> Callable[[Value], Value]:
    def computed(value: Value) -> Value:
        if type(value) is not int:
            raise AskError
        return apply(value)

    return computed


def _testing(test: Callable[[Node], bool]) -> Callable[[Value], Value]:
    return lambda value: None if value is None else TRUE if test(value) else FALSE


def _is_numeric(value: Node) -> bool:
    return isinstance(value, int) or (type(value) is Literal and _number(value) is not None)


_UNARY: dict[str, Callable[[Value], Value]] = {
    "!": _not,
    "-": _of_integer(operator.neg),
    "ABS": _of_integer(abs),
    "BOUND": lambda value: FALSE if value is None else TRUE,
    "ISBLANK": _testing(lambda value: isinstance(value, Blank)),
    "ISLITERAL": _testing(lambda value: not isinstance(value, Resource)),
    "ISNUMERIC": _testing(_is_numeric),
    **dict.fromkeys(
        ("ISIRI", "ISURI"), _testing(lambda each: isinstance(each, Resource) and not isinstance(each, Blank))
    ),
}
_BINARY: dict[str, Callable[[Value, Value], Value]] = {
    "=": _equal,
    "!=": lambda a, b: _not(_equal(a, b)),
    "SAMETERM": lambda a, b: None if a is None or b is None else TRUE if a == b else FALSE,
    **{mark: _ordering(compare) for mark, compare in _ORDERS.items()},
    **{mark: _arithmetic(apply) for mark, apply in _SUMS.items()},
}


def shortcut(expression: al.Expression, positions: Mapping[str, int]) -> Shortcut | None:
    """A function from a row to the expression's value. None if it has a part that always needs Oxigraph."""
    match expression:
        case al.Variable(name):
            return operator.itemgetter(positions[name]) if name in positions else lambda row: None
        case al.Constant(node):
            return lambda row: node
        case al.Call(name, arguments):
            parts = [part for argument in arguments if (part := shortcut(argument, positions))]
            return _call(name, parts) if len(parts) == len(arguments) else None
    return None


def _call(name: str, parts: Sequence[Shortcut]) -> Shortcut | None:
    if len(parts) == 1 and name in _UNARY:
        unary, (only,) = _UNARY[name], parts
        return lambda row: unary(only(row))
    if len(parts) == 2 and name in _BINARY:
        binary, (left, right) = _BINARY[name], parts
        return lambda row: binary(left(row), right(row))
    if name in ("&&", "||"):
        return _deciding(name == "||", parts)
    if name == "IN" and len(parts) > 1:
        return _deciding(True, [lambda row, part=part: _equal(parts[0](row), part(row)) for part in parts[1:]])
    if name == "COALESCE":
        return lambda row: next((value for part in parts if (value := part(row)) is not None), None)
    if name == "IF":
        return lambda row: None if (holds := truth(parts[0](row))) is None else parts[1 if holds else 2](row)
    return None


def _deciding(decisive: bool, parts: Sequence[Shortcut]) -> Shortcut:
    """`||` or `&&`: one part with the decisive value settles it, even beside an error."""

    def decide(row: Row) -> Value:
        outcome: Value = FALSE if decisive else TRUE
        for part in parts:
            holds = truth(part(row))
            if holds is decisive:
                return TRUE if decisive else FALSE
            if holds is None:
                outcome = None
        return outcome

    return decide
