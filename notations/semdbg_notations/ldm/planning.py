"""Puts a clause's goals into an order in which each needs only what the earlier ones have bound."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from semdbg_notations.ldm.tree import Call, Clause, Condition, Expression
from semdbg_notations.ldm.types import ANY, RecordType


@dataclass(frozen=True)
class Bind:
    variable: str
    value: Expression


@dataclass(frozen=True)
class Ask:
    call: Call
    given: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Scan:
    """The variable takes each value of its type; with an `equation`, each for which one side has the other's value."""

    variable: str
    equation: tuple[Expression, Expression] | None = None


Step: TypeAlias = Condition | Bind | Ask | Scan


def plan(clause: Clause, given: Collection[str], builds: Callable[[str], bool]) -> list[Step]:
    """A relation that `builds` new values is asked before any scan, which would miss them."""
    bound, calls, conditions = set(given), list(clause.calls), list(clause.conditions)
    building = {call for call in calls if builds(call.relation)}
    steps: list[Step] = []

    def equations() -> Iterator[tuple[Condition, Expression, Expression]]:
        """Those with one side known, and one unknown variable on the other."""
        for each in conditions:
            for unknown, known in ((each.left, each.right), (each.right, each.left)):
                if each.operator == "=" and known.free <= bound and len(unknown.free - bound) == 1:
                    yield each, unknown, known

    def promise(call: Call) -> tuple[bool, bool, int]:
        known = sum(name in bound for name in call.arguments)
        return known == len(call.arguments), call in building, known

    while calls or conditions or bound != clause.variables.keys():
        ready = next((each for each in conditions if each.left.free | each.right.free <= bound), None)
        binding = next((each for each in equations() if each[1].form == "variable"), None)
        lookup = next((each for each in equations() if len(each[1].free) == 1), None)
        call = max(calls, key=promise, default=None)
        if ready:
            conditions.remove(ready)
            steps.append(ready)
        elif binding:
            conditions.remove(binding[0])
            steps.append(Bind(binding[1].detail, binding[2]))
            bound.add(binding[1].detail)
        elif call and (any(promise(call)) or not lookup):
            calls.remove(call)
            steps.append(Ask(call, tuple(name in bound for name in call.arguments)))
            bound.update(call.arguments)
        elif lookup and not _is_defined(min(lookup[1].free), conditions, building_only=True):
            conditions.remove(lookup[0])
            steps.append(Scan(min(lookup[1].free), lookup[1:]))
            bound |= lookup[1].free
        else:
            name = min(
                (name for name in clause.variables if name not in bound),
                key=lambda name: (
                    name.startswith("#"),
                    _is_defined(name, conditions, building_only=False),
                    not isinstance(clause.variables[name], RecordType),
                    clause.variables[name] is ANY,
                ),
            )
            steps.append(Scan(name))
            bound.add(name)
    return steps


def _is_defined(name: str, conditions: Collection[Condition], building_only: bool) -> bool:
    """Whether an equation will give the variable its value, once others have theirs."""
    return any(
        each.operator == "="
        and one.form == "variable"
        and one.detail == name
        and other.form != "variable"
        and name not in other.free
        and (other.built_on or not building_only)
        for each in conditions
        for one, other in ((each.left, each.right), (each.right, each.left))
    )
