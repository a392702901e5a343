"""SMOL that the user types while the program is paused."""

from __future__ import annotations

from typing import TYPE_CHECKING

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError, ProgramError
from semdbg_smol.machine.evaluation import Evaluator
from semdbg_smol.machine.memory import UNSET, Frame, Object
from semdbg_smol.machine.rules import RESULT
from semdbg_smol.syntax import tree

if TYPE_CHECKING:
    from semdbg_smol.runtime.smol_runtime import SmolRuntime


class ConsoleInput:
    """What the user typed, as an Expression: an expression, a call, or statements.

    It runs in a frame of the paused program, with that frame's variables. Anything but a plain expression is added to
    the program's code, once for each method that it runs in.
    """

    def __init__(self, machine: SmolRuntime, parsed: tree.Block | tree.Expression | tree.Action) -> None:
        self._machine = machine
        self._parsed = parsed
        self._entries: dict[type[Frame], int] = {}
        if isinstance(parsed, tuple):
            for part, _ in tree.walk(parsed):
                if isinstance(part, tree.Return):
                    raise InputError("only a method of the program can return", part.place)

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        parsed, frame = self._parsed, self._machine.frame_at(depth)
        if isinstance(parsed, tree.Expression):
            return Evaluator(frame).value(parsed)
        if isinstance(parsed, tuple) and not effects:
            raise InputError("a watch cannot change the program; run statements in the console", parsed[0].place)
        if isinstance(parsed, tuple):
            block = parsed
        else:
            block = (tree.Assign(parsed.place, tree.Variable(parsed.place, RESULT), parsed),)
        if type(frame) not in self._entries:
            self._entries[type(frame)] = self._machine.code.add_input(block, type(frame))
        slot, old_heap_size = frame.slot(RESULT), len(self._machine.heap)
        with self._machine.run_aside((self._entries[type(frame)], frame), keep=effects):
            value = getattr(frame, slot)
            setattr(frame, slot, UNSET)
        if not effects and isinstance(value, Object) and value.number >= old_heap_size:
            raise ProgramError(
                "this creates an object, which a watch cannot keep; run it in the console", block[0].place
            )
        return None if value is UNSET else value
