"""An axiom that cannot be used is named once, and only the answers that depend on it are incomplete."""

import pytest

from tests.support.commands import semdbg

ITEMS = 'class Item(name, price) end\nmain a := new Item("tea", 5); end'
TEAS = """Prefix: : <http://example.org/>
ObjectProperty: leaf
ObjectProperty: strength
Individual: assam
Individual: strong
Class: Tea
Class: Unblended EquivalentTo: Tea and leaf {limit} SubClassOf: strength value strong
Class: Breakfast EquivalentTo: Tea and strength value strong SubClassOf: leaf value assam
Individual: tin Types: Breakfast
"""
EMPTY = "[ a owl:Restriction ; owl:onProperty domain:factor ]"
DECLARED = "domain:factor a owl:ObjectProperty . domain:A a owl:Class . domain:B a owl:Class .\n"


def is_incomplete(opened, watch):
    return any(each.vacuous and "which is left out" in each.message for each in opened.answer(watch).warnings)


@pytest.fixture
def teas(program, tmp_path):
    def open_teas(limit="max 1", **settings):
        (tmp_path / "o.omn").write_text(TEAS.format(limit=limit))
        return program(ITEMS, ontologies=[tmp_path / "o.omn"], **settings).run()

    return open_teas


@pytest.mark.parametrize("limit", ["max 1", "exactly 1", "only {assam}"])
def test_a_cycle_through_a_limit_spoils_only_what_depends_on_it(teas, limit):
    opened = teas(limit)
    (warning,) = opened.warnings
    assert (warning.place.line, warning.vacuous) == (7, False)
    assert "recursion through negation" in warning.message and "what defines Unblended" in warning.message
    assert (opened.ask("owl: Tea"), opened.ask("owl: Breakfast")) == ([":tin"], [":tin"])
    for watch in ("owl: Unblended", "owl: not Unblended", "ASK { ?x :leaf ?y }", "SELECT ?c { :tin a ?c }"):
        assert is_incomplete(opened, watch), watch
    for watch in ("owl: Item", "owl: Tea", "ASK { ?x :price 5 }"):
        assert opened.warned(watch) == [], watch


def test_our_engines_limits_are_not_those_of_rl(teas):
    opened = teas(reasoner="rl")
    assert (opened.warnings, opened.ask("ASK {}"), opened.warned("ASK {}")) == ([], True, [])
    assert "will miss some of Unblended" in opened.warned("owl: Unblended")[0]


@pytest.mark.parametrize(
    ("axiom", "incomplete"),
    [
        (f"domain:A rdfs:subClassOf {EMPTY} .", []),
        (f":Item rdfs:subClassOf {EMPTY} .", ["owl: factor some Item", "axioms:"]),
        (f"domain:A owl:equivalentClass {EMPTY} ; rdfs:subClassOf domain:B .", ["owl: A", "owl: B"]),
        (f"{EMPTY} rdfs:subClassOf domain:B .", ["owl: B", "owl: factor some Item", "axioms:"]),
        (f":Item rdfs:subClassOf [ owl:intersectionOf (domain:B {EMPTY}) ] .", ["owl: B", "axioms:"]),
        ("domain:A owl:unionOf :Item .", ["owl: A"]),
        ('domain:A owl:equivalentClass [ owl:onProperty :price ; owl:cardinality "few" ] .', ["owl: A"]),
        ("domain:factor owl:propertyChainAxiom :name .", ["owl: factor some Item"]),
        (
            "@prefix swrl: <http://www.w3.org/2003/11/swrl#> .\n"
            "[] a swrl:Imp ; swrl:head ([ swrl:classPredicate domain:B ]) .",
            ["owl: B"],
        ),
    ],
)
def test_an_axiom_that_cannot_be_read(program, axiom, incomplete):
    opened = program(ITEMS, DECLARED + axiom).run()
    assert [each.vacuous for each in opened.warnings] == [False]
    assert (opened.ask("owl: Item"), opened.warned("owl: Item")) == (["Item#1"], [])
    for watch in incomplete:
        assert is_incomplete(opened, watch), watch
    for watch in {"owl: A", "owl: B"} - {*incomplete}:
        assert not is_incomplete(opened, watch), watch


def test_check_fails_only_if_it_needs_what_is_left_out_or_was_not_found(tmp_path):
    (tmp_path / "p.smol").write_text(ITEMS)
    (tmp_path / "o.ttl").write_text(f"{DECLARED}domain:A owl:equivalentClass {EMPTY} .")
    (tmp_path / "i.ttl").write_text("<urn:o> a owl:Ontology ; owl:imports <gone.ttl> .")

    def check(ontology, watch):
        return semdbg("check", "p.smol", "-o", ontology, "--never", watch, cwd=tmp_path)

    unrelated, dependent = check("o.ttl", "owl: price value 6"), check("o.ttl", "owl: A")
    assert (unrelated.status, dependent.status) == (0, 2)
    assert dependent.err.count("the restriction on factor has no") == 1
    missing = check("i.ttl", "owl: price value 6")
    assert (missing.status, "gone.ttl> is not loaded" in missing.err) == (2, True)


def test_rl_tells_of_an_inconsistency_and_of_an_axiom_that_cannot_be_read(program):
    ontology = f"{DECLARED}:Item owl:disjointWith domain:B ; rdfs:subClassOf domain:B .\n"
    opened = program(ITEMS, f"{ontology}domain:A owl:equivalentClass {EMPTY} .", reasoner="rl").run()
    for watch in ("owl: Item", "ASK { ?x :price 6 }"):
        (warning,) = opened.answer(watch).warnings
        assert warning.vacuous and "finds an inconsistency" in warning.message and "Disjoint" in warning.message
    assert is_incomplete(opened, "owl: A")


@pytest.mark.parametrize(("cls", "count"), [(":Item", 1), ("domain:A", 0)])
def test_a_check_of_consistency_is_incomplete_if_an_object_might_break_what_is_left_out(program, cls, count):
    evaluator = program(ITEMS, f"{DECLARED}{cls} rdfs:subClassOf {EMPTY} .", reasoner="rl").evaluator
    (watch,) = evaluator.axioms()
    assert sum(each.vacuous for each in evaluator.warnings(watch)) == count


@pytest.mark.parametrize(("text", "count"), [('"0.0"^^xsd:double', 0), ('"INF"^^xsd:double', 0), ('"x"^^xsd:int', 1)])
def test_to_rl_only_an_ill_formed_literal_is_inconsistent(program, text, count):
    opened = program(ITEMS, f"<urn:a> <urn:p> {text} .", reasoner="rl").run()
    assert len(opened.answer("ASK {}").warnings) == count
