"""Values that are equal in Python but are different terms either join in a query, or draw a warning."""

import enum
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

import semdbg

pytestmark = pytest.mark.filterwarnings("error::semdbg.SemdbgWarning")


@dataclass(eq=False)
class Bid:
    key: str
    offered: object


@dataclass(eq=False)
class Ask:
    key: str
    wanted: object


class Phase(enum.StrEnum):
    OPEN = "open"
    DONE = "done"


class Level(enum.IntEnum):
    LOW = 1
    HIGH = 2


class Colour(enum.Enum):
    RED = 1


def rows(state, query):
    """The answer, which must be the same whether the query is followed or is run whole."""
    whole = query.replace("{", "{ FILTER(RAND() < 2)", 1)
    followed, again = ([tuple(row) for row in state.query(text)] for text in (query, whole))
    assert repr(followed) == repr(again)
    return followed


BID, ASK = "?b :key ?bid ; :offered ?v .", "?a :key ?ask ; :wanted ?v ."
JOINS = {
    f"SELECT ?bid ?ask {{ {BID} {ASK} }}": [("a", "x")],
    f"SELECT ?bid ?ask {{ {ASK} {BID} }}": [("a", "x")],
    f"SELECT ?bid ?ask {{ {BID} OPTIONAL {{ {ASK} }} }}": [("a", "x"), ("b", None)],
    f"SELECT ?bid {{ {BID} MINUS {{ {ASK} }} }}": [("b",)],
    f"SELECT ?bid {{ FILTER NOT EXISTS {{ {ASK} }} {BID} }}": [("b",)],
    f"SELECT ?bid ?ask {{ {{ {BID} }} {{ {ASK} }} UNION {{ ?ask :key ?v }} }}": [("a", "x")],
    "SELECT ?bid ?ask { ?b :key ?bid ; :offered ?v . ?v ^:wanted/:key ?ask }": [("a", "x")],
    f"SELECT ?bid ?n {{ {BID} {{ SELECT ?v (COUNT(*) AS ?n) {{ {ASK} }} GROUP BY ?v }} }}": [("a", 1)],
}


@pytest.mark.parametrize(
    ("offered", "other", "wanted"),
    [
        (Decimal("1.500"), Decimal("15"), Decimal("1.50")),
        (Decimal("-0.0"), Decimal("10"), Decimal("0")),
        (Phase.OPEN, Phase.DONE, "open"),
        ("open", "done", Phase.OPEN),
        (Phase.OPEN, "done", Phase.OPEN),
        (Level.LOW, Level.HIGH, 1),
    ],
    ids=repr,
)
def test_equal_values_join_by_a_shared_variable(offered, other, wanted):
    state = semdbg.lift(Bid("a", offered), Bid("b", other), Ask("x", wanted))
    assert {query: rows(state, query) for query in JOINS} == JOINS


def test_a_shared_variable_stays_the_member_that_its_first_pattern_gives():
    state = semdbg.lift(Bid("a", Phase.OPEN), Ask("x", "open"), Ask("y", Phase.OPEN))
    assert [value is Phase.OPEN for (value,) in rows(state, f"SELECT ?v {{ {BID} {ASK} }}")] == [True, True]


def test_equal_decimals_group_and_keep_their_spelling_where_nothing_compares_them():
    state = semdbg.lift(Bid("a", Decimal("1.5")), Bid("b", Decimal("1.50")), Ask("x", Decimal("1.500")))
    texts = {
        "SELECT ?v { ?b :offered ?v }": ["1.5", "1.50"],
        "SELECT DISTINCT ?v { ?b :offered ?v }": ["1.5"],
        "SELECT (COUNT(DISTINCT ?v) AS ?n) { ?b :offered ?v }": ["1"],
        "SELECT (COUNT(*) AS ?n) { ?b :offered ?v } GROUP BY ?v": ["2"],
        "SELECT DISTINCT ?v { ?b :offered ?v FILTER(STRLEN(STR(?v)) = 4) }": ["1.50"],
        "SELECT ?ask { { SELECT (MAX(?o) AS ?v) { ?b :offered ?o } } ?a :wanted ?v ; :key ?ask }": ["x"],
        "SELECT ?ask { ?b :key 'b' ; :offered ?o BIND(?o * 1 AS ?v) ?a :wanted ?v ; :key ?ask }": ["x"],
        "SELECT ?ask { ?b :key 'b' ; :offered ?o BIND(?o AS ?v) ?a :wanted ?v ; :key ?ask }": ["x"],
        "SELECT ?ask { VALUES ?v { 1.50 } ?b :key 'a' ; :offered ?v . ?a :wanted ?v ; :key ?ask }": ["x"],
        "SELECT ?ask { ?b :key 'a' ; ?p ?v . ?a :wanted ?v ; :key ?ask }": ["x"],
    }
    assert {query: [str(value) for (value,) in rows(state, query)] for query in texts} == texts


def test_equal_decimals_join_in_a_constraint_and_in_hoot():
    first, second = Bid("a", Decimal("1.5")), Bid("b", Decimal("1.50"))
    query = "SELECT $this { $this :offered ?v . ?other :offered ?v FILTER(?other != $this) }"
    report = semdbg.lift(first, second).validate(f':S sh:targetClass :Bid ; sh:sparql [ sh:select "{query}" ] .')
    assert [violation.focus for violation in report.violations] == [first, second]
    pair = Bid(Decimal("1.5"), Decimal("1.50"))
    assert len(semdbg.lift(pair).query("hoot: ?B : Bid(key => !V, offered => !V)")) == 1


NOON = datetime(2020, 1, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("offered", "wanted", "said"),
    [
        (2, 2.0, "offered holds 2 and wanted holds 2.0.* join numbers by value"),
        (Decimal("2.50"), 2.5, "join numbers by value"),
        (NOON, NOON.astimezone(timezone(timedelta(hours=1))), "join times by value"),
        (Colour.RED, "RED", "offered holds a member of the enum Colour, which never matches a string in wanted"),
        (1, Colour.RED, "compare the member's :name or its :value"),
    ],
    ids=repr,
)
def test_values_that_cannot_join_make_the_answer_incomplete(offered, wanted, said):
    with pytest.warns(semdbg.SemdbgWarning, match=said):
        answer = semdbg.lift(Bid("a", offered), Ask("x", wanted)).query(f"SELECT ?v {{ {BID} {ASK} }}")
    assert (list(answer), len(answer.incomplete)) == ([], 1)


@pytest.mark.parametrize("pattern", ["?b :offered 'RED'", "?b a :Bid ; :offered ?v FILTER(?v = 'RED')"])
def test_a_member_is_not_its_name(pattern):
    with pytest.warns(semdbg.SemdbgWarning, match="never matches the string .RED.; write :Colour.RED"):
        assert not semdbg.lift(Bid("a", Colour.RED)).query(f"SELECT ?b {{ {pattern} }}")


def test_a_query_may_show_that_two_fields_have_nothing_in_common():
    state = semdbg.lift(Bid("a", 1), Bid("b", None), Ask("x", "one"), [2, 2.0])
    assert rows(state, f"SELECT ?v {{ {BID} {ASK} }}") == rows(state, "SELECT ?b { ?b :offered 'one' }") == []


def test_a_number_is_found_by_value_in_a_long_list():
    state = semdbg.lift(Bid("a", [float(number) for number in range(200)]))
    assert rows(state, "SELECT ?bid { ?b :key ?bid ; :offered ?list . ?list rdfs:member 2 }") == [("a",)]


@pytest.mark.parametrize("test", ["!(?v >= 0)", "!(?v <= ?v)", "!(?v * 2 < 1 + RAND() * 9)", "!(0 <= ?v && ?v < 9)"])
def test_nan_lies_in_no_range(test):
    state = semdbg.lift(Bid("a", float("nan")), Bid("b", 0.0))
    assert rows(state, f"SELECT ?bid {{ {BID} FILTER({test}) }}") == [("a",)]
