"""The functions that a program defines, and how any function is called."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from semdbg_concept.computing.scopes import Native, Scope, Space
from semdbg_concept.computing.values import UndefinedError, Value, shown
from semdbg_concept.syntax.tree import Function
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Place


@dataclass(eq=False)
class Closure:
    """A function of the program, with the scope in which it was defined. An argument that is left out is null."""

    syntax: Function
    body: Callable[[Scope], Any]
    scope: Scope

    def __call__(self, *arguments: Value, space: Space | None = None) -> Value:
        """Runs the function for the library, or for an import."""
        return self.scope.machine.stack.nested(lambda: self.run(arguments, None, space))

    def run(self, arguments: Sequence[Value], this: Value, space: Space | None) -> Value:
        """Runs the function. Unlike `__call__`, this takes no C stack, unless it is called with `*arguments`."""
        names = self.syntax.parameters
        variables = dict.fromkeys(names) | dict(zip(names, arguments, strict=False))
        if this is not None:
            variables["this"] = this
        machine = self.scope.machine
        scope = self.scope.inner(variables, space or Space(self.scope.space))
        machine.tick()
        stack = machine.stack
        if stack.depth >= stack.limit:
            raise stack.overflow()
        stack.depth += 1
        try:
            signal = machine.tracer.call(self.syntax.name, self.body, scope) if machine.tracer else self.body(scope)
        except UndefinedError as error:  # inside a function this is a mistake, even if a search called it
            raise ProgramError(error.message, error.place) from None
        finally:
            stack.depth -= 1
        return signal[1] if signal else None

    def __str__(self) -> str:
        return f"function {self.syntax.name}({', '.join(self.syntax.parameters)})".replace("a function", "")


def call(function: Value, arguments: Sequence[Value], scope: Scope, place: Place, this: Value = None) -> Value:
    """Calls a function of the program or of the library, and reports a misuse at `place`."""
    if isinstance(function, Closure):
        if len(arguments) > len(function.syntax.parameters):
            raise ProgramError(f"{function} is given {len(arguments)} arguments", place)
        return function.run(arguments, this, None)
    if not isinstance(function, Native):
        raise ProgramError(f"cannot call {shown(function)[:60]}, which is no function", place)
    try:
        return function(scope, *arguments) if function.scoped else function(*arguments)
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError):
        listed = ", ".join(shown(argument)[:60] for argument in arguments)
        raise ProgramError(f"{function.name} cannot work with ({listed})", place) from None
    except ProgramError as error:
        error.place = error.place or place
        raise


def space_of_call(function: Value, arguments: Sequence[Value], scope: Scope, place: Place) -> Space:
    """Calls a function, and returns the facts and concepts that it declared."""
    if isinstance(function, Closure):
        space = Space(function.scope.space)
        function(*arguments, space=space)
    else:
        space = Space()
        call(function, arguments, scope.inner({}, space), place)
    return space
