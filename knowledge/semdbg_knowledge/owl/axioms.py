"""The data types for OWL axioms, and how they are read from the triples of an ontology.

There are fewer types here than OWL has axioms, since most can be said with others. A domain, a range, a functional
property and the class of an individual all become a `SubClass`, and transitivity becomes a `SubProperty`.
"""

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
# The characteristics that a property can have: owl:FunctionalProperty and so on.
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
ANY_VALUE = owl.Union((owl.THING, owl.OneOf((NULL,))))  # owl:Thing alone leaves out null


@dataclass(frozen=True)
class SubClass:
    """Every member of `sub` is a member of `sup`."""

    sub: owl.Expression
    sup: owl.Expression


@dataclass(frozen=True)
class Equivalence:
    """Two classes have the same members."""

    left: owl.Expression
    right: owl.Expression


@dataclass(frozen=True)
class DisjointClasses:
    """Two classes share no member."""

    left: owl.Expression
    right: owl.Expression


@dataclass(frozen=True)
class SubProperty:
    """Whatever the properties of `chain` lead to, one after another, `sup` leads to as well."""

    chain: tuple[owl.Property, ...]
    sup: owl.Property


@dataclass(frozen=True)
class DisjointProperties:
    """No node has the same value for both properties."""

    left: owl.Property
    right: owl.Property


@dataclass(frozen=True)
class Key:
    """No two members of `cls` agree in all of `properties`."""

    cls: owl.Expression
    properties: tuple[owl.Property, ...]


@dataclass(frozen=True)
class Fact:
    """An individual has a value for a property."""

    subject: Node
    predicate: Iri
    value: Node


@dataclass(frozen=True)
class Same:
    """Two names stand for one individual."""

    left: Node
    right: Node


@dataclass(frozen=True)
class Different:
    """No two of the names stand for one individual."""

    members: tuple[Node, ...]


@dataclass(frozen=True)
class Unsupported:
    """An axiom that has no effect here. `what` describes it for the warning."""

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
    """Each axiom of a document, paired with the subject of the triple that states it.

    An axiom that cannot be read is given as its `InputError`, so that the others can still be used.
    """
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
            reader = _AxiomReader(document)  # the old one stopped in the middle of an expression
            axioms = [error]
        for axiom in axioms:
            yield subject, axiom


class _AxiomReader(ExpressionReader):
    """Reads the axioms that single triples state."""

    def related(self, subject: Node, predicate: Iri, value: Node) -> list[Axiom]:
        """The axioms of a triple whose predicate is not rdf:type."""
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
        """The axioms of the triple `subject a kind`."""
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
