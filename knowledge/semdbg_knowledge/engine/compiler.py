"""Turns node tests and paths into Python closures over a graph's columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any, assert_never

from semdbg_knowledge.engine.columns import Column, Everyone, Values, fixed
from semdbg_knowledge.engine.fixpoint import Fixpoint
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import (
    ALWAYS,
    Among,
    And,
    Count,
    Definition,
    Individual,
    Is,
    Not,
    Or,
    Relate,
    Test,
    Typed,
    Walk,
    every,
    negation,
    reads_no_state,
)
from semdbg_knowledge.engine.offenders import MANY, Offenders
from semdbg_knowledge.engine.paths import Chain, Choice, Closure, Edge, Given, Guard, Layer, Lookup, Path, chain
from semdbg_knowledge.engine.reads import Reading, Reads
from semdbg_knowledge.engine.recursion import cycle_of
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.state import Reader

Check = Callable[[Node], bool]
_INTO_CONTAINERS = (Edge(RDFS.member), Edge(DBG.entry))


def members(graph: Graph, test: Test, only: Collection[Node] | None = None) -> View[bool]:
    """A view of the nodes that pass a test. With `only`, no other nodes are tested."""
    reads = Reads()
    return View(graph, reads, Compiler(graph, reads).test(test), False, candidates(graph, test), only)


def shared_members(graph: Graph, test: Test) -> Column[bool]:
    """Like `members`, but all who ask this graph for the same test get the same column."""
    if isinstance(test, Typed):
        return graph.typed(test.cls)
    return graph.cached(("members", test), lambda: members(graph, test))


def values(graph: Graph, path: Path) -> Values:
    """A column of the values that a path leads to from each node, kept up to date."""
    if isinstance(path, Edge):
        return graph.column(path)

    def build() -> Values:
        reads = Reads()
        follow = Compiler(graph, reads).path(path)
        empty: Collection[Node] = ()
        return View(graph, reads, lambda node: frozenset(follow(node)), empty, candidates(graph, path))

    return graph.cached(("values", path), build)


def _looked_up(graph: Graph, path: Lookup) -> Values:
    return graph.inverse(path.column(graph)) if path.backwards else path.column(graph)


def candidates(graph: Graph, item: Test | Path) -> list[Column[Any]]:
    """Columns whose keys include every node that can pass the test, or from which the path can lead anywhere.

    A view evaluates only these keys, and so need not visit the whole heap.
    """
    found = _narrowed(graph, item, set())
    return list(dict.fromkeys([graph.individuals()] if found is None else found))


def _narrowed(graph: Graph, item: Test | Path, opened: set[Definition]) -> list[Column[Any]] | None:
    """The candidates of a test or path, or None if its form rules out no node.

    A test that demands a class or a value can hold only for the keys of that class's or predicate's column. For a
    conjunction, the candidates of any one part will do; a disjunction needs those of all its parts. `opened` holds the
    definitions that are being expanded, so that recursion ends.
    """
    match item:
        case Typed(cls):
            return [graph.typed(cls)]
        case Individual():
            return [graph.individuals()]
        case Among(nodes):
            return [fixed(map(graph.resolve, nodes))]
        case Edge():
            return [graph.column(item)]
        case Lookup():
            return [_looked_up(graph, item)]
        case Given(test, value, backwards):
            return [fixed([graph.resolve(value)])] if backwards else _narrowed(graph, test, opened)
        case Count(inner, low=low) if low > 0:
            return _narrowed(graph, inner, opened)
        case Closure(step) | Guard(step):
            return _narrowed(graph, step, opened)
        case Chain([Guard() as guard, *rest]):
            found = _narrowed(graph, guard, opened)
            return _narrowed(graph, Chain(tuple(rest)), opened) if found is None else found
        case Chain([Chain(first), *rest]):
            return _narrowed(graph, Chain((*first, *rest)), opened)
        case Chain([Choice(options), *rest]):  # one of them may stay where it is
            return _narrowed(graph, Choice(tuple(Chain((option, *rest)) for option in options)), opened)
        case Chain([step, *_]):
            return _narrowed(graph, step, opened)
        case And(parts):
            for part in sorted(parts, key=_narrowest_first):
                found = _narrowed(graph, part, opened)
                if found is not None:
                    return found
            return None
        case Or(options) | Choice(options):
            of_options = [_narrowed(graph, option, opened) for option in options]
            if None in of_options:
                return None
            return [column for columns in of_options for column in columns or ()]
        case Definition(greatest=False):
            # A least fixed point gains no member from itself alone.
            return [] if item in opened else _narrowed(graph, item.body, opened | {item})
    return None


def _narrowest_first(test: Test) -> tuple[bool, bool]:
    """Sorts a class first, since it is likely to have the fewest keys, and the test for any individual last."""
    return isinstance(test, Individual), not isinstance(test, Typed)


class Compiler:
    """Compiles node tests and paths into closures, which read the graph's columns through one `Reading`.

    `at_focus` promises that a closure is called only with the node being evaluated, so its reads need no record.
    `inside` is the fixpoint whose bodies are being compiled, if any.
    """

    def __init__(self, graph: Graph, reading: Reading, inside: Fixpoint | None = None) -> None:
        self._graph = graph
        self._reading = reading
        self._inside = inside
        self._definitions: dict[tuple[Definition, bool], Check] = {}

    def test(self, test: Test, at_focus: bool = True) -> Check:
        match test:
            case Is(holds):
                return holds
            case Among(nodes):
                return frozenset(map(self._graph.resolve, nodes)).__contains__
            case Typed(cls):
                return self._reading.reader(self._graph.typed(cls), at_focus)
            case Individual():
                return self._reading.reader(self._graph.individuals(), at_focus)
            case And(parts):
                return _conjunction([self.test(part, at_focus) for part in parts])
            case Or(parts):
                return _disjunction([self.test(part, at_focus) for part in parts])
            case Not(part):
                negated = self.test(part, at_focus)
                return lambda node: not negated(node)
            case Count():
                return self._count(test, at_focus)
            case Relate(paths, relation, _):
                readers = [self.path(path, at_focus) for path in paths]
                return lambda node: relation(*[read(node) for read in readers])
            case Walk(paths, walk):
                followers = [self.path(path, at_focus=False) for path in paths]
                return lambda node: walk(node, *followers)
            case Definition():
                if (test, at_focus) not in self._definitions:
                    self._definitions[test, at_focus] = self._definition(test, at_focus)
                return self._definitions[test, at_focus]
        assert_never(test)

    def _definition(self, definition: Definition, at_focus: bool) -> Check:
        cycle = cycle_of(definition)
        if not cycle:
            return self.test(definition.body, at_focus)
        if self._inside and definition in self._inside.members:
            return self._inside.provisional(definition)
        fixpoint = self._graph.cached(cycle, lambda: _fixpoint(self._graph, cycle))
        return self._reading.reader(fixpoint.members[definition], at_focus)

    def _count(self, count: Count, at_focus: bool) -> Check:
        if count.high == 0 and count.low == 0 and count.test != ALWAYS and not self._inside:
            match count.path:
                case Edge() as edge if edge in _INTO_CONTAINERS:
                    return self._every_element(count, edge, at_focus)
                case Chain([first, *rest]) if rest and any(step in _INTO_CONTAINERS for step in (first, *rest)):
                    return self.test(every(first, every(chain(*rest), negation(count.test))), at_focus)
        read, low, high = self._counted_values(count, at_focus), count.low, count.high
        match count.test, low, high:
            case test, _, _ if test == ALWAYS:
                return lambda node: low <= len(read(node)) <= high
            case Among(nodes), 1, math.inf if len(nodes) == 1:
                value = self._graph.resolve(next(iter(nodes)))
                return lambda node: value in read(node)
            case Not(wanted), 0, 0:
                return _every(read, self.test(wanted, at_focus=False))
            case test, 1, math.inf:
                return _some(read, self.test(test, at_focus=False))
        passes = self.test(count.test, at_focus=False)
        return lambda node: low <= sum(map(passes, read(node))) <= high

    def _every_element(self, count: Count, edge: Edge, at_focus: bool) -> Check:
        """Tests that no element of a container passes the count's test. A large one costs only what has changed."""
        graph, wanted = self._graph, negation(count.test)
        read, passes = self._counted_values(count, at_focus), self.test(wanted, at_focus=False)
        offenders: Reader | None = None

        def build() -> Offenders:
            reads = Reads()
            return Offenders(graph, reads, graph.column(edge), Compiler(graph, reads).test(wanted, at_focus=False))

        def every_element(node: Node) -> bool:
            nonlocal offenders
            elements = read(node)
            if len(elements) <= MANY:
                return all(map(passes, elements))
            offenders = offenders or self._reading.reader(graph.cached(("offenders", count), build), at_focus)
            return not offenders(node)

        return every_element

    def _counted_values(self, count: Count, at_focus: bool) -> Reader:
        """The count's path. Blame's graph is told where a field's values are only tested, so that it can skip more."""
        path = count.path
        if not self._graph.read_set or not isinstance(path, Edge):
            return self.path(path, at_focus)
        if path.layer is Layer.STATE and not path.backwards and reads_no_state(count.test):
            return self._reading.reader(self._graph.tested_edge(path.predicate, self.test(count.test)), at_focus)
        return self.path(path, at_focus)

    def path(self, path: Path, at_focus: bool = True) -> Reader:
        graph = self._graph
        match path:
            case Edge():
                return self._reading.reader(graph.column(path), at_focus)
            case Lookup():
                return self._reading.reader(_looked_up(graph, path), at_focus)
            case Chain(steps):
                return _chain([self.path(step, at_focus and index == 0) for index, step in enumerate(steps)])
            case Choice(options):
                readers = [self.path(option, at_focus) for option in options]
                return lambda node: {value for read in readers for value in read(node)}
            case Closure(step):
                return _closure(self.path(step, at_focus=False))
            case Guard(test):
                passes = self.test(test, at_focus)
                return lambda node: (node,) if passes(node) else ()
            case Given(test, value, backwards):
                target = graph.resolve(value)
                if backwards and self._inside and test in self._inside.members:
                    return self._scan(test, target)
                if backwards:
                    return self._reading.reader(graph.inverse(values(graph, Given(test, value))), at_focus)
                passes = self.test(test, at_focus)
                return lambda node: (target,) if passes(node) else ()
        assert_never(path)

    def _scan(self, test: Test, target: Node) -> Reader:
        """Leads from the target to all nodes that pass the test. It scans, since a test being solved has no index."""
        graph = self._graph
        column = graph.cached(("everyone", target), lambda: Everyone(graph.individuals(), target))
        everyone, passes = self._reading.reader(column, at_focus=False), self.test(test, at_focus=False)
        return lambda node: [other for other in everyone(node) if passes(other)]


def _fixpoint(graph: Graph, cycle: tuple[Definition, ...]) -> Fixpoint:
    fixpoint = Fixpoint(graph, cycle)
    compiler = Compiler(graph, fixpoint.reads, inside=fixpoint)
    fixpoint.bodies = {member: compiler.test(member.body) for member in cycle}
    return fixpoint


# The loops below run several times for each object. `all` and `any` over a generator take three times as long.


def _conjunction(checks: list[Check]) -> Check:
    if len(checks) == 2:
        first, second = checks
        return lambda node: first(node) and second(node)

    def conjunction(node: Node) -> bool:
        for check in checks:  # noqa: SIM110
            if not check(node):
                return False
        return True

    return conjunction


def _disjunction(checks: list[Check]) -> Check:
    def disjunction(node: Node) -> bool:
        for check in checks:  # noqa: SIM110
            if check(node):
                return True
        return False

    return disjunction


def _some(read: Reader, passes: Check) -> Check:
    def some(node: Node) -> bool:
        for value in read(node):  # noqa: SIM110
            if passes(value):
                return True
        return False

    return some


def _every(read: Reader, passes: Check) -> Check:
    def every(node: Node) -> bool:
        for value in read(node):  # noqa: SIM110
            if not passes(value):
                return False
        return True

    return every


def _chain(readers: list[Reader]) -> Reader:
    def chain(node: Node) -> Collection[Node]:
        reached: Collection[Node] = (node,)
        for read in readers:
            if len(reached) == 1:
                (only,) = reached
                reached = read(only)
            else:
                reached = {value for other in reached for value in read(other)}
        return reached

    return chain


def _closure(read: Reader) -> Reader:
    def closure(node: Node) -> Collection[Node]:
        reached: set[Node] = set()
        frontier = [node]
        while frontier:
            for value in read(frontier.pop()):
                if value not in reached:
                    reached.add(value)
                    frontier.append(value)
        return reached

    return closure
