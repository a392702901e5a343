"""Every object of a recorded program at one step, as the codes of the log, and which of them are reachable.

Most objects are never looked at: they die before any checkpoint. So they stay as they came, and following the log costs
a dict operation for each write. `shown.py` makes nodes of those that a watch can see.
"""

from __future__ import annotations

from collections import ChainMap, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.states.copies.nodes import OF_CONTAINERS
from semdbg_knowledge.states.reachability import Reachability
from semdbg_pyheap.probe.kinds import HOLDER
from semdbg_pyheap.probe.log_format import (
    BIRTH,
    BODIES,
    BODY_CLASS,
    ENTRY,
    FIELD,
    MISSING,
    MODULE_CLASS,
    RECLASS,
    SPLICE,
    STRAYS,
    Code,
    splice,
)
from semdbg_pyheap.probe.wire import ClassRow
from semdbg_pyheap.replay.key_order import KeyOrder
from semdbg_pyheap.replay.stacks import Stacks

is_reference: Callable[[Code], bool] = float.__instancecheck__
Listener = Callable[[int, float, Any, Any, Any], None]  # takes an entry that has just been applied, without its stamp
_FEW_DEAD = 50_000


class Record:
    """An object's content. `items` is a list or a deque of codes, a dict from codes to codes, or None."""

    __slots__ = ("cls", "fields", "items", "order", "title")

    def __init__(self, cls: int, title: str | None, fields: dict[str, Code], items: Any) -> None:
        self.cls = cls
        self.title = title
        self.fields = fields
        self.items = items
        self.order: KeyOrder | None = None

    def references(self) -> Iterator[float]:
        """One for each cell that holds an object."""
        fields, items = self.fields.values(), self.items
        if items is None:
            return filter(is_reference, fields)
        return filter(
            is_reference, chain(fields, items.values(), items) if type(items) is dict else chain(fields, items)
        )


class Records:
    """Applies the heap list to the records, in either direction.

    `on_write` hears of each write to a reachable object, and of each that is `watched`.
    """

    def __init__(self, stacks: Stacks) -> None:
        self.records: dict[float, Record] = {}
        self.modules: dict[float, Record] = {}
        self.bodies: dict[int, float] = {}  # by the number of their class
        self.classes: dict[int, ClassRow] = {}
        self.newest = 0.0
        self.on_write: Listener
        self.watched: dict[float, Any] = {}
        self.last_call: Sequence[Code] = ()  # its values stay, even when they have died
        self.is_frozen = False  # reachability is left as it is, since the writes will be put back
        self._stacks = stacks
        self._globals: dict[float, int] = {}  # how many globals hold each object
        self.reachability = Reachability(self.references, ChainMap(stacks.pins, self._globals))
        stacks.supported, stacks.doubts = self.reachability.parents, self.reachability.doubts
        self._deques: set[int] = set()
        self._mappings: set[int] = set()
        self._holders: set[int] = set()
        self._dead: set[float] = set()
        self._most_dead = _FEW_DEAD
        self._unsettled = 0  # entries since reachability was last settled

    def add_class(self, row: ClassRow) -> None:
        number = row["number"]
        self.classes[number] = row
        if (row["module"], row["name"]) == ("collections", "deque") or not self._deques.isdisjoint(row["above"]):
            self._deques.add(number)
        if row["layout"] == "mapping":
            self._mappings.add(number)
        elif row["layout"] == HOLDER:
            self._holders.add(number)

    def item_predicates(self, cls: int) -> tuple[Iri, ...]:
        """The predicates that show the items of this class's objects."""
        return (DBG.holds,) if cls in self._holders else OF_CONTAINERS

    def item_predicates_of(self, ref: float) -> tuple[Iri, ...]:
        record = self.records.get(ref)
        return OF_CONTAINERS if record is None else self.item_predicates(record.cls)

    def references(self, ref: float) -> Iterable[float]:
        record = self.records.get(ref)
        return () if record is None else record.references()

    def roots(self) -> Iterator[float]:
        """In the order in which objects get their numbers: what only classes and libraries hold comes last."""
        own, others = list[Code](), list[Code]()
        for module in self.modules.values():
            (others if module.title in (BODIES, STRAYS) else own).extend(module.fields.values())
        return filter(is_reference, chain(own, self._stacks.values(), others))

    def settle(self) -> tuple[list[float], list[float]]:
        """Brings reachability up to date. Gives the objects that have come, and those that have gone."""
        reachability = self.reachability
        is_much, self._unsettled = self._unsettled > len(reachability.live) + 8, 0
        if not reachability.doubts:
            return [], []
        return reachability.mark(self.roots()) if is_much else reachability.settle()

    def redo(self, entries: list[Any], start: int, end: int) -> None:
        self._unsettled += (end - start) // 6
        parts, records, watched = iter(entries[start:end]), self.records, self.watched
        live = () if self.is_frozen else self.reachability.live
        for _, operation, ref, key, old, new in zip(parts, parts, parts, parts, parts, parts):  # noqa: B905
            if operation <= ENTRY and new is not MISSING and ref not in live and ref not in watched and ref in records:
                record = records[ref]  # most entries of a long run are of this kind, which needs nothing more
                (record.items if operation else record.fields)[key] = new
            elif operation <= SPLICE or operation == RECLASS:
                if new is MISSING and operation == ENTRY:
                    self._note_deletion(ref, key)
                self._write(operation, ref, key, old, new)
            elif operation == BIRTH and not self.is_frozen:
                self.newest = ref if ref > self.newest else self.newest
                self._create(ref, key, old, *new)

    def undo(self, entries: list[Any], start: int, end: int) -> None:
        self._unsettled += (end - start) // 6
        parts, records, watched = reversed(entries[start:end]), self.records, self.watched
        live = () if self.is_frozen else self.reachability.live
        for new, old, key, ref, operation, _ in zip(parts, parts, parts, parts, parts, parts):  # noqa: B905
            is_replacement = operation <= ENTRY and new is not MISSING and old is not MISSING
            if is_replacement and ref not in live and ref not in watched and ref in records:
                record = records[ref]
                (record.items if operation else record.fields)[key] = old
            elif operation <= SPLICE or operation == RECLASS:
                if operation == ENTRY and (new is MISSING or old is MISSING):
                    self._undo_order(ref, key, was_deleted=new is MISSING)
                self._write(operation, ref, key, new, old)
            elif operation == BIRTH and key == MODULE_CLASS and not self.is_frozen:
                del self.modules[ref]

    def _note_deletion(self, ref: float, key: Code) -> None:
        record = self.records.get(ref)
        if record and record.cls in self._mappings:
            record.order = record.order or KeyOrder()
            record.order.delete(record.items, key)

    def _undo_order(self, ref: float, key: Code, was_deleted: bool) -> None:
        record = self.records.get(ref)
        if record and record.cls in self._mappings and was_deleted:
            record.order = record.order or KeyOrder()
            record.order.undo_deletion(record.items, key)
        elif record and record.order:
            record.order.undo_insertion(key)

    def _create(self, ref: float, cls: int, title: str | None, fields: dict[str, Code], items: Any) -> None:
        """An object whose birth is replayed a second time is as it was then, since all its writes have been undone."""
        table = self.modules if cls == MODULE_CLASS else self.records
        if cls == BODY_CLASS:
            self.bodies[items[0]] = ref
        if ref not in table:
            table[ref] = self.new_record(cls, title, fields, items)

    def new_record(self, cls: int, title: str | None, fields: dict[str, Code], items: Any) -> Record:
        """From a birth or a burial in the log, with which it shares nothing."""
        items = deque(items) if cls in self._deques else None if items is None else items.copy()
        return Record(cls, title, fields.copy(), items)

    def _write(self, operation: int, ref: float, key: Any, old: Any, new: Any) -> None:
        record = self.records.get(ref)
        if record is None:
            if ref in self.modules and not self.is_frozen:
                self._write_global(self.modules[ref], key, old, new)
            return
        if operation == SPLICE:
            splice(record.items, key, len(old), new)
        elif operation == RECLASS:
            record.cls = new
        elif new is MISSING:
            del (record.fields if operation == FIELD else record.items)[key]
        elif operation == FIELD:
            record.fields[key] = new
        else:
            record.items[key] = new
        if ref in self.reachability.live and not self.is_frozen:
            self._relink(operation, ref, key, old, new)
        elif ref not in self.watched:
            return
        self.on_write(operation, ref, key, old, new)

    def _relink(self, operation: int, ref: float, key: Any, old: Any, new: Any) -> None:
        link, unlink = self.reachability.link, self.reachability.unlink
        if operation == SPLICE:
            for value in filter(is_reference, old):
                unlink(ref, value)
            for value in filter(is_reference, new):
                link(ref, value)
            return
        if type(old) is float:
            unlink(ref, old)
        if type(new) is float:
            link(ref, new)
        if operation == ENTRY and type(key) is float:
            if old is MISSING:
                link(ref, key)
            elif new is MISSING:
                unlink(ref, key)

    def _write_global(self, module: Record, name: str, old: Code, new: Code) -> None:
        module.fields[name] = new
        if new is MISSING:
            del module.fields[name]
        for value, change in ((new, 1), (old, -1)):
            if type(value) is float:
                self._globals[value] = self._globals.get(value, 0) + change
                if not self._globals[value]:
                    del self._globals[value]
                self.reachability.touch(value)

    def bury(self, burials: list[Any]) -> list[float]:
        """Notes that objects have died. Once there are many, their records are dropped, and this gives them."""
        self._dead.update(burial[0] for burial in burials)
        if len(self._dead) < self._most_dead:
            return []
        kept = [*self.roots(), *filter(is_reference, self.last_call), *self.reachability.live, *self.watched]
        seen = set(kept)
        for ref in kept:
            fresh = set(self.references(ref)) - seen
            seen |= fresh
            kept += fresh
        dropped = list(self._dead - seen)
        for ref in dropped:
            self.records.pop(ref, None)
        self._dead &= seen
        self._most_dead = len(self._dead) + max(_FEW_DEAD, len(seen))
        return dropped

    def unbury(self, burials: list[Any]) -> None:
        for ref, cls, title, fields, items in burials:
            self._create(ref, cls, title, fields, items)
            if self.is_frozen:
                self._dead.add(ref)
            else:
                self._dead.discard(ref)
