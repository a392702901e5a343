"""Finds the writes that no barrier saw, by comparing shadows with their objects.

What a line hands to code that is not recorded is read before the call and after it, and the difference is that line's.
An *audit* reads all that the roots lead to. What it finds was written between the last audit and now.

Both cost what the heap is large, so they are rationed. A run begins with an *allowance*, which does not depend on the
clock, and from which each of its first steps is audited. So a short run is exact in every step, and the same each time.
Later they get a fixed share of the time.
"""

from __future__ import annotations

import _thread
import os
from collections.abc import Iterable
from time import perf_counter
from types import BuiltinFunctionType, FrameType, MethodType
from typing import Any, Callable

from ..getters import Getters
from ..holders import is_holding_code
from ..kinds import of_class
from ..log_format import ENTRY, MISSING, UNFOLLOWED, Code
from ..stacks import UserFiles, UserModules, module_name
from ..variables import items_of
from .bodies import Bodies
from .changes import BareShadow, Shadow
from .classes import Shape
from .shadows import VETTED, Shadows
from .stops import Computer, Strays

# Costs are counted in cells read.
_OPENING, _OPENING_CHECKED = 150_000, 1_000_000  # for auditing each step, and where states on the way are checked
_ALLOWANCE = 500_000
_FIXED_COST, _FRAME_COST, _OBJECT_COST = 100, 20, 4  # of an audit, of a frame and of an object
_FREE = 60  # may be read around any call
_GETTER_DEPTH = 3
_SHARE = 0.1  # of the time
_IDLE_SHARE = 0.01  # while nothing but recorded code is known to have run


class Auditor:
    """Reads objects again, as far as it can afford, and keeps the shadows of the user's modules."""

    def __init__(self, shadows: Shadows, audits_steps: bool, getters: Getters) -> None:
        self.modules: dict[int, tuple[dict[str, Any], BareShadow]] = {}  # by the address of their globals
        self.is_dirty = False  # code that is not recorded has been called since the last audit
        self.has_company: Callable[[], bool] = lambda: _thread._count() > 0  # other code may write at any time
        self.size = 0  # the cost of the last audit
        self.homes: set[int] = set()  # of tests: the addresses of their classes, and of their modules' globals
        self.bodies, self.strays, self.computer = Bodies(shadows), Strays(shadows), Computer(shadows, getters)
        shadows.on_class = self.bodies.note
        self._shadows = shadows
        self._log = shadows.log
        self._files = UserFiles()
        self._user_modules = UserModules(self._files)
        self._loaded: set[int] = set()
        self._opening = _OPENING if audits_steps else 0
        self._opening_spent = 0
        self._allowance = _ALLOWANCE
        self._started, self._spent = perf_counter(), 0.0
        self._seconds = 5e-7  # that a cell takes, as last measured
        self._called: dict[str, bool] = {}  # the packages since the last audit, and whether each was followed
        self._too_large: dict[int, int] = {}  # by the class of what was handed: the limit that was not enough
        self._newest_audited = 0.0
        self._told: set[int] = set()
        self._globals_read = 0
        self._spared: set[int] = set()  # the homes that the present audit passes over

    @property
    def audits_steps(self) -> bool:
        return self._opening_spent < self._opening

    def expect_checks(self) -> None:
        self._opening = _OPENING_CHECKED

    def credit(self, share: float = _SHARE) -> int:
        """The cells that may be read now."""
        earned = (perf_counter() - self._started) * share - self._spent
        return max(self._allowance, int(earned / self._seconds))

    def _spend(self, cells: int, started: float) -> None:
        """Pays for work that began at this time: from the allowance while that lasts, and then with what it took."""
        if self._allowance > 0:
            self._allowance -= cells
        else:
            self._spent += perf_counter() - started

    def can_afford_audit(self) -> bool:
        """The heap may have grown since the last audit, so the cost is guessed from the objects born since."""
        cost = self.size + 2 * _OBJECT_COST * (self._shadows.newest - self._newest_audited)
        return self.credit(_SHARE if self.is_dirty else _IDLE_SHARE) >= 2 * cost

    def start_chunk(self) -> None:
        self._told.clear()

    def forget(self) -> None:
        self.modules.clear()
        self._user_modules = UserModules(self._files)

    # Modules

    def is_users(self, frame: FrameType) -> bool:
        return bool(self._files[frame.f_code.co_filename])

    def module(self, namespace: dict[str, Any]) -> BareShadow:
        if id(namespace) not in self.modules:
            file = namespace.get("__file__")
            file = os.path.abspath(file) if type(file) is str else ""
            self.modules[id(namespace)] = namespace, self._shadows.new_module(module_name(namespace), file)
        return self.modules[id(namespace)][1]

    def _is_shown(self, value: Any) -> bool:
        """Whether a global is in the state. What `import`, `def` and `class` have made is not, unless it holds data."""
        shape = self._shadows.classes.shape(type(value))
        if shape.is_class:
            self.bodies.note(value)
        return shape.is_global or (shape.is_holder and is_holding_code(value))

    def global_code(self, value: object) -> Code:
        return self._shadows.code(value) if self._is_shown(value) else MISSING

    def read_globals(self, namespace: dict[str, Any]) -> list[Any]:
        """Reads a module's globals again, and gives their values."""
        if id(namespace) in self._spared and id(namespace) in self.modules:
            return []
        items = items_of(namespace)
        self._globals_read += len(items)
        shown = {name: value for name, value in items if self._is_shown(value)}
        self._shadows.set_fields(
            self.module(namespace), {name: self._shadows.code(value) for name, value in shown.items()}
        )
        return list(shown.values())

    def _module_roots(self, in_use: list[dict[str, Any]]) -> list[Any]:
        loaded = {id(namespace): namespace for namespace in self._user_modules.namespaces().values()}
        for address in self._loaded.difference(loaded, map(id, in_use)):  # dropped from `sys.modules`
            self._shadows.set_fields(self.modules.pop(address)[1], {})
        self._loaded = set(loaded)
        namespaces = {**{address: each[0] for address, each in self.modules.items()}, **loaded}
        return [value for namespace in namespaces.values() for value in self.read_globals(namespace)]

    # Audits

    def audit(
        self, roots: list[Any], in_use: list[dict[str, Any]], is_stop: bool = False, is_forced: bool = False
    ) -> list[Any]:
        """Makes the shadows right for the next step, and gives the objects. `in_use` are the frames' globals."""
        log, shadows, start = self._log, self._shadows, len(self._log.heap)
        shadows.is_cut, self._globals_read, is_opening = False, 0, self.audits_steps
        roots = [*self._module_roots(in_use), *roots, *self.bodies.read_lasting(is_stop)]
        for value in roots:
            shadows.code(value)
        started, seen, local_classes = perf_counter(), set[int](), set[Shape]()
        self.size = _FIXED_COST + _FRAME_COST * len(in_use) + self._globals_read + self.bodies.size
        objects = self._cover(roots, seen, local_classes)
        walked = perf_counter() - started
        objects += self._cover(self.strays.roots(seen, is_stop, is_forced), seen, local_classes)
        self.bodies.drop_unused(local_classes)
        self._newest_audited, started = shadows.newest, perf_counter() - walked
        if self.size > 10_000:
            self._seconds = (perf_counter() - started) / self.size
        is_placed = log.verified >= log.step and not self.has_company()
        log.mark_unrecorded(start, is_placed, self._suspects())
        if is_stop and self.computer:
            self._compute(objects, seen)
        log.verified, self.is_dirty = log.step + 1, False
        self._called.clear()
        if is_opening:
            self._opening_spent += self.size
        else:
            self._spend(self.size, started)
        if len(shadows.bare) > 2 * len(seen) + 100_000:  # most of those have died unnoticed
            for shadow in [shadow for address, shadow in shadows.bare.items() if address not in seen]:
                shadows.forget(shadow)
        return objects

    def audit_test(self, roots: list[Any], in_use: list[dict[str, Any]]) -> None:
        """The audit at the end of a test, which must not grow with the number of tests.

        Most of a large suite's globals and class attributes are its other tests. So it passes over the modules and the
        classes of the tests that are not running. The barriers still see all that recorded code writes there.
        """
        classes = (cls for value in roots for cls in of_class(type(value), "__mro__"))
        self._spared = self.bodies.spared = self.homes.difference(map(id, in_use), map(id, classes))
        try:
            self.audit(roots, in_use, is_stop=True)
        finally:
            self._spared.clear()

    def _cover(self, roots: list[Any], seen: set[int], local_classes: set[Shape]) -> list[Any]:
        """Reads all that the roots lead to, also through the classes that functions have made. Gives the objects."""
        objects: list[Any] = []
        while roots:
            self.size += self._walk(roots, 0, None, seen)[1]
            objects += roots
            roots = self.bodies.read_local(roots, local_classes)
        return objects

    def _compute(self, objects: list[Any], seen: set[int]) -> None:
        """Runs the getters. Their values may be objects that have getters in turn, which is followed a few times."""
        done: set[int] = set()
        for _ in range(_GETTER_DEPTH):
            fresh = [each for each in objects if id(each) not in done]
            done.update(map(id, fresh))
            values, start = self.computer.run(fresh), len(self._log.heap)
            seen.difference_update(map(id, values))
            objects += self._cover(values, seen, set())
            self.computer.mark(start)
        self.computer.ran_at = self._log.step + 1

    def _suspects(self) -> tuple[str, ...]:
        """The packages that may have made a write which is found now."""
        packages = [package for package, is_followed in self._called.items() if not is_followed] or list(self._called)
        return tuple(filter(None, packages))[-3:]

    def catch_up(self, value: object, shadow: Shadow) -> None:
        """Reads one object before an operation on it, so that no earlier write is blamed on that."""
        start = len(self._log.heap)
        self._shadows.reread(value, shadow)
        if len(self._log.heap) > start:
            self._log.mark_unrecorded(start, False, self._suspects())

    def glance(self, values: list[Any]) -> None:
        """In place of an audit after a few quiet steps: reads again the small objects that variables hold."""
        start = len(self._log.heap)
        self._walk(values, 10 * _FREE, None)
        self._log.mark_unrecorded(start, is_placed=False)

    def _walk(
        self, pending: list[Any], limit: int, within: set[int] | None, seen: set[int] | None = None
    ) -> tuple[set[int], int]:
        """Reads again what some objects lead to, and adds that to their list. Gives the addresses, and the cost.

        With a `limit`, what is too large is passed over, and the cost is then negative. Such a walk does not go from a
        library's objects on into the user's own: libraries seldom write there, and it would lead to the whole heap.
        """
        shadows, seen, cost, is_whole = self._shadows, set[int]() if seen is None else seen, 0, True
        find, reread, roots = shadows.find, shadows.reread, len(pending)
        for position, value in enumerate(pending):
            address = id(value)
            if address in seen or (shadow := find(value)) is None or (within is not None and address not in within):
                continue
            size = _OBJECT_COST + len(shadow.fields) + len(shadow.items or ())
            if limit:
                if position >= roots and shadow.shape.is_users:
                    continue
                if cost + size > limit:
                    is_whole = False
                    continue
            seen.add(address)
            cost += size
            pending += reread(value, shadow)
        return seen, cost if is_whole else -cost - 1

    # Calls of code that is not recorded

    def handed(self, values: Iterable[Any]) -> list[Any]:
        """Those of the values that are in the state, with the objects of bound methods."""
        unbound = (
            value.__self__ if type(value) is MethodType or type(value) is BuiltinFunctionType else value
            for value in values
        )
        return [value for value in unbound if (shadow := self._shadows.find(value)) and not shadow.shape.is_code]

    def before_call(self, handed: list[Any], package: str) -> set[int] | None:
        """Reads what a call is handed, and gives the addresses that `after_call` can blame on it; None for all."""
        self.is_dirty = True
        self._called.setdefault(package, True)
        if not handed or self.audits_steps:
            return None
        first = self._shadows.find(handed[0])
        assert first
        start, credit, started = len(self._log.heap), self.credit() // 2, perf_counter()
        limit = credit if credit > 2 * self._too_large.get(first.shape.number, _FREE) else _FREE
        seen, cost = self._walk(list(handed), limit, None)
        if len(self._log.heap) > start:
            self._log.mark_unrecorded(start, False, self._suspects())
        if abs(cost) > _FREE + 1:
            self._spend(abs(cost), started)
        if cost < 0:
            self._too_large[first.shape.number] = max(limit, self._too_large.get(first.shape.number, 0))
            self._give_up(first, package)
        return seen

    def after_call(self, handed: list[Any], within: set[int] | None, package: str) -> None:
        start = len(self._log.heap)
        self.is_dirty = True
        started = perf_counter()
        cost = abs(self._walk(list(handed), _ALLOWANCE if within is None else 0, within)[1])
        if cost > _FREE + 1 and within is not None:
            self._spend(cost, started)
        elif within is None:
            self._opening_spent += cost
        self._log.mark_unrecorded(start, True, (package,) if package else ())

    def after_store(self, holder: object, shadow: Shadow, package: str) -> None:
        """After an assignment that a library has carried out. Only the holder's own change is surely its doing."""
        start = len(self._log.heap)
        self._shadows.refresh(holder, shadow, VETTED)
        self._log.mark_unrecorded(start, True, (package,))
        if self.before_call([holder], package) is None:
            self.after_call([holder], None, package)

    def read_whole(self, container: object, shadow: Shadow, is_one_entry: bool = False) -> bool:
        """Reads a container again after an operation that cost less than that. If it is too dear, an audit will."""
        is_dear, started = _size(shadow) > _FREE, perf_counter()
        if is_dear and _size(shadow) > self.credit():
            self.is_dirty = True
            self._give_up(shadow, "")
            return False
        start = len(self._log.heap)
        self._shadows.refresh(container, shadow, VETTED)
        if is_one_entry and self._log.heap[start + 1 :: 6].count(ENTRY) > 1:  # the others are earlier writes
            self._log.mark_unrecorded(start, False, self._suspects())
        if is_dear:
            self._spend(_size(shadow), started)
        return True

    def _give_up(self, shadow: Shadow, package: str) -> None:
        self._called[package] = False
        if shadow.shape.number not in self._told:
            self._told.add(shadow.shape.number)
            self._log.heap.extend((len(self._log.steps), UNFOLLOWED, shadow.ref, package, None, None))


def _size(shadow: Shadow) -> int:
    return _OBJECT_COST + len(shadow.fields) + len(shadow.items or ())
