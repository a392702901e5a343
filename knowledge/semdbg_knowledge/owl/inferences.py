"""Sorts axioms into what they may infer, and what they can only demand because inferring it would repair the heap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from semdbg_knowledge.engine.supplied import carrier
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.identities import Identities
from semdbg_knowledge.rdf.datatypes import is_datatype
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, RUN, SMOL, is_semdbgs, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import Schema, Term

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
    """`forced` are pairs of names that functional properties and keys have shown to be the same."""

    def __init__(self, documents: Sequence[Document], schema: Schema, forced: Iterable[tuple[Node, Node]] = ()) -> None:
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
        found = [
            (document, subject, meant) for document, subject, one in found for meant in self._meaning(one, documents)
        ]
        same = [(axiom.left, axiom.right) for *_, axiom in found if isinstance(axiom, ax.Same)]
        self.identities = Identities([*same, *forced])
        self.stated += [(one, OWL.sameAs, other) for one, other in self.identities.pairs()]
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
        self.individuals = {
            name for node in self.individuals for name in self.identities.names(node) if name not in RUN
        }
        self._close_hierarchies(documents)

    def take_term(self, term: Term) -> bool:
        """Whether a theory may define it. No more than an axiom can it add to a class or a field of the program."""
        is_class = term.role is Role.CLASS
        if not self._is_own_class(term.iri) if is_class else self._is_heap_property(term.iri):
            what = "a class" if is_class else "a field"
            message = f"{term.iri.local} is {what} of the program, to which other notations cannot add"
            self.warnings.append(Diagnostic(message, term.place))
            return False
        members = owl.Quantified(owl.Property(carrier(term)), "some", owl.THING)
        if is_class and members not in self.sources[term.iri]:
            self.sources[term.iri].append(members)
        return True

    def _meaning(self, axiom: ax.Axiom, documents: Sequence[Document]) -> list[ax.Axiom]:
        """Said of classes or properties, owl:sameAs makes them equivalent."""
        if isinstance(axiom, ax.Same) and isinstance(left := axiom.left, Iri) and isinstance(right := axiom.right, Iri):
            kinds = {
                kind for text in documents for node in (left, right) for kind in text.index.objects(node, RDF.type)
            }
            if OWL.Class in kinds or {left, right} & self._fixed_classes:
                return [ax.Equivalence(owl.Named(left), owl.Named(right))]
            if kinds & {OWL.ObjectProperty, OWL.DatatypeProperty} or {left, right} & self._fields:
                one, other = owl.Property(left), owl.Property(right)
                return [ax.SubProperty((one,), other), ax.SubProperty((other,), one)]
        return [axiom]

    def _close_hierarchies(self, documents: Sequence[Document]) -> None:
        """So that a query for rdfs:subClassOf finds all that the user's ontologies put below a class."""
        for below, equal in ((RDFS.subClassOf, OWL.equivalentClass), (RDFS.subPropertyOf, OWL.equivalentProperty)):
            stating = (subject for text in documents for link in (below, equal) for subject in text.index.forward(link))
            if any(subject not in SMOL for subject in stating):
                on, same = owl.Property(below), owl.Property(equal)
                for steps in ((on, on), (same,), (same.inverted,)):
                    self._chain(steps, on)

    def _chain(self, steps: tuple[owl.Property, ...], sup: owl.Property) -> None:
        self.chains[sup].append(steps)
        self.chains[sup.inverted].append(tuple(step.inverted for step in reversed(steps)))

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
        return iri in self._fields or is_semdbgs(iri)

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
                    if isinstance(other, owl.OneOf):
                        self.individuals.update(other.members)
                    if isinstance(one, owl.Named):
                        self.definitions[one.iri].append(other)
                        # What a definition says of the members that it admits itself is true already.
                        one = one if isinstance(other, owl.Named) else owl.Named(one.iri, apart_from=other)
                    self._include(one, other, demand)
            case ax.SubProperty(chain, sup) if not self._is_heap_property(sup.iri):
                self._chain(chain, sup)
                self.filled[sup.iri] = Role.PROPERTY
            case ax.Fact(subject, predicate, value):
                subjects, values = self.identities.names(subject), self.identities.names(value)
                if subjects[0] in RUN and self._is_heap_property(predicate):
                    self._include(owl.OneOf((subject,)), owl.HasValue(owl.Property(predicate), value), demand)
                else:
                    self.stated += [(one, predicate, other) for one in subjects for other in values]
                    self.filled[predicate] = Role.PROPERTY
                    self.individuals.update((subject, value))
            case ax.Same(left, right):
                self.individuals.update((left, right))
                self.demands += [demand] * ((left, right) in self.identities.refused)
            case ax.Different(members):
                self.individuals.update(members)
                self.demands += [demand] * (len({self.identities.names(node)[0] for node in members}) < len(members))
            case InputError() as error:
                self.errors.append(error)
                if isinstance(demand.subject, Iri):  # its own error is enough to say of it
                    self.filled.setdefault(demand.subject, Role.ANY)
            case ax.Unsupported(what):
                self._ignore(demand, what)
            case _:
                self.demands.append(demand)

    def _ignore(self, demand: Demand, what: str) -> None:
        advice = "" if isinstance(demand.axiom, ax.Unsupported) else "; --reasoner rl applies it"
        place = demand.place or demand.document.source.place(max(0, demand.document.source.text.find("Rule")))
        self.warnings.append(Diagnostic(f"this axiom has no effect: it is {what}{advice}", place))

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
                values = self.identities.names(sup.value) if isinstance(sup, owl.HasValue) else ()
                self.givens[on.iri] += [(sub, owl.HasValue(on, value)) for value in values] or [(sub, sup)]
                self.individuals.update(values)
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
        standard = {predicate for predicate in index.predicates if is_standard(predicate)} - {RDF.type, OWL.sameAs}
        self.stated += [triple for triple in document.triples if triple[1] in standard]
        described: set[Node] = {*self.sources, *self._schema.classes, *self._fields, *index.predicates}
        for kind, subjects in index.backward(RDF.type).items():
            if isinstance(kind, Iri) and is_standard(kind):
                if kind is not OWL.Thing and kind is not OWL.Nothing:
                    self.sources[kind].append(owl.OneOf(tuple(subjects)))
                (self.individuals if kind in (OWL.NamedIndividual, OWL.Thing, OWL.Nothing) else described).update(
                    subjects
                )
        self.individuals = {
            node
            for node in self.individuals - described
            if isinstance(node, Resource) and node not in RUN and node not in SMOL
        }
