"""Finds the names on which a class or a property depends, under OWL's standard reading."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from semdbg_knowledge.engine.reaching import reachable
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl.expressions import names_in
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import is_standard
from semdbg_knowledge.rdf.terms import Iri


def depended_on(ontology: Ontology, names: Iterable[Iri]) -> set[Iri]:
    """The names, and all those whose members or values a standard reasoner could use to infer theirs."""
    premises: dict[Iri, list[Iri]] = defaultdict(list)
    for sub, sup in ontology.schema.subclasses:
        premises[sup].append(sub)
    for _, axiom in ontology.inferences.axioms:
        match axiom:
            case ax.SubClass(sub_class, super_class):
                concluded = list(names_in(super_class))
                used = [*names_in(sub_class), *concluded]
            case ax.Equivalence(left, right):
                concluded = used = [*names_in(left), *names_in(right)]
            case ax.SubProperty(steps, upper):
                concluded, used = [upper.iri], [step.iri for step in steps]
            case _:
                continue
        for name in concluded:
            if not is_standard(name):
                premises[name] += used
    return reachable(names, lambda name: premises.get(name, ()))
