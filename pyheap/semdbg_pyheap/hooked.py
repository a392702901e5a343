"""A Python program that debugpy runs. The probe is loaded, and called, by expressions that debugpy evaluates."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.copies.heap import Swaps, differing
from semdbg_knowledge.states.copies.history import Position
from semdbg_knowledge.states.copies.nodes import ABSENT, OBJECT, prog
from semdbg_pyheap.channel import BOOT, Channel
from semdbg_pyheap.interpreters import interpreter
from semdbg_pyheap.probe.boot import PACKAGE
from semdbg_pyheap.probe.wire import Outline, StopEvent
from semdbg_pyheap.runtime import PythonRuntime
from semdbg_pyheap.sites import Sites


class HookedRuntime(PythonRuntime):
    """Each stop event is a step. While `is_followed`, one comes before every statement of the user's.

    If the program `is_launched`, and not attached to, its Python is asked where its packages are.
    """

    history_advice = "Python is recorded only while a break-when is set"

    def __init__(
        self,
        program: Path,
        is_module: bool,
        is_launched: bool,
        settings: Settings,
        budget: Budget,
        notify: Callable[[], None],
    ) -> None:
        python = sys.executable
        if is_launched:  # the launch itself shows the warnings
            python = interpreter(settings, Path.cwd() if is_module else program.parent, lambda warning: None).path
        super().__init__(Sites(program, is_module, python), settings, budget, Channel(settings.max_objects, notify))
        self.is_followed = False
        self._was_followed = False
        self._held_back: Swaps = []

    def call(self, function: str, *arguments: str) -> str:
        """The expression that calls one of the probe's hooks."""
        loaded = f"__import__('sys').modules.get('{PACKAGE}.hooks')"
        loading = f"__import__('runpy').run_path({BOOT!a})['load']('hooks')"
        return f"({loaded} or {loading}).{function}({', '.join([ascii(self.channel.invitation), *arguments])})"

    @property
    def has_missed_nothing(self) -> bool:
        """Whether the last stop event is of the state before the statement that has just run."""
        return self.is_followed and self._was_followed

    def note_resumed(self) -> None:
        """The program is about to run on from the last stop event."""
        self._was_followed = self.is_followed

    def take(self, stop_event: StopEvent) -> None:
        last, stack, event = self.history.last, stop_event["stack"], stop_event["event"]
        cause = last.stack[: len(last.stack) - len(last.returned)] or last.stack
        returned = stack[stop_event["kept"] :] if event == "return" else ()
        position = Position(last.step + 1, event, stack, cause, returned, is_back_in_main=stop_event["in_main"])
        self.history.append(position, self.has_missed_nothing)
        if self._held_back:
            self.heap.swap(self._held_back)
            self.history.note(self._held_back)
            position.is_lifted, self._held_back = False, []
        self._was_followed = self.is_followed
        if "lift" in stop_event or self.is_followed:
            swaps = self.heap.take_in(stop_event.get("lift") or self.ask("lift"))
            if returned:
                self._hold_back(swaps, stack, stop_event["kept"])
            self.history.note(swaps)

    def _hold_back(self, swaps: Swaps, stack: Sequence[Outline], kept: int) -> None:
        """Takes back, until the next step, the writes that the returning statement's callers have made since."""
        *callers, own = (self.files.file(path).statement_at(line) for path, line, _, _ in stack[max(0, kept - 1) :])
        if own is None or not callers:
            return
        theirs = {prog(name) for caller in callers if caller for name in caller.stores}
        stores, near = set(map(prog, own.stores)), set(self.heap.frames[len(stack) - 1].content.fields.values())
        for heap_node, old in swaps:
            new = heap_node.content
            if heap_node.sort == OBJECT and old is not ABSENT and new is not ABSENT:
                others = theirs - stores if heap_node in near else theirs
                late = {name for name in differing(old, new) if name in others or not (own.calls or name in stores)}
                fields = {name: node for name, node in new.fields.items() if name not in late}
                fields |= {name: node for name, node in old.fields.items() if name in late}
                self._held_back += [(heap_node, (new if own.calls else old)._replace(fields=fields))] * bool(late)
        self._held_back += [swap for swap in swaps if self._held_back and swap[0].content is ABSENT]
        self.heap.swap(self._held_back)

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        """At a stop, those of the frame that the editor has selected come first."""
        selected = dict(self.heap.extra) if self.history.present is self.history.last else {}
        if not selected or self.history.present.event != "pause":
            return super().variables(depth)
        selected |= {"this": selected["self"]} if "self" in selected else {}
        return list((self.globals(depth) | selected).items())
