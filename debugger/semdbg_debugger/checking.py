"""Runs a program to the first state in which a check fails."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.run_control import RunControl
from semdbg_debugger.where import Where, parse_where, require_reached, visit
from semdbg_knowledge.source.errors import CancelledError, Code, Diagnostic, distinct
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, examine

_DEFAULT_PLACES = ("breakpoint", "end", "error")


def check_run(control: RunControl, watches: Sequence[Watch], at: Sequence[str]) -> Report:
    """Checks the watches at each place that `at` names, and reports on the first state that fails, or else the last.

    The report's skipped garbage and warnings are gathered from all the states that were checked. Warnings about unknown
    names are the exception where names can grow, as in Python: a name that an early state lacks may turn up later, so
    those warnings are worked out afresh at the end.
    """
    evaluator, runtime = control.evaluator, control.runtime
    places = [parse_where(text, control, watches) for text in at or _DEFAULT_PLACES]
    break_whens = [place.point for place in places if isinstance(place.point, BreakWhen)]
    control.may_lag = True
    report = Report()
    arisen: list[Diagnostic] = []  # warnings that came from answering in the last state, not from a watch's text
    for matched in _checkpoints(control, places):
        if not matched:
            report = _interrupted(control, watches, report, is_whole=len(break_whens) < len(places))
            break
        break_when = next((place.point for place in matched if isinstance(place.point, BreakWhen)), None)
        found = break_when.report() if break_when else examine(evaluator, watches)
        found.skipped |= report.skipped
        if evaluator.names_can_grow:
            known = {str(warning) for watch in watches for warning in evaluator.warnings(watch)}
            arisen = [warning for warning in found.warnings if str(warning) not in known]
            report.warnings = [warning for warning in report.warnings if not _is_about_unknown_name(warning)]
        found.warnings = _once_each([*report.warnings, *found.warnings])
        report = found
        if report.violations:
            break
    else:
        require_reached(control, places if at else ())
        for break_when in break_whens:
            break_when.require_values()
            report.place, report.step = runtime.site.place, runtime.step
    if evaluator.names_can_grow:
        lasting = [warning for warning in report.warnings if not _is_about_unknown_name(warning)]
        current = [warning for watch in watches for warning in evaluator.warnings(watch)]
        report.warnings = [*lasting, *arisen, *current]
    for break_when in break_whens:
        report.skipped |= break_when.skipped
        report.warnings += break_when.missing.values()
        for watch, monitor in break_when.monitors.items():
            if monitor.bound_watch:
                report.warnings += evaluator.warnings_now(watch, monitor.bound_watch)
    report.warnings = _once_each(report.warnings)
    return report


def _once_each(warnings: Sequence[Diagnostic]) -> list[Diagnostic]:
    """How many objects lack a value differs from state to state. Only the first count is kept."""
    kept: dict[object, Diagnostic] = {}
    for warning in distinct(warnings):
        kept.setdefault((warning.place, warning.about) if warning.code is Code.MISSING_VALUE else str(warning), warning)
    return list(kept.values())


def _checkpoints(control: RunControl, places: Sequence[Where]) -> Iterator[list[Where]]:
    """Like `visit`, but it ends with no places at all if the user interrupts the run."""
    try:
        yield from visit(control, places)
    except CancelledError:
        yield []


def _interrupted(control: RunControl, watches: Sequence[Watch], report: Report, is_whole: bool) -> Report:
    """The verdict so far. If the run was to be checked as a whole, at its end, it is checked where it stands."""
    runtime = control.runtime
    if is_whole:
        report = replace(examine(control.evaluator, watches), skipped=report.skipped)
    advice = ", perhaps in the middle of an operation" if is_whole else ""
    report.warnings.append(Diagnostic(f"interrupted at step {runtime.step}{advice}; the rest was not checked"))
    return replace(report, place=runtime.site.place, step=runtime.step, is_interrupted=True)


def _is_about_unknown_name(warning: Diagnostic) -> bool:
    return warning.vacuous and warning.place is not None and warning.code is not Code.MISSING_VALUE
