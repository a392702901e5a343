"""Tells from a definition's text whether an expression is a list.

`max(x.pay)` aggregates over the rows of a group, but `max([1, 2])` is a plain function. Which is meant must be known
before the search starts.
"""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_concept.syntax.tree import Definition, Expression

_LIST_METHODS = ("map", "filter", "slice", "tail", "sorted", "split", "keys", "values", "entries", "getFacts")


def is_written_as_list(expression: Expression) -> bool:
    """Whether the form of an expression, resolved or not, shows that it gives a list."""
    value, parts = expression.value, expression.parts
    match expression.kind:
        case "list":
            return True
        case "search":
            return bool(value == "find")
        case "nested" | "declared" | "aggregate":
            return value[0] in ("find", "aggregate")
        case "call":
            callee = parts[0]
            return callee.value in (_LIST_METHODS if callee.kind == "member" else ("aggregate",))
        case "choice":
            return any(map(is_written_as_list, parts[1:]))
        case "operation":
            return value == "+" and is_written_as_list(parts[0])
    return False


def formulas_of(name: str, definition: Definition) -> Iterator[Expression]:
    """The expressions that a definition sets equal to one of its attributes or `$variables`."""
    yield from (each.value for each in definition.attributes if each.name == name and each.value)
    for part in (part for condition in definition.conditions for part in condition.walk()):
        if part.kind == "operation" and part.value in ("=", "=="):
            for side, other in (part.parts, part.parts[::-1]):
                if side.kind in ("name", "logic", "member") and side.value == name:
                    yield other
