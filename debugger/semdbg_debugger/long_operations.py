"""Notices that `on-return` has seen next to nothing, since one operation has done all the work."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field

from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.states.runtime import Operating, Runtime, Testing
from semdbg_knowledge.states.traces import Call, Trace, Tracing

_TRACED = 10_000  # steps from the middle of the operation
_WORTH_TRACING = 10  # a run is traced only if it is at most so many times as long as its longest gap
_MANY_CALLS = 10
_MANY_WITHOUT_ARGUMENTS = 3  # a function that is given nothing is seldom an operation on a data structure
_MOST_NAMED = 3
_CONSTRUCTORS = ("__init__", "__new__", "__post_init__")


@dataclass
class Gaps:
    """Keeps the longest stretch of steps between two checks, and the steps of the `early` checks."""

    start: int = 0
    length: int = 0
    early: list[int] = field(default_factory=lambda: [0])
    _last: int = 0

    def note_check(self, step: int) -> None:
        if step - self._last > self.length:
            self.start, self.length = self._last, step - self._last
        if self._last < step <= _TRACED:
            self.early.append(step)
        self._last = step


def long_operation(runtime: Runtime, gaps: Gaps) -> Diagnostic | None:
    """The warning for a run that has ended, if one operation has taken most of it, and has made many calls."""
    if not isinstance(runtime, Operating) or not isinstance(runtime, Tracing):
        return None
    if _WORTH_TRACING * gaps.length < runtime.step or (isinstance(runtime, Testing) and runtime.has_tests):
        return None
    if runtime.step <= _TRACED and not runtime.first_step:
        trace = runtime.trace(0, runtime.step)
        start, end = _busiest(trace, gaps.early)
    else:
        start, end = max(gaps.start, runtime.first_step), gaps.start + gaps.length
        if 2 * gaps.length <= runtime.step or end <= start:
            return None
        end = min(end, (start + end + _TRACED) // 2)
        start = max(start, end - _TRACED)
        trace = runtime.trace(start, end)
    longest = max((_steps_in(call, start, end) for call in trace.calls if call.depth > 1), default=0)
    for call in trace.calls:  # a caller comes before its callees
        if call.depth > 1 and 2 * _steps_in(call, start, end) > longest:
            callees = _callees(call, start, end)
            if callees.total() >= (_MANY_CALLS if call.function.parameters else _MANY_WITHOUT_ARGUMENTS):
                return _warning(call, callees)
    return None


def _busiest(trace: Trace, checks: list[int]) -> tuple[int, int]:
    """The steps between two checks that have most of a short run's work, if any do. Definitions are no work."""
    work = Counter(bisect_right(checks, run.step) for run in trace.runs if not run.call.function.is_main)
    for position, count in work.most_common(1):
        if 2 * count > work.total():
            return checks[position - 1], [*checks, trace.step][position]
    return 0, 0


def _steps_in(call: Call, start: int, end: int) -> int:
    return max(0, min(end, call.end or end) - max(start, call.start))


def _callees(call: Call, start: int, end: int) -> Counter[str]:
    """How often it has called each function that `on-return:` could name, between two steps."""
    names = (each.function.name for run in call.runs for each in run.calls if start <= each.start < end)
    return Counter(
        name for name in names if name != call.function.name and "<" not in name and not name.endswith(_CONSTRUCTORS)
    )


def _warning(call: Call, callees: Counter[str]) -> Diagnostic:
    name = call.function.name
    flags = " ".join(f"--at on-return:{callee}" for callee, _ in callees.most_common(_MOST_NAMED))
    return Diagnostic(
        f"{name} took most of the run and counts as one operation, so no state between its calls was looked at; "
        f"if those calls are the operations, add {flags}",
        call.function.place,
    )
