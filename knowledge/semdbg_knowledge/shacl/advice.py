"""Warnings about shapes that are well-formed, but cannot do what their author means."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.engine.nodetests import NEVER, Among, Test
from semdbg_knowledge.rdf.namespaces import DBG, RDF, SH
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.source.errors import Diagnostic


def advice(graph: ShapesGraph) -> Iterator[Diagnostic]:
    """All the warnings about the shapes of one graph."""
    yield from graph.warnings
    used = {value for _, predicate, value in graph.index if predicate is not RDF.type}
    for shape in graph.shapes.values():
        if graph.is_deactivated(shape) or shape.node is DBG.NotNull:
            continue
        if graph.index.objects(shape.node, SH.target):
            message = f"{shape.name} has a sh:target, which is not part of SHACL 1.0 and is not applied"
            yield Diagnostic(message, shape.locate(), vacuous=True)
        elif shape.targets and not any(_can_match(graph, target) for target in shape.targets):
            message = f"the shape {shape.name} targets nothing: its targets name no class, property or node that exists"
            for place in graph.places_of(shape.node) or [None]:
                yield Diagnostic(message, place, vacuous=True)
        elif not shape.targets and shape.node not in used:
            message = f"the shape {shape.name} targets nothing: it has no sh:targetClass, and no other shape uses it"
            yield Diagnostic(message, shape.locate(), vacuous=True)
        elif shape.targets and not (shape.constraints or shape.properties or graph.errors):
            yield Diagnostic(f"the shape {shape.name} has no constraints", shape.locate(), vacuous=True)
        yield from _useless_min_counts(graph, shape)
        most = graph.index.value(shape.node, SH.maxCount)
        if isinstance(shape.written_path, Iri) and isinstance(most, int) and most > 1:
            yield from graph.ontology.single_valued(shape.written_path, shape.locate())
    for node in graph.index.forward(SH.rule):
        yield Diagnostic("sh:rule is not part of SHACL 1.0 and is not applied", graph.place_of(node))


def _can_match(graph: ShapesGraph, target: Test) -> bool:
    """Whether a target can select any node at all."""
    if isinstance(target, Among) and graph.ontology.schema.classes:
        return any(not isinstance(node, Iri) or node in graph.vocabulary for node in target.nodes)
    return target != NEVER


def _useless_min_counts(graph: ShapesGraph, shape: Shape) -> Iterator[Diagnostic]:
    """Warns of sh:minCount 1 on a field that every object of the target classes has."""
    infos = graph.ontology.schema.classes
    classes = graph.target_classes(shape.node)
    if not classes or len(classes) != len(shape.targets):
        return
    for nested in shape.properties:
        name = nested.written_path
        is_field = all(isinstance(cls, Iri) and cls in infos and name in infos[cls].fields for cls in classes)
        if is_field and isinstance(name, Iri) and graph.index.value(nested.node, SH.minCount) == 1:
            message = (
                f"sh:minCount 1 can never fail on the field {name.local}, because null counts as a value; "
                "to forbid null, use sh:node dbg:NotNull"
            )
            yield Diagnostic(message, nested.locate())
