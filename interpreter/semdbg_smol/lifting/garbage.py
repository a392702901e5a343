"""Tells garbage from live objects, at the cost of what has changed since the last question."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from semdbg_knowledge.states.reachability import Reachability
from semdbg_knowledge.states.state import Changes, Feed
from semdbg_smol.lifting.changes import Feeds, FrameNode
from semdbg_smol.machine.memory import Frame, Object

_FEW_CHANGES = 100  # beyond so many changed objects, and a quarter of the live ones, marking afresh is quicker


class Liveness:
    """Answers whether an object can still be reached from the variables on the stack.

    It follows the machine's changes through a feed of its own, and reports each gained or lost pointer to a
    `Reachability`. A feed says only which objects and frames have changed, so their earlier pointers are kept here.
    All that begins with the second state asked about: a plain check asks about one, and a bare marking is quicker.
    """

    def __init__(self, stack: Callable[[], Sequence[Frame]], feeds: Feeds) -> None:
        self._stack = stack
        self._feeds = feeds
        self._feed: Feed | None = None
        self._first: tuple[object, set[Object]] | None = None  # the stamp and the live objects of the first state
        self._cuts = feeds.cuts
        self._pointers = _Pointers()
        self._variables: list[list[Object]] = []  # the objects that each frame holds, the main block's first
        self._roots: dict[Object, int] = {}  # with the number of variables that hold each
        self._forest = Reachability(self._pointers.__getitem__, self._roots)
        self._followers: weakref.WeakSet[_LivenessFeed] = weakref.WeakSet()

    def is_garbage(self, item: Object) -> bool:
        if self._feed is None:
            self._first = self._first or (self._feeds.stamp, _marked(self._stack()))
            stamp, live = self._first
            if stamp == self._feeds.stamp:
                return item not in live
        self.catch_up()
        return item not in self._forest.live

    def follow(self) -> Feed:
        """A feed of the machine's changes, in which an object changes too when it becomes garbage or ceases to be."""
        self.catch_up()
        follower = _LivenessFeed(self, self._feeds.follow())
        self._followers.add(follower)
        return follower

    def catch_up(self) -> None:
        """Takes in all that has happened since the last call."""
        if self._feed is None:
            self._feed, self._first = self._feeds.follow(), None
            self._read_frames(1)
            self._forest.mark(self._roots)
        elif changes := self._feed.take(True):
            come, gone = self._take_in(changes)
            for item in gone:
                self._pointers.pop(item, None)
            if come or gone:
                for follower in self._followers:
                    follower.objects.update(come, gone)

    def _take_in(self, changes: Changes) -> tuple[list[Object], list[Object]]:
        """Gives the objects that have come, and those that have gone."""
        forest, pointers = self._forest, self._pointers
        # Code that the user runs can set the variables of an outer frame, which no feed reports while it runs.
        is_cut, self._cuts = self._cuts != self._feeds.cuts, self._feeds.cuts
        self._read_frames(1 if is_cut else min([node.depth for node in changes.frames if type(node) is FrameNode]))
        changed: set[Any] = changes.objects.union(*changes.cells.values())
        if len(changed) > _FEW_CHANGES + len(forest.live) // 4:
            for item in changed:
                pointers.pop(item, None)
            return forest.mark(self._roots)
        for holder in changed:
            before = pointers.pop(holder, ())
            if holder in forest.live and before != (after := pointers[holder]):
                lost, gained = _differences(before, after)
                for item in gained:
                    forest.link(holder, item)
                for item in lost:
                    forest.unlink(holder, item)
        return forest.settle() if forest.doubts else ([], [])

    def _read_frames(self, depth: int) -> None:
        """Reads the variables of the frames from this depth inwards again."""
        roots, touch = self._roots, self._forest.touch
        before = self._variables[depth - 1 :]
        after = [_held_by(frame) for frame in self._stack()[depth - 1 :]]
        if before == after:
            return
        self._variables[depth - 1 :] = after
        for held in after:
            for item in held:
                if item in roots:
                    roots[item] += 1
                else:
                    roots[item] = 1
                    touch(item)
        for held in before:
            for item in held:
                if roots[item] > 1:
                    roots[item] -= 1
                else:
                    del roots[item]
                    touch(item)


class _Pointers(dict[Object, tuple[Object, ...]]):
    """For each object, the objects in its fields as they were when it was first looked up."""

    def __missing__(self, holder: Object) -> tuple[Object, ...]:
        found: tuple[Object, ...] = ()
        for attribute in holder.attributes.values():
            value = getattr(holder, attribute)
            if isinstance(value, Object):
                found += (value,)
        self[holder] = found
        return found


class _LivenessFeed:
    """The machine's feed, with the `objects` added that have become garbage or ceased to be."""

    def __init__(self, liveness: Liveness, feed: Feed) -> None:
        self.objects: set[Object] = set()
        self._liveness = liveness
        self._feed = feed

    def take(self, frames: bool) -> Changes | None:
        changes = self._feed.take(frames)
        if changes is not None:
            self._liveness.catch_up()
            changes.objects.update(self.objects)
            self.objects.clear()
        return changes


def _marked(stack: Sequence[Frame]) -> set[Object]:
    """The objects that the variables lead to."""
    live = {item for frame in stack for item in _held_by(frame)}
    pending = list(live)
    for holder in pending:  # breadth first: the list grows as it is read
        for attribute in holder.attributes.values():
            value = getattr(holder, attribute)
            if isinstance(value, Object) and value not in live:
                live.add(value)
                pending.append(value)
    return live


def _held_by(frame: Frame) -> list[Object]:
    """The objects among `Frame.variables`."""
    held = [frame.this]
    for name, slot in frame.slots.items():
        value = getattr(frame, slot)
        if isinstance(value, Object) and name.isidentifier():
            held.append(value)
    return held


def _differences(before: Iterable[Object], after: Iterable[Object]) -> tuple[list[Object], list[Object]]:
    """The pointers that were lost and those that were gained. Two to the same object count twice."""
    lost, gained = list(before), []
    for item in after:
        if item in lost:
            lost.remove(item)
        else:
            gained.append(item)
    return lost, gained
