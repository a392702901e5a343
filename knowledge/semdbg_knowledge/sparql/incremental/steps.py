"""The operators for single triple patterns, and for constants."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from operator import itemgetter
from typing import Any

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.sparql.incremental.links import Links
from semdbg_knowledge.sparql.incremental.pipeline import (
    NOTHING,
    Delta,
    Limit,
    Memory,
    NotIncrementalError,
    Operator,
    Support,
    merge,
    with_each,
)
from semdbg_knowledge.states.versions import difference


class Table(Operator):
    """Follows each row with each row of a fixed table: that of VALUES, or one constant."""

    def __init__(self, rows: Sequence[Row], width: int, limit: Limit) -> None:
        self.width = width
        self._rows: Delta = {}
        self._limit = limit
        merge(self._rows, ((row, 1) for row in rows))
        limit.read += len(rows)

    def update(self, delta: Delta) -> Delta:
        if not delta:
            return NOTHING
        self._limit.check(self, len(delta) * len(self._rows))
        return {row + own: count * times for own, times in self._rows.items() for row, count in delta.items()}


class Require(Operator):
    """Gives up the pipeline at the first row whose value at one position fails a test."""

    def __init__(self, position: int, test: Callable[[Any], bool], reason: str) -> None:
        self._position, self._test, self._reason = position, test, reason

    def update(self, delta: Delta) -> Delta:
        for row, count in delta.items():
            if count > 0 and not self._test(row[self._position]):
                raise NotIncrementalError(self._reason)
        return delta


class Scan(Operator):
    """Follows each row with each node that has a value of a path, or that has this one `value`.

    Unless it `is_whole_pattern`, a step follows that reads the values.
    """

    width = 1

    def __init__(self, links: Links, value: Node | None, limit: Limit, is_whole_pattern: bool) -> None:
        self._links, self._value, self._limit, self._is_whole_pattern = links, value, limit, is_whole_pattern
        self._inbox = links.subscribe()
        self._input: Delta = {}
        self._nodes: dict[Node, None] | None = None

    def _passes(self, node: Node) -> bool:
        values = self._links.get(node)
        return bool(values) if self._value is None else self._value in values

    def update(self, delta: Delta) -> Delta:
        output: Delta = {}
        nodes = self._nodes
        if nodes is None and delta:
            test: Any = self._links.get if self._value is None else self._passes
            nodes = self._nodes = dict.fromkeys(filter(test, self._links.keys()))
            self._limit.read += len(nodes)
        elif nodes is not None and self._inbox:
            changed = [node for node in self._inbox if self._passes(node) != (node in nodes)]
            gained, lost = [node for node in changed if node not in nodes], [node for node in changed if node in nodes]
            nodes.update(dict.fromkeys(gained))
            for node in lost:
                del nodes[node]
            self._limit.read += len(gained)
            output.update(with_each(self._input, gained, lost))
        self._inbox.clear()
        if delta and nodes is not None:
            self._limit.check(self, len(delta) * len(nodes))
            merge(self._input, delta.items())
            fresh = {(*row, node): count for row, count in delta.items() for node in nodes}
            return _joined(output, fresh)
        return output

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        for node in {row[-1] for row in rows} if self._is_whole_pattern else ():
            self._links.witness(node, self._value, support)
        return super().trace(rows, support)


class Step(Operator):
    """Follows each row with each value of a path at one of the row's nodes."""

    width = 1

    def __init__(self, links: Links, position: int, limit: Limit) -> None:
        self._links, self._position, self._limit = links, position, limit
        self._inbox = links.subscribe()
        self._input = Memory(itemgetter(position))
        self._values: dict[Any, Collection[Node]] = {}  # as they were when last read

    def update(self, delta: Delta) -> Delta:
        output = self._take_changes() if self._inbox else NOTHING
        if not delta:
            return output
        self._read(delta)
        self._input.add(delta)
        return _joined(output, self._follow(delta))

    def _read(self, delta: Delta) -> None:
        values, get = self._values, self._links.get
        fresh = [node for node in dict.fromkeys(map(itemgetter(self._position), delta)) if node not in values]
        if fresh:
            found = list(map(get, fresh))
            values.update(zip(fresh, found, strict=True))
            self._limit.read += sum(map(len, found))

    def _follow(self, delta: Delta) -> Delta:
        values, position = self._values, self._position
        if len(delta) > 1:
            self._limit.check(self, sum([len(values[row[position]]) for row in delta]))
        return {(*row, value): count for row, count in delta.items() for value in values[row[position]]}

    def _take_changes(self) -> Delta:
        output: Delta = {}
        values = self._values
        for node in self._inbox:
            if node not in values:
                continue
            if not self._input.rows(node):
                del values[node]
                continue
            old, values[node] = values[node], self._links.get(node)
            gained, lost = difference(old, values[node])
            if gained or lost:
                self._limit.read += len(gained)
                self._change(node, gained, lost, output)
        self._inbox.clear()
        return output

    def _change(self, node: Node, gained: Collection[Node], lost: Collection[Node], output: Delta) -> None:
        rows = self._input.rows(node)
        self._limit.check(self, len(rows) * len(gained))
        output.update(with_each(rows, gained, lost))

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        for node, value in {(row[self._position], row[-1]) for row in rows}:
            self._links.witness(node, value, support)
        return super().trace(rows, support)

    def note_reads(self, support: Support) -> None:
        for node in self._values:
            self._links.note_read(node, support)


class Check(Step):
    """Keeps the rows in which a path leads from one node to another."""

    width = 0

    def __init__(self, links: Links, position: int, target: int, limit: Limit) -> None:
        super().__init__(links, position, limit)
        self._target = target
        self._pairs = Memory(lambda row: (row[position], row[target]))

    def _follow(self, delta: Delta) -> Delta:
        values, position, target = self._values, self._position, self._target
        self._pairs.add(delta)
        return {row: count for row, count in delta.items() if row[target] in values[row[position]]}

    def _change(self, node: Node, gained: Collection[Node], lost: Collection[Node], output: Delta) -> None:
        for value in gained:
            output.update(self._pairs.rows((node, value)))
        for value in lost:
            output.update((row, -count) for row, count in self._pairs.rows((node, value)).items())

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        for node, value in {(row[self._position], row[self._target]) for row in rows}:
            self._links.witness(node, value, support)
        return rows


def _joined(first: Delta, second: Delta) -> Delta:
    """Both changes together. The first is used up."""
    if not first:
        return second
    merge(first, second.items())
    return first
