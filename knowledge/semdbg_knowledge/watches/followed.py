"""A bound SPARQL watch whose rows follow the state's changes. See `sparql/incremental`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from semdbg_knowledge.engine.answers import Finding, Result, Row, Table, Truth, focus_column, row_order
from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Entity, Node
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.lines import Question
from semdbg_knowledge.sparql.incremental.maintained import Maintained
from semdbg_knowledge.sparql.incremental.oracle import Oracle
from semdbg_knowledge.sparql.incremental.pipeline import NOTHING, Delta, Memory, NotIncrementalError, merge
from semdbg_knowledge.watches.notation import BoundWatch, Part


class FollowedRows(View[Any]):
    """A view whose keys are the distinct rows of an answer.

    With `foci`, only the rows about those nodes are worked out, if the query allows. If it turns out that the query
    must be run whole, `whole` is opened and takes over, and `reason` says why.
    """

    def __init__(
        self,
        graph: Graph,
        question: Question,
        foci: Collection[Node] | None,
        open_whole: Callable[[], BoundWatch],
        warnings_of: Callable[[Collection[Row]], Iterable[Diagnostic]],
    ) -> None:
        super().__init__(graph, Reads(), bool, False, ())
        self.whole: BoundWatch | None = None
        self.reason = ""
        self._question, self._open_whole, self._warnings_of = question, open_whole, warnings_of
        self._width = len(question.columns)
        self._counts: Delta = {}
        self._with_keys = Memory(lambda row: row[: self._width])  # the pipeline's rows end with the keys to sort by
        self._sorted, self._unsorted = SortedRows.of([]), set[Row]()
        self._listed: Sequence[Row] | None = None
        focus = _focus_variable(question) if foci and all(isinstance(node, Entity) for node in foci) else None
        self._inputs: Delta = {(node,): 1 for node in foci or ()} if focus else {(): 1}
        self.maintained = Maintained(graph, question, [focus] if focus else [], is_narrow=bool(focus))

    def refresh(self) -> None:
        if self._version == self._graph.version:
            return
        self._version = self._graph.version
        if self.whole is None:
            try:
                self._follow()
            except NotIncrementalError as error:
                self.whole, self.reason = self._open_whole(), str(error)
        if self.whole:
            view = self.whole.parts[0].view
            view.refresh()
            self._show({row for rows in view.values.values() for row in rows})
        self.volatile = self.whole.parts[0].view.volatile if self.whole else self.maintained.reads.volatile

    def _follow(self) -> None:
        inputs, self._inputs = self._inputs, NOTHING
        delta, select = self.maintained.update(inputs), self._question.select
        if not delta:
            return
        self._listed = None
        if select.ordering:
            self._with_keys.add(delta)
            changes = [(row[: self._width], count) for row, count in delta.items()]
            delta = {}
            merge(delta, changes)
            self._listed = self._in_order()  # now, while the query can still be run whole instead
        merge(self._counts, delta.items())
        self._unsorted.update(delta)
        if select.window:
            self._show(set(self.listed()))
            return
        values: dict[Any, Any] = self.values
        for row in delta:
            if row in self._counts:
                values[row] = True
            else:
                del values[row]
        self.announce(delta)  # type: ignore[arg-type]

    def _show(self, rows: set[Any]) -> None:
        changed = rows ^ self.values.keys()
        self.values.clear()
        self.values.update(dict.fromkeys(rows, True))
        self.announce(changed)

    def listed(self) -> Sequence[Row]:
        """The rows in their order, with any duplicates."""
        if self._listed is None:
            changed, held = self._unsorted, self._sorted
            if len(changed) > len(held) // 10:
                self._sorted = SortedRows.of(sorted(self._counts, key=row_order))
            elif differing := [row for row in changed if (row in self._counts) != held.holds(row)]:
                gained = [row for row in differing if row in self._counts]
                self._sorted = held.changed(gained, [row for row in differing if row not in self._counts])
            changed.clear()
            rows: Sequence[Row] = self._sorted
            if self.maintained.size > len(rows):
                rows = [row for row in rows for _ in range(self._counts[row])]
            self._listed = rows[self._question.select.window] if self._question.select.window else rows
        return self._listed

    def _in_order(self) -> Sequence[Row]:
        select, counts = self._question.select, self.maintained.rows
        ordered = Oracle(self._graph).sort(list(counts), self._width, [descends for _, descends in select.ordering])
        rows = [row[: self._width] for row in ordered for _ in range(counts[row])]
        return (list(dict.fromkeys(rows)) if select.is_distinct else rows)[select.window or slice(None)]

    def support(self, row: Row, footprints: Footprints) -> set[Cell]:
        rows = self._with_keys.rows(row) if self._question.select.ordering else [row]
        return self.maintained.cells(rows, footprints)

    def sources(self) -> Iterable[Column[Any]]:
        return [self.whole.parts[0].view] if self.whole else self.maintained.reads.columns

    def warnings(self) -> Iterable[Diagnostic]:
        return () if self.whole else self._warnings_of(self._counts)


def _focus_variable(question: Question) -> str | None:
    """The variable of the focus column, if binding it beforehand only leaves out the rows about other nodes."""
    select = question.select
    if not question.columns or select.window or select.values:
        return None
    name = question.columns[focus_column(question.columns)]
    is_key = not select.is_grouped or any(
        bind.expression == al.Variable(name) == bind.variable for bind in select.grouping
    )
    return name if is_key and name in al.certain(select.where) and al.is_transparent(select.where, {name}) else None


class Followed:
    """The bound watch around `FollowedRows`. `describe` gives a finding's message. An ASK query has no `columns`."""

    def __init__(
        self,
        text: str,
        view: FollowedRows,
        columns: Sequence[str] | None,
        describe: Callable[[Finding, Sequence[str]], str],
    ) -> None:
        self.view = view
        self._columns, self._describe = columns, describe
        focus = focus_column(columns or ())
        self.parts = [Part(view, lambda row, _: (Finding(text, row[focus] if row else None, row),))]  # type: ignore[index,arg-type]
        self._table: Table | None = None

    def result(self) -> Result:
        if self.view.whole:
            return self.view.whole.result()
        if self._columns is None:
            return Truth(bool(self.view.values))
        rows = self.view.listed()
        if self._table is None or self._table.rows is not rows:
            self._table = Table(tuple(self._columns), rows)
        return self._table

    def message(self, finding: Finding) -> str:
        return self._describe(finding, self._columns or ())

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        if self.view.whole:
            return self.view.whole.cells(finding, footprints)
        births = {Cell(node, RDF.type) for node in finding.row if isinstance(node, Entity)}
        return self.view.support(finding.row, footprints) | births

    def plan_lines(self) -> list[str]:
        if self.view.whole:
            return whole_plan(self.view.reason)
        return ["after a change, only what it affects is worked out again:", *self.view.maintained.plan_lines()]


def whole_plan(reason: str) -> list[str]:
    return [f"the query is run whole, by Oxigraph, and again after each change, since {reason}"]
