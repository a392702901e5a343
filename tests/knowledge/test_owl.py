"""Class expressions and ontologies on a heap: their members, invariants and warnings."""

import re
import shutil

import pytest

from semdbg_knowledge.source.errors import InputError

HEAP = """class Node(key, next) end class Tag(value) end
main
    c := new Node(5, null); b := new Node(2, c); a := new Node(1, b);
    loop := new Node(2.5, null); loop.next := loop;
    tag := new Tag("x1");
end"""
NODES = ["Node#1", "Node#2", "Node#3", "Node#4"]


def definition(name, manchester):
    return f"Class: {name} EquivalentTo: {manchester}\n"


@pytest.fixture
def with_ontology(program, tmp_path):
    def open_with(text, heap=HEAP, **settings):
        (tmp_path / "o.omn").write_text(text)
        return program(heap, ontologies=(tmp_path / "o.omn",), **settings).run()

    return open_with


def results(opened):
    return [f"{opened.show(v.finding.focus)}: {v.finding.source}" for v in opened.session.blame(None).violations]


@pytest.mark.parametrize(
    ("expression", "members"),
    [
        ("Node", NODES),
        ("not Node", ["run:entry", "Tag#5"]),
        ("Thing and not smol:Object", []),
        ("next value null", ["Node#1"]),
        ("<prog:next> value <smol:null>", ["Node#1"]),
        ("next some Thing", NODES[1:]),
        ("next some (not Node)", []),
        ("Node and next only Tag", ["Node#1"]),
        ("Node that next max 0", ["Node#1"]),
        ("next min 1 Node", NODES[1:]),
        ("Node and inverse next exactly 0", ["Node#3"]),
        ("inverse (next) some Node", ["Node#1", "Node#2", "Node#4"]),
        ("next Self", ["Node#4"]),
        ("{%a, run:obj5, null}", ["Node#3", "Tag#5"]),
        ("next value %c or key value 1", ["Node#2", "Node#3"]),
        ("key some integer[> 1, <= 5]", ["Node#1", "Node#2"]),
        ("key some (not integer)", ["Node#4"]),
        ("key value 2.5", ["Node#4"]),
        ("key some {1, 5}", ["Node#1", "Node#3"]),
        ('value some string[pattern "x[0-9]", maxLength 2]', ["Tag#5"]),
        ('value value "x1"', ["Tag#5"]),
        ("not next some Node and Node", ["Node#1"]),
    ],
)
def test_class_expressions(program, expression, members):
    opened = program(HEAP).run()
    assert (opened.ask(f"owl: {expression}"), opened.warned(f"owl: {expression}")) == (members, [])


def test_wrong_names_and_wrong_syntax(program):
    opened = program(HEAP).run()
    assert opened.warned("owl: Nod or nxet value null") == [
        "unknown class Nod: did you mean Node?",
        "unknown property nxet: did you mean next?",
    ]
    assert opened.warned("owl: Tag and key some integer") == ["no Tag has the field key"]
    with pytest.raises(InputError, match="1:15: unexpected end of text"):
        opened.ask("owl: next some")
    with pytest.raises(InputError, match="for a class expression, start with owl:"):
        opened.ask("next some Node")


def test_a_recursive_class_takes_the_least_fixed_point_at_any_depth(with_ontology):
    good = definition("Good", "next value null or next some Good")
    assert with_ontology(good).ask("owl: Good") == NODES[:3]
    long = """class Node(next) end
    main last := new Node(null); n := last; i := 1; while i < 50000 do n := new Node(n); i := i + 1; end end"""
    opened = with_ontology(good, long)
    assert opened.answer("owl: Good").summary == "50000 objects"
    opened.do("last.next := n")
    assert opened.ask("owl: Good") == []


def test_recursion_through_negation_is_named_with_its_cycle(with_ontology):
    (warning,) = with_ontology(definition("Even", "next some Odd") + definition("Odd", "not Even")).warnings
    assert re.search(r"o\.omn:\d:8: recursion through negation has no clear meaning: Odd → Even → Odd", str(warning))


def test_a_class_under_its_own_conjunct_is_no_recursion(with_ontology):
    text = (
        "Class: Node SubClassOf: Item\n"
        + definition("End", "Item and next value null")
        + definition("Inner", "Item and not End")
    )
    opened = with_ontology(text)
    assert opened.ask("owl: Inner") == NODES[1:]
    assert opened.ask("SELECT ?x { ?x a :Item }") == NODES
    assert opened.evaluator.invariants() == []


def test_properties_of_the_users_own_are_derived(with_ontology):
    opened = with_ontology(
        """ObjectProperty: next SubPropertyOf: after  Domain: Linked  Range: Target
        ObjectProperty: after Characteristics: Transitive InverseOf: before
        ObjectProperty: nextKey SubPropertyChain: next o key
        Class: Tag SubClassOf: colour value domain:red
        Individual: domain:red Types: Colour Facts: opposite domain:green"""
    )
    assert opened.ask("SELECT ?y { %c :before ?y }") == ["Node#2", "Node#3"]
    assert opened.ask("ASK { smol:null :before ?y }") is False
    assert opened.ask("owl: nextKey value 5") == ["Node#2"]
    assert (opened.ask("owl: Linked"), opened.ask("owl: Target")) == (NODES, ["Node#1", "Node#2", "Node#4"])
    assert opened.ask("owl: colour some (Colour and opposite some Thing)") == ["Tag#5"]
    assert opened.ask("owl: not smol:Object") == ["domain:green", "domain:red"]


@pytest.mark.parametrize(
    ("axiom", "broken"),
    [
        ("ObjectProperty: next Range: Tag", ["Node#2", "Node#3", "Node#4"]),
        ("DataProperty: key Range: integer", ["Node#4"]),
        ("DataProperty: value Domain: Node", ["Tag#5"]),
        ("ObjectProperty: next Characteristics: Irreflexive", ["Node#4"]),
        ("ObjectProperty: next Characteristics: Symmetric", ["Node#2", "Node#3"]),
        ("ObjectProperty: next Characteristics: Transitive", ["Node#3"]),
        ("ObjectProperty: next Characteristics: InverseFunctional, Functional", []),
        ("Class: Node SubClassOf: next some Node", ["Node#1"]),
        ("Class: Tag SubClassOf: Node", ["Tag#5"]),
        ("Class: End EquivalentTo: next value null DisjointWith: Node", ["Node#1"]),
        ("Class: Node HasKey: next", []),
        ("Individual: run:obj1 Facts: key 6", ["Node#1"]),
        ("Individual: run:obj1 SameAs: run:obj2", ["Node#1"]),
        ("Individual: run:obj1 SameAs: first DifferentFrom: first, run:obj2", ["Node#1"]),
        ("Individual: run:obj3 Types: owl:Nothing", ["Node#3"]),
    ],
)
def test_an_axiom_that_would_repair_the_heap_is_an_invariant(with_ontology, axiom, broken):
    opened = with_ontology(axiom)
    assert [breach.partition(":")[0] for breach in results(opened)] == broken
    assert (opened.ask("owl: Node"), opened.ask("owl: Tag")) == (NODES, ["Tag#5"])
    assert len(opened.ask("SELECT * { ?x :next|:key ?y }")) == 8


def test_inverse_fields_are_checked_and_not_filled_in(program):
    text = "class L(next, previous) end main a := new L(null, null); b := new L(null, null); a.next := b; end"
    opened = program(text, ":next owl:inverseOf :previous .").run()
    assert opened.ask("SELECT ?y { ?x :previous ?y }") == ["null", "null"]
    assert results(opened) == ["L#1: next SubPropertyOf inverse previous"]


@pytest.mark.parametrize(
    ("ontology", "warning"),
    [
        ("[] a <http://www.w3.org/2003/11/swrl#Imp> .", "this axiom has no effect: it is a SWRL rule"),
        ("smol:null a :Empty . :Empty a owl:Class .", "this axiom has no effect: it is a fact about null"),
        (
            "<urn:o> a owl:Ontology ; owl:imports <http://example.org/o> .",
            "the import <http://example.org/o> is not loaded",
        ),
        (":next rdfs:range :Nod .", "unknown class :Nod: did you mean :Node?"),
        (":A owl:equivalentClass :Nod .", "unknown class :Nod: did you mean :Node?"),
        (
            ":A owl:equivalentClas :Node ; a owl:Class .",
            "unknown property owl:equivalentClas: did you mean owl:equivalentClass?",
        ),
    ],
)
def test_no_axiom_is_ignored_in_silence(program, ontology, warning):
    (found,) = program(HEAP, ontology).warnings
    assert found.message.startswith(warning)


def test_local_imports_and_an_ontologys_own_prefixes(program, tmp_path):
    (tmp_path / "base.ttl").write_text(
        "@prefix : <urn:base:> . :End owl:equivalentClass [ owl:onProperty prog:next ; owl:hasValue smol:null ] ."
    )
    opened = program(
        HEAP,
        "@prefix domain: <urn:mine:> . <> owl:imports <base.ttl> . prog:Tag rdfs:subClassOf domain:Label .",
    ).run()
    assert opened.ask("SELECT ?x { { ?x a :End ; a :Node } UNION { ?x a domain:Label } }") == ["Node#1", "Tag#5"]
    assert opened.ask("owl: End or Label") == ["Node#1", "Tag#5"]


def test_files_that_disagree_on_a_prefix_draw_a_warning(program):
    opened = program(HEAP, "@prefix ex: <urn:a:> .", "@prefix ex: <urn:b:> .")
    assert opened.warnings[0].message.startswith("the prefix ex: is <urn:b:> here but <urn:a:> in")


@pytest.mark.parametrize(
    "reasoner",
    ["rl", pytest.param("dl", marks=pytest.mark.skipif(not shutil.which("java"), reason="HermiT needs Java"))],
)
def test_the_standard_reasoners_read_the_world_as_open(with_ontology, reasoner):
    heap = "class L(next, previous) end main a := new L(null, null); b := new L(null, null); a.next := b; end"
    opened = with_ontology(
        "ObjectProperty: next InverseOf: previous\n" + definition("Inner", "next some L"), heap, reasoner=reasoner
    )
    assert opened.ask("owl: Inner") == ["L#1"]
    assert opened.ask("owl: not Inner") == []
    assert opened.ask("ASK { %b :previous %a }") is True


def test_why_names_the_conditions_and_the_values(with_ontology):
    opened = with_ontology(definition("Inner", "Node and next some Node and key some integer"))
    assert opened.session.why("c Inner").splitlines() == [
        "Node#1 is not an Inner: next is null",
        "  ✓ Node: it is Node#1",
        "  ✗ next some Node: next is null",
        "  ✓ key some integer: key is 5",
    ]
    assert opened.session.why("Node#2 Inner").startswith("Node#2 is an Inner\n")


def test_a_class_that_nothing_can_be_draws_a_warning(with_ontology):
    (warning,) = with_ontology("Class: Bad SubClassOf: Node and next value null").warned("owl: Bad")
    assert warning.startswith("nothing can be of the class Bad")


def test_a_link_to_a_document_is_no_unknown_name(program):
    opened = program("main end", ontology="domain:Rock a owl:Class ; rdfs:isDefinedBy domain:rocks.owl .")
    assert opened.warnings == []


@pytest.mark.parametrize(("watch", "meant"), [("owl: next some first", "%first"), ("owl: next value None", "null")])
def test_a_variable_or_pythons_none_in_the_place_of_a_name(program, watch, meant):
    opened = program("class Link(next, done) end main first := new Link(null, 1); end").run()
    assert opened.warned(watch)[0].endswith(f"did you mean {meant}?")
