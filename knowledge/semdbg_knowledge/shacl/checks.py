"""What each ready-made constraint demands of one node, as a *check*.

A check takes the focus node and a reader for each of its paths. It yields the offending values, None for the node
itself, or a `Fault` with words of its own. For what it cannot decide, it yields a `Doubt`.

Some checks get `suspects`, which are the faults that the constraint's standard query finds. They look closer only if
there are any.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

from semdbg_knowledge.rdf.terms import NULL, Node, Resource, plain
from semdbg_knowledge.rdf.values import Number, compare, number_of
from semdbg_knowledge.shacl.doubts import Doubt
from semdbg_knowledge.shacl.keys import Keys
from semdbg_knowledge.shacl.shapes import Fault
from semdbg_knowledge.shacl.totals import Share, Total
from semdbg_knowledge.source.errors import counted
from semdbg_knowledge.states.state import Reader


class Comparing(Protocol):
    """Whatever can compare the keys of a state."""

    comparer: Keys


Offences = Iterator[Node | Fault | Doubt | None]
Check = Callable[..., Offences]
Inquire = Callable[[Node], Comparing]  # it is asked about null, and only for keys that are no plain literals
Suspects = Callable[[Node], Collection[Any]]  # each has a `fault`
Totals = Callable[[Node], Total]

# By how much a sum may be off, as in `built_in.ttl`. A Fraction is cut off in the graph, and floats are rounded.
_SLACK, _SLACK_OF_FLOATS = Fraction(1, 10**12), 1e-9
_MAYBE_EQUAL = "only their class knows whether {} and {} are equal"


def _objects(values: Collection[Node]) -> list[Node]:
    return [value for value in values if value is not NULL]


# Links


def unshared(node: Node, path: Reader, holders: Reader) -> Offences:
    return (value for value in _objects(path(node)) if len(holders(value)) > 1)


def back_pointer(node: Node, path: Reader, back: Reader, members: Reader) -> Offences:
    for value in _objects(path(node)):
        found = back(value)
        if node not in found and not any(node in members(each) for each in found):
            yield value


# Order


def sorted_by(wrong: int, node: Node, path: Reader, key: Reader, inquire: Inquire) -> Offences:
    """`wrong` is how a value must not compare with the node."""
    values, owns = _objects(path(node)), key(node)
    if values and not owns:
        yield Doubt.unset(node)
    for own in owns:
        for value in values:
            yield from _out_of_order(wrong, own, value, path, key, inquire)


def sorted_by_query(
    wrong: int, node: Node, path: Reader, key: Reader, suspects: Suspects, inquire: Inquire
) -> Offences:
    return sorted_by(wrong, node, path, key, inquire) if suspects(node) or not key(node) else iter(())


def search_tree(node: Node, path: Reader, key: Reader, lesser: Reader, inquire: Inquire) -> Offences:
    """It is enough to compare each node with the inner edge of both its subtrees."""
    children, owns = _objects(path(node)), key(node)
    if children and not owns:
        yield Doubt.unset(node)
    for own in owns:
        for child in children:
            is_lesser, edge = child in lesser(node), [child]
            seen, wrong = {child}, 1 if is_lesser else -1
            for value in edge:
                yield from _out_of_order(wrong, own, value, path, key, inquire)
                for inner in path(value):
                    if inner is not NULL and inner not in seen and (inner in lesser(value)) is not is_lesser:
                        seen.add(inner)
                        edge.append(inner)


def _out_of_order(wrong: int, own: Node, value: Node, path: Reader, key: Reader, inquire: Inquire) -> Offences:
    """Compares a value's key with the focus node's `own`."""
    keys = key(value)
    if not keys:
        yield Doubt.unset(value)
    for its in keys:
        order = compare(its, own)
        if order == wrong:
            yield value
        elif order is None:
            yield from _by_other_keys(wrong, own, its, value, path, inquire)


def _by_other_keys(wrong: int, own: Node, its: Node, value: Node, path: Reader, inquire: Inquire) -> Offences:
    """For keys that SPARQL cannot compare. A null key at either end is a sentinel's, and hides no disorder."""
    is_sentinel = all(further in (NULL, value) for further in path(value)) if its is NULL else own is NULL
    if not is_sentinel:
        order = inquire(NULL).comparer.order(its, own)
        if order == wrong:
            yield value
        elif order is None:
            yield Doubt.about("the keys {} and {} could not be compared", own, its)


# Counters


def balanced_by(node: Node, path: Reader, height: Reader) -> Offences:
    """A leaf's height may be 0 or 1, so a missing child counts only in that its sibling must be a leaf."""
    children, doubts = _objects(path(node)), list[Doubt]()
    below = [number for child in children for number in _numbers(height(child), child, doubts)]
    for own in _numbers(height(node), node, doubts) if below else ():
        is_lopsided = len(children) == 1 and _objects(path(children[0]))
        if max(below) != own - 1 or min(below) < own - 2 or is_lopsided:
            yield None
    yield from doubts


def subtree_size(node: Node, path: Reader, size: Reader) -> Offences:
    """A child without a size counts as empty."""
    doubts: list[Doubt] = []
    below = [number for child in _objects(path(node)) for number in _numbers(size(child) or (0,), child, doubts)]
    owns = _numbers(size(node), node, doubts)
    return iter(doubts) if doubts else (None for own in owns if own != sum(below) + 1)


def size_equals(plus: int, node: Node, path: Reader, counter: Reader, size: Reader) -> Offences:
    doubts: list[Doubt] = []
    values = _objects(path(node))
    for wanted in _counts(node, counter, size, doubts) if values else ():
        for value in values:
            sizes = size(value) or ([len(text)] if isinstance(text := plain(value), str) else ())
            if not sizes:
                doubts.append(Doubt.about("the size of {} is not known", value))
            elif any(number_of(its) != wanted + plus for its in sizes):
                yield value
    yield from doubts


def counted_by(plus: int, node: Node, counter: Reader, size: Reader, totals: Totals) -> Offences:
    doubts: list[Doubt] = []
    count = int(totals(node).sum)
    if any(count != wanted + plus for wanted in _counts(node, counter, size, doubts)):
        yield Fault(found=f"has {counted(count, 'value')}")
    yield from doubts


def share_in_count(value: Node) -> Share | None:
    return None if value is NULL else Share(1, 1, 0, 0, value)


def _counts(node: Node, counter: Reader, size: Reader, doubts: list[Doubt]) -> list[float]:
    """What a counter says: its number, or the size of its container."""
    return _numbers([each for held in counter(node) for each in size(held) or (held,)], node, doubts)


def _numbers(values: Collection[Node], holder: Node, doubts: list[Doubt]) -> list[float]:
    """The numbers among the values of one field. If it has none, or has something else, that goes to the `doubts`."""
    if not values:
        doubts.append(Doubt.unset(holder))
    numbers: list[Any] = []
    for value in values:
        number = value if type(value) is int else number_of(value)
        if number is None:
            doubts.append(Doubt("the {field} of {} was {}, which is no number", (holder, value), value is not NULL))
        else:
            numbers.append(number)
    return numbers


# Sums


def summed_by(node: Node, counter: Reader, totals: Totals) -> Offences:
    doubts: list[Doubt] = []
    total, claims = totals(node), _numbers(counter(node), node, doubts)
    if total.doubts:
        yield next(total.sources(in_doubt=True))
        return
    for claimed in claims:
        if not _is_close(total, claimed):
            yield Fault(found=f"adds up to {_sum_text(total)} instead of {claimed}")
    yield from doubts


def share_in_sum(value: Node, summand: Reader) -> Share | None:
    shares = [Share.of(part if type(part) is int else number_of(part), part) for part in summand(value)]
    if len(shares) <= 1:
        return shares[0] if shares else None
    several = Total()
    for position, share in enumerate(shares):
        several.put(position, share)
    return several.share()


def _is_close(total: Total, claimed: Number) -> bool:
    if total.sum == claimed:
        return True
    if isinstance(claimed, float) and not math.isfinite(claimed):
        return False
    error = abs(total.sum - Fraction(claimed))
    if total.floats or isinstance(claimed, float):
        return error - total.size * _SLACK <= _SLACK_OF_FLOATS
    return error <= _SLACK


def _sum_text(total: Total) -> str:
    if total.sum.denominator == 1:
        return format(Decimal(total.sum.numerator), "f")
    quotient = Decimal(total.sum.numerator) / total.sum.denominator
    return f"{float(quotient):.15g}" if total.floats else format(quotient, "f")


# Indexes


def keyed_by(node: Node, misfiled: Totals) -> Offences:
    total = misfiled(node)
    yield from total.sources()
    if total.doubts:
        yield next(total.sources(in_doubt=True))


def share_if_misfiled(entry: Node, key: Reader, value: Reader, own_key: Reader, inquire: Inquire) -> Share | None:
    """Counts an entry whose member does not stand under its own key."""
    for member in value(entry):
        owns = own_key(member)
        for filed in key(entry):
            if filed in owns:
                continue
            keys = inquire(NULL).comparer
            if keys.value(filed) in map(keys.value, owns):
                continue
            alike = [own for own in owns if keys.likeness(own) == keys.likeness(filed)]
            return Share.in_doubt(Doubt(_MAYBE_EQUAL, (filed, alike[0]))) if alike else Share(1, 1, 0, 0, member)
    return None


def indexed_by(node: Node, path: Reader, suspects: Suspects, inquire: Inquire) -> Offences:
    """The path must reach the very object, but for a tuple or a literal an equal one will do."""
    reached: set[Hashable] | None = None
    for suspect in suspects(node):
        member, keys = suspect.fault.value, inquire(NULL).comparer
        if isinstance(member, Resource) and (keys.value(member) is member or plain(member) is not member):
            yield member
            continue
        reached = set(map(keys.value, path(node))) if reached is None else reached
        if keys.value(member) not in reached:
            yield member


def mirrors(
    node: Node,
    path: Reader,
    other: Reader,
    entry: Reader,
    key: Reader,
    value: Reader,
    suspects: Suspects,
    inquire: Inquire,
) -> Offences:
    def pairs(holder: Reader) -> list[tuple[Node, Node]]:
        entries = (each for container in holder(node) for each in entry(container))
        return [(filed, member) for each in entries for filed in key(each) for member in value(each)]

    if not suspects(node):
        return
    keys, twins = inquire(NULL).comparer, pairs(other)
    equal = {(keys.value(member), keys.value(filed)) for filed, member in twins}
    unmatched = [pair for pair in pairs(path) if tuple(map(keys.value, pair)) not in equal]
    alike = {(keys.likeness(twin[1]), keys.likeness(twin[0])): twin for twin in twins} if unmatched else {}
    for filed, member in unmatched:
        twin = alike.get((keys.likeness(filed), keys.likeness(member)))
        if twin is None:
            yield member
        else:
            yield Doubt(_MAYBE_EQUAL, (member, twin[0]) if filed == twin[1] else (filed, twin[1]))
