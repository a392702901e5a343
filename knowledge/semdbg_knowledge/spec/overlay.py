"""Lets files of rules hide triples of a state.

Each such file is an *overlay* on the graph beneath it. Its rules read that graph, and watches read the topmost one. In
the names here, *whole* means before hiding and *shown* means after it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

from semdbg_knowledge.engine.columns import Cell, Column, InverseIndex, Values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Edge, Layer
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG, RDF, SMOL
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.spec.spec import Overlay, Spec
from semdbg_knowledge.states.state import State


class _Shown(View[Collection[Node]]):
    """A predicate's column without its hidden values. Its cells include those that decide what is hidden."""

    def __init__(self, base: Graph, overlay: Overlay, whole: Values, predicate: Iri) -> None:
        reads = Reads()
        read, hidden = reads.reader(whole, at_focus=True), overlay.hidden(predicate, base, reads)

        def shown(node: Node) -> Collection[Node]:
            values = read(node)
            gone = hidden(node) if values else ()
            return tuple(value for value in values if value not in gone)

        super().__init__(base, reads, shown, (), [whole])
        self._whole = whole
        self._deciding = partial(overlay.cells, predicate, base)

    def cells(self, node: Node) -> Iterable[Cell]:
        return [*self._whole.cells(node), *self._deciding(node)]


class _ShownBackwards(InverseIndex):
    """The inverse of a `_Shown` column. Its cells include those of the holders whose values are hidden."""

    def __init__(self, shown: Values, whole: Values) -> None:
        super().__init__(shown)
        self._whole = whole

    def cells(self, node: Node) -> Iterable[Cell]:
        self._whole.refresh()
        cells = list(self._whole.cells(node))
        for holder in self._whole.get(node):
            cells += self._forward.cells(holder)
        return cells


class _ShownMembers(View[bool]):
    """A class's column without its hidden members.

    It counts as volatile, so that blame tries every step: a test of a class has no cells that could guide blame.
    """

    def __init__(self, base: Graph, overlay: Overlay, whole: Column[bool], cls: Node) -> None:
        reads = Reads()
        is_member, hidden = reads.reader(whole, at_focus=True), overlay.hidden(RDF.type, base, reads)
        super().__init__(base, reads, lambda node: is_member(node) and cls not in hidden(node), False, [whole])

    def refresh(self) -> None:
        super().refresh()
        self.volatile = True


class OverlayGraph(Graph):
    """A graph whose columns are those of the `base`, less what one file of rules hides.

    The two graphs sync and reset together. `overlay` gives the rules as the present spec reads them, or None if nothing
    is to be hidden. `depth` counts the overlays up to and including this one.
    """

    def __init__(
        self,
        base: Graph,
        overlay: Callable[[], Overlay | None],
        stated: TripleIndex,
        own_individuals: Collection[Node],
        other_names: Mapping[Node, Node],
    ) -> None:
        self.base = base
        self.depth: int = base.depth + 1 if isinstance(base, OverlayGraph) else 1
        self._overlay = overlay
        state = cast(State, ShownState(whole_state(base.state), self))
        super().__init__(state, stated, own_individuals, base.budget, base.read_set, other_names)

    def reset(self) -> None:
        self.base.reset()
        self._base_epoch = self.base.epoch
        super().reset()

    def sync(self) -> None:
        self.base.sync()
        if self.base.epoch != self._base_epoch:
            self.reset()
        super().sync()

    @property
    def names_a_frame(self) -> bool:
        return super().names_a_frame or self.base.names_a_frame

    def depends_on(self, name: Node) -> bool:
        return super().depends_on(name) or self.base.depends_on(name)

    def hides(self, predicate: Iri, value: Node | None = None) -> Overlay | None:
        """The overlay, if it can ever hide this predicate (with this value, if one is given); else None."""
        overlay = self._overlay()
        return overlay if overlay and overlay.hides(predicate, value) else None

    def column(self, edge: Edge) -> Values:
        if edge.layer is Layer.ONTOLOGY:
            return super().column(edge)

        def build() -> Values:
            whole, overlay = self.base.column(edge), self.hides(edge.predicate)
            if overlay and edge.backwards:
                return _ShownBackwards(self.column(Edge(edge.predicate, edge.layer)), whole)
            return _Shown(self.base, overlay, whole, edge.predicate) if overlay else whole

        column = self.cached(edge, build)
        column.refresh()
        return column

    def edge(self, predicate: Iri) -> Values:
        return self.column(Edge(predicate))

    def tested_edge(self, predicate: Iri, test: Callable[[Node], bool]) -> Values:
        return self.edge(predicate)

    def _members(self, whole: Column[bool], cls: Node) -> Column[bool]:
        def build() -> Column[bool]:
            overlay = self.hides(RDF.type, cls)
            return _ShownMembers(self.base, overlay, whole, cls) if overlay else whole

        column = self.cached(("shown", whole), build)
        column.refresh()
        return column

    def typed(self, cls: Node) -> Column[bool]:
        return self._members(self.base.typed(cls), cls)

    def objects(self) -> Column[bool]:
        return self._members(self.base.objects(), SMOL.Object)

    def individuals(self) -> Column[bool]:
        return self._members(self.base.individuals(), SMOL.Object)


class ShownState:
    """The state of an `OverlayGraph`, whose `triples` leave out the hidden ones.

    All else is passed on to the `whole` state, since a Variables pane must show the program as it is.
    """

    def __init__(self, whole: State, graph: OverlayGraph) -> None:
        self.whole = whole
        self._graph = graph

    def __getattr__(self, name: str) -> Any:
        return getattr(self.whole, name)

    def triples(self) -> Iterator[Triple]:
        return iter(self.shown(self.whole.triples()))

    def shown(self, triples: Iterable[Triple]) -> list[Triple]:
        """Those of the triples that no rule hides."""
        graph = self._graph
        try:
            graph.sync()
            listed = list(triples)
            predicates = {triple[1] for triple in listed}
            readers = {predicate: graph.edge(predicate).get for predicate in predicates}
            return [triple for triple in listed if triple[2] in readers[triple[1]](triple[0])]
        except BaseException:
            graph.reset()
            raise


def whole_state(state: State) -> State:
    """The state with nothing hidden."""
    return state.whole if isinstance(state, ShownState) else state


def shown_fields(state: State, node: Node) -> Sequence[tuple[str, Node]]:
    """The node's fields without those that rules hide."""
    if not isinstance(state, ShownState):
        return state.fields(node)
    fields, whole = state.whole.fields(node), state.whole
    # A field has only a bare name, so its triple is looked for both as an object's field and as a frame's variable.
    held: set[Triple] = set()
    for name, value in fields:
        for predicate in (PROG[name], LOCAL[name]):
            if predicate in whole.schema.predicates and value in whole.reader(predicate)(node):
                held.add((node, predicate, value))
    hidden = {(predicate.local, value) for _, predicate, value in held.difference(state.shown(held))}
    return [field for field in fields if field not in hidden]


def beneath(graph: Graph, spec: Spec) -> Graph:
    """The graph with only those overlays that this spec has."""
    while isinstance(graph, OverlayGraph) and graph.depth > len(spec.overlays):
        graph = graph.base
    return graph
