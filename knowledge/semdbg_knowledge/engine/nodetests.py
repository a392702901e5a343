"""Node tests: the one small language to which OWL classes and SHACL shapes compile."""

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
    nodes: frozenset[Node]


@dataclass(frozen=True)
class Typed:
    """The state itself gives the node this rdf:type."""

    cls: Node


@dataclass(frozen=True)
class Individual:
    """An object of the state, or an individual of an ontology."""


@dataclass(frozen=True)
class And:
    parts: tuple[Test, ...]


@dataclass(frozen=True)
class Or:
    parts: tuple[Test, ...]


@dataclass(frozen=True)
class Not:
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


class Definition:
    """A named test, which may refer to itself. Its body is built on first use, so that it can."""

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


Test: TypeAlias = Is | Among | Typed | Individual | And | Or | Not | Count | Relate | Definition

ALWAYS = And(())
NEVER = Or(())


def all_of(*parts: Test) -> Test:
    flat = tuple(dict.fromkeys(inner for part in parts for inner in (part.parts if isinstance(part, And) else (part,))))
    return NEVER if NEVER in flat else flat[0] if len(flat) == 1 else And(flat)


def any_of(*parts: Test) -> Test:
    flat = tuple(dict.fromkeys(inner for part in parts for inner in (part.parts if isinstance(part, Or) else (part,))))
    return ALWAYS if ALWAYS in flat else flat[0] if len(flat) == 1 else Or(flat)


def negation(test: Test) -> Test:
    if isinstance(test, Not):
        return test.part
    return NEVER if test == ALWAYS else ALWAYS if test == NEVER else Not(test)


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
