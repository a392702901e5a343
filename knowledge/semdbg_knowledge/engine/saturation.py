"""Derives the values of properties whose chains define each other in a way that no path can express."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.compiler import values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Path
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import Derived
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource
from semdbg_knowledge.source.errors import InputError

Step = tuple[Iri, bool]  # a property, and whether it is followed backwards


class Rule(NamedTuple):
    """A property chain: wherever the `steps` lead from a node, the property `head` leads too."""

    head: Iri
    steps: tuple[Step, ...]


class Saturation(Derived[Collection[Node]]):
    """The column of the property `top`, found by applying the rules until nothing new follows.

    `given` has the values that each property has without the rules. When one of those changes, all is derived anew.
    """

    def __init__(self, graph: Graph, top: Iri, given: Mapping[Iri, Path], rules: Sequence[Rule]) -> None:
        super().__init__(graph, Reads(), lambda node: self._values.get(node, ()), lambda: self._values)
        self._values: Mapping[Node, set[Node]] = {}
        self._top = top
        self._rules = rules
        begun = graph.cached("saturations", set[Iri])
        if top in begun:
            raise InputError(
                f"the chains of {top.local} are not regular, as OWL 2 demands, and a class that depends on them gives "
                "them values; only --reasoner rl can apply that"
            )
        begun.add(top)
        self._given = {name: values(graph, path) for name, path in given.items()}
        self._is_new = True
        for column in self._given.values():
            self._reads.reader(column, at_focus=True)

    def _update(self) -> None:
        changed_nodes, _ = self._reads.stale()
        if changed_nodes or self._is_new:
            old = self._values
            self._values = self._saturate()
            self._is_new = False
            self.announce([node for node in {**old, **self._values} if old.get(node) != self._values.get(node)])

    def _saturate(self) -> Mapping[Node, set[Node]]:
        """Derives all values with a worklist of triples.

        Each new triple is tried at every step of every rule that has its property. From there the earlier steps are
        followed backwards and the later ones forwards, through the triples known so far. Every pair of ends that this
        reaches is a triple of the rule's head, and joins the worklist.
        """
        known: dict[Step, dict[Node, set[Node]]] = defaultdict(dict)
        subjects = {name: list(column.keys()) for name, column in self._given.items()}
        pending = [(name, s, o) for name, column in self._given.items() for s in subjects[name] for o in column.get(s)]

        def follow(start: Node, steps: Iterable[Step]) -> set[Node]:
            reached = {start}
            for step in steps:
                reached = {other for node in reached for other in known[step].get(node, ())}
            return reached

        while pending:
            name, subject, value = pending.pop()
            if value in known[name, False].get(subject, ()):
                continue
            self._graph.budget.check()
            known[name, False].setdefault(subject, set()).add(value)
            can_be_subject = isinstance(value, Resource) and value is not NULL
            if can_be_subject:
                known[name, True].setdefault(value, set()).add(subject)
            for head, steps in self._rules:
                for position, (step, backwards) in enumerate(steps):
                    if step is name and (can_be_subject or not backwards):
                        first, last = (value, subject) if backwards else (subject, value)
                        starts = follow(first, ((other, not back) for other, back in reversed(steps[:position])))
                        starts = {start for start in starts if isinstance(start, Resource) and start is not NULL}
                        pending += [(head, s, o) for o in follow(last, steps[position + 1 :]) for s in starts]
        return known[self._top, False]

    def cells(self, node: Node) -> Iterable[Cell]:
        near = (node, *self.get(node))
        return [cell for column in self._given.values() for other in near for cell in column.cells(other)]
