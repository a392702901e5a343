"""SMOL programs, and the queries in their strings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from semdbg_knowledge.errors import Diagnostic
from semdbg_knowledge.model import Model
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.places import Place, Source
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.settings import Settings
from semdbg_knowledge.state import Schema
from semdbg_knowledge.watches.completion import complete_body
from semdbg_knowledge.watches.notation import Draft, unbound
from semdbg_knowledge.watches.parsing import notation_called
from semdbg_lsp.analysis import Occurrence, Symbol, draft_diagnostics, occurrences_of
from semdbg_lsp.projects import Project
from semdbg_smol.checks import Members, check_method
from semdbg_smol.editing.assistance import Cursor
from semdbg_smol.editing.recovery import Reader
from semdbg_smol.lifting.schema import schema_of
from semdbg_smol.program import Method, Program
from semdbg_smol.syntax import tree


class SmolFile:
    def __init__(self, source: Source) -> None:
        self._reader = Reader(Settings.max_nesting)
        self._drafts: tuple[Model | None, dict[tree.Query, Draft]] = (None, {})
        self.update(source)

    def update(self, source: Source) -> None:
        self.source = source
        self.parsed = self._reader.read(source)
        self.program = Program(self.parsed.module)
        self.__dict__.pop("schema", None)

    @cached_property
    def schema(self) -> Schema:
        return schema_of(self.program)

    def _queries(self, model: Model) -> Iterator[tuple[Method, tree.Query, Source, Draft]]:
        kept = self._drafts[1] if self._drafts[0] is model else {}
        drafts: dict[tree.Query, Draft] = {}
        for method in self.program.methods:
            for query in method.syntax.queries:
                if isinstance(query.text, tree.Constant) and (content := query.text.content):
                    drafts[query] = kept.get(query) or notation_called(query.notation).read(content, model)
                    yield method, query, content, drafts[query]
        self._drafts = model, drafts

    def diagnostics(self, project: Project) -> Iterator[Diagnostic]:
        yield from self.parsed.errors
        yield from self.program.errors
        members = Members(self.program)
        for method in self.program.methods:
            is_damaged = method.syntax in self.parsed.damaged
            found = check_method(method, members)
            yield from (
                warning for warning in found if not (is_damaged and warning.message.startswith("unknown variable"))
            )
        for method, query, content, draft in self._queries(project.model):
            yield from draft_diagnostics(draft, project.model)
            known = ["this", *method.variables, *map(str, range(1, len(query.arguments) + 1))]
            yield from (error.diagnostic for error in unbound(_parameters(content), known))

    def occurrences(self, project: Project) -> Iterator[Occurrence]:
        for cls in self.parsed.module.classes:
            yield _named(cls.name, Role.CLASS, True)
            yield from [_named(cls.parent, Role.CLASS)] if cls.parent else []
            yield from (_named(name, Role.PROPERTY, True) for name in cls.fields)
        for method in self.program.methods:
            yield from _in_method(method)
        for method, _, content, draft in self._queries(project.model):
            yield from occurrences_of(draft.uses, project.model.vocabulary)
            for name, place in _parameters(content):
                if name in method.variables:
                    yield Occurrence((method.syntax, name), Role.ANY, content.place(place.start + 1, place.end))

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return [mark for *_, draft in self._queries(project.model) for mark in draft.marks]

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        cursor = Cursor(self.program, offset)
        if not (found := cursor.query()):
            return cursor.suggestions()
        label, query, inner = found
        items = complete_body(
            notation_called(label), query.text, inner, project.model_while_editing(self), cursor.variables()
        )
        return [replace(item, start=offset - (inner - item.start)) for item in items]

    def symbols(self) -> Sequence[Symbol]:
        def method(syntax: tree.Method) -> Symbol:
            return Symbol(syntax.name.text, "method", syntax.name.place, syntax.place)

        module = self.parsed.module
        classes = [
            Symbol(
                cls.name.text,
                "class",
                cls.name.place,
                cls.place,
                [
                    *(Symbol(name.text, "field", name.place, name.place) for name in cls.fields),
                    *map(method, cls.methods),
                ],
            )
            for cls in module.classes
        ]
        return [*classes, method(module.main)] if module.main.name.place.text else classes

    def blocks(self) -> Iterator[Place]:
        yield from (cls.place for cls in self.parsed.module.classes)
        for method in self.program.methods:
            yield method.syntax.place
            yield from (part.extent for part in method.parts if isinstance(part, tree.If | tree.While))


def _parameters(query: Source) -> list[tuple[str, Place]]:
    tokens = tokenize(query.text) if "%" in query.text else []
    return [(token.text[1:], query.place(token.start, token.end)) for token in tokens if token.kind == "parameter"]


def _named(name: tree.Name, role: Role, is_definition: bool = False) -> Occurrence:
    return Occurrence(PROG[name.text], role, name.place, is_definition)


def _in_method(method: Method) -> Iterator[Occurrence]:
    syntax = method.syntax
    if method.owner:
        yield _named(syntax.name, Role.METHOD, True)
    yield from (Occurrence((syntax, name.text), Role.ANY, name.place, True) for name in syntax.parameters)
    for part in method.parts:
        match part:
            case tree.Variable(place, name):
                yield Occurrence((syntax, name), Role.ANY, place, syntax.variables.get(name) is place)
            case tree.Field():
                yield _named(part.name, Role.PROPERTY)
            case tree.Call():
                yield _named(part.name, Role.METHOD)
            case tree.New():
                yield _named(part.name, Role.CLASS)
