"""Brings a container's shadow up to date after an operation, at about the cost of that operation.

Each handler gets the shadow, the container, the operation's other arguments and its result. It reads only the part that
the operation can have changed, and tells whether that has worked. If not, the whole container is read again.
"""

from __future__ import annotations

import bisect
import operator
from collections import deque
from typing import Any, Callable

from ..log_format import MISSING, SPLICE
from .audit import Auditor
from .changes import Shadow
from .classes import ABSENT
from .keys import Keys
from .shadows import VETTED, Shadows

Handler = Callable[[Shadow, Any, tuple[Any, ...], Any], bool]
# What a handler may raise if another thread changes the container while it is being read.
_RACES = (LookupError, StopIteration, ValueError, ZeroDivisionError, RuntimeError)
READERS = frozenset(
    """get keys values items copy index count fromkeys union intersection difference symmetric_difference issubset
    issuperset isdisjoint __getitem__ __contains__ __len__ __iter__ __reversed__ __eq__ __ne__ __repr__
    __new__ __hash__ __getattribute__ __reduce__ __reduce_ex__""".split()  # noqa: SIM905
)


class Containers:
    """The handlers for sequences, dicts and sets, by the name of the operation."""

    def __init__(self, shadows: Shadows, auditor: Auditor) -> None:
        self._shadows = shadows
        self._code = shadows.code
        self._auditor = auditor
        self._read_whole = auditor.read_whole  # where that is dearer than the operation; it may refuse
        self.keys = Keys(shadows)
        self._handlers: dict[str | None, dict[str, Handler]] = {
            "sequence": {
                **dict.fromkeys(("append", "extend", "__iadd__"), self._extended),
                **dict.fromkeys(("appendleft", "extendleft"), self._extended_left),
                **dict.fromkeys(("__setitem__", "__delitem__"), self._replaced),
                **dict.fromkeys(("insort", "insort_right", "insort_left"), self._sorted_in),
                **dict.fromkeys(("heappop", "heapreplace", "heappushpop"), self._sifted),
                "insert": self._inserted,
                "pop": self._popped,
                "popleft": self._popped_left,
                "remove": self._removed,
                "heappush": self._pushed,
                "rotate": self._rotated,
            },
            "mapping": {
                **dict.fromkeys(("__setitem__", "__delitem__", "pop", "setdefault"), self._entry),
                **dict.fromkeys(("update", "__ior__"), self._updated),
                "popitem": self._popped_item,
                "move_to_end": self._moved,
                "__missing__": self._defaulted,
            },
            "set": {
                **dict.fromkeys(("add", "remove", "discard", "pop"), self._member),
                **dict.fromkeys(("update", "difference_update", "symmetric_difference_update"), self._members),
                **dict.fromkeys(("__ior__", "__isub__", "__ixor__"), self._members),
            },
        }

    def before(self, name: str, shadow: Shadow, container: Any) -> None:
        """Takes in any earlier write that was missed, and that `after` would take for this operation's."""
        if self._growth(shadow, container) or name not in self._handlers.get(shadow.shape.container, ()):
            self._auditor.catch_up(container, shadow)

    def after(self, name: str, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> None:
        """`result` is ABSENT if the operation has raised an exception."""
        handler = self._handlers.get(shadow.shape.container, {}).get(name)
        if handler is None:  # such as `sort`, which costs as much as reading it all
            self._shadows.refresh(container, shadow, VETTED)
        elif result is ABSENT and shadow.shape.size(container) == len(shadow.items) and not name.startswith("heap"):
            return
        else:
            try:
                is_done = result is not ABSENT and handler(shadow, container, arguments, result)
            except _RACES:
                is_done = False
            if not is_done:
                self._read_whole(container, shadow)

    def _growth(self, shadow: Shadow, container: Any) -> int:
        return shadow.shape.size(container) - len(shadow.items)

    def _codes(self, shadow: Shadow, container: Any, start: int, end: int) -> list[Any]:
        """The codes of some elements that have come from anywhere."""
        get = shadow.shape.base.__getitem__
        return self._shadows.vetted_codes([get(container, position) for position in range(start, end)])

    # Sequences

    def _extended(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        old, new = len(shadow.items), shadow.shape.size(container)
        if shadow.shape.base is deque and new == deque.maxlen.__get__(container):
            return self._overflowed(shadow, container, arguments, at_end=True)
        if new >= old:
            self._shadows.splice(shadow, old, 0, self._codes(shadow, container, old, new))
        return new >= old

    def _extended_left(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        growth = self._growth(shadow, container)
        if shadow.shape.size(container) == deque.maxlen.__get__(container):
            return self._overflowed(shadow, container, arguments, at_end=False)
        self._shadows.splice(shadow, 0, 0, self._codes(shadow, container, 0, growth))
        return growth >= 0

    def _overflowed(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], at_end: bool) -> bool:
        """A full deque has taken one element, and may have dropped another."""
        size = shadow.shape.size(container)
        if not (arguments and size) or deque.__getitem__(container, -1 if at_end else 0) is not arguments[0]:
            return False
        if len(shadow.items) == size:
            self._shadows.splice(shadow, 0 if at_end else size - 1, 1, [])
        self._shadows.splice(shadow, len(shadow.items) if at_end else 0, 0, [self._code(arguments[0])])
        return len(shadow.items) == size

    def _inserted(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        if type(arguments[0]) is not int or self._growth(shadow, container) != 1:
            return False
        position = slice(arguments[0], None).indices(len(shadow.items))[0]
        self._shadows.splice(shadow, position, 0, [self._code(arguments[1])])
        return True

    def _popped(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        position = arguments[0] if arguments else -1
        if type(position) is not int or self._growth(shadow, container) != -1:
            return False
        self._shadows.splice(shadow, position % len(shadow.items), 1, [])
        return True

    def _popped_left(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        return self._popped(shadow, container, (0,), result)

    def _removed(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        found = map(self._shadows.peek, shadow.shape.base.__iter__(container))
        differences = (position for position, pair in enumerate(zip(found, shadow.items)) if pair[0] != pair[1])
        return self._popped(shadow, container, (next(differences, -1),), result)

    def _rotated(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        steps, size = arguments[0] if arguments else 1, len(shadow.items)
        if type(steps) is not int or abs(steps) > size or self._growth(shadow, container):
            return False
        start = size - steps if steps > 0 else 0
        moved = [shadow.items[position] for position in range(start, start + abs(steps))]
        self._shadows.splice(shadow, start, len(moved), [])
        self._shadows.splice(shadow, 0 if steps > 0 else len(shadow.items), 0, moved)
        return True

    def _replaced(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        key, size, growth = arguments[0], len(shadow.items), self._growth(shadow, container)
        if type(key) is int and -size <= key < size and growth in (0, -1):
            start, end = key % size, key % size + 1
        elif type(key) is slice and key.step is None and {type(key.start), type(key.stop)} <= {int, type(None)}:
            start, end, _ = key.indices(size)
            end = max(start, end)
        else:
            return False
        self._shadows.splice(shadow, start, end - start, self._codes(shadow, container, start, end + growth))
        return end + growth >= start

    def _sorted_in(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        if type(container) is not list or not arguments or self._growth(shadow, container) != 1:
            return False
        new, kind, position = arguments[0], type(arguments[0]), -1
        if (kind is int or kind is str or kind is float) and type(container[0]) is type(container[-1]) is kind:
            try:
                position = bisect.bisect_right(container, new) - 1
            except TypeError:  # it was sorted by a key
                position = -1
        if position < 0 or container[position] is not new:
            position = operator.indexOf(map(id, container), id(new))
        code = self._code(new)
        # The same object may stand in the list elsewhere too, and then this may be the wrong one.
        for near in range(max(0, position - 1), min(position + 1, len(shadow.items))):
            if shadow.items[near] != self._shadows.peek(container[near + (near >= position)]):
                return False
        self._shadows.splice(shadow, position, 0, [code])
        return True

    def _pushed(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """A push moves elements only on the way from the heap's last place to its first."""
        if self._growth(shadow, container) != 1:
            return False
        position = len(shadow.items)
        self._shadows.splice(shadow, position, 0, [self._code(list.__getitem__(container, position))])
        while position and list.__getitem__(container, position) is not arguments[0]:
            position = (position - 1) // 2
            self._shadows.set_element(shadow, position, self._shadows.trusted(list.__getitem__(container, position)))
        return True

    def _sifted(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """A pop moves elements up along one way down from the first place. Of equal children, heapq takes the right."""
        items, growth, position = shadow.items, self._growth(shadow, container), 0
        if growth != (0 if arguments else -1):
            return False
        if growth:
            self._shadows.splice(shadow, len(items) - 1, 1, [])
        elif result is arguments[0] and items and items[0] == self._shadows.peek(list.__getitem__(container, 0)):
            return True
        else:
            self._code(arguments[0])
        # This loop is the hottest of a search for shortest paths, so `trusted` and `set_element` are written out.
        size, bare, log, ref = len(items), self._shadows.bare, self._shadows.log, shadow.ref
        while position < size:
            value = list.__getitem__(container, position)
            known = bare.get(id(value))
            code = known.ref if known is not None and known.shape.exact is type(value) else self._shadows.trusted(value)
            if items[position] != code:
                log.heap.extend((len(log.steps), SPLICE, ref, position, (items[position],), (code,)))
                items[position] = code
            right = 2 * position + 2
            if right < size and items[right] == code:
                position = right
            elif right <= size and items[right - 1] == code:
                position = right - 1
            else:
                break
        return True

    # Dicts and sets

    def _entry(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """The first argument is the key. A result of None with a second argument means that this value was stored."""
        if not arguments:
            return False
        key, growth = arguments[0], self._growth(shadow, container)
        if growth == 1:
            last, value = next(reversed(dict.items(container)))
            return last is key and self._add(shadow, key, value)
        if growth == -1:
            return self._drop(shadow, container, key)
        return growth == 0

    def stored(self, shadow: Shadow, container: Any, key: object, value: object) -> None:
        """After `container[key] = value`. A value of ABSENT is not known, and is looked up."""
        try:
            is_done = self._entry(shadow, container, (key,), None) if self._growth(shadow, container) else None
        except _RACES:
            is_done = False
        if is_done is None:
            code = self.keys.find(shadow, key)
            if value is ABSENT and self.keys.can_look_up(key):
                value = dict.get(container, key, ABSENT)
            if code is MISSING:
                self._read_and_index(shadow, container)
                return
            is_done = value is not ABSENT
            if is_done:
                self._shadows.set_entry(shadow, code, self._code(value))
        if not is_done:
            self._read_whole(container, shadow, is_one_entry=True)

    def _add(self, shadow: Shadow, key: object, value: object) -> bool:
        code = self._code(key)
        if code in shadow.items:
            return False
        self._shadows.set_entry(shadow, code, code if value is key else self._code(value))
        if shadow.index is not None:
            shadow.index[self.keys.signature(key)] = code
        return True

    def _drop(self, shadow: Shadow, container: Any, key: object) -> bool:
        code = self.keys.find(shadow, key)
        if code is MISSING:
            self._read_and_index(shadow, container)
        else:
            self._shadows.set_entry(shadow, code, MISSING)
            if shadow.index:
                shadow.index.pop(self.keys.signature(key), None)
        return True

    def _read_and_index(self, shadow: Shadow, container: Any) -> None:
        if shadow.index is None:
            self._shadows.refresh(container, shadow)
            self.keys.index(shadow, container)
        elif self._read_whole(container, shadow):
            self.keys.index(shadow, container)

    def _defaulted(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        growth = self._growth(shadow, container)
        if growth != 1:
            return not growth
        last = list(next(reversed(dict.items(container))))
        self._shadows.vetted_codes(last)
        return self._add(shadow, *last)

    def _popped_item(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        return self._growth(shadow, container) == -1 and self._drop(shadow, container, result[0])

    def _moved(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """The arguments are the key, and perhaps whether it has gone to the end and not to the start."""
        code = self.keys.find(shadow, arguments[0]) if len(arguments) == 1 or arguments[1] is True else MISSING
        if code is not MISSING:
            self._shadows.move_to_end(shadow, code)
        elif shadow.index is None:
            self._read_and_index(shadow, container)
            return True
        return code is not MISSING

    def _updated(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """The arguments are dicts of what was stored."""
        if not all(type(each) is dict for each in arguments):
            return False
        for key, value in [item for each in arguments for item in each.items()]:
            code = self.keys.find(shadow, key)
            if code is MISSING:
                self._add(shadow, key, value)
            else:
                self._shadows.set_entry(shadow, code, self._code(value))
        return not self._growth(shadow, container)

    def _member(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        member, growth = arguments[0] if arguments else result, self._growth(shadow, container)
        if growth == 1:
            return self._add(shadow, member, member)
        return self._drop(shadow, container, member) if growth == -1 else not growth

    def _members(self, shadow: Shadow, container: Any, arguments: tuple[Any, ...], result: Any) -> bool:
        """The arguments hold all that can have come or gone."""
        if not arguments or not all(
            any(type(each) is kind for kind in (set, frozenset, list, tuple, dict)) for each in arguments
        ):
            return False
        for member in [member for each in arguments for member in each]:
            if not self.keys.can_look_up(member):
                return False
            is_there, was_there = set.__contains__(container, member), self.keys.find(shadow, member) is not MISSING
            if is_there and not was_there:
                self._add(shadow, member, member)
            elif was_there and not is_there:
                self._drop(shadow, container, member)
        if self._growth(shadow, container):
            self._read_and_index(shadow, container)
        return True
