"""Random Python heaps that mix all kinds of value, attribute and holder."""

import dataclasses
import decimal
import enum
import fractions
import gc
import math

import attrs
import numpy
import pandas
import pydantic

from tests.support import holders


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
ARRAYS = [
    lambda held: numpy.fromiter([held], object),
    lambda held: pandas.DataFrame({"held": numpy.fromiter([held], object)}),
]


def random_amount(rng):
    if rng.random() < 0.1:
        return rng.choice([float, numpy.float32, Share])(math.nan)
    return rng.choice(WHOLE)(rng.randint(-2, 2)) if rng.random() < 0.5 else rng.choice(HALVES)(rng.randint(-4, 4) / 2)


def random_item(rng, key, link):
    """No cycle goes through an array, since the collector could never free it."""
    is_in_array = rng.random() < 0.1
    chosen = [rng.choice(ARRAYS)] if is_in_array else rng.choices([*holders.HOLDERS.values()], k=rng.randint(1, 3))
    held = holders.Job(link)
    for hold in chosen:
        held = holders.Job(hold(held))
    item = rng.choice(KINDS)(key=key, amount=random_amount(rng), link=held)
    if not is_in_array and rng.random() < 0.3:
        link.append(item)
    return item


def random_heap(rng, size=100):
    """Gives a root. Some items are shared, and some are dropped, in cycles that only the collector can free."""
    made = []
    for key in range(size):
        made.append(random_item(rng, key, rng.sample(made, min(key, rng.randint(0, 2)))))
    try:
        return rng.sample(made, size // 4)
    finally:
        made.clear()  # a traceback among the holders keeps this frame


def living_items():
    while gc.collect():  # a weak reference's callback or a class may free more
        pass
    return sorted((each for each in gc.get_objects() if issubclass(type(each), Item)), key=lambda item: item.key)
