"""One ontology in every syntax that Protégé saves, under any extension."""

import re

import pytest
import rdflib
from rdflib.compare import isomorphic

from semdbg_knowledge.rdf.namespaces import PREDECLARED, PROG
from semdbg_knowledge.rdf.writing import as_ntriples
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.loading import parse_document

HEAP = "class Item(price, next) end main a := new Item(2, null); b := new Item(7, a); c := new Item(9, null); end"
TURTLE = """:Dear a owl:Class ; owl:equivalentClass [ a owl:Class ; owl:intersectionOf ( :Item
    [ a owl:Restriction ; owl:onProperty :price ; owl:someValuesFrom
        [ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ( [ xsd:minExclusive 5 ] ) ] ]
    [ a owl:Restriction ; owl:onProperty :next ; owl:minQualifiedCardinality "1"^^xsd:nonNegativeInteger ;
        owl:onClass :Item ] ) ] ; rdfs:label "chère\\nx"@fr .
<urn:shop> a owl:Ontology ."""
MANCHESTER = "Class: Dear\n  EquivalentTo: Item and price some integer[> 5] and next min 1 Item"
FUNCTIONAL = f"""Prefix(:=<{PROG.base}>)
Ontology(<urn:shop>
# Class: :Dear
Declaration(Class(:Dear))
AnnotationAssertion(rdfs:label :Dear "chère
x"@fr)
EquivalentClasses(Annotation(rdfs:comment "why") :Dear ObjectIntersectionOf(:Item
    DataSomeValuesFrom(:price DatatypeRestriction(xsd:integer xsd:minExclusive "5"^^xsd:integer))
    ObjectMinCardinality(1 :next :Item)))
)"""
XSD = PREDECLARED["xsd"]
OWL_XML = f"""<?xml version="1.0"?>
<!DOCTYPE Ontology [ <!ENTITY xsd "{XSD}"> ]>
<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{PROG.base[:-1]}" ontologyIRI="urn:shop">
  <Prefix name="p" IRI="{PROG.base}"/>
  <Declaration><Class IRI="#Dear"/></Declaration>
  <EquivalentClasses><Class abbreviatedIRI="p:Dear"/><ObjectIntersectionOf><Class IRI="#Item"/>
    <DataSomeValuesFrom><DataProperty IRI="#price"/><DatatypeRestriction><Datatype abbreviatedIRI="xsd:integer"/>
      <FacetRestriction facet="&xsd;minExclusive"><Literal datatypeIRI="&xsd;integer">5</Literal></FacetRestriction>
    </DatatypeRestriction></DataSomeValuesFrom>
    <ObjectMinCardinality cardinality="1"><ObjectProperty IRI="#next"/><Class IRI="#Item"/></ObjectMinCardinality>
  </ObjectIntersectionOf></EquivalentClasses>
  <AnnotationAssertion><AnnotationProperty abbreviatedIRI="rdfs:label"/><IRI>#Dear</IRI>
    <Literal xml:lang="fr">chère
x</Literal></AnnotationAssertion>
</Ontology>"""


def graph_of(text):
    triples = parse_document(Source(text, "o.owl")).triples
    return rdflib.Graph().parse(data="".join(as_ntriples(triples)), format="nt")


def saved(syntax):
    own = {"manchester": MANCHESTER, "functional": FUNCTIONAL, "owl/xml": OWL_XML}
    if syntax == "protégé's rdf/xml":  # in which owl: is the default namespace
        text = graph_of(TURTLE).serialize(format="xml").replace("xmlns:owl=", "xmlns=")
        return re.sub("(</?)owl:", r"\1", text).replace("<rdf:Desc", '<Ontology rdf:about="urn:shop"/><rdf:Desc', 1)
    return own.get(syntax) or graph_of(TURTLE).serialize(format=syntax)


@pytest.mark.parametrize("name", ["o.owl", "O.XML", "o.omn", "o.txt"])
@pytest.mark.parametrize(
    "syntax", ["turtle", "xml", "protégé's rdf/xml", "json-ld", "manchester", "functional", "owl/xml"]
)
def test_the_same_members(program, tmp_path, syntax, name):
    (tmp_path / name).write_text(saved(syntax), encoding="utf-8")
    opened = program(HEAP, ontologies=(tmp_path / name,)).run()
    assert (opened.ask("owl: Dear"), opened.warnings) == (["Item#2"], [])


@pytest.mark.parametrize("text", [FUNCTIONAL, OWL_XML])
def test_the_same_triples(text):
    assert isomorphic(graph_of(text), graph_of(TURTLE))


@pytest.mark.parametrize(
    ("axiom", "turtle"),
    [
        (
            "SubObjectPropertyOf(ObjectPropertyChain(:a ObjectInverseOf(:b)) :c)",
            ":c owl:propertyChainAxiom (:a [ owl:inverseOf :b ])",
        ),
        ("DisjointClasses(:A :B)", ":A owl:disjointWith :B"),
        ("DifferentIndividuals(:a :b :c)", "[ a owl:AllDifferent ; owl:members (:a :b :c) ]"),
        ("DisjointUnion(:A :B :C)", ":A owl:disjointUnionOf (:B :C)"),
        ("HasKey(:A (:p) (:q))", ":A owl:hasKey (:p :q)"),
        (
            "TransitiveObjectProperty(:p) DataPropertyRange(:q xsd:int)",
            ":p a owl:TransitiveProperty . :q rdfs:range xsd:int",
        ),
        ("ObjectPropertyAssertion(ObjectInverseOf(:p) :a _:x) ClassAssertion(:A _:x)", "[ a :A ; :p :a ]"),
        ("SameIndividual(:a :b :c)", ":a owl:sameAs :b . :b owl:sameAs :c"),
        (
            "SubClassOf(ObjectHasSelf(:p) :A)",
            "[ a owl:Restriction ; owl:onProperty :p ; owl:hasSelf true ] rdfs:subClassOf :A",
        ),
        (
            'NegativeDataPropertyAssertion(:p :a "x")',
            "[ a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ;"
            ' owl:assertionProperty :p ; owl:targetValue "x" ]',
        ),
    ],
)
def test_axioms(axiom, turtle):
    assert isomorphic(graph_of(f"Ontology({axiom})"), graph_of(f"[] a owl:Ontology . {turtle} ."))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FUNCTIONAL.replace("Declaration", "Declaraton"), "4:1: unknown axiom Declaraton: did you mean Declaration?"),
        (FUNCTIONAL.replace("1 :next", ":next"), "9:26: a number is needed here"),
        (FUNCTIONAL.replace('"why"', "“why”"), "7:43: unexpected left double quotation mark"),
        (FUNCTIONAL[:-1], "9:42: unexpected end of text; expected ')'"),
        (OWL_XML.replace(' cardinality="1"', ""), "10:6: ObjectMinCardinality needs the attribute cardinality"),
        (OWL_XML.replace("</Declaration>", ""), "15:3: invalid OWL/XML: mismatched tag"),
    ],
)
def test_an_error_has_its_place(text, message):
    with pytest.raises(InputError, match=re.escape(f"o.owl:{message}")):
        graph_of(text)


@pytest.mark.parametrize(("text", "line"), [(FUNCTIONAL, 8), (OWL_XML, 7)])
def test_a_typo_is_named_where_it_stands(program, tmp_path, text, line):
    (tmp_path / "o.owl").write_text(text.replace("price", "prize"), encoding="utf-8")
    (warning,) = program(HEAP, ontologies=(tmp_path / "o.owl",)).warnings
    assert (warning.place.line, warning.message.endswith("price?")) == (line, True)


def test_the_rest_of_what_protege_writes_in_manchester_syntax(program, tmp_path):
    (tmp_path / "o.omn").write_text("""Class: Annotations: rdfs:comment "linked" Linked
Class: next some Item
    SubClassOf: Linked
ObjectProperty: before
ObjectProperty: inverse (next)
    SubPropertyOf: before
Rule:
    Item(?<urn:x>) -> Linked(?<urn:x>)
Individual: _:someone
    Types: Linked
""")
    opened = program(HEAP, ontologies=(tmp_path / "o.omn",)).run()
    assert (opened.ask("owl: Linked and Item"), opened.ask("owl: before some Item")) == (["Item#2"], ["Item#1"])
    assert len(opened.ask("owl: Linked")) == 2
    assert [(each.place.line, each.message) for each in opened.warnings] == [
        (7, "this axiom has no effect: it is a SWRL rule")
    ]
