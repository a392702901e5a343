"""The OWL 2 RL closure, by owlrl."""

from __future__ import annotations

import re
from collections.abc import Callable

import owlrl
from owlrl.Namespaces import ERRNS

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.lexical import is_well_formed
from semdbg_knowledge.rdf.terms import Iri, Node, Resource, Triple, literal
from semdbg_knowledge.reference.conversion import Converter


def closure(triples: list[Triple], resolve: Callable[[str], Node], budget: Budget) -> tuple[list[Triple], list[str]]:
    """The triples with all that follows from them, and the inconsistencies."""

    class Interruptible(owlrl.OWLRL_Semantics):  # type: ignore[misc]
        def rules(self, triple: object, cycle: int) -> None:
            budget.check()
            super().rules(triple, cycle)

    converter = Converter(resolve)
    graph = converter.graph(triples)
    owlrl.DeductiveClosure(Interruptible).expand(graph)
    inconsistencies = sorted(filter(_is_real, map(str, graph.objects(None, ERRNS.error))))
    found = (
        (converter.node(subject), converter.node(predicate), converter.node(value))
        for subject, predicate, value in graph
    )
    return [(s, p, o) for s, p, o in found if isinstance(s, Resource) and isinstance(p, Iri)], inconsistencies


def _is_real(inconsistency: str) -> bool:
    """owlrl also complains of some valid literals, such as the double 0.0."""
    about = re.fullmatch(r"(?s)Lexical value of the literal '(.*)' does not match its datatype \((.*)\)", inconsistency)
    return not about or not is_well_formed(literal(about[1], Iri(about[2])))
