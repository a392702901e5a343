"""The Theory interface: a file of another notation, whose definitions join the one vocabulary."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.reads import Reading, Reads
from semdbg_knowledge.errors import Diagnostic, InputError
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.state import Reader, Schema, Term

if TYPE_CHECKING:
    from semdbg_knowledge.engine.graph import Graph
    from semdbg_knowledge.model import Model


@dataclass(frozen=True)
class Extent:
    """A name's values in one state. Each member of a class has itself as its one value.

    For each key, `cells` are those that its values rest on, and `grounds` the lines that say how they come about.
    """

    values: Mapping[Node, Collection[Node]]
    cells: Callable[[Node], Iterable[Cell]]
    grounds: Callable[[Node], Iterable[str]] = lambda node: ()
    warnings: Sequence[Diagnostic] = ()


class Theory(Protocol):
    """It hangs on the file's Document, whose triples say whatever can be said in RDF."""

    def defines(self, schema: Schema) -> Sequence[Term]:
        """The classes and properties that only its own rules can work out, each with its place."""

    def extent(self, term: Term, graph: Graph, model: Model, reads: Reads) -> Extent:
        """Reads columns through `reads`, with `at_focus=False`, and is asked again when one of those reads is stale."""


@runtime_checkable
class Warns(Protocol):
    """A theory that has something to say of its own file."""

    @property
    def warnings(self) -> Sequence[Diagnostic]: ...


class Shaping(Theory, Protocol):
    """A theory that can also hide triples of the state. Each `graph` here is the one beneath it: see `shaping.py`."""

    def hides(self, predicate: Iri, value: Node | None = None) -> bool:
        """Whether it ever can, with that value or with any."""

    def hidden(self, predicate: Iri, graph: Graph, reading: Reading) -> Reader:
        """From a node to at least those of its values that are hidden, and to no value that is shown."""

    def cells(self, predicate: Iri, graph: Graph, node: Node) -> Iterable[Cell]:
        """Those that decide which of the node's values are hidden."""


@runtime_checkable
class Rules(Protocol):
    """A file's theory that rewrites the view of a state. Its document's triples count only as a target's data."""

    def over(self, model: Model) -> Shaping:
        """`model` lacks this file, and the files of rules after it."""


def carrier(term: Term) -> Iri:
    """The property whose values are the term's extent."""
    return term.iri if term.role is Role.PROPERTY else Iri(f"urn:semdbg:member:{term.iri.text}")


class Supplied(Column[Collection[Node]]):
    """A theory's term as a column. It is worked out whole, and announces where it differs from before."""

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
            if any(self._reads.stale()) or self._version is None:
                old, self.extent = self.extent.values, self._evaluate(self._reads)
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
    """One term of one theory, as a model reads it."""

    term: Term
    theory: Theory
    model: Model

    def __call__(self, graph: Graph) -> Supplied:
        def evaluate(reads: Reads) -> Extent:
            return self.theory.extent(self.term, graph, self.model, reads)

        return graph.cached(self, lambda: Supplied(graph, self.term, evaluate))
