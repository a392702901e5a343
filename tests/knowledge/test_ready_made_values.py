"""The ready-made constraints on what SPARQL cannot say: tuples, repeated elements, rounding, and doubts."""

import re
import warnings
from collections import namedtuple
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

import pytest

import semdbg
from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget
from tests.support.commands import semdbg as run

Pair = namedtuple("Pair", "first second")
CHILDREN = "[ sh:alternativePath ( :left :right ) ]"
ITEMS, CHAIN = "( :items rdfs:member )", "( :next [ sh:zeroOrMorePath :next ] )"
SUMMED = "dbg:summedBy :total ; dbg:summand :price"


class Thing:
    def __init__(self, **fields):
        vars(self).update(fields)


class Part(Thing):
    pass


@dataclass(order=True, frozen=True)
class Version:
    number: int


def shape(constraint, cls="Thing"):
    return f":S sh:targetClass :{cls} ; sh:property [ sh:path {constraint} ] ."


def checked(constraint, *roots, cls="Thing"):
    """The violations, and the reasons why the check was incomplete."""
    with warnings.catch_warnings(action="ignore"):
        report = semdbg.lift(*roots).validate(shape(constraint, cls))
    return report.violations, [re.sub(r"#\d+", "", each.partition("since ")[2] or each) for each in report.warnings]


def chain(*keys, name="key"):
    return Thing(**{name: keys[0]}, next=chain(*keys[1:], name=name) if keys[1:] else None)


def fresh(*elements):
    return tuple(list(elements))  # noqa: C414


def failing(violations):
    return {id(each.focus) for each in violations}


@pytest.mark.parametrize("path", [":next", "[ sh:oneOrMorePath :next ]"])
def test_tuples_are_ordered_as_in_python(path):
    keys = [(), (1,), (True, "b"), (1.0, "a"), Pair(1, "a"), (2, "a", (0, 1)), (2, "a", (0,)), (Decimal("1.5"), "a")]
    links = [chain(*pair) for pair in product(keys, repeat=2)]
    for name, is_wrong in (("sortedBy", tuple.__lt__), ("reverseSortedBy", tuple.__gt__)):
        violations, doubts = checked(f"{path} ; dbg:{name} :key", links)
        assert (failing(violations), doubts) == ({id(each) for each in links if is_wrong(each.next.key, each.key)}, [])


def test_a_search_tree_with_tuples_and_sentinels():
    def tree(key, left=None, right=None):
        return Thing(key=key, left=left, right=right)

    good, bad = (tree((2, 0), tree((1, 0), tree(None), tree(inner))) for inner in ((1, 9), (2, 1)))
    violations, doubts = checked(f"{CHILDREN} ; dbg:searchTreeBy :key ; dbg:lesserSide :left", good, bad)
    assert (failing(violations), doubts) == ({id(bad)}, [])
    assert checked(":next ; dbg:sortedBy :key", chain(None, 1, 2, None)) == ([], [])


DOUBTS = [
    (":next ; dbg:sortedBy :key", chain(Version(2), Version(1)), "the keys Version and Version could not be compared"),
    (":next ; dbg:sortedBy :key", chain((1, "a"), (1, 2)), "the keys tuple and tuple could not be compared"),
    (":next ; dbg:sortedBy :key", chain(3, None, 1), "the keys 3 and None could not be compared"),
    (":next ; dbg:reverseSortedBy :key", chain(1, float("nan")), "the keys 1 and NaN could not be compared"),
    (":next ; dbg:sortedBy :number", [chain(2, 1), Version(1)], "Thing had no number"),
    ("[ sh:oneOrMorePath :next ] ; dbg:sortedBy :key", chain(1, "a"), 'the keys 1 and "a" could not be compared'),
    (":next ; dbg:searchTreeBy :key ; dbg:lesserSide :next", chain(1, "a"), 'the keys 1 and "a" could not be compared'),
    (":next ; dbg:balancedBy :key", chain("2", 1), 'the key of Thing was "2", which is no number'),
    (":next ; dbg:subtreeSize :key", chain(None), "the key of Thing was None, which is no number"),
    (f"{CHAIN} ; dbg:countedBy :key", chain("1", 0), 'the key of Thing was "1", which is no number'),
    (f"{ITEMS} ; dbg:countedBy :size", Thing(items=[], size="0"), 'the size of Thing was "0", which is no number'),
    (":items ; dbg:sizeEquals :size", Thing(items=range(2), size=1), "the size of range is not known"),
    (f"{ITEMS} ; {SUMMED}", Thing(items=[chain("1", name="price")], total=1), '"1" could not be added'),
    (f"{CHAIN} ; {SUMMED}", Thing(next=Part(price=None, total=0), total=1), "None could not be added"),
    (
        ":items ; dbg:keyedBy :key",
        Thing(items={Version(1): chain(Version(1))}),
        "only their class knows whether Version and Version are equal",
    ),
    (
        ":items ; dbg:mirrors :places",
        Thing(items=[Version(1)], places={Version(1): 0}),
        "only their class knows whether Version and Version are equal",
    ),
]


@pytest.mark.parametrize(("constraint", "heap", "reason"), DOUBTS)
def test_what_cannot_be_decided_is_said(constraint, heap, reason):
    assert checked(constraint, heap) == ([], [reason])


def test_equal_keys_are_one_key():
    def keys(last):
        return [fresh(1, fresh("a", last)), frozenset([fresh(last)]), fresh(last, 1.0), last + 0.0]

    others = [*keys(2)[:2], Pair(2, True), 2]
    for constraint, make in (
        (":items ; dbg:keyedBy :key", lambda own, key: Thing(items={own: chain(key)})),
        (":items ; dbg:mirrors :places", lambda own, key: Thing(items=[own], places={key: 0})),
        (f"{ITEMS} ; dbg:indexedBy :places", lambda own, key: Thing(items=[own], places={key})),
    ):
        good, bad = list(map(make, keys(2), others)), list(map(make, keys(3), others))
        violations, doubts = checked(constraint, good, bad)
        assert (failing(violations), doubts) == (set(map(id, bad)), [])


@dataclass
class Item:
    price: object
    next: object = None


def test_sums_allow_for_repeats_and_rounding():
    def cart(total, *prices):
        items = {price: Item(price) for price in prices}
        return Thing(items=[items[price] for price in prices], total=total)

    good = [
        cart(10, 5, 5),
        cart(0.1 + 0.2 + 0.3 - 0.1, 0.2, 0.3),
        cart(0.1 + 0.2 - 0.3),
        cart(1, *[Fraction(1, 3)] * 3),
    ]
    bad = [cart(5, 5, 5), cart(0.31, 0.1, 0.2), cart(Decimal("1.1"), Decimal("1.11")), cart(10**30, 10**30 + 1)]
    violations, doubts = checked(f"{ITEMS} ; {SUMMED}", good, bad)
    assert not doubts and {re.search("up to (.*), but", each.message)[1] for each in violations} == {
        *("10 instead of 5", "0.3 instead of 0.31", "1.11 instead of 1.1", f"{10**30 + 1} instead of {10**30}")
    }
    lists = [Thing(next=Item(0.1, Item(0.2)), total=total) for total in (0.3, 0.4)]
    assert failing(checked(f"{CHAIN} ; {SUMMED}", lists)[0]) == {id(lists[1])}


def test_a_count_includes_repeats():
    good = [Thing(items=[1, 1, None], size=2), Thing(items={"a": 0, "b": 0}, size=2), Thing(items={1, 2}, size=2)]
    (violation,), doubts = checked(f"{ITEMS} ; dbg:countedBy :size", good, Thing(items=[1, 1], size=1))
    assert "has 2 values, but must be as many as size says" in violation.message and not doubts


SHOP = """class Item:
    def __init__(self, price): self.price, self.key = price, (price, 0)
class Shop: pass
pool = [Item(n / 10) for n in range(80)]
shop = Shop(); shop.items, shop.index, shop.total, shop.size = [], {}, 0, 0
items, index = shop.items, shop.index
def mend(): shop.total, shop.size = sum(each.price for each in items), len(items); return 0
items += pool[:62]; index.update({(each.price, 0): each for each in items}); mend()
"""
CHANGES = (
    *("items.append(pool[{0}])", "items.pop()", "items.pop(0)", "items[1] = pool[{0}]", "items[2].price += 0.5"),
    *("items[:] = dict.fromkeys(items)", "pool[{0}].key = (1, {0})", "index[{0}, 1] = pool[{0}]", "index.clear()"),
    "index[tuple(list(pool[{0}].key))] = pool[{0}]",
)
INVARIANTS = {
    f"{ITEMS} ; {SUMMED}": "abs(shop.total - sum(each.price for each in items)) < 1e-9",
    f"{ITEMS} ; dbg:countedBy :size": "shop.size == len(items)",
    ":index ; dbg:keyedBy :key": "all(each.key == key for key, each in index.items())",
}


def test_totals_follow_a_run_as_plain_python_would_check_it(tmp_path):
    rng, names = Random(1), {}
    exec(SHOP, names)
    lines = [line for _ in range(40) for line in (rng.choice(CHANGES).format(rng.randrange(80)), "mend()")]
    expected = []
    for line in lines:
        exec(line, names)
        expected.append([not eval(test, names) for test in INVARIANTS.values()])
    (path := tmp_path / "shop.py").write_text(SHOP + "".join(f"{line}; breakpoint()\n" for line in lines))
    files = [tmp_path / f"{number}.ttl" for number in range(len(INVARIANTS))]
    for file, constraint in zip(files, INVARIANTS, strict=True):
        file.write_text(shape(constraint, "Shop"))
    session, found = open_session(path, {}, Budget(), print), []
    try:
        session.control.resume()
        watches = [session.evaluator.parse(f"shacl: {file}") for file in files]
        for _ in lines:
            found.append([session.evaluator.ask(watch).fires for watch in watches])
            session.control.resume()
    finally:
        session.runtime.close()
    assert found == expected and all(0 < sum(column) < len(lines) for column in zip(*expected, strict=True))


LINKS = """class Key: pass
class Later: pass
class Link:
    def __init__(self, key, next=None):
        self.next = next
        self.key = key
def work():
    head = Link({0}, Link({1}))
work()
later = Later()
"""


@pytest.mark.parametrize(("keys", "status"), [(("Key()", "Key()"), 2), ((1, 2), 0)])
def test_a_doubt_outlasts_its_objects_unless_they_were_half_made(tmp_path, keys, status):
    (tmp_path / "p.py").write_text(LINKS.format(*keys))
    (tmp_path / "p.shapes.ttl").write_text(shape(":next ; dbg:sortedBy :key", "Link"))
    done = run("check", "p.py", "--at", "always", cwd=tmp_path)
    assert (done.status, done.err.count("could not be compared")) == (status, status // 2)


LEARNING = """class Key: pass
class Link:
    def __init__(self, n, next): self.pair, self.key, self.next = (n // 2, str(n)), Key(), next
class Item:
    price = 1
class Cart:
    def __init__(self, n): self.items, self.total, self.kinds = [Item()] * n + [Item() for _ in range(n)], 2 * n, n + 1
head = None
for n in range(40, 10, -1):
    head = Link(n, head)
carts = [Cart(n) for n in range(2, 9)]
"""


def test_infer_learns_only_from_what_was_compared(tmp_path):
    (tmp_path / "p.py").write_text(LEARNING)
    learnt = re.findall(r"dbg:(\w*(?:ortedBy|summedBy)) prog:(\w+)", run("infer", "p.py", cwd=tmp_path).out)
    assert sorted(learnt) == [("sortedBy", "pair"), ("summedBy", "total")]


def test_a_doubt_is_not_lost_where_the_shapes_have_rules():
    rule = ":R sh:targetClass :Thing ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate rdfs:label ; "
    state = semdbg.lift(chain(Version(2), Version(1)))
    with warnings.catch_warnings(action="ignore"):
        report = state.validate(f'{shape(":next ; dbg:sortedBy :key")} {rule} sh:object "a thing" ] .')
    assert not report.conforms and ["compare" in each for each in report.warnings] == [True]
