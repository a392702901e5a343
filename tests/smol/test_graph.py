"""The graph that a paused program is lifted to."""

import pytest
import rdflib

from semdbg.dumps import dump_state
from semdbg_knowledge.rdf.namespaces import PREDECLARED

BOX = "class Box(size) grow() breakpoint; end end\nmain b := new Box(null); b.grow(); end"


def test_the_graph_of_a_paused_call(program):
    dumped = rdflib.Graph().parse(data="".join(dump_state(program(BOX).run().evaluator, "turtle", False)))
    expected = rdflib.Graph().parse(
        data="".join(f"@prefix {prefix}: <{iri}> ." for prefix, iri in PREDECLARED.items())
        + """
        prog:Box a smol:Class ; smol:hasField prog:size ; smol:hasMethod prog:grow .
        prog:size a smol:Field . prog:grow a smol:Method . prog:_Entry_ a smol:Class .
        run:obj1 a prog:Box, smol:Object ; smol:instanceOf prog:Box ; prog:size smol:null .
        run:entry a prog:_Entry_, smol:Object ; smol:instanceOf prog:_Entry_ .
        run:frame1 a smol:Process ; smol:runsOnObject run:entry ; local:b run:obj1 ; smol:nextOnStack run:frame2 ;
            smol:active prog:stmt3 ; dbg:method "main" ; dbg:line 2 .
        run:frame2 a smol:Process ; smol:runsMethod prog:grow ; smol:runsOnObject run:obj1 ;
            smol:active prog:stmt1 ; dbg:method "Box.grow" ; dbg:line 1 .
        """
    )
    assert {triple for triple in dumped if not triple[0][-1].isdigit() or "Run#" in triple[0]} == set(expected)


def test_statements_answer_under_their_superclasses(program):
    opened = program("main i := 0;\nwhile i < 1 do\nif True then breakpoint; end i := 1; end end").run()
    assert opened.ask("SELECT ?line { ?s a smol:GuardedStatement ; smol:Line ?line }") == ["2", "3"]
    assert opened.ask("owl: smol:Process and smol:active some smol:DebugStatement") == ["frame 1 (main)"]
    assert opened.ask("SELECT ?op { [ a smol:WhileStatement ] smol:hasGuard/smol:hasOp ?op }") == ['"<"']


def test_inheritance_and_the_names_of_typed_programs(program):
    opened = program("class A(f) end class B extends A() end main a := new A(1); b := new B(2); end").run()
    assert opened.ask("SELECT ?x { ?x a :A }") == ["A#1", "B#2"]
    assert opened.ask("SELECT ?x { ?x smol:instanceOf :A }") == ["A#1"]
    assert opened.ask("SELECT ?v { ?x :B_f ?v }") == ["2"]
    assert opened.ask("SELECT ?a { :B rdfs:subClassOf ?a ; smol:extends ?a }") == ["prog:A"]


def test_literals_keep_their_types(program):
    opened = program('class A(i, d, b, s) end main a := new A(1, 1.0, True, "1\\n"); end').run()
    assert opened.ask("SELECT (DATATYPE(?v) AS ?t) { ?x :i|:d|:b|:s ?v }") == [
        "xsd:boolean",
        "xsd:double",
        "xsd:integer",
        "xsd:string",
    ]
    assert opened.ask("SELECT ?d ?s { ?x :d ?d ; :s ?s }") == ['1.0 "1\\n"']


def test_a_variable_called_next_does_not_make_a_frame_a_list_node(program):
    opened = program("class A(next) end main next := new A(null); end").run()
    assert opened.ask("SELECT ?x { ?x :next ?y }") == ["A#1"]
    assert opened.ask("SELECT ?x { ?x local:next ?y }") == ["frame 1 (main)"]


GARBAGE = "class A(f) end main a := new A(null); a := new A(null); a.f := new A(a); breakpoint; a.f := null; end"


def test_garbage_is_in_the_state_and_marked(program):
    opened = program(GARBAGE).run()
    assert [opened.evaluator.display.mark(row[0]) for row in opened.answer("owl: A").table.rows] == [
        " (garbage)",
        "",
        "",
    ]
    assert opened.ask("owl: dbg:reachable value false") == ["A#1"]


def test_reachable_takes_garbage_out_as_it_arises(program):
    opened = program(GARBAGE, reachable=True).run()
    watches = ("owl: A", "SELECT ?x { ?x :f ?y }")
    assert [opened.ask(watch) for watch in watches] == [["A#2", "A#3"]] * 2
    assert [opened.run().ask(watch) for watch in watches] == [["A#2"]] * 2
    assert opened.session.blame("owl: f value null").violations[0].blame.since.step == 5


def test_reachable_follows_destroyed_objects_and_modelled_nodes(program):
    text = """class A(A f) models "a domain:Thing. "; end
    main A b = new A(null); A a = new A(b); b = null; breakpoint; destroy(a); end"""
    opened = program(text, reachable=True).run()
    watch = "SELECT ?x { ?x a domain:Thing }"
    assert len(opened.ask(watch)) == 2
    assert opened.run().ask(watch) == []
    opened.control.goto(2)
    assert len(opened.ask(watch)) == 2


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return this.f.f;", "cannot read the field f: this.f is null"),
        ("while True do skip; end", "it did not return within 1000 steps (--max-rule-steps)"),
        ("x := new A(null); return x;", "it returns an object that it created, and a rule leaves no trace"),
    ],
)
def test_a_rule_that_fails_gives_null_and_a_warning(program, body, cause):
    opened = program(
        f"class A(f) rule r() {body} end end main a := new A(null); b := new A(null); end", max_rule_steps=1000
    ).run()
    before = opened.dump()
    assert opened.ask("SELECT ?v { ?x :r ?v }") == ["null", "null"]
    assert opened.warned("SELECT ?v { ?x :r ?v }") == [f"the rule A.r gives null: {cause} (for A#1 and 1 more)"]
    assert opened.dump() == before


def test_a_rule_that_asks_for_itself_ends(program):
    opened = program(
        'class A() rule r() x := access("SELECT ?v { ?a :r ?v }"); return 1; end end main a := new A(); end'
    ).run()
    assert opened.ask("SELECT ?v { ?x :r ?v }") == ["1"]
    assert any("asks for its own value" in warning.message for warning in opened.warnings)
