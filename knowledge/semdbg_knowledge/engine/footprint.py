"""Finds a test's *footprint* at a node: the cells that it mentions, even those that evaluation would skip."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TypeVar

from semdbg_knowledge.engine.columns import Cell, Column
from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import And, Count, Definition, Not, Or, Relate, Test, Walk
from semdbg_knowledge.engine.paths import Path
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.state import Reader

V = TypeVar("V")


class Footprints:
    """Collects footprints, by which blame selects the writes that matter to a finding.

    Each footprint visits at most `most` tests, nearest first. `was_cut` tells whether one had more.
    """

    def __init__(self, graph: Graph, most: int) -> None:
        self.was_cut = False
        self.most = most
        self._compiler = Compiler(graph, self)
        self._readers: dict[Path, Reader] = {}
        self._cells: set[Cell] = set()

    def reader(self, column: Column[V], at_focus: bool) -> Callable[[Node], V]:
        column.refresh()

        def noting(node: Node) -> V:
            self._cells.update(column.cells(node))
            return column.get(node)

        return noting

    def of(self, test: Test, node: Node) -> set[Cell]:
        """The footprint of the test at the node, found breadth first."""
        self._cells = set()
        seen: set[tuple[int, Node]] = set()
        queue = deque([(test, node)])
        while queue and len(seen) < self.most:
            test, node = queue.popleft()
            if (id(test), node) in seen:
                continue
            seen.add((id(test), node))
            match test:
                case And(parts) | Or(parts):
                    queue.extend((part, node) for part in parts)
                case Not(inner) | Definition(body=inner):
                    queue.append((inner, node))
                case Count(path, inner):
                    queue.extend((inner, value) for value in self._follow(path)(node))
                case Relate(paths):
                    for path in paths:
                        self._follow(path)(node)  # following a path notes its cells
                case Walk(paths, holds):
                    holds(node, *map(self._follow, paths))
        if queue:
            self.was_cut = True
        return self._cells

    def _follow(self, path: Path) -> Reader:
        if path not in self._readers:
            self._readers[path] = self._compiler.path(path)
        return self._readers[path]
