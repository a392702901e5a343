"""A state that Python code can question, and the lifting of this process's own objects."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from semdbg.api.results import Report, Rows, SemdbgWarning, Violation, plain_value
from semdbg_debugger.output.picture import boxes, heap_nodes
from semdbg_debugger.output.report_text import report_lines
from semdbg_knowledge.config.settings import Settings, read_settings
from semdbg_knowledge.engine.answers import Truth, Value
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.terms import Entity, Node, boolean
from semdbg_knowledge.source.errors import Diagnostic, InputError, grouped, incomplete
from semdbg_knowledge.source.files import unix_lines
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.loading import parse_document
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.reports import examine
from semdbg_notations.registry import documents, every_notation
from semdbg_pyheap.snapshot import Snapshot

if TYPE_CHECKING:
    import rdflib

# A file's path, the text itself, or an rdflib graph; or several of these.
Given: TypeAlias = "str | os.PathLike[str] | rdflib.Graph | Sequence[str | os.PathLike[str]]"
_MOST_DRAWN = 150
_PLAIN_VALUES: dict[type, Callable[[Any], object]] = {str: str.__str__, int: int.__index__, float: float.__float__}


def _documents(given: Given, settings: Settings) -> list[Document]:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and (os.path.isfile(given) or " " not in given)):
        return [documents(settings)(Path(given))]
    if isinstance(given, str):
        return [parse_document(Source(unix_lines(given), "<text>.ttl"))]
    if isinstance(given, Sequence):
        return [document for item in given for document in _documents(item, settings)]
    return _documents(given.serialize(format="turtle"), settings)


class State:
    """A heap at one moment, which Python code can query and validate. `lift` makes one.

    `live` turns a node of the graph into the object that the caller sees, and `node_of` does the reverse.
    """

    def __init__(
        self, evaluator: WatchEvaluator, live: Callable[[Entity], Any], node_of: Callable[[object, str], Node]
    ) -> None:
        self._evaluator = evaluator
        self._live = live
        self._node_of = node_of

    def _value(self, node: Node | None) -> Any:
        return self._live(node) if isinstance(node, Entity) else plain_value(node)

    def query(self, watch: str, /, **variables: object) -> Rows:
        """Answers a watch in any notation. `%name` in it stands for the keyword argument of that name."""
        evaluator = self._evaluator
        parsed = evaluator.parse(unix_lines(watch))
        known = dict(evaluator.runtime.variables(evaluator.runtime.depth)) if evaluator.runtime else {}
        known |= {name: self._node_of(value, name) for name, value in variables.items()}
        with evaluator.budget.within(evaluator.settings.timeout):
            is_expression = isinstance(parsed, ExpressionWatch)
            answer = evaluator.ask(parsed) if is_expression else evaluator.ask_with(parsed, known)
        is_truth = isinstance(answer.result, Truth) or (is_expression and answer.result == Value(boolean(False)))
        rows: list[Iterable[Any]] = []
        if is_truth and answer.fires:
            rows = [()]
        elif not is_truth:
            rows = [map(self._value, row) for row in answer.table.rows]
        return Rows(answer.table.columns, rows, _warn(answer.warnings), _texts(incomplete(answer.warnings)))

    def validate(self, shapes: Given | None = None) -> Report:
        """Checks these shapes, or else those that are loaded, and the invariants of the ontologies."""
        report, found = self._check(shapes)
        _warn(found)
        return report

    def _check(self, shapes: Given | None) -> tuple[Report, list[Diagnostic]]:
        evaluator = self._evaluator
        if shapes is not None:
            settings, ontologies = evaluator.settings, evaluator.spec.ontologies
            spec = Spec(evaluator.state.schema, ontologies, _documents(shapes, settings), prefixes=settings.prefixes)
            spec.verify()
            evaluator = WatchEvaluator(
                spec, evaluator.state, settings, evaluator.runtime, evaluator.budget, evaluator.notations
            )
        if not evaluator.spec.shapes.roots and not evaluator.spec.invariants:
            raise InputError("there is nothing to check: no shape has a target, and no axiom can be broken")
        with evaluator.budget.within(evaluator.settings.timeout):
            report = examine(evaluator, evaluator.invariants())
        report.warnings += evaluator.spec.unloaded_shapes
        if not report.violations:
            report.warnings += evaluator.unseen([])
        violations = []
        for item in report.violations:
            finding, since = item.finding, item.blame.since
            violation = Violation(
                focus=self._value(finding.focus),
                message=item.message,
                path=finding.path,
                value=self._value(finding.value),
                source=finding.source,
                severity=finding.severity.local,
                line=since.place.line if since else None,
                step=since.step if since else None,
            )
            violations.append(violation)
        text = "\n".join(report_lines(report, evaluator.display))
        reasons = _texts(incomplete(report.warnings))
        return Report(violations, _texts(report.warnings), text, reasons, report.is_lenient), report.warnings

    def assert_conforms(self, shapes: Given | None = None) -> None:
        """Raises AssertionError with the report; also if a part of the check could never have failed."""
        __tracebackhide__ = True
        report, found = self._check(shapes)
        if report.violations:
            raise AssertionError("\n".join([str(report), *(warning.headline() for warning in grouped(found))]))
        if not report.conforms:
            gaps = [warning.render() for warning in grouped(incomplete(found))]
            raise AssertionError("\n".join([*gaps, "the check could pass without testing everything"]))
        _warn(found)

    def to_rdflib(self) -> rdflib.Graph:
        """A copy of the state's own triples."""
        from semdbg_knowledge.reference.conversion import Converter

        state = self._evaluator.state
        graph = Converter(state.resolve).graph(state.triples())
        for prefix, iri in self._evaluator.spec.vocabulary.prefixes.table.items():
            if prefix:
                graph.bind(prefix, iri)
        return graph

    def _repr_svg_(self) -> str:
        """What a notebook shows: the first objects as boxes and arrows."""
        from semdbg_debugger.output.svg import as_svg

        nodes = heap_nodes(self._evaluator)[:_MOST_DRAWN]
        return "".join(as_svg(boxes(self._evaluator, nodes, with_classes=True)))

    def __repr__(self) -> str:
        return f"<semdbg.{type(self).__name__} of {len(heap_nodes(self._evaluator))} nodes>"


def _texts(found: Iterable[Diagnostic]) -> list[str]:
    return [str(warning) for warning in grouped(found)]


def _warn(found: Iterable[Diagnostic]) -> list[str]:
    texts = _texts(found)
    for text in texts:
        warnings.warn(text, SemdbgWarning, stacklevel=3)
    return texts


def lift(*roots: object, ontologies: Given = (), shapes: Given = (), **settings: Any) -> State:
    """Gives the state of all objects that the roots lead to, as they are now. None of their code is run.

    Other settings are named as in a config file: `prefixes`, `reasoner`, `max_objects` and so on.
    """
    return lift_for(sys._getframe(1).f_code.co_filename, roots, ontologies, shapes, read_settings(settings, Path()))


def lift_for(caller: str, roots: Sequence[object], ontologies: Given, shapes: Given, given: Mapping[str, Any]) -> State:
    """Does the work of `lift` for the code in the file `caller`, with settings that have been checked."""
    settings = Settings(**given)
    snapshot = Snapshot(roots, settings.max_objects, caller, settings.compute)
    _warn(map(Diagnostic, snapshot.warnings))
    spec = Spec(
        snapshot.state.schema,
        _documents(ontologies, settings),
        _documents(shapes, settings),
        prefixes=settings.prefixes,
        folders=[Path()],
        types=settings.types,
    )
    spec.verify()

    def live(node: Entity) -> object:
        assert isinstance(node, HeapNode)
        return snapshot.live(node)

    def node_of(value: Any, name: str) -> Node:
        """An instance of a subclass of str, int or float that is not in the state stands for its plain value."""
        try:
            return snapshot.node(value, name)
        except InputError:
            for base, convert in _PLAIN_VALUES.items():
                if issubclass(type(value), base):
                    return snapshot.node(convert(value), name)
            raise

    return State(WatchEvaluator(spec, snapshot.state, settings, notations=every_notation(settings)), live, node_of)


def assert_conforms(root: object, shapes: Given, *, ontologies: Given = (), **settings: Any) -> None:
    """Raises AssertionError, with a report, unless all that the root leads to satisfies the shapes."""
    __tracebackhide__ = True
    caller = sys._getframe(1).f_code.co_filename
    lift_for(caller, [root], ontologies, shapes, read_settings(settings, Path())).assert_conforms()
