"""Turns what the browser has read from a page into facts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import Instance, Value
from semdbg_concept.library.web.colours import colour_code, colour_name

PageData = Mapping[str, Any]  # a page or one of its elements, as reading.js describes it
_TAGS = {
    "pageBody": "body",
    "pageDivision": "div",
    "pageSpan": "span",
    "pageParagraph": "p",
    "pageHeading": "h1 h2 h3 h4 h5 h6",
    "pageSection": "section article nav main aside",
    "pageHeader": "header",
    "pageFooter": "footer",
    "pageLink": "a",
    "pageImage": "img",
    "pageForm": "form",
    "pageInput": "input",
    "pageTextArea": "textarea",
    "pageButton": "button",
    "pageSelect": "select",
    "pageOption": "option",
    "pageLabel": "label",
    "pageList": "ul ol",
    "pageListItem": "li",
    "pageTable": "table",
    "pageTableRow": "tr",
    "pageTableCell": "td",
    "pageTableHeaderCell": "th",
    "pageOther": "",
}
_KINDS = {tag: kind for kind, tags in _TAGS.items() for tag in tags.split()}
_AS_READ = (
    *("id", "tag", "text", "fullText", "parent", "pos", "path", "hidden", "fontSize", "fontWeight", "labels", "form"),
    *("href", "src", "type", "value", "checked", "selected", "disabled"),
)
_FROM_HTML = {"htmlId": "id", **{name: name for name in ("class", "name", "title", "alt", "placeholder")}}
BOX = ("positionX", "positionY", "width", "height")


def tables_of(reading: PageData) -> dict[str, Table]:
    """The facts of a page, by name. Every kind of element has a table, so that asking for it draws no warning."""
    tables = {kind: Table() for kind in (*_TAGS, "pageElement", "webPage")}
    for element in reading["elements"]:
        fact = Instance(_KINDS.get(element["tag"], "pageOther"), _fields(element, reading["id"]))
        tables[fact.name].add(fact)
        tables["pageElement"].add(fact)
    for kind in _TAGS:
        tables[kind].attributes |= tables["pageElement"].attributes
    page = {name: reading[name] for name in ("id", "url", "title")}
    page |= {"page": reading["id"], "parent": None, "pos": 0, "path": "/", "hidden": False}
    tables["webPage"].add(Instance("webPage", page | dict(zip(BOX, (0, 0, *reading["size"]), strict=True))))
    return tables | {kind[0].upper() + kind[1:]: table for kind, table in tables.items()}  # the paper writes both


def _fields(element: PageData, page: int) -> dict[str, Value]:
    attributes, text, background = element["attributes"], tuple(element["color"]), tuple(element["background"])
    return {
        **{name: element[name] for name in _AS_READ},
        **{name: attributes.get(html_name) for name, html_name in _FROM_HTML.items()},
        **dict(zip(BOX, element["box"], strict=True)),
        "page": page,
        "classes": attributes.get("class", "").split(),
        "html": attributes,
        "color": colour_code(text),
        "colorName": colour_name(text, False),
        "basicColorName": colour_name(text, True),
        "backgroundColor": colour_code(background),
        "backgroundColorName": colour_name(background, False),
        "backgroundBasicColorName": colour_name(background, True),
    }
