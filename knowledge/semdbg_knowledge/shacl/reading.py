"""Finds the shapes in RDF documents, with their targets and paths.

The constraints of each shape are read by `core` and `sparql_constraints`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import inverse
from semdbg_knowledge.engine.recursion import cycle_of
from semdbg_knowledge.engine.valued import has_valued_objects
from semdbg_knowledge.names.display import term_text
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.documents import Document, parse_rdf
from semdbg_knowledge.rdf.index import MalformedListError, TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, OWL, RDF, RDFS, SH
from semdbg_knowledge.rdf.terms import TRUE, Iri, Literal, Node, Resource, lexical_form, unescaped
from semdbg_knowledge.rdf.tokens import string_content, tokenize
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.shacl.core import PARAMETERS, CoreConstraints
from semdbg_knowledge.shacl.paths import engine_path, path_text, read_path, through_values
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.shacl.sparql_constraints import custom_components, sparql_constraints
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place, Source, string_excerpt

_TARGETS = (SH.targetClass, SH.targetNode, SH.targetSubjectsOf, SH.targetObjectsOf)


@cache
def built_in_shapes() -> Document:
    """The shapes that every shapes file may use, such as dbg:NotNull."""
    return parse_rdf(read_source(Path(__file__).with_name("built_in.ttl")))


class ShapesGraph:
    """All the shapes of some documents, read and ready to be checked.

    `shapes` has each by its node, and `roots` are those with targets. `components` are the constraint components that
    the documents define, and `uses` the names inside SPARQL constraints. Reading goes on after an ill-formed shape,
    which is noted in `errors`; a graph with errors serves an editor, but must not be used to validate.
    """

    def __init__(self, documents: Sequence[Document], ontology: Ontology, vocabulary: Vocabulary) -> None:
        self.documents = documents
        self.ontology = ontology
        self.vocabulary = vocabulary
        self.index = TripleIndex(triple for document in [*documents, built_in_shapes()] for triple in document.triples)
        self.components = custom_components(self)
        self.uses: list[Use] = []
        self.warnings: list[Diagnostic] = []
        self.shapes: dict[Node, Shape] = {}
        self._unread: list[Shape] = []
        declared = [node for kind in (SH.NodeShape, SH.PropertyShape) for node in self.index.subjects(RDF.type, kind)]
        targeted = [node for target in _TARGETS for node in self.index.forward(target)]
        implied = [node for node in self.index.forward(SH.property) if isinstance(node, Iri)]
        self.errors: list[InputError] = []
        for node in [*declared, *targeted, *implied]:
            self.shape(node)
        while self._unread:
            with self._noting_errors():
                self._read(self._unread.pop())
        with self._noting_errors():
            for shape in self.shapes.values():
                cycle_of(shape.conforms)  # raises for recursion with no clear meaning, as through sh:not
        self.roots = [shape for shape in self.shapes.values() if shape.targets]

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.append(error)

    def show(self, node: Node) -> str:
        """The node as a message writes it."""
        return term_text(node, self.vocabulary, bare=True)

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
        ranked = sorted(
            messages, key=lambda text: isinstance(text, Literal) and not (text.language or "").startswith("en")
        )
        return lexical_form(ranked[0]) if ranked else None

    def embedded(self, text: str) -> Source:
        """Finds the string literal with this text in the files, so that errors in the text have their true place."""
        for document in self.documents:
            for token in tokenize(document.source.text):
                if token.kind == "string" and string_content(token.text) == text:
                    quotes = 3 if token.text[:3] in ('"""', "'''") else 1
                    return string_excerpt(document.source.place(token.start + quotes, token.end - quotes), unescaped)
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
        shape.targets = list(self._targets(node))
        shape.constraints = [*CoreConstraints(self, shape), *sparql_constraints(self, shape)]
        shape.properties = [self.shape(value) for value in self.index.objects(node, SH.property)]
        for nested in shape.properties:
            is_described = any(self.index.objects(nested.node, SH[name]) for name in (*PARAMETERS, "deactivated"))
            if not self.index.objects(nested.node, SH.path) and (is_described or not isinstance(nested.node, Iri)):
                raise self.error("a shape under sh:property needs a sh:path", node)

    def target_classes(self, node: Node) -> list[Node]:
        """The classes that a shape targets. A shape that is also a class targets its own instances."""
        class_kinds = {OWL.Class, *self.index.closure(RDFS.Class, self.index.backward(RDFS.subClassOf))}
        is_class = node is not DBG.NotNull and not class_kinds.isdisjoint(self.index.objects(node, RDF.type))
        classes = self.index.objects(node, SH.targetClass)
        return [*classes, node] if is_class else list(classes)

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
