"""The fast paths against rdflib, owlrl and pySHACL, on generated heaps and after further steps."""

from collections import Counter
from random import Random

import owlrl
import pyshacl
import pytest
import rdflib
from rdflib.namespace import RDF, SH

from semdbg.dumps import dump_state
from semdbg_knowledge.rdf.namespaces import PREDECLARED, PROG
from semdbg_knowledge.rdf.terms import lexical_form
from semdbg_knowledge.rdf.writing import as_ntriples
from tests.support import generators as generate

PREFIXES = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in PREDECLARED.items())


def stops(opened, random, count=3):
    """A few states of the run, in no order, so that each answer is an update of the one before."""
    last = opened.run().runtime.step
    for step in [last, *random.sample(range(4, last), count - 1)]:
        opened.control.goto(step)
        yield step


def dumped(opened, entailed):
    return rdflib.Graph().parse(data="".join(dump_state(opened.evaluator, "ntriples", entailed)), format="nt")


def text_of(node):
    return None if node is None else lexical_form(node)


@pytest.mark.parametrize("seed", range(15))
def test_sparql_equals_rdflib_on_the_entailed_dump(program, seed):
    random = Random(seed)
    opened = program(generate.program_text(random), generate.RICH_ONTOLOGY)
    queries = [generate.query_text(random) for _ in range(8)]
    for step in stops(opened, random):
        graph = dumped(opened, entailed=True)
        for query in queries:
            expected, answer = graph.query(PREFIXES + query), opened.answer(query)
            if expected.type == "ASK":
                assert answer.fires == expected.askAnswer, (step, query)
            else:
                theirs = Counter(tuple(None if term is None else str(term) for term in row) for row in expected)
                assert Counter(tuple(map(text_of, row)) for row in answer.table.rows) == theirs, (step, query)


@pytest.mark.parametrize("seed", range(15))
def test_classes_equal_owlrl_where_the_readings_agree(program, tmp_path, seed):
    random = Random(seed)
    (tmp_path / "o.omn").write_text(generate.positive_ontology(random))
    opened = program(generate.program_text(random, 15), ontologies=(tmp_path / "o.omn",))
    heap = [rdflib.URIRef(PROG.base + name) for name in ("left", "right", "key")]
    for step in stops(opened, random, 2):
        graph = rdflib.Graph().parse(
            data="".join(as_ntriples(opened.evaluator.spec.ontologies[0].triples)), format="nt"
        )
        # Where `A ≡ Cell` and `A ≡ Knot` meet, OWL would add program classes to objects. That is no shared reading, so
        # a definition counts here in the one direction, from the expression to the name.
        for name, expression in list(graph.subject_objects(rdflib.OWL.equivalentClass)):
            graph.remove((name, rdflib.OWL.equivalentClass, expression))
            graph.add((expression, rdflib.RDFS.subClassOf, name))
        for subject, predicate, value in dumped(opened, entailed=False):
            if "Run#obj" in subject and (predicate in heap or predicate == RDF.type):
                graph.add((subject, predicate, value))
        owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
        for name in generate.NAMED:
            theirs = {str(member) for member in graph.subjects(RDF.type, rdflib.URIRef(PROG.base + name))}
            assert {text_of(row[0]) for row in opened.answer(f"owl: {name}").table.rows} == theirs, (step, name)


@pytest.mark.parametrize("seed", range(40))
def test_violations_equal_pyshacls(program, seed):
    random = Random(seed)
    shapes = generate.shapes_text(random)
    opened = program(generate.program_text(random), generate.RICH_ONTOLOGY, shapes)
    rules = rdflib.Graph().parse(data=PREFIXES + shapes, format="turtle")
    for step in stops(opened, random):
        _, report, _ = pyshacl.validate(dumped(opened, entailed=True), shacl_graph=rules)
        columns = (SH.focusNode, SH.value, SH.sourceConstraintComponent)
        theirs = Counter(
            tuple(None if (term := report.value(result, column)) is None else str(term) for column in columns)
            for result in report.objects(None, SH.result)
        )
        findings = [finding for finding, _ in opened.answer("shacl:").result.items]
        assert Counter(tuple(map(text_of, (f.focus, f.value, f.component))) for f in findings) == theirs, (step, shapes)
