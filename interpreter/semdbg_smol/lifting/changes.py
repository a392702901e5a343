"""Works out from the journal what has changed in the state, for each follower that keeps answers up to date."""

from __future__ import annotations

import weakref
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import Entity, Iri
from semdbg_knowledge.states.state import Changes
from semdbg_smol.machine.executor import Executor
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Frame

_FEW_ENTRIES = 200


class FrameNode(Entity):
    """The graph's node for whichever frame is at this depth of the stack."""

    __slots__ = ("depth",)

    def __init__(self, depth: int) -> None:
        self.depth = depth

    @property
    def iri(self) -> str:
        return f"{RUN.base}frame{self.depth}"

    @property
    def rank(self) -> tuple[int, int]:
        return 1, self.depth

    def __repr__(self) -> str:
        return f"run:frame{self.depth}"


class FrameNodes(dict[int, FrameNode]):
    """The one node for each depth, made when it is first needed."""

    def __missing__(self, depth: int) -> FrameNode:
        return self.setdefault(depth, FrameNode(depth))


class Feeds:
    """All the feeds of one machine. A feed tells one follower what has changed since it last asked.

    `predicates` gives the property for each field attribute. `cuts` counts the changes that the position in the journal
    does not show: the user's edits, and the writes of code that runs beside the program.
    """

    def __init__(self, executor: Executor, predicates: Mapping[str, Iri]) -> None:
        self.executor = executor
        self.predicates = predicates
        self.frame_nodes = FrameNodes()
        self.cuts = 0
        self._feeds: weakref.WeakSet[JournalFeed] = weakref.WeakSet()
        executor.journal.before_cut = self._catch_up

    @property
    def stamp(self) -> tuple[int, int, int]:
        """A value that differs whenever the state may: the step, the position in the heap log, and `cuts`."""
        journal = self.executor.journal
        return journal.step, journal.heap_position, self.cuts

    def follow(self) -> JournalFeed:
        feed = JournalFeed(self)
        self._feeds.add(feed)
        return feed

    def touch(self, other: Journal) -> None:
        """Counts the writes of another journal as changes."""
        self.cuts += 1
        for feed in self._feeds:
            feed.gather(other.heap, 0, len(other.heap))

    def touch_all(self) -> None:
        """Counts every object as changed. This is for steps whose writes were not logged."""
        for feed in self._feeds:
            feed.pending.objects.update(self.executor.world.heap)

    def _catch_up(self) -> None:
        for feed in self._feeds:
            feed.catch_up(self.executor.journal.heap_position)


class JournalFeed:
    """The Feed of one follower. It remembers a position in the journal, and gathers changes in `pending`."""

    def __init__(self, feeds: Feeds) -> None:
        self._feeds = feeds
        self._journal = feeds.executor.journal
        self._stamp = feeds.stamp
        self._position = self._journal.heap_position
        self._top = feeds.executor.frame
        self.pending = Changes()

    def catch_up(self, position: int) -> None:
        """Gathers the writes between the remembered position and the present one.

        Whichever way the run has moved, only those can differ.
        """
        start, end = self._position, position
        if start != end:
            if end < start:
                start, end = end, start
            journal = self._journal
            self.gather(journal.heap, start - journal.dropped_heap, end - journal.dropped_heap)
            self._position = position

    def gather(self, log: list[Any], start: int, end: int) -> None:
        """Adds a range of a heap log to `pending`. The log has four entries a write; see `Journal`."""
        pending, predicates = self.pending, self._feeds.predicates
        if end - start > _FEW_ENTRIES:
            self._gather_many(log[start + 1 : end : 4], log[start + 2 : end : 4])
            return
        for index in range(start, end, 4):
            holder, predicate = log[index + 1], predicates.get(log[index + 2])
            if predicate:
                pending.cells.setdefault(predicate, set()).add(holder)
            elif isinstance(holder, Frame):
                pending.frames.add(self._feeds.frame_nodes[holder.depth])
            else:
                pending.objects.add(holder)

    def _gather_many(self, holders: list[Any], attributes: list[str]) -> None:
        """Like `gather`, with the loop over the writes in C."""
        pending, predicates = self.pending, self._feeds.predicates
        by_attribute: defaultdict[str, set[Any]] = defaultdict(set)
        deque(map(set.add, map(by_attribute.__getitem__, attributes), holders), maxlen=0)
        for attribute, written in by_attribute.items():
            if attribute in predicates:
                pending.cells.setdefault(predicates[attribute], set()).update(written)
            elif attribute == CLASS:
                pending.objects |= written
            else:  # a variable
                pending.frames.update(self._feeds.frame_nodes[frame.depth] for frame in written)

    def take(self, frames: bool) -> Changes | None:
        stamp = self._feeds.stamp
        if stamp == self._stamp:
            return None
        self.catch_up(stamp[1])
        changes, self.pending, self._stamp = self.pending, Changes({}, set(), set()), stamp
        old, new = self._top, self._feeds.executor.frame
        self._top = new
        if frames:
            depths = range(shared_depth(old, new), max(old.depth, new.depth) + 1)
            changes.frames.update(map(self._feeds.frame_nodes.__getitem__, depths))
        return changes


def shared_depth(one: Frame, other: Frame) -> int:
    """The depth of the innermost frame of both stacks. The frames outside it have been waiting all along."""
    while one is not other:
        if one.depth < other.depth:
            one, other = other, one
        assert one.parent
        one = one.parent
    return one.depth
