"""The forms of types: what an annotation admits, once its names have been followed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from semdbg_pyheap.hints.scopes import Scope


@dataclass(frozen=True)
class Unchecked:
    """Any value. `reason` names the type that cannot be checked; `Any` and `object` have none."""

    reason: str = ""


@dataclass(frozen=True)
class Constant:
    """One value: None, or one of those in a `Literal`."""

    value: str | int | None
    is_bool: bool = False  # so that True and 1 differ


@dataclass(frozen=True)
class Datatype:
    """The literals of an XSD datatype, such as "string"."""

    name: str


@dataclass(frozen=True)
class Named:
    """The values that fit one of the fixed shapes in `shapes.py`, such as "IntValue"."""

    name: str


@dataclass(frozen=True)
class Instance:
    """The instances of a class of the program. With a `member`, only that member of an enum."""

    cls: Scope
    member: str | None = None


@dataclass(frozen=True)
class LibraryInstance:
    """The instances of a class that is known only by its name, such as `list`."""

    name: str


@dataclass(frozen=True)
class Container:
    """The values of the form `kind` whose contents fit too.

    `members` is for all elements, or a dict's values. `items` are for single indexes or keys, as in a `TypedDict`.
    """

    kind: Form
    members: Form = Unchecked()
    keys: Form = Unchecked()
    items: tuple[tuple[int | str, Form], ...] = ()
    size: int | None = None


@dataclass(frozen=True)
class Union:
    """The values of any of the parts. Make one with `union`."""

    parts: tuple[Form, ...]


@dataclass(frozen=True)
class Variable:
    """A type variable, which admits the values of its bound until an alias is given an argument for it."""

    name: str
    bound: Form = Unchecked()


@dataclass(eq=False)
class Recursive:
    """An alias or a `TypedDict` that mentions itself. Its body is filled in once it has been read."""

    name: str
    body: Form = Unchecked()


Form: TypeAlias = (
    Unchecked | Constant | Datatype | Named | Instance | LibraryInstance | Container | Union | Variable | Recursive
)
ANY, NONE = Unchecked(), Constant(None)


def union(*forms: Form) -> Form:
    parts = tuple(dict.fromkeys(part for form in forms for part in (form.parts if isinstance(form, Union) else [form])))
    unchecked = [part for part in parts if isinstance(part, Unchecked)]
    if unchecked or not parts:
        return max(unchecked, key=lambda part: bool(part.reason), default=ANY)
    return parts[0] if len(parts) == 1 else Union(parts)


def parts_of(form: Form, seen: set[Recursive] | None = None) -> Iterator[Form]:
    """The form and all those in it, from left to right."""
    seen = set() if seen is None else seen
    yield form
    inner: tuple[Form, ...] = ()
    match form:
        case Union(parts):
            inner = parts
        case Container(kind, members, keys, items):
            inner = (kind, keys, members, *(item for _, item in items))
        case Variable(_, bound):
            inner = (bound,)
        case Recursive(_, body) if form not in seen:
            seen.add(form)
            inner = (body,)
    for part in inner:
        yield from parts_of(part, seen)


def substituted(form: Form, arguments: Mapping[str, Form]) -> Form:
    """The form with its variables replaced: by their arguments, or else by their bounds."""
    match form:
        case Variable(name, bound):
            return arguments.get(name, bound)
        case Union(parts):
            return union(*(substituted(part, arguments) for part in parts))
        case Container(_, members, keys, items):
            items = tuple((key, substituted(item, arguments)) for key, item in items)
            members, keys = substituted(members, arguments), substituted(keys, arguments)
            return replace(form, members=members, keys=keys, items=items)
    return form
