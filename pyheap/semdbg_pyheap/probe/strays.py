"""Finds the *strays*: objects of the user's classes that are alive, though no root leads to them.

Only a library's global, a library's frame or C code holds a stray, as `atexit` and `logging` hold their handlers. It
must be told from garbage that has not been collected yet, and collecting would run finalisers. So this does the
collector's own sum: an object with more references than all others together have to it is held from outside, and
whatever such an object leads to is alive.
"""

from __future__ import annotations

import gc
import sys
import types
from collections import Counter
from collections.abc import Collection
from itertools import compress, repeat
from operator import is_not, sub
from typing import Any

from .holders import module_of
from .kinds import of_class
from .libraries import RUNNERS, is_probe, is_users_module


def find_strays(seen: Collection[int]) -> list[tuple[str, Any]]:
    """Each stray, after a few words on what holds it. `seen` are the addresses that the roots lead to."""
    objects = gc.get_objects()
    kinds = list(map(id, map(type, objects)))
    classes = dict(zip(kinds, map(type, objects)))
    closed = {address for address, cls in classes.items() if _is_closed(cls)}
    own = {address for address, cls in classes.items() if address not in closed and is_users_module(module_of(cls))}
    family = [each for each in compress(objects, map(own.__contains__, kinds)) if id(each) not in seen]
    if not family:
        return []
    del classes, objects, kinds
    modules = [
        (name, vars(module))
        for name, module in sorted(sys.modules.copy().items(), key=lambda item: len(str(item[0])))
        if type(module) is types.ModuleType and type(name) is str
    ]
    passed = {id(space) for _, space in modules}  # each is entered by its own names, or not at all
    # Asking for this module's referents frees dead futures twice, and the collector then hangs (CPython's gh-122695).
    unsafe = sys.modules.get("_asyncio")
    passed.add(id(unsafe))
    wanted = _perhaps_alive(family, closed, {*passed, *seen})
    if not wanted:
        return []
    del family
    objects = gc.get_objects()
    if unsafe is not None:
        objects = list(compress(objects, map(is_not, objects, repeat(unsafe))))
    outside = _held_from_outside(objects)
    del objects
    starts = [
        (f"{name}.{key}", value)
        for name, space in modules
        if name.partition(".")[0] not in RUNNERS and not is_probe(name) and name != "_semdbg_boot"
        for key, value in list(space.items())
        if type(key) is str and not (name == "sys" and key.startswith("last_"))
    ]
    found = _search(starts, wanted, closed, passed)
    return found + _search([("C code or a library's frame", each) for each in outside], wanted, closed, passed)


def _is_closed(cls: type) -> bool:
    """Whether the search does not go through its instances. A test runner keeps much of the tests that are over."""
    if cls is types.FrameType or cls is types.TracebackType or is_probe(module_of(cls)):
        return True
    return any(module_of(ancestor).partition(".")[0] in RUNNERS for ancestor in of_class(cls, "__mro__"))


def _perhaps_alive(family: list[Any], closed: set[int], passed: set[int]) -> set[int]:
    """The addresses of these objects, without those that are plainly garbage. It extends the list.

    Most are cycles that wait for the collector. The same sum over just what they lead to shows that, at a fraction of
    the cost: nothing else refers to them.
    """
    wanted = set(map(id, family))
    _grow(family, closed, passed)
    return wanted & _grow(_held_from_outside(family), closed, passed)


def _grow(objects: list[Any], closed: set[int], passed: set[int]) -> set[int]:
    """Adds to the list what its objects lead to, short of classes. Gives all the addresses."""
    found = set(map(id, objects))
    for value in objects:
        for each in filter(gc.is_tracked, gc.get_referents(value)):
            is_entered = id(each) not in passed and id(type(each)) not in closed and not issubclass(type(each), type)
            if is_entered and id(each) not in found:
                found.add(id(each))
                objects.append(each)
    return found


def _held_from_outside(objects: list[Any]) -> list[Any]:
    objects.append([])  # nobody else has this one, so its count is what we add ourselves
    inside = Counter(map(id, gc.get_referents(*objects)))
    excess = list(map(sub, map(sys.getrefcount, objects), map(inside.__getitem__, map(id, objects))))
    return list(compress(objects, map(excess[-1].__lt__, excess)))


def _search(starts: list[tuple[str, Any]], wanted: set[int], closed: set[int], passed: set[int]) -> list[Any]:
    """Breadth first, so that each stray is put down to the nearest start."""
    found = []
    for origin, value in starts:
        if not wanted:
            break
        if id(value) in passed or id(type(value)) in closed:
            continue
        passed.add(id(value))
        if id(value) in wanted:
            wanted.remove(id(value))
            found.append((origin, value))
        starts += [(origin, each) for each in gc.get_referents(value) if id(each) not in passed and gc.is_tracked(each)]
    return found
