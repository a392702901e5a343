"""What a user sees of followed SPARQL: the plan, the writes that a row is blamed on, and Python's containers."""

from contextlib import closing

import pytest

from semdbg_knowledge.watches.evaluator import WatchEvaluator
from tests.support.commands import semdbg as run
from tests.support.programs import Opened, line_of

CHAIN = """class N(key, next, other) end
main
  c := new N(3, null, null);
  b := new N(2, c, null);
  a := new N(1, b, null);
  far := new N(9, null, null);
  a.other := c;
  b.next := null; // cuts
  far.next := far; // elsewhere
  b.other := a; // another field
  a.next := b; // on the way
end
"""
WHOLE = "FILTER(RAND() < 2)"


def blamed_lines(opened, watch):
    (violation,) = opened.session.blame(watch).violations
    return violation.blame.since.place.line, [write.place.line for write in violation.blame.writes]


@pytest.mark.parametrize("negation", ["FILTER NOT EXISTS", "MINUS"])
def test_a_negated_path_rests_on_the_cells_that_its_search_has_read(program, negation):
    watch = f"SELECT ?x {{ ?x :key 3 {negation} {{ ?h :key 1 ; :next+ ?x }} }}"
    since, writes = blamed_lines(program(CHAIN).run(), watch)
    assert since == line_of(CHAIN, "cuts") == writes[0]
    assert line_of(CHAIN, "another field") not in writes


def test_a_path_rests_on_its_own_way_alone(program):
    since, writes = blamed_lines(program(CHAIN).run(), "SELECT ?x { ?a :key 1 ; (:next|:other)+ ?x . ?x :key 2 }")
    assert since == line_of(CHAIN, "a := new")
    assert line_of(CHAIN, "elsewhere") not in writes and line_of(CHAIN, "another field") not in writes


@pytest.mark.parametrize(
    ("watch", "plan"),
    [
        ("SELECT ?x { ?x a :N ; :next+ ?x }", "find the cycles of ?x :next+ ?x"),
        ("SELECT ?p { ?x :key 1 ; ?p 1 }", "follow ?x ?p 1, for each of"),
        (
            f"SELECT ?x {{ ?x :key 1 {WHOLE} }}",
            "run whole, by Oxigraph, and again after each change, since it uses RAND",
        ),
        ("SELECT ?x { ?x !:key 1 }", "since a path has a negated set of properties"),
    ],
)
def test_explain_shows_the_plan_or_why_there_is_none(tmp_path, watch, plan):
    (tmp_path / "p.smol").write_text(CHAIN)
    assert plan in run("query", "p.smol", watch, "--explain", cwd=tmp_path).err


SHELF = """import random
class Book:
    def __init__(self, number):
        self.number, self.cites = number, []
random = random.Random(4)
books = [Book(number) for number in range(90)]
shelf, lent = {book.number: book for book in books}, set(books[:70])
breakpoint()
for _ in range(12):
    book, other = random.sample(books[:9], 2)
    book.cites.append(other) if len(book.cites) < 2 else book.cites.pop(0)
    shelf[other.number] = book
    lent ^= {book, books[80]}
"""
SHELF_WATCHES = [
    "SELECT ?b { ?b (:cites/rdfs:member)+ ?b WHOLE }",
    "SELECT ?k ?b { [] local:shelf/dbg:entry [ dbg:key ?k ; dbg:value ?b ] . ?b :number ?n FILTER(?n != ?k) WHOLE }",
    "SELECT ?b { ?b a :Book FILTER NOT EXISTS { [] local:lent/rdfs:member ?b } WHOLE }",
    "SELECT ?b (COUNT(?c) AS ?n) { ?b a :Book OPTIONAL { ?c :cites/rdfs:member ?b } WHOLE } "
    "GROUP BY ?b HAVING(COUNT(?c))",
]
SHELF_SHAPES = """:S sh:targetClass :Book ;
  sh:sparql [ sh:select "SELECT $this ?value { $this :cites/rdfs:member ?value . ?value (:cites/rdfs:member)+ $this }" ]
.
"""


def test_python_containers_are_followed_forwards_and_back(tmp_path):
    (tmp_path / "p.py").write_text(SHELF)
    (tmp_path / "p.shapes.ttl").write_text(SHELF_SHAPES)
    opened = Opened(tmp_path / "p.py").run()
    with closing(opened.runtime):
        first, evaluator, answered = opened.runtime.step, opened.evaluator, set()
        for offset in (*range(0, 60, 3), 40, 11, 55):
            opened.control.goto(first + offset)
            for watch in SHELF_WATCHES:
                rows = opened.ask(watch.replace("WHOLE", ""))
                assert rows == opened.ask(watch.replace("WHOLE", WHOLE)), (offset, watch)
                answered.update([watch] if rows else [])
            fresh = WatchEvaluator(evaluator.spec, evaluator.state, evaluator.settings, opened.runtime)
            violations = opened.answer("shacl:").table.rows
            assert list(violations) == list(fresh.ask(fresh.parse("shacl:")).table.rows)
            answered.update(["shacl:"] if violations else [])
        assert len(answered) == len(SHELF_WATCHES) + 1
        for watch in SHELF_WATCHES:
            assert "only what it affects" in evaluator.explanation(evaluator.parse(watch.replace("WHOLE", "")))[0]
