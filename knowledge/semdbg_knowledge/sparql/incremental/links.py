"""A path as a column for operators: worked out only for the nodes that are asked about."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from semdbg_knowledge.engine.columns import Column
from semdbg_knowledge.engine.compiler import Compiler, candidates
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.lists import IN_LIST, LIST_MEMBER
from semdbg_knowledge.engine.paths import Choice, Edge, Guard, Path, inverse
from semdbg_knowledge.engine.reads import Once, Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.terms import BOOLEAN, Literal, Node, double
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql.incremental.pipeline import Support
from semdbg_knowledge.sparql.literals import BY_VALUE, Respelling, has_spellings, value_key
from semdbg_knowledge.states.versions import FEW, Version


class Links(Derived[Collection[Node]]):
    """The values of a path, in one direction. It stores none: each operator keeps those that it has read.

    What `get` gives never changes afterwards. A node is announced only if it has been asked about since its last
    announcement, or is one of the `keys`.
    """

    def __init__(self, graph: Graph, path: Path, backwards: bool, respelling: Respelling | None = None) -> None:
        reads = Reads()
        self.path, self.backwards = path, backwards
        self._respelling = respelling
        self._directed = inverse(path) if backwards else path
        self._by_literal: Column[Collection[Node]] | None = None
        follow: Callable[[Node], Collection[Node]]

        def follow_first(node: Node) -> Collection[Node]:
            """Opens the path's columns only when a row first needs them, as an index costs time after each change."""
            nonlocal follow
            follow = Compiler(graph, reads).path(self._directed)
            return follow(node)

        follow = follow_first

        def get(node: Node) -> Collection[Node]:
            reads.focus = node
            found = follow(node)
            if type(found) is Version and found.is_plain:
                is_respelt = respelling and (respelling.written or (respelling == BY_VALUE and found.has_whole_doubles))
                return respelling(found) if respelling and is_respelt else found
            if type(found) is not tuple or len(found) > FEW:
                found = frozenset(found)
            return respelling(found) if respelling else found

        def get_backwards(node: Node) -> Collection[Node]:
            if has_spellings(node) if respelling else type(node) is Literal and node.datatype is not BOOLEAN:
                return frozenset(self._holders_of_literals().get(node))
            reads.focus = node
            found = follow(node)
            return found if type(found) is tuple and len(found) <= FEW else frozenset(found)

        def get_lists(node: Node) -> Collection[Node]:
            """An index of all members would be quadratic, so this tries each term that can stand for the node."""
            reads.focus = node
            holding = reads.reader(graph.column(IN_LIST), at_focus=False)
            terms = [term for term in _number_terms(node) if node in respelling((term,))] if respelling else [node]
            return frozenset(link for term in terms for link in holding(term))

        from_value = get_lists if path == LIST_MEMBER else get_backwards
        super().__init__(graph, reads, from_value if backwards else get, self._keys)

    @staticmethod
    def of(graph: Graph, path: Path, backwards: bool = False, respelling: Respelling | None = None) -> Links:
        is_backwards = backwards and not isinstance(path, Guard)
        return graph.cached(
            (Links, path, is_backwards, respelling), lambda: Links(graph, path, is_backwards, respelling)
        )

    def _holders_of_literals(self) -> Column[Collection[Node]]:
        """The state may spell a literal in several ways, so this index is over the forward column's own spelling."""
        if self._by_literal is None:
            self._by_literal = self._graph.inverse(Links.of(self._graph, self.path, False, self._respelling))
            self._reads.reader(self._by_literal, at_focus=True)
        return self._by_literal

    def _keys(self) -> Iterable[Node]:
        columns: list[Column[Any]] = candidates(self._graph, self._directed)
        for column in columns:
            self._reads.reader(column, at_focus=True)
        if len(columns) == 1:
            return list(columns[0].keys())
        return dict.fromkeys(node for column in columns for node in column.keys())  # noqa: SIM118

    def _update(self) -> None:
        nodes, foci = self._reads.stale()
        if nodes or foci:
            self.announce(nodes | foci if foci else nodes)

    def witness(self, node: Any, value: Any, support: Support) -> None:
        """Notes the cells by which the node has this value."""
        subject, target = (value, node) if self.backwards else (node, value)
        respell: Callable[[Any], Any] = self._respelling or iter
        fitting = (option for option, follow in self._options if target in respell(follow(subject)))
        support.note(next(fitting, self.path), subject)

    def note_read(self, node: Any, support: Support) -> None:
        support.note(self._directed, node)

    @cached_property
    def _options(self) -> list[tuple[Path, Any]]:
        """Those of `:left|:right`, so that blame names only the field that is used."""
        options = self.path.options if isinstance(self.path, Choice) else ()
        return [(each, Compiler(self._graph, Once()).path(each)) for each in options if isinstance(each, Edge)]


def _number_terms(node: Node) -> set[Node]:
    """The node, and if it is a number, the integer and the doubles that a linked list may hold for its value."""
    number = number_of(node)
    if number is None:
        return {node}
    nearest = float(Decimal(number))  # unlike `float` alone, this takes an integer of any size
    return {node, value_key(node), double(nearest), double(nearest or -nearest)}
