"""An expression of the program's own language as a watch. It fires when it is true."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from semdbg_knowledge.engine.answers import Finding, Result, Truth
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.views import single_value
from semdbg_knowledge.rdf.terms import FALSE, TRUE, Node
from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.runtime import Expression, Runtime
from semdbg_knowledge.watches.notation import Bindings, Part

FRAME = "the frame"  # the key of the bindings under which the depth of the selected frame is given


@dataclass(eq=False)
class ExpressionWatch:
    """A watch whose text is an expression of the debugged program's language."""

    text: str
    expression: Expression
    runtime: Runtime
    uses: Sequence[Use] = ()
    parameters: Mapping[str, Place] = field(default_factory=dict)
    warnings: Sequence[Diagnostic] = ()

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> Condition:
        depth = bindings.get(FRAME)
        return Condition(self, graph, depth if isinstance(depth, int) else None)


class Condition:
    """A bound expression watch, which has one finding while the expression is true.

    It evaluates in the frame at a depth, and a failure there counts as false. With no depth it follows the innermost
    frame, and keeps its last value through frames in which the expression fails.
    """

    def __init__(self, watch: ExpressionWatch, graph: Graph, depth: int | None) -> None:
        self.error: ProgramError | None = None  # why it has never had a value
        self._watch = watch
        self._depth = depth
        self._holds: bool | None = None
        reads = Reads()
        reads.reader(graph.everything(), at_focus=True)
        view = single_value(graph, reads, self._evaluate, False)
        self.parts = [Part(view, lambda *_: (Finding(watch.text, None),))]

    def _evaluate(self) -> bool:
        runtime = self._watch.runtime
        if self._depth and self._depth > runtime.depth:
            return False
        try:
            value = self._watch.expression.evaluate(self._depth or runtime.depth)
            if value is not TRUE and value is not FALSE:
                raise ProgramError(
                    f"{self._watch.text} is no condition: it gives a value that is neither true nor false"
                )
            self._holds = value is TRUE
            self.error = None
        except ProgramError as error:
            self.error = error if self._holds is None else None
            return bool(self._holds) and not self._depth
        return self._holds

    def result(self) -> Result:
        return Truth(bool(self.parts[0].view.values))

    def message(self, finding: Finding) -> str:
        return f"{finding.source} is true"

    def cells(self, finding: Finding, footprints: Footprints) -> Iterable[Cell]:
        return ()
