"""SHACL shapes as watches."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.answers import Finding, Result, Violations
from semdbg_knowledge.engine.columns import Cell, Warnings, warnings_under
from semdbg_knowledge.engine.compiler import Compiler, candidates
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Lookup
from semdbg_knowledge.engine.reads import Once, Reads
from semdbg_knowledge.engine.views import View, single_value
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.names.suggestions import Kind, Suggestion, matching, word_at
from semdbg_knowledge.rdf.documents import FORMATS
from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import Iri, Node, ntriples
from semdbg_knowledge.rdf.uses import Role, Use, split_name
from semdbg_knowledge.shacl.hinted import has_failed_construction, hinted_shape, under_construction
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.shacl.rules import Derivation, can_fire, unfinished
from semdbg_knowledge.shacl.shapes import Shape, reached_from
from semdbg_knowledge.shacl.sparql_constraints import Solutions
from semdbg_knowledge.shacl.validation import Messages, Validator, result_of
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Draft, Part, findings_of

if TYPE_CHECKING:
    from semdbg_knowledge.spec.spec import Spec

_MOST_ROUNDS = 8  # of rules, after the first


class ShaclNotation:
    """The notation `shacl:`. Alone it checks all loaded shapes; it may also name one shape, or a file of shapes."""

    label = "shacl"

    def names_a_file(self, body: str) -> bool:
        return "." in body

    def parse(self, body: Source, text: str, spec: Spec) -> ShapesWatch:
        name = body.text.strip()
        start = body.text.find(name)
        place = body.place(start, start + len(name))
        if not name:
            if not spec.shapes.documents:
                raise InputError("no shapes are loaded; name a file with --shapes, or write shacl: FILE", place)
            return ShapesWatch(text, spec.shapes, spec.shapes.roots, spec.shape_warnings(spec.shapes))
        path = Path(name.strip("\"'"))
        if path.suffix.lower() in FORMATS or os.path.isfile(spec.locate(path)):
            shapes = spec.shapes_in(path, place)
            return ShapesWatch(text, shapes, shapes.roots, spec.shape_warnings(shapes))
        shape = _shape_called(name, place, spec)
        assert isinstance(shape.node, Iri)
        warnings = spec.shape_warnings(spec.shapes, only=shape)
        if not shape.targets:
            warnings.append(Diagnostic(f"the shape {shape.name} has no targets of its own", place, vacuous=True))
        return ShapesWatch(text, spec.shapes, [shape], warnings, [Use(shape.node, Role.ANY, place)])

    def read(self, body: Source, spec: Spec) -> Draft:
        return replace(Draft.of(self, body, spec), warnings=())  # they are shown in the shapes' own file

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        start, _ = word_at(text, offset)
        typed, vocabulary = text[start:offset], spec.vocabulary
        iris = (shape.node for shape in spec.shapes.roots if isinstance(shape.node, Iri))
        names = (vocabulary.spelt(iri, typed) if ":" in text else vocabulary.plain(iri) for iri in iris)
        return matching((Suggestion(name, start, Kind.VALUE, "shape") for name in names if name), typed)


def _shape_called(name: str, place: Place, spec: Spec) -> Shape:
    vocabulary, shapes = spec.vocabulary, spec.shapes.shapes
    if name.startswith("<"):
        iri: Iri | None = Iri(name.strip("<>"))
    elif ":" in name:
        iri = vocabulary.expand(*split_name(name))
    else:
        iri = vocabulary.bare(name, Role.ANY)
    if iri is None or iri not in shapes:
        prefix = name[: name.find(":") + 1]
        known = [prefix + node.local for node in shapes if isinstance(node, Iri)]
        raise InputError(f"no shape {name} is loaded{did_you_mean(name, known)}", place)
    return shapes[iri]


@dataclass(eq=False)
class ShapesWatch:
    """A watch that validates the targets of the `roots`. `named` holds the shape's name, if the watch gave one."""

    text: str
    shapes: ShapesGraph
    roots: Sequence[Shape]
    warnings: Sequence[Diagnostic] = ()
    named: Sequence[Use] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)

    @cached_property
    def uses(self) -> Sequence[Use]:
        """The shape that the watch names, and those names in the shapes that a state may or may not have.

        Those are objects, and in a program with gaps the properties.
        """
        vocabulary = self.shapes.vocabulary
        if not vocabulary.schema.classes:  # plain data has neither, and finding the names in a large file is slow
            return self.named
        in_files = [use for document in self.shapes.documents for use in document.uses]
        objects = [use for use in in_files if use.iri in RUN]
        paths = [use for use in in_files if use.role is Role.PROPERTY and not use.is_verb] + self.shapes.uses
        has_gaps = vocabulary.schema.gaps or vocabulary.schema.open_gaps
        known = [use for use in objects + (paths if has_gaps else []) if use.iri in vocabulary]
        return [*self.named, *known]

    def part_with(self, findings: Sequence[Finding]) -> ShapesWatch:
        """The watch without the roots, and the property shapes of roots, that have no share in these findings."""
        results = [result for result in map(result_of, findings) if result]
        if len(results) < len(findings) or can_fire(self.shapes):
            return self
        failed = {result.shape.node for result in results}

        def has_share(shape: Shape) -> bool:
            return any(inner.node in failed for inner in reached_from([shape]))

        roots = []
        for root in self.roots:
            constraints = root.constraints if root.node in failed else []
            properties = list(filter(has_share, root.properties))
            if constraints or properties:
                roots.append(replace(root, constraints=constraints, properties=properties))
        return replace(self, roots=roots)

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        if can_fire(self.shapes):
            return _ValidationAfterRules(self, graph)
        return _Validation(self, graph, foci)


class _Validation:
    """A bound `ShapesWatch`, with one view for each root shape, which holds the findings of each target."""

    def __init__(self, watch: ShapesWatch, graph: Graph, foci: Collection[Node] | None) -> None:
        self._graph = graph
        self._display = Display(graph.state, watch.shapes.vocabulary)
        self._roots = watch.roots
        self._messages: tuple[int, Messages] | None = None
        roots = [shape for shape in watch.roots if nt.any_of(*shape.targets) != nt.NEVER] or watch.roots[:1]
        self.parts = [Part(self._view(shape, foci), lambda _, findings: findings) for shape in roots]

    def _view(self, shape: Shape, foci: Collection[Node] | None) -> View[tuple[Finding, ...]]:
        reads, target = Reads(), nt.any_of(*shape.targets)
        compiler = Compiler(self._graph, reads)
        is_target, conforms, validator = compiler.test(target), compiler.test(shape.conforms), Validator(compiler)

        def validate(node: Node) -> tuple[Finding, ...]:
            if not is_target(node) or conforms(node):
                return ()
            return tuple(breach.finding(shape) for breach in validator.results(shape, node))

        # Under a property shape's own sh:property, a result's focus is not the target, so no target may be left out.
        is_flat = shape.written_path is None and not any(nested.properties for nested in shape.properties)
        only = foci if is_flat or not shape.properties else None
        view: View[tuple[Finding, ...]] = View(self._graph, reads, validate, (), candidates(self._graph, target), only)
        paths = [path for owner in (shape, *shape.properties) for rule in owner.constraints for path in rule.paths]
        looked_up = (path.column(self._graph) for path in paths if isinstance(path, Lookup))
        queries = [column for column in looked_up if isinstance(column, Solutions)]
        if queries and shape.written_path is None:
            # A SPARQL constraint is much cheaper to run for a batch of targets than for each of them.
            def prefetch(nodes: Sequence[Node]) -> None:
                targets = []
                for node in nodes:
                    reads.focus = node
                    if is_target(node):
                        targets.append(node)
                for column in queries:
                    column.prefetch(targets)

            view.before_batch = prefetch
        return view

    def result(self) -> Result:
        return Violations([(finding, self.message(finding)) for finding in findings_of(self)])

    def spared(self, findings: Sequence[Finding]) -> Collection[Finding]:
        return _spared(findings, self._graph)

    def message(self, finding: Finding) -> str:
        if self._messages is None or self._messages[0] != self._graph.version:
            self._messages = (self._graph.version, Messages(Validator(Compiler(self._graph, Once())), self._display))
        breach = result_of(finding)
        assert breach
        return self._messages[1].of(breach)

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        breach = result_of(finding)
        assert breach
        cells = footprints.of(breach.constraint.test, breach.focus)
        for shape in self._roots:
            if shape is breach.shape or breach.shape in shape.properties:
                cells = cells.union(*(footprints.of(target, breach.focus) for target in shape.targets))
        return cells


def _spared(findings: Sequence[Finding], graph: Graph) -> Collection[Finding]:
    """The findings that are about the type hints of an object under construction."""
    results = ((finding, result_of(finding)) for finding in findings)
    hinted = [finding for finding, result in results if result and hinted_shape(result.shape, result.constraint)]
    unfinished = under_construction(graph.state) if hinted else set()
    unfinished.update(each.focus for each in hinted if each.focus and has_failed_construction(each.focus, graph))
    return {finding for finding in hinted if finding.focus in unfinished}


def _summary(findings: Iterable[Finding]) -> Counter[tuple[str, str | None]]:
    """What can be compared between the findings on two copies of a state: how many each shape has of each node."""
    return Counter((finding.source, None if finding.focus is None else ntriples(finding.focus)) for finding in findings)


class _ValidationAfterRules:
    """A bound `ShapesWatch` whose files have rules. After any change, it runs them and validates anew, on a copy."""

    def __init__(self, watch: ShapesWatch, graph: Graph) -> None:
        self._watch = watch
        self._graph = graph
        self._messages: dict[Finding, str] = {}
        self._warnings = Warnings()
        reads = Reads()
        reads.reader(graph.everything(), at_focus=True)
        reads.reader(self._warnings, at_focus=True)
        self.parts = [Part(single_value(graph, reads, self._validate, ()), lambda _, findings: findings)]

    def _validate(self) -> Sequence[Finding]:
        derivation = Derivation(self._watch.shapes, self._graph)
        self._messages, arisen = self._findings_in(derivation)
        changing = [unfinished(self._watch.shapes)] if self._would_change(derivation) else []
        self._warnings.found = [*derivation.warnings, *arisen, *changing]
        return list(self._messages)

    def _would_change(self, derivation: Derivation) -> bool:
        """Whether further rounds of the rules lead to other findings, or do not come to an end."""
        rounds = 0
        while rounds < _MOST_ROUNDS and derivation.repeat():
            rounds += 1
        if rounds in (0, _MOST_ROUNDS):
            return bool(rounds)
        return _summary(self._findings_in(derivation)[0]) != _summary(self._messages)

    def _findings_in(self, derivation: Derivation) -> tuple[dict[Finding, str], list[Diagnostic]]:
        """The findings, each with its message, and the warnings that have arisen on the way."""
        shapes, graph = derivation.shapes, derivation.graph
        roots = [shapes.shapes[root.node] for root in self._watch.roots if root.node in shapes.shapes]
        validation = _Validation(ShapesWatch(self._watch.text, shapes, roots), graph, None)
        for part in validation.parts:
            part.view.refresh()
        messages = {finding: validation.message(finding) for finding in findings_of(validation)}
        return messages, list(warnings_under(part.view for part in validation.parts))

    def result(self) -> Result:
        return Violations([(finding, self.message(finding)) for finding in findings_of(self)])

    def spared(self, findings: Sequence[Finding]) -> Collection[Finding]:
        return _spared(findings, self._graph)

    def message(self, finding: Finding) -> str:
        return self._messages[finding]

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        return ()
