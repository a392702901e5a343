"""Evaluates a plain expression in the recorded state, without the program.

That is a path, such as `tank.level` or `rows[0]`, or arithmetic, a comparison or `len` on such paths. Whatever could
run the program's code has no value here: an operator on an object, for instance.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Node, datatype_of, lexical_form, literal
from semdbg_knowledge.states.copies.nodes import HeapNode, prog

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_PLAIN_CONTAINERS = ("list", "tuple", "dict", "set", "frozenset", "deque", "OrderedDict", "defaultdict", "Counter")
_UNKNOWN: Any = ...

Attribute = Callable[[Node | str, str], Node | None]


def _of_instance(holder: Node | str, name: str) -> Node | None:
    return holder.content.value_of(prog(name)) if type(holder) is HeapNode else None


def follow_path(
    expression: ast.expr, variables: Mapping[str, Node], attribute: Attribute = _of_instance
) -> Node | None:
    """The value, or None if the expression is not plain or leads to nothing that is stored.

    `attribute` gives that of an object, or of the class with a name.
    """

    def value(part: ast.expr) -> Node | None:
        return follow_path(part, variables, attribute)

    match expression:
        case ast.Name(name):
            return variables.get(name)
        case ast.Constant(constant):
            return _node(constant)
        case ast.Attribute(holder, name):
            node = value(holder)
            if node is None and isinstance(holder, ast.Name | ast.Attribute):
                return attribute(ast.unparse(holder), name)
            return attribute(node, name) if type(node) is HeapNode else None
        case ast.Subscript(holder, index):
            return _element(value(holder), value(index))
        case ast.UnaryOp(sign, operand):
            return _applied(sign, value(operand))
        case ast.BinOp(left, sign, right):
            return _applied(sign, value(left), value(right))
        case ast.Compare(left, [sign], [right]):
            return _compared(sign, value(left), value(right))
        case ast.Compare(left, signs, rights):
            pairs = zip([left, *rights], signs, rights, strict=False)
            return value(ast.BoolOp(ast.And(), [ast.Compare(a, [sign], [b]) for a, sign, b in pairs]))
        case ast.BoolOp(sign, [*firsts, last]):
            for node in map(value, firsts):
                if _plain(node) is _UNKNOWN or bool(_plain(node)) is isinstance(sign, ast.Or):
                    return None if _plain(node) is _UNKNOWN else node
            return value(last)
        case ast.Call(ast.Name("len" | "bool" as name), [argument], []) if name not in variables:
            return _measured(name, value(argument))
    return None


def _element(node: Node | None, key: Node | None) -> Node | None:
    if type(node) is not HeapNode:
        return None
    content = node.content
    if content.cls.container == "sequence" and type(key) is int:
        return content.members[key] if -len(content.members) <= key < len(content.members) else None
    return next((value for each, value in zip(content.keys, content.members, strict=False) if each == key), None)


def _measured(function: str, node: Node | None) -> Node | None:
    is_container = type(node) is HeapNode and node.content.cls.label in _PLAIN_CONTAINERS
    value = node.content.members if is_container and type(node) is HeapNode else _plain(node)
    if function == "bool":
        return None if value is _UNKNOWN else _node(bool(value))
    return len(value) if is_container or type(value) is str else None


def _compared(sign: ast.cmpop, left: Node | None, right: Node | None) -> Node | None:
    if not isinstance(sign, ast.Is | ast.IsNot):
        return _applied(sign, left, right)
    has_identity = any(type(each) is HeapNode or each in (NULL, TRUE, FALSE) for each in (left, right))
    is_known = has_identity and left is not None and right is not None
    return _node((left == right) is isinstance(sign, ast.Is)) if is_known else None


def _applied(sign: ast.AST, *nodes: Node | None) -> Node | None:
    values = list(map(_plain, nodes))
    is_repetition = isinstance(sign, ast.Mult | ast.Mod) and str in map(type, values)
    if type(sign) not in _OPERATORS or any(each is _UNKNOWN for each in values) or is_repetition:
        return None
    try:
        return _node(_OPERATORS[type(sign)](*values))
    except (TypeError, ArithmeticError):
        return None


def _plain(node: Node | None) -> Any:
    if type(node) in (int, str):
        return node
    if node is not None and datatype_of(node) is XSD.double:
        return float(lexical_form(node))
    return None if node is NULL else node == TRUE if node in (TRUE, FALSE) else _UNKNOWN


def _node(value: Any) -> Node | None:
    if type(value) is float:
        return literal({"inf": "INF", "-inf": "-INF", "nan": "NaN"}.get(repr(value), repr(value)), XSD.double)
    if value is None or type(value) is bool:
        return NULL if value is None else TRUE if value else FALSE
    return value if type(value) in (int, str) else None
