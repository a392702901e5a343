"""The reachable objects of a recorded program as nodes of the graph, made when a watch first looks at them."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG, RDF, RDFS, SMOL
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_knowledge.states.copies.nodes import (
    ABSENT,
    BODY,
    FRAME,
    MODULE,
    OBJECT,
    Content,
    HeapNode,
    Kind,
    prog,
)
from semdbg_knowledge.states.state import Changes
from semdbg_pyheap.heap import frame_content, module_content, name_member, typed_literal
from semdbg_pyheap.names import Class, Names, predicate_of
from semdbg_pyheap.probe.fields import DEFAULT
from semdbg_pyheap.probe.literals import double
from semdbg_pyheap.probe.log_format import BODIES, BODY_CLASS, FIELD, MISSING, RECLASS, SPLICE, STRAYS, Code, splice
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.defaults import Defaults
from semdbg_pyheap.replay.feeds import ShownFeed
from semdbg_pyheap.replay.records import Record, Records
from semdbg_pyheap.replay.stacks import Stacks

_BODY_KIND = Kind.of(DBG.ClassBody)


class _Twin(NamedTuple):
    """A key that is the same term as an earlier key of its dict."""

    key: Node
    position: int


class _Keys:
    """The keys of a container as they are now: those of its dict, or its positions."""

    __slots__ = ("_heap", "_items", "_record")

    def __init__(self, items: Any, record: Record, heap: ShownHeap) -> None:
        self._items, self._record, self._heap = items, record, heap

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        if type(self._items) is not dict:
            return iter(range(len(self._items)))
        self._sort()
        return (key.key if type(key) is _Twin else key for key in self._items)

    def __reversed__(self) -> Iterator[Any]:
        if type(self._items) is not dict:
            return reversed(range(len(self._items)))
        self._sort()
        return (key.key if type(key) is _Twin else key for key in reversed(self._items))

    def _sort(self) -> None:
        record = self._record
        if record.order and record.order.is_mixed:
            record.order.sort(record.items)
            for key in map(self._heap.node, record.items):
                self._items[key] = self._items.pop(key)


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
        self.defaults = Defaults(records, self.numbered)
        self._records, self._stacks, self._code, self._most = records, stacks, code, most
        self._numbers: dict[float, int] = {}
        self._classes: dict[int, Class] = {}
        self._layouts: dict[tuple[int, str], Iri] = {}
        self._unshown: dict[float, None] = {}  # those that have come or gone since `show`
        self._changes = Changes()
        self._resized: set[HeapNode] = set()
        self._followers: list[weakref.ref[ShownFeed]] = []  # a WeakSet is slow to go through after each write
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
        return typed_literal(*(double(code[0]) if len(code) == 1 else code))

    def numbered(self, code: Code) -> Node:
        """Like `node`, for a value that is about to be named though it may never have been shown."""
        node: Any = self.node(code)
        if type(node) is HeapNode and not node.number:
            if (record := self._records.records.get(code)) and record.cls == BODY_CLASS:
                node.sort, node.number = BODY, list(self._records.bodies).index(record.items[0]) + 1
                return node
            node.number = self._numbers[code] = len(self._numbers) + 1
        return node.key if type(node) is _Twin else node

    def drop(self, refs: Iterable[float]) -> None:
        """Forgets the nodes of objects that have died."""
        for ref in refs:
            if node := self.nodes.pop(ref, None):
                del self.refs[node]

    def renew_class(self, number: int) -> None:
        """To be called when the probe has described a class, perhaps for the second time."""
        if self._classes.pop(number, None):
            self._class(number)

    def _class(self, number: int) -> Class:
        if number not in self._classes:
            row = self._records.classes[number]
            module = self.main if row["module"] == "__main__" else row["module"]
            cls = self._classes[number] = self.names.see_class(row, module, list(map(self._class, row["above"])))
            self.names.see_attributes(cls, map(prog, self.defaults.names(number)))
        return self._classes[number]

    def _predicate(self, cls: int, name: str) -> Iri:
        predicate = self._layouts.get((cls, name))
        if predicate is None and cls == BODY_CLASS:
            predicate = self._layouts[cls, name] = self.names.see_variable(predicate_of(name).local)
        elif predicate is None:
            predicate = self._layouts[cls, name] = self.names.see_field(self._class(cls), name)
        return predicate

    # Which objects are shown

    def settle(self) -> None:
        """Finds out which objects have come and gone, and whether any of them matters."""
        come, gone = self._records.settle()
        for ref in (*come, *gone):
            self._unshown[ref] = None
            if not self.has_mattered and (record := self._records.records.get(ref)):
                self.has_mattered = self._object_matters(record)

    def is_as_it_was(self) -> bool:
        """Whether nothing has mattered, and no object has come or gone since the last were shown."""
        if self._records.reachability.doubts and not self.has_mattered:
            self.settle()
        return not (self.has_mattered or self._unshown)

    def _object_matters(self, record: Record) -> bool:
        """An object with a name that is new matters too, since a watch may be waiting for that name."""
        matters, cls = self.matters, self._classes.get(record.cls)
        if matters is None or cls is None or matters(RDF.type) or matters(SMOL.instanceOf):
            return True
        items = () if record.items is None else self._records.item_predicates(record.cls)
        if any(map(matters, (*cls.answers_to, *items, *self.defaults.of(record.cls)))):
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
        fields = {
            layouts.get((number, name)) or self._predicate(number, name): code if type(code) is int else to_node(code)
            for name, code in record.fields.items()
        }
        if number == BODY_CLASS:
            self.restore(ref, Content(_BODY_KIND, {DBG.name: record.title or "", **fields}, title=record.title), None)
            for name in record.fields:
                self._on_default(record, name)
            return
        cls, defaults = self._classes.get(number) or self._class(number), self.defaults.of(number)
        items: Any = record.items
        if items is None:
            content = Content(cls, fields, (), (), record.title, defaults)
            if cls.is_enum:
                name_member(self, cls, node, record.title)
            self.restore(ref, content, None)
            return
        if type(items) is dict:
            items = dict(zip(map(to_node, items), map(to_node, items.values()), strict=True))
        else:
            items = (deque if type(items) is deque else list)(map(to_node, items))
        if cls.container:
            fields[DBG.size] = len(items)
            members: Any = items.values() if type(items) is dict else items
            keys: Any = () if cls.container == "set" else _Keys(items, record, self)
            content = Content(cls, fields, members, keys, None, defaults)
        else:
            content = Content(cls, fields, (), (), record.title, defaults, items)
        self.restore(ref, content, items)

    def _on_default(self, body: Record, name: str) -> None:
        """After an attribute of a class has changed, which its instances may have as their default."""
        if name[0] != DEFAULT:
            return
        number, predicate = body.items[0], prog(name[1:])
        self.defaults.holders.setdefault(predicate, set()).add(self._records.bodies[number])
        if number in self._classes:
            self.names.see_attributes(self._classes[number], [predicate])
        heirs = set(self.defaults.update(number, name[1:]))
        if heirs and predicate in self.read_predicates:
            records = self._records.records
            instances = (self.nodes[ref] for ref in self.shown if records[ref].cls in heirs)
            self._changes.cells.setdefault(predicate, set()).update(instances)

    def hide(self, ref: float) -> tuple[Content, Any]:
        """Takes an object out of the state. Gives what `restore` needs."""
        node = self.nodes[ref]
        content, node.content = node.content, ABSENT
        del (self.bodies if node.sort else self.objects)[node.number]
        self._note_whole(node, content)
        return content, self.shown.pop(ref)

    def restore(self, ref: float, content: Content, items: Any) -> None:
        node = self.nodes[ref]
        node.content, self.shown[ref] = content, items
        if node.sort == BODY:
            self.bodies[node.number] = node
        else:
            self._is_ordered = self._is_ordered and node.number > next(reversed(self.objects), 0)
            self.objects[node.number] = node
        self._note_whole(node, content)

    def _note_whole(self, node: HeapNode, content: Content) -> None:
        if self._followers:
            self._changes.objects.add(node)
            if content.cls.container and self.has_entry_readers and self._is_followed(node):
                self._resized.add(node)

    def _is_followed(self, container: HeapNode) -> bool:
        """Whether an answer may rest on its items. Most containers of a program are out of a watch's way."""
        return container.is_opened or self.are_containers_searched

    def _on_write(self, operation: int, ref: float, key: Any, old: Any, new: Any) -> None:
        matters, record = self.matters, self._records.records[ref]
        cls = record.cls
        if cls == BODY_CLASS:
            self._on_default(record, key)
            self.has_mattered = self.has_mattered or matters is None or matters(prog(key[1:]))
        if operation == FIELD:
            predicates: Collection[Iri] = (predicate_of(key),)
            self.has_mattered = self.has_mattered or (cls, key) not in self._layouts
        elif ref in self.shown and self.nodes[ref].content.cls.container and not self._is_followed(self.nodes[ref]):
            predicates = (DBG.size,)
        else:
            predicates = self._records.item_predicates(cls)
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
            self._on_items(node, self.shown[ref], operation, key, old, new)

    def _on_items(self, node: HeapNode, items: Any, operation: int, key: Any, old: Any, new: Any) -> None:
        size, cells = len(items), self._changes.cells
        changed: list[tuple[Node, Node | None]] | None  # the keys with their new values, unless many may have moved
        if operation == SPLICE:
            lost, gained = list(map(self.node, old)), list(map(self.node, new))
            splice(items, key, len(old), gained)
            is_local = len(old) == len(new) or key + len(old) == size
            changed = list(zip_longest(range(key, key + max(len(old), len(new))), gained)) if is_local else None
        else:
            key, lost, gained = self.node(key), [], []
            if old is not MISSING:
                lost.append(items[key] if new is not MISSING else items.pop(key))
            if new is not MISSING:
                items[key] = value = self.node(new)
                gained.append(value)
            changed = None if type(key) is _Twin else [(key, gained[0] if gained else None)]
        container = node.content.cls.container
        cells.setdefault(RDFS.member if container else DBG.holds, set()).add(node)
        if not container:
            return
        node.change_members(lost, gained)
        if size != len(items):
            node.content.fields[DBG.size] = len(items)  # type: ignore[index]
            cells.setdefault(DBG.size, set()).add(node)
            cells.setdefault(DBG.entry, set()).add(node)
        if container != "set" and self._is_followed(node):
            self._on_entries(node, changed, has_moved=size != len(items) and container == "mapping")

    def _on_entries(self, node: HeapNode, changed: list[tuple[Node, Node | None]] | None, has_moved: bool) -> None:
        entries = [None] if changed is None else [node.change_entry(*each) for each in changed]
        if None in entries:
            node.forget_entries()
        if None in entries or (has_moved and DBG.position in self.read_predicates):
            self._resized.update([node] if self.has_entry_readers else ())
        elif self.has_entry_readers:
            for predicate in (DBG.key, DBG.value):
                self._changes.cells.setdefault(predicate, set()).update(filter(None, entries))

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
        for record in (record for record in self._records.modules.values() if record.title not in (BODIES, STRAYS)):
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

    def other_roots(self) -> Iterable[tuple[str, Node]]:
        roots = list(self._stacks.extra.items())
        for record in (record for record in self._records.modules.values() if record.title == STRAYS):
            roots += [(f"{name.partition(' ')[2]} → …", code) for name, code in record.fields.items()]
        return [(name or "the expression", self.node(code)) for name, code in roots]

    def _variables(self, codes: dict[str, Code]) -> dict[Iri, Node]:
        return {self.names.see_variable(name): self.node(code) for name, code in codes.items()}

    # Telling the graph

    def follow(self, catch_up: Callable[[], object]) -> Any:
        self.hand_out()
        feed = ShownFeed(self)
        self._followers = [*(each for each in self._followers if each()), weakref.ref(feed)]
        return feed

    def excuse_idle_feeds(self) -> Callable[[], None]:
        """For changes that will all be put back. The result, if called then, hides them from whoever has not looked."""
        self.hand_out()
        idle = {feed: feed.takes for each in self._followers if (feed := each()) and feed.is_empty}

        def end() -> None:
            self.hand_out()
            for feed, takes in idle.items():
                if feed.takes == takes:
                    feed.clear()

        return end

    def hand_out(self) -> None:
        """Gives the changes so far to each feed."""
        changes = self._changes
        for node in self._resized:
            for predicate in (DBG.key, DBG.value, DBG.position):
                changes.cells.setdefault(predicate, set()).update(node.known_entries())
        self._resized.clear()
        if changes.cells or changes.objects:
            self._changes = Changes()
            for follower in self._followers:
                if feed := follower():
                    feed.add(changes, is_shared=len(self._followers) > 1)
                else:
                    self._followers = [each for each in self._followers if each is not follower]
