"""What the states of some runs have shown. It is small, whatever their size."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.shacl.paths import Compound, ShaclPath
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source

Arguments = tuple[Any, ...]  # of a constraint: names, numbers and truth values
MOST_COUNTED = 1000
_VERSION = 1


@dataclass
class Count:
    """Counts distinct cases. A case that lasts from state to state is no new evidence."""

    times: int = 0
    _seen: set[int] = field(default_factory=set)

    def add(self, case: Hashable) -> None:
        if self.times < MOST_COUNTED and hash(case) not in self._seen:
            self._seen.add(hash(case))
            self.times += 1


@dataclass
class Tally:
    """The arguments with which one kind of constraint has always held on one path. None before the first trial."""

    alive: dict[Arguments, Count] | None = None

    @property
    def is_refuted(self) -> bool:
        return self.alive is not None and not self.alive

    def keep(self, holding: Mapping[Arguments, Iterable[Hashable]]) -> None:
        """Takes the arguments that hold in one trial, each with the cases in which it could have failed."""
        known = {arguments: Count() for arguments in holding} if self.alive is None else self.alive
        self.alive = {arguments: count for arguments, count in known.items() if arguments in holding}
        for arguments, count in self.alive.items():
            for case in holding[arguments]:
                count.add(case)


@dataclass
class Values:
    """What one path has led to, from the objects of one class."""

    cases: Count = field(default_factory=Count)
    holders: int = 0  # the objects that had a value
    most: int = 0  # the most values that one object had
    has_null: bool = False
    datatypes: set[Iri] = field(default_factory=set)
    typings: set[tuple[Iri, ...]] = field(default_factory=set)  # the classes of each object among them
    plain_types: set[Iri | None] = field(default_factory=set)  # the datatypes of the objects; None if one has no value
    # The least number and the greatest: its value, its Turtle, and the objects that had it. None after a non-number.
    bounds: list[tuple[float, str, Count]] | None = field(default_factory=list)


@dataclass
class OfClass:
    """What has been seen of the objects of one class."""

    objects: int = 0  # in all states together
    distinct: Count = field(default_factory=Count)
    values: dict[ShaclPath, Values] = field(default_factory=dict)
    tallies: dict[tuple[ShaclPath, str], Tally] = field(default_factory=dict)  # by path and constraint
    above: set[Iri] = field(default_factory=set)

    def tally(self, path: ShaclPath, constraint: str) -> Tally:
        found = self.tallies.get((path, constraint))
        return found or self.tallies.setdefault((path, constraint), Tally())


@dataclass
class Evidence:
    """All that has been seen."""

    states: int = 0
    classes: dict[Iri, OfClass] = field(default_factory=dict)
    sizes: dict[Iri, int] = field(default_factory=dict)  # how many objects each class had, in all states together
    mandatory: set[Iri] = field(default_factory=set)  # the fields that no object can lack
    links: set[Iri] = field(default_factory=set)  # the fields that have led to an object with the same field
    constants: dict[Iri, set[str]] = field(default_factory=dict)  # of each field: null, true, false, or "other"

    def to_json(self) -> str:
        return json.dumps({"semdbg evidence": _VERSION, "evidence": _plain(self)}) + "\n"

    @staticmethod
    def from_json(source: Source) -> Evidence:
        try:
            stored = json.loads(source.text)
            found = _restored(stored["evidence"]) if stored["semdbg evidence"] == _VERSION else None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            found = None
        if not isinstance(found, Evidence):
            raise InputError("this is no evidence that this version of `semdbg infer` has written", source.place(0))
        return found


_RECORDS = {kind.__name__: kind for kind in (Count, Tally, Values, OfClass, Evidence, Compound)}
_COLLECTIONS = {kind.__name__: kind for kind in (set, tuple, list)}


def _plain(value: Any) -> Any:
    """As JSON: anything but a literal is a list that begins with the name of its kind."""
    kind = type(value).__name__
    if kind in _RECORDS:
        return [kind, {name: _plain(each) for name, each in vars(value).items() if name != "_seen"}]
    if kind in _COLLECTIONS or kind == "dict":
        return [kind, [_plain(each) for each in (value.items() if kind == "dict" else value)]]
    return ["Iri", value.text] if isinstance(value, Iri) else value


def _restored(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, content = value
    if kind in _RECORDS:
        return _RECORDS[kind](**{name: _restored(each) for name, each in content.items()})
    return Iri(content) if kind == "Iri" else {**_COLLECTIONS, "dict": dict}[kind](map(_restored, content))
