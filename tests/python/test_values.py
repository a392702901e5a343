"""The values and the attributes of real libraries' objects, and what is said of those that cannot be seen."""

import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import math
import pathlib
import threading
import uuid

import attrs
import numpy
import pandas
import pydantic
import pytest
import sqlalchemy
from sqlalchemy import orm

import semdbg
from semdbg_pyheap.probe import getters
from semdbg_pyheap.probe.walker import HeapWalker
from tests.python.test_valued_objects import document, keys, tickets
from tests.support.commands import semdbg as run

pytestmark = pytest.mark.filterwarnings("error")


class Box:
    def __init__(self, content=None):
        self.content = content


def column(state, watch, **variables):
    return [row[0] for row in state.query(watch, **variables)]


# Values

NOON = datetime.datetime(2020, 1, 2, 12)
SCALARS = [
    (numpy.int8(-3), -3),
    (numpy.float32(0.1), 0.1),
    (numpy.bool_(False), False),
    (numpy.str_("a"), "a"),
    (numpy.datetime64("2020-01-02"), NOON.date()),
    (numpy.datetime64("2020-01-02T12:00:00.000"), NOON),
    (numpy.timedelta64(3, "h"), datetime.timedelta(hours=3)),
    (pandas.Timestamp(NOON), NOON),
    (pandas.Timedelta("1s"), datetime.timedelta(seconds=1)),
    (fractions.Fraction(-1, 4), decimal.Decimal("-0.25")),
    (uuid.UUID(int=5), str(uuid.UUID(int=5))),
    (pathlib.PurePosixPath("/a/b"), "/a/b"),
]


def test_scalars_are_literals():
    found = column(semdbg.lift([Box(scalar) for scalar, _ in SCALARS]), "SELECT ?v { ?b a :Box ; :content ?v }")
    assert sorted(map(repr, found)) == sorted(repr(literal) for _, literal in SCALARS)


def test_missing_values_are_no_ordinary_numbers_or_dates():
    missing = [math.nan, numpy.float32("nan"), pandas.NaT, numpy.datetime64("NaT", "s"), pandas.NA]
    boxes = [Box(each) for each in [*missing, 1.0, NOON]]
    state = semdbg.lift(boxes)
    assert column(state, "SELECT ?b { ?b :content ?v FILTER(?v < 0 || ?v >= 0) }") == [boxes[5]]
    assert column(state, "SELECT ?b { ?b :content ?v FILTER(?v != ?v) }") == boxes[:2]
    assert column(state, "owl: content some dateTime") == [boxes[6]]
    assert column(state, "owl: content value dbg:NaT") == boxes[2:4]
    assert column(state, "owl: content value dbg:NA") == [boxes[4]]
    report = state.validate(":S sh:targetClass :Box ; sh:property [ sh:path :content ; sh:minInclusive 0 ] .")
    assert [violation.focus for violation in report.violations] == [*boxes[:5], boxes[6]]


@pytest.mark.parametrize(
    ("base", "arguments"),
    [
        *((bytes, [b"a"]), (decimal.Decimal, ["1.5"]), (fractions.Fraction, [1, 4]), (uuid.UUID, ["0" * 32])),
        *((pathlib.PurePosixPath, ["/a", "b"]), (datetime.date, [2020, 1, 2]), (datetime.time, [1, 2])),
        *((datetime.datetime, [2020, 1, 2, 3]), (datetime.timedelta, [1, 2])),
    ],
)
def test_an_instance_of_a_subclass_is_an_object_with_its_value(base, arguments):
    own, plain = type("Own", (base,), {})(*arguments), base(*arguments)
    vars(own)["unit"] = "metre"
    boxes = [Box(own), Box(plain), Box(0)]
    state = semdbg.lift(boxes)
    assert column(state, 'owl: Own and unit value "metre"')[0] is own
    assert column(state, "owl: content value %v", v=plain) == boxes[:2]
    assert column(state, "SELECT ?b { ?b :content ?v FILTER(?v = %v) }", v=plain) == boxes[:2]


VALUED_QUERIES = {
    '?t :status "open"': "abd",
    "?t :status :Phase.OPEN": "d",
    '?t :status ?s FILTER(?s = "open")': "abd",
    '?t :status ?s FILTER(?s IN ("closed", "done"))': "c",
    '?t :status ?s FILTER(STRSTARTS(?s, "op") && STRLEN(?s) = 4)': "abd",
    '?t :status ?s VALUES ?s { "open" }': "abd",
    "?t :amount ?n ; :share ?s FILTER(?n * ?s < 0)": "c",
    "?t :status ?s ; :former ?s": "bc",
    "?t :status ?s ; :former ?f FILTER(?s = ?f)": "bc",
    "?t :status ?s ; :former ?f FILTER(sameTerm(?s, ?f))": "",
    '?t :status ?s . ?s a :Word ; :source "mail" FILTER(?s = "open")': "b",
    '?t :status/rdf:value "open"': "bd",
    '?t :key ?k FILTER NOT EXISTS { ?t :status "open" }': "c",
    '?t :status ?s . [ :key "a" ; :status ?o ] FILTER(?s = ?o)': "abd",
}


@pytest.mark.parametrize("ending", ["", "FILTER(RAND() < 2)"], ids=["followed", "whole"])
def test_sparql_on_valued_objects(ending):
    state = semdbg.lift(tickets())
    assert {each: keys(state.query(f"SELECT ?t {{ {each} {ending} }}")) for each in VALUED_QUERIES} == VALUED_QUERIES
    assert column(state, f"SELECT (SUM(?n) AS ?sum) {{ ?t :amount ?n {ending} }}") == [12]
    links = f"SELECT ?a {{ ?a :next/:prev ?b FILTER(!sameTerm(?a, ?b)) {ending} }}"
    assert column(semdbg.lift(document()), links) == ["x"]


def test_hoot_matches_a_valued_object_by_its_value():
    assert keys(semdbg.lift(tickets()).query('hoot: ?T : Ticket(status => "open")')) == "abd"


def test_dicts_keep_their_order():
    ordered = collections.OrderedDict(b=1, a=2, c=3)
    ordered.move_to_end("b")
    for table in ({"b": 1, 7: 2, "a": 3}, ordered):
        query = "SELECT ?k { %t dbg:entry [ dbg:key ?k ; dbg:position ?p ] } ORDER BY ?p"
        assert column(semdbg.lift(table), query, t=table) == list(table)


@pytest.mark.parametrize(
    ("array", "shown"),
    [
        (numpy.zeros((2, 3)), ("(2, 3)", "float64", 2)),
        (pandas.DataFrame({"a": [1], "b": [1.0]}), ("(1, 2)", "int64, float64", 1)),
        (pandas.Series([1, 2]), ("(2,)", "int64", 2)),
    ],
)
def test_an_array_shows_its_shape_and_says_that_its_elements_are_hidden(array, shown):
    state = semdbg.lift(Box(array))
    assert state.query("SELECT ?s ?t ?n { ?b :content [ :shape ?s ; :dtype ?t ; dbg:size ?n ] }") == [shown]
    with pytest.warns(semdbg.SemdbgWarning, match="its elements are hidden"):
        state.query("owl: content some (rdfs:member some integer[< 0])")


def test_an_array_holds_its_python_objects():
    boxes = [Box(number) for number in range(4)]
    records = numpy.array([(boxes[0], 1)], dtype=[("box", "O"), ("count", "i4")])
    arrays = [records, numpy.array([None, boxes[1]])[:1], numpy.array([boxes[2]]), pandas.DataFrame({"a": boxes[3:]})]
    assert set(column(semdbg.lift(arrays), "owl: Box")) == set(boxes)


def test_a_thread_local_holds_the_values_of_all_threads():
    local, ready, done = threading.local(), threading.Event(), threading.Event()
    local.depth = 1
    thread = threading.Thread(target=lambda: (setattr(local, "depth", 2), ready.set(), done.wait()))
    thread.start()
    ready.wait()
    state = semdbg.lift(local)
    done.set()
    assert column(state, "SELECT ?d { ?l :depth ?d }") == [1]
    assert column(state, 'SELECT ?d { ?l dbg:holds/dbg:entry [ dbg:key "depth" ; dbg:value ?d ] }') == [1, 2]


# Attributes


class Account:
    frozen = False

    def __init__(self, balance):
        self._balance, self.__pin = balance, 1234

    @property
    def balance(self):
        return self._balance

    @functools.cached_property
    def rating(self):
        return 2 * self._balance

    @property
    def broken(self):
        raise LookupError("no such row")

    @property
    def endless(self):
        return threading.Event().wait()


def test_defaults_and_mangled_names():
    first, second = Account(1), Account(2)
    second.frozen = True
    state = semdbg.lift(first, second)
    assert column(state, "owl: frozen value false") == [first]
    assert column(state, "SELECT ?a { ?a :__pin 1234 ; :_Account__pin 1234 }") == [first, second]


def test_the_fields_of_pydantic_attrs_and_dataclasses():
    class Phase(enum.StrEnum):
        OPEN = "open"

    class Model(pydantic.BaseModel, extra="allow"):
        phase: Phase = Phase.OPEN
        _token: int = 5

    @attrs.define
    class Defined:
        _token: int = 6

    @dataclasses.dataclass(slots=True)
    class Data:
        _token: int = 7

    state = semdbg.lift(Model(colour="red"), Defined(), Data())
    assert column(state, "SELECT ?t { ?o :_token ?t }") == [5, 6, 7]
    assert state.query('ASK { ?m a :Model ; :colour "red" ; :phase "open" }')


@pytest.mark.parametrize(
    ("name", "said"),
    [("balance", "2 Account objects have no value.* a property"), ("rating", "1 Account has no value.* cached")],
)
def test_what_only_a_getter_knows_is_counted_and_passes_no_check(name, said):
    accounts = [Account(1), Account(-5)]
    assert accounts[0].rating == 2
    with pytest.warns(semdbg.SemdbgWarning, match=said):
        assert column(semdbg.lift(accounts), f"owl: {name} some integer[< 0]") == []
    with pytest.raises(AssertionError, match=f"--compute Account.{name}"):
        semdbg.assert_conforms(
            accounts, f":S sh:targetClass :Account ; sh:property [ sh:path :{name} ; sh:in (1 2) ] ."
        )
    state = semdbg.lift(accounts, compute=[f"Account.{name}"])
    assert column(state, f"owl: {name} some integer[< 0]") == accounts[1:]
    assert "rating" not in vars(accounts[1])


@pytest.mark.parametrize(("name", "said"), [("broken", "raised LookupError: no such row"), ("endless", "given up")])
def test_a_getter_that_fails_gives_one_warning(name, said, monkeypatch):
    monkeypatch.setattr(getters, "PATIENCE", 0.05)
    with pytest.warns(semdbg.SemdbgWarning, match=said) as caught:
        semdbg.lift(Account(1), Account(2), compute=[f"Account.{name}"])
    assert len(caught) == 1


def test_an_expired_column():
    class Base(orm.DeclarativeBase):
        pass

    class User(Base):
        __tablename__ = "users"
        credit = orm.mapped_column(sqlalchemy.Integer, primary_key=True)

    engine, user = sqlalchemy.create_engine("sqlite://"), User(credit=-9)
    watch = "SELECT ?u { ?u a :User ; :credit ?c FILTER(?c < 0) }"
    Base.metadata.create_all(engine)
    with orm.Session(engine) as session:
        session.add(user)
        session.commit()
        with pytest.warns(semdbg.SemdbgWarning, match="1 User has no value of :credit.* expired"):
            assert column(semdbg.lift(user), watch) == []
        assert column(semdbg.lift(user, compute=["User.credit"]), watch) == [user]
    engine.dispose()


# In a recorded program

BANK = """\
class Account:
    limit = 10
    def __init__(self, balance):
        self._balance = balance
    @property
    def balance(self):
        return self._balance
first, second = Account(1), Account(2)
second.limit = 5
Account.limit = -1
first._balance = -3
table = {"a": 1, "b": 2, "c": 3}
del table["a"]
table["a"] = 4
table.clear()
pass
"""


@pytest.fixture
def bank(tmp_path):
    (tmp_path / "app.py").write_text(BANK)
    return tmp_path


def test_defaults_and_getters_are_blamed(bank):
    never = ["--never", "owl: limit some integer[< 0]", "--never", "owl: balance some integer[< 0]"]
    done = run("check", "app.py", *never, "--compute", "Account.balance", "--format", "json", cwd=bank)
    default, computed = done.json["violations"]
    assert (default["since"]["line"], default["focus"]) == (10, computed["focus"])
    done = run("check", "app.py", *never[2:], "--compute", "Account.balance", "--at", "always", cwd=bank)
    assert done.out.startswith("app.py:11:")


LATE = """\
class Model:
    table = "people"
class Person(Model):
    pass
person = Person()
breakpoint()
Model.age = property(lambda self: -1)
"""


def test_check_does_not_pass_on_a_property_even_if_a_class_gains_it_late(tmp_path):
    (tmp_path / "app.py").write_text(LATE)
    done = run("check", "app.py", "--never", "owl: Person and age some integer[< 0]", cwd=tmp_path)
    assert done.status == 2 and "1 Person has no value of age" in done.err

    walker, late = HeapWalker(10), type("Late", (), {})
    walker.take([late()])
    late.age = property(id)
    assert [row["computed"] for row in walker.take([])["kinds"]] == [{"age": "a property"}]


def test_a_dict_has_its_order_in_the_past(bank):
    ask = "SELECT ?k { [] local:table/dbg:entry [ dbg:key ?k ; dbg:position ?p ] } ORDER BY ?p\n"
    said = run("repl", "app.py", cwd=bank, stdin="break 16\ncontinue\n" + f"back\n{ask}" * 3).out
    assert "".join(line[1] for line in said.splitlines() if line.startswith('"')) == "bca" + "bc" + "abc"


class Parcel:
    def __init__(self, weight):
        self.weight, self.wrapped = weight, None


class Proxy:
    def __getattr__(self, name):
        return -1


@pytest.mark.filterwarnings("error::semdbg.SemdbgWarning")
def test_what_getattr_may_answer_is_said_though_another_class_has_the_attribute():
    parcel, proxy, said = Parcel(1), Proxy(), "1 Proxy has no value of :?weight.* --compute Proxy.weight"
    light = "?x :weight ?w FILTER(?w < 0)"
    state = semdbg.lift(parcel, proxy)
    for watch in (f"SELECT ?x {{ {light} }}", "owl: weight some integer[< 0]"):
        with pytest.warns(semdbg.SemdbgWarning, match=said):
            assert not state.query(watch).incomplete  # nothing says that the proxy is meant
    assert column(state, f"SELECT ?x {{ ?x a :Parcel . {light} }}") == []
    assert column(state, f"SELECT ?x {{ ?p a :Parcel ; :wrapped ?x . {light} }}") == []
    assert column(semdbg.lift(parcel, proxy, compute=["Proxy.weight"]), f"SELECT ?x {{ {light} }}")[0] is proxy
    parcel.wrapped = proxy
    with pytest.warns(semdbg.SemdbgWarning, match=said):
        assert semdbg.lift(parcel).query(f"SELECT ?x {{ ?p a :Parcel ; :wrapped ?x . {light} }}").incomplete
    shape = ":S sh:targetClass :Parcel ; sh:property [ sh:path (:wrapped :weight) ; sh:minInclusive 0 ] ."
    with pytest.raises(AssertionError, match=said):
        semdbg.assert_conforms(parcel, shape)


def test_a_misspelt_class_of_a_getter_is_named():
    with pytest.warns(semdbg.SemdbgWarning, match="--compute Parcle.weight: unknown class Parcle: did you mean Parcel"):
        semdbg.lift(Parcel(1), compute=["Parcle.weight"]).query("owl: Parcel")
