"""The data types for shapes and their constraints: `reading` and `core` build them, and `validation` uses them.

As in SHACL, the *focus node* is the node that a shape is checked on. Its *values* are the nodes that the shape's path
leads to, or the focus node itself if the shape has no path.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Path
from semdbg_knowledge.engine.reaching import reachable
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.shacl.paths import ShaclPath
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place


class Fault(NamedTuple):
    """One way in which a focus node fails a constraint: the offending value, and any path or message of its own.

    `found` says what the path has, as in "adds up to 7", where a list of its values would not tell.
    """

    value: Node | None = None
    path: Iri | None = None
    message: str | None = None
    found: str | None = None


@dataclass(eq=False)
class Constraint:
    """One condition that a shape puts on its focus node, with what is needed to report a failure.

    `test` holds for a focus node that satisfies it. `expectation` says the same in words that follow "must", such as
    "have at most 1 value". When the test fails, the results come about in one of four ways:

    - With `faults`, that function gets the values of each of `paths`, and returns one fault for each result.
    - With `walks`, likewise, but that function gets the focus node and a reader for each of `paths`.
    - With `each`, there is a result for each value of `paths[0]` that fails that test.
    - With none of them, there is one result, without a value.

    `shapes` are those that each value is checked against; a message follows them to the cause. `result_path` is
    reported in place of the shape's path.
    """

    component: Iri
    test: nt.Test
    expectation: str
    paths: tuple[Path, ...] = ()
    each: nt.Test | None = None
    faults: Callable[..., Iterable[Fault]] | None = None
    shapes: Sequence[Shape] = ()
    result_path: Iri | None = None
    walks: Callable[..., Iterable[Fault]] | None = None
    operands: Sequence[Shape] = ()  # all the shapes that its test refers to


@dataclass(eq=False)
class Shape:
    """A node shape or a property shape, ready to be checked.

    `node` stands for it in the shapes graph, and `locate` finds its place in a file. `written_path` is its sh:path, or
    None for a node shape, and `path` is the same for the engine. `properties` are the shapes under its sh:property.
    """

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
    hint: tuple[str, str] | None = None  # if it stands for a type hint: the attribute's name, and its annotation
    uses: list[Use] = field(default_factory=list)  # the names inside its SPARQL queries
    warnings: list[Diagnostic] = field(default_factory=list)  # about those queries
    omissions: list[InputError] = field(default_factory=list)  # why parts of it are left out
    dropped: list[Shape] = field(default_factory=list)  # the operands of the constraints that are left out
    has_lost_targets: bool = False  # so it is not known whether it applies to anything

    @property
    def referred(self) -> list[Shape]:
        """The shapes that this one refers to directly."""
        operands = (shape for constraint in self.constraints for shape in constraint.operands)
        return [*self.properties, *operands, *self.dropped]

    @cached_property
    def conforms(self) -> nt.Definition:
        """The test for the whole shape. If the shape refers to itself, a cycle of otherwise good nodes conforms."""

        def body() -> nt.Test:
            nested = (at_values(self.path, shape.conforms) for shape in self.properties)
            return nt.all_of(*(constraint.test for constraint in self.constraints), *nested)

        def places() -> Iterator[Place | None]:  # a generator, so that the files are searched only on demand
            yield self.locate()

        return nt.Definition(self.name, body, greatest=True, places=places())


def reached_from(shapes: Iterable[Shape]) -> set[Shape]:
    """These shapes, and all that they refer to in turn."""
    return reachable(shapes, lambda shape: shape.referred)


def at_values(path: Path, test: nt.Test) -> nt.Test:
    """The test that every value of the path passes `test`. For a node shape, the one value is the focus node."""
    return test if path == STAY else nt.every(path, test)
