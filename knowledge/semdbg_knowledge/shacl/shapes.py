"""Shapes and their constraints, as the validator uses them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Path
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.shacl.paths import ShaclPath
from semdbg_knowledge.source.places import Place


class Fault(NamedTuple):
    """What one validation result says beyond its constraint and its focus node."""

    value: Node | None = None
    path: Iri | None = None
    message: str | None = None


@dataclass(eq=False)
class Constraint:
    """`test` holds for a focus node that satisfies it; `expectation` says so in words, after "must".

    Where it fails, there is a result for each value of `paths[0]` that fails `each`; or those that `faults` makes of
    the values of all `paths`; or else one without a value. `shapes` are those that a value is checked against.
    """

    component: Iri
    test: nt.Test
    expectation: str
    paths: tuple[Path, ...] = ()
    each: nt.Test | None = None
    faults: Callable[..., Iterable[Fault]] | None = None
    shapes: Sequence[Shape] = ()
    result_path: Iri | None = None


@dataclass(eq=False)
class Shape:
    node: Node
    name: str
    severity: Iri
    message: str | None
    locate: Callable[[], Place | None]
    written_path: ShaclPath | None = None
    path: Path = STAY
    targets: list[nt.Test] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    properties: list[Shape] = field(default_factory=list)

    @cached_property
    def conforms(self) -> nt.Definition:
        def body() -> nt.Test:
            nested = (at_values(self.path, shape.conforms) for shape in self.properties)
            return nt.all_of(*(constraint.test for constraint in self.constraints), *nested)

        return nt.Definition(self.name, body, greatest=True, places=(locate() for locate in [self.locate]))


def at_values(path: Path, test: nt.Test) -> nt.Test:
    """Every value node passes. For a node shape, that is the focus node itself."""
    return test if path == STAY else nt.every(path, test)
