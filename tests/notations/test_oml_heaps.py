"""OML over programs: patterns as watches, and rules that shape the view."""

from random import Random

import pytest

from semdbg.dumps import dump_state
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.spec.overlay import shown_fields
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.reports import examine
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, Opened, line_of

CELLS = """class Cell(next, flag, size) end
class Big extends Cell(name) end
main
    c := new Cell(null, False, 2.5);
    b := new Big(c, True, 7, "Cell");
    a := new Cell(b, False, 1);
    b.flag := False; // shown
    a.size := 3;
end"""
HIDING = "$x next $y AND $y flag true => del($x next $y) add($x skips $y). $x size 2.5 => del($x a Cell)."


@pytest.fixture
def shaped(program, tmp_path):
    def open_shaped(text, *rules, ontology=None, **others):
        paths = [tmp_path / f"view{number}.oml" for number in range(len(rules))]
        for path, content in zip(paths, rules, strict=True):
            path.write_text(content)
        paths += [tmp_path / "p.ontology.ttl"] * bool(ontology)
        return program(text, ontology, ontologies=tuple(paths), **others)

    return open_shaped


def since(opened, watch):
    report = examine(opened.evaluator, [opened.evaluator.parse(watch)])
    return {violation.finding.row: violation.blame.since for violation in report.violations}


def test_watches_match_values_classes_and_variables(program):
    opened = program(CELLS, "domain:Last owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] .").run()
    for watch, rows in {
        "$x next null AND $x size 2.5 AND $x flag false": ["Cell#1"],
        "$x a Cell AND not($x a Big) AND not($x a Last)": ["Cell#3"],
        '$x name "Cell" AND $x size 7': ["Big#2"],
        "%a next $n AND $n $r %c": ["Big#2 :next"],
        "run:obj1 prog:size $s": ["2.5"],
        "$f local:b $b AND $b next $c AND not(%a next $c)": ["frame 1 (main) Big#2 Cell#1"],
    }.items():
        assert ([row.replace("prog:", ":") for row in opened.ask(f"oml: {watch}")], opened.warned(f"oml: {watch}")) == (
            rows,
            [],
        )
    assert opened.warned("oml: $x nxet $y AND $y a Bgi AND $y value $v") == [
        "unknown property nxet: did you mean next?",
        "unknown class Bgi: did you mean Big?",
        "nothing gives the property value a value",
    ]


def test_hiding_holds_in_every_notation_and_in_dumps(shaped):
    shapes = ":S sh:targetClass :Cell ; sh:property [ sh:path :next ; sh:minCount 1 ] ."
    opened = shaped(CELLS, HIDING, shapes=shapes)
    opened.control.goto(3)
    assert opened.ask("SELECT * { ?x :next ?y }") == opened.ask("oml: $x next $y") == ["Cell#1 null", "Big#2 Cell#1"]
    assert opened.ask("SELECT ?p { run:obj3 ?p run:obj2 }") == opened.ask("owl: next some Big") == []
    assert opened.ask("owl: inverse next some Thing") == ["Cell#1"]
    assert opened.ask("owl: Cell") == opened.ask("SELECT ?x { ?x a :Cell }") == ["Big#2", "Cell#3"]
    assert opened.ask("owl: skips some Big") == opened.ask("SELECT ?x { ?x :skips [] }") == ["Cell#3"]
    assert opened.ask("shacl:") == ["Cell#3 MinCount"]
    plain, entailed = ("".join(dump_state(opened.evaluator, "ntriples", flag)) for flag in (False, True))
    assert [(text.count("#next> <"), text.count("#skips>")) for text in (plain, entailed)] == [(3, 0), (3, 1)]
    last = opened.session.evaluate("a")[0].result.node
    assert [name for name, _ in shown_fields(opened.evaluator.state, last)] == ["flag", "size"]
    assert opened.ask("a.next") == ["Big#2"]
    opened.run()
    assert (opened.ask("shacl:"), opened.ask("owl: next some Big"), opened.ask("oml: $x skips $y")) == (
        [],
        ["Cell#3"],
        [],
    )


def test_blame_finds_the_write_that_ended_the_hiding(shaped):
    opened = shaped(CELLS, HIDING).run()
    for watch in ("SELECT ?x { ?x :next run:obj2 }", "owl: next some Big", "oml: $x next run:obj2"):
        (violation,) = examine(opened.evaluator, [opened.evaluator.parse(watch)]).violations
        assert violation.blame.since.step == 4
        assert [write.predicate.local for write in violation.blame.writes] == ["flag"]
    assert line_of(CELLS, "// shown") == opened.runtime.moment(4).place.line


def test_rules_never_change_the_program(shaped):
    text = CELLS.replace("a.size := 3;", 'l := access("SELECT ?obj { ?obj :next run:obj2 }"); print(l.content);')
    opened = shaped(text, "del(rel(next)). $x next $y => add($y next $x) add($y a Big).").run()
    assert (opened.printed, opened.ask("oml: $x next $y"), opened.ask("owl: Big")) == (["Cell#3\n"], [], ["Big#2"])
    assert [warning.message.split(",")[0] for warning in opened.warnings] == [
        "next is a field of the program",
        "Big is a class of the program",
    ]


def test_each_file_sees_the_axioms_and_the_files_before_it(shaped):
    ontology = """domain:Last owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] .
        :near rdfs:subPropertyOf domain:close ."""
    first, second = (
        "$x next $y AND $y a Last => add($x near $y) del($x size 7).",
        "$x near $y AND not($x size $s) => add($x a Odd).",
    )
    opened = shaped(CELLS, first, second, ontology=ontology).run()
    assert (opened.ask("owl: Odd and close some Cell"), opened.warnings) == (["Big#2"], [])
    assert "del hides only the state's own" in shaped(CELLS, "del(rel(close)).", ontology=ontology).warnings[0].message
    with pytest.raises(InputError, match="add needs the name of its relation"):
        shaped(CELLS, "$x $r $y => add($y $r $x).")


RULES = """$x next $y AND $y flag true => del($x next $y).
    $x size 1 AND not($any next $x) => del($x a Cell).
    $x next $y AND $y next $z AND not($z size 0) => add($x far $z) add($z a Far).
    $any size 2 AND $any flag true AND $x flag false => del($x flag false)."""
TWINS = [
    ("$x next $y", "?x :next ?y"),
    ("$x a Cell AND $x size $y", "?x a :Cell ; :size ?y"),
    ("$x flag false AND $y next $x", "?x :flag false . ?y :next ?x"),
    ("$x far $y OR $y a Far AND $y next $x", "{ ?x :far ?y } UNION { ?y a :Far ; :next ?x }"),
    (
        "$x size $y AND not($z next $x AND not($z flag true))",
        "?x :size ?y FILTER NOT EXISTS { ?z :next ?x FILTER NOT EXISTS { ?z :flag true } }",
    ),
]


@pytest.mark.parametrize("seed", range(6))
def test_watches_and_blame_stay_right_through_steps(shaped, seed):
    random, names = Random(seed), "abcd"
    choices = {"next": [*names, "null"], "flag": ["True", "False"], "size": "012"}
    writes = [
        f"{random.choice(names)}.{field} := {random.choice(choices[field])};"
        for field in random.choices([*choices], k=20)
    ]
    made = [f"{name} := new Cell(null, False, 0);" for name in names]
    opened = shaped(f"class Cell(next, flag, size) end main {' '.join(made + writes)} end", *[RULES][: seed % 3])
    twins = [(f"oml: {pattern}", f"SELECT DISTINCT ?x ?y {{ {where} }}") for pattern, where in TWINS]
    starts = {watch: {} for watch, _ in twins}
    evaluator = opened.evaluator
    for step in range(1, 25):
        opened.control.goto(step)
        fresh = WatchEvaluator(
            evaluator.spec, evaluator.state, evaluator.settings, opened.runtime, None, evaluator.notations
        )
        for watch, query in twins:
            rows = list(fresh.ask(fresh.parse(query)).table.rows)
            assert list(opened.answer(watch).table.rows) == list(opened.answer(query).table.rows) == rows, (watch, step)
            starts[watch] = {row: starts[watch].get(row, step) for row in rows}
        for watch, query in twins if step % 8 == 0 else ():
            for text in (watch, query):
                assert {row: moment.step for row, moment in since(opened, text).items()} == starts[watch], (text, step)


def test_the_view_holds_at_each_level_of_reasoning_and_for_concepts(shaped):
    opened = shaped(CELLS, HIDING, "add(x skips y).")
    opened.control.goto(3)
    assert opened.ask("oml: $x next $y") == ["Cell#1 null", "Big#2 Cell#1"]
    assert [row.split()[0] for row in opened.ask("concept: concept sized is Cell where size > 0")] == [
        "Big#2",
        "Cell#3",
    ]
    for level, reasoner in (("off", "closed"), ("owl", "rl")):
        opened.evaluator.reason(level, reasoner)
        assert opened.ask("SELECT ?y { run:obj3 :next|:skips ?y }") == ["Big#2"]
        assert opened.ask("ASK { run:obj3 :next ?y }") is False


def test_a_python_heap(tmp_path):
    (tmp_path / "bag.py").write_text(
        "class Item:\n    def __init__(self, weight):\n        self.weight = weight\n        self.secret = 'x'\n"
        "items = [Item(0.5), Item(None)]\nitems[0].weight = 9\n"
    )
    (tmp_path / "view.oml").write_text("del(rel(secret)). $l rdfs:member $i AND $i weight 9 => add($i a Heavy).")
    watch = "oml: $i a Heavy AND not($i secret $s)"
    outcome = semdbg(
        "check", "bag.py", "-o", "view.oml", "--at", "always", "--never", watch, "--format", "json", cwd=tmp_path
    )
    assert ([each["since"]["line"] for each in outcome.json["violations"]], outcome.json["warnings"]) == ([6], [])


def test_the_faulty_tree():
    folder = SAMPLES / "tree"
    opened = Opened(folder / "faulty_tree.smol").run()
    assert opened.ask("oml: $n childR $r AND $r a Node AND $n childM null") == ["Node#7 Node#10"]
    view = Opened(folder / "faulty_tree.smol", ontologies=(folder / "tree.oml",), shapes=()).run()
    assert (view.ask("owl: Lopsided"), view.ask("oml: run:obj7 below $c")) == (["Node#7"], ["Node#3", "Node#10"])
    assert view.ask("oml: $n parent $p OR $n childM null") == []
