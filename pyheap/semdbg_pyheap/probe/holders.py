"""What an object keeps alive other than through its attributes and elements.

For most types the garbage collector knows that best, so `referents` serves all that have no reader here. The readers
are for the types whose references have names, or lead into code. Each gives pairs of a label and an object.
"""

from __future__ import annotations

import builtins
import contextvars
import functools
import gc
import sys
import types
from collections.abc import Iterable
from typing import Any, Callable

from .libraries import is_library, is_probe
from .variables import variables_of

Held = list[tuple[Any, Any]]  # an object without a name is its own label
Reader = Callable[[Any], Held]
CACHED = type(functools.lru_cache(len))
_WRAPPERS: tuple[type, ...] = (property, staticmethod, classmethod)
# None of these can lead to the program's data. Classes and modules can, but they are roots if they are the user's.
_LEAVES = frozenset(map(id, (type(None), bool, int, float, complex, str, bytes, object, types.CodeType)))
_DEPTH = 4  # of decorators around a function


def module_of(cls: type) -> str:
    namespace = type.__dict__["__dict__"].__get__(cls)
    if namespace is None:  # a type written in C may be set up only at its first lookup, as asyncio's are in 3.9
        namespace = type.__getattribute__(cls, "__dict__")
    module = namespace.get("__module__")
    return module if type(module) is str else "builtins"


def is_data(value: Any) -> bool:
    """Whether the value is an object of the program, or a function that may hold one."""
    kind = type(value)
    if id(kind) in _LEAVES or issubclass(kind, (type, types.ModuleType)):
        return False
    if kind is types.FunctionType:
        has_more = value.__closure__ or value.__defaults__ or value.__kwdefaults__ or value.__dict__
        return bool(has_more) and not is_probe(dict.get(value.__globals__, "__package__"))
    if kind is types.BuiltinFunctionType or kind is types.MethodType:
        return is_data(value.__self__)
    if kind is tuple or kind is frozenset:
        return any(id(type(item)) not in _LEAVES for item in value)
    return not is_probe(module_of(kind))


def _named(pairs: Iterable[tuple[Any, Any]]) -> Held:
    return [(name, value) for name, value in pairs if type(name) is str and is_data(value)]


def unnamed(values: Iterable[Any]) -> Held:
    return [(value, value) for value in {id(value): value for value in values}.values() if is_data(value)]


def referents(value: Any) -> Held:
    # C code may keep a tuple with empty places, as `zip_longest` does. Only the collector can read that safely.
    found = (gc.get_referents(each) if type(each) is tuple else [each] for each in gc.get_referents(value))
    return unnamed(each for parts in found for each in parts if not _is_module_namespace(each))


def _is_module_namespace(value: Any) -> bool:
    return type(value) is dict and (value is vars(builtins) or dict.get(value, "__builtins__") is not None)


def _of_function(function: Any) -> Held:
    """Its closure, its defaults and its attributes. Its globals are a module's."""
    code, defaults = function.__code__, function.__defaults__ or ()
    cells = map(gc.get_referents, function.__closure__ or ())  # an empty one has none
    found = {name: content[0] for name, content in zip(code.co_freevars, cells) if content}
    found.update(
        zip(reversed(code.co_varnames[: code.co_argcount]), tuple.__getitem__(defaults, slice(None, None, -1)))
    )
    return _named([*found.items(), *dict.items(function.__kwdefaults__ or {}), *dict.items(function.__dict__)])


def _of_method(method: Any) -> Held:
    function = method.__func__ if type(method) is types.MethodType else None
    return _named([("__self__", method.__self__), ("__func__", function)])


def _of_cache(wrapper: Any) -> Held:
    return unnamed(each for each in gc.get_referents(wrapper) if each is not vars(wrapper))


def _of_frame(frame: Any) -> Held:
    """The variables of a frame of the user's that has ended, as in a traceback. The collector tracks no other."""
    if not gc.is_tracked(frame):
        return []
    variables = [] if is_library(frame.f_code.co_filename) or not frame.f_code.co_flags & 1 else variables_of(frame)
    caller = frame.f_back
    return _named([*variables, ("f_back", caller if caller and gc.is_tracked(caller) else None)])


def of_suspended(owner: Any, frame: Any) -> Held:
    """What a generator or a coroutine holds: its variables, what it awaits, and the iterators of its loops."""
    if frame is None:
        return []
    found = [each for each in gc.get_referents(owner) if each is not frame]
    found += gc.get_referents(frame)  # up to Python 3.10, they are the frame's
    own = {id(frame.f_globals), id(frame.f_builtins), id(frame.f_locals)}
    variables_of(frame)  # empties that copy of the variables again
    contents = (gc.get_referents(each) if type(each) is types.CellType else [each] for each in found)
    values = (value for content in contents for value in content if id(value) not in own)
    return unnamed(each for each in values if type(each) is not types.FrameType and not _runs(each, frame))


def _runs(function: Any, frame: Any) -> bool:
    return type(function) is types.FunctionType and function.__code__ is frame.f_code


_READERS: dict[int, Reader] = {
    id(types.FunctionType): _of_function,
    id(types.MethodType): _of_method,
    id(types.BuiltinFunctionType): _of_method,
    id(types.FrameType): _of_frame,
    id(CACHED): _of_cache,
    id(contextvars.ContextVar): lambda variable: _named([("get()", variable.get(None))]) or referents(variable),
    **dict.fromkeys(map(id, (*_WRAPPERS, super)), referents),
}


def reader_for(cls: type) -> Reader | None:
    return _READERS.get(id(cls))


def is_holding_code(value: Any) -> bool:
    """Whether a function or a method, which stands in a module or a class of the user's, has data of its own."""
    if type(value) is types.MethodType or type(value) is types.BuiltinFunctionType:
        return is_data(value.__self__) and not _is_imported(value)
    return _is_users_code(value, _DEPTH) and _leads_to_data(value, _DEPTH)


def _is_imported(method: Any) -> bool:
    """Whether the method is one that a library offers as a function, as `random.choice` is."""
    module = sys.modules.get(module_of(type(method.__self__)))
    functions = vars(module).values() if type(module) is types.ModuleType else ()
    return any(function is method for function in functions) and is_library(vars(module).get("__file__") or "<>")


def _is_users_code(value: Any, depth: int) -> bool:
    kind = type(value)
    if kind is types.FunctionType and not is_library(value.__code__.co_filename):
        return True
    if kind is types.FunctionType or kind is CACHED:
        inner = [dict.get(vars(value), "__wrapped__")]
    else:
        inner = gc.get_referents(value) if any(kind is wrapper for wrapper in _WRAPPERS) else []
    return bool(depth) and any(_is_users_code(each, depth - 1) for each in inner)


def _leads_to_data(value: Any, depth: int) -> bool:
    kind = type(value)
    if kind is not types.FunctionType and not any(kind is wrapper for wrapper in _WRAPPERS):
        return True
    held = _READERS[id(kind)](value) if depth else ()
    return any(label != "pytestmark" and _leads_to_data(each, depth - 1) for label, each in _labels(held))


def _labels(held: Iterable[tuple[Any, Any]]) -> list[tuple[str, Any]]:
    return [(label if type(label) is str else "", value) for label, value in held]
