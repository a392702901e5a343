"""The SMOL Runtime, which joins the parts of `machine` and `lifting` behind the debugger's interfaces."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.rdf.terms import FALSE, Iri, Node
from semdbg_knowledge.source.errors import InputError, ProgramError, Warn
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.states.runtime import Activation, Expression, Halt, Moment, ReadSet, Site, Write, WriteIndex
from semdbg_knowledge.states.state import State
from semdbg_knowledge.states.traces import Trace
from semdbg_smol.descriptions import Descriptions
from semdbg_smol.lifting.changes import Feeds
from semdbg_smol.lifting.heap_state import HeapState
from semdbg_smol.lifting.modelled import ModelledState
from semdbg_smol.lifting.schema import field_predicates
from semdbg_smol.lifting.simulations import SimulatingState
from semdbg_smol.machine.aside import Aside
from semdbg_smol.machine.evaluation import Evaluator, as_double
from semdbg_smol.machine.executor import Executor
from semdbg_smol.machine.instructions import RETURN, Code
from semdbg_smol.machine.journal import Journal, Position
from semdbg_smol.machine.memory import Frame, Object, Unborn, Unit, new_frame
from semdbg_smol.machine.rules import Rules
from semdbg_smol.machine.simulation import Simulator, port_predicate
from semdbg_smol.machine.world import Select, World
from semdbg_smol.program import Program
from semdbg_smol.runtime.console import ConsoleInput
from semdbg_smol.runtime.history import History, activations
from semdbg_smol.runtime.tracing import Tracer
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.parser import parse_console
from semdbg_smol.types.expressions import type_of_value
from semdbg_smol.types.system import DOUBLE, UNKNOWN
from semdbg_smol.units.mentions import Mentions


class SmolRuntime:
    """The Runtime of a SMOL program, which is also `Running`, `Indexing`, `Tracing` and `Editable`.

    Those protocols say what the public methods promise. The executor takes new steps, the journal moves through old
    ones, and `state` shows the result as a graph. Whoever makes a Machine must set `select`, which answers the
    program's own queries.
    """

    select: Select

    def __init__(
        self,
        program: Program,
        descriptions: Descriptions,
        settings: Settings,
        budget: Budget,
        warn: Warn,
    ) -> None:
        self.output: Callable[[str], None] = lambda text: print(text, end="")
        self.queries_run = 0
        self.code = Code(program)
        entry = self.code.entry_class()
        entry.number = 0
        self.heap: list[Object] = [entry]
        self._settings = settings
        self._kept_steps = settings.history_steps()
        self._failure: ProgramError | None = None
        self._excursions = 0
        predicates, mentions = field_predicates(program), Mentions(program)
        self._simulator = Simulator(mentions, predicates, budget, warn, self._permit_unit_call)
        world = World(
            self.code,
            self.heap,
            descriptions,
            settings.max_frames,
            lambda text: self.output(text),
            self._select,
            warn,
            self._simulator,
        )
        self._executor = Executor(world, observed=False, records=bool(self._kept_steps))
        main = new_frame(self.code.frames[program.main], entry)
        self._executor.position = main.entry, main
        self._journal = self._executor.journal
        self._feeds = Feeds(self._executor, predicates)
        self._aside = Aside(world, budget, self._feeds.touch)
        rules = Rules(world, self._aside, self._select, predicates, settings.max_rule_steps)
        has_units = bool(mentions.commands)
        state_class = SimulatingState if has_units else HeapState
        self._heap_state = state_class(self.code, self._executor, self._feeds, rules)
        modelled = ModelledState(self._heap_state, world, rules) if descriptions.is_used else None
        self.state: State = modelled or self._heap_state
        # A description turns a field into other properties, and a query can change what is garbage.
        if not modelled and not program.has_queries:
            self._executor.plain_fields = field_predicates(program)
        self._history = History(self.code, self._journal, predicates, modelled, has_units)
        self._tracer = Tracer(self.code, self._journal, self.heap)

    def _select(self, source: Source, notation: str, bindings: Mapping[str, Node]) -> Answer:
        self.queries_run += 1
        self._aside.before_query()
        return self.select(source, notation, bindings)

    def _permit_unit_call(self, place: Place) -> None:
        if not self._aside.may_move_units:
            raise ProgramError("a rule or a watch cannot start or move a simulation unit, which cannot go back", place)
        if self._aside.is_running:  # what the user has typed will become a step, in place of any undone ones
            self._simulator.refuse_new_past(self._journal)

    @cached_property
    def sites(self) -> Sequence[Site]:
        targets = {
            index for instruction in self.code.instructions for index in (instruction.next, instruction.otherwise)
        }
        return [
            Site(
                instruction.index,
                instruction.place,
                instruction.frame.method.title,
                is_entry=instruction.index == instruction.frame.entry,
                is_return=isinstance(instruction.statement, tree.Return),
                is_breakpoint=isinstance(instruction.statement, tree.Breakpoint),
                can_run=instruction.index in targets or instruction.index == instruction.frame.entry,
            )
            for instruction in self.code.instructions[: self.code.size]
        ]

    @property
    def step(self) -> int:
        return self._journal.step

    @property
    def source(self) -> Source:
        return self.code.program.source

    @property
    def history_advice(self) -> str:
        return "keep more of it with --max-history"

    @property
    def first_step(self) -> int:
        return self._journal.first_step

    @property
    def last_step(self) -> int:
        return self._journal.last_step

    @property
    def site(self) -> Site:
        return self.sites[self._executor.pc]

    @property
    def depth(self) -> int:
        return self._executor.frame.depth

    @property
    def finished(self) -> bool:
        return self._executor.is_at_end

    @property
    def failure(self) -> ProgramError | None:
        return None if self._journal.undone else self._failure

    @property
    def is_steady(self) -> bool:
        return not self._excursions and not self._aside.is_running

    @contextmanager
    def unsteady(self) -> Iterator[None]:
        self._excursions += 1
        try:
            yield
        finally:
            self._excursions -= 1

    @property
    def has_just_entered(self) -> bool:
        if self.step == self.first_step:
            return self.site.is_entry
        return self._journal.record(self.step)[1] is self._executor.frame.parent

    def frames(self) -> Iterator[Activation]:
        return activations(self.code, *self._executor.position)

    def frame_at(self, depth: int) -> Frame:
        return self._executor.frame if depth == self.depth else self._heap_state.stack()[depth - 1]

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        return self.frame_at(depth).variables()

    def breaks_here(self) -> bool:
        statement = self.code.instructions[self._executor.pc].statement
        if not isinstance(statement, tree.Breakpoint):
            return False
        try:
            condition = statement.condition
            return condition is None or Evaluator(self._executor.frame).value(condition) is not FALSE
        except ProgramError:
            return True

    def has_returned(self, methods: Collection[str]) -> bool:
        if methods:
            return self.returned_from() in methods
        return self.depth == 1 and (self.finished or self.returned_from() is not None)

    def returned_from(self) -> str | None:
        if self.step == self.first_step:
            return None
        index, frame, is_edit = self._journal.record(self.step)
        return frame.method.title if self.code.slots[index] is RETURN and not is_edit else None

    def advance(self, steps: int, halt: Halt) -> None:
        journal, kept = self._journal, self._kept_steps
        if journal.undone:
            self.replay(steps, halt)
        elif not self._executor.is_at_end and not self._failure:
            try:
                self._executor.run(steps, halt)
            except ProgramError as error:
                self._failure = error
            # Trimming moves the whole log, so it waits until a tenth more has gathered.
            if len(journal.control) // 3 > kept + kept // 10 or not kept:
                journal.trim(kept)
            if not kept and not self.code.program.has_queries:
                self._feeds.touch_all()

    def replay(self, steps: int, halt: Halt) -> None:
        self._executor.position = self._journal.redo(steps, halt)

    def retreat(self, steps: int, halt: Halt) -> None:
        self._executor.position = self._journal.undo(self._executor.position, steps, halt)

    def moment(self, step: int) -> Moment | None:
        return self._history.moment(step)

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
        with self.unsteady():
            yield from self._history.rewind(read_set)

    def writes(
        self,
        since: int,
        subjects: Collection[Node] | None = None,
        values: Collection[Node] = (),
        predicates: Collection[Iri] | None = None,
    ) -> list[Write]:
        return list(self._history.writes(since, subjects, values))[::-1]

    def write_index(self, since: int, subjects: Collection[Node]) -> WriteIndex | None:
        return self._history.write_index(since, subjects)

    def last_write(self, subject: Node, predicate: Iri) -> Write | None:
        predicate = port_predicate(predicate.local) if isinstance(subject, Unit) else predicate
        writes = self._history.writes(self.first_step + 1, {subject}, ())
        return next((write for write in writes if write.predicate is predicate), None)

    def trace(self, since: int, until: int) -> Trace:
        return self._tracer.trace(since, until, self._executor.position)

    def parse(self, source: Source) -> ConsoleInput:
        return ConsoleInput(self, parse_console(source, self._settings.max_nesting, self.code.program.is_typed))

    def assign(self, holder: Node | int, name: str, value: Expression, depth: int) -> Node:
        target = self.frame_at(holder) if isinstance(holder, int) else holder
        names: Mapping[str, str] = {}
        if isinstance(target, Frame):
            names = target.slots
        elif isinstance(target, Object):
            names = target.attributes
        if name not in names:
            raise InputError(f"{name} cannot be set{did_you_mean(name, names)}")
        step = self.step
        node = value.evaluate(depth, effects=True)
        if node is None:
            raise InputError("a value is needed here, not a statement")
        place = self.site.place
        self._simulator.refuse_new_past(self._journal)
        if isinstance(target, Unit):
            updates = self._simulator.write(target, name, node, place)
        else:
            updates = {names[name]: as_double(node, place) if self._holds_doubles(target, name) else node}
        if self.step == step:  # otherwise evaluating the value was an edit, which has dropped the future already
            self._drop_future(len(self.heap))
        for attribute, new in updates.items():
            self._journal.note_write(target, attribute, getattr(target, attribute))
            setattr(target, attribute, new)
        self._note_edit()
        return updates[names[name]]

    def _holds_doubles(self, holder: Frame | Node, name: str) -> bool:
        """Whether a variable or a field is a Double. For a field of a generic class, only its value can tell."""
        if not self.code.program.is_typed:
            return False
        checker = self.code.checker
        if isinstance(holder, Frame):
            return checker.body(holder.method).variables.get(name) == DOUBLE
        assert isinstance(holder, Object) and holder.cls
        declared = checker.types.field(checker.types.raw(holder.cls), name)
        return (type_of_value(getattr(holder, holder.attributes[name])) if declared == UNKNOWN else declared) == DOUBLE

    @contextmanager
    def run_aside(self, start: Position, keep: bool) -> Iterator[None]:
        """Runs the user's code. If it is kept and has changed anything, that becomes one step of the run."""
        frame, old_heap_size = start[1], len(self.heap)
        before = {slot: getattr(frame, slot) for slot in frame.slots.values()}
        most_steps = None if keep else self._settings.max_rule_steps
        output = self.output if keep else lambda text: None
        calls = self._simulator.calls

        def keep_writes(log: Journal) -> None:
            changed = {slot: old for slot, old in before.items() if getattr(frame, slot) != old}
            if changed or log.heap:
                self._simulator.refuse_new_past(self._journal)
                self._take_over(log, frame, changed, old_heap_size)

        def on_failure(log: Journal) -> None:
            if self._simulator.calls != calls:  # a unit cannot go back, so what was done so far must stay
                keep_writes(log)

        with self._aside.run(start, most_steps, self._select, getattr, output, on_failure if keep else None) as log:
            yield
            if keep:
                keep_writes(log)

    def _take_over(self, log: Journal, frame: Frame, variables: Mapping[str, object], old_heap_size: int) -> None:
        """Moves the writes of the user's code from its `log` to the program's journal, as one step.

        `variables` has the old value of each slot of the frame that changed. Emptying the log keeps the writes from
        being undone.
        """
        self._drop_future(old_heap_size)
        for index in range(0, len(log.heap), 4):
            self._journal.note_write(*log.heap[index + 1 : index + 4])
        logged = {log.heap[index + 2] for index in range(0, len(log.heap), 4) if log.heap[index + 1] is frame}
        for slot, old in variables.items():
            if slot not in logged:  # `destroy` logs the variables that it clears
                self._journal.note_write(frame, slot, old)
        log.control.clear()
        log.heap.clear()
        self._note_edit()

    def _drop_future(self, old_heap_size: int) -> None:
        """Forgets the undone steps, and the objects that they would create.

        The objects from `old_heap_size` on are those that the user's code has just made. They move down, and take over
        the numbers that become free.
        """
        self._journal.drop_future()
        alive = old_heap_size
        while isinstance(self.heap[alive - 1], Unborn):
            alive -= 1
        del self.heap[alive:old_heap_size]
        for number in range(alive, len(self.heap)):
            self.heap[number].number = number

    def _note_edit(self) -> None:
        self._journal.note_edit(self._executor.position)
        self._feeds.cuts += 1
        self._failure = None
