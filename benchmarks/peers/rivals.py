"""Each peer's way to an answer, lifting included. They get only the objects, lifted as directly as Python can."""

import multiprocessing
import os
import signal
import tempfile
from pathlib import Path

import owlrl
import pyoxigraph as ox
import pyshacl
import rdflib
import reasonable
import shacl

from benchmarks.peers.questions import PREFIXES
from benchmarks.work import timed
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.documents import parse_rdf
from semdbg_knowledge.rdf.namespaces import PROG, RDF, RUN, XSD
from semdbg_knowledge.rdf.terms import NULL, Iri, iri_of
from semdbg_knowledge.reference import dl
from semdbg_knowledge.source.places import Source

CAP = 60
ASKED = rdflib.URIRef(PROG.Asked.text)


def ntriples(heap):
    lines, run, integer, null, a = [], RUN.base, repr(XSD.integer), repr(NULL), repr(RDF.type)
    for item in heap[1:]:
        subject = f"<{run}obj{item.number}>"
        lines.append(f"{subject} {a} <{PROG.base}{type(item).__name__}> .\n")
        for name, attribute in item.attributes.items():
            value = getattr(item, attribute)
            text = (
                null
                if value is NULL
                else f'"{value}"^^{integer}'
                if type(value) is int
                else f"<{run}obj{value.number}>"
            )
            lines.append(f"{subject} <{PROG.base}{name}> {text} .\n")
    return "".join(lines)


def graph(heap, turtle=""):
    found, uri = rdflib.Graph().parse(data=PREFIXES + turtle, format="turtle"), rdflib.URIRef
    for item in heap[1:]:
        subject = uri(item.iri)
        found.add((subject, rdflib.RDF.type, uri(PROG.base + type(item).__name__)))
        for name, attribute in item.attributes.items():
            value = getattr(item, attribute)
            found.add(
                (subject, uri(PROG.base + name), rdflib.Literal(value) if type(value) is int else uri(iri_of(value)))
            )
    return found


def store(heap):
    found = ox.Store()
    found.load(ntriples(heap), ox.RdfFormat.N_TRIPLES, lenient=True)
    return found


def ask(loaded, query):
    return {row[0].value for row in loaded.query(PREFIXES + query)}


def by_oxigraph(heap, query):
    return ask(store(heap), query)


def by_owlrl(heap, work):
    closed = graph(heap, work.ontology)
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(closed)
    return set(map(str, closed.subjects(rdflib.RDF.type, ASKED)))


def by_reasonable(heap, work):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "state.ttl")
        path.write_text(PREFIXES + work.ontology + "\n" + ntriples(heap))
        reasoner = reasonable.PyReasoner()
        reasoner.load_file(str(path))
        return {
            str(subject)
            for subject, predicate, value in reasoner.reason()
            if (predicate, value) == (rdflib.RDF.type, ASKED)
        }


def by_hermit(heap, work):
    triples = list(parse_rdf(Source(work.ontology, "o.ttl")).triples)
    for item in heap[1:]:
        triples.append((item, RDF.type, PROG[type(item).__name__]))
        triples += ((item, PROG[name], getattr(item, attribute)) for name, attribute in item.attributes.items())
    return {iri_of(s) for s, p, o in dl.closure(triples, Iri, Budget())[0] if p is RDF.type and o is PROG.Asked}


def by_pyshacl(heap, work):
    shapes = rdflib.Graph().parse(data=PREFIXES + work.shapes, format="turtle")
    return set(
        map(str, pyshacl.validate(graph(heap), shacl_graph=shapes, inplace=True)[1].objects(None, rdflib.SH.focusNode))
    )


def by_rust_shacl(heap, work):
    report = shacl.Shapes.from_turtle(PREFIXES + work.shapes).validate_turtle(ntriples(heap))
    return {result.focus_node.strip("<>") for result in report.results}


def capped(work):
    """Its time and answer, from a process of its own. The time is None past the cap, or if that process dies."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run():
        os.setsid()
        sender.send(timed(work))

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(CAP) else (None, None)
    except EOFError:
        return None, None
    finally:
        if process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
