"""Concepts as a notation over the heaps of SMOL and Python programs."""

from decimal import Decimal

import pytest

import semdbg as library
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.states.runtime import Halt
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, Opened, line_of

TREE = SAMPLES / "tree"
SHELF = """class Item(name, price, next) rule dear() return this.price > 5; end end class Gift extends Item(to) end
main a := new Item("nail", 2, null); b := new Gift("vase", 7.5, a, "Ada"); end"""


def faulty_tree():
    return Opened(TREE / "faulty_tree.smol", ontologies=(TREE / "tree.oop",))


def test_the_concepts_of_the_tree_have_the_members_of_its_classes_at_every_step():
    opened = faulty_tree()
    pairs = {"leaf": "Leaf", "twoNode": "TwoNode", "threeNode": "ThreeNode"}
    pairs["faulty"] = "Node and not (Leaf or TwoNode or ThreeNode)"
    seen = set()
    while not (opened.runtime.finished or opened.runtime.failure):
        opened.runtime.advance(1, Halt())
        for concept, expression in pairs.items():
            members = [row[0] for row in opened.answer(f"concept: {concept}").table.rows]
            assert members == [row[0] for row in opened.answer(f"owl: {expression}").table.rows]
            seen.update([concept] * len(members))
    assert seen == pairs.keys()


def test_blame_and_break_when():
    opened, text = faulty_tree().run(), (TREE / "faulty_tree.smol").read_text()
    (violation,) = opened.session.blame("concept: faulty").violations
    assert (opened.show(violation.finding.focus), violation.blame.since.place.line) == (
        "Node#7",
        line_of(text, "this.childM := null;"),
    )
    assert [write.predicate.local for write in violation.blame.writes][:2] == ["childM", "dataR"]
    opened = faulty_tree()
    watch = "concept: concept big is Pair p where p.key > 2"
    opened.control.breakpoints = [opened.session.break_when(opened.session.watches(watch))]
    assert opened.runtime.moment(opened.run().stop.step).place.line == line_of(text, "pair := new Pair")
    assert opened.ask("SELECT (MAX(?k) AS ?m) { ?p :key ?k }") == ["3"]


@pytest.mark.parametrize(
    ("watch", "columns", "rows"),
    [
        ("Item {price: 2}", "obj name price next", ['Item#1 "nail" 2 null']),
        ("Item i where i.price < 5", "obj name price next", ['Item#1 "nail" 2 null']),
        ("Gift", "obj name price next to", ['Gift#2 "vase" 7.5 Item#1 "Ada"']),
        ("concept c (what = i.next.name) from Item i where i.dear", "what", ['"nail"']),
        ("concept c is Cheap with half = price / 2 without next, price", "obj name half", ['Item#1 "nail" 1']),
        ("concept c (n = count(i), all = sum(i.price)) from Item i", "n all", ["2 9.5"]),
        ("relation r between Item a, Item b where a.next = b", "a b", ["Gift#2 Item#1"]),
    ],
)
def test_a_watch_has_a_column_for_each_attribute(program, watch, columns, rows):
    ontology = ":Cheap owl:equivalentClass [ owl:onProperty :price ; owl:hasValue 2 ] ."
    opened = program(SHELF, ontology=ontology).run()
    answer = opened.answer(f"concept: {watch}")
    assert (" ".join(answer.table.columns), opened.ask(f"concept: {watch}"), answer.warnings) == (columns, rows, [])


def test_a_slip_does_not_pass_for_an_empty_answer(program, tmp_path):
    opened = program(SHELF).run()
    assert opened.warned("concept: Itme") == ["there is no fact or concept called Itme here: did you mean Item?"]
    assert opened.warned("concept: Item {prize: 1}") == ["no Item has the attribute prize: did you mean price?"]
    assert opened.warned("concept: concept c is Item i where i.next.prize > 1") == [
        "nothing has the attribute prize: did you mean price?"
    ]
    with pytest.raises(InputError, match="unknown name prize: did you mean price"):
        opened.ask("concept: concept c is Item where prize > 1")
    assert semdbg("check", tmp_path / "p.smol", "--never", "concept: Itme").status == 2


def test_a_python_sample_has_a_model():
    folder = SAMPLES / "redblack"
    asked = semdbg(
        "query",
        folder / "redblack.py",
        "concept: disowned",
        "--at",
        "breakpoint",
        "-o",
        folder / "redblack.oop",
        "--format",
        "json",
    )
    assert [row["key"]["value"] for row in asked.json["results"]["bindings"]] == ["8"]


class Team:
    def __init__(self, name, members=(), scores=None):
        self.name, self.members, self.scores = name, list(members), scores or {}


def test_python_containers_are_lists_and_objects():
    juniors = Team("juniors", scores={"may": 3})
    state = library.lift(Team("club", [Team("seniors"), juniors, juniors]))
    watch = "concept: concept c (n = t.members.size(), score = t.members[1].scores.may) from Team t"
    assert [tuple(row) for row in state.query(watch)] == [(3, 3)]


def test_a_modelled_node_is_an_attribute():
    opened = Opened(SAMPLES / "twin" / "twin.smol").run()
    watch = "concept: concept c (name) from Room r where r.models.celsius > 7"
    assert (opened.ask(watch), opened.warned(watch)) == (['"fish"'], [])


def test_a_dict_is_an_object_whatever_its_keys_and_decimals_add_up():
    state = library.lift(Team("none"), Team("tenths", [Decimal("0.1"), Decimal("0.2")], {0: Decimal("0.3")}))
    assert [row[0] for row in state.query("concept: concept c (name) from Team where scores.keys() = []")] == ["none"]
    adding = "concept: concept c (name) from Team where members[0] + members[1] = scores['0']"
    assert [row[0] for row in state.query(adding)] == ["tenths"]
    with pytest.raises(library.SemdbgError, match="has no method kyes: did you mean keys"):
        state.query("concept: Team where scores.kyes() = []")


@pytest.mark.parametrize("watch", ["Trad", "Trade t where t.buyr = t.seller"])
def test_a_slip_does_not_pass_a_check_of_python(tmp_path, watch):
    (tmp_path / "p.py").write_text("class Trade:\n    def __init__(self): self.buyer = self.seller = 1\nt = Trade()\n")
    checked = semdbg("check", tmp_path / "p.py", "--never", f"concept: {watch}")
    assert (checked.status, "did you mean" in checked.err) == (2, True)


def test_the_individuals_of_a_data_file_are_facts(tmp_path):
    (tmp_path / "d.ttl").write_text("@prefix ex: <urn:ex:> . ex:rex a ex:Dog ; ex:age 3 .")
    assert semdbg("query", tmp_path / "d.ttl", "concept: Dog", "--format", "csv").out.split() == [
        "obj,age",
        "urn:ex:rex,3",
    ]
