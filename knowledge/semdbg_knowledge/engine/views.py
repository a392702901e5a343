"""Views and other derived columns, which are evaluated again only where something that they read has changed.

A *view* is a column that stores its values, like a materialised view in a database. It evaluates a function once for
each node that can have a value, and from then on only for the nodes whose reads have gone stale. Every watch keeps its
answer in views.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import OF_LINKED_LISTS

if TYPE_CHECKING:
    from semdbg_knowledge.engine.graph import Graph

V = TypeVar("V")
_FEW = 8  # the most nodes for which a view offers a quick test
BATCH = 64  # evaluations between two checks of the budget


class Derived(Column[V]):
    """The base of columns that are made from others. A refresh runs `_update` once for each version of the graph."""

    def __init__(
        self, graph: Graph, reads: Reads, get: Callable[[Node], V], keys: Callable[[], Iterable[Node]]
    ) -> None:
        super().__init__(get, keys)
        self._graph = graph
        self._reads = reads
        self._version = -1

    def refresh(self) -> None:
        if self._version != self._graph.version:
            self._version = self._graph.version
            self._update()
            self.volatile = self._reads.volatile

    def _update(self) -> None:
        """Evaluates again what is stale."""

    def sources(self) -> Iterable[Column[Any]]:
        return self._reads.columns


class View(Derived[V]):
    """A column that stores the result of `evaluate` for each node, and keeps those results up to date.

    `values` holds every result that is not empty. Only keys of the `candidates` can have one, and `only` narrows them
    further. `before_batch`, if set, is told which nodes come next, so that it can fetch what they need at once.
    """

    def __init__(
        self,
        graph: Graph,
        reads: Reads,
        evaluate: Callable[[Node], V],
        empty: V,
        candidates: Sequence[Column[Any]],
        only: Collection[Node] | None = None,
    ) -> None:
        self.values: dict[Node, V] = {}
        get = self.values.get
        super().__init__(graph, reads, lambda node: get(node, empty), self.values.keys)
        self.before_batch: Callable[[Sequence[Node]], None] | None = None
        self._evaluate = evaluate
        self._only = only
        self._unvisited = candidates
        for column in candidates:
            reads.reader(column, at_focus=True)

    def _update(self) -> None:
        stale, foci = self._reads.stale()
        stale |= foci
        if self._unvisited:
            self._visit(self._first_nodes(stale))
            self._unvisited = ()
        elif stale:
            only = self._only
            self._visit(list(stale) if only is None else [node for node in stale if node in only])

    def _first_nodes(self, stale: set[Node]) -> list[Node]:
        """The nodes to evaluate the first time, in the state's own order: that of a set would jump all over memory."""
        if self._only is not None:
            return list(set(self._only))
        nodes = [node for column in self._unvisited for node in column.keys()]  # noqa: SIM118
        is_distinct = len(self._unvisited) == 1 and not stale
        return nodes if is_distinct else list(dict.fromkeys([*nodes, *stale]))

    def quick_test(self) -> Callable[[], bool] | None:
        """A function that tells whether the stored values still hold, by evaluating them straight on the state.

        It is None unless the view has only a few nodes, and reads no column that would need refreshing first.
        """
        if self._only is None or len(self._only) > _FEW or not self._reads.is_direct:
            return None
        reads, evaluate = self._reads, self._evaluate
        held = list(self.values.items())

        def is_unchanged() -> bool:
            for node, value in held:
                reads.focus = node
                if evaluate(node) != value:
                    return False
            return reads.is_direct  # an evaluation may have begun to read a derived column

        return is_unchanged

    def _visit(self, nodes: list[Node]) -> None:
        if len(nodes) > BATCH:
            for start in range(0, len(nodes), BATCH):
                if start:
                    self._graph.budget.check()
                self._visit(nodes[start : start + BATCH])
            return
        if self.before_batch and nodes:
            self.before_batch(nodes)
        reads, evaluate, values = self._reads, self._evaluate, self.values
        changed = []
        for node in nodes:
            reads.focus = node
            if value := evaluate(node):
                if values.get(node) != value:
                    changed.append(node)
                values[node] = value
            elif node in values:
                del values[node]
                changed.append(node)
        if changed:
            self.announce(changed)


def single_value(graph: Graph, reads: Reads, evaluate: Callable[[], V], empty: V) -> View[V]:
    """A view with one key, null, for an answer that does not divide by node."""
    return View(graph, reads, lambda _: evaluate(), empty, [Column(bool, lambda: (NULL,))], only=(NULL,))


class ComputedColumn(Derived[Collection[Node]]):
    """The column of a property that the runtime computes. A node's value is computed when it is first asked for.

    The column is also the `Observer` of that computation, and so learns which cells the value rests on.
    """

    def __init__(self, graph: Graph, predicate: Iri) -> None:
        super().__init__(graph, Reads(), self._get, lambda: graph.holders(predicate))
        self._predicate = predicate
        self._values: dict[Node, Sequence[Node]] = {}
        self._cells: dict[Node, set[Cell]] = {}
        self._warnings: dict[Node, Diagnostic] = {}
        self._exists = self._reads.reader(graph.objects(), at_focus=True)

    def _get(self, node: Node) -> Sequence[Node]:
        if node not in self._values:
            self._graph.budget.check()
            self._reads.focus = node
            self._cells[node] = {Cell(node, RDF.type)}
            can_have = self._exists(node) or self._predicate in OF_LINKED_LISTS
            self._values[node] = self._graph.state.compute(node, self._predicate, self) if can_have else ()
        return self._values[node]

    def _update(self) -> None:
        stale, foci = self._reads.stale()
        stale |= foci
        for node in stale:
            self._values.pop(node, None)
            self._cells.pop(node, None)
            self._warnings.pop(node, None)
        self.announce(stale)

    def read(self, node: Node, predicate: Iri) -> None:
        cells, cell = self._cells[self._reads.focus], Cell(node, predicate)
        if cell not in cells:
            cells.add(cell)
            self._reads.reader(self._graph.edge(predicate), at_focus=False)(node)

    def read_everything(self) -> None:
        self._reads.reader(self._graph.everything(), at_focus=False)(NULL)
        self.volatile = True

    def warn(self, message: str, place: Place | None) -> None:
        self._warnings[self._reads.focus] = Diagnostic(message, place)

    def cells(self, node: Node) -> Iterable[Cell]:
        self._get(node)
        return self._cells[node]

    def warnings(self) -> Iterable[Diagnostic]:
        """One warning for each cause, naming the first object that it concerns."""
        by_cause: dict[Diagnostic, list[Node]] = {}
        for node, warning in self._warnings.items():
            by_cause.setdefault(warning, []).append(node)
        for warning, nodes in sorted(by_cause.items(), key=lambda item: str(item[0])):
            first = self._graph.state.label(min(nodes, key=lambda node: getattr(node, "rank", ())))
            others = f" and {len(nodes) - 1} more" if len(nodes) > 1 else ""
            yield Diagnostic(f"{warning.message} (for {first}{others})", warning.place)
