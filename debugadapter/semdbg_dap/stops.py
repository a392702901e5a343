"""What the adapter can do, and how it tells the editor why the program has stopped."""

from __future__ import annotations

from semdbg_dap.breakpoints import FILTERS, PYTHON_FILTERS
from semdbg_dap.client import Client
from semdbg_dap.transport import Json
from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.breakpoints import FieldBreakpoint, SiteBreakpoint
from semdbg_debugger.output.text import MOST_VIOLATIONS, violation_text
from semdbg_debugger.run_control import Reason, Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.source.errors import InputError

_SUPPORTED = """
    ConfigurationDoneRequest FunctionBreakpoints ConditionalBreakpoints HitConditionalBreakpoints LogPoints
    EvaluateForHovers SetVariable SetExpression StepBack RestartFrame RestartRequest TerminateRequest CancelRequest
    DataBreakpoints ExceptionInfoRequest ExceptionFilterOptions CompletionsRequest BreakpointLocationsRequest
    DelayedStackTraceLoading
"""
CAPABILITIES = {
    **{f"supports{name}": True for name in _SUPPORTED.split()},
    "exceptionBreakpointFilters": FILTERS,
    "completionTriggerCharacters": [".", ":", "?", "%"],
}
_USER_UNHANDLED = {"filter": "userUnhandled", "label": "Python: exception that leaves your code"}


def exception_filters(language: str | None) -> list[Json]:
    """The exception filters for a program in that language. While the language is not known, those of any program."""
    if language is None:
        return FILTERS
    if language == "python":
        return [*FILTERS, _USER_UNHANDLED]
    return [item for item in FILTERS if item["filter"] not in PYTHON_FILTERS]


def stop_reason(stop: Stop) -> str:
    """The `reason` of DAP's `stopped` event."""
    if stop.reason is not Reason.BREAKPOINT:
        return {Reason.START: "entry", Reason.PAUSE: "pause", Reason.ERROR: "exception"}.get(stop.reason, "step")
    match stop.breakpoints:
        case [BreakWhen(is_filter=True), *_]:
            return "exception"
        case [BreakWhen() | SiteBreakpoint(is_method=True), *_]:
            return "function breakpoint"
        case [FieldBreakpoint(), *_]:
            return "data breakpoint"
    return "breakpoint"


def _violations(stop: Stop, session: Session) -> list[str]:
    return [violation_text(item, session.evaluator.display) for item in stop.violations[:MOST_VIOLATIONS]]


def announce(client: Client, stop: Stop, session: Session) -> None:
    """Says in the console why the program has stopped, unless the highlighted line explains that by itself."""
    if all(isinstance(point, SiteBreakpoint) for point in stop.breakpoints) and not stop.has_problem:
        return
    moment = session.runtime.moment(stop.step)
    cause = [f"after {moment.place.file}:{moment.place.line}"] if moment and stop.violations else []
    text = "\n  ".join([stop.description, *_violations(stop, session), *cause])
    client.tell(text, place=moment.place if moment else None)


def exception_info(stop: Stop | None, session: Session) -> Json:
    if stop is None or stop_reason(stop) != "exception":
        raise InputError("the program has not stopped on an error")
    return {
        "exceptionId": "Shape violated" if stop.violations else "Run-time error",
        "description": "\n".join(_violations(stop, session)) or stop.description,
        "breakMode": "always" if stop.violations else "unhandled",
    }
