"""One question to the concepts, with all that answering it asks in turn.

A concept is worked out once, as a table that later lookups index. One that is needed while it is being worked out gives
what it has so far, and is gone through again until nothing is added; so recursion ends on cyclic data too. What rests
on a concept by function may be endless, and is only streamed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from semdbg_concept.computing.expressions import compiled
from semdbg_concept.computing.functions import Closure, call
from semdbg_concept.computing.members import member
from semdbg_concept.computing.scopes import Concept, Context, Native, Scope, Space
from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import Instance, Value, shown, strict_key, truth
from semdbg_concept.inference.catalogue import Visible
from semdbg_concept.inference.clauses import Clause, Resolver
from semdbg_concept.inference.planning import Planner
from semdbg_concept.inference.solving import Query, Solver, matches
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.source.errors import Diagnostic, ProgramError, counted
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean


@dataclass
class _Entry:
    """`depth` is its place among the tables being filled. `rests_on` is the outermost of those that it has read."""

    table: Table = field(default_factory=Table)
    is_complete: bool = False
    depth: int | None = None
    rests_on: int | None = None
    filled_in: int = -1


class Search:
    def __init__(self, machine: Context, space: Space) -> None:
        self._machine = machine
        self._space = space
        self._visible = Visible(space, machine.warn)
        self._clauses: dict[Concept, Clause] = {}
        self._entries: dict[Hashable, _Entry] = {}
        self._filling: list[_Entry] = []
        self._unfinished: list[_Entry] = []
        self._streaming: set[Hashable] = set()
        self._round = self._added = 0
        self._floor: tuple[int, Place | None] = (0, None)
        self._mode = "find"
        self._doubted: set[Hashable] = set()
        self._stands_alone: dict[str, bool] = {}

    def ask(self, mode: str, name: str, query: Query, place: Place | None) -> Value:
        self._visible.require(name, place)
        known = self._visible.attributes(name)
        for attribute in (attribute for attribute in query if known is not None and attribute not in known):
            self._machine.warn(
                Diagnostic(f"no {name} has the attribute {attribute}{did_you_mean(attribute, known or ())}", place)
            )
        return self._answer(mode, lambda: self.lookup(name, query, is_asked=True), place)

    def is_first_doubt(self, about: Hashable) -> bool:
        is_first = about not in self._doubted
        self._doubted.add(about)
        return is_first

    def doubt(self, attribute: str, place: Place, methods: Iterable[str] = ()) -> None:
        """A value lacks it. If no other can have it either, that is a slip."""
        if self.is_first_doubt(attribute):
            tables = [table for tables in self._visible.facts.values() for table in tables]
            known = {name for table in tables for name in table.attributes}
            if attribute not in known:
                hint = did_you_mean(attribute, [*known, *methods])
                self._machine.warn(Diagnostic(f"nothing has the attribute {attribute}{hint}", place))

    def ask_concept(self, mode: str, concept: Concept, query: Query | None = None) -> Value:
        return self._answer(mode, lambda: self._solve(concept, query or {}), concept.definition.place)

    def ask_nested(self, mode: str, nested: Definition | Clause, scope: Scope) -> Value:
        clause = nested if isinstance(nested, Clause) else Resolver(nested, scope, self._visible).clause
        inner = scope.inner({})
        inner.search, inner.slots = self, dict(scope.slots)
        return self._answer(mode, lambda: Solver(self, clause, inner).instances({}), clause.definition.place)

    def as_function(self, name: str, place: Place) -> Native | None:
        concepts = [concept for concept in self._visible.concepts.get(name, ()) if concept.definition.is_relation]
        return Native(name, lambda *values: self.relates(concepts, values, place)) if concepts else None

    def relates(self, concepts: Sequence[Concept], values: Sequence[Value], place: Place) -> bool:
        definition = concepts[0].definition
        names = [attribute.name for attribute in definition.attributes]
        if len(names) != len(values):
            raise ProgramError(f"{definition.name} takes {counted(len(names), 'argument')}, not {len(values)}", place)
        query = dict(zip(names, values, strict=True))
        if concepts[0] not in self._visible.concepts.get(definition.name, ()):
            return bool(self.ask_concept("exist", concepts[0], query))
        return bool(self._answer("exist", lambda: self.lookup(definition.name, query, is_asked=True), place))

    def _answer(self, mode: str, instances: Callable[[], Iterable[Instance]], place: Place | None) -> Value:
        machine, mark, outer = self._machine, len(self._machine.trail), self._mode
        machine.searches, self._mode = machine.searches + 1, mode
        try:
            if mode == "find":
                return self.settled(lambda _: _listed(instances()), None, place)
            first = list(islice(instances(), 1))
            return bool(first) if mode == "exist" else next(iter(first), None)
        finally:
            machine.searches, self._mode = machine.searches - 1, outer
            machine.undo(mark)

    def settled(self, work: Callable[[Value], Value], scope: Scope | None, place: Place | None) -> Value:
        """For `not`, `find` and aggregates, which would be wrong on a table that is still being filled."""
        outer, self._floor = self._floor, (len(self._filling), place)
        try:
            return work(scope)
        finally:
            self._floor = outer

    def names(self, apart_from: str) -> list[str]:
        """What a name that is left open ranges over. Relations are no things."""
        concepts = (name for name, found in self._visible.concepts.items() if not found[0].definition.is_relation)
        return [name for name in dict.fromkeys([*self._visible.facts, *concepts]) if name != apart_from]

    def lookup(self, name: str, query: Query, is_asked: bool = False) -> Iterable[Instance]:
        """A question that `is_asked` outright is solved for its own values, without the whole table."""
        tables = self._visible.facts.get(name, ())
        if name not in self._visible.concepts and len(tables) == 1:
            return tables[0].matching(query)
        if self._visible.is_lazy(name):
            return self._streamed(name, query)
        whole = self._entries.get((name, strict_key({})))
        is_whole = (whole and whole.is_complete) or (not is_asked and self._is_closed(name))
        return self._table(name, {} if is_whole else query).matching(query)

    def finished_table(self, name: str) -> Table | None:
        """All of the name's instances, if they stand in one table that is complete."""
        tables, whole = self._visible.facts.get(name, ()), self._entries.get((name, strict_key({})))
        if name not in self._visible.concepts:
            return tables[0] if len(tables) == 1 else None
        return whole.table if whole and whole.is_complete else None

    def can_be_listed(self, name: str) -> bool:
        return name not in self._visible.concepts or (not self._visible.is_lazy(name) and self._is_closed(name))

    def _is_closed(self, name: str) -> bool:
        """Whether it can be worked out without any of its attributes given. Relations are too large for that."""
        if name not in self._stands_alone:
            concepts = self._visible.concepts.get(name, ())
            clauses = [self._clause(concept) for concept in concepts]
            try:
                plans = [Planner(clause, ()).plan() for clause in clauses]
                self._stands_alone[name] = bool(plans) and not any(each.definition.is_relation for each in concepts)
            except ProgramError:
                self._stands_alone[name] = False
        return self._stands_alone[name]

    def _sources(self, name: str, query: Query) -> Iterator[Iterable[Instance]]:
        yield from (table.matching(query) for table in self._visible.facts.get(name, ()))
        yield from (self._solve(concept, query) for concept in self._visible.concepts.get(name, ()))

    def _streamed(self, name: str, query: Query) -> Iterator[Instance]:
        key = name, strict_key(dict(query))
        if key in self._streaming or key in self._entries:  # it is recursive, so it needs a table after all
            yield from self._table(name, query).matching(query)
            return
        found = _distinct(chain.from_iterable(self._sources(name, query)))
        while True:
            self._streaming.add(key)
            try:
                instance = next(found, None)
            finally:
                self._streaming.discard(key)
            if instance is None:
                return
            yield instance

    def _table(self, name: str, query: Query) -> Table:
        entry = self._entries.setdefault((name, strict_key(dict(query))), _Entry())
        if entry.is_complete:
            return entry.table
        if entry.depth is None and entry.filled_in != self._round:
            self._fill(entry, name, query)
        depth = entry.rests_on if entry.depth is None else entry.depth
        if not entry.is_complete and depth is not None:
            if depth < self._floor[0]:
                raise ProgramError(f"{name} depends on itself through not, find or an aggregate", self._floor[1])
            reader = self._filling[-1]
            reader.rests_on = depth if reader.rests_on is None else min(depth, reader.rests_on)
        return entry.table

    def _fill(self, entry: _Entry, name: str, query: Query) -> None:
        entry.depth, entry.rests_on, first = len(self._filling), None, len(self._unfinished)
        self._filling.append(entry)
        mark, add = len(self._machine.trail), entry.table.add
        only = [concept.definition for concept in self._visible.concepts.get(name, ())]
        is_uniform = len(only) == 1 and not (only[0].inherited or only[0].resolver or name in self._visible.facts)
        try:
            while True:
                added, last_round = self._added, self._round
                for instances in self._sources(name, query):
                    for instance in instances:
                        self._added += add(instance, is_uniform)
                self._machine.undo(mark)
                if entry.rests_on != entry.depth or added == self._added:
                    break
                self._round += 1
        finally:
            self._filling.pop()
            is_leader, entry.depth = entry.rests_on in (None, entry.depth), None
        entry.filled_in = self._round
        self._unfinished.append(entry)
        for other in self._unfinished[first:]:
            if is_leader:  # one that the last round did not come to is behind, and is filled again when asked for
                other.is_complete |= other.filled_in >= last_round
                other.filled_in = other.filled_in if other.is_complete else -1
            else:
                other.rests_on = entry.rests_on
        if is_leader:
            del self._unfinished[first:]

    def _clause(self, concept: Concept) -> Clause:
        if concept not in self._clauses:
            self._clauses[concept] = Resolver(concept.definition, concept.scope, self._visible).clause
        return self._clauses[concept]

    def _solve(self, concept: Concept, query: Query) -> Iterator[Instance]:
        scope = concept.scope.inner({}, self._space)
        if concept.definition.resolver:
            return self._generated(concept.definition, compiled(concept.definition.resolver)(scope), query, scope)
        scope.search, scope.slots = self, {}
        return Solver(self, self._clause(concept), scope).instances(query)

    def _generated(self, definition: Definition, function: Value, query: Query, scope: Scope) -> Iterator[Instance]:
        place, names = definition.place, [attribute.name for attribute in definition.attributes]
        count = len(function.syntax.parameters) if isinstance(function, Closure) else 2
        source = call(function, [dict(query), self._mode][:count], scope, place)
        for item in source if isinstance(source, list) else _iterated(source, scope, place):
            fields = item.fields if isinstance(item, Instance) else item
            if not isinstance(fields, dict) or not fields.keys() >= set(names):
                raise ProgramError(f"its function gave {shown(item)[:60]}, which lacks some of its attributes", place)
            if matches(instance := Instance(definition.name, dict(fields)), query):
                yield instance


def _iterated(source: Value, scope: Scope, place: Place) -> Iterator[Value]:
    """An iterator's own state is no side effect of a branch, so it is not taken back."""
    if not isinstance(source, dict) or not source.keys() >= {"hasNext", "next"}:
        raise ProgramError(
            f"its function gave {shown(source)[:60]}, and no list or object with hasNext and next", place
        )

    def step(name: str) -> Value:
        mark = len(scope.machine.trail)
        value = call(member(source, name, scope, place), [], scope, place, source)
        del scope.machine.trail[mark:]
        return value

    while truth(step("hasNext")):
        yield step("next")


def _listed(instances: Iterable[Instance]) -> list[Instance]:
    """What a table gives is distinct already."""
    return list(instances if isinstance(instances, list | tuple) else _distinct(instances))


def _distinct(instances: Iterable[Instance]) -> Iterator[Instance]:
    seen = set()
    for instance in instances:
        if instance.key not in seen:
            seen.add(instance.key)
            yield instance
