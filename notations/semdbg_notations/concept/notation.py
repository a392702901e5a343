"""The `concept:` notation. A watch is `NAME`, `NAME {attribute: value}`, or definitions; the last is asked for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from semdbg_concept.outline import walk
from semdbg_concept.syntax.parser import parse_watch
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.names.suggestions import Suggestion
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Draft
from semdbg_notations.concept.comparisons import ComparisonReader, definitions_in
from semdbg_notations.concept.theory import ConceptTheory, loaded_programs
from semdbg_notations.concept.watch import BoundConceptWatch


@dataclass(eq=False)
class ConceptWatch:
    """A parsed concept watch. `program` is run first, and then the search `asking` gives the instances."""

    text: str
    program: Statement
    asking: Expression
    spec: Spec
    settings: Settings
    uses: Sequence[Use] = ()
    warnings: Sequence[Diagnostic] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)
    comparisons: Sequence[Comparison] = ()

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> BoundWatch:
        return BoundConceptWatch(self, graph, bindings)


class ConceptNotation:
    """Concepts as a notation: its watches, and `.oop` files as ontologies."""

    label = "concept"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def document(self, source: Source) -> Document:
        return TheoryDocument(source, [], {}, [], theory=ConceptTheory(source, self._settings))

    def parse(self, body: Source, text: str, spec: Spec) -> ConceptWatch:
        program, asking = parse_watch(body, self._settings.max_nesting)
        names = [part for top in (program, asking) for part, _ in walk(top) if isinstance(part, Expression)]
        parameters = {  # reversed, so that each keeps the place of its first use
            name.value[1:]: name.place for name in reversed(names) if name.kind == "name" and name.value[0] == "%"
        }
        reader = ComparisonReader(definitions_in([*loaded_programs(spec), program]), spec.vocabulary)
        comparisons = list(reader.within(asking, {}))
        return ConceptWatch(text, program, asking, spec, self._settings, parameters=parameters, comparisons=comparisons)

    def read(self, body: Source, spec: Spec) -> Draft:
        return Draft.of(self, body, spec)

    def complete(self, text: str, offset: int, spec: Spec) -> list[Suggestion]:
        from semdbg_concept.editing.text import complete_concept_watch

        own = (theory.source.path for theory in spec.theories if isinstance(theory, ConceptTheory))
        return complete_concept_watch(text, offset, spec, [path for path in own if path])
