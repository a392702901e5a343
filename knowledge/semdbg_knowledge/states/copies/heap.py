"""A copy of a heap, and what has changed in it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from typing import Protocol

from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import Iri, Triple
from semdbg_knowledge.states.copies.nodes import ABSENT, OBJECT, Content, HeapNode
from semdbg_knowledge.states.state import Changes, Schema

Swaps = list[tuple[HeapNode, Content]]


class Declared(Protocol):
    @property
    def schema(self) -> Schema: ...

    def declarations(self) -> Iterator[Triple]:
        """The triples about the classes and fields of the present schema."""


class CopiedHeap:
    def __init__(self, names: Declared) -> None:
        self.names = names
        self.objects: dict[int, HeapNode] = {}
        self.frames: list[HeapNode] = []
        self.modules: dict[str, HeapNode] = {}
        self.named: dict[str, HeapNode] = {}
        self.has_entry_readers = False
        self._feeds: weakref.WeakSet[HeapFeed] = weakref.WeakSet()

    def present(self) -> Iterator[HeapNode]:
        for group in (self.objects.values(), self.modules.values(), self.frames):
            yield from (thing for thing in group if thing.content is not ABSENT)

    def swap(self, swaps: Swaps) -> None:
        """Exchanges each thing's content with the one in the list, so that doing it again undoes it."""
        for feed in self._feeds:
            feed.note(swaps)
        for position, (thing, content) in enumerate(swaps):
            swaps[position], thing.content = (thing, thing.content), content

    def follow(self, catch_up: Callable[[], object]) -> HeapFeed:
        feed = HeapFeed(self, catch_up)
        self._feeds.add(feed)
        return feed


class HeapFeed:
    def __init__(self, heap: CopiedHeap, catch_up: Callable[[], object]) -> None:
        self._heap = heap
        self._catch_up = catch_up
        self._before: dict[HeapNode, Content] | None = None

    def note(self, swaps: Swaps) -> None:
        before = self._before = self._before or {}
        for thing, _ in swaps:
            before.setdefault(thing, thing.content)

    def take(self, frames: bool) -> Changes | None:
        self._catch_up()
        before, self._before = self._before, None
        if before is None:
            return None
        changes = Changes()
        for thing, old in before.items():
            new = thing.content
            if thing.sort != OBJECT:
                changes.frames.add(thing)
            elif old.cls is not new.cls:
                changes.objects.add(thing)
            else:
                for predicate in differing(old, new):
                    changes.cells.setdefault(predicate, set()).add(thing)
            if self._heap.has_entry_readers and (old.members != new.members or old.keys != new.keys):
                for predicate in (DBG.key, DBG.value):
                    changes.cells.setdefault(predicate, set()).update(thing.known_entries())
        return changes


def differing(old: Content, new: Content) -> list[Iri]:
    names = [name for name in {**old.fields, **new.fields} if old.fields.get(name) != new.fields.get(name)]
    return names + [RDFS.member] * (old.members != new.members) + [DBG.entry] * (old.keys != new.keys)
