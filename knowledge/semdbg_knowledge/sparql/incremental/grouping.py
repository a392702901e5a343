"""The operators that give rows another shape: projection, DISTINCT and aggregates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.joins import NoteAttempt
from semdbg_knowledge.sparql.incremental.oracle import Oracle
from semdbg_knowledge.sparql.incremental.pipeline import NOTHING, Delta, Memory, Operator, Support, merge, picker
from semdbg_knowledge.sparql.incremental.shortcuts import AskError


class Project(Operator):
    """Keeps some positions of each row, and with `is_distinct` each row only once."""

    def __init__(self, positions: Sequence[int], is_distinct: bool) -> None:
        self._pick = picker(positions)
        self._input = Memory(self._pick)
        self._counts: Delta | None = {} if is_distinct else None

    def update(self, delta: Delta) -> Delta:
        if not delta:
            return NOTHING
        self._input.add(delta)
        output = dict(zip(map(self._pick, delta), delta.values(), strict=True))
        if len(output) < len(delta):
            output = {}
            merge(output, zip(map(self._pick, delta), delta.values(), strict=True))
        counts = self._counts
        if counts is None:
            return output
        flipped = {
            row: -1 if row in counts else 1 for row, change in output.items() if counts.get(row, -change) == -change
        }
        merge(counts, output.items())
        return flipped

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        return {source for row in rows for source in _some(self._input.rows(row), support)}


def _some(rows: Delta, support: Support) -> list[Row]:
    most = support.footprints.most
    support.footprints.was_cut |= len(rows) > most
    return [row for row, _ in zip(rows, range(most), strict=False)]


class _Tally:
    """The values of one aggregate in one group. Integers are summed as they come and go."""

    __slots__ = ("count", "others", "total", "values")

    def __init__(self) -> None:
        self.values: dict[Node | None, int] = {}
        self.count = self.total = self.others = 0

    def add(self, value: Node | None, change: int) -> None:
        merge(self.values, ((value, change),))
        self.count += change
        if type(value) is int:
            self.total += value * change
        else:
            self.others += change

    def result(self, call: al.Call) -> Node | None:
        """Raises AskError unless it is a count, or all values are integers."""
        values: Any = self.values
        if call.name == "COUNT":
            return len(values) - (None in values) if call.is_distinct else self.count - values.get(None, 0)
        if not values:
            return 0 if call.name in ("SUM", "AVG") else None
        if self.others or call.name == "AVG":
            raise AskError
        if call.name == "SUM":
            return sum(values) if call.is_distinct else self.total
        return min(values) if call.name == "MIN" else max(values)  # type: ignore[no-any-return]

    def listed(self) -> list[Node | None]:
        """In a fixed order, since a sum of doubles depends on it."""
        return [value for value in sorted(self.values, key=order_key) for _ in range(self.values[value])]


class Aggregate(Operator):
    """Gives one row for each group: its keys, and then its aggregates.

    Each aggregate has the position of its argument, which `COUNT(*)` lacks. Without keys there is always one row.
    """

    def __init__(
        self,
        keys: Sequence[int],
        aggregates: Sequence[tuple[al.Call, int | None]],
        attempt: NoteAttempt | None,
        oracle: Oracle,
    ) -> None:
        self._key, self._key_count = picker(keys), len(keys)
        self._aggregates, self._attempt, self._oracle = aggregates, attempt, oracle
        self._input = Memory(self._key)
        self._sizes: Delta = {}
        self._tallies: dict[Row, list[_Tally]] = {}
        self._rows: dict[Row, Row] = {}

    def update(self, delta: Delta) -> Delta:
        touched: dict[Row, None] = {} if self._key_count or self._rows else {(): None}
        if not delta and not touched:
            return NOTHING
        self._input.add(delta)
        for row, change in delta.items():
            key = self._key(row)
            touched[key] = None
            self._sizes[key] = self._sizes.get(key, 0) + change
            for tally, (_, position) in zip(self._tallies_of(key), self._aggregates, strict=True):
                tally.add(1 if position is None else row[position], change)
        output = {self._rows.pop(key): -1 for key in touched if key in self._rows}
        for key in [key for key in touched if key and not self._sizes[key]]:
            del touched[key], self._sizes[key], self._tallies[key]
        fresh = self._results(list(touched))
        self._rows.update(zip(touched, fresh, strict=True))
        merge(output, ((row, 1) for row in fresh))
        return output

    def _tallies_of(self, key: Row) -> list[_Tally]:
        if key not in self._tallies:
            self._tallies[key] = [_Tally() for _ in self._aggregates]
        return self._tallies[key]

    def _results(self, keys: list[Row]) -> list[Row]:
        rows = [list(key) for key in keys]
        for index, (call, _) in enumerate(self._aggregates):
            asked = []
            for row, key in zip(rows, keys, strict=True):
                tally = self._tallies_of(key)[index]
                try:
                    row.append(tally.result(call))
                except AskError:
                    asked.append((row, tally.listed()))
            answers = self._oracle.aggregate(call, [values for _, values in asked]) if asked else []
            for (row, _), answer in zip(asked, answers, strict=True):
                row.append(answer)
        return list(map(tuple, rows))

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        """A group rests on its members, and on the absence of any other."""
        keys = {row[: self._key_count] for row in rows}
        for key in keys if self._attempt else ():
            self._attempt(key, support)  # type: ignore[misc]
        return {source for key in keys for source in _some(self._input.rows(key), support)}
