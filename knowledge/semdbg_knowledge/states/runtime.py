"""The interfaces to a debugged program, one for each thing that it may be able to do.

Every `Runtime` is `Paused` somewhere, is `Recorded`, and is `Evaluating`. Some are also `Running`, `Editable` or
`Deriving`; ask with `isinstance`. Step N is the state after N statements.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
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


class Unrecorded(NamedTuple):
    """Says of a write that code without a write barrier made it, at some time after the step `after`.

    If it `is_placed`, the statement that ran that code is known. Otherwise only the stretch of steps is, and no
    statement may be named. `packages` are the libraries that were called then.
    """

    after: int
    is_placed: bool
    packages: tuple[str, ...] = ()


@dataclass(frozen=True)
class Moment:
    """The statement whose execution led to a step, with the stack it ran on, innermost first."""

    step: int
    place: Place
    stack: Callable[[], Iterator[Activation]] = field(compare=False)
    is_edit: bool = False  # the user changed the state while the program stood at that statement
    thread: str | None = None  # names the thread or task, in a program that has several
    unrecorded: Unrecorded | None = None


class Write(NamedTuple):
    """A record that a field was set. `old` is None if that happened as the object was created."""

    step: int
    place: Place
    subject: Node
    predicate: Iri
    old: Node | None
    new: Node
    is_edit: bool = False
    unrecorded: Unrecorded | None = None

    @property
    def is_placed(self) -> bool:
        """Whether `place` is where the write was made, and not only where it was noticed."""
        return self.unrecorded is None or self.unrecorded.is_placed


TEST_END, TASK_END, TEST_FAILURE = "test", "task", "failure"  # the kinds of milestone


class Milestone(NamedTuple):
    """A step at which a test ends or fails, or a child process ends a task. The variables of that still live there."""

    kind: str
    name: str  # of the test, or of the task's function
    error: ProgramError | None = None  # with which the test or the task has failed

    @property
    def is_task(self) -> bool:
        return self.kind == TASK_END


class Outcome(NamedTuple):
    """What a test runner says of a test: that it has `passed` or `failed`, or was `skipped`."""

    status: str
    error: str | None = None


@dataclass(frozen=True)
class Halt:
    """The conditions that end a run of steps early. A runtime may also halt where none of them holds."""

    sites: frozenset[int] = frozenset()
    depth: int = 0  # at this depth or less
    on_write: bool = False  # next to any write to the heap
    in_main: bool = False  # where control comes back to the main block
    # With `on_write`, only writes to a predicate, or objects of a class, for which this is true.
    matters: Callable[[Node], bool] | None = None
    # Blame may be asked for, which a runtime that keeps no history by itself must know beforehand.
    records: bool = False
    # Nobody will stop the program before this step but for the conditions above, so it may run ahead to there.
    horizon: int = 0
    # It may even run on past `on_write` and `in_main`, as what halts there needs only the recorded state.
    may_lag: bool = False
    milestones: frozenset[str] = frozenset()  # their kinds
    # If this is true as a run of steps begins, `in_main` counts only once something that `matters` has changed.
    is_up_to_date: Callable[[], bool] | None = None
    on_idle_return: Callable[[int], None] | None = None  # gets the step of each return that is passed over for that
    in_wrapped: bool = False  # with `in_main`, also where an `Operating` runtime `is_back_in_wrapped`

    @property
    def stop_depth(self) -> int:
        """The depth to halt at, for a runtime whose main block is the frame at depth 1."""
        return max(self.depth, 1) if self.in_main else self.depth


@dataclass
class ReadSet:
    """The part of the heap that a watch has read. A write outside it cannot change the watch's answer."""

    predicates: set[Iri] = field(default_factory=set)
    subjects: set[Node] = field(default_factory=set)  # the nodes whose predicates were read
    values: set[Node] = field(default_factory=set)  # the nodes from which a predicate was followed backwards
    whole: set[Iri] = field(default_factory=set)  # the predicates that were read for all nodes
    # For some of the `predicates`, the tests that their values were put to. See `outcome_of`.
    tests: dict[Iri, list[Callable[[Node], bool]]] = field(default_factory=dict)
    untested: set[Iri] = field(default_factory=set)  # the predicates whose values were used in any other way

    def outcome_of(self, predicate: Iri) -> Callable[[Node], object] | None:
        """A function that gives all that the watch has learnt from a value of this predicate, or None if there is none.

        A write that replaces a value by one with an equal outcome cannot change the answer, so `rewind` may pass over
        it. The function is good only until the watch is evaluated again.
        """
        tests = self.tests.get(predicate)
        if not tests or predicate in self.untested or predicate in self.whole:
            return None
        return tests[0] if len(tests) == 1 else lambda value: [test(value) for test in tests]


class WriteIndex(NamedTuple):
    """Some writes, sorted by cell. Each has a *position*: a number that is greater for a later write."""

    positions: Mapping[tuple[Node, Iri], Sequence[int]]  # ascending, for each subject and predicate
    write_at: Callable[[int], Write]
    position_of: Callable[[int], int]  # for a step: the writes from there on have this position or a greater one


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
        self,
        since: int,
        subjects: Collection[Node] | None = None,
        values: Collection[Node] = (),
        predicates: Collection[Iri] | None = None,
    ) -> list[Write]:
        """The writes from that step to the present: all, or those to these subjects, or from or to these values.

        Given `predicates`, the writes to others may be left out.
        """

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
class Indexing(Protocol):
    """A runtime that can tell which writes went to which cell, and builds a `Write` only once it is looked at."""

    def write_index(self, since: int, subjects: Collection[Node]) -> WriteIndex | None:
        """What `writes` gives for these subjects, or None to ask that instead. It outlasts any move or edit."""


@runtime_checkable
class Editable(Protocol):
    """A runtime whose state the user can change."""

    def assign(self, holder: Node | int, name: str, value: Expression, depth: int) -> Node:
        """Sets a field of an object, or a variable of the frame at a depth. The future is dropped."""


@runtime_checkable
class Searchable(Protocol):
    """A runtime with so many files that it adds a file's sites only once they are asked for."""

    def find_file(self, name: str) -> None:
        """Adds the sites of the files whose path ends with this name."""

    def find_method(self, name: str) -> None:
        """Adds the sites of the files that may define `add`, or `Node.add`."""


@runtime_checkable
class Auditing(Protocol):
    """A runtime that rations how closely it looks at its program, since that may stop very often."""

    def audit(self) -> None:
        """Looks at the present state as closely as it can, whatever that costs."""


@runtime_checkable
class Lingering(Protocol):
    """A runtime in which a frame is still there at the step of its return, with all that its variables hold."""

    @property
    def is_leaving_call(self) -> bool:
        """Whether the innermost frame goes with the next step, and is not the top level, its `main` or a test."""


@runtime_checkable
class Operating(Protocol):
    """A runtime in which a return to the main block does not settle where the program's operations end."""

    @property
    def is_back_in_wrapped(self) -> bool:
        """Whether a call has just ended that was made by a function to which the main block merely hands over."""

    @property
    def has_threads(self) -> bool: ...

    def is_unfinished(self, step: int, only_others: bool = False) -> bool:
        """Whether the thread that led to this step has been in the middle of an operation ever since.

        With `only_others`, that thread must be another than the present one, and in a call from its main frame.
        """


@runtime_checkable
class Storing(Protocol):
    """A runtime in which an attribute need not be a field of its object: it may be a class's, private, or computed."""

    def find_attribute(self, holder: Node | str, name: str) -> tuple[Node, Iri] | None:
        """The cell that stores it. A string is the name of a class."""

    def computed_attribute(self, holder: Node, name: str) -> str | None:
        """What it is, such as "a property", if only the program's code can give its value."""


@runtime_checkable
class Pausable(Protocol):
    """A runtime whose program runs on by itself, in another process, until it is told to stop."""

    def pause(self) -> None: ...


@runtime_checkable
class Testing(Protocol):
    """A runtime whose program may run tests."""

    @property
    def milestone(self) -> Milestone | None:
        """That of the present step. It is known only if a `Halt` asked for its kind as the program came here."""

    @property
    def test(self) -> str | None:
        """The test that runs at the present step, or else the one that has started this process."""

    @property
    def has_tests(self) -> bool: ...

    @property
    def outcomes(self) -> Mapping[str, Outcome]:
        """Of the tests so far, by name."""

    def history_from(self, step: int) -> AbstractContextManager[None]:
        """Within the block, history starts no earlier than this step."""


@runtime_checkable
class Child(Runtime, Protocol):
    """A process that the program has started. If it is killed, a move raises `ChildGoneError`."""

    is_forked: bool  # it has begun with a copy of its parent's state

    @property
    def name(self) -> str: ...


class ChildGoneError(Exception):
    """A child process has been killed, as a pool's workers often are."""


@runtime_checkable
class Spawning(Protocol):
    """A runtime whose program may start other processes."""

    def watch_children(self, watch: Callable[[Child, Budget], None]) -> None:
        """Has the function called with each child and its budget, and must come before the first move.

        Each call has a thread of its own. But only one thread works at a time, until it has to wait for its process.
        """

    def wait_for_children(self) -> None:
        """If the program has ended, lets it shut down, and its children come to their end."""

    def kill_children(self) -> None:
        """If any children are left, ends them and the program."""

    def child_warnings(self) -> Iterable[Diagnostic]:
        """Says how many children were not watched, or not to their end."""
