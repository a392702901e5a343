"""A Python process that semdbg records, as a Runtime."""

from __future__ import annotations

import ast
import marshal
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import PYTHON_HISTORY, Settings
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Diagnostic, ProgramError, UnknownPastError, Warn
from semdbg_knowledge.source.places import Source, display_name
from semdbg_knowledge.states.copies.nodes import Entry
from semdbg_knowledge.states.excursions import Excursions
from semdbg_knowledge.states.runtime import (
    Activation,
    Expression,
    Halt,
    Milestone,
    Moment,
    Outcome,
    ReadSet,
    Site,
    Write,
)
from semdbg_knowledge.states.traces import Trace
from semdbg_pyheap.names import predicate_of
from semdbg_pyheap.probe.libraries import file_identity, is_same_file
from semdbg_pyheap.probe.log_format import (
    BREAKPOINT_STEP,
    COMPUTED,
    EDIT,
    END_STEP,
    ERROR_STEP,
    FIELD,
    FIRST_SITE,
    SPLICE,
    UNFOLLOWED,
    UNRECORDED,
    Code,
)
from semdbg_pyheap.probe.wire import Chunk, Orders
from semdbg_pyheap.replay.attributes import Attributes
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.cursor import Cursor, OpenChunk, Stops
from semdbg_pyheap.replay.elements import last_change
from semdbg_pyheap.replay.milestones import Milestones
from semdbg_pyheap.replay.operations import Operations
from semdbg_pyheap.replay.paths import follow_path
from semdbg_pyheap.replay.rewinding import Rewinder
from semdbg_pyheap.replay.stacks import Triggers
from semdbg_pyheap.replay.state import RecordedState
from semdbg_pyheap.replay.suite_names import see_test_classes
from semdbg_pyheap.replay.tape import MOST_BYTES, Tape
from semdbg_pyheap.replay.tracing import Tracer
from semdbg_pyheap.replay.writes import Writes, activations
from semdbg_pyheap.sites import BREAKPOINT, Sites
from semdbg_pyheap.sources import MOST_FILES, TOP_LEVEL, expression_text

_MOST_VALUES = 200_000  # of expressions, kept for the steps at which they were evaluated
_IN_STEP = 500  # checks for which the program waits, so that a short run ends exactly at its violation
NO_STOPS = Stops()
_TOO_MANY_FILES = (
    f"the search for your code stopped at {MOST_FILES:,} files or folders, "
    "so names in other files are known only once the program has imported them"
)


class RecordedRuntime(Excursions, ABC):
    """One process runs ahead, and a cursor follows its log. Only the cursor ever goes back.

    The process is moved by semdbg (`driven.py`) or by an editor (`editor.py`).
    """

    queries_run = 0

    def __init__(self, files: Sites, has_barriers: bool, settings: Settings, budget: Budget, warn: Warn) -> None:
        self.files = files
        self.output: Callable[[str], None] = lambda text: None
        self.source: Source = files.main.source
        self.sites: Sequence[Site] = files.all
        self._has_barriers = has_barriers
        self._most = settings.history_steps(PYTHON_HISTORY) if self._has_barriers else 0
        self._is_off, self._budget, self._warn = settings.no_record, budget, warn
        self._milestones = Milestones()
        self._earliest = 0  # see `history_from`
        self._code, self._tape = CodeMap(self.files), Tape(is_kept=self._most > 0)
        self._cursor = Cursor(self._tape, self._code, settings.max_objects)
        self._cursor.on_gap = self._on_gap
        self._heap, self._stacks = self._cursor.heap, self._cursor.stacks
        self._writes = Writes(self._cursor, self._tape, self._code)
        self._tracer = Tracer(self._cursor, self._tape, self._code, budget)
        self._operations = Operations(self._cursor, self._tape, self._code)
        self._attributes = Attributes(self._heap, self._cursor.records, files)
        self.state = RecordedState(self._heap)
        self._furthest = 0  # the latest step that the cursor has been at
        self._end: int | None = None
        self._failure: ProgramError | None = None
        self._stops: tuple[Halt | None, int, Stops] = (None, 0, NO_STOPS)
        self._breakpoints: set[int] = set()  # the steps at which the program has stopped in `breakpoint()`
        self._is_unread = False  # the cursor has come here without reading the control list
        self._has_warned = False
        self._goes = 0
        self._computes = bool(settings.compute)  # getters run only where the program stands
        self._values: dict[tuple[int, str, int], Node | ProgramError] = {}
        if files.is_cut:
            warn(Diagnostic(_TOO_MANY_FILES))

    # Where the program stands

    @property
    def step(self) -> int:
        return self._cursor.step

    @property
    def first_step(self) -> int:
        return max(self._tape.stretches[0].base, self._furthest - self._most, self._earliest)

    @property
    def last_step(self) -> int:
        return self._tape.last.end

    @property
    def history_advice(self) -> str:
        if self._is_off:
            return "--no-record keeps none"
        if self.first_step > self._furthest - self._most:
            return f"history is limited to {MOST_BYTES >> 30} GB"
        return "raise --max-history to keep more"

    @property
    def depth(self) -> int:
        return max(1, len(self._stacks.stack))

    @property
    def finished(self) -> bool:
        return self._cursor.step == self._end and not self._failure

    @property
    def failure(self) -> ProgramError | None:
        return self._failure if self._cursor.step == self._end else None

    @property
    def site(self) -> Site:
        stack = self._stacks.stack
        if not stack:
            return Site(-1, (self.failure and self.failure.place) or self.files.main.line_place(1), TOP_LEVEL)
        frame, code, is_return = stack[0 if self.finished else -1], self._code, self._stacks.is_returning
        if is_return:
            index = self.files.index_of(*code.first_line(frame.function), is_return=True)
        else:
            index = self.files.index_of(*code.lines[frame.site]) if self._cursor.last_step_kind() >= FIRST_SITE else -1
        return Site(index, code.place(frame.site), code.functions[frame.function].name, is_return=is_return)

    @property
    def has_just_entered(self) -> bool:
        self._read_last_step()
        return self._stacks.is_entry

    def _read_last_step(self) -> None:
        if self._is_unread:
            self._is_unread = False
            self._cursor.read_last_step()

    def frames(self) -> Iterator[Activation]:
        return iter(activations(self._code, self._stacks.stack) or [Activation(1, TOP_LEVEL, self.site.place)])

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        """The frame's own, then the globals of its module. At the end, the top level's globals count in any frame."""
        frames = self._stacks.stack[depth - 1 : depth]
        homes = [self._code.lines[frame.function][0] for frame in frames]
        homes += [self._code.lines[frame.function][0] for frame in self._stacks.stack[:1] if self.finished]
        return self._in_scope({name: code for frame in frames for name, code in frame.variables.items()}, homes)

    def _in_scope(self, found: dict[str, Code], homes: list[str]) -> Sequence[tuple[str, Node]]:
        """These variables, and the globals of these files."""
        self._heap.show_objects()
        found |= {"this": found["self"]} if "self" in found else {}
        for home in homes:
            for module in reversed(self._cursor.records.modules.values()):
                if is_same_file(module.items[0], home):
                    found |= {name: code for name, code in module.fields.items() if name not in found}
        return [(name, self._heap.node(code)) for name, code in found.items()]

    def breaks_here(self) -> bool:
        cursor = self._cursor
        if self._is_unread:
            return cursor.step in self._breakpoints
        return cursor.last_step_kind() == BREAKPOINT_STEP

    def has_returned(self, methods: Collection[str]) -> bool:
        stacks = self._stacks
        if methods:
            return (
                stacks.is_returning
                and bool(stacks.stack)
                and self._code.functions[stacks.stack[-1].function].name in methods
            )
        self._read_last_step()
        return stacks.is_back_in_main or self.finished

    @property
    def is_leaving_call(self) -> bool:
        return self._stacks.is_leaving_call

    @property
    def is_back_in_wrapped(self) -> bool:
        stacks = self._stacks
        return stacks.is_returning and not self._computes and stacks.returns_to_wrapped(self._operations.wraps)

    @property
    def has_threads(self) -> bool:
        return len(self._stacks.threads) > 1

    def is_unfinished(self, step: int, only_others: bool = False) -> bool:
        return self.has_threads and self._operations.is_unfinished(step, only_others)

    def find_file(self, name: str) -> None:
        self.files.find_file(name)

    def find_method(self, name: str) -> None:
        self.files.find_method(name)

    # Tests and tasks

    @property
    def milestone(self) -> Milestone | None:
        return self._milestones.at.get(self._cursor.step)

    @property
    def test(self) -> str | None:
        return self._milestones.test_at(self.step)

    @property
    def has_tests(self) -> bool:
        return self._milestones.has_tests

    @property
    def outcomes(self) -> Mapping[str, Outcome]:
        return self._milestones.outcomes

    @contextmanager
    def history_from(self, step: int) -> Iterator[None]:
        earlier, self._earliest = self._earliest, step
        try:
            yield
        finally:
            self._earliest = earlier

    # Moving

    def _may_lag(self) -> bool:
        return self._has_barriers and self._goes > _IN_STEP and not self._computes

    def _orders(self, steps: int, halt: Halt) -> Orders:
        keys = [(self.files.keys[index], self.sites[index].is_return) for index in halt.sites - {BREAKPOINT}]
        is_checked = halt.on_write or halt.in_main
        self._goes += 1
        may_lag = halt.may_lag and self._may_lag()
        must_stop = is_checked and not may_lag
        return Orders(
            goal=max(self.step + steps, 0 if must_stop else halt.horizon),
            lines={(file_identity(path), line) for (path, line), is_return in keys if not is_return},
            returns={(file_identity(path), line) for (path, line), is_return in keys if is_return},
            breakpoint=BREAKPOINT in halt.sites,
            depth=halt.depth,
            on_write=halt.on_write and must_stop,
            in_main=halt.in_main and must_stop,
            notes_calls=halt.in_main or not halt.may_lag,
            is_checked=is_checked,
            milestones=set(halt.milestones),
        )

    def _take(self, chunks: Iterable[Chunk]) -> None:
        """Puts chunks on the tape."""
        for chunk in chunks:
            self._learn(chunk)
            self._tape.append(chunk["count"], chunk["control"], chunk["heap"], chunk["keyframe"])
            if chunk["milestone"]:
                kind, name, error = chunk["milestone"]
                self._milestones.add(
                    self.last_step, Milestone(kind, name, self._error(chunk, error) if error else None)
                )
            if chunk["last_step"] == BREAKPOINT_STEP:
                self._breakpoints.add(self.last_step)
            elif chunk["last_step"] in (END_STEP, ERROR_STEP):
                self._end = self.last_step
                self._end_with(chunk)

    def _learn(self, chunk: Chunk) -> None:
        """Takes in all that a chunk says beside its steps."""
        records, heap = self._cursor.records, self._heap
        for tables in chunk["files"]:
            self._code.add(tables)
        for row in chunk["classes"]:
            records.add_class(row)
            heap.renew_class(row["number"])
        for path, reason in chunk["warnings"]:
            self._warn(Diagnostic(f"{display_name(Path(path))} runs without being recorded, as {reason}"))
        for note in chunk["notes"]:
            self._warn(Diagnostic(note))
        for event in chunk["events"]:
            self._milestones.add_event(*event)
        records.last_call = list(chunk["last_call"][2].values()) if chunk["last_call"] else []
        heap.main = chunk["main"]
        heap.note_cut(chunk["is_cut"], "probe")
        if chunk["test_classes"]:
            see_test_classes(heap, records.classes, chunk["test_classes"])

    def _end_with(self, chunk: Chunk) -> None:
        """Takes in the chunk with which the process has ended or failed."""
        if chunk["error"] is not None:
            self._failure = self._error(chunk, chunk["error"])

    def _error(self, chunk: Chunk, message: str) -> ProgramError:
        stack = chunk["keyframe"]["stacks"][chunk["keyframe"]["thread"]]
        place = self.files.line_place(*chunk["error_place"]) if chunk["error_place"] else None
        return ProgramError(message, self._code.place(stack[-1][1]) if stack else place)

    def _move(self, goal: int, stops: Stops) -> None:
        cursor = self._cursor
        cursor.forward(goal, stops)
        self._is_unread = stops.is_empty and cursor.offset == cursor.chunk.count and self._has_barriers
        if cursor.step > self._furthest:
            self._furthest = cursor.step
            if len(self._tape.stretches) > 1:
                self._tape.trim(self._furthest - self._most, cursor.step)

    def _stops_for(self, halt: Halt) -> Stops:
        known, size, stops = self._stops
        if halt is not known or size != len(self._code.lines):
            code, sites = self._code, halt.sites - {BREAKPOINT}
            lines = {self.files.keys[index] for index in sites if not self.sites[index].is_return}
            returns = {self.files.keys[index] for index in sites if self.sites[index].is_return}
            numbers = {site for site, line in enumerate(code.lines if lines else ()) if line in lines}
            functions = {
                function for function in (code.functions if returns else ()) if code.first_line(function) in returns
            }
            numbers |= {BREAKPOINT_STEP} if BREAKPOINT in halt.sites else set()
            wraps = self._operations.wraps if halt.in_wrapped else None
            stops = Stops(
                frozenset(numbers), Triggers(tuple(functions), halt.depth, halt.in_main, halt.on_write, wraps)
            )
            self._stops = halt, len(code.lines), stops
        return stops

    def replay(self, steps: int, halt: Halt) -> None:
        self._cursor.on_idle_return = halt.on_idle_return
        self._heap.matters, self.state.is_polled = halt.matters, halt.may_lag and (halt.on_write or halt.in_main)
        self._cursor.passes_idle_returns = halt.is_up_to_date is not None and halt.is_up_to_date()
        goal = min(self._cursor.step + steps, self.last_step)
        self._move(self._milestones.nearest(self._cursor.step, goal, halt.milestones), self._stops_for(halt))

    def retreat(self, steps: int, halt: Halt) -> None:
        if self.step > self.first_step:
            goal = self._milestones.nearest(self.step, max(self.step - steps, self.first_step), halt.milestones)
            self._cursor.backward(goal, self._stops_for(halt))
            self._is_unread = False

    def _on_gap(self, chunk: OpenChunk, position: int) -> None:
        """Says so if states were checked on the way, and some writes to what the watches read had no barrier."""
        entries, records, matters = chunk.heap[0], self._cursor.records, self._heap.matters
        stamp, operation, ref, key, after, details = entries[position : position + 6]
        step = chunk.stretch.base + stamp + 1
        if operation == UNFOLLOWED:
            record, packages = records.records[ref], [key] if key else []
            items = () if record.items is None else records.item_predicates(record.cls)
            names, cls = [*map(predicate_of, record.fields), *items], records.classes[record.cls]["name"]
            what = f"a {cls} was too large to read again after each call, from step {step} on"
        else:
            names, packages = [], details[1]
            for at in range(position - 6 * key, position, 6) if COMPUTED not in packages else ():
                _, written, holder, field = entries[at : at + 4]
                if written <= SPLICE and holder in records.reachability.live:
                    names += [predicate_of(field)] if written == FIELD else records.item_predicates_of(holder)
            what = f"code that is not recorded wrote to the state between steps {after} and {step}"
        if "gap" not in self._heap.caveats and any(matters is None or matters(name) for name in names):
            advice = "".join(f" --record {package}" for package in packages)
            message = f"{what}, so states in between were not checked" + (advice and f"; run again with{advice}")
            if self.state.is_polled:
                self._heap.set_caveat("gap", message)
            elif not self._has_warned:
                self._has_warned = True
                self._warn(Diagnostic(message))

    # History

    def moment(self, step: int) -> Moment | None:
        return self._writes.moment(step) if self.first_step < step <= self.step else None

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
        with self.unsteady():
            yield from Rewinder(self._cursor, self._tape, read_set, self._budget).steps(self.first_step)

    def writes(
        self,
        since: int,
        subjects: Collection[Node] | None = None,
        values: Collection[Node] = (),
        predicates: Collection[Iri] | None = None,
    ) -> list[Write]:
        self._heap.show_objects()
        return list(self._writes.latest_first(max(since, self.first_step + 1), subjects, values, predicates))[::-1]

    def latest_writes(self, most: int) -> list[Write]:
        self._heap.show_objects()
        since = max(self.step, self.first_step + 1)
        return list(islice(self._writes.latest_first(since, None, (), None, most), most))[::-1]

    def last_write(self, subject: Node, predicate: Iri) -> Write | None:
        if type(subject) is Entry:
            return last_change(subject, self.first_step + 1, self._cursor, self._tape, self._writes, self._budget)
        writes = self._writes.latest_first(self.first_step + 1, {subject}, (), {predicate})
        return next((write for write in writes if write.predicate is predicate), None)

    def trace(self, since: int, until: int) -> Trace:
        self._heap.show_objects()
        return self._tracer.trace(max(since, self.first_step), max(until, self.first_step))

    # Expressions

    def find_attribute(self, holder: Node | str, name: str) -> tuple[Node, Iri] | None:
        return self._attributes.find(holder, name)

    def computed_attribute(self, holder: Node, name: str) -> str | None:
        return self._attributes.computed(holder, name)

    def parse(self, source: Source) -> Expression:
        return _Expression(self, expression_text(source))

    def evaluate(self, text: str, depth: int, is_fresh: bool = False) -> Node:
        """An expression has a value at a past step only if it was evaluated there, or is a plain path."""
        key = self.step, text, depth
        if is_fresh or key not in self._values:
            if len(self._values) > _MOST_VALUES:
                del self._values[next(iter(self._values))]
            self._values[key] = self._value_of(text, depth)
        value = self._values[key]
        if isinstance(value, ProgramError):
            raise value
        return value

    def _value_of(self, text: str, depth: int) -> Node | ProgramError:
        if not self.step:
            return ProgramError("the program has not started")
        expression, error = ast.parse(text, mode="eval").body, None
        if self.step == self.last_step:
            reply = self._ask(text, depth, any(isinstance(node, ast.Call) for node in ast.walk(expression)))
            if reply is not None and not isinstance(reply, ProgramError):
                return reply
            error = reply
        value = follow_path(expression, dict(self.variables(depth)), self._attributes.value)
        if value is None and error is None:
            where = f"in this frame at step {self.step}"
            raise UnknownPastError(
                f"{text} has no known value {where}, which is past: only plain paths, and arithmetic on them, have"
            )
        return error if value is None and error else value  # type: ignore[return-value]

    @abstractmethod
    def _ask(self, text: str, depth: int, calls: bool) -> Node | ProgramError | None:
        """Has the program evaluate the text at the last step. None if it cannot be asked now."""

    def _amend(self, chunk: Chunk, is_edit: bool = True) -> None:
        """Takes in a chunk without steps, which changes the present state."""
        self._learn(chunk)
        entries, burials = marshal.loads(chunk["heap"])
        entries += (0, UNRECORDED, None, len(entries) // 6, self.step, (True, (EDIT,))) if entries and is_edit else ()
        self._cursor.amend(entries, burials, chunk["keyframe"])


@dataclass
class _Expression:
    runtime: RecordedRuntime
    text: str

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        return self.runtime.evaluate(self.text, depth, is_fresh=effects)
