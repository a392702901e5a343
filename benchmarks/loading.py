"""The time to load ontologies and shapes, beside rdflib's time to parse them, and at a tenth of their size.

The targets: loading takes no longer than rdflib's parsing, and ten times the file at most 12 times as long. Files that
are named as arguments are measured as ontologies, in place of the generated ones.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pyoxigraph as ox

from semdbg_knowledge.rdf.namespaces import OWL, RDFS, SH, XSD

SIZE, RUNS = 3_000, 3
PREFIXES = {"e": "http://example.org/", "owl": OWL.base, "rdfs": RDFS.base, "sh": SH.base, "xsd": XSD.base}
FORMATS = {"Turtle": ".ttl", "RDF/XML": ".rdf", "JSON-LD": ".jsonld"}
# Each runs in a fresh process, and first reads a small file, so that start-up is over. It prints processor time.
TIMED = """
import gc, sys, time
from pathlib import Path
{work}
work(sys.argv[1])
start = time.process_time()
work(sys.argv[2])
print(time.process_time() - start)
"""
OURS = """
from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
gc.set_threshold(200_000, 50, 100)  # as the command line does
def work(name):
    evaluator = open_target(Path("data.ttl"), {%r: [Path(name)]}, Budget(), str)
    for watch in evaluator.invariants():
        list(map(str, evaluator.warnings(watch)))
"""
RDFLIB = """
import rdflib
def work(name):
    rdflib.Graph().parse(name)
"""


def ontology(size):
    """Classes in a tree, with labels, restrictions and definitions. One in a hundred has a flaw to warn of."""
    for number in range(1, size):
        yield f"""e:C{number} a owl:Class ;
    rdfs:label "class {number}"@en ;
    rdfs:comment "A class that lies under class {number // 4}, and has a property of its own." ;
    rdfs:subClassOf e:C{number // 4} ,
        [ a owl:Restriction ; owl:onProperty e:p{number // 10} ; owl:someValuesFrom e:C{number // 2} ] .
"""
        if number % 10 == 1:
            yield f"e:p{number // 10} a owl:ObjectProperty ; rdfs:domain e:C{number} .\n"
            limit = f"[ a owl:Restriction ; owl:onProperty e:p{number // 10} ; owl:maxCardinality 1 ]"
            yield f"e:D{number} a owl:Class ; owl:equivalentClass [ owl:intersectionOf (e:C{number} {limit}) ] .\n"
        if number % 100 == 1:
            yield f"e:C{number} rdfs:subClassOf [ a owl:Restriction ; owl:onProperty e:p0 ] .\n"


def shapes(size):
    for number in range(size):
        yield f"""e:S{number} a sh:NodeShape ; sh:targetClass e:C{number} ;
    sh:property [ sh:path e:p{number} ; sh:name "p{number}" ; sh:datatype xsd:string ; sh:maxCount 1 ] ,
        [ sh:path e:q{number} ; sh:description "A link to another class." ; sh:class e:C{number // 2} ] .
"""


def sparql_shapes(size):
    for number in range(size):
        query = f"SELECT $this ?value WHERE {{ $this e:p{number} ?value . FILTER(?value > {number}) }}"
        yield f"""e:S{number} a sh:NodeShape ; sh:targetClass e:C{number} ;
    sh:sparql [ a sh:SPARQLConstraint ; sh:message "p{number} is too large" ; sh:prefixes e: ;
        sh:select "{query}" ] .
"""
    yield f'e: sh:declare [ sh:prefix "e" ; sh:namespace "{PREFIXES["e"]}"^^xsd:anyURI ] .\n'


def write(path, statements):
    text = "".join([*(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in PREFIXES.items()), *statements])
    if path.suffix == ".ttl":
        path.write_text(text)
    else:
        ox.serialize(ox.parse(text, ox.RdfFormat.TURTLE), path, prefixes=PREFIXES)
    return path


def seconds(work, first, path, runs=RUNS):
    command = [sys.executable, "-c", TIMED.format(work=work), first, path]
    return min(float(subprocess.check_output(command, cwd=first.parent)) for _ in range(runs))


def row(name, setting, first, path, runs):
    """The time that we take, and the cells that compare it with rdflib's."""
    ours, theirs = seconds(OURS % setting, first, path, runs), seconds(RDFLIB, first, path, runs)
    return (
        ours,
        f"| {name} | {path.stat().st_size / 1e6:.1f} MB | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} |",
    )


def table(files=(), runs=RUNS):
    kinds = [(f"an ontology in {name}", "ontologies", ontology, suffix) for name, suffix in FORMATS.items()]
    kinds += [("shapes", "shapes", shapes, ".ttl"), ("SPARQL constraints", "shapes", sparql_shapes, ".ttl")]
    yield "| File | Size | Loading | rdflib's parsing | Loading ÷ rdflib | Loading ÷ that of a tenth |"
    yield "|---|--:|--:|--:|--:|--:|"
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "data.ttl"), ["e:a a e:C1 ."])
        for path in files:
            first = write(Path(folder, "first.ttl"), ontology(3))
            yield f"{row(path.name, 'ontologies', first, path, runs)[1]} |"
        for name, setting, statements, suffix in [] if files else kinds:
            first, tenth, whole = (write(Path(folder, f"{n}{suffix}"), statements(n)) for n in (3, SIZE // 10, SIZE))
            ours, cells = row(name, setting, first, whole, runs)
            yield f"{cells} {ours / seconds(OURS % setting, first, tenth, runs):.1f} |"


if __name__ == "__main__":
    for line in table([Path(name).absolute() for name in sys.argv[1:]]):
        print(line, flush=True)
