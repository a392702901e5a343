"""The shadows of class bodies: the class attributes of the user's classes, and of those that are recorded."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable
from types import ModuleType
from typing import Any

from ..class_facts import body_of, inner_classes
from ..fields import DEFAULT, VARIABLE
from ..kinds import of_class
from ..log_format import BODIES, BODY_CLASS, MISSING
from .changes import BareShadow
from .classes import Shape
from .shadows import Shadows


class Bodies:
    """Follows class bodies. One gets a shadow when it first has data, and is then a root while its class is in use."""

    def __init__(self, shadows: Shadows) -> None:
        self.size = 0  # the attributes that the last `read_lasting` has looked at
        self.spared: Collection[int] = ()  # the addresses of classes that need not be read again for now
        self._shadows, self._classes = shadows, shadows.classes
        self._known: dict[Shape, BareShadow | None] = {}
        self._methods: dict[Shape, dict[str, int]] = {}  # see `body_of`
        self._root: BareShadow | None = None

    def note(self, cls: type) -> None:
        """Follows a class from now on, with its bases and its inner classes, as far as they are the program's own."""
        pending = [cls]
        for each in pending:
            shape = self._classes.shape(each)
            if shape not in self._known and self._classes.is_own(shape):
                self._read(shape)
                pending += [*of_class(each, "__mro__")[1:], *inner_classes(each)]

    def written(self, cls: type, name: str) -> None:
        """After the program has set or deleted an attribute of any class."""
        shape = self._classes.shape(cls)
        if shape not in self._known:
            self._read(shape)
            return
        body = body_of(cls, shape.is_enum, {})
        for field in (VARIABLE + name, DEFAULT + name):
            if field in body:
                self._shadows.set_field(self._shadow(shape), field, self._shadows.code(body[field]))
            elif shadow := self._known[shape]:
                self._shadows.set_field(shadow, field, MISSING)

    def read_lasting(self, is_stop: bool) -> list[Any]:
        """Reads again the classes that modules have, and gives their values.

        Only at a stop does it look whether a method has come to hold data, or a class has gained a descriptor, since
        that takes most of the time.
        """
        self.size = 0
        if is_stop:
            self._methods.clear()
            for shape in [shape for shape in self._known if shape.type_id not in self.spared]:
                self._classes.review(shape)
        for shape in [shape for shape in self._known if not shape.type_id]:
            self._drop(shape)
        return [value for shape in list(self._known) if not _is_local(shape) for value in self._read(shape)]

    def read_local(self, objects: Iterable[Any], done: set[Shape]) -> list[Any]:
        """Like `read_lasting`, for the classes that functions have made, if they are among the objects or theirs."""
        if not any(_is_local(shape) and shape not in done for shape in self._known):
            return []
        used = {id(cls): cls for each in objects for cls in (each if issubclass(type(each), type) else type(each),)}
        ancestors = {id(ancestor) for cls in used.values() for ancestor in of_class(cls, "__mro__")}
        fresh = [shape for shape in self._known if _is_local(shape) and shape.type_id in ancestors]
        values = [value for shape in fresh if shape not in done for value in self._read(shape)]
        done.update(fresh)
        return values

    def drop_unused(self, used: set[Shape]) -> None:
        """A class refers to itself, so it dies late. Until then it must not keep what it holds in the state."""
        for shape, shadow in self._known.items():
            if shadow and _is_local(shape) and shape not in used:
                self._shadows.set_fields(shadow, {})

    def _read(self, shape: Shape) -> list[Any]:
        if shape.type_id in self.spared and shape in self._known:
            return []
        self._known.setdefault(shape, None)
        cls = shape.guard()
        body = {} if cls is None else body_of(cls, shape.is_enum, self._methods.setdefault(shape, {}))
        self.size += 0 if cls is None else len(of_class(cls, "__dict__"))
        if body or self._known[shape]:
            shadow = self._shadow(shape)
            self._shadows.set_fields(shadow, {name: self._shadows.code(value) for name, value in body.items()})
        return list(body.values())

    def _shadow(self, shape: Shape) -> BareShadow:
        shadows, shadow = self._shadows, self._known.get(shape)
        if shadow is None:
            if not shape.is_announced:
                self._classes.announce(shape)
            self._root = self._root or shadows.new_module(BODIES, "")
            shadow = self._known[shape] = shadows.new_scope(BODY_CLASS, self._classes.kind(shape).name, shape.number)
            shadows.set_field(self._root, str(shape.number), shadow.ref)
        return shadow

    def _drop(self, shape: Shape) -> None:
        if self._known.pop(shape) and self._root:
            self._shadows.set_field(self._root, str(shape.number), MISSING)


def _is_local(shape: Shape) -> bool:
    """Whether a function has made the class, and its module has not kept it."""
    if not shape.is_local:
        return False
    module = sys.modules.get(shape.module)
    return not any(id(each) == shape.type_id for each in (vars(module).values() if type(module) is ModuleType else ()))
