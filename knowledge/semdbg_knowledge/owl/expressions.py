"""OWL class expressions and data ranges, and how Manchester syntax writes them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias, assert_never

from semdbg_knowledge.rdf.namespaces import OWL, XSD
from semdbg_knowledge.rdf.terms import Iri, Node, Resource

FACET_SIGNS = {">=": XSD.minInclusive, ">": XSD.minExclusive, "<=": XSD.maxInclusive, "<": XSD.maxExclusive}


class Parameter(Resource):
    """A placeholder, written `%name`, for a value that is given when the watch is evaluated."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"%{self.name}"


@dataclass(frozen=True)
class Property:
    """A named property, or its inverse."""

    iri: Iri
    inverse: bool = False

    @property
    def inverted(self) -> Property:
        return Property(self.iri, not self.inverse)


@dataclass(frozen=True)
class Named:
    """A class or a datatype, given by its name.

    With `apart_from`, which is one of the class's definitions, it leaves out what is a member only by that definition.
    """

    iri: Iri
    apart_from: Expression | None = None


@dataclass(frozen=True)
class Intersection:
    """`A and B`: what is in all of the parts."""

    parts: tuple[Expression, ...]


@dataclass(frozen=True)
class Union:
    """`A or B`: what is in any of the parts."""

    parts: tuple[Expression, ...]


@dataclass(frozen=True)
class Complement:
    """`not A`: what is not in the part."""

    part: Expression


@dataclass(frozen=True)
class OneOf:
    """`{a, b}`: exactly the listed individuals or literals."""

    members: tuple[Node, ...]


@dataclass(frozen=True)
class Quantified:
    """`p some C`, `p max 2 C` and the like: a restriction on the values of the property `on` that are in `filler`.

    `number` matters only for min, max and exactly.
    """

    on: Property
    word: Literal["some", "only", "min", "max", "exactly"]
    filler: Expression
    number: int = 0


@dataclass(frozen=True)
class HasValue:
    """`p value v`: what has that value for the property."""

    on: Property
    value: Node


@dataclass(frozen=True)
class HasSelf:
    """`p Self`: what has itself as a value of the property."""

    on: Property


@dataclass(frozen=True)
class Faceted:
    """`integer[> 0]`: the values of a datatype that are within some limits. Each facet comes with its limit."""

    datatype: Iri
    facets: tuple[tuple[Iri, Node], ...]


Expression: TypeAlias = Named | Intersection | Union | Complement | OneOf | Quantified | HasValue | HasSelf | Faceted

THING, NOTHING = Named(OWL.Thing), Named(OWL.Nothing)


def conjuncts(expression: Expression) -> list[Expression]:
    """The parts of an intersection, however it is nested. Any other expression is its own only part."""
    if isinstance(expression, Intersection):
        return [inner for part in expression.parts for inner in conjuncts(part)]
    return [expression]


def names_in(expression: Expression) -> Iterator[Iri]:
    """The classes and properties that an expression names."""
    match expression:
        case Named(iri):
            yield iri
        case Intersection(parts) | Union(parts):
            for part in parts:
                yield from names_in(part)
        case Complement(part):
            yield from names_in(part)
        case Quantified(on, _, filler):
            yield on.iri
            yield from names_in(filler)
        case HasValue(on) | HasSelf(on):
            yield on.iri


def property_text(on: Property, show: Callable[[Node], str]) -> str:
    return f"inverse {show(on.iri)}" if on.inverse else show(on.iri)


def manchester(expression: Expression, show: Callable[[Node], str]) -> str:
    """The expression in Manchester syntax. `show` writes one name or value."""

    def inner(part: Expression) -> str:
        text = manchester(part, show)
        return text if isinstance(part, Named | OneOf | Faceted) else f"({text})"

    match expression:
        case Named(iri):
            return show(iri)
        case Intersection(parts):
            return " and ".join(map(inner, parts))
        case Union(parts):
            return " or ".join(map(inner, parts))
        case Complement(part):
            return f"not {inner(part)}"
        case OneOf(members):
            return "{" + ", ".join(map(show, members)) + "}"
        case Quantified(on, "some" | "only" as word, filler):
            return f"{property_text(on, show)} {word} {inner(filler)}"
        case Quantified(on, word, filler, number):
            return f"{property_text(on, show)} {word} {number}{'' if filler == THING else ' ' + inner(filler)}"
        case HasValue(on, value):
            return f"{property_text(on, show)} value {show(value)}"
        case HasSelf(on):
            return f"{property_text(on, show)} Self"
        case Faceted(datatype, facets):
            signs = {facet: sign for sign, facet in FACET_SIGNS.items()}
            limits = ", ".join(f"{signs.get(facet, facet.local)} {show(value)}" for facet, value in facets)
            return f"{show(datatype)}[{limits}]"
    assert_never(expression)
