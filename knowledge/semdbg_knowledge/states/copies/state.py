"""A copied heap as a State."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, repeat

from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDF, RDFS, RUN, SMOL
from semdbg_knowledge.rdf.terms import Iri, Node, Triple, lexical_form, quoted
from semdbg_knowledge.states.anatomy import Anatomy, Item
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_knowledge.states.copies.held_as import ways_to_objects
from semdbg_knowledge.states.copies.nodes import ABSENT, FRAME, FRAME_PREDICATES, MODULE, OBJECT, Entry, HeapNode
from semdbg_knowledge.states.state import Feed, Observer, Reader, Schema

_ENTITY = re.compile(re.escape(RUN.base) + "(obj|frame|module|class)([1-9][0-9]{0,17})")
_OF_CLASSES = (RDF.type, RDFS.subClassOf, SMOL.hasField, SMOL.hasMethod)
_OF_ENTRIES = (DBG.key, DBG.value, DBG.position)
_MOST_SHOWN = 20


class CopiedState:
    """`catch_up` lifts the program's heap, if it has run on since the last time."""

    def __init__(self, heap: CopiedHeap, catch_up: Callable[[], None] = lambda: None) -> None:
        self._lifted = heap
        self._catch_up = catch_up
        self._declared: tuple[Schema | None, TripleIndex] = (None, TripleIndex())
        self._ways: tuple[int, dict[Node, str]] = (-1, {})

    @property
    def _heap(self) -> CopiedHeap:
        self._catch_up()
        return self._lifted

    @property
    def schema(self) -> Schema:
        return self._heap.names.schema

    @property
    def _declarations(self) -> TripleIndex:
        if self._declared[0] is not self.schema:
            self._declared = self.schema, TripleIndex(self._lifted.names.declarations())
        return self._declared[1]

    def reader(self, predicate: Iri) -> Reader:
        if predicate in _OF_CLASSES:
            table = self._declarations.forward(predicate)
            is_typing = predicate is RDF.type
            return lambda node: node.content.cls.types if is_typing and type(node) is HeapNode else table.get(node, ())
        if predicate is SMOL.instanceOf:
            return lambda node: node.content.cls.types[:1] if type(node) is HeapNode and node.sort == OBJECT else ()
        if predicate is RDFS.member:
            return lambda node: node.members() if type(node) is HeapNode else ()
        if predicate is DBG.entry:
            return lambda node: node.entry_set() if type(node) is HeapNode else ()
        if predicate is DBG.holds:
            return lambda node: frozenset(node.content.held.values()) if type(node) is HeapNode else ()
        if predicate in _OF_ENTRIES:
            self._lifted.has_entry_readers = True
            self._lifted.read_predicates.add(predicate)
            return lambda node: _of_entry(node, predicate) if type(node) is Entry else ()

        def read(node: Node) -> Collection[Node]:
            if type(node) is not HeapNode:
                return ()
            value = node.content.fields.get(predicate)
            if value is None:
                value = node.content.defaults.get(predicate)
            return () if value is None else (value,)

        self._lifted.read_predicates.add(predicate)
        return read

    def holders(self, predicate: Iri) -> Iterable[Node]:
        heap_nodes = self._heap.present()
        if predicate in (RDFS.member, DBG.entry, *_OF_ENTRIES):
            self._lifted.are_containers_searched = True
        if predicate is DBG.holds:
            return [heap_node for heap_node in heap_nodes if heap_node.content.held]
        if predicate is DBG.heldAs:
            return self.individuals()
        if predicate in _OF_ENTRIES:
            return [entry for heap_node in heap_nodes for entry in heap_node.entries()]
        if predicate is RDFS.member or predicate is DBG.entry:
            return [heap_node for heap_node in heap_nodes if heap_node.content.members]
        if predicate is RDF.type or predicate is SMOL.instanceOf:
            return [*heap_nodes, *self._declarations.forward(predicate)]
        return [
            *(each for each in heap_nodes if predicate in each.content.fields or predicate in each.content.defaults),
            *self._declarations.forward(predicate),
        ]

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        if declared := frozenset(self._declarations.subjects(RDF.type, cls)):
            return declared.__contains__
        return lambda node: type(node) is HeapNode and cls in node.content.cls.answers_to

    def instances(self, cls: Node) -> Iterable[Node]:
        if cls is DBG.Module:  # the heap graph asks at every step
            return [module for module in self._heap.modules.values() if module.content is not ABSENT]
        declared = self._declarations.subjects(RDF.type, cls)
        return declared or [heap_node for heap_node in self._heap.present() if cls in heap_node.content.cls.answers_to]

    def is_individual(self, node: Node) -> bool:
        return type(node) is HeapNode and node.sort == OBJECT and node.content is not ABSENT

    def individuals(self) -> Iterable[Node]:
        return [heap_node for heap_node in self._heap.objects.values() if heap_node.content is not ABSENT]

    def triples(self) -> Iterator[Triple]:
        by_subject: dict[Node, list[Triple]] = {}
        for triple in self._declarations:
            by_subject.setdefault(triple[0], []).append(triple)
        yield from (triple for triples in by_subject.values() for triple in triples)
        for heap_node in self._heap.present():
            content, entries = heap_node.content, heap_node.entries(in_order=True)
            yield from ((heap_node, RDF.type, cls) for cls in content.cls.types)
            if heap_node.sort == OBJECT:
                yield heap_node, SMOL.instanceOf, content.cls.types[0]
            yield from ((heap_node, name, value) for name, value in content.fields.items())
            yield from (
                (heap_node, *default) for default in content.defaults.items() if default[0] not in content.fields
            )
            yield from ((heap_node, DBG.holds, held) for held in dict.fromkeys(content.held.values()))
            yield from ((heap_node, RDFS.member, member) for member in dict.fromkeys(content.members))
            yield from ((heap_node, DBG.entry, entry) for entry in entries)
            for entry, value in entries.items():
                yield from ((entry, DBG.key, entry.key), (entry, DBG.value, value))
                if content.cls.container == "mapping":
                    yield entry, DBG.position, entry.position

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        """The only computed property is dbg:heldAs."""
        observer.read_everything()
        heap = self._heap
        if self._ways[0] != heap.version:
            self._ways = heap.version, ways_to_objects(heap, self._key)
        return [self._ways[1][node]] if node in self._ways[1] else []

    def is_volatile(self, name: Node) -> bool:
        return name in (RDF.type, SMOL.Process, DBG.Module, *FRAME_PREDICATES) or name in LOCAL

    def follow(self) -> Feed:
        return self._heap.follow(self._catch_up)

    def resolve(self, iri: str) -> Node:
        heap, match = self._heap, _ENTITY.fullmatch(iri)
        heap_node = heap.named.get(iri)
        if match and match[1] == "obj":
            heap_node = heap.objects.get(int(match[2]))
        elif match and match[1] == "class":
            heap_node = heap.bodies.get(int(match[2]))
        elif match:
            heap_nodes = heap.frames if match[1] == "frame" else heap.modules.values()
            heap_node = next(islice(heap_nodes, int(match[2]) - 1, None), None)
        return heap_node if heap_node and heap_node.content is not ABSENT else Iri(iri)

    def is_garbage(self, node: Node) -> bool:
        return False

    def label(self, node: Node) -> str | None:
        if type(node) is Entry:
            return f"{self.label(node.holder)}[{self._key(node.key)}]"
        if type(node) is not HeapNode:
            return None
        content = node.content
        if node.name or content is ABSENT:
            return node.name.local if node.name else f"#{node.number} (gone)"
        if node.sort != OBJECT:
            word = "module" if node.sort == MODULE else "class"
            return f"frame {node.number} ({content.title})" if node.sort == FRAME else f"{word} {content.title}"
        return f"{content.cls.label}#{node.number}" + (f" {content.title}" if content.title else "")

    def _key(self, key: Node) -> str:
        return self.label(key) or (quoted(key) if isinstance(key, str) else lexical_form(key))

    def elements(self, node: Node) -> Iterator[Node] | None:
        return None

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        if type(node) is Entry:
            return [("value", value) for value in _of_entry(node, DBG.value)]
        if type(node) is not HeapNode:
            return ()
        content = node.content
        shown = _attributes(node)
        if not _is_named_tuple(node, shown):
            keys = [f"[{self._key(key)}]" for key in islice(content.keys, _MOST_SHOWN)] or ["member"] * _MOST_SHOWN
            shown += zip(keys, content.members, strict=False)
        shown += _held(node)
        size = max(len(content.members), len(content.held))
        return [*shown, ("… size", size)] if size > _MOST_SHOWN else shown

    def anatomy(self, node: Node) -> Anatomy:
        if type(node) is not HeapNode:
            return Anatomy("", (), is_constant=True)
        content, attributes = node.content, _attributes(node)
        container = None if _is_named_tuple(node, attributes) else content.cls.container
        if content.held:
            attributes += _held(node)
        is_library = node.sort != OBJECT or self._is_of_library(node)
        is_constant = node.name is not None
        return Anatomy(content.cls.label, attributes, container, len(content.members), is_library, is_constant)

    def _is_of_library(self, node: HeapNode) -> bool:
        return node.content.cls.container is not None

    def items(self, node: Node, count: int, from_end: bool = False) -> list[Item]:
        if type(node) is not HeapNode:
            return []
        content = node.content
        order = reversed if from_end else iter
        keys: Iterator[Node | None] = order(content.keys) if content.keys else repeat(None)
        found = list(islice(zip(keys, order(content.members), strict=False), count))
        return found[::-1] if from_end else found


def _attributes(node: HeapNode) -> list[tuple[str, Node]]:
    shown = [(name, value) for iri, value in node.content.fields.items() if (name := _attribute_name(iri))]
    if node.plain_value is not None and not node.name:
        shown.insert(0, ("=", node.plain_value))
    return shown


@cache
def _attribute_name(predicate: Iri) -> str | None:
    return predicate.local if predicate in PROG or predicate in LOCAL else None


def _is_named_tuple(node: HeapNode, attributes: Sequence[object]) -> bool:
    content = node.content
    return bool(attributes) and content.cls.container == "sequence" and len(attributes) == len(content.members)


def _held(node: HeapNode) -> list[tuple[str, Node]]:
    held = islice(node.content.held.items(), _MOST_SHOWN)
    return [(label if isinstance(label, str) else "holds", value) for label, value in held]


def _of_entry(entry: Entry, predicate: Iri) -> tuple[Node, ...]:
    value = entry.holder.entries(in_order=predicate is DBG.position).get(entry)
    if value is None:
        return ()
    if predicate is DBG.position:
        return (entry.position,) if entry.holder.content.cls.container == "mapping" else ()
    return (entry.key if predicate is DBG.key else value,)
