"""The Runtime through which the debugger steps, inspects and changes a concept program."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from semdbg_concept.computing.expressions import compiled
from semdbg_concept.computing.members import store
from semdbg_concept.computing.scopes import Scope, Space
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.computing.values import Value
from semdbg_concept.debugging.lifting import Lifter
from semdbg_concept.debugging.names import Names
from semdbg_concept.debugging.sites import Sites
from semdbg_concept.debugging.stepping import Frame, Stepper
from semdbg_concept.debugging.walker import HeapWalker, Members, aside, facts_in
from semdbg_concept.inference.provenance import derivation
from semdbg_concept.machine import Machine
from semdbg_concept.outline import TOP_LEVEL, Outline
from semdbg_concept.syntax.parser import parse_program
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError, ProgramError, SemdbgError, UnknownPastError, Warn
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.copies.history import History, Position
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_knowledge.states.copies.runtime import CopyingRuntime, variables_of
from semdbg_knowledge.states.copies.state import CopiedState
from semdbg_knowledge.states.runtime import Activation, Expression, Halt, Site
from semdbg_knowledge.states.state import Feed


class ConceptRuntime(CopyingRuntime):
    """A concept program under the debugger.

    The state is copied in two degrees. `catch_up` copies the variables and facts, which is enough to show them.
    `solve_concepts` adds the instances of every concept; that can be costly, so it waits until a watch or the history
    needs them.
    """

    history_advice = "a concept program is recorded only under break-when, --at always and --at on-return"
    files: Sites

    def __init__(self, path: Path, settings: Settings, budget: Budget, warn: Warn) -> None:
        self.source = read_source(path, settings.max_source_size)
        outline = Outline(self.source, settings)
        self.heap = Lifter(Names(outline))
        super().__init__(Sites(outline, self.source), History(self.heap, settings.history_steps()))
        self.sites: Sequence[Site] = self.files.all
        self.state = _State(self.heap, self.catch_up, self.solve_concepts)
        self.machine = Machine(settings, budget, _forwarding(weakref.ref(self)), warn)
        self.machine.read = outline.program
        self.budget = budget
        self._walker = HeapWalker(self.machine, budget.check)
        self._stepper = Stepper(self.machine, path, self.files.site)
        self._instances: Members | None = None  # at the last step, once the concepts are solved
        self._results: list[Value] = []  # of the expressions that were evaluated there
        weakref.finalize(self, self._stepper.close)
        self._arrive(self._stepper.turn(), follows=False)

    @property
    def site(self) -> Site:
        present = self.history.present
        site: Site = present.stack[-1]
        return site if present.event == "line" else replace(site, index=-1)

    def frames(self) -> Iterator[Activation]:
        return self._activations(self.history.present.stack)

    def variables(self, depth: int) -> Sequence[tuple[str, Node]]:
        self.catch_up()
        return list(variables_of(self.heap.frames[depth - 1 : depth]).items())

    def breaks_here(self) -> bool:
        return False

    def advance(self, steps: int, halt: Halt) -> None:
        if self.step < self.last_step:
            self.replay(steps, halt)
        elif not self.finished and not self._failure:
            self._run(steps, halt)

    def _run(self, steps: int, halt: Halt) -> None:
        is_recording = halt.records or halt.on_write
        if is_recording:
            self.solve_concepts()
        self._stepper.aim(1 if is_recording else steps, halt)
        while (event := self._stepper.turn()) == "busy":
            try:
                with self.unsteady():
                    self.budget.check()
            except SemdbgError:
                self._stepper.step += 1
                self._arrive(event, follows=False)
                raise
        self._arrive(event, follows=self._instances is not None)

    def _arrive(self, event: str, follows: bool) -> None:
        """Records where the program now stands. `follows` says that the step before is fully recorded."""
        stepper, end = self._stepper, self.files.end
        is_running = event != "end" and bool(stepper.stack)
        stack = [frame.site or end for frame in stepper.stack] if is_running else [end]
        returned = list(stepper.returned)
        cause = self.history.last.stack if follows else ()
        is_back_in_main = bool(returned) and len(stack) == 1
        position = Position(stepper.step, event, stack, cause, returned, stepper.is_entry, is_back_in_main)
        self.history.append(position, follows)
        self._instances, self._results = None, []
        if stepper.error and not self._failure:
            self._fail(stepper.error, stack[-1])

    def _fail(self, error: BaseException, site: Site) -> None:
        """Records the error as the program's failure. One that is not the program's own is raised as well."""
        known = error if isinstance(error, SemdbgError) else SemdbgError(str(error))
        known.place = known.place or site.place
        self._failure = known if isinstance(known, ProgramError) else ProgramError(known.message, known.place)
        if self._failure is not error:
            raise error

    def _stack(self) -> list[Frame]:
        return self._stepper.stack or [Frame(TOP_LEVEL, self.machine.standard)]

    def _lift(self) -> None:
        stack = self._stack()
        facts = facts_in([frame.scope.space for frame in stack])
        members = [*facts, *(self._instances or ())]
        self.history.note(self.heap.lift(stack, members, self._results, self.budget.check))

    def catch_up(self) -> None:
        if not self.history.last.is_lifted:
            self._lift()

    def retreat(self, steps: int, halt: Halt) -> None:
        self.solve_concepts()  # they cannot be added to this step once the heap has gone back
        super().retreat(steps, halt)

    def solve_concepts(self) -> None:
        """Brings the copy of the heap up to date, with the instances of the concepts in it."""
        if self._instances is None:
            spaces = [frame.scope.space for frame in reversed(self._stack())]
            self._instances, reasons = self._walker.instances(spaces)
            self.history.last.is_lifted = False
            self.heap.names.leave_out(reasons)
        self.catch_up()

    def derivations(self, node: Node) -> dict[str, list[str]]:
        self._require_present("derivations")
        self.solve_concepts()
        found = self.heap.found.get(node, {}) if isinstance(node, HeapNode) else {}
        return {name: derivation(instance) for name, instance in found.items()}

    def _require_present(self, what: str) -> None:
        if self.step != self.last_step:
            raise UnknownPastError(f"{what} are only for the latest step, {self.last_step}")

    def parse(self, source: Source) -> Expression:
        program = parse_program(source, self.machine.settings.max_nesting)
        only = program.statements[0] if len(program.statements) == 1 else None
        expression = only.expressions[0] if only and only.kind == "expression" else None
        if expression:
            return _CompiledExpression(self, source.text.strip(), compiled(expression), expression.kind == "assignment")
        return _CompiledExpression(self, source.text.strip(), compiled_body(program, frozenset()), True)

    def evaluate_quietly(self, code: Callable[[Scope], Value], depth: int) -> Node:
        """Runs code in a frame, and undoes whatever it changed."""
        scope = self._stack()[depth - 1].scope
        with aside(self.machine, self.budget.check):
            value = code(scope.inner({}, Space(scope.space)))
        return self._lifted_node(value)

    def execute(self, code: Callable[[Scope], Value], depth: int) -> Node:
        """Runs code in a frame, and keeps its effects. That counts as a step, and history starts anew."""
        self._require_present("changes")
        try:
            with aside(self.machine, self.budget.check, effects=True):
                value = code(self._stack()[depth - 1].scope)
        finally:
            self._stepper.step += 1
            self._arrive(self.history.last.event, follows=False)
        return self._lifted_node(value)

    def _lifted_node(self, value: Value) -> Node:
        """The node for a result. A result that nothing in the program holds is copied into the heap too."""
        self.catch_up()
        node = self.heap.node(value)
        if isinstance(node, HeapNode) and node not in self.heap.found:
            self._results.append(value)
            self._lift()
        return node

    def assign(self, holder: Node | int, name: str, value: Expression, depth: int) -> Node:
        assert isinstance(value, _CompiledExpression)

        def assign(scope: Scope) -> Value:
            target = self.heap.live.get(holder) if isinstance(holder, HeapNode) else scope.holder(name)
            key = int(name[1:-1]) if isinstance(target, list) and name[1:-1].isdigit() else name
            if target is None:
                raise InputError(f"there is no variable {name} in this frame")
            new = value.code(scope)
            store(target, key, new, scope, self.site.place)
            return new

        return self.execute(assign, holder if isinstance(holder, int) else depth)


def _forwarding(reference: weakref.ref[ConceptRuntime]) -> Callable[[str], None]:
    """Passes output on to the runtime. If the program's thread held that strongly, neither would ever end."""

    def output(text: str) -> None:
        if runtime := reference():
            runtime.output(text)

    return output


@dataclass
class _CompiledExpression:
    """An expression or statements that the user typed, ready to run in any frame."""

    runtime: ConceptRuntime
    text: str
    code: Callable[[Scope], Value]
    is_statement: bool

    def evaluate(self, depth: int, effects: bool = False) -> Node | None:
        if effects and (self.is_statement or "(" in self.text):
            node = self.runtime.execute(self.code, depth)
            return None if self.is_statement else node
        if self.is_statement:
            raise InputError("a watch cannot change the program; statements run in the console")
        return self.runtime.value(self.text, depth, lambda: self.runtime.evaluate_quietly(self.code, depth))


class _State(CopiedState):
    """The copied state, which has the concepts solved before a watch reads it."""

    def __init__(self, heap: Lifter, catch_up: Callable[[], None], solve_concepts: Callable[[], None]) -> None:
        super().__init__(heap, catch_up)
        self._solve_concepts = solve_concepts

    def follow(self) -> Feed:
        return self._lifted.follow(self._solve_concepts)

    def individuals(self) -> Iterable[Node]:
        self._solve_concepts()
        return super().individuals()

    def resolve(self, iri: str) -> Node:
        self._solve_concepts()
        return super().resolve(iri)

    def elements(self, node: Node) -> Iterator[Node] | None:
        return iter(node.content.members) if isinstance(node, HeapNode) and node.content.cls.container else None

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        if isinstance(node, HeapNode) and node.content.cls.container:
            return [("length", len(node.content.members))]
        return super().fields(node)
