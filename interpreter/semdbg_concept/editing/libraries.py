"""The names that a program has without declaring them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cache

from semdbg_concept.computing.members import METHODS
from semdbg_concept.editing.declarations import Declaration
from semdbg_concept.library.standard import standard_names

OF_INSTANCES = ("name", "id", "attributes", "register", "forget")
# The web library needs an optional extra, so its names are repeated here. A test keeps the two in step.
_ELEMENTS = """Element Body Division Span Paragraph Heading Section Header Footer Link Image Form Input TextArea Button
    Select Option Label List ListItem Table TableRow TableCell TableHeaderCell Other"""
_OF_BOXES = "id page parent pos path hidden positionX positionY width height"
_OF_ELEMENTS = """tag text fullText fontSize fontWeight labels form href src type value checked selected disabled htmlId
    class name title alt placeholder classes html color colorName basicColorName backgroundColor backgroundColorName
    backgroundBasicColorName"""
_RELATIONS = {
    "leftOf rightOf": "leftElement rightElement",
    "over below": "aboveElement underElement",
    "inTheSameRow inTheSameColumn": "element1 element2",
    "within atTheTopOf atTheBottomOf onTheLeftPartOf onTheRightPartOf inTheCenterOf": "inner outer",
    "inside": "insideElement outsideElement",
    "before after": "beforeElement afterElement",
    "previous next": "previousElement nextElement",
    "withLabel": "element labelText",
    "ofColor": "element color",
}


def _declared(kind: str, names: str, attributes: str) -> list[Declaration]:
    return [Declaration(name, kind, None, dict.fromkeys(attributes.split())) for name in names.split()]


@cache
def _libraries() -> Mapping[str, list[Declaration]]:
    elements = " ".join(page + kind for page in ("page", "Page") for kind in _ELEMENTS.split())
    return {
        "Table": _declared("fact", "tableCell", "value rowNum columnNum columnName"),
        "HTML": [
            *_declared("fact", elements, f"{_OF_ELEMENTS} {_OF_BOXES}"),
            *_declared("fact", "webPage WebPage", f"url title {_OF_BOXES}"),
            *(each for entry in _RELATIONS.items() for each in _declared("relation", *entry)),
        ],
    }


def library_declarations(names: Collection[str]) -> list[Declaration]:
    """The facts and relations that libraries give to a program that uses these global names."""
    return [each for name, declared in _libraries().items() if name in names for each in declared]


@cache
def global_names() -> Mapping[str, Collection[str] | None]:
    """The global names, each with its members if it is a library."""
    return {name: [*value] if isinstance(value, dict) else None for name, value in standard_names().items()}


@cache
def method_names(kind: type | None = None) -> Collection[str]:
    return dict.fromkeys(name for each, methods in METHODS.items() if kind in (None, each) for name in methods)
