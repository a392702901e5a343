"""Files of watches: a query, or a script for the REPL."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from semdbg_debugger.scripts import COMMAND, is_blank, script_lines
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion, keywords, word_at
from semdbg_knowledge.rdf.patterns import Outline
from semdbg_knowledge.source.errors import Diagnostic, InputError, SemdbgError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import closest
from semdbg_knowledge.watches.completion import complete_body, complete_notation, openings
from semdbg_knowledge.watches.notation import Draft, NamesFiles, Notation
from semdbg_knowledge.watches.parsing import labelled, notation_called, starts_like_sparql
from semdbg_lsp.analysis import Occurrence, Symbol, draft_diagnostics, draft_occurrences
from semdbg_lsp.languages.notation import notations_in
from semdbg_lsp.projects import Project
from semdbg_smol.syntax.dialects import is_typed
from semdbg_smol.syntax.parser import parse_console

# What stands between a command and its watch, as a pattern.
_BEFORE_THE_WATCH = {
    "break": r".*?\sif\s+|.*",
    "b": r".*?\sif\s+|.*",
    "why": r"\S*\s*",
    "break-when": r"(on-return\S*\s*)?",
}


class QueryFile:
    """A file that holds one watch. It is SPARQL unless it starts with another notation's label."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def update(self, source: Source) -> None:
        self.source = source

    def _drafts(self, project: Project) -> Iterator[Draft]:
        if self.source.text.strip():
            notation, body = labelled(self.source, notations_in(project)) or (notation_called("sparql"), self.source)
            yield notation.read(body, project.spec)

    def diagnostics(self, project: Project) -> Iterable[Diagnostic]:
        return [found for draft in self._drafts(project) for found in draft_diagnostics(draft, project.spec)]

    def occurrences(self, project: Project) -> Iterable[Occurrence]:
        return draft_occurrences(self._drafts(project), project.spec.vocabulary)

    def marks(self, project: Project) -> Iterable[tuple[Place, str]]:
        return [mark for draft in self._drafts(project) for mark in draft.marks]

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        found = complete_notation(self.source.text, offset, project.spec, (), notations_in(project))
        return notation_called("sparql").complete(self.source.text, offset, project.spec) if found is None else found

    def symbols(self) -> Sequence[Symbol]:
        return ()

    def blocks(self) -> Iterable[Place]:
        groups = Outline(self.source.text, is_query=True).groups
        return (self.source.place(group.opening.start, group.closing.end) for group in groups if group.closing)


class ScriptFile(QueryFile):
    """A script of REPL commands and watches. `usages` says what follows each command."""

    def __init__(self, source: Source, usages: Mapping[str, str]) -> None:
        super().__init__(source)
        self._usages = usages

    def programs(self) -> list[Path]:
        """The programs that the script loads with `read`."""
        found = (self._locate(match[1]) for match in re.finditer(r"(?m)^\s*read\s+(.*\S)", self.source.text))
        return [path for path in found if path]

    def _locate(self, name: str) -> Path | None:
        """Finds a named file. The working folder is not known here, so any folder above the script may be it."""
        assert self.source.path
        paths = (folder / name.strip().strip("\"'") for folder in self.source.path.parents)
        return next((path for path in paths if os.path.isfile(path)), None)

    def _split(self, line: Source) -> tuple[str, Source]:
        """The usage of the line's command, and the part of the line that is a watch, a class or a file."""
        match = COMMAND.match(line.text)
        if not match or match[1] not in self._usages:
            return "WATCH", line
        usage, rest = self._usages[match[1]], line.text[match.end() :]
        skipped = re.match(_BEFORE_THE_WATCH.get(match[1], ""), rest)
        return usage, line.tail(match.end() + (skipped.end() if skipped else 0))

    def _watch(self, usage: str, text: Source, project: Project) -> tuple[Notation, Source] | None:
        """The notation and the body of a command's argument, unless that is a file or SMOL code."""
        if "EXPRESSION" in usage or "CLASS" in usage:
            return notation_called("owl"), text
        if "WATCH" not in usage:
            return None
        if found := labelled(text, notations_in(project)):
            return found
        is_query = starts_like_sparql(text.text) and _smol_error(text)
        return (notation_called("sparql"), text) if is_query else None

    def _drafts(self, project: Project) -> Iterator[Draft]:
        for line in script_lines(self.source):
            usage, text = self._split(line)
            if is_blank(line.text) or not text.text.strip():
                continue
            found = self._watch(usage, text, project)
            if found and not (isinstance(found[0], NamesFiles) and self._locate(found[1].text)):
                yield found[0].read(found[1], project.spec)
            elif "FILE" in usage and "entailed" not in usage and not self._locate(text.text):
                yield Draft(
                    warnings=[Diagnostic(f"there is no file {text.text.strip()}", text.place(0, len(text.text)))]
                )
            elif "WATCH" in usage and not found:
                yield self._plain(text, is_whole_line=text is line)

    def _plain(self, text: Source, is_whole_line: bool) -> Draft:
        """Checks a line that is in no notation: it is a misspelt command, or else SMOL code."""
        word = COMMAND.match(text.text) if is_whole_line else None
        if word and len(word[1]) > 3 and (meant := closest(word[1], self._usages)):
            message = f"unknown command {word[1]}: did you mean {meant}?"
            return Draft(warnings=[Diagnostic(message, text.place(*word.span(1)), replacement=meant)])
        error = _smol_error(text)
        return Draft(errors=[InputError(error.message, error.place)] if error else [])

    def complete(self, offset: int, project: Project) -> list[Suggestion]:
        lines = [line for line in script_lines(self.source) if line.place(0).outermost().start <= offset]
        line = lines[-1] if lines else Source("")
        usage, text = self._split(line)
        shift = text.place(0).outermost().start
        start, _ = word_at(self.source.text, offset)
        typed, notations = self.source.text[start:offset], notations_in(project)
        if not self.source.text[line.place(0).outermost().start : start].strip():
            commands = keywords((name for name in self._usages if len(name) > 2), start, typed)
            return commands + openings(typed, start, notations)
        if offset < shift:
            return []
        if "EXPRESSION" in usage or "CLASS" in usage:
            items = complete_body(notation_called("owl"), text.text, offset - shift, project.spec, ())
        elif "WATCH" in usage:
            found = complete_notation(text.text, offset - shift, project.spec, (), notations)
            items = openings(typed, start - shift, notations) if found is None else found
        else:
            items = []
        return [replace(item, start=item.start + shift) for item in items]


def _smol_error(text: Source) -> SemdbgError | None:
    """The syntax error of a line of SMOL, if it has one in both dialects; a line alone does not tell which it is."""
    errors = []
    for typed in (False, True):
        try:
            parse_console(text, Settings.max_nesting, typed)
        except SemdbgError as error:
            errors.append(error)
    if len(errors) < 2:
        return None
    untyped_error, typed_error = errors
    return typed_error if is_typed([text]) else untyped_error
