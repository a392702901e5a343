"""A HOOT file or watch, as an editor sees it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, InputError, SemdbgError, distinct
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.hoot.completion import complete
from semdbg_notations.hoot.lints import against_declarations, against_program, inconsistent_query
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.parser import parse
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser
from semdbg_notations.hoot.tbox import TBox
from semdbg_notations.hoot.theory import DESCRIPTIONS, HootTheory
from semdbg_notations.hoot.tokens import RESERVED
from semdbg_notations.hoot.tree import Module, Name, Query, mentions
from semdbg_notations.hoot.typos import names_of, typos


class HootText:
    """The language server's `Text` for HOOT."""

    reserved = RESERVED

    def __init__(self, source: Source, is_watch: bool = False) -> None:
        self.source = source
        self.is_watch = is_watch
        self.module = parse(source, Settings().max_nesting, is_watch=is_watch)
        self.acts = bool(self.module.queries)
        self.has_data = bool(self.module.objects)
        self.blocks = [extent for extent in self.module.extents if "\n" in extent.text]

    def imports(self) -> Sequence[Path]:
        return ()

    @cached_property
    def _terms(self) -> list[Term]:
        naming, terms = Naming({}), dict[object, Term]()
        below = [(name, Role.CLASS) for ordering in self.module.orderings for name in ordering.below]
        for name, role in (*below, *names_of(self.module)):
            if name.text[0] != "<" and (name.text, role) not in terms:
                terms[name.text, role] = Term(naming.iri(name, role), role, name.place, DESCRIPTIONS[role])
        return list(terms.values())

    def defines(self) -> Sequence[Term]:
        return self._terms

    def outline(self) -> Iterator[tuple[Term, Place, Sequence[Term]]]:
        return ((term, term.place, ()) for term in self._terms if term.place)

    def schema(self, imported: Sequence[HootText]) -> Schema:
        tags = {tag.text: tag for term in self.module.objects for tag in term.tags}
        objects = [Term(Naming({}).object(tag), Role.ANY, tag, "object") for tag in tags.values()]
        features = {term.iri for term in self._terms if term.role is Role.PROPERTY}
        sorts = {term.iri for term in self._terms if term.role is Role.CLASS}
        return Schema([*self._terms, *objects], predicates=features, types=sorts)

    def read(self, spec: Spec, related_files: Sequence[HootText]) -> Resolution:
        return Resolution(self, spec, related_files)

    def complete(self, offset: int, spec: Spec, related_files: Sequence[HootText]) -> list[Suggestion]:
        own = [term for text in (self, *related_files) for term in text.defines()]
        return complete(self.source.text, offset, spec.vocabulary, own, is_watch=self.is_watch)


class Resolution:
    """The names, tags and diagnostics of a HOOT text, given a spec and the related files."""

    def __init__(self, text: HootText, spec: Spec, related_files: Sequence[HootText]) -> None:
        module, self._spec = text.module, spec
        self._naming = Naming({}, spec.vocabulary)
        self._own = {term.iri for each in (text, *related_files) for term in each.defines()}
        self._tbox = TBox((), self._naming)
        found = [error.diagnostic for error in module.errors]
        self.uses = self._uses(text, found)
        modules = [*(related.module for related in related_files), module]
        self.variables = list(_tags(module, modules[:-1]))
        try:
            theory = HootTheory(module, modules, self._naming, False)
            self._tbox = theory.tbox
            found += theory.abox.warnings()
        except SemdbgError as error:
            found.append(error.diagnostic)
        for query in module.queries:
            with suppress(InputError):  # a name that is malformed, which has been reported
                found += self._lints(query, text.is_watch)
        found += typos(module, modules, spec.vocabulary.schema, self._is_of_ontology)
        self.diagnostics = distinct(each for each in found if each.place and each.place.source is text.source)

    def _uses(self, text: HootText, found: list[Diagnostic]) -> list[Use]:
        """The uses of sorts and features. The error for a malformed name is added to `found`."""
        asked = [mention for query in text.module.queries for term in query.terms for mention in mentions(term)]
        defining, uses = {term.place for term in text.defines()}, dict[Place, Use]()
        for name, role in (*names_of(text.module), *asked):
            try:
                if not name.text[0].isdigit():
                    iri = self._naming.iri(name, role)
                    is_own = name.place in defining and not self._is_of_program(iri)
                    uses[name.place] = Use(iri, role, name.place, is_subject=is_own)
            except InputError as error:
                found.append(error.diagnostic)
        return list(uses.values())

    def _is_of_program(self, iri: Iri) -> bool:
        schema = self._spec.vocabulary.schema
        return bool(schema.classes) and (iri in schema.classes or iri in schema.predicates or iri in schema.computed)

    def _lints(self, query: Query, is_watch: bool) -> Iterator[Diagnostic]:
        """The warnings for one query. A term without `?` in a file is only normalised, so it may have any feature."""
        vocabulary, naming = self._spec.vocabulary, self._naming
        uses = (use for use in naming.uses(query.terms) if is_watch or query.tags("?") or use.role is Role.CLASS)
        yield from vocabulary.check((use for use in uses if use.iri not in self._own), foreign=True)
        try:
            terms = Normaliser(query.terms, TBox((), naming) if is_watch else self._tbox, naming)
            terms.apply_declarations()
        except InconsistencyError as error:
            yield inconsistent_query(error)
            return
        if is_watch:
            yield from against_program(terms, vocabulary)
            yield from against_declarations(query, self._tbox, naming)[1]

    def _is_of_ontology(self, name: Name, role: Role) -> bool:
        iri = self._naming.iri(name, role)
        return any(iri in document.names for document in self._spec.ontologies)

    def described(self, use: Use) -> str | None:
        if use.role is Role.PROPERTY:
            declared = self._tbox.declarations.get(use.iri, ())
            signatures = ", ".join(f"{each.domain.place.text} -> {each.range.place.text}" for each in declared)
            return f"{use.place.text} : {signatures}." if signatures else None
        parents = ", ".join(name.text for name in self._tbox.taxonomy.parents.get(use.iri, {}).values())
        is_sort = use.iri in self._tbox.taxonomy.codes and not self._is_of_program(use.iri)
        return f"{use.place.text} is-a {parents or '@'}." if parents or is_sort else None

    def is_built_in(self, use: Use) -> bool:
        return False


def _tags(module: Module, related_files: Sequence[Module]) -> Iterator[tuple[str, list[Place]]]:
    """Each tag with all its places. An object's tag holds across files, and any other within its query."""
    objects: dict[str, list[Place]] = {}
    terms = [term for each in (module, *related_files) for term in each.objects]
    mentioned = [tag for term in terms for part in term.walk() for tag in part.tags]
    asked = [tag for query in module.queries for tag in query.tags("#")]
    for tag in (*(tag for term in terms for tag in term.tags), *mentioned, *asked):
        objects.setdefault(tag.text, []).append(_inside(tag))
    yield from (("object", places) for places in objects.values())
    for query in module.queries:
        local: dict[str, list[Place]] = {}
        for tag in query.tags("?!"):
            local.setdefault(tag.text, []).append(_inside(tag))
        yield from (("column" if tag[0] == "?" else "shared node", places) for tag, places in local.items())


def _inside(tag: Place) -> Place:
    """The place of a tag without its first character."""
    return tag.source.place(tag.start + 1, tag.end)
