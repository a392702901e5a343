"""Finds a key of a dict or a set among its shadow's, without calling the key's `__hash__` or `__eq__`.

Mostly the key's own code is there. But `grid[x, y]` makes a new tuple each time, which only equals the stored one. Such
keys are found by their *signature*: their content, as a value of ours. A shadow gets an index of signatures when it
first needs one.
"""

from __future__ import annotations

from typing import Any

from ..log_format import MISSING, Code
from .changes import Shadow
from .classes import GENERATED, NATIVE
from .shadows import Shadows

_DEPTH = 4
_HARMLESS = (NATIVE, GENERATED, "enum", "uuid", "fractions")


class Keys:
    """Looks keys up in shadows."""

    def __init__(self, shadows: Shadows) -> None:
        self._shadows = shadows
        self._classes = shadows.classes

    def find(self, shadow: Shadow, key: object) -> Code:
        """The code under which the shadow has this key, or MISSING if that is not known."""
        code = self._shadows.peek(key)
        if code not in shadow.items or code == ():
            code = MISSING if shadow.index is None else shadow.index.get(self.signature(key), MISSING)
        return code if code in shadow.items else MISSING

    def index(self, shadow: Shadow, container: object) -> None:
        """Builds the index of a container whose shadow is right."""
        keys = list(shadow.shape.base.__iter__(container))
        shadow.index = {self.signature(key): self._shadows.peek(key) for key in keys}

    def signature(self, key: Any, depth: int = _DEPTH) -> Any:
        kind = type(key)
        if kind is int or kind is str or kind is float or kind is bool or key is None:
            return key
        if kind is tuple and depth:
            return tuple([self.signature(item, depth - 1) for item in key])
        shape = self._classes.shape(kind)
        if shape.literal:
            return shape.literal(key)
        reader = self._classes.kind(shape)
        if shape.has_value:
            return reader.read(key)[1][-1]
        if not depth or reader.lookup("__eq__", None) is object.__eq__:
            return MISSING, id(key)
        parts = [self.signature(item, depth - 1) for item in reader.read(key)[1]]
        return (MISSING, shape.number, frozenset(parts) if shape.container == "set" else tuple(parts))

    def can_look_up(self, key: Any, depth: int = _DEPTH) -> bool:
        """Whether hashing and comparing the key once more runs nothing that the program could notice."""
        kind = type(key)
        if kind is int or kind is str or kind is float or kind is bool or key is None:
            return True
        if kind is tuple:
            return bool(depth) and all(self.can_look_up(item, depth - 1) for item in key)
        shape = self._classes.shape(kind)
        authors = self._classes.author(shape, "__hash__"), self._classes.author(shape, "__eq__")
        if not depth or authors[0] not in _HARMLESS or authors[1] not in _HARMLESS:
            return False
        reader = self._classes.kind(shape)
        if reader.lookup("__hash__", None) is None:
            return False
        is_by_content = GENERATED in authors or shape.container
        return not is_by_content or all(self.can_look_up(item, depth - 1) for item in reader.read(key)[1])
