"""SMOL programs, and the queries in their strings."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema
from semdbg_knowledge.watches.completion import complete_body
from semdbg_knowledge.watches.notation import Draft, NamesFiles, unbound
from semdbg_knowledge.watches.parsing import notation_called
from semdbg_lsp.analysis import Occurrence, Symbol, draft_diagnostics, occurrences_of
from semdbg_lsp.languages.smol_names import Names
from semdbg_lsp.projects import Project
from semdbg_smol.checks import check
from semdbg_smol.descriptions import Descriptions
from semdbg_smol.editing.assistance import Cursor
from semdbg_smol.editing.recovery import Reader
from semdbg_smol.lifting.schema import schema_of
from semdbg_smol.program import Method, Program, no_main
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.clauses import classifier
from semdbg_smol.syntax.dialects import is_typed
from semdbg_smol.types.checker import Checker
from semdbg_smol.types.modelling import modelling_warnings


class SmolFile:
    """A SMOL file. Its `program` also has the classes of the files that it is linked with."""

    def __init__(self, source: Source) -> None:
        self._reader = Reader(Settings.max_nesting)
        self._drafts: tuple[Spec | None, dict[Source, Draft]] = (None, {})
        self._dialect = Settings.dialect
        self._related_files: list[tree.Module] = []
        self.update(source)

    def update(self, source: Source) -> None:
        self.source = source
        read = self._reader.read_typed if is_typed([source], self._dialect) else self._reader.read
        self.parsed = read(source)
        self._assemble()

    def link(self, related_files: Sequence[SmolFile], dialect: str) -> None:
        """Joins the file with the other files of its program, under the dialect that the config sets."""
        if dialect != self._dialect:
            self._dialect = dialect
            self.update(self.source)
        modules = [other.parsed.module for other in related_files]
        if modules != self._related_files:
            self._related_files = modules
            self._assemble()

    def _assemble(self) -> None:
        self.program = Program(self.parsed.module, self._related_files)
        self._checker = Checker(self.program)
        self._described: tuple[Mapping[str, str], Descriptions, Schema] | None = None
        self.__dict__.pop("schema", None)

    @cached_property
    def schema(self) -> Schema:
        return schema_of(self.program)

    def schema_under(self, prefixes: Mapping[str, str]) -> Schema:
        return self._descriptions(prefixes)[1] if self.program.is_typed else self.schema

    def _descriptions(self, prefixes: Mapping[str, str]) -> tuple[Descriptions, Schema]:
        if not self._described or self._described[0] != prefixes:
            descriptions = Descriptions(self.program, prefixes)
            self._described = prefixes, descriptions, descriptions.schema(self.schema)
        return self._described[1:]

    def _is_here(self, place: Place | None) -> bool:
        return place is not None and place.outermost().source is self.source

    @property
    def _methods(self) -> list[Method]:
        methods = self.program.own_methods
        return [method for method in methods if self._is_here(method.syntax.place)] if self._related_files else methods

    def _texts(self) -> Iterator[tuple[Method | None, str, Source, list[str]]]:
        """Each query with its method, its notation, and the `%name`s that it may use."""
        for method in self._methods:
            for query in method.syntax.queries:
                if isinstance(query.text, tree.Constant) and query.text.content:
                    known = ["this", *method.variables, *map(str, range(1, len(query.arguments) + 1))]
                    yield method, query.notation, query.text.content, known
        for cls in self.parsed.module.classes:
            known = ["this", "context", "parent"]
            if cls.classifies:
                notation, question = classifier(cls.classifies)
                yield None, notation, question, known
            if cls.retrieves:
                yield None, "sparql", cls.retrieves, known

    def _queries(self, spec: Spec) -> Iterator[tuple[Method | None, list[str], Source, Draft]]:
        """Each query with its draft, which is kept for as long as its text and the spec stay the same."""
        kept = self._drafts[1] if self._drafts[0] is spec else {}
        drafts: dict[Source, Draft] = {}
        for method, notation, content, known in self._texts():
            drafts[content] = kept.get(content) or notation_called(notation).read(content, spec)
            yield method, known, content, drafts[content]
        self._drafts = spec, drafts

    def diagnostics(self, project: Project) -> Iterator[Diagnostic]:
        yield from self.parsed.errors
        if not self.parsed.errors and not any(module.mains for module in (self.parsed.module, *self._related_files)):
            missing = no_main(self.source).diagnostic
            yield replace(
                missing, message=f"{missing.message}; if it is part of one, list it under include in semdbg.toml"
            )
        spec = project.spec
        damaged = [method.place.outermost() for method in self.parsed.damaged]
        for found in (*self.program.errors, *self._mistakes(project)):
            start = found.place.outermost().start if found.place else 0
            # In a method with a syntax error, these two are most likely only its consequences.
            may_be_echo = found.code in (Code.UNKNOWN_VARIABLE, Code.MISSING_RETURN)
            is_echo = may_be_echo and any(at.start <= start <= at.end for at in damaged)
            if self._is_here(found.place) and not is_echo:
                yield found
        for _, label, content, _ in self._texts():
            notation = notation_called(label)
            names_a_file = isinstance(notation, NamesFiles) and notation.names_a_file(content.text)
            if names_a_file and not os.path.isfile(spec.locate(Path(content.text))):
                yield Diagnostic(f"there is no file {content.text}", content.place(0, len(content.text)))
        for _, known, content, draft in self._queries(spec):
            yield from draft_diagnostics(draft, spec)
            yield from (error.diagnostic for error in unbound(_parameters(content), known))

    def _mistakes(self, project: Project) -> Iterator[Diagnostic]:
        if not self.program.is_typed:
            yield from check(self.program)
            return
        yield from self._checker.diagnostics()
        descriptions = self._descriptions(project.prefixes)[0]
        yield from (error.diagnostic for error in descriptions.errors)
        yield from modelling_warnings(descriptions, project.spec)

    def occurrences(self, project: Project) -> Iterator[Occurrence]:
        names = Names(self._checker if self.program.is_typed else None)
        for cls in self.program.classes.values():
            if self._is_here(cls.syntax.place):
                yield from names.in_class(cls)
        for own in self._methods:
            yield from names.in_method(own)
        vocabulary = project.spec.vocabulary
        for method, _, content, draft in self._queries(project.spec):
            yield from occurrences_of((use for use in draft.uses if _is_written(use.place)), vocabulary)
            for name, place in _parameters(content):
                if method and name in method.variables:
                    yield Occurrence((method.syntax, name), Role.ANY, content.place(place.start + 1, place.end))
        if self.program.is_typed:
            for template in self._descriptions(project.prefixes)[0].templates.values():
                yield from occurrences_of((use for use in template.uses if self._is_here(use.place)), vocabulary)

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return [mark for *_, draft in self._queries(project.spec) for mark in draft.marks if _is_written(mark[0])]

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        cursor = Cursor(self.program, offset)
        if not (found := cursor.query()):
            return cursor.suggestions()
        label, query, inner = found
        items = complete_body(
            notation_called(label), query.text, inner, project.spec_while_editing(self), cursor.variables()
        )
        return [replace(item, start=offset - (inner - item.start)) for item in items]

    def symbols(self) -> Sequence[Symbol]:
        def method(syntax: tree.Method) -> Symbol:
            return Symbol(syntax.name.text, "method", syntax.name.place, syntax.place)

        module = self.parsed.module
        classes = []
        for cls in module.classes:
            fields = [Symbol(name.text, "field", name.place, name.place) for name in cls.fields]
            members = [*fields, *map(method, cls.methods)]
            classes.append(Symbol(cls.name.text, "class", cls.name.place, cls.place, members))
        return [*classes, *map(method, module.mains)]

    def blocks(self) -> Iterator[Place]:
        yield from (cls.place for cls in self.parsed.module.classes)
        for method in self._methods:
            yield method.syntax.place
            yield from (part.extent for part in method.parts if isinstance(part, tree.If | tree.While))


def _is_written(place: Place) -> bool:
    """Whether the place has text in the file. The part that is put before a `classifies` clause has none."""
    return bool(place.outermost().text)


def _parameters(query: Source) -> list[tuple[str, Place]]:
    tokens = tokenize(query.text) if "%" in query.text else []
    return [(token.text[1:], query.place(token.start, token.end)) for token in tokens if token.kind == "parameter"]
