"""Rules and watches for the language server. The Python in a `sub` is compiled for its errors, and never run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Code, Diagnostic, SemdbgError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.oml.changes import ResolvedRule
from semdbg_notations.oml.code import compiled, left_in_strings, variables_in
from semdbg_notations.oml.completion import complete
from semdbg_notations.oml.lexicon import Lexicon
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.parser import parse_pattern, parse_program
from semdbg_notations.oml.patterns import columns_of, resolved
from semdbg_notations.oml.theory import name_warnings, terms_of
from semdbg_notations.oml.thesaurus import Thesaurus
from semdbg_notations.oml.tree import Program, Rule, names_in

_SETTINGS = Settings()


@cache
def _empty_spec() -> Spec:
    return Spec(Schema())


class OmlText:
    """The language server's `Text` for OML."""

    reserved = frozenset(("and", "AND", "or", "OR", "not", "NOT", "a", "null", "true", "false"))
    acts = False
    has_data = True  # with no program beside it, it is for data that only --on names

    def __init__(self, source: Source, is_watch: bool = False) -> None:
        self.source = source
        self.is_watch = is_watch
        parse = parse_pattern if is_watch else parse_program
        try:
            self.program = parse(source, _SETTINGS.max_nesting)
        except SemdbgError as error:
            self.program = Program(warnings=[error.diagnostic])

    @property
    def blocks(self) -> Sequence[Place]:
        return [rule.place for rule in self.program.rules]

    def imports(self) -> Sequence[Path]:
        return ()

    @cached_property
    def definitions(self) -> list[tuple[Term, Rule]]:
        """Each class or property that a rule adds to, with that rule."""
        naming, found = Naming(_empty_spec()), []
        for rule in self.program.rules:
            with suppress(SemdbgError):
                found += [(term, rule) for term in terms_of(ResolvedRule(rule, naming).changes)]
        return found

    def outline(self) -> Iterable[tuple[Term, Place, Sequence[Term]]]:
        return [(term, rule.place, ()) for term, rule in self.definitions]

    def schema(self, imported: Sequence[OmlText]) -> Schema:
        relations = self._thesauri.ontology.schema.predicates if self._thesauri else ()
        return Schema(
            [*self.defines(), *(Term(iri, Role.PROPERTY, None, "relation of a thesaurus") for iri in relations)]
        )

    def defines(self) -> Sequence[Term]:
        first = {(term.iri, term.role): term for term, _ in reversed(self.definitions)}  # of each name
        return list(reversed(first.values()))

    def _data_spec(self, spec: Spec) -> Spec | None:
        """The spec of the program, or else of the thesauri beside the file. None if nothing tells what names exist."""
        schema = spec.ontology.schema
        return spec if self.is_watch or schema.classes or schema.grows else self._thesauri

    @cached_property
    def _thesauri(self) -> Spec | None:
        documents = []
        for path in sorted(self.source.path.parent.glob("*.iso")) if self.source.path else ():
            with suppress(SemdbgError):
                documents.append(Lexicon(Thesaurus(read_source(path, _SETTINGS.max_source_size))).document())
        state = FileState(TripleIndex(triple for document in documents for triple in document.triples))
        return Spec(state.schema, data=documents) if documents else None

    def read(self, spec: Spec, related_files: Sequence[OmlText]) -> Resolution:
        known = self._data_spec(spec)
        return Resolution(self, known or spec, known is not None, related_files)

    def complete(self, offset: int, spec: Spec, related_files: Sequence[OmlText]) -> list[Suggestion]:
        return complete(self.source.text, offset, self._data_spec(spec) or spec, self.is_watch)


class Resolution:
    """The names, variables and diagnostics of an OML text. Unless it `knows_names`, none is reported as unknown."""

    def __init__(self, text: OmlText, spec: Spec, knows_names: bool, related_files: Sequence[OmlText]) -> None:
        program, naming = text.program, Naming(spec)
        self.diagnostics: list[Diagnostic] = [*(error.diagnostic for error in program.errors), *program.warnings]
        self.variables = [variable for rule in program.rules for variable in _variables(rule)]
        self._of_thesauri = {node for lexicon in naming.lexicons for node in lexicon.texts}
        self._definitions = [definition for each in (text, *related_files) for definition in each.definitions]
        for rule in program.rules:
            self.diagnostics += left_in_strings(rule)
            try:
                branches = resolved(rule.pattern, naming) if text.is_watch else ResolvedRule(rule, naming).branches
                for code in rule.codes:
                    compiled(code, columns_of(branches))
            except SemdbgError as error:
                is_of_the_data = not knows_names and error.code in (Code.UNDECLARED_PREFIX, Code.MISSPELT_PREFIX)
                if not is_of_the_data:
                    self.diagnostics.append(error.diagnostic)
        if knows_names:
            self.diagnostics += name_warnings(naming)
        defining = {term.place for term, _ in text.definitions} - {None}
        own = {term.iri for term in spec.ontology.schema.terms if term.place not in defining}
        added = [replace(use, is_subject=use.place in defining and use.iri not in own) for use in naming.introduced]
        self.uses = [_without_quotes(use) for use in (*naming.uses, *added)]

    def described(self, use: Use) -> str | None:
        rules = dict.fromkeys(rule.place.text for term, rule in self._definitions if term.iri is use.iri)
        return "\n".join(rules) or None

    def is_built_in(self, use: Use) -> bool:
        return use.iri in self._of_thesauri


def _without_quotes(use: Use) -> Use:
    place = use.place
    return replace(use, place=place.source.place(place.start + 1, place.end - 1)) if place.text[0] in "'\"" else use


def _variables(rule: Rule) -> list[tuple[str, Sequence[Place]]]:
    names = [*names_in(rule.pattern), *(name for edit in rule.edits for name in edit.names)]
    places = [name.place for name in names if name.kind == "variable"]
    by_name: dict[str, list[Place]] = {}
    for place in (*places, *(place for code in rule.codes for place in variables_in(code))):
        by_name.setdefault(place.text, []).append(place.source.place(place.start + 1, place.end))
    return [("variable of this rule", found) for found in by_name.values()]
