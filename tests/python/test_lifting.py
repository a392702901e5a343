"""The mapping of a Python heap, through the library."""

import ast
import collections
import dataclasses
import datetime
import decimal
import enum
import gc
import math
import random
import typing
import warnings
import weakref
from xml.dom import minidom

import networkx
import pytest
import rdflib
import sortedcontainers

import semdbg
from semdbg_pyheap.probe.walker import HeapWalker

pytestmark = pytest.mark.filterwarnings("error")


class Box:
    def __init__(self, content=None):
        self.content = content


def column(state, watch, **variables):
    return [row[0] for row in state.query(watch, **variables)]


@pytest.mark.parametrize(
    "value",
    [
        *(None, True, False, 0, -7, 2.5, math.inf, "", 'a "b"\n\\uD800', "lone \ud800 \U0001f600", b"\0\xff"),
        *(decimal.Decimal("1.25"), datetime.date(2020, 2, 29), datetime.time(1, 2, 3), datetime.timedelta(-1, 5)),
        *(datetime.datetime(2020, 1, 2, 3, 4, 5), datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)),
    ],
    ids=ascii,
)
def test_a_literal_comes_back_as_it_was_and_matches_itself(value):
    box = Box(value)
    state = semdbg.lift(box, Box("other"))
    (found,) = column(state, "SELECT ?v { %box :content ?v }", box=box)
    assert (found, type(found)) == (value, type(value))
    assert column(state, "SELECT ?b { ?b :content %v }", v=value) == [box]
    assert column(state, "owl: content value %v", v=value) == [box]


def test_nan_and_huge_integers_survive():
    huge, nan = column(semdbg.lift(Box(10**5000), Box(math.nan)), "SELECT ?v { ?b :content ?v }")
    assert huge == 10**5000 and math.isnan(nan)


def test_classes_of_every_make():
    @dataclasses.dataclass(slots=True)
    class Point:
        x: int

    class Mixed(Point):
        def __init__(self):
            self.__hidden = 2
            setattr(self, "two words", 3)

    class Pair(typing.NamedTuple):
        x: int
        y: int

    class Level(enum.IntEnum):
        LOW = 1

    things = [Point(1), Mixed(), Pair(4, 5), Box(Level.LOW)]
    state = semdbg.lift(things)
    assert column(state, "SELECT ?x { ?p :x ?x }") == [1, 4]
    assert column(state, "owl: Point") == things[:2]
    assert state.query("ASK { :Mixed rdfs:subClassOf :Point . ?m :_Mixed__hidden 2 ; :two%20words 3 }")
    assert column(state, "owl: content value Level.LOW") == [things[3]]
    assert state.query("SELECT * { ?l a :Level ; :name ?name ; :value ?value }") == [(Level.LOW, "LOW", 1)]


def test_containers():
    key = Box()
    containers = [[7, 7, 8], (7, 8), {7, 8}, collections.deque([7, 8]), {key: 7, "b": 8}]
    state = semdbg.lift(*containers)
    assert [row.size for row in state.query("SELECT ?c ?size { ?c dbg:size ?size ; rdfs:member 7, 8 }")] == [
        3,
        *[2] * 4,
    ]
    entries = "SELECT ?k ?v { %c dbg:entry [ dbg:key ?k ; dbg:value ?v ] }"
    assert [state.query(entries, c=container) for container in containers] == [
        *([(0, 7), (1, 7), (2, 8)], [(0, 7), (1, 8)], [], [(0, 7), (1, 8)]),
        [(key, 7), ("b", 8)],
    ]


def test_two_classes_of_one_name():
    other = type("Box", (), {"__module__": "elsewhere"})()
    state = semdbg.lift(Box(), other)
    assert column(state, "SELECT ?b { ?b a :elsewhere.Box }") == column(state, "owl: elsewhere.Box") == [other]
    with pytest.warns(semdbg.SemdbgWarning, match="Box matches several classes.*prog:elsewhere.Box"):
        assert len(state.query("owl: Box")) == 2


def test_a_function_holds_its_attributes_but_modules_and_classes_are_not_entered():
    def function():
        """It has an attribute."""

    function.secret = Box()
    assert len(semdbg.lift(Box(function), Box(Box), Box(math)).query("owl: Box")) == 4


def test_lifting_runs_none_of_the_programs_code():
    calls = []
    special = """
        getattr getattribute repr str format eq ne hash len iter next bool contains getitem dir index int float
        reduce reduce_ex getstate instancecheck subclasscheck call get floordiv abs gt lt
    """

    def spying(base):
        def spy(name):
            def method(self, *arguments):
                calls.append(name)
                return getattr(base, name)(self, *arguments)

            return method

        names = [f"__{name}__" for name in special.split()] + ["keys", "values", "items", "isoformat", "hex"]
        found = {name: spy(name) for name in names if name != "__call__" or base is not type}
        watched = {name: property(lambda self: calls.append("property")) for name in ("size", "__class__", "__dict__")}
        return found if base is type else found | watched

    class Zone(datetime.tzinfo):
        def utcoffset(self, moment):
            calls.append("utcoffset")

    def generator():
        calls.append("advanced")
        yield

    meta = type("Meta", (type,), spying(type))
    made = {
        object: (),
        list: ([1],),
        tuple: ([1],),
        dict: ({"a": 1},),
        set: ([1],),
        collections.deque: ([1],),
        int: (1,),
        str: ("a",),
        float: (1.5,),
        bytes: (b"a",),
        decimal.Decimal: ("1.5",),
        Exception: (),
        datetime.date: (2020, 1, 1),
        datetime.datetime: (2020, 1, 1),
        datetime.timedelta: (1,),
    }
    spies = [meta(f"Spy{base.__name__}", (base,), spying(base))(*given) for base, given in made.items()]
    object.__setattr__(spies[0], "mark", 42)
    others = [
        {spies[0]: 1},
        collections.OrderedDict({spies[0]: 1}),
        {spies[0]},
        weakref.proxy(spies[0]),
        type(spies[0]),
    ]
    others += [generator(), datetime.datetime(2020, 1, 1, tzinfo=Zone())]
    calls.clear()
    state = semdbg.lift(spies, others)
    with pytest.warns(semdbg.SemdbgWarning, match="only its __getattr__ could give one"):
        marked = state.query("owl: mark value 42")
    answers = len(marked), len(state.query("SELECT ?c { ?c rdfs:member 1 }"))
    state.to_rdflib(), state._repr_svg_()
    assert (calls, answers) == ([], (1, 8))


def test_a_long_cycle():
    first = last = Box()
    for _ in range(50_000):
        last = Box(last)
    first.content = last
    assert len(semdbg.lift(first).query("owl: content some Box")) == 50_001


def test_a_state_that_is_cut_short_says_so_and_passes_no_check():
    boxes = [Box() for _ in range(10)]
    with pytest.warns(semdbg.SemdbgWarning, match="cut short at 5 objects"):
        assert len(semdbg.lift(boxes, max_objects=5).query("owl: Box")) == 4
    with pytest.raises(AssertionError, match="cut short"):
        semdbg.assert_conforms(boxes, ":S sh:targetClass :Box ; sh:nodeKind sh:IRI .", max_objects=5)


def test_numbers_stay_with_their_objects_and_are_never_passed_on():
    walker, kept, seen = HeapWalker(100), Box(), set()
    number = walker.take([kept])["roots"]
    for make in [Box, list] * 20:  # each is likely to get the address of the last
        (handle,) = walker.take([make()])["roots"]
        assert handle not in seen
        seen.add(handle)
    assert walker.take([kept])["roots"] == number
    reference = weakref.ref(kept)
    del kept
    gc.collect()
    assert reference() is None


def test_minidom():
    document = minidom.parseString("<a><b k='1'>x<c/></b><b/><d><b>y</b></d></a>")
    state = semdbg.lift(document)
    assert set(column(state, 'SELECT ?e { ?e a :Element ; :tagName "b" }')) == set(document.getElementsByTagName("b"))
    below = column(state, "SELECT ?e { %top (:childNodes/rdfs:member)+ ?e . ?e a :Element }", top=document)
    assert set(below) == set(document.getElementsByTagName("*"))
    report = state.validate(":S sh:targetClass :Text ; sh:property [ sh:path :parentNode ; sh:class :Element ] .")
    (of_attribute,) = document.getElementsByTagName("b")[0].getAttributeNode("k").childNodes
    assert ([violation.focus for violation in report.violations], of_attribute.parentNode) == ([of_attribute], None)


def test_ast():
    with open(dataclasses.__file__, encoding="utf-8") as file:
        tree = ast.parse(file.read())
    state, nodes = semdbg.lift(tree), list(ast.walk(tree))
    calls = collections.Counter(n.func.id for n in nodes if isinstance(n, ast.Call) and isinstance(n.func, ast.Name))
    query = "SELECT ?name (COUNT(*) AS ?count) { ?c a :Call ; :func [ a :Name ; :id ?name ] } GROUP BY ?name"
    assert {row.name: row.count for row in state.query(query)} == calls
    bare = {node for node in nodes if isinstance(node, ast.Return) and node.value is None}
    assert set(column(state, "owl: Return and value value null")) == bare != set()


def test_networkx():
    graph = networkx.gnm_random_graph(40, 120, seed=1, directed=True)
    query = "SELECT ?a ?b { %g :_adj/dbg:entry [ dbg:key ?a ; dbg:value/dbg:entry/dbg:key ?b ] }"
    assert semdbg.lift(graph).query(query, g=graph) == sorted(graph.edges)


def test_sortedcontainers():
    numbers = sortedcontainers.SortedList(random.Random(1).sample(range(10**6), 5000))
    state = semdbg.lift(numbers)
    assert column(state, "SELECT ?n { ?s a :SortedList ; :_lists/rdfs:member/rdfs:member ?n }") == list(numbers)
    query = "SELECT (MAX(?n) AS ?most) { ?s :_lists/rdfs:member ?l . ?l rdfs:member ?n } GROUP BY ?l"
    assert column(state, query) == numbers._maxes


def test_reports_and_other_forms():
    shapes = ":S sh:targetClass :Box ; sh:property [ sh:path :content ; sh:minInclusive 0 ] ."
    bad = Box(-1)
    report = semdbg.lift([Box(1), bad]).validate(rdflib.Graph().parse(data=PREFIXES + shapes))
    assert (bool(report), report.violations[0].focus, report.violations[0].value) == (False, bad, -1)
    with pytest.warns(semdbg.SemdbgWarning, match="had an object of :Box"):
        semdbg.assert_conforms([], shapes)  # it passes: the source has the class, though the state has none
    with pytest.raises(AssertionError, match=r"Box#1: content is -1, but must be at least 0 \[S\]"):
        semdbg.assert_conforms(bad, shapes)
    with pytest.raises(AssertionError, match="did you mean :content"):
        semdbg.assert_conforms(bad, shapes.replace(":content", ":contnet"))
    with pytest.raises(semdbg.SemdbgError, match="cannot read absent"):
        semdbg.assert_conforms(bad, "absent.ttl")
    assert [row[0].value for row in semdbg.lift(bad).to_rdflib().query("SELECT ?v { ?b prog:content ?v }")] == [-1]
    assert "content: -1" in semdbg.lift(bad)._repr_svg_()


PREFIXES = (
    "@prefix : <https://github.com/Edkamb/SemanticObjects/Program#> . @prefix sh: <http://www.w3.org/ns/shacl#> ."
)


@pytest.mark.parametrize(
    "watch",
    [
        "SELECT ?b { ?b a :CLASS ; rdfs:member 1 }",
        "owl: CLASS and dbg:size value 1",
        "hoot: ?b : CLASS(1)",
        "hoot: ?b : CLASS(size => 1)",
        "ldm: let B: CLASS in list B such that B.size = 1",
    ],
)
def test_asking_for_the_elements_of_what_is_no_container_draws_a_warning(watch):
    class Bag:
        def __init__(self):
            self.items = [1]

        def __iter__(self):
            return iter(self.items)

    class Base:
        pass

    class Row(Base, list):
        pass

    row = Row([1])
    state = semdbg.lift(Bag(), row)
    with pytest.warns(semdbg.SemdbgWarning, match="no Bag (is a list|has a position)"):
        assert column(state, watch.replace("CLASS", "Bag")) == []
    with warnings.catch_warnings(action="error"):
        assert column(state, watch.replace("CLASS", "Base")) == [row]


@pytest.mark.parametrize("switch", [gc.enable, gc.disable])
def test_lifting_leaves_the_collector_as_it_was(switch):
    try:
        switch()
        semdbg.lift(Box(1))
        assert gc.isenabled() == (switch is gc.enable)
    finally:
        gc.enable()
