"""Checks a run: the program's own process and its children, with one report on all of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from semdbg_debugger.child_checks import ChildChecks
from semdbg_debugger.process_check import Listener, ProcessCheck, is_about_unknown_name, once_each
from semdbg_debugger.run_control import RunControl
from semdbg_debugger.where import require_reached
from semdbg_knowledge.source.errors import Code
from semdbg_knowledge.states.runtime import Spawning
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, Violation


def check_run(
    control: RunControl,
    watches: Sequence[Watch],
    at: Sequence[str],
    watches_of: Callable[[WatchEvaluator], Sequence[Watch]] | None = None,
    listener: Listener | None = None,
    infers: bool = False,
) -> Report:
    """Checks the watches at each place that `at` names, and reports on the first state that fails, or else the last.

    A run of tests goes on, and the report has the violations of all tests. Child processes are checked too if there is
    a `watches_of`, which gives the same watches for another evaluator. For the `listener`, see `ProcessCheck`.

    The report's skipped garbage and warnings are gathered from all the states that were checked. Warnings about unknown
    names are the exception where names can grow, as in Python: a name that an early state lacks may turn up later, so
    those warnings are worked out afresh at the end.
    """
    evaluator, runtime = control.evaluator, control.runtime
    own = ProcessCheck(control, watches, at, listener)
    if infers:
        own.learn()
    if watches_of and isinstance(runtime, Spawning):
        children = ChildChecks(own, runtime, watches_of)
        children.run()
        report = _merged(own.report, children.reports)
        if not children.is_decided and not report.is_interrupted:  # otherwise we have killed them ourselves
            report.warnings += runtime.child_warnings()
        own.arisen += children.arisen
        coverage = [own.coverage(), *children.coverage]
    else:
        own.run()
        report, coverage = own.report, [own.coverage()]
    if own.is_complete and not report.violations:
        reached = {text for each in coverage for text in each.reached}
        require_reached(control, [place for place in own.places if at and place.text not in reached])
        own.require_values({text for each in coverage for text in each.answered})
    if evaluator.names_can_grow:
        lasting = [warning for warning in report.warnings if not is_about_unknown_name(warning)]
        current = [warning for watch in watches for warning in evaluator.warnings(watch)]
        report.warnings = [*lasting, *own.arisen, *current]
    else:  # a comparison that could not hold in one state may have held in a later one
        standing = {str(warning) for watch in watches for warning in evaluator.warnings(watch)}
        report.warnings = [each for each in report.warnings if each.code is not Code.MISMATCH or str(each) in standing]
    report.warnings = once_each([*report.warnings, *own.monitored_warnings()])
    return report


def _merged(own: Report, children: Sequence[Report]) -> Report:
    """The program's report, with what its children's add."""
    report = replace(own, violations=_without_copies([each.violations for each in (own, *children)]))
    report.processes = len(children)
    for child in children:
        report.skipped |= child.skipped
        report.warnings += child.warnings
        report.tests |= {name: outcome for name, outcome in child.tests.items() if name not in report.tests}
    if report.violations and (origin := report.violations[0].origin):
        report.place, report.step = origin.place, origin.step
    return report


def _without_copies(by_process: Sequence[Sequence[Violation]]) -> list[Violation]:
    """A forked child has its parent's violations too. Those count only if no other is of the same shape or watch."""
    kept = [each for found in by_process for each in found if not (each.origin and each.origin.is_inherited)]
    for found in by_process:
        broken = {each.finding.source for each in kept}
        kept += [each for each in found if each.finding.source not in broken]
    return kept
