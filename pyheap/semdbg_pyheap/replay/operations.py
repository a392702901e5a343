"""Tells where the operations of a recorded program begin and end, where the stack alone does not.

An *operation* is a call that a main frame has made: the top level, its `main`, a test, or a thread's first function.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from semdbg_pyheap.probe.libraries import is_library
from semdbg_pyheap.probe.log_format import FUNCTION, MODULE
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.cursor import Cursor
from semdbg_pyheap.replay.stacks import Frame, Stacks, Triggers
from semdbg_pyheap.replay.tape import Tape

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_MOST_CALLS = 5  # statements that only make a call, in a thin wrapper


@dataclass
class _Writer:
    """The thread that has made a write. Up to the step `busy_until`, it is known not to have ended its operation."""

    thread: int
    busy_until: int
    is_in_main: bool  # the write was made by a main frame itself
    is_one_operation: bool  # the thread's first function is the operation, as when a pool is handed a method


class Operations:
    """Answers from the program's source, and from the log up to the cursor."""

    def __init__(self, cursor: Cursor, tape: Tape, code: CodeMap) -> None:
        self._cursor, self._tape, self._code = cursor, tape, code
        self._wrapped: dict[tuple[int, int], bool] = {}
        self._bodies: dict[int, tuple[list[ast.AST], bool] | None] = {}
        self._writers: dict[int, _Writer] = {}  # by the step of the write

    # Thin wrappers

    def wraps(self, caller: int, callee: int) -> bool:
        """Whether a function, or the top level, only hands over to a plain function, as `main` may to `run`.

        The callee has no parameters, or is called `main`. The caller has no loop, does little else, and calls it once.
        """
        known = self._wrapped.get((caller, callee))
        if known is None:
            known = self._wrapped[caller, callee] = self._wraps(caller, callee)
        return known

    def _wraps(self, caller: int, callee: int) -> bool:
        outer, inner = self._code.functions[caller], self._code.functions[callee]
        if inner.kind != FUNCTION or "." in inner.name or (inner.parameters and inner.name != "main"):
            return False
        if outer.name.rpartition(".")[2].startswith("test") or is_library(self._code.lines[callee][0]):
            return False
        body = self._body(caller)
        if body is None or _has_loop(body[0]):
            return False
        calls = [node.func for node in body[0] if isinstance(node, ast.Call)]
        names = [each.attr if isinstance(each, ast.Attribute) else getattr(each, "id", None) for each in calls]
        bare_calls = sum(isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) for node in body[0])
        return names.count(inner.name) == 1 and bare_calls <= _MOST_CALLS

    def _body(self, function: int) -> tuple[list[ast.AST], bool] | None:
        """The nodes of a function's own code, and whether it is a method. None if its source is not to be had."""
        if function not in self._bodies:
            self._bodies[function] = self._read_body(function)
        return self._bodies[function]

    def _read_body(self, function: int) -> tuple[list[ast.AST], bool] | None:
        path, line = self._code.first_line(function)
        tree = self._code.files.syntax(path)[1]
        if tree is None:
            return None
        if self._code.functions[function].kind == MODULE:
            return list(_own_nodes(tree)), False
        for parent in ast.walk(tree):
            for node in ast.iter_child_nodes(parent):
                if isinstance(node, _FUNCTIONS) and line in (each.lineno for each in (node, *node.decorator_list)):
                    return list(_own_nodes(node)), isinstance(parent, ast.ClassDef)
        return None

    # Threads

    def is_unfinished(self, step: int, only_others: bool) -> bool:
        """Whether the thread that led to this step has been in the middle of an operation ever since.

        With `only_others`, that thread must be another than the present one, and in a call from its main frame.
        """
        stacks = self._cursor.stacks
        writer = self._writers.pop(step, None)
        if writer is None or not self._tape.stretches[0].base <= writer.busy_until <= self._cursor.step:
            writer = self._writer(step)
        if only_others and (writer.thread == stacks.thread or (writer.is_in_main and not writer.is_one_operation)):
            return False
        if not stacks.threads.get(writer.thread) or self._has_ended_operation(writer):
            return False
        self._writers[step] = writer
        return True

    def _writer(self, step: int) -> _Writer:
        chunk, stacks = self._cursor.open(self._tape.holding(step)), Stacks(self._code.functions)
        chunk.seek(stacks, step - 1 - chunk.stretch.base)
        depth = len(stacks.stack) - stacks.is_returning
        is_one_operation = bool(stacks.stack) and self._is_operation(stacks.stack[0])
        return _Writer(stacks.thread, step - 1, stacks.is_main(depth), is_one_operation)

    def _is_operation(self, first: Frame) -> bool:
        """Whether a thread's first function is an operation itself: a method without a loop, other than `run`."""
        function = self._code.functions[first.function]
        body = self._body(first.function) if function.kind == FUNCTION else None
        return body is not None and body[1] and not _has_loop(body[0]) and not function.name.endswith(".run")

    def _has_ended_operation(self, writer: _Writer) -> bool:
        """Follows the log from where it was left the last time, up to the cursor."""
        present, stacks, triggers = self._cursor.step, Stacks(self._code.functions), Triggers(in_main=True)
        while writer.busy_until < present:
            chunk = self._cursor.open(self._tape.holding(writer.busy_until + 1))
            end = min(present - chunk.stretch.base, chunk.count)
            chunk.seek(stacks, writer.busy_until - chunk.stretch.base)
            while stacks.offset < end:
                is_back = stacks.run(*chunk.control, end, triggers) and stacks.fired_in == writer.thread
                if is_back and (not writer.is_one_operation or (stacks.is_returning and len(stacks.stack) == 1)):
                    return True
            writer.busy_until = chunk.stretch.base + end
        return False


def _own_nodes(scope: ast.AST) -> Iterator[ast.AST]:
    """All that is in a module or a function, without the functions and classes that it defines."""
    pending = list(ast.iter_child_nodes(scope))
    while pending:
        node = pending.pop()
        if not isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
            yield node
            pending += ast.iter_child_nodes(node)


def _has_loop(nodes: list[ast.AST]) -> bool:
    return any(isinstance(node, ast.For | ast.AsyncFor | ast.While) for node in nodes)
