"""Goes through a plan: each parent in turn, and back again."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from semdbg_concept.computing.expressions import GROUP
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import OBJECT, Instance, UndefinedError, Value, loose_key, same, text_of, truth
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


class Solver:
    """`scope` has the slots, and those of the enclosing clauses in them."""

    def __init__(self, search: Search, clause: Clause, scope: Scope) -> None:
        self._search = search
        self._clause = clause
        self._scope = scope
        self._handed: dict[str, dict[str, Value]] = {}  # by a parent's slot: the query's inherited attributes
        self._indexed: dict[str, Callable[[Value], Sequence[Instance]] | None] = {}  # likewise: its index, once known

    def instances(self, query: Query) -> Iterator[Instance]:
        clause, slots = self._clause, self._scope.slots
        given = {} if query and clause.is_aggregating else query
        own = {clause.attributes[name]: value for name, value in given.items() if name in clause.attributes}
        for name, value in given.items():
            goal = None if name in clause.attributes else clause.inherited_from(name)
            if goal and len(clause.definition.inherited) == 1 and not goal.optional:
                self._handed.setdefault(goal.slot, {})[name] = value
        slots.update(own)
        if (key := frozenset(own)) not in clause.plans:
            clause.plans[key] = Planner(clause, key).plan()
        plan = clause.plans[key]
        keeps_provenance, name, named = (
            self._scope.machine.keeps_provenance,
            clause.definition.name,
            clause.attributes.items(),
        )
        for _ in self._run(plan.stages) if plan.last is None else self._groups(plan):
            fields = {}
            for attribute, slot in named:  # a comprehension is a call, which shows in a join
                fields[attribute] = slots[slot]
            instance = self._inheriting(fields) if clause.definition.inherited else Instance(name, fields)
            if keeps_provenance:
                rows = [slots] if plan.last is None else slots[GROUP]
                parents = (row.get(goal.slot) for row in rows for goal in clause.goals.values())
                found = {id(each): each for each in parents if isinstance(each, Instance)}
                instance.provenance = clause.definition.place, list(found.values())
            if not query or matches(instance, query):
                yield instance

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
        """A loop with a stack of its own: a generator for each parent's candidate took a third of a join's time."""
        slots, machine, passes = self._scope.slots, self._scope.machine, self._passes
        if not passes(stages[0].steps):
            return
        if stages[0].goal is None:
            yield
            return
        machine.tick()
        trail, last, depth, tried = machine.trail, len(stages) - 2, 0, 0
        names = [stage.goal.slot for stage in stages if stage.goal]
        opened, marks = [(iter(self._candidates(stages[0])), stages[1].steps)] * len(names), [-1] * len(names)
        while depth >= 0:
            if 0 <= marks[depth] < len(trail):
                machine.undo(marks[depth])
            candidates, steps = opened[depth]
            for slots[names[depth]] in candidates:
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
        """The candidates, and what each has still to pass."""
        if index := self._indexed.get(slot):
            try:
                return iter(index(stage.hints[0][1](self._scope))), stage.steps_after_index
            except ProgramError:
                pass  # the general way deals with it
        return iter(self._candidates(stage)), following.steps

    def _candidates(self, stage: Stage) -> Iterable[Instance | None]:
        goal, scope = stage.goal, self._scope
        assert goal
        if stage.is_bound:
            bound = scope.slots[goal.slot]
            if isinstance(bound, Instance) and bound.origin == OBJECT and (table := self._table_of(goal)):
                return table.having(bound)
            fields = bound.fields if isinstance(bound, Instance) else bound if isinstance(bound, dict) else None
            found = () if fields is None else self._from_source(stage, fields)
            return (each for each in found if same(each if isinstance(bound, Instance) else each.fields, bound))
        query = dict(self._handed.get(goal.slot, ()))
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
        return list(self._from_source(stage, query)) or [None] if goal.optional else self._from_source(stage, query)

    def _may_invert(self, goal: Goal, attribute: str) -> bool:
        """Text and Booleans take part in arithmetic too, but no inverse operation leads back to them."""
        if not isinstance(goal.source, Expression) or goal.source.kind != "constant":
            return True
        table = self._table_of(goal)
        return table.is_numeric(attribute) if table else not self._search.can_be_listed(goal.source.value)

    def _index_for(self, stage: Stage) -> Callable[[Value], Sequence[Instance]] | None:
        """For the commonest lookup, by one attribute in a table that will not change."""
        goal = stage.goal
        if not goal or goal.optional or goal.slot in self._handed or len(stage.hints) != 1 or stage.hints[0][2]:
            return None
        table = self._table_of(goal)
        return table.index(stage.hints[0][0]) if table else None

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
        """Without `grouped by` there is one group, even of nothing."""
        clause, slots = self._clause, self._scope.slots
        keys = [clause.attributes[name] for name in clause.definition.grouped]
        rows = self._search.settled(
            lambda _: [dict(slots) for _ in self._run(plan.stages)], self._scope, clause.definition.place
        )
        groups: dict[Hashable, list[dict[str, Value]]] = {}
        for row in rows:
            groups.setdefault(loose_key([row[key] for key in keys]), []).append(row)
        for group in groups.values() if groups or keys else [[]]:
            slots.update(group[0] if group else {goal.slot: None for goal in clause.goals.values()})
            slots[GROUP] = group
            if self._passes(plan.last or ()) and all(slot in slots for slot in clause.attributes.values()):
                yield

    def _inheriting(self, own: dict[str, Value]) -> Instance:
        clause, slots, definition = self._clause, self._scope.slots, self._clause.definition
        parents = [(alias, slots[clause.goals[alias].slot]) for alias in definition.inherited]
        parents = [(alias, parent) for alias, parent in parents if parent is not None]
        name = definition.name or (parents[0][1].name if parents else "")
        if len(definition.inherited) == 1 == len(parents) and not own and not definition.removed:
            return Instance(name, parents[0][1].fields, parents[0][1].origin, parents[0][1].node)
        fields: dict[str, Value] = {}
        for alias, parent in parents:
            for key, value in parent.fields.items():
                if (alias, key) not in definition.removed and (None, key) not in definition.removed:
                    fields.setdefault(key, value)
        return Instance(name, fields | own, None, parents[0][1].node if len(parents) == 1 else None)
