"""Says for each object how the program holds it: by a shortest way from a variable, such as `app.jobs[0].owner`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from semdbg_knowledge.rdf.namespaces import LOCAL, PROG
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_knowledge.states.copies.nodes import FRAME, OBJECT, HeapNode

_LONGEST = 160  # characters; of a longer way, the middle is left out


def ways_to_objects(heap: CopiedHeap, key_text: Callable[[Node], str]) -> dict[Node, str]:
    ways: dict[Node, str] = {}
    for roots in (_variables(heap), heap.other_roots()):
        pending = list(roots)
        for way, node in pending:  # breadth first: the list grows as it is read
            if type(node) is HeapNode and node.sort == OBJECT and node not in ways:
                ways[node] = way if len(way) <= _LONGEST else f"{way[: _LONGEST // 2]}…{way[1 - _LONGEST // 2 :]}"
                steps = _steps(node, key_text)
                pending += [(ways[node] + step, each) for step, each in steps if each not in ways]
    return ways


def _variables(heap: CopiedHeap) -> Iterator[tuple[str, Node]]:
    for scope in (*heap.modules.values(), *heap.bodies.values(), *heap.frames):
        content = scope.content
        for name, value in content.fields.items():
            if name in LOCAL:
                yield f"{content.title}{'()' if scope.sort == FRAME else ''}.{name.local}", value


def _steps(node: HeapNode, key_text: Callable[[Node], str]) -> Iterator[tuple[str, Node]]:
    """The objects that one object points to, each with the text of that step."""
    content = node.content
    for name, value in (*content.fields.items(), *content.defaults.items()):
        if type(value) is HeapNode:
            yield (f".{name.local}" if name in PROG else f" → {name.local}"), value
    for key, value in zip(content.keys, content.members, strict=False):
        if type(value) is HeapNode:
            yield f"[{key_text(key)}]", value
        if type(key) is HeapNode:
            yield " → a key", key
    if not content.keys:
        yield from ((" → a member", member) for member in content.members if type(member) is HeapNode)
    for label, value in content.held.items():
        if type(value) is HeapNode:
            yield f" → {label if isinstance(label, str) else value.content.cls.label}", value
