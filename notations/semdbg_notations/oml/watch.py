"""A pattern as a watch. After a step, only the matches that read something changed are looked for again."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from semdbg_knowledge.engine.answers import Finding, Result, Row, Table, Truth, focus_column, row_order
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import View, single_value
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Bindings, Part
from semdbg_notations.oml.comparisons import comparisons_in
from semdbg_notations.oml.matching import Matcher, ranges
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.patterns import always_bound, columns_of, resolved
from semdbg_notations.oml.relations import NotingRelations, Relations
from semdbg_notations.oml.tree import Program, names_in


class OmlWatch:
    """A pattern with its names resolved. Its answer has a column for each variable."""

    def __init__(self, text: str, program: Program, spec: Spec) -> None:
        pattern, naming = program.verified().rules[0].pattern, Naming(spec)
        self.text = text
        self.spec = spec
        self.branches = resolved(pattern, naming)
        self.columns = columns_of(self.branches)
        self.uses = naming.uses
        self.comparisons = comparisons_in(self.branches)
        self.warnings = [*program.warnings, *naming.lints]
        names = list(names_in(pattern))[::-1]
        self.parameters = {name.text[1:]: name.place for name in names if name.kind == "parameter"}

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> _Matches:
        return _Matches(self, graph, bindings, foci)


class _Matches:
    """An OML watch on one graph. Where it can, it keeps the matches apart by their focus."""

    def __init__(self, watch: OmlWatch, graph: Graph, bindings: Bindings, foci: Collection[Node] | None) -> None:
        self._watch = watch
        self._graph = graph
        self._inputs = [f"%{name}" for name in watch.parameters]
        self._given = given = tuple(bindings[name] for name in watch.parameters)
        reads, branches, columns = Reads(), watch.branches, watch.columns
        relations = Relations(graph, watch.spec, reads)
        focus = columns[focus_column(columns)] if columns else ""
        empty: Collection[Row] = ()
        # A pattern that starts from a `%name` is cheaper to follow from there than to try on every node.
        if focus in always_bound(branches) and not given:
            find = Matcher(relations, branches, [focus], columns)
            self._view = View(graph, reads, lambda node: find((node,)), empty, ranges(relations, branches, focus), foci)
        else:
            find = Matcher(relations, branches, self._inputs, columns)
            self._view = single_value(graph, reads, lambda: find(given), empty)
        self.parts = [Part(self._view, self._findings)]

    def _findings(self, _: Node, rows: Collection[Row]) -> list[Finding]:
        column = focus_column(self._watch.columns)
        return [Finding(self._watch.text, row[column] if row else None, row) for row in rows]

    def result(self) -> Result:
        rows = [row for found in self._view.values.values() for row in found]
        return Table(self._watch.columns, sorted(rows, key=row_order)) if self._watch.columns else Truth(bool(rows))

    def _bound(self, finding: Finding) -> dict[str, Node]:
        return {name: node for name, node in zip(self._watch.columns, finding.row, strict=True) if node is not None}

    def message(self, finding: Finding) -> str:
        show, text = Display(self._graph.state, self._watch.spec.vocabulary).brief, " ".join(finding.source.split())
        row = ", ".join(f"${name} = {show(node)}" for name, node in self._bound(finding).items())
        if not finding.row:
            return f"{text} is true"
        return f"matches {text} with {row}" if len(finding.row) > 1 else f"matches {text}"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        relations, bound = NotingRelations(self._graph, self._watch.spec, footprints), self._bound(finding)
        Matcher(relations, self._watch.branches, [*self._inputs, *bound], ())((*self._given, *bound.values()))
        return relations.cells
