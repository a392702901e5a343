"""Runs a program to the first state in which a check fails."""

from __future__ import annotations

from collections.abc import Sequence

from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.run_control import RunControl
from semdbg_debugger.where import parse_where, require_reached, visit
from semdbg_knowledge.source.errors import Diagnostic, distinct
from semdbg_knowledge.watches.notation import Watch
from semdbg_knowledge.watches.reports import Report, examine

_BY_DEFAULT = ("breakpoint", "end", "error")


def check_run(control: RunControl, watches: Sequence[Watch], at: Sequence[str]) -> Report:
    """The report of that state, or else of the last one checked. Skipped garbage and warnings are those of all."""
    evaluator, runtime = control.evaluator, control.runtime
    places = [parse_where(text, control, watches) for text in at or _BY_DEFAULT]
    whens = [place.point for place in places if isinstance(place.point, BreakWhen)]
    report = Report()
    arisen: list[Diagnostic] = []  # as the last state was questioned
    for matched in visit(control, places):
        when = next((place.point for place in matched if isinstance(place.point, BreakWhen)), None)
        found = when.report() if when else examine(evaluator, watches)
        found.skipped |= report.skipped
        if evaluator.names_can_grow:
            known = {str(warning) for watch in watches for warning in evaluator.warnings(watch)}
            arisen = [warning for warning in found.warnings if str(warning) not in known]
        # A name that an earlier state lacked may have turned up since.
        earlier = [warning for warning in report.warnings if not (_is_of_a_name(warning) and evaluator.names_can_grow)]
        found.warnings = distinct([*earlier, *found.warnings])
        report = found
        if report.violations:
            break
    else:
        require_reached(control, places if at else ())
        for when in whens:
            when.require_values()
            report.place, report.step = runtime.site.place, runtime.step
    if evaluator.names_can_grow:
        lasting = [warning for warning in report.warnings if not _is_of_a_name(warning)]
        report.warnings = [*lasting, *arisen, *(warning for watch in watches for warning in evaluator.warnings(watch))]
    for when in whens:
        report.skipped |= when.skipped
        for watch, monitor in when.monitors.items():
            report.warnings += evaluator.warnings_now(watch, monitor.bound_watch) if monitor.bound_watch else ()
    report.warnings = distinct(report.warnings)
    return report


def _is_of_a_name(warning: Diagnostic) -> bool:
    return warning.vacuous and warning.place is not None
