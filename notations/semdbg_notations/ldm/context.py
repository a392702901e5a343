"""A program together with a state: what watches and theories solve their clauses in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reading
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.spec.spec import Spec
from semdbg_notations.ldm.evaluation import Evaluator
from semdbg_notations.ldm.heap import Heap, Noting, is_object
from semdbg_notations.ldm.program import Program
from semdbg_notations.ldm.solving import Proof, Solver
from semdbg_notations.ldm.values import Compound, Value, text_of


class EvaluationContext:
    """A solver over one graph, with the means to show its answers and to find the cells that they rest on.

    `made` has the value of each node that a loaded file has put into the graph.
    """

    def __init__(
        self,
        program: Program,
        made: Mapping[Node, Value],
        graph: Graph,
        spec: Spec,
        reading: Reading,
        bindings: Mapping[str, Node],
    ) -> None:
        def evaluator(reading: Reading) -> Evaluator:
            return Evaluator(graph.budget, Heap(graph, spec, reading, made, program.rules), bindings)

        self._program = program
        self._evaluator = evaluator
        self._noting = Noting()
        self.display = Display(graph.state, spec.vocabulary)
        reader = evaluator(reading)
        assert reader.heap
        self.heap = reader.heap
        self.solver = Solver(program, reader)

    def node(self, value: Value) -> Node:
        """The node for a value. A value that has no node of its own is given as text."""
        if not isinstance(value, Compound):
            return value
        return self.heap.nodes[value] if value in self.heap.nodes else self.text(value)

    def text(self, value: Value) -> str:
        parts, names = [value], dict[Value, str]()
        for part in parts:
            if part is not value and isinstance(part, Compound) and part in self._program.names:
                names[part] = self._program.names[part]
            elif isinstance(part, Compound):
                parts += part.fields.values()
            elif is_object(part):
                names[part] = self.display.brief(part)
        return text_of(value, names)

    @cached_property
    def _noting_evaluator(self) -> Evaluator:
        evaluator = self._evaluator(self._noting)
        evaluator.vals = self._program.evaluator.vals
        return evaluator

    def cells(self, proofs: Iterable[Proof | None]) -> set[Cell]:
        """Goes through the proofs again, and notes what they read."""
        self._noting.cells = set()
        for clause, names in (step for proof in proofs if proof for step in proof.steps()):
            for name, type_ in clause.variables.items():
                self._noting_evaluator.test(type_)(names[name])
            for expression in clause.expressions:
                self._noting_evaluator.code(expression)(names)
        return self._noting.cells
