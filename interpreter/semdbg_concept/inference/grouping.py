"""Checks that an aggregating clause gives each group one value for everything that it reads outside an aggregate.

An expression is *fixed* if it is the same in all the rows of a group. The grouping attributes, the aggregates and the
constants are fixed. So is whatever is computed from fixed parts, and whatever an equation sets equal to a fixed side.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Place

if TYPE_CHECKING:
    from semdbg_concept.inference.clauses import Clause


class UngroupedError(ProgramError):
    """A concept aggregates, and also reads something that differs between the rows of a group."""

    def __init__(self, name: str, place: Place, advice: str) -> None:
        super().__init__(f"{name} is not grouped and not aggregated; {advice}", place)


def check_grouping(clause: Clause) -> None:
    """Raises an `UngroupedError` for the first attribute or condition that has no one value in a group."""
    definition = clause.definition
    fixed = _Fixed(clause)
    read = {part.value for condition in clause.conditions for part in condition.walk() if part.kind == "slot"}
    for attribute in definition.attributes:
        slot = clause.attributes[attribute.name]
        if slot in read and not fixed.has_slot(slot):
            raise UngroupedError(attribute.name, attribute.place, "list it after grouped by, or use an aggregate")
    for condition in filter(fixed.is_per_group, clause.conditions):
        loose = fixed.loose_parts(condition)
        if loose:
            advice = "group by it, or compare with a search, as in min(find(p x).map(x => x.a))"
            raise UngroupedError(loose[0].place.text, loose[0].place, advice)
    for alias in definition.inherited:
        if not fixed.has_slot(clause.goals[alias].slot):
            advice = "list the concept's attributes, and use grouped by"
            raise UngroupedError(f"what is inherited from {alias}", clause.goals[alias].place, advice)


class _Fixed:
    """The fixed expressions of a clause. `per_group` are the slots that get their values from aggregates."""

    def __init__(self, clause: Clause) -> None:
        self.per_group = slots_from_aggregates(clause)
        grouping = (clause.attributes[name] for name in clause.definition.grouped)
        self._shapes: set[Hashable] = {("slot", slot) for slot in (*clause.free, *grouping, *self.per_group)}
        equations = [each for each in _equations(clause) if not self.is_per_group(each)]
        for equation in equations * len(equations):  # each pass follows one more equation
            if any(not self.loose_parts(side) for side in equation.parts):
                self._shapes.update(map(_shape, equation.parts))

    def has_slot(self, slot: str) -> bool:
        return ("slot", slot) in self._shapes

    def is_per_group(self, condition: Expression) -> bool:
        """Whether a condition can be tested only once the groups are formed."""
        return _aggregates(condition) or not self.per_group.isdisjoint(_slots(condition))

    def loose_parts(self, expression: Expression) -> list[Expression]:
        """The slots and attributes in an expression that keep it from being fixed."""
        if expression.kind == "aggregate" or _shape(expression) in self._shapes:
            return []
        if expression.kind == "slot":
            return [expression]
        if expression.kind == "nested":
            clause = expression.value[1]
            inside = (part for condition in clause.conditions for part in self.loose_parts(condition))
            return [part for part in inside if _slots(part) & clause.free]
        loose = [each for part in expression.parts for each in self.loose_parts(part)]
        return [expression] if loose and expression.kind == "member" else loose


def slots_from_aggregates(clause: Clause) -> set[str]:
    """The slots that get their values only once the groups are formed."""
    equations = _equations(clause)
    given = {*clause.free, *(goal.slot for goal in clause.goals.values())}
    aggregates = (part for each in clause.conditions for part in each.walk() if part.kind == "aggregate")
    given = given.union(*map(_slots, aggregates), (clause.attributes[name] for name in clause.definition.grouped))
    in_rows = _bound_by([each for each in equations if not _aggregates(each)], given)
    return _bound_by(equations, in_rows) - in_rows


def _equations(clause: Clause) -> list[Expression]:
    return [each for each in clause.conditions if (each.kind, each.value) == ("operation", "=")]


def _bound_by(equations: list[Expression], known: set[str]) -> set[str]:
    """The slots that are known, or that the equations bind from the known ones."""
    for equation in equations * len(equations):  # each pass follows one more equation
        left, right = map(_slots, equation.parts)
        if left <= known or right <= known:
            known = known | left | right
    return known


def _aggregates(expression: Expression) -> bool:
    return any(part.kind == "aggregate" for part in expression.walk())


def _slots(expression: Expression) -> set[str]:
    slots = {part.value for part in expression.walk() if part.kind == "slot"}
    return slots.union(*(part.value[1].free for part in expression.walk() if part.kind == "nested"))


def _shape(expression: Expression) -> Hashable:
    """A key that two expressions share if they are written alike."""
    kind, value = expression.kind, expression.value
    if kind == "slot":
        return kind, value
    own = id(value) if kind in ("nested", "function") else repr(value)
    return kind, own, *map(_shape, expression.parts)
