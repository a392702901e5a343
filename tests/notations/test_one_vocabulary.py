"""Concepts as classes and relations as properties, in SPARQL, OWL and SHACL."""

import pytest

import semdbg as library
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.states.runtime import Halt
from tests.support.programs import SAMPLES, Opened, line_of

TREE = SAMPLES / "tree"
TEXT = """class Item(price, next) end
main
    a := new Item(2, null);
    b := new Item(7, a);
    c := new Item(9, b);
    a.price := 8; // raised
    c.next := null;
end"""
MODEL = """concept dear is Item where price > 5;
relation undercuts between Item x, Item y where y.next = x and x.price < y.price;
concept total (sum = sum(i.price)) from Item i;
"""


@pytest.fixture
def opening(tmp_path):
    def open_with(spec=MODEL, ontology="", shapes=None, **settings):
        (tmp_path / "m.oop").write_text(spec)
        ontologies = (tmp_path / "m.oop", tmp_path / "p.ontology.ttl")
        return Opened.from_text(tmp_path, TEXT, ontology, shapes, ontologies=ontologies, **settings)

    return open_with


def test_they_follow_the_state_forwards_and_back(opening):
    opened = opening()
    wanted = {3: (2, ["Item#1 Item#2", "Item#2 Item#3"]), 4: (3, ["Item#2 Item#3"]), 5: (3, [])}
    for step in (3, 4, 5, 4, 3):
        opened.control.goto(step)
        assert len(opened.ask("SELECT ?x { ?x a :dear }")) == len(opened.ask("owl: dear")) == wanted[step][0]
        assert opened.ask("SELECT ?x ?y { ?x :undercuts ?y }") == wanted[step][1]
    assert opened.ask("owl: inverse undercuts some dear") == ["Item#3"]
    assert opened.warned("owl: dear") == []
    assert opened.warned("owl: total") == ["unknown class total"]


def test_shapes_and_ontologies_build_on_them_and_they_on_ontologies(opening):
    ontology = (
        ":Last owl:equivalentClass [ owl:intersectionOf (:dear [ owl:onProperty :next ; owl:hasValue smol:null ]) ] ."
    )
    shapes = ":S a sh:NodeShape ; sh:targetClass :top ; sh:property [ sh:path :price ; sh:maxInclusive 8 ] ."
    opened = opening(MODEL + "concept top is Last l where l.price > 8;", ontology, shapes).run()
    assert (opened.ask("owl: Last"), opened.ask("shacl:")) == (["Item#1", "Item#3"], ["Item#3 MaxInclusive"])
    assert opened.session.blame(None).violations[0].blame.since.place.line == line_of(TEXT, "c.next")


def test_other_reasoners_see_them_too(opening):
    opened = opening(ontology=":dear rdfs:subClassOf :Costly .", reasoner="rl").run()
    assert opened.ask("owl: Costly") == ["Item#1", "Item#2", "Item#3"]


def test_blame_and_why(opening):
    opened = opening().run()
    first = opened.session.blame("owl: dear").violations[0]
    assert (first.blame.since.place.line, len(first.blame.writes)) == (line_of(TEXT, "raised"), 1)
    assert opened.session.why("a dear").splitlines()[1].endswith("m.oop:1")


def test_what_has_no_meaning_is_said(opening):
    with pytest.raises(InputError, match="depends on itself through a definition in another notation"):
        opening("concept a is B;", ":a rdfs:subClassOf :B .").run().ask("owl: a")
    assert opening("concept a is Item i where i.next.prize > 1;").run().warned("owl: a")[0].endswith("mean price?")
    warnings = opening("concept Item is Thing;").warnings
    assert warnings[0].message == "Item is a class of the program, to which other notations cannot add"


def test_the_classes_of_the_tree_agree_at_every_step():
    opened = Opened(TREE / "faulty_tree.smol", ontologies=(TREE / "tree.oop",))
    seen = 0
    while not opened.runtime.finished and opened.runtime.step < 300:
        opened.runtime.advance(1, Halt())
        members = opened.ask("owl: faulty")
        assert members == opened.ask("owl: Node and not (Leaf or TwoNode or ThreeNode)")
        seen += len(members)
    assert seen


def test_in_the_library(tmp_path):
    class Item:
        def __init__(self, price):
            self.price, self.next = price, None

    (tmp_path / "m.oop").write_text(MODEL)
    items = [Item(1), Item(6)]
    assert [row[0] for row in library.lift(items, ontologies=tmp_path / "m.oop").query("owl: dear")] == items[1:]


def test_a_watch_takes_variables_and_is_completed(opening):
    opened = opening().run()
    assert [row.split()[0] for row in opened.ask("concept: Item i where i.price % 100 > %a.price")] == ["Item#3"]
    assert [row.split()[0] for row in opened.ask("concept: Item {next: %a}")] == ["Item#2"]
    with pytest.raises(InputError, match="there is no variable z"):
        opened.ask("concept: Item {next: %z}")
    text = "concept: dear d where d.pr"
    assert [each.label for each in opened.session.complete(text, len(text))] == ["price"]


def test_a_relation_is_a_path_of_a_shape(opening):
    shapes = (
        ":S sh:targetClass :Item ; sh:property [ sh:path :undercuts ; sh:not [ sh:class :dear ] ; sh:class :Item ] ."
    )
    opened = opening(shapes=shapes)
    opened.control.goto(3)
    assert opened.ask("shacl:") == ["Item#1 Not", "Item#2 Not"]


def test_a_loaded_concept_reads_containers_within_containers(tmp_path):
    class Box:
        def __init__(self, held):
            self.held = held

    (tmp_path / "m.oop").write_text('concept tagged is Box b where "x" in b.held.tags and b.held.grid[0][1] = 2;')
    boxes = [Box({"tags": [tag], "grid": [[1, 2]]}) for tag in "xy"]
    boxes[1].held["again"] = boxes[1].held
    assert [row[0] for row in library.lift(boxes, ontologies=tmp_path / "m.oop").query("owl: tagged")] == boxes[:1]
