"""A copy of a heap, and what has changed in it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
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
        self.bodies: dict[int, HeapNode] = {}
        self.version = 0  # it changes whenever the heap does
        self.named: dict[str, HeapNode] = {}
        self.has_entry_readers = False
        self.are_containers_searched = False  # someone has asked for all that have items, or for all entries
        self.read_predicates: set[Iri] = set()  # the fields, and the properties of entries, that have readers
        self._feeds: weakref.WeakSet[HeapFeed] = weakref.WeakSet()

    def present(self) -> Iterator[HeapNode]:
        for group in (self.objects.values(), self.modules.values(), self.bodies.values(), self.frames):
            yield from (heap_node for heap_node in group if heap_node.content is not ABSENT)

    def other_roots(self) -> Iterable[tuple[str, Node]]:
        """The objects that no variable need hold, each after a few words on what does."""
        return ()

    def swap(self, swaps: Swaps) -> None:
        """Exchanges each node's content with the one in the list, so that doing it again undoes it."""
        self.version += 1
        for feed in self._feeds:
            feed.note(swaps)
        for position, (heap_node, content) in enumerate(swaps):
            swaps[position], heap_node.content = (heap_node, heap_node.content), content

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
        for heap_node, _ in swaps:
            before.setdefault(heap_node, heap_node.content)

    def take(self, frames: bool) -> Changes | None:
        self._catch_up()
        before, self._before = self._before, None
        if before is None:
            return None
        changes = Changes()
        for heap_node, old in before.items():
            new = heap_node.content
            if heap_node.sort != OBJECT:
                changes.frames.add(heap_node)
            elif old.cls is not new.cls:
                changes.objects.add(heap_node)
            else:
                for predicate in differing(old, new):
                    changes.cells.setdefault(predicate, set()).add(heap_node)
            if self._heap.has_entry_readers and (old.members != new.members or old.keys != new.keys):
                for predicate in (DBG.key, DBG.value, DBG.position):
                    changes.cells.setdefault(predicate, set()).update(heap_node.known_entries())
        return changes


def differing(old: Content, new: Content) -> list[Iri]:
    names = [name for name in {**old.fields, **new.fields} if old.fields.get(name) != new.fields.get(name)]
    parts = {RDFS.member: (old.members, new.members), DBG.entry: (old.keys, new.keys), DBG.holds: (old.held, new.held)}
    return names + [name for name, (before, after) in parts.items() if before != after]
