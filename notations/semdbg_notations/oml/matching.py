"""Finds the matches of a pattern, by joining the graph's columns from whatever is bound already.

Each branch is compiled once into a plan, which is a list of steps. A step takes the values of the variables that are
bound so far, and gives each way of going on: none if a test fails, and longer rows if it binds a variable. The plan is
greedy: it always goes on with the atom that is cheapest, given what is bound by then.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.engine.columns import Column, fixed
from semdbg_knowledge.engine.compiler import candidates
from semdbg_knowledge.engine.paths import Path, chain, inverse
from semdbg_knowledge.engine.valued import WITH_OBJECTS, has_valued_objects, is_link, to_equals
from semdbg_knowledge.rdf.namespaces import RDF, RDFS
from semdbg_knowledge.rdf.terms import Node, Resource, plain
from semdbg_knowledge.source.errors import LimitError
from semdbg_notations.oml.lexicon import is_note
from semdbg_notations.oml.patterns import Absent, Atom, Branch, Branches, Link, Present, Slot, bound_by, slots_of
from semdbg_notations.oml.relations import Relations

Values: TypeAlias = tuple[Node, ...]
Step: TypeAlias = Callable[[Values], Collection[Values]]  # from the values so far to each way of going on
NodesOf: TypeAlias = Callable[[Values], Collection[Node]]  # from the values so far to the nodes for one slot

_MOST_MATCHES = 5_000_000
_STRETCH = 256  # rows between two checks of the budget


class Matcher:
    """A compiled pattern. Called with values for the `inputs`, it gives the rows of the `outputs` for all matches.

    `narrowed` holds a relation variable to a single relation. `outer` is the plan around a pattern inside `not`.
    """

    def __init__(
        self,
        relations: Relations,
        branches: Branches,
        inputs: Sequence[str],
        outputs: Sequence[str],
        narrowed: Mapping[str, Node] | None = None,
        outer: _Plan | None = None,
    ) -> None:
        self._check = relations.graph.budget.check
        self._plans = []
        for branch in branches:
            plan = _Plan(relations, branch, inputs, narrowed or {}, outer)
            self._plans.append((plan.steps, [plan.names.index(x) if x in plan.names else None for x in outputs]))

    def __call__(self, given: Values) -> set[Row]:
        found: set[Row] = set()
        for steps, positions in self._plans:
            rows: Collection[Values] = (given,)
            for step in steps:
                rows = step(*rows) if len(rows) == 1 else self._each(step, rows)
                if not rows:
                    break
            for row in rows:
                found.add(tuple([None if position is None else row[position] for position in positions]))
        return found

    def _each(self, step: Step, rows: Collection[Values]) -> list[Values]:
        longer: list[Values] = []
        for count, row in enumerate(rows, 1):
            longer += step(row)
            if not count % _STRETCH:
                self._check()
            if len(longer) > _MOST_MATCHES:
                raise LimitError(f"a pattern has over {_MOST_MATCHES} matches; let its parts share variables")
        return longer


class _Plan:
    """The steps for one branch. `names` are the variables, in the order in which the steps bind them.

    A valued object matches the values that equal it. But the `objects`, which are the variables that stand as a
    subject somewhere, match only the very object.
    """

    def __init__(
        self,
        relations: Relations,
        branch: Branch,
        inputs: Sequence[str],
        narrowed: Mapping[str, Node],
        outer: _Plan | None,
    ) -> None:
        self.names = list(inputs)
        self.steps: list[Step] = []
        self._relations = relations
        self._narrowed = narrowed
        self._has_linked_lists = RDFS.member in relations.ontology.schema.computed
        self._bindable = set(bound_by(branch))
        self.objects: set[Slot] = {*_subjects(branch), *(outer.objects if outer else ())}
        # A variable that is given must be held as it is once, as it would be if the pattern had bound it.
        self._unmatched: set[Slot] = set() if outer else {name for name in inputs if name[0] != "%"}
        atoms = list(branch)
        while atoms:
            atom = min(atoms, key=self._cost)
            atoms.remove(atom)
            match atom:
                case Link():
                    self._link(atom)
                case Present():
                    self._present(atom)
                case Absent(branches):
                    self._absent(Matcher(relations, branches, self.names, (), narrowed, self))

    def _is_free(self, slot: Slot) -> bool:
        return isinstance(slot, str) and slot not in self.names

    def _cost(self, atom: Atom) -> float:
        """Ranks an atom: tests first, then steps along a field, then against one, and last what tries everything."""
        free = [slot for slot in slots_of(atom) if self._is_free(slot)]
        if isinstance(atom, Absent):  # it has to wait for the variables that other atoms bind
            return 9 if self._bindable.intersection(free) else 0.5
        if not free:
            return 0
        if isinstance(atom, Present):
            return 8
        if atom.subject not in free:
            cost = 1
        elif atom.value in free:
            cost = 5
        elif RDFS.member in (atom.relation[0], atom.or_else) and self._has_linked_lists:
            cost = 6  # backwards into linked lists, which takes an index of all their tails
        elif isinstance(atom.value, str):  # backwards from a bound variable
            cost = 2
        else:  # backwards from a constant, which many may share
            cost = 3
        return cost + 1.5 if atom.relation in free else cost

    def _known(self, slot: Slot) -> NodesOf:
        """The function from a row to the nodes of a slot that is bound or constant."""
        if isinstance(slot, str):
            position = self.names.index(slot)
            return lambda row: row[position : position + 1]
        nodes = tuple(map(self._relations.graph.resolve, slot))
        return lambda row: nodes

    def _bind_or_test(self, slot: Slot, found: NodesOf) -> None:
        """Adds a step that binds a free slot to each node found, or tests that a known slot is among them."""
        if isinstance(slot, str) and self._is_free(slot):
            self.names.append(slot)
            self.steps.append(lambda row: [(*row, node) for node in found(row)])
        elif isinstance(slot, str):
            position = self.names.index(slot)
            self.steps.append(lambda row: (row,) if row[position] in found(row) else ())
        else:
            wanted = frozenset(self._known(slot)(()))
            self.steps.append(lambda row: () if wanted.isdisjoint(found(row)) else (row,))

    def _filter(self, slot: Slot, passes: Callable[[Node], object]) -> None:
        known = self._known(slot)
        self.steps.append(lambda row: (row,) if any(map(passes, known(row))) else ())

    def _paths(self, relation: Slot) -> Mapping[Node, Path]:
        own = self._relations.own
        if not isinstance(relation, str):
            return {relation[0]: self._relations.path(relation[0])}
        return {iri: path for iri, path in own.items() if self._narrowed.get(relation, iri) is iri}

    def _link(self, link: Link) -> None:
        """Adds the steps for a fact. They follow it from whichever end is known, or else from every subject."""
        relations, start, end = self._relations, link.subject, link.value
        if link.relation == (RDF.type,) and not isinstance(end, str):
            test = relations.ontology.typed(end[0])
            if self._is_free(start):
                members = relations.starts(test)
                self._bind_or_test(start, lambda row: members())
            self._filter(start, relations.test(test))
            return
        if isinstance(link.relation, str):
            paths = self._paths(link.relation)
            self._bind_or_test(link.relation, lambda row: paths)
        else:
            paths = {link.relation[0]: relations.path_of(link)}
        is_by_value = self._is_by_value(end)
        self._unmatched.discard(end)
        if is_by_value and not self._is_free(start):
            self._test_by_value(link, paths)
            return
        if self._is_free(start) and not self._is_free(end):
            paths = {iri: _backwards(path, end) if is_by_value else inverse(path) for iri, path in paths.items()}
            start, end = end, start
        which = self._known(link.relation)
        if self._is_free(start):
            starts = {iri: relations.starts(path) for iri, path in paths.items()}
            self._bind_or_test(start, lambda row: starts[next(iter(which(row)))]())
        readers, origins = {iri: relations.follow(path) for iri, path in paths.items()}, self._known(start)
        if isinstance(start, str) and not isinstance(link.relation, str):
            read, position = readers[link.relation[0]], self.names.index(start)
            self._bind_or_test(end, lambda row: read(row[position]))
        else:
            self._bind_or_test(
                end, lambda row: {x for iri in which(row) for node in origins(row) for x in readers[iri](node)}
            )

    def _is_by_value(self, slot: Slot) -> bool:
        """Whether the slot is known, and also matches the valued objects that equal it."""
        if not has_valued_objects(self._relations.ontology.schema) or self._is_free(slot):
            return False
        if isinstance(slot, str):
            return slot not in self.objects and slot not in self._unmatched
        return not all(isinstance(node, Resource) for node in slot)

    def _test_by_value(self, link: Link, paths: Mapping[Node, Path]) -> None:
        """Adds the step for a fact whose ends are both known, and whose value need only be equal."""
        relations = self._relations
        subjects, which, wanted = map(self._known, (link.subject, link.relation, link.value))
        readers = {iri: (relations.follow(path), relations.test(is_link(path))) for iri, path in paths.items()}
        is_constant = not isinstance(link.value, str)

        def holds(row: Values, iri: Node) -> bool:
            read, is_linked = readers[iri]
            sought = {node if is_constant or is_linked(node) else plain(node) for node in wanted(row)}
            return any(value in sought or plain(value) in sought for node in subjects(row) for value in read(node))

        self.steps.append(lambda row: (row,) if any(holds(row, iri) for iri in which(row)) else ())

    def _present(self, present: Present) -> None:
        relations, slot = self._relations, present.slot
        if present.is_term:
            paths, listed = relations.both_ways(), relations.listed
            if self._is_free(slot):
                starts = [relations.starts(path) for path in paths]
                self._bind_or_test(slot, lambda row: {*listed, *(node for each in starts for node in each())})
            readers = [relations.follow(path) for path in paths]
            self._filter(slot, lambda node: not is_note(node, relations.spec))
            self._filter(slot, lambda node: node in listed or any(read(node) for read in readers))
        else:
            ways = {iri: (relations.follow(path), relations.starts(path)) for iri, path in self._paths(slot).items()}
            self._bind_or_test(slot, lambda row: ways)
            self._filter(slot, lambda iri: any(map(ways[iri][0], ways[iri][1]())))
        if others := frozenset(map(relations.graph.resolve, present.apart_from)):
            self._filter(slot, lambda node: node not in others)

    def _absent(self, inner: Matcher) -> None:
        self.steps.append(lambda row: () if inner(row) else (row,))


def _subjects(branch: Branch) -> Iterator[Slot]:
    for atom in branch:
        if isinstance(atom, Link):
            yield atom.subject
        elif isinstance(atom, Absent):
            yield from (slot for inner in atom.branches for slot in _subjects(inner))


def _backwards(path: Path, value: Slot) -> Path:
    """The path from a value to all that hold an equal one. A name in the pattern stands only for its own object."""
    return chain(to_equals(path) if isinstance(value, str) else WITH_OBJECTS, inverse(path))


def ranges(relations: Relations, branches: Branches, slot: Slot) -> list[Column[Any]]:
    """Columns among whose keys is each value that the slot has in a match. Every branch has to bind it."""
    if not isinstance(slot, str):
        return [fixed(map(relations.graph.resolve, slot))]
    choices = (min(_ranges(relations, branch, slot), key=lambda found: found[0])[1] for branch in branches)
    return list(dict.fromkeys(column for columns in choices for column in columns()))


def _ranges(relations: Relations, branch: Branch, name: str) -> Iterator[tuple[int, Callable[[], list[Column[Any]]]]]:
    """Each atom that bounds the variable's values, as a cost and a function that makes the columns."""

    def keys(*items: Any, more: Collection[Node] = ()) -> Callable[[], list[Column[Any]]]:
        def columns() -> list[Column[Any]]:
            found: list[Column[Any]] = [fixed(more)] if more else []
            return found + [column for item in items for column in candidates(relations.graph, item)]

        return columns

    for atom in branch:
        match atom:
            case Link(subject, (RDF.type,), (cls, *_)) if subject == name:
                yield 0, keys(relations.ontology.typed(cls))
            case Link(_, relation, _) | Present(False, relation) if relation == name:
                yield 0, keys(more=relations.own)
            case Link(subject, relation, value) if name in (subject, value):
                paths = relations.own.values() if isinstance(relation, str) else [relations.path_of(atom)]
                if subject == name:
                    yield 2 * len(paths), keys(*paths)
                else:
                    yield 2 * len(paths) + 1, keys(*map(inverse, paths))
            case Present(True, slot) if slot == name:
                yield 2 * len(relations.own) + 2, keys(*relations.both_ways(), more=relations.listed)
