"""The order of a dict's keys, through writes that are undone as well as redone.

Going forwards, a Python dict keeps that order by itself. But a key whose deletion is undone lands at the end. So from
its first deletion on, a dict's keys have *ranks*, and the ranks of the deleted ones are kept on a stack.
"""

from __future__ import annotations

from array import array
from itertools import islice
from typing import Any


class KeyOrder:
    """The ranks of one dict's keys. Each method is called before the dict is changed."""

    __slots__ = ("_count", "_deleted", "_ranks", "is_mixed")

    def __init__(self) -> None:
        self.is_mixed = False  # the dict is out of order until `sort`
        self._ranks: dict[Any, int] = {}
        self._deleted = array("q")
        self._count = 0

    def _rank_new_keys(self, items: dict[Any, Any]) -> None:
        """They are the last ones. Ranking them only now leaves an insertion with nothing to do."""
        missing = len(items) - len(self._ranks)
        if missing == 1:  # as each time that a key is moved to the end
            self._ranks[next(reversed(items))] = self._count = self._count + 1
        elif missing:
            for key in list(islice(reversed(items), missing))[::-1]:
                self._ranks[key] = self._count = self._count + 1

    def delete(self, items: dict[Any, Any], key: Any) -> None:
        self._rank_new_keys(items)
        self._deleted.append(self._ranks.pop(key))

    def undo_deletion(self, items: dict[Any, Any], key: Any) -> None:
        self._rank_new_keys(items)
        self._ranks[key] = self._deleted.pop() if self._deleted else 0
        self.is_mixed = True

    def undo_insertion(self, key: Any) -> None:
        self._ranks.pop(key, None)

    def sort(self, items: dict[Any, Any]) -> None:
        self._rank_new_keys(items)
        for key in sorted(items, key=self._ranks.__getitem__):
            items[key] = items.pop(key)
        self.is_mixed = False
