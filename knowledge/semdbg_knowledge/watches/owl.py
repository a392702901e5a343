"""Class expressions, and the invariants of an ontology, as watches."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from semdbg_knowledge.engine.answers import Finding, Result, Table, Violations
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.compiler import members
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import Test
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.owl.completion import complete_manchester
from semdbg_knowledge.owl.expressions import Expression
from semdbg_knowledge.owl.invariants import Invariant
from semdbg_knowledge.owl.manchester import parse_expression
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.watches.notation import Bindings, Draft, Part, findings_of

if TYPE_CHECKING:
    from semdbg_knowledge.spec.spec import Spec

_KEYWORD = re.compile(r'"[^"]*"|(?<![:%#])\b(?:and|or|not|that|some|only|value|min|max|exactly|Self|inverse)\b')


class OwlNotation:
    """The notation `owl:`, for class expressions in Manchester syntax."""

    label = "owl"

    def parse(self, body: Source, text: str, spec: Spec) -> ClassWatch:
        expression, builder = parse_expression(body, spec.vocabulary)
        warnings = [each for use in builder.counted for each in spec.ontology.single_valued(use.iri, use.place)]
        return ClassWatch(text, expression, spec.ontology, builder.uses, builder.parameters, warnings)

    def read(self, body: Source, spec: Spec) -> Draft:
        draft = Draft.of(self, body, spec)
        name_starts = {use.place.start for use in draft.uses}
        # The pattern matches strings too, so that a keyword inside one is passed over.
        places = (body.place(*match.span()) for match in _KEYWORD.finditer(body.text))
        marks = [(place, "word") for place in places if place.start not in name_starts and place.text[0].isalpha()]
        return replace(draft, marks=marks)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return complete_manchester(text, offset, spec.vocabulary)


class AxiomsNotation:
    """The notation `axioms:`, which checks the ontologies' invariants as a bare `shacl:` checks the loaded shapes."""

    label = "axioms"

    def parse(self, body: Source, text: str, spec: Spec) -> InvariantsWatch:
        if body.text.strip() or not spec.invariants:
            raise InputError(
                "axioms: stands alone, and needs an ontology with axioms that can be broken", body.place(0)
            )
        return InvariantsWatch(spec.invariants)

    def read(self, body: Source, spec: Spec) -> Draft:
        return Draft.of(self, body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return []


@dataclass(eq=False)
class ClassWatch:
    """A watch whose answer is the members of a class expression."""

    text: str
    expression: Expression
    ontology: Ontology
    uses: Sequence[Use] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)
    warnings: Sequence[Diagnostic] = ()

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> _Members:
        return _Members(graph, {self.text: self.ontology.members(self.expression, bindings)}, foci)


@dataclass(eq=False)
class InvariantsWatch:
    """A watch that fires for the objects that break an axiom."""

    invariants: Sequence[Invariant]
    text: str = "axioms:"
    uses: Sequence[Use] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)
    warnings: Sequence[Diagnostic] = ()

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> _Breaches:
        return _Breaches(graph, {invariant.text: invariant.broken for invariant in self.invariants}, foci)


class _Members:
    """A bound watch with one view for each test, which holds the nodes that pass it."""

    def __init__(self, graph: Graph, tests: Mapping[str, Test], foci: Collection[Node] | None) -> None:
        self._tests = tests
        self.parts = [self._part(graph, source, foci) for source in tests]
        self._table: Table | None = None
        self._changed = self.parts[0].view.subscribe() if self.parts else set()

    def _part(self, graph: Graph, source: str, foci: Collection[Node] | None) -> Part:
        return Part(members(graph, self._tests[source], foci), lambda node, _: (Finding(source, node, (node,)),))

    def result(self) -> Result:
        """The members as a sorted table. After a small change, the last table is patched and not sorted again."""
        members, changed = self.parts[0].view.values, self._changed
        rows = self._table.rows if self._table else None
        if not isinstance(rows, SortedRows) or len(changed) > len(members) // 10:
            rows = SortedRows.of([(node,) for node in sorted(members, key=order_key)])
        elif differing := [node for node in changed if (node in members) != rows.holds((node,))]:
            gained = [(node,) for node in differing if node in members]
            lost = [(node,) for node in differing if node not in members]
            rows = rows.changed(gained, lost)
        if self._table is None or rows is not self._table.rows:
            self._table = Table(("obj",), rows, "object")
        changed.clear()
        return self._table

    def message(self, finding: Finding) -> str:
        return f"matches {finding.source}"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        assert finding.focus is not None
        return footprints.of(self._tests[finding.source], finding.focus)


class _Breaches(_Members):
    """A bound `InvariantsWatch`. Each test is passed by the nodes that break one axiom."""

    def result(self) -> Result:
        return Violations([(finding, self.message(finding)) for finding in findings_of(self)])

    def message(self, finding: Finding) -> str:
        return f"breaks the axiom {finding.source}"
