"""Columns for the classes and properties that a file of another notation defines and works out itself."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.states.state import Term

if TYPE_CHECKING:
    from semdbg_knowledge.engine.graph import Graph


@dataclass(frozen=True)
class Extent:
    """The values that a class or property has in one state. Each member of a class has itself as its one value.

    For each key, `cells` gives the cells that its values rest on, and `provenance` gives lines of text that say how
    they come about.
    """

    values: Mapping[Node, Collection[Node]]
    cells: Callable[[Node], Iterable[Cell]]
    provenance: Callable[[Node], Iterable[str]] = lambda node: ()
    warnings: Sequence[Diagnostic] = ()


def carrier(term: Term) -> Iri:
    """The property whose values are the term's extent."""
    return term.iri if term.role is Role.PROPERTY else Iri(f"urn:semdbg:member:{term.iri.text}")


class Supplied(Column[Collection[Node]]):
    """The column of a term that a theory defines. It is worked out whole, and announces where it has changed."""

    def __init__(self, graph: Graph, term: Term, evaluate: Callable[[Reads], Extent]) -> None:
        super().__init__(lambda node: self.extent.values.get(node, ()), lambda: self.extent.values.keys())
        self.extent = Extent({}, lambda node: ())
        self._graph = graph
        self._term = term
        self._evaluate = evaluate
        self._reads = Reads()
        self._version: int | None = None
        self._is_busy = False

    def refresh(self) -> None:
        if self._is_busy:
            message = f"{self._term.iri.local} depends on itself through a definition in another notation"
            raise InputError(message, self._term.place)
        if self._version == self._graph.version:
            return
        self._is_busy, self._reads.focus = True, NULL
        try:
            changed_nodes, stale_foci = self._reads.stale()
            if changed_nodes or stale_foci or self._version is None:
                old = self.extent.values
                self.extent = self._evaluate(self._reads)
                new = self.extent.values
                self.announce([node for node in {*old, *new} if old.get(node) != new.get(node)])
        finally:
            self._is_busy = False
        self._version, self.volatile = self._graph.version, self._reads.volatile

    def sources(self) -> Iterable[Column[Any]]:
        return self._reads.columns

    def cells(self, node: Node) -> Iterable[Cell]:
        return self.extent.cells(node)

    def warnings(self) -> Iterable[Diagnostic]:
        return self.extent.warnings


@dataclass(eq=False)
class Supply:
    """A term that something outside the engine works out. Called with a graph, it gives the term's column there."""

    term: Term
    owner: object  # the theory that defines the term
    extent: Callable[[Graph, Reads], Extent]

    def __call__(self, graph: Graph) -> Supplied:
        return graph.cached(self, lambda: Supplied(graph, self.term, partial(self.extent, graph)))
