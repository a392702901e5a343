"""Warnings about shapes that lack a part, or that are well-formed but cannot do what their author means."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from semdbg_knowledge.engine.nodetests import NEVER, Among, Test, any_of
from semdbg_knowledge.rdf.namespaces import RDF, SH
from semdbg_knowledge.rdf.terms import Blank, Iri, Node
from semdbg_knowledge.shacl.parameters import misspelt_parameters
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.shacl.rules import can_fire
from semdbg_knowledge.shacl.shapes import Shape, reached_from
from semdbg_knowledge.source.errors import Code, Diagnostic


class Advice(NamedTuple):
    """A warning, with the shape or the name that it is about. Without one, it bears on the answers of all shapes."""

    warning: Diagnostic
    subject: Shape | Node | None = None


def advice(graph: ShapesGraph, is_of_data: bool) -> Iterator[Advice]:
    """All the warnings about the shapes of one graph, but for those about names."""
    in_use = reached_from(filter(graph.is_own, graph.shapes.values()))
    for shape in (shape for shape in graph.shapes.values() if shape in in_use or any_of(*shape.targets) != NEVER):
        for error in shape.omissions:
            message = f"{error.message}; that part of {shape.name} is not checked"
            yield Advice(Diagnostic(message, error.place, vacuous=True, code=Code.UNUSABLE_SHAPE), shape)
        yield from (Advice(warning, shape) for warning in shape.warnings)
    for owner, regime in graph.index.pairs(SH.entailment):
        if regime is not SH.Rules:
            message = f"semdbg does not implement sh:entailment {graph.show(regime)}; load the axioms with --ontology"
            yield Advice(Diagnostic(message, graph.place_of(owner), vacuous=True))
    if is_of_data:
        yield from map(Advice, _idle_on_data(graph))
        return
    used, derives = _used(graph), can_fire(graph)
    for shape in graph.shapes.values():
        if not graph.is_deactivated(shape) and graph.is_own(shape):
            yield from (Advice(warning, shape) for warning in _on_a_program(graph, shape, shape.node in used, derives))


def unknown_parameters(graph: ShapesGraph, reported: Collection[Node] = ()) -> Iterator[Advice]:
    """Warns of each shape with a misspelt parameter, unless that name has been `reported`.

    A name of DASH that is like none of its constraints may be one that we do not know, and leaves the answer whole.
    """
    for name, meant in misspelt_parameters(graph).items():
        hint = f": did you mean {graph.vocabulary.short(meant)}?" if meant else ", which is not checked"
        message = f"unknown constraint {graph.vocabulary.short(name)}{hint}"
        for node in graph.index.forward(name) if name not in reported else ():
            if shape := graph.shapes.get(node):
                yield Advice(Diagnostic(message, shape.locate(), vacuous=bool(meant), code=Code.UNUSABLE_SHAPE), shape)


def weighed(found: Iterable[Advice], graph: ShapesGraph, only: Shape | None, is_of_data: bool) -> Iterator[Diagnostic]:
    """The warnings, of which those stay vacuous that bear on the answer: that of `only` one shape, or that of all.

    On data, the answer of all does not rest on the shapes whose targets the data lacks.
    """
    found = list(found)
    if not any(warning.vacuous and subject is not None for warning, subject in found) or not (only or is_of_data):
        return (warning for warning, _ in found)
    if only:
        roots = [only]
    elif can_fire(graph):  # rules may yet give any shape its targets
        roots = [shape for shape in graph.shapes.values() if shape.targets or shape.has_lost_targets]
    else:
        roots = [shape for shape in graph.shapes.values() if any_of(*shape.targets) != NEVER or shape.has_lost_targets]
    shapes = reached_from(roots)
    relevant = {None, *shapes, *(_names_in(graph, shapes) if only else ())}
    return (warning if subject in relevant else replace(warning, vacuous=False) for warning, subject in found)


def _names_in(graph: ShapesGraph, shapes: Iterable[Shape]) -> set[Node]:
    """All that the descriptions of the shapes mention, down through their blank nodes."""
    pending = [shape.node for shape in shapes]
    names = set(pending)
    while pending:
        node = pending.pop()
        for predicate in graph.predicates_of(node):
            for value in graph.index.objects(node, predicate):
                if isinstance(value, Blank) and value not in names:
                    pending.append(value)
                names.update((predicate, value))
    return names


def _used(graph: ShapesGraph) -> set[Node]:
    return {value for _, predicate, value in graph.index if predicate is not RDF.type}


def _idle_on_data(graph: ShapesGraph) -> Iterator[Diagnostic]:
    """Warns of the shapes that nothing applies. That some target a class which the data lacks is normal."""
    used = _used(graph)
    for shape in graph.shapes.values():
        is_idle = not shape.targets and not shape.has_lost_targets and shape.node not in used
        if is_idle and graph.is_own(shape) and (shape.constraints or shape.properties):
            yield Diagnostic(_untargeted(shape), shape.locate(), code=Code.IDLE_SHAPE)
    if graph.roots and all(any_of(*shape.targets) == NEVER for shape in graph.roots):
        yield Diagnostic("no shape targets anything in the data", graph.roots[0].locate())


def _untargeted(shape: Shape) -> str:
    return f"the shape {shape.name} targets nothing: it has no sh:targetClass, and no other shape uses it"


def _on_a_program(graph: ShapesGraph, shape: Shape, is_used: bool, derives: bool) -> Iterator[Diagnostic]:
    """The warnings about one shape. If the graph `derives` triples by rules, those may give the shape its targets."""
    has_parts = shape.constraints or shape.properties or shape.omissions or graph.index.objects(shape.node, SH.rule)
    if shape.targets and not derives and not any(_can_match(graph, target) for target in shape.targets):
        message = f"the shape {shape.name} targets nothing: its targets name no class, property or node that exists"
        for place in graph.places_of(shape.node) or [None]:
            yield Diagnostic(message, place, vacuous=True, code=Code.IDLE_SHAPE)
    elif not shape.targets and not is_used and not shape.has_lost_targets:
        yield Diagnostic(_untargeted(shape), shape.locate(), vacuous=True, code=Code.IDLE_SHAPE)
    elif shape.targets and not (has_parts or shape.dropped):
        yield Diagnostic(
            f"the shape {shape.name} has no constraints", shape.locate(), vacuous=True, code=Code.IDLE_SHAPE
        )
    yield from _useless_min_counts(graph, shape)
    most = graph.index.value(shape.node, SH.maxCount)
    if isinstance(shape.written_path, Iri) and isinstance(most, int) and most > 1:
        yield from graph.ontology.single_valued(shape.written_path, shape.locate())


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
