"""Numbers the objects that some roots lead to, and tells what has changed since it last looked.

A value is sent as None, an int, a str, (lexical form, datatype), (object's number,), or () past the limit.
A row is (kind's number, attribute names, values, title). The defaults of an object's class are among its attributes.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from types import FrameType
from typing import Any, Callable

from .class_facts import body_of, class_row, fingerprint, inner_classes
from .fields import DEFAULT
from .getters import Getters
from .kinds import Kind, of_class
from .libraries import is_users_module
from .wire import ClassRow, Lift

_PLAIN = frozenset(map(id, (type(None), int, str)))


class _Record:
    """What is known of one object: its number, its row as last sent, and the last walk that met it."""

    __slots__ = ("handle", "held", "reference", "row", "visit")

    def __init__(self, number: int, value: object, is_weak: bool) -> None:
        self.handle = (number,)
        # What takes no weak reference has to be held, or a new object could take its address unnoticed.
        self.reference = weakref.ref(value) if is_weak else None
        self.held = None if is_weak else value
        self.row: tuple[Any, ...] | None = None
        self.visit = 0

    def value(self) -> object:
        return self.held if self.reference is None else self.reference()


class HeapWalker:
    """Lifts a heap that is not recorded: for the library, and at a stop under debugpy."""

    def __init__(self, most: int, getters: Getters | None = None) -> None:
        self.classes: list[type] = []  # whose attributes are further roots of the next walk
        self._most = most
        self._getters = getters
        self._rows: dict[int, ClassRow] = {}
        self._fingerprints: dict[Kind, int] = {}  # of the user's classes, as their rows describe them
        self._kinds: dict[int, Kind] = {}
        self._records: dict[int, _Record] = {}
        self._present: dict[int, _Record] = {}
        self._new_kinds: list[ClassRow] = []
        self._count = self._visit = 0
        self._is_cut = False

    def value(self, number: int) -> object:
        return self._present[number].value()

    def objects(self) -> dict[int, Any]:
        return {number: record.value() for number, record in self._present.items()}

    def kind(self, cls: type) -> Kind:
        kind = self._kinds.get(id(cls))
        if kind is None:
            kind = self._kinds[id(cls)] = Kind(cls, len(self._kinds))
            self._describe(kind)
        return kind

    def _describe(self, kind: Kind) -> None:
        above = [self.kind(ancestor).number for ancestor in kind.ancestry[1:] if ancestor is not object]
        row = self._rows[kind.number] = class_row(kind, above, is_users_module(kind.module))
        self._new_kinds.append(row)
        if row["is_own"]:
            self._fingerprints[kind] = fingerprint(kind.cls)

    def take(self, roots: list[Any]) -> Lift:
        """Walks from the roots, and gives what differs from the last walk."""
        for kind, known in list(self._fingerprints.items()):
            if known != fingerprint(kind.cls):
                self._describe(kind)
        before, self._present, self._is_cut = self._present, {}, False
        encoded, rows = self._walk([*roots, *self._class_roots()])
        del encoded[len(roots) :]
        gone = [number for number in before if number not in self._present]
        self._forget(before[number] for number in gone)
        kinds, self._new_kinds = self._new_kinds, []
        return {"roots": encoded, "rows": rows, "gone": gone, "kinds": kinds, "cut": self._is_cut}

    def _class_roots(self) -> list[Any]:
        pending, self.classes, values, seen = self.classes, [], list[Any](), set[int]()
        for cls in pending:
            kind = self.kind(cls)
            if id(cls) not in seen and self._rows[kind.number]["is_own"]:
                seen.add(id(cls))
                values += body_of(cls, kind.is_enum, {}).values()
                pending += [*kind.ancestry[1:], *inner_classes(cls)]
        return values

    def _defaults(self, kind: Kind) -> dict[str, Any]:
        """What an instance has under each name that it has not set itself."""
        found: dict[str, Any] = {}
        for cls in reversed(kind.ancestry[:-1]):
            row = self._rows[self.kind(cls).number]
            own = body_of(cls, row["is_enum"], {}) if row["is_own"] else {}
            found = {name: value for name, value in found.items() if name not in of_class(cls, "__dict__")}
            found.update(row["defaults"], **{name[1:]: value for name, value in own.items() if name[0] == DEFAULT})
        return {} if kind.is_code else found

    def _completer(self, kind: Kind) -> Callable[[Any, tuple[str, ...]], dict[str, Any]] | None:
        """A function from an instance and its attributes' names to the further attributes that it has, if any."""
        defaults, getters = self._defaults(kind), self._getters
        attributes = getters.of(kind) if getters else {}

        def further(value: Any, names: tuple[str, ...]) -> dict[str, Any]:
            found = {name: default for name, default in defaults.items() if name not in names}
            return {**found, **getters.compute(kind, value, attributes)} if getters and attributes else found

        return further if defaults or attributes else None

    def peek(self, value: object) -> Any:
        """Encodes a literal, or an object of the last walk; gives () for any other."""
        if id(type(value)) in _PLAIN:
            return value
        kind, record = self.kind(type(value)), self._records.get(id(value))
        if kind.literal:
            return kind.literal(value)
        return record.handle if record and record.visit == self._visit and record.value() is value else ()

    def _walk(self, roots: list[Any]) -> tuple[list[Any], dict[int, Any]]:
        self._visit = visit = self._visit + 1
        kinds, records, present, most = self._kinds, self._records, self._present, self._most
        queue: list[tuple[_Record, Kind, object]] = []
        encoded: list[Any] = []
        rows = {}
        completers: dict[Kind, Any] = {}
        shared_names: dict[tuple[str, ...], tuple[str, ...]] = {}  # so that they are kept and sent once

        def encode(value: object) -> Any:
            kind = kinds.get(id(type(value))) or self.kind(type(value))
            if kind.literal:
                return kind.literal(value)
            record = records.get(id(value))
            if record is not None and record.reference is not None and record.reference() is not value:
                record = None
            if record is None or record.visit != visit:
                if len(present) >= most:
                    self._is_cut = True
                    return ()
                if record is None:
                    self._count += 1
                    record = records[id(value)] = _Record(self._count, value, kind.is_weak)
                record.visit = visit
                present[record.handle[0]] = record
                queue.append((record, kind, value))
            return record.handle

        for root in roots:
            handle = root if id(type(root)) in _PLAIN else encode(root)
            for record, kind, value in queue:
                names, values = kind.read(value)
                if kind not in completers:
                    completers[kind] = self._completer(kind)
                if (completer := completers[kind]) and (further := completer(value, names)):
                    values[len(names) : len(names)] = further.values()
                    names += tuple(further)
                row = (
                    kind.number,
                    shared_names.setdefault(names, names),
                    [item if id(type(item)) in _PLAIN else encode(item) for item in values],
                    kind.title(value) if kind.is_code or kind.is_enum or kind.cls is FrameType else None,
                )
                if row != record.row:
                    record.row = rows[record.handle[0]] = row
            queue.clear()
            encoded.append(handle)
        return encoded, rows

    def _forget(self, gone: Iterable[_Record]) -> None:
        """An object that lives on out of reach keeps its number, if it can be held weakly."""
        for record in gone:
            record.row = None
            if record.reference is None:
                del self._records[id(record.held)]
        if len(self._records) > 2 * len(self._present) + 10_000:
            self._records = {key: record for key, record in self._records.items() if record.value() is not None}
