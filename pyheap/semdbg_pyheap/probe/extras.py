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
    if not dtype.hasobject:
        return fields, []
    whole = base.base.__get__(array)  # a slice keeps all of its array alive
    return fields, unnamed(_objects_in(base.view(array, base))) + ([("base", whole)] if is_data(whole) else [])


def _objects_in(array: Any) -> list[Any]:
    """The elements of a plain array that are Python objects, also in the fields of its records."""
    if array.dtype.names:
        return [each for name in array.dtype.names for each in _objects_in(array[name])]
    return list(array.flat) if array.dtype.kind == "O" else []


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
    """A thread-local has a dict for each thread. An attribute shows the value of the first thread that has it.

    If several threads have used it, it also holds all those dicts.
    """
    tables = (each for each in gc.get_referents(local) if type(each) is dict)
    by_thread = [own for table in tables for key, own in list(table.items()) if type(key) is not str]
    by_thread = [own for own in by_thread if type(own) is dict and own]
    fields: dict[str, Any] = {}
    for own in by_thread:
        fields.update(item for item in list(own.items()) if type(item[0]) is str and item[0] not in fields)
    return fields, unnamed(by_thread) if len(by_thread) > 1 else []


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
