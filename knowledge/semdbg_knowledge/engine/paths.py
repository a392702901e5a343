"""Paths: the ways from a node to its values. SHACL paths and OWL's property hierarchies both come down to these."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING, TypeAlias

from semdbg_knowledge.rdf.terms import Iri, Node

if TYPE_CHECKING:
    from semdbg_knowledge.engine.columns import Values
    from semdbg_knowledge.engine.graph import Graph
    from semdbg_knowledge.engine.nodetests import Test


class Layer(Enum):
    """A *layer* is one of the three places that a predicate's values can come from. Each has its own column."""

    STATE = "the state's own triples"
    COMPUTED = "computed by the runtime"
    ONTOLOGY = "stated in an ontology"


@dataclass(frozen=True)
class Edge:
    """One step along a predicate, in one layer."""

    predicate: Iri
    layer: Layer = Layer.STATE
    backwards: bool = False


@dataclass(frozen=True)
class Chain:
    """The steps taken one after the other."""

    steps: tuple[Path, ...]


@dataclass(frozen=True)
class Choice:
    """The values of all the options together."""

    options: tuple[Path, ...]


@dataclass(frozen=True)
class Closure:
    """The step taken once or more."""

    step: Path


@dataclass(frozen=True)
class Guard:
    """Stays at the node if it passes the test."""

    test: Test


@dataclass(frozen=True)
class Given:
    """Leads from each node that passes the test to one fixed value."""

    test: Test
    value: Node
    backwards: bool = False


@dataclass(frozen=True)
class Lookup:
    """A step whose values some other engine supplies, as a column."""

    column: Callable[[Graph], Values]
    backwards: bool = False


Path: TypeAlias = Edge | Chain | Choice | Closure | Guard | Given | Lookup

STAY = Chain(())
NOWHERE = Choice(())


def chain(*steps: Path) -> Path:
    if NOWHERE in steps:
        return NOWHERE
    return steps[0] if len(steps) == 1 else Chain(steps)


def choice(*options: Path) -> Path:
    flat: list[Path] = []
    for option in options:
        if isinstance(option, Choice):
            flat += option.options
        else:
            flat.append(option)
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else Choice(distinct)


def closure(step: Path) -> Path:
    return step if step == NOWHERE or isinstance(step, Closure) else Closure(step)


def optional(step: Path) -> Path:
    return choice(STAY, step)


def inverse(path: Path) -> Path:
    match path:
        case Edge() | Given() | Lookup():
            return replace(path, backwards=not path.backwards)
        case Chain(steps):
            return Chain(tuple(inverse(step) for step in reversed(steps)))
        case Choice(options):
            return Choice(tuple(inverse(option) for option in options))
        case Closure(step):
            return Closure(inverse(step))
    return path


def combined(mark: str, parts: Sequence[Path]) -> Path:
    """The path that one of SPARQL's operators makes of its parts: `/`, `|`, `^`, `+`, `*` or `?`."""
    match mark:
        case "/":
            return chain(*parts)
        case "|":
            return choice(*parts)
        case "^":
            return inverse(parts[0])
        case "+":
            return closure(parts[0])
    return optional(closure(parts[0]) if mark == "*" else parts[0])
