"""`concept: NAME`, `concept: NAME {attribute: value}`, or definitions, of which the last is asked for.

Every command makes this notation, so the language itself is imported only when a watch needs it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.errors import Diagnostic
from semdbg_knowledge.files import read_source
from semdbg_knowledge.model import Model
from semdbg_knowledge.names.suggestions import Kind, Suggestion, matching, word_at
from semdbg_knowledge.names.uses import Use
from semdbg_knowledge.places import Place, Source
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.settings import Settings, is_concept_file
from semdbg_knowledge.watches.notation import Bindings, Draft, Notation, Question
from semdbg_knowledge.watches.parsing import NOTATIONS

if TYPE_CHECKING:
    from semdbg_concept.syntax.tree import Expression, Statement


@dataclass(eq=False)
class ConceptWatch:
    text: str
    program: Statement
    asking: Expression
    model: Model
    models: Sequence[Path]
    settings: Settings
    uses: Sequence[Use] = ()
    warnings: Sequence[Diagnostic] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> Question:
        from semdbg_concept.watches.question import ConceptQuestion

        return ConceptQuestion(self, graph)


class ConceptNotation:
    """The `.oop` files among the settings' ontologies have the definitions that every watch can use."""

    label = "concept"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._models = list(filter(is_concept_file, settings.ontologies))
        self._names = [name for path in self._models for name in _declared(read_source(path), settings)]

    def parse(self, body: Source, text: str, model: Model) -> ConceptWatch:
        from semdbg_concept.syntax.parser import parse_question

        return ConceptWatch(
            text, *parse_question(body, self._settings.max_nesting), model, self._models, self._settings
        )

    def read(self, body: Source, model: Model) -> Draft:
        return Draft.of(self, body, model)

    def complete(self, text: str, offset: int, model: Model) -> list[Suggestion]:
        start, _ = word_at(text, offset)
        names = dict.fromkeys([*self._names, *(cls.local for cls in model.ontology.schema.classes)])
        return matching((Suggestion(name, start, Kind.CLASS) for name in names), text[start:offset])


def with_concepts(settings: Settings) -> tuple[Notation, ...]:
    """Every notation."""
    return *NOTATIONS, ConceptNotation(settings)


def _declared(source: Source, settings: Settings) -> list[str]:
    from semdbg_concept.syntax.parser import parse_program

    statements = filter(None, parse_program(source, settings.max_nesting).statements)
    return [statement.value.name for statement in statements if statement.kind == "concept"]
