"""The reachable objects of a recorded program as nodes of the graph, made when a watch first looks at them."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, RDF, RDFS, SMOL, XSD
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, literal
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_knowledge.states.copies.nodes import ABSENT, FRAME, MODULE, OBJECT, OF_CONTAINERS, Content, HeapNode, prog
from semdbg_knowledge.states.state import Changes
from semdbg_pyheap.heap import frame_content, module_content, name_member
from semdbg_pyheap.names import Class, Names
from semdbg_pyheap.probe.kinds import VARIABLE
from semdbg_pyheap.probe.literals import double
from semdbg_pyheap.probe.log_format import FIELD, MISSING, RECLASS, SPLICE, Code, splice
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.records import Record, Records
from semdbg_pyheap.replay.stacks import Stacks


class _Twin(NamedTuple):
    """A key that is the same term as an earlier key of its dict."""

    key: Node
    position: int


class _Keys:
    """The keys of a container as they are now: those of its dict, or its positions."""

    __slots__ = ("_items",)

    def __init__(self, items: Any) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        if type(self._items) is not dict:
            return iter(range(len(self._items)))
        return (key.key if type(key) is _Twin else key for key in self._items)


class ShownHeap(CopiedHeap):
    """The heap that the graph reads. `show` makes it that of the cursor; in between, writes keep its contents right.

    An object gets its number when it is first shown. `matters` says which predicates and classes the watches read, and
    `has_mattered` is set by any change to those.
    """

    names: Names

    def __init__(self, records: Records, stacks: Stacks, code: CodeMap, most: int) -> None:
        super().__init__(code.files.names)
        self.nodes: dict[float, HeapNode] = {}
        self.refs: dict[Node, float] = {}
        self.shown: dict[float, Any] = records.watched  # each with its items as nodes, or None
        self.main = "__main__"
        self.caveats: dict[str, str] = {}  # by topic
        self.matters: Callable[[Node], bool] | None = None
        self.has_mattered = False
        self.version = 0  # counts the moves of the cursor
        self._records, self._stacks, self._code, self._most = records, stacks, code, most
        self._numbers: dict[float, int] = {}
        self._classes: dict[int, Class] = {}
        self._layouts: dict[tuple[int, str], Iri] = {}
        self._unshown: dict[float, None] = {}  # those that have come or gone since `show`
        self._changes = Changes()
        self._resized: set[HeapNode] = set()
        self._followers: weakref.WeakSet[_Feed] = weakref.WeakSet()
        self._objects_at = self._frames_at = -1
        self._is_ordered = True
        records.on_write = self._on_write

    # Codes as nodes

    def node(self, code: Code) -> Node:
        kind = type(code)
        if kind is int or kind is str:
            return code  # type: ignore[no-any-return]
        if kind is float:
            node = self.nodes.get(code)
            if node is None:
                node = self.nodes[code] = HeapNode(OBJECT, self._numbers.get(code, 0))
                self.refs[node] = code
            return node
        if code is None:
            return NULL
        if len(code) == 3:
            return _Twin(self.node(code[0]), code[1])  # type: ignore[return-value]
        if not code:
            return DBG.cut
        text, datatype = double(code[0]) if len(code) == 1 else code
        return literal(text, XSD[datatype])

    def numbered(self, code: Code) -> Node:
        """Like `node`, for a value that is about to be named though it may never have been shown."""
        node: Any = self.node(code)
        if type(node) is HeapNode and not node.number:
            node.number = self._numbers[code] = len(self._numbers) + 1
        return node.key if type(node) is _Twin else node

    def drop(self, refs: Iterable[float]) -> None:
        """Forgets the nodes of objects that have died."""
        for ref in refs:
            if node := self.nodes.pop(ref, None):
                del self.refs[node]

    def _class(self, number: int) -> Class:
        if number not in self._classes:
            _, module, name, above, container, is_enum = self._records.classes[number]
            module = self.main if module == "__main__" else module
            bases = [self._class(base) for base in above]
            self._classes[number] = self.names.see_class(module, name, bases, container, is_enum)
        return self._classes[number]

    def _predicate(self, cls: int, name: str) -> Iri:
        predicate = self._layouts.get((cls, name))
        if predicate is None:
            predicate = self._layouts[cls, name] = predicate_of(name)
            if name.startswith(VARIABLE):
                self.names.see_variable(name[1:])
            else:
                self.names.see_attributes(self._class(cls), [predicate])
        return predicate

    # Which objects are shown

    def settle(self) -> None:
        """Finds out which objects have come and gone, and whether any of them matters."""
        come, gone = self._records.settle()
        for ref in (*come, *gone):
            self._unshown[ref] = None
            if not self.has_mattered and (record := self._records.records.get(ref)):
                self.has_mattered = self._object_matters(record)

    def _object_matters(self, record: Record) -> bool:
        """An object with a name that is new matters too, since a watch may be waiting for that name."""
        matters, cls = self.matters, self._classes.get(record.cls)
        if matters is None or cls is None or matters(RDF.type) or matters(SMOL.instanceOf):
            return True
        if any(map(matters, cls.answers_to)) or (cls.container and any(map(matters, OF_CONTAINERS))):
            return True
        predicates = (self._layouts.get((record.cls, name)) for name in record.fields)
        return any(predicate is None or matters(predicate) for predicate in predicates)

    def show_objects(self) -> None:
        if self._objects_at == self.version:
            return
        self._objects_at = self.version
        if self._records.reachability.doubts:
            self.settle()
        if self._unshown:
            live, shown, unshown = self._records.reachability.live, self.shown, self._unshown
            self._unshown = {}
            for ref in [ref for ref in unshown if ref in shown and ref not in live]:
                self.hide(ref)
            come = [ref for ref in unshown if ref in live and ref not in shown]
            room = max(0, self._most - len(shown))
            for ref in come:
                self.numbered(ref)
            for ref in come[:room]:
                self.reveal(ref)
            self._unshown = dict.fromkeys(come[room:])
            self.note_cut(bool(self._unshown), "shown")

    def note_cut(self, is_cut: bool, topic: str) -> None:
        cut = f"the state is cut short at {self._most:,} objects; raise the limit with --max-objects"
        self.set_caveat(topic, cut if is_cut else None)

    def set_caveat(self, topic: str, caveat: str | None) -> None:
        if caveat != self.caveats.get(topic):
            self.caveats.pop(topic, None)
            self.caveats |= {topic: caveat} if caveat else {}
            self.names.set_caveat("; ".join(dict.fromkeys(self.caveats.values())) or None)

    def reveal(self, ref: float) -> None:
        """Makes an object part of the state. The objects that it holds must have their numbers."""
        record = self._records.records.get(ref)
        if record is None:
            return
        to_node, layouts, number = self.node, self._layouts, record.cls
        node: Any = to_node(ref)
        cls = self._classes.get(number) or self._class(number)
        fields = {
            layouts.get((number, name)) or self._predicate(number, name): code if type(code) is int else to_node(code)
            for name, code in record.fields.items()
        }
        items: Any = record.items
        if items is None:
            content = Content(cls, fields, (), (), record.title)
            if cls.is_enum:
                name_member(self, cls, node, record.title)
        else:
            if type(items) is dict:
                items = dict(zip(map(to_node, items), map(to_node, items.values()), strict=True))
            else:
                items = (deque if type(items) is deque else list)(map(to_node, items))
            fields[DBG.size] = len(items)
            members: Any = items.values() if type(items) is dict else items
            keys: Any = () if cls.container == "set" else _Keys(items)
            content = Content(cls, fields, members, keys)
        self.restore(ref, content, items)

    def hide(self, ref: float) -> tuple[Content, Any]:
        """Takes an object out of the state. Gives what `restore` needs."""
        node = self.nodes[ref]
        content, node.content = node.content, ABSENT
        del self.objects[node.number]
        self._note_whole(node, content)
        return content, self.shown.pop(ref)

    def restore(self, ref: float, content: Content, items: Any) -> None:
        node = self.nodes[ref]
        node.content, self.shown[ref] = content, items
        self._is_ordered = self._is_ordered and node.number > next(reversed(self.objects), 0)
        self.objects[node.number] = node
        self._note_whole(node, content)

    def _note_whole(self, node: HeapNode, content: Content) -> None:
        if self._followers:
            self._changes.objects.add(node)
            if content.cls.container and self.has_entry_readers:
                self._resized.add(node)

    def _on_write(self, operation: int, ref: float, key: Any, old: Any, new: Any) -> None:
        matters, cls = self.matters, self._records.records[ref].cls
        if operation == FIELD:
            predicates: Collection[Iri] = (predicate_of(key),)
            self.has_mattered = self.has_mattered or (cls, key) not in self._layouts
        else:
            predicates = OF_CONTAINERS
        if not self.has_mattered:
            self.has_mattered = matters is None or operation == RECLASS or any(map(matters, predicates))
        if ref not in self.shown:
            return
        node, cells = self.nodes[ref], self._changes.cells
        fields: Any = node.content.fields
        if operation == RECLASS:
            self.hide(ref)
            self.reveal(ref)
        elif operation == FIELD:
            predicate = self._predicate(cls, key)
            fields[predicate] = None if new is MISSING else self.node(new)
            if new is MISSING:
                del fields[predicate]
            cells.setdefault(predicate, set()).add(node)
        else:
            items = self.shown[ref]
            if operation == SPLICE:
                splice(items, key, len(old), list(map(self.node, new)))
            elif new is MISSING:
                del items[self.node(key)]
            else:
                items[self.node(key)] = self.node(new)
            node.forget_entries()
            cells.setdefault(RDFS.member, set()).add(node)
            if fields[DBG.size] != len(items):
                fields[DBG.size] = len(items)
                cells.setdefault(DBG.size, set()).add(node)
                cells.setdefault(DBG.entry, set()).add(node)
            if self.has_entry_readers:
                self._resized.add(node)

    def present(self) -> Iterator[HeapNode]:
        self.order()
        return super().present()

    def order(self) -> None:
        if not self._is_ordered:
            self.objects, self._is_ordered = dict(sorted(self.objects.items())), True

    # Frames and modules

    def show(self) -> None:
        """Shows the objects, the modules and the frames of the cursor's step."""
        self.show_objects()
        if self._frames_at == self.version:
            return
        self._frames_at = self.version
        for node in (*self.modules.values(), *self.frames):
            node.content = ABSENT
        for record in self._records.modules.values():
            name = record.title or ""
            module = self.modules.setdefault(name, HeapNode(MODULE, len(self.modules) + 1))
            module.content = module_content(name, self._variables(record.fields))
        frames = [(frame, frame is stack[-1]) for stack in self._stacks.in_order() for frame in stack]
        self.frames += (HeapNode(FRAME, number + 1) for number in range(len(self.frames), len(frames)))
        for position, (frame, is_innermost) in enumerate(frames):
            inner = None if is_innermost else self.frames[position + 1]
            function, place = self._code.functions[frame.function].name, self._code.place(frame.site)
            variables = self._variables(frame.variables)
            self.frames[position].content = frame_content(
                self.names, function, place.file, place.line, variables, inner
            )

    def _variables(self, codes: dict[str, Code]) -> dict[Iri, Node]:
        return {self.names.see_variable(name): self.node(code) for name, code in codes.items()}

    # Telling the graph

    def follow(self, catch_up: Callable[[], object]) -> Any:
        self.hand_out()
        feed = _Feed(self)
        self._followers.add(feed)
        return feed

    def hand_out(self) -> None:
        """Gives the changes so far to each feed."""
        changes = self._changes
        for node in self._resized:
            for predicate in (DBG.key, DBG.value):
                changes.cells.setdefault(predicate, set()).update(node.known_entries())
        self._resized.clear()
        if changes.cells or changes.objects:
            self._changes = Changes()
            for feed in self._followers:
                feed.add(changes, is_shared=len(self._followers) > 1)


class _Feed:
    """What has changed since one graph last asked."""

    def __init__(self, heap: ShownHeap) -> None:
        self._heap = heap
        self._version = heap.version
        self._changes: Changes | None = None

    def add(self, changes: Changes, is_shared: bool) -> None:
        if self._changes is None and not is_shared:
            self._changes = changes
            return
        own = self._changes = self._changes or Changes()
        own.objects |= changes.objects
        for predicate, nodes in changes.cells.items():
            own.cells.setdefault(predicate, set()).update(nodes)

    def take(self, frames: bool) -> Changes | None:
        heap = self._heap
        if frames:
            heap.show()
        else:
            heap.show_objects()
        heap.hand_out()
        changes, self._changes = self._changes, None
        if self._version != heap.version:
            self._version, changes = heap.version, changes or Changes()
            if frames:
                changes.frames.update(heap.frames, heap.modules.values())
        return changes


def predicate_of(name: str) -> Iri:
    """That of a field in the log: an attribute, or a variable of a waiting generator."""
    return LOCAL[name[1:]] if name.startswith(VARIABLE) else prog(name)
