"""Finds the shapes in RDF documents, with their targets and paths.

The constraints of each shape are read by `core` and `sparql_constraints`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import inverse
from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.names.display import term_text
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.documents import Document, parse_rdf
from semdbg_knowledge.rdf.index import MalformedListError, TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, OWL, RDF, RDFS, SH
from semdbg_knowledge.rdf.terms import TRUE, Iri, Literal, Node, Resource, lexical_form, unescaped
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.shacl.core import PARAMETERS, CoreConstraints
from semdbg_knowledge.shacl.omissions import settle, unimplemented
from semdbg_knowledge.shacl.parameters import DASH
from semdbg_knowledge.shacl.paths import engine_path, path_text, read_path, through_values
from semdbg_knowledge.shacl.shapes import Constraint, Shape, reached_from
from semdbg_knowledge.shacl.sparql_constraints import custom_components, sparql_constraints
from semdbg_knowledge.shacl.sparql_targets import sparql_targets
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place, Source, string_excerpt

TARGETS = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target)
# Turtle's strings, and the three other things in which a quote can stand: comments, IRIs and escapes in names.
_STRING = re.compile(
    r"""\#[^\n]*|<[^<>"\s]*>|\\.
    |(?P<string>"{3}(?:[^"\\]++|\\.|"(?!""))*+"{3}|'{3}(?:[^'\\]++|\\.|'(?!''))*+'{3}
        |"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+')""",
    re.VERBOSE | re.DOTALL,
)


@cache
def built_in_shapes() -> Document:
    """The shapes that every shapes file may use, such as dbg:NotNull."""
    return parse_rdf(read_source(Path(__file__).with_name("built_in.ttl")))


def first_targeting_shape(document: Document) -> Node | None:
    """The first shape of a file that has a target, or that is a class with constraints on its instances."""
    index = document.index
    targeted = (node for target in TARGETS for node in index.forward(target))
    classes = (node for kind in (RDFS.Class, OWL.Class) for node in index.subjects(RDF.type, kind))
    return next(targeted, None) or next((node for node in classes if index.objects(node, SH.property)), None)


@lru_cache(maxsize=4)  # the same files are read again whenever a program's names grow, and after rules have run
def _indexes_of(documents: tuple[Document, ...]) -> tuple[TripleIndex, dict[Node, set[Iri]]]:
    """The triples of the documents and of the built-in shapes, and the predicates that each subject has."""
    index = TripleIndex(triple for document in [*documents, built_in_shapes()] for triple in document.triples)
    predicates: dict[Node, set[Iri]] = defaultdict(set)
    for predicate in index.predicates:
        for subject in index.forward(predicate):
            predicates[subject].add(predicate)
    return index, predicates


@lru_cache(maxsize=64)
def _strings_of(document: Document) -> dict[str, tuple[int, int]]:
    """For the text of each string literal in a file that could be a query, where it first starts and ends."""
    spans: dict[str, tuple[int, int]] = {}
    for match in _STRING.finditer(document.source.text):
        if (written := match["string"]) and "{" in written:
            quotes = 3 if written[:3] in ('"""', "'''") else 1
            spans.setdefault(unescaped(written[quotes:-quotes]), (match.start() + quotes, match.end() - quotes))
    return spans


class ShapesGraph:
    """All the shapes of some documents, read and ready to be checked.

    `shapes` has each by its node, and `roots` are those with targets. A part of a shape that cannot be used is left
    out, and noted in the shape's `omissions`. `errors` are those omissions that come from mistakes in the files.
    With `prunes`, a shape is not read if it can have no focus node and no other shape needs it.
    """

    def __init__(
        self, documents: Sequence[Document], ontology: Ontology, vocabulary: Vocabulary, prunes: bool = False
    ) -> None:
        self.documents = documents
        self.ontology = ontology
        self.vocabulary = vocabulary
        index, self._predicates = _indexes_of(tuple(documents))
        self.index = index
        self._shown: dict[Node, str] = {}
        self.functions = {node for kind in (SH.SPARQLFunction, SH.JSFunction) for node in self.instances(kind)}
        self.shapes: dict[Node, Shape] = {}
        self.errors: list[InputError] = []
        self._components = custom_components(self)
        self._classes = {*self.instances(RDFS.Class), *self.instances(OWL.Class), *self.instances(DASH.ShapeClass)}
        self._unread: list[Shape] = []
        self._requested: list[Shape] = []  # by the constraint that is being read
        declared = [node for kind in (SH.NodeShape, SH.PropertyShape, DASH.ShapeClass) for node in self.instances(kind)]
        targeted = [node for target in (*TARGETS, SH.rule) for node in index.forward(target)]
        implied = [node for node in index.forward(SH.property) if isinstance(node, Iri)]
        conditions = [node for link in (SH.condition, SH.filterShape) for node in index.backward(link)]
        seeds = [*declared, *targeted, *implied]
        for node in [*(filter(self._may_apply, seeds) if prunes else seeds), *conditions]:
            if isinstance(node, Resource):
                self.shape(node)
        while self._unread:
            shape = self._unread.pop()
            try:
                self._read(shape)
            except InputError as error:
                self.omit(shape, error)
                shape.has_lost_targets = any(index.objects(shape.node, target) for target in TARGETS)
        settle(self)
        self.roots = [shape for shape in self.shapes.values() if shape.targets]

    @cached_property
    def uses(self) -> list[Use]:
        """The names inside the SPARQL queries of all shapes."""
        return [use for shape in self.shapes.values() for use in shape.uses]

    @cached_property
    def own_documents(self) -> list[Document]:
        """The documents but for DASH's own, a library of which most parts apply to no program."""
        return [each for each in self.documents if not each.describes(Iri(DASH.base.rstrip("#")))]

    def is_own(self, shape: Shape) -> bool:
        """Whether the shape is the user's, and neither built in nor DASH's."""
        is_described = bool(self.predicates_of(shape.node))
        return not is_described or any(document.describes(shape.node) for document in self.own_documents)

    @property
    def is_unusable(self) -> bool:
        """Whether the errors have left nothing to check."""
        return bool(self.errors) and not any(shape.constraints for shape in reached_from(self.roots))

    def instances(self, cls: Node) -> list[Node]:
        """The nodes of the shapes graph that have the class, or one of its subclasses."""
        kinds = self.index.closure(cls, self.index.backward(RDFS.subClassOf))
        return [node for kind in kinds for node in self.index.subjects(RDF.type, kind)]

    def predicates_of(self, node: Node) -> set[Iri]:
        return self._predicates.get(node) or set()

    def _may_apply(self, node: Node) -> bool:
        """Whether a shape has a target that the state may have."""
        if any(target is not SH.targetClass for target in self.predicates_of(node).intersection(TARGETS)):
            return True
        return any(target != nt.NEVER for target in self._targets(node))

    def components_of(self, shape: Shape) -> list[Iri]:
        """The custom constraint components of which the shape gives a parameter."""
        return self._components.get(shape.node, [])

    def attempt(self, shape: Shape, read: Callable[[], Iterable[Constraint]]) -> list[Constraint]:
        """The constraints that `read` gives for one parameter of the shape. If it raises, they are left out."""
        self._requested = []
        try:
            constraints = list(read())
        except InputError as error:
            self.omit(shape, error)
            return []
        for constraint in constraints:
            constraint.operands = tuple(self._requested)
        return constraints

    def omit(self, shape: Shape, error: InputError) -> None:
        """Notes that a part of the shape is left out because of a mistake in it."""
        shape.omissions.append(error)
        self.errors.append(error)

    def show(self, node: Node) -> str:
        """The node as a message writes it."""
        if node not in self._shown:
            self._shown[node] = term_text(node, self.vocabulary, bare=True)
        return self._shown[node]

    def places_of(self, node: Node) -> list[Place | None]:
        """The node's place in each file that describes it."""
        return [document.place_of(node) for document in self.documents if document.describes(node)]

    def place_of(self, node: Node) -> Place | None:
        return next(iter(self.places_of(node)), None)

    def error(self, message: str, node: Node) -> InputError:
        return InputError(message, self.place_of(node) or self.documents[0].source.place(0))

    def items(self, owner: Node, name: str, head: Node) -> list[Node]:
        """The members of the RDF list at `head`, which the shape `owner` gives for sh:`name`."""
        try:
            return self.index.items(head)
        except MalformedListError:
            raise self.error(f"sh:{name} needs a list in parentheses", owner) from None

    def message(self, node: Node) -> str | None:
        """The node's sh:message. Of several, one without a language or in English is preferred."""
        messages = self.index.objects(node, SH.message)
        if not messages:
            return None
        ranked = sorted(
            messages, key=lambda text: isinstance(text, Literal) and not (text.language or "").startswith("en")
        )
        return lexical_form(ranked[0])

    def embedded(self, text: str) -> Source:
        """Finds the string literal with this text in the files, so that errors in the text have their true place."""
        for document in self.documents:
            if span := _strings_of(document).get(text):
                return string_excerpt(document.source.place(*span), unescaped)
        return Source(text, f"<a query in {self.documents[0].source.name}>")

    def shape(self, node: Node) -> Shape:
        """The shape for a node. A new one is queued and filled in later, so that shapes can refer to each other."""
        if not isinstance(node, Resource):
            raise InputError(f"a shape is needed, not the literal {self.show(node)}", self.documents[0].source.place(0))
        if node not in self.shapes:
            severity = self.index.value(node, SH.severity)
            name = self.show(node) if isinstance(node, Iri) else "an unnamed shape"
            severity = severity if isinstance(severity, Iri) else SH.Violation
            self.shapes[node] = Shape(node, name, severity, self.message(node), partial(self.place_of, node))
            self._unread.append(self.shapes[node])
        self._requested.append(self.shapes[node])
        return self.shapes[node]

    def is_deactivated(self, shape: Shape) -> bool:
        return self.index.value(shape.node, SH.deactivated) is TRUE

    def _read(self, shape: Shape) -> None:
        if self.is_deactivated(shape):
            return
        node, paths = shape.node, self.index.objects(shape.node, SH.path)
        if paths:
            shape.written_path = read_path(self.index, paths[0]) if len(paths) == 1 else None
            if shape.written_path is None:
                raise self.error("sh:path needs one property, or one well-formed path", node)
            shape.path = engine_path(shape.written_path, self.ontology.path)
            if has_valued_objects(self.ontology.schema):
                shape.path = through_values(shape.path)
            if not isinstance(node, Iri):
                shape.name = f"the shape for {path_text(shape.written_path, self.show)}"
            if annotation := self.index.value(node, DBG.annotation):
                title = self.index.value(node, SH["name"]) or path_text(shape.written_path, self.show)
                shape.hint = lexical_form(title), lexical_form(annotation)
        if node in self._classes or not self.predicates_of(node).isdisjoint(TARGETS):
            shape.targets = [*self._targets(node), *sparql_targets(self, shape)]
        shape.constraints = [*CoreConstraints(self, shape), *sparql_constraints(self, shape)]
        shape.omissions += unimplemented(self, shape)
        for value in self.index.objects(node, SH.property):
            if self.index.objects(value, SH.path) or self._is_bare_name(value):
                shape.properties.append(self.shape(value))
            else:
                self.omit(shape, self.error("a shape under sh:property needs a sh:path", node))

    def _is_bare_name(self, node: Node) -> bool:
        """Whether the node is a name that has no constraint in these files."""
        return isinstance(node, Iri) and not any(
            self.index.objects(node, SH[name]) for name in (*PARAMETERS, "deactivated")
        )

    def target_classes(self, node: Node) -> list[Node]:
        """The classes that a shape targets. A shape that is also a class targets its own instances."""
        classes = self.index.objects(node, SH.targetClass)
        return [*classes, node] if node in self._classes and node is not DBG.NotNull else list(classes)

    def _targets(self, node: Node) -> Iterator[nt.Test]:
        for cls in self.target_classes(node):
            yield self.ontology.named(Named(cls)) if isinstance(cls, Iri) else nt.Typed(cls)
        if nodes := self.index.objects(node, SH.targetNode):
            yield nt.among(*nodes)
        for target in (SH.targetSubjectsOf, SH.targetObjectsOf):
            for predicate in self.index.objects(node, target):
                if not isinstance(predicate, Iri):
                    raise self.error(f"sh:{target.local} needs the name of a property", node)
                path = self.ontology.path(predicate)
                yield nt.some(inverse(path) if target is SH.targetObjectsOf else path, nt.ALWAYS)
