"""Finds the definitions that depend on each other, and refuses recursion through negation."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Iterator

from semdbg_knowledge.engine.nodetests import And, Count, Definition, Not, Or, Relate, Test, Walk
from semdbg_knowledge.engine.paths import Chain, Choice, Closure, Given, Guard, Path
from semdbg_knowledge.source.errors import InputError

# How a test depends on a definition: more members can only help it, can only hurt it, or it needs them all at once.
_POSITIVE, _NEGATIVE, _WHOLE = 1, -1, 0
_Link = tuple[Definition, Definition, int]  # a definition, one that it refers to, and the sign


def cycle_of(definition: Definition) -> tuple[Definition, ...]:
    """The definitions that are mutually recursive with this one, itself included; none if it is not recursive."""
    if definition.cycle is None:
        for component in _components([definition], lambda other: other.cycle is not None):
            _close(component)
    assert definition.cycle is not None
    return definition.cycle


def unclear_cycles(roots: Iterable[Definition]) -> Iterator[tuple[tuple[Definition, ...], InputError]]:
    """The cycles under the roots that `cycle_of` would refuse, each with its error."""
    done: set[Definition] = set()
    for component in _components(roots, done.__contains__):
        done.update(component)
        if error := _unclear(_links(component)):
            yield component, error


def negates(test: Test, definitions: Container[Definition]) -> bool:
    """Whether the test can lose a node when one of the definitions, to which it refers directly, gains one."""
    return any(sign != _POSITIVE and used in definitions for used, sign in _references(test))


def _references(item: Test | Path, sign: int = _POSITIVE) -> Iterator[tuple[Definition, int]]:
    """The definitions that a test or path refers to directly, each with the sign of that dependence."""
    match item:
        case Definition():
            yield item, sign
        case And(parts) | Or(parts) | Chain(parts) | Choice(parts):
            for part in parts:
                yield from _references(part, sign)
        case Not(negated):
            yield from _references(negated, -sign)
        case Count(path, test, low, high):
            if low > 0:
                yield from _references(path, sign)
                yield from _references(test, sign)
            if high < math.inf:  # more members can only break an upper bound
                yield from _references(path, -sign)
                yield from _references(test, -sign)
        case Relate(paths, _, is_monotone):
            for path in paths:
                yield from _references(path, sign if is_monotone else _WHOLE)
        case Walk(paths):
            for path in paths:
                yield from _references(path, _WHOLE)
        case Guard(inner) | Closure(inner) | Given(inner):
            yield from _references(inner, sign)


def _components(roots: Iterable[Definition], is_done: Callable[[Definition], bool]) -> Iterator[tuple[Definition, ...]]:
    """The strongly connected components that the roots reach. The caller must make each `is_done` as it comes."""
    for root in roots:
        if not is_done(root):
            yield from _components_under(root, is_done)


def _components_under(root: Definition, is_done: Callable[[Definition], bool]) -> Iterator[tuple[Definition, ...]]:
    """The components that one root reaches, each before those that refer to it.

    This is Tarjan's algorithm for strongly connected components, on an explicit stack. A depth-first walk numbers the
    definitions in `order`, and `lowest` is the least number that each can reach among those still open. A definition
    that reaches nothing earlier than itself closes a component: itself and all that were opened after it.
    """
    order, lowest, open_definitions = {root: 0}, {root: 0}, [root]
    walk = [(root, _references(root.body))]
    while walk:
        definition, remaining = walk[-1]
        for other, _ in remaining:
            if is_done(other):
                continue
            if other not in order:
                order[other] = lowest[other] = len(order)
                open_definitions.append(other)
                walk.append((other, _references(other.body)))
                break
            lowest[definition] = min(lowest[definition], order[other])
        else:
            walk.pop()
            if walk:
                parent, _ = walk[-1]
                lowest[parent] = min(lowest[parent], lowest[definition])
            if lowest[definition] == order[definition]:
                start = len(open_definitions) - 1
                while open_definitions[start] is not definition:
                    start -= 1
                yield tuple(open_definitions[start:])
                del open_definitions[start:]


def _close(members: tuple[Definition, ...]) -> None:
    """Records a strongly connected component as its members' cycle. Raises unless all links within it are positive."""
    links = _links(members)
    if error := _unclear(links):
        raise error
    for member in members:
        member.cycle = members if links else ()


def _links(members: tuple[Definition, ...]) -> list[_Link]:
    inside = set(members)
    return [(user, used, sign) for user in members for used, sign in _references(user.body) if used in inside]


def _unclear(links: list[_Link]) -> InputError | None:
    """The error for the first link of a component that is not positive, if there is one."""
    for user, used, sign in links:
        if sign != _POSITIVE:
            names = " → ".join(step.name for step in [user, *_route(used, user, links)])
            cause = "negation" if sign == _NEGATIVE else "a comparison of values"
            return InputError(f"recursion through {cause} has no clear meaning: {names}", user.place)
    return None


def _route(start: Definition, goal: Definition, links: list[_Link]) -> list[Definition]:
    """A shortest way from one definition to another, for the error message."""
    routes = {start: [start]}
    while goal not in routes:
        routes |= {used: [*routes[user], used] for user, used, _ in links if user in routes and used not in routes}
    return routes[goal]
