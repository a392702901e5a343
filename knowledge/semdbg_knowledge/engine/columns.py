"""Columns: functions of a node that tell their subscribers for which nodes they have changed."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import Diagnostic

V = TypeVar("V")


class Cell(NamedTuple):
    """A predicate of one node. Read backwards, it is that predicate of whichever nodes point to this one."""

    node: Node
    predicate: Iri
    backwards: bool = False


class Column(Generic[V]):
    """`get` and `keys` are right after `refresh`. A `volatile` column can change while the heap does not."""

    def __init__(self, get: Callable[[Node], V], keys: Callable[[], Iterable[Node]], volatile: bool = False) -> None:
        self.get = get
        self.keys = keys  # at least the nodes whose value is true or not empty
        self.volatile = volatile
        self._inboxes: list[weakref.ref[set[Node]]] = []

    def refresh(self) -> None:
        """Takes in what has changed in the columns that this one is made from."""

    def subscribe(self) -> set[Node]:
        """A set to which changed nodes are added for as long as the caller keeps it."""
        inbox: set[Node] = set()
        self._inboxes = [*(other for other in self._inboxes if other() is not None), weakref.ref(inbox)]
        return inbox

    def announce(self, nodes: Iterable[Node]) -> None:
        for reference in self._inboxes:
            inbox = reference()
            if inbox is not None:
                inbox.update(nodes)

    def sources(self) -> Iterable[Column[Any]]:
        return ()

    def cells(self, node: Node) -> Iterable[Cell]:
        """The cells of the state from which the node's value comes."""
        return ()

    def warnings(self) -> Iterable[Diagnostic]:
        return ()


Values: TypeAlias = Column[Collection[Node]]


def warnings_under(columns: Iterable[Column[Any]]) -> Iterator[Diagnostic]:
    """The warnings of these columns and of all that they are made from."""
    found = list(columns)
    seen = set(found)
    for column in found:
        yield from column.warnings()
        fresh = [source for source in column.sources() if source not in seen]
        seen.update(fresh)
        found += fresh


class Warnings(Column[bool]):
    """Carries those of a question's last evaluation to whoever gathers a view's."""

    def __init__(self) -> None:
        super().__init__(bool, tuple)
        self.found: list[Diagnostic] = []

    def warnings(self) -> Iterable[Diagnostic]:
        return self.found


def fixed(nodes: Iterable[Node]) -> Column[bool]:
    members = frozenset(nodes)
    return Column(members.__contains__, lambda: members)


class EdgeColumn(Column[Collection[Node]]):
    """A predicate of the state, read in place."""

    predicate: Iri

    def cells(self, node: Node) -> Iterable[Cell]:
        return (Cell(node, self.predicate),)


class InverseIndex(Column[Collection[Node]]):
    """For each value of a column, the nodes that have it."""

    def __init__(self, forward: Values) -> None:
        self._forward = forward
        self._inbox = forward.subscribe()
        self._known: dict[Node, Collection[Node]] = {}
        self._index: dict[Node, Any] = {}  # a tuple for one node, which is most, and else a set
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
    """Leads from one node to all the members of a column."""

    def __init__(self, members: Column[bool], start: Node) -> None:
        super().__init__(lambda node: list(members.keys()) if node is start else (), lambda: (start,), members.volatile)
        self._inbox = members.subscribe()

    def refresh(self) -> None:
        if self._inbox:
            self._inbox.clear()
            self.announce(self.keys())


class Keys(Column[Collection[Node]]):
    """Leads from null to the keys of a column, and changes whenever that column does."""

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
