"""The axioms that cannot infer, as tests for the objects that break them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Guard, Path, chain, inverse
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.inferences import Demand
from semdbg_knowledge.owl.ontology import NOT_NULL, Ontology
from semdbg_knowledge.owl.properties import PROPER, is_proper
from semdbg_knowledge.rdf.terms import Node

Values = Collection[Node]


@dataclass(frozen=True)
class Invariant:
    text: str
    broken: nt.Test


def invariants(ontology: Ontology, show: Callable[[Node], str]) -> list[Invariant]:
    """Leaves out those that nothing can break, such as what a definition says of its own members."""
    found = (
        Invariant(axiom_text(demand.axiom, show), _broken(ontology, demand)) for demand in ontology.inferences.demands
    )
    return list({invariant.text: invariant for invariant in found if invariant.broken != nt.NEVER}.values())


def axiom_text(axiom: ax.Axiom, show: Callable[[Node], str]) -> str:
    match axiom:
        case ax.SubClass(owl.THING, owl.Quantified(on, "only", filler)):
            return f"{owl.property_text(on, show)} Range {owl.manchester(filler, show)}"
        case ax.SubClass(owl.Quantified(on, "some", ax.ANY_VALUE), sup):
            return f"{owl.property_text(on, show)} Domain {owl.manchester(sup, show)}"
        case ax.SubClass(sub, sup):
            return f"{owl.manchester(sub, show)} SubClassOf {owl.manchester(sup, show)}"
        case ax.DisjointClasses(left, right):
            return f"{owl.manchester(left, show)} DisjointWith {owl.manchester(right, show)}"
        case ax.SubProperty(steps, sup):
            chained = " o ".join(owl.property_text(step, show) for step in steps)
            return f"{chained} SubPropertyOf {owl.property_text(sup, show)}"
        case ax.DisjointProperties(one, other):
            return f"{owl.property_text(one, show)} DisjointWith {owl.property_text(other, show)}"
        case ax.Same(first, second):
            return f"{show(first)} SameAs {show(second)}"
        case ax.Different(members):
            return " DifferentFrom ".join(map(show, members))
    assert isinstance(axiom, ax.Key)
    return (
        f"{owl.manchester(axiom.cls, show)} HasKey {', '.join(owl.property_text(on, show) for on in axiom.properties)}"
    )


def _broken(ontology: Ontology, demand: Demand) -> nt.Test:
    def proper(*steps: owl.Property) -> Path:
        return chain(*(part for step in steps for part in (ontology.path(step), Guard(NOT_NULL))))

    def holders(path: Path, breaks: nt.Test) -> nt.Test:
        return nt.all_of(PROPER, nt.some(path, nt.ALWAYS), breaks)

    identities = ontology.inferences.identities
    match demand.axiom:
        case ax.SubClass(sub, sup):
            return nt.all_of(ontology.members(sub), nt.negation(ontology.test(sup, {})))
        case ax.DisjointClasses(left, right):
            return nt.all_of(ontology.members(left), ontology.members(right))
        case ax.SubProperty(steps, upper):
            return holders(proper(*steps), nt.Relate((proper(*steps), ontology.path(upper)), _is_not_subset))
        case ax.DisjointProperties(one, other):
            return holders(proper(one), nt.Relate((proper(one), proper(other)), _overlap))
        case ax.Same(first, second):
            return nt.among(first if is_proper(first) else second)
        case ax.Different(named):
            firsts = [identities.names(node)[0] for node in named]
            return nt.among(*(node for node, first in zip(named, firsts, strict=True) if firsts.count(first) > 1))
    assert isinstance(demand.axiom, ax.Key)
    members = nt.all_of(ontology.members(demand.axiom.cls), *[nt.Is(identities.is_first)] * bool(identities))
    twins = (chain(proper(on), inverse(ontology.path(on)), Guard(members)) for on in demand.axiom.properties)
    return nt.all_of(members, nt.Relate((STAY, *twins), _share_another))


def _is_not_subset(lower: Values, upper: Values) -> bool:
    return any(value not in upper for value in lower)


def _overlap(one: Values, other: Values) -> bool:
    return any(value in other for value in one)


def _share_another(own: Values, *twins: Values) -> bool:
    return bool(twins) and any(other not in own and all(other in rest for rest in twins) for other in twins[0])
