"""The interfaces to a debugged program, one for each thing that it may be able to do.

Every `Runtime` is `Paused` somewhere, is `Recorded`, and is `Evaluating`. Some are also `Running`, `Editable` or
`Deriving`; ask with `isinstance`. Step N is the state after N statements.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.states.state import State


@dataclass(frozen=True)
class Site:
    """A statement at which the program can stop."""

    index: int
    place: Place
    method: str
    is_entry: bool = False
    is_return: bool = False
    is_breakpoint: bool = False
    can_run: bool = True


@dataclass(frozen=True)
class Activation:
    """A frame of the stack. The main block has depth 1."""

    depth: int
    method: str
    place: Place


@dataclass(frozen=True)
class Moment:
    """The statement whose execution led to a step, with the stack it ran on, innermost first."""

    step: int
    place: Place
    stack: Callable[[], Iterator[Activation]] = field(compare=False)
    is_edit: bool = False  # the user changed the state while the program stood at that statement


class Write(NamedTuple):
    """A record that a field was set. `old` is None if that happened as the object was created."""

    step: int
    place: Place
    subject: Node
    predicate: Iri
    old: Node | None
    new: Node
    is_edit: bool = False


@dataclass(frozen=True)
class Halt:
    """The conditions that end a run of steps early: these sites, this depth or less, or any write to the heap.

    `records` says that blame may be asked for, which a runtime that keeps no history by itself must know beforehand.
    """

    sites: frozenset[int] = frozenset()
    depth: int = 0
    on_write: bool = False
    records: bool = False


@dataclass
class ReadSet:
    """The part of the heap that a watch has read. A write outside it cannot change the watch's answer."""

    predicates: set[Iri] = field(default_factory=set)
    subjects: set[Node] = field(default_factory=set)  # the nodes whose predicates were read
    values: set[Node] = field(default_factory=set)  # the nodes from which a predicate was followed backwards
    whole: set[Iri] = field(default_factory=set)  # the predicates that were read for all nodes


class Expression(Protocol):
    """Parsed text of the program's own language."""

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        """The value in the frame at that depth; None for a statement. Only with `effects` may it change the state."""


@runtime_checkable
class Deriving(Protocol):
    """A runtime whose objects are derived from others."""

    def derivations(self, node: Node) -> Mapping[str, Sequence[str]]:
        """For each class that the node is of, the lines that say how it comes about."""


class Paused(Protocol):
    """A program as it stands at one step: its state, its place and its stack."""

    output: Callable[[str], None]  # takes what the program prints

    @property
    def state(self) -> State: ...

    @property
    def source(self) -> Source:
        """The file that the program starts in."""

    @property
    def sites(self) -> Sequence[Site]:
        """Every statement at which the program can stop."""

    @property
    def step(self) -> int: ...

    @property
    def site(self) -> Site:
        """The statement that runs next; once finished, the end of the main block."""

    @property
    def depth(self) -> int: ...

    @property
    def finished(self) -> bool: ...

    @property
    def failure(self) -> ProgramError | None:
        """Why the next statement cannot run, once it has been tried."""

    @property
    def queries_run(self) -> int:
        """How often the program has queried its own state. Only a query can make garbage reachable again."""

    @property
    def has_just_entered(self) -> bool:
        """Whether the innermost frame has yet to take its first step."""

    def frames(self) -> Iterator[Activation]:
        """The stack, innermost first."""

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]: ...

    def breaks_here(self) -> bool:
        """Whether the next statement is a breakpoint in the program's text that wants to stop."""

    def has_returned(self, methods: Collection[str]) -> bool:
        """Whether the last step was a return from one of these; given none, a return to the main block, or the end."""


class Recorded(Protocol):
    """A program's history. The steps from `first_step` to `last_step` can be returned to."""

    @property
    def first_step(self) -> int: ...

    @property
    def last_step(self) -> int: ...

    @property
    def history_advice(self) -> str:
        """A sentence that tells the user how to get a longer history."""

    @property
    def is_steady(self) -> bool:
        """False while the state is not the one on show: during a rule, or a walk through history."""

    def unsteady(self) -> AbstractContextManager[None]:
        """Marks an excursion that will come back to the present step."""

    def retreat(self, steps: int, halt: Halt) -> None:
        """Undoes at least one step and at most `steps`, as far as history reaches."""

    def replay(self, steps: int, halt: Halt) -> None:
        """Redoes at least one step and at most `steps`, as far as `last_step`."""

    def moment(self, step: int) -> Moment | None:
        """The statement that led to this step, or None if no recorded statement did."""

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
        """Undoes the writes to the heap, latest first, and yields each step that wrote to the read set, once undone.

        The stack stays as it is. Closing the generator restores the heap.
        """

    def writes(
        self, since: int, subjects: Collection[Node] | None = None, values: Collection[Node] = ()
    ) -> list[Write]:
        """The writes from that step to the present: all, or those to these subjects, or from or to these values."""

    def last_write(self, subject: Node, predicate: Iri) -> Write | None: ...


class Evaluating(Protocol):
    """A program that understands expressions of its own language."""

    def parse(self, source: Source) -> Expression:
        """Raises InputError for text that is not of the program's language."""


class Runtime(Paused, Recorded, Evaluating, Protocol):
    """What every debugged program offers."""


@runtime_checkable
class Running(Protocol):
    """A runtime that semdbg itself moves on. A Python program in an editor is not one: debugpy moves it."""

    def advance(self, steps: int, halt: Halt) -> None:
        """Takes at least one step and at most `steps`, unless the program ends or fails. Known steps are replayed."""


@runtime_checkable
class Editable(Protocol):
    """A runtime whose state the user can change."""

    def assign(self, holder: Node | int, name: str, value: Expression, depth: int) -> Node:
        """Sets a field of an object, or a variable of the frame at a depth. The future is dropped."""
