"""The operators for `p*` and `p+`.

Each start has the set of nodes that it reaches. Once a change touches that set it becomes a `Reachability`, which
follows changes at their own cost. When a row only gets another start, as when a list gets a new head, the set is moved
over to that start, and only the difference is passed on.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from operator import itemgetter
from typing import Any

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.sparql.incremental.links import Links
from semdbg_knowledge.sparql.incremental.pipeline import Delta, Limit, Memory, Operator, Support, merge, with_each
from semdbg_knowledge.states.reachability import Reachability
from semdbg_knowledge.states.versions import difference

Successors = Callable[[Any], Collection[Node]]
_FEW_STARTS = 8  # that are asked one by one whether they reach a node


class Adjacency(dict[Any, Collection[Node]]):
    """The values of the step at each node, as they were when last read."""

    def __init__(self, links: Links, limit: Limit) -> None:
        self._get, self._limit = links.get, limit

    def __missing__(self, node: Node) -> Collection[Node]:
        values = self[node] = self._get(node)
        self._limit.read += 1 + len(values)
        return values


def search(starts: Iterable[Node], successors: Successors, goal: Node | None = None) -> dict[Node, Node | None]:
    """The nodes that the starts lead to, themselves included, each with the one before it. It ends at the goal."""
    found: dict[Node, Node | None] = dict.fromkeys(starts)
    pending = list(found)
    for node in pending:
        if goal is not None and goal in found:
            break
        for value in successors(node):
            if value not in found:
                found[value] = node
                pending.append(value)
    return found


def note_way(links: Links, start: Any, goal: Any, before: dict[Node, Node | None], support: Support) -> None:
    """Notes the cells along the way that a search has found, from the goal back. Its first step is from `start`."""
    for _ in range(support.footprints.most):
        previous = before.get(goal)
        if previous is None:
            if start is not None:
                links.witness(start, goal, support)
            return
        links.witness(previous, goal, support)
        goal = previous
    support.footprints.was_cut = True


class _Reached:
    """What one start reaches. Its `roots` are the start itself, or for `+` the start's successors."""

    __slots__ = ("forest", "nodes", "roots", "start")

    def __init__(self, start: Node, roots: Collection[Node], successors: Successors) -> None:
        self.start = start
        self.roots = dict.fromkeys(roots)
        self.nodes: Collection[Node] = search(roots, successors)
        self.forest: Reachability[Node] | None = None

    def following(self, successors: Successors) -> Reachability[Node]:
        if self.forest is None:
            self.forest = Reachability(successors, self.roots)
            self.forest.mark(self.roots)
            self.nodes = self.forest.live
        return self.forest

    def set_roots(self, roots: Collection[Node], successors: Successors) -> None:
        forest = self.following(successors)
        gained, lost = difference(self.roots, roots)
        self.roots.update(dict.fromkeys(gained))
        for node in lost:
            del self.roots[node]
        for node in (*gained, *lost):
            forest.touch(node)


class Reach(Operator):
    """Follows each row with each node that its start reaches; or, given a `target`, keeps the rows that reach theirs.

    If the start `is_private`, nothing else needs it, and it is blanked in the output.
    """

    def __init__(
        self, links: Links, position: int, target: int | None, is_star: bool, is_private: bool, limit: Limit
    ) -> None:
        self.width = 1 if target is None else 0
        self._links, self._position, self._target, self._limit = links, position, target, limit
        self._is_star, self._is_private = is_star, is_private and target is None
        self._inbox = links.subscribe()
        self._adjacency = Adjacency(links, limit)
        self._successors: Successors = self._adjacency.__getitem__
        self._input = Memory(itemgetter(position))
        self._by_output = Memory(self._blanked if target is None else lambda row: (row[position], row[target]))
        self._reached: dict[Any, _Reached] = {}
        self._total = 0
        self._readers: dict[Node, set[_Reached]] | None = None  # of each node: the sets that have it
        self._ways: dict[Any, dict[Node, Node | None]] = {}

    def _blanked(self, row: Row) -> Row:
        return (*row[: self._position], None, *row[self._position + 1 :]) if self._is_private else row

    def _roots(self, start: Node) -> Collection[Node]:
        return (start,) if self._is_star else self._adjacency[start]

    def update(self, delta: Delta) -> Delta:
        output: Delta = {}
        if not delta and not self._inbox:
            return output
        self._ways.clear()
        touched = self._take_changes() if self._inbox else set()
        remaining = self._move_starts(delta, touched) if self._is_private and self._reached else delta
        for reached in touched:
            self._settle(reached, output)
        if remaining:
            self._follow(remaining, output)
        return output

    def _take_changes(self) -> set[_Reached]:
        adjacency, touched = self._adjacency, set[_Reached]()
        for node in [node for node in self._inbox if node in adjacency]:
            new = self._links.get(node)
            gained, lost = difference(adjacency[node], new)
            readers = self._readers_of(node) if gained or lost else ()
            for reached in readers:
                forest = reached.following(self._successors)
                for value in lost:
                    forest.unlink(node, value)
                for value in gained:
                    forest.link(node, value)
            own = self._reached.get(node) if not self._is_star and (gained or lost) else None
            if own:
                own.set_roots(new, self._successors)
                touched.add(own)
            touched.update(readers)
            adjacency[node] = new
            self._limit.read += len(gained)
        self._inbox.clear()
        return touched

    def _readers_of(self, node: Node) -> Collection[_Reached]:
        if self._readers is None and len(self._reached) <= _FEW_STARTS:
            return [reached for reached in self._reached.values() if node in reached.nodes]
        if self._readers is None:
            self._readers = {}
            for reached in self._reached.values():
                self._index(reached, reached.nodes, ())
        return self._readers.get(node, ())

    def _index(self, reached: _Reached, come: Collection[Node], gone: Collection[Node]) -> None:
        if self._readers is not None:
            for node in come:
                self._readers.setdefault(node, set()).add(reached)
            for node in gone:
                self._readers[node].discard(reached)
                if not self._readers[node]:
                    del self._readers[node]

    def _move_starts(self, delta: Delta, touched: set[_Reached]) -> Delta:
        """Moves each set whose only row has got another start. Gives the rest of the delta."""
        position, remaining = self._position, dict(delta)
        leaving = {self._blanked(row): row for row, count in delta.items() if count < 0}
        for row, count in delta.items() if leaving else ():
            old = leaving.get(self._blanked(row)) if count > 0 and row[position] not in self._reached else None
            if old is not None and remaining.get(old) == -count and self._input.rows(old[position]) == {old: count}:
                reached = self._reached[row[position]] = self._reached.pop(old[position])
                reached.start = row[position]  # type: ignore[assignment]
                reached.set_roots(self._roots(reached.start), self._successors)
                touched.add(reached)
                moved = {old: remaining.pop(old), row: remaining.pop(row)}
                self._input.add(moved)
                self._by_output.add(moved)
        return remaining

    def _settle(self, reached: _Reached, output: Delta) -> None:
        come, gone = reached.following(self._successors).settle()
        if not come and not gone:
            return
        self._index(reached, come, gone)
        self._total += len(come) - len(gone)
        self._limit.check(self, self._total)
        if self._target is None:
            rows = {self._blanked(row): count for row, count in self._input.rows(reached.start).items()}
            merge(output, with_each(rows, come, gone))
            return
        for nodes, sign in ((come, 1), (gone, -1)):
            for node in nodes:
                merge(output, ((row, sign * n) for row, n in self._by_output.rows((reached.start, node)).items()))

    def _follow(self, delta: Delta, output: Delta) -> None:
        position, known, made = self._position, self._reached, 0
        self._input.add(delta)
        self._by_output.add(delta)
        for row in delta:
            start: Any = row[position]
            if start not in known:
                reached = known[start] = _Reached(start, self._roots(start), self._successors)
                self._index(reached, reached.nodes, ())
                self._total += len(reached.nodes)
                self._limit.check(self, self._total)
                self._limit.budget.check()
            made += len(known[start].nodes)
        if self._target is not None:
            merge(output, (item for item in delta.items() if item[0][self._target] in known[item[0][position]].nodes))
        else:
            self._limit.check(self, made)
            for row, count in delta.items():
                blanked = self._blanked(row)
                merge(output, [((*blanked, node), count) for node in known[row[position]].nodes])
        for start in {row[position] for row, count in delta.items() if count < 0}:
            if not self._input.rows(start):
                reached = known.pop(start)
                self._index(reached, (), reached.nodes)
                self._total -= len(reached.nodes)

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        sources = set()
        for row in rows:
            goal = row[-1 if self._target is None else self._target]
            for source in self._by_output.rows(row[:-1]) if self._target is None else (row,):
                start: Any = source[self._position]
                if goal in self._reached[start].nodes:
                    if start not in self._ways:
                        self._ways[start] = search(self._roots(start), self._successors)
                    note_way(self._links, None if self._is_star else start, goal, self._ways[start], support)
                    sources.add(source)
        return sources

    def note_reads(self, support: Support) -> None:
        for node in self._adjacency:
            self._links.note_read(node, support)


class PairSearch(Operator):
    """Keeps the rows whose start reaches their target, by a search for each pair that ends as soon as it does."""

    def __init__(self, links: Links, position: int, target: int, is_star: bool, limit: Limit) -> None:
        self._links, self._is_star, self._limit = links, is_star, limit
        self._inbox = links.subscribe()
        self._pair = itemgetter(position, target) if position != target else lambda row: (row[position],) * 2
        self._adjacency = Adjacency(links, limit)
        self._input = Memory(self._pair)
        self._holds: dict[Any, bool] = {}
        self._readers: dict[Node, set[Any]] = {}  # of each node: the pairs whose searches have read it
        self._total = 0

    def _search(self, start: Node, goal: Node) -> dict[Node, Node | None]:
        return search((start,) if self._is_star else self._adjacency[start], self._adjacency.__getitem__, goal)

    def _decide(self, pair: Any) -> bool:
        found = self._search(*pair)
        for node in (pair[0], *found):
            readers = self._readers.setdefault(node, set())
            self._total += pair not in readers
            readers.add(pair)
        self._limit.check(self, self._total)
        self._limit.budget.check()
        self._holds[pair] = pair[1] in found
        return self._holds[pair]

    def _stale_pairs(self) -> Iterator[Any]:
        for node in self._inbox:
            readers = self._readers.pop(node, ())
            self._total -= len(readers)
            self._adjacency.pop(node, None)
            yield from readers

    def update(self, delta: Delta) -> Delta:
        output: Delta = {}
        for pair in set(self._stale_pairs()) & self._holds.keys() if self._inbox else ():
            held, rows = self._holds.pop(pair), self._input.rows(pair)
            if rows and self._decide(pair) != held:
                merge(output, ((row, -count if held else count) for row, count in rows.items()))
        self._inbox.clear()
        if delta:
            self._input.add(delta)
        for row, count in delta.items():
            pair = self._pair(row)
            if self._holds[pair] if pair in self._holds else self._decide(pair):
                merge(output, [(row, count)])
        return output

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        for start, goal in set(map(self._pair, rows)):
            note_way(self._links, None if self._is_star else start, goal, self._search(start, goal), support)
        return rows

    def note_reads(self, support: Support) -> None:
        for node in self._adjacency:
            self._links.note_read(node, support)
