"""A Python program that is not recorded, as a Runtime: a copy of its heap, taken at each stop. See `hooked.py`."""

from __future__ import annotations

import queue
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import LimitError, ProgramError, SemdbgError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.copies.history import History
from semdbg_knowledge.states.copies.runtime import CopyingRuntime, variables_of
from semdbg_knowledge.states.runtime import Activation, Expression, Site
from semdbg_pyheap.channel import Channel
from semdbg_pyheap.heap import Heap
from semdbg_pyheap.sites import Sites
from semdbg_pyheap.sources import TOP_LEVEL, expression_text
from semdbg_pyheap.state import PythonState

_PATIENCE = 0.05


class PythonRuntime(CopyingRuntime):
    """Asks the probe for the heap when something looks at it, and for the values of expressions."""

    files: Sites

    def __init__(self, sites: Sites, settings: Settings, budget: Budget, channel: Channel) -> None:
        self.channel = channel
        self.heap = Heap(sites.names, settings.max_objects, sites.locate)
        super().__init__(sites, History(self.heap, settings.history_steps()))
        self.state = PythonState(self.heap, self.catch_up)
        self.source = sites.main.source
        self.sites: Sequence[Site] = sites.all
        self._budget = budget
        self._lost: SemdbgError | None = None

    @property
    def site(self) -> Site:
        present = self.history.present
        if not present.stack:
            return Site(-1, self.files.main.line_place(1), TOP_LEVEL)
        return self.files.site(present.stack[0 if present.event == "end" else -1], present.event)

    def frames(self) -> Iterator[Activation]:
        stack = self.history.present.stack
        return self._activations(stack) if stack else iter([Activation(1, TOP_LEVEL, self.site.place)])

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        """The frame's own, then the globals of its module."""
        self.catch_up()
        found = variables_of(self.heap.frames[depth - 1 : depth])
        found |= {"this": found["self"]} if "self" in found else {}
        return list((found | {name: node for name, node in self.globals(depth).items() if name not in found}).items())

    def globals(self, depth: int) -> dict[str, Node]:
        modules = self.heap.modules
        return variables_of(modules[name] for name in self.heap.homes[depth - 1 : depth] if name in modules)

    def breaks_here(self) -> bool:
        return self.history.present.event == "breakpoint"

    def parse(self, source: Source) -> Expression:
        return _Expression(self, expression_text(source))

    def catch_up(self) -> None:
        if not self.history.last.is_lifted:
            self.history.note(self.heap.take_in(self.ask("lift")))

    def evaluate(self, text: str, depth: int) -> Node:
        def evaluate() -> Node:
            reply = self.ask("evaluate", text, depth) if self.step else "the program has not started"
            if isinstance(reply, str):
                raise ProgramError(reply)
            self.history.note(self.heap.take_in(reply))
            return self.heap.extra[""]

        return self.value(text, depth, evaluate)

    def ask(self, *request: Any) -> Any:
        if self._lost:
            raise self._lost
        self.channel.send(request)
        return self.reply()

    def reply(self) -> Any:
        """The probe cannot be interrupted. A pause waits for it; after a time-out, the program is given up."""
        while True:
            try:
                message = self.channel.arrived.get(timeout=_PATIENCE)
                break
            except queue.Empty:
                pass
            try:
                self._budget.check()
            except LimitError as error:
                self._lost = error
                self.close()
                raise
            except SemdbgError:
                continue
        if message is None:
            self._lost = self._failure = ProgramError("the program's process has ended")
            raise self._lost
        return message

    def close(self) -> None:
        self.channel.close()


@dataclass
class _Expression:
    runtime: PythonRuntime
    text: str

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        if effects:
            self.runtime.history.last.values.clear()
        return self.runtime.evaluate(self.text, depth)
