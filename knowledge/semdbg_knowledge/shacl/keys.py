"""Compares the keys of the ready-made constraints as Python does, as far as that needs none of the program's code.

Tuples and frozen sets never change, so their elements are read straight from the state, with no record of the reads.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from functools import cache

from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, RDFS, SMOL
from semdbg_knowledge.rdf.terms import FALSE, TRUE, Entity, Node, Resource, plain
from semdbg_knowledge.rdf.values import compare, value_of
from semdbg_knowledge.states.state import State

_NUMBERS: dict[Node, Node] = {FALSE: 0, TRUE: 1}
_DEEPEST = 3  # objects within objects, in a likeness


class Keys:
    """Orders the keys of one state, and tells which are equal."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._read = cache(state.reader)
        self._is_python = state.schema.grows  # elsewhere, an object equals only itself

    def order(self, left: Node, right: Node) -> int | None:
        """-1, 0 or 1. None if the two have no order, or one that only their class's code knows."""
        found = compare(_NUMBERS.get(left, left), _NUMBERS.get(right, right))
        if found is not None or not all(self._is_plain(each, "tuple", "__lt__") for each in (left, right)):
            return found
        first, second = self._elements(left), self._elements(right)
        for one, other in zip(first, second, strict=False):
            if one != other and (found := self.order(one, other)) != 0:
                return found
        return compare(len(first), len(second))

    def value(self, node: Node, depth: int = 0) -> Hashable:
        """What equal keys share. With a `depth`, an object stands for its class and its attributes."""
        node = plain(node)
        if not isinstance(node, Resource):
            found = value_of(_NUMBERS.get(node, node))
            return found if found and found[1] == found[1] else node  # NaN differs from itself
        if self._is_plain(node, "tuple", "__eq__"):
            return "tuple", *(self.value(element, depth) for element in self._elements(node))
        if self._is_plain(node, "frozenset", "__eq__"):
            return frozenset(self.value(member, depth) for member in self._read(RDFS.member)(node))
        if depth and self._is_python and isinstance(node, Entity):
            fields = frozenset((name, self.value(held, depth - 1)) for name, held in self._state.fields(node))
            return (*self._types(node), fields) if fields else node
        return node

    def likeness(self, node: Node) -> Hashable:
        """What keys share that look the same. Whether they are equal is up to their class, as for a dataclass."""
        return self.value(node, _DEEPEST)

    def _types(self, node: Node) -> Collection[Node]:
        return self._read(RDF.type)(node)

    def _is_plain(self, node: Node, kind: str, method: str) -> bool:
        """Whether the node is of this built-in class, or of a subclass that leaves the method alone."""
        types, methods = self._types(node), self._read(SMOL.hasMethod)
        return PROG[kind] in types and not any(PROG[method] in methods(cls) for cls in types)

    def _elements(self, node: Node) -> list[Node]:
        key, value = self._read(DBG.key), self._read(DBG.value)
        found = {index: held for entry in self._read(DBG.entry)(node) for index in key(entry) for held in value(entry)}
        return [found[index] for index in range(len(found)) if index in found]
