"""Tells the variables that must not outlive their function, since the program may count on what their end does."""

from __future__ import annotations

import gc
import io
import sys
import types

from .libraries import is_library

_FILES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom, io.FileIO)
_DEPTH, _BREADTH = 3, 50


def holds_a_resource(value: object) -> bool:
    """An open file, a generator or a temporary folder, or a library's object or container close above one."""
    folder = getattr(sys.modules.get("tempfile"), "TemporaryDirectory", None)
    near = [value]
    for _ in range(_DEPTH):
        for item in near:
            kind = type(item)
            if kind is types.GeneratorType or kind is folder:
                return True
            if any(kind is file for file in _FILES) and not item.closed:  # type: ignore[attr-defined]
                return True
        near = gc.get_referents(*filter(_is_only_a_wrapper, near))[:_BREADTH]
    return False


def _is_only_a_wrapper(item: object) -> bool:
    kind = type(item)
    if any(issubclass(kind, code) for code in (type, types.ModuleType, types.FunctionType)):
        return False
    module = type.__dict__["__dict__"].__get__(kind).get("__module__")
    file = getattr(sys.modules.get(module), "__file__", None) if type(module) is str else None
    return file is None or is_library(file)
