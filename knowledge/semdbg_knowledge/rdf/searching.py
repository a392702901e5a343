"""Finds names in the text of RDF/XML, JSON-LD and N-Quads, whose parser gives no places."""

from __future__ import annotations

import re
from functools import cached_property

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.places import Place, Source

_WORD = re.compile(r"\w+(?:[.%-]+\w+)*")
# The local name at the end of an identifier: that of an XML element, of a JSON object or of a line of N-Quads.
_IDENTIFIER = re.compile(r"""(?::(?:about|ID)\s*=\s*["']|"@id"\s*:\s*"|\n<(?=\w+:/))(?:[^"'<>\n]*[#/:;])?([\w.%-]+)""")


class NameSearch:
    """The places of the names in one text. The text is indexed once, when the first place is asked for."""

    def __init__(self, source: Source) -> None:
        self.source = source

    @cached_property
    def _starts(self) -> dict[str, int]:
        """Where each word first identifies something, or else where it first stands."""
        words: dict[str, int] = {}
        identifiers: dict[str, int] = {}
        for match in _WORD.finditer(self.source.text):
            words.setdefault(match[0], match.start())
        for match in _IDENTIFIER.finditer(self.source.text):
            identifiers.setdefault(match[1], match.start(1))
        return words | identifiers

    def place(self, iri: Iri) -> Place:
        written = iri.local or iri.text
        start = self._starts.get(written, -1) if _WORD.fullmatch(written) else self.source.text.find(written)
        return self.source.place(start, start + len(written)) if start >= 0 else self.source.place(0)


class LazyPlace(Place):
    """The place of a name, which is searched for only when its range is read. Few are: only those in messages."""

    __slots__ = ("_iri", "_search")

    def __init__(self, search: NameSearch, iri: Iri) -> None:
        self.source = search.source
        self._search = search
        self._iri = iri

    def __getattr__(self, name: str) -> int:
        if name not in ("start", "end"):
            raise AttributeError(name)
        found = self._search.place(self._iri)
        self.start, self.end = found.start, found.end
        return found.start if name == "start" else found.end
