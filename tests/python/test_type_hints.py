"""`--types`: the type hints of a program's classes as shapes."""

import importlib
import random
import re
import sys
import warnings

import pytest

import semdbg as library
from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.spec.spec import type_shapes_turtle
from tests.support.commands import semdbg
from tests.support.pythons import pythons

KINDS = """
import abc, enum
from typing import NamedTuple, NewType, Protocol, TypedDict, TypeVar
class Line: ...
class Special(Line): ...
class Colour(enum.Enum): RED = 1; BLUE = 2
class Level(enum.IntEnum): LOW = 1
class Point(NamedTuple): x: int; y: int
class Row(TypedDict): id: int; tags: "list[str]"
class Clock(Protocol):
    def now(self): ...
class Plugin(abc.ABC): ...
class Guest: ...
Plugin.register(Guest)
class Multi(dict):
    def __getitem__(self, key): ...
UserId = NewType("UserId", int)
T = TypeVar("T")
Bound = TypeVar("Bound", bound=Line)
Pair = tuple[T, T]
Json = None | int | str | list["Json"] | dict[str, "Json"]
"""
HEADER = """
from __future__ import annotations
import collections, collections.abc as abc, datetime, decimal, fractions, pathlib, types, typing as t, weakref
from dataclasses import InitVar, dataclass, field
from typing import *
from unittest.mock import Mock
from . import kinds, other
from .kinds import *
if TYPE_CHECKING:
    from .kinds import Line as Hidden
    from nowhere import Missing
UNSET = object()
"""
# An annotation, values that fit it, and values that do not, each with what the message says of it.
CASES = [
    ("int", "1, True, Level.LOW", {"1.5": "x is 1.5", "'1'": 'x is "1"', "None": "x is None"}),
    ("float", "1.5, 1, float('nan'), weakref.proxy(Line)", {"'a'": 'x is "a"'}),
    ("bool", "True,", {"1": "x is 1"}),
    ("bytes", "b'a', b'', bytearray()", {"'a'": 'x is "a"'}),
    ("t.Optional['Line']", "None, Line(), Special(), Mock()", {"other.Line()": "x is shop.other.Line#"}),
    ("Hidden | str", "Line(), 'a'", {"None": "x is None"}),
    ("kinds.Special", "Special(), types.SimpleNamespace()", {"Line()": "x is shop.kinds.Line#"}),
    ("Literal['a', -1, True, None]", "'a', -1, True, None", {"'b'": 'x is "b"', "1": "x is 1"}),
    ("Literal[Colour.RED]", "Colour.RED,", {"Colour.BLUE": "x is Colour.BLUE"}),
    ("Colour", "Colour.BLUE,", {"1": "x is 1"}),
    ("list[Line]", "[], [Special(), Mock()]", {"[Line(), None]": "x[1] is None", "()": "x is tuple#"}),
    ("List[int] | None", "None, list(range(99))", {"[*range(99), 'a']": 'x[99] is "a"'}),
    ("set[int]", "{1},", {"{'a'}": 'an element of x is "a"'}),
    (
        "dict[str, list[int]]",
        "{'a': [1]}, Multi(a=1)",
        {"{'a': [1, None]}": 'x["a"][1] is None', "{1: []}": "a key of x is 1"},
    ),
    ("tuple[int, str]", "(1, 'a'),", {"(1, 2)": "x[1] is 2", "(1,)": "x is tuple# of length 1"}),
    ("tuple[int, ...]", "(), Point(1, 2)", {"(1, None)": "x[1] is None"}),
    ("abc.Sequence[str]", "'ab', ['a'], ('a',), collections.UserList()", {"[1]": "x[0] is 1", "{'a'}": "x is set#"}),
    ("Mapping[str, int]", "types.MappingProxyType({'a': 1}), collections.ChainMap()", {"[]": "x is list#"}),
    ("Iterable[str]", "{'a': 1}, {'a'}, iter([1]), 'a'", {"{1: 'a'}": "a key of x is 1", "None": "x is None"}),
    ("collections.deque[int]", "collections.deque([1]),", {"[1]": "x is list#"}),
    ("Row", "{'id': 1, 'tags': []},", {"{'id': 1, 'tags': [2]}": 'x["tags"][0] is 2'}),
    ("Json", "{'a': [1, {'b': None}]}, 1", {"{'a': [1, {'b': 1.5}]}": 'x["a"][1]["b"] is 1.5'}),
    ("Pair[int]", "(1, 2),", {"(1, 'a')": 'x[1] is "a"'}),
    ("Final[Annotated[UserId, 'any text']]", "1,", {"'a'": 'x is "a"'}),
    ("Bound", "Special(),", {"1": "x is 1"}),
    ("datetime.date", "datetime.date.min, datetime.datetime.max", {"1": "x is 1"}),
    (
        "decimal.Decimal",
        "map(decimal.Decimal, '1 NaN sNaN Inf -Inf 1e400 1e2000 -1e2000 1e-400 1e-2000 -1e-2000'.split())",
        {"'1'": 'x is "1"', "0.25": "x is 0.25", "-2.0": "x is -2.0", "0.0": "x is 0.0", "3": "x is 3"},
    ),
    (
        "fractions.Fraction",
        "(n * fractions.Fraction(10) ** e for n in (1, -1, 0) for e in (-400, -10, -9, 18, 400))",
        {"0.25": "x is 0.25", "-2.0": "x is -2.0"},
    ),
    ("pathlib.Path", "pathlib.Path(),", {"None": "x is None"}),
    ("list[Callable[[], int]]", "[len, None],", {"None": "x is None"}),
    *((anything, "None, 1, Guest()", {}) for anything in ("Any", "object", "T", "Clock", "Plugin", "Missing | int")),
    ("InitVar[int]", "None,", {}),
    ("int = None", "None, 1", {"'a'": 'x is "a"'}),
    ("int = field(default=None)", "None,", {"'a'": 'x is "a"'}),
    ("int = UNSET", "UNSET,", {"None": "x is None"}),
    ("ClassVar[int] = 1", "2,", {"None": "x is None"}),
]
CLASSES = """
Span = NamedTuple("Span", [("start", int), ("line", "Line | None")])
class Gap(t.NamedTuple("Gap", [("width", int)])): ...
class Base:
    size: int
    name: str
    def __init__(self, size, name="a", limit=None):
        self.size, self.name = size, name
        self.limit: int = limit
        self.__secret: "str" = name
        self.owner: Line = Line()
    def close(self):
        self.owner = None  # type: ignore
class Wide(Base):
    size: str
class Doubled:
    def __get__(self, instance, owner): ...
    def __set__(self, instance, value): vars(instance)["size"] = [value]
class Described(Base):
    size = Doubled()
class Heir(Base): ...
@dataclass
class Event:
    datetime: datetime.date | None = None
"""


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hints")
    classes = [f"class Case{number}:\n    x: {case[0]}\n" for number, case in enumerate(CASES)]
    files = {"__init__": "", "kinds": KINDS, "other": "class Line: ...", "model": HEADER + "".join(classes) + CLASSES}
    (folder / "shop").mkdir()
    for name, text in files.items():
        (folder / "shop" / f"{name}.py").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("shop.model")
    for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
        del sys.modules[name]


def validated(*roots, **settings):
    with warnings.catch_warnings(action="ignore"):
        return library.lift(*roots, **{"types": True, **settings}).validate()


def said(report):
    return [re.sub(r"#\d+", "#", each.message.partition(", but is annotated")[0]) for each in report.violations]


def holders(shop):
    """An object for each value of each case, with what must be said of it."""
    for number, (_, good, bad) in enumerate(CASES):
        values = [(value, None) for value in eval(good, vars(shop))]
        values += [(eval(text, vars(shop)), words.replace("x", f"Case{number}.x", 1)) for text, words in bad.items()]
        for value, words in values:
            holder = getattr(shop, f"Case{number}")()
            holder.x = value
            yield holder, words


def test_each_annotation_admits_its_values_and_no_others(shop):
    objects, expected = zip(*holders(shop), strict=True)
    report = validated(objects)
    assert sorted(said(report)) == sorted(filter(None, expected))
    (note,) = report.warnings
    assert re.fullmatch(r"4 of \d+ type hints cannot be checked in full, because of Callable.*protocol Clock.*", note)


def test_named_tuples_that_a_call_makes(shop):
    good, bad = [shop.Span(1, None), shop.Gap(1)], [shop.Span("a", 2), shop.Gap(None)]
    assert sorted(said(validated(good, bad))) == ["Gap.width is None", "Span.line is 2", 'Span.start is "a"']


UNCHECKED = """
from typing import ClassVar, NamedTuple
FIELDS = [("x", int)]
Computed = NamedTuple("Computed", FIELDS)
Size = NamedTuple("Size", [("width", int)])
class Limits:
    most: ClassVar[int] = 3
kept = Computed(1), Size(1)
Limits.most = "5"
"""


def test_hints_that_no_shape_reaches_are_counted(tmp_path):
    (path := tmp_path / "limits.py").write_text(UNCHECKED)
    done = semdbg("check", path, "--types")
    assert "2 of 3 type hints" in done.err and "a ClassVar of a class that has had no object (1)" in done.err
    assert 'sh:name "Size.width"' in semdbg("types", path).out


BOUNDS = """
type Row[T: int] = list[T]
class Box[K: int, V: (str, "Box"), Free, *Rest]:
    key: K
    value: V
    free: Free
    rows: tuple[Row, Row[bool]]
    def __init__(self, *fields):
        self.key, self.value, self.free, self.rows = fields
good = Box(1, Box(2, "a", 1, ([], [])), None, ([1], [True]))
bad = Box("a", None, None, (["b"], [])), Box(1, "a", None, ([], [2]))
"""


def test_the_bounds_of_type_parameters(tmp_path):
    if pythons()[-1].version < (3, 12):
        pytest.skip("type parameters need Python 3.12")
    (path := tmp_path / "boxes.py").write_text(BOUNDS)
    done = semdbg("check", path, "--types", "--python", pythons()[-1].path, "--format", "json")
    assert sorted(each["message"].partition(",")[0] for each in done.json["violations"]) == [
        *('Box.key is "a"', 'Box.rows[0][0] is "b"', "Box.rows[1][0] is 2", "Box.value is None")
    ]


KEEPING = """
import types, weakref
from unittest.mock import MagicMock, Mock, create_autospec, sentinel
class Line: ...
class Order:
    lines: list[Line]
    first: Line
    size: int
    def __init__(self, lines, first, size):
        self.lines, self.first, self.size = lines, first, size
good = [
    Order([Mock(), types.SimpleNamespace()], create_autospec(Line), sentinel.size),
    Order(MagicMock(), weakref.proxy(Line), object()),
]
bad = Order([Mock(), None], Line(), types.SimpleNamespace())
"""


def test_kept_shapes_admit_stand_ins(tmp_path):
    (path := tmp_path / "orders.py").write_text(KEEPING)
    (tmp_path / "orders.shapes.ttl").write_text(semdbg("types", path).out)
    for flags in ([], ["--types"]):
        done = semdbg("check", path, "--format", "json", *flags)
        messages = {re.split("[#,]", each["message"])[0] for each in done.json["violations"]}
        assert (messages, done.err) == ({"Order.lines[1] is None", "Order.size is SimpleNamespace"}, "")


def test_pyshacl_finds_the_same_objects(shop):
    objects = [holder for holder, _ in holders(shop) if "Json" not in holder.__annotations__["x"]]
    objects = [each for each in objects if each.x is not shop.Level.LOW]  # pySHACL knows no valued objects
    ours, theirs = (validated(objects, validator=name).violations for name in ("builtin", "pyshacl"))
    assert {id(each.focus) for each in ours} == {id(each.focus) for each in theirs}


def test_subclasses_defaults_and_private_names(shop):
    closed = shop.Base(1)
    closed.close()
    good = [closed, shop.Wide("a"), shop.Described(1), shop.Event(), shop.Base.__new__(shop.Base)]
    bad = [shop.Heir("a"), shop.Wide(1), shop.Base(1, name=2), shop.Point(1, None), shop.Event(1)]
    assert sorted(said(validated(good, bad))) == [
        "Base._Base__secret is 2",
        "Base.name is 2",
        'Base.size is "a"',
        "Event.datetime is 1",
        "Point.y is None",
        "Wide.size is 1",
    ]


BUILDING = """
from dataclasses import dataclass

@dataclass
class Bag:
    items: list[int]
    size: int = "unknown"

    def __post_init__(self):
        self.items = list(self.items)
        self.size = len(self.items)

class Box:
    def __init__(self, label):
        self.label: str = label
        self.bag: Bag = Bag(range(200))

boxes = [Box("a")]
items = boxes[0].bag.items
items.append(200)
items[3] = None
items[3] = 3
items.append("x")
del items[:5]
boxes.append(Box(7))
print("done")
"""


def test_break_when_spares_construction_and_follows_a_large_list(tmp_path):
    (path := tmp_path / "building.py").write_text(BUILDING)
    session = open_session(path, {"types": True}, Budget(), print)
    try:
        turtle = type_shapes_turtle(session.evaluator.state.schema)
        when = session.break_when(session.watches(None))
        session.control.breakpoints.append(when)
        stops = []
        while when in session.control.resume().breakpoints:
            stops.append([(each.message, each.blame.since.place.line) for each in when.report().violations])
    finally:
        session.runtime.close()
    assert [[(words.partition(",")[0], line) for words, line in stop] for stop in stops] == [
        [("Bag.items[3] is None", 21)],
        [('Bag.items[201] is "x"', 23)],
        [('Bag.items[196] is "x"', 23), ("Box.label is 7", 15)],
    ]
    assert re.fullmatch(r".*, but is annotated list\[int\] at .*building.py:6", stops[0][0][0])
    (tmp_path / "building.shapes.ttl").write_text(turtle)
    kept = semdbg("check", path, "--format", "json")
    assert (kept.status, kept.err, len(kept.json["violations"])) == (1, "done\n", 2)


GRID = """class Grid:
    rows: dict[int, list[int]]
grid = Grid()
grid.rows = rows = {key: [key] for key in range(63)}
rows[0] = row = list(range(63))
"""
CHANGES = (
    *("row.append(max(filter(None, row)) + 1)", "row.pop()", "row.insert(0, None)", "row[:] = filter(None, row)"),
    *("rows[len(rows) + 99] = []", "rows[None] = []", "rows.pop(None, 0)", "rows[1] += [None]", "rows[1].clear()"),
)


def test_large_containers_are_followed_as_plain_python_would_check_them(tmp_path):
    """The containers grow and shrink around the size from which only their changes are tested."""
    lines = random.Random(3).choices(CHANGES, weights=(4, 2, 1, 4, 1, 1, 4, 1, 4), k=150)
    names, expected, was_wrong = {}, [], False
    exec(GRID, names)
    for number, line in enumerate(lines, GRID.count("\n") + 1):
        exec(line, names)
        is_wrong = None in names["rows"] or any(None in row for row in names["rows"].values())
        if is_wrong and not was_wrong:
            expected.append(number)
        was_wrong = is_wrong
    (path := tmp_path / "grid.py").write_text(GRID + "\n".join([*lines, "pass"]))
    session = open_session(path, {"types": True}, Budget(), print)
    try:
        when = session.break_when(session.watches(None))
        session.control.breakpoints.append(when)
        blamed = []
        while when in session.control.resume().breakpoints:
            blamed += [each.blame.since.place.line for each in when.report().violations]
    finally:
        session.runtime.close()
    assert blamed == expected and len(expected) > 5


SUITE = """
import pytest
from bank import Account

class FakeOwner: ...

def test_refused():
    with pytest.raises(TypeError) as caught:
        Account(FakeOwner(), "ten")

def test_with_a_fake():
    account = Account(FakeOwner(), 10)

def test_wrong():
    account = Account(None, 10)
"""
BANK = """
from dataclasses import dataclass

class Owner: ...

@dataclass
class Account:
    owner: Owner
    balance: int

    def __post_init__(self):
        if not isinstance(self.balance, int):
            raise TypeError
"""


def test_a_suite_may_use_fakes_and_make_constructors_raise(tmp_path):
    (tmp_path / "test_bank.py").write_text(SUITE)
    (tmp_path / "bank.py").write_text(BANK)
    quiet = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = semdbg("check", "--types", "-m", "pytest", cwd=tmp_path, env=quiet)
    assert re.findall(r"violation: \S+ (.*)\n  found in test (\S+),", done.out) == [
        ("Account.owner is None, but is annotated Owner at bank.py:8 [AccountTypes]", "test_bank.py::test_wrong")
    ]


def test_a_check_that_saw_no_annotated_object_does_not_pass(tmp_path):
    (path := tmp_path / "plain.py").write_text("class Unused:\n    size: int\n")
    done = semdbg("check", path, "--types")
    assert done.status == 2 and "no state that was checked had an object with a type hint" in done.err
