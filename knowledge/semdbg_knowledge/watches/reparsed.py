"""A watch on a program whose names grow as it runs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Divisible, Watch


class Reparsed:
    """A watch that parses itself again whenever new names have led to a new spec.

    The graph starts afresh then too, so no bound watch outlives the spec that it was parsed against.
    """

    def __init__(self, first: Watch, parse: Callable[[], Watch], spec: Callable[[], Spec]) -> None:
        self.text, self.parameters = first.text, first.parameters
        self._parse = parse
        self._spec = spec
        self._parsed_against = spec()
        self._parsed = first

    @property
    def _watch(self) -> Watch:
        spec = self._spec()
        if self._parsed_against is not spec:
            self._parsed = self._parse()
            self._parsed_against = spec
        return self._parsed

    @property
    def uses(self) -> Sequence[Use]:
        return self._watch.uses

    @property
    def warnings(self) -> Sequence[Diagnostic]:
        return self._watch.warnings

    @property
    def comparisons(self) -> Sequence[Comparison]:
        return getattr(self._watch, "comparisons", ())

    def part_with(self, findings: Sequence[Finding]) -> Watch:
        def part() -> Watch:
            whole = self._watch
            return whole.part_with(findings) if isinstance(whole, Divisible) else whole

        return Reparsed(part(), part, self._spec)

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        return self._watch.open(graph, bindings, foci)
