"""Copies a program's variables, facts and concept instances into a heap."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date
from itertools import count

from semdbg_concept.computing.functions import Closure
from semdbg_concept.computing.values import Instance, Value, text_of
from semdbg_concept.debugging.names import Names
from semdbg_concept.debugging.stepping import Frame
from semdbg_knowledge.rdf.namespaces import DBG, SMOL, XSD
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, boolean, double, literal
from semdbg_knowledge.states.copies.heap import CopiedHeap, Swaps
from semdbg_knowledge.states.copies.nodes import ABSENT, FRAME, FRAME_KIND, OBJECT, Content, HeapNode, Kind

_LIST = Kind.of(SMOL.Object, label="list", container="sequence")
_OBJECT = Kind.of(DBG.Record, SMOL.Object, label="object")


class Lifter(CopiedHeap):
    """The copy of a concept program's heap that watches read. `lift` brings it up to date.

    An instance keeps its node for as long as its attributes stay the same, and one that a concept only selects shares
    its parent's node. A node's classes are the names under which `find` would give it.
    """

    names: Names

    def __init__(self, names: Names) -> None:
        super().__init__(names)
        self.live: dict[HeapNode, Value] = {}  # holding a list or an object also keeps its `id` from being reused
        self.found: dict[HeapNode, dict[str, Instance]] = {}  # the instances that a node stands for, by name
        self._by_key: dict[Hashable, HeapNode] = {}
        self._kinds: dict[tuple[str, ...], Kind] = {}
        self._queue: list[HeapNode] = []
        self._reached: dict[HeapNode, Value] = {}
        self._numbers = count(1)

    def lift(
        self,
        stack: Sequence[Frame],
        members: Iterable[tuple[str, Instance]],
        roots: Iterable[Value],
        check: Callable[[], None],
    ) -> Swaps:
        """Copies all that the stack, the members and the roots reach. Returns the swaps that undo the change."""
        self._reached, self._queue = {}, []
        found: dict[HeapNode, dict[str, Instance]] = {}
        for name, instance in members:
            found.setdefault(self._thing(instance), {}).setdefault(name, instance)
        self.frames += (HeapNode(FRAME, number + 1) for number in range(len(self.frames), len(stack)))
        contents = dict.fromkeys([*self.frames, *self.objects.values()], ABSENT)
        for position, frame in enumerate(stack):
            inner = self.frames[position + 1] if position + 1 < len(stack) else None
            contents[self.frames[position]] = self._frame(frame, inner)
        for root in roots:
            self.node(root)
        for position, heap_node in enumerate(self._queue):  # the queue grows as contents are copied
            if position % 1024 == 0:
                check()
            contents[heap_node] = self._content(self._reached[heap_node], tuple(found.get(heap_node, ())))
        self.live, self.found = self._reached, found
        # An int key is an `id`, which Python may give to another value once this one is gone.
        self._by_key = {
            key: heap_node for key, heap_node in self._by_key.items() if heap_node in self.live or type(key) is not int
        }
        swaps = [(heap_node, content) for heap_node, content in contents.items() if content != heap_node.content]
        self.swap(swaps)
        return swaps

    def _thing(self, value: Value) -> HeapNode:
        """The node of a list, an object or an instance. It is queued for copying when first reached."""
        key = value.key if isinstance(value, Instance) else id(value)
        if key not in self._by_key:
            heap_node = self._by_key[key] = HeapNode(OBJECT, next(self._numbers))
            self.objects[heap_node.number] = heap_node
            self.live[heap_node] = value
        heap_node = self._by_key[key]
        if heap_node not in self._reached:
            self._reached[heap_node] = value
            self._queue.append(heap_node)
        return heap_node

    def node(self, value: Value) -> Node:
        """The RDF term for any value of the program."""
        match value:
            case None:
                return NULL
            case bool():
                return boolean(value)
            case int() | str():
                return value
            case float():
                return int(value) if value.is_integer() and abs(value) < 1e21 else double(value)
            case date():
                return literal(value.isoformat(), XSD.date)
        return self._thing(value) if isinstance(value, list | dict | Instance) else text_of(value)

    def _content(self, value: Value, names: tuple[str, ...]) -> Content:
        if isinstance(value, list):
            return Content(_LIST, {DBG.size: len(value)}, list(map(self.node, value)), range(len(value)))
        fields = value.fields if isinstance(value, Instance) else value
        kind = self._kind(value.origin or "instance", names) if isinstance(value, Instance) else _OBJECT
        attributes = {self.names.see_attribute(text_of(name)): self.node(fields[name]) for name in fields}
        return Content(kind, attributes)

    def _kind(self, label: str, names: tuple[str, ...]) -> Kind:
        if (label, *names) not in self._kinds:
            own_first = sorted(names, key=lambda name: name != label)
            self._kinds[label, *names] = Kind.of(*map(self.names.see_class, own_first), SMOL.Object, label=label)
        return self._kinds[label, *names]

    def _frame(self, frame: Frame, inner: HeapNode | None) -> Content:
        """A frame shows every variable that its statement can see, apart from declared functions and the library."""
        fields: dict[Iri, Node] = {DBG.method: frame.function}
        if frame.site:
            fields[DBG.file] = frame.site.place.file
            fields[DBG.line] = frame.site.place.line
        if inner:
            fields[SMOL.nextOnStack] = inner
        library = frame.scope.machine.standard.variables
        for name, value in frame.scope.flattened().items():
            is_declared = isinstance(value, Closure) and value.syntax.name == name
            if not is_declared and (name not in library or value is not library[name]):
                fields[self.names.see_variable(name)] = self.node(value)
        return Content(FRAME_KIND, fields, title=frame.function)
