"""Deltas, the operators that pass them on, and the limit on how large a pipeline may grow."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.nodetests import ALWAYS, Count
from semdbg_knowledge.engine.paths import Path
from semdbg_knowledge.rdf.terms import Node

Delta: TypeAlias = dict[Row, int]  # how many more there are of each row; never 0. Nobody changes one that it was given
NOTHING: Delta = {}
FREE_ROWS = 500  # count as read from the start, so that a small state is never planned twice
Choices: TypeAlias = tuple[Hashable, ...]  # the planner's choices that have led to an operator, the nearest first


class NotIncrementalError(Exception):
    """The query must be run whole. The message names the part that is the cause."""


class TooLargeError(Exception):
    """An operator has more rows than the limit allows. Another of its `choices` may do better."""

    def __init__(self, choices: Choices, rows: int, text: str) -> None:
        self.choices, self.rows, self.text = choices, rows, text


class Limit:
    """Allows each operator `factor` rows for each value that the pipeline has read from the state, up to `most`."""

    def __init__(self, factor: int, budget: Budget, most: float = math.inf) -> None:
        self.factor, self.most = factor, most
        self.read = FREE_ROWS
        self.budget = budget

    def check(self, operator: Operator, rows: int) -> None:
        if rows > self.factor * self.read or rows > self.most:
            raise TooLargeError(operator.choices, rows, operator.text)


class Support:
    """Collects the cells that some rows rest on."""

    def __init__(self, footprints: Footprints) -> None:
        self.cells: set[Cell] = set()
        self.footprints = footprints

    def note(self, path: Path, node: Node | None) -> None:
        if node is not None:
            self.cells |= self.footprints.of(Count(path, ALWAYS, 1), node)


class Operator:
    """One stage of a pipeline. Unless it says otherwise, it only appends to rows, `width` values to each."""

    text = ""  # for `--explain`
    shows_inner = True
    choices: Choices = ()
    size = 0  # the rows of its output
    width = 0

    def update(self, delta: Delta) -> Delta:
        """Takes in what has changed in its column and in its input. Gives the change of its output."""
        raise TypeError("each operator has its own")

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        """Notes what these rows of its output rest on, and gives the rows of its input that they come from."""
        return {row[: len(row) - self.width] for row in rows}

    def note_reads(self, support: Support) -> None:
        """Notes every cell that it has looked at, whatever it found there."""

    @property
    def inner(self) -> Sequence[Pipeline]:
        return ()


class Pipeline:
    """Operators, one after the other."""

    def __init__(self, limit: Limit) -> None:
        self.operators: list[Operator] = []
        self._limit = limit

    def update(self, delta: Delta) -> Delta:
        for operator in self.operators:
            delta = operator.update(delta)
            if delta:
                operator.size += sum(delta.values())
                self._limit.check(operator, operator.size)
                if len(delta) > 1000:
                    self._limit.budget.check()
        return delta

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        for operator in reversed(self.operators):
            rows = operator.trace(rows, support)
        return rows

    def note_reads(self, support: Support) -> None:
        for operator in self.operators:
            operator.note_reads(support)
            for inner in operator.inner:
                inner.note_reads(support)

    def lines(self) -> Iterator[str]:
        for operator in self.operators:
            if operator.text:
                yield operator.text
            for position, inner in enumerate(operator.inner if operator.shows_inner else ()):
                if position:
                    yield "or"
                yield from (f"  {line}" for line in inner.lines())


def merge(total: dict[Any, int], changes: Iterable[tuple[Any, int]]) -> None:
    """Adds to counts in place. One that comes to 0 is dropped."""
    for key, change in changes:
        if count := total.get(key, 0) + change:
            total[key] = count
        else:
            del total[key]


def picker(positions: Sequence[int]) -> Callable[[Row], Row]:
    """A function from a row to the tuple of its values at these positions."""
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


class Memory:
    """The rows of an operator's input, by a key. They are indexed only once something changes, which may be never."""

    def __init__(self, key: Callable[[Row], Any]) -> None:
        self._key = key
        self._waiting: list[Delta] = []
        self._index: dict[Any, Delta] | None = None

    def __bool__(self) -> bool:
        return bool(self._waiting or self._index)

    def add(self, delta: Delta) -> None:
        if self._index is None and len(self._waiting) < 1000:
            self._waiting.append(delta)
        else:
            self._insert(self.index, delta)

    @property
    def index(self) -> dict[Any, Delta]:
        if self._index is None:
            self._index = {}
            for delta in self._waiting:
                self._insert(self._index, delta)
            self._waiting.clear()
        return self._index

    def rows(self, key: object) -> Delta:
        return self.index.get(key, NOTHING)

    def _insert(self, index: dict[Any, Delta], delta: Delta) -> None:
        key_of = self._key
        for row, change in delta.items():
            key = key_of(row)
            rows = index.get(key)
            if rows is None:
                index[key] = {row: change}
            elif count := rows.get(row, 0) + change:
                rows[row] = count
            elif len(rows) > 1:
                del rows[row]
            else:
                del index[key]


def with_each(rows: Delta, gained: Collection[Node], lost: Collection[Node]) -> Iterator[tuple[Row, int]]:
    """The changes to an output in which each of these rows is followed by each of some values."""
    for row, count in rows.items():
        for value in gained:
            yield (*row, value), count
        for value in lost:
            yield (*row, value), -count
