"""Remembers what each evaluation read, to tell later which ones are out of date."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from semdbg_knowledge.engine.columns import Column
from semdbg_knowledge.rdf.terms import Node

V = TypeVar("V")


class Reading(Protocol):
    """A way for compiled tests to read columns. Each implementation keeps its own kind of record of the reads."""

    def reader(self, column: Column[V], at_focus: bool) -> Callable[[Node], V]:
        """The column's `get`. `at_focus` promises that it is only asked about the node being evaluated."""


class Once:
    """Reads columns without keeping a record, for a result that will not be kept up to date."""

    def reader(self, column: Column[V], at_focus: bool) -> Callable[[Node], V]:
        column.refresh()
        return column.get


class _Source:
    """One column that is being read, with a record of which foci read which of its nodes."""

    __slots__ = ("at_focus", "column", "inbox", "readers", "recording")

    def __init__(self, column: Column[Any], reads: Reads) -> None:
        column.refresh()
        self.column = column
        self.inbox = column.subscribe()
        self.at_focus = False
        # Most nodes have one reader, which is kept bare: a set for each took two thirds of a first answer's memory.
        self.readers: dict[Node, Any] = {}
        readers, note, get = self.readers, self.readers.setdefault, column.get

        def recording(node: Node) -> Any:
            focus = reads.focus
            known = note(node, focus)
            if known is not focus:
                if type(known) is set:
                    known.add(focus)
                else:
                    readers[node] = {known, focus}
            return get(node)

        self.recording = recording


class Reads:
    """Records which columns and nodes each evaluation reads, so that `stale` can name those that must be redone.

    The owner sets `focus` to whatever it is evaluating. Most reads are of the evaluated node itself. Those are not
    recorded: a change to a node makes it stale anyway.
    """

    def __init__(self) -> None:
        self.focus: Any = None
        self._sources: dict[Column[Any], _Source] = {}
        self._derived: list[Column[Any]] = []  # the columns that need refreshing; the others read the state in place
        self._is_always_volatile = False  # only a derived column can become volatile, or cease to be

    @property
    def columns(self) -> Iterable[Column[Any]]:
        return self._sources.keys()

    @property
    def volatile(self) -> bool:
        for column in self._derived:
            if column.volatile:
                return True
        return self._is_always_volatile

    @property
    def is_direct(self) -> bool:
        """Whether all columns read the state in place, so that none needs refreshing."""
        return not self._derived

    def reader(self, column: Column[V], at_focus: bool) -> Callable[[Node], V]:
        source = self._sources.get(column)
        if source is None:
            source = self._sources[column] = _Source(column, self)
            if type(column).refresh is not Column.refresh:
                self._derived.append(column)
            elif column.volatile:
                self._is_always_volatile = True
        source.at_focus |= at_focus
        return column.get if at_focus else source.recording

    def stale(self) -> tuple[set[Node], set[Any]]:
        """The nodes that have changed themselves, and the foci that read something else that has changed."""
        nodes: set[Node] = set()
        foci: set[Any] = set()
        for column in self._derived:
            column.refresh()
        for source in self._sources.values():
            if source.inbox:
                inbox = source.inbox
                if source.at_focus:
                    nodes |= inbox
                if readers := source.readers:
                    for node in inbox:
                        if node in readers:
                            known = readers.pop(node)
                            if type(known) is set:
                                foci |= known
                            elif known is not None:
                                foci.add(known)
                inbox.clear()
        return nodes, foci
