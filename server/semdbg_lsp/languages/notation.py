"""Files and watches in the notations that have files of their own, reached through the `Text` interface."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.states.state import Schema, Term
from semdbg_knowledge.watches.notation import Notation, Watch
from semdbg_lsp.analysis import Local, NotationDraft, Occurrence, Symbol
from semdbg_lsp.notations import BY_LABEL, Resolution, Text, text_of
from semdbg_lsp.projects import Project
from semdbg_notations.registry import every_notation


@dataclass(frozen=True)
class _NamesOnly:
    """A theory that only has names, since the server looks at no state."""

    terms: Sequence[Term]

    def defines(self, schema: Schema) -> Sequence[Term]:
        return self.terms

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        return Extent({}, lambda node: ())


class NotationFile:
    """A file in one of those notations, as a program or as a part of a spec.

    `imported` gives the texts that a file imports, directly or in turn.
    """

    is_shapes = False

    def __init__(self, source: Source, label: str, imported: Callable[[Path], Sequence[Text]]) -> None:
        self.label = label
        self._imported = imported
        self._schema: tuple[list[Text], Schema] | None = None
        self._resolution: tuple[list[object], Resolution] | None = None
        self._document: tuple[object, Document] | None = None
        self.update(source)

    def update(self, source: Source) -> None:
        self.source = source
        self.text = text_of(self.label, source)

    @property
    def document(self) -> Document:
        """The file as a part of a spec. It stays the same object while its names do, so that the spec is kept."""
        terms = self.text.defines()
        names = [(term.iri, term.role) for term in terms]
        if not self._document or self._document[0] != names:
            self._document = names, TheoryDocument(self.source, [], {}, [], theory=_NamesOnly(terms))
        return self._document[1]

    def schema_under(self, prefixes: Mapping[str, str]) -> Schema:
        assert self.source.path
        texts = [self.text, *self._imported(self.source.path)]
        if not self._schema or self._schema[0] != texts:
            self._schema = texts, self.text.schema(texts[1:])
        return self._schema[1]

    def _related_files(self, project: Project) -> Sequence[Text]:
        """The texts whose definitions it sees. A program sees only what it imports; any other file sees its project."""
        assert self.source.path
        is_program = self.source.path in project.members.programs
        texts = [*self._imported(self.source.path), *(() if is_program else project.texts(self.label))]
        return [text for text in dict.fromkeys(texts) if text is not self.text]

    def _resolve(self, project: Project) -> Resolution:
        spec, related_files = project.spec, self._related_files(project)
        key = [self.text, spec, *related_files, self.text.imports()]
        if not self._resolution or self._resolution[0] != key:
            self._resolution = key, self.text.read(spec, related_files)
        return self._resolution[1]

    def diagnostics(self, project: Project) -> Iterable[Diagnostic]:
        return self._resolve(project).diagnostics

    def occurrences(self, project: Project) -> Iterable[Occurrence]:
        return _occurrences(self._resolve(project), self.label, self.source)

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return ()

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        return self.text.complete(offset, project.spec_while_editing(self), self._related_files(project))

    def symbols(self) -> Sequence[Symbol]:
        def symbol(term: Term, extent: Place | None, members: Sequence[Term] = ()) -> Symbol:
            assert term.place
            children = [symbol(member, None) for member in members]
            return Symbol(term.place.text, term.role.value, term.place, extent or term.place, children)

        return [symbol(*entry) for entry in self.text.outline()]

    def blocks(self) -> Iterable[Place]:
        return self.text.blocks


class _InProject:
    """A notation whose watches see a project's files as they are in the editor."""

    def __init__(self, notation: Notation, project: Project) -> None:
        self.label = notation.label
        self._notation = notation
        self._project = project

    def parse(self, body: Source, text: str, spec: Spec) -> Watch:
        return self._notation.parse(body, text, spec)

    def read(self, body: Source, spec: Spec) -> NotationDraft:
        resolution = text_of(self.label, body, True).read(spec, self._project.texts(self.label))
        return NotationDraft(
            warnings=resolution.diagnostics, occurrences=list(_occurrences(resolution, self.label, body))
        )

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return text_of(self.label, Source(text), True).complete(offset, spec, self._project.texts(self.label))


def notations_in(project: Project) -> list[Notation]:
    """Every notation, set up so that its watches see the project's files."""
    return [_InProject(each, project) if each.label in BY_LABEL else each for each in every_notation(Settings())]


def _occurrences(resolution: Resolution, label: str, source: Source) -> Iterator[Occurrence]:
    for use in resolution.uses:
        yield Occurrence(
            use.iri,
            use.role,
            use.place,
            use.is_subject,
            declaration=resolution.described(use),
            notation=label,
            owners=frozenset(use.subject_classes),
            is_built_in=resolution.is_built_in(use),
        )
    for description, places in resolution.variables:
        first = places[0].outermost()
        key = Local(first.source.path, first.start)
        for place in dict.fromkeys(places):
            if place.source is source:
                declaration = f"// {description}\n{place.text}"
                yield Occurrence(key, Role.ANY, place, place == places[0], declaration=declaration, notation=label)
