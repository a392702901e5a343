"""Decides in which order a clause's parents are joined and its conditions are used.

The planner tracks which slots are known. Before each parent it takes every condition that it can: one whose slots are
all known becomes a test, and an equation with one unknown slot becomes a step that binds it. An equation on an
attribute of the next parent becomes a hint, by which that parent is looked up in an index instead of being scanned.

Equations are also solved through arithmetic: `a.x + 1 = b.x` gives `a.x` from `b.x`. Such an inverse may round, so it
binds a slot only after the last parent, when nothing else will. As a hint it only narrows the lookup, and the equation
is still tested.

If nothing else binds the `x` of `x in list`, it takes each element in turn, as if the list were one more parent.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from semdbg_concept.computing.expressions import Code, compiled
from semdbg_concept.computing.scopes import Native, Scope
from semdbg_concept.computing.values import OPERATORS, UndefinedError, Value
from semdbg_concept.inference.clauses import Clause, Goal, slots_in
from semdbg_concept.inference.grouping import slots_from_aggregates
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.source.errors import ProgramError

Step = Callable[[Scope], object]


@dataclass
class Stage:
    """One level of the nested join: some `steps` that must all be true, and then a `goal` to go through.

    The last stage has no goal. `name` computes the name of the goal's concept; without it, every name is tried, and put
    in the slot of the goal's source. `hints` give values that the goal's attributes must have, each with whether it
    comes from an inverse. `is_bound` says that the goal's slot has a value already, which only needs checking.
    For `x in list`, the goal is made up: its slot is `x`, and its candidates are the `elements` of the list.
    """

    steps: list[Step]
    goal: Goal | None = None
    name: Code | None = None
    hints: list[tuple[str, Code, bool]] = field(default_factory=list)
    is_bound: bool = False
    elements: Code | None = None
    equation: Expression | None = None  # that gave the last hint
    steps_after_index: list[Step] = field(default_factory=list)  # the next stage's, without the test of that equation


@dataclass
class Plan:
    """The stages of a clause's join. If the clause aggregates, the steps in `per_group` then run for each group."""

    stages: list[Stage]
    per_group: list[Step] | None


class Planner:
    """Makes the plan of one clause, for a query that has `given` values to some of its slots."""

    def __init__(self, clause: Clause, given: Collection[str]) -> None:
        self._clause = clause
        self._known = {*given, *clause.free}
        self._pending = list(clause.conditions)
        self._is_grouped = False
        self._tests: dict[Expression | None, Step] = {}

    def plan(self) -> Plan:
        """Parents come in the order of the text, except that one waits for what its own definition reads."""
        stages, goals = [], list(self._clause.goals.values())
        while goals:
            steps = self._steps(inverts=False)
            goal = next((goal for goal in goals if self._can_start(goal)), None)
            if goal is None and (stage := self._unnesting(steps)):
                stages.append(stage)
                continue
            if goal is None:
                raise ProgramError("this parent needs values that only come after it", goals[0].place)
            goals.remove(goal)
            stages.append(self._stage(steps, goal))
        while stage := self._unnesting(steps := self._steps(inverts=True)):
            stages.append(stage)
        stages.append(Stage(steps))
        for stage, following in pairwise(stages):
            ensured_by_index = self._tests.get(stage.equation)
            stage.steps_after_index = [step for step in following.steps if step is not ensured_by_index]
        self._require(self._clause.attributes[name] for name in self._clause.definition.grouped)
        self._is_grouped = self._clause.is_aggregating
        per_group = self._steps(inverts=True) if self._is_grouped else None
        self._require(self._clause.attributes.values())
        for condition in self._pending:
            self._require(sorted(slots_in(condition)))
        return Plan(stages, per_group)

    def _require(self, slots: Iterable[str]) -> None:
        """Raises an error for the first of the slots that nothing has bound."""
        unbound = next((slot for slot in slots if slot not in self._known), None)
        if unbound is None:
            return
        parts = (part for condition in self._pending for part in condition.walk())
        uses = (part.place for part in parts if part.kind == "slot" and part.value == unbound)
        place = next(uses, self._clause.definition.place)
        name = unbound.partition(":")[2].lstrip(".")
        raise ProgramError(f"nothing gives {name} a value; only an equation joined by and can", place)

    def _is_ready(self, expression: Expression) -> bool:
        waits = not self._is_grouped and any(part.kind == "aggregate" for part in expression.walk())
        return not waits and slots_in(expression) <= self._known

    def _can_start(self, goal: Goal) -> bool:
        source = goal.source
        if isinstance(source, Clause):
            return source.free <= self._known
        return source.kind == "slot" or self._is_ready(source)

    def _stage(self, steps: list[Step], goal: Goal) -> Stage:
        stage = Stage(steps, goal, is_bound=goal.slot in self._known)
        if isinstance(goal.source, Expression) and self._is_ready(goal.source):
            stage.name = compiled(goal.source)
        if not goal.optional:
            self._add_hints(stage, goal)
        self._known.add(goal.slot)
        if isinstance(goal.source, Expression):
            self._known |= slots_in(goal.source)
        return stage

    def _unnesting(self, steps: list[Step]) -> Stage | None:
        """A stage for the first `x in list` whose list is known, and whose `x` is neither known nor a parent."""
        taken = self._known | {goal.slot for goal in self._clause.goals.values()}
        for condition in self._pending:
            if (condition.kind, condition.value) != ("operation", "in"):
                continue
            target, source = condition.parts
            is_open = target.kind == "slot" and target.value not in taken and self._is_ready(source)
            if is_open and target.value not in slots_from_aggregates(self._clause):
                self._pending.remove(condition)
                self._known.add(target.value)
                return Stage(steps, Goal(target.value, source, source.place, None), elements=compiled(source))
        return None

    def _add_hints(self, stage: Stage, goal: Goal) -> None:
        for condition in self._pending:
            for target, value, is_inverse in self._solutions(condition):
                if target.kind == "member" and target.parts[0].kind == "slot" and target.parts[0].value == goal.slot:
                    stage.hints.append((target.value, compiled(value), is_inverse))
                    stage.equation = condition

    def _steps(self, inverts: bool) -> list[Step]:
        """Takes every pending condition that can be used now. Inverses are the last resort, if allowed at all."""
        steps: list[Step] = []
        while step := self._next(inverts=False) or (inverts and self._next(inverts=True)):
            steps.append(step)
        return steps

    def _next(self, inverts: bool) -> Step | None:
        for condition in self._pending:
            if self._is_ready(condition):
                self._pending.remove(condition)
                return self._tests.setdefault(condition, compiled(condition))
        for condition in self._pending:
            for target, value, is_inverse in self._solutions(condition):
                if target.kind == "slot" and (inverts or not is_inverse):
                    self._pending.remove(condition)
                    self._known.add(target.value)
                    return _binding(target.value, compiled(value))
        return None

    def _solutions(self, condition: Expression) -> Iterator[tuple[Expression, Expression, bool]]:
        """Solves an equation that has one known side: the unknown part, its value, and whether that took an inverse."""
        if (condition.kind, condition.value) != ("operation", "="):
            return
        for side, value in (condition.parts, condition.parts[::-1]):
            target, is_inverse = side, False
            while self._is_ready(value) and not self._is_ready(target):
                unknown = [part for part in target.parts if not self._is_ready(part)]
                if target.kind != "operation" or target.value not in _INVERSES or len(unknown) != 1:
                    yield target, value, is_inverse
                    break
                target, value, is_inverse = unknown[0], _inverse(target, unknown[0], value), True


def _binding(slot: str, value: Code) -> Step:
    def bind(scope: Scope) -> bool:
        scope.slots[slot] = value(scope)
        return True

    return bind


def _inverse_of_plus(result: Value, known: Value, is_first: bool) -> Value:
    if not isinstance(result, str):
        return OPERATORS["-"](result, known)
    rest = result.removesuffix(str(known)) if is_first else result.removeprefix(str(known))
    if len(rest) + len(str(known)) != len(result):
        raise UndefinedError("no text fits")
    return rest


def _quotient(dividend: Value, divisor: Value) -> Value:
    if divisor == 0:
        raise UndefinedError("no one number fits")
    return OPERATORS["/"](dividend, divisor)


# Each computes the unknown operand from the result, the known operand, and whether the unknown one is the first.
_INVERSES: dict[str, Callable[[Value, Value, bool], Value]] = {
    "+": _inverse_of_plus,
    "-": lambda result, known, is_first: OPERATORS["+"](result, known) if is_first else OPERATORS["-"](known, result),
    "*": lambda result, known, _: _quotient(result, known),
    "/": lambda result, known, is_first: OPERATORS["*"](result, known) if is_first else _quotient(known, result),
    "not": lambda result, *_: not result,
}


def _inverse(operation: Expression, unknown: Expression, result: Expression) -> Expression:
    """An expression for the `unknown` operand of an operation with the given result."""
    place = operation.place
    known = next((part for part in operation.parts if part is not unknown), Expression("constant", place, 0))
    is_first = Expression("constant", place, len(operation.parts) == 2 and operation.parts[0] is unknown)
    function = Expression("constant", place, Native(f"the inverse of {operation.value}", _INVERSES[operation.value]))
    return Expression("call", place, None, (function, result, known, is_first))
