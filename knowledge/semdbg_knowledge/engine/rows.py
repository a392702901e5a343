"""Sorted rows that are cheap to copy with a few changes, so that a large answer costs little after a small step."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain
from typing import Any, overload

from semdbg_knowledge.engine.answers import Row, row_order

_CHUNK = 128


class SortedRows(Sequence[Row]):
    """An immutable sequence of distinct rows in order.

    The rows lie in chunks. A changed copy shares every chunk that the change does not touch, and remembers the change,
    so that the difference between the two need not be searched for.
    """

    def __init__(self, chunks: list[list[Row]], lasts: list[Any]) -> None:
        self._chunks = chunks
        self._lasts = lasts  # for each chunk, a key that is no less than its last row's
        self._starts = [0, *accumulate(map(len, chunks))]
        self._change: tuple[object, list[Row], list[Row]] | None = None
        self._identity = object()

    @staticmethod
    def of(rows: list[Row]) -> SortedRows:
        """Builds the sequence from rows that are in order already."""
        chunks = [rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK)]
        return SortedRows(chunks, [row_order(chunk[-1]) for chunk in chunks])

    def changed(self, gained: Iterable[Row], lost: Iterable[Row]) -> SortedRows:
        """A copy with these rows added and removed. If they are many, sorting afresh is cheaper."""
        gained, lost = list(gained), list(lost)
        if len(gained) + len(lost) > len(self) // 10:
            return SortedRows.of(sorted({*self}.difference(lost).union(gained), key=row_order))
        chunks, lasts = list(self._chunks), list(self._lasts)
        for row, is_gained in chain(((row, False) for row in lost), ((row, True) for row in gained)):
            key = row_order(row)
            index = min(bisect_left(lasts, key), len(lasts) - 1)
            chunk = chunks[index] = list(chunks[index])
            position = bisect_left(chunk, key, key=row_order)
            if position < len(chunk) and chunk[position] == row:
                del chunk[position]
            if is_gained:
                chunk.insert(position, row)
            lasts[index] = max(lasts[index], key)
            if len(chunk) > 2 * _CHUNK:
                chunks[index : index + 1] = chunk[:_CHUNK], chunk[_CHUNK:]
                lasts.insert(index, row_order(chunk[_CHUNK - 1]))
        copy = SortedRows(chunks, lasts)
        copy._change = self._identity, gained, lost
        return copy

    def since(self, earlier: Sequence[Row]) -> tuple[list[int], list[Row]] | None:
        """The positions of the rows gained, and the rows lost. None unless this is a changed copy of `earlier`."""
        if not (self._change and isinstance(earlier, SortedRows) and earlier._identity is self._change[0]):
            return None
        _, gained, lost = self._change
        return [self._position(row) for row in gained], sorted(lost, key=row_order)

    def _position(self, row: Row) -> int:
        key = row_order(row)
        index = bisect_left(self._lasts, key)
        return self._starts[index] + bisect_left(self._chunks[index], key, key=row_order)

    def holds(self, row: Row) -> bool:
        key = row_order(row)
        if not self or key > self._lasts[-1]:
            return False
        position = self._position(row)
        return self[position : position + 1] == [row]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self._chunks)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, int):
            position = range(len(self))[index]  # counts a negative index from the end, and raises IndexError
            return self[position : position + 1][0]
        start, stop, stride = index.indices(len(self))
        if stride != 1:
            return list(self)[index]
        first, end = bisect_right(self._starts, start) - 1, bisect_left(self._starts, stop)
        offset = self._starts[first]
        return list(chain.from_iterable(self._chunks[first:end]))[start - offset : max(0, stop - offset)]

    def __eq__(self, other: object) -> bool:
        return other is self or (isinstance(other, Sequence) and len(other) == len(self) and list(other) == list(self))

    def __repr__(self) -> str:
        return repr(list(self))
