"""Finds the annotated attributes of a class, each with all that its author has declared that it may hold."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from semdbg_knowledge.source.places import Place
from semdbg_pyheap.hints.annotations import Annotations, forward_reference
from semdbg_pyheap.hints.forms import ANY, NONE, Form, Instance, Named, Unchecked, parts_of, substituted, union
from semdbg_pyheap.hints.scopes import Assigned, Scope, statements

_IGNORED = re.compile(r"#\s*(type|pyright|ty):\s*ignore")
_FIELD_MAKERS = ("field", "Field", "ib", "attrib", "PrivateAttr")  # of dataclasses, attrs and pydantic
_DEEPEST = 5  # names that lead to a default


class Field(NamedTuple):
    """An annotated attribute. `text` and `place` are those of its annotation."""

    form: Form
    text: str
    place: Place


class _Store(NamedTuple):
    """A statement that annotates or assigns an attribute, in the class's body or in a method."""

    name: str
    annotation: ast.expr | None
    value: ast.expr | None
    statement: ast.stmt
    scope: Scope


def fields_of(cls: Scope, annotations: Annotations) -> dict[str, Field]:
    """The class's own annotated attributes, by the names under which Python stores them."""
    stores: dict[str, list[_Store]] = {}
    for store in _stores(cls):
        stores.setdefault(store.name, []).append(store)
    fields = {}
    for name, own in stores.items():
        annotated = [(store.annotation, store.scope) for store in own if store.annotation]
        if not annotated or name.endswith("__"):
            continue
        form = union(*(annotations.form(*each) for each in annotated))
        form = union(substituted(form, {}), *(extra for store in own for extra in _declared(store, annotations)))
        if reason := _why_stored_otherwise(cls, name, form, annotations):
            form = Unchecked(reason)
        fields[mangled(name, cls)] = Field(form, _text(annotated[0][0]), _place(*annotated[0]))
    return fields


def redefined_names(cls: Scope) -> set[str]:
    """The attributes for which the class's ancestors no longer speak, though it may not annotate them itself."""
    names = {inner.short for inner in cls.inner}
    for store in _stores(cls):
        is_none = isinstance(store.value, ast.Constant) and store.value.value is None
        if store.annotation or _is_ignored(store) or (is_none and store.scope is cls):
            names.add(store.name)
    return {mangled(name, cls) for name in names}


def mangled(name: str, cls: Scope) -> str:
    return f"_{cls.short.lstrip('_')}{name}" if name.startswith("__") and not name.endswith("__") else name


def _stores(cls: Scope) -> Iterator[_Store]:
    for scope in (cls, *cls.inner):
        this = _first_parameter(scope)
        for node in statements(scope.node) if this or scope is cls else ():
            if not isinstance(node, ast.Assign | ast.AnnAssign):
                continue
            annotation = node.annotation if isinstance(node, ast.AnnAssign) else _type_argument(node.value)
            for target in [node.target] if isinstance(node, ast.AnnAssign) else node.targets:
                match target:
                    case ast.Name(name) if scope is cls:
                        yield _Store(name, annotation, node.value, node, scope)
                    case ast.Attribute(ast.Name(holder), name) if holder == this:
                        yield _Store(name, annotation, node.value, node, scope)


def _first_parameter(scope: Scope) -> str | None:
    """What a method calls its object."""
    node = scope.node
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        return None
    is_static = any(ast.unparse(decorator) in ("staticmethod", "classmethod") for decorator in node.decorator_list)
    parameters = [*node.args.posonlyargs, *node.args.args]
    return parameters[0].arg if parameters and not is_static else None


def _called(node: ast.expr | None) -> str:
    """The last name of the function, if the expression is a call."""
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _type_argument(value: ast.expr) -> ast.expr | None:
    """The `int` of `attr.ib(type=int)`."""
    keywords = value.keywords if isinstance(value, ast.Call) and _called(value) in ("ib", "attrib") else []
    return next((keyword.value for keyword in keywords if keyword.arg == "type"), None)


def _is_ignored(store: _Store) -> bool:
    source, node = store.scope.file.source, store.statement
    return any(_IGNORED.search(source.line_text(line)) for line in {node.lineno, node.end_lineno or node.lineno})


def _declared(store: _Store, annotations: Annotations) -> Iterator[Form]:
    """What a statement admits beyond the annotation: its default, or a value that it hides from type checkers."""
    value, scope = store.value, store.scope
    if value is None:
        return
    is_cast = _called(value) == "cast"
    if isinstance(value, ast.Call) and is_cast and value.args:
        value = value.args[-1]
    is_none = isinstance(value, ast.Constant) and value.value is None
    if is_none and (store.annotation or scope.is_class or is_cast or _is_ignored(store)):
        yield NONE
    elif scope.is_class:
        yield from _default(value, scope, annotations)
    elif store.annotation and isinstance(value, ast.Name):
        for default in _parameter_default(value.id, scope) or [value]:
            yield from _default(default, scope, annotations)
    if _is_ignored(store) and not is_none:
        yield Unchecked("type: ignore")


def _parameter_default(name: str, function: Scope) -> list[ast.expr]:
    assert isinstance(function.node, ast.FunctionDef | ast.AsyncFunctionDef)
    given = function.node.args
    positional = zip(reversed([*given.posonlyargs, *given.args]), reversed(given.defaults), strict=False)
    pairs = [*positional, *zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    # A parameter that the function assigns, as in `items = items or []`, no longer has its default.
    is_assigned = len(function.bindings.get(name, ())) > 1
    return [default for parameter, default in pairs if parameter.arg == name and default and not is_assigned]


def _default(value: ast.expr, scope: Scope, annotations: Annotations, depth: int = 0) -> Iterator[Form]:
    """The form of a default that may stand for "not set": None, `...`, a sentinel, or a framework's marker."""
    match value:
        case ast.Constant(None):
            yield NONE
        case ast.Constant(constant) if constant is Ellipsis and not scope.is_class:
            yield Named("OtherObject")
        case ast.Call(_, arguments, keywords) if _called(value) in _FIELD_MAKERS:
            for given in [*arguments[:1], *(keyword.value for keyword in keywords if keyword.arg == "default")]:
                yield from _default(given, scope, annotations, depth + 1)
        case ast.Call(function) if _called(value) != "Factory":
            made = annotations.form(function, scope)
            if isinstance(made, Instance):
                yield made
            elif isinstance(made, Unchecked):
                yield Named("OtherObject")
        case ast.Attribute(holder) if isinstance(enum := annotations.form(holder, scope), Instance):
            yield enum
        case ast.Name() | ast.Attribute() if depth < _DEEPEST:
            for meaning in annotations.modules.meanings(value, scope):
                if isinstance(meaning, Assigned):
                    if meaning.scope.parent is None or meaning.scope.is_class:
                        yield from _default(meaning.value, meaning.scope, annotations, depth + 1)
                elif meaning is not None:
                    yield Named("OtherObject")


def _why_stored_otherwise(cls: Scope, name: str, form: Form, annotations: Annotations) -> str | None:
    """Why the stored value may differ from the one that the annotation describes, if it may."""
    modules = annotations.modules
    ancestry = modules.ancestry(cls)
    if form == ANY:
        return None
    if any(inner.short == name for inner in cls.inner):
        return "a descriptor"
    if any("__getattribute__" in each.bindings for each in ancestry):
        return "a class with __getattribute__"
    classes = [part.cls for part in parts_of(form) if isinstance(part, Instance)]
    has_enum = any(base.startswith("enum.") for each in classes for base in modules.foreign_bases(each))
    if has_enum and any("use_enum_values" in ast.unparse(each.node) for each in ancestry):
        return "use_enum_values"
    return None


def _text(annotation: ast.expr) -> str:
    is_quoted = isinstance(annotation, ast.Constant) and isinstance(annotation.value, str)
    return ast.unparse((is_quoted and forward_reference(ast.literal_eval(annotation))) or annotation)


def _place(node: ast.expr, scope: Scope) -> Place:
    file = scope.file
    end = file.offset(node.end_lineno or node.lineno, node.end_col_offset or node.col_offset)
    return file.source.place(file.offset(node.lineno, node.col_offset), end)
