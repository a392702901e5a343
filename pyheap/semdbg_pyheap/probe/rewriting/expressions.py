"""Rewrites expressions and the targets of assignments. With `R` for the hooks:

    f(x)          R.then(R.callee(f)(x))()      unless f is surely recorded or harmless
    [a, b]        R.new([a, b])                 where the value may be kept; likewise R.made(a + b)
    d[k]          R.source(d)[k]                which may write, in a defaultdict or a library's object
    x.y.a = …     R.attribute(x.y, "a")["a"] = …
    d[k] += …     R.element(d, k)[k] += …
    yield v       R.resume((yield R.suspend(v)))

Each part is still evaluated once, in the same order, and the program's frame still makes every call itself.
"""

from __future__ import annotations

import ast
import copy
import sys
from typing import Any

from ..log_format import CLASS, MODULE
from ..recording.quick import MOST_ARGUMENTS
from .building import FUNCTION, Location, Tables, at, call, constant, hook, location_of, variable
from .scopes import ModuleNames, Scope, is_shown

_DISPLAYS = (ast.List, ast.Tuple, ast.Set, ast.Dict, ast.ListComp, ast.SetComp, ast.DictComp)
_LITERALS = (*_DISPLAYS, ast.Constant, ast.JoinedStr, ast.GeneratorExp)
_CONTAINER_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.BitOr, ast.BitAnd, ast.BitXor)


class ExpressionRewriter(ast.NodeTransformer):
    """Rewrites the expressions of one module.

    Without `has_barriers`, it adds only what steps and stacks need. `is_root` says that the module's globals count.
    """

    def __init__(self, module: ast.Module, has_barriers: bool, is_root: bool) -> None:
        self.tables = Tables()
        self.names = ModuleNames(module)
        self.scope = Scope(module)
        self.has_barriers = has_barriers
        self.is_root = is_root

    def open_scope(self, scope: Scope, line: int, first_line: int) -> str:
        """Enters a scope, and gives the placeholder for its number."""
        shown = tuple(map(scope.mangled, scope.variables)) if self.has_barriers else ()
        index = len(self.tables.sites)
        owners = {scope.mangled(name): owner.index - index for name in scope.free if (owner := scope.owner_of(name))}
        facts = shown, scope.hidden, tuple(map(scope.mangled, scope.positional)), owners, scope.suspends
        scope.index = self.tables.function(line, scope.kind, scope.name, first_line, *facts)
        self.scope = scope
        return f"{FUNCTION}{scope.index}"

    def entering(self, where: Location, function: str, node: Any) -> ast.expr:
        """The hook that enters the present scope. It may name free variables, which need not be bound yet."""
        scope = self.scope
        if scope.delegates:
            return hook(where, "enter_delegating", function)
        if not self.has_barriers or scope.kind == CLASS:
            return hook(where, "enter", function)
        if scope.suspends or not scope.can_name_free:
            return hook(where, "enter_reading", function)
        packed = [each.arg for each in (node.args.vararg, node.args.kwarg) if each]
        values = []
        for name in scope.variables:
            value = variable(where, name)
            if name in packed:
                value = hook(where, "new", value)
            elif getattr(node, "name", "") == "__init__" and [name] == scope.parameters[:1]:
                value = hook(where, "initialising", value)
            values.append(value)
        return hook(where, f"enter_{len(values)}" if 1 <= len(values) <= MOST_ARGUMENTS else "enter", function, *values)

    def close_scope(self) -> None:
        assert self.scope.outer
        self.scope = self.scope.outer

    def kept(self, node: Any) -> Any:
        """Rewrites an expression whose value may come into the state, so that a new container is known to be new."""
        if isinstance(node, ast.IfExp):
            node.test, node.body, node.orelse = self.visit(node.test), self.kept(node.body), self.kept(node.orelse)
            return node
        if isinstance(node, ast.BoolOp):
            node.values = [self.kept(value) for value in node.values]
            return node
        name = _creation_hook(node) if self.has_barriers else None
        return hook(location_of(node), name, self.visit(node)) if name else self.visit(node)

    def binding(self, where: Location, name: str, value: ast.expr, vetting: str | None = None) -> ast.expr | None:
        """The hook that logs a variable's new value and gives it back, if that variable is part of the state.

        A value that has not passed through `kept` may be new, at the address of a dead one.
        Then `vetting` names the hook that finds out.
        """
        scope, stored = self.scope, self.scope.mangled(name)
        if not self.has_barriers or not is_shown(name):
            return None
        value = hook(where, vetting, value) if vetting else value
        if scope.kind == MODULE or name in scope.globals:
            return hook(where, "set_global", hook(where, "globals"), stored, value) if self.is_root else None
        if scope.kind == CLASS:
            return None
        if name in scope.nonlocals:
            return hook(where, "set_nonlocal", stored, value)
        return hook(where, "set_shared" if name in scope.shared else "set_local", stored, value)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.expr:
        node.value = self.kept(node.value)
        node.value = self.binding(location_of(node), node.target.id, node.value) or node.value
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        is_literal = isinstance(node.func, _LITERALS)  # a slip, of which the compiler warns if it sees it
        if not self.has_barriers or is_literal or (name and self.names.is_harmless(name, node)):
            self.generic_visit(node)
            return node
        is_recorded = self.names.is_recorded(name) or self.scope.is_own_method(node.func)
        where = _call_location(node)
        node.func = self.visit(node.func)
        node.args = [self.kept(argument) for argument in node.args]
        for keyword in node.keywords:
            keyword.value = self.kept(keyword.value) if keyword.arg else self.visit(keyword.value)
        if is_recorded:
            return node
        node.func = hook(where, "callee", node.func)
        return call(where, hook(where, "then", at(where, node)))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        where, holder = location_of(node), self.visit(node.value)
        if self.has_barriers and not isinstance(node.ctx, ast.Load):
            name = self.scope.mangled(node.attr)
            return at(where, ast.Subscript(hook(where, "attribute", holder, name), constant(where, name), node.ctx))
        is_exposing = self.has_barriers and node.attr == "__dict__"
        node.value = hook(where, "expose", holder) if is_exposing else holder
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        where, holder, is_repeatable = location_of(node), self.visit(node.value), _is_repeatable(node.slice)
        node.value, node.slice = holder, self.visit(node.slice)
        if not self.has_barriers:
            return node
        if isinstance(node.ctx, ast.Load):
            is_plain = isinstance(node.slice, ast.Slice) or isinstance(holder, _LITERALS)
            node.value = holder if is_plain else hook(where, "source", holder)
        elif is_repeatable and self.scope.kind != CLASS:
            node.value = hook(where, "element", holder, copy.copy(node.slice))
        else:
            node.value, node.slice = hook(where, "element_keeping_key", holder, node.slice), hook(where, "kept_key")
        return node

    def visit_List(self, node: Any) -> Any:
        rewrite = self.kept if isinstance(getattr(node, "ctx", ast.Load()), ast.Load) else self.visit
        node.elts = [rewrite(element) for element in node.elts]
        return node

    visit_Tuple = visit_Set = visit_List

    def visit_Dict(self, node: ast.Dict) -> ast.expr:
        node.keys = [key and self.kept(key) for key in node.keys]
        node.values = [self.kept(value) for value in node.values]
        return node

    def visit_ListComp(self, node: Any) -> Any:
        node.generators = [self.visit(generator) for generator in node.generators]
        for field in ("elt", "key", "value"):
            if getattr(node, field, None):
                setattr(node, field, self.kept(getattr(node, field)))
        return node

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_Yield(self, node: ast.Yield, is_used: bool = True) -> ast.expr:
        where = location_of(node)
        node.value = hook(where, "suspend", self.kept(node.value) if node.value else None)
        return hook(where, "resume", node, is_used)

    def visit_arguments(self, node: ast.arguments) -> ast.arguments:
        """Annotations stay as they are, since a program can read them as text."""
        node.defaults = [self.kept(default) for default in node.defaults]
        node.kw_defaults = [default and self.kept(default) for default in node.kw_defaults]
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.expr:
        """A lambda that calls nothing stays as it is. Any other becomes a frame, with one step."""
        node.args = self.visit_arguments(node.args)
        scope = Scope(node, self.scope)
        calls = [part.func for part in ast.walk(node.body) if isinstance(part, ast.Call)]
        if scope.suspends or not calls:
            return node
        where, function = location_of(node.body), self.open_scope(scope, node.lineno, node.lineno)
        is_named = all(map(scope.is_surely_bound, scope.free))
        entering = self.entering(where, function, node) if is_named else hook(where, "enter_reading", function)
        entered = hook(where, "enter_lambda", entering, self.tables.site(node.body.lineno, scope.index))
        node.body = hook(where, "leave_lambda", entered, self.kept(node.body))
        self.close_scope()
        return node


def _creation_hook(node: ast.expr) -> str | None:
    """The hook for an expression that surely makes a container, or for one that may."""
    if isinstance(node, ast.Tuple) and _is_constant(node):
        return None
    if isinstance(node, _DISPLAYS):
        return "new"
    if isinstance(node, ast.BinOp) and isinstance(node.op, _CONTAINER_OPERATORS):
        has_scalar = isinstance(node.left, ast.Constant) or isinstance(node.right, ast.Constant)
        return "made" if isinstance(node.op, ast.Mult) or not has_scalar else None
    return "made" if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice) else None


def _is_constant(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) or (isinstance(node, ast.Tuple) and all(map(_is_constant, node.elts)))


def _is_repeatable(node: ast.expr) -> bool:
    return isinstance(node, (ast.Name, ast.Constant))


def _call_location(node: ast.Call) -> Location:
    """Where tracebacks put a call. For a method in a chain over several lines, Python takes the line of its name."""
    where, function = location_of(node), node.func
    if not isinstance(function, ast.Attribute) or function.end_lineno == node.lineno or sys.version_info < (3, 10):
        return where
    is_plain = not any(isinstance(each, ast.Starred) for each in node.args) and all(each.arg for each in node.keywords)
    if not is_plain or (node.keywords and sys.version_info < (3, 11)):
        return where
    name = location_of(function)
    return where._replace(lineno=name.end_lineno, col_offset=max(0, name.end_col_offset - len(function.attr)))
