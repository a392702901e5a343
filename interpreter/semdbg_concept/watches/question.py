"""A concept's instances in one state, worked out afresh whenever something that they read has changed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg_concept.computing.expressions import compiled
from semdbg_concept.computing.scopes import Space
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.computing.values import Instance
from semdbg_concept.machine import Machine
from semdbg_concept.watches.heap import Heap, node_of
from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.tables import single_value
from semdbg_knowledge.errors import Diagnostic, InputError, LimitError, ProgramError
from semdbg_knowledge.watches.answers import Finding, Result, Table, row_order
from semdbg_knowledge.watches.notation import Part

if TYPE_CHECKING:
    from semdbg_concept.watches.notation import ConceptWatch


class _Warnings(Column[bool]):
    """Carries those of the last evaluation to whoever gathers a view's."""

    def __init__(self) -> None:
        super().__init__(bool, tuple)
        self.found: dict[str, Diagnostic] = {}

    def add(self, warning: Diagnostic) -> None:
        self.found.setdefault(str(warning.place or warning), replace(warning, vacuous=True))

    def warnings(self) -> Iterable[Diagnostic]:
        return self.found.values()


class ConceptQuestion:
    """An instance that stands for an object is one finding for as long as it is there, whatever its attributes."""

    def __init__(self, watch: ConceptWatch, graph: Graph) -> None:
        self._watch = watch
        self._graph = graph
        self._reads = Reads()
        self._warnings = _Warnings()
        self._reads.reader(self._warnings, at_focus=True)
        self._table = Table((), ())
        self._heap = Heap(graph, watch.model, self._reads)
        self._machine = Machine(watch.settings, graph.budget, lambda text: None, self._warnings.add)
        self._program = compiled_body(watch.program, frozenset())
        self._asking = compiled(watch.asking)
        self.parts = [Part(single_value(graph, self._reads, self._evaluate, ()), lambda _, findings: findings)]

    def _instances(self) -> list[Instance]:
        machine, base = self._machine, self._machine.standard
        base.space.facts = self._heap.tables()
        scope = base.inner({}, Space(base.space))
        for path in self._watch.models:
            loaded = machine.load(Path(os.path.abspath(path)), None)
            scope.variables.update(loaded.variables)
            scope.space.imports[path] = loaded.space
        self._program(scope)
        found: list[Instance] = self._asking(scope)
        return found

    def _evaluate(self) -> Sequence[Finding]:
        self._heap = Heap(self._graph, self._watch.model, self._reads)
        self._warnings.found.clear()
        try:
            instances = self._instances()
        except ProgramError as error:
            raise (LimitError if isinstance(error, LimitError) else InputError)(error.message, error.place) from None
        cells = [
            {
                **({} if each.node is None else {"obj": each.node}),
                **{name: node_of(each.fields[name]) for name in each.fields},
            }
            for each in instances
        ]
        columns = tuple(dict.fromkeys(name for row in cells for name in row)) or ("obj",)
        self._table = Table(columns, sorted((tuple(map(row.get, columns)) for row in cells), key=row_order), "instance")
        rows = (
            tuple(row.values()) if each.node is None else (each.node,)
            for each, row in zip(instances, cells, strict=True)
        )
        return [Finding(self._watch.text, next(iter(row), None), row) for row in sorted(set(rows), key=row_order)]

    def result(self) -> Result:
        return self._table

    def message(self, finding: Finding) -> str:
        return f"matches {' '.join(self._watch.text.split())}"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        return [cell for node in finding.row if node is not None for cell in self._heap.cells.get(node, ())]
