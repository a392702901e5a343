"""Validation by pySHACL."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyshacl
import rdflib
from pyshacl.errors import ReportableRuntimeError

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, SH
from semdbg_knowledge.rdf.terms import Iri, Node, Triple, iri_of, lexical_form
from semdbg_knowledge.reference.conversion import Converter
from semdbg_knowledge.shacl.paths import read_path, reported_path
from semdbg_knowledge.shacl.reading import ShapesGraph, built_in_shapes
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.source.errors import InputError


def _local_named(node: Any) -> Any:
    """pySHACL finds a parameter's name only after a # or a /, and our namespace ends in a colon."""
    is_parameter = node in built_in_shapes().index.backward(SH.path) and isinstance(node, Iri)
    return Iri(f"{DBG.base}#{node.local}") if is_parameter else node


def validate(
    data: list[Triple], shapes: ShapesGraph, roots: Sequence[Shape], resolve: Callable[[str], Node]
) -> Iterator[tuple[Finding, str]]:
    """The findings of the `roots` on the data, each with pySHACL's message."""
    converter = Converter(resolve)
    others = {shape.node for shape in shapes.roots if shape not in roots}
    # The other shapes lose their targets but stay, since a root may refer to them.
    shapes_graph = converter.graph(
        (subject, _local_named(predicate), _local_named(value))
        for subject, predicate, value in shapes.index
        if not (subject in others and predicate.text.startswith(SH.target.text))
    )
    for prefix, iri in shapes.vocabulary.prefixes.table.items():
        shapes_graph.bind(prefix, iri)
    try:
        is_advanced = bool(shapes.index.forward(SH.target) or shapes.index.forward(SH.rule))
        _, report, _ = pyshacl.validate(
            converter.graph(data), shacl_graph=shapes_graph, inplace=True, advanced=is_advanced
        )
    except ReportableRuntimeError as error:
        report = error
    if not isinstance(report, rdflib.Graph):
        raise InputError(f"pySHACL cannot apply these shapes: {getattr(report, 'message', report)}")
    index = TripleIndex((converter.node(s), Iri(str(p)), converter.node(o)) for s, p, o in report)
    for _, result in index.pairs(SH.result):
        yield _finding(index, result, shapes), lexical_form(index.value(result, SH.resultMessage) or "")


def _finding(index: TripleIndex, result: Node, shapes: ShapesGraph) -> Finding:
    written, shape = index.value(result, SH.resultPath), index.value(result, SH.sourceShape)
    path = read_path(index, written) if written else None
    owners = shapes.index.subjects(SH.property, shape) if shape else []
    component, severity = index.value(result, SH.sourceConstraintComponent), index.value(result, SH.resultSeverity)
    assert isinstance(component, Iri) and isinstance(severity, Iri)
    # A property shape is usually a blank node, and is then reported under the name of the shape that owns it.
    names = filter(None, map(iri_of, [shape, *owners]))
    return Finding(
        next(names, repr(shape)),
        index.value(result, SH.focusNode),
        (),
        reported_path(path),
        index.value(result, SH.value),
        component,
        severity,
    )
