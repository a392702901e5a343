"""Runs a program on a thread of its own, so that it can be held between two statements.

The two threads take strict turns. Only one of them ever runs.
"""

from __future__ import annotations

import atexit
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from semdbg_concept.computing.scopes import Scope
from semdbg_concept.machine import Machine
from semdbg_concept.syntax.tree import Statement
from semdbg_knowledge.states.runtime import Halt, Site

_STACK_BYTES = 256 * 1024 * 1024  # address space only; a call of the program goes through C
_TIME_TO_CLOSE = 10


class _Abandoned(BaseException):
    """Unwinds a program that will not be resumed."""


@dataclass(slots=True)
class Frame:
    """`scope` is that of the innermost block."""

    function: str
    scope: Scope
    site: Site | None = None


class Stepper:
    """`site_of` gives the site of a statement."""

    def __init__(self, machine: Machine, path: Path, site_of: Callable[[Statement], Site]) -> None:
        self.stack: list[Frame] = []
        self.step = -1
        self.returned: list[Site] = []  # where the functions stood that have returned since the last statement began
        self.is_entry = False
        self.error: BaseException | None = None
        self._machine = machine
        self._path = path
        self._site_of = site_of
        self._goal, self._halt = 0, Halt()
        self._unwound: tuple[BaseException | None, list[Frame]] = (None, [])
        self._turns: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._events: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        machine.tracer, machine.check = self, lambda: self._hand_over("busy")

    def aim(self, steps: int, halt: Halt) -> None:
        self._goal, self._halt = self.step + steps, halt

    def turn(self) -> str:
        """Lets it run to a `line`, the `end` or an `error`, or for a while if one statement keeps it `busy`."""
        if self._thread.ident is None:
            before = threading.stack_size(_STACK_BYTES)
            self._thread.start()
            threading.stack_size(before)
            atexit.register(self.close)
        else:
            self._turns.put(True)
        return self._events.get()

    def close(self) -> None:
        atexit.unregister(self.close)
        self._goal = 0
        self._turns.put(False)
        if self._thread.ident is not None:
            self._thread.join(_TIME_TO_CLOSE)

    def _run(self) -> None:
        try:
            self._machine.run(self._path)
        except BaseException as error:  # the other thread raises it
            self.error, self.stack = error, self._unwound[1] or self.stack
        atexit.unregister(self.close)
        self.step += 1
        self._events.put("error" if self.error else "end")

    def _hand_over(self, event: str) -> None:
        self._events.put(event)
        if not self._turns.get():
            self._machine.tracer = None
            raise _Abandoned

    def before(self, statement: Statement, scope: Scope) -> None:
        frame = self.stack[-1]
        self.is_entry = frame.site is None
        site = frame.site = self._site_of(statement)
        frame.scope = scope
        self.step += 1
        if self.step >= self._goal or site.index in self._halt.sites or len(self.stack) <= self._halt.depth:
            self._hand_over("line")
        self.returned.clear()

    def call(self, name: str, body: Callable[[Scope], Any], scope: Scope) -> Any:
        """The main file's frame stays, with its variables."""
        self.stack.append(frame := Frame(name, scope))
        try:
            result = body(scope)
        except BaseException as error:
            if self._unwound[0] is not error and self._unwound[0] is not (error.__context__ or error):
                self._unwound = error, [Frame(each.function, each.scope, each.site) for each in self.stack]
            self._unwound = error, self._unwound[1]
            self.stack.pop()
            raise
        frame.scope = scope
        if len(self.stack) > 1:
            self.stack.pop()
            if frame.site and not self._machine.searches:
                self.returned.append(frame.site)
        return result
