"""Runs a clause's plan as a nested-loop join with backtracking, and builds an instance from each solution."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from semdbg_concept.computing.expressions import GROUP, Code
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import (
    OBJECT,
    Instance,
    UndefinedError,
    Value,
    ValuedInstance,
    listed,
    loose_key,
    same,
    shown,
    text_of,
    truth,
)
from semdbg_concept.inference.clauses import Clause, Goal
from semdbg_concept.inference.planning import Plan, Planner, Stage, Step
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.source.errors import LimitError, ProgramError

if TYPE_CHECKING:
    from semdbg_concept.inference.search import Search

Query = Mapping[str, Value]
_BATCH = 64  # candidates that are counted as work at once


def matches(instance: Instance, query: Query) -> bool:
    return all(name in instance.fields and same(instance.fields[name], value) for name, value in query.items())


def _group_key(value: Value) -> Hashable:
    """Equal values share a group, but a valued object that is linked to others has one of its own."""
    return value.key if type(value) is ValuedInstance and value.is_linked() else loose_key(value)


class Solver:
    """Finds the instances of one clause. It binds slots in `scope`, which also has those of enclosing clauses."""

    def __init__(self, search: Search, clause: Clause, scope: Scope) -> None:
        self._search = search
        self._clause = clause
        self._scope = scope
        self._pushed_down: dict[str, dict[str, Value]] = {}  # by a parent's slot: the query's inherited attributes
        self._indexed: dict[str, Callable[[Value], Sequence[Instance]] | None] = {}  # likewise: its index, once known

    def instances(self, query: Query) -> Iterator[Instance]:
        clause, slots = self._clause, self._scope.slots
        plan = self._start(query)
        keeps_provenance = self._scope.machine.keeps_provenance
        name, attributes = clause.definition.name, clause.attributes.items()
        solutions = self._run(plan.stages) if plan.per_group is None else self._groups(plan)
        for _ in solutions:  # each solution stands in the slots
            fields = {}
            for attribute, slot in attributes:  # a comprehension would be a call, which slows a join measurably
                fields[attribute] = slots[slot]
            instance = self._inheriting(fields) if clause.definition.inherited else Instance(name, fields)
            if keeps_provenance:
                rows = [slots] if plan.per_group is None else slots[GROUP]
                parents = (row.get(goal.slot) for row in rows for goal in clause.goals.values())
                found = {id(each): each for each in parents if isinstance(each, Instance)}
                instance.provenance = clause.definition.place, list(found.values())
            if not query or matches(instance, query):
                yield instance

    def _start(self, query: Query) -> Plan:
        """Binds the attributes that the query gives, and returns the plan for that case.

        An inherited attribute is passed down to the parent's lookup. An aggregating clause takes nothing from the
        query, since its groups must be whole.
        """
        clause = self._clause
        given = {} if query and clause.is_aggregating else query
        own = {}
        for name, value in given.items():
            if name in clause.attributes:
                own[clause.attributes[name]] = value
                continue
            goal = clause.inherited_from(name)
            if goal and len(clause.definition.inherited) == 1 and not goal.optional:
                self._pushed_down.setdefault(goal.slot, {})[name] = value
        self._scope.slots.update(own)
        key = frozenset(own)
        if key not in clause.plans:
            clause.plans[key] = Planner(clause, key).plan()
        plan: Plan = clause.plans[key]
        return plan

    def _passes(self, steps: Sequence[Step]) -> bool:
        scope = self._scope
        try:
            for step in steps:
                if (result := step(scope)) is not True and not truth(result):
                    return False
        except UndefinedError:
            return False
        return True

    def _run(self, stages: Sequence[Stage]) -> Iterator[None]:
        """Yields once for each way to bind all the parents that passes every step.

        `depth` is the parent being tried. `opened` holds each parent's remaining candidates with the steps that they
        must pass, and `marks` the trail's length before its current candidate. It is one loop with a stack of its own
        because a generator for each candidate took a third of a join's time.
        """
        slots, machine, passes = self._scope.slots, self._scope.machine, self._passes
        if not passes(stages[0].steps):
            return
        if stages[0].goal is None:
            yield
            return
        machine.tick()
        trail, last = machine.trail, len(stages) - 2
        depth = tried = 0
        names = [stage.goal.slot for stage in stages if stage.goal]
        opened = [(iter(self._candidates(stages[0])), stages[1].steps)] * len(names)
        marks = [-1] * len(names)
        while depth >= 0:
            if 0 <= marks[depth] < len(trail):
                machine.undo(marks[depth])
            candidates, steps = opened[depth]
            for slots[names[depth]] in candidates:  # binds the parent's slot
                marks[depth] = len(trail)
                tried += 1
                if not tried % _BATCH:
                    machine.tick(_BATCH)
                if not steps or passes(steps):
                    if depth < last:
                        depth += 1
                        opened[depth], marks[depth] = self._open(stages[depth], names[depth], stages[depth + 1]), -1
                        break
                    yield
                if len(trail) > marks[depth]:
                    machine.undo(marks[depth])
            else:
                depth -= 1

    def _open(self, stage: Stage, slot: str, following: Stage) -> tuple[Iterator[Instance | None], list[Step]]:
        """A parent's candidates, and the steps that each has still to pass."""
        if index := self._indexed.get(slot):
            try:
                return iter(index(stage.hints[0][1](self._scope))), stage.steps_after_index
            except ProgramError:
                pass  # the general way deals with it
        return iter(self._candidates(stage)), following.steps

    def _candidates(self, stage: Stage) -> Iterable[Instance | None]:
        goal, scope = stage.goal, self._scope
        assert goal
        if stage.elements:
            return self._elements(stage.elements, goal)
        if stage.is_bound:
            bound = scope.slots[goal.slot]
            if isinstance(bound, Instance):
                if bound.origin == OBJECT and (table := self._table_of(goal)):
                    return table.having(bound)
                return (each for each in self._from_source(stage, bound.fields) if same(each, bound))
            if isinstance(bound, dict):
                return (each for each in self._from_source(stage, bound) if same(each.fields, bound))
            table = self._table_of(goal)
            return table.standing_for(bound) if table and isinstance(bound, str | int | float) else ()
        query = dict(self._pushed_down.get(goal.slot, ()))
        for name, code, is_inverse in stage.hints:
            try:
                value = code(scope)
            except ProgramError as error:
                if isinstance(error, LimitError):
                    raise
                continue  # it is only a hint; the condition itself is still to be tested
            if not is_inverse or (type(value) is int and self._may_invert(goal, name)):
                query[name] = value
        self._indexed[goal.slot] = self._index_for(stage)
        found = self._from_source(stage, query)
        if goal.optional:
            return list(found) or [None]
        return found

    def _elements(self, source: Code, goal: Goal) -> list[Value]:
        """The values for the `x` of `x in source`: the elements of a list, or the keys of an object."""
        try:
            holder = listed(source(self._scope))
        except UndefinedError:
            return []
        if holder is not None and not isinstance(holder, list | dict):
            raise ProgramError(f"cannot take elements from {shown(holder)[:60]}, which is no list", goal.place)
        return list(holder or ())

    def _may_invert(self, goal: Goal, attribute: str) -> bool:
        """Whether a hint from an inverse may be used on the attribute.

        Text and Booleans take part in arithmetic too, but no inverse leads back to them, so a lookup would miss them.
        """
        if not isinstance(goal.source, Expression) or goal.source.kind != "constant":
            return True
        table = self._table_of(goal)
        return table.is_numeric(attribute) if table else not self._search.can_be_listed(goal.source.value)

    def _index_for(self, stage: Stage) -> Callable[[Value], Sequence[Instance]] | None:
        """A shortcut for the commonest lookup: by one exact attribute, in a table that will not change."""
        goal = stage.goal
        if not goal or goal.optional or goal.slot in self._pushed_down or len(stage.hints) != 1:
            return None
        attribute, _, is_inverse = stage.hints[0]
        table = None if is_inverse else self._table_of(goal)
        return table.index(attribute) if table else None

    def _table_of(self, goal: Goal) -> Table | None:
        source = goal.source
        if isinstance(source, Expression) and source.kind == "constant":
            return self._search.finished_table(source.value)
        return None

    def _from_source(self, stage: Stage, query: Query) -> Iterable[Instance]:
        assert stage.goal
        source = stage.goal.source
        if isinstance(source, Clause):
            return Solver(self._search, source, self._scope).instances(query)
        if stage.name is None:
            return self._of_any_name(source, query)
        try:
            return self._search.lookup(text_of(stage.name(self._scope)), query)
        except UndefinedError:
            return ()

    def _of_any_name(self, variable: Expression, query: Query) -> Iterator[Instance]:
        for name in self._search.names(apart_from=self._clause.definition.name):
            self._scope.slots[variable.value] = name
            yield from self._search.lookup(name, query)

    def _groups(self, plan: Plan) -> Iterator[None]:
        """Yields once for each group that passes. Without `grouped by` there is one group, even if it is empty."""
        clause, slots = self._clause, self._scope.slots
        keys = [clause.attributes[name] for name in clause.definition.grouped]
        rows = self._search.stratified(
            lambda _: [dict(slots) for _ in self._run(plan.stages)], self._scope, clause.definition.place
        )
        groups: dict[Hashable, list[dict[str, Value]]] = {}
        for row in rows:
            groups.setdefault(tuple([_group_key(row[key]) for key in keys]), []).append(row)
        if not groups and not keys:
            groups[()] = []
        for group in groups.values():
            slots.update(group[0] if group else {goal.slot: None for goal in clause.goals.values()})
            slots[GROUP] = group
            if self._passes(plan.per_group or ()) and all(slot in slots for slot in clause.attributes.values()):
                yield

    def _inheriting(self, own: dict[str, Value]) -> Instance:
        """An instance with its parents' fields as well as its own. A mere selection keeps its parent's identity."""
        clause, slots, definition = self._clause, self._scope.slots, self._clause.definition
        parents = [(alias, slots[clause.goals[alias].slot]) for alias in definition.inherited]
        parents = [(alias, parent) for alias, parent in parents if parent is not None]
        name = definition.name or (parents[0][1].name if parents else "")
        only: Instance | None = parents[0][1] if len(parents) == 1 else None
        if only is not None and len(definition.inherited) == 1 and not own and not definition.removed:
            return only.selected_as(name)
        fields: dict[str, Value] = {}
        for alias, parent in parents:
            for key, value in parent.fields.items():
                if (alias, key) not in definition.removed and (None, key) not in definition.removed:
                    fields.setdefault(key, value)
        return Instance(name, fields | own, None, None if only is None else only.node)
