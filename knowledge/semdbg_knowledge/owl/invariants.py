"""Turns the axioms that cannot infer (the demands of `inferences`) into tests for the objects that break them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Guard, Path, chain, inverse
from semdbg_knowledge.engine.valued import compared_as, has_valued_objects, links_among, to_equals
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.inferences import Demand
from semdbg_knowledge.owl.ontology import NOT_NULL, Ontology
from semdbg_knowledge.owl.properties import PROPER, is_proper
from semdbg_knowledge.rdf.terms import Node

Values = Collection[Node]


@dataclass(frozen=True)
class Invariant:
    """An axiom that every state must satisfy: its `text`, and the test `broken` that holds for each offending node."""

    text: str
    broken: nt.Test


def invariants(ontology: Ontology, show: Callable[[Node], str]) -> list[Invariant]:
    """The ontology's invariants, each once. Those that nothing can break are left out."""
    show = cache(show)  # the same names come again and again
    by_text: dict[str, Invariant] = {}
    for demand in ontology.inferences.demands:
        broken = _broken(ontology, demand)
        if broken != nt.NEVER:
            text = axiom_text(demand.axiom, show)
            by_text[text] = Invariant(text, broken)
    return list(by_text.values())


def axiom_text(axiom: ax.Axiom, show: Callable[[Node], str]) -> str:
    """The axiom in the words of Manchester syntax. `show` writes one name or value."""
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
    properties = ", ".join(owl.property_text(on, show) for on in axiom.properties)
    return f"{owl.manchester(axiom.cls, show)} HasKey {properties}"


def _broken(ontology: Ontology, demand: Demand) -> nt.Test:
    """The test that holds for the nodes that break a demand."""

    def non_null_path(*steps: owl.Property) -> Path:
        return chain(*(part for step in steps for part in (ontology.path(step), Guard(NOT_NULL))))

    def holders(path: Path, breaks: nt.Test) -> nt.Test:
        return nt.all_of(PROPER, nt.some(path, nt.ALWAYS), breaks)

    def compared(holds: Callable[..., bool], paths: tuple[Path, ...], *ends: owl.Property) -> nt.Test:
        """A test of the paths' values together. Those of an inverse are holders, which never compare by value."""
        if not is_by_value or any(end.inverse for end in ends):
            return nt.Relate(paths, holds)

        def by_value(links: Values, *found: Values) -> bool:
            return holds(*({compared_as(node, links) for node in values} for values in found))

        return nt.Relate((links_among(*paths), *paths), by_value)

    def to_twins(on: owl.Property) -> Path:
        """The path to the nodes that have one of this node's values for the property."""
        path = ontology.path(on)
        equals = [to_equals(path)] if is_by_value and not on.inverse else []
        return chain(non_null_path(on), *equals, inverse(path))

    identities, is_by_value = ontology.inferences.identities, has_valued_objects(ontology.schema)
    match demand.axiom:
        case ax.SubClass(owl.THING, owl.Quantified(on, "max", owl.THING, 1) as functional) if is_by_value:
            differ = compared(lambda values: len(values) > 1, (non_null_path(on),), on)
            return nt.all_of(ontology.members(owl.THING), nt.negation(ontology.test(functional, {})), differ)
        case ax.SubClass(sub, sup):
            return nt.all_of(ontology.members(sub), nt.negation(ontology.test(sup, {})))
        case ax.DisjointClasses(left, right):
            return nt.all_of(ontology.members(left), ontology.members(right))
        case ax.SubProperty(steps, upper):
            lower = non_null_path(*steps)
            return holders(lower, compared(_is_not_subset, (lower, ontology.path(upper)), steps[-1], upper))
        case ax.DisjointProperties(one, other):
            return holders(
                non_null_path(one), compared(_overlap, (non_null_path(one), non_null_path(other)), one, other)
            )
        case ax.Same(first, second):
            return nt.among(first if is_proper(first) else second)
        case ax.Different(named):
            firsts = [identities.names(node)[0] for node in named]
            return nt.among(*(node for node, first in zip(named, firsts, strict=True) if firsts.count(first) > 1))
    assert isinstance(demand.axiom, ax.Key)
    one_name_each = [nt.Is(identities.is_first)] if identities else []
    members = nt.all_of(ontology.members(demand.axiom.cls), *one_name_each)
    twins = (chain(to_twins(on), Guard(members)) for on in demand.axiom.properties)
    return nt.all_of(members, nt.Relate((STAY, *twins), _share_another))


def _is_not_subset(lower: Values, upper: Values) -> bool:
    return any(value not in upper for value in lower)


def _overlap(one: Values, other: Values) -> bool:
    return any(value in other for value in one)


def _share_another(own: Values, *twins: Values) -> bool:
    """Whether some node besides this one is among the twins for every property of the key."""
    return bool(twins) and any(other not in own and all(other in rest for rest in twins) for other in twins[0])
