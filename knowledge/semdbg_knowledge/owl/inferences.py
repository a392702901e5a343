"""Sorts axioms into those that infer something, and those that can only be checked.

An OWL reasoner makes every axiom true by inferring what is missing. A debugger must not do that to the heap, since it
would hide the bug that the axiom describes. So an axiom may give members to the ontology's own classes and values to
its own properties, but never to a class or a field of the program. What it cannot infer is kept as a *demand*, which
`invariants` checks. One axiom can be both: `A SubClassOf B and (next some A)` puts the members of A into B, and demands
the rest of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from semdbg_knowledge.engine.supplied import carrier
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.identities import Identities
from semdbg_knowledge.owl.omissions import Omission
from semdbg_knowledge.rdf.datatypes import is_datatype
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, RUN, SMOL, is_semdbgs, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import Schema, Term

_RUNTIME_CLASSES = (SMOL.Object, SMOL.Process, SMOL.Class, SMOL.Field, SMOL.Method)


@dataclass(frozen=True)
class Demand:
    """An axiom, or a part of one, that is checked and not inferred. `subject` locates it in `document`."""

    axiom: ax.Axiom
    document: Document
    subject: Node

    @property
    def place(self) -> Place | None:
        return self.document.place_of(self.subject)


class Inferences:
    """What the axioms of some documents infer and demand, in tables from which `Ontology` builds tests and paths.

    - `sources` has, for each class, the expressions whose members belong to it.
    - `chains` has, for each property and for its inverse, the chains of properties that imply it.
    - `givens` has, for each property, the classes whose members get a value for it, each with that restriction.
    - `datatypes` and `definitions` have what each named datatype and class is equivalent to.
    - `filled` are the names that can get an instance or a value.
    - `stated` are the ontologies' own triples that queries see, and `individuals` the individuals in them.
    - `omissions` are the axioms that are left out, by the property of their stand-in. `missed` has, for each property,
      those that might have given it values, each with the class whose members would have got them.

    `forced` are pairs of names that functional properties and keys have shown to be the same.
    """

    def __init__(self, documents: Sequence[Document], schema: Schema, forced: Iterable[tuple[Node, Node]] = ()) -> None:
        self.sources: dict[Iri, list[owl.Expression]] = defaultdict(list)
        self.chains: dict[owl.Property, list[tuple[owl.Property, ...]]] = defaultdict(list)
        self.givens: dict[Iri, list[tuple[owl.Expression, owl.HasValue | owl.HasSelf]]] = defaultdict(list)
        self.datatypes: dict[Iri, owl.Expression] = {}
        self.definitions: dict[Iri, list[owl.Expression]] = defaultdict(list)
        self.filled: dict[Iri, Role] = {}
        self.stated: list[Triple] = []
        self.individuals: set[Node] = set()
        self.demands: list[Demand] = []
        self.omissions: dict[Iri, Omission] = {}
        self.missed: dict[Iri, list[tuple[Omission, owl.Expression]]] = defaultdict(list)
        self.warnings: list[Diagnostic] = []
        self._schema = schema
        self._fixed_classes = {OWL.Thing, OWL.Nothing, *schema.classes, *(_RUNTIME_CLASSES if schema.classes else ())}
        self._fields = {name for info in schema.classes.values() for name in info.fields}
        self._fields |= {*schema.computed, *schema.aliases, *schema.unions, *schema.loose_fields}
        found: list[tuple[Document, Node, ax.Axiom]] = []
        for document in documents:
            for subject, written in ax.axioms_of(document):
                for axiom in self._meaning(written, documents):
                    found.append((document, subject, axiom))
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
                    # Most axioms of a large taxonomy are of this kind, so they skip the general route.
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
        """Admits a class or a property that a file in another notation defines, and returns whether it did.

        Like an axiom, such a file cannot add to a class or a field of the program; trying to draws a warning.
        """
        is_class = term.role is Role.CLASS
        is_the_programs = not self._is_own_class(term.iri) if is_class else self._is_heap_property(term.iri)
        if is_the_programs:
            what = "a class" if is_class else "a field"
            message = f"{term.iri.local} is {what} of the program, to which other notations cannot add"
            self.warnings.append(Diagnostic(message, term.place))
            return False
        members = owl.Quantified(owl.Property(carrier(term)), "some", owl.THING)
        if is_class and members not in self.sources[term.iri]:
            self.sources[term.iri].append(members)
        return True

    def _meaning(self, axiom: ax.Axiom, documents: Sequence[Document]) -> list[ax.Axiom]:
        """The axiom itself, except that owl:sameAs between two classes or two properties becomes their equivalence."""
        if isinstance(axiom, ax.Same) and isinstance(left := axiom.left, Iri) and isinstance(right := axiom.right, Iri):
            kinds: set[Node] = set()
            for document in documents:
                kinds.update(document.index.objects(left, RDF.type), document.index.objects(right, RDF.type))
            if OWL.Class in kinds or {left, right} & self._fixed_classes:
                return [ax.Equivalence(owl.Named(left), owl.Named(right))]
            if kinds & {OWL.ObjectProperty, OWL.DatatypeProperty} or {left, right} & self._fields:
                one, other = owl.Property(left), owl.Property(right)
                return [ax.SubProperty((one,), other), ax.SubProperty((other,), one)]
        return [axiom]

    def _close_hierarchies(self, documents: Sequence[Document]) -> None:
        """Makes rdfs:subClassOf and rdfs:subPropertyOf transitive, so that a query finds all that lies below a name."""
        for below, equal in ((RDFS.subClassOf, OWL.equivalentClass), (RDFS.subPropertyOf, OWL.equivalentProperty)):
            links = (document.index.forward(link) for document in documents for link in (below, equal))
            if any(subject not in SMOL for subjects in links for subject in subjects):  # the user has a hierarchy
                on, same = owl.Property(below), owl.Property(equal)
                for steps in ((on, on), (same,), (same.inverted,)):
                    self._chain(steps, on)

    def _chain(self, steps: tuple[owl.Property, ...], sup: owl.Property) -> None:
        """Notes that the chain `steps` implies `sup`, and so that the reversed chain implies its inverse."""
        self.chains[sup].append(steps)
        self.chains[sup.inverted].append(tuple(step.inverted for step in reversed(steps)))

    def is_data_range(self, expression: owl.Expression) -> bool:
        """Whether the expression describes literals, and not individuals."""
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
        """Whether the class is the ontology's own, so that axioms may give it members."""
        return iri not in self._fixed_classes and iri not in self.datatypes and not is_datatype(iri)

    def _is_heap_property(self, iri: Iri) -> bool:
        return iri in self._fields or is_semdbgs(iri)

    def _take(self, demand: Demand) -> None:
        """Enters what one axiom infers in the tables, and keeps the rest of it as a demand."""
        match demand.axiom:
            case ax.SubClass(owl.OneOf([subject])) | ax.Fact(subject) if subject is NULL:
                message = "this axiom has no effect: it is a fact about null; --reasoner rl applies it"
                self.warnings.append(Diagnostic(message, demand.place))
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
                if (left, right) in self.identities.refused:
                    self.demands.append(demand)
            case ax.Different(members):
                self.individuals.update(members)
                distinct = {self.identities.names(node)[0] for node in members}
                if len(distinct) < len(members):
                    self.demands.append(demand)
            case ax.Unusable() as axiom:
                self._take_unusable(axiom, demand)
            case _:
                self.demands.append(demand)

    def omit(self, warning: Diagnostic, is_own_limit: bool = False) -> Omission:
        """Notes that an axiom is left out."""
        on = Iri(f"urn:semdbg:axiomLeftOut{len(self.omissions) + 1}")
        self.omissions[on] = Omission(replace(warning, code=Code.UNUSABLE_AXIOM), on, is_own_limit)
        return self.omissions[on]

    def _take_unusable(self, axiom: ax.Unusable, demand: Demand) -> None:
        """Puts a stand-in wherever the axiom might have inferred or demanded something."""
        message = (
            f"this axiom has no effect: {axiom.cause}" if axiom.is_rule else f"{axiom.cause}, so its axiom is left out"
        )
        omission, about = self.omit(Diagnostic(message, axiom.place)), axiom.about
        if axiom.defined and self._is_own_class(axiom.defined):
            self.sources[axiom.defined].append(omission.stand_in())
            self.filled[axiom.defined] = Role.CLASS
            about = owl.Named(axiom.defined, apart_from=omission.stand_in())
        elif isinstance(demand.subject, Iri):  # spares it a second message, that nothing fills it
            self.filled.setdefault(demand.subject, Role.ANY)
        classes = list(filter(self._is_own_class, axiom.classes))
        properties = [name for name in axiom.properties if not self._is_heap_property(name)]
        for cls in classes:
            self.sources[cls].append(omission.stand_in(about))
        for name in properties:
            self.missed[name].append((omission, about))
        only_infers = axiom.is_rule and len(classes) + len(properties) == len(axiom.classes) + len(axiom.properties)
        if not only_infers:
            self.demands.append(replace(demand, axiom=ax.SubClass(about, owl.Complement(omission.stand_in()))))

    def _include(self, sub: owl.Expression, sup: owl.Expression, demand: Demand) -> None:
        """Takes `sub SubClassOf sup`: infers as much of it as may be inferred, and demands the rest."""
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
                remainders = [self._infer(sub, part) for part in parts]
                rest = [remainder for remainder in remainders if remainder]
                return owl.Intersection(tuple(rest)) if len(rest) > 1 else next(iter(rest), None)
            case owl.Quantified(on, "only", filler):
                # `A SubClassOf p only B` says the same as `inverse p some A SubClassOf B`.
                remainder = self._infer(owl.Quantified(on.inverted, "some", sub), filler)
                return owl.Quantified(on, "only", remainder) if remainder else None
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
        """Notes in `filled` that a name gets instances or values from `members`, unless that is only by a definition.

        In `A EquivalentTo B and C`, OWL lets A give members to B. But the author uses B there, and does not define it.
        """
        while isinstance(members, owl.Quantified) and members.on.inverse:
            members = members.filler
        if not (isinstance(members, owl.Named) and members.apart_from):
            self.filled[iri] = role

    def _take_triples(self, document: Document) -> None:
        """Lets queries see the document's own triples, and drops its classes and properties from the individuals."""
        index = document.index
        standard = {predicate for predicate in index.predicates if is_standard(predicate)} - {RDF.type, OWL.sameAs}
        self.stated += [triple for triple in document.triples if triple[1] in standard]
        described: set[Node] = {*self.sources, *self._schema.classes, *self._fields, *index.predicates}
        for kind, subjects in index.backward(RDF.type).items():
            if isinstance(kind, Iri) and is_standard(kind):
                if kind is not OWL.Thing and kind is not OWL.Nothing:
                    self.sources[kind].append(owl.OneOf(tuple(subjects)))
                if kind in (OWL.NamedIndividual, OWL.Thing, OWL.Nothing):
                    self.individuals.update(subjects)
                else:
                    described.update(subjects)
        self.individuals = {
            node
            for node in self.individuals - described
            if isinstance(node, Resource) and node not in RUN and node not in SMOL
        }
