"""A recorded process that semdbg itself moves on."""

from __future__ import annotations

import marshal

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import ProgramError, Warn
from semdbg_knowledge.states.runtime import Halt
from semdbg_pyheap.probe.log_format import ERROR_STEP
from semdbg_pyheap.probe.wire import Chunk
from semdbg_pyheap.replay.children import Children
from semdbg_pyheap.replay.process import Process
from semdbg_pyheap.replay.runtime import NO_STOPS, RecordedRuntime
from semdbg_pyheap.sites import Sites


class DrivenRuntime(RecordedRuntime):
    """It is `Running` and `Pausable`. `launching.py` has its two kinds."""

    def __init__(
        self, files: Sites, process: Process, children: Children, settings: Settings, budget: Budget, warn: Warn
    ) -> None:
        super().__init__(files, children.options["has_barriers"], settings, budget, warn)
        self._process, self._children = process, children
        self._ordered: Halt | None = None  # what the program's present orders were made from

    def advance(self, steps: int, halt: Halt) -> None:
        cursor, process = self._cursor, self._process
        if cursor.step < self.last_step:
            self.replay(steps, halt)
            return
        if self._end is not None:
            return
        if process.is_running and halt != self._ordered:
            self._take(process.pause())
        else:
            try:
                if not process.is_running:
                    self._ordered = halt
                    process.go(self._orders(steps, halt))
                self._take([process.next_chunk()])
                while process.is_running and not self._has_barriers:  # only a stop has a state
                    self._move(self.last_step, NO_STOPS)
                    self._budget.check()
                    self._take([process.next_chunk()])
            except ProgramError as error:
                self._lose(error)
                return
        # The program has stopped by itself at every site and depth. What remains is what it has been let run past.
        is_checked = self._has_barriers and (halt.on_write or halt.in_main or halt != self._ordered)
        goal = min(self.last_step, cursor.step + steps) if self._has_barriers else self.last_step
        if is_checked:
            self.replay(goal - cursor.step, halt)
        else:
            self._move(goal, NO_STOPS)

    def pause(self) -> None:
        """Stops a program that is running ahead. Unless states on the way are being checked, the cursor joins it."""
        if self._process.is_running:
            self._take(self._process.pause())
            if self._ordered and not (self._ordered.on_write or self._ordered.in_main):
                self.replay(self.last_step - self.step, self._ordered)

    def _lose(self, error: ProgramError) -> None:
        """The process has gone. The state stays that of the last chunk, which is all that is known."""
        self._tape.append(1, marshal.dumps(([ERROR_STEP], [])), marshal.dumps(([], [])), self._tape.last.keyframes()[1])
        self._end, self._failure = self.last_step, error
        self._heap.set_caveat("lost", f"the state is that of step {self.last_step - 1}, the last that is known")
        self._move(self.last_step, NO_STOPS)

    def _learn(self, chunk: Chunk) -> None:
        self._children.started.update(chunk["children"])
        super()._learn(chunk)

    def _end_with(self, chunk: Chunk) -> None:
        self._process.has_ended = True
        super()._end_with(chunk)

    def _ask(self, text: str, depth: int, calls: bool) -> Node | ProgramError | None:
        if self._process.is_running:
            return None
        chunk = self._process.evaluate(text, depth, calls)
        self._amend(chunk)
        if chunk["error"] is not None:
            return ProgramError(chunk["error"])
        self._heap.show_objects()
        return self._heap.node(chunk["keyframe"]["extra"][""])

    def close(self) -> None:
        self._process.close()
