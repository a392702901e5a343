"""Which objects the roots of a heap lead to, kept up to date at the cost of what has changed.

Every live object that is no root has a *parent*: one of the objects that point to it. The parents form a forest.
Dropping any other pointer changes nothing. An object that loses its parent is an *orphan*, and looks for another among
its holders. Any holder will do that is not its own descendant. *Ranks* tell that quickly, since they grow from parent
to child. An orphan that finds no parent is given up, and its children become orphans in turn. Whatever was given up and
still has a live holder at the end is taken back.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from itertools import islice
from typing import Any, Generic, TypeVar

V = TypeVar("V", bound=Hashable)
_GAP = 1 << 24  # between fresh ranks, so that others fit in between


class Reachability(Generic[V]):
    """The live part of a graph whose owner reports each change, and calls `settle` before it reads `live`.

    `successors` gives an object's pointers, one for each cell. `roots` is the owner's own collection, read in place.
    """

    def __init__(self, successors: Callable[[V], Iterable[V]], roots: Collection[V]) -> None:
        self.live: dict[V, int] = {}  # with their ranks
        self.parents: dict[V, V] = {}
        self.doubts: dict[V, Any] = {}  # the objects that may have come or gone; the values mean nothing
        self._successors = successors
        self._roots = roots
        self._highest = 0
        # The live holders of each object, made when first needed. A single one is kept bare, and several are counted
        # in a dict: a dict for each would double the memory of a copied heap.
        self._holders: dict[V, Any] | None = None

    def link(self, holder: V, item: V) -> None:
        """Reports that a live object has gained a pointer."""
        if self._holders is not None:
            self._add_holder(holder, item)
        if item not in self.live:
            self.doubts[item] = None

    def unlink(self, holder: V, item: V) -> None:
        """Reports that a live object has lost a pointer."""
        if self._holders is not None:
            self._remove_holder(holder, item)
        if self.parents.get(item) == holder:
            del self.parents[item]
            self.doubts[item] = None

    def touch(self, item: V) -> None:
        """Reports that an object has become a root, or has ceased to be one."""
        if item not in self.parents:
            self.doubts[item] = None

    def mark(self, roots: Iterable[V]) -> tuple[list[V], list[V]]:
        """Like `settle`, but from scratch, which is quicker after many changes. Objects come in the roots' order."""
        before = self.live.copy()
        self.live.clear()
        self.parents.clear()
        self.doubts.clear()
        self._holders = None
        for root in roots:
            if root not in self.live:
                self._grow(root)
        return [item for item in self.live if item not in before], [item for item in before if item not in self.live]

    def settle(self) -> tuple[list[V], list[V]]:
        """Brings `live` up to date. Gives the objects that have come, and those that have gone."""
        live, roots, parents = self.live, self._roots, self.parents
        doubts = list(self.doubts)
        self.doubts.clear()
        come: list[V] = []
        for item in doubts:
            if item not in live and (item in roots or self._holders_of(item)):
                come += self._grow(item)
        orphans = [item for item in doubts if item in live and item not in parents and item not in roots]
        gone = self._rehome(orphans) if orphans else {}
        if come and gone:
            fleeting = gone.keys() & come
            return [item for item in come if item not in fleeting], [item for item in gone if item not in fleeting]
        return come, list(gone)

    def _grow(self, start: V) -> list[V]:
        """Makes an object live, with all that it leads to."""
        live, parents, successors = self.live, self.parents, self._successors
        is_indexed = self._holders is not None
        live[start] = rank = self._highest + _GAP
        grown = [start]
        for holder in grown:  # breadth first: the list grows as it is read
            for item in successors(holder):
                if is_indexed:
                    self._add_holder(holder, item)
                if item not in live:
                    live[item] = rank = rank + _GAP
                    parents[item] = holder
                    grown.append(item)
        self._highest = rank
        return grown

    def _rehome(self, orphans: list[V]) -> dict[V, None]:
        """Finds the orphans parents, and removes what is garbage."""
        parents, successors = self.parents, self._successors
        lost: dict[V, None] = {}
        for orphan in orphans:
            if orphan not in self._roots and not self._adopt(orphan, lost):
                lost[orphan] = None
                for child in successors(orphan):
                    if parents.get(child) == orphan:
                        del parents[child]
                        orphans.append(child)
        for item in list(lost):
            if item in lost:
                self._take_back(item, lost)
        for item in lost:
            del self.live[item]
            for child in successors(item):
                self._remove_holder(item, child)
        return lost

    def _take_back(self, item: V, lost: dict[V, None]) -> None:
        """Saves an object that was given up, and all that it leads to, if it has a holder that was not."""
        saved = list(islice(((holder, item) for holder in self._holders_of(item) if holder not in lost), 1))
        for holder, child in saved:
            if child in lost:
                del lost[child]
                self.parents[child] = holder
                self._rank_highest([child])
                saved += [(child, other) for other in self._successors(child) if other in lost]

    def _adopt(self, orphan: V, lost: Collection[V]) -> bool:
        """Gives the orphan a parent that is not its descendant, if it has such a holder."""
        live, rank = self.live, self.live[orphan]
        candidates = []
        for holder in self._holders_of(orphan):
            if holder not in lost:
                if live[holder] < rank:
                    self.parents[orphan] = holder
                    return True
                candidates.append(holder)
        # The ranks must be mended: either the holder's ancestors go down, or the orphan's descendants go up. Either
        # can be long, so both are tried with a limit that doubles.
        limit = 4
        while candidates:
            holder = candidates[-1]
            path = self._ancestors(holder, orphan, limit)
            if path and path[-1] == orphan:
                candidates.pop()
            elif path:
                self._lower(path, rank)
                self.parents[orphan] = holder
                return True
            elif family := self._descendants(orphan, limit):
                outside = [holder for holder in candidates if holder not in family]
                if outside:
                    self._rank_highest(family)
                    self.parents[orphan] = outside[0]
                return bool(outside)
            else:
                limit *= 2
        return False

    def _ancestors(self, start: V, orphan: V, limit: int) -> list[V] | None:
        """The way up from an object, to the orphan or as far as it takes to fit below its rank. None if too long."""
        live, parents, rank = self.live, self.parents, self.live[orphan]
        path = [start]
        while len(path) <= limit:
            above = parents.get(path[-1])
            if above is None or rank - live[above] > (len(path) + 1) ** 2:
                return path
            path.append(above)
        return None

    def _lower(self, path: list[V], rank: int) -> None:
        """Spreads the path's ranks between that of its parent and this one."""
        live, above = self.live, self.parents.get(path[-1])
        gap = _GAP if above is None else (rank - live[above]) // (len(path) + 1)
        for item in path:
            rank -= gap
            live[item] = min(live[item], rank)

    def _descendants(self, orphan: V, limit: int) -> dict[V, None] | None:
        """The orphan and all below it, parents first. None if that takes a look at more than `limit` pointers."""
        family = [orphan]
        for holder in family:
            pointers = list(islice(self._successors(holder), limit + 1))
            limit -= len(pointers)
            if limit < 0:
                return None
            family += [item for item in dict.fromkeys(pointers) if self.parents.get(item) == holder]
        return dict.fromkeys(family)

    def _rank_highest(self, items: Iterable[V]) -> None:
        for item in items:
            self.live[item] = self._highest = self._highest + _GAP

    def _holders_of(self, item: V) -> Collection[V]:
        if self._holders is None:
            self._holders = {}
            for holder in self.live:
                for each in self._successors(holder):
                    self._add_holder(holder, each)
        found = self._holders.get(item)
        if type(found) is dict:
            return found
        return () if found is None else (found,)

    def _add_holder(self, holder: V, item: V) -> None:
        holders = self._holders
        assert holders is not None
        found = holders.get(item)
        if found is None:
            holders[item] = holder
            return
        if type(found) is not dict:
            found = holders[item] = {found: 1}
        found[holder] = found.get(holder, 0) + 1

    def _remove_holder(self, holder: V, item: V) -> None:
        holders = self._holders
        assert holders is not None
        found = holders[item]
        if type(found) is dict and found[holder] > 1:
            found[holder] -= 1
        elif type(found) is dict and len(found) > 1:
            del found[holder]
        else:
            del holders[item]
