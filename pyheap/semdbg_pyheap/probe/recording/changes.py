"""The shadows themselves, and the changes to them. Each change is logged as it is made."""

from __future__ import annotations

import weakref
from collections import deque
from typing import Any, Union

from ..log_format import BIRTH, ENTRY, FIELD, MISSING, MODULE_CLASS, SPLICE, Code, splice
from .classes import Shape
from .log import Log

_SLOTS = ("address", "fields", "index", "items", "ref", "shape", "title")


class BareShadow:
    """The shadow of a bare object, or of a module's globals."""

    __slots__ = _SLOTS
    address: int
    ref: float
    shape: Shape
    fields: dict[str, Code]
    items: Any  # a list or a deque of codes, a dict from codes to codes, or None
    index: dict[Any, Code] | None  # see `keys.py`
    title: str | None


class WeakShadow(weakref.ref):  # type: ignore[type-arg]
    """The shadow of any other object, which is also the weak reference to it."""

    __slots__ = _SLOTS
    address: int
    ref: float
    shape: Shape
    fields: dict[str, Code]
    items: Any
    index: dict[Any, Code] | None
    title: str | None


Shadow = Union[BareShadow, WeakShadow]


class Changes:
    """Changes shadows and logs how. `Shadows` works out from the real objects what has to change."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.newest = 0.5  # the reference that was given out last
        self.computed: dict[float, dict[str, Code]] = {}  # for some objects, the fields that getters have given

    def new_module(self, name: str, file: str) -> BareShadow:
        return self.new_scope(MODULE_CLASS, name, file)

    def new_scope(self, cls: int, name: str, item: Code) -> BareShadow:
        """A shadow for the variables of a module or of a class's body."""
        shadow = BareShadow()
        shadow.ref = self.newest = self.newest + 1
        shadow.fields, shadow.items, shadow.title = {}, None, name
        self.log.heap.extend((len(self.log.steps), BIRTH, shadow.ref, cls, name, ({}, [item])))
        return shadow

    def set_field(self, shadow: Shadow, name: str, code: Code) -> None:
        self._put(FIELD, shadow.ref, shadow.fields, name, code)

    def set_fields(self, shadow: Shadow, fields: dict[str, Code]) -> None:
        self._put_all(FIELD, shadow.ref, shadow.fields, fields)

    def set_entry(self, shadow: Shadow, key: Code, code: Code) -> None:
        self._put(ENTRY, shadow.ref, shadow.items, key, code)

    def move_to_end(self, shadow: Shadow, key: Code) -> None:
        code = shadow.items[key]
        self.set_entry(shadow, key, MISSING)
        self.set_entry(shadow, key, code)

    def _reorder(self, shadow: Shadow, keys: list[Code]) -> None:
        """Gives a dict this order. As many of the first keys stay as are in order already, and the others follow."""
        remaining, kept = iter(list(shadow.items)), 0
        while kept < len(keys) and keys[kept] in remaining:
            kept += 1
        for key in keys[kept:]:
            self.move_to_end(shadow, key)

    def splice(self, shadow: Shadow, position: int, count: int, new: list[Code]) -> None:
        items = shadow.items
        old = (
            [items[index] for index in range(position, position + count)]
            if type(items) is deque
            else items[position : position + count]
        )
        if old != new:
            self.log.heap.extend((len(self.log.steps), SPLICE, shadow.ref, position, old, new))
            splice(items, position, count, new)

    def set_element(self, shadow: Shadow, position: int, code: Code) -> None:
        old = shadow.items[position]
        if old != code:
            self.log.heap.extend((len(self.log.steps), SPLICE, shadow.ref, position, (old,), (code,)))
            shadow.items[position] = code

    def _put(self, operation: int, ref: float, table: dict[Any, Code], key: Any, code: Code) -> None:
        old = table.get(key, MISSING)
        if old != code:
            self.log.heap.extend((len(self.log.steps), operation, ref, key, old, code))
            if code is MISSING:
                del table[key]
            else:
                table[key] = code

    def _put_all(self, operation: int, ref: float, table: dict[Any, Code], new: dict[Any, Code]) -> None:
        if table != new:
            for key in [key for key in table if key not in new]:
                self._put(operation, ref, table, key, MISSING)
            for key, code in new.items():
                self._put(operation, ref, table, key, code)

    def _with_computed(self, shadow: Shadow, stored: dict[str, Code]) -> dict[str, Code]:
        return {**self.computed.get(shadow.ref, {}), **stored}

    def _update(self, shadow: Shadow, fields: dict[str, Code], items: Any) -> None:
        if self.computed:
            fields = self._with_computed(shadow, fields)
        if fields != shadow.fields:
            self.set_fields(shadow, fields)
        if type(items) is dict:
            if items != shadow.items:
                self._put_all(ENTRY, shadow.ref, shadow.items, items)
                shadow.index = None
            if shadow.shape.container == "mapping" and list(items) != list(shadow.items):
                self._reorder(shadow, list(items))
        elif items is not None:
            old = shadow.items if type(shadow.items) is list else list(shadow.items)
            if old != items:
                start, end, shorter = 0, 0, min(len(old), len(items))
                while start < shorter and old[start] == items[start]:
                    start += 1
                while end < shorter - start and old[-1 - end] == items[-1 - end]:
                    end += 1
                self.splice(shadow, start, len(old) - start - end, items[start : len(items) - end])
