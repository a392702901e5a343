"""A query's answer, kept up to date. See the package's docstring."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.names.display import term_text
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import SMOL
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.lines import Question, Workshop
from semdbg_knowledge.sparql.incremental.pipeline import (
    NOTHING,
    Delta,
    Limit,
    NotIncrementalError,
    Pipeline,
    Support,
    TooLargeError,
    merge,
)
from semdbg_knowledge.sparql.incremental.planning import Planner
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.valued import ValueUses

_FIRST_FACTOR = 4
_MOST_FACTOR, _MOST_ROWS = 32, 300_000  # beyond both, Oxigraph does better, as it keeps no rows


class Maintained:
    """The rows of one query on one graph. Its methods raise NotIncrementalError if the query must be run whole.

    Each input row has the values of the `given` variables, and must be added with `update`. A plan is tried with a
    limit on its rows. If it passes that, now or later, the next plan takes other options; once those are used up, the
    limit is raised.
    """

    def __init__(self, graph: Graph, question: Question, given: Sequence[str] = (), is_narrow: bool = False) -> None:
        self.rows: Delta = {}
        self._graph, self._question, self._given, self._is_narrow = graph, question, given, is_narrow
        self._inputs: Delta = {}
        self._chosen: dict[Hashable, int] = {}
        self._factor = _FIRST_FACTOR
        self._smallest = float("inf")  # of the sizes at which plans have failed under this limit
        self._shop, self._pipeline = self._plan()

    @property
    def reads(self) -> Reads:
        return self._shop.reads

    @property
    def size(self) -> int:
        """The number of rows, duplicates included."""
        return self._pipeline.operators[-1].size

    def _plan(self) -> tuple[Workshop, Pipeline]:
        limit = Limit(self._factor, self._graph.budget)
        shop = Workshop(self._question, self._graph, limit, self._chosen, self._is_narrow)
        return shop, Planner(shop).query(self._given).pipeline

    def update(self, inputs: Delta = NOTHING) -> Delta:
        """Takes in the state's changes and these input rows. Gives the change of `rows`."""
        changed, _ = self._shop.reads.stale()
        if not changed and not inputs:
            return NOTHING
        merge(self._inputs, inputs.items())
        try:
            delta = self._pipeline.update(inputs)
        except TooLargeError as failure:
            delta = {row: -count for row, count in self.rows.items()}
            merge(delta, self._start_again(failure).items())
        if self.rows:
            merge(self.rows, delta.items())
        else:
            self.rows.update(delta)
        return delta

    def _start_again(self, failure: TooLargeError) -> Delta:
        while True:
            self._choose_again(failure)
            try:
                self._shop, self._pipeline = self._plan()
                return self._pipeline.update(dict(self._inputs))
            except TooLargeError as again:
                failure = again

    def _choose_again(self, failure: TooLargeError) -> None:
        """Counts through the options of the operator's choices as an odometer does, the nearest fastest."""
        read = self._shop.limit.read
        self._smallest = min(self._smallest, failure.rows / read)
        for choice in failure.choices:
            self._chosen[choice] = (self._chosen.get(choice, 0) + 1) % self._shop.options[choice]
            if self._chosen[choice]:
                return
        if self._smallest > _MOST_FACTOR and self._smallest * read > _MOST_ROWS:
            raise NotIncrementalError(f"over {_MOST_ROWS:,} rows arise at the step: {failure.text or 'a join'}")
        highest = max(_MOST_FACTOR, _MOST_ROWS // read, int(self._smallest), self._factor) + 1
        self._factor = min(max(4 * self._factor, int(2 * self._smallest), 1), highest)
        self._smallest = float("inf")

    def cells(self, rows: Iterable[Row], footprints: Footprints, unanswered: Iterable[Row] = ()) -> set[Cell]:
        """The cells that these rows rest on, and those on which it rests that some input rows have led to none."""
        support = Support(footprints)
        for given in unanswered:
            Planner(self._shop).attempt(self._question.select.where, self._given, self._given, self._given)(
                given, support
            )
        self._pipeline.trace(set(rows), support)
        return support.cells

    def plan_lines(self) -> list[str]:
        return list(self._pipeline.lines())


def question_for(plan: Plan, select: al.Select, vocabulary: Vocabulary, constants: Mapping[str, Node]) -> Question:
    """Raises NotIncrementalError for a query that is plainly not worth planning. The mirror then reports any error."""
    query, schema = plan.query, plan.ontology.schema
    if query.form not in ("SELECT", "ASK"):
        raise NotIncrementalError(f"it is a {query.form} query")
    has_closure = any(isinstance(part, al.Route) and part.operator in "*+" for part in al.walk(select))
    if SMOL.Process not in schema.types and not has_closure:
        raise NotIncrementalError("the data cannot change")
    if not plan.is_valid:
        raise NotIncrementalError("it is not valid")
    if query.form == "ASK":
        if select.window or select.is_grouped:
            raise NotIncrementalError("an ASK query has LIMIT, OFFSET or aggregates")
        select, columns = replace(select, is_distinct=True, ordering=()), []
    elif select.selected is None:
        in_scope = al.bindable(select) | {*plan.prebound}
        columns = [name for name in query.variables if name in in_scope]
    else:
        columns = [bind.variable.name for bind in select.selected]
    values, show = ValueUses(select, schema, plan.prebound), partial(term_text, vocabulary=vocabulary)
    return Question(select, columns, plan.ontology, constants, list(plan.prebound), values, plan.respellings, show)
