"""SHACL-SPARQL: `sh:sparql` constraints, and the constraint components that a shapes file defines."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise, product
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.answers import Answer, Row, Table, Truth, row_order
from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Lookup
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.namespaces import DBG, OWL, RDF, RDFS, SH
from semdbg_knowledge.rdf.terms import NULL, TRUE, Iri, Node, Resource, lexical_form
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.shacl.paths import path_text
from semdbg_knowledge.shacl.ready_made import incomplete, ready_made
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Excerpt, Source
from semdbg_knowledge.sparql.incremental.lines import Question
from semdbg_knowledge.sparql.incremental.maintained import Maintained, question_for
from semdbg_knowledge.sparql.incremental.pipeline import Delta, Memory, NotIncrementalError, merge
from semdbg_knowledge.sparql.mirror import Mirror
from semdbg_knowledge.sparql.parsing import parse_query
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.query import Query, projection

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

_MOST_CELLS = 2000  # that blame follows for one focus node
_BATCH = 500  # focus nodes in one exchange with the query process


@dataclass(frozen=True)
class _Solution(Resource):
    """A fault wrapped as a node, so that it can be the value of a path and the engine can count it."""

    fault: Fault


def sparql_constraints(graph: ShapesGraph, shape: Shape) -> Iterator[Constraint]:
    """The shape's sh:sparql constraints, and those of the custom components whose parameters it has."""
    index = graph.index

    def by_query(node: Node) -> list[Constraint]:
        return [SparqlCheck(graph, shape, node, {}).constraint(SH.SPARQLConstraintComponent)]

    for node in index.objects(shape.node, SH.sparql):
        if index.value(node, SH.deactivated) is not TRUE:
            yield from graph.attempt(shape, partial(by_query, node))
    has_ready_made = any(name in DBG for name in graph.predicates_of(shape.node))
    if has_ready_made and (problem := incomplete(graph, shape)):
        graph.omit(shape, graph.error(problem, shape.node))
    for component in graph.components_of(shape):
        yield from graph.attempt(shape, partial(_component_constraints, graph, shape, component))


def _component_constraints(graph: ShapesGraph, shape: Shape, component: Iri) -> Iterator[Constraint]:
    """One constraint for each combination of the values that the shape gives to the component's parameters."""
    index = graph.index
    declared = {index.value(parameter, SH.path): parameter for parameter in index.objects(component, SH.parameter)}
    given = {name: index.objects(shape.node, name) for name in declared if isinstance(name, Iri)}
    names = [name for name in given if given[name]]
    lacks_mandatory = any(not given[name] and index.value(declared[name], SH.optional) is not TRUE for name in given)
    if not names or lacks_mandatory:
        return
    validator = _validator(graph, shape, component)
    if validator is None:
        kind = "node" if shape.written_path is None else "property"
        raise graph.error(f"{graph.show(component)} has no SPARQL validator for a {kind} shape", shape.node)
    for values in product(*(given[name] for name in names)):
        arguments = {name.local: value for name, value in zip(names, values, strict=True)}
        by_query = partial(_by_query, graph, shape, validator, arguments, component)
        yield from ready_made(graph, shape, component, arguments, by_query) if component in DBG else [by_query()]


def _validator(graph: ShapesGraph, shape: Shape, component: Iri) -> Node | None:
    """The component's validator for this kind of shape. Those in other languages are passed over."""
    index = graph.index
    is_of_nodes = shape.written_path is None and component not in DBG
    kinds = (SH.nodeValidator if is_of_nodes else SH.propertyValidator, SH.validator)
    validators = (node for kind in kinds for node in index.objects(component, kind))
    return next((node for node in validators if index.objects(node, SH.select) or index.objects(node, SH.ask)), None)


def _by_query(
    graph: ShapesGraph, shape: Shape, node: Node, arguments: Mapping[str, Node], component: Iri
) -> Constraint:
    return SparqlCheck(graph, shape, node, arguments, component).constraint(component)


def custom_components(graph: ShapesGraph) -> dict[Node, list[Iri]]:
    """For each node, the components of which it gives a parameter: those of the shapes files, and ready-made ones."""
    index = graph.index
    kinds = index.closure(SH.ConstraintComponent, index.backward(RDFS.subClassOf))
    found: dict[Node, list[Iri]] = {}
    for component in dict.fromkeys(node for kind in kinds for node in index.subjects(RDF.type, kind)):
        if isinstance(component, Iri) and component not in SH:
            names = (index.value(parameter, SH.path) for parameter in index.objects(component, SH.parameter))
            for user in {user for name in names if isinstance(name, Iri) for user in index.forward(name)}:
                found.setdefault(user, []).append(component)
    return found


class SparqlCheck:
    """The query of one SPARQL constraint of one shape, checked and planned.

    `node` holds the query's text. For a custom `component`, `arguments` are the values of its parameters.
    """

    def __init__(
        self, graph: ShapesGraph, shape: Shape, node: Node, arguments: Mapping[str, Node], component: Iri | None = None
    ) -> None:
        text = graph.index.value(node, SH.select) or graph.index.value(node, SH.ask)
        if not isinstance(text, str):
            raise graph.error("a SPARQL constraint needs a sh:select or a sh:ask with the query as a string", node)
        self.shape = shape
        self.query = read_query(graph, node, self._with_path(graph, text))
        self.is_ask = self.query.form == "ASK"
        self.arguments = dict(arguments)
        if "currentShape" in self.query.variables:
            self.arguments["currentShape"] = shape.node
        self._message = graph.message(node) or (graph.message(component) if component else None)
        self._is_ours = is_ours = component is not None and component in DBG
        self._message = None if is_ours else self._message
        if is_ours and "unsure" in self.query.variables:
            self.arguments["unsure"] = TRUE
        self._show = graph.show
        self._prebound = ["this", "value", *self.arguments] if self.is_ask else ["this", *self.arguments]
        self._check_prebinding(is_constraint=component is None)
        self._ontology = graph.ontology
        self._vocabulary = graph.vocabulary
        shape.uses += () if is_ours else self.query.uses
        if not component:
            shape.warnings += self.query.unbound_variables(self._prebound)

    @cached_property
    def plan(self) -> Plan:
        """The query's plan. Most published shapes have no focus node in a given state, and so need none."""
        return Plan(self.query, self._ontology, self.arguments, self._prebound)

    def _with_path(self, graph: ShapesGraph, text: str) -> Source:
        """The query with the shape's path in place of $PATH. Its places still point into the file."""
        source, path = graph.embedded(text), self.shape.written_path
        if "PATH" not in text:
            return source
        pieces, offsets, position = [], [], 0
        for token in tokenize(text):
            is_path = path is not None and token.kind == "variable" and token.text[1:] == "PATH"
            piece = text[position : token.start] + (path_text(path) if path and is_path else token.text)
            pieces.append(piece)
            offsets += [min(position + step, token.end) for step in range(len(piece))]
            position = token.end
        return Excerpt("".join(pieces), source, [*offsets, len(text)].__getitem__)

    def _check_prebinding(self, is_constraint: bool) -> None:
        """Refuses what SHACL's appendix A forbids in a query whose variables are bound in advance."""
        query, body = self.query, self.query.body
        if query.form != "SELECT" and (is_constraint or not self.is_ask):
            raise InputError("a SPARQL constraint must be a SELECT query", query.place(body[0]))
        for position, token in enumerate(body):
            name, problem = token.text[1:] if token.kind == "variable" else None, None
            if token.keyword in ("MINUS", "VALUES"):
                problem = f"SHACL does not allow {token.keyword} in a constraint"
            elif token.kind == "parameter":
                problem = f"{token.text} has a value only in a watch, not in a shape"
            elif name == "shapesGraph":
                problem = "$shapesGraph is an optional part of SHACL that semdbg lacks"
            elif name in self._prebound and body[position - 1].keyword == "AS":
                problem = f"{token.text} is bound in advance, and cannot be assigned"
            elif token.keyword == "SELECT" and position and "this" not in (projection(body[position:]) or ()):
                problem = "SHACL demands that a subquery selects $this"
            if problem:
                raise InputError(problem, query.place(token))

    def constraint(self, component: Iri) -> Constraint:
        """The constraint that the query has no solution at the focus node."""
        path = Lookup(self.column)
        test = nt.count(path, nt.ALWAYS, 0, 0)
        return Constraint(component, test, "satisfy its SPARQL constraint", (path,), faults=_faults)

    def question(self, arguments: Mapping[str, Node]) -> Question:
        select = parse_query(self.query)
        if select.window:
            raise NotIncrementalError("a constraint has LIMIT or OFFSET")
        return question_for(self.plan, replace(select, ordering=()), self._vocabulary, arguments)

    def column(self, graph: Graph) -> Solutions:
        return graph.cached(self, lambda: Solutions(graph, self))

    def solutions(self, given: Mapping[str, Node], answer: Answer) -> Iterator[_Solution]:
        """The faults in the query's answer for the bindings `given`: one for each row, or one for a false ASK."""
        table = Answer(Truth(not answer.fires)).table if self.is_ask else answer.table
        for row in table.rows:
            bound = {name: node for name, node in zip(table.columns, row, strict=True) if node is not None}
            values = {**given, **bound}
            if self._is_ours and "offender" in values:
                values["value"] = values["offender"]
            if values.get("failure") is TRUE:
                raise InputError("the constraint's query reports a failure", self.query.place(self.query.body[0]))
            path, message = values.get("path"), values.get("message")
            value = values.get("value", given["this"] if self.shape.written_path is None else None)
            text = self._fill(values) if message is None else lexical_form(message)
            yield _Solution(Fault(value, path if isinstance(path, Iri) else None, text))

    def _fill(self, values: Mapping[str, Node]) -> str | None:
        """The constraint's message, with each {?name} replaced by that variable's value."""

        def fill(match: re.Match[str]) -> str:
            node = values.get(match[1], match[0])
            return self._show(node) if isinstance(node, Resource) else lexical_form(node)

        template = self._message or self.shape.message
        return template and re.sub(r"\{[?$](\w+)\}", fill, template)


def _faults(solutions: Collection[_Solution]) -> Iterable[Fault]:
    return (solution.fault for solution in solutions)


def read_query(graph: ShapesGraph, node: Node, source: Source) -> Query:
    """The query that `node` holds, with its declared prefixes. Raises if it calls a function of the shapes files."""
    query = Query(source, graph.vocabulary, _prefixes(graph, node))
    for token, following in pairwise(query.body):
        if following.text == "(" and query.names.get(token) in graph.functions:
            raise InputError(f"semdbg does not implement SHACL functions, such as {token.text}", query.place(token))
    return query


def _prefixes(graph: ShapesGraph, node: Node) -> dict[str, str]:
    """The prefixes that sh:prefixes declares for the query at `node`."""
    index = graph.index
    owners: list[Node] = []
    for start in index.objects(node, SH.prefixes):
        owners += index.closure(start, index.forward(OWL.imports))
    declared = [declaration for owner in owners for declaration in index.objects(owner, SH.declare)]
    pairs = [(index.value(declaration, SH.prefix), index.value(declaration, SH.namespace)) for declaration in declared]
    return {lexical_form(prefix): lexical_form(iri) for prefix, iri in pairs if prefix is not None and iri is not None}


class Solutions(Derived[Collection[Node]]):
    """The column of the faults that one query finds, for each focus node that has been asked about.

    The focus nodes are the input rows of an incremental query. If it has to be run whole instead, it runs again for
    all of them whenever any triple that it reads has changed.
    """

    def __init__(self, graph: Graph, check: SparqlCheck) -> None:
        super().__init__(graph, Reads(), self._get, tuple)
        self._check = check
        self._known: dict[Node, Collection[Node]] = {}
        self._arguments = {name: graph.resolve(value) for name, value in check.arguments.items()}
        self._values = Compiler(graph, self._reads).path(check.shape.path) if check.is_ask else None
        self._lifted: list[Column[bool]] = []
        self._changes: list[set[Node]] = []
        self._warnings: list[Diagnostic] = []
        self._inputs: dict[Node, list[Row]] = {}  # of each focus node: itself, and for an ASK one of its values
        self._rows = Memory(itemgetter(slice(2 if check.is_ask else 1)))
        self._maintained: Maintained | None = None
        try:
            question, given = check.question(self._arguments), ["this", "value"] if check.is_ask else ["this"]
            self._columns = tuple(question.columns)
            self._maintained = Maintained(graph, question, given, is_narrow=graph.read_set is not None)
        except NotIncrementalError:
            self._run_whole()

    def _run_whole(self) -> None:
        self._maintained = None
        self._lifted = [*Mirror.of(self._graph).lifted(self._check.plan)]
        self._changes = [lifted.subscribe() for lifted in self._lifted]
        for lifted in self._lifted:
            self._reads.reader(lifted, at_focus=True)

    def refresh(self) -> None:
        super().refresh()
        self.volatile = self.volatile or (self._maintained is not None and self._maintained.reads.volatile)

    def sources(self) -> Iterable[Column[Any]]:
        return [*super().sources(), *(self._maintained.reads.columns if self._maintained else ())]

    def _get(self, node: Node) -> Collection[Node]:
        self.prefetch([node])
        return self._known[node]

    def prefetch(self, nodes: Sequence[Node]) -> None:
        """Asks for many nodes at once."""
        if fresh := [node for node in nodes if node not in self._known]:
            self._answer(fresh)

    def _given(self, row: Row) -> dict[str, Node]:
        given = zip(("this", "value"), row, strict=False)
        return self._arguments | {name: node for name, node in given if node is not None}

    def _answer(self, nodes: list[Node]) -> Collection[Node]:
        """Works out the faults of these nodes, and of any others that a change has reached. Gives all of them."""
        inputs: Delta = {}
        for node in nodes:
            self._reads.focus = node
            rows: list[Row] = [(node, value) for value in self._values(node)] if self._values else [(node,)]
            merge(inputs, [*((row, -1) for row in self._inputs.get(node, ())), *((row, 1) for row in rows)])
            self._inputs[node] = rows
        if self._maintained:
            try:
                delta = self._maintained.update(inputs)
            except NotIncrementalError:
                self._run_whole()
                nodes = list(self._inputs)
            else:
                self._rows.add(delta)
                reached: Any = {*nodes, *(row[0] for row in delta)}
                self._known.update({node: self._followed(node) for node in reached})
                return reached  # type: ignore[no-any-return]
        for start in range(0, len(nodes), _BATCH):
            self._ask(nodes[start : start + _BATCH])
        return nodes

    def _followed(self, node: Node) -> list[Node]:
        found: list[Node] = []
        for given in self._inputs[node]:
            rows = self._rows.rows(given)
            if rows or self._check.is_ask:
                listed = sorted((row[len(given) :] for row in rows for _ in range(rows[row])), key=row_order)
                result = Truth(bool(rows)) if self._check.is_ask else Table(self._columns, listed)
                found += self._check.solutions(self._given(given), Answer(result))
        return found

    def _ask(self, nodes: list[Node]) -> None:
        bindings = [self._given(row) for node in nodes for row in self._inputs[node]]
        found: dict[Node, list[Node]] = {node: [] for node in nodes}
        for given, result in zip(bindings, Mirror.of(self._graph).run(self._check.plan, bindings), strict=True):
            found[given["this"]] += self._check.solutions(given, Answer(result))
        self._known.update(found)
        self._warnings = self._warnings or Mirror.of(self._graph).warnings

    def warnings(self) -> Iterable[Diagnostic]:
        return self._warnings

    def _update(self) -> None:
        nodes, foci = self._reads.stale()
        stale = list(self._known) if any(self._changes) else [node for node in nodes | foci if node in self._known]
        if any(self._changes):
            self._warnings = []
        for inbox in self._changes:
            inbox.discard(NULL)
        if changed := self._answer(stale):
            self.announce(changed)

    def cells(self, node: Node) -> Iterable[Cell]:
        """The cells to blame: those that the faults rest on.

        If the query is run whole, those of the properties that it names, on the focus node and its neighbours.
        """
        if self._maintained:
            self._get(node)
            footprints = Footprints(self._graph, _MOST_CELLS)
            rows = [row for given in self._inputs[node] for row in self._rows.rows(given)]
            failed = [given for given in self._inputs[node] if self._check.is_ask and not self._rows.rows(given)]
            cells = self._maintained.cells(rows, footprints, failed)
            return cells | footprints.of(nt.Count(self._check.shape.path, nt.ALWAYS, 1), node)
        sources = [source for lifted in self._lifted for source in lifted.sources()]
        near: set[Node] = set()
        for source in sources:
            values = source.get(node)
            if not isinstance(values, bool):  # a class's column says only whether the node is a member
                near.update(values)
        return [cell for source in sources for subject in (node, *near) for cell in source.cells(subject)]
