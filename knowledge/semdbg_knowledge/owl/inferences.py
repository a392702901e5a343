"""Sorts axioms into what they may infer, and what they can only demand because inferring it would repair the heap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from semdbg_knowledge.errors import Diagnostic, InputError
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.datatypes import is_datatype
from semdbg_knowledge.places import Place
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, OWL, RDF, RUN, SMOL, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, Triple
from semdbg_knowledge.state import Schema

_RUNTIME_CLASSES = (SMOL.Object, SMOL.Process, SMOL.Class, SMOL.Field, SMOL.Method)


@dataclass(frozen=True)
class Demand:
    """An axiom, or the part of one, that has to hold as it is."""

    axiom: ax.Axiom
    document: Document
    subject: Node

    @property
    def place(self) -> Place | None:
        return self.document.place_of(self.subject)


class Inferences:
    def __init__(self, documents: Iterable[Document], schema: Schema) -> None:
        self.sources: dict[Iri, list[owl.Expression]] = defaultdict(list)  # what makes a node a member of a class
        self.chains: dict[owl.Property, list[tuple[owl.Property, ...]]] = defaultdict(list)  # in both directions
        self.givens: dict[Iri, list[tuple[owl.Expression, owl.HasValue | owl.HasSelf]]] = defaultdict(list)
        self.datatypes: dict[Iri, owl.Expression] = {}
        self.definitions: dict[Iri, list[owl.Expression]] = defaultdict(list)
        self.filled: dict[Iri, Role] = {}  # the names that something can be an instance or a value of
        self.stated: list[Triple] = []
        self.individuals: set[Node] = set()
        self.demands: list[Demand] = []
        self.errors: list[InputError] = []
        self.warnings: list[Diagnostic] = []
        self._schema = schema
        self._fixed_classes = {OWL.Thing, OWL.Nothing, *schema.classes, *(_RUNTIME_CLASSES if schema.classes else ())}
        self._fields = {name for info in schema.classes.values() for name in info.fields}
        self._fields |= {*schema.computed, *schema.aliases, *schema.loose_fields}
        found = [(document, *axiom) for document in documents for axiom in ax.axioms_of(document)]
        self.axioms = [(subject, axiom) for _, subject, axiom in found]
        for _, axiom in self.axioms:
            match axiom:
                case ax.Equivalence(owl.Named(iri), right) if self.is_data_range(right):
                    self.datatypes[iri] = right
        for document, subject, axiom in found:
            match axiom:
                case ax.SubClass(owl.Named() as sub, owl.Named(iri)) if self._is_own_class(iri):
                    self.sources[iri].append(sub)
                    self.filled[iri] = Role.CLASS
                case _:
                    self._take(Demand(axiom, document, subject))
        for document in documents:
            self._take_triples(document)

    def is_data_range(self, expression: owl.Expression) -> bool:
        match expression:
            case owl.Named(iri):
                return is_datatype(iri) or iri in self.datatypes
            case owl.Intersection(parts) | owl.Union(parts):
                return bool(parts) and all(map(self.is_data_range, parts))
            case owl.Complement(part):
                return self.is_data_range(part)
            case owl.OneOf(members):
                return bool(members) and not any(isinstance(member, Resource) for member in members)
        return isinstance(expression, owl.Faceted)

    def _is_own_class(self, iri: Iri) -> bool:
        """Whether axioms may give it members."""
        return iri not in self._fixed_classes and iri not in self.datatypes and not is_datatype(iri)

    def _is_heap_property(self, iri: Iri) -> bool:
        return iri in self._fields or iri in LOCAL or iri in SMOL or iri in DBG

    def _take(self, demand: Demand) -> None:
        match demand.axiom:
            case ax.SubClass(owl.OneOf([subject])) | ax.Fact(subject) if subject is NULL:
                self._ignore(demand, "a fact about null")
            case ax.SubClass(sub, sup):
                self._include(sub, sup, demand)
                if isinstance(sub, owl.OneOf):
                    self.individuals.update(sub.members)
            case ax.Equivalence(owl.Named(iri)) if iri in self.datatypes:
                pass
            case ax.Equivalence(left, right):
                for one, other in ((left, right), (right, left)):
                    if isinstance(one, owl.Named):
                        self.definitions[one.iri].append(other)
                        # What a definition says of the members that it admits itself is true already.
                        one = one if isinstance(other, owl.Named) else owl.Named(one.iri, apart_from=other)
                    self._include(one, other, demand)
            case ax.SubProperty(chain, sup) if not self._is_heap_property(sup.iri):
                self.chains[sup].append(chain)
                self.filled[sup.iri] = Role.PROPERTY
                self.chains[sup.inverted].append(tuple(step.inverted for step in reversed(chain)))
            case ax.Fact(subject, predicate, value):
                if subject in RUN and self._is_heap_property(predicate):
                    self._include(owl.OneOf((subject,)), owl.HasValue(owl.Property(predicate), value), demand)
                else:
                    self.stated.append((subject, predicate, value))
                    self.filled[predicate] = Role.PROPERTY
                    self.individuals.update((subject, value))
            case InputError() as error:
                self.errors.append(error)
                if isinstance(demand.subject, Iri):  # its own error is enough to say of it
                    self.filled.setdefault(demand.subject, Role.ANY)
            case ax.Unsupported(what):
                self._ignore(demand, what)
            case _:
                self.demands.append(demand)

    def _ignore(self, demand: Demand, what: str) -> None:
        self.warnings.append(
            Diagnostic(f"this axiom has no effect: it is {what}; --reasoner rl applies it", demand.place)
        )

    def _include(self, sub: owl.Expression, sup: owl.Expression, demand: Demand) -> None:
        rest = self._infer(sub, sup)
        if rest:
            self.demands.append(replace(demand, axiom=ax.SubClass(sub, rest)))

    def _infer(self, sub: owl.Expression, sup: owl.Expression) -> owl.Expression | None:
        """Notes what follows for members of `sub` from being in `sup`, and returns the part that cannot follow."""
        match sup:
            case owl.Named(OWL.Thing):
                return None
            case owl.Named(iri) if self._is_own_class(iri):
                self.sources[iri].append(sub)
                self._fill(iri, Role.CLASS, sub)
                return None
            case owl.Intersection(parts):
                rest = [left for part in parts if (left := self._infer(sub, part))]
                return owl.Intersection(tuple(rest)) if len(rest) > 1 else next(iter(rest), None)
            case owl.Quantified(on, "only", filler):
                left = self._infer(owl.Quantified(on.inverted, "some", sub), filler)
                return owl.Quantified(on, "only", left) if left else None
            case owl.HasValue(owl.Property(inverse=True), value) if value is NULL:
                return sup
            case owl.HasValue(on) | owl.HasSelf(on) if not self._is_heap_property(on.iri):
                self.givens[on.iri].append((sub, sup))
                self._fill(on.iri, Role.PROPERTY, sub)
                return None
        return sup

    def _fill(self, iri: Iri, role: Role, members: owl.Expression) -> None:
        """A name inside a definition is used there, not defined, although OWL lets the defined class fill it."""
        while isinstance(members, owl.Quantified) and members.on.inverse:
            members = members.filler
        if not (isinstance(members, owl.Named) and members.apart_from):
            self.filled[iri] = role

    def _take_triples(self, document: Document) -> None:
        """The ontology's own triples answer in queries too. What it declares a class or a property is no individual."""
        index = document.index
        standard = {predicate for predicate in index.predicates if is_standard(predicate)} - {RDF.type}
        self.stated += [triple for triple in document.triples if triple[1] in standard]
        described: set[Node] = {*self.sources, *self._schema.classes, *self._fields, *index.predicates}
        for kind, subjects in index.backward(RDF.type).items():
            if isinstance(kind, Iri) and is_standard(kind):
                if kind is not OWL.Thing:
                    self.sources[kind].append(owl.OneOf(tuple(subjects)))
                (self.individuals if kind in (OWL.NamedIndividual, OWL.Thing) else described).update(subjects)
        self.individuals = {
            node
            for node in self.individuals - described
            if isinstance(node, Resource) and node not in RUN and node not in SMOL
        }
