"""A file or a watch in O²LDM, as an editor sees it. It is checked, but nothing in it is evaluated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import Diagnostic, SemdbgError, distinct
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.ldm.checking import Checked, role_of
from semdbg_notations.ldm.completion import complete
from semdbg_notations.ldm.expressions import CONSTANTS
from semdbg_notations.ldm.names import declaration, exported, foreign_uses, term_of, typos, use_of
from semdbg_notations.ldm.syntax import KEYWORDS
from semdbg_notations.ldm.theory import refuse_parameters
from semdbg_notations.ldm.tree import Fact, Query, Val
from semdbg_notations.ldm.types import BASES, shown
from semdbg_notations.ldm.watch import query_of


class Resolution:
    """The names, variables and diagnostics of an O²LDM text, given a spec."""

    def __init__(self, text: Checked, spec: Spec, is_watch: bool) -> None:
        vocabulary = spec.vocabulary
        self.variables = [(f"variable of type {shown(each.type)}", each.places) for each in text.variables]
        self.uses: list[Use] = []
        found: list[Diagnostic] = [*(error.diagnostic for error in text.errors), *text.warnings]
        if not is_watch:
            found += typos(text, foreign=False)
        for mention in text.mentions:
            with suppress(SemdbgError):  # reported below
                self.uses.append(use_of(mention, vocabulary))
        try:
            found += vocabulary.check(foreign_uses(text.mentions, [text], vocabulary), foreign=True)
            if is_watch:
                query_of(text)
            else:
                refuse_parameters(text)
        except SemdbgError as error:
            found.append(error.diagnostic)
        self.diagnostics = distinct(found)
        self._own = {(each.name, role_of(each)): each for table in text.scope.tables for each in table.values()}

    def described(self, use: Use) -> str | None:
        definition = self._own.get((use.place.text, use.role))
        return declaration(definition) if definition else None

    def is_built_in(self, use: Use) -> bool:
        return False


class LdmText:
    """The language server's `Text` for O²LDM. A file stands alone; a watch sees the definitions of related files."""

    reserved = (*KEYWORDS, *BASES, *CONSTANTS)

    def __init__(self, source: Source, is_watch: bool = False) -> None:
        self.source = source
        self._is_watch = is_watch
        self._checked = checked = Checked(source, Settings.max_nesting)
        self.acts = checked.asks or any(isinstance(each, Query) for each in checked.statements)
        self.has_data = any(isinstance(each, Fact | Val) for each in checked.statements)
        self.blocks = checked.extents

    def imports(self) -> Sequence[Path]:
        return ()

    def outline(self) -> Iterator[tuple[Term, Place, Sequence[Term]]]:
        return ((term_of(each), each.extent, ()) for each in self._checked.definitions)

    def schema(self, imported: Sequence[LdmText]) -> Schema:
        checked = self._checked
        labels: dict[str, Term] = {}
        for each in checked.mentions:
            if each.role is Role.PROPERTY and each.name in checked.scope.labels:
                labels.setdefault(each.name, Term(PROG[each.name], each.role, each.place, "field"))
        terms = [*map(term_of, checked.definitions), *labels.values()]
        properties = {RDF.type, *(term.iri for term in terms if term.role is Role.PROPERTY)}
        return Schema(terms, predicates=properties, types={term.iri for term in terms if term.role is Role.CLASS})

    def defines(self) -> Sequence[Term]:
        return [term_of(each) for each in exported(self._checked)]

    def _seen(self, related_files: Sequence[LdmText]) -> list[Checked]:
        return [each._checked for each in related_files if self._is_watch]

    def read(self, spec: Spec, related_files: Sequence[LdmText]) -> Resolution:
        seen = self._seen(related_files)
        text = Checked(self.source, Settings.max_nesting, seen) if seen else self._checked
        text.errors = [error for error in text.errors if not error.place or error.place.source is self.source]
        return Resolution(text, spec, self._is_watch)

    def complete(self, offset: int, spec: Spec, related_files: Sequence[LdmText]) -> list[Suggestion]:
        return complete(self.source.text, offset, spec.vocabulary, self._seen(related_files))
