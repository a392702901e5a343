"""Objects and frames as Python objects. Every change to either is the setting of one attribute."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, NoReturn

from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Entity, Iri, Node, lexical_form
from semdbg_smol.program import ENTRY, Class, Method

if TYPE_CHECKING:
    from semdbg_smol.descriptions import Template

CLASS = "__class__"
_AFTER_FRAMES = 1 << 60  # in the order of answers
_OBJECT_IRI = RUN.base + "obj"


class Unset:
    """The type of a variable's value before it has one."""


UNSET = Unset()


def field_attribute(name: str) -> str:
    # Python would normalise the letters of other scripts in source code, but not in getattr.
    return f"f_{name}" if name.isascii() else f"f{name.encode().hex()}"


def method_attribute(name: str, arity: int) -> str:
    return f"m{arity}{field_attribute(name)}"


class Object(Entity):
    """Each SMOL class has a subclass, with a frame class for each method under `method_attribute`."""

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


class Unborn(Object):
    """The class of an object while the run stands before its creation."""

    def __repr__(self) -> str:
        return f"#{self.number} (not yet created)"


class Destroyed(Object):
    def __repr__(self) -> str:
        return f"#{self.number} (destroyed)"


class Modelled(Entity):
    """The node that an object models, or with a `part` one of the blank nodes in its description."""

    __slots__ = ("owner", "part")

    def __init__(self, owner: Object, part: int) -> None:
        self.owner = owner
        self.part = part

    @property
    def iri(self) -> str:
        return f"{RUN.base}model{self.owner.number}" + f"_{self.part}" * bool(self.part)

    @property
    def rank(self) -> tuple[int, int]:
        return 1, _AFTER_FRAMES + (self.owner.number << 24) + self.part

    def __repr__(self) -> str:
        return f"{'part of the ' * bool(self.part)}model of {self.owner!r}"


def _absent(_: Object) -> NoReturn:
    raise AttributeError


def _lacking(names: Iterable[str]) -> dict[str, property]:
    """An object that changes class keeps its old fields for the way back. These hide them meanwhile."""
    return {field_attribute(name): property(_absent) for name in names}


def stored(holder: Object, attribute: str) -> Node:
    """The value of a field, even if the object's present class hides it."""
    value: Node = getattr(holder, attribute) if hasattr(holder, attribute) else vars(holder)[attribute]
    return value


def object_class(cls: Class | None) -> type[Object]:
    attributes = {name: field_attribute(name) for name in cls.fields} if cls else {}
    top = [*cls.ancestry()][-1] if cls and cls.syntax.classifies else None
    others = _lacking(name for kin in (top.family if top else ()) for name in kin.fields if name not in attributes)
    return type(cls.name if cls else ENTRY, (Object,), {"cls": cls, "attributes": attributes, **others})


def destroyed_class(classes: Iterable[Class]) -> type[Object]:
    return type("Destroyed", (Destroyed,), dict(_lacking(name for cls in classes for name in cls.fields)))


class Frame:
    """Each method has a subclass with a slot for each variable. `site` is the caller's instruction."""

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
        values = ((name, getattr(self, slot)) for name, slot in self.slots.items() if name.isidentifier())
        return [("this", self.this), *((name, value) for name, value in values if value is not UNSET)]


def frame_class(method: Method) -> type[Frame]:
    slots = {name: f"v{position}" for position, name in enumerate(method.variables)}
    return type(method.title, (Frame,), {"method": method, "slots": slots, "__slots__": tuple(slots.values())})


def new_frame(cls: type[Frame], this: Object, parent: Frame | None = None, site: int = -1) -> Frame:
    frame = cls()
    frame.parent, frame.site, frame.this, frame.depth = parent, site, this, parent.depth + 1 if parent else 1
    for slot in cls.__slots__:
        setattr(frame, slot, UNSET)
    return frame


class _Bare(Frame):
    slots: ClassVar[dict[str, str]] = {}


def bare_frame(this: Object) -> Frame:
    """For an expression of a class that stands in no method."""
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
