"""SPARQL queries as watches."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Answer, Finding, Result, Row, Table, focus_column
from semdbg_knowledge.engine.columns import Cell, Warnings
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import ALWAYS, Count
from semdbg_knowledge.engine.paths import NOWHERE
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import single_value
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.completion import complete_query
from semdbg_knowledge.sparql.incremental.maintained import question_for
from semdbg_knowledge.sparql.incremental.pipeline import NotIncrementalError
from semdbg_knowledge.sparql.literals import given_terms
from semdbg_knowledge.sparql.mirror import Mirror
from semdbg_knowledge.sparql.parsing import parse_query
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.query import Query
from semdbg_knowledge.sparql.results import PreviousAnswer
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_knowledge.watches.followed import Followed, FollowedRows, whole_plan
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Draft, Part
from semdbg_knowledge.watches.sparql_comparisons import sparql_comparisons

if TYPE_CHECKING:
    from semdbg_knowledge.spec.spec import Spec


# With any of these in a query, a row can depend on more than the triples of one solution.
_NOT_LOCAL = ("SELECT", "OPTIONAL", "MINUS", "EXISTS", "GROUP", "HAVING", "LIMIT", "OFFSET", "AS", "[", "RAND", "NOW")


class SparqlNotation:
    """The notation `sparql:`. A query needs no label, since its first word gives it away."""

    label = "sparql"

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()

    def parse(self, body: Source, text: str, spec: Spec) -> SparqlWatch:
        if _has_service(body):
            from semdbg_knowledge.watches.federation import FederatedWatch  # it builds on this module

            return FederatedWatch(text, body, spec, self._settings)
        return SparqlWatch(text, Query(body, spec.vocabulary), spec)

    def read(self, body: Source, spec: Spec) -> Draft:
        errors: list[InputError] = []
        watch = SparqlWatch(body.text, Query(body, spec.vocabulary, errors=errors, federates=True), spec)
        whole = watch.query
        if not errors and _has_service(body):
            from semdbg_knowledge.watches.federation import FederatedWatch

            try:
                watch = FederatedWatch(body.text, body, spec, None)
            except InputError as error:
                errors.append(error)
        marks = [(whole.place(token), token.kind) for token in whole.tokens if token.kind in ("word", "variable")]
        return Draft(watch.uses, errors, () if errors else watch.warnings, marks)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return complete_query(text, offset, spec.vocabulary)


def _has_service(body: Source) -> bool:
    return "SERVICE" in body.text.upper() and any(token.keyword == "SERVICE" for token in tokenize(body.text))


class SparqlWatch:
    """A watch that is a SPARQL query. Each row of its answer is a finding."""

    def __init__(self, text: str, query: Query, spec: Spec) -> None:
        self.text = text
        self.query = query
        self.spec = spec
        self.uses = query.uses
        self.parameters = query.parameters
        self._plans: dict[tuple[Node | None, ...], Plan] = {}

    @cached_property
    def warnings(self) -> Sequence[Diagnostic]:
        query, vocabulary = self.query, self.spec.vocabulary
        found = []
        steps = [step for pattern in query.outline.patterns for step in pattern.verb.steps]
        if any(step.kind == "variable" for step in steps):
            hidden = set(self.spec.ontology.derived_properties) - set(vocabulary.schema.predicates)
            found += [
                Diagnostic(
                    f"{use.place.text} answers only where it stands as a predicate; a variable never matches it",
                    use.place,
                )
                for use in self.uses
                if use.role is Role.ANY and use.iri in hidden
            ]
        return [*found, *query.unbound_variables()]

    @cached_property
    def comparisons(self) -> Sequence[Comparison]:
        return list(sparql_comparisons(self.query, self._select))

    def plan(self, bindings: Bindings) -> Plan:
        """The query's plan for these bindings. Most share one, as only IRIs and what VALUES or BIND gives affect it."""
        values = {name: bindings[name] for name in self.parameters}
        known = {name: node if isinstance(node, Iri) or name in self._given else NULL for name, node in values.items()}
        key = tuple(known.values())
        if key not in self._plans:
            self._plans[key] = Plan(self.query, self.spec.ontology, known)
        return self._plans[key]

    @cached_property
    def _select(self) -> al.Select:
        return parse_query(self.query)

    @cached_property
    def _given(self) -> set[str]:
        return {term.name for _, term in given_terms(self._select) if isinstance(term, al.Parameter)}

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        query = self.query
        try:
            question = question_for(self.plan(bindings), self._select, self.spec.vocabulary, bindings)
            view = FollowedRows(
                graph,
                question,
                foci,
                lambda: Rows(self, graph, bindings),
                partial(_failed_sums, query, question.columns),
            )
        except NotIncrementalError as error:
            return Rows(self, graph, bindings, str(error))
        columns = question.columns if query.form == "SELECT" else None
        return Followed(self.text, view, columns, partial(_message, Display(graph.state, self.spec.vocabulary)))


def _failed_sums(query: Query, columns: Sequence[str], rows: Collection[Row]) -> Iterator[Diagnostic]:
    """Warns of each sum that has no value. SPARQL itself leaves the whole sum unbound, and says nothing."""
    for name, word in query.sums.items():
        column = columns.index(name)
        if any(row[column] is None for row in rows):
            message = (
                f"?{name} has no value where {word.keyword} met something that is no number, such as null, or went "
                "beyond 64 bits; FILTER(isNumeric(…)) leaves out the first, and xsd:double(…) avoids the second"
            )
            yield Diagnostic(message, query.place(word))


def _message(display: Display, finding: Finding, columns: Sequence[str]) -> str:
    text = " ".join(finding.source.split())
    if not finding.row:
        return f"{text} is true"
    if len(finding.row) == 1:
        return f"matches {text}"
    cells = zip(columns, finding.row, strict=True)
    row = ", ".join(f"?{name} = {display.brief(node)}" for name, node in cells if node is not None)
    return f"matches {text} with {row}"


class Rows:
    """A bound `SparqlWatch` that runs the whole query again whenever one of the columns that it needs changes.

    `reason` says why it cannot follow the changes instead.
    """

    def __init__(self, watch: SparqlWatch, graph: Graph, bindings: Bindings, reason: str = "") -> None:
        self.reason = reason
        self._watch = watch
        self._graph = graph
        self._bindings = bindings
        self._plan = watch.plan(bindings)
        self._mirror = Mirror.of(graph)
        self._result: Result = Table((), ())
        self._earlier = PreviousAnswer()
        self._witnessed: tuple[int, dict[Row, set[Node | None]]] = (-1, {})
        reads = self.reads = Reads()
        for lifted in self._mirror.lifted(self._plan):
            reads.reader(lifted, at_focus=True)
        self._warnings = Warnings()
        reads.reader(self._warnings, at_focus=True)
        self.parts = [Part(single_value(graph, reads, self._run, ()), self._findings)]

    def _run(self) -> Sequence[Row]:
        (self._result,) = self._mirror.run(self._plan, [self._bindings], self._earlier)
        table = Answer(self._result).table
        self._warnings.found = [*_failed_sums(self._watch.query, table.columns, table.rows), *self._mirror.warnings]
        return table.rows

    def _findings(self, _: Node, rows: Sequence[Row]) -> list[Finding]:
        column = focus_column(Answer(self._result).table.columns)
        return [Finding(self._watch.text, row[column] if row else None, row) for row in rows]

    def result(self) -> Result:
        return self._result

    def message(self, finding: Finding) -> str:
        display = Display(self._graph.state, self._watch.spec.vocabulary)
        return _message(display, finding, Answer(self._result).table.columns)

    def plan_lines(self) -> list[str]:
        return whole_plan(self.reason)

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        """The cells of the predicates and classes that the query names, for each object in a solution of this row."""
        nodes = {*finding.row, *self._bindings.values(), *map(self._graph.resolve, self._watch.query.names.values())}
        nodes.update(self._witnesses.get(finding.row, ()))
        tests = [need.test or Count(need.path or NOWHERE, ALWAYS, 1) for need in self._plan.needs]
        subjects = [node for node in nodes if isinstance(node, Resource) and node is not NULL]
        cells = {cell for node in subjects for test in tests for cell in footprints.of(test, node)}
        return cells | {Cell(node, RDF.type) for node in subjects}

    @property
    def is_local(self) -> bool:
        """Whether the query is a plain conjunction, whose rows rest only on the triples within one solution."""
        query = self._watch.query
        is_plain = (
            query.form in ("SELECT", "ASK")
            and not any(token.keyword in _NOT_LOCAL for token in query.body[1:])
            and not self._plan.has_variable_predicate
            and not any(token.kind == "blank" for token in query.body)
            and all(pattern.verb.is_simple for pattern in query.outline.patterns)
        )
        if not is_plain:
            return False
        return all(self._witnesses.values()) and bool(self._witnesses)

    @property
    def _witnesses(self) -> dict[Row, set[Node | None]]:
        """For each row, its *witnesses*: the values in its solutions, including those of variables not selected."""
        if self._witnessed[0] != self._graph.version:
            self._witnessed = self._graph.version, self._find_witnesses()
        return self._witnessed[1]

    def _find_witnesses(self) -> dict[Row, set[Node | None]]:
        """Runs the query's patterns again under `SELECT *`, and matches those solutions to the rows."""
        query, table = self._watch.query, Answer(self._result).table
        where = next((group for group in query.outline.groups if not group.outer and not group.is_template), None)
        if not where or not where.closing or query.form not in ("SELECT", "ASK"):
            return {}
        text = query.source.text
        wide = f"{text[: query.body[0].start]} SELECT * {text[where.opening.start : where.closing.end]} LIMIT 100000"
        watch = SparqlNotation().parse(Source(wide, query.source.name, query.source.path), wide, self._watch.spec)
        solutions = Answer(self._mirror.run(watch.plan(self._bindings), [self._bindings])[0]).table
        shared = [name for name in table.columns if name in solutions.columns]
        by_key: dict[Row, set[Node | None]] = {}
        for row in solutions.rows:
            by_key.setdefault(tuple(row[solutions.columns.index(name)] for name in shared), set()).update(row)
        return {row: by_key.get(tuple(row[table.columns.index(name)] for name in shared), set()) for row in table.rows}
