"""The rules of SHACL Advanced Features, which derive triples before shapes are validated.

The rules run on a copy of the state, so only validation sees what they derive. They run once, in stages: by the
sh:order of their shapes, and then by their own. A rule sees what the earlier stages have derived. The standard leaves
further rounds open, so we run those only to learn whether they would change the answer.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import product

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.answers import Triples
from semdbg_knowledge.engine.compiler import Check, Compiler, members
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Once
from semdbg_knowledge.owl.entailment import with_entailed
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import PREDECLARED, RDF, SH
from semdbg_knowledge.rdf.patterns import Outline
from semdbg_knowledge.rdf.terms import TRUE, Blank, Iri, Node, Resource, Triple, lexical_form
from semdbg_knowledge.rdf.uses import Declarations, Role, expander
from semdbg_knowledge.rdf.values import number_of, order_key
from semdbg_knowledge.shacl.paths import engine_path, read_path
from semdbg_knowledge.shacl.reading import ShapesGraph
from semdbg_knowledge.shacl.shapes import Shape, reached_from
from semdbg_knowledge.shacl.sparql_constraints import read_query
from semdbg_knowledge.source.errors import Code, Diagnostic, InputError, distinct
from semdbg_knowledge.sparql.mirror import Mirror
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.query import Query
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.states.state import Schema, State

_Expression = Callable[[Node], Collection[Node]]  # a node expression, which gives its values at a focus node


def can_fire(shapes: ShapesGraph) -> bool:
    """Whether any rule belongs to a shape that can have a focus node."""
    owners = (shapes.shapes.get(node) for node in shapes.index.forward(SH.rule))
    return any(shape and nt.any_of(*shape.targets) != nt.NEVER for shape in owners)


class Derivation:
    """A copy of the state and of what the ontologies entail, with all that one round of the rules derives.

    `graph` is the copy, and `shapes` are the shapes as read for it. `warnings` tell of the rules that were skipped.
    """

    def __init__(self, shapes: ShapesGraph, graph: Graph) -> None:
        self._given, self._original = shapes, graph
        self._triples = dict.fromkeys(with_entailed(graph, shapes.ontology))
        self.shapes, self.graph = shapes, graph
        self.warnings: list[Diagnostic] = []
        if not isinstance(graph.state, FileState) or shapes.ontology.documents:  # plain data never changes
            self._copy()
        self._has_derived = False
        for stage in _stages(shapes):
            self._has_derived |= self._run(stage, is_repeat=False)
        self.warnings = distinct(self.warnings)

    def repeat(self) -> bool:
        """Runs all the rules once more, but for those that make new terms. Tells whether they have derived more."""
        rules = [pair for stage in _stages(self._given) for pair in stage]
        return self._has_derived and self._run(rules, is_repeat=True)

    def _run(self, rules: list[tuple[Node, Node]], is_repeat: bool) -> bool:
        before, stage = len(self._triples), _Stage(self.shapes, self.graph, is_repeat)
        for owner, rule in [pair for pair in rules if pair[0] in self.shapes.shapes]:
            try:
                derived = list(stage.derive(self.shapes.shapes[owner], rule))
                _require_no_field(derived, self._given, owner)
            except InputError as error:
                if not is_repeat:
                    message = f"a rule of {self._given.shapes[owner].name} is not applied: {error.message}"
                    self.warnings.append(Diagnostic(message, error.place, vacuous=True, code=Code.UNUSABLE_RULE))
            else:
                self._triples.update(dict.fromkeys(derived))
        if len(self._triples) == before:
            return False
        self._copy()
        return True

    def _copy(self) -> None:
        state, given = _Copy(TripleIndex(self._triples), self._original.state), self._given
        self.shapes = ShapesGraph(given.documents, Ontology([], state.schema), given.vocabulary, prunes=True)
        self.graph = Graph(state, TripleIndex(), (), self._original.budget)


def unfinished(shapes: ShapesGraph) -> Diagnostic:
    """The warning that one round of the rules was not enough."""
    message = (
        "the rules run once, as SHACL says, but further rounds would derive more; give a rule a higher sh:order than "
        "those whose triples it needs, and write a path such as :next+ in place of a rule that needs its own"
    )
    owner = next(iter(shapes.index.forward(SH.rule)))
    return Diagnostic(message, shapes.place_of(owner), vacuous=True, code=Code.UNUSABLE_RULE)


def _stages(shapes: ShapesGraph) -> list[list[tuple[Node, Node]]]:
    """The active rules, each after its shape, in the groups in which they run."""
    index = shapes.index

    def order(node: Node) -> float:
        return float(number_of(index.value(node, SH.order) or 0) or 0)

    stages: dict[tuple[float, float], list[tuple[Node, Node]]] = {}
    for owner, rule in index.pairs(SH.rule):
        if owner in shapes.shapes and index.value(rule, SH.deactivated) is not TRUE:
            stages.setdefault((order(owner), order(rule)), []).append((owner, rule))
    return [stages[key] for key in sorted(stages)]


def _require_no_field(derived: list[Triple], shapes: ShapesGraph, owner: Node) -> None:
    """Reasoning never repairs the heap, so a rule may add neither to a field nor to a class of the program."""
    schema: Schema = shapes.ontology.schema
    for _, predicate, value in derived if schema.classes else ():
        if predicate is RDF.type and value in schema.classes:
            raise shapes.error(f"it derives objects of {shapes.show(value)}, which is a class of the program", owner)
        if shapes.vocabulary.is_field(predicate):
            raise shapes.error(f"it derives {shapes.show(predicate)}, which is a field of the program", owner)


class _Copy(FileState):
    """A state as plain triples, in which the program's objects keep their identity and their labels."""

    def __init__(self, index: TripleIndex, original: State) -> None:
        super().__init__(index)
        self._original = original

    def resolve(self, iri: str) -> Node:
        return self._original.resolve(iri)

    def label(self, node: Node) -> str | None:
        return self._original.label(node)


class _Stage:
    """Runs rules on one graph, which does not change meanwhile."""

    def __init__(self, shapes: ShapesGraph, graph: Graph, is_repeat: bool) -> None:
        self._is_repeat = is_repeat
        self._shapes = shapes
        self._index = shapes.index
        self._graph = graph
        self._compiler = Compiler(graph, Once())
        self._foci: dict[Shape, list[Node]] = {}

    def derive(self, shape: Shape, rule: Node) -> Iterator[Triple]:
        """The triples that a rule derives for the targets of its shape that meet its conditions."""
        foci = self._targets(shape)
        for condition in self._index.objects(rule, SH.condition) if foci else ():
            foci = list(filter(self._conforms(condition, shape), foci))
        if not foci:
            return
        self._graph.budget.check()
        if isinstance(text := self._index.value(rule, SH.construct), str):
            yield from self._construct(rule, text, foci)
            return
        parts = [self._index.value(rule, name) for name in (SH.subject, SH.predicate, SH.object)]
        expressions = [self._expression(part, shape) for part in parts if part is not None]
        if len(expressions) < len(parts):
            raise self._shapes.error("it needs sh:construct, or sh:subject, sh:predicate and sh:object", shape.node)
        for focus in foci:
            for subject, predicate, value in product(*(expression(focus) for expression in expressions)):
                if isinstance(subject, Resource) and isinstance(predicate, Iri):
                    yield subject, predicate, value

    def _targets(self, shape: Shape) -> list[Node]:
        if shape not in self._foci:
            target = nt.any_of(*shape.targets)
            self._foci[shape] = []
            if target != nt.NEVER:
                view = members(self._graph, target)
                view.refresh()
                self._foci[shape] = sorted(view.values, key=order_key)
        return self._foci[shape]

    def _conforms(self, node: Node, owner: Shape) -> Check:
        shape = self._shapes.shapes.get(node)
        if shape is None or any(each.omissions for each in reached_from([shape])):
            raise self._shapes.error("it depends on a shape that cannot be checked in full", owner.node)
        return self._compiler.test(shape.conforms)

    def _construct(self, rule: Node, text: str, foci: list[Node]) -> Iterator[Triple]:
        query = read_query(self._shapes, rule, self._shapes.embedded(text))
        if query.form != "CONSTRUCT" or query.parameters:
            raise InputError("sh:construct needs a CONSTRUCT query, without any %name", query.place(query.body[0]))
        if self._is_repeat and _makes_new_terms(query):
            return
        if "this" not in query.variables:
            foci = foci[:1]
        plan, mirror = Plan(query, self._shapes.ontology, {}, ["this"]), Mirror.of(self._graph)
        for result in mirror.run(plan, [{"this": focus} for focus in foci]):
            assert isinstance(result, Triples)
            yield from result.triples

    def _expression(self, node: Node, shape: Shape, outer: tuple[Node, ...] = ()) -> _Expression:
        """Compiles a node expression: sh:this, a constant, a path, a filter, a union or an intersection."""
        if node is SH.this:
            return lambda focus: (focus,)
        if not isinstance(node, Blank):
            return lambda _: (self._graph.resolve(node),)
        if node in outer:
            raise self._shapes.error("a node expression contains itself", shape.node)
        index, outer = self._index, (*outer, node)
        given = index.value(node, SH.nodes)
        inputs = self._expression(SH.this if given is None else given, shape, outer)
        if (written := index.value(node, SH.path)) and (path := read_path(index, written)):
            follow = self._compiler.path(engine_path(path, self._shapes.ontology.path))
            return lambda focus: {value for start in inputs(focus) for value in follow(start)}
        if condition := index.value(node, SH.filterShape):
            conforms = self._conforms(condition, shape)
            return lambda focus: list(filter(conforms, inputs(focus)))
        operator = SH.union if index.objects(node, SH.union) else SH.intersection
        head = index.value(node, operator)
        if head is None or head is RDF.nil:
            raise self._shapes.error("semdbg does not implement functions in node expressions", shape.node)
        parts = [self._expression(item, shape, outer) for item in self._shapes.items(shape.node, operator.local, head)]
        combine = set.union if operator is SH.union else set.intersection
        return lambda focus: combine(*(set(part(focus)) for part in parts))


def _makes_new_terms(query: Query) -> bool:
    """Whether a CONSTRUCT query gives other triples each time that it runs, as one with a blank node does."""
    templates = (pattern for pattern in query.outline.patterns if pattern.group and pattern.group.is_template)
    ends = (end for pattern in templates for end in (pattern.subject, pattern.value) if end)
    has_blank = any(end.kind in ("blank", "mark") for end in ends)
    return has_blank or any(token.keyword in ("BNODE", "UUID", "STRUUID", "RAND", "NOW") for token in query.body)


def derived_names(document: Document) -> dict[Iri, Role]:
    """The classes and properties that stand in the heads of a file's rules, each with its role."""
    index = document.index
    heads: list[tuple[Node | None, Node | None]] = [
        (predicate, index.value(rule, SH.object)) for rule, predicate in index.pairs(SH.predicate)
    ]
    prefixes = PREDECLARED | document.prefixes
    for declaration, prefix in index.pairs(SH.prefix):
        prefixes[lexical_form(prefix)] = lexical_form(index.value(declaration, SH.namespace) or "")
    for text in index.backward(SH.construct):
        outline = Outline(lexical_form(text), is_query=True)
        declarations, expand = Declarations(outline), expander(prefixes)
        for pattern in outline.patterns:
            if pattern.group and pattern.group.is_template and pattern.verb.steps:
                value = declarations.iri(pattern.value, expand) if pattern.value else None
                heads.append((declarations.iri(pattern.verb.steps[0], expand), value))
    names = {name: Role.PROPERTY for name, _ in heads if isinstance(name, Iri)}
    return names | {cls: Role.CLASS for name, cls in heads if name is RDF.type and isinstance(cls, Iri)}
