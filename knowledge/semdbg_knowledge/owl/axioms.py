"""The data types for OWL axioms, and how they are read from the triples of an ontology.

There are fewer types here than OWL has axioms, since most can be said with others. A domain, a range, a functional
property and the class of an individual all become a `SubClass`, and transitivity becomes a `SubProperty`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.from_rdf import CONSTRUCTORS, ExpressionReader
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, is_standard
from semdbg_knowledge.rdf.terms import NULL, Blank, Iri, Node
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place

_SWRL = "http://www.w3.org/2003/11/swrl#"
SWRL_RULE = Iri(f"{_SWRL}Imp")
_OF_PROPERTIES = (RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf, OWL.propertyChainAxiom)
_TO_CLASSES = (
    *(RDF.first, RDF.rest, OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.onClass),
    *(OWL.someValuesFrom, OWL.allValuesFrom, Iri(f"{_SWRL}classPredicate")),
)
_TO_PROPERTIES = (OWL.onProperty, OWL.inverseOf, Iri(f"{_SWRL}propertyPredicate"))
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
class Unusable:
    """An axiom that cannot be read, or a rule, with what is known of it all the same.

    It speaks of the members of `about`, if that is known, and it might have given members to the `classes` and values
    to the `properties`. It might have been the definition of `defined`.
    """

    cause: str
    place: Place | None
    about: owl.Expression = owl.THING
    classes: tuple[Iri, ...] = ()
    properties: tuple[Iri, ...] = ()
    defined: Iri | None = None
    is_rule: bool = False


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
    | Unusable
)


def axioms_of(document: Document) -> Iterator[tuple[Node, Axiom]]:
    """Each axiom of a document, paired with the subject of the triple that states it.

    An axiom that cannot be read is given as `Unusable`, so that the others can still be used.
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
            axioms = [reader.unusable(error, subject, predicate, value)]
        for axiom in axioms:
            yield subject, axiom


class _AxiomReader(ExpressionReader):
    """Reads the axioms that single triples state."""

    def unusable(self, error: InputError, subject: Node, predicate: Iri, value: Node) -> Unusable:
        """What is known of the axiom of a triple, though reading it has failed."""
        unknown = Unusable(error.message, error.place)
        if predicate in _OF_PROPERTIES:
            names, inverted = self._names_under([subject, value])
            return replace(unknown, properties=(*names, *inverted))
        classes, properties = self._names_under([value] if isinstance(subject, Iri) else [subject, value])
        known = replace(unknown, classes=classes, properties=properties)
        if not isinstance(subject, Iri):
            return known
        if predicate in (OWL.disjointWith, OWL.hasKey):  # these infer nothing
            return replace(unknown, about=owl.Named(subject))
        if predicate is RDFS.subClassOf:
            return replace(known, about=owl.Named(subject))
        if predicate in (RDFS.domain, RDFS.range):
            return replace(known, about=owl.Quantified(owl.Property(subject), "some", ANY_VALUE))
        if predicate in (OWL.equivalentClass, OWL.disjointUnionOf, *CONSTRUCTORS):
            return replace(known, about=owl.Named(subject), defined=subject)
        return known

    def _names_under(self, nodes: list[Node]) -> tuple[tuple[Iri, ...], tuple[Iri, ...]]:
        """The classes and the properties in the expressions of these nodes, however ill-formed they are."""
        found, seen = list(nodes), set(nodes)
        properties: list[Node] = []
        for node in found:  # grows as the parts turn up
            if isinstance(node, Blank):
                properties += [name for link in _TO_PROPERTIES for name in self._index.objects(node, link)]
                fresh = [part for link in _TO_CLASSES for part in self._index.objects(node, link) if part not in seen]
                inverses = [name for name in self._index.objects(node, OWL.onProperty) if isinstance(name, Blank)]
                fresh += [name for name in inverses if name not in seen]
                seen.update(fresh)
                found += fresh

        def own_names(candidates: list[Node]) -> tuple[Iri, ...]:
            return tuple(dict.fromkeys(node for node in candidates if isinstance(node, Iri) and not is_standard(node)))

        return own_names(found), own_names(properties)

    def related(self, subject: Node, predicate: Iri, value: Node) -> list[Axiom]:
        """The axioms of a triple whose predicate is not rdf:type."""
        if predicate.namespace == _SWRL:  # a part of a rule
            return []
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
            return [self._rule(subject)]
        if isinstance(kind, Iri) and kind.namespace == _SWRL:
            return []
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

    def _rule(self, rule: Node) -> Unusable:
        classes, properties = self._names_under(self._index.objects(rule, Iri(f"{_SWRL}head")))
        source = self._document.source
        place = self._document.place_of(rule) or source.place(max(0, source.text.find("Rule")))
        return Unusable("it is a SWRL rule", place, classes=classes, properties=properties, is_rule=True)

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
