"""SPARQL watches on a heap: their answers, warnings and errors, and the process that runs them."""

import os
import signal

import pytest

from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_knowledge.sparql.client import PROCESS

LIST = """class Link(value, next) rule double() return 2 * this.value; end end
main
    head := null; i := 12;
    while i > 0 do head := new Link(i % 3, head); i := i - 1; end
    breakpoint;
    head.value := 7;
end"""
ONTOLOGY = ":Last owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] ."
RUN_WHOLE = "FILTER(RAND() < 2)"  # always true, but a query with it is not followed
EXPLODING = f"SELECT (COUNT(*) AS ?n) {{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l {RUN_WHOLE} }}"


@pytest.fixture
def links(program):
    return program(LIST, ONTOLOGY).run()


def test_rows_come_by_object_number_whatever_was_asked_before(links):
    assert links.ask("SELECT ?x { ?x a :Link }") == [f"Link#{number}" for number in range(1, 13)]
    assert links.ask("SELECT ?x { ?x :value ?v } LIMIT 2 OFFSET 8") == ["Link#9", "Link#10"]
    assert links.ask("SELECT ?x { ?x :value ?v } ORDER BY DESC(?v) LIMIT 4") == [
        "Link#2",
        "Link#5",
        "Link#8",
        "Link#11",
    ]


def test_order_dependent_aggregates_do_not_depend_on_earlier_queries(program):
    watch = "SELECT (GROUP_CONCAT(STR(?v)) AS ?all) (SAMPLE(?x) AS ?one) { ?x :value ?v }"
    busy = program(LIST)
    while not busy.runtime.finished:
        busy.ask("SELECT * { ?x :value ?v }")
        busy.control.resume(3)
    assert busy.ask(watch) == program(LIST).run().run().ask(watch)


def test_what_is_entailed_answers_where_named_and_stays_out_of_variable_predicates(links):
    own = ["smol:instanceOf prog:Link", "prog:next null", "prog:value 0", "rdf:type smol:Object", "rdf:type prog:Link"]
    assert sorted(links.ask("SELECT ?p ?o { ?x a :Last ; :double 0 ; :Link_value 0 ; ?p ?o }")) == sorted(own)
    assert sorted(links.ask("SELECT ?p ?o { run:obj1 ?p ?o }")) == sorted(own)
    assert links.ask("SELECT ?o { ?x a :Last ; :double 0 ; !(rdf:type|smol:instanceOf) ?o }") == ["null", "0"]
    assert len(links.ask("DESCRIBE ?x { ?x a :Last }")) == len(own)
    assert links.ask("SELECT ?c { run:obj1 a ?c }") == ["smol:Object", "prog:Last", "prog:Link"]
    assert links.ask("CONSTRUCT WHERE { ?x a :Last }") == ["Link#1 rdf:type prog:Last"]


def test_an_empty_path_matches_a_node_that_has_no_such_triple(links):
    assert links.ask("SELECT ?x { run:entry :next* ?x }") == ["run:entry"]
    assert len(links.ask("SELECT ?x { %head :next* ?x }")) == 13


def test_answers_follow_the_program(links):
    watch = "SELECT ?x ?d { ?x :double ?d FILTER(?d > 4) }"
    assert (links.ask(watch), links.run().ask(watch)) == ([], ["Link#12 14"])


@pytest.mark.parametrize(
    "watch",
    [
        "select ?x { ?x a :Last }",
        "# why\n  PREFIX p: <urn:p:> SELECT ?x { ?x a :Last }",
        "sparql: SELECT $x{$x a :Last}",
    ],
)
def test_the_ways_to_start_a_query(links, watch):
    assert links.ask(watch) == ["Link#1"]


def test_text_that_parses_in_the_programs_language_is_an_expression(program):
    assert program("main ask := 5; bid := 3; end").run().ask("ask - bid") == ["2"]


@pytest.mark.parametrize(
    ("watch", "warning"),
    [
        ("SELECT ?x { ?x prog:nxet ?y }", "unknown property prog:nxet: did you mean prog:next?"),
        ("SELECT ?x { ?x a :link }", "unknown class :link: did you mean :Link?"),
        ("SELECT ?x { ?x :instanceOf ?c }", "unknown property :instanceOf: did you mean smol:instanceOf?"),
        ("SELECT ?x { ?x :value :1 }", "unknown name :1: did you mean 1?"),
        ("SELECT ?x { ?x a :next }", ":next is a property, not a class"),
        ("SELECT ?x { ?x <http://example.org/p> ?y }", "unknown property <http://example.org/p>"),
        ("SELECT ?x { ?l rdfs:member ?x }", "nothing gives the property rdfs:member a value"),
        ("SELECT ?x { run:obj99 :next ?x }", "there is no run:obj99 in this state"),
        (
            "SELECT ?x { ?x ?p 2 FILTER(?p = :double && false) }",
            ":double answers only where it stands as a predicate; a variable never matches it",
        ),
    ],
)
def test_an_empty_answer_comes_with_its_likely_cause(links, watch, warning):
    assert (links.ask(watch), links.warned(watch)) == ([], [warning])


@pytest.mark.parametrize("odd", ["null", str(2**63 - 1)])
@pytest.mark.parametrize("word", ["SUM", "AVG"])
def test_a_sum_without_a_value_draws_a_warning_while_it_lasts(program, word, odd):
    opened = program(f"class A(n) end main a := new A(2); b := new A({odd}); end").run()
    whole = "" if odd == "null" else RUN_WHOLE
    watch = f"SELECT (COUNT(?n) AS ?count) (1 + {word}(?n) AS ?total) {{ ?x :n ?n {whole} }}"
    (warning,) = opened.warned(watch)
    assert warning.startswith(f"?total has no value where {word} met")
    opened.do("b.n := 2;")
    assert opened.warned(watch) == []


def test_a_missing_object_draws_a_warning_under_any_name(program):
    ontology = "domain:second owl:sameAs run:obj2 ."
    shapes = ":S sh:targetNode run:obj2 ; sh:class :A ."
    opened = program("class A(n) end main a := new A(1); breakpoint; b := new A(2); end", ontology, shapes).run()
    watches = ("shacl:", "SELECT ?n { domain:second :n ?n }")
    assert [opened.warned(watch) for watch in watches] == [
        ["there is no run:obj2 in this state"],
        ["there is no domain:second in this state"],
    ]
    opened.run()
    assert [opened.warned(watch) for watch in watches] == [[], []]


def test_integers_that_oxigraph_cannot_compare_draw_a_warning(program):
    opened = program("class A(n) end main a := new A(99999999999999999999); end").run()
    assert opened.ask("SELECT ?x { ?x :n ?n FILTER(?n + 1 > ?n) }") == ["A#1"]
    assert "beyond 64 bits" in opened.warned("SELECT ?x { ?x :n ?n FILTER(?n / 2 > 0) }")[0]
    assert "beyond 64 bits" in opened.warned(f"SELECT ?x {{ ?x :n ?n FILTER(?n > 0) {RUN_WHOLE} }}")[0]


@pytest.mark.parametrize(
    ("watch", "error"),
    [
        ("SELECT ?x { ?x :next ?y ?z }", "1:25: unexpected '?z'; expected ',', '.', ';' or '}'"),
        ("SELECT ?x WHER { ?x :next ?y }", "1:11: unexpected 'WHER': did you mean WHERE?"),
        ("SELEKT ?x { ?x :next ?y }", "1:1: unexpected 'SELEKT': did you mean SELECT?"),
        ("SELECT ?x { ?x :next null }", "1:22: 'null' needs a prefix: did you mean smol:null?"),
        ("SELECT ?x { ?x prg:next ?y }", "1:16: the prefix prg: is not declared: did you mean prog?"),
        ("SELECT ?x { ?x :next ?y FILTER(STR(?x, ?y)) }", "1:32: STR takes 1 argument, not 2"),
        ("SELECT ?x { ?x :next ?y } GROUP BY ?y", "1:1: invalid query: with GROUP BY or an aggregate, each selected"),
        ("SELECT ?x { ?x :next %hed }", "1:22: there is no variable hed in this frame: did you mean %head?"),
        ("DELETE WHERE { ?s ?p ?o }", "1:1: SPARQL Update is refused"),
        ("SELECT * { SERVICE <http://127.0.0.1:1/> { ?s ?p ?o } }", "1:20: the host 127.0.0.1 is not allowed"),
        ("Link and next value null", "1:6: unexpected 'and'"),
    ],
)
def test_a_wrong_query_is_refused_with_its_place(links, watch, error):
    with pytest.raises(InputError) as caught:
        links.ask(watch)
    assert str(caught.value).startswith(f"<watch>:{error}")


def test_a_time_out_ends_the_process_and_the_next_query_works(links):
    links.ask(f"SELECT ?x {{ ?x a :Last {RUN_WHOLE} }}")
    process = PROCESS._process
    links.control.watch_timeout = 0.2
    with pytest.raises(LimitError, match=r"timed out after 0\.2 s"):
        links.ask(EXPLODING)
    assert process.poll() is not None
    links.control.watch_timeout = None
    assert links.ask(f"SELECT ?x {{ ?x a :Last {RUN_WHOLE} }}") == ["Link#1"]


def test_a_killed_query_process_is_reported_and_replaced(links):
    links.ask(f"ASK {{ ?s ?p ?o {RUN_WHOLE} }}")
    pid = PROCESS._process.pid
    links.evaluator.budget.pulse = lambda: os.kill(pid, signal.SIGTERM)
    with pytest.raises(LimitError, match="the query process was ended"):
        links.ask(EXPLODING)
    links.evaluator.budget.pulse = None
    assert links.ask(f"ASK {{ ?x :value 2 {RUN_WHOLE} }}") is True


def test_a_query_is_not_run_again_when_nothing_that_it_reads_has_changed(links):
    first = links.answer("SELECT ?x { ?x :next smol:null }").result
    assert links.run().answer("SELECT ?x { ?x :next smol:null }").result is first
