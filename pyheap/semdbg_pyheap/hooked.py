"""A Python program that debugpy runs. The probe is loaded, and called, by expressions that debugpy evaluates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from semdbg_knowledge.budget import Budget
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.settings import Settings
from semdbg_pyheap.channel import BOOT, Channel
from semdbg_pyheap.heap import Outline
from semdbg_pyheap.history import Position
from semdbg_pyheap.probe.boot import PACKAGE
from semdbg_pyheap.runtime import PythonRuntime, Sight
from semdbg_pyheap.sites import Sites


class HookedRuntime(PythonRuntime):
    """Each sight is a step. While `is_followed`, one comes before every statement of the user's."""

    history_advice = "Python is recorded only while a break-when is set"

    def __init__(self, program: Path, is_module: bool, settings: Settings, budget: Budget, notify: Callable[[], None]):
        super().__init__(Sites(program, is_module), settings, budget, Channel(settings.max_objects, notify))
        self.is_followed = False
        self._was_followed = False

    def call(self, function: str, *arguments: str) -> str:
        """The expression that calls one of the probe's hooks."""
        loaded = f"__import__('sys').modules.get('{PACKAGE}.hooks')"
        loading = f"__import__('runpy').run_path({BOOT!a})['load']('hooks')"
        return f"({loaded} or {loading}).{function}({', '.join([ascii(self.channel.invitation), *arguments])})"

    @property
    def has_missed_nothing(self) -> bool:
        """Whether the last sight is of the state before the statement that has just run."""
        return self.is_followed and self._was_followed

    def note_resumed(self) -> None:
        """The program is about to run on from the last sight."""
        self._was_followed = self.is_followed

    def take(self, sight: Sight) -> None:
        last, stack = self.history.last, sight["stack"]
        kept = 0
        while kept < min(len(stack), len(last.stack)) and _same_code(stack[kept], last.stack[kept]):
            kept += 1
        follows = self.has_missed_nothing
        returned = last.stack[kept:] if follows else ()
        is_back = any(outline[2].isidentifier() for outline in returned) and kept == len(stack) and sight["in_main"]
        position = Position(last.step + 1, sight["event"], stack, self._cause(last.stack, kept), returned)
        position.is_back_in_main = is_back
        self.see(position, sight, follows)
        self._was_followed = self.is_followed
        if self.is_followed:
            self.catch_up()

    def _cause(self, before: Sequence[Outline], kept: int) -> Sequence[Outline]:
        """debugpy has no hook at a return. If a function's last statement cannot have written, its caller's has."""
        cause = list(before)
        while len(cause) > max(kept, 1):
            statement = self.files.file(cause[-1][0]).statements.get(cause[-1][1])
            is_waiting = len(cause) < len(before) and statement and statement.place.text.startswith("return")
            if not statement or not (statement.is_mere or is_waiting):
                break
            cause.pop()
        return cause

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        """At a stop, those of the frame that the editor has selected come first."""
        selected = dict(self.heap.extra) if self.history.present is self.history.last else {}
        if not selected or self.history.present.event != "pause":
            return super().variables(depth)
        selected |= {"this": selected["self"]} if "self" in selected else {}
        return list((self.globals(depth) | selected).items())


def _same_code(one: Outline, other: Outline) -> bool:
    return (one[0], *one[2:]) == (other[0], *other[2:])
