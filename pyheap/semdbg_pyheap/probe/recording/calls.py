"""The hooks for calls that may lead out of recorded code, and for values that may be new.

`callee` gets the function. If that is recorded or writes nothing, it gives it back, and the call goes ahead. Otherwise
it gives a stand-in that only takes the arguments, and `then` hands the real call back to the program (`outside.py`).
"""

from __future__ import annotations

import bisect
import heapq
import itertools
import operator
import os
import sys
from collections import deque
from functools import partial, reduce
from sys import getrefcount
from types import (
    BuiltinFunctionType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any, Callable

from ..holders import CACHED
from ..log_format import CALL_BACK, CALL_OUT, SPLICE
from ..variables import variables_of
from .changes import Shadow, WeakShadow
from .classes import ABSENT, GENERATED, NATIVE, RECORDED, is_package
from .containers import READERS
from .frames import Frames
from .hiding import stand_ins
from .outside import After, Outside
from .shadows import FRESH, SMALL, TRUSTED, VETTED
from .stores import Stores

# Modules whose functions change none of their arguments, but for those in `_OPERATIONS` and `_WRITERS`.
_PURE = frozenset(
    """builtins math cmath time sys gc itertools _operator _functools _bisect _heapq _weakref _struct _warnings _codecs
    posix nt zlib binascii unicodedata random re posixpath ntpath genericpath string textwrap typing
    statistics""".split()  # noqa: SIM905
)
_WRITERS = frozenset(("shuffle", "seed", "gauss", "setstate", "exec", "eval"))
_OPERATIONS = {
    **{id(function): f"__{function.__name__}__" for function in (setattr, delattr, operator.setitem, operator.delitem)},
    **{id(getattr(operator, name)): f"__{name}__" for name in ("iadd", "ior", "iand", "isub", "ixor", "imul")},
    **{id(getattr(heapq, name)): name for name in dir(heapq) if "heap" in name and callable(getattr(heapq, name))},
    **{id(function): "insort" for function in (bisect.insort_left, bisect.insort_right)},
}
_APPLIERS = frozenset(map(id, (map, filter, iter, itertools.starmap, reduce)))  # they call their first argument
_LAST_CALLS = frozenset(map(id, (os._exit, os.abort, os.execv, os.execve)))
# Methods that run none of the program's code if their first argument is plain, and change nothing if they fail.
_QUICK = frozenset(("append", "appendleft", "pop", "popleft", "insert", "add", "discard", "setdefault", "update"))
_SET_ITEM = dict.__setitem__
_GIVES_NONE = type(None)


class Calls:
    """Decides what each call needs, and reads its effects afterwards."""

    def __init__(self, frames: Frames, stores: Stores, flush: Callable[[], None]) -> None:
        self._frames, self._stores, self._flush = frames, stores, flush
        self._shadows, self._auditor, self._turns = stores.shadows, stores.auditor, frames.turns
        self._log, self._classes = self._shadows.log, self._shadows.classes
        self._bare, self._paths = self._shadows.bare, frames.program.paths
        self._stand_ins = {id(vars): self._vars, **stand_ins(self._shadows)}
        self._pure: dict[int, Any] = {}  # the built-in functions that have turned out to write nothing
        self._append = self._appender()
        self._shortcuts = {
            **{id(each): MethodType(self._insort, each) for each in (bisect.insort_left, bisect.insort_right)},
            **{id(each): MethodType(self._sift, each) for each in (heapq.heappush, heapq.heappop)},
        }
        self._sole = self._count([])

    # Values

    def _count(self, value: object) -> int:
        """The references that `then` and `made` count for a value that nobody else has."""
        return getrefcount(value)

    def new(self, value: Any) -> Any:
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(self.new, value)
        if value or type(value) is not tuple:
            self._shadows.describe_display(value)
        return value

    def taken(self, value: Any) -> Any:
        """A value from a mapping's `items()` or `values()`. If the mapping still has it, it is not new."""
        if getrefcount(value) <= self._sole + 1 and id(value) in self._bare:
            self._turns.take(self._arrive, value, True)
        return value

    def made(self, value: Any) -> Any:
        if type(value) is not int and id(value) in self._bare:
            is_sole = getrefcount(value) <= self._sole
            self._turns.take(self._vet, value, is_sole, VETTED)
        return value

    def then(self, value: Any) -> Callable[[], Any]:
        if type(value) is Outside:
            return value.start()
        if value is None:
            return _GIVES_NONE
        if type(value) is not int and id(value) in self._bare and id(value) != self._shadows.moved:
            is_sole = getrefcount(value) <= self._sole
            if is_sole or type(value) is tuple:
                self._turns.take(self._vet, value, is_sole, VETTED)
        return [value].pop

    def arrived(self, value: Any) -> Any:
        """A value that a loop, an unpacking or a pattern has bound."""
        shadow = None if type(value) is int else self._bare.get(id(value))
        if shadow is not None and type(value) is not tuple:  # a tuple is vetted whenever it is stored
            is_sole = getrefcount(value) <= self._sole + 1
            if is_sole or (len(shadow.items or ()) <= SMALL and self._shadows.unchanged(value, shadow) is None):
                self._turns.take(self._arrive, value, is_sole)
        return value

    def _arrive(self, value: object, is_sole: bool) -> None:
        shadow = self._shadows.find(value)
        if shadow and shadow.shape.base is not tuple:
            self._shadows.vet(value, shadow, is_sole)

    def initialising(self, value: Any) -> Any:
        """The object of an `__init__`. If it is empty and its shadow is not, that is a dead one's."""
        if id(value) in self._bare and (shadow := self._shadows.find(value)) and (shadow.fields or shadow.items):
            names, values = self._classes.kind(shadow.shape).read(value)
            if not names and not values:
                self._shadows.forget(shadow)
        return value

    def _vet(self, value: object, is_sole: bool, trust: int) -> None:
        """Vets the result of an operation. A container that nobody else has is new."""
        shadow = self._shadows.find(value)
        if shadow is None or type(shadow) is WeakShadow:
            return
        if is_sole and shadow.items is not None and shadow.shape.exact and trust != TRUSTED:
            self._shadows.forget(shadow)
        else:
            self._shadows.vet(value, shadow, is_sole)

    # Functions

    def callee(self, function: Any) -> Any:
        self._shadows.moved = 0  # that object may have died, and this call's result may get its address
        kind = type(function)
        if kind is MethodType:
            inner = function.__func__
            if type(inner) is FunctionType and inner.__code__.co_filename in self._paths:
                return function
        elif kind is FunctionType:
            if function.__code__.co_filename in self._paths:
                return function
        elif kind is BuiltinFunctionType:
            owner = type(function.__self__)
            if owner is ModuleType:
                is_pure = id(function) in self._pure
                if not is_pure and id(function) in self._shortcuts:
                    return self._shortcuts[id(function)]
            elif owner is dict or owner is list or owner is set or owner is deque:
                name = function.__name__
                if name in _QUICK:
                    is_append = owner is list and name == "append"
                    return (
                        MethodType(self._append, function.__self__) if is_append else MethodType(self._mutate, function)
                    )
                is_pure = name in READERS
            else:
                is_pure = owner is str or function.__name__ == "random"
            if is_pure:
                return function if self._frames.depth > self._frames.noted_depth else self._harmless(function)
        elif kind is type and (function is dict or function is list or function is set):
            return function if self._frames.depth > self._frames.noted_depth else self._harmless(function)
        elif function is _SET_ITEM:
            return self._set_item
        return self._classify(function)

    def _harmless(self, function: Any) -> Any:
        if self._frames.depth <= self._frames.noted_depth:
            self._turns.take(self._frames.note, CALL_BACK)
        return function

    def _classify(self, function: Any) -> Any:
        author = self._author(function)
        if author == RECORDED:
            return function
        if author is None:
            is_of_a_module = type(function) is BuiltinFunctionType and type(function.__self__) is ModuleType
            if is_of_a_module and id(function) not in self._stand_ins:
                self._pure[id(function)] = function
            return self._harmless(self._stand_ins.get(id(function), function))
        return MethodType(self._collect, (function, author))

    def _author(self, function: Any) -> str | None:
        """Whose code the call runs, or None if it surely writes nothing."""
        kind, classes = type(function), self._classes
        if id(function) in _OPERATIONS or id(function) in _APPLIERS or id(function) in _LAST_CALLS:
            return NATIVE
        if kind is MethodType:
            return self._author(function.__func__) if type(function.__func__) is FunctionType else NATIVE
        if kind is FunctionType:
            package = classes.author_of(function)
            return None if package in _PURE and function.__name__ not in _WRITERS else package
        if kind is BuiltinFunctionType or kind is MethodWrapperType:
            return self._native_author(function.__self__, function.__name__)
        if kind is MethodDescriptorType or kind is WrapperDescriptorType:
            return None if function.__name__ in READERS else NATIVE
        if kind is CACHED:
            self._auditor.is_dirty = True  # its cache may be in the state
            return RECORDED
        author = classes.author(classes.shape(kind), "__call__")
        if author is None:
            return RECORDED  # it cannot be called, and the program is about to hear so
        if author == NATIVE and issubclass(kind, type):
            shape = classes.shape(function)
            authors = classes.author(shape, "__new__"), classes.author(shape, "__init__")
            return next(filter(is_package, authors), RECORDED if RECORDED in authors or GENERATED in authors else None)
        return author

    def _native_author(self, owner: Any, name: str) -> str | None:
        if type(owner) is ModuleType:
            return None if vars(owner).get("__name__") in _PURE and name not in _WRITERS else NATIVE
        shape = self._classes.shape(type(owner))
        if shape.container:
            return None if name in READERS else NATIVE
        if shape.is_holder and not shape.is_code:
            return None if name in READERS and name != "get" else NATIVE  # a queue's `get` takes something out
        is_opaque = shape.literal or shape.is_code or shape.is_opaque or name in ("random", "getrandbits")
        return None if is_opaque or name in READERS else NATIVE

    def _collect(self, called: tuple[Any, str], /, *arguments: Any, **keywords: Any) -> Outside:
        function, author = called
        if id(function) in _APPLIERS and len(arguments) > 1 and self._writes_state(arguments[0]):
            arguments = (partial(self._apply, arguments[0]), *arguments[1:])
        after = self._turns.take(self._prepare, function, author, arguments, keywords)
        return Outside(partial(function, **keywords) if keywords else function, arguments, self._turns.later(after))

    def _writes_state(self, function: Any) -> bool:
        """Whether it is a mutator, or a library's method of an object in the state."""
        kind = type(function)
        if self._author(function) in (None, RECORDED):
            return False
        if (
            id(function) in _OPERATIONS
            or kind is partial
            or kind is MethodDescriptorType
            or kind is WrapperDescriptorType
        ):
            return True
        is_bound = kind is MethodType or kind is BuiltinFunctionType or kind is MethodWrapperType
        return is_bound and self._shadows.find(function.__self__) is not None

    def _apply(self, function: Any, /, *arguments: Any) -> Any:
        """Calls a mutator for C code, as in `map(items.append, …)`."""
        return self.then(self.callee(function)(*arguments))()

    def _prepare(self, function: Any, author: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> After:
        """Does what must come before a call, and gives what must follow it."""
        while type(function) is partial:
            function, arguments, keywords = (
                function.func,
                (*function.args, *arguments),
                {**function.keywords, **keywords},
            )
            author = self._author(function) or RECORDED
        kind, name = type(function), _OPERATIONS.get(id(function))
        if id(function) in _LAST_CALLS:
            self._flush()
        is_bound = kind is MethodWrapperType or kind is BuiltinFunctionType
        if is_bound and type(function.__self__) is not ModuleType:
            name, arguments = function.__name__, (function.__self__, *arguments)
        elif kind is MethodDescriptorType or kind is WrapperDescriptorType:
            name = function.__name__
        if name and arguments:
            given = (*arguments[1:], keywords) if name == "update" and keywords else arguments[1:]
            given = (*given, *keywords.values()) if name == "move_to_end" else given
            is_dispatched = id(function) in _OPERATIONS and name.startswith("__")
            if after := self._stores.operation(name, arguments[0], given, is_dispatched):
                return partial(self._after_operation, after)
        if author == RECORDED:
            return partial(self._after_operation, None)
        values = [*arguments, *keywords.values(), function]
        if function is exec or function is eval:
            values += self._variables_in_reach()
        handed, package = self._auditor.handed(values), author if is_package(author) else ""
        if package and self._frames.depth == 1:
            self._frames.note(CALL_OUT)
        within = self._auditor.before_call(handed, package)
        return partial(self._after_call, handed, within, package, self._shadows.newest)

    def _variables_in_reach(self) -> list[Any]:
        frame = self._frames.program.nearest(sys._getframe())
        if frame is None:
            return []
        own = [value for _, value in variables_of(frame)] if self._frames.is_function(frame) else []
        return [*own, *dict.values(frame.f_globals)]

    def _after_operation(self, after: Callable[[Any], None] | None, result: Any, is_sole: bool) -> None:
        if after:
            after(result)
        self._harmless(None)

    def _after_call(
        self, handed: list[Any], within: set[int] | None, package: str, newest: float, result: Any, is_sole: bool
    ) -> None:
        shadows = self._shadows
        if handed:
            self._auditor.after_call(handed, within, package)
        shadow, start = shadows.find(result), len(self._log.heap)
        if shadow and shadow.ref > newest:  # a callback has seen it half made
            shadows.refresh(result, shadow)
        elif shadow and (handed or not is_sole):  # it may have been taken out of what was handed
            self._vet(result, is_sole, TRUSTED)
        elif is_sole and result is not ABSENT and type(shadow) is not WeakShadow:
            shape = self._classes.shape(type(result))
            if not shape.literal and (shadow or package):
                shadows.describe(result, shape, VETTED if handed else FRESH)
        if package:
            self._log.mark_unrecorded(start, True, (package,))
        self._harmless(None)

    def _vars(self, *arguments: Any) -> Any:
        return Outside(vars, tuple(map(self._stores.expose, arguments)), None)

    def _mutate(self, method: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """The stand-in for a `_QUICK` method. Where nobody can tell, it makes the call itself.

        That is cheaper, and no other thread can write between the call and its entry in the log.
        """
        if self._log.is_careful and self._turns.must_wait():
            return self._turns.take(partial(self._mutate, method, *arguments, **keywords))
        container, name = method.__self__, method.__name__
        first = type(arguments[0]) if arguments else int
        if name == "update":
            is_plain = first is dict and type(container) is dict and all(type(key) is str for key in arguments[0])
        else:
            is_plain = first is int or first is str or name[:6] == "append"
        if is_plain and not keywords and self._stores.is_in_step(container):
            try:
                result = method(*arguments)
            except (LookupError, TypeError):
                pass  # the program's frame is to get that error
            else:
                self._stores.mutated(name, container, arguments, result)
                self._shadows.moved = id(result)
                if self._frames.depth <= self._frames.noted_depth:
                    self._frames.note(CALL_BACK)
                return result
        return self._collect((method, NATIVE), *arguments, **keywords)

    def _insort(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """The stand-in for `bisect.insort`, which makes the call itself on a list of numbers or strings."""
        if len(arguments) == 2 and not keywords and type(arguments[0]) is list and not self._log.is_careful:
            items, value = arguments
            kind, shadow = type(value), self._bare.get(id(items))
            is_in_step = shadow is not None and shadow.shape.exact is list and len(shadow.items) == len(items) > 0
            if (
                shadow
                and is_in_step
                and (kind is int or kind is str or kind is float)
                and type(items[0]) is type(items[-1]) is kind
            ):
                position = (bisect.bisect_left if function is bisect.insort_left else bisect.bisect_right)(items, value)
                code = self._shadows.code(value)
                self._log.heap.extend((len(self._log.steps), SPLICE, shadow.ref, position, (), (code,)))
                shadow.items.insert(position, code)
                items.insert(position, value)
                return self._harmless(None)
        return self._collect((function, NATIVE), *arguments, **keywords)

    def _sift(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """The stand-in for `heappush` and `heappop`. They compare elements, so the program must make the call."""
        if arguments and type(arguments[0]) is list and not keywords and not self._log.is_careful:
            items, shadow = arguments[0], self._bare.get(id(arguments[0]))
            if shadow and shadow.shape.exact is list and len(shadow.items) == len(items):
                self._shadows.changing.append(id(items))
                return Outside(function, arguments, partial(self._after_sift, function.__name__, shadow, arguments))
        return self._collect((function, NATIVE), *arguments, **keywords)

    def _after_sift(self, name: str, shadow: Shadow, arguments: tuple[Any, ...], result: Any, is_sole: bool) -> None:
        self._shadows.changing.remove(id(arguments[0]))
        self._turns.take(self._stores.containers.after, name, shadow, arguments[0], arguments[1:], result)
        self._harmless(None)

    def _set_item(self, /, *arguments: Any, **keywords: Any) -> Any:
        """The stand-in for `dict.__setitem__`, by which a subclass of dict stores. It adds a plain key itself."""
        if len(arguments) == 3 and not keywords and not self._log.is_careful:
            holder, key, value = arguments
            shadow = self._shadows.find(holder)
            is_plain = shadow is not None and shadow.shape.base is dict and (type(key) is int or type(key) is str)
            if (
                shadow
                and is_plain
                and shadow.index is None
                and not dict.__contains__(holder, key)
                and not self._stores.is_namespace(holder)
            ):
                self._shadows.set_entry(shadow, key, self._shadows.code(value))
                _SET_ITEM(holder, key, value)
                return self._harmless(None)
        return self._collect((_SET_ITEM, NATIVE), *arguments, **keywords)

    def _appender(self) -> Callable[..., Any]:
        """Makes the stand-in for `list.append`, the commonest mutator by far. It cannot fail, so it can do the work."""
        log, bare, code, frames = self._log, self._bare, self._shadows.code, self._frames
        steps, heap, turns = log.steps, log.heap, self._turns

        def append(items: list[Any], /, *values: Any, **keywords: Any) -> Any:
            if log.is_careful and turns.must_wait():
                return turns.take(partial(append, items, *values, **keywords))
            shadow = bare.get(id(items))
            if (
                keywords
                or len(values) != 1
                or (shadow and (shadow.shape.exact is not list or len(shadow.items) != len(items)))
            ):
                return self._collect((items.append, NATIVE), *values, **keywords)
            if shadow is not None:
                new = code(values[0])
                heap.extend((len(steps), SPLICE, shadow.ref, len(items), (), (new,)))
                shadow.items.append(new)
            items.append(values[0])
            if frames.depth <= frames.noted_depth:
                frames.note(CALL_BACK)
            return None

        return append
