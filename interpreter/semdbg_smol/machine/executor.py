"""The loop that runs instructions, by their generated code where it can."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from itertools import repeat
from operator import length_hint
from typing import Any

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.states.runtime import Halt
from semdbg_smol.machine.codegen import SUPPORT, Translation
from semdbg_smol.machine.interpreter import Interpreter
from semdbg_smol.machine.journal import Journal, Position
from semdbg_smol.machine.memory import Frame
from semdbg_smol.machine.world import World

Step = Callable[[], int]


class Executor:
    """Runs instructions from a position, and logs them in its journal.

    An instruction is translated to Python when it first runs. `run` alternates between one careful `_step`, which can
    translate an instruction or fall back on the interpreter, and a `_sprint` through a table of the translated ones.
    The sprint checks as little as it can. Where it must end (a site to halt at, the end of the code, an instruction
    that is not yet translated or has no fast path) the table holds None, and calling that raises.

    With `observed`, fields are read through `world.read`. Without `records`, the steps of generated code are only
    counted, and the caller must trim the journal's history away after each run.

    `plain_fields` gives the property for each attribute whose writes change nothing but that property. Only such writes
    are passed over when `Halt.matters` allows it.
    """

    def __init__(self, world: World, *, observed: bool, records: bool = True) -> None:
        self.world = world
        self.journal = Journal(world.code)
        self.pc = 0
        self.plain_fields: Mapping[str, Iri] = {}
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
        """Takes at least one step and at most `steps`.

        Raises ProgramError at a statement that fails, which is then still the next one.
        """
        # A break-when calls this for every write, so it works on locals.
        journal, names, instructions = self.journal, self._globals, self.world.code.instructions
        sites, depth, on_write = halt.sites, halt.stop_depth, halt.on_write
        names["B"], names["read"] = journal.dropped, self.world.read
        if sites is not self._sites or len(self._table) != len(instructions):
            self._prepare(sites)
        heap = journal.heap
        writes = len(heap)
        must_step = self._table[self.pc] is None
        while True:
            if must_step:
                self._step()
                taken = 1
            else:
                taken = self._sprint(steps, depth, on_write)
            must_step = not must_step
            if taken:
                steps -= taken
                if on_write and len(heap) != writes:
                    predicate = self.plain_fields.get(heap[-2]) if len(heap) == writes + 4 else None  # a single write
                    if predicate is None or halt.matters is None or halt.matters(predicate):
                        return
                    writes += 4
                if steps <= 0 or self.pc in sites:
                    return
                if names["F"].depth <= depth or instructions[self.pc].statement is None:
                    return

    def _prepare(self, sites: frozenset[int]) -> None:
        """Brings the table up to date, with None at the sites to halt at."""
        self._table += [None] * (len(self.world.code.instructions) - len(self._table))
        for index in sites ^ self._sites:
            self._table[index] = None if index in sites else self._translated.get(index)
        self._sites = sites

    def _sprint(self, steps: int, depth: int, on_write: bool) -> int:
        """Runs translated instructions for as long as it can, and tells how many."""
        # The hottest loop of a run. It is written three times, so that each copy tests only what it must, and it has
        # no counter: the iterator knows how many steps are left.
        table, pc, heap, names = self._table, self.pc, self.journal.heap, self._globals
        writes = len(heap)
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
            taken = steps - length_hint(left)
            if not self._records:
                self._count(taken)
        return taken

    def _count(self, steps: int) -> None:
        """Advances the step number for steps that left no record, as if their records had been trimmed."""
        if not self._records:
            self.journal.dropped += 3 * steps

    def _step(self) -> None:
        """Runs one instruction: by its generated code if that succeeds, else by the interpreter."""
        if self.pc not in self._translated:
            self._translate(self.pc)
        if step := self._translated[self.pc]:
            try:
                self.pc = step()
            except Exception:
                pass  # it has changed nothing
            else:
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
