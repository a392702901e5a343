"""Reads an ontology in Manchester syntax as the triples that it stands for."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from semdbg_knowledge.owl.axioms import SWRL_RULE, TRAITS
from semdbg_knowledge.owl.manchester import BUILT_IN, ExpressionBuilder, parse_tree
from semdbg_knowledge.owl.to_rdf import TripleWriter
from semdbg_knowledge.rdf.documents import Document, fresh_blank
from semdbg_knowledge.rdf.namespaces import OWL, PREDECLARED, RDF, RDFS
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.rdf.uses import Role, expander
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean

# For each keyword that opens a frame: the class that it declares, and the role of the declared name.
_FRAMES = {
    "Class:": (OWL.Class, Role.CLASS),
    "Datatype:": (RDFS.Datatype, Role.CLASS),
    "ObjectProperty:": (OWL.ObjectProperty, Role.PROPERTY),
    "DataProperty:": (OWL.DatatypeProperty, Role.PROPERTY),
    "AnnotationProperty:": (OWL.AnnotationProperty, Role.PROPERTY),
    "Individual:": (OWL.NamedIndividual, Role.ANY),
}
# For each kind of frame, its sections: the predicate that each stands for, and the role of its items.
_SECTIONS: dict[Role, dict[str, tuple[Iri, Role]]] = {
    Role.CLASS: {
        "SubClassOf:": (RDFS.subClassOf, Role.CLASS),
        "EquivalentTo:": (OWL.equivalentClass, Role.CLASS),
        "DisjointWith:": (OWL.disjointWith, Role.CLASS),
        "DisjointUnionOf:": (OWL.disjointUnionOf, Role.CLASS),
        "HasKey:": (OWL.hasKey, Role.PROPERTY),
    },
    Role.PROPERTY: {
        "Domain:": (RDFS.domain, Role.CLASS),
        "Range:": (RDFS.range, Role.CLASS),
        "Characteristics:": (RDF.type, Role.CLASS),
        "SubPropertyOf:": (RDFS.subPropertyOf, Role.PROPERTY),
        "EquivalentTo:": (OWL.equivalentProperty, Role.PROPERTY),
        "DisjointWith:": (OWL.propertyDisjointWith, Role.PROPERTY),
        "InverseOf:": (OWL.inverseOf, Role.PROPERTY),
        "SubPropertyChain:": (OWL.propertyChainAxiom, Role.PROPERTY),
    },
    Role.ANY: {
        "Types:": (RDF.type, Role.CLASS),
        "Facts:": (RDF.value, Role.ANY),
        "SameAs:": (OWL.sameAs, Role.ANY),
        "DifferentFrom:": (OWL.differentFrom, Role.ANY),
    },
}
# The axioms that stand outside any frame: the predicate or class for each, and the role of its items.
_AXIOMS = {
    "EquivalentClasses:": (OWL.equivalentClass, Role.CLASS),
    "EquivalentProperties:": (OWL.equivalentProperty, Role.PROPERTY),
    "SameIndividual:": (OWL.sameAs, Role.ANY),
    "DisjointClasses:": (OWL.AllDisjointClasses, Role.CLASS),
    "DisjointProperties:": (OWL.AllDisjointProperties, Role.PROPERTY),
    "DifferentIndividuals:": (OWL.AllDifferent, Role.ANY),
}


def parse_manchester(source: Source) -> Document:
    return _Reader(source).document()


def _children(tree: Any) -> list[Any]:
    """A tree's children, without absent ones and without annotations on axioms, which have no effect."""
    return [child for child in tree.children if child is not None and getattr(child, "data", "") != "annotations"]


class _Reader:
    """Walks the parse tree of one document, and writes the triples of each frame and axiom."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._parts: list[Any] = _children(parse_tree(source, "document"))
        self._prefixes = {
            part.children[0][:-1]: part.children[1][1:-1] for part in self._parts if part.data == "prefix"
        }
        table = PREDECLARED | self._prefixes | {"_": f"urn:semdbg:anonymous:{fresh_blank().label}:"}
        self._writer = TripleWriter()
        self._builder = ExpressionBuilder(
            source,
            lambda name, role: BUILT_IN.get(name) or Iri(table[""] + name),
            expander(table),
            list(table),
        )

    def document(self) -> Document:
        for part in self._parts:
            if part.data == "header":
                self._header(part)
            elif part.data == "frame":
                self._frame(part.children[0], *part.children[2:])
            elif part.data == "rule":
                self._writer.blank({RDF.type: SWRL_RULE})
            elif part.data == "axiom":
                self._axiom(*_children(part))
        if self._builder.parameters:
            name, place = next(iter(self._builder.parameters.items()))
            raise InputError(f"%{name} has a value only in a watch, not in an ontology", place)
        prefixes = {prefix: iri for prefix, iri in self._prefixes.items() if PREDECLARED.get(prefix) != iri}
        return Document(self._source, self._writer.triples, prefixes, self._builder.uses)

    def _header(self, tree: Any) -> None:
        subject = self._builder.name(tree.children[0], Role.ANY) if tree.children[0] else fresh_blank()
        self._writer.add(subject, RDF.type, OWL.Ontology)
        for part in _children(tree):
            if part.data == "imported":
                self._writer.add(subject, OWL.imports, self._builder.name(part.children[0], Role.ANY))

    def _frame(self, keyword: Any, name: Any, *sections: Any) -> None:
        kind, role = _FRAMES[keyword]
        subject = self._item(name, role, keyword)
        if name.data == "named":  # a frame for a class expression or an inverse property declares nothing
            self._builder.uses[-1].is_subject = True
            self._writer.add(subject, RDF.type, kind)
        for section in sections:
            if section.data == "annotations":
                for annotation in _children(section):
                    self._fact(subject, annotation)
            elif section.children[0] in _SECTIONS[role]:
                self._section(subject, *_SECTIONS[role][section.children[0]], *_children(section))
            else:
                word = section.children[0]
                raise InputError(f"'{word}' has no place under '{keyword}'", self._builder.place(word))

    def _section(self, subject: Node, predicate: Iri, role: Role, word: Any, *items: Any) -> None:
        if word in ("DisjointUnionOf:", "HasKey:", "SubPropertyChain:"):
            self._writer.add(
                subject, predicate, self._writer.sequence([self._item(item, role, word) for item in items])
            )
            return
        for item in items:
            if word == "Facts:":
                self._fact(subject, item)
            elif word == "Characteristics:":
                name = item.children[0].children[0] if item.data == "named" else word
                if name not in TRAITS:
                    message = f"unknown characteristic{did_you_mean(name, TRAITS)}"
                    raise InputError(message, self._builder.place(name))
                self._writer.add(subject, predicate, OWL[f"{name}Property"])
            else:
                self._writer.add(subject, predicate, self._item(item, role, word))

    def _fact(self, subject: Node, tree: Any) -> None:
        predicate = self._builder.name(tree.children[0], Role.PROPERTY)
        value = self._builder.value(tree.children[1])
        if tree.data == "denial":
            target = OWL.targetIndividual if isinstance(value, Iri) else OWL.targetValue
            parts = {OWL.sourceIndividual: subject, OWL.assertionProperty: predicate, target: value}
            self._writer.blank({RDF.type: OWL.NegativePropertyAssertion, **parts})
        else:
            self._writer.add(subject, predicate, value)

    def _axiom(self, word: Any, *items: Any) -> None:
        term, role = _AXIOMS[word]
        members = [self._item(item, role, word) for item in items]
        if term.local.startswith("All"):
            self._writer.blank({RDF.type: term, OWL.members: self._writer.sequence(members)})
        else:
            for first, second in pairwise(members):
                self._writer.add(first, term, second)

    def _item(self, tree: Any, role: Role, word: Any) -> Node:
        if tree.data in ("property", "inverse"):
            return self._writer.property(self._builder.property(tree))
        if role is Role.CLASS:
            return self._writer.expression(self._builder.expression(tree))
        if tree.data != "named":
            raise InputError(f"'{word}' takes names here, not class expressions", self._builder.place(word))
        return self._builder.name(tree.children[0], role)
