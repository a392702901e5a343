"""owl:sameAs and what forces it, chains that are not regular, hierarchies and imports."""

import pytest

from tests.knowledge.test_owl import HEAP, results


def test_another_name_for_an_object(program):
    ontology = (
        "domain:first owl:sameAs run:obj3 ; domain:likes domain:tea ; a domain:Head . domain:x domain:to domain:first ."
    )
    opened = program(HEAP, ontology, ":S sh:targetNode domain:first ; sh:class :Tag .").run()
    assert opened.ask("SELECT ?k ?what { domain:first :key ?k ; domain:likes ?what }") == ["1 domain:tea"]
    assert opened.ask("owl: domain:Head") == opened.ask("owl: inverse domain:to some Thing") == ["Node#3"]
    assert opened.ask("shacl:") == ["Node#3 Class"]


MOTHERS = (
    ":mother a owl:FunctionalProperty . :kid :mother :ann , :anna . :ann :age 30 ; :mother :eve . :anna :mother :eva ."
)


def test_a_functional_property_merges_the_ontologys_own_individuals_in_turn(program):
    opened = program(HEAP, MOTHERS + ":eve a :Elder .").run()
    assert opened.ask("SELECT ?who { ?who :age 30 }") == ["prog:ann", "prog:anna"]
    assert (opened.ask("owl: Elder"), results(opened)) == (["prog:eva", "prog:eve"], [])
    assert opened.ask("owl: mother min 2") == []


@pytest.mark.parametrize(
    "denial", [":ann owl:differentFrom :anna .", "[] a owl:AllDifferent ; owl:distinctMembers ( :ann :kid :anna ) ."]
)
def test_the_same_cannot_be_different(program, denial):
    assert [breach.split(": ")[0] for breach in results(program(HEAP, MOTHERS + denial).run())] == [
        "prog:ann",
        "prog:anna",
    ]


def test_a_key_merges_individuals_but_never_objects(program):
    ontology = ":Node owl:hasKey ( :key ) . :Town owl:hasKey ( :zip ) . :a a :Town ; :zip 1 . :b a :Town ; :zip 1 ."
    opened = program(HEAP.replace("new Node(2, c)", "new Node(1, c)"), ontology).run()
    assert opened.ask("ASK { :a owl:sameAs :b }")
    assert results(opened) == ["Node#2: Node HasKey key", "Node#3: Node HasKey key"]


def test_an_inconsistency_is_blamed(program):
    text = "class A(x, y) end main\na := new A(1, 0);\na.y := 1;\nskip;\nend"
    ontology = "".join(f":{n.upper()} owl:equivalentClass [ owl:onProperty :{n} ; owl:hasValue 1 ] . " for n in "xy")
    (violation,) = program(text, ontology + ":X owl:disjointWith :Y .").run().session.blame(None).violations
    assert (violation.finding.source, violation.blame.since.place.line) == ("X DisjointWith Y", 3)


def test_a_chain_that_is_not_regular_is_kept_up_to_date(program):
    text = """class N(up) end main top := new N(null); a := new N(top); b := new N(top); c := new N(a); d := new N(b);
        d.up := top; end"""
    ontology = """:down owl:inverseOf :up .
        :level owl:propertyChainAxiom ( :up :down ) , ( :up :level :down ) ."""
    opened = program(text, ontology).run()
    assert opened.ask("owl: level value run:obj5") == ["N#2", "N#3", "N#5"]
    assert opened.session.blame("ASK { run:obj2 :level run:obj5 }").violations[0].blame.since.step == 6
    opened.control.back()
    assert opened.ask("owl: inverse level value run:obj5") == ["N#4", "N#5"]


def test_queries_see_the_whole_hierarchy(program):
    opened = program(
        HEAP, ":Node rdfs:subClassOf :Part . :Part owl:equivalentClass :Piece . :Piece rdfs:subClassOf :Item ."
    )
    assert opened.ask("ASK { :Node rdfs:subClassOf :Item }") and not opened.ask("ASK { :Tag rdfs:subClassOf :Item }")


def test_an_import_is_found_through_the_catalog(program, tmp_path):
    (tmp_path / "base one.ttl").write_text(":Node rdfs:subClassOf :Part .")
    entry = '<uri id="Imports" name="http://example.org/base" uri="base%20one.ttl"/>'
    (tmp_path / "catalog-v001.xml").write_text(f"<catalog>{entry}</catalog>")
    opened = program(HEAP, "<urn:o> a owl:Ontology ; owl:imports <http://example.org/base> .").run()
    assert (len(opened.ask("owl: Part")), opened.warnings) == (4, [])
