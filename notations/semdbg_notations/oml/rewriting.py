"""`semdbg run`: applies rules to a thesaurus or an RDF file, and writes the result elsewhere."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import product
from pathlib import Path

from semdbg_knowledge.engine.answers import Row, row_order
from semdbg_knowledge.engine.reads import Once
from semdbg_knowledge.rdf.documents import FORMATS
from semdbg_knowledge.rdf.terms import NULL, Iri, Literal, Node, Resource, Triple, plain
from semdbg_knowledge.rdf.values import order_key, value_of
from semdbg_knowledge.rdf.writing import as_jsonld, as_ntriples, as_rdfxml, as_turtle
from semdbg_knowledge.source.errors import Diagnostic, InputError, counted, either
from semdbg_knowledge.source.files import write_whole
from semdbg_knowledge.source.places import display_name
from semdbg_knowledge.spec.overlay import beneath
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_notations.oml.changes import Change, ResolvedRule
from semdbg_notations.oml.code import compiled, execute, left_in_strings
from semdbg_notations.oml.lexicon import Lexicon
from semdbg_notations.oml.matching import Matcher
from semdbg_notations.oml.naming import Naming
from semdbg_notations.oml.patterns import Branches, Slot, columns_of
from semdbg_notations.oml.relations import Relations
from semdbg_notations.oml.theory import name_warnings
from semdbg_notations.oml.thesaurus import Thesaurus
from semdbg_notations.oml.tree import Program
from semdbg_notations.running import Run

_WRITTEN = (".iso", ".ttl", ".turtle", ".nt", ".jsonld", ".json", ".rdf", ".owl", ".xml")


def check_files(inputs: Iterable[Path | None], run: Run) -> None:
    """Refuses a wrong --on or --output, before any code has run."""
    is_thesaurus = bool(run.on and run.on.suffix.lower() == ".iso")
    if run.on and not is_thesaurus and run.on.suffix.lower() not in FORMATS:
        advice = "to shape the view of a program, load the rules with -o"
        raise InputError(f"--on takes a thesaurus (.iso) or an RDF file, not {display_name(run.on)}; {advice}")
    if not run.output:
        return
    for path in (run.on, *inputs):
        if path and os.path.exists(path) and os.path.exists(run.output) and os.path.samefile(path, run.output):
            raise InputError(f"--output names the input {display_name(path)}, which is never changed; name a new file")
    endings = list(_WRITTEN if is_thesaurus else _WRITTEN[1:])
    if run.output.suffix.lower() not in endings:
        raise InputError(f"the name after --output must end in {either(endings)}")


class Rewriting:
    """One run of a file of rules. Every pattern sees the data as it was read, and none sees what a rule changes."""

    def __init__(self, program: Program, evaluator: WatchEvaluator, run: Run) -> None:
        spec = evaluator.spec
        while spec.beneath:  # rules that are loaded as ontologies shape views, not files
            spec = spec.beneath
        self._run = run
        self._naming = Naming(spec)
        self._rules = [ResolvedRule(rule, self._naming) for rule in program.rules]
        self._relations = Relations(beneath(evaluator.graph, spec), spec, Once())
        is_thesaurus = run.on and run.on.suffix.lower() == ".iso"
        self._thesaurus = Thesaurus(self._naming.lexicons[-1].thesaurus.source) if is_thesaurus else None
        unreplaced = (warning for rule in program.rules for warning in left_in_strings(rule))
        for warning in (*program.warnings, *name_warnings(self._naming), *unreplaced):
            run.warn(warning)

    def perform(self) -> None:
        """Makes all the changes, then answers the queries and runs the subs in order, and last writes the result."""
        run = self._run
        codes = {code: compiled(code, columns_of(each.branches)) for each in self._rules for code in each.rule.codes}
        result = list(self._rewritten(self._thesaurus) if self._thesaurus else self._as_rdf(self._triples()))
        scope: dict[str, object] = {"__name__": "__oml__"}
        for each in self._rules:
            columns = columns_of(each.branches)
            if each.rule.pattern and not each.rule.actions:
                self._answer(each, columns)
            if not each.rule.codes:
                continue
            for row in self._rows(each.branches, columns):
                for code in each.rule.codes:
                    run.budget.check()
                    execute(code, codes[code], dict(zip(columns, map(self._python, row), strict=True)), scope)
        edits_data = run.on and any(each.rule.edits for each in self._rules)
        has_other_output = codes or self._has_queries()
        if run.output:
            write_whole(run.output, result)
        elif edits_data or not has_other_output:
            run.say("".join(result).strip("\n"))

    def _has_queries(self) -> bool:
        return any(not each.rule.actions for each in self._rules)

    def _rows(self, branches: Branches, columns: Sequence[str]) -> list[Row]:
        return sorted(Matcher(self._relations, branches, (), columns)(()), key=row_order)

    def _answer(self, query: ResolvedRule, columns: Sequence[str]) -> None:
        rows, text = self._rows(query.branches, columns), self._naming.text
        summary = counted(len(rows), "row") if columns else str(bool(rows)).lower()
        self._run.say(f"# {' '.join(query.rule.place.text[:-1].split())}: {summary}")
        if not columns:
            return
        for row in rows:
            cells = zip(columns, row, strict=True)
            self._run.say("#   " + ", ".join(f"${name} = {text(node)}" for name, node in cells if node is not None))

    def _python(self, node: Node | None) -> object:
        """The value that a sub sees for a node."""
        if node is None or node is NULL:
            return None
        node = plain(node)
        known = value_of(node) if isinstance(node, Literal | int) else None
        family, value = known or ("", None)
        if isinstance(value, Decimal):
            return float(value)
        return value if family in ("number", "boolean") else self._naming.text(node)

    def _instances(self, branches: Branches, *slots: Slot) -> Iterator[tuple[Node, ...]]:
        """The nodes that the slots stand for, in each match of the branches."""
        names = list(dict.fromkeys(slot for slot in slots if isinstance(slot, str)))
        for row in self._rows(branches, names):
            values = {name: (node,) for name, node in zip(names, row, strict=True) if node is not None}
            yield from product(*(values[slot] if isinstance(slot, str) else slot for slot in slots))

    def _facts(self, change: Change) -> Iterator[tuple[Node, ...]]:
        return self._instances(change.branches, change.link.subject, change.link.relation, change.link.value)

    def _triples(self) -> Iterable[Triple]:
        """The triples of an RDF file after all changes."""
        if self._run.on and self._run.on.suffix.lower() in (".trig", ".nq"):
            self._run.warn(Diagnostic(f"the graphs of {display_name(self._run.on)} are merged into one in the result"))
        triples = dict.fromkeys(self._relations.graph.state.triples())
        for each in self._rules:
            for edit, _ in each.terms:
                if edit.adds:
                    raise InputError("RDF has no term without a fact; write add(term relation term)", edit.place)
        for change in (change for each in self._rules for change in each.changes):
            for subject, relation, value in self._facts(change):
                if isinstance(relation, Iri) and not change.adds:
                    triples.pop((subject, relation, value), None)
                elif isinstance(relation, Iri) and isinstance(subject, Resource):
                    triples[subject, relation, value] = None
                elif change.adds:
                    wrong, part = (subject, "subject") if isinstance(relation, Iri) else (relation, "relation")
                    message = f"in RDF, the value {self._naming.text(wrong)!r} cannot be the {part} of a fact"
                    raise InputError(message, change.edit.place)
        return triples

    def _rewritten(self, thesaurus: Thesaurus) -> Iterable[str]:
        """Makes all changes to the thesaurus, and gives its text in the format of the output."""
        text, dropped = self._naming.text, []
        for each in self._rules:
            for change in each.changes:
                for subject, relation, value in (map(text, fact) for fact in self._facts(change)):
                    if not change.adds:
                        thesaurus.delete(subject, relation, value)
                    elif problem := thesaurus.problem(subject, relation, value):
                        raise InputError(problem, change.edit.place)
                    else:
                        thesaurus.add(subject, relation, value)
            for edit, slot in each.terms:
                for name in (text(node) for (node,) in self._instances(each.branches, slot)):
                    if not edit.adds:
                        dropped.append(name)
                    elif problem := thesaurus.problem(name, "IS"):
                        raise InputError(problem, edit.place)
                    else:
                        added = thesaurus.entry(name).name
                        dropped = [other for other in dropped if other != added]
        thesaurus.drop_if_unused(dropped)
        is_converted = self._run.output and self._run.output.suffix.lower() != ".iso"
        return self._as_rdf(Lexicon(thesaurus).triples()) if is_converted else thesaurus.written()

    def _as_rdf(self, triples: Iterable[Triple]) -> Iterable[str]:
        ordered = sorted(triples, key=lambda triple: (order_key(triple[0]), triple[1].text))
        prefixes = self._naming.spec.vocabulary.prefixes
        match self._run.output and self._run.output.suffix.lower():
            case ".nt":
                return as_ntriples(ordered)
            case ".jsonld" | ".json":
                return as_jsonld(ordered)
            case ".rdf" | ".owl" | ".xml":
                return as_rdfxml(ordered, prefixes)
        return as_turtle(ordered, prefixes)
