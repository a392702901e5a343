"""Orders a clause's conditions: each is tested, or used to bind a slot, as soon as what it reads is known."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from semdbg_concept.computing.expressions import Code, compiled
from semdbg_concept.computing.scopes import Native, Scope
from semdbg_concept.computing.values import OPERATORS, UndefinedError, Value
from semdbg_concept.inference.clauses import Clause, Goal, slots_in
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.source.errors import ProgramError

Step = Callable[[Scope], object]


@dataclass
class Stage:
    """Some steps, each of which must be true, and then a parent to go through.

    `hints` give values that its attributes will need to have, each with whether it comes from an inverse operation.
    `name` gives its concept's name; without one, every name is tried, and put in the slot of its source.
    """

    steps: list[Step]
    goal: Goal | None = None
    name: Code | None = None
    hints: list[tuple[str, Code, bool]] = field(default_factory=list)
    is_bound: bool = False
    equation: Expression | None = None  # that gave the last hint
    steps_after_index: list[Step] = field(default_factory=list)  # the next stage's, without the test of that equation


@dataclass
class Plan:
    """`last` runs for each group, if the clause aggregates."""

    stages: list[Stage]
    last: list[Step] | None


class Planner:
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
            if goal is None:
                raise ProgramError("this parent needs values that only come after it", goals[0].place)
            goals.remove(goal)
            stages.append(self._stage(steps, goal))
        stages.append(Stage(self._steps(inverts=True)))
        for stage, following in pairwise(stages):
            stage.steps_after_index = [step for step in following.steps if step is not self._tests.get(stage.equation)]
        self._require(self._clause.attributes[name] for name in self._clause.definition.grouped)
        self._is_grouped = self._clause.is_aggregating
        last = self._steps(inverts=True) if self._is_grouped else None
        self._require(
            [*self._clause.attributes.values(), *(slot for each in self._pending for slot in sorted(slots_in(each)))]
        )
        return Plan(stages, last)

    def _require(self, slots: Collection[str] | Iterator[str]) -> None:
        for slot in slots:
            if slot not in self._known:
                parts = (
                    part for each in self._pending for part in each.walk() if part.kind == "slot" and part.value == slot
                )
                place = next((part.place for part in parts), self._clause.definition.place)
                raise ProgramError(
                    f"nothing gives {slot.partition(':')[2].lstrip('.')} a value; only an equation joined by and can",
                    place,
                )

    def _is_ready(self, expression: Expression) -> bool:
        waits = not self._is_grouped and any(part.kind == "aggregate" for part in expression.walk())
        return not waits and slots_in(expression) <= self._known

    def _can_start(self, goal: Goal) -> bool:
        source = goal.source
        return (
            source.free <= self._known
            if isinstance(source, Clause)
            else source.kind == "slot" or self._is_ready(source)
        )

    def _stage(self, steps: list[Step], goal: Goal) -> Stage:
        stage = Stage(steps, goal, is_bound=goal.slot in self._known)
        if isinstance(goal.source, Expression):
            stage.name = compiled(goal.source) if self._is_ready(goal.source) else None
        for condition in () if goal.optional else self._pending:
            for target, value, is_inverse in self._solutions(condition):
                holder = target.parts[0] if target.kind == "member" else target
                if holder is not target and (holder.kind, holder.value) == ("slot", goal.slot):
                    stage.hints.append((target.value, compiled(value), is_inverse))
                    stage.equation = condition
        self._known |= {goal.slot, *(slots_in(goal.source) if isinstance(goal.source, Expression) else ())}
        return stage

    def _steps(self, inverts: bool) -> list[Step]:
        """An inverse operation may round, so it binds a slot only where nothing else will."""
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
        """An equation with one unknown side, solved for what is unknown in it."""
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


def _without(result: Value, known: Value, is_first: bool) -> Value:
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


# From the result, the known operand, and whether the unknown one is the first.
_INVERSES: dict[str, Callable[[Value, Value, bool], Value]] = {
    "+": _without,
    "-": lambda result, known, is_first: OPERATORS["+"](result, known) if is_first else OPERATORS["-"](known, result),
    "*": lambda result, known, _: _quotient(result, known),
    "/": lambda result, known, is_first: OPERATORS["*"](result, known) if is_first else _quotient(known, result),
    "not": lambda result, *_: not result,
}


def _inverse(operation: Expression, unknown: Expression, result: Expression) -> Expression:
    place = operation.place
    known = next((part for part in operation.parts if part is not unknown), Expression("constant", place, 0))
    is_first = Expression("constant", place, len(operation.parts) == 2 and operation.parts[0] is unknown)
    function = Expression("constant", place, Native(f"the inverse of {operation.value}", _INVERSES[operation.value]))
    return Expression("call", place, None, (function, result, known, is_first))
