"""Columns and cells: the units in which the engine reads a state and hears of its changes.

Picture the state as a table with a row for each node. A *column* is a function from a node to a value, such as the
values of the field `next`, or whether the node is a `Pair`. Some columns read the state in place, and others are
derived from columns. Each tells its subscribers for which nodes its value has changed.

A *cell* is one predicate of one node, such as `next` of `Node#3`. It is the smallest thing that a program can write, so
blame uses cells to connect a finding with the writes that caused it.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.states.versions import FEW, difference

V = TypeVar("V")


class Cell(NamedTuple):
    """One predicate of one node. If `backwards`, it is that predicate of whichever nodes point to this one."""

    node: Node
    predicate: Iri
    backwards: bool = False


class Column(Generic[V]):
    """A function from a node to a value, which tells its subscribers for which nodes the value has changed.

    `get` gives a node's value and `keys` lists nodes; call `refresh` before either. A `volatile` column can change in a
    step that writes nothing to the heap, for instance because it reads the stack.
    """

    def __init__(self, get: Callable[[Node], V], keys: Callable[[], Iterable[Node]], volatile: bool = False) -> None:
        self.get = get
        self.keys = keys  # at least the nodes whose value is true or not empty
        self.volatile = volatile
        self._inboxes: list[weakref.ref[set[Node]]] = []

    def refresh(self) -> None:
        """Takes in what has changed in the columns that this one is made from."""

    def subscribe(self) -> set[Node]:
        """Returns an inbox: a set to which changed nodes are added for as long as the caller keeps it."""
        inbox: set[Node] = set()
        alive = [reference for reference in self._inboxes if reference() is not None]
        self._inboxes = [*alive, weakref.ref(inbox)]
        return inbox

    def announce(self, nodes: Iterable[Node]) -> None:
        """Tells the subscribers that the values of these nodes may have changed."""
        for reference in self._inboxes:
            inbox = reference()
            if inbox is not None:
                inbox.update(nodes)

    def sources(self) -> Iterable[Column[Any]]:
        """The columns that this one is derived from."""
        return ()

    def cells(self, node: Node) -> Iterable[Cell]:
        """The cells of the state from which the node's value comes."""
        return ()

    def warnings(self) -> Iterable[Diagnostic]:
        """The warnings that arose as this column's own values were worked out."""
        return ()


Values: TypeAlias = Column[Collection[Node]]


def columns_under(columns: Iterable[Column[Any]]) -> list[Column[Any]]:
    """These columns, and all that they are made from."""
    found = list(columns)
    seen = set(found)
    for column in found:
        fresh = [source for source in column.sources() if source not in seen]
        seen.update(fresh)
        found += fresh
    return found


def warnings_under(columns: Iterable[Column[Any]]) -> Iterator[Diagnostic]:
    """The warnings of these columns and of all that they are made from."""
    return (warning for column in columns_under(columns) for warning in column.warnings())


class Warnings(Column[bool]):
    """A column without values, through which a bound watch hands its latest warnings to `warnings_under`."""

    def __init__(self) -> None:
        super().__init__(bool, tuple)
        self.found: list[Diagnostic] = []

    def warnings(self) -> Iterable[Diagnostic]:
        return self.found


def fixed(nodes: Iterable[Node]) -> Column[bool]:
    """A column that is true for these nodes, and never changes."""
    members = frozenset(nodes)
    return Column(members.__contains__, lambda: members)


class EdgeColumn(Column[Collection[Node]]):
    """The column of one predicate of the state, which it reads in place."""

    predicate: Iri

    def cells(self, node: Node) -> Iterable[Cell]:
        return (Cell(node, self.predicate),)


class InverseIndex(Column[Collection[Node]]):
    """A column read backwards: it leads from each value of the `forward` column to the nodes that have that value."""

    def __init__(self, forward: Values) -> None:
        self._forward = forward
        self._inbox = forward.subscribe()
        self._known: dict[Node, Collection[Node]] = {}
        self._index: dict[Node, Any] = {}  # most values have one holder, kept in a tuple; several are kept in a set
        get = self._index.get
        super().__init__(lambda node: get(node, ()), self._index.keys)
        forward.refresh()
        self._inbox.clear()
        self._update(forward.keys())

    def refresh(self) -> None:
        self._forward.refresh()
        if self._inbox:
            self._update(self._inbox)
            self._inbox.clear()
        self.volatile = self._forward.volatile

    def _update(self, subjects: Iterable[Node]) -> None:
        get, known, index = self._forward.get, self._known, self._index
        changed: list[Node] = []
        for subject in subjects:
            old, new = known.get(subject, ()), get(subject)
            if old == new:
                continue
            known[subject] = new
            if len(old) > FEW:
                new, old = difference(old, new)
            for value in old:
                if type(index[value]) is set:
                    index[value].discard(subject)
                else:
                    del index[value]
            for value in new:
                holders = index.get(value)
                if holders is None:
                    index[value] = (subject,)
                elif type(holders) is set:
                    holders.add(subject)
                else:
                    index[value] = {*holders, subject}
            changed += old
            changed += new
        self.announce(changed)

    def sources(self) -> Iterable[Column[Any]]:
        return (self._forward,)

    def cells(self, node: Node) -> Iterable[Cell]:
        if isinstance(self._forward, EdgeColumn):
            return (Cell(node, self._forward.predicate, backwards=True),)
        return (cell for subject in self.get(node) for cell in self._forward.cells(subject))


class Everyone(Column[Collection[Node]]):
    """A column that leads from the one node `start` to all the members of another column."""

    def __init__(self, members: Column[bool], start: Node) -> None:
        super().__init__(lambda node: list(members.keys()) if node is start else (), lambda: (start,), members.volatile)
        self._inbox = members.subscribe()

    def refresh(self) -> None:
        if self._inbox:
            self._inbox.clear()
            self.announce(self.keys())


class Keys(Column[Collection[Node]]):
    """A column that leads from null to the keys of another column, and changes whenever that one does."""

    def __init__(self, column: Column[Any]) -> None:
        super().__init__(lambda _: list(column.keys()), tuple)
        self._column = column
        self._inbox = column.subscribe()

    def refresh(self) -> None:
        self._column.refresh()
        self.volatile = self._column.volatile
        if self._inbox:
            self._inbox.clear()
            self.announce((NULL,))

    def sources(self) -> Iterable[Column[Any]]:
        return (self._column,)
