"""What the rewriter needs to know of a module's names and scopes."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from ..log_format import CLASS, FUNCTION, LAMBDA, MODULE

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_SCOPES = (*DEFINITIONS, ast.ClassDef, ast.Lambda)
# These write nothing and make no container, so their calls need no hook.
_HARMLESS = frozenset(
    """abs bool breakpoint callable chr enumerate float getattr globals hasattr hash id int isinstance issubclass len
    locals ord range repr reversed round str super type zip""".split()  # noqa: SIM905
)


def is_shown(name: str) -> bool:
    """Whether the state has variables of this name."""
    return name.isidentifier() and not name.endswith("__")


def bound_by(node: Any) -> Iterator[str]:
    """The names that this very node binds."""
    if isinstance(node, ast.Name):
        if not isinstance(node.ctx, ast.Load):
            yield node.id
    elif isinstance(node, ast.arg):
        yield node.arg
    elif isinstance(node, ast.alias):
        yield node.asname or node.name.partition(".")[0]
    elif not isinstance(node, (ast.expr, ast.keyword)):  # definitions, handlers and patterns
        yield from (name for name in (getattr(node, "name", None), getattr(node, "rest", None)) if type(name) is str)


def own_nodes(body: Iterable[ast.AST]) -> list[ast.AST]:
    """The nodes of a scope's body, without those of the bodies inside it."""
    found = list(body)
    for node in found:
        if isinstance(node, _SCOPES):
            inner = node.body if isinstance(node.body, list) else [node.body]
            found += [child for child in ast.iter_child_nodes(node) if all(child is not each for each in inner)]
        else:
            found += ast.iter_child_nodes(node)
    return found


def parameters_of(arguments: ast.arguments) -> list[str]:
    listed = [*arguments.posonlyargs, *arguments.args, arguments.vararg, *arguments.kwonlyargs, arguments.kwarg]
    return [parameter.arg for parameter in listed if parameter]


class ModuleNames:
    """Tells which calls surely lead to recorded code or to a harmless built-in, going by the module's text alone."""

    def __init__(self, module: ast.Module) -> None:
        nodes = list(ast.walk(module))
        self._bindings = Counter(name for node in nodes for name in bound_by(node))
        self._functions = {node.name for node in nodes if isinstance(node, DEFINITIONS) and not node.decorator_list}

    def is_built_in(self, name: str) -> bool:
        return not self._bindings[name] and not self._bindings["*"]

    def is_recorded(self, name: str) -> bool:
        return name in self._functions and self._bindings[name] == 1

    def is_harmless(self, name: str, call: ast.Call) -> bool:
        is_comparison = name in ("min", "max") and len(call.args) > 1 and not call.keywords
        return (name in _HARMLESS or is_comparison) and self.is_built_in(name)


class Scope:
    """A module, class body, function or lambda that is being rewritten."""

    def __init__(self, node: Any, outer: Scope | None = None) -> None:
        self.outer = outer
        self.index = 0  # in the file's tables
        self.loops: list[tuple[str, ast.stmt] | None] = []  # for each open `for`, its site; None for a `while`
        self.kind = {ast.Module: MODULE, ast.ClassDef: CLASS, ast.Lambda: LAMBDA}.get(type(node), FUNCTION)
        self.name: str = {MODULE: "<module>", LAMBDA: "<lambda>"}.get(self.kind) or node.name
        if outer and outer.outer:
            self.name = f"{outer.name}.{self.name}"
        self.class_name: str = node.name if self.kind == CLASS else outer.class_name if outer else ""
        self.parameters = parameters_of(node.args) if self.kind in (FUNCTION, LAMBDA) else []
        self.positional = self.parameters and self.parameters[: len(node.args.posonlyargs) + len(node.args.args)]
        nodes = own_nodes([node.body] if self.kind == LAMBDA else node.body)
        self.globals = {name for each in nodes if isinstance(each, ast.Global) for name in each.names}
        self.nonlocals = {name for each in nodes if isinstance(each, ast.Nonlocal) for name in each.names}
        targets = (each.target for each in nodes if isinstance(each, ast.comprehension))
        looping = Counter(name for target in targets for part in ast.walk(target) for name in bound_by(part))
        bound = Counter(name for each in nodes if not isinstance(each, ast.arg) for name in bound_by(each)) - looping
        self.bound = {*self.parameters, *bound}
        self.hidden = tuple(name for name in looping if name not in self.bound)  # since 3.12, in the frame for a while
        inner = (part for each in nodes if isinstance(each, _SCOPES) for part in ast.walk(each))
        self.shared = {part.id for part in inner if isinstance(part, ast.Name)} if outer else set()  # with closures
        self.delegates = isinstance(node, ast.AsyncFunctionDef) or any(isinstance(n, ast.YieldFrom) for n in nodes)
        self.suspends = self.delegates or any(isinstance(each, ast.Yield) for each in nodes)
        self.free, self.can_name_free = self._free_variables(node, nodes)
        self.deleted = (
            {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Del)}
            if self.parameters
            else set()
        )
        guards = (each for each in nodes if hasattr(each, "finalbody") or isinstance(each, (ast.With, ast.AsyncWith)))
        self.has_guarded_return = any(isinstance(n, ast.Return) for each in guards for n in own_nodes([each]))
        is_class = self.kind == CLASS
        self.methods = (
            {n.name for n in node.body if isinstance(n, DEFINITIONS) and not n.decorator_list} if is_class else set()
        )

    def _free_variables(self, node: Any, own: list[ast.AST]) -> tuple[list[str], bool]:
        """The variables of the functions around that it may use, and whether it surely uses each of them itself."""
        around: set[str] = set()
        for outer in self._functions_around()[::-1]:
            around = (around | outer.bound) - outer.globals
        around -= (self.bound - self.nonlocals) | self.globals
        if not around or self.kind == CLASS:
            return [], True
        inside = [part for each in ([node.body] if self.kind == LAMBDA else node.body) for part in ast.walk(each)]
        free = sorted(around & {each.id for each in inside if isinstance(each, ast.Name)} | self.nonlocals)
        hints = [
            hint for each in own for hint in (getattr(each, "annotation", None), getattr(each, "returns", None)) if hint
        ]
        hinted = {id(part) for hint in hints for part in ast.walk(hint)}
        used = {each.id for each in own if isinstance(each, ast.Name) and id(each) not in hinted} - set(self.hidden)
        return free, used.issuperset(free)

    def _functions_around(self) -> list[Scope]:
        """The innermost first."""
        found, outer = [], self.outer
        while outer:
            found += [outer] if outer.kind in (FUNCTION, LAMBDA) else []
            outer = outer.outer
        return found

    def owner_of(self, name: str) -> Scope | None:
        """The function to which a free variable belongs."""
        return next((each for each in self._functions_around() if name in each.bound - each.nonlocals), None)

    def is_surely_bound(self, name: str) -> bool:
        """Whether a free variable is a parameter that is never deleted."""
        owner = next((each for each in self._functions_around() if name in each.bound), None)
        return owner is not None and name in owner.parameters and name not in owner.deleted

    @property
    def variables(self) -> list[str]:
        """Those that a frame has as it is entered."""
        return [name for name in (*self.parameters, *self.free) if is_shown(name)]

    def mangled(self, name: str) -> str:
        """The name as Python stores it, which inside a class differs for `__private`."""
        prefix = self.class_name.lstrip("_")
        return f"_{prefix}{name}" if prefix and name.startswith("__") and not name.endswith("__") else name

    def is_own_method(self, function: ast.expr) -> bool:
        """Whether this is `self.name`, and the class around has a plain method of that name."""
        if not (isinstance(function, ast.Attribute) and isinstance(function.value, ast.Name) and self.outer):
            return False
        return self.parameters[:1] == [function.value.id] == ["self"] and function.attr in self.outer.methods
