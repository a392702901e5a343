"""What a class itself adds to the state: the variables of its body, and the attributes that only its code can give."""

from __future__ import annotations

import types
from collections import namedtuple
from typing import Any

from .extras import is_array
from .fields import DEFAULT, VARIABLE
from .holders import is_data, is_holding_code, module_of
from .kinds import Kind, of_class
from .libraries import is_users_module
from .wire import ClassRow

NOISE = ("typing", "typing_extensions", "__future__")  # modules whose objects are left out of globals and classes
_BOOKKEEPING = frozenset(("_abc_impl", "_fields", "_field_defaults", "_is_protocol", "_is_runtime_protocol"))
_METHODS: tuple[type, ...] = (
    *(types.FunctionType, types.BuiltinFunctionType, types.MethodDescriptorType, types.WrapperDescriptorType),
    *(types.ClassMethodDescriptorType, staticmethod, classmethod),
)
# The descriptors of a slot, and of a field of a named tuple.
_STORED = (types.MemberDescriptorType, type(vars(namedtuple("Pair", "first"))["first"]))
_SIMPLE = frozenset(map(id, (type(None), bool, int, float, str)))


def _has(value: Any, name: str) -> bool:
    return any(name in of_class(cls, "__dict__") for cls in of_class(type(value), "__mro__"))


def _is_plain_name(name: Any) -> bool:
    """Names such as `__slots__` and `_missing_` belong to Python, or to whatever has made the class."""
    return type(name) is str and not (name[:1] == "_" == name[-1:]) and name not in _BOOKKEEPING


def _is_computed(value: Any) -> bool:
    """Whether this attribute of a class is a descriptor that works out a value, as a property does."""
    if issubclass(type(value), _METHODS) or any(type(value) is each for each in _STORED) or not _has(value, "__get__"):
        return False
    return _has(value, "__set__") or not _has(value, "__call__")


def body_of(cls: type, is_enum: bool, methods: dict[str, int]) -> dict[str, Any]:
    """The variables of a class's body that are data or hold some, by their names as fields.

    `methods` has the addresses of those that are known to hold none. They are passed over, and new ones are added.
    """
    namespace = of_class(cls, "__dict__")
    found: dict[str, Any] = {}
    for name, value in list(namespace.items()):
        if type(name) is not str or methods.get(name) == id(value):
            continue
        if type(value) is types.FunctionType and not is_data(value):  # most are, and each stop reads them again
            methods[name] = id(value)
        elif id(type(value)) in _SIMPLE or not _has(value, "__get__"):
            is_definition = issubclass(type(value), (type, types.ModuleType, *_METHODS))
            if _is_plain_name(name) and not is_definition and module_of(type(value)) not in NOISE:
                found[(VARIABLE if is_enum else DEFAULT) + name] = value
        elif is_users_module(module_of(type(value))) or is_holding_code(value):
            found[VARIABLE + name] = value
        else:
            methods[name] = id(value)
    members = namespace.get("_member_map_") if is_enum else None
    if type(members) is dict:
        found.update({VARIABLE + name: member for name, member in members.items()})
    return found


def inner_classes(cls: type) -> list[type]:
    return [value for value in list(of_class(cls, "__dict__").values()) if issubclass(type(value), type)]


def fingerprint(cls: type) -> int:
    """A number that changes when a class or a base gains a descriptor, as a metaclass or an ORM may add one late."""
    namespaces = (of_class(ancestor, "__dict__") for ancestor in of_class(cls, "__mro__")[:-1])
    return hash(tuple(tuple(map(id, map(type, list(namespace.values())))) for namespace in namespaces))


def class_row(kind: Kind, above: list[int], is_own: bool) -> ClassRow:
    """A class that `is_own` has its body in the state. Of any other, only the simple public values are told."""
    names: dict[str, Any] = {}
    if not kind.is_code:
        for ancestor in reversed(kind.ancestry[:-1]):
            names.update(item for item in list(of_class(ancestor, "__dict__").items()) if type(item[0]) is str)
    plain = {name: value for name, value in names.items() if _is_plain_name(name)}
    stored = {*kind.slots, *(("name", "value") if kind.is_enum else ())}
    computed = {name: _described(value) for name, value in plain.items() if name not in stored and _is_computed(value)}
    own = [(name, plain[name]) for name in of_class(kind.cls, "__dict__") if type(name) is str and name in plain]
    is_iterable = "__iter__" in names or "qsize" in names or ("__getitem__" in names and "__len__" in names)
    return ClassRow(
        number=kind.number,
        module=kind.module,
        name=kind.name,
        above=above,
        layout=kind.layout,
        is_enum=kind.is_enum,
        is_own=is_own,
        computed=computed,
        methods=[name for name, value in own if _has(value, "__get__")],
        defaults={name: value for name, value in own if not is_own and name[0] != "_" and id(type(value)) in _SIMPLE},
        hides_members=is_iterable and not (kind.container or kind.has_value or kind.is_enum),
        is_array=is_array(kind.extras),
        fallback=None if kind.is_code else _fallback(kind),
    )


def _fallback(kind: Kind) -> str | None:
    """See `ClassRow.fallback`. What pydantic's `__getattr__` answers is in the state already."""
    for ancestor in kind.ancestry:
        namespace, module = of_class(ancestor, "__dict__"), module_of(ancestor)
        is_intercepting = type(namespace.get("__getattribute__")) is types.FunctionType
        if is_users_module(module) and ("__getattr__" in namespace or is_intercepting):
            return "own"
        if "__getattr__" in namespace:
            return None if module.partition(".")[0] == "pydantic" else "library"
    return None


def _described(descriptor: Any) -> str:
    name: str = of_class(type(descriptor), "__name__")
    package = module_of(type(descriptor)).partition(".")[0]
    if "cached" in name.lower():
        return "a cached property that has not been read yet"
    if package in ("sqlalchemy", "django") and "Attribute" in name:
        return "a column that is expired or not loaded"
    return "a property" if issubclass(type(descriptor), (property, types.GetSetDescriptorType)) else f"a {name}"
