"""Explains from which facts an instance was derived."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_concept.computing.values import Instance, shown
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import counted

_WIDTH = 100
_MOST_PARENTS = 12
_DEEPEST = 20


def derivation(top: Instance) -> list[str]:
    """An indented tree of the instance and those that it comes from, down to facts, by the first way found."""
    lines: list[str] = []
    pending: list[tuple[Instance | str, int]] = [(top, 0)]
    seen = set()
    while pending:
        item, depth = pending.pop()
        if isinstance(item, str):
            lines.append("  " * depth + item)
            continue
        text = shown(item)
        if len(text) > _WIDTH:
            text = text[: _WIDTH - 1] + "…"
        text = "  " * depth + text
        if item.provenance is None:
            lines.append(text)
            continue
        place, parents = item.provenance
        is_expanded = id(item) not in seen and depth < _DEEPEST
        seen.add(id(item))
        ellipsis = " …" if parents and not is_expanded else ""
        lines.append(f"{text}, by {place.file}:{place.line}{ellipsis}")
        if is_expanded:
            below: list[Instance | str] = [*parents[:_MOST_PARENTS]]
            if len(parents) > _MOST_PARENTS:
                below.append(f"… and {counted(len(parents) - _MOST_PARENTS, 'other')}")
            pending += [(each, depth + 1) for each in reversed(below)]
    return lines


def objects_under(tops: Sequence[Instance]) -> Iterator[Node]:
    """The objects of a debugged program from which the instances were derived."""
    found, seen = list(tops), set(map(id, tops))
    for instance in found:  # the list grows by each one's parents
        if instance.node is not None:
            yield instance.node
        parents = instance.provenance[1] if instance.provenance else []
        for parent in parents:
            if id(parent) not in seen:
                seen.add(id(parent))
                found.append(parent)
