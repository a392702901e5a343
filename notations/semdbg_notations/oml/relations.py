"""The graph's columns as the matcher reads them: forwards, backwards and as a whole."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.compiler import Compiler, candidates
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import ALWAYS, Count, Test
from semdbg_knowledge.engine.paths import Edge, Path, inverse
from semdbg_knowledge.engine.reads import Once, Reading
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Reader
from semdbg_notations.containers import field_or_else
from semdbg_notations.oml.lexicon import lexicons_of
from semdbg_notations.oml.patterns import Link


class Relations:
    """Readers for the relations of one graph, which report what they read to the `reading`.

    A named relation has all that is entailed for it. A variable ranges only over the state's `own`, as in SPARQL.
    """

    def __init__(self, graph: Graph, spec: Spec, reading: Reading) -> None:
        self.graph = graph
        self.ontology = spec.ontology
        self.own: dict[Node, Path] = {iri: Edge(iri) for iri in spec.ontology.schema.predicates}
        # A thesaurus can have a term that is in no fact.
        self.listed = {node: None for lexicon in lexicons_of(spec) for node in lexicon.terms.values()}
        self.spec = spec
        self._reading = reading
        self._compiler = Compiler(graph, reading)

    def path(self, relation: Node) -> Path:
        assert isinstance(relation, Iri)
        return self.ontology.path(relation)

    def path_of(self, link: Link) -> Path:
        """The path of a fact whose relation is named."""
        relation = link.relation[0]
        assert isinstance(relation, Iri)
        return field_or_else(self.ontology, relation, link.or_else) if link.or_else else self.path(relation)

    def both_ways(self) -> list[Path]:
        return [*self.own.values(), *map(inverse, self.own.values())]

    def follow(self, path: Path) -> Reader:
        return self._compiler.path(path, at_focus=False)

    def test(self, test: Test) -> Callable[[Node], bool]:
        return self._compiler.test(test, at_focus=False)

    def starts(self, item: Path | Test) -> Callable[[], Collection[Node]]:
        """A reader for the nodes from which the path leads anywhere, or that pass the test. It may give more."""
        columns = map(self.graph.keys_of, candidates(self.graph, item))
        readers = [self._reading.reader(keys, at_focus=False) for keys in columns]
        return lambda: dict.fromkeys(node for read in readers for node in read(NULL))


class NotingRelations(Relations):
    """Relations that gather the `cells` that are read through them, for blame."""

    def __init__(self, graph: Graph, spec: Spec, footprints: Footprints) -> None:
        super().__init__(graph, spec, Once())
        self.cells: set[Cell] = set()
        self._footprints = footprints

    def _noting(self, read: Callable[[Node], Any], test: Test) -> Callable[[Node], Any]:
        def noting(node: Node) -> Any:
            self.cells |= {Cell(node, RDF.type), *self._footprints.of(test, node)}
            return read(node)

        return noting

    def follow(self, path: Path) -> Reader:
        return self._noting(super().follow(path), Count(path, ALWAYS, 1))

    def test(self, test: Test) -> Callable[[Node], bool]:
        return self._noting(super().test(test), test)

    def starts(self, item: Path | Test) -> Callable[[], Collection[Node]]:
        starts = super().starts(item)

        def noting() -> Collection[Node]:
            # A cell read backwards has blame look at all holders, also at those that have since gone.
            self.cells.add(Cell(RDF.nil, item.predicate if isinstance(item, Edge) else RDF.type, backwards=True))
            return starts()

        return noting
