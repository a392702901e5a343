"""Makes the syntax that the rewriter adds, and keeps the tables of one file's sites and functions.

Rewritten code names nothing: it holds the hooks as a constant. So nothing of ours shows in `locals()` or `globals()`.
A syntax tree cannot hold such a constant, nor does a file know its sites' numbers until it is loaded. Both are
therefore written as placeholder strings, which `linking.py` replaces in the compiled code.
"""

from __future__ import annotations

import ast
import sys
from typing import Any, NamedTuple, TypeVar

PLACEHOLDER = "\0semdbg:"
HOOKS, SITE, FUNCTION = PLACEHOLDER + "hooks", PLACEHOLDER + "site", PLACEHOLDER + "function"
N = TypeVar("N", bound=ast.AST)


class Location(NamedTuple):
    """The place in the source that added syntax claims to have."""

    lineno: int
    col_offset: int
    end_lineno: int
    end_col_offset: int


def location_of(node: Any) -> Location:
    return Location(node.lineno, node.col_offset, node.end_lineno, node.end_col_offset)


def head_of(node: Any) -> Location:
    """Where a statement starts. Code placed there gives a tracer no line that the statement does not give it."""
    return Location(node.lineno, node.col_offset, node.lineno, node.col_offset)


def nowhere(last: Any) -> Location:
    """For code after the statement `last`, which no tracer must take for a line.

    Before 3.10 all code has a line. It then goes on with that of the code just before it.
    """
    if sys.version_info >= (3, 10):
        return Location(-1, -1, -1, -1)
    while blocks := [
        block for name in ("body", "handlers", "orelse", "finalbody") if (block := getattr(last, name, 0))
    ]:
        if isinstance(last, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.With, ast.AsyncWith)):
            break
        last = blocks[-1][-1]
    return head_of(last)


def after(node: Any) -> Location:
    """For code that follows a simple statement. One of several lines need not end on its first."""
    return head_of(node) if node.lineno == node.end_lineno else nowhere(node)


def at(where: Location, node: N) -> N:
    node.lineno, node.col_offset, node.end_lineno, node.end_col_offset = where  # type: ignore[attr-defined]
    return node


def constant(where: Location, value: Any) -> ast.expr:
    return at(where, ast.Constant(value))


def variable(where: Location, name: str) -> ast.expr:
    return at(where, ast.Name(name, ast.Load()))


def call(where: Location, function: ast.expr, *arguments: ast.expr) -> ast.expr:
    return at(where, ast.Call(function, list(arguments), []))


def hook_value(where: Location, name: str) -> ast.expr:
    where = head_of(where)  # Python takes a method call's line from the end of the attribute
    return at(where, ast.Attribute(constant(where, HOOKS), name, ast.Load()))


def hook(where: Location, name: str, *arguments: Any) -> ast.expr:
    """A call of a hook. An argument that is not syntax becomes a constant."""
    function = hook_value(where, name)
    if sys.version_info[:2] == (3, 11):
        # Hidden like this, it is no method call, which 3.11 cannot specialise: 22 ns for a step, in place of 33.
        function = at(where, ast.IfExp(constant(where, True), function, constant(where, None)))
    return call(where, function, *(each if isinstance(each, ast.expr) else constant(where, each) for each in arguments))


def statement(where: Location, expression: ast.expr) -> ast.stmt:
    return at(where, ast.Expr(expression))


def hook_statement(where: Location, name: str, *arguments: Any) -> ast.stmt:
    return statement(where, hook(where, name, *arguments))


class Tables:
    """The sites and the functions of one file. A function, class body or module is numbered as a site too."""

    def __init__(self) -> None:
        self.sites: list[tuple[int, int, int]] = []  # the line, the line of any first decorator, and the function
        self.functions: dict[int, tuple[Any, ...]] = {}  # the fields of `recording.code.Function`

    def site(self, line: int, function: int, first_line: int | None = None) -> str:
        """Adds a site, and gives its placeholder."""
        self.sites.append((line, first_line or line, function))
        return f"{SITE}{len(self.sites) - 1}"

    def function(self, line: int, *fields: Any) -> int:
        index = len(self.sites)
        self.site(line, index)
        self.functions[index] = fields
        return index
