"""The heap as a person would sketch it. `picture.py` gives every object a box; this leaves most of them without one.

- A container is written inside the box that holds it, unless two hold it. Of a long one, only the ends are listed.
- A library's object is a line of text, followed by the program's own objects that it holds.
- The middle of a long linked list is one box.

The sketch grows breadth first from the frames, and ends at a number of boxes. So its cost does not grow with the heap.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG, RUN
from semdbg_knowledge.rdf.terms import Entity, Literal, Node, iri_of
from semdbg_knowledge.source.errors import printable
from semdbg_knowledge.spec.overlay import shown_fields, whole_state
from semdbg_knowledge.states.anatomy import Anatomy, Dissectable, Item
from semdbg_knowledge.watches.evaluator import WatchEvaluator

_WIDEST_VALUE, _WIDEST_LINE = 32, 40  # characters
_FIRST_ITEMS, _LAST_ITEMS, _OPENED_ITEMS = 6, 2, 100
_DEEPEST = 2  # containers inside one another in a box
_MOST_SEARCHED = 40  # objects behind a library's, for the program's own
_KEPT_LINKS, _SHORTEST_RUN, _OPENED_LINKS = 2, 4, 20
_BRACKETS = {"list": ("[", "]"), "tuple": ("(", ")"), "set": ("{", "}"), "dict": ("{", "}")}
_IMMUTABLE = ("tuple", "frozenset")


class Row(NamedTuple):
    """One line of a box. Arrows lead to its `target`, and to its `key` in a dict, if those are drawn.

    The rows of a container's elements have a greater `depth`. Asking to expand `opens` shows what the row leaves out.
    """

    name: str
    text: str
    target: Node | None = None
    key: Node | None = None
    depth: int = 0
    is_changed: bool = False
    opens: str | None = None


@dataclass
class Figure:
    """One box of a sketch, which stands for its `nodes`. Its `kind` is "frame", "object", or "run" for many links."""

    id: str
    kind: str
    type: str
    title: str
    nodes: Sequence[Node]
    rows: Sequence[Row] = ()


@dataclass(frozen=True)
class Wishes:
    """What a sketch is to show.

    The `frames` and the `seeds` are always drawn. A `marked` object is never written inside another box. `expanded` has
    the ids of boxes, and the `opens` of rows. `written` has each written object with the field's name, and with the new
    value for an element.
    """

    frames: Sequence[Node]
    modules: Sequence[Node]
    seeds: Sequence[Node]
    marked: Container[Node]
    expanded: Collection[str]
    written: Collection[tuple[Node, Node]]
    most_boxes: int
    most_links: int  # that are followed to find the end of a list
    has_libraries: bool = False


@dataclass
class Sketch:
    """The boxes, and the box in which each object is drawn. It `is_partial` if the program's objects are left out."""

    figures: list[Figure] = field(default_factory=list)
    homes: dict[Node, Figure] = field(default_factory=dict)
    is_partial: bool = False


class Sketcher:
    """Makes the sketch of an evaluator's present state."""

    def __init__(self, evaluator: WatchEvaluator, wishes: Wishes) -> None:
        self._state, self._display, self._wishes = evaluator.state, evaluator.display, wishes
        whole = whole_state(self._state)
        self._dissectable = whole if isinstance(whole, Dissectable) else None
        self._has_rules = whole is not self._state
        self._entry = self._state.resolve(RUN.entry.text)  # SMOL's main block has an object, which is not drawn
        self._anatomies: dict[Node, Anatomy] = {}
        self._shared: set[Node] = set()  # the containers that were met twice
        self._inlined: set[Node] = set()
        self._sketch = Sketch()
        self._queue: deque[Figure] = deque()

    def sketch(self, others: Iterable[Node] = ()) -> Sketch:
        """`others` are objects that the frames may not lead to, such as garbage."""
        while True:  # a container turns out to be shared only after it has been written into a box
            shared = len(self._shared)
            self._sketch, self._inlined = Sketch(), set()
            self._draw()
            if len(self._shared) == shared:
                break
        is_partial = self._sketch.is_partial  # then most of them are only out of sight
        for node in others:
            if self._is_own(node) and (not is_partial or self._state.is_garbage(node)):
                self._add(node)
        self._fill()
        return self._sketch

    def _draw(self) -> None:
        wishes = self._wishes
        for node in (*filter(self._is_worth_drawing, wishes.modules), *wishes.frames):
            if self._anatomy(node).attributes or not self._dissectable:
                self._add(node, "frame")
        for node in wishes.seeds:
            if node in wishes.marked or self._is_own(node):
                self._add(node)
        self._fill()
        for node in wishes.seeds if self._sketch.is_partial else ():
            if node not in self._inlined and self._anatomy(node).container:  # its holder is out of sight
                self._add(node)
        self._fill()

    def _is_worth_drawing(self, module: Node) -> bool:
        """Whether the module's code is running, or its globals lead to the program's own objects."""
        name = (self._state.label(module) or "").removeprefix("module ").rpartition(".")[2]
        files = (file for frame in self._wishes.frames for file in self._state.reader(DBG.file)(frame))
        is_running = any(PurePath(str(file)).stem == name for file in files)
        return is_running or self._wishes.has_libraries or bool(self._own_behind(module))

    # What an object is

    def _anatomy(self, node: Node) -> Anatomy:
        anatomy = self._anatomies.get(node)
        if anatomy is None:
            if self._dissectable:
                anatomy = self._dissectable.anatomy(node)
            else:
                fields = [each for each in self._state.fields(node) if each[1] is not self._entry]
                anatomy = Anatomy((self._state.label(node) or "").partition("#")[0], fields)
            if self._has_rules:
                hidden = set(self._state.fields(node)).difference(shown_fields(self._state, node))
                anatomy = anatomy._replace(attributes=[each for each in anatomy.attributes if each not in hidden])
            self._anatomies[node] = anatomy
        return anatomy

    def _is_object(self, node: Node | None) -> bool:
        """Whether an arrow can lead to it."""
        if not isinstance(node, Entity) or node is self._entry:
            return False
        return not self._anatomy(node).is_constant or node in self._wishes.marked

    def _is_own(self, node: Node) -> bool:
        return self._is_object(node) and not self._anatomy(node).is_library

    def _items(self, node: Node, count: int, from_end: bool = False) -> list[Item]:
        return self._dissectable.items(node, count, from_end) if self._dissectable else []

    def _own_behind(self, start: Node) -> list[Node]:
        """The nearest of the program's own objects that a library's object or a module leads to."""
        found: list[Node] = []
        queue, seen = [start], {start}
        for node in islice(queue, _MOST_SEARCHED):
            anatomy = self._anatomy(node)
            values = [value for _, value in anatomy.attributes]
            if anatomy.container:
                values += (part for item in self._items(node, _MOST_SEARCHED) for part in item if part is not None)
            for value in values:
                if isinstance(value, Entity) and value not in seen and len(seen) <= 2 * _MOST_SEARCHED:
                    seen.add(value)
                    if self._is_object(value):
                        (queue if self._anatomy(value).is_library else found).append(value)
        return found

    # Boxes

    def _add(self, node: Node, kind: str = "object") -> None:
        if node not in self._sketch.homes:
            title = printable(self._display.brief(node))
            if kind == "frame" and title.startswith("module "):
                title = title.replace("module", "globals of", 1)
            figure = Figure(iri_of(node) or "", kind, self._anatomy(node).type, title, [node])
            self._sketch.homes[node] = figure
            self._sketch.figures.append(figure)
            self._queue.append(figure)

    def _fill(self) -> None:
        """Writes the rows of the new boxes, and adds the boxes that those lead to."""
        sketch = self._sketch
        while self._queue:
            figure = self._queue.popleft()
            node = figure.nodes[0]
            figure.rows = list(self._rows(node))
            is_wanted = figure.id in self._wishes.expanded
            for row in figure.rows:
                is_wanted = is_wanted or row.opens in self._wishes.expanded
                for target in (row.key, row.target):
                    if target is None or target in sketch.homes:
                        continue
                    if not is_wanted and len(sketch.figures) >= self._wishes.most_boxes:
                        sketch.is_partial = True
                    elif row.depth or not self._add_links(node, row.name):
                        self._add(target)

    # Linked lists

    def _add_links(self, start: Node, name: str) -> bool:
        """If a long list goes on through this field, adds its first and last links, and one box for the others."""
        links, has_end = self._links(start, name)
        first = _KEPT_LINKS
        while first < len(links) and _run_id(links[first]) in self._wishes.expanded:
            first += _OPENED_LINKS
        last = len(links) - (_KEPT_LINKS if has_end else 1)
        if len(links) < 2 * _KEPT_LINKS + _SHORTEST_RUN:
            return False
        folded = links[first:last] if last - first >= _SHORTEST_RUN else []
        for link in links[:first] if folded else links:
            self._add(link)
        if folded:
            self._add_run(folded, name, links[first - 1], links[last] if has_end else None)
            for link in links[last:] if has_end else ():
                self._add(link)
        return True

    def _links(self, start: Node, name: str) -> tuple[list[Node], bool]:
        """The links after `start` that are not yet drawn, and whether those are all. A link has no side branches."""
        homes, kind = self._sketch.homes, self._anatomy(start).type
        links: dict[Node, None] = {}
        previous, link = start, dict(self._anatomy(start).attributes).get(name)
        while isinstance(link, Entity) and link not in homes and link not in links:
            if len(links) >= self._wishes.most_links:
                return list(links), False
            anatomy, following = self._anatomy(link), None
            if anatomy.type != kind:
                break
            for other, value in anatomy.attributes:
                if other == name:
                    following = value
                    continue
                is_new = isinstance(value, Entity) and value is not previous and value not in homes
                if is_new and self._anatomy(value).type == kind:
                    return list(links), True
            links[link] = None
            previous, link = link, following
        return list(links), True

    def _add_run(self, links: list[Node], name: str, before: Node, after: Node | None) -> None:
        anatomy = self._anatomy(links[0])
        rows = [
            Row(other, "…" if other == name and after is None else "", after if other == name else before)
            for other, value in anatomy.attributes
            if other == name or value is before
        ]
        title = f"… {len(links):,}{'+' if after is None else ''} more"
        figure = Figure(_run_id(links[0]), "run", anatomy.type, title, links, rows)
        self._sketch.figures.append(figure)
        self._sketch.homes |= dict.fromkeys(links, figure)
        self._sketch.is_partial = True

    # Rows

    def _rows(self, node: Node) -> Iterator[Row]:
        anatomy, wishes = self._anatomy(node), self._wishes
        is_plumbing = anatomy.container and anatomy.is_library and not wishes.has_libraries
        for name, value in () if is_plumbing else anatomy.attributes:
            yield from self._value_rows(Row(printable(name), "", is_changed=(node, name) in wishes.written), value)
        if anatomy.container:
            yield from self._item_rows(node, 0)

    def _value_rows(self, row: Row, value: Node) -> Iterator[Row]:
        """The row with this value filled in, and the rows of what is written beneath it."""
        if not self._is_object(value):
            yield row._replace(text=self._text(value))
        elif self._needs_box(value, row.depth):
            yield row._replace(text=self._text(value), target=value)
        elif self._anatomy(value).container:
            yield from self._container_rows(row, value)
        else:
            yield row._replace(text=self._text(value), opens=iri_of(value))
            own = self._own_behind(value)
            yield from (Row("holds", self._text(each), each, depth=row.depth + 1) for each in own[:_FIRST_ITEMS])
            if len(own) > _FIRST_ITEMS:
                self._sketch.is_partial = True
                yield Row("", "… and more", depth=row.depth + 1, opens=iri_of(value))

    def _needs_box(self, node: Node, depth: int) -> bool:
        anatomy, wishes = self._anatomy(node), self._wishes
        if not anatomy.is_library or node in wishes.marked or iri_of(node) in wishes.expanded:
            return True
        if not anatomy.container:
            return wishes.has_libraries
        if anatomy.type in _IMMUTABLE and self._line(node):  # who else holds it makes no difference
            return False
        if node in self._inlined:
            self._shared.add(node)
        is_too_deep = depth >= _DEEPEST and not self._line(node)
        is_drawn = node in self._shared or node in self._sketch.homes
        return is_drawn or is_too_deep or (wishes.has_libraries and bool(anatomy.attributes))

    def _container_rows(self, row: Row, node: Node) -> Iterator[Row]:
        self._inlined.add(node)
        anatomy, line = self._anatomy(node), self._line(node)
        row = row._replace(is_changed=row.is_changed or (node, "member") in self._wishes.written)
        if line:
            yield row._replace(text=line)
        else:
            opens = _items_id(node) if _items_id(node) in self._wishes.expanded else None
            yield row._replace(text=f"{printable(anatomy.type)} of {anatomy.size:,}", opens=opens)
            yield from self._item_rows(node, row.depth + 1)

    def _line(self, node: Node) -> str | None:
        """A container as one line, such as `[1, 2]`, if it is short and has only plain values."""
        anatomy = self._anatomy(node)
        if anatomy.size > _WIDEST_LINE // 3:
            return None
        parts = []
        for key, value in self._items(node, anatomy.size):
            if self._is_object(key) or self._is_object(value):
                return None
            is_keyed = anatomy.container == "mapping" and key is not None
            parts.append(f"{self._text(key)}: {self._text(value)}" if is_keyed else self._text(value))
        opening, closing = (
            _BRACKETS.get(anatomy.type) or _BRACKETS["list" if anatomy.container == "sequence" else "set"]
        )
        line = f"{opening}{', '.join(parts)}{closing}"
        if anatomy.type not in _BRACKETS or (anatomy.type == "set" and not parts):
            line = f"{printable(anatomy.type)} {line}"
        return line if len(line) <= _WIDEST_LINE else None

    def _item_rows(self, node: Node, depth: int) -> Iterator[Row]:
        size = self._anatomy(node).size
        first = _OPENED_ITEMS if _items_id(node) in self._wishes.expanded else _FIRST_ITEMS
        left_out = size - first - _LAST_ITEMS
        if left_out < 2:
            yield from self._listed(node, self._items(node, size), depth)
            return
        items = self._items(node, first)
        yield from self._listed(node, items, depth)
        yield Row("", f"… {left_out:,} more", depth=depth, opens=_items_id(node))
        yield from self._listed(node, self._items(node, _LAST_ITEMS, from_end=True), depth)
        if any(self._is_object(part) for item in items for part in item):
            self._sketch.is_partial = True

    def _listed(self, node: Node, items: Iterable[Item], depth: int) -> Iterator[Row]:
        written = self._wishes.written
        for key, value in items:
            name = "" if key is None else f"[{self._key_text(key)}]"
            own_key = key if key is not None and self._is_own(key) else None
            is_changed = isinstance(value, Entity) and (node, value) in written
            yield from self._value_rows(Row(name, "", None, own_key, depth, is_changed), value)

    def _key_text(self, key: Node) -> str:
        is_container = self._is_object(key) and self._anatomy(key).container and self._anatomy(key).is_library
        return (self._line(key) if is_container else None) or self._text(key)

    def _text(self, node: Node | None) -> str:
        text = self._display.brief(node)
        if isinstance(node, Literal) and not node.language and "^^" in text:
            text = node.lexical
        return printable(text if len(text) <= _WIDEST_VALUE else text[: _WIDEST_VALUE - 1] + "…")


def _run_id(first: Node) -> str:
    return f"{iri_of(first)} run"


def _items_id(container: Node) -> str:
    return f"{iri_of(container)} items"
