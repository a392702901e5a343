"""Draws boxes as SVG, left to right along a spanning forest. It needs no Graphviz; for that there is the DOT format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from semdbg_debugger.output.picture import Box
from semdbg_knowledge.rdf.terms import Node

_CHARACTER, _ROW, _PADDING, _GAP_ACROSS, _GAP_DOWN, _MARGIN = 7.3, 17, 8, 64, 16, 30
_STYLE = """
text { font: 12px monospace; fill: #1f2933; white-space: pre } .title { font-weight: bold } .class { fill: #6b3fa0 }
.box { fill: #fff; stroke: #7b8794 } .head { fill: #dbe7f6; stroke: #7b8794 } .garbage { opacity: .45 }
.link { fill: none; stroke: #3e6ea8; stroke-width: 1.3; marker-end: url(#tip) }
.across { stroke: #9aa5b1; stroke-width: 1; stroke-dasharray: 4 3 }
"""


class _Layout:
    """The position of each box, and the size of the picture.

    The first box that points to another is its parent, which makes a forest. A box stands right of its parent, and
    each subtree has a horizontal band of the picture to itself. One pass from the leaves adds up the bands' heights;
    one from the roots hands them out from top to bottom, and centres each box in its own.
    """

    def __init__(self, shown: Sequence[Box]) -> None:
        self.boxes = {box.node: box for box in shown}
        self.parents: dict[Node, Node | None] = {}
        self.x: dict[Node, float] = {}
        self.y: dict[Node, float] = {}
        pointed_at = {slot.value for box in shown for slot in box.slots}
        roots = sorted(shown, key=lambda box: (box.is_garbage, box.node in pointed_at))
        order = [node for box in roots for node in self._branch(box.node)]
        bands = dict.fromkeys(order, 0.0)
        for node in reversed(order):
            bands[node] = max(bands[node], _height(self.boxes[node]) + _GAP_DOWN)
            if (parent := self.parents[node]) is not None:
                bands[parent] += bands[node]
        free: dict[Node | None, float] = {None: _MARGIN}  # for each parent, where its next child's band starts
        for node in order:
            parent = self.parents[node]
            self.x[node] = _MARGIN if parent is None else self.x[parent] + _width(self.boxes[parent]) + _GAP_ACROSS
            free[node] = free[parent]
            self.y[node] = free[node] + (bands[node] - _GAP_DOWN - _height(self.boxes[node])) / 2
            free[parent] += bands[node]
        self.width = max((self.x[node] + _width(self.boxes[node]) for node in order), default=0) + _MARGIN
        self.height = free[None] + _MARGIN

    def _branch(self, root: Node) -> list[Node]:
        """The nodes of the root's tree, parents first.

        It goes breadth first, but through one of the root's pointers at a time, so that a variable that points into the
        middle of a structure does not split it.
        """
        if root in self.parents:
            return []
        self.parents[root] = None
        found = [root]
        for start in self.boxes[root].slots:
            queue = self._adopt(root, [start.value])
            for node in queue:
                queue += self._adopt(node, [slot.value for slot in self.boxes[node].slots])
            found += queue
        return found

    def _adopt(self, parent: Node, values: list[Node]) -> list[Node]:
        fresh = list(dict.fromkeys(value for value in values if value in self.boxes and value not in self.parents))
        self.parents.update(dict.fromkeys(fresh, parent))
        return fresh


def _lines(box: Box) -> list[str]:
    title = f"{box.title} (garbage)" if box.is_garbage else box.title
    return [title, *box.classes, *(f"{slot.name}: {slot.text}" for slot in box.slots)]


def _width(box: Box) -> float:
    return max(map(len, _lines(box))) * _CHARACTER + 2 * _PADDING


def _height(box: Box) -> float:
    return len(_lines(box)) * _ROW + _PADDING


def as_svg(shown: Sequence[Box]) -> Iterator[str]:
    layout = _Layout(shown)
    size = (
        f'width="{layout.width:.0f}" height="{layout.height:.0f}" viewBox="0 0 {layout.width:.0f} {layout.height:.0f}"'
    )
    yield f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n<style>{_STYLE}</style>\n'
    yield '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">'
    yield '<path d="M0 0L8 4L0 8z" fill="#3e6ea8"/></marker>\n<rect width="100%" height="100%" fill="#fff"/>\n'
    for box in shown:
        yield from _links(box, layout)
    for box in shown:
        yield _box(box, layout.x[box.node], layout.y[box.node])
    yield "</svg>\n"


def _links(box: Box, layout: _Layout) -> Iterator[str]:
    for row, slot in enumerate(box.slots, 1 + len(box.classes)):
        if slot.value in layout.boxes:
            is_back = layout.x[slot.value] < layout.x[box.node]
            x1, y1 = layout.x[box.node], layout.y[box.node] + (row + 0.8) * _ROW
            x2, y2 = layout.x[slot.value], layout.y[slot.value] + _ROW * 0.6
            if is_back:  # from our left edge to the target's right edge
                x2 += _width(layout.boxes[slot.value])
            else:
                x1 += _width(box)
            bend = -_GAP_ACROSS / 2 if is_back else _GAP_ACROSS / 2
            kind = "link" if layout.parents[slot.value] is box.node else "link across"
            curve = f"M{x1:.0f} {y1:.0f}C{x1 + bend:.0f} {y1:.0f} {x2 - bend:.0f} {y2:.0f} {x2:.0f} {y2:.0f}"
            if box.is_garbage:
                kind += " garbage"
            yield f'<path class="{kind}" d="{curve}"/>\n'


def _box(box: Box, x: float, y: float) -> str:
    head = 1 + len(box.classes)
    parts = [
        f'<g class="{"garbage" if box.is_garbage else "live"}" transform="translate({x:.0f} {y:.0f})">',
        f'<rect class="box" width="{_width(box):.0f}" height="{_height(box):.0f}"/>',
        f'<rect class="head" width="{_width(box):.0f}" height="{head * _ROW + 3}"/>',
    ]
    kinds = ["title", *("class" for _ in box.classes), *("slot" for _ in box.slots)]
    for row, (line, kind) in enumerate(zip(_lines(box), kinds, strict=True)):
        baseline = (row + 1) * _ROW - (3 if row < head else -1)
        parts.append(f'<text class="{kind}" x="{_PADDING}" y="{baseline}">{escape(line)}</text>')
    return "".join(parts) + "</g>\n"
