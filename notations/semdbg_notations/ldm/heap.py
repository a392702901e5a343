"""A state's objects as records, read through the graph's columns so that a watch hears of each change."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.compiler import Compiler, candidates
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import Test
from semdbg_knowledge.engine.paths import Edge, Path
from semdbg_knowledge.engine.reads import Reading
from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.rdf.namespaces import RDF, RDFS, is_the_users
from semdbg_knowledge.rdf.terms import NULL, Iri, Literal, Node, Resource, boolean, double
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import value_of
from semdbg_knowledge.spec.spec import Spec
from semdbg_notations.containers import field_or_else, shadowed
from semdbg_notations.ldm.names import iri_for
from semdbg_notations.ldm.types import RecordType
from semdbg_notations.ldm.values import Value

V = TypeVar("V")


class Noting:
    """A reading that gathers the cells behind all that is read."""

    def __init__(self) -> None:
        self.cells: set[Cell] = set()

    def reader(self, column: Column[V], at_focus: bool) -> Callable[[Node], V]:
        def read(node: Node) -> V:
            column.refresh()
            self.cells.update((Cell(node, RDF.type), *column.cells(node)))
            return column.get(node)

        return read


class Heap:
    """A state as O²LDM sees it: readers for fields and classes, and the objects that a type may have.

    `made` has the value of each node that a loaded file has put into the graph, and `nodes` is its inverse. `relations`
    are the names of the files' own relations.
    """

    def __init__(
        self, graph: Graph, spec: Spec, reading: Reading, made: Mapping[Node, Value], relations: Collection[str]
    ) -> None:
        self.nodes = {value: node for node, value in reversed(list(made.items()))}
        self.has_valued_objects = has_valued_objects(spec.ontology.schema)
        self._graph = graph
        self._spec = spec
        self._reading = reading
        self._compiler = Compiler(graph, reading)
        self._made = made
        self._relations = relations

    def value(self, node: Node) -> Value:
        """The value for a node. Of the many ways in which RDF can write a number or a truth value, one is kept."""
        known = value_of(node) if isinstance(node, Literal) else None
        if known and known[0] == "boolean":
            return boolean(known[1])
        if known and known[0] == "number":
            return known[1] if isinstance(known[1], int) else double(float(known[1]))
        return self._made.get(node, node)

    def individual(self, name: str) -> Value:
        return self.value(self._graph.resolve(iri_for(name, Role.ANY, self._spec.vocabulary)))

    def _path(self, label: str) -> Path:
        iri, ontology = iri_for(label, Role.PROPERTY, self._spec.vocabulary), self._spec.ontology
        # A rule may be named after the field that it reads.
        return Edge(iri) if label in self._relations and iri in ontology.schema.predicates else ontology.path(iri)

    def _test(self, name: str) -> Test:
        return self._spec.ontology.named(Named(iri_for(name, Role.CLASS, self._spec.vocabulary)))

    def field(self, label: str) -> Callable[[Node], Collection[Value]]:
        path, vocabulary = self._path(label), self._spec.vocabulary
        field = iri_for(label, Role.PROPERTY, vocabulary)
        if label not in self._relations and (of_containers := shadowed(label, field, vocabulary)):
            path = field_or_else(self._spec.ontology, field, of_containers)
        read = self._compiler.path(path, at_focus=False)
        if isinstance(path, Edge) and self._is_canonical:
            return read
        return lambda node: [self.value(each) for each in read(node)]

    @property
    def _is_canonical(self) -> bool:
        """Whether nodes can serve as values as they are. SMOL writes each literal in one way, but Python does not."""
        schema = self._spec.ontology.schema
        return bool(schema.classes) and not schema.grows and not self._made

    def member(self, name: str) -> Callable[[Node], bool]:
        return self._compiler.test(self._test(name), at_focus=False)

    def columns(self, type_: RecordType) -> list[Column[Any]]:
        """Columns among whose keys is every object of the type."""
        if type_.classes:
            return candidates(self._graph, self._test(type_.classes[0]))
        if type_.fields:
            return candidates(self._graph, self._path(next(iter(type_.fields))))
        return [self._graph.individuals()]

    def _keys(self, column: Column[Any]) -> Iterable[Node]:
        return self._reading.reader(self._graph.keys_of(column), at_focus=False)(NULL)

    def objects(self, type_: RecordType) -> list[Value]:
        """The objects of the type, and perhaps others."""
        return [self._made.get(node, node) for column in self.columns(type_) for node in self._keys(column)]

    def contents(self) -> list[Value]:
        """All objects, and whatever their fields and containers hold."""
        found = self.objects(RecordType())
        for name in filter(_is_field, self._spec.ontology.schema.predicates):
            column = self._graph.edge(name)
            found += [self.value(value) for node in self._keys(column) for value in column.get(node)]
        return found


def is_object(value: Value) -> bool:
    return isinstance(value, Resource) and value is not NULL


def _is_field(name: Iri) -> bool:
    return name is RDFS.member or is_the_users(name)
