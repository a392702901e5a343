"""Objects and frames as Python objects. Every change to either is the setting of one attribute."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, NoReturn

from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Entity, Iri, Node, lexical_form
from semdbg_smol.program import ENTRY, Class, Method

if TYPE_CHECKING:
    from semdbg_smol.descriptions import Template

CLASS = "__class__"  # creating, adapting and destroying an object are all writes to this attribute
_AFTER_FRAMES = 1 << 60  # a rank that sorts modelled nodes after all frames in an answer
_OBJECT_IRI = RUN.base + "obj"


class Unset:
    """The type of a variable's value before it has one."""


UNSET = Unset()


def field_attribute(name: str) -> str:
    """The Python attribute that holds a SMOL field."""
    # Python would normalise the letters of other scripts in source code, but not in getattr.
    return f"f_{name}" if name.isascii() else f"f{name.encode().hex()}"


def port_attribute(name: str) -> str:
    """The Python attribute that holds a field of a unit. Generated code knows none, so it never writes to a port."""
    return f"p_{name}"


def method_attribute(name: str, arity: int) -> str:
    """The Python attribute that holds a method's frame class. A call with another arity finds none."""
    return f"m{arity}{field_attribute(name)}"


class Object(Entity):
    """A SMOL object. Each SMOL class has a Python subclass of this, made by `object_class`.

    `attributes` maps each field to its Python attribute, and each method's frame class stands under its
    `method_attribute`. `number` is the object's index in the heap; number 0 is the main block's object.
    """

    cls: ClassVar[Class | None] = None
    attributes: ClassVar[dict[str, str]] = {}
    description: Template | None = None  # from `new … models`
    number: int

    @property
    def iri(self) -> str:
        return f"{_OBJECT_IRI}{self.number}" if self.number else RUN.entry.text

    @property
    def rank(self) -> tuple[int, int]:
        return 0, self.number

    def __repr__(self) -> str:
        return f"{type(self).__name__}#{self.number}" if self.number else "run:entry"


class Unit(Object):
    """A simulation unit. Its `attributes` are its ports and parameters, and `time`, `role` and `pseudoOffset`."""


class Unborn(Object):
    """The class of an object while the run stands before its creation."""

    def __repr__(self) -> str:
        return f"#{self.number} (not yet created)"


class Destroyed(Object):
    """The class of an object after `destroy`."""

    def __repr__(self) -> str:
        return f"#{self.number} (destroyed)"


class Modelled(Entity):
    """The node that an object models. With a `part` above 0, it is one of the blank nodes in the description."""

    __slots__ = ("owner", "part")

    def __init__(self, owner: Object, part: int) -> None:
        self.owner = owner
        self.part = part

    @property
    def iri(self) -> str:
        suffix = f"_{self.part}" if self.part else ""
        return f"{RUN.base}model{self.owner.number}{suffix}"

    @property
    def rank(self) -> tuple[int, int]:
        return 1, _AFTER_FRAMES + (self.owner.number << 24) + self.part

    def __repr__(self) -> str:
        model = f"model of {self.owner!r}"
        return f"part of the {model}" if self.part else model


def _absent(_: Object) -> NoReturn:
    raise AttributeError


def _hiding_properties(names: Iterable[str]) -> dict[str, property]:
    """Properties that hide these fields. An object that changes class keeps its old fields, so that it can go back."""
    return {field_attribute(name): property(_absent) for name in names}


def stored(holder: Object, attribute: str) -> Node:
    """The value of a field, even if the object's present class hides it."""
    value: Node = getattr(holder, attribute) if hasattr(holder, attribute) else vars(holder)[attribute]
    return value


def object_class(cls: Class | None) -> type[Object]:
    """Makes the Python class for the objects of a SMOL class, or with None for the main block's object."""
    attributes = {name: field_attribute(name) for name in cls.fields} if cls else {}
    hidden = {}
    if cls and cls.syntax.classifies:
        # `adapt` can bring an object here from another class of the hierarchy, whose fields it then still holds.
        *_, top = cls.ancestry()
        related_fields = (name for relative in top.family for name in relative.fields)
        hidden = _hiding_properties(name for name in related_fields if name not in attributes)
    return type(cls.name if cls else ENTRY, (Object,), {"cls": cls, "attributes": attributes, **hidden})


def destroyed_class(classes: Iterable[Class]) -> type[Object]:
    """Makes the Python class for destroyed objects, which hides every field of these classes."""
    return type("Destroyed", (Destroyed,), dict(_hiding_properties(name for cls in classes for name in cls.fields)))


class Frame:
    """One activation of a method. Each method has a subclass, made by `frame_class`, with a slot for each variable.

    `slots` maps each variable to its attribute, and `entry` is the method's first instruction. `parent` is the caller's
    frame, and `site` the instruction that made the call. The main block has `depth` 1.
    """

    # Python 3.11 makes only attributes without a default on the class quick, which is a third of a run's time.
    __slots__ = ("__dict__", "depth", "parent", "site", "this")

    method: ClassVar[Method]
    slots: ClassVar[dict[str, str]]
    entry: ClassVar[int]
    parent: Frame | None
    site: int
    this: Object
    depth: int

    @classmethod
    def slot(cls, name: str) -> str:
        """The attribute for a variable; a new one for a variable that the user makes up."""
        if name not in cls.slots:
            cls.slots[name] = f"v{len(cls.slots)}"
            setattr(cls, cls.slots[name], UNSET)
        return cls.slots[name]

    def variables(self) -> list[tuple[str, Node]]:
        """`this` and the variables that have a value, without those that the debugger keeps for itself."""
        values = ((name, getattr(self, slot)) for name, slot in self.slots.items() if name.isidentifier())
        return [("this", self.this), *((name, value) for name, value in values if value is not UNSET)]


def frame_class(method: Method) -> type[Frame]:
    slots = {name: f"v{position}" for position, name in enumerate(method.variables)}
    return type(method.title, (Frame,), {"method": method, "slots": slots, "__slots__": tuple(slots.values())})


def new_frame(cls: type[Frame], this: Object, parent: Frame | None = None, site: int = -1) -> Frame:
    frame = cls()
    frame.parent, frame.site, frame.this = parent, site, this
    frame.depth = parent.depth + 1 if parent else 1
    for slot in cls.__slots__:
        setattr(frame, slot, UNSET)
    return frame


class _Bare(Frame):
    slots: ClassVar[dict[str, str]] = {}


def bare_frame(this: Object) -> Frame:
    """A frame with only `this`, for an expression that stands in no method: a guard or an initial value."""
    frame = _Bare()
    frame.this = this
    return frame


def printed(value: Node) -> str:
    """What `print` writes."""
    if value is NULL or value is TRUE or value is FALSE:
        return "null" if value is NULL else str(value is TRUE)
    if isinstance(value, Iri):
        return value.local or value.text
    return repr(value) if isinstance(value, Entity) else lexical_form(value)
