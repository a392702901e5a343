"""Goes through a plan: each parent in turn, and back again."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from semdbg_concept.computing.expressions import GROUP
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.values import Instance, UndefinedError, Value, loose_key, same, text_of, truth
from semdbg_concept.inference.clauses import Clause
from semdbg_concept.inference.planning import Plan, Planner, Stage, Step
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.errors import LimitError, ProgramError

if TYPE_CHECKING:
    from semdbg_concept.inference.search import Search

Query = Mapping[str, Value]


def matches(instance: Instance, query: Query) -> bool:
    return all(name in instance.fields and same(instance.fields[name], value) for name, value in query.items())


class Solver:
    """`scope` has the slots, and those of the enclosing clauses in them."""

    def __init__(self, search: Search, clause: Clause, scope: Scope) -> None:
        self._search = search
        self._clause = clause
        self._scope = scope
        self._handed: dict[
            str, dict[str, Value]
        ] = {}  # by a parent's slot, what the query says of inherited attributes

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
        for _ in self._run(plan.stages) if plan.last is None else self._groups(plan):
            instance = self._instance()
            if not query or matches(instance, query):
                yield instance

    def _passes(self, steps: Sequence[Step]) -> bool:
        try:
            for step in steps:
                if (result := step(self._scope)) is not True and not truth(result):
                    return False
        except UndefinedError:
            return False
        return True

    def _run(self, stages: Sequence[Stage]) -> Iterator[None]:
        stage, slots, machine = stages[0], self._scope.slots, self._scope.machine
        if not self._passes(stage.steps):
            return
        if stage.goal is None:
            yield
            return
        rest, trail, slot = stages[1:], machine.trail, stage.goal.slot
        for candidate in self._candidates(stage):
            slots[slot], mark = candidate, len(trail)
            machine.tick()
            if rest[0].goal:
                yield from self._run(rest)
            elif self._passes(rest[0].steps):
                yield
            if len(trail) > mark:
                machine.undo(mark)

    def _candidates(self, stage: Stage) -> Iterable[Instance | None]:
        goal, scope = stage.goal, self._scope
        assert goal
        if stage.is_bound:
            bound = scope.slots[goal.slot]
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
            if not is_inverse or type(value) is int:
                query[name] = value
        return list(self._from_source(stage, query)) or [None] if goal.optional else self._from_source(stage, query)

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

    def _instance(self) -> Instance:
        clause, slots, definition = self._clause, self._scope.slots, self._clause.definition
        own = {name: slots[slot] for name, slot in clause.attributes.items()}
        if not definition.inherited:
            return Instance(definition.name, own)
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
