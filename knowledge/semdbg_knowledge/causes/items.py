"""Which store has put a value into a container, and where in it the value is."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.traces import ABSENT, SPLICE, Call, Store, Value

_MOST_EQUAL = 50  # items with one value, whose positions are followed


class Held(NamedTuple):
    """A store that has the value. For a splice, `position` is that of the value among the new items."""

    store: Store
    position: int = 0


class Outside(NamedTuple):
    """Where a value was before the trace began: in a variable of a call, a field of an object, or a container.

    In a container it has no `name`, but perhaps a `key`.
    """

    holder: Call | float
    name: str | None
    key: Value = ABSENT


def holding(values: Values, container: float, key: Value, value: Value, time: int) -> Iterator[Held | Outside | None]:
    """How each item with that value has come into the container; given a key, that item alone. None is for unknown."""
    content = values.trace.reader.content(container)
    if content is None or content.items is None:
        yield None
        return
    stores = values.trace.cells.get((container, None), [])
    split = bisect_left(stores, time, key=lambda store: store.time)
    if isinstance(content.items, Mapping):
        yield from _in_mapping(container, content.items, key, value, stores[:split], stores[split:])
    elif type(key) is not int:
        yield from _anywhere(container, content.items, value, stores[:split], stores[split:])
    elif values.item(container, key, time).value == value:
        yield _at_position(container, key if key >= 0 else key + values.size(container, time), stores[:split])


def _at_position(container: float, position: int, earlier: Sequence[Store]) -> Held | Outside:
    for store in reversed(earlier):
        if store.key <= position < store.key + len(store.new):
            return Held(store, position - store.key)
        position += len(store.old) - len(store.new) if position >= store.key else 0
    return Outside(container, None, position)


def _anywhere(
    container: float, present: Sequence[Value], value: Value, earlier: Sequence[Store], later: Sequence[Store]
) -> Iterator[Held | Outside | None]:
    found: dict[int, Held] = {}  # by position
    for store in earlier:
        if found:
            end, growth = store.key + len(store.old), len(store.new) - len(store.old)
            found = {at + growth * (at >= end): held for at, held in found.items() if not store.key <= at < end}
        if value in store.new:
            found |= {store.key + at: Held(store, at) for at, each in enumerate(store.new) if each == value}
        if len(found) > _MOST_EQUAL:
            yield None
            return
    yield from found.values()
    count = present.count(value) + sum(store.old.count(value) - store.new.count(value) for store in later)
    if count > len(found):
        yield Outside(container, None)


def _in_mapping(
    container: float,
    present: Mapping[Value, Value],
    wanted: Value,
    value: Value,
    earlier: Sequence[Store],
    later: Sequence[Store],
) -> Iterator[Held | Outside]:
    """Without a wanted key, the value may also be a key. That has come with its entry's first store."""
    latest: dict[Any, Store] = {store.key: store for store in earlier}
    keyed = dict(present) if wanted is ABSENT else {wanted: present.get(wanted, ABSENT)}
    keyed |= {store.key: store.old for store in reversed(later) if wanted in (ABSENT, store.key)}
    for key, member in keyed.items():
        if member == value:
            yield Held(latest[key]) if key in latest else Outside(container, None, key)
        elif key == value and wanted is ABSENT and member is not ABSENT:
            first = next((each for each in reversed(earlier) if each.key == key and each.old is ABSENT), None)
            yield Held(first) if first else Outside(container, None)


def removed(store: Store, value: Value) -> Value:
    """The key or the position from which a store has taken this one value out, if it has."""
    if store.kind == SPLICE:
        return store.key if not store.new and list(store.old) == [value] else ABSENT
    return store.key if store.new is ABSENT and store.old == value else ABSENT
