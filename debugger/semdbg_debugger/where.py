"""The places of a run that `--at` can name, and running to them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from semdbg_debugger.break_when import AfterEachCall, BreakWhen, OnReturn, parse_on_return
from semdbg_debugger.breakpoints import SiteBreakpoint, sites_from, sites_on, source_named
from semdbg_debugger.long_operations import long_operation
from semdbg_debugger.run_control import Reason, RunControl, Stop
from semdbg_knowledge.source.errors import CancelledError, Diagnostic, InputError, counted
from semdbg_knowledge.states.runtime import TASK_END, TEST_END, TEST_FAILURE, Milestone, Runtime
from semdbg_knowledge.watches.notation import Watch

_FORMS = "end, error, breakpoint[:K], test[:K|:NAME], line:N[:K], FILE:N[:K] or step:N"
_MILESTONES = {"test": (TEST_END,), "end": (TASK_END,), "error": (TEST_FAILURE, TASK_END)}  # that each kind may match


@dataclass(eq=False)
class Where:
    """A place in a run that `--at` names, with a count of the `times` that it has been reached.

    `kind` is end, error, step, breakpoint, test, line, return or watch. `nth` is the one wanted time, or None for all.
    `point` is the breakpoint that stops the run there, for the kinds that need one. `test` is the name of the only one.
    """

    text: str
    kind: str
    nth: int | None = 1
    step: int | None = None
    point: SiteBreakpoint | BreakWhen | None = None
    test: str | None = None
    times: int = 0

    def matches(self, stop: Stop) -> bool:
        """Counts the stop if it is at this place, and says whether it is a time that is wanted."""
        match self.kind:
            case "breakpoint":
                is_here = stop.at_breakpoint_statement
            case "step":
                is_here = stop.step == self.step and not self.times
            case "end" | "error" | "test":
                is_here = self._is_at(stop.milestone) if stop.milestone else stop.reason.value == self.kind
            case _:
                is_here = self.point in stop.breakpoints
        if is_here:
            self.times += 1
        return is_here and self.nth in (None, self.times)

    def _is_at(self, milestone: Milestone) -> bool:
        """The end of a task counts as an end, and the failure of a test or a task as an error."""
        if self.kind == "test":
            return milestone.kind == TEST_END and (self.test is None or _is_called(milestone.name, self.test))
        return milestone.error is not None if self.kind == "error" else milestone.is_task

    @property
    def is_done(self) -> bool:
        return self.nth is not None and self.times >= self.nth

    @property
    def was_reached(self) -> bool:
        return bool(self.point.checks) if isinstance(self.point, BreakWhen) else self.times >= (self.nth or 1)


def _is_called(test: str, name: str) -> bool:
    """Whether the name is the test's whole id or its last parts, with or without the parameters."""
    ids = (test, test.partition("[")[0])
    return any(each == name or each.endswith((f"::{name}", f".{name}", f"/{name}")) for each in ids)


def parse_where(
    text: str, control: RunControl, checked: Sequence[Watch] | None = None, each_time: bool = False
) -> Where:
    """Reads the value of an `--at`.

    `checked` are the watches of `check`, the only command that takes `always`. Without a `:K`, a place
    means the first time that it is reached; for `check`, and with `each_time`, it means every time.
    """
    runtime = control.runtime
    default = 1 if checked is None and not each_time else None
    if text in ("end", "error"):
        return Where(text, text)
    if match := re.fullmatch(r"step:([0-9]{1,18})", text):
        return Where(text, "step", step=int(match[1]))
    if match := re.fullmatch(r"breakpoint(?::([1-9][0-9]{0,17}))?", text):
        return Where(text, "breakpoint", int(match[1]) if match[1] else default)
    if match := re.fullmatch(r"test(?::([1-9][0-9]{0,17})|:(\D.*))?", text):
        return Where(text, "test", int(match[1]) if match[1] else default, test=match[2])
    on_return = parse_on_return(runtime, text)
    if text == "always" or on_return:
        if checked is None and on_return and each_time:
            after = AfterEachCall(
                description=text,
                evaluator=control.evaluator,
                watches=(),
                on_return=on_return,
                fires_at_first=True,
                sees_wrapped=not on_return.methods,
            )
            return Where(text, "return", None, point=after)
        if checked is None:
            raise InputError(f"--at {text} is for check; here it can be {_FORMS}")
        when = BreakWhen(
            description=text, evaluator=control.evaluator, watches=checked, on_return=on_return, fires_at_first=True
        )
        return Where(text, "watch", None, point=when)
    match = re.fullmatch(r"(.+?):([0-9]{1,18})(?::([1-9][0-9]{0,17}))?", text)
    if not match or match[1] in ("step", "breakpoint", "test"):
        forms = _FORMS if checked is None else f"{_FORMS}, always or on-return[:METHOD]"
        raise InputError(f"--at takes {forms}, not '{text}'")
    source = runtime.source if match[1] == "line" else source_named(runtime, match[1])
    line = int(match[2])
    if source is None:
        raise InputError(f"--at {text}: {match[1]} is not a file of the program")
    sites = sites_on(runtime, source, line)
    if not sites:
        near = sites_from(runtime, source, line)
        hint = f"; the nearest is on line {near[0].place.line}" if near else ""
        raise InputError(f"--at {text}: no statement that can run starts on line {line}{hint}")
    point = SiteBreakpoint(description=text, sites=frozenset(site.index for site in sites))
    return Where(text, "line", int(match[3]) if match[3] else default, point=point)


def visit(control: RunControl, places: Sequence[Where]) -> Iterator[list[Where]]:
    """Runs the program, and pauses it at each state that some of the places name, yielding those places.

    It goes no further than it must.
    """
    runtime = control.runtime
    control.breakpoints = [place.point for place in places if place.point]
    control.honours_text = any(place.kind == "breakpoint" for place in places)
    control.milestones = frozenset(kind for place in places for kind in _MILESTONES.get(place.kind, ()))
    stop = control.start() or Stop(Reason.START, runtime.step)
    while True:
        if stop.reason is Reason.PAUSE:
            raise CancelledError
        if matched := [place for place in places if place.matches(stop)]:
            yield matched
        if stop.reason in (Reason.END, Reason.ERROR) or all(place.is_done for place in places):
            return
        ahead = [place.step - runtime.step for place in places if place.step is not None and place.step > runtime.step]
        stop = control.resume(min(ahead, default=None))


def unseen_operations(runtime: Runtime, places: Sequence[Where]) -> list[Diagnostic]:
    """After a run, the warning that `on-return` has passed over most of it. None is due if other places look inside."""
    points = [place.point for place in places if place.point]
    if not points or not all(isinstance(point, BreakWhen) and point.on_return == OnReturn() for point in points):
        return []
    assert isinstance(points[0], BreakWhen)
    warning = long_operation(runtime, points[0].gaps)
    return [warning] if warning else []


def require_reached(control: RunControl, places: Sequence[Where]) -> None:
    """Raises if the run never came to one of the places. If the program failed first, its failure is the error."""
    for place in places:
        if not place.was_reached:
            if control.runtime.failure:
                raise control.runtime.failure
            how_often = f"is reached only {counted(place.times, 'time')}" if place.times else "is never reached"
            raise InputError(
                f"--at {place.text} {how_often}: the program ends after {counted(control.runtime.step, 'step')}"
            )
