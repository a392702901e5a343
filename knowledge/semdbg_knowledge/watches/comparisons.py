"""The comparisons that a watch makes, in a form that is the same for all notations.

A notation lists them from its text, and `mismatches.py` warns of those that can never hold. For example, both
`Book b where b.genre = 'SF'` and `$b a Book AND $b genre "SF"` compare `Reached((Book,), (genre,))` with
`Constants(("SF",))`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.spec.spec import Spec


@dataclass(frozen=True)
class Reached:
    """The values to which the `steps` lead from the objects of the `classes`, or from any object if there are none."""

    classes: tuple[Iri, ...] = ()
    steps: tuple[Iri, ...] = ()

    def then(self, step: Iri) -> Reached:
        return Reached(self.classes, (*self.steps, step))


@dataclass(frozen=True)
class Constants:
    """Values that the text spells out, of which any one would do."""

    nodes: tuple[Node, ...]


@dataclass(frozen=True)
class Holders:
    """The objects that have a property."""

    predicate: Iri


@dataclass(frozen=True)
class Family:
    """All values of one family: "number", "string", "boolean" or "container"."""

    name: str


Side: TypeAlias = Reached | Constants | Holders | Family
CONTAINERS = Family("container")


class Sense(Enum):
    """How the two sides are compared."""

    VALUE = auto()  # numbers by their value
    TEXT = auto()  # a number or a date also equals the text that it prints as
    TERM = auto()  # as by a shared variable, for which 4 is not 4.0
    JOIN = auto()  # as by a shared variable in SPARQL, for which a program's 1.5 is also its 1.50
    TYPE = auto()  # a test that may well be meant to find nothing; it is a mistake only if it is put to a container
    SIZE = auto()  # `size` is read from the left side, and may be a field or the length of a linked list


class Advice(NamedTuple):
    """What to write in one notation, to test for a member of an enum, and for the elements and the size of a list.

    In `enum_member`, `{member}` stands for text such as `Genre.SF`, and `{name}` for `SF`.
    """

    enum_member: str
    elements: str
    size: str = "dbg:size"


@dataclass(frozen=True)
class Comparison:
    """One place in a text that can match only if the two sides have a value in common. Constants go on the right.

    One that `is_open` may be meant to compare values of different kinds, unless those are an enum's and literals.
    """

    left: Side
    right: Side
    place: Place
    advice: Advice
    sense: Sense = Sense.VALUE
    is_open: bool = False


@runtime_checkable
class Comparing(Protocol):
    """A theory whose definitions make comparisons."""

    def comparisons_behind(self, names: Collection[Iri], spec: Spec) -> Iterable[Comparison]:
        """Those in the definitions of these names, and in all that they rest on."""


def comparisons_behind(names: Collection[Iri], spec: Spec) -> list[Comparison]:
    """The comparisons on which these names rest, in all loaded files."""
    theories = dict.fromkeys([*spec.theories, *spec.overlays])
    comparing = [theory for theory in theories if isinstance(theory, Comparing)]
    return [comparison for theory in comparing for comparison in theory.comparisons_behind(names, spec)]
