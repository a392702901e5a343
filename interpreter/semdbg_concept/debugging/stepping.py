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

_SECONDS_TO_CLOSE = 10


class _Abandoned(BaseException):
    """Unwinds a program that will not be resumed."""


@dataclass(slots=True)
class Frame:
    """A running function or file. `scope` is that of its innermost block, and `site` its current statement."""

    function: str
    scope: Scope
    site: Site | None = None


class Stepper:
    """Runs a program a number of statements at a time. It is the machine's `Tracer`.

    The debugger's thread calls `aim`, `turn` and `close`. The program's thread calls `before` and `call`.
    """

    def __init__(self, machine: Machine, path: Path, site_of: Callable[[Statement], Site]) -> None:
        self.stack: list[Frame] = []
        self.step = -1
        self.returned: list[Site] = []  # where the functions stood that have returned since the last statement began
        self.is_entry = False
        self.error: BaseException | None = None
        self._machine = machine
        self._path = path
        self._site_of = site_of
        self._goal, self._sites, self._depth = 0, frozenset[int](), 0
        self._raised: BaseException | None = None  # the last error that left a function
        self._stack_at_raise: list[Frame] = []
        self._turns: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._events: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        machine.tracer, machine.check = self, lambda: self._hand_over("busy")

    def aim(self, steps: int, halt: Halt) -> None:
        """Sets where the next turns stop: after so many steps, or earlier where `halt` says."""
        self._goal, self._sites, self._depth = self.step + steps, halt.sites, halt.stop_depth

    def turn(self) -> str:
        """Lets the program run until its next event: `line`, `end`, `error`, or `busy` during a long statement."""
        if self._thread.ident is None:
            self._thread.start()
            atexit.register(self.close)
        else:
            self._turns.put(True)
        return self._events.get()

    def close(self) -> None:
        atexit.unregister(self.close)
        self._goal = 0
        self._turns.put(False)
        if self._thread.ident is not None:
            self._thread.join(_SECONDS_TO_CLOSE)

    def _run(self) -> None:
        try:
            self._machine.run(self._path)
        except BaseException as error:  # the other thread raises it
            self.error = error
            self.stack = self._stack_at_raise or self.stack
        atexit.unregister(self.close)
        self.step += 1
        self._events.put("error" if self.error else "end")

    def _hand_over(self, event: str) -> None:
        """Tells the debugger's thread of an event, and waits for the next turn."""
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
        if self.step >= self._goal or site.index in self._sites or len(self.stack) <= self._depth:
            self._hand_over("line")
        self.returned.clear()

    def call(self, name: str, body: Callable[[Scope], Any], scope: Scope) -> Any:
        """Runs a body in a new frame. The main file's frame is never popped, so that its variables outlast the run."""
        frame = Frame(name, scope)
        self.stack.append(frame)
        try:
            result = body(scope)
        except BaseException as error:
            is_passing_through = self._raised is error or self._raised is (error.__context__ or error)
            if not is_passing_through:
                self._stack_at_raise = [Frame(each.function, each.scope, each.site) for each in self.stack]
            self._raised = error
            self.stack.pop()
            raise
        frame.scope = scope
        if len(self.stack) > 1:
            self.stack.pop()
            if frame.site and not self._machine.searches:
                self.returned.append(frame.site)
        return result
