"""Stand-ins for the functions by which a program could come upon the recorder's own objects."""

from __future__ import annotations

import gc
import weakref
from collections import deque
from functools import partial
from typing import Any, Callable

from .changes import BareShadow, WeakShadow
from .shadows import Shadows

_PARTS = frozenset(map(id, (dict, list, tuple, deque, set, BareShadow, WeakShadow)))


def stand_ins(shadows: Shadows) -> dict[int, Callable[..., Any]]:
    """By the address of the function that each stands in for."""
    return {
        id(weakref.getweakrefs): _weak_references,
        id(weakref.getweakrefcount): lambda value: len(_weak_references(value)),
        id(gc.get_objects): partial(_without_ours, shadows, gc.get_objects),
    }


def _weak_references(value: object) -> list[Any]:
    return [each for each in weakref.getweakrefs(value) if type(each) is not WeakShadow]


def _without_ours(
    shadows: Shadows, function: Callable[..., list[Any]], /, *arguments: Any, **keywords: Any
) -> list[Any]:
    """Otherwise the shadows would get shadows, without end."""
    found, log = function(*arguments, **keywords), shadows.log
    ours = [shadows.weak, shadows.bare, shadows.dead, shadows.suspended, log.steps, log.control, log.heap, arguments]
    seen = set(map(id, ours))
    for part in ours:
        fresh = [each for each in gc.get_referents(part) if id(type(each)) in _PARTS and id(each) not in seen]
        seen.update(map(id, fresh))
        ours += fresh
    return [each for each in found if id(each) not in seen]
