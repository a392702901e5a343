"""Puts a clause's goals into an order in which each needs only what the earlier ones have bound.

The planner is greedy. It keeps the set of bound variables, and each time takes the cheapest step that is possible:

1. A condition whose variables are all bound, which can only cut answers.
2. An equation `X = e` whose right side is known, which binds X to that value.
3. A call of a relation, which binds all its arguments. One with no known argument waits for a possible step 4, unless
   the relation builds new values.
4. An equation such as `X.key = e`, whose right side is known. X is looked up in an index of its type by that key.
5. A scan of all the values of a variable's type.

Steps 4 and 5 find only the values that exist already, in the universe or in the state. So a relation that builds new
values is asked before them, and a variable that an equation will give its value is scanned as late as possible.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from semdbg_notations.ldm.tree import Call, Clause, Condition, Expression
from semdbg_notations.ldm.types import ANY, RecordType


@dataclass(frozen=True)
class Bind:
    """A step that gives the variable each value of an expression."""

    variable: str
    value: Expression


@dataclass(frozen=True)
class Ask:
    """A step that calls a relation. `given` says which of its arguments are bound by then."""

    call: Call
    given: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Scan:
    """A step that gives the variable each value of its type.

    With an `equation`, it takes only those for which the first side, which has the variable, equals the second.
    """

    variable: str
    equation: tuple[Expression, Expression] | None = None


Step: TypeAlias = Condition | Bind | Ask | Scan


class _Equation(NamedTuple):
    """A condition with `=`, one side of which is known, while the other has one unbound variable."""

    condition: Condition
    unknown: Expression
    known: Expression


def plan(clause: Clause, given: Collection[str], builds: Callable[[str], bool]) -> list[Step]:
    """The steps for a clause whose `given` variables are bound. `builds` says whether a relation makes new values."""
    bound, calls, conditions = set(given), list(clause.calls), list(clause.conditions)
    building = {call for call in calls if builds(call.relation)}
    steps: list[Step] = []

    def equations() -> Iterator[_Equation]:
        for each in conditions:
            for unknown, known in ((each.left, each.right), (each.right, each.left)):
                if each.operator == "=" and known.free <= bound and len(unknown.free - bound) == 1:
                    yield _Equation(each, unknown, known)

    def priority(call: Call) -> tuple[bool, bool, int]:
        """Highest for a call that only tests, then for one that builds, and then by its known arguments."""
        known = sum(name in bound for name in call.arguments)
        return known == len(call.arguments), call in building, known

    def reluctance(name: str) -> tuple[bool, ...]:
        """Lowest for the best variable to scan: the user's own, which no equation defines, of a record type."""
        type_ = clause.variables[name]
        is_slot = name.startswith("#")
        is_defined = _is_defined(name, conditions, building_only=False)
        return is_slot, is_defined, not isinstance(type_, RecordType), type_ is ANY

    while calls or conditions or bound != clause.variables.keys():
        ready = next((each for each in conditions if each.left.free | each.right.free <= bound), None)
        binding = next((each for each in equations() if each.unknown.form == "variable"), None)
        lookup = next((each for each in equations() if len(each.unknown.free) == 1), None)
        call = max(calls, key=priority, default=None)
        if ready:
            conditions.remove(ready)
            steps.append(ready)
        elif binding:
            conditions.remove(binding.condition)
            steps.append(Bind(binding.unknown.detail, binding.known))
            bound.add(binding.unknown.detail)
        elif call and (any(priority(call)) or not lookup):
            calls.remove(call)
            steps.append(Ask(call, tuple(name in bound for name in call.arguments)))
            bound.update(call.arguments)
        elif lookup and not _is_defined(min(lookup.unknown.free), conditions, building_only=True):
            (name,) = lookup.unknown.free
            conditions.remove(lookup.condition)
            steps.append(Scan(name, (lookup.unknown, lookup.known)))
            bound.add(name)
        else:
            name = min((name for name in clause.variables if name not in bound), key=reluctance)
            steps.append(Scan(name))
            bound.add(name)
    return steps


def _is_defined(name: str, conditions: Collection[Condition], building_only: bool) -> bool:
    """Whether an equation will give the variable its value, once others have theirs."""
    for each in conditions:
        if each.operator != "=":
            continue
        for one, other in ((each.left, each.right), (each.right, each.left)):
            is_the_variable = one.form == "variable" and one.detail == name
            is_a_definition = other.form != "variable" and name not in other.free
            if is_the_variable and is_a_definition and (other.built_on or not building_only):
                return True
    return False
