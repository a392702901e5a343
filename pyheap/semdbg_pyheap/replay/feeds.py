"""What a graph over a recorded program has yet to hear of."""

from __future__ import annotations

from typing import TYPE_CHECKING

from semdbg_knowledge.states.state import Changes

if TYPE_CHECKING:
    from semdbg_pyheap.replay.shown import ShownHeap


class ShownFeed:
    """What has changed since one graph last asked."""

    def __init__(self, heap: ShownHeap) -> None:
        self.takes = 0
        self._heap = heap
        self._version = heap.version
        self._changes: Changes | None = None

    @property
    def is_empty(self) -> bool:
        return self._changes is None

    def clear(self) -> None:
        self._changes = None

    def add(self, changes: Changes, is_shared: bool) -> None:
        if self._changes is None and not is_shared:
            self._changes = changes
            return
        own = self._changes = self._changes or Changes()
        own.objects |= changes.objects
        for predicate, nodes in changes.cells.items():
            own.cells.setdefault(predicate, set()).update(nodes)

    def take(self, frames: bool) -> Changes | None:
        heap = self._heap
        self.takes += 1
        if frames:
            heap.show()
        else:
            heap.show_objects()
        heap.hand_out()
        changes, self._changes = self._changes, None
        if self._version != heap.version:
            self._version, changes = heap.version, changes or Changes()
            if frames:
                changes.frames.update(heap.frames, heap.modules.values())
        return changes
