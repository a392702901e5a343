"""A state in each of the formats of `dump`."""

from __future__ import annotations

from collections.abc import Iterable

from semdbg_debugger.output.picture import as_dot, boxes, everything
from semdbg_debugger.output.svg import as_svg
from semdbg_knowledge.rdf.writing import as_jsonld, as_ntriples, as_rdfxml, as_turtle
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


def dump_state(evaluator: WatchEvaluator, form: str, entailed: bool) -> Iterable[str]:
    if form in ("dot", "svg"):
        return (as_dot if form == "dot" else as_svg)(boxes(evaluator, everything(evaluator), with_classes=entailed))
    with evaluator.answering(evaluator.graph):
        triples = (
            closure(evaluator.graph, evaluator.spec, evaluator.settings)[0] if entailed else evaluator.state.triples()
        )
    if form in ("turtle", "rdfxml"):
        return (as_turtle if form == "turtle" else as_rdfxml)(triples, evaluator.spec.vocabulary.prefixes)
    return as_ntriples(triples) if form == "ntriples" else as_jsonld(triples)
