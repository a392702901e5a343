"""A Python program as a Runtime, made of the sights that its probe sends. Subclasses say how it is run."""

from __future__ import annotations

import ast
import queue
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from semdbg_knowledge.budget import Budget
from semdbg_knowledge.errors import InputError, LimitError, ProgramError, SemdbgError, UnknownPastError
from semdbg_knowledge.places import Source
from semdbg_knowledge.rdf.namespaces import LOCAL
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.runtime import Activation, Expression, Halt, Interest, Moment, Site, Write
from semdbg_knowledge.settings import Settings
from semdbg_pyheap.channel import Channel
from semdbg_pyheap.heap import Heap, Outline
from semdbg_pyheap.history import History, Position, cell_writes
from semdbg_pyheap.sites import Sites
from semdbg_pyheap.sources import TOP_LEVEL
from semdbg_pyheap.state import PythonState
from semdbg_pyheap.things import Thing

Sight = Mapping[str, Any]
_PATIENCE = 0.05


class PythonRuntime:
    """The program itself never goes back. Only the copy of its heap does, over the steps that were recorded."""

    history_advice = "Python is recorded only under break-when, --at always and --at on-return"
    queries_run = 0

    def __init__(self, sites: Sites, settings: Settings, budget: Budget, channel: Channel) -> None:
        self.output: Callable[[str], None] = lambda text: None
        self.files = sites
        self.channel = channel
        self.heap = Heap(sites.names, settings.max_objects, sites.locate)
        self.history = History(self.heap, settings.max_history)
        self.state = PythonState(self.heap, self.catch_up)
        self.source = sites.main.source
        self.sites: Sequence[Site] = sites.all
        self.is_steady = True
        self._budget = budget
        self._failure: ProgramError | None = None
        self.interruption: SemdbgError | None = None  # what the user did while the last reply was awaited
        self._lost: SemdbgError | None = None

    @property
    def step(self) -> int:
        return self.history.present.step

    @property
    def first_step(self) -> int:
        return self.history.first.step

    @property
    def last_step(self) -> int:
        return self.history.last.step

    @property
    def site(self) -> Site:
        present = self.history.present
        if not present.stack:
            return Site(-1, self.files.main.line_place(1), TOP_LEVEL)
        return self.files.site(present.stack[0 if present.event == "end" else -1], present.event)

    @property
    def depth(self) -> int:
        return max(1, len(self.history.present.stack))

    @property
    def finished(self) -> bool:
        return self.history.present.event == "end"

    @property
    def failure(self) -> ProgramError | None:
        return self._failure if self.step == self.last_step else None

    @property
    def has_just_entered(self) -> bool:
        return self.history.present.is_entry

    @contextmanager
    def unsteady(self) -> Iterator[None]:
        was_steady, self.is_steady = self.is_steady, False
        try:
            yield
        finally:
            self.is_steady = was_steady

    def frames(self) -> Iterator[Activation]:
        stack = self.history.present.stack
        return self._activations(stack) if stack else iter([Activation(1, TOP_LEVEL, self.site.place)])

    def _activations(self, stack: Sequence[Outline]) -> Iterator[Activation]:
        for depth, outline in reversed(list(enumerate(stack, 1))):
            yield Activation(depth, self.files.function(outline), self.files.place(outline))

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        """The frame's own, then the globals of its module."""
        self.catch_up()
        found = _variables(self.heap.frames[depth - 1 : depth])
        found |= {"this": found["self"]} if "self" in found else {}
        return list((found | {name: node for name, node in self.globals(depth).items() if name not in found}).items())

    def globals(self, depth: int) -> dict[str, Node]:
        modules = self.heap.modules
        return _variables(modules[name] for name in self.heap.homes[depth - 1 : depth] if name in modules)

    def breaks_here(self) -> bool:
        return self.history.present.event == "breakpoint"

    def has_returned(self, methods: Collection[str]) -> bool:
        present = self.history.present
        if methods:
            return any(self.files.function(outline) in methods for outline in present.returned)
        return present.is_back_in_main or self.finished

    def advance(self, steps: int, halt: Halt) -> None:
        if self.step == self.last_step:
            self.run(steps, halt)
        else:
            self._replay(self.history.redo, min(steps, self.last_step - self.step), halt)

    def retreat(self, steps: int, halt: Halt) -> None:
        self._replay(self.history.undo, min(steps, self.step - self.first_step), halt)

    def _replay(self, move: Callable[[], None], steps: int, halt: Halt) -> None:
        """Any halt is at the very next step: to stop too often does no harm."""
        for _ in range(steps if halt == Halt() else min(steps, 1)):
            move()

    def run(self, steps: int, halt: Halt) -> None:
        raise InputError("here, only the editor can move a Python program")

    def moment(self, step: int) -> Moment | None:
        position = self.history.at(step)
        if position is None or step == self.first_step or not position.cause:
            return None
        return Moment(step, self.files.place(position.cause[-1]), lambda: self._activations(position.cause))

    def rewind(self, interest: Interest) -> Generator[int, None, None]:
        step = self.step
        with self.unsteady():
            try:
                while self.step > self.first_step:
                    undone = self.history.present
                    self.history.undo()
                    if undone.writes:
                        yield undone.step
            finally:
                while self.step < step:
                    self.history.redo()

    def writes(
        self, since: int, subjects: Collection[Node] | None = None, values: Collection[Node] = ()
    ) -> list[Write]:
        self.catch_up()
        return [
            Write(position.step, self.files.place(position.cause[-1]), thing, *write)
            for position in self.history.since(since)
            for thing, old, new in (position.writes if position.cause else ())
            for write in (cell_writes(old, new) if values or subjects is None or thing in subjects else ())
            if subjects is None or thing in subjects or write[1] in values or write[2] in values
        ]

    def last_write(self, subject: Node, predicate: Iri) -> Write | None:
        writes = self.writes(self.first_step + 1, {subject})
        return next((write for write in reversed(writes) if write.predicate is predicate), None)

    def parse(self, source: Source) -> Expression:
        text = source.text.strip()
        try:
            with warnings.catch_warnings(action="ignore"):
                ast.parse(text, mode="eval")
        except SyntaxError as error:
            raise InputError(error.msg, source.at(error.lineno or 1, error.offset or 1)) from None
        except (ValueError, RecursionError, MemoryError):
            raise InputError("this is not a Python expression", source.place(0)) from None
        return _Expression(self, text)

    def assign(self, holder: Node | int, name: str, value: Expression, depth: int) -> Node:
        raise InputError("semdbg does not change a Python program's state")

    def see(self, position: Position, sight: Sight, follows: bool) -> None:
        self.history.append(position, follows)
        if "lift" in sight:
            self.history.note(self.heap.take_in(sight["lift"]))

    def catch_up(self) -> None:
        if not self.history.last.is_lifted:
            self.history.note(self.heap.take_in(self.ask("lift")))

    def evaluate(self, text: str, depth: int) -> Node:
        present = self.history.present
        if (text, depth) not in present.values:
            if present is not self.history.last:
                raise UnknownPastError(f"{text} has no known value at step {present.step}, which is past")
            reply = self.ask("evaluate", text, depth) if present.step else "the program has not started"
            if not isinstance(reply, str):
                self.history.note(self.heap.take_in(reply))
            present.values[text, depth] = ProgramError(reply) if isinstance(reply, str) else self.heap.extra[""]
        value = present.values[text, depth]
        if isinstance(value, ProgramError):
            raise value
        return value

    def ask(self, *request: Any) -> Any:
        if self._lost:
            raise self._lost
        self.channel.send(*request)
        return self.reply()

    def reply(self) -> Any:
        """The probe cannot be interrupted. A pause waits for it; after a time-out, the program is given up."""
        interruption = None
        while True:
            try:
                message = self.channel.arrived.get(timeout=_PATIENCE)
                break
            except queue.Empty:
                if self.has_died():
                    self.channel.arrived.put(None)
            try:
                self._budget.check()
            except LimitError as error:
                self._lost = error
                self.close()
                raise
            except SemdbgError as error:
                interruption = error
        if message is None:
            self._lost = self._failure = ProgramError(self.last_rites())
            raise self._lost
        self.interruption = interruption
        return message

    def has_died(self) -> bool:
        return False

    def last_rites(self) -> str:
        return "the program's process has ended"

    def close(self) -> None:
        self.channel.close()


def _variables(scopes: Iterable[Thing]) -> dict[str, Node]:
    return {name.local: node for scope in scopes for name, node in scope.content.fields.items() if name in LOCAL}


@dataclass
class _Expression:
    runtime: PythonRuntime
    text: str

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        if effects:
            self.runtime.history.last.values.clear()
        return self.runtime.evaluate(self.text, depth)
