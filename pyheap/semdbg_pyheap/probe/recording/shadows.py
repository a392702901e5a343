"""The shadows: for each object that recorded code has stored, its serial number and its content as codes.

Shadows are found by address, and hold no object, so that nothing lives longer. An object that can be held weakly tells
us of its death. A *bare* one cannot (a list, a dict, a tuple, an instance with `__slots__`), and a new object may take
its address unnoticed. So a bare object is *vetted* wherever it may be new. If nothing else refers to it and it differs
from its shadow, it is another object. If something else does, the shadow is corrected, which is right in either case.
"""

from __future__ import annotations

import operator
import sys
from collections import deque
from sys import getrefcount
from types import FrameType
from typing import Any, Callable

from ..fields import VARIABLE
from ..kinds import are_strings
from ..log_format import BIRTH, CUT, ENTRY, RECLASS, Code
from .changes import BareShadow, Changes, Shadow, WeakShadow
from .classes import Classes, Shape
from .log import LONG, Log

_NO_FIELDS: dict[str, Code] = {}
_TRUE, _FALSE = ("true", "boolean"), ("false", "boolean")
SMALL = 32  # elements; a larger container that is shared is compared by its size alone
_SOLE = 3  # references to an object that only its holder has: that one, ours in a list, and the argument
_DEPTH = 6  # of the objects that are compared below one that may be new
# How far to trust that a bare object with a shadow is the one of that shadow.
TRUSTED, VETTED, FRESH = range(3)  # FRESH: it is new unless it is shared


class _Work:
    """The objects that are being read into their shadows, each with that shadow and whether it is new."""

    __slots__ = ("addresses", "classes", "objects")

    def __init__(self) -> None:
        self.objects: list[tuple[Any, Shadow, bool]] = []
        self.addresses: set[int] = set()
        self.classes: tuple[type, ...] = ()  # that have been met for the first time


class Shadows(Changes):
    """Gives values their codes, and logs each change to a shadow."""

    def __init__(self, log: Log, classes: Classes, most: int) -> None:
        super().__init__(log)
        self.weak: dict[int, WeakShadow] = {}
        self.refs: dict[int, float] = {}  # of those, so that the commonest hooks need not touch the shadow
        self.bare: dict[int, BareShadow] = {}
        self.dead: list[Shadow] = []
        self.suspended: dict[int, WeakShadow] = {}  # generators and coroutines, by the address of their frame
        self.changing: list[int] = []  # the addresses of containers in the middle of an operation
        self.moved = 0  # the address of the object that was last returned or popped, and so is not new
        self.is_cut = False
        self.classes = classes
        self.most = most
        self.on_class: Callable[[type], None]  # hears of each class that comes into the state, or whose instance does
        self._on_death = self.forget

    def find(self, value: object) -> Shadow | None:
        shadow: Shadow | None = self.weak.get(id(value))
        if shadow is None:
            shadow = self.bare.get(id(value))
            if shadow is not None and shadow.shape.type_id != id(type(value)):
                return None
        return shadow

    def code(self, value: Any) -> Code:
        """The value's code. An object that has no shadow gets one, with all that it leads to."""
        kind = type(value)
        if kind is list or kind is dict:
            known = self.bare.get(id(value))
            if known is not None and known.shape.exact is kind and len(known.items) == len(value):
                return known.ref
        elif kind is str:
            if len(value) > LONG:
                self.log.count_long(value)
            return value
        if kind is int or value is None:
            return value
        if kind is float and value and value == value:  # zero has two signs, and NaN equals nothing
            return (value,)
        if kind is bool:
            return _TRUE if value else _FALSE
        shadow: Shadow | None = self.bare.get(id(value))
        if shadow is not None and shadow.shape.type_id == id(kind):
            items, shape = shadow.items, shadow.shape
            if items is None and not shape.has_value:
                return shadow.ref
            if items is not None and shape.base is not tuple and shape.size(value) == len(items):
                return shadow.ref
            if kind is tuple and len(value) <= SMALL and self.unchanged(value, shadow) is not None:
                return shadow.ref
            return self.vet(value, shadow, is_sole=False)
        shadow = self.weak.get(id(value))
        if shadow is not None:
            return shadow.ref
        shape = self.classes.shapes.get(id(kind)) or self.classes.shape(kind)
        return shape.literal(value) if shape.literal else self.describe(value, shape, VETTED)

    def peek(self, value: Any) -> Code:
        """Like `code`, but it logs nothing, and gives CUT for an object without a shadow."""
        kind = type(value)
        if kind is int or kind is str or value is None:
            return value
        if kind is float or kind is bool:
            return self.code(value)
        shadow = self.find(value)
        if shadow is not None:
            return shadow.ref
        return self.code(value) if self.classes.shape(kind).literal else CUT

    def trusted(self, value: Any) -> Code:
        """The code of a value that is known to have been in the state all along."""
        shadow = self.bare.get(id(value))
        return shadow.ref if shadow is not None and shadow.shape.type_id == id(type(value)) else self.code(value)

    def vetted_codes(self, values: list[Any]) -> list[Code]:
        """The codes of values that some container holds, and that may be new."""
        work = _Work()
        codes = self._codes(values, VETTED, work)
        if work.objects:
            self._absorb(work, VETTED)
        return codes

    def describe_display(self, value: Any) -> Code:
        """Gives a shadow to the container that an expression has just made, from values already vetted."""
        kind, address = type(value), id(value)
        shape = self.classes.shapes.get(id(kind)) or self.classes.shape(kind)
        if not shape.is_announced or len(value) > SMALL or kind is set or (kind is dict and not are_strings(value)):
            return self._describe(value, shape, TRUSTED)
        if (former := self.bare.pop(address, None)) is not None:
            self.dead.append(former)
        items: Any
        if kind is dict:
            items = (
                {key: each if type(each) is int else self.code(each) for key, each in value.items()} if value else {}
            )
        else:
            items = [each if type(each) is int else self.code(each) for each in value]
        shadow = self.bare[address] = BareShadow()
        shadow.ref = self.newest = self.newest + 1
        shadow.address, shadow.shape, shadow.fields, shadow.items = address, shape, {}, items
        shadow.index = shadow.title = None
        self.log.heap.extend((len(self.log.steps), BIRTH, shadow.ref, shape.number, None, (_NO_FIELDS, items.copy())))
        return shadow.ref

    def describe(self, value: object, shape: Shape, trust: int) -> Code:
        """Gives the object a new shadow. `trust` is for the bare objects that it holds."""
        if shape.exact is dict and not value:
            return self.describe_display(value)
        return self._describe(value, shape, trust)

    def _describe(self, value: object, shape: Shape, trust: int) -> Code:
        work = _Work()
        code = self._register(value, shape, work)
        self._absorb(work, trust)
        return code

    def vet(self, value: object, shadow: Shadow, is_sole: bool) -> Code:
        """The code of a bare object that may be another than the one of its shadow."""
        if self._matches(value, shadow, is_sole, _DEPTH) or id(value) in self.changing:
            return shadow.ref
        if is_sole or shadow.shape.base is tuple:
            return self.describe(value, shadow.shape, VETTED)
        start = len(self.log.heap)
        work = _Work()
        work.addresses.add(id(value))
        work.objects.append((value, shadow, False))
        self._absorb(work, VETTED)
        self.log.mark_unrecorded(start, is_placed=False)
        return shadow.ref

    def refresh(self, value: object, shadow: Shadow, trust: int = TRUSTED) -> list[Any]:
        """Reads the object again, and logs how it differs from its shadow. Gives the values that it holds."""
        if shadow.shape.type_id != id(type(value)):
            self._reclass(shadow, self.classes.shape(type(value)))
        names, values = self._read(value, shadow.shape)
        work = _Work()
        if trust == VETTED:  # but what it held before needs no vetting
            items = shadow.items or ()
            before = {*shadow.fields.values(), *items, *(items.values() if type(items) is dict else ())}
            work.addresses = {
                id(each)
                for each in values
                if (known := self.bare.get(id(each))) and known.ref in before and type(each) is not tuple
            }
        self._update(shadow, *self._content(shadow.shape, names, self._codes(values, trust, work)))
        if work.objects:
            self._absorb(work, VETTED)
        return values

    def reread(self, value: Any, shadow: Shadow) -> list[Any]:
        """Like `refresh`, for an object that has most likely not changed. Gives at least the objects that it holds."""
        held = self.unchanged(value, shadow)
        return self.refresh(value, shadow, VETTED) if held is None else held

    def unchanged(self, value: Any, shadow: Shadow) -> list[Any] | None:
        """The objects that it holds, if it is quick to tell that it has its shadow's content. Otherwise None.

        An audit does this for the whole heap, so the commonest kinds are compared without building anything.
        """
        kind, shape = type(value), shadow.shape
        expected: list[Code] | None = None
        if shape.type_id != id(kind):
            return None
        if kind is dict:
            values, expected = [*value.values(), *value], [*shadow.items.values(), *shadow.items]
        elif kind is list or kind is tuple:
            values, expected = list(value), shadow.items
        elif shape.get_dict and not shape.slots and not shape.container:
            attributes = shape.get_dict(value)
            if type(attributes) is dict and all(map(operator.is_, attributes.copy(), shadow.fields)):
                values, expected = list(attributes.values()), list(shadow.fields.values())
        if expected is not None and len(values) == len(expected):
            weak, bare, held = self.weak, self.bare, []
            for item, code in zip(values, expected):
                if item is code:
                    continue
                if type(code) is not float:
                    if self.peek(item) != code:
                        break
                elif (
                    (known := weak.get(id(item)) or bare.get(id(item)))
                    and known.ref == code
                    and known.shape.type_id == id(type(item))
                ):
                    held.append(item)
                else:
                    break
            else:
                return held
        return None

    def forget(self, shadow: Shadow) -> None:
        table: dict[int, Any] = self.weak if type(shadow) is WeakShadow else self.bare
        if table.get(shadow.address) is shadow:
            del table[shadow.address]
            self.refs.pop(shadow.address, None)
            self.dead.append(shadow)

    def set_variables(self, frame: object, variables: Callable[[], list[tuple[str, Any]]]) -> None:
        """Shows these variables on the generator that has this frame, if that has a shadow."""
        shadow = self.suspended.get(id(frame))
        owner = shadow and shadow()
        if shadow and owner is not None and getattr(owner, shadow.shape.frame_name or "") is frame:
            self.set_fields(shadow, {VARIABLE + name: self.code(value) for name, value in variables()})
            self._put_all(ENTRY, shadow.ref, shadow.items, {})  # what else it holds can be read only while it waits

    def _reclass(self, shadow: Shadow, shape: Shape) -> None:
        if not shape.is_announced:
            self.classes.announce(shape)
        self.log.heap.extend((len(self.log.steps), RECLASS, shadow.ref, None, shadow.shape.number, shape.number))
        shadow.shape = shape
        self.on_class(shape.guard())

    def _register(self, value: Any, shape: Shape, work: _Work) -> Code:
        if len(work.objects) >= self.most:
            self.is_cut = True
            return CUT
        if not shape.is_announced:
            self.classes.announce(shape)
        if not shape.has_instances or shape.is_class:
            shape.has_instances = True
            work.classes += (value if shape.is_class else type(value),)
        address = id(value)
        shadow: Shadow
        if shape.is_weak:
            shadow = self.weak[address] = WeakShadow(value, self._on_death)
            former = self.bare.pop(address, None)
        else:
            former = self.bare.get(address)
            shadow = self.bare[address] = BareShadow()
        if former is not None:
            self.dead.append(former)
        shadow.ref = self.newest = self.newest + 1
        if shape.is_weak:
            self.refs[address] = shadow.ref
        shadow.address, shadow.shape, shadow.fields = address, shape, {}
        shadow.items = shadow.index = shadow.title = None
        work.addresses.add(address)
        work.objects.append((value, shadow, True))
        return shadow.ref

    def _absorb(self, work: _Work, trust: int) -> None:
        """Reads the objects into their shadows. The list grows with the new ones that they hold."""
        done = 0
        try:
            for value, shadow, is_new in work.objects:
                self._absorb_one(value, shadow, is_new, trust, work)
                done += 1
                trust = trust or VETTED
        except RecursionError:  # the program is at its limit, and half a description would stay wrong
            limit = sys.getrecursionlimit()
            sys.setrecursionlimit(limit + 50)
            try:
                del work.objects[:done]
                self._absorb(work, trust)
            finally:
                sys.setrecursionlimit(limit)
        classes, work.classes = work.classes, ()
        for cls in classes:
            self.on_class(cls)

    def _absorb_one(self, value: Any, shadow: Shadow, is_new: bool, trust: int, work: _Work) -> None:
        shape = shadow.shape
        names, values = self._read(value, shape)
        fields, items = self._content(shape, names, self._codes(values, trust, work))
        if not is_new:
            self._update(shadow, fields, items)
            return
        if shape.is_code or shape.is_enum or type(value) is FrameType:
            shadow.title = self.classes.kind(shape).title(value)
        elif shape.frame_name and type(shadow) is WeakShadow:
            self.suspended[id(getattr(value, shape.frame_name))] = shadow
        shadow.fields = fields
        shadow.items = deque(items) if shape.base is deque else items
        content = fields.copy(), None if items is None else items.copy()
        self.log.heap.extend((len(self.log.steps), BIRTH, shadow.ref, shape.number, shadow.title, content))

    def _read(self, value: Any, shape: Shape) -> tuple[tuple[str, ...], list[Any]]:
        kind = type(value)
        if kind is list or kind is tuple or kind is set:
            return (), list(value)
        if shape.frame_name and _is_running(value, shape.frame_name):  # its variables are on the stack
            return (), []
        return (shape.kind or self.classes.kind(shape)).read(value)

    def _codes(self, values: list[Any], trust: int, work: _Work) -> list[Code]:
        codes = []
        weak = self.weak
        for position in range(len(values)):  # by position, so that no variable adds to a reference count
            kind = type(values[position])
            if kind is int or kind is str or values[position] is None:
                codes.append(values[position])
            elif (shadow := weak.get(id(values[position]))) is not None:
                codes.append(shadow.ref)
            else:
                is_sole = getrefcount(values[position]) <= _SOLE
                codes.append(self._held(values[position], is_sole, trust, work))
        return codes

    def _held(self, value: Any, is_sole: bool, trust: int, work: _Work) -> Code:
        """The code of a literal or a bare or new object that another object holds."""
        shape = self.classes.shapes.get(id(type(value))) or self.classes.shape(type(value))
        if shape.literal:
            return self.code(value)
        shadow = self.bare.get(id(value))
        if shadow is None or shadow.shape is not shape:
            return self._register(value, shape, work)
        if id(value) in work.addresses or (trust == TRUSTED and shape.base is not tuple):
            return shadow.ref
        if not (is_sole and trust == FRESH) and self._matches(value, shadow, is_sole and trust != TRUSTED, _DEPTH):
            return shadow.ref
        if is_sole or shape.base is tuple:
            return self._register(value, shape, work)
        work.addresses.add(id(value))
        work.objects.append((value, shadow, False))
        return shadow.ref

    def _matches(self, value: object, shadow: Shadow, is_sole: bool, depth: int) -> bool:
        """Whether the object has its shadow's content. If it `is_sole`, so must the bare ones that only it holds."""
        shape, items = shadow.shape, shadow.items
        if items is not None and shape.base:
            if shape.size(value) != len(items):
                return False
            if len(items) > SMALL and not is_sole:
                return True
        names, values = self._read(value, shape)
        fields, found = self._content(shape, names, list(map(self.peek, values)))
        if self.computed:
            fields = self._with_computed(shadow, fields)
        if fields != shadow.fields or found != (list(items) if type(items) is deque else items):
            return False
        for position in range(len(values) if is_sole and depth else 0):
            if id(values[position]) in self.bare and getrefcount(values[position]) <= _SOLE:
                inner = self.find(values[position])
                if inner and not self._matches(values[position], inner, True, depth - 1):
                    return False
        return True

    @staticmethod
    def _content(shape: Shape, names: tuple[str, ...], codes: list[Code]) -> tuple[dict[str, Code], Any]:
        """Splits what `Kind.read` gives into fields and items."""
        fields = dict(zip(names, codes)) if names else {}
        if not shape.container and not shape.is_holder:
            return fields, None
        members = codes[len(names) :] if names else codes
        if shape.container == "sequence":
            return fields, members
        keys = members if shape.container == "set" else members[len(members) // 2 :]
        table = dict(zip(keys, members))
        if len(table) < len(keys):
            table = {}
            for position, (key, member) in enumerate(zip(keys, members)):
                table[(key, position, None) if key in table else key] = member
        return fields, table


def _is_running(value: Any, frame_name: str) -> bool:
    prefix = frame_name.partition("_")[0]
    return bool(getattr(value, f"{prefix}_running")) and (prefix != "ag" or value.ag_await is None)
