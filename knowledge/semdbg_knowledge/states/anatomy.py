"""What a picture needs to know of an object, beyond the fields that every state shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.runtime import Write

Item = tuple[Node | None, Node]  # an element with its key or its index; that of a set has none


class Anatomy(NamedTuple):
    """The parts of one object or frame, apart from a container's elements."""

    type: str  # the name of its class
    attributes: Sequence[tuple[str, Node]]
    container: str | None = None  # "sequence", "set" or "mapping"
    size: int = 0  # of a container
    is_library: bool = False  # its class is not the program's own
    is_constant: bool = False  # its label says all, as that of an enum's member does


@runtime_checkable
class Dissectable(Protocol):
    """A state that has containers, or the objects of libraries. No method here costs more on a large heap."""

    def anatomy(self, node: Node) -> Anatomy: ...

    def items(self, node: Node, count: int, from_end: bool = False) -> list[Item]:
        """So many of a container's first elements, or of its last ones, in their order."""


@runtime_checkable
class WritesInBulk(Protocol):
    """A runtime in which one step can write to any number of objects."""

    def latest_writes(self, most: int) -> list[Write]:
        """At most so many of the last step's writes, the latest ones."""


@runtime_checkable
class Counted(Protocol):
    """A state that knows how many individuals it has, without listing them."""

    def count_individuals(self) -> int: ...
