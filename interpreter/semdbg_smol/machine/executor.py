"""The loop that runs instructions, by their generated code where it can."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from itertools import repeat
from operator import length_hint
from typing import Any

from semdbg_knowledge.states.runtime import Halt
from semdbg_smol.machine.codegen import SUPPORT, Translation
from semdbg_smol.machine.interpreter import Interpreter
from semdbg_smol.machine.journal import Journal, Position
from semdbg_smol.machine.memory import Frame
from semdbg_smol.machine.world import World

Step = Callable[[], int]


class Executor:
    """An instruction is translated when it first runs.

    The inner loop checks for nothing. Where it must end (a site to halt at, an end, an instruction not yet translated
    or with no fast path) its table holds None, and calling that raises. Unless it `records`, the steps of generated
    code are only counted, and the journal's history must be trimmed away after each run.
    """

    def __init__(self, world: World, *, observed: bool, records: bool = True) -> None:
        self.world = world
        self.journal = Journal(world.code)
        self.pc = 0
        self._observed = observed
        self._records = records
        self._interpreter = Interpreter(world, self.journal)
        self._translated: dict[int, Step | None] = {}
        self._table: list[Any] = []
        self._sites: frozenset[int] = frozenset()
        self._globals: dict[str, Any] = {**SUPPORT, "T": self.journal.control, "H": self.journal.heap}
        self._globals |= {"HEAP": world.heap, "RESUME": {}, "NEXT": {}}

    @property
    def frame(self) -> Frame:
        frame: Frame = self._globals["F"]
        return frame

    @property
    def position(self) -> Position:
        return self.pc, self.frame

    @position.setter
    def position(self, position: Position) -> None:
        self.pc, self._globals["F"] = position

    @property
    def is_at_end(self) -> bool:
        return self.world.code.instructions[self.pc].statement is None

    def run(self, steps: int, halt: Halt) -> None:
        """Raises ProgramError at a statement that fails, which is then still the next one."""
        self._prepare(halt.sites)
        journal, heap = self.journal, self.journal.heap
        goal, writes = journal.step + steps, len(heap)

        def must_halt() -> bool:
            if journal.step >= goal or self.pc in halt.sites or self.is_at_end:
                return True
            return self.frame.depth <= halt.depth or (halt.on_write and len(heap) != writes)

        while True:
            self._step()
            if must_halt():
                return
            self._sprint(goal - journal.step, halt)
            if must_halt():
                return

    def _prepare(self, sites: frozenset[int]) -> None:
        self._globals["B"] = self.journal.dropped
        self._globals["read"] = self.world.read
        self._table += [None] * (len(self.world.code.instructions) - len(self._table))
        if sites != self._sites:
            for index in sites ^ self._sites:
                self._table[index] = None if index in sites else self._translated.get(index)
            self._sites = sites

    def _sprint(self, steps: int, halt: Halt) -> None:
        table, pc, heap, names = self._table, self.pc, self.journal.heap, self._globals
        writes, depth, on_write = len(heap), halt.depth, halt.on_write
        left = repeat(None, steps)
        try:
            if depth:
                for _ in left:
                    pc = table[pc]()
                    if names["F"].depth <= depth or (on_write and len(heap) != writes):
                        break
            elif on_write:
                for _ in left:
                    pc = table[pc]()
                    if len(heap) != writes:
                        break
            else:
                for _ in left:
                    pc = table[pc]()
        except Exception:  # the instruction has changed nothing; `_step` finds out what it needs
            steps -= 1
        finally:
            self.pc = pc
            self._count(steps - length_hint(left))

    def _count(self, steps: int) -> None:
        if not self._records:
            self.journal.dropped += 3 * steps

    def _step(self) -> None:
        if self.pc not in self._translated:
            self._translate(self.pc)
        if step := self._translated[self.pc]:
            with contextlib.suppress(Exception):
                self.pc = step()
                self._count(1)
                return
        self.position = self._interpreter.run(self.world.code.instructions[self.pc], self.frame)

    def _translate(self, index: int) -> None:
        instruction, functions = self.world.code.instructions[index], dict[str, Any]()
        # An expression may nest deeper than Python's compiler allows. The interpreter runs it then.
        with contextlib.suppress(SyntaxError, MemoryError, RecursionError):
            translation = Translation(
                self.world.code, instruction, self.world.max_frames, self._observed, self._records
            )
            self._globals.update(translation.constants)
            exec(translation.source, self._globals, functions)
        self._globals["RESUME"][index], self._globals["NEXT"][index] = functions.get("resume"), instruction.next
        self._translated[index] = functions.get("step")
        self._table[index] = None if index in self._sites else functions.get("step")
