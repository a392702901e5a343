"""`ldm:` watches, and `.ldm` files as programs, data and ontologies."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import LimitError, counted
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.watches.notation import Draft
from semdbg_notations.ldm.checking import Checked
from semdbg_notations.ldm.completion import complete
from semdbg_notations.ldm.expressions import unknown
from semdbg_notations.ldm.names import typos
from semdbg_notations.ldm.program import Program
from semdbg_notations.ldm.solving import Solver
from semdbg_notations.ldm.theory import LdmTheory, Loaded, checked_file
from semdbg_notations.ldm.tree import Query
from semdbg_notations.ldm.types import BASES
from semdbg_notations.ldm.values import Compound, text_of
from semdbg_notations.ldm.watch import LdmWatch
from semdbg_notations.running import Run


class LdmNotation:
    """Parses `ldm:` watches, reads `.ldm` files as data or as ontologies, and runs them."""

    label = "ldm"
    run_options = ()

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def document(self, source: Source) -> Document:
        theory = LdmTheory(source, self._settings)
        return TheoryDocument(source, list(theory.triples()), {}, [], theory=theory)

    def parse(self, body: Source, text: str, spec: Spec) -> LdmWatch:
        return LdmWatch(body, text, spec, self._settings)

    def read(self, body: Source, spec: Spec) -> Draft:
        return Draft.of(self, body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return complete(text, offset, spec.vocabulary, Loaded(spec).texts)

    def run(self, source: Source, run: Run) -> None:
        """Checks the whole file, and then answers its queries. Each sees only what stands above it."""
        text = checked_file(source, self._settings)
        _refuse_foreign(text)
        for warning in (*text.warnings, *typos(text)):
            run.warn(warning)
        program = Program((), run.budget, self._settings.max_rule_steps)
        for statement in text.statements:
            program.add(statement)
            if isinstance(statement, Query):
                try:
                    run.say("\n".join(_answer(statement, program)))
                except RecursionError:
                    message = "this query nests too deeply; name its parts, or raise --max-nesting"
                    raise LimitError(message, statement.clause.place) from None


def _refuse_foreign(text: Checked) -> None:
    """Raises for the name of a class or an object. On its own, a file has no program that could have them."""
    for mention in text.mentions:
        if not mention.foreign or mention.role is Role.PROPERTY:
            continue
        is_type = mention.role is Role.CLASS
        known = [*text.scope.types, *BASES] if is_type else text.scope.vals
        advice = "; to use a program's names, load this file with --ontology"
        raise unknown(f"unknown {'type' if is_type else 'name'} {mention.name}", mention.place, known, advice)


def _answer(query: Query, program: Program) -> Iterator[str]:
    rows, names = Solver(program, program.evaluator).answers(query.clause), program.names
    yield f"> {' '.join(query.clause.place.text.split())}"
    if not query.columns:
        yield "true" if rows else "false"
        return
    for row in rows:
        named = (f"{names[each]} = " if isinstance(each, Compound) and each in names else "" for each in row)
        yield ", ".join(name + text_of(each, names) for name, each in zip(named, row, strict=True))
    if not query.is_value or not rows:
        yield counted(len(rows), "answer")
