"""Versions of a large set that is changed in place, so that a reader need not copy it to see what has changed.

Each version keeps the changes made since it was handed out, and the next version. So whoever holds an old one can find
its difference from a newer one at the cost of that difference.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from semdbg_knowledge.rdf.terms import BOOLEAN, DOUBLE, Literal, Node

FEW = 8  # values, which are quicker to compare one by one


def _is_unusual(node: Node) -> bool:
    return type(node) is Literal and node.datatype is not DOUBLE and node.datatype is not BOOLEAN


def _is_whole_double(node: Node) -> bool:
    return type(node) is Literal and node.datatype is DOUBLE and (node.lexical.endswith(".0") or "e+" in node.lexical)


class Version(Collection[Node]):
    """The members of a `VersionedSet` at one moment. They never change."""

    __slots__ = ("_changes", "_live", "_next", "_size", "has_whole_doubles", "is_plain")

    def __init__(self, live: dict[Node, int], is_plain: bool, has_whole_doubles: bool) -> None:
        self.has_whole_doubles = has_whole_doubles  # such as 2.0, which a query finds by the integer 2
        self.is_plain = is_plain  # its literals are all strings, integers, doubles or Booleans
        self._live, self._size = live, len(live)
        self._changes: list[tuple[Node, int]] = []
        self._next: Version | None = None

    def changes_until(self, newer: Version | None) -> dict[Node, int] | None:
        """1 for each member gained, and -1 for each lost; by default up to now. None if that one is not newer."""
        net: dict[Node, int] = {}
        version: Version | None = self
        while version is not newer:
            if version is None:
                return None
            for node, change in version._changes:
                if net.pop(node, 0) != -change:
                    net[node] = change
            version = version._next
        return net

    def __len__(self) -> int:
        return self._size

    def __contains__(self, node: object) -> bool:
        is_changed = bool(self._changes) and node in (self.changes_until(None) or ())
        return (node in self._live) != is_changed

    def __iter__(self) -> Iterator[Node]:
        changed = self.changes_until(None) if self._changes else None
        return iter(self._live.keys() ^ changed.keys() if changed else list(self._live))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Collection) and len(other) == self._size and not difference(self, other)[0]

    def __hash__(self) -> int:
        return self._size


class VersionedSet:
    """A set in which a node can be several times, and counts once."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self._counts: dict[Node, int] = dict(Counter(nodes))
        has_literals = Literal in map(type, self._counts)
        self._unusual = sum(map(_is_unusual, self._counts)) if has_literals else 0
        self._whole_doubles = sum(map(_is_whole_double, self._counts)) if has_literals else 0
        self._latest = self._new_version()

    def _new_version(self) -> Version:
        return Version(self._counts, not self._unusual, bool(self._whole_doubles))

    @property
    def is_neglected(self) -> bool:
        """Whether it has changed so much since it was last read that it is better made anew."""
        return len(self._latest._changes) > len(self._counts) + FEW

    def version(self) -> Version:
        if self._latest._changes:
            older, self._latest = self._latest, self._new_version()
            older._next = self._latest
        return self._latest

    def change(self, node: Node, change: int) -> None:
        before = self._counts.pop(node, 0)
        if before + change:
            self._counts[node] = before + change
        if not before or not before + change:
            self._latest._changes.append((node, change))
            self._unusual += change if _is_unusual(node) else 0
            self._whole_doubles += change if _is_whole_double(node) else 0


def difference(old: Collection[Node], new: Collection[Node]) -> tuple[Collection[Node], Collection[Node]]:
    """The values that have been gained, and those that have been lost."""
    if len(old) <= FEW and len(new) <= FEW:
        return [value for value in new if value not in old], [value for value in old if value not in new]
    net = old.changes_until(new) if type(old) is Version and type(new) is Version else None
    if net is not None:
        return [node for node in net if net[node] > 0], [node for node in net if net[node] < 0]
    before, after = frozenset(old), frozenset(new)
    gained = after - before
    return gained, () if len(before) + len(gained) == len(after) else before - after
