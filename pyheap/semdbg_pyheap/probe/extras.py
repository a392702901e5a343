"""Readers for the libraries whose objects keep what users think of as attributes somewhere else.

Each gives the fields to add and the objects that are held besides. The libraries are looked for in `sys.modules`.
"""

from __future__ import annotations

import _thread
import gc
import sys
from typing import Any, Callable

from .fields import SIZE
from .holders import Held, is_data, unnamed
from .literals import library_class

Extras = Callable[[Any], tuple[dict[str, Any], Held]]
_MOST_COLUMNS = 20


def _of_array(array: Any) -> tuple[dict[str, Any], Held]:
    base = sys.modules["numpy"].ndarray
    shape, dtype = base.shape.__get__(array), base.dtype.__get__(array)
    fields = {"shape": str(shape), "dtype": str(dtype), **({SIZE: shape[0]} if shape else {})}
    return fields, unnamed(base.flat.__get__(array)) if dtype.kind == "O" else []


def _of_table(table: Any) -> tuple[dict[str, Any], Held]:
    """Of a DataFrame or a Series. Its manager is asked, which is pandas' own even where the table's class is not."""
    try:
        manager = object.__getattribute__(table, "_mgr")
        shape = tuple(len(axis) for axis in reversed(manager.axes))
        dtypes = dict.fromkeys(str(block.dtype) for block in manager.blocks)
    except (AttributeError, TypeError):  # it is still being made
        return {}, []
    return {"shape": str(shape), "dtype": ", ".join(list(dtypes)[:_MOST_COLUMNS]), SIZE: shape[0]}, []


def _of_model(model: Any) -> tuple[dict[str, Any], Held]:
    """Pydantic keeps extra and private fields in dicts of their own."""
    slots, fields = vars(library_class("pydantic.main", "BaseModel")), dict[str, Any]()
    for name in ("__pydantic_extra__", "__pydantic_private__"):
        try:
            found = slots[name].__get__(model)
        except (AttributeError, KeyError):  # it is still being made, or is of pydantic 1
            continue
        if type(found) is dict:
            fields.update(item for item in list(found.items()) if type(item[0]) is str)
    return fields, []


def _of_local(local: Any) -> tuple[dict[str, Any], Held]:
    """A thread-local has a dict for each thread. An attribute shows its first thread's value, and holds the others."""
    tables = (each for each in gc.get_referents(local) if type(each) is dict)
    by_thread = [own for table in tables for key, own in list(table.items()) if type(key) is not str]
    fields: dict[str, Any] = {}
    others = []
    for own in by_thread:
        for name, value in list(own.items()) if type(own) is dict else ():
            if type(name) is str and fields.setdefault(name, value) is not value and is_data(value):
                others.append(value)
    return fields, unnamed(others)


_EXTRAS: dict[tuple[str, str], Extras] = {
    ("numpy", "ndarray"): _of_array,
    ("pandas", "DataFrame"): _of_table,
    ("pandas", "Series"): _of_table,
    ("pydantic.main", "BaseModel"): _of_model,
}


def extras_for(ancestry: tuple[type, ...]) -> Extras | None:
    known = {id(library_class(*key)): extras for key, extras in _EXTRAS.items()}
    known[id(_thread._local)] = _of_local
    return next((known[id(cls)] for cls in ancestry if id(cls) in known), None)


def is_array(extras: Extras | None) -> bool:
    return extras is _of_array or extras is _of_table
