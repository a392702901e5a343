"""Where the values of Python's built-in functions, methods and operators come from, for origins to follow.

A function is known here by its name alone. Its meaning counts only if no recorded function of that name has run.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator

from semdbg_knowledge.states.statements import (
    ADDED,
    IN_ANY_ORDER,
    IN_ORDER,
    LAZILY,
    SPREAD,
    Form,
    Term,
)

_NEW = Term(Form.OPERATION)
_COMPUTING_FUNCTIONS = frozenset(
    """abs all any ascii bin bool bytes callable chr complex divmod float format hasattr hash hex id input int
    isinstance issubclass len oct ord pow repr round str sum""".split()  # noqa: SIM905
)
_COMPUTING_METHODS = frozenset(
    """capitalize casefold center count decode encode endswith find format index isalpha isdigit join ljust lower lstrip
    partition removeprefix removesuffix replace rfind rjust rpartition rsplit rstrip split splitlines startswith strip
    title upper zfill""".split()  # noqa: SIM905
)


def any_item(container: Term) -> Term:
    return Term(Form.ITEM, parts=(container,))


def unpacked(target: ast.Tuple | ast.List, value: Term) -> Iterator[tuple[ast.expr, Term]]:
    """Each part of a target such as `a, *b, c`, with its share of the value."""
    count = len(target.elts)
    star = next((at for at, each in enumerate(target.elts) if isinstance(each, ast.Starred)), count)
    is_in_order = value.form is Form.DISPLAY and value.name == IN_ORDER and value.meaning is None
    is_parallel = is_in_order and len(value.parts) == count == star
    for position, each in enumerate(target.elts):
        if isinstance(each, ast.Starred):
            yield each.value, Term(Form.OPERATION, parts=(value,), meaning=_copy(value))
        elif is_parallel:
            yield each, value.parts[position]
        else:
            yield each, Term(Form.ITEM, position if position < star else position - count, (value,))


def meaning_of(node: ast.AST, term: Term) -> Term | None:
    """The meaning of an expression, given its term as it is written."""
    parts = term.parts
    match node:
        case ast.Call(ast.Attribute(ast.Name("asyncio"), "run" | "wait_for"), [ast.Call(), *_]):
            return parts[1]
        case ast.Call(ast.Attribute(ast.Name("heapq" | "random" | "bisect"))) | ast.Call(ast.Name()):
            return _of_function(term.name, *_arguments(term))
        case ast.Call(ast.Attribute()):
            return _of_method(term.name, parts[0], _arguments(term)[0])
        case ast.Subscript(slice=ast.Slice()):
            return _copy(parts[0])
        case ast.Set() | ast.Tuple() | ast.List() if isinstance(node, ast.Set) or any(map(_is_spread, parts)):
            return Term(Form.DISPLAY, IN_ANY_ORDER, tuple(map(_given, parts)))
        case ast.Dict(keys) if None in keys:
            plain = [each for each in keys if each]
            members = zip(keys, parts[len(plain) :], strict=True)
            values = (member if key else any_item(member) for key, member in members)
            return Term(Form.DISPLAY, IN_ANY_ORDER, (*parts[: len(plain)], *values))
    return None


def _arguments(call: Term) -> tuple[list[Term], dict[str, Term]]:
    count = len(call.parts) - len(call.keywords)
    return list(call.parts[1:count]), dict(zip(call.keywords, call.parts[count:], strict=True))


def _of_function(name: str, arguments: list[Term], named: dict[str, Term]) -> Term | None:
    if name in _COMPUTING_FUNCTIONS:
        return _NEW
    if any(map(_is_spread, arguments)):
        return None
    match name, arguments:
        case "range", _:
            return _lazily(_NEW)
        case "max" | "min", [items]:
            return _choice(any_item(items), *filter(None, [named.get("default")]))
        case "max" | "min", _:
            return _choice(*arguments)
        case "next", [items, *default]:
            return _choice(any_item(items), *default)
        case "heappop" | "choice", [items]:
            return any_item(items)
        case "heappush" | "insort", [items, item]:
            return Term(Form.OPERATION, ADDED, (items, item))
        case "list" | "tuple" | "set" | "frozenset" | "sorted" | "deque", [items]:
            return _copy(items)
        case ("iter" | "reversed", [items]) | ("filter", [_, items]):
            return _lazily(any_item(items))
        case "enumerate", [items, *_]:
            return _lazily(Term(Form.DISPLAY, IN_ORDER, (_NEW, any_item(items))))
        case "zip", _:
            return _lazily(Term(Form.DISPLAY, IN_ORDER, tuple(map(any_item, arguments))))
        case "getattr", [holder, Term(Form.CONSTANT, str(field))]:
            return Term(Form.FIELD, field, (holder,))
    return None


def _of_method(name: str, receiver: Term, arguments: list[Term]) -> Term | None:
    if name in _COMPUTING_METHODS:
        return _NEW
    if any(map(_is_spread, arguments)):
        return None
    match name, arguments:
        case "get" | "pop" | "setdefault", [key, *default]:
            return _choice(Term(Form.ITEM, parts=(receiver, key)), *default)
        case "pop" | "popleft", []:
            return any_item(receiver)
        case "keys" | "values", []:
            return _lazily(any_item(receiver))
        case "items", []:
            return _lazily(Term(Form.DISPLAY, IN_ORDER, (any_item(receiver), any_item(receiver))))
        case ("append" | "appendleft" | "add", [item]) | ("insert", [_, item]):
            return Term(Form.OPERATION, ADDED, (receiver, item))
    return None


def _is_spread(term: Term) -> bool:
    return term.form is Form.OPERATION and term.name == SPREAD


def _given(part: Term) -> Term:
    return any_item(part.parts[0]) if _is_spread(part) else part


def _choice(*options: Term) -> Term:
    return Term(Form.CHOICE, parts=options)


def _copy(container: Term) -> Term:
    return Term(Form.DISPLAY, IN_ANY_ORDER, (any_item(container),))


def _lazily(item: Term) -> Term:
    return Term(Form.DISPLAY, LAZILY, (item,))
