"""The `State` of a recorded program."""

from __future__ import annotations

from collections.abc import Iterable

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_knowledge.states.state import Schema
from semdbg_pyheap.names import Class
from semdbg_pyheap.replay.shown import ShownHeap
from semdbg_pyheap.state import PythonState


class RecordedState(PythonState):
    """While it `is_polled` at every write, asking for its names does not bring its frames up to date."""

    def __init__(self, heap: ShownHeap) -> None:
        super().__init__(heap, heap.show)
        self.is_polled = False
        self._shown = heap

    @property
    def schema(self) -> Schema:
        if self.is_polled:
            self._shown.show_objects()
        else:
            self._shown.show()
        return self._shown.names.schema

    def individuals(self) -> Iterable[Node]:
        self._shown.show_objects()
        self._shown.order()
        return list(self._shown.objects.values())

    def count_individuals(self) -> int:
        self._shown.show_objects()
        return len(self._shown.objects)

    def _is_of_library(self, node: HeapNode) -> bool:
        cls = node.content.cls
        return not (isinstance(cls, Class) and (cls.place or (cls.row and cls.row["is_own"])))
