"""A concept's instances in one state, worked out afresh whenever something that they read has changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from semdbg_concept.computing.expressions import compiled
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.computing.values import Instance
from semdbg_knowledge.engine.answers import Finding, Result, Table, row_order
from semdbg_knowledge.engine.columns import Cell, Warnings
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.tables import single_value
from semdbg_knowledge.watches.notation import Bindings, Part
from semdbg_notations.concept.heap import node_of
from semdbg_notations.concept.theory import look_at

if TYPE_CHECKING:
    from semdbg_notations.concept.notation import ConceptWatch


class BoundConceptWatch:
    """An instance that stands for an object is one finding for as long as it is there, whatever its attributes."""

    def __init__(self, watch: ConceptWatch, graph: Graph, bindings: Bindings) -> None:
        self._watch = watch
        self._graph = graph
        self._bindings = bindings
        self._reads = Reads()
        self._warnings = Warnings()
        self._reads.reader(self._warnings, at_focus=True)
        self._table = Table((), ())
        self._program = compiled_body(watch.program, frozenset())
        self._asking = compiled(watch.asking)
        self.parts = [Part(single_value(graph, self._reads, self._evaluate, ()), lambda _, findings: findings)]

    def _instances(self, scope: Scope) -> list[Instance]:
        scope.variables |= {f"%{name}": self._look.heap.held(self._bindings[name]) for name in self._watch.parameters}
        self._program(scope)
        found: list[Instance] = self._asking(scope)
        return found

    def _evaluate(self) -> Sequence[Finding]:
        self._look = look_at(self._graph, self._watch.spec, self._reads, self._watch.settings)
        instances = self._look.find(self._instances)
        self._warnings.found = self._look.warnings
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
        return self._look.cells(finding.row)
