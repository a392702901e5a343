"""Ontologies and shapes. Turtle is read statement by statement, so that an error or an edit concerns only one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from semdbg_knowledge.names.completion import complete_turtle, declared_prefixes
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.owl.completion import complete_manchester
from semdbg_knowledge.rdf.documents import Document, is_turtle, parse_rdf
from semdbg_knowledge.rdf.namespaces import OWL, PREDECLARED, RDF, RDFS, SH
from semdbg_knowledge.rdf.terms import Blank, Node, Triple
from semdbg_knowledge.rdf.uses import Role, Use, turtle_uses
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Excerpt, Pieces, Place, Source
from semdbg_knowledge.spec.loading import is_manchester, parse_document
from semdbg_lsp.analysis import Occurrence, Symbol, occurrences_of
from semdbg_lsp.projects import Project

_STATEMENT = re.compile(
    r'''(?:[^"'<\#.\\]++ | """(?:[^"\\]|\\.|"(?!""))*+""" | \'\'\'(?:[^'\\]|\\.|'(?!''))*+\'\'\' | "(?:[^"\\\n]|\\.)*+"
    | '(?:[^'\\\n]|\\.)*+' | <[^<>\s]*+> | \#[^\n]*+ | \.++(?=[\w:%\\-]) | \\. | ["'<\\])*+\.?''',
    re.VERBOSE | re.DOTALL,
)
_LEADING = re.compile(r"(?:\s|#[^\n]*)*+")
_BASE = re.compile(r"(?im)^\s*@?base\s+(<[^>\s]*>)")
_FRAME = re.compile(
    r"(?m)^[ \t]*(?:Class|ObjectProperty|DataProperty|AnnotationProperty|Individual|Datatype):[ \t]*\S*"
)
_MOST_ERRORS = 10
_LARGE = 50_000  # characters, from which reading the axioms takes long enough to be felt while typing
_KINDS = {OWL.Class: "class", RDFS.Class: "class", OWL.ObjectProperty: "property", OWL.DatatypeProperty: "property"}


@dataclass
class _Statement:
    """A statement of Turtle or a frame of Manchester syntax, with what was read from it."""

    place: Place
    triples: list[Triple]
    uses: list[Use]
    error: InputError | None = None
    warnings: Sequence[Diagnostic] = ()


class RdfFile:
    """An ontology or a file of shapes, in any syntax that semdbg reads."""

    def __init__(self, source: Source) -> None:
        self._pieces: Pieces[_Statement] = Pieces()
        self._blanks: dict[str, Blank] = {}
        self.update(source)

    def update(self, source: Source) -> None:
        """Takes a new text. It is parsed only when needed, which for completion it is not."""
        self.source = source
        for name in ("_read", "is_shapes"):
            self.__dict__.pop(name, None)

    @property
    def document(self) -> Document:
        return self._read[0]

    @cached_property
    def is_shapes(self) -> bool:
        index = self.document.index
        return any(predicate in SH for predicate in index.predicates) or bool(index.subjects(RDF.type, SH.NodeShape))

    @cached_property
    def _read(self) -> tuple[Document, list[_Statement]]:
        source = self.source
        try:
            if is_manchester(source):
                return self._read_manchester()
            return self._read_turtle() if is_turtle(source) else (parse_document(source), [])
        except InputError as error:
            return Document(source, [], {}, []), [_Statement(source.place(0), [], [], error)]

    def _read_turtle(self) -> tuple[Document, list[_Statement]]:
        """Parses each statement alone, under the prefixes declared above it. Unchanged ones come from a cache."""
        source, statements = self.source, list[_Statement]()
        prefixes, declarations, base = dict[str, str](), "", ""

        def read(piece: Source) -> _Statement:
            lead = _LEADING.match(piece.text)
            place = piece.place(lead.end() if lead else 0, len(piece.text))
            uses = turtle_uses(piece, PREDECLARED | prefixes)
            try:
                parsed = parse_rdf(piece, declarations, self._blanks, mends=True)
                return _Statement(place, parsed.triples, uses, warnings=parsed.warnings)
            except InputError as error:
                return _Statement(place, [], uses, error)

        self._pieces.new_version()
        for match in _STATEMENT.finditer(source.text):
            statement = self._pieces.read(source, *match.span(), read, declarations)
            statements.append(statement)
            if "<" in match[0] and not statement.error:
                prefixes |= declared_prefixes(match[0])
                base = "".join(f"@base {iri} . " for iri in _BASE.findall(match[0])) or base
                declarations = base + "".join(f"@prefix {prefix}: <{iri}> . " for prefix, iri in prefixes.items())
        triples = [triple for statement in statements for triple in statement.triples]
        uses = [use for statement in statements for use in statement.uses]
        own = {prefix: iri for prefix, iri in prefixes.items() if PREDECLARED.get(prefix) != iri}
        warnings = [warning for statement in statements for warning in statement.warnings]
        return Document(source, triples, own, uses, warnings=warnings), statements

    def _read_manchester(self) -> tuple[Document, list[_Statement]]:
        """Parses the whole file. After an error it blanks out the rest of that frame, and tries again."""
        source, text = self.source, self.source.text
        frames = list(_FRAME.finditer(text))
        ends = [*(frame.start() for frame in frames[1:]), len(text)]
        statements = [
            _Statement(source.place(frame.start(), len(text[:end].rstrip())), [], [])
            for frame, end in zip(frames, ends, strict=False)
        ]
        for _ in range(_MOST_ERRORS):
            try:
                document = parse_document(Excerpt(text, source, lambda offset: offset))
                break
            except InputError as error:
                offset = error.place.start if error.place else 0
                # A frame that is cut short shows only at the start of the next.
                index = max((i for i, frame in enumerate(frames) if text[frame.start() : offset].strip()), default=None)
                if index is None or statements[index].error:
                    raise
                statements[index].error = error
                heading = frames[index]
                keeps_heading = offset >= heading.end() and heading[0].split(":")[1].strip()
                start = heading.end() if keeps_heading else heading.start()
                text = text[:start].ljust(ends[index] - 1) + "\n" + text[ends[index] :]
        else:
            document = Document(source, [], {}, [])
        subjects = iter(use for use in document.uses if use.is_subject)
        for statement, use in zip(statements, subjects, strict=False):
            statement.uses = [use] if statement.place.start <= use.place.start <= statement.place.end else []
        return document, statements

    @property
    def _statements(self) -> list[_Statement]:
        return self._read[1]

    @property
    def is_large(self) -> bool:
        return len(self.source.text) > _LARGE

    def diagnostics(self, project: Project) -> Iterator[Diagnostic]:
        return self._with_syntax_errors(project.diagnostics)

    def first_diagnostics(self, project: Project) -> Iterator[Diagnostic]:
        """The quick checks: syntax, and names against the last vocabulary and this file's subjects."""
        vocabulary, uses = project.spec_while_editing(self).vocabulary, self.document.uses
        fresh = {use.iri for use in uses if use.is_subject and use.iri not in vocabulary.terms}
        return self._with_syntax_errors(vocabulary.check((use for use in uses if use.iri not in fresh), foreign=False))

    def _with_syntax_errors(self, others: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
        broken = [statement for statement in self._statements if statement.error]
        yield from (statement.error.diagnostic for statement in broken if statement.error)
        # What a broken statement would have defined is not thereby misspelt.
        spared = {use.place.text for statement in broken for use in statement.uses[:1]}
        for found in others:
            if found.place and found.place.source.path == self.source.path and found.place.text not in spared:
                yield found

    def occurrences(self, project: Project) -> Iterable[Occurrence]:
        embedded = [use for use in project.spec.shapes.uses if use.place.source.path == self.source.path]
        return occurrences_of([*self.document.uses, *embedded], project.spec.vocabulary, defining=True)

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return ()

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        vocabulary = project.spec_while_editing(self).vocabulary
        if is_manchester(self.source):
            return complete_manchester(self.source.text, offset, vocabulary, is_document=True)
        return complete_turtle(self.source.text, offset, vocabulary)

    def symbols(self) -> Sequence[Symbol]:
        index, found = self.document.index, dict[Node, Symbol]()
        for statement in self._statements:
            use = statement.uses[0] if statement.uses else None
            if use and use.is_subject and use.iri not in found:
                kinds = [_KINDS[kind] for kind in index.objects(use.iri, RDF.type) if kind in _KINDS]  # type: ignore[index]
                is_class = (
                    use.role is Role.CLASS
                    or index.objects(use.iri, OWL.equivalentClass)
                    or index.objects(use.iri, RDFS.subClassOf)
                )
                default_kind = "class" if is_class else "object"
                kind = kinds[0] if kinds else default_kind
                found[use.iri] = Symbol(use.place.text, kind, use.place, statement.place)
        return list(found.values())

    def blocks(self) -> Iterable[Place]:
        return (statement.place for statement in self._statements)
