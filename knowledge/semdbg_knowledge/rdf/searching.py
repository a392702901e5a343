"""Finds the uses of names from a file's triples, and searches its text for a place only when one is needed.

This serves the syntaxes whose parser gives no places, and Turtle that is too large to be read a second time.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping
from functools import cached_property

from semdbg_knowledge.rdf.index import MalformedListError, TripleIndex
from semdbg_knowledge.rdf.namespaces import PROG, RDF, SH
from semdbg_knowledge.rdf.terms import Blank, Iri, Node
from semdbg_knowledge.rdf.uses import VALUE_ROLES, Role, Use
from semdbg_knowledge.source.places import Place, Source

_WORD = re.compile(r"\w++(?:[.%-]++\w++)*+")
_STRETCH = re.compile(r"(?s).{1,2000}[\w.%-]*")
# The local name at the end of an identifier: that of an XML element, of a JSON object or of a line of N-Quads.
_IDENTIFIER = re.compile(r"""(?::(?:about|ID)\s*=\s*["']|"@id"\s*:\s*"|\n<(?=\w+:/))(?:[^"'<>\n]*[#/:;])?([\w.%-]+)""")
# A name in Turtle, after the strings, comments and marks that come before it.
_TURTLE_NAME = re.compile(
    r'''(?:[^\w:<"\#]++|"""(?:[^"\\]++|\\.|"(?!""))*+"""|"(?:[^"\\\n]++|\\.)*+"|\#[^\n]*+|[\w-]++(?!:))*+
    (<[^<>\n]*+>|[\w-]*+:(?:\.*+[\w%:-]++)*+|.|\Z)''',
    re.VERBOSE | re.DOTALL,
)


class NameSearch:
    """The places of the names in one text, which is indexed when the first is asked for. Only Turtle has `prefixes`."""

    def __init__(self, source: Source, prefixes: Mapping[str, str] | None = None) -> None:
        self.source = source
        self._prefixes = prefixes

    @cached_property
    def _identifiers(self) -> dict[str, int]:
        """Where each local name first identifies something."""
        starts: dict[str, int] = {}
        for match in _IDENTIFIER.finditer(self.source.text):
            starts.setdefault(match[1], match.start(1))
        return starts

    @cached_property
    def _stretches(self) -> dict[str, tuple[int, int]]:
        """The first stretch of the text that has each word. To note each word's own offset takes four times as long."""
        found: dict[str, tuple[int, int]] = {}
        for stretch in reversed(list(_STRETCH.finditer(self.source.text))):
            found.update(dict.fromkeys(_WORD.findall(stretch[0]), stretch.span()))
        return found

    def _first_word(self, word: str) -> int:
        """The offset of the word's first use, or -1."""
        text = self.source.text
        if not _WORD.fullmatch(word):
            return text.find(word)
        matches = _WORD.finditer(text, *self._stretches.get(word, (0, 0)))
        return next((match.start() for match in matches if match[0] == word), -1)

    @cached_property
    def _turtle_names(self) -> dict[str, list[int]]:
        """All the offsets of each name, by its spelling."""
        starts: dict[str, list[int]] = {}
        for match in _TURTLE_NAME.finditer(self.source.text):
            starts.setdefault(match[1], []).append(match.start(1))
        return starts

    def place(self, iri: Iri) -> Place | None:
        """Where the name is described, or else where it is first used."""
        for spelling in self._turtle_spellings(iri):
            if starts := self._turtle_names.get(spelling):
                start = next((start for start in starts if self.source.text[start - 1] == "\n"), starts[0])
                return self.source.place(start, start + len(spelling))
        written = iri.local or iri.text
        start = self._identifiers.get(written) or self._first_word(written)
        return self.source.place(start, start + len(written)) if start >= 0 else None

    def next_place(self, iri: Iri, offset: int) -> Place | None:
        """The name's first use from that offset on. It is found only in Turtle."""
        for spelling in self._turtle_spellings(iri):
            starts = self._turtle_names.get(spelling, [])
            later = bisect_left(starts, offset)
            if later < len(starts):
                return self.source.place(starts[later], starts[later] + len(spelling))
        return None

    def _turtle_spellings(self, iri: Iri) -> list[str]:
        if self._prefixes is None:
            return []
        fitting = [(prefix, base) for prefix, base in self._prefixes.items() if iri.text.startswith(base)]
        return [*(f"{prefix}:{iri.text.removeprefix(base)}" for prefix, base in fitting), repr(iri)]


class _LazyPlace(Place):
    """The place of a name, which is searched for only when its range is read. Few are: only those in messages."""

    __slots__ = ("_iri", "_search")

    def __init__(self, search: NameSearch, iri: Iri) -> None:
        self.source = search.source
        self._search = search
        self._iri = iri

    def __getattr__(self, name: str) -> int:
        if name not in ("start", "end"):
            raise AttributeError(name)
        found = self._search.place(self._iri) or self.source.place(0)
        self.start, self.end = found.start, found.end
        return found.start if name == "start" else found.end


def distinct_uses(index: TripleIndex, search: NameSearch) -> list[Use]:
    """One use for each way in which the triples use a name. Subjects' classes are noted if they are a program's."""
    uses: list[Use] = []
    subjects: dict[Node, None] = {}
    values: dict[tuple[Role, tuple[Iri, ...]], dict[Node, None]] = {}
    types, targets = _program_classes(index, RDF.type), _program_classes(index, SH.targetClass)
    targets = {shape: targets[owner] for owner in targets for shape in index.objects(owner, SH.property)}
    for predicate in index.predicates:
        pairs = index.forward(predicate)
        subjects.update(dict.fromkeys(pairs))
        for classes in dict.fromkeys(types.get(subject, ()) for subject in pairs) if types else [()]:
            uses.append(Use(predicate, Role.PROPERTY, _LazyPlace(search, predicate), False, True, classes))
        role = VALUE_ROLES.get(predicate, Role.ANY)
        if role is Role.ANY:
            values.setdefault((role, ()), {}).update({value: None for found in pairs.values() for value in found})
            continue
        for subject, found in pairs.items():
            named = values.setdefault((role, targets.get(subject, ()) if predicate is SH.path else ()), {})
            for value in found:
                named[value] = None
                if isinstance(value, Blank):
                    values.setdefault((role, ()), {}).update(dict.fromkeys(_members(index, value)))
    with_role = {node for (role, _), nodes in values.items() if role is not Role.ANY for node in nodes}
    uses += [Use(node, Role.ANY, _LazyPlace(search, node), True) for node in subjects if isinstance(node, Iri)]
    for (role, classes), nodes in values.items():
        names = (node for node in nodes if isinstance(node, Iri) and (role is not Role.ANY or node not in with_role))
        uses += [Use(iri, role, _LazyPlace(search, iri), subject_classes=classes) for iri in names]
    return uses


def _program_classes(index: TripleIndex, predicate: Iri) -> dict[Node, tuple[Iri, ...]]:
    """For the subjects that have any, those of the predicate's values that are names of a program."""
    found: dict[Node, tuple[Iri, ...]] = {}
    for cls, subjects in index.backward(predicate).items():
        if isinstance(cls, Iri) and cls in PROG:
            found.update({subject: (*found.get(subject, ()), cls) for subject in subjects})
    return found


def _members(index: TripleIndex, node: Node) -> list[Node]:
    """The members of the list that the node heads. None if it heads no well-formed one."""
    try:
        return index.items(node) if node in index.forward(RDF.first) else []
    except MalformedListError:
        return []
