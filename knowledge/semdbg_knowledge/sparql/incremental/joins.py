"""The operators that run other pipelines: joins, OPTIONAL, MINUS, EXISTS and UNION."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.rdf.terms import FALSE, TRUE
from semdbg_knowledge.sparql.incremental.pipeline import (
    NOTHING,
    Delta,
    Limit,
    Memory,
    Operator,
    Pipeline,
    Support,
    merge,
    picker,
)

NoteAttempt = Callable[[Row, Support], None]  # notes all that is read in looking for the matches of a key


@dataclass(frozen=True)
class Mode:
    """What follows a row in a join's output: each match if it `copies` them, and a fixed tuple in either case."""

    copies: bool
    if_some: Row | None = None
    if_none: Row | None = None


INNER, KEEP, DROP, MARK = Mode(True), Mode(False, ()), Mode(False, None, ()), Mode(False, (TRUE,), (FALSE,))
OPTIONAL = Mode(True, None, ())  # the join fills `if_none` up with unbound values


@dataclass(frozen=True)
class Wiring:
    """Positions in rows. The inner pipeline gets the `passed` values, and a row matches where `left` equals `right`."""

    passed: Sequence[int]
    left: Sequence[int]
    right: Sequence[int]
    copied: Sequence[int]


class Join(Operator):
    """Matches each row with the output of an inner pipeline, which gets each distinct tuple of passed values once."""

    def __init__(self, inner: Pipeline, wiring: Wiring, mode: Mode, attempt: NoteAttempt | None, limit: Limit) -> None:
        self._inner, self._attempt, self._limit = inner, attempt, limit
        self._copies, self._if_some = mode.copies, mode.if_some
        self._if_none = (None,) * len(wiring.copied) if mode is OPTIONAL else mode.if_none
        self.width = len(wiring.copied) if mode.copies else len(mode.if_some or ())
        self._passed, self._left, self._right = map(picker, (wiring.passed, wiring.left, wiring.right))
        self._copied = picker(wiring.copied if mode.copies else ())
        self._is_correlated = bool(wiring.passed)
        self._keys: Delta = {}  # how many rows have each tuple of passed values
        self._input, self._outputs = Memory(self._left), Memory(self._right)
        self._matches: dict[Row, Delta] = {}

    @property
    def inner(self) -> Sequence[Pipeline]:
        return (self._inner,)

    def update(self, delta: Delta) -> Delta:
        changes = self._inner.update(self._new_keys(delta) if delta else NOTHING)
        output = self._take_matches(changes) if changes else {}
        if not delta:
            return output
        self._input.add(delta)
        left, matches = self._left, self._matches
        if self._copies:
            self._limit.check(self, sum([len(matches.get(left(row), ())) for row in delta]))
        for row, count in delta.items():
            found = matches.get(left(row))
            fixed = self._if_some if found else self._if_none
            if fixed is not None:
                merge(output, ((row + fixed, count),))
            elif found and self._copies:
                merge(output, [(row + copied, count * times) for copied, times in found.items()])
        return output

    def _new_keys(self, delta: Delta) -> Delta:
        keys = self._keys
        if not self._is_correlated:  # it goes on running while there are no rows, which may soon be back
            fresh: Delta = NOTHING if keys else {(): 1}
            keys[()] = 1
            return fresh
        changes: Delta = {}
        merge(changes, zip(map(self._passed, delta), delta.values(), strict=True))
        flipped = {
            key: 1 if key not in keys else -1 for key, change in changes.items() if keys.get(key, -change) == -change
        }
        merge(keys, changes.items())
        return flipped

    def _take_matches(self, changes: Delta) -> Delta:
        self._outputs.add(changes)
        by_key: dict[Row, list[tuple[Row, int]]] = {}
        for row, count in changes.items():
            by_key.setdefault(self._right(row), []).append((self._copied(row), count))
        output: Delta = {}
        has_rows = bool(self._input)
        for key, change in by_key.items():
            matches = self._matches.setdefault(key, {})
            had_some = bool(matches)
            merge(matches, change)
            if not matches:
                del self._matches[key]
            if not has_rows:
                continue
            endings = change if self._copies else []
            if had_some != bool(matches):
                sign = -1 if had_some else 1
                fixed = ((self._if_some, sign), (self._if_none, -sign))
                endings = [*endings, *((ending, count) for ending, count in fixed if ending is not None)]
            rows = self._input.rows(key)
            self._limit.check(self, len(rows) * len(endings))
            merge(output, ((row + ending, n * times) for row, n in rows.items() for ending, times in endings))
        return output

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        matched: set[Row] = set()
        for key, ending in {(self._left(row), row[len(row) - self.width :]) for row in rows}:
            found = self._outputs.rows(key)
            if self._copies:
                matched.update(row for row in found if self._copied(row) == ending)
            elif found:
                matched.add(next(iter(found)))
            if not found and self._attempt:
                self._attempt(key, support)
        self._inner.trace(matched, support)
        return super().trace(rows, support)


class Union(Operator):
    """Gives its input to several pipelines, and puts their outputs together.

    For each, `columns` has the position in its rows of each variable that the union adds, or None if it lacks that.
    """

    def __init__(self, branches: Sequence[Pipeline], columns: Sequence[Sequence[int | None]], kept: int) -> None:
        self.width = len(columns[0])
        self._branches = branches
        self._arrangers = [_arranger(kept, positions) for positions in columns]
        self._outputs = [Memory(arrange) for arrange in self._arrangers]

    @property
    def inner(self) -> Sequence[Pipeline]:
        return self._branches

    def update(self, delta: Delta) -> Delta:
        output: Delta = {}
        for position, branch in enumerate(self._branches):
            if changes := branch.update(delta):
                self._outputs[position].add(changes)
                merge(output, zip(map(self._arrangers[position], changes), changes.values(), strict=True))
        return output

    def trace(self, rows: set[Row], support: Support) -> set[Row]:
        sources: set[Row] = set()
        for branch, outputs in zip(self._branches, self._outputs, strict=True):
            sources |= branch.trace({own for row in rows for own in outputs.rows(row)}, support)
        return sources


def _arranger(kept: int, positions: Sequence[int | None]) -> Callable[[Row], Row]:
    pick = picker([*range(kept), *(-1 if position is None else position for position in positions)])
    return (lambda row: pick((*row, None))) if None in positions else pick
