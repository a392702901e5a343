"""Instances of subclasses of str, int and float, and members of such enums, are objects that compare by value."""

import enum
import re
import warnings
from dataclasses import dataclass

import pytest

import semdbg
from semdbg_knowledge.rdf.namespaces import PROG
from tests.support.commands import semdbg as run


class Word(str):
    pass


class Count(int):
    pass


class Share(float):
    pass


class Phase(str, enum.Enum):  # noqa: UP042
    OPEN = "open"
    DONE = "done"


@dataclass(eq=False)
class Ticket:
    key: str
    status: str
    amount: int
    share: float
    former: str


class Text(str):
    pass


class Tag:
    pass


def tickets():
    """`a` has only plain values, `b` and `c` have valued objects, and `d` has members of an enum."""
    marked = Word("open")
    marked.source = "mail"
    return [
        Ticket("a", "open", 3, 0.5, "new"),
        Ticket("b", marked, Count(3), Share(0.5), Word("open")),
        Ticket("c", Word("closed"), Count(-1), Share(2.5), "closed"),
        Ticket("d", Phase.OPEN, 7, 1.0, Phase.DONE),
    ]


def document():
    """A chain with two text nodes of the same text, where the second has the first as its `prev` by mistake."""
    start, first, middle, second, end = Tag(), Text("x"), Tag(), Text("x"), Tag()
    chain = [start, first, middle, second, end]
    for before, node, after in zip([None, *chain], chain, [*chain[1:], None], strict=False):
        node.prev, node.next = before, after
    for key, tag in zip("sme", (start, middle, end), strict=True):
        tag.key = key
    end.prev = first
    return start


@pytest.fixture(scope="module")
def state():
    return semdbg.lift(tickets())


def keys(rows):
    return "".join(sorted(row[0] if type(row[0]) is str else row[0].key for row in rows))


def failing(state, constraints):
    report = state.validate(f":S a sh:NodeShape ; sh:targetClass :Ticket ; sh:property [ {constraints} ] .")
    return "".join(sorted(violation.focus.key for violation in report.violations))


WATCHES = {
    'owl: status value "open"': "abd",
    "owl: amount value 3": "ab",
    "owl: share value 0.5": "ab",
    "owl: amount some integer[< 0]": "c",
    "owl: status some string": "abcd",
    "owl: status some string[length 6]": "c",
    'owl: status some string[pattern "op.*"]': "abd",
    "owl: share some double[> 2]": "c",
    "owl: amount some (not string)": "abcd",
    "owl: status some rdfs:Literal": "abcd",
    'owl: Ticket and status only {"open", "done"}': "abd",
    "owl: status value Phase.OPEN": "d",
    "owl: status some Word": "bc",
    'owl: status some (source value "mail")': "b",
    "owl: Ticket and status exactly 1": "abcd",
    'oml: $t status "open"': "abd",
    'oml: $t a Ticket AND not($t status "open")': "c",
    "oml: $t amount 3": "ab",
    f"oml: $t status {PROG['Phase.OPEN']!r}": "d",
    "oml: $t status $s AND $t former $s": "bc",
    'oml: $t status $s AND $u status $s AND $u key "b"': "abd",
    'ldm: let T: Ticket in list T such that T.status = "open"': "abd",
    "ldm: let T: [amount: int] in list T such that T.amount < 0": "c",
    "ldm: let T: [status: string; share: double] in list T": "abcd",
    "ldm: let T: Ticket in list T such that T.status = T.former": "bc",
    'ldm: let T: Ticket in list T such that T.status.source = "mail"': "b",
    'concept: Ticket t where t.status = "open"': "abd",
    'concept: Ticket t where t.status === "open"': "abd",
    'concept: Ticket t where t.status != "open"': "c",
    "concept: Ticket t where t.amount + 1 < 1": "c",
    'concept: Ticket t where t.status.startsWith("cl") and t.status.length = 6': "c",
    "concept: Ticket t where t.status = t.former": "bc",
    'concept: Ticket t where t.status.source = "mail"': "b",
    'concept: Ticket t where t.status.name = "OPEN"': "d",
    "hoot: ?T : Ticket(status => string, amount => integer, share => float)": "abcd",
    'hoot: ?T : Ticket(status => {"closed"; "done"})': "c",
    "hoot: ?T : Ticket(share => 2.5)": "c",
}


@pytest.mark.parametrize("watch", WATCHES)
def test_a_watch_tests_the_value_and_still_sees_the_object(state, watch):
    assert keys(state.query(watch)) == WATCHES[watch]


SHAPES = {
    "sh:path :status ; sh:datatype xsd:string ; sh:nodeKind sh:Literal ; sh:maxCount 1": "",
    "sh:path :amount ; sh:datatype xsd:string": "abcd",
    "sh:path :status ; sh:nodeKind sh:IRI": "a",
    "sh:path :status ; sh:class :Word": "ad",
    "sh:path :amount ; sh:minInclusive 0": "c",
    "sh:path :share ; sh:maxExclusive 1": "cd",
    "sh:path :status ; sh:maxLength 4": "c",
    'sh:path :status ; sh:pattern "^op"': "c",
    'sh:path :status ; sh:in ("open" "done")': "c",
    "sh:path :status ; sh:in (:Phase.OPEN)": "abc",
    "sh:path :amount ; sh:hasValue 3": "cd",
    "sh:path :status ; sh:equals :former": "aadd",
    "sh:path :status ; sh:disjoint :former": "bc",
    "sh:path :share ; sh:lessThan :amount": "c",
    "sh:path ( :status [ sh:inversePath :status ] ) ; sh:maxCount 1": "abd",
}


@pytest.mark.parametrize("constraints", SHAPES)
def test_a_shape_tests_the_value_and_still_sees_the_object(state, constraints):
    assert failing(state, constraints) == SHAPES[constraints]


def test_a_concept_finds_valued_objects_by_their_value(state):
    assert [row[0] for row in state.query('concept: Word w where w = "open"')] == ["open", "open"]


def test_a_rule_that_deletes_a_literal_hides_its_objects(tmp_path):
    rules = tmp_path / "rules.oml"
    rules.write_text('$t a Ticket => del($t status "open").')
    assert keys(semdbg.lift(tickets(), ontologies=rules).query("owl: status some string")) == "c"


def test_a_step_back_from_a_literal_finds_the_holders_of_its_objects(state):
    shape = ':S sh:targetNode "open" ; sh:property [ sh:path [ sh:inversePath :status ] ; sh:class :Word ] .'
    assert sorted(violation.value.key for violation in state.validate(shape).violations) == ["a", "b", "d"]


def test_an_answer_has_the_live_object_and_a_message_its_value(state):
    shape = ":S sh:targetClass :Ticket ; sh:property [ sh:path :amount ; sh:minInclusive 0 ] ."
    (violation,) = state.validate(shape).violations
    assert violation.value is violation.focus.amount
    assert violation.message.endswith(" (-1), but must be at least 0")


def test_a_parameter_compares_by_its_value():
    held = tickets()
    state = semdbg.lift(held)
    for value in (held[1].status, Word("open")):
        for watch in ("owl: status value %s", "owl: status some {%s}", "oml: $t status %s"):
            assert keys(state.query(watch, s=value)) == "abd"


@pytest.mark.parametrize(
    ("axioms", "broken"),
    [
        (":Ticket owl:hasKey (:amount) .", "ab"),
        (":status rdfs:range xsd:string . :amount rdfs:range xsd:nonNegativeInteger .", "c"),
        (":status rdfs:subPropertyOf :p . :former rdfs:subPropertyOf :p . :p a owl:FunctionalProperty .", "ad"),
        (":status owl:propertyDisjointWith :former .", "bc"),
        (":status rdfs:subPropertyOf :former .", "ad"),
    ],
)
def test_axioms_compare_by_value(axioms, broken):
    report = semdbg.lift(tickets(), ontologies=axioms).validate()
    assert "".join(sorted(violation.focus.key for violation in report.violations)) == broken


def test_linked_objects_with_equal_text_stay_apart():
    start = document()
    state = semdbg.lift(start, ontologies=":next owl:inverseOf :prev . :next owl:propertyDisjointWith :prev .")
    assert {getattr(violation.focus, "key", "text") for violation in state.validate().violations} == {"e", "text"}
    shape = """:S sh:targetClass :Tag ; sh:property [ sh:path :next ; sh:disjoint :prev ],
        [ sh:path ( :next [ sh:inversePath :next ] ) ; sh:maxCount 1 ] .
        :T sh:targetClass :Text ; sh:property [ sh:path [ sh:inversePath :next ] ; sh:maxCount 1 ] ."""
    state = semdbg.lift(start)
    assert state.validate(shape).conforms
    assert len(state.query("owl: Text")) == 2
    assert keys(state.query('owl: next value "x"')) == "ms"
    assert keys(state.query("owl: next value %t", t=start.next)) == "s"
    for watch in (
        "oml: $t a Text AND $t next $n AND not($n prev $t)",
        "ldm: let T: Text in list T such that T.next.prev != T",
        "concept: Text t where t.next.prev != t",
    ):
        assert [row[0] is start.next.next.next for row in state.query(watch)] == [True], watch


def test_pyshacl_gets_the_values_or_warns():
    state = semdbg.lift(tickets(), validator="pyshacl")
    with warnings.catch_warnings():
        warnings.simplefilter("error", semdbg.SemdbgWarning)
        assert failing(state, 'sh:path :status ; sh:datatype xsd:string ; sh:in ("open")') == "c"
        assert failing(state, "sh:path :status ; sh:in (:Phase.OPEN)") == "abc"
    with pytest.warns(semdbg.SemdbgWarning, match="both as an object and as a value.* in status"):
        failing(state, 'sh:path :status ; sh:class :Word ; sh:pattern "^op"')


def test_a_reasoner_gets_the_values_or_warns():
    state = semdbg.lift(tickets()[1:3], reasoner="rl")
    with warnings.catch_warnings():
        warnings.simplefilter("error", semdbg.SemdbgWarning)
        assert keys(state.query('owl: status value "open" and amount some Count')) == "b"
    with pytest.warns(semdbg.SemdbgWarning, match="--reasoner rl cannot take"):
        state.query('owl: status value "open" and status some Word')


PROGRAM = """\
import enum
class Count(int): pass
class Phase(str, enum.Enum):
    OPEN = "open"
class Ticket: pass
ticket = Ticket()
ticket.status = Phase.OPEN
ticket.amount = 5
ticket.amount = Count(4)
ticket.amount = Count(-1)
ticket.amount = Count(-2)
ticket.amount = -3
ticket.amount = Count(-4)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "app.py").write_text(PROGRAM)
    return tmp_path


def test_blame_goes_back_through_objects_that_are_gone(folder):
    outcome = run("check", "app.py", "--never", "owl: amount some integer[< 0]", "--format", "json", cwd=folder)
    assert [violation["since"]["line"] for violation in outcome.json["violations"]] == [10]


def test_break_when_and_why_see_the_value(folder):
    commands = "break-when owl: amount some integer[< 0]\ncontinue\nwhy ticket amount some integer[> 0]\n"
    assert re.search(r"amount is Count#\d+ \(-1\)", run("repl", "app.py", cwd=folder, stdin=commands).out)


def test_a_dump_compares_by_value_and_meets_the_shapes_inferred_from_it(folder):
    (folder / "heap.ttl").write_text(run("dump", "app.py", cwd=folder).out)
    shapes = run("infer", "heap.ttl", cwd=folder).out
    assert re.search(r"(?m)^    sh:property .*sh:class prog:Count ; sh:datatype xsd:integer", shapes)
    assert "# sh:property [ sh:path prog:amount ; sh:minInclusive -4 ]" in shapes  # an accident of one object
    (folder / "shapes.ttl").write_text(shapes)
    watch = 'owl: amount value -4 and status value "open" and status value Phase.OPEN'
    outcome = run("check", "heap.ttl", "--shapes", "shapes.ttl", "--never", watch, "--format", "json", cwd=folder)
    assert [violation["source"] for violation in outcome.json["violations"]] == [watch]


def test_json_and_csv_give_the_value_unless_the_object_has_a_name(folder):
    query = ("query", "app.py", "SELECT ?a ?s { ?t :amount ?a ; :status ?s . ?a a :Count }", "--format")
    (row,) = run(*query, "json", cwd=folder).json["results"]["bindings"]
    assert (row["a"]["type"], row["a"]["value"]) == ("literal", "-4") and "Run#obj" in row["a"]["object"]
    assert row["s"] == {"type": "uri", "value": f"{PROG.base}Phase.OPEN"}
    assert run(*query, "csv", cwd=folder).out.split()[1] == f"-4,{PROG.base}Phase.OPEN"
