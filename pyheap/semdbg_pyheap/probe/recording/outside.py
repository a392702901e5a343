"""Lets the program's own frame carry out an operation, and tells the recorder when that has ended.

A wrapper written in Python would show in tracebacks, and would mislead whatever looks at its caller: `locals`, `eval`,
`warnings`, `logging`. So the operation is handed back to the program as a callable of C parts alone. It lies on the
interpreter's stack, and nothing else refers to it. However the operation ends, even by an exception, it is dropped at
once, and its `__del__` runs.
"""

from __future__ import annotations

from functools import partial
from itertools import starmap
from sys import getrefcount
from typing import Any, Callable

from .classes import ABSENT

After = Callable[[Any, bool], None]  # takes the result or ABSENT, and whether nothing else refers to it


class Outside:
    """A call that is yet to be made."""

    __slots__ = ("after", "arguments", "function")
    sole = 0  # the references that `_done` counts for a result that nobody else has

    def __init__(self, function: Any, arguments: tuple[Any, ...], after: After | None) -> None:
        self.function = function
        self.arguments = arguments
        self.after = after

    def start(self) -> Callable[[], Any]:
        """What makes the call."""
        if self.after is None:
            return partial(self.function, *self.arguments)
        return partial(next, map(self._done, starmap(self.function, (self.arguments,))))

    def _done(self, result: Any) -> Any:
        after, self.after = self.after, None
        if after:
            is_sole = getrefcount(result) <= Outside.sole
            after(result, is_sole)
        return result

    def __del__(self) -> None:
        if self.after:
            try:
                self.after(ABSENT, False)
            except RecursionError:  # the program's own error is on its way, and an audit will do the rest
                return


class Target:
    """Stands for an object in `target[key]`, whether that is read, assigned or deleted."""

    __slots__ = ("__delitem__", "__getitem__", "__setitem__", "after")

    def __init__(self, getter: Any, setter: Any, deleter: Any, after: Callable[[], None]) -> None:
        self.__getitem__, self.__setitem__, self.__delitem__, self.after = getter, setter, deleter, after

    def __del__(self) -> None:
        try:
            self.after()
        except (RecursionError, AttributeError):  # at the recursion limit, where even `__init__` may have failed
            return


def _calibrate() -> None:
    """Each version of Python counts the references of its own machinery differently."""
    found: list[bool] = []
    while True not in found:
        Outside.sole += 1
        Outside(list, (), lambda result, is_sole: found.append(is_sole)).start()()


_calibrate()
