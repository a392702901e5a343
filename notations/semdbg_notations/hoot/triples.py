"""ψ-terms as RDF, and declarations as OWL."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.to_rdf import TripleWriter
from semdbg_knowledge.rdf.documents import fresh_blank
from semdbg_knowledge.rdf.namespaces import DBG, OWL, PROG, RDF, RDFS, XSD
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Triple, lexical_form
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.psi import Normaliser, Psi
from semdbg_notations.hoot.sorts import BUILT_IN, NOT_VALUES
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.tree import BuiltIn, Compound, Expression, Module, Name, Value, names_in, required

_DATATYPES = {
    "boolean": XSD.boolean,
    "integer": XSD.integer,
    "float": XSD.double,
    "character": DBG.character,
    "string": XSD.string,
}
# OWL takes 3 for a decimal, and a heap has strings for characters.
_RANGES: dict[str, list[owl.Expression]] = {
    "float": [owl.Named(XSD.double), owl.Named(XSD.float), owl.Faceted(XSD.decimal, ((XSD.pattern, r".*\..*"),))],
    "character": [owl.Faceted(RDFS.Literal, ((XSD.length, 1),))],
    "string": [owl.Named(XSD.string), owl.Named(RDF.langString)],
}


class Resources:
    """The RDF view of some ψ-terms. `of` gives the RDF node for each of their nodes."""

    def __init__(self, terms: Normaliser) -> None:
        self.terms = terms
        self.of = {node: self._name(node) for node in terms.nodes}

    def _name(self, node: Psi) -> Node:
        if (value := node.sort.value) is not None:
            return value
        return next((self.terms.naming.object(tag) for tag in node.tagged("#")), None) or fresh_blank()

    def triples(self, source: Source) -> Iterator[Triple]:
        """The triples that one file states. A set-valued feature has a triple for each element."""
        nodes = self.terms.nodes
        elements = {member for node in nodes for member in node.members or ()}.union(self.terms.roots)
        for node in nodes:
            subject = self.of[node]
            if node.sort.value is not None or all(place.source is not source for place in (node.place, *node.tags)):
                continue
            if node.members is None:
                yield from ((subject, RDF.type, cls) for cls in self._classes(node))
            elif node.tags or node in elements:
                yield subject, RDF.type, RDFS.Container
                yield from ((subject, RDFS.member, self.of[member]) for member in node.members)
            for feature, value in node.features.items():
                if node.labels[feature].place.source is source:
                    values = [value] if value.members is None else value.members
                    yield from ((subject, feature, self.of[each]) for each in values)

    def _classes(self, node: Psi) -> list[Iri]:
        """The node's types. Like an object of a program, it has each of its supersorts as one."""
        terms, sort = self.terms, node.sort.elements if node.sort.is_set else node.sort
        if not sort & NOT_VALUES:
            return [datatype for word, datatype in _DATATYPES.items() if sort <= BUILT_IN[word]]
        written = [name for each in node.written for name in required(each) if isinstance(name, Name)]
        named = [*terms.tbox.taxonomy.above(sort), *(terms.naming.iri(name, Role.CLASS) for name in written)]
        return [*dict.fromkeys(named), OWL.NamedIndividual]


def axioms(module: Module, tbox: TBox, naming: Naming) -> list[Triple]:
    """A module's declarations as OWL.

    A sort that only feature declarations name is not declared as a class, so that a typo in a program's name is
    noticed.
    """
    triples: list[Triple] = []
    sorts: dict[Iri, None] = {}
    for ordering in module.orderings:
        below = [naming.iri(name, Role.CLASS) for name in ordering.below]
        above = [naming.iri(name, Role.CLASS) for name in ordering.above]
        sorts.update(dict.fromkeys((*below, *above)))
        triples += [(sub, RDFS.subClassOf, sup) for sub in below for sup in above if sub is not sup]
    for name in (name for term in module.objects for part in term.walk() for name in names_in(part.sort)):
        sorts[naming.iri(name, Role.CLASS)] = None
    writer = TripleWriter()
    for each in module.declarations:
        if not _is_top(each.range):
            on = owl.Property(naming.iri(each.feature, Role.PROPERTY))
            restriction = writer.expression(owl.Quantified(on, "only", _class(each.range, naming, writer)))
            triples.append((writer.expression(_class(each.domain, naming, writer)), RDFS.subClassOf, restriction))
    for feature, declarations in tbox.declarations.items():
        domains = [each.domain for each in declarations]
        if domains[0].place.source is module.source and not any(map(_is_top, domains)):
            domain = _union(_class(each, naming, writer) for each in domains)
            triples.append((feature, RDFS.domain, writer.expression(domain)))
    return [*((iri, RDF.type, OWL.Class) for iri in sorts), *triples, *writer.triples]


def _is_top(sort: Expression) -> bool:
    return isinstance(sort, BuiltIn) and sort.word == "@"


def _union(parts: Iterable[owl.Expression]) -> owl.Expression:
    distinct = tuple(dict.fromkeys(parts))
    return owl.Union(distinct) if len(distinct) > 1 else distinct[0]


def _class(sort: Expression, naming: Naming, writer: TripleWriter) -> owl.Expression:
    match sort:
        case Name():
            return owl.Named(naming.iri(sort, Role.CLASS))
        case Value(node):
            return owl.OneOf((node,))
        case BuiltIn("@" | "⊥" as word):
            return owl.THING if word == "@" else owl.Named(OWL.Nothing)
        case BuiltIn(word):
            return _union(_RANGES.get(word) or [owl.Named(_DATATYPES[word])])
    assert isinstance(sort, Compound)
    parts: Sequence[owl.Expression] = [_class(part, naming, writer) for part in sort.parts]
    if sort.operator == "setOf":  # each value of the property is an element, or on a heap a container of elements
        sized = owl.Quantified(owl.Property(DBG.size), "some", owl.Named(XSD.integer))
        container = owl.Intersection((sized, owl.Quantified(owl.Property(RDFS.member), "only", parts[0])))
        return owl.Union((parts[0], container, _list_of(parts[0], writer)))
    if sort.operator == "~":
        return owl.Complement(parts[0])
    return _union(parts) if sort.operator == "|" else owl.Intersection(tuple(parts))


def _list_of(element: owl.Expression, writer: TripleWriter) -> owl.Named:
    """The class of the SMOL lists of these elements. It is recursive, and so it needs a name."""
    name = re.sub(r"\W+", "_", owl.manchester(element, lambda node: getattr(node, "local", lexical_form(node))))
    whole, following = owl.Named(DBG[f"listOf_{name}"]), owl.Property(PROG.next)
    rest = owl.Union((owl.HasValue(following, NULL), owl.Quantified(following, "some", whole)))
    link = owl.Intersection((owl.Quantified(owl.Property(PROG.content), "some", element), rest))
    writer.add(writer.expression(link), RDFS.subClassOf, whole.iri)
    return whole
