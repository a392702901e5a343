"""Turns statements into Python closures over a scope.

A closure returns None, or a signal that cuts its block short: `return`, `break` or `continue`, with a value.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from semdbg_concept.computing import forgetting
from semdbg_concept.computing.expressions import Code, compiled
from semdbg_concept.computing.functions import space_of_call
from semdbg_concept.computing.scopes import Concept, Scope
from semdbg_concept.computing.values import Instance, ThrownError, Value, listed, shown, strict_key, text_of, truth
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_knowledge.source.errors import InputError, LimitError, ProgramError

LIBRARIES = ("tables", "html", "web")  # what `use` accepts; their names are there without it

Signal = tuple[str, Value] | None
Action = Callable[[Scope], Signal]
_IN_LOOP = frozenset(["break", "continue"])


def compiled_body(statement: Statement, exits: frozenset[str] = frozenset(["return"])) -> Action:
    """Compiles the body of a function or a file. Its variables go into the scope that it is run in."""
    return _sequence(statement, exits) if statement.kind == "block" else _action(statement, exits)


def _action(statement: Statement | None, exits: frozenset[str]) -> Action:
    """Compiles one statement. `exits` are the keywords that may leave a block here."""
    if statement is None:
        return lambda scope: None
    kind = statement.kind
    if kind == "block":
        sequence = _sequence(statement, exits)
        return lambda scope: sequence(scope.inner({}))
    if kind == "forget":
        return _forget(statement)
    if kind in ("concepts", "use"):
        return _import(statement)
    codes = [compiled(part) if part else None for part in statement.expressions]
    if kind in ("for", "each", "if", "try"):
        inner = exits | _IN_LOOP if kind in ("for", "each") else exits
        actions = [_action(part, inner) for part in statement.statements]
        compile_compound = {"for": _for, "each": _for_each, "if": _if, "try": _try}[kind]
        return compile_compound(statement, codes, actions)
    if kind in ("return", *_IN_LOOP) and kind not in exits:
        raise InputError(
            f"{kind} must stand in a {'function or a file' if kind == 'return' else 'loop'}", statement.place
        )
    code = codes[0] if codes else None
    return _simple(statement, code or (lambda scope: None))


def _simple(statement: Statement, code: Code) -> Action:
    kind = statement.kind

    def run(scope: Scope) -> Signal:
        if kind != "function":
            scope.reach(statement)
        value = code(scope)
        match kind:
            case "var":
                scope.variables[statement.value] = value
                if statement.is_global:
                    scope.machine.lasting.declare(scope.variables, statement.value)
            case "return" | "break" | "continue":
                return kind, value
            case "function":
                scope.variables[value.syntax.name] = value
            case "fact":
                scope.space.register(value)
            case "concept":
                scope.space.register(Concept(statement.value, scope.frozen()))
            case "print":
                scope.machine.output(text_of(value) + "\n")
            case "throw":
                raise ThrownError(value, statement.place)
        return None

    return run


def _sequence(block: Statement, exits: frozenset[str]) -> Action:
    """Compiles a block. Function declarations run first, so that they are known throughout it."""
    ordered = sorted(filter(None, block.statements), key=lambda statement: statement.kind != "function")
    actions = [_action(statement, exits) for statement in ordered]

    def run(scope: Scope) -> Signal:
        for action in actions:
            if signal := action(scope):
                return signal
        return None

    return run


def _if(statement: Statement, codes: list[Any], actions: list[Action]) -> Action:
    def run(scope: Scope) -> Signal:
        scope.reach(statement)
        return actions[0 if truth(codes[0](scope)) else 1](scope)

    return run


def _for(statement: Statement, codes: list[Any], actions: list[Action]) -> Action:
    guard, step = codes
    initialise, body = actions

    def run(outer: Scope) -> Signal:
        scope = outer.inner({})
        initialise(scope)
        scope.reach(statement)
        while not guard or truth(guard(scope)):
            scope.machine.tick()
            signal = body(scope)
            if signal and signal[0] != "continue":
                return signal if signal[0] == "return" else None
            scope.reach(statement)
            if step:
                step(scope)
        return None

    return run


def _for_each(statement: Statement, codes: list[Any], actions: list[Action]) -> Action:
    def run(scope: Scope) -> Signal:
        scope.reach(statement)
        items = listed(codes[0](scope))
        if items is None and scope.machine.members_of_null:
            return None
        if not isinstance(items, list | dict | str | Instance):
            raise ProgramError(f"cannot loop over {shown(items)[:60]}", statement.place)
        for item in list(items.fields if isinstance(items, Instance) else items):
            scope.machine.tick()
            signal = actions[0](scope.inner({statement.value: item}))
            if signal and signal[0] != "continue":
                return signal if signal[0] == "return" else None
            scope.reach(statement)
        return None

    return run


def _try(statement: Statement, _: list[Any], actions: list[Action]) -> Action:
    body, handler, finalise = actions

    def guarded(scope: Scope) -> Signal:
        try:
            return body(scope)
        except ProgramError as error:
            if statement.value is None or isinstance(error, LimitError):
                raise
            caught = error.value if isinstance(error, ThrownError) else error.message
            return handler(scope.inner({statement.value: caught}))

    def run(scope: Scope) -> Signal:
        try:
            signal = guarded(scope)
        except ProgramError:
            if overriding := finalise(scope):
                return overriding
            raise
        return finalise(scope) or signal

    return run


def _import(statement: Statement) -> Action:
    """Compiles `use` or `concepts from`. A file, or a call with the same arguments, is imported once."""
    what, place = statement.expressions[0], statement.place
    assert what
    if statement.kind == "use" and what.kind == "name":
        if what.value not in LIBRARIES:
            raise InputError(f"there is no library {what.value}; the name of a file stands in quotes", what.place)
        return lambda scope: None
    is_call = statement.value == "function"
    imported = _imported(what, is_call)

    def run(scope: Scope) -> Signal:
        scope.reach(statement)
        key, first, arguments = imported(scope)
        if statement.kind == "use":
            scope.variables.update(scope.machine.load(first, place).variables)
        elif key not in scope.space.imports:
            space = space_of_call(first, arguments, scope, place) if is_call else scope.machine.load(first, place).space
            forgetting.add_import(scope.space, key, space)
        return None

    return run


def _imported(what: Expression, is_call: bool) -> Callable[[Scope], tuple[Hashable, Value, list[Value]]]:
    """Compiles what an import names. It gives the import's key, its function or file, and its arguments."""
    parts = [compiled(part) for part in (what.parts if is_call else [what])]

    def evaluate(scope: Scope) -> tuple[Hashable, Value, list[Value]]:
        first, *arguments = [part(scope) for part in parts]
        if is_call:
            return (first, strict_key(arguments)), first, arguments
        path = scope.machine.locate(text_of(first), what.place)
        return path, path, arguments

    return evaluate


def _forget(statement: Statement) -> Action:
    what, extent = statement.value
    operand = statement.expressions[0] if statement.expressions else None
    is_import = extent in ("file", "function")
    code: Any = operand and (_imported(operand, extent == "function") if is_import else compiled(operand))

    def run(scope: Scope) -> Signal:
        scope.reach(statement)
        match extent:
            case "all":
                forgetting.forget_all(scope, what)
            case "local":
                forgetting.forget_local(scope.space, what)
            case "root":
                forgetting.forget_root(scope.space, what)
            case "query":
                forgetting.forget_items(scope, code(scope))
            case _:
                forgetting.forget_import(scope.space, what, code(scope)[0])
        return None

    return run
