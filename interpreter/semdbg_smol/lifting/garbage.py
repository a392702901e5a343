"""Tells garbage from live objects, without marking the whole heap after every step."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from semdbg_smol.lifting.changes import Feeds
from semdbg_smol.machine.memory import Frame, Object, Unborn


class Reachability:
    """Answers whether an object can still be reached from the variables on the stack.

    Marking the heap leaves each live object with the pointer by which it was reached. After the state has changed, an
    object is still live if those pointers still lead to it from a variable, which is quick to confirm. An object that
    was garbage stays so while the run moves forward, unless a query can hand it back to the program (`can_revive`).
    Only when neither argument applies is the heap marked again.
    """

    def __init__(self, stack: Callable[[], Sequence[Frame]], feeds: Feeds, can_revive: bool) -> None:
        self._stack = stack
        self._feeds = feeds
        self._can_revive = can_revive
        self._holders: dict[Object, tuple[Object, str] | None] = {}
        self._marked_at = (-1, -1, -1)
        self._newest = -1
        self._confirmed: set[Object] = set()
        self._confirmed_at = self._marked_at

    def is_garbage(self, item: Object) -> bool:
        stamp = self._feeds.stamp
        if stamp != self._marked_at:
            if self._confirmed_at != stamp:
                self._confirmed, self._confirmed_at = set(self._roots()), stamp
            if self._is_still_live(item):
                return False
            step, heap_position, cuts = stamp
            marked_step, marked_position, marked_cuts = self._marked_at
            is_later = cuts == marked_cuts and step >= marked_step and heap_position >= marked_position
            if item in self._holders or item.number > self._newest or self._can_revive or not is_later:
                self._mark()
        return item not in self._holders

    def _roots(self) -> list[Object]:
        return [value for frame in self._stack() for _, value in frame.variables() if isinstance(value, Object)]

    def _is_still_live(self, item: Object) -> bool:
        """Whether the pointers of the last marking still lead to the object from one that is known to be live."""
        chain = []
        while item not in self._confirmed:
            holder = self._holders.get(item)
            if holder is None or getattr(*holder, None) is not item:
                return False
            chain.append(item)
            item = holder[0]
        self._confirmed.update(chain)
        return True

    def _mark(self) -> None:
        holders = self._holders = {}
        # One root at a time, the main block's first, since paths from those outlast the ones from a callee's variables.
        for root in self._roots():
            if root in holders:
                continue
            holders[root] = None
            pending = [root]
            for item in pending:  # breadth first: the list grows as it is read
                for attribute in item.attributes.values():
                    value = getattr(item, attribute)
                    if isinstance(value, Object) and value not in holders:
                        holders[value] = item, attribute
                        pending.append(value)
        self._marked_at = self._feeds.stamp
        self._newest = next(
            item.number for item in reversed(self._feeds.executor.world.heap) if type(item) is not Unborn
        )
