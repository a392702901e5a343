"""The axioms that the triples of an ontology state."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.from_rdf import CONSTRUCTORS, ExpressionReader
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import InputError

SWRL_RULE = Iri("http://www.w3.org/2003/11/swrl#Imp")
TRAITS = ("Functional", "InverseFunctional", "Reflexive", "Irreflexive", "Symmetric", "Asymmetric", "Transitive")
# What most triples of an ontology have as their predicate or class, and what states no axiom by itself.
_INERT = frozenset(
    (
        RDF.first,
        RDF.rest,
        RDFS.label,
        RDFS.comment,
        OWL.Class,
        OWL.Restriction,
        OWL.ObjectProperty,
        OWL.DatatypeProperty,
    )
)
ANY_VALUE = owl.Union((owl.THING, owl.OneOf((NULL,))))


@dataclass(frozen=True)
class SubClass:
    sub: owl.Expression
    sup: owl.Expression


@dataclass(frozen=True)
class Equivalence:
    left: owl.Expression
    right: owl.Expression


@dataclass(frozen=True)
class DisjointClasses:
    left: owl.Expression
    right: owl.Expression


@dataclass(frozen=True)
class SubProperty:
    chain: tuple[owl.Property, ...]
    sup: owl.Property


@dataclass(frozen=True)
class DisjointProperties:
    left: owl.Property
    right: owl.Property


@dataclass(frozen=True)
class Key:
    cls: owl.Expression
    properties: tuple[owl.Property, ...]


@dataclass(frozen=True)
class Fact:
    subject: Node
    predicate: Iri
    value: Node


@dataclass(frozen=True)
class Same:
    left: Node
    right: Node


@dataclass(frozen=True)
class Different:
    members: tuple[Node, ...]


@dataclass(frozen=True)
class Unsupported:
    what: str


Axiom: TypeAlias = (
    SubClass
    | Equivalence
    | DisjointClasses
    | SubProperty
    | DisjointProperties
    | Key
    | Fact
    | Same
    | Different
    | Unsupported
    | InputError
)


def axioms_of(document: Document) -> Iterator[tuple[Node, Axiom]]:
    """Each axiom, after the subject of the triple that states it."""
    reader = _AxiomReader(document)
    constructed = set()
    for subject, predicate, value in document.triples:
        if predicate in _INERT or (predicate is RDF.type and value in _INERT):
            continue
        if predicate is RDFS.subClassOf and isinstance(subject, Iri) and isinstance(value, Iri):  # most of a taxonomy
            yield subject, SubClass(owl.Named(subject), owl.Named(value))
            continue
        try:
            if predicate in CONSTRUCTORS and isinstance(subject, Iri) and subject not in constructed:
                constructed.add(subject)
                yield subject, Equivalence(owl.Named(subject), reader.constructed(subject))
            is_typing = predicate is RDF.type
            axioms = reader.typed(subject, value) if is_typing else reader.related(subject, predicate, value)
        except InputError as error:
            reader = _AxiomReader(document)
            axioms = [error]
        for axiom in axioms:
            yield subject, axiom


class _AxiomReader(ExpressionReader):
    def related(self, subject: Node, predicate: Iri, value: Node) -> list[Axiom]:
        if not is_standard(predicate):
            return [Fact(subject, predicate, value)]

        def cls(node: Node) -> owl.Expression:
            return self.expression(node, subject)

        def prop(node: Node) -> owl.Property:
            return self.property(node, subject)

        match predicate.local if predicate in OWL or predicate in RDFS else "":
            case "subClassOf":
                return [SubClass(cls(subject), cls(value))]
            case "equivalentClass":
                return [Equivalence(cls(subject), cls(value))]
            case "disjointWith":
                return [DisjointClasses(cls(subject), cls(value))]
            case "disjointUnionOf":
                parts = tuple(map(cls, self.items(subject, predicate, value)))
                return [
                    Equivalence(cls(subject), owl.Union(parts)),
                    *(DisjointClasses(*two) for two in combinations(parts, 2)),
                ]
            case "domain":
                return [SubClass(owl.Quantified(prop(subject), "some", ANY_VALUE), cls(value))]
            case "range":
                return [SubClass(owl.THING, owl.Quantified(prop(subject), "only", cls(value)))]
            case "subPropertyOf" if value not in (OWL.topObjectProperty, OWL.topDataProperty):
                return [SubProperty((prop(subject),), prop(value))]
            case "equivalentProperty":
                return [SubProperty((prop(subject),), prop(value)), SubProperty((prop(value),), prop(subject))]
            case "inverseOf" if isinstance(subject, Iri):
                left, right = prop(subject), prop(value)
                return [SubProperty((left,), right.inverted), SubProperty((right,), left.inverted)]
            case "propertyChainAxiom":
                return [SubProperty(tuple(map(prop, self.items(subject, predicate, value))), prop(subject))]
            case "propertyDisjointWith":
                return [DisjointProperties(prop(subject), prop(value))]
            case "hasKey":
                return [Key(cls(subject), tuple(map(prop, self.items(subject, predicate, value))))]
            case "sameAs" if subject is not value:
                return [Same(subject, value)]
            case "differentFrom":
                return [Different((subject, value))]
        return []

    def typed(self, subject: Node, kind: Node) -> list[Axiom]:
        if kind is SWRL_RULE:
            return [Unsupported("a SWRL rule")]
        if kind is OWL.Nothing or not (isinstance(kind, Iri) and is_standard(kind)):
            return [SubClass(owl.OneOf((subject,)), self.expression(kind, subject))]
        if kind.local.endswith("Property") and kind in OWL:
            return self._characteristic(self.property(subject, subject), kind.local.removesuffix("Property"))
        value = self._index.value
        members = value(subject, OWL.members) or value(subject, OWL.distinctMembers) or subject
        if kind is OWL.AllDifferent:
            return [Different(tuple(self.items(subject, OWL.members, members)))]
        if kind is OWL.AllDisjointClasses:
            classes = [self.expression(item, subject) for item in self.items(subject, OWL.members, members)]
            return [DisjointClasses(*two) for two in combinations(classes, 2)]
        if kind is OWL.AllDisjointProperties:
            properties = [self.property(item, subject) for item in self.items(subject, OWL.members, members)]
            return [DisjointProperties(*two) for two in combinations(properties, 2)]
        if kind is OWL.NegativePropertyAssertion:
            holders = self._index.objects(subject, OWL.sourceIndividual)
            targets = self._index.objects(subject, OWL.targetIndividual) + self._index.objects(subject, OWL.targetValue)
            on = self.property(value(subject, OWL.assertionProperty), subject)
            return [SubClass(owl.OneOf(tuple(holders)), owl.Complement(owl.HasValue(on, target))) for target in targets]
        return []

    @staticmethod
    def _characteristic(on: owl.Property, name: str) -> list[Axiom]:
        meanings: dict[str, Axiom] = {
            "Transitive": SubProperty((on, on), on),
            "Symmetric": SubProperty((on,), on.inverted),
            "Asymmetric": DisjointProperties(on, on.inverted),
            "Functional": SubClass(owl.THING, owl.Quantified(on, "max", owl.THING, 1)),
            "InverseFunctional": SubClass(owl.THING, owl.Quantified(on.inverted, "max", owl.THING, 1)),
            "Reflexive": SubClass(owl.THING, owl.HasSelf(on)),
            "Irreflexive": SubClass(owl.THING, owl.Complement(owl.HasSelf(on))),
        }
        return [meanings[name]] if name in meanings else []
