"""Answers a watch with the reference engines that the settings select, from scratch in every state."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Finding, Result, Table, Violations
from semdbg_knowledge.engine.columns import Cell, Warnings
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import NEVER
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.engine.views import single_value
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.axioms import SubClass
from semdbg_knowledge.owl.dependence import depended_on
from semdbg_knowledge.owl.entailment import property_triples, supplied_triples, with_entailed
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.owl.to_rdf import TripleWriter
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, OWL, PROG, RDF, SH, SMOL
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Triple, is_valued, plain
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.reference.valued import Export, ValueUses
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.source.errors import Diagnostic, InputError, either, some_of
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.watches.notation import Bindings, Part, Watch, findings_of
from semdbg_knowledge.watches.owl import ClassWatch, InvariantsWatch
from semdbg_knowledge.watches.shacl import ShapesWatch
from semdbg_knowledge.watches.sparql import SparqlWatch

# A result, its findings with their messages, and the warnings that go with it.
Outcome = tuple[Result, Sequence[tuple[Finding, str]], Sequence[Diagnostic]]
_ASKED = DBG.Asked  # the name under which a reasoner is given the watch's class expression
# The `smol:` names that describe objects. All others describe the program's statements.
_OBJECT_LEVEL = ("Class", "Field", "Method", "Object", "Process", "null", "instanceOf", "hasField", "hasMethod")


def by_reference(watch: Watch, spec: Spec, settings: Settings) -> Watch:
    """The watch itself, unless the settings hand its kind to a reference engine."""
    if isinstance(watch, ShapesWatch) and settings.validator == "pyshacl":
        return _ReferenceWatch(watch, lambda graph, _: _validate(watch, graph, spec, settings))
    if settings.reasoner == "closed" or not isinstance(watch, ClassWatch | SparqlWatch | ShapesWatch):
        return watch
    if services := getattr(watch, "services", None):
        raise InputError(f"SERVICE does not go with --reasoner {settings.reasoner}", services[0].place)
    if isinstance(watch, ClassWatch):
        wrapped = _ReferenceWatch(watch, lambda graph, bindings: _classify(watch, graph, bindings, spec, settings))
    else:
        wrapped = _ReferenceWatch(watch, lambda graph, bindings: _on_closure(watch, graph, bindings, spec, settings))
    read = _names_read(watch, spec)
    wrapped.warnings = [*wrapped.warnings, *_left_out(read, spec)]
    if settings.reasoner == "rl":
        wrapped.warnings = [*wrapped.warnings, *_beyond_rl(watch, read, spec)]
    return wrapped


def _names_read(watch: ClassWatch | SparqlWatch | ShapesWatch, spec: Spec) -> set[Iri]:
    """The classes and properties on which a reasoner's answer to the watch can depend."""
    names = {use.iri for use in watch.uses}
    if isinstance(watch, ShapesWatch):
        names.update(use.iri for use in watch.shapes.uses)
        names.update(name for document in watch.shapes.documents for name in document.names)
    elif isinstance(watch, SparqlWatch) and _asks_for_any_name(watch):
        names.update(spec.ontology.inferences.sources, spec.ontology.inferences.missed)
    return depended_on(spec.ontology, names)


def _asks_for_any_name(watch: SparqlWatch) -> bool:
    """Whether the query leaves a predicate or a class open."""
    for pattern in watch.query.outline.patterns:
        steps, value = pattern.verb.steps, pattern.value
        if pattern.verb.negated_sets or any(step.kind in ("variable", "parameter") for step in steps):
            return True
        is_typing = any(step.text == "a" or step.text.rstrip(">").endswith((":type", "#type")) for step in steps)
        if is_typing and not (pattern.verb.is_simple and value and value.kind in ("name", "iri")):
            return True
    return False


def _left_out(read: set[Iri], spec: Spec) -> list[Diagnostic]:
    """The warnings for the ill-formed axioms that might have added to these names."""
    inferences = spec.ontology.inferences
    mentioned = {name for iri in read for source in inferences.sources.get(iri, ()) for name in owl.names_in(source)}
    mentioned.update(omission.on for iri in read for omission, _ in inferences.missed.get(iri, ()))
    return [omission.consequence for on, omission in inferences.omissions.items() if on in mentioned]


def _beyond_rl(watch: Watch, read: set[Iri], spec: Spec) -> Iterator[Diagnostic]:
    """Warns of the class expressions, in the watch or in a definition that it reads, whose members RL can miss."""
    definitions = spec.ontology.inferences.definitions
    names = [iri.local for iri in definitions if iri in read and not all(map(_is_rl, definitions[iri]))]
    if isinstance(watch, ClassWatch) and not _is_rl(watch.expression):
        names.insert(0, "this class expression")
    if names:
        message = "OWL 2 RL infers members only through and, or, some and value"
        yield Diagnostic(f"{message}, so it will miss some of {some_of(names)}", vacuous=True)


def _is_rl(expression: owl.Expression) -> bool:
    match expression:
        case owl.Intersection(parts) | owl.Union(parts):
            return all(map(_is_rl, parts))
        case owl.Quantified(word=word, filler=filler):
            return word == "some" and _is_rl(filler)
    return isinstance(expression, owl.Named | owl.OneOf | owl.HasValue)


def consistency_watch(spec: Spec, settings: Settings) -> Watch:
    """A watch that fires for each inconsistency that the selected reasoner finds."""

    def inconsistencies(graph: Graph, bindings: Bindings) -> Outcome:
        _, messages, warnings = closure(graph, spec, settings)
        found = [(Finding(message, None), message) for message in messages]
        warnings = [warning for warning in warnings if warning not in _inconsistent(messages, settings)]
        return Violations(found), found, warnings

    return _ReferenceWatch(InvariantsWatch((), warnings=list(_unchecked_axioms(spec.ontology))), inconsistencies)


def _unchecked_axioms(ontology: Ontology) -> Iterator[Diagnostic]:
    """The warnings for the ill-formed axioms that something in the state might have broken."""
    omissions = ontology.inferences.omissions
    for demand in ontology.inferences.demands if omissions else ():
        match demand.axiom:
            case SubClass(sub, owl.Complement(owl.Quantified(on))) if on.iri in omissions:
                if ontology.members(sub) != NEVER:
                    yield omissions[on.iri].consequence


def closure(
    graph: Graph, spec: Spec, settings: Settings, watch: Watch | None = None, extra: Sequence[Triple] = ()
) -> tuple[list[Triple], list[str], list[Diagnostic]]:
    """The state with all that the selected reasoner infers, the inconsistencies that it finds, and any warnings."""
    if settings.reasoner == "closed":
        return with_entailed(graph, spec.ontology), [], []
    schema = spec.ontology.schema
    named = {use.iri for document in [*spec.ontologies, *spec.shapes.documents] for use in document.uses}
    named.update(use.iri for use in [*(watch.uses if watch else ()), *spec.shapes.uses])
    triples = list(graph.state.triples())
    if schema.classes and not any(iri in SMOL and iri.local not in _OBJECT_LEVEL for iri in named):
        # The program's statements would be most of the reasoner's work, and nothing here speaks of them.
        triples = [triple for triple in triples if triple[0] not in PROG or triple[0] in spec.vocabulary.terms]
    triples += property_triples(
        graph, Ontology([], schema), named & {*schema.computed, *schema.aliases, *schema.unions}
    )
    triples += supplied_triples(graph, spec.ontology)
    stated = (triple for document in spec.ontology.documents for triple in document.triples)
    triples += [
        (graph.resolve(subject), predicate, graph.resolve(value)) for subject, predicate, value in [*stated, *extra]
    ]
    reasoner = import_module(f"semdbg_knowledge.reference.{settings.reasoner}")
    if not has_valued_objects(schema):
        found, inconsistencies = reasoner.closure(triples, graph.state.resolve, graph.budget)
        return found, inconsistencies, _inconsistent(inconsistencies, settings)
    axioms = [triple for document in spec.ontology.documents for triple in document.triples]
    export = Export(triples, ValueUses([*axioms, *extra]))
    found, inconsistencies = reasoner.closure(export.triples, graph.state.resolve, graph.budget)
    lost = export.lost | _holding_equals(triples, extra)
    warnings = _not_by_value(f"--reasoner {settings.reasoner}", lost, spec)
    return export.restored(found), inconsistencies, [*_inconsistent(inconsistencies, settings), *warnings]


def _inconsistent(messages: Sequence[str], settings: Settings) -> list[Diagnostic]:
    """The warning that the reasoner has derived a contradiction, if it has. From one, anything follows."""
    if not messages:
        return []
    more = f" (and {len(messages) - 1:,} more)" if len(messages) > 1 else ""
    message = f"--reasoner {settings.reasoner} finds an inconsistency, so its answers cannot be trusted"
    return [Diagnostic(f"{message}: {messages[0]}{more}", vacuous=True)]


def _holding_equals(triples: Sequence[Triple], watch: Sequence[Triple]) -> set[Iri]:
    """The watch's properties that hold the equal of a valued object which the watch has as a `%name`."""
    mentioned = {value for _, _, value in watch}
    wanted = {plain(node) for node in mentioned if is_valued(node)}
    return {
        name for _, name, value in triples if name in mentioned and value not in mentioned and plain(value) in wanted
    }


def _not_by_value(option: str, properties: Collection[Iri], spec: Spec) -> list[Diagnostic]:
    """The warning that an engine has missed the values of the valued objects in these properties, if there are any."""
    if not properties:
        return []
    names = either(sorted(map(spec.vocabulary.plain, properties)), "and")
    message = (
        f"{option} cannot take a node both as an object and as a value, such as the instances of a subclass of str, "
        f"int or float in {names}; its answer may be wrong, so leave that option out"
    )
    return [Diagnostic(message, vacuous=True)]


def _classify(watch: ClassWatch, graph: Graph, bindings: Bindings, spec: Spec, settings: Settings) -> Outcome:
    """Answers a class expression: the reasoner gets a class that is equivalent to it, and infers its members."""
    writer = TripleWriter(bindings)
    writer.add(_ASKED, OWL.equivalentClass, writer.expression(watch.expression))
    triples, _, warnings = closure(graph, spec, settings, watch, writer.triples)
    members = {s for s, p, o in triples if p is RDF.type and o is _ASKED and s is not NULL}
    rows = [(node,) for node in sorted(members, key=order_key)]
    found = [(Finding(watch.text, row[0], row), f"matches {watch.text}") for row in rows]
    return Table(("obj",), rows, "object"), found, warnings


def _validate(watch: ShapesWatch, graph: Graph, spec: Spec, settings: Settings) -> Outcome:
    from semdbg_knowledge.reference.validator import validate

    data, _, warnings = closure(graph, spec, settings, watch)
    has_values = has_valued_objects(spec.ontology.schema)
    given = Export(data, ValueUses(watch.shapes.index)).triples if has_values else data
    found = sorted(validate(given, watch.shapes, watch.roots, graph.state.resolve), key=lambda item: item[0].order)
    if has_values:
        # Shapes can reach a valued object in too many ways to foresee, so our own engine is asked as well.
        _, own = _on_triples(watch, data, graph, {}, spec)
        named = {use.iri for document in watch.shapes.documents for use in document.uses}
        named.update(use.iri for use in watch.shapes.uses)
        holding = {name for _, name, value in data if is_valued(value) and name in named}
        is_targeted = any(is_valued(finding.focus) for finding, _ in [*own, *found])
        if _failures(own) != _failures(found) and (holding or is_targeted):
            warnings += _not_by_value("--validator pyshacl", holding or [SH.targetClass], spec)
    return Violations(found), found, warnings


def _failures(found: Iterable[tuple[Finding, str]]) -> Counter[object]:
    """What two engines must agree on: how often each constraint fails at each focus."""
    return Counter((finding.focus, finding.path, finding.component) for finding, _ in found)


class _ClosedState(FileState):
    """A closure as plain data, in which the program's objects keep their identity and their labels."""

    def __init__(self, triples: list[Triple], graph: Graph) -> None:
        super().__init__(TripleIndex(triples))
        self._original = graph.state

    def resolve(self, iri: str) -> Node:
        return self._original.resolve(iri)

    def label(self, node: Node) -> str | None:
        return self._original.label(node)


def _on_closure(
    watch: SparqlWatch | ShapesWatch, graph: Graph, bindings: Bindings, spec: Spec, settings: Settings
) -> Outcome:
    """Answers a query or shapes with our own engine, on the reasoner's closure taken as plain data."""
    triples, _, warnings = closure(graph, spec, settings, watch)
    return *_on_triples(watch, triples, graph, bindings, spec), warnings


def _on_triples(
    watch: SparqlWatch | ShapesWatch, triples: list[Triple], graph: Graph, bindings: Bindings, spec: Spec
) -> tuple[Result, Sequence[tuple[Finding, str]]]:
    state = _ClosedState(triples, graph)
    bare = copy.copy(spec)
    bare.ontology = Ontology([], state.schema)
    inner: Watch
    if isinstance(watch, SparqlWatch):
        inner = SparqlWatch(watch.text, watch.query, bare)
    else:
        shapes = ShapesGraph(watch.shapes.documents, bare.ontology, watch.shapes.vocabulary)
        inner = ShapesWatch(watch.text, shapes, [shapes.shapes[root.node] for root in watch.roots])
    bound_watch = inner.open(Graph(state, TripleIndex(), (), graph.budget), bindings)
    for part in bound_watch.parts:
        part.view.refresh()
    result = bound_watch.result()
    found = [(replace(finding, origin=None), bound_watch.message(finding)) for finding in findings_of(bound_watch)]
    return result, found


class _ReferenceWatch:
    """Stands in for a watch, and has a reference engine answer it."""

    def __init__(self, watch: Watch, answer: Callable[[Graph, Bindings], Outcome]) -> None:
        self.text, self.uses, self.parameters, self.warnings = watch.text, watch.uses, watch.parameters, watch.warnings
        self._answer = answer

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> _FromScratch:
        return _FromScratch(graph, lambda: self._answer(graph, bindings))


class _FromScratch:
    """A bound `_ReferenceWatch`, which is answered anew whenever anything in the state has changed."""

    def __init__(self, graph: Graph, answer: Callable[[], Outcome]) -> None:
        self._answer = answer
        self._result: Result = Violations(())
        self._messages: dict[Finding, str] = {}
        reads = Reads()
        reads.reader(graph.everything(), at_focus=True)
        self._warnings = Warnings()
        reads.reader(self._warnings, at_focus=True)
        self.parts = [Part(single_value(graph, reads, self._evaluate, ()), lambda _, findings: findings)]

    def _evaluate(self) -> Sequence[Finding]:
        self._result, found, warnings = self._answer()
        self._warnings.found = list(warnings)
        self._messages = dict(found)
        return [finding for finding, _ in found]

    def result(self) -> Result:
        return self._result

    def message(self, finding: Finding) -> str:
        return self._messages[finding]

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        return ()
