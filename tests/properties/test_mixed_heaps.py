"""On random heaps that mix all kinds of value, attribute and holder, answers are those of plain Python."""

import dataclasses
import decimal
import enum
import fractions
import gc
import math
import operator
import random

import attrs
import numpy
import pandas
import pydantic
import pytest

import semdbg
from tests.python.programs import holders


class Item:
    """Each kind below has a `key`, an `amount` and a `link` to whatever holds further items."""

    __slots__ = ()


class Plain(Item):
    def __init__(self, key, amount, link):
        self.key, self.amount, self.link = key, amount, link


class Defaulting(Item):
    amount = 1

    def __init__(self, key, amount, link):
        self.key, self.link = key, link
        if key % 2:
            self.amount = amount


@dataclasses.dataclass(slots=True)
class Data(Item):
    key: int
    amount: object
    link: object


@attrs.define
class Defined(Item):
    key: int
    amount: object
    link: object


class Model(Item, pydantic.BaseModel, extra="allow"):
    key: int


class Listed(Plain, list):
    pass


class Text(Plain, str):
    def __new__(cls, **fields):
        return super().__new__(cls, "same")


class Count(int):
    pass


class Share(float):
    pass


class Money(decimal.Decimal):
    pass


Level = enum.IntEnum("Level", {f"L{number + 2}": number for number in range(-2, 3)})
KINDS = [Plain, Defaulting, Data, Defined, Model, Listed, Text]
WHOLE = [int, numpy.int8, numpy.int64, Count, Level]
HALVES = [float, numpy.float32, numpy.float64, decimal.Decimal, fractions.Fraction, Share, Money]
TESTS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "!=": operator.ne, ">": operator.gt}
HOLDERS = [
    *holders.HOLDERS.values(),
    lambda held: numpy.fromiter([held], object),
    lambda held: pandas.DataFrame({"held": numpy.fromiter([held], object)}),
]


def random_amount(rng):
    if rng.random() < 0.1:
        return rng.choice([float, numpy.float32, Share])(math.nan)
    return rng.choice(WHOLE)(rng.randint(-2, 2)) if rng.random() < 0.5 else rng.choice(HALVES)(rng.randint(-4, 4) / 2)


def random_heap(rng, size=60):
    """Gives a root. Some items are shared, and some are dropped, in cycles that only the collector can free."""
    made = []
    for key in range(size):
        link = [rng.choice(made) for _ in range(rng.randint(0, 2) if made else 0)]
        held = holders.Job(link)
        for hold in rng.choices(HOLDERS, k=rng.randint(1, 3)):
            held = holders.Job(hold(held))
        made.append(rng.choice(KINDS)(key=key, amount=random_amount(rng), link=held))
        link += made[-1:] if rng.random() < 0.3 else []
    return rng.sample(made, size // 4)


def living_items():
    while gc.collect():  # a weak reference's callback or a class may free more
        pass
    return sorted((each for each in gc.get_objects() if issubclass(type(each), Item)), key=lambda item: item.key)


@pytest.mark.parametrize("seed", range(3))
def test_classes_and_filters_agree_with_python(seed):
    rng = random.Random(seed)
    gc.freeze()  # so that the collector sees only this heap
    try:
        root = random_heap(rng)
        items = living_items()
    finally:
        gc.unfreeze()
    state = semdbg.lift(root)
    for kind in [Item, *KINDS]:
        found = state.query(f"owl: {kind.__module__}.{kind.__name__}")
        assert sorted(row[0].key for row in found) == [item.key for item in items if isinstance(item, kind)]
    for sign, holds in TESTS.items():
        bound = rng.choice([-1, 0, 0.5, 1])
        expected = [item.key for item in items if holds(item.amount, bound)]
        for ending in ("", "FILTER(RAND() < 2)"):
            query = f"SELECT ?k {{ ?i a :Item ; :key ?k ; :amount ?a FILTER(?a {sign} {bound}) {ending} }}"
            assert sorted(row.k for row in state.query(query)) == expected, query
