"""Presents a state as columns, and tells those columns when the state changes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, TypeVar

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.engine.columns import Column, EdgeColumn, InverseIndex, Keys, Values
from semdbg_knowledge.engine.lists import IN_LIST, ListsHolding
from semdbg_knowledge.engine.paths import Edge, Layer
from semdbg_knowledge.engine.views import ComputedColumn
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import RDF, RUN, SMOL
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.runtime import ReadSet
from semdbg_knowledge.states.state import Changes, Feed, State

T = TypeVar("T")


class Graph:
    """The engine's access to one state: it owns the columns over that state, and everything cached on top of them.

    `version` counts the changes taken in by `sync`. `epoch` counts the times that all columns were thrown away; whoever
    holds a column must then ask for it again. With a `read_set`, every read of the state is noted there.

    `stated` holds the triples of the ontologies, and `own_individuals` the individuals that they introduce.
    """

    def __init__(
        self,
        state: State,
        stated: TripleIndex,
        own_individuals: Collection[Node],
        budget: Budget,
        read_set: ReadSet | None = None,
        other_names: Mapping[Node, Node] | None = None,
    ) -> None:
        self.state = state
        self.budget = budget
        self.read_set = read_set
        self.version = 0
        self.epoch = 0
        self._stated = stated
        self._other_names = other_names or {}  # that an ontology gives to objects
        self._own_individuals = own_individuals
        self._feed: Feed | None = None
        self.reset()

    def reset(self) -> None:
        """Throws away all columns and all that is cached."""
        self.epoch += 1
        self._cache: dict[Hashable, Any] = {}
        self._edges: dict[Iri, list[Values]] = {}
        self._base: list[Column[Any]] = []
        self._volatile: list[Column[Any]] = []
        self._resolved: dict[Iri, Node] = {}
        self._everything: Column[bool] | None = None
        self._schema = self.state.schema

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """The value kept under this key, which is built on first use and lasts until the next reset."""
        if key not in self._cache:
            self._cache[key] = build()
        found: T = self._cache[key]
        return found

    def sync(self) -> None:
        """Tells the columns what has changed in the state."""
        if self._feed is None:
            self._feed = self.state.follow()  # not sooner, or the first watch would read the whole log
        changes = self._feed.take(bool(self._volatile))
        has_new_schema = self.state.schema is not self._schema
        if changes is None:
            if not has_new_schema:
                return
            changes = Changes()
        self.version += 1
        if has_new_schema or (self._resolved and self._resolutions_changed()):
            self.reset()
        for predicate, nodes in changes.cells.items():
            for edge in self._edges.get(predicate, ()):
                edge.announce(nodes)
        if objects := changes.objects:
            for column in self._base:
                column.announce(objects)
        if frames := changes.frames:
            for column in self._volatile:
                column.announce(frames)
        if self._everything:
            self._everything.announce((NULL,))

    @property
    def names_a_frame(self) -> bool:
        """Whether a watch has named a frame by its IRI. Frames come and go without a write to the heap."""
        return bool(self._resolved) and any(iri.local.startswith("frame") for iri in self._resolved)

    def depends_on(self, name: Node) -> bool:
        """Whether any column so far reads this predicate, or the members of this class."""
        cache = self._cache
        if name in self._edges or ("typed", name) in cache or self._everything or self._resolved:
            return True
        return name is SMOL.Object and ("objects" in cache or "individuals" in cache)

    def _resolutions_changed(self) -> bool:
        return any(self.state.resolve(iri.text) is not node for iri, node in self._resolved.items())

    def resolve(self, node: Node) -> Node:
        """The object that an IRI in a watch or a file names. If that changes, so does the epoch."""
        node = self._other_names.get(node, node)
        if isinstance(node, Iri) and (node in RUN or node in self._schema.named):
            node = self._resolved.setdefault(node, self.state.resolve(node.text))
            if self.read_set:
                self.read_set.subjects.add(node)
        return node

    def column(self, edge: Edge) -> Values:
        """The column of a predicate, in the edge's layer and direction."""
        predicate = edge.predicate
        if edge.backwards and edge.layer is Layer.STATE:
            return self.cached(edge, lambda: self._backward_edge(predicate))
        if edge == IN_LIST:
            return self.cached(edge, lambda: ListsHolding(self))
        if edge.backwards:
            return self.inverse(self.column(Edge(predicate, edge.layer)))
        if edge.layer is Layer.STATE:
            return self.edge(predicate)
        if edge.layer is Layer.COMPUTED:
            return self.cached(edge, lambda: ComputedColumn(self, predicate))
        return self.cached(edge, lambda: self._stated_edge(predicate))

    def inverse(self, column: Values) -> Values:
        return self.cached(("inverse", column), lambda: InverseIndex(column))

    def keys_of(self, column: Column[Any]) -> Values:
        return self.cached(("keys", column), lambda: Keys(column))

    def edge(self, predicate: Iri) -> Values:
        """The column of a predicate of the state itself, read forwards."""
        return self.cached(predicate, lambda: self._noting(self._state_edge(predicate), predicate))

    def tested_edge(self, predicate: Iri, test: Callable[[Node], bool]) -> Values:
        """Like `edge`, for a reader that only puts each value to this test. The read set, if any, is told so."""
        if not self.read_set:
            return self.edge(predicate)
        self.read_set.tests.setdefault(predicate, []).append(test)
        return self.cached(
            ("tested", predicate), lambda: self._noting(self._state_edge(predicate), predicate, is_tested=True)
        )

    def typed(self, cls: Node) -> Column[bool]:
        """The column that is true for the nodes to which the state gives this rdf:type."""
        state = self.state
        return self.cached(
            ("typed", cls),
            lambda: self._membership(state.instance_test(cls), lambda: state.instances(cls), cls),
        )

    def objects(self) -> Column[bool]:
        """The column that is true for the objects of the state."""
        return self.cached(
            "objects", lambda: self._membership(self.state.is_individual, self.state.individuals, SMOL.Object)
        )

    def individuals(self) -> Column[bool]:
        """The column that is true for the objects of the state and for the individuals of the ontologies."""
        own, state = self._own_individuals, self.state
        if not own:
            return self.objects()
        return self.cached(
            "individuals",
            lambda: self._membership(
                lambda node: node in own or state.is_individual(node), lambda: [*own, *state.individuals()], SMOL.Object
            ),
        )

    def everything(self) -> Column[bool]:
        """A column whose key null changes whenever anything does."""
        self._everything = self._everything or Column(bool, tuple, volatile=True)
        return self._everything

    def holders(self, predicate: Iri) -> Iterable[Node]:
        if self.read_set:
            self.read_set.whole.add(predicate)
        return self.state.holders(predicate)

    def _state_edge(self, predicate: Iri) -> Values:
        state = self.state
        column = EdgeColumn(state.reader(predicate), lambda: state.holders(predicate), state.is_volatile(predicate))
        column.predicate = predicate
        self._edges.setdefault(predicate, []).append(column)
        return self._register(column)

    def _backward_edge(self, predicate: Iri) -> Values:
        # The index reads every holder, but a watch cares only for the values that it looks up.
        column = self._noting(InverseIndex(self._state_edge(predicate)), predicate)
        if read_set := self.read_set:
            get = column.get

            def noting(value: Node) -> Collection[Node]:
                read_set.values.add(value)
                read_set.subjects.update(get(value))
                return get(value)

            column.get = noting
        return column

    def _stated_edge(self, predicate: Iri) -> Values:
        table: dict[Node, Collection[Node]] = {
            self.resolve(subject): tuple(map(self.resolve, values))
            for subject, values in self._stated.forward(predicate).items()
        }
        return Column(lambda node: table.get(node, ()), table.keys)

    def _membership(self, test: Callable[[Node], bool], keys: Callable[[], Iterable[Node]], cls: Node) -> Column[bool]:
        return self._noting(self._register(Column(test, keys, self.state.is_volatile(cls))), RDF.type)

    def _register(self, column: Column[T]) -> Column[T]:
        self._base.append(column)
        if column.volatile:
            self._volatile.append(column)
        return column

    def _noting(self, column: Column[T], predicate: Iri, is_tested: bool = False) -> Column[T]:
        """Makes the column note its reads in the read set, if there is one."""
        if read_set := self.read_set:
            read_set.predicates.add(predicate)
            get, keys, note = column.get, column.keys, read_set.subjects.add
            is_noted = is_tested

            def noting_get(node: Node) -> T:
                nonlocal is_noted
                if not is_noted:  # not sooner, since a view opens the columns of its candidates without reading them
                    read_set.untested.add(predicate)
                    is_noted = True
                note(node)
                return get(node)

            def noting_keys() -> Iterable[Node]:
                read_set.whole.add(predicate)
                return keys()

            column.get, column.keys = noting_get, noting_keys
        return column
