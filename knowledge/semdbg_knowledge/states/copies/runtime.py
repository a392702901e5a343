"""What all runtimes with a copied heap do alike: go back and forth in its history."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from typing import Protocol

from semdbg_knowledge.rdf.namespaces import LOCAL
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import ProgramError, UnknownPastError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.copies.history import History, Outline, cell_writes
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_knowledge.states.excursions import Excursions
from semdbg_knowledge.states.runtime import Activation, Halt, Moment, ReadSet, Write


class Locator(Protocol):
    def place(self, outline: Outline) -> Place: ...

    def function(self, outline: Outline) -> str: ...


class CopyingRuntime(Excursions, ABC):
    """The program itself never goes back. Only the copy of its heap does, over the steps that were recorded."""

    queries_run = 0

    def __init__(self, files: Locator, history: History) -> None:
        self.output: Callable[[str], None] = lambda text: None
        self.files = files
        self.history = history
        self._failure: ProgramError | None = None

    @abstractmethod
    def catch_up(self) -> None:
        """Copies the heap, if the program has run on since the last time."""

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

    def _activations(self, stack: Sequence[Outline]) -> Iterator[Activation]:
        for depth, outline in reversed(list(enumerate(stack, 1))):
            yield Activation(depth, self.files.function(outline), self.files.place(outline))

    def has_returned(self, methods: Collection[str]) -> bool:
        present = self.history.present
        if methods:
            return any(self.files.function(outline) in methods for outline in present.returned)
        return present.is_back_in_main or self.finished

    def replay(self, steps: int, halt: Halt) -> None:
        self._replay(self.history.redo, min(steps, self.last_step - self.step), halt)

    def retreat(self, steps: int, halt: Halt) -> None:
        self._replay(self.history.undo, min(steps, self.step - self.first_step), halt)

    def _replay(self, move: Callable[[], None], steps: int, halt: Halt) -> None:
        """Any halt is at the very next step: to stop too often does no harm."""
        for _ in range(min(steps, 1) if halt.sites or halt.stop_depth or halt.on_write or halt.records else steps):
            move()

    def moment(self, step: int) -> Moment | None:
        position = self.history.at(step)
        if position is None or step == self.first_step or not position.cause:
            return None
        return Moment(step, self.files.place(position.cause[-1]), lambda: self._activations(position.cause))

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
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
        self,
        since: int,
        subjects: Collection[Node] | None = None,
        values: Collection[Node] = (),
        predicates: Collection[Iri] | None = None,
    ) -> list[Write]:
        self.catch_up()
        return [
            Write(position.step, self.files.place(position.cause[-1]), heap_node, *write)
            for position in self.history.since(since)
            for heap_node, old, new in (position.writes if position.cause else ())
            for write in (cell_writes(old, new) if values or subjects is None or heap_node in subjects else ())
            if subjects is None or heap_node in subjects or write[1] in values or write[2] in values
        ]

    def last_write(self, subject: Node, predicate: Iri) -> Write | None:
        writes = self.writes(self.first_step + 1, {subject})
        return next((write for write in reversed(writes) if write.predicate is predicate), None)

    def value(self, text: str, depth: int, evaluate: Callable[[], Node]) -> Node:
        """An expression has a value at a past step only if it was evaluated there."""
        present = self.history.present
        if (text, depth) not in present.values:
            if present is not self.history.last:
                raise UnknownPastError(f"{text} has no known value at step {present.step}, which is past")
            try:
                present.values[text, depth] = evaluate()
            except ProgramError as error:
                present.values[text, depth] = error
        value = present.values[text, depth]
        if isinstance(value, ProgramError):
            raise value
        return value


def variables_of(scopes: Iterable[HeapNode]) -> dict[str, Node]:
    return {name.local: node for scope in scopes for name, node in scope.content.fields.items() if name in LOCAL}
