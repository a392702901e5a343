"""A Python process that debugpy runs, as a Runtime. `probe/recording/editor.py` is the other side."""

from __future__ import annotations

import ast
import os
import queue
import sys
import time
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import PYTHON_HISTORY, Settings
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError, Warn, either
from semdbg_knowledge.states.excursions import standing_at
from semdbg_knowledge.states.runtime import Halt
from semdbg_pyheap.channel import BOOT, Channel
from semdbg_pyheap.environment import package_files
from semdbg_pyheap.interpreters import interpreter
from semdbg_pyheap.probe.log_format import DONE, ENDING, FAILURE, SELECTED
from semdbg_pyheap.probe.wire import Chunk, Options, Orders
from semdbg_pyheap.replay.paths import follow_path
from semdbg_pyheap.replay.runtime import RecordedRuntime
from semdbg_pyheap.sites import Sites

_POLL = 0.05
_PATIENCE = 5.0  # seconds for an answer of the probe's
_SECONDS_PER_OBJECT = 5e-5  # more, since it may have to read the heap
_IN_STEP = 1.0  # seconds after a stop in which the program waits for each check, however many there are


class Start(NamedTuple):
    """What debugpy runs. `notify` is called on another thread when the probe has spoken."""

    program: Path
    module: str | None
    arguments: Sequence[str]
    folder: Path  # from which the project's environment is looked for
    knows_python: bool  # semdbg chooses it, and may ask it where its packages are
    notify: Callable[[], None]


class EditorRuntime(RecordedRuntime):
    """The log of a program that only the editor moves.

    The *present* is the last step, at which the real program stands.
    """

    def __init__(self, start: Start, settings: Settings, budget: Budget, warn: Warn) -> None:
        module, self.python = (
            start.module,
            interpreter(settings, start.folder, warn).path if start.knows_python else None,
        )
        others = package_files(self.python, settings.record, start.folder) if self.python else ()
        is_module = start.folder != start.program.parent or bool(module)
        files = Sites(start.program, is_module, self.python or sys.executable, others, module, start.arguments)
        super().__init__(files, True, settings, budget, warn)
        self._options = Options(
            packages=settings.record,
            getters=(),
            has_barriers=True,
            keeps_last=False,
            keeps_history=settings.history_steps(PYTHON_HISTORY) > 0,
            ignores_interrupts=False,
            module=module,
            invitation="",
            watches_children=False,
        )
        self._most, self._computes = max(self._most, 1), False
        self.is_held = False  # the program waits in a hook, for `go`
        self.is_ending = False  # and its top level is returning there
        self.is_mistaken = False  # debugpy has stopped for an exception that was handled
        self.stops_at_failures = self.stops_at_end = False
        self.echoes: set[int] = set()  # the steps that were taken only because debugpy had stopped
        self.threads: dict[int, int] = {}  # the editor's numbers for the program's
        self._channel = Channel(settings.max_objects, start.notify, greeting=self._options)
        self._numbers = count(1)
        self._resumed = time.monotonic()
        self._results: dict[int, Any] = {}
        self._awaited: list[int] = []  # the requests without whose answers the copy is out of date
        self._is_standing = self._is_edited = self._has_run = False
        self._lost: str | None = None
        self._extra: dict[str, Any] = {}  # the roots of the last chunk without steps
        self._selected: tuple[int | None, dict[str, Any], dict[str, Any]] | None = None  # frame, result, variables

    @property
    def loader(self) -> str:
        """The expression by which debugpy starts the probe."""
        return f"__import__('runpy').run_path({BOOT!a})['join_editor']({self._channel.invitation!a})"

    @property
    def is_past(self) -> bool:
        return self.step < self.last_step

    @property
    def thread(self) -> int | None:
        """The editor's number for the thread of the cursor's step, if that still lives."""
        return self.threads.get(self._stacks.thread)

    @property
    def first_step(self) -> int:
        """The first step is the first that has a stack. After an attach, it also brings in what was there."""
        return max(super().first_step, min(self.step, 1))

    @property
    def history_advice(self) -> str:
        is_whole = self._has_run and self.first_step == 1
        return "history is known only since semdbg attached" if is_whole else super().history_advice

    def has_written_before(self, step: int) -> bool:
        """Whether the way to that step, which is on the tape, has changed any object."""
        chunk = self._cursor.open(self._tape.holding(step))
        offset = step - chunk.stretch.base
        return chunk.position(offset - 1) != chunk.position(offset)

    def lose(self, cause: str) -> None:
        self._lost = self._lost or cause

    # Messages

    def receive(self, seconds: float = 0) -> None:
        """Puts the chunks that have come on the tape. It waits so long for the first message."""
        try:
            while not self._lost:
                self._on_message(
                    self._channel.arrived.get(timeout=seconds) if seconds else self._channel.arrived.get(False)
                )
                seconds = 0
        except queue.Empty:
            pass

    def _on_message(self, message: Any) -> None:
        if message is None:
            self.lose("the program's process has ended")
        elif type(message) is dict:
            self._on_chunk(message)  # type: ignore[arg-type]
        elif message[0] == ENDING:
            self.is_ending = True
        elif message[0] == DONE and message[1]:
            self._results[message[1]] = message[2]
        elif message[0] == DONE:
            self._on_joined(**message[2])

    def _on_joined(self, has_run: bool, unrecorded: list[str]) -> None:
        self._has_run = has_run
        if unrecorded:
            what = f"{either(unrecorded, 'and')} began before semdbg attached, and cannot be recorded"
            self._warn(Diagnostic(f"{what}: such writes are seen only at the next recorded step or stop, with no line"))

    def _on_chunk(self, chunk: Chunk) -> None:
        if chunk["count"]:
            self._take([chunk])
            self.is_held = chunk["is_held"]
            if not chunk["is_stop"]:
                self._channel.send(("more",))
            return
        self._extra = {**chunk["keyframe"]["extra"], "error": chunk["error"]}
        keyframe = self._tape.last.keyframes()[1]
        selected = self._selected[2] if self._selected else {}
        extra = {**keyframe["extra"], **selected, **chunk["keyframe"]["extra"]}
        with standing_at(self, self.last_step):
            self._amend({**chunk, "keyframe": {**keyframe, "extra": extra}}, is_edit=False)

    def _send(self, name: str, *arguments: Any) -> int:
        number = next(self._numbers)
        self._channel.send(("ask", number, name, *arguments))
        return number

    def _wait(self, number: int, seconds: float = _PATIENCE) -> dict[str, Any]:
        """The result of a request. Raises InputError if there is none in time."""
        deadline = time.monotonic() + seconds
        while number not in self._results:
            if self.is_held and self._is_standing:  # another thread waits for us, and the probe for that
                self.go(1, Halt(horizon=sys.maxsize))
            if self._lost or time.monotonic() > deadline:
                raise InputError(self._lost or f"the program has not answered for {seconds:.0f} s")
            self.receive(_POLL)
            if number not in self._results:
                self._budget.check()
        result: dict[str, Any] = self._results.pop(number)
        return result

    # Running and standing

    def _may_lag(self) -> bool:
        return super()._may_lag() and time.monotonic() > self._resumed + _IN_STEP

    def _orders_for(self, steps: int, halt: Halt) -> Orders:
        orders = self._orders(steps, halt)
        orders["notes_calls"], orders["is_checked"] = True, orders["is_checked"] or self.stops_at_end
        orders["milestones"] = {FAILURE} if self.stops_at_failures else set()
        return orders

    def order(self, steps: int, halt: Halt) -> None:
        """Gives new orders to a program that is running, or has yet to begin."""
        self._channel.send(("orders", self._orders_for(steps, halt)))

    def confirm(self) -> None:
        """Waits until the probe has taken in all that was sent."""
        self._wait(self._send("ping"))

    def go(self, steps: int, halt: Halt, suspends: bool = False) -> None:
        """Lets a program go on that is held, or has debugpy suspend it there."""
        self.is_held = self.is_ending = False
        self._channel.send(("suspend" if suspends else "go", self._orders_for(steps, halt)))

    def stand(self, thread: int) -> None:
        """debugpy has stopped in that thread. The present step is on the tape once `catch_up` has succeeded."""
        self._is_standing, self._selected = True, None
        self._awaited.append(self._send("stand", thread))

    def edited(self) -> None:
        """The user may have changed the state."""
        self._is_edited, self._selected = True, None

    def catch_up(self) -> None:
        """Brings the tape up to date with the program that stands, or raises InputError."""
        if not self._is_standing:
            raise InputError("the program is not paused")
        if self._is_edited:
            self._is_edited = False
            self._awaited.append(self._send("edited"))
        try:
            while self._awaited:
                result = self._wait(self._awaited[0], _PATIENCE + _SECONDS_PER_OBJECT * self._cursor.records.newest)
                if "error" in result:
                    self.lose(f"the probe has failed with {result['error']}")
                    continue
                del self._awaited[0]
                self.is_mistaken = result.get("is_mistaken", False)
                self.threads |= result.get("threads", {})
                self.echoes.update([self.last_step] if result.get("is_new") else ())
        except InputError as error:
            raise InputError(f"semdbg's copy of the heap is out of date: {error.message}") from None

    @property
    def is_up_to_date(self) -> bool:
        return not self._awaited and not self._is_edited

    def resume(self, steps: int, halt: Halt) -> None:
        """Must come before debugpy lets the program go on."""
        self._goes, self._resumed, self._selected = 0, time.monotonic(), None
        if self.last_step and not self.is_past:
            self._cursor.amend([], [], self._tape.last.keyframes()[1])
        try:
            self._wait(self._send("resume", self._orders_for(steps, halt)))
        finally:
            self._is_standing = False

    # Frames and expressions

    def select(self, frame: int | None, reference: int | None = None) -> int:
        """Makes one of debugpy's frames, or else the innermost of the user's, the one that names are looked up in.

        Gives the depth under which it goes.
        """
        if not self._selected or self._selected[0] != frame or reference:
            self._selected = None
            result = self._checked(self._wait(self._send("look", frame, reference)))
            self._selected = frame, result, {name: code for name, code in self._extra.items() if SELECTED in name}
        return min(self._selected[1]["depth"] or self.depth, self.depth)

    def object_of(self, reference: int) -> Node:
        """The node for one of debugpy's `variablesReference`s."""
        self.select(self._selected and self._selected[0], reference)
        self._heap.show_objects()
        return self._heap.node(self._extra[""])

    def assign_to(self, holder: Node, is_element: bool, key: Any, text: str) -> None:
        frame = self._selected and self._selected[0]
        self.edited()
        self._checked(self._wait(self._send("assign", frame, self._heap.refs[holder], is_element, key, text)))

    def _checked(self, result: dict[str, Any]) -> dict[str, Any]:
        if "error" in result:
            raise InputError(result["error"])
        return result

    def local_names(self, depth: int) -> set[str]:
        selected = {name.removeprefix(SELECTED) for name in self._selected[2]} if self._selected else set()
        frames = [] if selected else self._stacks.stack[depth - 1 : depth]
        return {name for frame in frames for name in frame.variables} | selected

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        if not self._selected or self.is_past or self._selected[1]["depth"] or not self._selected[1]["file"]:
            return super().variables(depth)
        own = {name.removeprefix(SELECTED): code for name, code in self._selected[2].items()}
        return self._in_scope(own, [os.path.abspath(self._selected[1]["file"])])

    def _value_of(self, text: str, depth: int) -> Node | ProgramError:
        """What the copy can tell runs none of the program's code."""
        value = follow_path(ast.parse(text, mode="eval").body, dict(self.variables(depth))) if self.step else None
        return super()._value_of(text, depth) if value is None else value

    def evaluate(self, text: str, depth: int, is_fresh: bool = False) -> Node:
        return super().evaluate(text, depth, is_fresh or (self._is_standing and not self.is_past))

    def _ask(self, text: str, depth: int, calls: bool) -> Node | ProgramError | None:
        if self.is_held:
            number = next(self._numbers)
            self._channel.send(("evaluate", number, text, depth, calls))
        elif self._is_standing:
            number = self._send("evaluate", self._selected and self._selected[0], text)
        else:
            return None
        error: str | None = self._wait(number).get("error") or self._extra["error"]
        self._heap.show_objects()
        return ProgramError(error) if error else self._heap.node(self._extra[""])

    def close(self) -> None:
        self._channel.close()
