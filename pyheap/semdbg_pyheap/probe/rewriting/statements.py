"""Rewrites statements, functions, classes and modules. With `R` for the hooks, and numbers for sites:

def f(x):            def f(x):
    y = x.b              R.enter(8, x)
    x.a = y              try:
    x.d[y] = 1               R.line(9); y = x.b; R.set_local("y", y)
    return y                 R.line(10); x.a = y; R.set_attribute(x, "a")
                             R.line(11); R.set_item(1, x.d, y)()
                             R.line(12); return R.leave(y)
                         except:
                             R.leave(None); raise
"""

from __future__ import annotations

import ast
import copy
import sys
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from ..log_format import ARRIVED, CLASS, MODULE
from .building import (
    FUNCTION,
    Location,
    Tables,
    after,
    at,
    call,
    constant,
    head_of,
    hook,
    hook_statement,
    hook_value,
    location_of,
    nowhere,
    statement,
    variable,
)
from .expressions import ExpressionRewriter
from .scopes import DEFINITIONS, Scope, bound_by, own_nodes

# Decorators that compile a function's bytecode themselves, and would stumble over ours.
_COMPILERS = frozenset(("jit", "njit", "vectorize", "guvectorize", "cfunc", "stencil", "jitclass"))
_EXITS = frozenset(("exit", "SystemExit", "run", "print"))
_IN_PLACE = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.BitOr: "|", ast.BitAnd: "&", ast.BitXor: "^"}


def rewrite(module: ast.Module, has_barriers: bool, is_root: bool) -> Tables:
    """Rewrites the tree in place, and gives the tables of its sites and functions."""
    rewriter = _Rewriter(module, has_barriers, is_root)
    rewriter.module(module)
    return rewriter.tables


class _Rewriter(ExpressionRewriter):
    """Each method named after a kind of statement gives the statements that stand in for one of that kind."""

    _last_call: ast.stmt | None = None

    def module(self, node: ast.Module) -> None:
        self._last_call = _last_call(node.body)
        function = self.open_scope(self.scope, 1, 1)
        kept, body = _split_preamble(node.body)
        if body:
            where = head_of(body[0])
            namespace = hook(where, "globals") if self.is_root else None
            node.body = [*kept, *self._framed(hook(where, "enter_module", function, namespace), body)]

    def _framed(self, entering: ast.expr, body: list[ast.stmt]) -> list[ast.stmt]:
        """A scope's body between the hooks for entering and leaving it."""
        where, end = head_of(entering), nowhere(body[-1])
        inner, guarded = self.block(body, 0), list[ast.stmt]()
        if self._leaves_in_finally:
            guarded.append(ast.Try(inner, [], [], [hook_statement(end, "leave_kept")]))
        else:
            failing = [hook_statement(end, "fail"), at(end, ast.Raise(None, None))]
            leaving = hook(end, "leave", None)
            last = at(end, ast.Return(leaving)) if self.scope.kind not in (MODULE, CLASS) else statement(end, leaving)
            handler = at(end, ast.ExceptHandler(None, None, failing))
            for is_lazy, group in groupby([*inner, last], self._has_lazy_import):
                part = list(group)
                guarded += part if is_lazy else [ast.Try(part, [handler], [], [])]
        start = statement(where, entering)
        if self.has_barriers and not all(map(self.scope.is_surely_bound, self.scope.free)):
            reading = hook_statement(where, "enter_reading", f"{FUNCTION}{self.scope.index}")
            unbound = at(where, ast.ExceptHandler(hook_value(where, "NameError"), None, [reading]))
            start = at(where, ast.Try([start], [unbound], [], []))
        declarations = [at(where, ast.Nonlocal(sorted(self.scope.nonlocals)))] if self.scope.nonlocals else []
        return [*declarations, start, *(each if hasattr(each, "lineno") else at(where, each) for each in guarded)]

    def _has_lazy_import(self, node: ast.stmt) -> bool:
        """Since Python 3.15 an import can be lazy, but not inside a `try`."""
        if self.scope.kind != MODULE or sys.version_info < (3, 15):
            return False
        imports = [each for each in own_nodes([node]) if isinstance(each, (ast.Import, ast.ImportFrom))]
        return any(getattr(each, "is_lazy", False) or "__lazy_modules__" in self.scope.bound for each in imports)

    @property
    def _leaves_in_finally(self) -> bool:
        """Whether code can run after a `return`. Otherwise that statement itself leaves, which saves a call."""
        return self.scope.has_guarded_return or self.scope.suspends

    def block(self, body: Iterable[ast.stmt], line: int) -> list[ast.stmt]:
        """Rewrites statements, with a step before each that starts a line. `line` is that of the step before."""
        rewritten: list[ast.stmt] = []
        for node in body:
            if isinstance(node, ast.Nonlocal):  # it now stands before the hook that enters the function
                rewritten.append(at(nowhere(node), ast.Pass()))
                continue
            if _is_text(node) or isinstance(node, ast.Global):
                rewritten.append(node)
                continue
            if node.lineno != line and not isinstance(node, ast.While):
                rewritten.append(hook_statement(head_of(node), "line", self._site(node)))
            if node is self._last_call:
                rewritten.append(hook_statement(head_of(node), "last_call"))
            line = node.lineno
            rewritten += getattr(self, f"_{type(node).__name__}", self._simple)(node)
        return rewritten

    def _site(self, node: Any) -> str:
        return self.tables.site(node.lineno, self.scope.index, _first_line(node))

    def _simple(self, node: Any) -> list[ast.stmt]:
        self.generic_visit(node)
        return [node]

    def _bindings(self, where: Location, names: Iterable[str], vetting: str | None = "arrived") -> list[ast.stmt]:
        hooks = (self.binding(where, name, variable(where, name), vetting) for name in dict.fromkeys(names))
        return [statement(where, each) for each in hooks if each]

    def _unbinding(self, where: Location, name: str) -> list[ast.stmt]:
        logged = self.binding(where, name, hook(where, "unbound"))
        return [statement(where, logged)] if logged else []

    def _targets(
        self, where: Location, targets: list[Any], vetting: str | None = "arrived", is_single: bool = False
    ) -> list[ast.stmt]:
        """Rewrites the targets of an assignment in place, and gives the hooks that must follow it."""
        bound = [name for target in targets for part in ast.walk(target) for name in bound_by(part)]
        following: list[ast.stmt] = []
        names = []
        signs = [ARRIVED] if vetting and self.has_barriers else []

        def rewritten(target: Any) -> Any:
            if isinstance(target, ast.Name):
                names.append(target.id)
            elif isinstance(target, (ast.Tuple, ast.List)):
                target.elts = [rewritten(each) for each in target.elts]
            elif isinstance(target, ast.Starred):
                target.value = rewritten(target.value)
            elif self._can_read_back(target) and target.value.id not in bound:
                name = self.scope.mangled(target.attr)
                following.append(hook_statement(where, "set_attribute", variable(where, target.value.id), name, *signs))
            elif (
                is_single
                and self._can_name_again(target)
                and not {target.value.id, getattr(target.slice, "id", "")} & {*bound}
            ):
                key = copy.copy(target.slice)
                following.append(hook_statement(where, "set_element", variable(where, target.value.id), key))
            else:
                target = self.visit(target)
                if signs:  # it has become a subscript of a hook's result
                    target.value.args.append(constant(where, ARRIVED))
            return target

        targets[:] = [rewritten(target) for target in targets]
        return following + self._bindings(where, names, vetting)

    def _can_read_back(self, target: Any) -> bool:
        """Whether the target is `name.attribute`, whose holder a hook can simply name again."""
        is_plain = isinstance(target, ast.Attribute) and isinstance(target.value, ast.Name)
        return is_plain and self.has_barriers and self.scope.kind != CLASS

    def _can_name_again(self, target: Any) -> bool:
        """Whether the target is `name[name]` or `name[constant]`."""
        is_plain = isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name)
        return (
            is_plain
            and isinstance(target.slice, (ast.Name, ast.Constant))
            and self.has_barriers
            and self.scope.kind != CLASS
        )

    def _Assign(self, node: ast.Assign) -> list[ast.stmt]:
        target, where = node.targets[0], head_of(node)
        if self.has_barriers and len(node.targets) == 1 and isinstance(target, ast.Subscript):
            parts = self.kept(node.value), self.visit(target.value), self.visit(target.slice)
            return [statement(where, call(location_of(target), hook(location_of(target), "set_item", *parts)))]
        if len(node.targets) == 1 and isinstance(
            target, ast.Name
        ):  # logged first, as the old value's finaliser runs next
            value = self.kept(node.value)
            node.value = self.binding(where, target.id, value) or value
            return [node]
        unpacks = [isinstance(each, (ast.Tuple, ast.List)) for each in node.targets]
        is_checked = not any(unpacks) or _is_parallel(target, node.value)
        node.value = self.visit(node.value) if all(unpacks) else self.kept(node.value)
        return [node, *self._targets(after(node), node.targets, None if is_checked else "arrived")]

    def _AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        if node.value is None:
            return [node]
        node.value, targets = self.kept(node.value), [node.target]
        following = self._targets(after(node), targets, vetting=None)
        node.target = targets[0]
        return [node, *following]

    def _AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        where, target, sign = head_of(node), node.target, _IN_PLACE.get(type(node.op))
        is_scalar = isinstance(node.value, ast.Constant) and type(node.value.value) in (int, float) and sign != "*"
        in_place = sign if self.has_barriers and not is_scalar else None
        has_walrus = any(isinstance(each, ast.NamedExpr) for each in ast.walk(node.value))
        node.value = self.visit(node.value)
        if in_place in ("|", "-", "^"):
            node.value = hook(location_of(node.value), "operand", node.value)
        targets: list[Any] = [target]
        following = self._targets(where, targets, vetting=None, is_single=not has_walrus)
        node.target = targets[0]
        if in_place and isinstance(target, ast.Name):
            changing = hook_statement(where, "changed_in_place", variable(where, target.id), in_place)
            following = following if self.scope.kind == CLASS else [changing, *following]
        elif in_place:  # the hook that reads the target back takes the sign as its last argument
            reading: Any = following[0] if following else node.target
            reading.value.args.append(constant(where, in_place))
        return [node, *following]

    def _Delete(self, node: ast.Delete) -> list[ast.stmt]:
        where, rewritten = head_of(node), []
        for target in _flattened(node.targets):
            if self.has_barriers and isinstance(target, ast.Subscript):
                deleting = hook(location_of(target), "delete_item", self.visit(target.value), self.visit(target.slice))
                rewritten.append(statement(where, call(location_of(target), deleting)))
            else:
                rewritten.append(at(location_of(node), ast.Delete([self.visit(target)])))
                rewritten += self._unbinding(where, target.id) if isinstance(target, ast.Name) else []
        return rewritten or [node]

    def _Expr(self, node: ast.Expr) -> list[ast.stmt]:
        value = node.value
        node.value = self.visit_Yield(value, is_used=False) if isinstance(value, ast.Yield) else self.visit(value)
        return [node]

    def _Return(self, node: ast.Return) -> list[ast.stmt]:
        value = node.value and self.kept(node.value)
        if not self._leaves_in_finally:
            node.value = hook(head_of(node), "leave", value)
        elif value:
            node.value = hook(head_of(node), "keep", value)
        return [node]

    def _If(self, node: ast.If) -> list[ast.stmt]:
        node.test = self.visit(node.test)
        node.body, node.orelse = self.block(node.body, node.lineno), self.block(node.orelse, 0)
        return [node]

    def _While(self, node: ast.While) -> list[ast.stmt]:
        stepping = hook(head_of(node), "loop", self._site(node))
        node.test = at(location_of(node.test), ast.BoolOp(ast.Or(), [stepping, self.visit(node.test)]))
        self.scope.loops.append(None)
        node.body = self.block(node.body, node.lineno)
        self.scope.loops.pop()
        node.orelse = self.block(node.orelse, 0)
        return [node]

    def _For(self, node: Any) -> list[ast.stmt]:
        where, site, targets = head_of(node), self._site(node), [node.target]
        is_view = isinstance(node.iter, ast.Call) and getattr(node.iter.func, "attr", "") in ("items", "values")
        node.iter = self.visit(node.iter)
        following = self._targets(where, targets, "taken" if is_view else "arrived")
        self.scope.loops.append((site, node))
        node.target, node.body = (
            targets[0],
            [*following, *self.block(node.body, node.lineno), hook_statement(nowhere(node.body[-1]), "loop", site)],
        )
        self.scope.loops.pop()
        node.orelse = self.block(node.orelse, 0)
        return [node]

    _AsyncFor = _For

    def _Continue(self, node: ast.Continue) -> list[ast.stmt]:
        loop = self.scope.loops[-1] if self.scope.loops else None
        return [hook_statement(head_of(node), "loop", loop[0]), node] if loop else [node]

    def _With(self, node: Any) -> list[ast.stmt]:
        where, following = head_of(node), []
        for item in node.items:
            item.context_expr = self.visit(item.context_expr)
            if item.optional_vars:
                targets = [item.optional_vars]
                following += self._targets(where, targets)
                item.optional_vars = targets[0]
        leaving = hook_statement(nowhere(node.body[-1]), "line", self._site(node))
        node.body = [*following, *self.block(node.body, node.lineno), leaving]
        return [node, *self._catching(nowhere(node))]

    _AsyncWith = _With

    def _catching(self, where: Location) -> list[ast.stmt]:
        """Where an exception may have been thrown into a generator, which resumes it without a word to us."""
        return [hook_statement(where, "resume", None, False)] if self.scope.suspends else []

    def _Try(self, node: Any) -> list[ast.stmt]:
        node.body = self.block(node.body, node.lineno)
        for handler in node.handlers:
            where = head_of(handler)
            handler.type = handler.type and self.visit(handler.type)
            body = [hook_statement(where, "line", self._site(handler)), *self.block(handler.body, handler.lineno)]
            if handler.name and (forgetting := self._unbinding(nowhere(handler.body[-1]), handler.name)):
                body = [*self._bindings(where, [handler.name]), at(where, ast.Try(body, [], [], forgetting))]
            handler.body = [*self._catching(where), *body]
        node.orelse = self.block(node.orelse, 0)
        if node.finalbody:
            node.finalbody = [*self._catching(head_of(node.finalbody[0])), *self.block(node.finalbody, 0)]
        return [node]

    _TryStar = _Try

    def _Match(self, node: Any) -> list[ast.stmt]:
        node.subject = self.kept(node.subject)
        for case in node.cases:
            where = head_of(case.pattern)
            captured = [name for part in ast.walk(case.pattern) for name in bound_by(part)]
            following: list[Any] = self._bindings(where, captured)
            case.guard = case.guard and self.visit(case.guard)
            if case.guard and following:  # the names stay bound even if the guard fails
                logging = at(where, ast.List([each.value for each in following], ast.Load()))
                case.guard, following = at(where, ast.BoolOp(ast.And(), [logging, case.guard])), []
            case.body = [*following, *self.block(case.body, 0)]
        return [node]

    def _Import(self, node: Any) -> list[ast.stmt]:
        where, names = head_of(node), [name for alias in node.names for name in bound_by(alias)]
        if self._has_lazy_import(node):  # to name what it binds would import that
            return [node]
        if "*" in names and self.has_barriers and self.is_root:
            return [node, hook_statement(where, "read_globals", hook(where, "globals"))]
        return [node, *self._bindings(where, names)]

    _ImportFrom = _Import

    def _TypeAlias(self, node: Any) -> list[ast.stmt]:
        return [node, *self._bindings(head_of(node), [node.name.id])]

    def _FunctionDef(self, node: Any) -> list[ast.stmt]:
        is_compiled = any(_last_name(decorator) in _COMPILERS for decorator in node.decorator_list)
        node.decorator_list = [self.visit(decorator) for decorator in node.decorator_list]
        if isinstance(node, DEFINITIONS):
            node.args = self.visit_arguments(node.args)
        kept, body = _split_preamble(node.body)
        if body and not is_compiled:
            function = self.open_scope(Scope(node, self.scope), node.lineno, _first_line(node))
            node.body = [*kept, *self._framed(self.entering(head_of(body[0]), function, node), body)]
            self.close_scope()
        return [node, *self._bindings(head_of(node), [node.name], vetting=None)]

    _AsyncFunctionDef = _ClassDef = _FunctionDef


def _is_text(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _split_preamble(body: list[ast.stmt]) -> tuple[list[ast.stmt], list[ast.stmt]]:
    """The docstring and the imports from `__future__`, which must stay first, and the rest."""
    count = 0
    for node in body:
        if not _is_text(node) and not (isinstance(node, ast.ImportFrom) and node.module == "__future__"):
            break
        count += 1
    return body[:count], body[count:]


def _first_line(node: Any) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))  # type: ignore[no-any-return]


def _last_name(node: Any) -> str:
    node = node.func if isinstance(node, ast.Call) else node
    return getattr(node, "id", "") or getattr(node, "attr", "")


def _flattened(targets: list[ast.expr]) -> list[ast.expr]:
    nested = (_flattened(each.elts) if isinstance(each, (ast.Tuple, ast.List)) else [each] for each in targets)
    return [target for group in nested for target in group]


def _is_parallel(target: ast.expr, value: ast.expr) -> bool:
    """Whether this is like `a, b = b, a`, where each target has an expression of its own."""
    if not (isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)):
        return False
    is_flat = not any(isinstance(each, (ast.Starred, ast.Tuple, ast.List)) for each in target.elts)
    return is_flat and not any(isinstance(each, ast.Starred) for each in value.elts)


def _last_call(body: list[ast.stmt]) -> ast.stmt | None:
    """The module's last statement, if it is like `main()` or `sys.exit(main())`: nothing can follow that call."""
    last = body[-1] if body else None
    if isinstance(last, ast.If) and not last.orelse:
        return _last_call(last.body)
    if not isinstance(last, (ast.Expr, ast.Assign, ast.Raise)):
        return None
    value = last.exc if isinstance(last, ast.Raise) else last.value
    if not isinstance(value, ast.Call):
        return None
    has_inner_calls = any(isinstance(each, ast.Call) for each in own_nodes([*value.args, *value.keywords]))
    is_wrapper = _last_name(value) in _EXITS and len(value.args) == 1 and isinstance(value.args[0], ast.Call)
    return last if is_wrapper or _last_name(value) not in _EXITS or not has_inner_calls else None
