"""How to read the instances of one class, worked out once from the class itself.

To add a kind of container, add its type to `_CONTAINERS`. The recorder then sees a call of any of its methods as a
call into a library, and reads the container again; `recording/containers.py` can make that cheaper.
"""

from __future__ import annotations

import collections
import enum
import functools
import gc
import types
from typing import Any, Callable

from .libraries import is_library
from .literals import converter
from .variables import variables_of

# A sequence has positions, a mapping has keys, and a set has neither. The first type that a class extends counts.
_CONTAINERS: dict[type, str] = {
    **dict.fromkeys((list, tuple, collections.deque), "sequence"),
    **dict.fromkeys((set, frozenset), "set"),
    dict: "mapping",
}
# The state does not lead into these.
_CODE: tuple[type, ...] = (
    *(type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType, types.MethodType, property),
    *(staticmethod, classmethod, type(functools.lru_cache(len))),
)
_SUSPENDED = {types.GeneratorType: "gi_frame", types.CoroutineType: "cr_frame", types.AsyncGeneratorType: "ag_frame"}
_MACHINERY = (types.CodeType, types.FrameType, types.TracebackType, super, *_SUSPENDED)
VARIABLE = "\0"  # starts the name of what is not an attribute, but a variable of a suspended frame


def _of_class(cls: type, name: str) -> Any:
    """An attribute that every class has, past whatever its metaclass does."""
    return type.__dict__[name].__get__(cls)


def _generic_dict(value: object) -> Any:
    """For a class that hides `__dict__` behind a property."""
    import ctypes

    call = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_void_p)
    return call(("PyObject_GenericGetDict", ctypes.pythonapi))(id(value), None)


class Kind:
    """A class, with the means to read its instances without running any of its code.

    `container` says what the elements are, which `read` puts after the attributes: a mapping's values, then its keys.
    """

    def __init__(self, cls: type, number: int) -> None:
        self.cls = cls
        self.number = number
        self.ancestry: tuple[type, ...] = _of_class(cls, "__mro__")
        self.name: str = _of_class(cls, "__qualname__")
        module = _of_class(cls, "__dict__").get("__module__")
        self.module = module if type(module) is str else "builtins"
        self.is_code = any(map(self._extends, _CODE)) or self.module.startswith(f"{__package__}.")
        self.is_enum = self._extends(enum.Enum)
        self.is_weak = bool(_of_class(cls, "__weakrefoffset__"))
        self.literal = None if self.is_enum else converter(self.ancestry)
        self.base: Any = next(filter(self._extends, _CONTAINERS), None)
        self.container = _CONTAINERS[self.base] if self.base else None
        is_open = not self.is_code and not any(map(self._extends, _MACHINERY))
        namespaces = [_of_class(ancestor, "__dict__") for ancestor in self.ancestry] if is_open else []
        self.get_dict = self._dict_reader(namespaces) if is_open and _of_class(cls, "__dictoffset__") else None
        self.slots = {
            name: member.__get__
            for namespace in reversed(namespaces)
            for name, member in namespace.items()
            if type(member) is types.MemberDescriptorType and not name.startswith("__") and self._owns(member)
        }
        if self._extends(BaseException):
            self.slots["args"] = BaseException.__dict__["args"].__get__
        self.frame_name = next((name for base, name in _SUSPENDED.items() if base is cls), None)
        self._is_view = cls is types.MappingProxyType
        self.container = "mapping" if self._is_view else self.container
        fields = next((namespace["_fields"] for namespace in namespaces if "_fields" in namespace), None)
        is_named = self.base is tuple and type(fields) is tuple and all(type(name) is str for name in fields)
        self._tuple_fields: Any = fields if is_named else ()

    def _extends(self, base: type) -> bool:
        return any(ancestor is base for ancestor in self.ancestry)

    def lookup(self, name: str, default: Any) -> Any:
        """What the class or its nearest ancestor has under this name."""
        namespaces = (_of_class(ancestor, "__dict__") for ancestor in self.ancestry)
        return next((namespace[name] for namespace in namespaces if name in namespace), default)

    def _owns(self, descriptor: Any) -> bool:
        return self._extends(descriptor.__objclass__)

    def _dict_reader(self, namespaces: list[Any]) -> Callable[[Any], Any]:
        for namespace in namespaces:
            found = namespace.get("__dict__")
            is_native = type(found) is types.GetSetDescriptorType or type(found) is types.MemberDescriptorType
            if is_native and self._owns(found):
                return found.__get__  # type: ignore[no-any-return]
        return _generic_dict

    def read(self, value: Any) -> tuple[tuple[Any, ...], list[Any]]:
        """The names of the attributes, and all the values. Each copy is one call, which no other thread can disturb."""
        names: tuple[Any, ...] = ()
        values = []
        if self.get_dict:
            attributes = self.get_dict(value)
            names, values = tuple(dict.keys(attributes)), list(dict.values(attributes))
            if len(names) != len(values) or self.is_enum or not are_strings(names):
                names, values = self._tidied(list(dict.items(attributes)))
        for name, get in self.slots.items():
            try:
                values.append(get(value))
            except AttributeError:
                continue
            names += (name,)
        if self.frame_name:
            return self._variables(getattr(value, self.frame_name))
        if self._is_view:
            (value,) = gc.get_referents(value)
        if self.base is dict or (self._is_view and issubclass(type(value), dict)):
            keys, members = list(dict.keys(value)), list(dict.values(value))
            values += members[: len(keys)] + keys[: len(members)]
        elif self.base:
            members = list(self.base.__iter__(value))
            names += self._tuple_fields[: len(members)]
            values += members[: len(self._tuple_fields)] + members
        return names, values

    def _variables(self, frame: Any) -> tuple[tuple[str, ...], list[Any]]:
        is_own = frame is not None and not is_library(frame.f_code.co_filename)
        found = {VARIABLE + name: item for name, item in variables_of(frame)} if is_own else {}
        return tuple(found), list(found.values())

    def _tidied(self, items: list[tuple[Any, Any]]) -> tuple[tuple[str, ...], list[Any]]:
        found = {name: value for name, value in items if type(name) is str}
        if self.is_enum:
            own = {name: value for name, value in found.items() if not name.endswith("_")}
            found = {"name": found.get("_name_"), "value": found.get("_value_"), **own}
        return tuple(found), list(found.values())

    def title(self, value: Any) -> str | None:
        """The name of an enum's member, a class, a function or a module."""
        name = None
        if self.is_enum and self.get_dict:
            name = dict.get(self.get_dict(value), "_name_")
        elif self.is_code and self._extends(type):
            name = _of_class(value, "__qualname__")
        elif self.cls is types.FunctionType or self.cls is types.ModuleType:
            name = getattr(value, "__qualname__") if callable(value) else value.__dict__.get("__name__")  # noqa: B009
        return name if type(name) is str else None


def are_strings(names: Any) -> bool:
    for name in names:  # noqa: SIM110, since `all` takes twice as long, for every object
        if type(name) is not str:
            return False
    return True
