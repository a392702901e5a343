"""Finds what must be left out of a shape: what we do not implement, and what an omission elsewhere would make wrong.

A shape that lacks one of its constraints lets too much pass. That hides violations, which its warning says. But under
sh:not and its like it would also invent some, so there the outer constraint is left out too.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from semdbg_knowledge.engine.reaching import reachable
from semdbg_knowledge.engine.recursion import cycle_of
from semdbg_knowledge.rdf.namespaces import SH
from semdbg_knowledge.rdf.terms import FALSE
from semdbg_knowledge.shacl.parameters import DASH_CONSTRAINTS
from semdbg_knowledge.shacl.shapes import Constraint, Shape, reached_from
from semdbg_knowledge.source.errors import InputError

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

_UNIMPLEMENTED = {
    SH.expression: "semdbg does not implement sh:expression; sh:sparql can say the same",
    SH.js: "semdbg does not run SHACL-JS; sh:sparql can say the same",
    SH.value: "sh:value is no constraint: did you mean sh:hasValue?",
}
_NEGATING = (SH.NotConstraintComponent, SH.XoneConstraintComponent, SH.QualifiedMaxCountConstraintComponent)


def unimplemented(graph: ShapesGraph, shape: Shape) -> Iterator[InputError]:
    """The shape's constraints that we do not implement. DASH's work if the file that defines them is loaded."""
    index, given = graph.index, graph.predicates_of(shape.node)
    for name, message in _UNIMPLEMENTED.items():
        if name in given:
            yield graph.error(message, shape.node)
    for name in sorted(given & DASH_CONSTRAINTS, key=repr):
        if index.value(shape.node, name) is not FALSE:
            owners = (index.subjects(SH.parameter, parameter) for parameter in index.subjects(SH.path, name))
            if not any(owners):
                message = f"dash:{name.local} is not built in; load DASH's own dash.ttl with --shapes too"
                yield graph.error(message, shape.node)


def settle(graph: ShapesGraph) -> None:
    """Leaves out the constraints that have no clear meaning, or that negate a shape which lacks a part."""
    shapes = list(graph.shapes.values())
    _drop_negations_of(_incomplete(shapes))
    try:
        for shape in shapes:
            if any(map(_negates, shape.constraints)):
                cycle_of(shape.conforms)  # raises for recursion with no clear meaning, as through sh:not
    except InputError as error:
        _drop_negating_cycles(graph, error)
        _drop_negations_of(_incomplete(shapes))
        for shape in shapes:
            shape.conforms.forget()


def _negates(constraint: Constraint) -> bool:
    has_disjoint_siblings = constraint.component is SH.QualifiedMinCountConstraintComponent
    return constraint.component in _NEGATING or (has_disjoint_siblings and len(constraint.operands) > 1)


def _incomplete(shapes: list[Shape]) -> set[Shape]:
    """The shapes that lack a part, or refer to one that does."""
    found = {shape for shape in shapes if shape.omissions}
    users: dict[Shape, list[Shape]] = {}
    for shape in shapes if found else ():
        for referred in shape.referred:
            users.setdefault(referred, []).append(shape)
    return reachable(found, lambda shape: users.get(shape, ()))


def _drop_negations_of(incomplete: set[Shape]) -> None:
    for shape in incomplete:
        for constraint in list(shape.constraints):
            if _negates(constraint) and not incomplete.isdisjoint(constraint.operands):
                shape.constraints.remove(constraint)
                shape.dropped += constraint.operands


def _drop_negating_cycles(graph: ShapesGraph, error: InputError) -> None:
    """Leaves out each negation that leads back to its own shape. `error` describes the first such cycle."""
    culprits = [
        (shape, constraint)
        for shape in graph.shapes.values()
        for constraint in shape.constraints
        if _negates(constraint) and shape in reached_from(constraint.operands)
    ]
    if not culprits:  # the cycle is among the ontology's classes, which tells of it itself
        graph.errors.append(error)
    for shape, constraint in culprits:
        shape.constraints.remove(constraint)
        shape.dropped += constraint.operands
        message = f"recursion through negation has no clear meaning: {shape.name} depends on itself"
        graph.omit(shape, error if len(culprits) == 1 else graph.error(message, shape.node))
