"""The SPARQL-based targets of SHACL Advanced Features: `sh:target` with a query, or with a type that has one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Lookup
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent, Supplied
from semdbg_knowledge.rdf.namespaces import RDF, SH
from semdbg_knowledge.rdf.terms import NULL, TRUE, Iri, Node
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.shacl.sparql_constraints import read_query
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.sparql.mirror import Mirror
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.query import projection
from semdbg_knowledge.states.state import Term

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph


def sparql_targets(graph: ShapesGraph, shape: Shape) -> Iterator[nt.Test]:
    """A test for each sh:target of the shape. One that cannot be used is left out."""
    for node in graph.index.objects(shape.node, SH.target):
        try:
            yield nt.some(Lookup(_SparqlTarget(graph, shape, node).column), nt.ALWAYS)
        except InputError as error:
            shape.omissions.append(error)
            shape.has_lost_targets = True


class _SparqlTarget:
    """A query whose values of ?this are the focus nodes. It runs again whenever a triple that it reads has changed."""

    def __init__(self, graph: ShapesGraph, shape: Shape, node: Node) -> None:
        index = graph.index
        owner = next((each for each in (node, *index.objects(node, RDF.type)) if index.objects(each, SH.select)), node)
        text = index.value(owner, SH.select)
        if not isinstance(text, str):
            raise graph.error("this sh:target has no sh:select, and semdbg has only SPARQL-based targets", shape.node)
        self._arguments: dict[str, Node] = {}
        for parameter in index.objects(owner, SH.parameter):
            name = index.value(parameter, SH.path)
            value = index.value(node, name) if isinstance(name, Iri) else None
            if isinstance(name, Iri) and value is not None:
                self._arguments[name.local] = value
            elif name is not None and index.value(parameter, SH.optional) is not TRUE:
                raise graph.error(f"this sh:target needs a value for {graph.show(name)}", shape.node)
        query = read_query(graph, owner, graph.embedded(text))
        if query.form != "SELECT" or "this" not in (projection(query.body) or query.variables):
            raise InputError("the query of a sh:target must select ?this", query.place(query.body[0]))
        if query.parameters:
            raise InputError("a %name has a value only in a watch, not in a shape", query.place(query.body[0]))
        self._plan = Plan(query, graph.ontology, self._arguments, list(self._arguments))
        shape.uses += query.uses
        shape.warnings += query.unbound_variables(self._arguments)

    def column(self, graph: Graph) -> Supplied:
        """The column in which each focus node has itself as its value."""
        return graph.cached(self, lambda: Supplied(graph, Term(SH.target, Role.CLASS), partial(self._extent, graph)))

    def _extent(self, graph: Graph, reads: Reads) -> Extent:
        mirror = Mirror.of(graph)
        lifted = mirror.lifted(self._plan)
        for column in lifted:
            reads.reader(column, at_focus=False)(NULL)
        (result,) = mirror.run(self._plan, [{name: graph.resolve(value) for name, value in self._arguments.items()}])
        table = Answer(result).table
        foci = (row[table.columns.index("this")] for row in table.rows)

        def cells(node: Node) -> Iterable[Cell]:
            return (cell for column in lifted for source in column.sources() for cell in source.cells(node))

        return Extent({focus: (focus,) for focus in foci if focus is not None}, cells)
