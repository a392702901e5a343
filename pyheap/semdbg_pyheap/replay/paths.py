"""Evaluates a plain path, such as `tank.level` or `rows[0]`, in the recorded state and without the program."""

from __future__ import annotations

import ast
from collections.abc import Mapping

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.copies.nodes import HeapNode, prog


def follow_path(expression: ast.expr, variables: Mapping[str, Node]) -> Node | None:
    """The value, or None if the expression is no plain path or leads to nothing that is stored."""
    match expression:
        case ast.Name(name):
            return variables.get(name)
        case ast.Constant(value) if type(value) in (int, str):
            return value  # type: ignore[return-value]
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number))):
            return -number
        case ast.Attribute(holder, name):
            node = follow_path(holder, variables)
            return node.content.value_of(prog(name)) if type(node) is HeapNode else None
        case ast.Subscript(holder, index):
            node, key = follow_path(holder, variables), follow_path(index, variables)
            if type(node) is not HeapNode:
                return None
            content = node.content
            if content.cls.container == "sequence" and type(key) is int and key < 0:
                key += len(content.members)
            return next(
                (value for each, value in zip(content.keys, content.members, strict=False) if each == key), None
            )
    return None
