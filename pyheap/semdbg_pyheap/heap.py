"""A copy of a Python heap that is lifted once, and the content of modules and frames."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, SMOL, XSD
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, literal
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_knowledge.states.copies.nodes import (
    ABSENT,
    FRAME_KIND,
    OBJECT,
    Content,
    HeapNode,
    Kind,
)
from semdbg_pyheap.names import Class, Names
from semdbg_pyheap.probe.wire import Lift

_MODULE_KIND = Kind.of(DBG.Module)


class Heap(CopiedHeap):
    """The copy of a heap that is lifted, and not recorded."""

    names: Names

    def __init__(self, names: Names, most: int) -> None:
        super().__init__(names)
        self.extra: dict[str, Node] = {}  # the roots
        self._most = most
        self._classes: dict[int, Class] = {}
        self._layouts: dict[tuple[int, tuple[str, ...]], list[Iri]] = {}

    def take_in(self, lift: Lift, labels: Sequence[str], main: str) -> None:
        """`labels` name the roots, and `main` the program's own module."""
        for row in lift["kinds"]:
            module = main if row["module"] == "__main__" else row["module"]
            self._classes[row["number"]] = self.names.see_class(row, module, [self._classes[up] for up in row["above"]])
        objects, rows = self.objects, lift["rows"]
        for number in rows:
            if number not in objects:
                objects[number] = HeapNode(OBJECT, number)
        swaps = [(objects[number], ABSENT) for number in lift["gone"]]
        swaps += [(objects[number], self._content(objects[number], *row)) for number, row in rows.items()]
        self.extra = dict(zip(labels, self.nodes(lift["roots"]), strict=True))
        if lift["rows"] or lift["gone"] or lift["cut"]:
            cut = f"the state is cut short at {self._most:,} objects; raise the limit with --max-objects"
            self.names.set_caveat(cut if lift["cut"] else None)
        self.swap(swaps)

    def other_roots(self) -> Iterable[tuple[str, Node]]:
        return self.extra.items()

    def nodes(self, values: list[Any]) -> list[Node]:
        objects = self.objects
        return [
            NULL
            if value is None
            else value
            if type(value) is not tuple
            else objects[value[0]]
            if len(value) == 1
            else typed_literal(*value)
            if value
            else DBG.cut
            for value in values
        ]

    def _content(
        self, heap_node: HeapNode, kind: int, names: tuple[str, ...], values: list[Any], title: str | None
    ) -> Content:
        cls, nodes = self._classes[kind], self.nodes(values)
        layout = self._layouts.get((kind, names))
        if layout is None:
            layout = self._layouts[kind, names] = [self.names.see_field(cls, name) for name in names]
        fields = dict(zip(layout, nodes, strict=False))
        if cls.is_enum:
            name_member(self, cls, heap_node, title)
        if not cls.container:
            if len(nodes) == len(names):
                return Content(cls, fields, (), (), title)
            middle = (len(names) + len(nodes)) // 2
            return Content(cls, fields, title=title, held=dict(zip(nodes[middle:], nodes[len(names) :], strict=False)))
        members = nodes[len(names) :]
        keys: Sequence[Node] = range(len(members)) if cls.container == "sequence" else ()
        if cls.container == "mapping":
            members, keys = members[: len(members) // 2], members[len(members) // 2 :]
        fields[DBG.size] = len(members)
        return Content(cls, fields, members, keys)


def typed_literal(text: str, datatype: str) -> Node:
    """The node for a literal in the form of `probe/literals.py`."""
    return literal(text, XSD[datatype]) if datatype else DBG[text]


def name_member(heap: CopiedHeap, cls: Class, node: HeapNode, title: str | None) -> None:
    """Gives an enum's member its own name, in place of a number."""
    if title and title.isidentifier():
        assert isinstance(heap.names, Names)
        name = heap.names.see_member(cls, title)
        node.name = name if heap.named.setdefault(name.text, node) is node else None


def module_content(name: str, variables: dict[Iri, Node]) -> Content:
    return Content(_MODULE_KIND, {DBG.name: name, **variables}, title=name)


def frame_content(
    names: Names, function: str, file: str, line: int, variables: dict[Iri, Node], inner: HeapNode | None
) -> Content:
    """`function` is qualified, and `inner` is the frame that this one has called."""
    short = function.rpartition(".")[2]
    fields = {
        SMOL.runsMethod: names.see_function(short) if short.isidentifier() else None,
        SMOL.runsOnObject: variables.get(LOCAL.self),
        SMOL.nextOnStack: inner,
        DBG.method: function,
        DBG.file: file,
        DBG.line: line,
        **variables,
    }
    return Content(FRAME_KIND, {name: node for name, node in fields.items() if node is not None}, title=function)
