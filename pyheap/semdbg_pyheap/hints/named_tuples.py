"""Rewrites a call such as `NamedTuple("Point", [("x", int)])` as the class statement that means the same."""

from __future__ import annotations

import ast
from copy import copy


def class_made_by(node: ast.expr) -> ast.ClassDef | None:
    """The class statement for the expression, if that is a call of `NamedTuple`."""
    match node:
        case ast.Call(ast.Name("NamedTuple") | ast.Attribute(_, "NamedTuple"), [ast.Constant(str(name)), *rest]):
            listed = (each.elts if isinstance(each, ast.List | ast.Tuple) else [each] for each in rest)
            body = [_listed_field(pair, node) for pairs in listed for pair in pairs]
            body += [_field(each.arg, each.value) if each.arg else _computed(node) for each in node.keywords]
            return ast.copy_location(ast.ClassDef(name, [node.func], [], body, []), node)
    return None


def with_fields_of_bases(cls: ast.ClassDef) -> ast.ClassDef:
    """The class, whose body also has the fields of any call of `NamedTuple` among its bases."""
    inherited = [field for base in map(class_made_by, cls.bases) if base for field in base.body]
    if inherited:
        cls = copy(cls)
        cls.body = [*inherited, *cls.body]
    return cls


def _listed_field(pair: ast.expr, call: ast.Call) -> ast.stmt:
    match pair:
        case ast.Tuple([ast.Constant(str(name)), annotation]) | ast.List([ast.Constant(str(name)), annotation]):
            return _field(name, annotation)
    return _computed(call)


def _computed(call: ast.Call) -> ast.stmt:
    """Stands for the fields that only a run can tell. A call is no type, so it counts as a hint that is not checked."""
    return _field("_fields", call)


def _field(name: str, annotation: ast.expr) -> ast.stmt:
    return ast.copy_location(ast.AnnAssign(ast.Name(name, ast.Store()), annotation, None, 1), annotation)
