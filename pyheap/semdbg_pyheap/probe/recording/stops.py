"""What an audit does only where the program stops: it looks for strays, and runs the getters that are allowed."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Collection
from time import perf_counter
from typing import Any

from ..getters import Getters
from ..log_format import COMPUTED, STRAYS
from ..strays import find_strays
from .changes import BareShadow
from .classes import Shape
from .shadows import Shadows

_FREE_SEARCHES = 20  # at breakpoints and other stops that are audited in any case
_SHARE = 0.1  # of the time, for the others


class Strays:
    """Keeps the strays as roots, from one search to the next. See `strays.py`."""

    def __init__(self, shadows: Shadows) -> None:
        self._shadows = shadows
        self._root: BareShadow | None = None
        self._found: list[tuple[str, weakref.ref[Any]]] = []
        self._free = _FREE_SEARCHES
        self._not_before = 0.0

    def roots(self, seen: Collection[int], is_stop: bool, is_forced: bool) -> list[Any]:
        """The strays, if the other roots lead to these addresses."""
        started = perf_counter()
        if is_stop and ((is_forced and self._free > 0) or started >= self._not_before):
            self._free -= 1 if is_forced else 0
            strays, self._found = find_strays(seen), []
            self._not_before = started + (perf_counter() - started) / _SHARE
            for origin, value in strays:
                with contextlib.suppress(TypeError):  # one with `__slots__` stays until the next audit only
                    self._found.append((origin, weakref.ref(value)))
        else:
            alive = ((origin, reference()) for origin, reference in self._found)
            strays = [(origin, value) for origin, value in alive if value is not None and id(value) not in seen]
        if strays or self._root:
            self._root = self._root or self._shadows.new_module(STRAYS, "")
            codes = ((origin, self._shadows.code(value)) for origin, value in strays)
            self._shadows.set_fields(self._root, {f"{code} {origin}": code for origin, code in codes})
        return [value for _, value in strays]

    def search_next_time(self) -> None:
        self._not_before = 0.0


class Computer:
    """Puts the values of the allowed getters into the shadows, as fields."""

    def __init__(self, shadows: Shadows, getters: Getters) -> None:
        self.is_placed = False  # the program stops after each write, so a new value is due to the last statement
        self.ran_at = 0  # the step of the last stop
        self._shadows, self._log, self._getters = shadows, shadows.log, getters
        self._attributes: dict[Shape, dict[str, str]] = {}

    def __bool__(self) -> bool:
        return bool(self._getters)

    def run(self, objects: list[Any]) -> list[Any]:
        """Runs the getters of these objects, and gives the values. Their steps are taken out of the log again."""
        shadows, log = self._shadows, self._log
        known = {id(value): (value, shadow) for value in objects if (shadow := shadows.find(value))}
        work = [(value, shadow) for value, shadow in known.values() if self._attributes_of(shadow.shape)]
        if not work:
            return []
        steps, control, heap = len(log.steps), len(log.control), len(log.heap)
        with self._getters.guarding():
            found = [
                self._getters.compute(shadows.classes.kind(shadow.shape), value, self._attributes[shadow.shape])
                for value, shadow in work
            ]
        for (value, shadow), values in zip(work, found):
            shadows.computed[shadow.ref] = {name: shadows.code(each) for name, each in values.items()}
            shadows.refresh(value, shadow)
        del log.steps[steps:], log.control[control:]
        log.heap[heap::6] = [steps] * ((len(log.heap) - heap) // 6)
        self.mark(heap)
        return [each for values in found for each in values.values()] + [value for value, _ in work]

    def mark(self, start: int) -> None:
        """Says of the log's entries from `start` on that they are due to getters."""
        self._log.mark_unrecorded(start, self.is_placed, (COMPUTED,), self.ran_at)

    def _attributes_of(self, shape: Shape) -> dict[str, str]:
        if shape not in self._attributes:
            self._attributes[shape] = self._getters.of(self._shadows.classes.kind(shape))
        return self._attributes[shape]
