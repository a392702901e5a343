"""Turns OWL's structural forms into triples, as the W3C's *Mapping to RDF Graphs* prescribes.

The tables group the forms that map alike. They give the predicate to write, and the role of the names in each part.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

from semdbg_knowledge.owl.axioms import SWRL_RULE, TRAITS
from semdbg_knowledge.owl.to_rdf import CARDINALITIES, TripleWriter
from semdbg_knowledge.rdf.documents import Document, fresh_blank
from semdbg_knowledge.rdf.namespaces import OWL, PREDECLARED, RDF, RDFS, XSD
from semdbg_knowledge.rdf.terms import TRUE, Iri, Node, lexical_form, literal
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

DEEPEST = 200  # how far forms may nest
_MANY = float("inf")  # as the most parts that a form may have


@dataclass
class Leaf:
    """A name, a literal or a number inside a form."""

    node: Node
    place: Place


@dataclass
class Form:
    """One construct with its arguments, such as `SubClassOf(:A :B)`."""

    name: str
    place: Place
    parts: list[Item] = field(default_factory=list)


Item: TypeAlias = Leaf | Form
_CLASS, _PROPERTY, _ANY = Role.CLASS, Role.PROPERTY, Role.ANY
ENTITIES = {
    "Class": (OWL.Class, _CLASS),
    "Datatype": (RDFS.Datatype, _CLASS),
    "ObjectProperty": (OWL.ObjectProperty, _PROPERTY),
    "DataProperty": (OWL.DatatypeProperty, _PROPERTY),
    "AnnotationProperty": (OWL.AnnotationProperty, _PROPERTY),
    "NamedIndividual": (OWL.NamedIndividual, _ANY),
}


def _for_each_property_kind(pattern: str, meaning: tuple[Iri, Role, Role]) -> dict[str, tuple[Iri, Role, Role]]:
    return {pattern.format(kind): meaning for kind in ("Object", "Data", "Annotation")}


_PAIRS = {  # one triple from the first part to the second
    "SubClassOf": (RDFS.subClassOf, _CLASS, _CLASS),
    "DatatypeDefinition": (OWL.equivalentClass, _CLASS, _CLASS),
    "InverseObjectProperties": (OWL.inverseOf, _PROPERTY, _PROPERTY),
    **_for_each_property_kind("Sub{}PropertyOf", (RDFS.subPropertyOf, _PROPERTY, _PROPERTY)),
    **_for_each_property_kind("{}PropertyDomain", (RDFS.domain, _PROPERTY, _CLASS)),
    **_for_each_property_kind("{}PropertyRange", (RDFS.range, _PROPERTY, _CLASS)),
}
_CHAINED = {  # from each part to the next
    "EquivalentClasses": (OWL.equivalentClass, _CLASS),
    "EquivalentObjectProperties": (OWL.equivalentProperty, _PROPERTY),
    "EquivalentDataProperties": (OWL.equivalentProperty, _PROPERTY),
    "SameIndividual": (OWL.sameAs, _ANY),
}
_DISJOINT = {  # a predicate for two parts, and a class with owl:members for any other number
    "DisjointClasses": (OWL.disjointWith, OWL.AllDisjointClasses, _CLASS),
    "DisjointObjectProperties": (OWL.propertyDisjointWith, OWL.AllDisjointProperties, _PROPERTY),
    "DisjointDataProperties": (OWL.propertyDisjointWith, OWL.AllDisjointProperties, _PROPERTY),
    "DifferentIndividuals": (OWL.differentFrom, OWL.AllDifferent, _ANY),
}
# One triple from the first part to a list of the others.
_LISTED = {"DisjointUnion": (OWL.disjointUnionOf, _CLASS), "HasKey": (OWL.hasKey, _PROPERTY)}
_CHARACTERISTICS = {f"{trait}ObjectProperty": OWL[f"{trait}Property"] for trait in TRAITS} | {
    "FunctionalDataProperty": OWL.FunctionalProperty
}
_FACTS = ("ObjectPropertyAssertion", "DataPropertyAssertion", "AnnotationAssertion")
_DENIALS = {"NegativeObjectPropertyAssertion": OWL.targetIndividual, "NegativeDataPropertyAssertion": OWL.targetValue}
_AXIOMS = (
    *_PAIRS,
    *_CHAINED,
    *_DISJOINT,
    *_LISTED,
    *_CHARACTERISTICS,
    *_FACTS,
    *_DENIALS,
    "Declaration",
    "ClassAssertion",
)
_SETS = {"IntersectionOf": (OWL.intersectionOf, _CLASS), "UnionOf": (OWL.unionOf, _CLASS), "OneOf": (OWL.oneOf, _ANY)}
_RESTRICTIONS = {
    "SomeValuesFrom": (OWL.someValuesFrom, _CLASS),
    "AllValuesFrom": (OWL.allValuesFrom, _CLASS),
    "HasValue": (OWL.hasValue, _ANY),
}
_COUNTS = {"MinCardinality": "min", "MaxCardinality": "max", "ExactCardinality": "exactly"}
_EXPRESSIONS = [
    kind + name for kind in ("Object", "Data") for name in (*_SETS, *_RESTRICTIONS, *_COUNTS, "ComplementOf")
]


def document_of(source: Source, prefixes: Mapping[str, str], ontology: Form) -> Document:
    """The document for the outermost form of a file."""
    mapper = _Mapper()
    mapper.ontology(ontology)
    own = {prefix: iri for prefix, iri in prefixes.items() if PREDECLARED.get(prefix) != iri and prefix != "xml"}
    return Document(source, mapper.triples, own, sorted(mapper.uses, key=lambda use: use.place.start))


def _parts(form: Form, least: int, most: float | None = None) -> list[Item]:
    """A form's parts, without its annotations. There must be `least` of them, or from `least` to `most`."""
    parts = [part for part in form.parts if not (isinstance(part, Form) and part.name == "Annotation")]
    if not least <= len(parts) <= (most or least):
        bound, count = ("at least ", least) if len(parts) < least else ("at most ", most or least)
        raise InputError(f"{form.name} takes {bound if most else ''}{count} here, not {len(parts)}", form.place)
    return parts


class _Mapper(TripleWriter):
    """Writes the triples of an ontology's forms, and notes the `uses` of names in them."""

    def __init__(self) -> None:
        super().__init__()
        self.uses: list[Use] = []

    def ontology(self, form: Form) -> None:
        names = [self._term(part, _ANY, is_subject=True) for part in form.parts[:2] if isinstance(part, Leaf)]
        subject = names[0] if names else fresh_blank()
        self.add(subject, RDF.type, OWL.Ontology)
        self.triples += [(subject, OWL.versionIRI, version) for version in names[1:]]
        for part in form.parts[len(names) :]:
            if isinstance(part, Leaf):
                raise InputError("an axiom is needed here", part.place)
            if part.name == "Import":
                self.add(subject, OWL.imports, self._term(_parts(part, 1)[0], _ANY))
            elif part.name == "DLSafeRule":
                self.blank({RDF.type: SWRL_RULE})
            elif part.name != "Annotation":
                self._axiom(part)

    def _terms(self, items: Iterable[Item], role: Role) -> list[Node]:
        return [self._term(item, role) for item in items]

    def _term(self, item: Item, role: Role, is_subject: bool = False) -> Node:
        if isinstance(item, Form):
            return self._expression(item)
        if isinstance(item.node, Iri):
            self.uses.append(Use(item.node, role, item.place, is_subject))
        elif role is not _ANY:
            raise InputError(f"a {role.value} is needed here", item.place)
        return item.node

    def _axiom(self, form: Form) -> None:
        name = form.name
        if name == "Declaration":
            (entity,) = _parts(form, 1)
            if not isinstance(entity, Form) or entity.name not in ENTITIES:
                raise InputError("a declaration needs a kind, such as Class", entity.place)
            kind, role = ENTITIES[entity.name]
            self.add(self._term(_parts(entity, 1)[0], role, is_subject=True), RDF.type, kind)
        elif name in _PAIRS:
            predicate, left, right = _PAIRS[name]
            first, second = _parts(form, 2)
            if isinstance(first, Form) and first.name == "ObjectPropertyChain":
                steps = self._terms(_parts(first, 2, _MANY), _PROPERTY)
                self.add(self._term(second, _PROPERTY), OWL.propertyChainAxiom, self.sequence(steps))
            else:
                self.add(self._term(first, left), predicate, self._term(second, right))
        elif name in _CHAINED:
            predicate, role = _CHAINED[name]
            for one, other in pairwise(self._terms(_parts(form, 2, _MANY), role)):
                self.add(one, predicate, other)
        elif name in _DISJOINT:
            predicate, kind, role = _DISJOINT[name]
            members = self._terms(_parts(form, 1, _MANY), role)
            if len(members) != 2:
                self.blank({RDF.type: kind, OWL.members: self.sequence(members)})
            else:
                self.add(members[0], predicate, members[1])
        elif name in _LISTED:
            predicate, role = _LISTED[name]
            first, *rest = _parts(form, 2, _MANY)
            self.add(self._term(first, _CLASS), predicate, self.sequence(self._terms(rest, role)))
        elif name in _CHARACTERISTICS:
            self.add(self._term(_parts(form, 1)[0], _PROPERTY), RDF.type, _CHARACTERISTICS[name])
        elif name == "ClassAssertion":
            cls, member = _parts(form, 2)
            self.add(self._term(member, _ANY), RDF.type, self._term(cls, _CLASS))
        elif name in _FACTS or name in _DENIALS:
            self._fact(name, _parts(form, 3))
        else:
            raise InputError(f"unknown axiom {name}{did_you_mean(name, _AXIOMS)}", form.place)

    def _fact(self, name: str, parts: Sequence[Item]) -> None:
        on, ends = parts[0], self._terms(parts[1:], _ANY)
        if isinstance(on, Form) and on.name == "ObjectInverseOf":
            on, ends = _parts(on, 1)[0], ends[::-1]
        predicate = self._term(on, _PROPERTY)
        if not isinstance(predicate, Iri):
            raise InputError("a property is needed here", on.place)
        if name in _FACTS:
            self.add(ends[0], predicate, ends[1])
        else:
            denied = {OWL.sourceIndividual: ends[0], OWL.assertionProperty: predicate, _DENIALS[name]: ends[1]}
            self.blank({RDF.type: OWL.NegativePropertyAssertion, **denied})

    def _expression(self, form: Form) -> Node:
        is_data = form.name.startswith("Data")
        name = None  # for the forms that exist for both objects and data, what follows "Object" or "Data"
        if form.name in _EXPRESSIONS:
            name = form.name.removeprefix("Data" if is_data else "Object")
        kind = RDFS.Datatype if is_data else OWL.Class
        if name in _SETS:
            members = self._terms(_parts(form, 1, _MANY), _SETS[name][1])
            return self.blank({RDF.type: kind, _SETS[name][0]: self.sequence(members)})
        if name == "ComplementOf":
            predicate = OWL.datatypeComplementOf if is_data else OWL.complementOf
            return self.blank({RDF.type: kind, predicate: self._term(_parts(form, 1)[0], _CLASS)})
        if name in _RESTRICTIONS:
            predicate, role = _RESTRICTIONS[name]
            on, filler = _parts(form, 2)
            return self._restricted(on, {predicate: self._term(filler, role)})
        if name in _COUNTS:
            count, on, *fillers = _parts(form, 2, 3)
            plain, qualified = CARDINALITIES[_COUNTS[name]]
            if not isinstance(count, Leaf) or not isinstance(count.node, int):
                raise InputError("a number is needed here", count.place)
            limit = {qualified if fillers else plain: literal(lexical_form(count.node), XSD.nonNegativeInteger)}
            scope = {OWL.onDataRange if is_data else OWL.onClass: self._term(filler, _CLASS) for filler in fillers}
            return self._restricted(on, limit | scope)
        if form.name == "ObjectHasSelf":
            return self._restricted(_parts(form, 1)[0], {OWL.hasSelf: TRUE})
        if form.name == "ObjectInverseOf":
            return self.blank({OWL.inverseOf: self._term(_parts(form, 1)[0], _PROPERTY)})
        if form.name == "DatatypeRestriction":
            return self._faceted(form)
        raise InputError(f"unknown expression {form.name}{did_you_mean(form.name, _EXPRESSIONS)}", form.place)

    def _restricted(self, on: Item, properties: Mapping[Iri, Node]) -> Node:
        return self.blank({RDF.type: OWL.Restriction, OWL.onProperty: self._term(on, _PROPERTY), **properties})

    def _faceted(self, form: Form) -> Node:
        base, *rest = _parts(form, 3, _MANY)
        nodes = self._terms(rest, _ANY)
        facets = [facet for facet in nodes[::2] if isinstance(facet, Iri)]
        if 2 * len(facets) != len(nodes):
            raise InputError("a datatype's restriction takes pairs of a facet and a value", form.place)
        limits = self.sequence([self.blank({facet: value}) for facet, value in zip(facets, nodes[1::2], strict=True)])
        return self.blank(
            {RDF.type: RDFS.Datatype, OWL.onDatatype: self._term(base, _CLASS), OWL.withRestrictions: limits}
        )


def plain_literal(text: str, datatype: Iri | None, language: str | None) -> Node:
    """The literal with these parts. An rdf:PlainLiteral, which older tools write for every string, is a string."""
    if datatype is None or datatype is RDF.PlainLiteral or language:
        return literal(text, XSD.string, language)
    return literal(text, datatype)
