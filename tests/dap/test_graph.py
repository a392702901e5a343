"""The sketch that `semdbg/graph` gives with `fold`, on recorded Python."""

from contextlib import contextmanager

import pytest

from semdbg_dap.client import Arguments
from semdbg_dap.inspection import Inspection
from semdbg_dap.views import graph, invariants
from semdbg_knowledge.states.copies.heap import CopiedHeap
from semdbg_pyheap.replay.state import RecordedState
from tests.support.programs import Opened

SHOP = """import collections, datetime, enum, logging, queue
class Status(enum.Enum):
    OPEN = 1
class Item:
    def __init__(self, sku):
        self.sku, self.tags, self.status = sku, ["new"], Status.OPEN
class House:
    def __init__(self):
        self.items = {sku: Item(sku) for sku in ("bolt", "nut")}
        self.sold = collections.Counter(bolt=2)
        self.day = datetime.date(2026, 1, 5)
        self.log = logging.getLogger("house")
        self.waiting = queue.Queue()
        self.waiting.put(Item("plank"))
        self.numbers = list(range(100))
        self.shelves = {self.items["nut"]: 3}
def stock(count):
    breakpoint()
house = House()
alias = house.items["nut"].tags
house.items["bolt"].tags.append("old")
stock(1)
"""
LINKS = """class Link:
    def __init__(self, key, prev):
        self.key, self.prev, self.next = key, prev, None
def build(count):
    head = tail = Link(0, None)
    for key in range(1, count):
        tail.next = Link(key, tail)
        tail = tail.next
    return head
"""


class Paused(Opened):
    def graph(self, **arguments):
        return graph(Inspection(self.session, None, []), Arguments({"fold": True, **arguments}))

    def boxes(self, **arguments):
        """The lines of each box, by its title."""
        return {
            box["title"]: [f"{'  ' * slot['depth']}{slot['name']}: {slot['text']}" for slot in box["slots"]]
            for box in self.graph(**arguments)["boxes"]
        }

    def label(self, expression):
        return self.show(self.answer(expression).result.node)


@contextmanager
def paused(folder, text):
    (folder / "app.py").write_text(text)
    opened = Paused(folder / "app.py")
    try:
        yield opened.run()
    finally:
        opened.runtime.close()


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    with paused(tmp_path_factory.mktemp("shop"), SHOP) as opened:
        yield opened


def kinds(titles):
    return sorted(title.partition("#")[0] for title in titles)


def test_containers_and_libraries_are_written_inside_their_holder(shop):
    boxes, label = shop.boxes(), shop.label
    assert kinds(boxes) == ["House", "Item", "Item", "Item", "frame 2 (stock)", "globals of app", "list"]
    bolt, nut, plank = map(label, ("house.items['bolt']", "house.items['nut']", "house.waiting.queue[0]"))
    assert boxes[label("house")] == [
        "items: dict of 2",
        f'  ["bolt"]: {bolt}',
        f'  ["nut"]: {nut}',
        'sold: Counter {"bolt": 2}',
        "day: 2026-01-05",
        f"log: {label('house.log')}",
        f"waiting: {label('house.waiting')}",
        f"  holds: {plank}",
        "numbers: list of 100",
        *(f"  [{number}]: {number}" for number in range(6)),
        "  : … 92 more",
        "  [98]: 98",
        "  [99]: 99",
        "shelves: dict of 1",
        f"  [{nut}]: 3",
    ]
    assert boxes[bolt] == ['sku: "bolt"', 'tags: ["new", "old"]', "status: Status.OPEN"]
    assert f"tags: {label('alias')}" in boxes[nut]  # two hold it, so it has a box
    assert not shop.graph()["partial"]


def test_what_is_left_out_can_be_asked_for(shop):
    opens = {slot["name"]: slot["opens"] for box in shop.graph()["boxes"] for slot in box["slots"] if slot["opens"]}
    assert "  [50]: 50" in shop.boxes(expanded=[opens[""]])[shop.label("house")]
    assert 'name: "house"' in shop.boxes(expanded=[opens["log"]])[shop.label("house.log")]
    assert {"Logger", "Queue"} <= set(kinds(shop.boxes(libraries=True)))
    assert {"module app", "Counter"} <= set(kinds(box["title"] for box in shop.graph(fold=False)["boxes"]))


@pytest.mark.parametrize("watch", ["house", "house.items", "house.items['nut']", "alias", "house.log"])
def test_the_text_of_an_object_highlights_it(shop, watch):
    for text in (watch, shop.label(watch)):
        assert [box["title"] for box in shop.graph(watch=text)["boxes"] if box["answer"]] == [shop.label(watch)]


def keys(boxes):
    return [lines[0].removeprefix("key: ") if "#" in title else title for title, lines in boxes.items()]


def test_the_middle_of_a_long_list_is_one_box(tmp_path):
    with paused(tmp_path, f"{LINKS}head = build(60)\nshort = build(8)\ndone = 1\nbreakpoint()\n") as opened:
        boxes = opened.graph()["boxes"]
        (run,) = [box for box in boxes if box["kind"] == "run"]
        assert (run["title"], len(boxes)) == ("… 55 more", 1 + 6 + 8)
        pointers = [slot["name"] for box in boxes for slot in box["slots"] if slot["target"] == run["id"]]
        assert pointers == ["next", "prev"]
        assert {"22", "… 35 more", "58"} <= set(keys(opened.boxes(expanded=[run["id"]])))
        assert {"28", "30", "32"} <= set(keys(opened.boxes(watch="owl: key value 30")))


def test_a_step_on_a_large_heap_reads_neither_all_objects_nor_all_answers(tmp_path, monkeypatch):
    (tmp_path / "app.shapes.ttl").write_text(
        ":S sh:targetClass :Link ; sh:property [ sh:path :key ; sh:minInclusive 0 ] ."
    )
    text = f"{LINKS}head = build(1500)\nindex = {{n: Link(n, None) for n in range(50)}}\nbreakpoint()\n"
    with paused(tmp_path, text + "index[25].key = -1\ndone = 1\n") as opened:
        inspection, watch = Inspection(opened.session, None, []), "owl: Link and key some integer[>= 0]"

        def look():
            red = [box for box in opened.graph(watch=watch)["boxes"] if box["violations"]]
            count = invariants(inspection, Arguments({}))["groups"][0]["count"]
            return count, [(box["slots"][0]["text"], box["slots"][0]["changed"], box["answer"]) for box in red]

        assert look() == (0, [])
        monkeypatch.delattr(CopiedHeap, "present")
        monkeypatch.setattr(RecordedState, "individuals", None)
        while opened.line != text.count("\n") + 2:
            opened.control.resume(1)
        assert look() == (1, [("-1", True, False)])
        opened.control.back()
        assert look() == (0, [])
        picture = opened.graph()
        assert (picture["total"], picture["partial"]) == (1551, True)
        assert len(picture["boxes"]) < 20
