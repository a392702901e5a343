"""How to read the instances of one class, worked out once from the class itself.

To add a kind of container, add its type to `_CONTAINERS`. The recorder then sees a call of any of its methods as a
call into a library, and reads the container again; `recording/containers.py` can make that cheaper.
"""

from __future__ import annotations

import builtins
import collections
import enum
import gc
import struct
import types
from operator import itemgetter
from typing import Any, Callable

from . import holders
from .extras import extras_for, is_array
from .fields import VALUE, VARIABLE
from .libraries import is_library, is_probe, is_runner
from .literals import converters
from .variables import variables_of

# A sequence has positions, a mapping has keys, and a set has neither. The first type that a class extends counts.
_CONTAINERS: dict[type, str] = {
    **dict.fromkeys((list, tuple, collections.deque), "sequence"),
    **dict.fromkeys((set, frozenset), "set"),
    dict: "mapping",
    getattr(builtins, "frozendict", dict): "mapping",
}
HOLDER = "holder"  # in place of a kind of container: its items are what it holds, under their labels
# These have no attributes in the state.
_CODE: tuple[type, ...] = (
    *(type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType, types.MethodType, property),
    *(staticmethod, classmethod, holders.CACHED),
)
_SUSPENDED = {types.GeneratorType: "gi_frame", types.CoroutineType: "cr_frame", types.AsyncGeneratorType: "ag_frame"}
_MACHINERY = (types.CodeType, types.FrameType, types.TracebackType, super, *_SUSPENDED)
_POINTER = struct.calcsize("P")
_IS_COLLECTED = 1 << 14  # Py_TPFLAGS_HAVE_GC


def of_class(cls: type, name: str) -> Any:
    """An attribute that every class has, past whatever its metaclass does."""
    return type.__dict__[name].__get__(cls)


def _generic_dict(value: object) -> Any:
    """For a class that hides `__dict__` behind a property."""
    import ctypes

    call = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_void_p)
    return call(("PyObject_GenericGetDict", ctypes.pythonapi))(id(value), None)


class Kind:
    """A class, with the means to read its instances without running any of its code.

    `container` says what the items are, which `read` puts after the attributes: a mapping's values, then its keys.
    If there is a `literal`, the instances are no objects. If it `is_special`, only `read` finds all their fields.
    """

    def __init__(self, cls: type, number: int) -> None:
        self.cls = cls
        self.number = number
        self.module = holders.module_of(cls)
        self.ancestry: tuple[type, ...] = of_class(cls, "__mro__")
        self.name: str = of_class(cls, "__qualname__")
        self.is_code = any(map(self._extends, _CODE)) or is_probe(self.module)
        self.is_enum = self._extends(enum.Enum)
        self.is_weak = bool(of_class(cls, "__weakrefoffset__"))
        literal, self._plain_value = converters(self.ancestry)
        self.literal = None if self.is_enum else literal
        self.base: Any = next(filter(self._extends, _CONTAINERS), None)
        self._is_view = cls is types.MappingProxyType
        self.container = "mapping" if self._is_view else _CONTAINERS[self.base] if self.base else None
        is_open = not (self.is_code or any(map(self._extends, _MACHINERY)) or is_runner(self.module, self.name))
        namespaces = [of_class(ancestor, "__dict__") for ancestor in self.ancestry] if is_open else []
        self.get_dict = self._dict_reader(namespaces) if is_open and of_class(cls, "__dictoffset__") else None
        self.slots = {
            name: member.__get__
            for namespace in reversed(namespaces)
            for name, member in namespace.items()
            if type(member) is types.MemberDescriptorType and not name.startswith("__") and self._owns(member)
        }
        self.frame_name = next((name for base, name in _SUSPENDED.items() if base is cls), None)
        self.extras = extras_for(self.ancestry) if is_open else None
        self._held = holders.reader_for(cls)
        if self._held is None and (is_open or cls is types.TracebackType) and self._has_hidden_references():
            self._held = holders.referents
        self.is_holder = not self.container and bool(self._held or self.frame_name or self.extras)
        self.is_special = bool(self.is_holder or self._plain_value or self.is_enum)
        if self._extends(BaseException):
            self.slots["args"] = BaseException.__dict__["args"].__get__
        fields = next((namespace["_fields"] for namespace in namespaces if "_fields" in namespace), None)
        is_named = self.base is tuple and type(fields) is tuple and all(type(name) is str for name in fields)
        self._tuple_fields: Any = fields if is_named else ()
        self._is_ordered = self._extends(collections.OrderedDict)

    @property
    def has_value(self) -> bool:
        return self._plain_value is not None

    @property
    def layout(self) -> str | None:
        """The kind of its items: those of a container, or those of a holder."""
        return HOLDER if self.is_holder else self.container

    def _extends(self, base: type) -> bool:
        return any(ancestor is base for ancestor in self.ancestry)

    def lookup(self, name: str, default: Any) -> Any:
        """What the class or its nearest ancestor has under this name."""
        namespaces = (of_class(ancestor, "__dict__") for ancestor in self.ancestry)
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

    def _has_hidden_references(self) -> bool:
        """Whether an instance has room for more than its attributes, which the collector can then tell us of."""
        cls = self.cls
        if self.container or self.literal or self._plain_value or self.extras:
            return False
        pointers = len(self.slots) + sum(of_class(cls, name) > 0 for name in ("__dictoffset__", "__weakrefoffset__"))
        room = of_class(cls, "__basicsize__") + of_class(cls, "__itemsize__") - object.__basicsize__
        return room > pointers * _POINTER and bool(of_class(cls, "__flags__") & _IS_COLLECTED)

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
        if self.is_special and not self.container:
            return self._read_special(value, dict(zip(names, values)))
        if self._is_view:
            (value,) = gc.get_referents(value)
            if not issubclass(type(value), dict):  # only its own code could list its entries
                return ("mapping",), [value]
        if self._is_ordered:
            values += _ordered_items(value)
        elif self.container == "mapping":
            base = self.base or dict
            keys, members = list(base.keys(value)), list(base.values(value))
            values += members[: len(keys)] + keys[: len(members)]
        elif self.base:
            members = list(self.base.__iter__(value))
            names += self._tuple_fields[: len(members)]
            values += members[: len(self._tuple_fields)] + members
        return names, values

    def _read_special(self, value: Any, fields: dict[str, Any]) -> tuple[tuple[Any, ...], list[Any]]:
        held = self._held(value) if self._held else []
        if self._plain_value:
            fields[VALUE] = self._plain_value(value)
        elif self.extras:
            added, held = self.extras(value)
            fields = {**added, **fields} if is_array(self.extras) else {**fields, **added}
        elif self.frame_name:
            frame = getattr(value, self.frame_name)
            is_own = frame is not None and not is_library(frame.f_code.co_filename)
            fields = {VARIABLE + name: item for name, item in variables_of(frame)} if is_own else {}
            held = holders.of_suspended(value, frame)
        if held and (fields or self.get_dict):
            shown = {*map(id, fields.values()), id(self.get_dict(value) if self.get_dict else None)}
            held = [pair for pair in held if id(pair[1]) not in shown]
        return tuple(fields), [*fields.values(), *(item for _, item in held), *(label for label, _ in held)]

    def _tidied(self, items: list[tuple[Any, Any]]) -> tuple[tuple[str, ...], list[Any]]:
        found = {name: value for name, value in items if type(name) is str}
        if self.is_enum:
            own = {name: value for name, value in found.items() if not name.endswith("_")}
            found = {"name": found.get("_name_"), "value": found.get("_value_"), **own}
        return tuple(found), list(found.values())

    def title(self, value: Any) -> str | None:
        """The name of an enum's member, a class, a function or a module, or that of a frame's function."""
        name = None
        if self.is_enum and self.get_dict:
            name = dict.get(self.get_dict(value), "_name_")
        elif self.is_code and self._extends(type):
            name = of_class(value, "__qualname__")
        elif self.cls is types.FrameType:
            name = value.f_code.co_name
        elif self.cls is types.FunctionType or self.cls is types.ModuleType:
            name = getattr(value, "__qualname__") if callable(value) else value.__dict__.get("__name__")  # noqa: B009
        return name if type(name) is str else None


def _ordered_items(ordered: Any) -> list[Any]:
    """The values and then the keys of an OrderedDict, in its own order.

    To iterate over it would hash its keys. But the collector lists them in that order too, before the plain dict's
    entries, of which it leaves out the keys if all are strings.
    """
    items = list(dict.items(ordered))
    keys, values = list(map(itemgetter(0), items)), list(map(itemgetter(1), items))
    value_at = dict(zip(map(id, keys), values))
    listed, count = gc.get_referents(ordered), len(items)
    for end in (-count, -2 * count) if count else ():
        order = listed[end - count : end]
        if (end < -count or are_strings(order)) and value_at.keys() == set(map(id, order)):
            return [*map(value_at.__getitem__, map(id, order)), *order]
    return values + keys


def are_strings(names: Any) -> bool:
    for name in names:  # noqa: SIM110, since `all` takes twice as long, for every object
        if type(name) is not str:
            return False
    return True
