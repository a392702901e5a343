"""Node tests: the one small language to which OWL classes and SHACL shapes compile.

A node test is true or false of a single node. Build tests with the functions at the end, which simplify as they go.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from semdbg_knowledge.engine.paths import NOWHERE, Path
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.places import Place


@dataclass(frozen=True)
class Is:
    """A test of the term alone, which reads no state."""

    holds: Callable[[Node], bool]


@dataclass(frozen=True)
class Among:
    """The node is one of these."""

    nodes: frozenset[Node]


@dataclass(frozen=True)
class Typed:
    """The state itself gives the node this rdf:type."""

    cls: Node


@dataclass(frozen=True)
class Individual:
    """The node is an object of the state, or an individual of an ontology."""


@dataclass(frozen=True)
class And:
    """The node passes all the parts."""

    parts: tuple[Test, ...]


@dataclass(frozen=True)
class Or:
    """The node passes at least one of the parts."""

    parts: tuple[Test, ...]


@dataclass(frozen=True)
class Not:
    """The node fails the part."""

    part: Test


@dataclass(frozen=True)
class Count:
    """From `low` to `high` of the path's values pass the test."""

    path: Path
    test: Test
    low: int
    high: float = math.inf


@dataclass(frozen=True)
class Relate:
    """A test of the values of several paths together. `holds` gets one collection for each path."""

    paths: tuple[Path, ...]
    holds: Callable[..., bool]
    is_monotone: bool = False  # more values can only help it


@dataclass(frozen=True)
class Walk:
    """A test that follows paths from wherever it likes. `holds` gets the node, and a reader for each path."""

    paths: tuple[Path, ...]
    holds: Callable[..., bool]


class Definition:
    """A named test, which may refer to itself. Its body is built on first use, so that it can.

    If it is recursive, `greatest` chooses the greatest fixed point over the least.
    """

    def __init__(
        self, name: str, build: Callable[[], Test], *, greatest: bool, places: Iterable[Place | None] = ()
    ) -> None:
        self.name = name
        self.greatest = greatest
        self._places = places
        self.cycle: tuple[Definition, ...] | None = None  # set by `recursion.cycle_of`
        self._build = build

    @cached_property
    def place(self) -> Place | None:
        return next(filter(None, self._places), None)

    @cached_property
    def body(self) -> Test:
        return self._build()

    def forget(self) -> None:
        """Has the body built again on its next use, since what it is built from has changed."""
        self.__dict__.pop("body", None)
        self.cycle = None


Test: TypeAlias = Is | Among | Typed | Individual | And | Or | Not | Count | Relate | Walk | Definition

ALWAYS = And(())
NEVER = Or(())


def reads_no_state(test: Test) -> bool:
    """Whether the test's outcome depends on the term alone."""
    if isinstance(test, And | Or):
        return all(map(reads_no_state, test.parts))
    if isinstance(test, Not):
        return reads_no_state(test.part)
    return isinstance(test, Is | Among)


def all_of(*parts: Test) -> Test:
    flat = _flattened(parts, And)
    if NEVER in flat:
        return NEVER
    return flat[0] if len(flat) == 1 else And(flat)


def any_of(*parts: Test) -> Test:
    flat = _flattened(parts, Or)
    if ALWAYS in flat:
        return ALWAYS
    return flat[0] if len(flat) == 1 else Or(flat)


def _flattened(parts: Iterable[Test], kind: type[And] | type[Or]) -> tuple[Test, ...]:
    """The distinct parts, where a part of this kind is replaced by its own parts."""
    flat: list[Test] = []
    for part in parts:
        if isinstance(part, kind):
            flat += part.parts
        else:
            flat.append(part)
    return tuple(dict.fromkeys(flat))


def negation(test: Test) -> Test:
    if isinstance(test, Not):
        return test.part
    if test == ALWAYS:
        return NEVER
    if test == NEVER:
        return ALWAYS
    return Not(test)


def count(path: Path, test: Test, low: int, high: float = math.inf) -> Test:
    if path == NOWHERE or test == NEVER or (low == 0 and high == math.inf):
        return ALWAYS if low == 0 else NEVER
    return Count(path, test, low, high)


def some(path: Path, test: Test) -> Test:
    return count(path, test, 1)


def every(path: Path, test: Test) -> Test:
    return count(path, negation(test), 0, 0)


def among(*nodes: Node) -> Test:
    return Among(frozenset(nodes)) if nodes else NEVER
