"""From OWL's structural forms to triples, as in the W3C's *Mapping to RDF Graphs*."""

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

DEEPEST = 200


@dataclass
class Leaf:
    node: Node
    place: Place


@dataclass
class Form:
    name: str
    place: Place
    parts: list[Item] = field(default_factory=list)


Item: TypeAlias = Leaf | Form
_C, _P, _I = Role.CLASS, Role.PROPERTY, Role.ANY
ENTITIES = {
    "Class": (OWL.Class, _C),
    "Datatype": (RDFS.Datatype, _C),
    "ObjectProperty": (OWL.ObjectProperty, _P),
    "DataProperty": (OWL.DatatypeProperty, _P),
    "AnnotationProperty": (OWL.AnnotationProperty, _P),
    "NamedIndividual": (OWL.NamedIndividual, _I),
}


def _each(pattern: str, meaning: tuple[Iri, Role, Role]) -> dict[str, tuple[Iri, Role, Role]]:
    return {pattern.format(kind): meaning for kind in ("Object", "Data", "Annotation")}


_PAIRS = {  # one triple from the first part to the second
    "SubClassOf": (RDFS.subClassOf, _C, _C),
    "DatatypeDefinition": (OWL.equivalentClass, _C, _C),
    "InverseObjectProperties": (OWL.inverseOf, _P, _P),
    **_each("Sub{}PropertyOf", (RDFS.subPropertyOf, _P, _P)),
    **_each("{}PropertyDomain", (RDFS.domain, _P, _C)),
    **_each("{}PropertyRange", (RDFS.range, _P, _C)),
}
_CHAINED = {  # from each part to the next
    "EquivalentClasses": (OWL.equivalentClass, _C),
    "EquivalentObjectProperties": (OWL.equivalentProperty, _P),
    "EquivalentDataProperties": (OWL.equivalentProperty, _P),
    "SameIndividual": (OWL.sameAs, _I),
}
_APART = {
    "DisjointClasses": (OWL.disjointWith, OWL.AllDisjointClasses, _C),
    "DisjointObjectProperties": (OWL.propertyDisjointWith, OWL.AllDisjointProperties, _P),
    "DisjointDataProperties": (OWL.propertyDisjointWith, OWL.AllDisjointProperties, _P),
    "DifferentIndividuals": (OWL.differentFrom, OWL.AllDifferent, _I),
}
_LISTED = {"DisjointUnion": (OWL.disjointUnionOf, _C), "HasKey": (OWL.hasKey, _P)}
_CHARACTERISTICS = {f"{trait}ObjectProperty": OWL[f"{trait}Property"] for trait in TRAITS} | {
    "FunctionalDataProperty": OWL.FunctionalProperty
}
_FACTS = ("ObjectPropertyAssertion", "DataPropertyAssertion", "AnnotationAssertion")
_DENIALS = {"NegativeObjectPropertyAssertion": OWL.targetIndividual, "NegativeDataPropertyAssertion": OWL.targetValue}
_AXIOMS = (
    *_PAIRS,
    *_CHAINED,
    *_APART,
    *_LISTED,
    *_CHARACTERISTICS,
    *_FACTS,
    *_DENIALS,
    "Declaration",
    "ClassAssertion",
)
_SETS = {"IntersectionOf": (OWL.intersectionOf, _C), "UnionOf": (OWL.unionOf, _C), "OneOf": (OWL.oneOf, _I)}
_RESTRICTIONS = {
    "SomeValuesFrom": (OWL.someValuesFrom, _C),
    "AllValuesFrom": (OWL.allValuesFrom, _C),
    "HasValue": (OWL.hasValue, _I),
}
_COUNTS = {"MinCardinality": "min", "MaxCardinality": "max", "ExactCardinality": "exactly"}
_EXPRESSIONS = [
    kind + name for kind in ("Object", "Data") for name in (*_SETS, *_RESTRICTIONS, *_COUNTS, "ComplementOf")
]


def document_of(source: Source, prefixes: Mapping[str, str], ontology: Form) -> Document:
    mapper = _Mapper()
    mapper.ontology(ontology)
    own = {prefix: iri for prefix, iri in prefixes.items() if PREDECLARED.get(prefix) != iri and prefix != "xml"}
    return Document(source, mapper.triples, own, sorted(mapper.uses, key=lambda use: use.place.start))


def _parts(form: Form, least: int, most: float | None = None) -> list[Item]:
    """Without annotations on it, which have no effect."""
    parts = [part for part in form.parts if not (isinstance(part, Form) and part.name == "Annotation")]
    if not least <= len(parts) <= (most or least):
        bound, count = ("at least ", least) if len(parts) < least else ("at most ", most or least)
        raise InputError(f"{form.name} takes {bound if most else ''}{count} here, not {len(parts)}", form.place)
    return parts


class _Mapper(TripleWriter):
    def __init__(self) -> None:
        super().__init__()
        self.uses: list[Use] = []

    def ontology(self, form: Form) -> None:
        names = [self._term(part, _I, is_subject=True) for part in form.parts[:2] if isinstance(part, Leaf)]
        subject = names[0] if names else fresh_blank()
        self.add(subject, RDF.type, OWL.Ontology)
        self.triples += [(subject, OWL.versionIRI, version) for version in names[1:]]
        for part in form.parts[len(names) :]:
            if isinstance(part, Leaf):
                raise InputError("an axiom is needed here", part.place)
            if part.name == "Import":
                self.add(subject, OWL.imports, self._term(_parts(part, 1)[0], _I))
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
        elif role is not _I:
            raise InputError(f"a {role.value} is needed here", item.place)
        return item.node

    def _axiom(self, form: Form) -> None:
        name, many = form.name, float("inf")
        if name == "Declaration":
            (entity,) = _parts(form, 1)
            if not isinstance(entity, Form) or entity.name not in ENTITIES:
                raise InputError("a declaration needs a kind, such as Class", entity.place)
            kind, role = ENTITIES[entity.name]
            self.add(self._term(_parts(entity, 1)[0], role, is_subject=True), RDF.type, kind)
        elif name in _PAIRS:
            (predicate, left, right), (first, second) = _PAIRS[name], _parts(form, 2)
            if isinstance(first, Form) and first.name == "ObjectPropertyChain":
                steps = self._terms(_parts(first, 2, many), _P)
                self.add(self._term(second, _P), OWL.propertyChainAxiom, self.sequence(steps))
            else:
                self.add(self._term(first, left), predicate, self._term(second, right))
        elif name in _CHAINED:
            for one, other in pairwise(self._terms(_parts(form, 2, many), _CHAINED[name][1])):
                self.add(one, _CHAINED[name][0], other)
        elif name in _APART:
            predicate, kind, role = _APART[name]
            members = self._terms(_parts(form, 1, many), role)
            if len(members) != 2:
                self.blank({RDF.type: kind, OWL.members: self.sequence(members)})
            else:
                self.add(members[0], predicate, members[1])
        elif name in _LISTED:
            (predicate, role), (first, *rest) = _LISTED[name], _parts(form, 2, many)
            self.add(self._term(first, _C), predicate, self.sequence(self._terms(rest, role)))
        elif name in _CHARACTERISTICS:
            self.add(self._term(_parts(form, 1)[0], _P), RDF.type, _CHARACTERISTICS[name])
        elif name == "ClassAssertion":
            cls, member = _parts(form, 2)
            self.add(self._term(member, _I), RDF.type, self._term(cls, _C))
        elif name in _FACTS or name in _DENIALS:
            self._fact(name, _parts(form, 3))
        else:
            raise InputError(f"unknown axiom {name}{did_you_mean(name, _AXIOMS)}", form.place)

    def _fact(self, name: str, parts: Sequence[Item]) -> None:
        on, ends = parts[0], self._terms(parts[1:], _I)
        if isinstance(on, Form) and on.name == "ObjectInverseOf":
            on, ends = _parts(on, 1)[0], ends[::-1]
        predicate = self._term(on, _P)
        if not isinstance(predicate, Iri):
            raise InputError("a property is needed here", on.place)
        if name in _FACTS:
            self.add(ends[0], predicate, ends[1])
        else:
            denied = {OWL.sourceIndividual: ends[0], OWL.assertionProperty: predicate, _DENIALS[name]: ends[1]}
            self.blank({RDF.type: OWL.NegativePropertyAssertion, **denied})

    def _expression(self, form: Form) -> Node:
        is_data = form.name.startswith("Data")
        name = form.name.removeprefix("Data" if is_data else "Object") if form.name in _EXPRESSIONS else form.name + "("
        kind = RDFS.Datatype if is_data else OWL.Class
        if name in _SETS:
            members = self._terms(_parts(form, 1, float("inf")), _SETS[name][1])
            return self.blank({RDF.type: kind, _SETS[name][0]: self.sequence(members)})
        if name == "ComplementOf":
            predicate = OWL.datatypeComplementOf if is_data else OWL.complementOf
            return self.blank({RDF.type: kind, predicate: self._term(_parts(form, 1)[0], _C)})
        if name in _RESTRICTIONS:
            (predicate, role), (on, filler) = _RESTRICTIONS[name], _parts(form, 2)
            return self._restricted(on, {predicate: self._term(filler, role)})
        if name in _COUNTS:
            (count, on, *fillers), (plain, qualified) = _parts(form, 2, 3), CARDINALITIES[_COUNTS[name]]
            if not isinstance(count, Leaf) or not isinstance(count.node, int):
                raise InputError("a number is needed here", count.place)
            limit = {qualified if fillers else plain: literal(lexical_form(count.node), XSD.nonNegativeInteger)}
            scope = {OWL.onDataRange if is_data else OWL.onClass: self._term(filler, _C) for filler in fillers}
            return self._restricted(on, limit | scope)
        if name == "ObjectHasSelf(":
            return self._restricted(_parts(form, 1)[0], {OWL.hasSelf: TRUE})
        if name == "ObjectInverseOf(":
            return self.blank({OWL.inverseOf: self._term(_parts(form, 1)[0], _P)})
        if name == "DatatypeRestriction(":
            return self._faceted(form)
        raise InputError(f"unknown expression {form.name}{did_you_mean(form.name, _EXPRESSIONS)}", form.place)

    def _restricted(self, on: Item, properties: Mapping[Iri, Node]) -> Node:
        return self.blank({RDF.type: OWL.Restriction, OWL.onProperty: self._term(on, _P), **properties})

    def _faceted(self, form: Form) -> Node:
        base, *rest = _parts(form, 3, float("inf"))
        nodes = self._terms(rest, _I)
        facets = [facet for facet in nodes[::2] if isinstance(facet, Iri)]
        if 2 * len(facets) != len(nodes):
            raise InputError("a datatype's restriction takes pairs of a facet and a value", form.place)
        limits = self.sequence([self.blank({facet: value}) for facet, value in zip(facets, nodes[1::2], strict=True)])
        return self.blank({RDF.type: RDFS.Datatype, OWL.onDatatype: self._term(base, _C), OWL.withRestrictions: limits})


def plain_literal(text: str, datatype: Iri | None, language: str | None) -> Node:
    """Older tools write every string as an rdf:PlainLiteral."""
    is_plain = datatype is None or datatype is RDF.PlainLiteral or language
    return literal(text, XSD.string, language) if is_plain or not datatype else literal(text, datatype)
