"""A file or a watch in the concept language, as an editor sees it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from semdbg_concept.computing.expressions import compiled
from semdbg_concept.computing.statements import compiled_body
from semdbg_concept.editing.catalogue import Catalogue
from semdbg_concept.editing.declarations import Declarations, inside
from semdbg_concept.editing.exports import program_schema, spec_terms
from semdbg_concept.editing.findings import Findings, Variable
from semdbg_concept.editing.libraries import global_names, library_declarations
from semdbg_concept.editing.logic import Names
from semdbg_concept.editing.recovery import CURSOR, parsed
from semdbg_concept.editing.walk import Walk
from semdbg_concept.inference.clauses import Resolver
from semdbg_concept.inference.grouping import UngroupedError
from semdbg_concept.machine import Machine
from semdbg_concept.syntax.tokens import CLAUSES, RESERVED
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import MOST, Suggestion, keywords, matching
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError, SemdbgError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term

_PASSIVE = ("concept", "fact", "function", "var", "use", "concepts", "block")
_WORD_BEFORE, _WORD_AFTER = re.compile(r"(\$?)\w*\Z"), re.compile(r"\w*")


class Resolution:
    """What the names of a concept text stand for, and what is wrong with it: the server's `Resolution`."""

    def __init__(self, found: Findings, diagnostics: Sequence[Diagnostic]) -> None:
        self.uses = list(found.uses.values())
        self.variables = found.variables
        self.diagnostics = diagnostics
        self._described = cache(found.catalogue.described)
        self._built_in = {(term.iri, term.role) for each in found.catalogue.from_libraries for term in each.terms()}

    def described(self, use: Use) -> str | None:
        return self._described(use.place.text, use.role, tuple(cls.local for cls in use.subject_classes))

    def is_built_in(self, use: Use) -> bool:
        return (use.iri, use.role) in self._built_in


class ConceptText:
    """A concept file or watch being edited: the server's `Text`.

    It sees the facts and concepts of its `related_files`.
    """

    reserved = (
        *RESERVED,
        *CLAUSES,
        "find",
        "findOne",
        "exist",
        "fact",
        "relation",
        "print",
        "use",
        "defined",
        "AND",
        "OR",
        "NOT",
        "IN",
        *global_names(),
    )

    def __init__(self, source: Source, is_watch: bool = False) -> None:
        self.source = source
        self._is_watch = is_watch
        self._parsed = parsed(source, is_watch)
        self._declarations = Declarations(self._parsed.program)
        has_facts = any(each.kind == "fact" for each in self._declarations.all)
        self.has_data = has_facts or bool(library_declarations(self._declarations.globals))
        self.blocks = self._declarations.blocks

    @property
    def acts(self) -> bool:
        """Whether it does more than declare things, and so is a program. A half-typed statement does not count."""
        damaged = {place.start for place in self._parsed.damaged}
        for statement in filter(None, self._parsed.program.statements):
            if statement.place.start in damaged or statement.kind in _PASSIVE:
                continue
            if statement.kind != "expression" or any(part and part.kind == "call" for part in statement.expressions):
                return True
        return False

    def schema(self, imported: Sequence[ConceptText]) -> Schema:
        return program_schema([text._declarations for text in (self, *imported)])

    def defines(self) -> Sequence[Term]:
        return spec_terms(self._declarations)

    def imports(self) -> list[Path]:
        return [path for name in self._declarations.files if (path := self._locate(name))]

    def _locate(self, name: Expression) -> Path | None:
        """Finds an imported file. The working folder is not known here, so any folder above the file may be it."""
        folders = self.source.path.parents if self.source.path else [Path.cwd()]
        paths = (os.path.abspath(folder / name.value) for folder in folders if "\0" not in name.value)
        return next((Path(path) for path in paths if os.path.isfile(path)), None)

    def outline(self) -> Iterator[tuple[Term, Place, list[Term]]]:
        """Each declaration with its extent and attributes. Of the facts of one name, only the first is listed."""
        listed = set[str]()
        for each in self._declarations.all:
            if each.name and each.place and (each.definition or each.name not in listed):
                listed.add(each.name)
                own, *others = each.terms()
                attributes = [term for term in others if term.place is not own.place]
                yield own, each.extent or each.place, attributes if each.extent else []

    def _exported(self) -> dict[str, Variable]:
        """The functions and variables at the top level, which `use` brings into another file."""
        variables: dict[str, Variable] = {}
        for each in filter(None, self._parsed.program.statements):
            if each.kind == "function" and (function := each.expressions[0]):
                name = function.names[0]
                variables.setdefault(name.text, Variable("function", places=[name]))
            elif each.kind == "var" and each.variable:
                variables.setdefault(each.variable.text, Variable("variable", places=[each.variable]))
        return variables

    def _walked(self, spec: Spec, related_files: Sequence[ConceptText]) -> Findings:
        found = Findings(Catalogue([text._declarations for text in (self, *related_files)], spec))
        by_path = {_real(text.source.path): text for text in (self, *related_files) if text.source.path}
        found.catalogue.is_open |= any(_real(self._locate(name)) not in by_path for name in self._declarations.files)

        def used(name: Expression) -> dict[str, Variable] | None:
            path = _real(self._locate(name)) if name in self._declarations.files else None
            if path not in by_path:
                return None
            texts = [by_path[path]]
            for text in texts:  # the list grows by each one's imports
                imported = [by_path[other] for other in map(_real, text.imports()) if other in by_path]
                texts += [other for other in imported if other not in texts]
            return {key: each for text in reversed(texts) for key, each in text._exported().items()}

        shared: dict[str, Variable] = {}
        if self._is_watch:
            for text in related_files:
                shared |= text._exported()
        names = Names(Names(None, shared))
        Walk(found, self._declarations.assigned, used).whole(self._parsed.program, self._parsed.asking, names)
        return found

    def read(self, spec: Spec, related_files: Sequence[ConceptText]) -> Resolution:
        found, damaged = self._walked(spec, related_files), self._parsed.damaged
        diagnostics = [error.diagnostic for error in self._parsed.errors or self._misplaced()]
        diagnostics += [
            warning
            for place, warning in found.warnings.items()
            if not any(broken.start <= place.start <= broken.end for broken in damaged)
        ]
        diagnostics += [] if self._parsed.errors else self._ungrouped(found.catalogue)
        missing = (name for name in self._declarations.files if not self._locate(name))
        diagnostics += [Diagnostic(f"there is no file {name.value}", inside(name.place)) for name in missing]
        return Resolution(found, diagnostics)

    def _ungrouped(self, catalogue: Catalogue) -> list[Diagnostic]:
        """Resolves each definition as a run would, to find what is neither grouped nor aggregated."""
        machine = Machine(Settings(), Budget(), lambda text: None, lambda warning: None)
        scope = machine.standard.inner(dict.fromkeys(self._declarations.variables))
        diagnostics = []
        for definition in self._declarations.definitions:
            try:
                Resolver(definition, scope, catalogue)
            except UngroupedError as error:
                diagnostics.append(error.diagnostic)
            except ProgramError:  # an unknown name, which the walk reports
                continue
        return diagnostics

    def _misplaced(self) -> list[SemdbgError]:
        """Compiling finds a `break` outside a loop, and the like. It runs nothing."""
        try:
            compiled_body(self._parsed.program, frozenset([] if self._is_watch else ["return"]))
            if self._parsed.asking:
                compiled(self._parsed.asking)
        except InputError as error:
            return [error]
        return []

    def complete(self, offset: int, spec: Spec, related_files: Sequence[ConceptText]) -> list[Suggestion]:
        """Puts a marker in place of the word at the cursor, and walks that text to see what is offered for it."""
        text = self.source.text
        before = _WORD_BEFORE.search(text, max(0, offset - 200), offset)
        after = _WORD_AFTER.match(text, offset)
        assert before and after
        start, typed = before.start(), before[0]
        if typed[:1].isdigit():
            return []
        words = set[str]()
        for filling in (CURSOR, f"{CURSOR} = 0"):  # a parent's attribute is one only with its =
            marked = text[:start] + before[1] + filling + text[after.end() :]
            filled = ConceptText(Source(marked, self.source.name, self.source.path), self._is_watch)
            offers = filled._walked(spec, related_files).offers
            if filling == CURSOR:
                words = filled._parsed.keywords
            if offers or words:
                break
        names = matching((Suggestion(name, start, kind, detail) for name, (kind, detail) in offers.items()), typed)
        return (names + keywords(words - offers.keys(), start, typed))[:MOST]


def _real(path: Path | None) -> str | None:
    """What tells files apart, since an import may name one through a link."""
    return os.path.realpath(path) if path else None


def complete_concept_watch(text: str, offset: int, spec: Spec, files: Sequence[Path]) -> list[Suggestion]:
    """Completes a watch outside the editor.

    `text` is what follows `concept:`. `files` are the spec's concept files, and the program if it is in this language.
    """
    paths, related_files = [Path(os.path.abspath(path)) for path in files], []
    for path in paths:
        try:
            related_files.append(ConceptText(read_source(path)))
        except SemdbgError:  # asking the watch reports it
            continue
        paths += [other for other in related_files[-1].imports() if other not in paths]
    return ConceptText(Source(text), is_watch=True).complete(offset, spec, related_files)
