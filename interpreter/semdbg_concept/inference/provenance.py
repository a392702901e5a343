"""From which facts an instance was derived."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_concept.computing.values import Instance, shown
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import counted

_WIDTH = 100
_MOST_PARENTS = 12
_DEEPEST = 20


def derivation(top: Instance) -> list[str]:
    """The instance, and below it those that it comes from, down to facts. The first way that was found is shown."""
    lines: list[str] = []
    ahead: list[tuple[Instance | str, int]] = [(top, 0)]
    seen = set()
    while ahead:
        item, depth = ahead.pop()
        if isinstance(item, str):
            lines.append("  " * depth + item)
            continue
        text = shown(item)
        text = "  " * depth + (text if len(text) <= _WIDTH else text[: _WIDTH - 1] + "…")
        if item.provenance is None:
            lines.append(text)
            continue
        place, parents = item.provenance
        is_open = id(item) not in seen and depth < _DEEPEST
        lines.append(f"{text}, by {place.file}:{place.line}{'' if is_open or not parents else ' …'}")
        seen.add(id(item))
        rest = [f"… and {counted(len(parents) - _MOST_PARENTS, 'other')}"] * (len(parents) > _MOST_PARENTS)
        below: list[Instance | str] = [*parents[:_MOST_PARENTS], *rest] if is_open else []
        ahead += [(each, depth + 1) for each in reversed(below)]
    return lines


def objects_under(tops: Sequence[Instance]) -> Iterator[Node]:
    """The objects of a debugged program that they rest on."""
    found, seen = list(tops), set(map(id, tops))
    for instance in found:
        if instance.node is not None:
            yield instance.node
        fresh = {
            id(each): each for each in (instance.provenance[1] if instance.provenance else ()) if id(each) not in seen
        }
        seen.update(fresh)
        found += fresh.values()
