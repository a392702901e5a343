"""Texts, and places in them."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, TypeVar

T = TypeVar("T")


class Source:
    """A text with LF line ends, and the name that messages call it by."""

    def __init__(self, text: str, name: str = "<watch>", path: Path | None = None) -> None:
        self.text = text
        self.name = name
        self.path = path

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def place(self, start: int, end: int | None = None) -> Place:
        return Place(self, start, start if end is None else end)

    def at(self, line: int, column: int = 1) -> Place:
        """The place at a line and column, both counted from 1 and kept inside the text."""
        start = self.line_starts[max(0, min(line, len(self.line_starts)) - 1)]
        return self.place(min(start + max(column, 1) - 1, len(self.text)))

    def line_text(self, line: int) -> str:
        start = self.line_starts[line - 1]
        end = self.text.find("\n", start)
        return self.text[start : end if end >= 0 else None]

    def tail(self, start: int) -> Source:
        """The text from that offset on, as an excerpt whose places still point into this text."""
        return Excerpt(self.text[start:], self, lambda offset: start + offset)


class Excerpt(Source):
    """A text that stands inside another, such as a query in a string. Its places are reported in the outer text."""

    def __init__(self, text: str, outer: Source, to_outer: Callable[[int], int]) -> None:
        super().__init__(text, outer.name, outer.path)
        self.outer = outer
        self.to_outer = to_outer


class Piece(Excerpt):
    """A stretch of a file that is being edited. When it merely moves, the places in it move along and stay valid."""

    def __init__(self, text: str, outer: Source, start: int) -> None:
        super().__init__(text, outer, lambda offset: min(self.start + offset, len(self.outer.text)))
        self.start = start


class Pieces(Generic[T]):
    """A cache that lets an editor parse only those pieces of a file that have changed.

    Call `new_version` for each version of the file, and then `read` for each of its pieces.
    """

    def __init__(self) -> None:
        self._last: dict[Hashable, list[tuple[Piece, T]]] = {}
        self._next: dict[Hashable, list[tuple[Piece, T]]] = {}

    def new_version(self) -> None:
        self._last, self._next = self._next, {}

    def read(self, source: Source, start: int, end: int, read: Callable[[Piece], T], context: Hashable = None) -> T:
        """The result of `read` for that stretch, reused if the last version had the same text in the same context."""
        text = source.text[start:end]
        key = (text, context)
        if kept := self._last.get(key):
            piece, result = kept.pop()
            piece.outer, piece.start = source, start
        else:
            piece = Piece(text, source, start)
            result = read(piece)
        self._next.setdefault(key, []).append((piece, result))
        return result


@dataclass(slots=True, unsafe_hash=True)
class Place:
    """A range of a source. Lines and columns count from 1, in the outermost text."""

    source: Source
    start: int
    end: int

    def outermost(self) -> Place:
        """The same range in the text that is no excerpt of another, which is usually a file."""
        source, start, end = self.source, self.start, self.end
        while isinstance(source, Excerpt):
            start, end = source.to_outer(start), source.to_outer(end)
            source = source.outer
        return Place(source, start, end)

    def through(self, last: Place) -> Place:
        """The range from the start of this place to the end of `last`."""
        return Place(self.source, self.start, last.end)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def line(self) -> int:
        place = self.outermost()
        return bisect_right(place.source.line_starts, place.start)

    @property
    def column(self) -> int:
        place = self.outermost()
        return place.start - place.source.line_starts[self.line - 1] + 1

    @property
    def line_text(self) -> str:
        return self.outermost().source.line_text(self.line)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


def string_excerpt(content: Place, unescape: Callable[[str], str]) -> Source:
    """The text between a string's quotes. `unescape` gives what one backslash sequence stands for."""
    written, start = content.text, content.start
    if "\\" not in written:
        return Excerpt(written, content.source, lambda offset: start + offset)
    pieces: list[str] = []
    offsets: list[int] = []  # for each character of the result, where it stands in the outer text
    for match in re.finditer(r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}|\\?.", written, re.DOTALL):
        pieces.append(unescape(match[0]))
        offsets += range(start + match.start(), start + match.start() + len(pieces[-1]))
    offsets.append(content.end)
    return Excerpt("".join(pieces), content.source, offsets.__getitem__)


def display_name(path: Path) -> str:
    """A path as messages show it: relative if it lies under the working folder."""
    absolute = Path(os.path.abspath(path))
    return str(absolute.relative_to(Path.cwd())) if absolute.is_relative_to(Path.cwd()) else str(path)
