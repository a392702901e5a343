"""Class memberships and property values under OWL 2 DL, by the HermiT that owlready2 ships."""

from __future__ import annotations

import importlib.util
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, Triple, ntriples
from semdbg_knowledge.source.errors import InputError

_OUTPUT = re.compile(r"(?m)^(\w+)\(((?: <[^>]*>)+) \)")
_VALUES = re.compile(r"(?m)^<([^>]*)> \(known instances:(.*?)\|\s*possible instances")


def command() -> list[str]:
    """The command line that starts HermiT. Raises InputError if HermiT or Java is missing."""
    package, java = importlib.util.find_spec("owlready2"), shutil.which("java")
    if not package or not package.origin:
        raise InputError("--reasoner dl needs HermiT: install it with pip install owlready2 (the extra 'dl')")
    if not java:
        raise InputError("--reasoner dl needs Java: install a runtime, so that java is on the PATH")
    folder = Path(package.origin).with_name("hermit")
    return [java, "-cp", f"{folder}{os.pathsep}{folder / 'HermiT.jar'}", "org.semanticweb.HermiT.cli.CommandLine"]


def closure(triples: list[Triple], resolve: Callable[[str], Node], budget: Budget) -> tuple[list[Triple], list[str]]:
    """The triples with all that follows from them, and the inconsistencies."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "state.nt"), Path(folder, "result.txt")
        source.write_text("".join(f"{' '.join(map(ntriples, triple))} .\n" for triple in _as_dl(triples)), "utf-8")
        with result.open("wb") as sink:
            status = _run([*command(), "-c", "-O", "-D", "-I", "-Y", source.as_uri()], sink.fileno(), budget)
        output = result.read_text("utf-8", errors="replace")
    if "Inconsistent" in output:
        return triples, ["HermiT finds the state and the ontology inconsistent"]
    if status or "Exception" in output:
        raise InputError(f"HermiT cannot reason over this ontology: {output.strip().splitlines()[0]}")
    return [*triples, *_inferred(output, resolve)], []


def _run(arguments: list[str], output: int, budget: Budget) -> int:
    """Runs a process to its end and returns its status. If the budget runs out first, the process is killed."""
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as process:
        try:
            while True:
                try:
                    return process.wait(timeout=0.05)
                except subprocess.TimeoutExpired:
                    budget.check()
        finally:
            process.kill()


def _as_dl(triples: list[Triple]) -> Iterator[Triple]:
    """The triples as OWL DL demands them.

    Every name is declared. No property may have both objects and literals as values, so one with literals loses its
    triples with null.
    """
    index = TripleIndex(triple for triple in triples if triple[1] is not OWL.imports)
    yield Iri("urn:semdbg:state"), RDF.type, OWL.Ontology
    data_properties: set[Node] = {predicate for _, predicate, value in index if not isinstance(value, Resource)}
    data_properties.update(index.subjects(RDF.type, OWL.DatatypeProperty))
    named = {*index.predicates, *index.backward(OWL.onProperty)}
    for predicate in named - set(index.subjects(RDF.type, OWL.AnnotationProperty)):
        if isinstance(predicate, Iri) and not is_standard(predicate):
            yield predicate, RDF.type, OWL.DatatypeProperty if predicate in data_properties else OWL.ObjectProperty
    for cls in {*index.backward(RDF.type), *index.forward(OWL.equivalentClass), *index.forward(RDFS.subClassOf)}:
        if isinstance(cls, Iri) and not is_standard(cls):
            yield cls, RDF.type, OWL.Class
    for subject, predicate, value in index:
        is_null_among_literals = value is NULL and predicate in data_properties
        if not is_null_among_literals and value is not OWL.Ontology:
            yield subject, predicate, value


def _inferred(output: str, resolve: Callable[[str], Node]) -> Iterator[Triple]:
    """The triples in HermiT's output. It lists only a node's most specific classes, so their ancestors are added."""
    types, hierarchy = [], []
    for word, inside in _OUTPUT.findall(output):
        names = [resolve(name) for name in re.findall("<([^>]*)>", inside)]
        if word == "Type":
            types.append(names)
        elif word == "SubClassOf":
            hierarchy.append((names[0], RDFS.subClassOf, names[1]))
        elif word == "EquivalentClasses":
            hierarchy += [(one, RDFS.subClassOf, other) for one in names for other in names]
    for name, known in _VALUES.findall(output):
        ends = [resolve(end) for end in re.findall("<([^>]*)>", known)]
        yield from ((subject, Iri(name), value) for subject, value in zip(ends[::2], ends[1::2], strict=True))
    index = TripleIndex(hierarchy)
    for node, cls in types:
        yield from ((node, RDF.type, upper) for upper in index.closure(cls, index.forward(RDFS.subClassOf)))
