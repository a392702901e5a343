"""A query as a watch, and its rows in one state."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Finding, Result, Row, Table, Truth, focus_column, row_order
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Once, Reads
from semdbg_knowledge.engine.views import View, single_value
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Bindings, Part
from semdbg_notations.ldm.checking import Checked
from semdbg_notations.ldm.comparisons import ambiguous_members, clauses_behind, comparisons_in
from semdbg_notations.ldm.context import EvaluationContext
from semdbg_notations.ldm.heap import is_object
from semdbg_notations.ldm.names import foreign_uses, unknown_behind
from semdbg_notations.ldm.planning import Ask, Scan
from semdbg_notations.ldm.program import Program
from semdbg_notations.ldm.solving import Pattern, Proof
from semdbg_notations.ldm.theory import Loaded
from semdbg_notations.ldm.tree import Query
from semdbg_notations.ldm.types import RecordType
from semdbg_notations.ldm.values import Record, Value


def query_of(text: Checked) -> Query:
    """The one query of a watch. Raises for the first thing that is wrong with the watch."""
    text.verify()
    queries = [each for each in text.statements if isinstance(each, Query)]
    if len(queries) > 1:
        raise InputError("a watch has one query, and this is a second", queries[1].clause.place)
    if not text.asks:
        end = text.source.place(len(text.source.text.rstrip()))
        raise InputError("a watch ends in a query, such as let P: [key: int] in list P", end)
    return queries[0]


class LdmWatch:
    """A checked query, with the program of its own statements and those of the loaded files."""

    def __init__(self, body: Source, text: str, spec: Spec, settings: Settings) -> None:
        loaded = Loaded(spec)
        checked = Checked(body, settings.max_nesting, loaded.texts)
        self.text = text
        self.spec = spec
        self.query = query_of(checked)
        self.made = loaded.made
        self.program = Program([*loaded.statements, *checked.statements], Budget(), settings.max_rule_steps)
        self.parameters = checked.parameters
        self.uses = foreign_uses(checked.mentions, [checked], spec.vocabulary)
        behind = unknown_behind((each.name for each in checked.mentions), loaded.texts, spec.vocabulary)
        self.warnings = [*checked.warnings, *behind, *ambiguous_members(self.query.clause, spec.vocabulary)]
        clauses = clauses_behind([self.query.clause], self.program)
        self.comparisons = comparisons_in(clauses, checked.scope.labels, spec.vocabulary)

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> _Rows:
        return _Rows(self, graph, bindings, foci)


class _Rows:
    """An O²LDM watch on one graph.

    Where each row rests only on what its focus leads to, the rows are kept by focus, and a step costs only the foci
    that it concerns. Otherwise the whole query is solved again after each change of something that it read.
    """

    def __init__(self, watch: LdmWatch, graph: Graph, bindings: Bindings, foci: Collection[Node] | None) -> None:
        reads, clause = Reads(), watch.query.clause
        self._watch = watch
        self._graph = graph
        self._bindings = bindings
        self._proven: tuple[int, EvaluationContext, dict[Row, Proof | None]] | None = None
        self._context = context = EvaluationContext(watch.program, watch.made, graph, watch.spec, reads, bindings)
        self._focus = focus_column(watch.query.columns)
        type_ = clause.variables[clause.head[self._focus]] if clause.head else None
        view: View[Collection[Row]]
        if isinstance(type_, RecordType) and self._splits_by_focus():
            view = View(graph, reads, self._rows_of, (), context.heap.columns(type_), foci)
        else:
            narrows = foci and isinstance(type_, RecordType) and all(map(is_object, foci))
            view = single_value(graph, reads, lambda: frozenset(self._solve(context, foci if narrows else None)), ())
        self._view = view
        self.parts = [Part(view, lambda _, rows: self._findings(rows))]

    def _splits_by_focus(self) -> bool:
        """Whether the query can be solved for each focus by itself, with no call of a relation and no scan."""
        watch, clause = self._watch, self._watch.query.clause
        steps = self._context.solver.plan(clause, [clause.head[self._focus]])
        is_own = any(isinstance(value, Record) for value in watch.program.universe)
        return not is_own and not clause.built_on and not any(isinstance(step, Ask | Scan) for step in steps)

    def _pattern(self, node: Node) -> Pattern:
        pattern: list[Value | None] = [None] * len(self._watch.query.columns)
        pattern[self._focus] = self._watch.made.get(node, node)
        return tuple(pattern)

    def _solve(self, context: EvaluationContext, foci: Iterable[Node] | None) -> dict[Row, Proof | None]:
        context.solver.forget()
        found = context.solver.answers(self._watch.query.clause, None if foci is None else map(self._pattern, foci))
        return {tuple(map(context.node, row)): proof for row, proof in found.items()}

    def _rows_of(self, node: Node) -> Collection[Row]:
        found = self._context.solver.answers(self._watch.query.clause, (self._pattern(node),))
        return frozenset([tuple(map(self._context.node, row)) for row in found]) if found else ()

    def _findings(self, rows: Collection[Row]) -> Sequence[Finding]:
        return [Finding(self._watch.text, row[self._focus] if row else None, row) for row in rows]

    def result(self) -> Result:
        rows, columns = [row for rows in self._view.values.values() for row in rows], self._watch.query.columns
        return Table(columns, sorted(rows, key=row_order)) if columns else Truth(bool(rows))

    def message(self, finding: Finding) -> str:
        text, cells = " ".join(self._watch.text.split()), zip(self._watch.query.columns, finding.row, strict=True)
        row = ", ".join(f"{name} = {self._context.display.brief(node)}" for name, node in cells)
        if not finding.row:
            return f"{text} is true"
        return f"matches {text} with {row}" if len(finding.row) > 1 else f"matches {text}"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        """The cells that a row's proof reads. Proofs are rarely wanted, so they are found afresh for each state."""
        watch, graph = self._watch, self._graph
        if not self._proven or self._proven[0] != graph.version:
            context = EvaluationContext(watch.program, watch.made, graph, watch.spec, Once(), self._bindings)
            self._proven = graph.version, context, self._solve(context, None)
        _, context, proofs = self._proven
        return context.cells([proofs.get(finding.row)])
