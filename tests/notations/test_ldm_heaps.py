"""O²LDM as a watch, an ontology and a target."""

import pytest

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import InputError
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, Opened

TREE, HARBOUR = SAMPLES / "tree", SAMPLES / "harbour" / "harbour.ldm"
GAPPED = "ldm: let N: [childM: null; childR: Node] in list N"
THINGS = """class Tag(key) end  class Box(key, next) end  class Crate extends Box(full) end
main a := new Tag(1); b := new Box("two", null); c := new Crate(3, b, True); d := new Box(2.5, c); end"""
RING = """class Cell(next, n) end
main a := new Cell(null, 1); b := new Cell(a, 2); c := new Cell(b, 3);
a.next := c; b.n := 3; b.next := null; d := new Cell(c, 1); c.next := d; a.n := 0; b.next := b; end"""
REACH = """type last = [next: null]
let A: Cell in rule reach(A, A.next : Cell) <=> true
let A: Cell; B: Cell in rule reach(A, B.next) <=> reach(A, B)"""


def ask_file(path, watch, **given):
    evaluator = open_target(path, given, Budget(), pytest.fail)
    answer = evaluator.ask(evaluator.parse(watch))
    assert not answer.warnings
    return [" ".join(map(evaluator.display.brief, row)) for row in answer.table.rows]


def test_a_type_ranges_over_whatever_has_its_fields_now(program):
    opened = program(THINGS).run()
    for watch, answer in {
        "let P: [key: int] in list P": ["Tag#1", "Crate#3"],
        "let P: [key: int] in list P.key such that P.key != 1": ["3"],
        "let P: [key: double] in list P such that P.key > 2": ["Box#4"],
        "let P: Box in list P": ["Box#2", "Crate#3", "Box#4"],
        "let P: Box and [key: int] in list P such that P.full": ["Crate#3"],
        "let P: [next: null; key: any] in list P.key": ['"two"'],
        "let P: [next: [next: []]] in list P": ["Box#4"],
        "let P: Box in list P, P.next.key": ['Crate#3 "two"', "Box#4 3"],
        "let P: Box in list P such that P.next = %b": ["Crate#3"],
        "let S: string in list S": ['"two"'],
        "let P: Tag in list [of := P]": ['"[of := Tag#1]"'],
        "val second = fun(b: Box). b.next  second(second(%d))": ["Box#2"],
        "`run:obj3`.full = true": True,
    }.items():
        assert (opened.ask(f"ldm: {watch}"), opened.warned(f"ldm: {watch}")) == (answer, []), watch
    opened.do("b.key := 7;")
    assert opened.ask("ldm: let P: [key: int] in list P") == ["Tag#1", "Box#2", "Crate#3"]


def test_names_that_can_match_nothing_are_warned_of(program, tmp_path):
    (tmp_path / "m.ldm").write_text("type inner = [nxet: null]  type outer = [next: inner]  type other = Nothing")
    opened = program(THINGS, ontologies=(tmp_path / "m.ldm",)).run()
    assert opened.warned("ldm: let B: Bxo; T: Tag in list B, T.next") == [
        "unknown class Bxo: did you mean Box?",
        "no Tag has the field next",
    ]
    for watch in ("ldm: let X: outer in list X", "owl: outer"):
        assert opened.warned(watch) == ["unknown property nxet: did you mean next?"]
    with pytest.raises(InputError, match="a watch ends in a query"):
        opened.ask("ldm: type t = [key: int]")


def test_answers_follow_every_step_as_sparql_s_do(program, tmp_path):
    (tmp_path / "m.ldm").write_text(REACH)
    opened = program(RING, ontologies=(tmp_path / "m.ldm",))
    closure = "SELECT DISTINCT ?a ?b { ?a :next+ ?b . ?b a :Cell }"
    twins = {
        "ldm: let A: Cell; B: Cell in list A, B such that reach(A, B)": closure,
        "SELECT ?a ?b { ?a :reach ?b }": closure,
        "owl: last": "SELECT ?a { ?a :next smol:null }",
        "ldm: let A: [next: [n: int]] in list A, A.next.n": "SELECT ?a ?n { ?a :next/:n ?n }",
        "ldm: let A: Cell; B: Cell in list A, B such that A.n = B.n": "SELECT ?a ?b { ?a :n/^:n ?b }",
        "ldm: let K: int in list K": "SELECT DISTINCT ?k { ?a :n ?k }",
    }
    for step in (*range(11), 4, 8, 1):
        opened.control.goto(step)
        for watch, twin in twins.items():
            assert opened.ask(watch) == opened.ask(twin), (step, watch)


@pytest.mark.parametrize("goals", ["A.next.next = A", "reach(A, A)"])
def test_blame_names_the_write(program, tmp_path, goals):
    watch = f"let A: Cell in list A such that {goals}, A.n = 1"
    (tmp_path / "m.ldm").write_text(REACH)
    violation = program(RING, ontologies=(tmp_path / "m.ldm",)).run().session.blame(f"ldm: {watch}").violations[0]
    assert violation.blame.since.step == 8
    assert [(write.step, write.predicate.local) for write in violation.blame.writes] == [(8, "next")]


def test_break_when_stops_where_the_row_appears(program):
    opened = program(RING)
    watches = opened.session.watches("ldm: let A: Cell in list A such that A.next.n = A.n")
    opened.control.breakpoints = [opened.session.break_when(watches)]
    assert opened.run().runtime.step == 5


def test_the_faulty_tree():
    outcome = semdbg("check", TREE / "faulty_tree.smol", "--never", GAPPED, "--format", "json")
    (found,) = [each for each in outcome.json["violations"] if each["source"] == GAPPED]
    assert (outcome.status, found["focus"][-4:], found["since"]["line"]) == (1, "obj7", 71)
    opened = Opened(TREE / "faulty_tree.smol", ontologies=(TREE / "tree.ldm",)).run()
    assert opened.ask("owl: Node and not (childless or binary or ternary)") == ["Node#7"]
    assert opened.ask("ldm: let R: Root; G: gapped in list R, G such that ancestorOf(R, G)") == ["Node#15 Node#7"]


def test_a_python_heap():
    watch = "ldm: let C: Cache; L: [key: string; newer: null] in list L.key, C.links.size such that C.links.member = L"
    outcome = semdbg("query", SAMPLES / "lru" / "lru.py", watch, "--at", "line:58", "--format", "csv")
    assert outcome.out.split() == ["key,size", "ash,3"]


def test_an_rdf_file_may_have_several_values_and_spellings(tmp_path):
    (tmp_path / "d.ttl").write_text(
        '@prefix x: <urn:x:> . x:Cat rdfs:subClassOf x:Pet . x:a a x:Cat ; x:age "3"^^xsd:int, "old" ; x:w 2.5 ;'
        " x:knows x:b, x:c . x:b x:age 3 . x:c x:age 4 ."
    )
    watch = (
        "ldm: let P: Pet and [age: int; w: double]; Q: [age: any] in list P.age, Q such that P.knows = Q, Q.age = P.age"
    )
    assert ask_file(tmp_path / "d.ttl", watch) == ["3 x:b"]


def test_a_file_as_the_target(tmp_path):
    sparql = "SELECT ?v ?n { ?v a :ferry ; :moored/:reaches/:depth 7 ; :seats ?n }"
    assert ask_file(HARBOUR, sparql) == ["prog:tern 120"]
    assert ask_file(HARBOUR, "SELECT ?p { [] a :sails ; rdf:_1 :auk ; rdf:_3 ?p }") == ["prog:brenna"]
    assert ask_file(HARBOUR, "ldm: let V: freighter in list V, pieces(V.load)") == ["prog:auk 40", "prog:skua 25"]
    more = tmp_path / "more.ldm"
    shared = "type vessel = [name: string; draught: int]  signature moored(vessel, [name: string; depth: int])"
    more.write_text(
        f"{shared}  let V: vessel; P: [name: string; depth: int] in rule tight(V) = moored(V, P), P.depth < 5"
    )
    assert ask_file(HARBOUR, "owl: tight", ontologies=(more,)) == ["prog:tern"]
    more.write_text("type vessel = [name: string]")
    with pytest.raises(InputError, match="vessel is defined otherwise at"):
        ask_file(HARBOUR, "ldm: tern", ontologies=(more,))
