"""Finds the statement since which each finding has held without a break, and the writes from there on.

Findings come and go, so bisection would be wrong. Blame walks back instead, and evaluates only the findings' own
nodes, and only after undoing a write to a cell that they read.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Diagnostic, UnknownPastError
from semdbg_knowledge.states.runtime import Halt, Moment, ReadSet, Runtime, Write
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import FRAME
from semdbg_knowledge.watches.monitor import Monitor
from semdbg_knowledge.watches.notation import Bindings, Local, Watch

_FOOTPRINT_WORK = 2_000_000
_STRETCH = 20_000  # quick tests between two looks at the budget


@dataclass(frozen=True)
class Blame:
    """`since` is None if the finding holds as far back as history goes."""

    since: Moment | None = None
    writes: Sequence[Write] = ()


def blame(
    evaluator: WatchEvaluator, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> tuple[dict[Finding, Blame], list[Diagnostic]]:
    """The findings must hold now. The program stands where it stood afterwards."""
    try:
        starts = _starts(evaluator, runtime, watch, bindings, findings)
    except UnknownPastError as error:
        return {}, [Diagnostic(f"no statement can be blamed: {error.message}")]
    bound_watch = evaluator.bound_watch(watch, bindings)
    with evaluator.answering(evaluator.graph):
        footprints = Footprints(evaluator.graph, max(100, _FOOTPRINT_WORK // len(findings)))
        cells = {finding: set(bound_watch.cells(finding, footprints)) for finding in findings}
    earliest = runtime.first_step + 1
    writes = _Writes(runtime, min(starts.get(finding, earliest) for finding in findings), cells)
    blames = {
        finding: Blame(runtime.moment(starts.get(finding, 0)), writes.of(cells[finding], starts.get(finding, earliest)))
        for finding in findings
    }
    warnings = []
    if runtime.first_step and len(starts) < len(cells):
        message = f"the cause lies before step {earliest}, where history now starts"
        message = message if runtime.first_step < runtime.step else "no statement can be blamed without a history"
        warnings.append(Diagnostic(f"{message}; {runtime.history_advice}"))
    if footprints.was_cut:
        warnings.append(Diagnostic("the violations read so many objects that only writes to the nearest are listed"))
    return blames, warnings


def _starts(
    evaluator: WatchEvaluator, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> dict[Finding, int]:
    depth = bindings.get(FRAME)
    # A break-when may fire after the frame that gave the variables has returned. Then they stay as they were.
    follows = watch.parameters and isinstance(depth, int) and evaluator.try_bind(watch, depth) == bindings

    def bind() -> Bindings | None:
        return evaluator.try_bind(watch, depth) if follows and isinstance(depth, int) else bindings

    foci = {finding.focus for finding in findings if finding.focus is not None}
    for by_step in (False, True):
        read_set = ReadSet()
        graph = evaluator.new_graph(read_set)
        monitor = Monitor(evaluator, watch, bind, graph, foci)
        monitor.poll()
        remaining, starts = set(findings), dict[Finding, int]()
        support = None if by_step else _Support(graph, monitor, read_set)
        with closing(runtime.rewind(support.read_set) if support else _each_step(runtime)) as steps:
            # Rewinding moves the heap alone, which will not do once the watch turns out to read the stack.
            while remaining and (by_step or not monitor.volatile):
                step = support.next_doubt(steps, remaining) if support else next(steps, None)
                if step is None:
                    return starts
                evaluator.budget.check()
                for finding in remaining.intersection(monitor.poll().lost):
                    remaining.remove(finding)
                    starts[finding] = step
            if by_step or not monitor.volatile:
                break
    return starts


class _Support:
    """Passes over the writes that cannot have started a finding, as cheaply as the kind of watch allows."""

    def __init__(self, graph: Graph, monitor: Monitor, read: ReadSet) -> None:
        self._graph = graph
        self._monitor = monitor
        self._read = read
        # A query reads whole predicates. But if its rows rest on their own objects alone, only those matter.
        self._is_local = isinstance(monitor.bound_watch, Local) and monitor.bound_watch.is_local
        self.read_set = ReadSet() if self._is_local else read

    def next_doubt(self, steps: Iterator[int], findings: set[Finding]) -> int | None:
        if self._is_local:
            self._narrow(findings)
        is_unchanged = self._monitor.quick_test()
        if is_unchanged is None:
            return next(steps, None)
        for passed, step in enumerate(steps, 1):
            if not is_unchanged() or not passed % _STRETCH:
                return step
        return None

    def _narrow(self, findings: set[Finding]) -> None:
        bound_watch, read_set = self._monitor.bound_watch, self.read_set
        assert bound_watch
        footprints = Footprints(self._graph, _FOOTPRINT_WORK)
        for cell in (cell for finding in findings for cell in bound_watch.cells(finding, footprints)):
            read_set.predicates.add(cell.predicate)
            (read_set.values if cell.backwards else read_set.subjects).add(cell.node)
            read_set.whole.update([cell.predicate] * cell.backwards)
        read_set.subjects.update(node for finding in findings for node in finding.row if node is not None)
        if footprints.was_cut or not (isinstance(bound_watch, Local) and bound_watch.is_local):
            read_set.whole |= self._read.whole


def _each_step(runtime: Runtime) -> Generator[int, None, None]:
    present = runtime.step
    with runtime.unsteady():
        try:
            while runtime.step > runtime.first_step:
                runtime.retreat(1, Halt())
                yield runtime.step + 1
        finally:
            if runtime.step < present:
                runtime.replay(present - runtime.step, Halt())


class _Writes:
    """The writes to any of the findings' cells, read from the log once."""

    def __init__(self, runtime: Runtime, since: int, cells: dict[Finding, set[Cell]]) -> None:
        self._positions: dict[tuple[Node | None, Iri, bool], list[int]] = {
            cell: [] for own in cells.values() for cell in own
        }
        subjects, values = (
            {node for node, _, backwards in self._positions if backwards == wanted and node is not None}
            for wanted in (False, True)
        )
        self._writes = runtime.writes(since, subjects, values)
        elsewhere: list[int] = []
        for position, (_, _, subject, predicate, old, new, _) in enumerate(self._writes):
            self._positions.get((subject, predicate, False), elsewhere).append(position)
            for value in (old, new) if values else ():
                self._positions.get((value, predicate, True), elsewhere).append(position)

    def of(self, cells: set[Cell], since: int) -> list[Write]:
        first = bisect_left(self._writes, since, key=lambda write: write.step)
        lists = (self._positions[cell] for cell in cells)
        positions = set[int]().union(*(found[bisect_left(found, first) :] for found in lists))
        return [self._writes[position] for position in sorted(positions)]
