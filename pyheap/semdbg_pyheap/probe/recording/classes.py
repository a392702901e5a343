"""What the recorder knows of each class: how to read its instances, and whose code runs when they are used."""

from __future__ import annotations

import gc
import sys
import weakref
from types import FunctionType, GetSetDescriptorType
from typing import Any, Callable

from ..class_facts import NOISE, class_row, fingerprint
from ..kinds import Kind
from ..libraries import is_library, is_users_module
from ..log_format import MISSING
from ..wire import ClassRow

NATIVE, RECORDED, GENERATED = "", "<recorded>", "<generated>"  # whose code it is; anything else names a package


class _Absent:
    """Stands where a variable or a cell has no value."""


ABSENT: Any = _Absent()


class Shape:
    """What the hooks need to know of a class. Only `kind`, `get_dict` and `slots` hold the class itself."""

    def __init__(self, kind: Kind) -> None:
        self.number = kind.number
        self.type_id = id(kind.cls)
        self.base = kind.base
        self.container = kind.container
        self.is_weak, self.is_code, self.is_enum = kind.is_weak, kind.is_code, kind.is_enum
        self.literal = (lambda value: MISSING) if kind.cls is _Absent else kind.literal
        self.frame_name = kind.frame_name
        self.is_global = not kind.is_code and kind.module not in NOISE  # not what `import`, `def` and `class` make
        self.size: Callable[[Any], int] = kind.base.__len__ if kind.base else lambda value: -1
        self.exact = kind.base if kind.cls is kind.base else None  # the class, if it is a built-in container itself
        self.is_opaque = not (kind.get_dict or kind.slots or kind.layout)  # nothing of it can be read
        self.is_users = not kind.container and is_users_module(kind.module)
        self.module = kind.module
        self.is_local = "<locals>" in kind.name
        self.is_class = issubclass(kind.cls, type)  # its instances are classes
        self.is_holder, self.has_value = kind.is_holder, kind.has_value
        self.has_instances = False
        self.is_announced = False
        self.fingerprint = 0  # of the class as it was announced
        self.authors: dict[str, str] = {}  # of its special methods and descriptors, as they are asked for
        self.kind: Kind | None = None
        self.get_dict: Callable[[Any], Any] | None = None
        self.slots: dict[str, Any] = {}
        self.has_plain_dict = False  # `instance.__dict__` has all attributes, and runs no code
        self.guard: Any = None


class Classes:
    """The shape of each class, made when first needed and dropped with the class."""

    def __init__(self, recorded_paths: set[str]) -> None:
        self.shapes: dict[int, Shape] = {}
        self.unsent: list[ClassRow] = []
        self._paths = recorded_paths
        self._count = 0
        self._transient: list[Shape] = []

    def shape(self, cls: type) -> Shape:
        shape = self.shapes.get(id(cls))
        if shape is None:
            self._count += 1
            kind = Kind(cls, self._count)
            shape = self.shapes[id(cls)] = Shape(kind)
            shape.guard = weakref.ref(cls, lambda _, shape=shape: self._drop(shape))  # type: ignore[misc]
            self._load(shape, kind)
        return shape

    def _drop(self, shape: Shape) -> None:
        self.shapes.pop(shape.type_id, None)
        shape.type_id = 0

    def kind(self, shape: Shape) -> Kind:
        return shape.kind or self._load(shape, Kind(shape.guard(), shape.number))

    def _load(self, shape: Shape, kind: Kind) -> Kind:
        shape.kind = kind
        if not kind.is_special and self.author(shape, "__setattr__") in (NATIVE, RECORDED, GENERATED):
            shape.get_dict, shape.slots = kind.get_dict, kind.slots
            is_native = type(kind.lookup("__dict__", None)) is GetSetDescriptorType
            is_plain = kind.lookup("__getattribute__", None) is object.__getattribute__ and kind.base is None
            shape.has_plain_dict = bool(kind.get_dict) and not kind.slots and is_native and is_plain
        if not _is_lasting(kind):
            if self._release not in gc.callbacks:
                gc.callbacks.append(self._release)
            self._transient.append(shape)
        return kind

    def _release(self, phase: str, details: dict[str, int]) -> None:
        """Before a full collection, lets go of the classes that the program may have dropped."""
        if phase == "start" and details["generation"] == 2:
            while self._transient:
                shape = self._transient.pop()
                shape.kind, shape.get_dict, shape.slots = None, None, {}

    def announce(self, shape: Shape) -> None:
        """Tells semdbg of a class that now has an instance, and of its ancestors."""
        kind = self.kind(shape)
        above = [
            self.shape(ancestor) for ancestor in kind.ancestry if ancestor is not object and ancestor is not kind.cls
        ]
        for each in above:
            if not each.is_announced:
                self.announce(each)
        numbers = [each.number for each in above]
        self.unsent.append(class_row(kind, numbers, self.is_own(shape)))
        shape.is_announced, shape.fingerprint = True, fingerprint(kind.cls)

    def review(self, shape: Shape) -> None:
        """Announces a class again if it has changed since."""
        cls = shape.guard()
        if shape.is_announced and cls is not None and shape.fingerprint != fingerprint(cls):
            self.announce(shape)

    def is_own(self, shape: Shape) -> bool:
        """Whether the class is the user's, or is of a package that is recorded."""
        module = sys.modules.get(shape.module)
        file = vars(module).get("__file__") if type(module) is type(sys) else None
        return type(file) is str and (not is_library(file) or (file in self._paths and shape.module != "__main__"))

    def author(self, shape: Shape, name: str) -> str | None:
        """Whose code runs for this method or descriptor of the class. None if it has no such thing."""
        if name not in shape.authors:
            found = self.kind(shape).lookup(name, ABSENT)
            if found is ABSENT:
                return None
            shape.authors[name] = self.author_of(found)
        return shape.authors[name]

    def author_of(self, function: Any) -> str:
        kind = type(function)
        if kind is staticmethod or kind is classmethod:
            return self.author_of(function.__func__)
        if kind is property:
            return self.author_of(function.fset or function.fget)
        if kind is not FunctionType:
            setter = self.kind(self.shape(kind)).lookup("__set__", None)
            return self.author_of(setter) if type(setter) is FunctionType else NATIVE
        file, module = function.__code__.co_filename, dict.get(function.__globals__, "__name__")
        if file in self._paths:
            return RECORDED
        if type(module) is not str or (file.startswith("<") and not file.startswith("<frozen")):
            return GENERATED
        return module.partition(".")[0]


def is_package(author: str | None) -> bool:
    return bool(author) and author != RECORDED and author != GENERATED


def _is_lasting(kind: Kind) -> bool:
    """Whether the class is one of its module's names, or is not made by Python code at all."""
    module = sys.modules.get(kind.module)
    is_named = type(module) is type(sys) and vars(module).get(kind.name) is kind.cls
    return is_named or not type.__dict__["__flags__"].__get__(kind.cls) & 1 << 9  # Py_TPFLAGS_HEAPTYPE
