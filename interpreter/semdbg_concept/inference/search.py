"""Answers one `find`, `findOne` or `exist`, together with all that it asks in turn.

A concept is solved once, into a table that later lookups index. A concept that is needed while its table is still being
filled gives what it has so far, and is solved again until nothing is added; so recursion ends on cyclic data too.
Concepts that depend on each other are repeated together by the outermost of them, their leader, and become complete
together.

A concept whose instances come from a function may be endless. It is streamed, as is all that rests on it.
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
from semdbg_concept.inference.clauses import Clause, Resolver, attributes_of
from semdbg_concept.inference.planning import Planner
from semdbg_concept.inference.solving import Query, Solver, matches
from semdbg_concept.syntax.expressions import COLUMN_NAME
from semdbg_concept.syntax.tree import Definition
from semdbg_knowledge.source.errors import Diagnostic, ProgramError, counted
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean


@dataclass
class _Entry:
    """The table for one name and query, and how far it is filled.

    While it is being filled, `depth` is its position on the stack of such tables. `rests_on` is the depth of the
    outermost unfinished table that it has read. `filled_in` is the round in which it was last filled.
    """

    table: Table = field(default_factory=Table)
    is_complete: bool = False
    depth: int | None = None
    rests_on: int | None = None
    filled_in: int = -1


class Search:
    """One search, with its tables. It sees the facts and concepts that were visible when it began."""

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
        self._floor: tuple[int, Place | None] = (0, None)  # unfinished tables below this depth must not be read
        self._mode = "find"
        self._missed: set[Hashable] = set()
        self._closed: dict[str, bool] = {}

    def ask(self, mode: str, name: str, query: Query, place: Place | None) -> Value:
        """Searches the facts and concepts of that name, after warning of names in the query that cannot match."""
        query = self._checked(name, query, place)
        return self._answer(mode, lambda: self.lookup(name, query, is_direct=True), place)

    def declared(self, mode: str, what: str, name: str | None, query: Query, place: Place) -> Value:
        """Searches the `facts` or the `concepts` themselves. A concept matches if it has the query's keys."""
        visible = self._visible
        if name is None and (what in visible.facts or what in visible.concepts):  # the program's own name comes first
            return self.ask(mode, what, query, place)
        query = self._checked(name, query, place)
        found: list[Value] = []
        if what == "facts":
            tables = (table for key, tables in visible.facts.items() if name in (None, key) for table in tables)
            found += {(fact.name, fact.key): fact for table in tables for fact in table.matching(query)}.values()
        else:
            for concept in chain.from_iterable(each for key, each in visible.concepts.items() if name in (None, key)):
                definition = concept.definition
                known = attributes_of(definition, visible) or [each.name for each in definition.attributes]
                if all(key in known for key in query):
                    found.append(concept)
        if mode == "find":
            return found
        return bool(found) if mode == "exist" else next(iter(found), None)

    def _checked(self, name: str | None, query: Query, place: Place | None) -> Query:
        """Warns of names that cannot match, and returns the query with its column spelled as the table spells it."""
        machine, known = self._machine, None
        if name is not None:
            self._visible.require(name, place)
            known = self._visible.attributes(name)
        for attribute in query:
            if known is not None and attribute not in known:
                hint = did_you_mean(attribute, known)
                machine.warn(Diagnostic(f"no {name} has the attribute {attribute}{hint}", place))
        if COLUMN_NAME not in query:
            return query
        return {**query, COLUMN_NAME: machine.column_names.as_in_header(query[COLUMN_NAME], place, machine.warn)}

    def is_first_miss(self, about: Hashable) -> bool:
        """Whether this is the first failed read at a place, or of an attribute. Only the first is worth a check."""
        is_first = about not in self._missed
        self._missed.add(about)
        return is_first

    def warn_if_unknown(self, attribute: str, place: Place, methods: Iterable[str] = ()) -> None:
        """Called when a value lacks an attribute. Warns if no fact has it either, since it is then a typo."""
        if self.is_first_miss(attribute):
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
        """The relation of that name as a function that tests its arguments, if there is such a relation."""
        concepts = [concept for concept in self._visible.concepts.get(name, ()) if concept.definition.is_relation]
        return Native(name, lambda *values: self.relates(concepts, values, place)) if concepts else None

    def relates(self, concepts: Sequence[Concept], values: Sequence[Value], place: Place) -> bool:
        """Whether a relation, given by its definitions, holds between the values."""
        definition = concepts[0].definition
        names = [attribute.name for attribute in definition.attributes]
        if len(names) != len(values):
            raise ProgramError(f"{definition.name} takes {counted(len(names), 'argument')}, not {len(values)}", place)
        query = dict(zip(names, values, strict=True))
        if concepts[0] not in self._visible.concepts.get(definition.name, ()):
            return bool(self.ask_concept("exist", concepts[0], query))
        return bool(self._answer("exist", lambda: self.lookup(definition.name, query, is_direct=True), place))

    def _answer(self, mode: str, instances: Callable[[], Iterable[Instance]], place: Place | None) -> Value:
        """Takes as many instances as the mode needs, and then undoes the side effects of finding them."""
        machine = self._machine
        mark, outer_mode = len(machine.trail), self._mode
        machine.searches += 1
        self._mode = mode
        try:
            if mode == "find":
                return machine.stack.nested(lambda: self.stratified(lambda _: _listed(instances()), None, place))
            first = machine.stack.nested(lambda: list(islice(instances(), 1)))
            return bool(first) if mode == "exist" else next(iter(first), None)
        finally:
            machine.searches -= 1
            self._mode = outer_mode
            machine.undo(mark)

    def stratified(self, work: Callable[[Value], Value], scope: Scope | None, place: Place | None) -> Value:
        """Does work that needs complete tables: `not`, `find` or an aggregate.

        Its result would be wrong on a table that is still being filled, so reading one is an error at `place`.
        """
        outer, self._floor = self._floor, (len(self._filling), place)
        try:
            return work(scope)
        finally:
            self._floor = outer

    def names(self, apart_from: str) -> list[str]:
        """The names that a parent ranges over if its name is left open: all facts and concepts, but no relations."""
        concepts = (name for name, found in self._visible.concepts.items() if not found[0].definition.is_relation)
        return [name for name in dict.fromkeys([*self._visible.facts, *concepts]) if name != apart_from]

    def lookup(self, name: str, query: Query, is_direct: bool = False) -> Iterable[Instance]:
        """The instances of that name that match the query.

        A parent's lookup fills the concept's whole table if it can, since more lookups will follow. A query that
        `is_direct`, from the program's code, is solved only for its own values.
        """
        tables = self._visible.facts.get(name, ())
        if name not in self._visible.concepts and len(tables) == 1:
            return tables[0].matching(query)
        if self._visible.is_lazy(name):
            return self._streamed(name, query)
        whole = self._entries.get((name, strict_key({})))
        is_whole = (whole and whole.is_complete) or (not is_direct and self._is_closed(name))
        return self._table(name, {} if is_whole else query).matching(query)

    def finished_table(self, name: str) -> Table | None:
        """All of the name's instances, if they stand in one table that is complete."""
        tables, whole = self._visible.facts.get(name, ()), self._entries.get((name, strict_key({})))
        if name not in self._visible.concepts:
            return tables[0] if len(tables) == 1 else None
        return whole.table if whole and whole.is_complete else None

    def can_be_listed(self, name: str) -> bool:
        """Whether all of the name's instances can be found without a query."""
        return name not in self._visible.concepts or (not self._visible.is_lazy(name) and self._is_closed(name))

    def _is_closed(self, name: str) -> bool:
        """Whether the concept can be solved with no attribute given. Relations count as too large for that."""
        if name not in self._closed:
            concepts = self._visible.concepts.get(name, ())
            clauses = [self._clause(concept) for concept in concepts]
            try:
                plans = [Planner(clause, ()).plan() for clause in clauses]
                self._closed[name] = bool(plans) and not any(each.definition.is_relation for each in concepts)
            except ProgramError:
                self._closed[name] = False
        return self._closed[name]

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
                instance = self._machine.stack.nested(lambda: next(found, None))
            finally:
                self._streaming.discard(key)
            if instance is None:
                return
            yield instance

    def _table(self, name: str, query: Query) -> Table:
        """The table for a query, filled as far as it can be now. If it is unfinished, its reader rests on it."""
        entry = self._entries.setdefault((name, strict_key(dict(query))), _Entry())
        if entry.is_complete:
            return entry.table
        if entry.depth is None and entry.filled_in != self._round:
            self._machine.stack.nested(lambda: self._fill(entry, name, query))
        depth = entry.rests_on if entry.depth is None else entry.depth
        if not entry.is_complete and depth is not None:
            if depth < self._floor[0]:
                raise ProgramError(f"{name} depends on itself through not, find or an aggregate", self._floor[1])
            reader = self._filling[-1]
            reader.rests_on = depth if reader.rests_on is None else min(depth, reader.rests_on)
        return entry.table

    def _fill(self, entry: _Entry, name: str, query: Query) -> None:
        """Solves the query into the entry's table. The leader of a recursion repeats that until nothing is added."""
        entry.depth, entry.rests_on = len(self._filling), None
        first = len(self._unfinished)
        self._filling.append(entry)
        mark, add = len(self._machine.trail), entry.table.add
        is_uniform = self._is_uniform(name)
        try:
            while True:
                added, last_round = self._added, self._round
                for instances in self._sources(name, query):
                    for instance in instances:
                        if add(instance, is_uniform):
                            self._added += 1
                self._machine.undo(mark)
                if entry.rests_on != entry.depth or added == self._added:
                    break
                self._round += 1
        finally:
            self._filling.pop()
            is_leader = entry.rests_on in (None, entry.depth)
            entry.depth = None
        entry.filled_in = self._round
        self._unfinished.append(entry)
        for other in self._unfinished[first:]:
            if not is_leader:
                other.rests_on = entry.rests_on
            elif other.filled_in >= last_round:
                other.is_complete = True
            elif not other.is_complete:  # the last round did not reach it, so it is filled again when asked for
                other.filled_in = -1
        if is_leader:
            del self._unfinished[first:]

    def _is_uniform(self, name: str) -> bool:
        """Whether all of the name's instances have the same attributes in the same order."""
        concepts = self._visible.concepts.get(name, ())
        if len(concepts) != 1 or name in self._visible.facts:
            return False
        definition = concepts[0].definition
        return not definition.inherited and not definition.resolver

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
        """The instances of a concept by function. The function may take the query and the mode."""
        place, names = definition.place, [attribute.name for attribute in definition.attributes]
        count = len(function.syntax.parameters) if isinstance(function, Closure) else 2
        source = call(function, [dict(query), self._mode][:count], scope, place)
        for item in source if isinstance(source, list) else _iterated(source, scope, place):
            fields = item.fields if isinstance(item, Instance) else item
            if not isinstance(fields, dict) or not fields.keys() >= set(names):
                raise ProgramError(f"its function gave {shown(item)[:60]}, which lacks some of its attributes", place)
            instance = Instance(definition.name, dict(fields))
            if matches(instance, query):
                yield instance


def _iterated(source: Value, scope: Scope, place: Place) -> Iterator[Value]:
    """The items of an object with `hasNext` and `next`. Backtracking must not undo the iterator's own progress."""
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
    """The distinct instances. A list or a tuple comes from a table, and is distinct already."""
    return list(instances if isinstance(instances, list | tuple) else _distinct(instances))


def _distinct(instances: Iterable[Instance]) -> Iterator[Instance]:
    seen = set()
    for instance in instances:
        if instance.key not in seen:
            seen.add(instance.key)
            yield instance
