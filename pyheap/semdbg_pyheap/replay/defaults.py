"""The defaults of a recorded program's classes: what an instance has under a name that it has not set itself."""

from __future__ import annotations

from collections.abc import Callable

from semdbg_knowledge.rdf.terms import NULL, Iri, Node, boolean, double
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_pyheap.probe.fields import DEFAULT
from semdbg_pyheap.probe.log_format import Code
from semdbg_pyheap.replay.records import Records


class Defaults:
    """Keeps one table for each class, which all its instances share. It is changed in place."""

    def __init__(self, records: Records, to_node: Callable[[Code], Node]) -> None:
        self.holders: dict[Iri, set[float]] = {}  # for each attribute, the bodies that have shown a default for it
        self._records, self._to_node = records, to_node
        self._tables: dict[int, dict[Iri, Node]] = {}
        self._heirs: dict[int, list[int]] = {}  # of each class, those that have tables: itself, and its descendants

    def of(self, cls: int) -> dict[Iri, Node]:
        if cls not in self._tables:
            self._tables[cls] = {}
            for ancestor in self._ancestry(cls):
                self._heirs.setdefault(ancestor, []).append(cls)
                for name in self.names(ancestor):
                    self._resolve(cls, name)
        return self._tables[cls]

    def names(self, cls: int) -> list[str]:
        """Those under which the class itself has defaults."""
        own = [name[1:] for name in self._body(cls) if name[0] == DEFAULT]
        return [*self._records.classes[cls]["defaults"], *own]

    def update(self, cls: int, name: str) -> list[int]:
        """Takes in a change to an attribute of a class. Gives the classes whose default has changed."""
        return [heir for heir in self._heirs.get(cls, ()) if self._resolve(heir, name)]

    def bodies(self, cls: int) -> list[float]:
        """The bodies from which the class takes its defaults."""
        return [self._records.bodies[each] for each in self._ancestry(cls) if each in self._records.bodies]

    def _ancestry(self, cls: int) -> list[int]:
        return [cls, *self._records.classes[cls]["above"]]

    def _body(self, cls: int) -> dict[str, Code]:
        record = self._records.records.get(self._records.bodies.get(cls, 0.0))
        return record.fields if record else {}

    def _resolve(self, cls: int, name: str) -> bool:
        """Looks the name up as Python would. Tells whether its value has changed."""
        table, new = self._tables[cls], None
        for ancestor in self._ancestry(cls):
            row, body = self._records.classes[ancestor], self._body(ancestor)
            if DEFAULT + name in body:
                new = self._to_node(body[DEFAULT + name])
            elif name in row["defaults"]:
                new = _plain(row["defaults"][name])
            if new is not None or name in row["methods"]:
                break
        old = table.pop(prog(name), None)
        if new is not None:
            table[prog(name)] = new
        return old != new


def _plain(value: bool | int | float | str | None) -> Node:
    if isinstance(value, bool):
        return boolean(value)
    if isinstance(value, float):
        return double(value)
    return NULL if value is None else value
