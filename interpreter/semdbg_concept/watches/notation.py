"""`concept: NAME`, `concept: NAME {attribute: value}`, or definitions, of which the last is asked for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from semdbg_concept.syntax.parser import parse_question
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_concept.watches.question import ConceptQuestion
from semdbg_concept.watches.theory import ConceptTheory
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.errors import Diagnostic
from semdbg_knowledge.model import Model
from semdbg_knowledge.names.suggestions import Kind, Suggestion, matching, word_at
from semdbg_knowledge.names.uses import Use
from semdbg_knowledge.places import Place, Source
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.settings import Settings
from semdbg_knowledge.watches.notation import Bindings, Draft, Notation, Question
from semdbg_knowledge.watches.parsing import NOTATIONS


@dataclass(eq=False)
class ConceptWatch:
    text: str
    program: Statement
    asking: Expression
    model: Model
    settings: Settings
    uses: Sequence[Use] = ()
    warnings: Sequence[Diagnostic] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> Question:
        return ConceptQuestion(self, graph, bindings)


class ConceptNotation:
    label = "concept"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def document(self, source: Source) -> Document:
        return Document(source, [], {}, [], ConceptTheory(source, self._settings))

    def parse(self, body: Source, text: str, model: Model) -> ConceptWatch:
        return ConceptWatch(text, *parse_question(body, self._settings.max_nesting), model, self._settings)

    def read(self, body: Source, model: Model) -> Draft:
        return Draft.of(self, body, model)

    def complete(self, text: str, offset: int, model: Model) -> list[Suggestion]:
        start, _ = word_at(text, offset)
        own = (
            each.name for theory in model.theories if isinstance(theory, ConceptTheory) for each in theory.definitions
        )
        names = dict.fromkeys([*own, *(cls.local for cls in model.ontology.schema.classes)])
        return matching((Suggestion(name, start, Kind.CLASS) for name in names), text[start:offset])


def with_concepts(settings: Settings) -> tuple[Notation, ...]:
    return *NOTATIONS, ConceptNotation(settings)
