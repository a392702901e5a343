"""Answers clauses by resolution with tables, so that recursion ends.

A call of a relation with some arguments known is a pattern, and each pattern has one table of answers. The first to ask
for it starts the relation's rules. Everyone who asks reads the rows that are there, and then waits; a new row puts
those who wait back on the agenda. When the agenda is empty, all tables are complete.

A clause is compiled from its plan into a chain of closures, the goals. Each goal binds variables in a dictionary, and
calls the next one for each way in which it holds. The last adds a row to the table.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from semdbg_knowledge.rdf.terms import Entity, Literal, plain
from semdbg_knowledge.rdf.values import compare, number_of
from semdbg_notations.ldm.evaluation import Evaluator, Names, Test
from semdbg_notations.ldm.planning import Ask, Bind, Scan, Step, plan
from semdbg_notations.ldm.program import Program, Tuple
from semdbg_notations.ldm.tree import Clause, Condition, Expression
from semdbg_notations.ldm.types import Base, RecordType, Type
from semdbg_notations.ldm.values import Compound, Value, Variant

Goal: TypeAlias = Callable[[Names], None]
Key: TypeAlias = Callable[[Any], Hashable]
Pattern: TypeAlias = tuple[Value | None, ...]

_TABLE = "#table"
_OUTCOMES = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


class Proof(NamedTuple):
    """How an answer came about: a clause, and the values of its variables.

    Among the `names` are also the proofs of the answers that it used.
    """

    clause: Clause
    names: Names

    def steps(self) -> Iterator[Proof]:
        """This proof and all that it rests on, each of them once."""
        found, seen = [self], {id(self)}
        for proof in found:
            yield proof
            used = [each for each in proof.names.values() if isinstance(each, Proof) and id(each) not in seen]
            seen.update(map(id, used))
            found += used


Answers: TypeAlias = dict[Tuple, Proof | None]


class _Table:
    """The answers for one pattern. `idle` are the askers that have seen every row so far."""

    __slots__ = ("answers", "idle", "rows")

    def __init__(self) -> None:
        self.answers: Answers = {}
        self.rows: list[Tuple] = []
        self.idle: list[Callable[[], None]] = []


def _key(value: Any) -> Hashable:
    """The key by which a value is compared and indexed. Numbers are equal by value."""
    number = number_of(value) if type(value) is Literal else None
    return value if number is None else number


def _plain_key(value: Any) -> Hashable:
    """Like `_key`, with each valued object as its literal, also inside a record or a variant."""
    if isinstance(value, Compound):
        parts = frozenset((label, _plain_key(part)) for label, part in value.fields.items())
        return isinstance(value, Variant), value.origin, parts
    return _key(plain(value))


def _comparison(operator: str, key: Key) -> Callable[[Any, Any], bool]:
    if operator in _OUTCOMES:
        outcomes = _OUTCOMES[operator]
        return lambda one, other: compare(one, other) in outcomes
    wanted = operator == "="
    return lambda one, other: (one is other or key(one) == key(other)) is wanted


class Solver:
    """Answers the clauses of one program. It keeps its compiled clauses for good, and its tables until `forget`."""

    def __init__(self, program: Program, evaluator: Evaluator) -> None:
        evaluator.vals = program.evaluator.vals
        self._program = program
        self._evaluator = evaluator
        self._builds = cache(program.builds)
        self._compiled = cache(self._compile)
        self._agenda: deque[Callable[[], None]] = deque()
        self._found: dict[Hashable, Any] = {}

    def forget(self) -> None:
        self._found.clear()
        self._agenda.clear()

    def _once(self, key: Hashable, find: Callable[[], Any]) -> Any:
        if key not in self._found:
            self._found[key] = find()
        return self._found[key]

    def answers(self, clause: Clause, patterns: Iterable[Pattern] | None = None) -> Answers:
        """The values of the clause's head; with `patterns`, only those that agree with one where it is not None."""
        table = _Table()
        for pattern in [(None,) * len(clause.head)] if patterns is None else patterns:
            self._compiled(clause, tuple([each is not None for each in pattern]))(pattern, table)
        agenda = self._agenda
        while agenda:
            self._evaluator.step()
            agenda.popleft()()
        return table.answers

    def plan(self, clause: Clause, given: Iterable[str]) -> list[Step]:
        return plan(clause, set(given), self._builds)

    def _compile(self, clause: Clause, given: tuple[bool, ...]) -> Callable[[Pattern, _Table], None]:
        """The function that starts a clause on a pattern, for patterns that have the `given` positions."""
        tests, head = self._tests(clause), clause.head

        def conclude(names: Names) -> None:
            table, row = names[_TABLE], tuple([names[name] for name in head])
            if row not in table.answers:
                table.answers[row] = Proof(clause, names.copy())
                table.rows.append(row)
                if table.idle:
                    self._agenda.extend(table.idle)
                    table.idle.clear()

        goal: Goal = conclude
        known = [name if is_given else None for name, is_given in zip(head, given, strict=True)]
        for step in reversed(self.plan(clause, filter(None, known))):
            goal = self._goal(step, clause, tests, goal)
        bind = _binder(known, tests)

        def start(pattern: Pattern, table: _Table) -> None:
            names: Names = {_TABLE: table}
            if bind(pattern, names):
                goal(names)

        return start

    def _tests(self, clause: Clause) -> dict[str, Test]:
        """The type test for each variable of a clause.

        A recursive rule may build only on values of the universe, or it could make new ones for ever.
        """
        tests = {name: self._evaluator.test(type_) for name, type_ in clause.variables.items()}
        universe = self._program.universe

        def within(passes: Test, value: Value) -> bool:
            return (not isinstance(value, Compound) or value in universe) and passes(value)

        if clause.built_on and self._program.is_recursive(clause):
            for name in clause.built_on:
                tests[name] = partial(within, tests[name])
        return tests

    def _goal(self, step: Step, clause: Clause, tests: Mapping[str, Test], then: Goal) -> Goal:
        match step:
            case Condition():
                return self._condition(step, then)
            case Bind():
                return self._bind(step, clause.variables[step.variable], tests[step.variable], then)
            case Ask():
                return self._ask(step, tests, then)
        return self._scan(step, clause.variables[step.variable], then)

    def _key_for(self, *sides: Expression) -> Key:
        """How the sides of an equation compare. A valued object goes by its value, unless it is typed as an object."""
        heap, kinds = self._evaluator.heap, [side.type for side in sides]
        has_object = any(isinstance(side.type, RecordType) and side.form != "record" for side in sides)
        is_of_objects = has_object and not any(map(self._evaluator.takes_plain, kinds))
        is_built = any(side.form in ("record", "variant") for side in sides)
        return _plain_key if heap and heap.has_valued_objects and (is_built or not is_of_objects) else _key

    def _condition(self, condition: Condition, then: Goal) -> Goal:
        left, right = self._evaluator.code(condition.left), self._evaluator.code(condition.right)
        holds = _comparison(condition.operator, self._key_for(condition.left, condition.right))

        def test(names: Names) -> None:
            for one in left(names):
                for other in right(names):
                    if holds(one, other):
                        then(names)
                        return

        return test

    def _bind(self, step: Bind, type_: Type, passes: Test, then: Goal) -> Goal:
        variable, values = step.variable, self._evaluator.code_as(step.value, type_)

        def bind(names: Names) -> None:
            for value in values(names):
                if passes(value):
                    names[variable] = value
                    then(names)

        return bind

    def _domain(self, type_: Type) -> list[Value]:
        """All the values of a type, in the universe and in the state."""

        def find() -> list[Value]:
            heap, values = self._evaluator.heap, list(self._program.universe)
            if heap and isinstance(type_, RecordType | Base):
                values += heap.objects(type_) if isinstance(type_, RecordType) else heap.contents()
            if self._evaluator.takes_plain(type_):
                values = [value if isinstance(value, Compound) else plain(value) for value in values]
            return list(filter(self._evaluator.test(type_), dict.fromkeys(values)))

        found: list[Value] = self._once(type_, find)
        return found

    def _scan(self, step: Scan, type_: Type, then: Goal) -> Goal:
        variable, count = step.variable, self._evaluator.step
        unknown, known = map(self._evaluator.code, step.equation) if step.equation else (None, None)
        key = self._key_for(*step.equation) if step.equation else _key

        def index() -> dict[Hashable, list[Value]]:
            assert unknown
            found: dict[Hashable, list[Value]] = {}
            for value in self._domain(type_):
                count()
                for result in unknown({variable: value}):
                    found.setdefault(key(result), []).append(value)
            return found

        def scan(names: Names) -> None:
            if known:
                holders = self._once(step, index)
                values = [value for wanted in known(names) for value in holders.get(key(wanted), ())]
            else:
                values = self._domain(type_)
            for value in values:
                count()
                names[variable] = value
                then(names)

        return scan

    def _ask(self, step: Ask, tests: Mapping[str, Test], then: Goal) -> Goal:
        pairs = list(zip(step.call.arguments, step.given, strict=True))
        bind = _binder([None if is_given else name for name, is_given in pairs], tests)
        proof, count = f"#proof{id(step.call)}", self._evaluator.step

        def resume(table: _Table, names: Names, seen: int) -> None:
            while seen < len(table.rows):
                row = table.rows[seen]
                seen += 1
                count()
                if bind(row, names):
                    names[proof] = table.answers[row]
                    then(names)
            table.idle.append(partial(resume, table, names, seen))

        def ask(names: Names) -> None:
            pattern = tuple([names[name] if is_given else None for name, is_given in pairs])
            self._agenda.append(partial(resume, self._table(step, pattern), names.copy(), 0))

        return ask

    def _table(self, step: Ask, pattern: Pattern) -> _Table:
        """The table for a pattern. A new one starts with the facts that fit, and puts the rules on the agenda."""
        relation, given = step.call.relation, step.given
        table: _Table | None = self._found.get((relation, pattern))
        if table is None:
            table = self._found[relation, pattern] = _Table()
            facts = self._once((Ask, relation, given), lambda: _indexed(self._program.facts.get(relation, ()), given))
            table.rows += facts.get(_keyed(pattern)) or facts.get(_keyed(_plain_pattern(pattern)), ())
            table.answers.update(dict.fromkeys(table.rows))
            for rule in self._program.rules.get(relation, ()):
                self._agenda.append(partial(self._compiled(rule, given), pattern, table))
        return table


def _plain_pattern(pattern: Pattern) -> Pattern:
    """The pattern as the facts of a text would have it, with literals for valued objects."""
    return tuple([plain(value) if isinstance(value, Entity) else value for value in pattern])


def _keyed(pattern: Pattern) -> Hashable:
    return tuple(map(_key, pattern))


def _indexed(rows: Iterable[Tuple], given: Sequence[bool]) -> dict[Hashable, list[Tuple]]:
    found: dict[Hashable, list[Tuple]] = {}
    for row in rows:
        pattern = tuple([value if is_given else None for value, is_given in zip(row, given, strict=True)])
        found.setdefault(_keyed(pattern), []).append(row)
    return found


def _binder(variables: Sequence[str | None], tests: Mapping[str, Test]) -> Callable[[Pattern, Names], bool]:
    """A function that binds the variables to a row's values, and says whether they fit.

    Each value must have its variable's type, and a repeated variable needs equal values.
    """
    slots = [(at, name, tests[name], variables.index(name)) for at, name in enumerate(variables) if name]

    def bind(row: Pattern, names: Names) -> bool:
        for position, name, passes, first in slots:
            value = names[name] = row[position]
            if not (passes(value) if first == position else value == row[first]):
                return False
        return True

    return bind
