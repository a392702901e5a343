"""Warns where a program's query may miss an answer that the authors' interpreter, which reasons open-world, would give.

An existential axiom, such as `Hot SubClassOf undergoes some Maturation`, says that a value exists. OWL reasons with
a value that has no name, whereas semdbg knows only the values in the graph. The answers can differ only if the query
depends on a property of such an axiom, and some node lacks the value that the axiom promises.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.inferences import Inferences
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.owl import ClassWatch
from semdbg_knowledge.watches.parsing import notation_called

_Doubt = tuple[ax.SubClass, ClassWatch]  # an existential axiom, and the watch for the nodes that lack its value


class OpenWorldCheck:
    """Looks at each query of one program, and warns of each at most once."""

    def __init__(self, evaluator: WatchEvaluator) -> None:
        self._evaluator = evaluator
        self._spec: Spec | None = None
        self._axioms: list[ax.SubClass] = []
        self._doubts: dict[Source, list[_Doubt]] = {}

    def warning(self, query: Source, notation: str) -> Diagnostic | None:
        evaluator, spec = self._evaluator, self._evaluator.spec
        if spec is not self._spec:
            demanded = (demand.axiom for demand in spec.ontology.inferences.demands)
            self._axioms = [each for each in demanded if isinstance(each, ax.SubClass) and any(_promised(each.sup))]
            self._spec, self._doubts = spec, {}
        if not self._axioms or evaluator.settings.reasoner == "dl" or notation == "shacl":
            return None
        if query not in self._doubts:
            self._doubts[query] = list(self._doubts_about(query, notation, spec))
        for axiom, lacking in self._doubts[query]:
            # While a watch evaluates a rule, the graph cannot be asked, and the doubt has to be enough.
            if evaluator.is_answering or evaluator.ask_with(lacking, {}).fires:
                self._doubts[query] = []
                sub, sup = (owl.manchester(side, evaluator.display.brief) for side in (axiom.sub, axiom.sup))
                return Diagnostic(
                    f"this answer may differ from OWL's, since the graph lacks values that the axiom {sub} SubClassOf "
                    f"{sup} says exist; to reason with them, use --reasoner dl",
                    query.place(0, len(query.text)),
                )
        return None

    def _doubts_about(self, query: Source, notation: str, spec: Spec) -> Iterator[_Doubt]:
        # A value without a name is no answer to a triple pattern, so SPARQL can miss it only through a class.
        uses = notation_called(notation).read(query, spec).uses
        names = [use.iri for use in uses if notation == "owl" or Role.PROPERTY not in spec.vocabulary.roles(use.iri)]
        for axiom in self._axioms:
            # The class that the axiom is about gains nothing from it: its members are known already.
            own = axiom.sub.iri if isinstance(axiom.sub, owl.Named) else None
            if _dependencies(names, spec, own).intersection(_promised(axiom.sup)):
                lacking = owl.Intersection((axiom.sub, owl.Complement(axiom.sup)))
                yield axiom, ClassWatch("the nodes that lack a value", lacking, spec.ontology)


def _promised(expression: owl.Expression, is_negated: bool = False) -> Iterator[Iri]:
    """The properties of which the expression says that a value exists."""
    match expression:
        case owl.Intersection(parts) | owl.Union(parts):
            for part in parts:
                yield from _promised(part, is_negated)
        case owl.Complement(part):
            yield from _promised(part, not is_negated)
        case owl.HasValue(on) | owl.HasSelf(on) if not is_negated:
            yield on.iri
        case owl.Quantified(on, word, filler, number):
            demands_some = word == "some" or (word in ("min", "exactly") and number > 0)
            if (word in ("only", "max")) if is_negated else demands_some:
                yield on.iri
            yield from _promised(filler, is_negated)


def _dependencies(names: Iterable[Iri], spec: Spec, apart_from: Iri | None) -> set[Iri]:
    """These classes and properties, and all from which the ontology infers their members and values."""
    found, aliases = set(names), spec.ontology.schema.aliases
    pending = list(found)
    for name in pending:  # grows as names turn up
        if name is not apart_from:
            new = {*_inferred_from(name, spec.ontology.inferences), *aliases.get(name, ())} - found
            found |= new
            pending += new
    return found


def _inferred_from(name: Iri, inferences: Inferences) -> Iterator[Iri]:
    for source in inferences.sources.get(name, ()):
        yield from _names(source)
    for members, _ in inferences.givens.get(name, ()):
        yield from _names(members)
    for chain in inferences.chains.get(owl.Property(name), ()):
        yield from (step.iri for step in chain)


def _names(expression: owl.Expression) -> Iterator[Iri]:
    match expression:
        case owl.Named(iri):
            yield iri
        case owl.Intersection(parts) | owl.Union(parts):
            for part in parts:
                yield from _names(part)
        case owl.Complement(part):
            yield from _names(part)
        case owl.Quantified(on, _, filler):
            yield on.iri
            yield from _names(filler)
        case owl.HasValue(on) | owl.HasSelf(on):
            yield on.iri
