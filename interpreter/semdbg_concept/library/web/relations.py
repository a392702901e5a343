"""The built-in relations between a page's elements, such as `leftOf` and `inside`.

They are concepts by function, and not written in the language: a parent would only match the page's own facts, while
they must also hold for an instance that has gained attributes through `with`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from semdbg_concept.computing.scopes import Concept, Native, Scope, Space
from semdbg_concept.computing.values import Instance, Value, same, shown
from semdbg_concept.library.web.facts import BOX
from semdbg_concept.syntax.tree import Attribute, Definition, Expression
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Source

Fields = Mapping[str, Value]
Test = Callable[[Fields, Fields], bool]
_NEEDED = ("id", "page", "parent", "pos", "path", "hidden", *BOX)
_SLACK = 0.5  # pixels; layout rounds, so boxes that touch may overlap a little


class _Extent(NamedTuple):
    """The interval that a box covers along one axis."""

    start: float
    end: float

    def part(self, start: float, end: float) -> _Extent:
        size = self.end - self.start
        return _Extent(self.start + start * size, self.start + end * size)

    def holds(self, other: _Extent) -> bool:
        return self.start - _SLACK <= other.start and other.end <= self.end + _SLACK

    def precedes(self, other: _Extent) -> bool:
        return self.end <= other.start + _SLACK

    def meets(self, other: _Extent) -> bool:
        return not self.precedes(other) and not other.precedes(self)


def _across(fields: Fields) -> _Extent:
    return _Extent(fields["positionX"], fields["positionX"] + fields["width"])


def _down(fields: Fields) -> _Extent:
    return _Extent(fields["positionY"], fields["positionY"] + fields["height"])


def _if_visible(test: Test) -> Test:
    return lambda first, second: not first["hidden"] and not second["hidden"] and test(first, second)


def _within(across: tuple[float, float] = (0, 1), down: tuple[float, float] = (0, 1)) -> Test:
    return _if_visible(
        lambda inner, outer: (
            _across(outer).part(*across).holds(_across(inner)) and _down(outer).part(*down).holds(_down(inner))
        )
    )


def _swapped(test: Test) -> Test:
    return lambda first, second: test(second, first)


def _inside(inner: Fields, outer: Fields) -> bool:
    return bool(inner["path"].startswith(outer["path"]))


def _before(first: Fields, second: Fields) -> bool:
    return bool(first["parent"] == second["parent"] and first["pos"] < second["pos"])


def _previous(first: Fields, second: Fields) -> bool:
    return _before(first, second) and first["pos"] + 1 == second["pos"]


_left_of = _if_visible(lambda left, right: _across(left).precedes(_across(right)) and _down(left).meets(_down(right)))
_over = _if_visible(lambda upper, lower: _down(upper).precedes(_down(lower)) and _across(upper).meets(_across(lower)))
_BETWEEN_ELEMENTS: dict[str, tuple[str, str, Test]] = {
    "leftOf": ("leftElement", "rightElement", _left_of),
    "rightOf": ("rightElement", "leftElement", _swapped(_left_of)),
    "over": ("aboveElement", "underElement", _over),
    "below": ("underElement", "aboveElement", _swapped(_over)),
    "inTheSameRow": ("element1", "element2", _if_visible(lambda one, other: _down(one).meets(_down(other)))),
    "inTheSameColumn": ("element1", "element2", _if_visible(lambda one, other: _across(one).meets(_across(other)))),
    "within": ("inner", "outer", _within()),
    "atTheTopOf": ("inner", "outer", _within(down=(0, 0.5))),
    "atTheBottomOf": ("inner", "outer", _within(down=(0.5, 1))),
    "onTheLeftPartOf": ("inner", "outer", _within(across=(0, 0.5))),
    "onTheRightPartOf": ("inner", "outer", _within(across=(0.5, 1))),
    "inTheCenterOf": ("inner", "outer", _within((0.25, 0.75), (0.25, 0.75))),
    "inside": ("insideElement", "outsideElement", _inside),
    "before": ("beforeElement", "afterElement", _before),
    "after": ("afterElement", "beforeElement", _swapped(_before)),
    "previous": ("previousElement", "nextElement", _previous),
    "next": ("nextElement", "previousElement", _swapped(_previous)),
}
_COLOURS = ("colorName", "basicColorName", "backgroundColorName", "backgroundBasicColorName")
_WITH_TEXTS: dict[str, tuple[str, Callable[[Fields], list[str]]]] = {
    "withLabel": ("labelText", lambda fields: fields.get("labels", [])),
    "ofColor": ("color", lambda fields: [fields[name] for name in _COLOURS if name in fields]),
}


def element_fields(value: Value, user: str) -> Fields:
    """The fields of a page's element. Any other value is an error, which names the function `user`."""
    if not isinstance(value, Instance) or any(name not in value.fields for name in _NEEDED):
        raise ProgramError(f"{user} needs an element of a page, and is given {shown(value)[:60]}")
    return value.fields


def _candidates(scope: Scope, query: Fields, attribute: str, relation: str) -> Iterator[tuple[Value, Fields]]:
    """The elements to try for an attribute: the query's, or else all. A null in the query relates to nothing."""
    if attribute not in query:
        for space in scope.space.visible():
            if "pageElement" in space.facts:
                for fact in space.facts["pageElement"].instances.values():
                    yield fact, element_fields(fact, relation)
    elif query[attribute] is not None:
        yield query[attribute], element_fields(query[attribute], relation)


def _pairs(relation: str, scope: Scope, query: Fields, _mode: str) -> list[Value]:
    first, second, test = _BETWEEN_ELEMENTS[relation]
    others, found = list(_candidates(scope, query, second, relation)), []
    for one, fields in _candidates(scope, query, first, relation):
        scope.machine.tick()
        found += [
            {first: one, second: other}
            for other, theirs in others
            if fields["page"] == theirs["page"] and fields["id"] != theirs["id"] and test(fields, theirs)
        ]
    return found


def _texts(relation: str, scope: Scope, query: Fields, _mode: str) -> list[Value]:
    attribute, texts_of = _WITH_TEXTS[relation]
    return [
        {"element": element, attribute: text}
        for element, fields in _candidates(scope, query, "element", relation)
        for text in texts_of(fields)
        if same(text, query.get(attribute, text))
    ]


def relations(standard: Scope) -> Space:
    """A space that declares all the built-in relations."""
    space = Space()
    space.is_shared = True

    def declare(name: str, solve: Callable[..., list[Value]], names: tuple[str, str]) -> None:
        start = len("relation ")
        place = Source(f"relation {name} ({', '.join(names)})", "<HTML>").place(start, start + len(name))
        resolver = Expression("constant", place, Native(name, partial(solve, name), scoped=True))
        attributes = [Attribute(each, place) for each in names]
        definition = Definition(name, place, None, attributes, resolver=resolver, is_relation=True)
        space.register(Concept(definition, standard))

    for name, (first, second, _) in _BETWEEN_ELEMENTS.items():
        declare(name, _pairs, (first, second))
    for name, (attribute, _) in _WITH_TEXTS.items():
        declare(name, _texts, ("element", attribute))
    return space
