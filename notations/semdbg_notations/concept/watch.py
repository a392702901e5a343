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
from semdbg_knowledge.engine.views import single_value
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.watches.notation import Bindings, Part
from semdbg_notations.concept.heap import node_of
from semdbg_notations.concept.theory import context_for

if TYPE_CHECKING:
    from semdbg_notations.concept.notation import ConceptWatch


class BoundConceptWatch:
    """A concept watch on one graph, with values for its `%name`s.

    An instance that stands for an object is one finding for as long as it is there, whatever its attributes.
    """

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
        for name in self._watch.parameters:
            scope.variables[f"%{name}"] = self._context.heap.held(self._bindings[name])
        self._program(scope)
        found: list[Instance] = self._asking(scope)
        return found

    def _evaluate(self) -> Sequence[Finding]:
        self._context = context_for(self._graph, self._watch.spec, self._reads, self._watch.settings)
        instances = self._context.find(self._instances)
        self._warnings.found = self._context.warnings
        records: list[dict[str, Node]] = []
        finding_rows: set[tuple[Node, ...]] = set()
        for instance in instances:
            record: dict[str, Node] = {} if instance.node is None else {"obj": instance.node}
            for name in instance.fields:
                # A field called `obj` must not take the place of the object.
                column = "obj_" if name == "obj" and instance.node is not None else name
                record[column] = node_of(instance.fields[name])
            records.append(record)
            finding_rows.add(tuple(record.values()) if instance.node is None else (instance.node,))
        columns = tuple(dict.fromkeys(name for record in records for name in record)) or ("obj",)
        rows = sorted((tuple(map(record.get, columns)) for record in records), key=row_order)
        self._table = Table(columns, rows, "instance")
        return [Finding(self._watch.text, row[0] if row else None, row) for row in sorted(finding_rows, key=row_order)]

    def result(self) -> Result:
        return self._table

    def message(self, finding: Finding) -> str:
        return f"matches {' '.join(self._watch.text.split())}"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        return self._context.cells(finding.row)
