"""Finds the statement since which each finding has held without a break, and the writes from there on.

Findings come and go, so bisection would be wrong. Blame walks back instead, and evaluates only the findings' own
nodes, and only after undoing a write to a cell that they read.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import takewhile

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Diagnostic, UnknownPastError
from semdbg_knowledge.states.lazy import LazySequence
from semdbg_knowledge.states.runtime import Halt, Indexing, Moment, ReadSet, Runtime, Write
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import FRAME
from semdbg_knowledge.watches.monitor import Monitor
from semdbg_knowledge.watches.notation import Bindings, Divisible, Local, Watch

_FOOTPRINT_WORK = 2_000_000  # the most tests to visit for the footprints of all findings together
_STRETCH = 20_000  # quick tests between two checks of the budget
_FEW_WRITES = 20  # so many are built at once, so that their blame does not keep the whole log alive
_Key = tuple[Node | None, Iri, bool]  # a `Cell`, or a plain tuple that is looked up as one


@dataclass(frozen=True)
class Blame:
    """The cause of a finding: the statement `since` which it has held, and the writes to its cells from there on.

    `since` is None if the finding holds as far back as history goes. It is None too if the cause is a write that was
    not recorded and cannot be placed; then `unplaced` is the moment at which that write was noticed.
    """

    since: Moment | None = None
    writes: Sequence[Write] = ()
    unplaced: Moment | None = None
    cells: Collection[Cell] = field(default=(), compare=False)  # its footprint

    @staticmethod
    def of(moment: Moment | None, writes: Sequence[Write]) -> Blame:
        """One step can hold both recorded writes and others, so the finding's own writes say which kind began it."""
        if moment and moment.unrecorded and writes and writes[0].step == moment.step:
            first = takewhile(lambda write: write.step == writes[0].step, writes)
            kinds = [write.unrecorded for write in first if write.unrecorded]
            moment = replace(moment, unrecorded=min(kinds, key=lambda kind: kind.is_placed, default=None))
        if moment and moment.unrecorded and not moment.unrecorded.is_placed:
            return Blame(None, writes, moment)
        return Blame(moment, writes)


def blame(
    evaluator: WatchEvaluator, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> tuple[dict[Finding, Blame], list[Diagnostic]]:
    """Blames each of the findings, which must hold now. Afterwards the program stands where it stood before."""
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
    blames = {}
    for finding in findings:
        since = runtime.moment(starts.get(finding, 0))
        own = writes.of(cells[finding], starts.get(finding, earliest))
        blames[finding] = replace(Blame.of(since, own), cells=cells[finding])
    warnings = []
    if runtime.first_step and len(starts) < len(cells):
        if runtime.first_step < runtime.step:
            message = f"the cause lies before step {earliest}, where history now starts"
        else:
            message = "no statement can be blamed without a history"
        warnings.append(Diagnostic(f"{message}; {runtime.history_advice}"))
    if footprints.was_cut:
        warnings.append(Diagnostic("the violations read so many objects that only writes to the nearest are listed"))
    return blames, warnings


def _starts(
    evaluator: WatchEvaluator, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> dict[Finding, int]:
    """The step since which each finding has held. A finding that holds as far back as history goes is left out.

    A monitor follows the watch while steps are undone, latest first. A finding that the monitor loses began with the
    step just undone. The first attempt undoes only writes to the heap, which is fast. If the watch turns out to read
    the stack too, a second attempt undoes whole steps, one at a time.
    """
    depth = bindings.get(FRAME)
    # A break-when may fire after the frame that gave the variables has returned. Then they stay as they were.
    follows = watch.parameters and isinstance(depth, int) and evaluator.try_bind(watch, depth) == bindings

    def bind() -> Bindings | None:
        return evaluator.try_bind(watch, depth) if follows and isinstance(depth, int) else bindings

    foci = {finding.focus for finding in findings if finding.focus is not None}
    part = watch.part_with(findings) if isinstance(watch, Divisible) else watch
    for by_step in (False, True):
        read_set = ReadSet()
        graph = evaluator.new_graph(read_set)
        monitor = Monitor(evaluator, part, bind, graph, foci)
        monitor.poll()
        remaining, starts = set(findings), dict[Finding, int]()
        step_filter = None if by_step else _StepFilter(graph, monitor, read_set)
        steps = runtime.rewind(step_filter.read_set) if step_filter else _each_step(runtime)
        with closing(steps):
            # Rewinding moves the heap alone, which will not do once the watch turns out to read the stack.
            while remaining and (by_step or not monitor.volatile):
                step = step_filter.next_suspect(steps, remaining) if step_filter else next(steps, None)
                if step is None:
                    return starts
                evaluator.budget.check()
                for finding in remaining.intersection(monitor.poll().lost):
                    remaining.remove(finding)
                    starts[finding] = step
            if by_step or not monitor.volatile:
                break
    return starts


class _StepFilter:
    """Passes over the writes that cannot have started a finding, as cheaply as the kind of watch allows."""

    def __init__(self, graph: Graph, monitor: Monitor, read: ReadSet) -> None:
        self._graph = graph
        self._monitor = monitor
        self._read = read
        # A query reads whole predicates. But if its rows rest on their own objects alone, only those matter.
        self._is_local = isinstance(monitor.bound_watch, Local) and monitor.bound_watch.is_local
        self.read_set = ReadSet() if self._is_local else read

    def next_suspect(self, steps: Iterator[int], findings: set[Finding]) -> int | None:
        """Undoes steps up to one that may have started a finding, and returns that. None at the end of history."""
        if self._is_local:
            self._narrow(findings)
        is_unchanged = self._monitor.quick_test()
        if is_unchanged is None:
            return next(steps, None)
        for passed, step in enumerate(steps, 1):
            if not is_unchanged() or passed % _STRETCH == 0:
                return step
        return None

    def _narrow(self, findings: set[Finding]) -> None:
        """Puts the findings' own cells into the read set, in place of the whole predicates that the query read."""
        bound_watch, read_set = self._monitor.bound_watch, self.read_set
        assert bound_watch
        footprints = Footprints(self._graph, _FOOTPRINT_WORK)
        for finding in findings:
            for cell in bound_watch.cells(finding, footprints):
                read_set.predicates.add(cell.predicate)
                if cell.backwards:
                    read_set.values.add(cell.node)
                    read_set.whole.add(cell.predicate)
                else:
                    read_set.subjects.add(cell.node)
        read_set.subjects.update(node for finding in findings for node in finding.row if node is not None)
        if footprints.was_cut or not (isinstance(bound_watch, Local) and bound_watch.is_local):
            read_set.whole |= self._read.whole


def _each_step(runtime: Runtime) -> Generator[int, None, None]:
    """Undoes one step at a time and yields its number. Closing the generator returns to the present."""
    present, nowhere = runtime.step, Halt()
    with runtime.unsteady():
        try:
            while runtime.step > runtime.first_step:
                runtime.retreat(1, nowhere)
                yield runtime.step + 1
        finally:
            if runtime.step < present:
                runtime.replay(present - runtime.step, nowhere)


class _Writes:
    """The writes to any of the findings' cells, read from the log once."""

    def __init__(self, runtime: Runtime, since: int, cells: dict[Finding, set[Cell]]) -> None:
        wanted = {cell for own in cells.values() for cell in own}
        subjects = {cell.node for cell in wanted if not cell.backwards}
        values = {cell.node for cell in wanted if cell.backwards}
        index = runtime.write_index(since, subjects) if not values and isinstance(runtime, Indexing) else None
        self._positions: Mapping[_Key, Sequence[int]]
        if index:
            self._positions = {cell: index.positions.get((cell.node, cell.predicate), ()) for cell in wanted}
            self._write_at, self._position_of = index.write_at, index.position_of
        else:
            writes = runtime.writes(since, subjects, values, {cell.predicate for cell in wanted})
            self._positions = _positions(writes, wanted, bool(values))
            self._write_at = writes.__getitem__
            self._position_of = lambda step: bisect_left(writes, step, key=lambda write: write.step)
        self._is_lazy = bool(index)

    def of(self, cells: set[Cell], since: int) -> Sequence[Write]:
        """The writes to these cells from that step on, in the order in which they happened."""
        first = self._position_of(since)
        positions: list[int] = []
        for cell in cells:
            of_cell = self._positions[cell]
            positions += of_cell[bisect_left(of_cell, first) :]
        may_repeat = any(cell.backwards for cell in cells)  # a write can be to one cell, and from or to others
        writes = LazySequence(self._write_at, sorted(set(positions) if may_repeat else positions))
        return writes if self._is_lazy and len(writes) > _FEW_WRITES else list(writes)


def _positions(writes: Sequence[Write], cells: set[Cell], has_backward_cells: bool) -> dict[_Key, list[int]]:
    """For each cell, where its writes stand among all."""
    positions: dict[_Key, list[int]] = {cell: [] for cell in cells}
    elsewhere: list[int] = []  # takes the writes to cells that no finding has
    for position, (_, _, subject, predicate, old, new, _, _) in enumerate(writes):
        positions.get((subject, predicate, False), elsewhere).append(position)
        if has_backward_cells:
            positions.get((old, predicate, True), elsewhere).append(position)
            positions.get((new, predicate, True), elsewhere).append(position)
    return positions
