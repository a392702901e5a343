"""Matches the names that a program gives to columns with those in the headers of its CSV tables."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from semdbg_concept.computing.values import Value
from semdbg_knowledge.source.errors import Diagnostic, Warn
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean


class ColumnNames:
    """The names of the columns of every table that a run has read."""

    def __init__(self) -> None:
        self._spellings: dict[str, list[str]] = {}  # by folded name
        self._matched: dict[tuple[str, Place | None], str] = {}

    def add(self, names: Iterable[str]) -> None:
        self._matched.clear()
        for name in names:
            spellings = self._spellings.setdefault(_folded(name), [])
            if name not in spellings:
                spellings.append(name)

    def as_in_header(self, written: Value, place: Place | None, warn: Warn) -> Value:
        """A name, or a list of names, as a header spells it. Warns if no column is meant, or several might be."""
        if isinstance(written, list):
            return [self.as_in_header(each, place, warn) for each in written]
        if not isinstance(written, str) or not self._spellings:
            return written
        if (written, place) not in self._matched:
            self._matched[written, place] = self._match(written, place, warn)
        return self._matched[written, place]

    def _match(self, written: str, place: Place | None, warn: Warn) -> str:
        spellings = self._spellings.get(_folded(written), [])
        if len(spellings) == 1:
            return spellings[0]
        if spellings:
            warn(Diagnostic(f"there are columns called {' and '.join(spellings)}; only an exact name matches", place))
        else:
            known = [name for names in self._spellings.values() for name in names]
            hint = did_you_mean(written, known) or f"; the columns are {', '.join(known[:20])}"
            warn(Diagnostic(f"no table has a column called {written}{hint}", place))
        return written


def _folded(name: str) -> str:
    """A name without case, spaces and underscores."""
    return re.sub(r"[\s_\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold())
