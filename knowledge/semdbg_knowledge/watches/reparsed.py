"""A watch on a program whose names grow as it runs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Watch


class Reparsed:
    """It is parsed again for each new model. A graph starts afresh then too, so no question outlives its model."""

    def __init__(self, first: Watch, parse: Callable[[], Watch], spec: Callable[[], Spec]) -> None:
        self.text, self.parameters = first.text, first.parameters
        self._parse = parse
        self._spec = spec
        self._parsed = spec(), first

    @property
    def _watch(self) -> Watch:
        if self._parsed[0] is not self._spec():
            self._parsed = self._spec(), self._parse()
        return self._parsed[1]

    @property
    def uses(self) -> Sequence[Use]:
        return self._watch.uses

    @property
    def warnings(self) -> Sequence[Diagnostic]:
        return self._watch.warnings

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        return self._watch.open(graph, bindings, foci)
