"""A project is some programs with their ontologies and shapes. The names in a file are looked up in one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import Diagnostic, distinct
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import ClassInfo, Schema
from semdbg_lsp.notations import LABELS, Text

T = TypeVar("T")


class HasSchema(Protocol):
    """A file that is a program."""

    def schema_under(self, prefixes: Mapping[str, str]) -> Schema: ...


class HasDocument(Protocol):
    """A file that is a part of a spec: an ontology, shapes, or definitions in a notation."""

    @property
    def document(self) -> Document: ...

    @property
    def is_shapes(self) -> bool: ...


@dataclass(frozen=True)
class Members:
    """The files of a project. `ontologies` are the `documents` that a config or a file name declares to be ontologies.

    `texts` are its files in the other notations: programs, what those import, and parts of the spec.
    """

    programs: tuple[Path, ...] = ()
    documents: tuple[Path, ...] = ()
    ontologies: tuple[Path, ...] = ()
    prefixes: tuple[tuple[str, str], ...] = ()
    texts: tuple[Path, ...] = ()


class Project:
    """Keeps the spec of some files up to date, rebuilding only as much of it as an edit requires."""

    def __init__(
        self,
        members: Members,
        program: Callable[[Path], HasSchema],
        document: Callable[[Path], HasDocument],
        text: Callable[[Path], Text],
    ) -> None:
        self.members = members
        self.prefixes: Mapping[str, str] = {}  # those of the latest spec
        self._program = program
        self._document = document
        self._text = text
        self._spec: Spec | None = None
        self._schemas: list[Schema] = []
        self._documents: dict[HasDocument, Document] = {}
        self._diagnostics: list[Diagnostic] | None = None

    def texts(self, label: str) -> list[Text]:
        return [self._text(path) for path in self.members.texts if LABELS[path.suffix.lower()] == label]

    @property
    def spec(self) -> Spec:
        return self.spec_while_editing(None)

    def spec_while_editing(self, edited: object) -> Spec:
        """The spec, perhaps without the last keystrokes in the `edited` file, so that completion need not wait.

        It is rebuilt if a document has changed, or a program's name that a document mentions. Any other change to a
        program's names only replaces the spec's terms.
        """
        programs = [self._program(path) for path in self.members.programs]
        files = {path: self._document(path) for path in self.members.documents}
        documents: dict[HasDocument, Document] = {}
        for file in files.values():
            previous = self._documents.get(file) if file is edited else None
            documents[file] = previous or file.document
        self.prefixes = Prefixes(documents.values(), dict(self.members.prefixes)).table
        schemas = [
            self._schemas[i] if file is edited and self._spec else file.schema_under(self.prefixes)
            for i, file in enumerate(programs)
        ]
        if self._spec is None or documents != self._documents or self._affects_axioms(schemas):
            ontologies = [
                documents[file] for path, file in files.items() if path in self.members.ontologies or not file.is_shapes
            ]
            shapes = [documents[file] for file in files.values() if file.is_shapes]
            folders = list(dict.fromkeys(path.parent for path in (*self.members.programs, *files)))
            self._spec = Spec(
                _merged(schemas),
                ontologies,
                shapes,
                prefixes=dict(self.members.prefixes),
                folders=folders,
                load=lambda path: self._document(path).document,
            )
            self._diagnostics = None
        elif any(
            new is not old and _names(new) != _names(old) for new, old in zip(schemas, self._schemas, strict=True)
        ):
            self._spec, self._diagnostics = self._spec.with_terms(_merged(schemas)), None
        self._schemas, self._documents = schemas, documents
        return self._spec

    def _affects_axioms(self, schemas: Sequence[Schema]) -> bool:
        """Whether a name has come, gone or changed that an ontology or a shape speaks of."""
        pairs = [(new, old) for new, old in zip(schemas, self._schemas, strict=True) if new is not old]
        changed = {iri for new, old in pairs for iri, _ in _names(new) ^ _names(old)}
        if self.members.texts and any(new.classes != old.classes or new.hidden != old.hidden for new, old in pairs):
            return True  # the notations look a program's classes up in the ontology
        return any(not changed.isdisjoint(document.names) for document in self._documents.values() if changed)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The errors and warnings of the ontologies and the shapes."""
        spec = self.spec
        if self._diagnostics is None:
            found = [*(error.diagnostic for error in spec.errors()), *spec.ontology_warnings()]
            broken = {error.place for error in spec.shapes.errors}  # these are told as errors already
            advice = spec.shape_warnings(spec.shapes, foreign=False)
            self._diagnostics = distinct([*found, *(each for each in advice if each.place not in broken)])
        return self._diagnostics


def _names(schema: Schema) -> set[tuple[Iri, object]]:
    """Each name with its role, and each class with its fields."""
    return {*((term.iri, term.role) for term in schema.terms), *schema.classes.items(), *schema.hidden.items()}


def _merged(schemas: Sequence[Schema]) -> Schema:
    """One schema with all that any of the programs has."""
    if len(schemas) == 1:
        return schemas[0]
    classes = {}
    for cls in _union(schema.classes for schema in schemas):
        infos = list({schema.classes[cls] for schema in schemas if cls in schema.classes})
        fields = tuple(name for name in infos[0].fields if all(name in info.fields for info in infos))
        classes[cls] = ClassInfo(fields, frozenset().union(*(info.properties for info in infos)))
    hidden = schemas[0].hidden if schemas else {}
    return Schema(
        [term for schema in schemas for term in schema.terms],
        classes,
        {alias: meaning for schema in schemas for alias, meaning in schema.aliases.items()},
        _union(schema.computed for schema in schemas),
        predicates=_union(schema.predicates for schema in schemas),
        types=_union(schema.types for schema in schemas),
        subclasses=[pair for schema in schemas for pair in schema.subclasses],
        grows=any(schema.grows for schema in schemas),
        loose_fields=_union(schema.loose_fields for schema in schemas),
        unions={name: parts for schema in schemas for name, parts in schema.unions.items()},
        dead_ends={pair: why for schema in schemas for pair, why in schema.dead_ends.items()},
        namesakes={iri: member for schema in schemas for iri, member in schema.namesakes.items()},
        hidden={iri: why for iri, why in hidden.items() if all(iri in schema.hidden for schema in schemas)},
    )


def _union(collections: Iterable[Iterable[T]]) -> Mapping[T, None]:
    return dict.fromkeys(item for collection in collections for item in collection)
