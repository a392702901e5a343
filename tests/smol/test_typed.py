"""The typed dialect beyond what its programs print."""

import re
from pathlib import Path

import pytest

from semdbg_knowledge.source.errors import InputError, ProgramError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.runtime import Halt
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, Opened, line_of

HERE = Path(__file__).parent
TWIN = SAMPLES / "twin" / "twin.smol"
WATCHES = (
    "SELECT * { ?s ?p ?o FILTER (!STRSTARTS(STR(?s), STR(prog:))) }",
    "owl: smol:Object",
    "owl: not smol:Object",
    "SELECT ?x ?class { ?x smol:instanceOf ?class }",
)


def test_lint_reports_each_type_error_and_run_goes_on(tmp_path):
    lines = enumerate((HERE / "mistyped.smol").read_text().splitlines(), 1)
    expected = [
        f"{number} {line.partition('// ')[2]}" for number, line in lines if re.search("// (error|warning)", line)
    ]
    linted = semdbg("lint", HERE / "mistyped.smol")
    assert [" ".join(found) for found in re.findall(r"mistyped.smol:(\d+):\d+: (.*)", linted.out)] == expected
    assert linted.status == 1
    (tmp_path / "p.smol").write_text('main Int n = "seven"; print(n); end')
    ran = semdbg("run", tmp_path / "p.smol")
    assert (ran.status, ran.out) == (0, "seven\n")
    assert "p.smol:1:14: warning: the value of n must be Int, not String" in ran.err


@pytest.mark.parametrize("path", [TWIN, *sorted(HERE.glob("programs/typed_*.smol"))], ids=lambda path: path.stem)
def test_every_step_is_the_same_on_the_way_back_and_kept_answers_equal_fresh_ones(path):
    opened = Opened(path)
    runtime, states = opened.runtime, []

    def snapshot():
        variables = [(name, opened.evaluator.display.full(value)) for name, value in runtime.variables(1)]
        return opened.dump(), variables, [sorted(opened.ask(watch)) for watch in WATCHES]

    while not runtime.finished:
        states.append(snapshot())
        runtime.advance(1, Halt())
        assert runtime.failure is None
    last = snapshot()
    for step in reversed(range(len(states))):
        runtime.retreat(1, Halt())
        dump, variables, answers = snapshot()
        assert (dump, variables, answers) == states[step]
        if not step % 7:
            opened.evaluator.graph.reset()
            assert snapshot()[2] == answers
    runtime.advance(len(states), Halt())
    assert snapshot() == last


@pytest.mark.parametrize(
    ("name", "watch", "marker"),
    [
        ("typed_adapt", "owl: Low", "classify(mode);"),
        ("typed_adapt", "owl: Mode and sensor value null", "destroy(sensor);"),
        ("typed_queries", "owl: Offer and item value null", "destroy(odd);"),
        ("typed_queries", "SELECT ?o { ?o :days 0 }", "= construct("),
        ("typed_models", "owl: domain:models some domain:Filled", "first.level = 7;"),
        ("typed_models", "SELECT ?m { ?m domain:Tank_size 5 }", "second.size = 5;"),
        ("typed_models", "SELECT ?m { ?m domain:Tank_room_builtin_res 1 }", "second.size = 5;"),
    ],
)
def test_blame_names_the_statement(name, watch, marker):
    path = HERE / "programs" / f"{name}.smol"
    report = Opened(path).run().session.blame(watch)
    assert {violation.blame.since.place.line for violation in report.violations} == {line_of(path.read_text(), marker)}


def test_break_when_and_who_follow_an_object_through_its_classes():
    opened = Opened(TWIN)
    opened.control.honours_text = False
    text = TWIN.read_text()
    checked = semdbg("check", TWIN, "--at", "always")
    assert checked.status == 1
    assert f"twin.smol:{line_of(text, 'leak + change')}:9: violation: model of CoolingRoom#2" in checked.out
    opened.run()
    assert "CoolingRoom#2.power: null → 0.5" in opened.session.who("#2.power")
    assert opened.evaluator.display.full(opened.do("rooms")) == "List#3 [IdleRoom#1, CoolingRoom#2]"


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("destroy(a.next);", "2:9: cannot destroy: a.next is null"),
        ("adapt(a);", "2:1: no subclass of A has classifies, so adapt cannot choose one"),
        ("print(intToString(a));", "2:7: cannot apply intToString to A#1"),
        ('print("a" ++ 1);', '2:7: cannot apply ++ to "a" and 1'),
        ("B b = new B();", "2:11: B is abstract, and cannot be created"),
        ("C c = new C(null);", "1:101: cannot read the field next: this.a is null"),
        (
            'FMO[] f = simulate("x.fmu");',
            "2:11: there is no simulation unit x.fmu in the working folder or beside the program",
        ),
        ('List<Double> l = access("q", INFLUXDB("db"));', "2:18: InfluxDB queries are not supported"),
        (
            'a = new A(null) models "a " ++ "x:Y";',
            "2:24: the prefix x: is not declared; declare it in an ontology, or with --prefix",
        ),
        ("a.leave();", "1:55: #1 (destroyed) has no field next"),
    ],
)
def test_a_statement_that_cannot_run(program, statement, expected):
    head = (
        "class A(A next) Unit leave() destroy(this); print(this.next); end end "
        "class C(A a) A far = this.a.next; end abstract class B() end main A a = new A(null);\n"
    )
    failure = program(f"{head}{statement} end").run().runtime.failure
    assert (failure.place.line, failure.message) == (int(expected[0]), expected.partition(": ")[2])


def test_a_field_of_a_former_class_is_gone(program):
    opened = program(
        'class A(Int n) end class B extends A(Int b) classifies "ASK { %this :n 1 }"; end '
        'class C extends A() classifies "ASK { %this :n 2 }"; end '
        "main A a = new B(2, 5); adapt(a); print(a.b); end"
    )
    assert opened.run().runtime.failure.message == "C#1 has no field b since it was adapted"


def test_the_console_speaks_the_programs_dialect(program):
    opened = program("class A(Int n) end main A a = new A(1); A b = a; breakpoint; end").run()
    assert opened.ask("a.n == 1 & a != null") == ["True"]
    opened.do("a.n = a.n + 1")
    opened.do('List<A> all = construct("SELECT ?n { ?a :n ?n }");')
    assert opened.ask("SELECT ?n { ?a :n ?n }") == ["2", "2"]
    opened.do("destroy(a)")
    assert opened.ask("b") == ["null"]
    opened.runtime.retreat(1, Halt())
    assert opened.ask("b") == ["A#1"]
    with pytest.raises(ProgramError, match="A#1 has no field m"):
        opened.ask("b.m")


def test_what_the_graph_leaves_out_draws_a_warning(program):
    opened = program("class A(domain Int d, hidden Int h) end main A a = new A(1, 2); end").run()
    assert opened.warned("SELECT ?d { ?a prog:A_d ?d }") == ["A.d is a domain field; ask for domain:models/domain:A_d"]
    assert opened.warned("owl: List") == ["List is hidden, so its objects are not in the graph; those of ExplList are"]


def test_a_case_of_the_ontology_that_no_class_takes_draws_a_warning(program):
    text = (
        'class Door(Int n) models "a domain:Door"; end class Ajar extends Door() classifies "domain:Open"; end main end'
    )
    opened = program(
        text,
        ontology="domain:Door owl:disjointUnionOf ( domain:Open domain:Shut ) . "
        "domain:Open a owl:Class . domain:Shut a owl:Class .",
    )
    assert [warning.message for warning in opened.warnings] == [
        "no subclass of Door classifies domain:Shut, so adapt leaves those as they are"
    ]


def test_a_given_prefix_holds_in_descriptions_and_ontologies(program):
    opened = program(
        'class A(domain Int n) models "a x:Kind"; end main A a = new A(1); end',
        ontology="x:Kind rdfs:subClassOf domain:Thing .",
        prefixes={"x": "urn:x:", "domain": "urn:d:"},
    ).run()
    assert opened.ask("SELECT ?n { ?a <urn:d:models> [ a <urn:d:Thing> ; <urn:d:A_n> ?n ] }") == ["1"]
    assert opened.warnings == []


def test_several_files_make_one_program(tmp_path):
    (tmp_path / "lib.smol").write_text("class A(Int n)\n Int half() return this.n / 0; end end")
    (tmp_path / "p.smol").write_text("main A a = new A(4); print(a.n); a.half(); end")
    assert "unknown type A" in semdbg("run", tmp_path / "p.smol").err
    by_flag = semdbg("run", tmp_path / "p.smol", "--include", tmp_path / "lib.smol")
    assert (by_flag.out, "lib.smol:2:20: error: division by zero" in by_flag.err) == ("4\n", True)
    (tmp_path / "semdbg.toml").write_text('include = ["lib.smol", "p.smol"]')
    assert semdbg("run", tmp_path / "p.smol").err == by_flag.err
    assert semdbg("lint", tmp_path).status == 0
    (tmp_path / "lib.smol").write_text("main end")
    with pytest.raises(InputError, match="a program has only one main block"):
        Opened(tmp_path / "p.smol")


def test_the_dialect_can_be_named(program):
    text = "class box(box next) end main box b = new box(null); end"
    assert program(text, dialect="typed").run().ask("owl: box") == ["box#1"]
    with pytest.raises(InputError, match="'==' is of the typed dialect, and this is read as the paper's dialect"):
        program("main print(1 == 1); end", dialect="paper")


@pytest.mark.parametrize("twin", ["", "ExplList<Int> shown = new ExplList(1, null);"])
@pytest.mark.parametrize(
    "watch", ["SELECT * { ?b prog:items/prog:content ?i }", "owl: Bag and items some (content some Bag)", "shacl:"]
)
def test_a_path_through_a_hidden_list_draws_a_warning(program, watch, twin):
    shapes = ":S sh:targetClass :Bag ; sh:property [ sh:path ( :items :content ) ; sh:maxCount 0 ] ."
    opened = program(f"class Bag(List<Bag> items) end main Bag b = new Bag(null); {twin} end", shapes=shapes).run()
    assert opened.warned(watch) == ["List.content is hidden, so it is not in the graph; ExplList.content is"]


def test_a_subclass_of_a_hidden_class_shows(program):
    opened = program("hidden class H(Int n) end class V extends H() end main H h = new H(1); h = new V(2); end").run()
    assert (opened.ask("SELECT ?n { ?h prog:H_n ?n }"), opened.warned("owl: H")) == (["2"], [])


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("""List<R> l = construct("SELECT ?n { BIND ('abc' AS ?n) }");""", '"abc", which is no Int'),
        ('List<Int> l = access("SELECT ?n { VALUES ?n { 2.0 2.7 2.9 } }");', "2.7, which is no Int"),
        (
            'List<R> l = member("domain:Room");',
            "model of R#1, which is no R; for its object, ask for domain:models some (…)",
        ),
    ],
)
def test_an_answer_of_another_type_draws_a_warning(program, statement, expected):
    opened = program(f'class R(Int n) models "a domain:Room"; end main R r = new R(1); {statement} end').run()
    assert [warning.message for warning in opened.warnings] == [f"the query gives {expected}"]


def test_a_field_in_a_description_is_a_whole_value(program):
    text = """class A(String name) models "domain:label {}"; end main A a = new A("bob"); end"""
    assert program(text.format("'%name'")).run().ask("SELECT ?l { ?m domain:label ?l }") == ['"bob"']
    for value in ("'dear %name'", "domain:%name"):
        with pytest.raises(InputError, match="a %field is a whole value"):
            program(text.format(value))


def test_a_picture_draws_the_path_through_a_hidden_list(tmp_path):
    (tmp_path / "p.smol").write_text(
        "class Bag(List<Bag> items) end main Bag b = new Bag(null); b.items = new List(b, null); end"
    )
    drawn = semdbg("dump", tmp_path / "p.smol", "--format", "dot").out
    assert "<b>List#2</b>" in drawn
    assert drawn.count("->") == 3


def test_an_int_that_the_user_stores_in_a_double_is_a_double(program):
    opened = program("class A(Double d) end main A a = new A(1); Double x = 0; Int n = 0; breakpoint; end").run()
    opened.do("x = 3; Double y = 5; y = y + x / 2; n = 1;")
    opened.runtime.assign(opened.do("a"), "d", opened.runtime.parse(Source("7")), 1)
    assert [opened.ask(name) for name in ("y", "n", "a.d")] == [["6.5"], ["1"], ["7.0"]]
    assert program(f"main Double x = {10**400}; end").run().runtime.failure.message.endswith("too large for a Double")


EXISTENTIAL = """
domain:Hot rdfs:subClassOf [ owl:onProperty domain:undergoes ; owl:someValuesFrom domain:Maturation ] .
domain:undergoes a owl:ObjectProperty ; rdfs:subPropertyOf domain:meets ; rdfs:domain domain:Changing .
domain:Mature owl:equivalentClass [ owl:onProperty domain:meets ; owl:someValuesFrom domain:Maturation ] .
domain:Maturation a owl:Class . domain:Cold a owl:Class . domain:meets a owl:ObjectProperty .
"""


@pytest.mark.parametrize(
    ("description", "query", "is_warned"),
    [
        ("a domain:Hot", 'member("<domain:models> some (<domain:undergoes> some <domain:Maturation>)")', True),
        ("a domain:Hot", 'member("domain:models some domain:Mature")', True),
        ("a domain:Hot", 'member("domain:models some domain:Changing")', True),
        ("a domain:Hot", 'access("SELECT ?obj { ?obj domain:models [ a domain:Mature ] }")', True),
        ("a domain:Hot", 'member("domain:models some domain:Hot")', False),
        ("a domain:Cold", 'member("domain:models some domain:Mature")', False),
        (
            "a domain:Hot ; domain:undergoes [ a domain:Maturation ]",
            'member("domain:models some domain:Mature")',
            False,
        ),
    ],
)
def test_an_answer_that_rests_on_an_existential_axiom_draws_one_warning(program, description, query, is_warned):
    opened = program(
        f'class U(Int t) models "{description}"; end '
        f"main U u = new U(0); while u.t < 2 do List<U> l = {query}; u.t = u.t + 1; end end",
        ontology=EXISTENTIAL,
    ).run()
    assert opened.runtime.failure is None
    assert sum("--reasoner dl" in warning.message for warning in opened.warnings) == is_warned
