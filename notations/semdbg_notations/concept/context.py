"""One look of the concept language at a state, with the definitions of every loaded file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from semdbg_concept.computing.scopes import Scope, Space
from semdbg_concept.computing.values import Instance
from semdbg_concept.machine import Machine
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.rdf.namespaces import LOCAL, PROG
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError, ProgramError
from semdbg_knowledge.spec.spec import Spec
from semdbg_notations.concept.heap import Heap

if TYPE_CHECKING:
    from semdbg_notations.concept.theory import ConceptTheory


class EvaluationContext:
    def __init__(
        self, graph: Graph, spec: Spec, reads: Reads, settings: Settings, own: Collection[ConceptTheory]
    ) -> None:
        self.heap = Heap(graph, spec, reads, own)
        self.machine = Machine(settings, graph.budget, lambda text: None, self._warn)
        self.machine.is_aside = True
        self._own = own
        self._spec = spec
        self._warnings: dict[str, Diagnostic] = {}

    def _warn(self, warning: Diagnostic) -> None:
        reason = self._spec.ontology.schema.hidden.get(PROG[warning.about]) if warning.about else None
        warning = replace(warning, message=reason or warning.message, vacuous=True, about=None)
        self._warnings.setdefault(str(warning.place or warning), warning)

    @property
    def warnings(self) -> list[Diagnostic]:
        return list(self._warnings.values())

    def find(self, ask: Callable[[Scope], list[Instance]]) -> list[Instance]:
        """A failure is the watch's, and not the program's."""
        base = self.machine.standard
        base.space.facts = self.heap.tables()
        scope = base.inner({}, Space(base.space))
        try:
            for theory in self._own:
                loaded = self.machine.load_parsed(theory.source, theory.program)
                scope.variables.update(loaded.variables)
                scope.space.imports[theory.source] = loaded.space
            return ask(scope)
        except ProgramError as error:
            name, message = error.place.text if error.place else "", error.message
            if message.startswith("unknown") and name.isidentifier() and LOCAL[name] in self._spec.vocabulary:
                message = f"{name} is a variable of the program; in a watch, write %{name}"
            raise (LimitError if isinstance(error, LimitError) else InputError)(message, error.place) from None

    def cells(self, nodes: Iterable[Node | None]) -> list[Cell]:
        return [cell for node in nodes if node is not None for cell in self.heap.cells.get(node, ())]
