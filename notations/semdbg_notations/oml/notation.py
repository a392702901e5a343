"""`oml: PATTERN`, files of rules (`.oml`) and thesauri (`.iso`)."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.terms import Iri, Resource, Triple
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.states.state import Schema
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Draft
from semdbg_notations.oml.changes import ResolvedRule
from semdbg_notations.oml.completion import complete
from semdbg_notations.oml.lexicon import Lexicon
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.parser import parse_pattern, parse_program
from semdbg_notations.oml.theory import OmlRules
from semdbg_notations.oml.thesaurus import Thesaurus
from semdbg_notations.oml.tree import Program
from semdbg_notations.oml.watch import OmlWatch
from semdbg_notations.running import Run


class OmlNotation:
    """Parses `oml:` watches, reads rules as an ontology and thesauri as data, and runs rules."""

    label = "oml"
    run_options = ("--on", "--output")

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def parse(self, body: Source, text: str, spec: Spec) -> OmlWatch:
        return OmlWatch(text, parse_pattern(body, self._settings.max_nesting), spec)

    def read(self, body: Source, spec: Spec) -> Draft:
        return Draft.of(self, body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        return complete(text, offset, spec, is_watch=True)

    def document(self, source: Source) -> Document:
        if _is_thesaurus(source):
            return Lexicon(Thesaurus(source)).document()
        program = parse_program(source, self._settings.max_nesting).verified()
        return TheoryDocument(source, self._facts(program), {}, [], theory=OmlRules(program))

    def _facts(self, program: Program) -> list[Triple]:
        """What the rules without a pattern add: the file's own data, when it is given no other."""
        rules = [rule for rule in program.rules if rule.pattern is None]
        if not rules:
            return []
        naming = Naming(Spec(Schema(), prefixes=self._settings.prefixes))
        facts: list[Triple] = []
        for rule in rules:
            with suppress(InputError):  # it comes up again when the rules are read with all prefixes known
                added = [change.link for change in ResolvedRule(rule, naming).changes if change.adds]
                for link in added:
                    subject, relation, value = link.subject[0], link.relation[0], link.value[0]
                    if isinstance(subject, Resource) and isinstance(relation, Iri):
                        facts.append((subject, relation, value))
        return facts

    def run(self, source: Source, run: Run) -> None:
        from semdbg_notations.oml.rewriting import Rewriting, check_files

        if _is_thesaurus(source):
            raise InputError(f"{source.name} is data; to rewrite it, use `semdbg run RULES.oml --on {source.name}`")
        program = parse_program(source, self._settings.max_nesting).verified()
        codes = [code for rule in program.rules for code in rule.codes]
        if codes and not self._settings.allow_code:
            raise InputError("this sub holds Python, which runs only with --allow-code", codes[0].place)
        check_files((source.path, *self._settings.ontologies, *self._settings.shapes), run)
        evaluator = run.open(run.on) if run.on else self._on_its_own(program, source, run)
        with evaluator.answering(evaluator.graph):
            Rewriting(program, evaluator, run).perform()

    def _on_its_own(self, program: Program, source: Source, run: Run) -> WatchEvaluator:
        """An evaluator over the file's own facts, for a run without --on."""
        if all(rule.pattern for rule in program.rules):
            raise InputError(f"{source.name} has no facts of its own; name a thesaurus or an RDF file with --on")
        state = FileState(TripleIndex(self._facts(program)))
        return WatchEvaluator(
            Spec(state.schema, prefixes=self._settings.prefixes), state, self._settings, None, run.budget
        )


def _is_thesaurus(source: Source) -> bool:
    return Path(source.name).suffix.lower() == ".iso"
