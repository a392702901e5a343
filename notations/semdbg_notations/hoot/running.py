"""`semdbg run` on a HOOT file: each query's normal form, and the objects that it finds."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import NULL, Node, Resource, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.writing import as_rdfxml, as_turtle
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError, counted, either
from semdbg_knowledge.source.files import write_whole
from semdbg_knowledge.source.places import display_name
from semdbg_knowledge.source.spelling import closest
from semdbg_knowledge.states.state import Schema
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_notations.hoot.printing import psi_text
from semdbg_notations.hoot.psi import InconsistencyError, Normaliser, Psi
from semdbg_notations.hoot.theory import DESCRIPTIONS, HootTheory
from semdbg_notations.hoot.tokens import value_text
from semdbg_notations.hoot.translation import columns
from semdbg_notations.hoot.tree import Query
from semdbg_notations.hoot.triples import Resources
from semdbg_notations.hoot.typos import typos
from semdbg_notations.hoot.watch import theories_of, watch_of
from semdbg_notations.running import Run

_MOST_FORMS = 50
_WRITERS = {".rdf": as_rdfxml, ".owl": as_rdfxml, ".xml": as_rdfxml, ".ttl": as_turtle}


class Runner:
    """Runs one HOOT file: prints the answer to each query, and writes the objects as RDF if asked to."""

    def __init__(self, theory: HootTheory, settings: Settings, run: Run) -> None:
        self._theory = theory
        self._settings = settings
        self._run = run
        self._source = theory.module.source
        self._has_other_ontologies = any(path.suffix.lower() != ".hoot" for path in settings.ontologies)
        self._has_data = self._has_other_ontologies or bool(theory.abox.terms.nodes)
        self._described: list[Triple] = []

    def execute(self) -> None:
        run, theory = self._run, self._theory
        if run.output:
            self._check_output(run.output)
        if not self._has_other_ontologies:  # which could define any name
            for warning in typos(theory.module, theory.modules, Schema(), lambda name, role: False):
                run.warn(warning)
        for warning in theory.abox.warnings():
            run.warn(warning)
        for number, query in enumerate(theory.module.queries):
            gap = "\n" if number else ""
            try:
                run.say(gap + "\n".join(self._answer(query)))
            except RecursionError:
                raise LimitError("this term nests too deeply; raise --max-nesting", query.place) from None
        if not theory.module.queries and not run.output:
            self._show_objects()
        if run.output:
            self._write(run.output)

    def _check_output(self, output: Path) -> None:
        if output.exists():
            inputs = filter(None, (self._source.path, *self._settings.ontologies, *self._settings.shapes))
            if any(path.exists() and output.samefile(path) for path in inputs):
                raise InputError(f"--output would overwrite the input {display_name(output)}")
        if output.suffix.lower() not in _WRITERS:
            raise InputError(f"the name after --output must end in {either(list(_WRITERS))}")

    def _show_objects(self) -> None:
        terms, tbox = self._theory.abox.terms, self._theory.tbox
        for node in terms.nodes:
            if node.tags or node in self._roots:
                self._run.say(psi_text(terms, [node], is_object=True) + ".")
        sorts, features = counted(len(tbox.taxonomy.codes), "sort"), counted(len(tbox.declarations), "feature")
        self._run.say(f"// consistent: {sorts}, {features}; no queries")

    @cached_property
    def _roots(self) -> set[Psi]:
        return set(self._theory.abox.terms.roots)

    def _answer(self, query: Query) -> Iterator[str]:
        """The lines for one query: its normal forms, and if it has a `?` tag, the objects that match."""
        theory, is_asked = self._theory, bool(query.tags("?"))
        if not self._has_other_ontologies:
            for warning in unknown_names(query, theory):
                self._run.warn(warning)
        try:
            terms = Normaliser(query.terms, theory.tbox, theory.naming, theory.abox.constants)
            if self._settings.hoot_mode == "strict":
                terms.refuse_undeclared()
            terms.apply_declarations()
            forms = [self._form(terms, is_asked) for _ in islice(terms.alternatives(), _MOST_FORMS + 1)]
            if not forms:
                raise InconsistencyError("no choice among the domains of its features fits them all", query.place)
        except InconsistencyError as error:
            yield textwrap.dedent(query.place.text)
            yield f"  inconsistent: {error.message}"
            return
        more = "\nor more" if len(forms) > _MOST_FORMS else ""
        yield "\nor\n".join(forms[:_MOST_FORMS]) + more
        if is_asked and (self._has_data or self._run.explains):
            yield textwrap.indent("\n".join(self._search(query)), "  ")

    def _form(self, terms: Normaliser, is_asked: bool) -> str:
        self._run.budget.check()
        if self._run.output and not is_asked:
            self._described += Resources(terms).triples(self._source)
        return psi_text(terms, terms.roots)

    @cached_property
    def _evaluator(self) -> WatchEvaluator:
        return self._run.open(self._source.path or Path(self._source.name))

    @cached_property
    def _objects(self) -> dict[Node, tuple[Normaliser, Psi]]:
        every = (theory.resources for theory in theories_of(self._evaluator.spec))
        return {name: (each.terms, node) for each in every for node, name in each.of.items()}

    def _search(self, query: Query) -> Iterator[str]:
        evaluator = self._evaluator
        watch = watch_of(query, query.place.text, evaluator.spec, is_strict=False)
        if self._run.explains:
            yield watch.translation
        if not self._has_data:
            return
        answer = evaluator.ask(watch)
        for warning in answer.warnings if self._has_other_ontologies else watch.warnings:
            self._run.warn(warning)
        tags = list(columns(query))
        for row in answer.table.rows:
            self._run.budget.check()
            cells = [f"{tag} = {self._shown(node, len(tag) + 3)}" for tag, node in zip(tags, row, strict=True)]
            yield ",\n".join(cells) + "."
        yield counted(len(answer.table.rows), "answer")

    def _shown(self, node: Node | None, indent: int) -> str:
        assert node is not None
        if node is NULL or not isinstance(node, Resource):
            return value_text(node)
        if node not in self._objects:
            return self._evaluator.display.brief(node)
        terms, found = self._objects[node]
        return psi_text(terms, [found], indent, is_object=True)

    def _write(self, path: Path) -> None:
        triples = [*self._described, *self._theory.document().triples]
        write_whole(path, _WRITERS[path.suffix.lower()](triples, self._theory.naming.prefixes))


def unknown_names(query: Query, theory: HootTheory) -> Iterator[Diagnostic]:
    """Warns of the names in a query that no declaration and no object has.

    Permissive mode lets a term without `?` have any feature.
    """
    tbox, nodes = theory.tbox, theory.abox.terms.nodes
    for use in theory.naming.uses(query.terms):
        if use.role is Role.CLASS:
            is_known = use.iri in tbox.taxonomy.codes
            known = (name.text for name in tbox.taxonomy.names.values())
        else:
            is_known = use.iri in tbox.declarations or not (nodes and query.tags("?"))
            is_known = is_known or any(use.iri in node.features for node in nodes)
            known = (iri.local for iri in {*tbox.declarations, *(iri for node in nodes for iri in node.features)})
        if not is_known and use.place.text[0] != "<":
            meant = closest(use.place.text, known)
            hint = f": did you mean {meant}?" if meant else ""
            message = f"unknown {DESCRIPTIONS[use.role]} {use.place.text}{hint}"
            yield Diagnostic(message, use.place, vacuous=True, replacement=meant)
    for tag in query.tags("#"):
        if tag.text not in theory.abox.described:
            yield Diagnostic(theory.abox.missing(tag.text), tag, vacuous=True)
