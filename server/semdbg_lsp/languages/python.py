"""Python source, which is read but never imported, and the watches in its calls of semdbg."""

from __future__ import annotations

import ast
import re
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.terms import unescaped
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source, string_excerpt
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_knowledge.states.state import Schema
from semdbg_knowledge.watches.completion import complete_notation
from semdbg_knowledge.watches.notation import Draft, NamesFiles
from semdbg_knowledge.watches.parsing import labelled, notation_called, starts_like_sparql
from semdbg_lsp.analysis import Occurrence, Symbol, draft_diagnostics, draft_occurrences
from semdbg_lsp.languages.notation import notations_in
from semdbg_lsp.languages.rdf import RdfFile
from semdbg_lsp.projects import Project
from semdbg_pyheap.names import Names
from semdbg_pyheap.probe.class_facts import class_row
from semdbg_pyheap.probe.kinds import Kind
from semdbg_pyheap.sources import SourceFile, imported, module_name

_OPENING = re.compile(r"""([rRuU]?)(\"\"\"|'''|"|')""")


class PythonFile:
    """A Python file, which gives names to a project and may hold watches in its strings.

    While the text does not parse, its names are those of the last version that did. `other` gives an imported file.
    """

    def __init__(self, source: Source, other: Callable[[Path], PythonFile], roots: Sequence[Path]) -> None:
        self._other = other
        self._roots = roots
        self._schema: tuple[list[SourceFile], Schema] | None = None
        self.read = SourceFile(Source(""), "")
        self.update(source)

    def update(self, source: Source) -> None:
        self.source = source
        self._latest = SourceFile(source, module_name(source.path or Path()))
        self.read = self._latest if self._latest.tree else self.read

    @property
    def problem(self) -> Diagnostic | None:
        """Why it does not parse. That is no diagnostic, since an editor's own Python support says it better."""
        return self._latest.problem

    @property
    def files(self) -> list[SourceFile]:
        """This file, and the files of the workspace that it imports."""
        assert self.source.path
        folders = [self.source.path.parent, *self._roots, *(root / "src" for root in self._roots)]
        return list(imported([self.source.path], folders, lambda path: self._other(path).read).values())

    @property
    def schema(self) -> Schema:
        files = self.files
        if self._schema is None or self._schema[0] != files:
            names = Names(files)
            for container in (list, tuple, set, frozenset, dict, deque, defaultdict, OrderedDict):  # in no source
                names.see_class(class_row(Kind(container, 0), [], is_own=False), container.__module__, ())
            self._schema = files, names.schema
        return self._schema[1]

    def _strings(self, *functions: str) -> Iterator[Source]:
        """The string literals that are passed to these functions, if the file uses semdbg."""
        tree = self._latest.tree
        if not tree or "semdbg" not in self.source.text:
            return
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and ast.unparse(call.func).rpartition(".")[2] in functions:
                for argument in [*call.args, *(named.value for named in call.keywords if named.arg == "shapes")]:
                    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
                        yield from self._content(argument)

    def _content(self, string: ast.Constant) -> Iterator[Source]:
        """The text of a literal, with places that lead back into the file, if it can be mapped so."""
        start = self._latest.offset(string.lineno, string.col_offset)
        end = self._latest.offset(string.end_lineno or string.lineno, string.end_col_offset or 0)
        if opening := _OPENING.match(self.source.text, start):
            inside = self.source.place(opening.end(), end - len(opening[2]))
            content = string_excerpt(inside, str if opening[1] in ("r", "R") else unescaped)
            if content.text == string.value:  # they differ where several strings stand side by side
                yield content

    def _drafts(self, project: Project) -> Iterator[Draft]:
        for watch in self._strings("query"):
            found = labelled(watch, notations_in(project))
            if not found and starts_like_sparql(watch.text):
                found = notation_called("sparql"), watch
            if found and not isinstance(found[0], NamesFiles):
                yield found[0].read(found[1], project.spec)
        for shapes in self._strings("validate", "assert_conforms", "lift"):
            if "sh:" in shapes.text:
                uses = RdfFile(shapes).document.uses
                own = {use.iri for use in uses if use.is_subject}
                yield Draft([use for use in uses if use.iri not in own])

    def schema_under(self, prefixes: Mapping[str, str]) -> Schema:
        return self.schema

    def diagnostics(self, project: Project) -> Iterable[Diagnostic]:
        return [found for draft in self._drafts(project) for found in draft_diagnostics(draft, project.spec)]

    def occurrences(self, project: Project) -> Iterator[Occurrence]:
        for cls in self._latest.classes:
            yield Occurrence(prog(cls.name.rpartition(".")[2]), Role.CLASS, cls.place, True)
            yield from (Occurrence(prog(name), Role.PROPERTY, place, True) for name, place in cls.attributes.items())
        yield from draft_occurrences(self._drafts(project), project.spec.vocabulary)

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        for watch in self._strings("query"):
            inner = offset - watch.place(0).outermost().start
            if 0 <= inner <= len(watch.text):
                items = complete_notation(watch.text, inner, project.spec, (), notations_in(project)) or []
                return [replace(item, start=offset - inner + item.start) for item in items]
        return []

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return ()

    def symbols(self) -> Sequence[Symbol]:
        return ()

    def blocks(self) -> Iterable[Place]:
        return ()
