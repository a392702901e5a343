"""Finds where an attribute is stored in the recorded state: in its object, under a private name, or in a class."""

from __future__ import annotations

import ast

from semdbg_knowledge.rdf.namespaces import LOCAL
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import InputError, either
from semdbg_knowledge.states.copies.nodes import BODY, HeapNode, prog
from semdbg_pyheap.names import Class
from semdbg_pyheap.probe.fields import DEFAULT
from semdbg_pyheap.replay.records import Records
from semdbg_pyheap.replay.shown import ShownHeap
from semdbg_pyheap.sites import Sites

_TYPE = prog("builtins.type")


class Attributes:
    """Looks names up as Python would, but runs no code. A class that is a global is no node, so it is given by name."""

    def __init__(self, heap: ShownHeap, records: Records, files: Sites) -> None:
        self._heap, self._records, self._files = heap, records, files
        self._imports: dict[str, list[tuple[str, str | None]]] = {}  # by file: each name, with its package

    def value(self, holder: Node | str, name: str) -> Node | None:
        """None if nothing is stored, or if it is not clear what is meant."""
        try:
            found = self.find(holder, name)
        except InputError:
            return None
        if found is None:
            return holder.content.value_of(prog(name)) if type(holder) is HeapNode else None
        return found[0].content.value_of(found[1])

    def find(self, holder: Node | str, name: str) -> tuple[HeapNode, Iri] | None:
        """The object or the class body that has the attribute, and the predicate for it."""
        self._heap.show_objects()
        if type(holder) is HeapNode and holder.sort != BODY and prog(name) in holder.content.fields:
            return holder, prog(name)
        ancestry = self._ancestry(holder)
        rows = [self._records.classes[number] for number in ancestry]
        if name.startswith("__") and not name.endswith("__"):
            mangled = dict.fromkeys(f"_{row['name'].rpartition('.')[2].lstrip('_')}{name}" for row in rows)
            found = {each: cell for each in mangled if (cell := self.find(holder, each))}
            if len(found) > 1:
                raise InputError(f"several classes have a private {name}: write {either(list(found))}")
            return next(iter(found.values()), None)
        for number, row in zip(ancestry, rows, strict=True):
            ref = self._records.bodies.get(number, 0.0)
            if ref in self._heap.shown and DEFAULT + name in self._records.records[ref].fields:
                return self._heap.nodes[ref], LOCAL[prog(name).local]
            if name in row["methods"] or name in row["defaults"]:
                break
        return None

    def computed(self, holder: Node | str, name: str) -> str | None:
        """What the attribute is, such as "a property", if only code can give its value."""
        rows = (self._records.classes[number] for number in self._ancestry(holder)[:1])
        return next((row["computed"].get(name) for row in rows), None)

    def _ancestry(self, holder: Node | str) -> list[int]:
        """The classes in which a name is looked up, the nearest first."""
        if isinstance(holder, str):
            return self._ancestry_of_class(holder)
        record = self._records.records.get(self._heap.refs.get(holder, 0.0))
        if type(holder) is not HeapNode or record is None:
            return []
        cls = holder.content.cls
        if record.title and isinstance(cls, Class) and any(each.qualified is _TYPE for each in (cls, *cls.above)):
            return self._ancestry_of_class(record.title)
        number = record.items[0] if holder.sort == BODY else record.cls
        return [number, *self._records.classes[number]["above"]]

    def _ancestry_of_class(self, name: str) -> list[int]:
        """The log knows a class only once it has had data or instances. Until then, its source names its bases."""
        name = name.replace("<locals>.", "")
        own = [row for row in self._records.classes.values() if row["is_own"]]
        rows = [row for row in own if row["name"].replace("<locals>.", "") == name]
        rows = rows or [row for row in own if row["name"].endswith(f"<locals>.{name}")]
        written = [cls for file in self._files.files.values() for cls in file.classes if cls.name == name]
        if len(rows) > 1 or len(written) > 1 or (rows and self._is_imported_elsewhere(name, rows[0]["module"])):
            raise InputError(f"several classes are called {name}; name the attribute of an instance instead")
        if rows:
            return [rows[0]["number"], *rows[0]["above"]]
        bases = written[0].bases if written else []
        return self._ancestry_of_class(bases[0]) if len(bases) == 1 and bases[0] != name else []

    def _is_imported_elsewhere(self, name: str, module: str) -> bool:
        """Whether some file has that name from another package than the module's, or has renamed something to it."""
        for path, file in self._files.files.items():
            if path not in self._imports:
                self._imports[path] = _imported_names(file.tree) if file.tree else []
        packages = {package for imports in self._imports.values() for each, package in imports if each == name}
        return bool(packages - {module.partition(".")[0]})


def _imported_names(tree: ast.Module) -> list[tuple[str, str | None]]:
    """The names that absolute imports bind, each with its package; and those that `as` binds, with None."""
    found: list[tuple[str, str | None]] = []
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if alias.asname not in (None, alias.name):
                found.append((alias.asname or "", None))
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                found.append((alias.name, node.module.partition(".")[0]))
    return found
