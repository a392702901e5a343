"""Runs the concept language over one state, with the definitions of every loaded file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from semdbg_concept.computing.members import METHODS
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
    """A machine of the concept language whose facts are the objects of a state. It serves one evaluation."""

    def __init__(
        self, graph: Graph, spec: Spec, reads: Reads, settings: Settings, theories: Collection[ConceptTheory]
    ) -> None:
        self.heap = Heap(graph, spec, reads, theories)
        self.machine = Machine(settings, graph.budget, lambda text: None, self._warn)
        self.machine.is_aside = True
        if self.heap.has_linked_lists:  # but `left.size` is not 0 where `size` is a field and `left` is null
            fields = {name.local for info in spec.ontology.schema.classes.values() for name in info.properties}
            self.machine.members_of_null = frozenset(METHODS[list].keys() - fields)
        self._theories = theories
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
        """Loads the theories, and calls `ask` in their scope. A failure is the watch's, and not the program's."""
        base = self.machine.standard
        base.space.facts = self.heap.tables()
        scope = base.inner({}, Space(base.space))
        try:
            for theory in self._theories:
                loaded = self.machine.load_parsed(theory.source, theory.program)
                scope.variables.update(loaded.variables)
                scope.space.imports[theory.source] = loaded.space
            return ask(scope)
        except ProgramError as error:
            name = error.place.text if error.place else ""
            message = error.message
            if message.startswith("unknown") and name.isidentifier() and LOCAL[name] in self._spec.vocabulary:
                message = f"{name} is a variable of the program; in a watch, write %{name}"
            kind = LimitError if isinstance(error, LimitError) else InputError
            raise kind(message, error.place) from None

    def cells(self, nodes: Iterable[Node | None]) -> list[Cell]:
        """The cells that have been read of these objects, for blame."""
        return [cell for node in nodes if node is not None for cell in self.heap.cells.get(node, ())]
