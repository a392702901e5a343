"""What is known before any state is looked at: the program's names, the ontologies and the shapes."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Protocol, runtime_checkable

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.nodetests import NEVER
from semdbg_knowledge.engine.paths import NOWHERE, Edge
from semdbg_knowledge.engine.reads import Reading, Reads
from semdbg_knowledge.engine.supplied import Extent, Supply
from semdbg_knowledge.names.display import term_text
from semdbg_knowledge.names.vocabulary import CONTENTS, Vocabulary, no_container
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.owl.invariants import Invariant, invariants
from semdbg_knowledge.owl.levels import at_level
from semdbg_knowledge.owl.merging import read_ontology
from semdbg_knowledge.rdf.documents import Document, parse_rdf
from semdbg_knowledge.rdf.namespaces import OWL, RDFS, is_standard
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import Iri, Node, lexical_form
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.shacl.advice import Advice, advice, unknown_parameters, weighed
from semdbg_knowledge.shacl.reading import ShapesGraph, built_in_shapes, first_targeting_shape
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.shacl.slips import slips
from semdbg_knowledge.source.errors import Code, Diagnostic, InputError, distinct
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.spec.imports import missing_imports, with_imports
from semdbg_knowledge.spec.loading import Documents
from semdbg_knowledge.spec.terms import built_in_terms, ontology_terms, shape_terms
from semdbg_knowledge.states.state import Reader, Schema, Term

Loader = Callable[[Path], Document]


@cache
def built_in_vocabulary() -> Document:
    return parse_rdf(read_source(Path(__file__).with_name("vocabulary.ttl")))


class Theory(Protocol):
    """The meaning of a file in another notation, as far as the triples of its `TheoryDocument` cannot express it."""

    def defines(self, schema: Schema) -> Sequence[Term]:
        """The classes and properties that only its own rules can work out, each with its place."""

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        """Works out the values of one of its terms in the present state.

        It must read columns through `reads`, with `at_focus=False`, and is asked again when one of those reads is
        stale.
        """


@runtime_checkable
class Warns(Protocol):
    """A theory that has warnings about its own file."""

    @property
    def warnings(self) -> Sequence[Diagnostic]: ...


class Overlay(Theory, Protocol):
    """A theory that can also hide triples of the state. Each `graph` here is the one beneath it: see `overlay.py`."""

    def hides(self, predicate: Iri, value: Node | None = None) -> bool:
        """Whether it can ever hide a triple of this predicate: with that value, or with any if none is given."""

    def hidden(self, predicate: Iri, graph: Graph, reading: Reading) -> Reader:
        """A function from a node to its hidden values. It may add values that the node lacks, but no shown one."""

    def cells(self, predicate: Iri, graph: Graph, node: Node) -> Iterable[Cell]:
        """The cells that decide which of the node's values are hidden."""


@runtime_checkable
class Rules(Protocol):
    """The theory of a file of rules, which changes how a state is seen.

    The triples of its document count only as data, when the file is itself the target.
    """

    def over(self, spec: Spec) -> Overlay:
        """The rules as an overlay on a spec, which has neither this file nor the files of rules after it."""


@dataclass(eq=False)
class TheoryDocument(Document):
    """A file of another notation: its triples, and a theory for what triples cannot say."""

    theory: Theory = field(kw_only=True)


def theory_of(document: Document) -> Theory | None:
    return document.theory if isinstance(document, TheoryDocument) else None


def type_shapes_turtle(schema: Schema) -> str:
    """The shapes for the type hints of all the program's classes, as the text of a file. Empty if it has none."""
    return schema.hints(True).shapes.source.text if schema.hints else ""


class Spec:
    """The specification that watches are parsed against: the ontologies, shapes and rules, read for one schema.

    A spec holds no state. `ontology` merges the axioms, `shapes` holds the shapes, and `vocabulary` knows every name.
    The `with_…` methods give a copy for another schema. `folders` are where a watch's file names are looked for, and
    the `data` files lend their prefixes to watches. With `types`, the program's type hints are among the shapes.
    """

    def __init__(
        self,
        schema: Schema,
        ontologies: Sequence[Document] = (),
        shapes: Sequence[Document] = (),
        *,
        prefixes: Mapping[str, str] | None = None,
        data: Sequence[Document] = (),
        folders: Sequence[Path] = (),
        load: Loader | None = None,
        types: bool = False,
        reasoner: str = "closed",
    ) -> None:
        self._reasoner = reasoner
        self._types = types
        self.folders = list(folders)
        self._load = load or Documents()
        self._has_data = bool(data)
        self.ontologies = self._whole_ontologies = with_imports(ontologies, self._load)
        self.import_warnings = missing_imports(self.ontologies, (), "--ontology")
        self._given_shapes = with_imports(shapes, self._load)
        self._prefixes = Prefixes([*self.ontologies, *self._given_shapes, *data], prefixes)
        self._file_warnings = [
            each for file in (*self.ontologies, *self._given_shapes, *data) for each in file.warnings
        ]
        self.theories = [each.theory for each in (*self.ontologies, *data) if isinstance(each, TheoryDocument)]
        self._read(schema)

    def _read(self, schema: Schema) -> None:
        """Builds all that depends on the schema."""
        self._shape_files: dict[tuple[Document, ...], ShapesGraph] = {}
        self._shape_warnings: dict[tuple[ShapesGraph, bool], list[Advice]] = {}
        self.hints = schema.hints(False) if self._types and schema.hints else None
        self._shape_documents = [*self._given_shapes, *([self.hints.shapes] if self.hints else [])]
        built_in = built_in_vocabulary()
        self._read_rules(schema)
        theories = [*self.theories, *self.overlays]
        supplies = [self._supply(theory, term) for theory in theories for term in theory.defines(schema)]
        axioms = [document for document in self.ontologies if not isinstance(theory_of(document), Rules)]
        documents = list(axioms)
        if schema.classes:  # only a program has use for the hierarchy of semdbg's own classes
            hierarchy = [triple for triple in built_in.triples if triple[1] is RDFS.subClassOf]
            documents.append(Document(built_in.source, hierarchy, {}))
        self.ontology = read_ontology(documents, schema, supplies)
        supplied_terms = [supply.term for supply in supplies]
        self._terms = [
            *supplied_terms,
            *ontology_terms(self.ontology, axioms, supplied_terms),
            *built_in_terms(built_in),
            *built_in_terms(built_in_shapes()),
        ]
        self.vocabulary = self._vocabulary(self._shape_documents)

    def _supply(self, theory: Theory, term: Term) -> Supply:
        return Supply(term, theory, lambda graph, reads: theory.extent(term, graph, self, reads))

    def _read_rules(self, schema: Schema) -> None:
        """Stacks up the overlays. `beneath` is the spec without the last file of rules: all that those rules see."""
        self.beneath: Spec | None = None
        self.overlays: Sequence[Overlay] = ()
        if rules := [theory for theory in self.theories if isinstance(theory, Rules)]:
            others = copy.copy(self)
            others.theories = [theory for theory in self.theories if theory is not rules[-1]]
            self.beneath = others.with_schema(schema)
            self.overlays = [*self.beneath.overlays, rules[-1].over(self.beneath)]

    def _vocabulary(self, shapes: Sequence[Document], schema: Schema | None = None) -> Vocabulary:
        filled = {*self.ontology.inferences.filled, *self.ontology.stated.predicates}
        return Vocabulary(schema or self.ontology.schema, [*self._terms, *shape_terms(shapes)], self._prefixes, filled)

    @cached_property
    def shapes(self) -> ShapesGraph:
        return ShapesGraph(self._shape_documents, self.ontology, self.vocabulary)

    @cached_property
    def invariants(self) -> list[Invariant]:
        return invariants(self.ontology, lambda node: term_text(node, self.vocabulary, bare=True))

    def invariant_sources(self) -> list[str]:
        """What the findings of the loaded shapes and axioms give as their source."""
        return [*(lexical_form(shape.node) for shape in self.shapes.roots), *(axiom.text for axiom in self.invariants)]

    def errors(self) -> Iterator[InputError]:
        yield from self.shapes.errors

    def verify(self) -> list[Diagnostic]:
        """Raises if errors leave no shape to check, and gives the ontologies' warnings."""
        if self.shapes.is_unusable:
            raise self.shapes.errors[0]
        return self.ontology_warnings()

    def ontology_warnings(self) -> list[Diagnostic]:
        links = (RDFS.isDefinedBy, RDFS.seeAlso, OWL.versionIRI, OWL.priorVersion, OWL.imports)
        pages = {page for document in self.ontologies for link in links for _, page in document.index.pairs(link)}
        all_uses = (use for document in self.ontologies for use in document.uses)
        # A link to a web page is no unknown name.
        uses = (use for use in all_uses if use.role is not Role.ANY or use.iri not in pages)
        found = [
            *self._file_warnings,
            *self._prefixes.warnings,
            *self.import_warnings,
            *self.ontology.inferences.warnings,
        ]
        omissions = self.ontology.inferences.omissions.values()
        found += [each.warning for each in omissions if self._reasoner == "closed" or not each.is_own_limit]
        for theory in (*self.theories, *self.overlays):
            if isinstance(theory, Warns):
                found += theory.warnings
        return distinct([*found, *self.name_warnings(uses, foreign=False)])

    def never_filled(self, uses: Iterable[Use]) -> Iterator[Diagnostic]:
        """Warns of each used class or property that is declared, but that can have no member or no value."""
        for use in uses:
            yield from self._of_no_container(use)
            iri = use.iri
            if (
                use.role in self.vocabulary.roles(iri)
                and (iri is RDFS.member or not is_standard(iri))
                and iri not in self.ontology.schema.hidden
                and iri not in self.ontology.inferences.datatypes
            ):
                if use.role is Role.CLASS and self.ontology.named(Named(iri)) == NEVER:
                    advice = "a class gets members from EquivalentTo, or from its subclasses"
                    yield Diagnostic(f"nothing can be of the class {use.place.text}: {advice}", use.place, vacuous=True)
                elif use.role is Role.PROPERTY and self.ontology.path(iri) == NOWHERE:
                    yield Diagnostic(f"nothing gives the property {use.place.text} a value", use.place, vacuous=True)

    def _of_no_container(self, use: Use) -> Iterator[Diagnostic]:
        """Warns if a property of containers, such as rdfs:member, is asked of a class that is no container."""
        if use.iri in CONTENTS and self.ontology.path(use.iri) == Edge(use.iri):
            classes = use.subject_classes
            if classes and all(cls in self.ontology.schema.plain for cls in classes):
                yield no_container(classes[0].local, use.place)

    def with_schema(self, schema: Schema) -> Spec:
        """A spec of the same files, read against another schema."""
        spec = copy.copy(self)
        for name in ("shapes", "invariants"):
            spec.__dict__.pop(name, None)
        spec._read(schema)
        return spec

    def at_level(self, level: str) -> Spec:
        """A spec of the same files, with all of their axioms, only those of RDFS, or none."""
        spec = copy.copy(self)
        spec.ontologies = [
            each if isinstance(theory_of(each), Rules) else at_level(each, level) for each in self._whole_ontologies
        ]
        return spec.with_schema(self.ontology.schema)

    def with_terms(self, schema: Schema) -> Spec:
        """A cheaper `with_schema`, for a schema that differs only in names that no axiom needs, such as variables."""
        spec = copy.copy(self)
        spec.vocabulary = self._vocabulary(self._shape_documents, schema)
        spec.__dict__.pop("shapes", None)
        spec._shape_warnings = {}
        return spec

    @property
    def is_of_data(self) -> bool:
        """Whether it is for plain data, which has any names that it likes, and not for a program or its dump."""
        return self._has_data and not self.ontology.schema.classes

    def shape_warnings(self, shapes: ShapesGraph, foreign: bool = True, only: Shape | None = None) -> list[Diagnostic]:
        """The warnings about some shapes. Only those that bear on the answer, of all or `only` one, are vacuous."""
        if (shapes, foreign) not in self._shape_warnings:
            self._shape_warnings[shapes, foreign] = list(self._advice(shapes, foreign))
        return distinct(weighed(self._shape_warnings[shapes, foreign], shapes, only, self.is_of_data))

    def _advice(self, shapes: ShapesGraph, foreign: bool) -> Iterator[Advice]:
        yield from (Advice(warning) for warning in missing_imports(shapes.documents, self.ontologies, "--shapes"))
        yield from advice(shapes, self.is_of_data)
        if self.is_of_data:
            yield from slips(shapes)
            yield from unknown_parameters(shapes)
            return
        vocabulary, is_program = shapes.vocabulary, bool(self.ontology.schema.classes)
        imported = shapes.index.backward(OWL.imports)
        uses = [use for document in shapes.own_documents for use in document.uses if use.iri not in imported]
        # On a program, a path or a class from a namespace that nothing defines can match nothing either.
        tested = [use for use in uses if is_program and use.role is not Role.ANY and not use.is_verb]
        found = [*vocabulary.check(uses, foreign=False), *vocabulary.check(tested, foreign=foreign)]
        found += [warning for use in uses for warning in self._of_no_container(use)]
        names: dict[Place | None, Node] = {use.place: use.iri for use in uses} if found else {}
        yield from (Advice(warning, names.get(warning.place)) for warning in found)
        yield from unknown_parameters(shapes, {names[each.place] for each in found if each.place in names})
        for shape in filter(shapes.is_own, shapes.shapes.values()):
            yield from (Advice(warning, shape) for warning in vocabulary.check(shape.uses, foreign=foreign))
        if self.hints and self.hints.note and self.hints.shapes in shapes.documents:
            yield Advice(self.hints.note)

    @cached_property
    def unloaded_shapes(self) -> list[Diagnostic]:
        """A warning for each ontology that has shapes with targets, and is not also loaded as shapes."""
        loaded = {document.source.text for document in self._given_shapes}
        found = []
        for document in self.ontologies:
            if document.source.text not in loaded and (shape := first_targeting_shape(document)):
                message = f"the shapes in {document.source.name} are not checked, since it is loaded as an ontology"
                advice = "name it with -s (--shapes) too"
                found.append(Diagnostic(f"{message}; {advice}", document.place_of(shape), vacuous=True))
        return found

    def name_warnings(self, uses: Iterable[Use], *, foreign: bool) -> Iterator[Diagnostic]:
        """Warns of the names that can match nothing.

        Data may well lack a name. So there it makes an answer incomplete only if it is close to one that is known.
        """
        for warning in self.vocabulary.check(uses, foreign=foreign):
            is_harmless = (
                self.is_of_data and warning.code is Code.UNKNOWN_NAME and not (foreign and warning.replacement)
            )
            yield replace(warning, vacuous=False) if is_harmless else warning

    def locate(self, path: Path) -> Path:
        """The path in the first of the `folders` that has such a file, or else as it is."""
        return next((folder / path for folder in self.folders if os.path.exists(folder / path)), path)

    def shapes_in(self, path: Path, place: Place | None) -> ShapesGraph:
        """The shapes of a file that a watch names at `place`. Raises if errors leave none of them to check."""
        try:
            document = self._load(self.locate(path))
        except InputError as error:
            raise InputError(error.message, error.place or place) from None
        documents = tuple(with_imports([document], self._load))
        if documents not in self._shape_files:
            self._shape_files[documents] = ShapesGraph(documents, self.ontology, self._vocabulary(documents))
        shapes = self._shape_files[documents]
        if shapes.is_unusable:
            raise shapes.errors[0]
        return shapes
