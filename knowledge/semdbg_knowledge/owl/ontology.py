"""The closed-world reading of an ontology: its classes as node tests, and its properties as paths."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import assert_never

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.nodetests import Definition, Test
from semdbg_knowledge.engine.paths import NOWHERE, STAY, Edge, Given, Guard, Layer, Lookup, Path, chain, choice, inverse
from semdbg_knowledge.engine.recursion import negates, unclear_cycles
from semdbg_knowledge.engine.supplied import Supply, carrier
from semdbg_knowledge.engine.valued import among_values, is_link
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.inferences import Inferences
from semdbg_knowledge.owl.properties import PROPER, PropertyHierarchy
from semdbg_knowledge.rdf.datatypes import datatype_test, facet_test, is_datatype, is_literal
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, is_valued, plain
from semdbg_knowledge.rdf.values import same_value
from semdbg_knowledge.source.errors import Diagnostic, InputError, some_of
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import OF_LINKED_LISTS, Schema

Bindings = Mapping[str, Node]

NOT_NULL = nt.Is(lambda node: node is not NULL)
_LITERAL = nt.Is(is_literal)


class Ontology:
    """The classes and properties of some documents, over a program's schema, in the terms of the engine.

    `members` gives the node test for a class expression, and `path` the path for a property. The world is closed: what
    the state does not have and no axiom infers is false. `forced` are pairs of names that must be the same, and
    `supplies` the terms that files in other notations define. Build one with `merging.read_ontology`.
    """

    def __init__(
        self,
        documents: Sequence[Document],
        schema: Schema,
        forced: Iterable[tuple[Node, Node]] = (),
        supplies: Sequence[Supply] = (),
    ) -> None:
        self.documents = documents
        self.schema = schema
        self.inferences = Inferences(documents, schema, forced)
        self.supplies: dict[Iri, list[Supply]] = {}  # by the property that carries them
        for supply in supplies:
            if self.inferences.take_term(supply.term):
                self.supplies.setdefault(carrier(supply.term), []).append(supply)
        self._subclasses = TripleIndex((sub, RDFS.subClassOf, sup) for sub, sup in schema.subclasses)
        self._stand_ins: dict[owl.Expression, owl.Expression] = {}  # for the expressions that are left out
        self._forget_tests()
        self._break_cycles()

    def _forget_tests(self) -> None:
        self._hierarchy = PropertyHierarchy(self.inferences.chains, self._own_values)
        self._classes: dict[owl.Named, Test] = {}
        self._made_of: dict[Definition, list[owl.Expression]] = {}

    def _break_cycles(self) -> None:
        """Leaves out the expressions through which a class or a property depends on its own negation."""
        inferences = self.inferences
        owners: dict[owl.Expression, list[Iri]] = {}  # the names that each suspect expression adds to
        has_givens = bool(inferences.givens)
        for iri, sources in inferences.sources.items():
            for source in sources:
                if type(source) is not owl.Named and _may_negate(source, has_givens):
                    owners.setdefault(source, []).append(iri)
        roots = [self.named(owl.Named(iri)) for names in owners.values() for iri in names]
        for iri, givens in inferences.givens.items():
            for source, _ in givens:
                if _may_negate(source, has_givens):
                    owners.setdefault(source, []).append(iri)
                    roots.append(nt.some(self.path(iri), nt.ALWAYS))
        whole = Definition("all that negates", lambda: nt.Or(tuple(roots)), greatest=False)
        for cycle, error in list(unclear_cycles([whole])):
            inside = set(cycle)
            sources = list(dict.fromkeys(source for member in cycle for source in self._made_of[member]))
            culprits = [source for source in sources if negates(self.members(source), inside)]
            self._leave_out({source: owners.get(source, []) for source in culprits}, inside, error)
        if self._stand_ins:
            self._forget_tests()

    def _leave_out(self, culprits: Mapping[owl.Expression, list[Iri]], cycle: set[Definition], why: InputError) -> None:
        """Replaces the expressions that negate a cycle's members. Each comes with the names that it adds to."""
        owners = list(dict.fromkeys(iri for names in culprits.values() for iri in names))
        named = some_of([iri.local for iri in owners] or ["it"])
        message = f"{why.message}; so what defines {named} by negation is left out, unless you pass --reasoner dl"
        places = (document.place_of(iri) for iri in owners for document in self.documents)
        omission = self.inferences.omit(Diagnostic(message, next(filter(None, places), why.place)), is_own_limit=True)
        for source in culprits:
            # The classes that it lies within stay, so that they do not seem to depend on it.
            within = [part for part in owl.conjuncts(source) if isinstance(part, owl.Named)]
            self._stand_ins[source] = owl.Intersection((*within, omission.stand_in()))

    @cached_property
    def stated(self) -> TripleIndex:
        """The ontology's own triples that queries see."""
        return TripleIndex(self.inferences.stated)

    @cached_property
    def derived_properties(self) -> list[Iri]:
        """The properties that can have values beyond the state's own triples."""
        inferences, schema = self.inferences, self.schema
        names = [*self.stated.predicates, *(on.iri for on in inferences.chains), *inferences.givens]
        names += [name for name, supplies in self.supplies.items() if supplies[0].term.iri is name]
        # Those of linked lists are left out, since with all their tails they are quadratic in number.
        computed = (name for name in schema.computed if name not in OF_LINKED_LISTS)
        return list(dict.fromkeys([*names, *computed, *schema.aliases, *schema.unions]))

    def single_valued(self, name: Iri, place: Place | None) -> Iterator[Diagnostic]:
        """Warns if the property is a program's field, which has one value at most. Call it for a count above one."""
        schema = self.schema
        is_field = any(name in info.properties for info in schema.classes.values())
        if is_field and (schema.grows or schema.computed) and self.path(name) == Edge(name):
            advice = ""
            if schema.grows:
                advice = f"; to count its elements, follow {name.local} with rdfs:member or dbg:size"
            yield Diagnostic(f"the field {name.local} has one value at most{advice}", place)

    def path(self, on: Iri | owl.Property) -> Path:
        """The path to all of a property's values, the entailed ones included."""
        return self._hierarchy.path(owl.Property(on) if isinstance(on, Iri) else on)

    def _own_values(self, iri: Iri) -> Path:
        """The path to the values that a property has before any sub-property or chain adds to them."""
        if omission := self.inferences.omissions.get(iri):
            return Lookup(omission.column)
        options: list[Path] = [Edge(iri)] if iri in self.schema.predicates else []
        for omission, holders in self.inferences.missed.get(iri, ()):
            if not isinstance(holders, owl.Named) or self._may_have_members(holders):
                options.append(Lookup(omission.column))
        if iri in self.schema.computed:
            options.append(Edge(iri, Layer.COMPUTED))
        if iri in self.stated.predicates:
            options.append(Edge(iri, Layer.ONTOLOGY))
        options += map(Lookup, self.supplies.get(iri, ()))
        if iri in self.schema.aliases:
            cls, name = self.schema.aliases[iri]
            options.append(chain(Guard(nt.Typed(cls)), self._own_values(name)))
        options += map(self._own_values, self.schema.unions.get(iri, ()))
        if iri is RDF.type:
            options += [Given(self.named(owl.Named(cls)), cls) for cls in self.inferences.sources]
        for written, restriction in self.inferences.givens.get(iri, ()):
            members = self._stand_ins.get(written, written)
            # A definition of its own lets the class and the property refer to each other.
            test = Definition(f"the class that gives {iri.local}", partial(self.members, members), greatest=False)
            self._made_of[test] = [members]
            given = Guard(test) if isinstance(restriction, owl.HasSelf) else Given(test, restriction.value)
            options.append(inverse(given) if restriction.on.inverse else given)
        return choice(*options) if options else NOWHERE

    def _may_have_members(self, named: owl.Named) -> bool:
        return named == owl.THING or self.named(named) != nt.NEVER

    def typed(self, cls: Node) -> Test:
        """The test for what `a cls` matches. Unlike `named`, it does not follow the subclass triples of plain data."""
        return self.named(owl.Named(cls)) if isinstance(cls, Iri) and cls in self.inferences.sources else nt.Typed(cls)

    def named(self, named: owl.Named) -> Test:
        """The test for the members of a named class, those of its subclasses and definitions included."""
        if named not in self._classes:
            classes, sources = self.flattened(named)
            typed = [nt.Typed(cls) for cls in classes]
            if sources:
                places = (document.place_of(named.iri) for document in self.documents)
                build = partial(self._define, typed, sources)
                definition = self._classes[named] = Definition(named.iri.local, build, greatest=False, places=places)
                self._made_of[definition] = sources
            else:
                self._classes[named] = nt.any_of(*typed)
        return self._classes[named]

    def flattened(self, named: owl.Named) -> tuple[list[Iri], list[owl.Expression]]:
        """The classes of the state that lie under a class, and the expressions that give it further members."""
        classes, seen = [named.iri], {named.iri}
        sources: list[owl.Expression] = []
        for cls in classes:  # grows as subclasses turn up
            below = [owl.Named(sub) for sub in self._subclasses.subjects(RDFS.subClassOf, cls) if isinstance(sub, Iri)]
            for source in [*below, *self.inferences.sources.get(cls, ())]:
                if not isinstance(source, owl.Named) or source.iri is OWL.Thing:
                    sources.append(source)
                elif source.iri not in seen:
                    seen.add(source.iri)
                    classes.append(source.iri)

        def adds_members(source: owl.Expression) -> bool:
            within = any(isinstance(part, owl.Named) and part.iri in seen for part in owl.conjuncts(source))
            return not within and source != named.apart_from

        sources = list(filter(adds_members, sources))
        if self._stand_ins:
            sources = [self._stand_ins.get(source, source) for source in sources]
        return [cls for cls in classes if cls in self.schema.types], sources

    def _define(self, typed: Sequence[Test], sources: list[owl.Expression]) -> Test:
        listed = [member for source in sources if isinstance(source, owl.OneOf) for member in source.members]
        others = [source for source in sources if not isinstance(source, owl.OneOf)]
        return nt.any_of(*typed, *map(self.members, [owl.OneOf(tuple(listed)), *others]))

    def members(self, expression: owl.Expression, bindings: Bindings | None = None) -> Test:
        """The test for an expression's members. One that only excludes, as `not A` does, ranges over individuals."""
        bindings = bindings or {}
        match expression:
            case owl.Union(parts):
                return nt.any_of(*(self.members(part, bindings) for part in parts))
            case owl.OneOf(members):
                return nt.among(*filter(PROPER.holds, self._names(members, bindings)))
        test = self.test(expression, bindings)
        if not self._is_positive(expression):
            return nt.all_of(nt.Individual(), test)
        is_named = any(isinstance(part, owl.Named) and part != owl.THING for part in owl.conjuncts(expression))
        return test if is_named or not isinstance(expression, owl.Intersection) else nt.all_of(test, PROPER)

    def _is_positive(self, expression: owl.Expression) -> bool:
        """Whether members have to have something, so that they can be found without trying every individual."""
        match expression:
            case owl.Intersection(parts):
                return any(map(self._is_positive, parts))
            case owl.Union(parts):
                return all(map(self._is_positive, parts))
            case owl.Quantified(word=word, number=number):
                return word == "some" or (word in ("min", "exactly") and number > 0)
        return expression != owl.THING and not isinstance(expression, owl.Complement) and not self._is_data(expression)

    def _is_data(self, expression: owl.Expression) -> bool:
        return self.inferences.is_data_range(expression)

    def test(self, expression: owl.Expression, bindings: Bindings) -> Test:
        """The test of whether a given value, which may be a literal or null, fits an expression."""
        match expression:
            case owl.Named(OWL.Thing):
                return NOT_NULL
            case owl.Named(iri) if is_datatype(iri):
                return nt.Is(datatype_test(iri))
            case owl.Named(iri) if iri in self.inferences.datatypes:
                return self.test(self.inferences.datatypes[iri], bindings)
            case owl.Named():
                return self.named(expression)
            case owl.Intersection(parts):
                return nt.all_of(*(self.test(part, bindings) for part in parts))
            case owl.Union(parts):
                return nt.any_of(*(self.test(part, bindings) for part in parts))
            case owl.Complement(part):
                return nt.all_of(_LITERAL if self._is_data(part) else PROPER, nt.negation(self.test(part, bindings)))
            case owl.OneOf(members):
                return self._one_of(self._names(members, bindings))
            case owl.HasValue(on, value):
                named = self._one_of(self._names([value], bindings)[:1])
                wanted = nt.any_of(named, self._equals_parameter(on, [value], bindings))
                return self._on_holder(on, nt.some(self.path(on), wanted))
            case owl.HasSelf(on):
                loops = nt.Relate((STAY, self.path(on)), lambda own, values: own[0] in values, is_monotone=True)
                return nt.all_of(loops, self._has(on))
            case owl.Quantified(on, _, filler):
                listed = filler.members if isinstance(filler, owl.OneOf) else ()
                fits = nt.any_of(self.test(filler, bindings), self._equals_parameter(on, listed, bindings))
                return self._quantified(expression, fits)
            case owl.Faceted(datatype, facets):
                limits = (nt.Is(facet_test(facet, plain(_bound(limit, bindings)))) for facet, limit in facets)
                return nt.all_of(self.test(owl.Named(datatype), bindings), *limits)
        assert_never(expression)

    def _names(self, nodes: Iterable[Node], bindings: Bindings) -> list[Node]:
        """All the names for these nodes, with each parameter replaced by its value."""
        return [name for node in nodes for name in self.inferences.identities.names(_bound(node, bindings))]

    def _one_of(self, nodes: list[Node]) -> Test:
        """The test for being one of these nodes. Literals match by value: 2.5 matches the double 2.5e0."""
        exact = [node for node in nodes if isinstance(node, Resource | str)]
        others = [node for node in nodes if node not in exact]
        by_value = [nt.Is(lambda node: any(same_value(node, other) for other in others))] if others else []
        return nt.any_of(among_values(self.schema, *exact), *by_value)

    def _equals_parameter(self, on: owl.Property, nodes: Iterable[Node], bindings: Bindings) -> Test:
        """The test for the values of a property that equal a valued object which one of the nodes, a `%name`, holds."""
        held = [_bound(node, bindings) for node in nodes]
        literals = [plain(node) for node in held if is_valued(node)]
        if on.inverse or not literals:
            return nt.NEVER
        return nt.all_of(self._one_of(literals), nt.negation(is_link(self.path(on))))

    def _has(self, on: owl.Property) -> Test:
        return nt.some(self.path(on), nt.ALWAYS)

    def _on_holder(self, on: owl.Property, test: Test) -> Test:
        """Keeps null and literals from passing a restriction, which they could through an inverse property."""
        return test if self.path(on) == Edge(on.iri) else nt.all_of(PROPER, test)

    def _quantified(self, restriction: owl.Quantified, filler: Test) -> Test:
        path, word, number = self.path(restriction.on), restriction.word, restriction.number
        if word == "some":
            return self._on_holder(restriction.on, nt.some(path, filler))
        if word == "only":
            return nt.all_of(PROPER, nt.every(path, nt.any_of(nt.among(NULL), filler)))
        low = 0 if word == "max" else number
        high = math.inf if word == "min" else number
        one_name_each = [nt.Is(self.inferences.identities.is_first)] if self.inferences.identities else []
        return nt.all_of(PROPER, nt.count(path, nt.all_of(NOT_NULL, *one_name_each, filler), low, high))


def _may_negate(expression: owl.Expression, has_givens: bool) -> bool:
    """Whether the expression can lose a member when a class gains one. With givens, a class can add to a property."""
    match expression:
        case owl.Intersection(parts) | owl.Union(parts):
            return any(_may_negate(part, has_givens) for part in parts)
        case owl.Quantified(word=word, filler=filler):
            return word in ("max", "exactly") or (word == "only" and has_givens) or _may_negate(filler, has_givens)
    return isinstance(expression, owl.Complement)


def _bound(node: Node, bindings: Bindings) -> Node:
    return bindings[node.name] if isinstance(node, owl.Parameter) else node
