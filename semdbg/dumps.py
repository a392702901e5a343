"""Writes a state in each of the formats of `dump`, for the command line and the REPL.

A new format needs a case in `dump_state`, its extension in `BY_EXTENSION`, and its name in `cli/main.py`.
"""

from __future__ import annotations

from collections.abc import Iterable

from semdbg_debugger.output.picture import as_dot, boxes, heap_nodes
from semdbg_debugger.output.svg import as_svg
from semdbg_knowledge.rdf.terms import Triple
from semdbg_knowledge.rdf.writing import as_jsonld, as_ntriples, as_rdfxml, as_turtle
from semdbg_knowledge.source.errors import Warn
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.reference import closure

BY_EXTENSION = {
    ".ttl": "turtle",
    ".nt": "ntriples",
    ".jsonld": "jsonld",
    ".rdf": "rdfxml",
    ".dot": "dot",
    ".svg": "svg",
}


def dump_state(evaluator: WatchEvaluator, form: str, entailed: bool, warn: Warn | None = None) -> Iterable[str]:
    """The text, in chunks. `entailed` adds rule results and what the ontologies entail, with any warnings."""
    if form in ("dot", "svg"):
        shown = boxes(evaluator, heap_nodes(evaluator), with_classes=entailed)
        return as_dot(shown) if form == "dot" else as_svg(shown)
    triples: Iterable[Triple]
    with evaluator.answering(evaluator.graph):
        if entailed:
            triples, _, warnings = closure(evaluator.graph, evaluator.spec, evaluator.settings)
        else:
            triples, warnings = evaluator.state.triples(), []
    if warn:
        for warning in warnings:
            warn(warning)
    match form:
        case "turtle":
            return as_turtle(triples, evaluator.spec.vocabulary.prefixes)
        case "rdfxml":
            return as_rdfxml(triples, evaluator.spec.vocabulary.prefixes)
        case "ntriples":
            return as_ntriples(triples)
        case _:
            return as_jsonld(triples)
