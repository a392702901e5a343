"""Sorts as bit vectors, with their intersection, union and complement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import and_, or_

from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Literal, Node
from semdbg_notations.hoot.tokens import CHARACTER

FIRST_NAMED = 9  # the bits below this one are the built-in kinds
_TRUE, _FALSE, _NULL, _INTEGER, _FLOAT, _CHARACTER, _STRING, SET, _NAMELESS = (1 << bit for bit in range(FIRST_NAMED))
_SINGLES: dict[Node, int] = {TRUE: _TRUE, FALSE: _FALSE, NULL: _NULL}
WORDS = {
    "boolean": _TRUE | _FALSE,
    "true": _TRUE,
    "false": _FALSE,
    "integer": _INTEGER,
    "float": _FLOAT,
    "character": _CHARACTER,
    "string": _STRING,
    "null": _NULL,
}


def _kind(value: Node) -> int:
    if isinstance(value, Literal):
        return _CHARACTER if value.datatype is CHARACTER else _FLOAT
    return _STRING if isinstance(value, str) else _INTEGER


@dataclass(frozen=True, slots=True)
class Sort:
    """A set of objects and values, as a bit vector with exceptions.

    `bits` has one bit for each built-in kind and each named sort; a negative number has all the rest too. A single
    value has no bit of its own: for the values in `flips`, the opposite holds of what their kind's bit says. If the
    sort holds sets, `element` is the sort of their elements, or None for any.
    """

    bits: int
    flips: frozenset[Node] = frozenset()
    element: Sort | None = None

    @staticmethod
    def of(value: Node) -> Sort:
        return Sort(_SINGLES[value]) if value in _SINGLES else Sort(0, frozenset([value]))

    @staticmethod
    def set_of(element: Sort) -> Sort:
        if not element:
            return BOTTOM
        return Sort(SET, element=None if element == TOP else element)

    def __bool__(self) -> bool:
        return bool(self.bits or self.flips)

    def __and__(self, other: Sort) -> Sort:
        bits, element = self.bits & other.bits, None
        if bits & SET and (self.element or other.element):
            element = self.elements & other.elements
            if not element:
                bits &= ~SET
        return Sort(bits, self._flips(other, bits, and_), element or None)

    def __or__(self, other: Sort) -> Sort:
        """Two kinds of set are widened to the sets of both kinds of element."""
        bits, element = self.bits | other.bits, None
        if self.element or other.element:
            element = self.elements | other.elements
        return Sort(bits, self._flips(other, bits, or_), None if element == TOP else element)

    def __invert__(self) -> Sort:
        """If it holds only some sets, its complement is widened to all."""
        return Sort(~self.bits | (SET if self.element else 0), self.flips)

    def __le__(self, other: Sort) -> bool:
        return self & other == self

    def _flips(self, other: Sort, bits: int, combine: Callable[[bool, bool], bool]) -> frozenset[Node]:
        """The exceptions of a combined sort: the values of which its `bits` say the wrong thing."""
        values = self.flips | other.flips
        if not values:
            return values
        return frozenset(v for v in values if combine(self.has(v), other.has(v)) != bool(bits & _kind(v)))

    def has(self, value: Node) -> bool:
        return bool(self.bits & _kind(value)) != (value in self.flips)

    @property
    def elements(self) -> Sort:
        """The sort of the elements of its sets."""
        return (self.element or TOP) if self.bits & SET else BOTTOM

    @property
    def is_set(self) -> bool:
        return self.bits == SET and not self.flips

    @property
    def value(self) -> Node | None:
        """The one value in it, if that is all it holds."""
        if not self.flips:
            return next((value for value, bit in _SINGLES.items() if bit == self.bits), None)
        return next(iter(self.flips)) if not self.bits and len(self.flips) == 1 else None


TOP, BOTTOM, SETS = Sort(-1), Sort(0), Sort(SET)
NOT_VALUES = Sort(-SET)  # every bit from SET upwards: sets and objects
BUILT_IN = {word: Sort(bits) for word, bits in WORDS.items()} | {"@": TOP, "⊥": BOTTOM}
