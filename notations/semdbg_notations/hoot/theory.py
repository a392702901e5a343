"""A HOOT file as a part of the spec: its objects are triples, and its declarations axioms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.hoot.abox import ABox
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import Module, Name, names_in
from semdbg_notations.hoot.triples import Resources, axioms


class HootTheory:
    """One HOOT file, checked together with the `modules` of all that are loaded. Raises InputError."""

    def __init__(self, module: Module, modules: Sequence[Module], naming: Naming, is_strict: bool) -> None:
        self.module = module
        self.modules = modules
        self.naming = naming
        self.tbox = TBox(modules, naming)
        self.abox = ABox(modules, self.tbox, naming, is_strict)

    @cached_property
    def resources(self) -> Resources:
        return Resources(self.abox.terms)

    def document(self) -> Document:
        module, naming = self.module, self.naming
        triples = [*self.resources.triples(module.source), *axioms(module, self.tbox, naming)]
        uses = [Use(naming.iri(name, role), role, name.place) for name, role in declared_names(module)]
        return TheoryDocument(module.source, triples, {}, [*uses, *naming.uses(module.objects)], theory=self)

    def defines(self, schema: Schema) -> Sequence[Term]:
        """The names in feature declarations that the data lacks. On a program there are none: it must have them all."""
        if schema.classes:
            return []
        terms: dict[object, Term] = {}
        for name, role in declared_names(self.module, orderings=False):
            iri = self.naming.iri(name, role)
            if iri not in schema.predicates and iri not in schema.types and iri not in self.tbox.taxonomy.parents:
                terms.setdefault((iri, role), Term(iri, role, name.place, DESCRIPTIONS[role]))
        return list(terms.values())

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        """A declaration gives a name, but no values."""
        return Extent({}, lambda node: ())


DESCRIPTIONS = {Role.CLASS: "sort", Role.PROPERTY: "feature"}


def declared_names(module: Module, *, orderings: bool = True) -> Iterator[tuple[Name, Role]]:
    """The sorts and features that the declarations name, and with `orderings` those that `is-a` names."""
    for ordering in module.orderings if orderings else ():
        yield from ((name, Role.CLASS) for name in (*ordering.below, *ordering.above))
    for each in module.declarations:
        if not each.feature.text[0].isdigit():
            yield each.feature, Role.PROPERTY
        yield from ((name, Role.CLASS) for sort in (each.domain, each.range) for name in names_in(sort))
