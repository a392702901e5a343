"""Finds the statement since which each finding has held without a break, and the writes from there on.

Findings come and go, so bisection would be wrong. Blame walks back instead, and evaluates only the findings' own
nodes, and only after undoing a write to a cell that they read.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass

from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.footprint import Footprints
from semdbg_knowledge.errors import Diagnostic
from semdbg_knowledge.knowledge import Knowledge
from semdbg_knowledge.runtime import Halt, Interest, Moment, Runtime, Write
from semdbg_knowledge.watches.answers import Finding
from semdbg_knowledge.watches.monitor import Monitor
from semdbg_knowledge.watches.notation import Bindings, Watch

_FOOTPRINT_WORK = 2_000_000


@dataclass(frozen=True)
class Blame:
    """`since` is None if the finding holds as far back as history goes."""

    since: Moment | None = None
    writes: Sequence[Write] = ()


def blame(
    knowledge: Knowledge, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> tuple[dict[Finding, Blame], list[Diagnostic]]:
    """The findings must hold now. The program stands where it stood afterwards."""
    starts = _starts(knowledge, runtime, watch, bindings, findings)
    question = knowledge.question(watch, bindings)
    with knowledge.answering(knowledge.graph):
        footprints = Footprints(knowledge.graph, max(100, _FOOTPRINT_WORK // len(findings)))
        cells = {finding: set(question.cells(finding, footprints)) for finding in findings}
    earliest = runtime.first_step + 1
    writes = _Writes(runtime, min(starts.get(finding, earliest) for finding in findings), cells)
    blames = {
        finding: Blame(runtime.moment(starts.get(finding, 0)), writes.of(cells[finding], starts.get(finding, earliest)))
        for finding in findings
    }
    warnings = []
    if runtime.first_step and len(starts) < len(cells):
        message = f"the cause lies before step {earliest}, where history now starts; keep more of it with --max-history"
        warnings.append(Diagnostic(message))
    if footprints.was_cut:
        warnings.append(Diagnostic("the violations read so many objects that only writes to the nearest are listed"))
    return blames, warnings


def _starts(
    knowledge: Knowledge, runtime: Runtime, watch: Watch, bindings: Bindings, findings: Sequence[Finding]
) -> dict[Finding, int]:
    interest = Interest()
    foci = {finding.focus for finding in findings if finding.focus is not None}
    for by_step in (False, True):
        monitor = Monitor(knowledge, watch, bindings, knowledge.new_graph(interest), foci)
        monitor.poll()
        remaining = set(findings)
        starts: dict[Finding, int] = {}
        with closing(_each_step(runtime) if by_step else runtime.rewind(interest)) as steps:
            # Rewinding moves the heap alone, which will not do once the watch turns out to read the stack.
            while remaining and (by_step or not monitor.volatile):
                step = next(steps, None)
                if step is None:
                    return starts
                knowledge.budget.check()
                for finding in remaining.intersection(monitor.poll().lost):
                    remaining.remove(finding)
                    starts[finding] = step
            if by_step or not monitor.volatile:
                break
    return starts


def _each_step(runtime: Runtime) -> Generator[int, None, None]:
    present = runtime.step
    with runtime.unsteady():
        try:
            while runtime.step > runtime.first_step:
                runtime.retreat(1, Halt())
                yield runtime.step + 1
        finally:
            if runtime.step < present:
                runtime.advance(present - runtime.step, Halt())


class _Writes:
    """The writes to any of the findings' cells, read from the log once."""

    def __init__(self, runtime: Runtime, since: int, cells: dict[Finding, set[Cell]]) -> None:
        every = {cell for own in cells.values() for cell in own}
        subjects = {cell.node for cell in every if not cell.backwards}
        self._by_cell: dict[Cell, list[tuple[int, Write]]] = {}
        for entry in enumerate(runtime.writes(since, subjects, {cell.node for cell in every if cell.backwards})):
            write = entry[1]
            values = {write.new} if write.old is None else {write.old, write.new}
            for cell in (
                Cell(write.subject, write.predicate),
                *(Cell(value, write.predicate, True) for value in values),
            ):
                if cell in every:
                    self._by_cell.setdefault(cell, []).append(entry)

    def of(self, cells: set[Cell], since: int) -> list[Write]:
        found = {order: write for cell in cells for order, write in self._by_cell.get(cell, ()) if write.step >= since}
        return [found[order] for order in sorted(found)]
