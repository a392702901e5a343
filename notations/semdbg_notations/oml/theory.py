"""A file of rules as an ontology: `add` derives classes and properties, and `del` hides triples of the state."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reading, Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.engine.views import View
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource, plain
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.spec.overlay import beneath
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Reader, Schema, Term
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_notations.oml.changes import Change, ResolvedRule
from semdbg_notations.oml.comparisons import comparisons_in
from semdbg_notations.oml.lexicon import Termless
from semdbg_notations.oml.matching import Matcher, ranges
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.patterns import Link
from semdbg_notations.oml.relations import NotingRelations, Relations
from semdbg_notations.oml.tree import Program

_MOST_TESTS = 10_000
Verdicts = Callable[[Node], dict[Node, bool]]  # for a subject, whether each value is added or deleted in the end


class OmlRules(Termless):
    """A file of rules in a spec. `over` makes an overlay of it, once the rest of the spec is known."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def over(self, spec: Spec) -> OmlOverlay:
        return OmlOverlay(self._program, spec)


def name_warnings(naming: Naming) -> Iterator[Diagnostic]:
    """The warnings for names that patterns look for and cannot find."""
    vocabulary, added = naming.spec.vocabulary, {use.iri for use in naming.introduced}
    yield from naming.lints
    for use in naming.uses:
        if use.iri in added and use.iri not in vocabulary:
            message = f"only this file adds {use.place.text}, and no pattern sees that: changes show when it has ended"
            yield Diagnostic(message, use.place, vacuous=True)
        else:
            yield from vocabulary.check([use], foreign=True)


def terms_of(changes: Iterable[Change]) -> list[Term]:
    """The classes and the properties that the changes add to by name."""
    terms: dict[tuple[Node, Role], Term] = {}
    for change in (change for change in changes if change.adds):
        _, relation, value = change.edit.names
        if change.link.relation == (RDF.type,):
            slot, role, name = change.link.value, Role.CLASS, value
        else:
            slot, role, name = change.link.relation, Role.PROPERTY, relation
        if isinstance(iri := slot[0], Iri):
            terms.setdefault((iri, role), Term(iri, role, name.place, f"{role.value} that rules derive"))
    return list(terms.values())


class OmlOverlay:
    """The rules as an overlay on a state: the triples that they add, and those that they hide.

    Their names are resolved in the spec without them, and their patterns see the graph beneath their own changes. Where
    several changes concern one triple, the last decides whether it is there.
    """

    def __init__(self, program: Program, spec: Spec) -> None:
        self._spec = spec
        self._naming = naming = Naming(spec)
        rules = [ResolvedRule(rule, naming) for rule in program.rules if rule.edits]
        self._changes = [change for rule in rules for change in rule.changes]
        self.warnings = [*program.warnings, *name_warnings(naming), *self._without_effect(program)]
        for change in self._changes:
            link = change.link
            if change.adds and isinstance(link.value if link.relation == (RDF.type,) else link.relation, str):
                message = "in an ontology, add needs the name of its relation or class, since that joins the vocabulary"
                raise InputError(message, change.edit.place)

    def _without_effect(self, program: Program) -> Iterator[Diagnostic]:
        """Warns of the actions that do nothing in an ontology."""
        schema = self._spec.ontology.schema
        for rule in program.rules:
            yield from (Diagnostic("a sub runs only under `semdbg run`", code.place) for code in rule.codes)
            idle = (edit for edit in rule.edits if edit.adds and len(edit.names) == 1)
            yield from (Diagnostic("only `semdbg run` can add a term without a fact", edit.place) for edit in idle)
        own = {*schema.predicates, *schema.computed, *schema.types, *(term.iri for term in terms_of(self._changes))}
        for link, edit in ((change.link, change.edit) for change in self._changes if not change.adds):
            iri = (link.value if link.relation == (RDF.type,) else link.relation)[0]
            if isinstance(iri, Iri) and iri not in own and iri in self._spec.vocabulary and not schema.grows:
                message = f"del hides only the state's own triples, and none of those has {iri.local}"
                yield Diagnostic(message, edit.place)

    def defines(self, schema: Schema) -> Sequence[Term]:
        terms = terms_of(self._changes)
        others = [term._replace(iri=other) for term in terms if (other := self._inverse(term.iri))]
        return list({(term.iri, term.role): term for term in (*others, *terms)}.values())

    def comparisons_behind(self, names: Collection[Iri], spec: Spec) -> Iterable[Comparison]:
        named = (change for change in self._changes if any(term.iri in names for term in terms_of([change])))
        return comparisons_in([branch for change in named for branch in change.branches])

    def _inverse(self, relation: Iri) -> Iri | None:
        return next(filter(None, (lexicon.inverse(relation) for lexicon in self._naming.lexicons)), None)

    def _concerning(self, predicate: Iri) -> list[tuple[Change, Iri]]:
        """The changes that can affect the predicate, each with the relation that it has to name.

        In a thesaurus, a change of a relation is also one of its inverse.
        """
        found, other = [], self._inverse(predicate)
        for change in self._changes:
            link = change.link
            if isinstance(link.relation, str) or predicate in link.relation:
                found.append((change, predicate))
            if other and (isinstance(link.relation, str) or other in link.relation):
                found.append((replace(change, link=Link(link.value, link.relation, link.subject)), other))
        return found

    def _verdicts(self, predicate: Iri, relations: Relations, cls: Node | None = None) -> Verdicts:
        parts = [
            (change.adds, _values_at(change, named, relations))
            for change, named in self._concerning(predicate)
            if cls is None or isinstance(change.link.value, str) or cls in change.link.value
        ]
        return lambda node: {value: adds for adds, values in parts for value in values(node)}

    def hides(self, predicate: Iri, value: Node | None = None) -> bool:
        links = [change.link for change, _ in self._concerning(predicate) if not change.adds]
        return any(value is None or isinstance(link.value, str) or value in link.value for link in links)

    def hidden(self, predicate: Iri, graph: Graph, reading: Reading) -> Reader:
        verdicts = self._verdicts(predicate, Relations(graph, self._spec, reading))
        if not has_valued_objects(self._spec.ontology.schema):
            return lambda node: {value for value, stays in verdicts(node).items() if not stays}
        read = reading.reader(graph.edge(predicate), at_focus=False)

        def hidden(node: Node) -> set[Node]:
            """To delete a literal is to delete the valued objects that stand for it too."""
            stays = verdicts(node)
            return {value for value in [*stays, *read(node)] if not stays.get(value, stays.get(plain(value), True))}

        return hidden

    def cells(self, predicate: Iri, graph: Graph, node: Node) -> Iterable[Cell]:
        relations = NotingRelations(graph, self._spec, Footprints(graph, _MOST_TESTS))
        self._verdicts(predicate, relations)(node)
        return relations.cells

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        graph = beneath(graph, self._spec)
        predicate, cls = (RDF.type, term.iri) if term.role is Role.CLASS else (term.iri, None)
        view = graph.cached((self, term.iri, term.role), lambda: self._derived(predicate, cls, graph))
        reads.reader(view, at_focus=True)
        return Extent(dict(view.values), lambda node: self.cells(predicate, graph, node))

    def _derived(self, predicate: Iri, cls: Node | None, graph: Graph) -> View[Collection[Node]]:
        reads = Reads()
        relations = Relations(graph, self._spec, reads)
        verdicts = self._verdicts(predicate, relations, cls)

        def values(node: Node) -> Collection[Node]:
            if not isinstance(node, Resource) or node is NULL:
                return ()
            found = {value for value, stays in verdicts(node).items() if stays}
            if cls is None:
                return found
            return {node} if cls in found else ()

        adding = (change for change, _ in self._concerning(predicate) if change.adds)
        columns = [column for change in adding for column in ranges(relations, change.branches, change.link.subject)]
        return View(graph, reads, values, (), list(dict.fromkeys(columns)))


def _values_at(change: Change, relation: Iri, relations: Relations) -> Reader:
    """A reader from a node to the values that the change adds or deletes for it under that relation."""
    subject, variable, value = change.link.subject, change.link.relation, change.link.value
    fixed = {variable: relation} if isinstance(variable, str) else {}
    takes_node = isinstance(subject, str) and subject not in fixed
    inputs = [*fixed, *([str(subject)] if takes_node else [])]
    find = Matcher(relations, change.branches, inputs, [value] if isinstance(value, str) else [], fixed)
    resolve, given = relations.graph.resolve, tuple(fixed.values())
    subjects = given if isinstance(subject, str) else tuple(map(resolve, subject))
    constants = () if isinstance(value, str) else tuple(map(resolve, value))

    def values(node: Node) -> Collection[Node]:
        if takes_node:
            rows = find((*given, node))
        elif node in subjects:
            rows = find(given)
        else:
            return []
        return constants if constants and rows else [each for row in rows for each in row if each is not None]

    return values
