"""Hands valued objects to the reference engines, for which a node is either an object or a literal, but never both.

Where the axioms or shapes only test a property's values as literals, the engine gets the literals. Where they also
use them as objects, it gets the objects, and the caller has to warn that the answer may be wrong.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from semdbg_knowledge.rdf.datatypes import is_datatype
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, SH, is_standard
from semdbg_knowledge.rdf.terms import NULL, Blank, Iri, Node, Resource, Triple, is_valued, plain

_PAIRS = (SH.equals, SH.disjoint, SH.lessThan, SH.lessThanOrEquals)
_BOUNDS = (SH.minInclusive, SH.minExclusive, SH.maxInclusive, SH.maxExclusive)
_TESTS_OF_LITERALS = {*_PAIRS, *_BOUNDS, SH.minLength, SH.maxLength, SH.pattern}
_LIST_A_VALUE = (OWL.hasValue, SH.hasValue, RDF.first)
# The triples that say which property is meant, or what to report, and not what its values must be.
_NO_DEMANDS = {OWL.onProperty, SH.path, SH.severity, SH.group, RDF.type, RDFS.subClassOf, *_PAIRS}
_KINDS_OF_OBJECT = (OWL.Thing, SH.IRI, SH.BlankNodeOrIRI)


class ValueUses:
    """How some axioms and shapes use the values of each property.

    `as_literals` are the properties whose values they test or compare as literals, and `as_objects` those whose values
    they need as objects. A property can be in both.
    """

    def __init__(self, triples: Iterable[Triple]) -> None:
        self._index = index = TripleIndex(triples)
        self._said_of: dict[Node, list[tuple[Iri, Node]]] = {}
        for subject, predicate, value in index:
            self._said_of.setdefault(subject, []).append((predicate, value))
        self.as_literals: set[Node] = set()
        self.as_objects: set[Node] = set()
        self._read_restrictions()
        self._read_axioms()
        self._pass_down()

    def _read_restrictions(self) -> None:
        index = self._index
        for owner, path in [*index.pairs(OWL.onProperty), *index.pairs(SH.path)]:
            *before, last = self._steps(path)
            self.as_objects.update(before)
            self._note(last, self._said_of[owner])
        for name, demanded in index.pairs(RDFS.range):
            self._note(name, [(RDFS.range, demanded)])

    def _read_axioms(self) -> None:
        index = self._index
        self.as_literals.update(index.subjects(RDF.type, OWL.DatatypeProperty))
        self.as_literals.update(name for pair in index.pairs(OWL.propertyDisjointWith) for name in pair)
        self.as_literals.update(name for _, key in index.pairs(OWL.hasKey) for name in self._steps(key))
        self.as_literals.update(name for parameter in _PAIRS for name in index.backward(parameter))
        # A field has one value anyway. Only several properties together can have two that are equal.
        functional = index.subjects(RDF.type, OWL.FunctionalProperty)
        self.as_literals.update(name for name in functional if index.subjects(RDFS.subPropertyOf, name))
        for kind in (OWL.ObjectProperty, OWL.SymmetricProperty, OWL.TransitiveProperty):
            self.as_objects.update(index.subjects(RDF.type, kind))
        self.as_objects.update(name for pair in index.pairs(OWL.inverseOf) for name in pair)
        for _, steps in index.pairs(OWL.propertyChainAxiom):
            self.as_objects.update(self._steps(steps)[:-1])

    def _pass_down(self) -> None:
        """What is asked of a property's values is asked of those of its sub-properties too."""
        index = self._index
        below: dict[Node, list[Node]] = {}
        equivalent = list(index.pairs(OWL.equivalentProperty))
        chains = [(self._steps(steps)[-1], upper) for upper, steps in index.pairs(OWL.propertyChainAxiom)]
        for lower, upper in [*index.pairs(RDFS.subPropertyOf), *equivalent, *(p[::-1] for p in equivalent), *chains]:
            below.setdefault(upper, []).append(lower)
        for names in (self.as_literals, self.as_objects):
            names.update([lower for name in names for lower in index.closure(name, below)])

    def _steps(self, path: Node) -> list[Node]:
        """The members of a list of properties. Anything else is a single step."""
        return self._index.items(path) if self._index.objects(path, RDF.first) else [path]

    def _note(self, name: Node, demands: Sequence[tuple[Iri, Node]]) -> None:
        for predicate, value in self._nested(demands):
            is_listed = predicate in _LIST_A_VALUE and not isinstance(value, Resource)
            is_kind = value is SH.Literal or (isinstance(value, Iri) and is_datatype(value))
            if is_listed or is_kind or predicate in _TESTS_OF_LITERALS:
                self.as_literals.add(name)
            elif self._needs_object(predicate, value):
                self.as_objects.add(name)

    def _needs_object(self, predicate: Iri, value: Node) -> bool:
        if predicate in _NO_DEMANDS or predicate is SH.node or not isinstance(value, Resource):
            return False
        if value in _KINDS_OF_OBJECT or predicate is SH.property:
            return True
        is_own_datatype = RDFS.Datatype in self._index.objects(value, RDF.type)
        return not (isinstance(value, Blank) or is_standard(value) or value is NULL or is_own_datatype)

    def _nested(self, demands: Sequence[tuple[Iri, Node]]) -> Iterator[tuple[Iri, Node]]:
        """The demands, and all that is said of the expressions and shapes inside them."""
        pending, seen = list(demands), set[Node]()
        for predicate, value in pending:  # grows as expressions turn up
            yield predicate, value
            if predicate in _NO_DEMANDS or predicate is SH.property or value in seen:
                continue
            seen.add(value)
            inner = self._said_of.get(value, [])
            if any(name is OWL.onProperty for name, _ in inner):
                yield RDFS.range, OWL.Thing  # only an object can meet a restriction, whatever that asks in turn
            elif isinstance(value, Blank) or predicate is SH.node or (RDF.type, RDFS.Datatype) in inner:
                pending += inner


class Export:
    """The `triples` for a reference engine, with literals for the valued objects that serve as nothing else.

    `lost` are the properties whose values are tested as literals, but had to stay objects.
    """

    def __init__(self, triples: Sequence[Triple], uses: ValueUses) -> None:
        holding = {predicate for _, predicate, value in triples if is_valued(value)}
        # OWL DL refuses a property that has both objects and literals as values.
        mixed = holding & {predicate for _, predicate, value in triples if not isinstance(value, Resource)}
        replaced = holding & (uses.as_literals | mixed) - uses.as_objects
        self.lost = holding & uses.as_literals & uses.as_objects
        self._originals: dict[Triple, list[Triple]] = {}
        self.triples: list[Triple] = []
        for triple in triples:
            subject, predicate, value = triple
            if predicate in replaced:
                self._originals.setdefault((subject, predicate, plain(value)), []).append(triple)
            else:
                self.triples.append(triple)
        self.triples += self._originals

    def restored(self, triples: Iterable[Triple]) -> list[Triple]:
        """The engine's triples, with the objects back in their places."""
        return [original for triple in triples for original in self._originals.get(triple, [triple])]
