"""Generated ontologies with every kind of inferring axiom of OWL 2 RL, against owlrl and against a fresh start."""

from random import Random

import owlrl
import pytest
import rdflib

from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from tests.properties.test_references import PREFIXES, dumped, stops, text_of
from tests.support import generators as generate

CLASSES, PROPERTIES, PEOPLE = ("A", "B", "C"), ("p", "q", "r"), ("ann", "bob", "cy", "di")


def ontology_text(random):
    """No axiom can repair the heap: what is inferred has one of the ontology's own names."""

    def own(names):
        return f":{random.choice(names)}"

    def link():
        named = own((*PROPERTIES, *PROPERTIES, "left", "right"))
        return f"[ owl:inverseOf {named} ]" if random.random() < 0.2 else named

    def restriction(on, rest):
        return f"[ a owl:Restriction ; owl:onProperty {on} ; {rest} ]"

    def sub(depth=1):
        choices = [lambda: own((*CLASSES, "Cell", "Knot")), lambda: f"[ owl:oneOf ( {own(PEOPLE)} {own(PEOPLE)} ) ]"]
        choices += [lambda: restriction(own(PROPERTIES), f"owl:hasValue {own(PEOPLE)}")]
        choices += [lambda: restriction(":key", f"owl:hasValue {random.randrange(4)}")]
        if depth:
            choices += [lambda: restriction(link(), f"owl:someValuesFrom {sub(0)}")] * 2
            choices += [lambda: f"[ owl:{random.choice(['intersection', 'union'])}Of ( {sub(0)} {sub(0)} ) ]"]
        return random.choice(choices)()

    def sup():
        given = restriction(own(PROPERTIES), f"owl:hasValue {own(PEOPLE)}")
        only = restriction(link(), f"owl:allValuesFrom {own(CLASSES)}")
        return random.choice(
            [own(CLASSES), own(CLASSES), given, only, f"[ owl:intersectionOf ( {own(CLASSES)} {only} ) ]"]
        )

    axioms = [
        *[lambda: f"{sub()} rdfs:subClassOf {sup()}"] * 4,
        *[lambda: f"{link()} rdfs:subPropertyOf {own(PROPERTIES)}"] * 2,
        lambda: f"{own(CLASSES)} owl:equivalentClass {own(CLASSES)}",
        lambda: f"{own(PROPERTIES)} owl:{random.choice(['inverseOf', 'equivalentProperty'])} {own(PROPERTIES)}",
        lambda: f"{own(PROPERTIES)} a owl:{random.choice(['Symmetric', 'Transitive'])}Property",
        lambda: f"{own(PROPERTIES)} owl:propertyChainAxiom ( {link()} {link()} )",
        lambda: f"{own((*PROPERTIES, 'left'))} rdfs:range {own(CLASSES)}",
        lambda: f"{own(('f', 'key'))} rdfs:domain {own(CLASSES)}",
        lambda: f"{own(PEOPLE)} {own(PROPERTIES)} {random.choice([own(PEOPLE), 'run:obj1'])}",
        lambda: f"{own(PEOPLE)} a {own(CLASSES)}",
        lambda: f"{own(PEOPLE)} owl:sameAs {own(PEOPLE)}",
        lambda: (
            f":f a owl:{random.choice(['', 'Inverse'])}FunctionalProperty . "
            + " . ".join(f"{own(PEOPLE)} :f {own(PEOPLE)}" for _ in range(2))
        ),
    ]
    return "".join(f"{random.choice(axioms)()} .\n" for _ in range(9))


@pytest.mark.parametrize("seed", [*range(30), 150])
def test_inferences_equal_owlrls(program, seed):
    random = Random(seed)
    text = ontology_text(random)
    opened = program(generate.program_text(random, 8), text)
    queries = {(rdflib.RDF.type, name): f"SELECT ?s ?c {{ ?s a :{name} BIND(:{name} AS ?c) }}" for name in CLASSES}
    queries |= {(rdflib.URIRef(PROG.base + name), None): f"SELECT ?s ?o {{ ?s :{name} ?o }}" for name in PROPERTIES}
    for step in stops(opened, random, 2):
        graph = rdflib.Graph().parse(data=PREFIXES + text, format="turtle")
        for subject, predicate, value in dumped(opened, entailed=False):
            # To owlrl null is an individual like any other, which here it must not be.
            if "Run#obj" in subject and (predicate.startswith(PROG.base) or value.startswith(PROG.base)):
                graph += [(subject, predicate, value)] * (not value.endswith("#null"))
        owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
        fresh = WatchEvaluator(opened.evaluator.spec, opened.evaluator.state, opened.evaluator.settings, opened.runtime)
        for (predicate, cls), query in queries.items():
            rows = opened.answer(query).table.rows
            assert rows == fresh.ask(fresh.parse(query)).table.rows, (step, query)
            ours = {tuple(map(text_of, row)) for row in rows if not text_of(row[1]).endswith("#null")}
            found = graph.triples((None, predicate, cls and rdflib.URIRef(PROG.base + cls)))
            assert ours == {(str(subject), str(value)) for subject, _, value in found}, (step, query, text)
            if cls:
                assert opened.answer(f"owl: {cls}").table.rows == [row[:1] for row in rows]
