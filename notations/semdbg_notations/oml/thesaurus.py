"""ISO 2788 thesauri, in the text form that Biblio::Thesaurus reads and writes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import unix_lines
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

_DIRECTIVES = {
    "inverse": r"inv(?:erse)?\s+(\S+)\s+(\S+)",
    "externals": r"ext(?:ernals?)?\b(.*)",
    "languages": r"lang(?:uages?)?\b(.*)",
    **dict.fromkeys(
        ("encoding", "title", "author", "description", "top", "baselanguage"),
        r"(?:enc(?:oding)?|tit(?:le)?|aut(?:hor)?|desc(?:ription)?|top|baselang(?:uage)?)\b",
    ),
}
_ENCODING = re.compile(r"(?m)^%\s*enc(?:oding)?\s+(\S+)")
_HEADER = re.compile(r"(?:[%#].*(?:\n|$)|[ \t]*\n)*")
_PARAGRAPH = re.compile(r"(?m)(?:^[ \t]*\S.*(?:\n|$))+")
_LINE = re.compile(r"\S.*(?:\n[ \t]+\S.*)*")  # an indented line goes on with the one before


def term_key(text: str) -> str:
    """The key under which a term is kept. Neither letter case nor the width of a gap tells terms apart."""
    return " ".join(text.lower().split())


@dataclass
class Entry:
    """A term with its relations. The values of a relation are texts if it is a note, and else the keys of terms."""

    name: str
    place: Place | None
    relations: dict[str, dict[str, None]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)


class Thesaurus:
    """A thesaurus that has been read from a text, and can be changed and written again.

    A fact and its inverse come and go together. The names of relations are kept in capitals.
    """

    def __init__(self, source: Source) -> None:
        self.source = source = _as_declared(source)
        self.entries: dict[str, Entry] = {}
        self.inverses = {"NT": "BT", "BT": "NT", "RT": "RT", "USE": "UF", "UF": "USE"}
        self.notes = {"SN", "URL"}  # the externals and the languages, whose values are free text
        self.relation_places: dict[str, Place] = {}
        self.warnings: list[Diagnostic] = []  # for lines that mean nothing, which are written back as they are
        self._comments: list[str] = []
        header = _HEADER.match(source.text)
        assert header
        self._header = header[0]
        for line in re.finditer(r"(?m)^%[ \t]*(.*)", self._header):
            self._read_directive(line[1], source.place(*line.span()))
        blocks = []
        for paragraph in _PARAGRAPH.finditer(source.text, header.end()):
            head, *lines = (source.place(*line.span()) for line in _LINE.finditer(source.text, *paragraph.span()))
            if head.text.startswith("#"):
                self._comments.append(paragraph[0].rstrip())
            else:  # all heads first, since a term is spelt as in its own entry
                blocks.append((self.entry(head.text, head), lines))
        for entry, lines in blocks:
            for place in lines:
                self._read_line(entry, place)

    def _read_directive(self, text: str, place: Place) -> None:
        if found := re.match(_DIRECTIVES["inverse"], text):
            one, other = found[1].upper(), found[2].upper()
            self.inverses |= {one: other, other: one}
        elif found := re.match(_DIRECTIVES["externals"], text) or re.match(_DIRECTIVES["languages"], text):
            self.notes.update(found[1].upper().split())
        elif not re.match(_DIRECTIVES["title"], text):
            word = "".join(text.split()[:1])
            unknown = f"unknown directive %{word}{did_you_mean(word, _DIRECTIVES)}"
            message = f"%{word} needs two relations" if word in ("inv", "inverse") else unknown
            self.warnings.append(Diagnostic(message, place))

    def _read_line(self, entry: Entry, place: Place) -> None:
        if place.text.startswith("#"):
            entry.comments.append(place.text)
            return
        relation, *rest = re.sub(r"\n[ \t]+", " ", place.text).strip().split(None, 1) or [""]
        if not rest:
            message = f"{relation} has no value; if it is a term, put an empty line before it"
            self.warnings.append(Diagnostic(message, place))
            entry.comments.append(place.text)
            return
        relation = relation.upper()
        self.relation_places.setdefault(relation, self.source.place(place.start, place.start + len(relation)))
        for value in rest if relation in self.notes else filter(str.strip, rest[0].split(",")):
            self.add(entry.name, relation, value, place)

    def entry(self, name: str, place: Place | None = None) -> Entry:
        """The entry of a term, which is made if there is none yet."""
        key = term_key(name)
        if key not in self.entries:
            self.entries[key] = Entry(" ".join(name.split()), place)
        return self.entries[key]

    def _both_ways(self, subject: str, relation: str, value: str) -> Iterator[tuple[str, str, str]]:
        relation = relation.upper()
        yield subject, relation, value if relation in self.notes else term_key(value)
        if relation in self.inverses and relation not in self.notes:
            yield value, self.inverses[relation], term_key(subject)

    def add(self, subject: str, relation: str, value: str, place: Place | None = None) -> None:
        for holder, name, held in self._both_ways(subject, relation, value):
            self.entry(holder, place).relations.setdefault(name, {})[held] = None
        if relation.upper() not in self.notes:
            self.entry(value, place)

    def delete(self, subject: str, relation: str, value: str) -> None:
        for holder, name, held in self._both_ways(subject, relation, value):
            if entry := self.entries.get(term_key(holder)):
                entry.relations.get(name, {}).pop(held, None)

    def drop_if_unused(self, names: list[str]) -> None:
        """Removes those of the terms that stand in no fact."""
        used: set[str] = set()
        for subject, relation, value in self.facts():
            used.add(subject)
            if relation not in self.notes:
                used.add(value)
        for key in set(map(term_key, names)) - used:
            self.entries.pop(key, None)

    def facts(self) -> Iterator[tuple[str, str, str]]:
        for key, entry in self.entries.items():
            yield from ((key, name, value) for name, values in entry.relations.items() for value in values)

    def problem(self, subject: str, relation: str = "RT", value: str = "term") -> str | None:
        """Why the fact could not be written so that it reads back as it is, or None if it can."""
        is_note = relation.upper() in self.notes
        if not re.fullmatch(r"[^\s#]+", relation):
            return f"a relation of a thesaurus is one word, and {relation!r} is not"
        for term in (subject,) if is_note else (subject, value):
            if not re.match(r"\s*[^\s#%]", term):
                return f"a term of a thesaurus cannot be empty, or start with # or %, as {term!r} does"
        if is_note and (not value.strip() or re.search("[\r\n]", value)):
            return f"a note of a thesaurus is one line of text, and {value!r} is not"
        if not is_note and ("," in value or ("," in subject and relation.upper() in self.inverses)):
            return f"a comma divides terms in a thesaurus, so {subject!r} cannot be related to {value!r}"
        return None

    def written(self) -> Iterator[str]:
        """The text for a file in UTF-8, with the directives, the comments and the order of the entries as they were."""
        if header := _ENCODING.sub("%encoding utf-8", self._header).strip():
            yield header + "\n"
        for position, entry in enumerate(self.entries.values()):
            yield from (f"\n{entry.name}\n", *(f"{comment}\n" for comment in entry.comments))
            if not (position or entry.comments or any(entry.relations.values())):
                yield "# no relations\n"  # Biblio::Thesaurus would give a lone first term those of the next
            for name, values in entry.relations.items():
                yield from (f"{name}\t{each if name in self.notes else self.entries[each].name}\n" for each in values)
        yield from (f"\n{comment}\n" for comment in self._comments)


def _as_declared(source: Source) -> Source:
    """The source in the encoding that its `%encoding` names. A file that is not Unicode was first read as cp1252."""
    declared = _ENCODING.search(source.text)
    if not declared or not source.path or source.text.isascii() or declared[1].lower().startswith("utf"):
        return source
    data = source.path.read_bytes()
    if unix_lines(data.decode("cp1252", errors="replace")) != source.text:
        return source
    try:
        return Source(unix_lines(data.decode(declared[1])), source.name, source.path)
    except (LookupError, ValueError):
        raise InputError(f"this file cannot be read as {declared[1]}", source.place(*declared.span(1))) from None
