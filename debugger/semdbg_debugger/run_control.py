"""Runs a program forwards or backwards until something says stop."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial

from semdbg_debugger.break_when import AfterEachCall, BreakWhen, Found, OnReturn
from semdbg_debugger.breakpoints import Breakpoint, FieldBreakpoint, SiteBreakpoint
from semdbg_debugger.output.text import milestone_text, write_text
from semdbg_knowledge.engine.answers import Value
from semdbg_knowledge.rdf.terms import FALSE, TRUE
from semdbg_knowledge.source.errors import CancelledError, InputError, SemdbgError, Warn, counted
from semdbg_knowledge.states.excursions import jump, standing_at
from semdbg_knowledge.states.runtime import Halt, Milestone, Pausable, Running, Runtime, Testing
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.notation import Watch, findings_of
from semdbg_knowledge.watches.reports import Violation

_STRETCH = 20_000  # the most steps that the runtime takes before we check for a pause or a request: some 10 ms


class Reason(Enum):
    """Why the program has stopped."""

    START = "start"
    STEP = "step"
    BREAKPOINT = "breakpoint"
    PAUSE = "pause"
    ERROR = "error"
    END = "end"


@dataclass(frozen=True)
class Stop:
    """The outcome of a move: at which step the program stands, why, and which breakpoints fired there."""

    reason: Reason
    step: int
    description: str = ""
    breakpoints: Sequence[Breakpoint] = ()
    violations: Sequence[Violation] = ()
    at_breakpoint_statement: bool = False  # the next statement is a `breakpoint;`
    has_problem: bool = False  # a breakpoint's condition or message could not be evaluated
    milestone: Milestone | None = None


class RunControl:
    """Moves a program forwards and backwards, and stops it at its breakpoints.

    The runtime takes steps in stretches, each of which ends early wherever a breakpoint might fire. After each, this
    class tests the breakpoints and calls `between`, which may change them, or raise CancelledError to pause.

    A break-when fires on what its watches have gained, so it needs their earlier findings. It is *armed* once it has
    those. A jump through history or an edit disarms it, and the next move forwards arms it again.
    """

    def __init__(self, evaluator: WatchEvaluator, runtime: Runtime, warn: Warn) -> None:
        self.evaluator = evaluator
        self.runtime = runtime
        self.breakpoints: list[Breakpoint] = []
        self.honours_text = True  # whether a `breakpoint;` in the program's text stops it
        self.milestones: frozenset[str] = frozenset()  # the kinds of those that stop it
        self.may_lag = False  # whether the program itself may be past the step at which a break-when fires
        self.watch_timeout: float | None = None
        self.between: Callable[[], None] = evaluator.budget.check
        self.moves = 0  # counts the times that the state on show has changed
        self._warn = warn
        self._running = runtime if isinstance(runtime, Running) else None
        self._testing = runtime if isinstance(runtime, Testing) else None
        self._breakpoint_statements = frozenset(site.index for site in runtime.sites if site.is_breakpoint)
        self._armed: set[BreakWhen] = set()

    def _break_whens(self) -> list[BreakWhen]:
        return [point for point in self.breakpoints if isinstance(point, BreakWhen)]

    def start(self) -> Stop | None:
        """The stop before the first step, if a breakpoint is there."""
        return self._stop_here(forwards=True)

    def plan(self) -> tuple[int, Halt]:
        """For a program that something else moves: how many steps it may take unchecked, and where it must halt."""
        self.arm()
        return self._stretch(self._break_whens(), _STRETCH), self._halt(0, sys.maxsize)

    def arm(self) -> None:
        """Arms every break-when, so that only what is gained from here on fires it."""
        for when in self._break_whens():
            self._arm(when)

    def resume(self, steps: int | None = None, depth: int = 0) -> Stop:
        """Goes on for so many steps, or until the stack is at most so deep, or else to the next breakpoint."""
        goal = None if steps is None else self.runtime.step + steps
        return self._moving(lambda: self._forwards(goal, depth))

    def reverse(self) -> Stop:
        """Goes back to the latest earlier step at which going forwards would stop."""
        self._armed.clear()
        return self._moving(self._backwards)

    def goto(self, step: int) -> Stop:
        """Goes to a step, ignoring breakpoints. A step beyond the last one is run to, as far as the program goes."""
        runtime = self.runtime
        if step < runtime.first_step:
            hint = f"; {runtime.history_advice}" if step >= 0 else ""
            raise InputError(f"there is no step {step}: history starts at step {runtime.first_step}{hint}")
        self._armed.clear()

        def travel() -> Stop:
            while runtime.step != step and (runtime.step > step or not (runtime.finished or runtime.failure)):
                move = self._advance if runtime.step < step else runtime.retreat
                move(min(abs(step - runtime.step), _STRETCH), Halt(horizon=step))
                self.evaluator.budget.check()
            return self._ending() or Stop(Reason.STEP, runtime.step)

        return self._moving(travel)

    def back(self, steps: int = 1) -> Stop:
        """Takes back so many steps, or as many as history holds."""
        target = self.runtime.step - steps
        stop = self.goto(max(target, self.runtime.first_step))
        return self._at_start() if target < self.runtime.first_step else stop

    def restart_frame(self, depth: int) -> Stop:
        """Goes back to the first statement of the frame at that depth."""
        runtime = self.runtime
        self._armed.clear()
        self.moves += 1
        while runtime.depth >= depth and runtime.step > runtime.first_step:
            runtime.retreat(_STRETCH, Halt(depth=depth - 1))
        if runtime.depth >= depth:
            return self._at_start()
        runtime.replay(1, Halt())
        return Stop(Reason.STEP, runtime.step)

    def edited(self, step: int) -> None:
        """To be called when the user has changed the state that stood at that step."""
        self.moves += 1
        self._armed.clear()
        for point in self.breakpoints:
            point.hits.forget_after(step)

    def _moving(self, travel: Callable[[], Stop]) -> Stop:
        self.moves += 1
        try:
            return travel()
        except CancelledError:
            if isinstance(self.runtime, Pausable):
                self.runtime.pause()
            return Stop(Reason.PAUSE, self.runtime.step)

    def _advance(self, steps: int, halt: Halt) -> None:
        if self._running:
            self._running.advance(steps, halt)
        elif self.runtime.step < self.runtime.last_step:
            self.runtime.replay(steps, halt)
        else:
            raise InputError("this is the present, from where only the editor can move the program on")

    def _ending(self) -> Stop | None:
        runtime = self.runtime
        if runtime.failure:
            return Stop(Reason.ERROR, runtime.step, runtime.failure.message)
        return Stop(Reason.END, runtime.step) if runtime.finished else None

    def _at_start(self) -> Stop:
        what = f"history that is kept; {self.runtime.history_advice}" if self.runtime.first_step else "run"
        return Stop(Reason.START, self.runtime.step, f"the start of the {what}")

    def _halt(self, depth: int, horizon: int = 0) -> Halt:
        """Where a stretch of steps must end, so that no breakpoint is passed."""
        sites = set(self._breakpoint_statements if self.honours_text else ())
        on_write = in_main = False
        for point in self.breakpoints:
            if isinstance(point, SiteBreakpoint):
                sites |= point.sites
            elif isinstance(point, BreakWhen) and point.on_return:
                sites |= point.on_return.return_sites
                in_main = in_main or not point.on_return.methods
            else:
                on_write = True
        break_whens = self._break_whens()
        has_fields = any(isinstance(point, FieldBreakpoint) for point in self.breakpoints)
        reads_program = any(isinstance(watch, ExpressionWatch) for when in break_whens for watch in when.watches)
        # A monitor keeps the graph that it began with, even once the evaluator has got another.
        graph = self.evaluator.graph
        has_one_graph = all(monitor.graph is graph for when in break_whens for monitor in when.monitors.values())
        return Halt(
            frozenset(sites),
            depth,
            on_write,
            in_main,
            matters=graph.depends_on if has_one_graph and not has_fields else None,
            records=bool(break_whens),
            horizon=0 if reads_program else horizon,
            may_lag=self.may_lag and not reads_program,
            milestones=self.milestones,
            is_up_to_date=self._is_up_to_date if in_main and not reads_program else None,
            on_idle_return=next((when.gaps.note_check for when in break_whens if when.on_return), None),
            in_wrapped=any(isinstance(when, AfterEachCall) and when.sees_wrapped for when in break_whens),
        )

    def _is_up_to_date(self) -> bool:
        return all(when.is_up_to_date for when in self._break_whens())

    def _forwards(self, goal: int | None, depth: int) -> Stop:
        # Under a break-when this loop, with all that it calls, runs after every write. So it makes no generators.
        runtime = self.runtime
        advance = self._running.advance if self._running else self._advance
        planned: list[Breakpoint] | None = None
        has_ended = runtime.failure or runtime.finished
        while not has_ended:
            if planned != self.breakpoints:
                planned = list(self.breakpoints)  # `between` may change them during the run
                halt = self._halt(depth, sys.maxsize if goal is None else goal)
                break_whens = self._break_whens()
                self.arm()
            advance(self._stretch(break_whens, _STRETCH if goal is None else min(_STRETCH, goal - runtime.step)), halt)
            if runtime.failure:
                break
            if stop := self._stop_here(True):
                return stop
            if (goal is not None and runtime.step == goal) or runtime.depth <= depth:
                break
            self.between()
            has_ended = runtime.failure or runtime.finished
        return self._ending() or Stop(Reason.STEP, runtime.step)

    def _stretch(self, break_whens: Sequence[BreakWhen], most: int) -> int:
        for when in break_whens:
            if when.is_doubting or (self._is_at_return(when.on_return) if when.on_return else when.needs_each_step):
                return 1
        return most

    def _is_at_return(self, on_return: OnReturn) -> bool:
        """Whether the next statement returns from one of the methods that it names."""
        return bool(on_return.return_sites) and self.runtime.site.index in on_return.return_sites

    def _arm(self, when: BreakWhen) -> None:
        """Gives it the findings that it would have had at its last check, had the program just run to here."""
        if when in self._armed or when.fires_at_first:
            return
        runtime = self.runtime
        when.forget_doubts()
        with standing_at(runtime, runtime.step):
            while not when.is_due(runtime) and runtime.step > runtime.first_step:
                self._retreat([when], Halt(in_main=True))
            self.evaluator.budget.call_within(self.watch_timeout, when.poll)
        self._armed.add(when)

    def _retreat(self, break_whens: Sequence[BreakWhen], halt: Halt) -> None:
        by_step = any(when.on_return.methods if when.on_return else when.needs_each_step for when in break_whens)
        self.runtime.retreat(1 if by_step else _STRETCH, halt)

    def _backwards(self) -> Stop:
        """Walks back through history to the latest stop before the present step.

        Breakpoints on statements and fields are tested as they are passed. A break-when is found indirectly: a finding
        that is lost on the way back was, going forwards, gained at the next check, so that check is where to stop.
        An on-return break-when learns this only at its previous check, which may lie far back. So the walk goes on past
        the best stop so far, until no such break-when could still yield a later one, and then jumps forwards to it.
        """
        runtime, start = self.runtime, self.runtime.step
        break_whens, halt = self._break_whens(), self._halt(0)
        for when in break_whens:
            when.poll()
        best: Stop | None = None
        while runtime.step > runtime.first_step:
            self._retreat(break_whens, halt)
            for when in break_whens:
                if when.is_due(runtime) or runtime.step == runtime.first_step:
                    gained_at = when.checked_at if when.on_return else runtime.step + 1
                    _, lost = when.poll()
                    if lost and gained_at is not None and gained_at < start and (not best or gained_at > best.step):
                        best = self._fired_at(gained_at, start, when, lost) or best
            best = best or self._stop_here(forwards=False)
            if best:
                undecided = (when.checked_at or 0 for when in break_whens if when.on_return)
                if not any(best.step < step < start for step in undecided):
                    break
            self.evaluator.budget.check()
        if best:
            jump(self.runtime, best.step)
        return best or self._at_start()

    def _fired_at(self, step: int, before: int, when: BreakWhen, found: Found) -> Stop | None:
        present = self.runtime.step
        jump(self.runtime, step)
        try:
            if when.must_wait(self.runtime, found):
                jump(self.runtime, step + 1)
                holding = {
                    each for watch in when.watches for each in findings_of(self.evaluator.bound_watch(watch, {}))
                }
                found = [each for each in found if each[1] in holding and step + 1 < before]
            hit = self._fired(when, found, forwards=False)
            return self._stop([hit]) if hit else None
        finally:
            jump(self.runtime, present)

    def _stop_here(self, forwards: bool) -> Stop | None:
        at_breakpoint_statement = self.honours_text and bool(self._breakpoint_statements) and self.runtime.breaks_here()
        hits = self._hits(forwards)
        milestone = self._testing.milestone if self._testing and self.milestones else None
        if milestone and milestone.kind in self.milestones:
            return self._stop(hits, at_breakpoint_statement, milestone)
        return self._stop(hits, at_breakpoint_statement) if hits or at_breakpoint_statement else None

    def _stop(
        self, hits: list[_Hit], at_breakpoint_statement: bool = False, milestone: Milestone | None = None
    ) -> Stop:
        reasons = [hit.description for hit in hits] + ([milestone_text(milestone)] if milestone else [])
        description = "; ".join(reasons) or "breakpoint"
        violations = [violation for hit in hits for violation in hit.violations]
        return Stop(
            Reason.BREAKPOINT,
            self.runtime.step,
            description,
            [hit.point for hit in hits],
            violations,
            at_breakpoint_statement,
            any(hit.is_problem for hit in hits),
            milestone,
        )

    def _hits(self, forwards: bool) -> list[_Hit]:
        runtime = self.runtime
        hits = []
        for point in self.breakpoints:
            hit = None
            if isinstance(point, AfterEachCall):
                hit = _Hit(point, point.description) if forwards and point.fires(runtime) else None
            elif isinstance(point, BreakWhen):
                is_armed = forwards and (point in self._armed or point.fires_at_first)
                if is_armed and (point.is_doubting or point.is_due(runtime)):
                    gained = self.evaluator.budget.call_within(self.watch_timeout, partial(point.gains, runtime))
                    hit = self._fired(point, gained, forwards) if gained else None
            elif isinstance(point, SiteBreakpoint):
                hit = self._hit(point, point.description, forwards) if self._is_at(point) else None
            elif isinstance(point, FieldBreakpoint):
                write = point.write(runtime)
                hit = self._hit(point, write_text(write, self.evaluator.display), forwards) if write else None
            if hit:
                hits.append(hit)
        return hits

    def _is_at(self, point: SiteBreakpoint) -> bool:
        """A method that starts with a loop comes back to its first statement without being called again."""
        return self.runtime.site.index in point.sites and (not point.is_method or self.runtime.has_just_entered)

    def _fired(self, when: BreakWhen, found: Found, forwards: bool) -> _Hit | None:
        violations = when.violations(found)
        foci = list(dict.fromkeys(item.finding.focus for item in violations if item.finding.focus is not None))
        names = [self.evaluator.display.brief(focus) for focus in foci[:5]]
        if len(foci) > 5:
            names.append(counted(len(foci) - 5, "other"))
        description = f"{when.description} fired" + (f" for {', '.join(names)}" if names else "")
        return self._hit(when, description, forwards, violations) if violations else None

    def _hit(
        self, point: Breakpoint, description: str, forwards: bool, violations: Sequence[Violation] = ()
    ) -> _Hit | None:
        """Applies a reached breakpoint's condition, hit count and log message. None if the program is to go on.

        A condition that cannot be evaluated stops the program, since otherwise the user would take it to be false.
        """
        step = self.runtime.step
        try:
            with self.evaluator.budget.within(self.watch_timeout):
                if point.condition and not self._holds(point.condition):
                    return None
                is_new = step not in point.hits
                if not point.hits.stops_at(step):
                    return None
                if point.log is None:
                    return _Hit(point, description, violations)
                if forwards and is_new:
                    self.runtime.output("".join(map(self._logged, point.log)) + "\n")
                return None
        except CancelledError:
            raise
        except SemdbgError as error:
            part = "message" if point.log else "condition"
            return _Hit(point, f"{description}: its {part} failed: {error.message}", is_problem=True)

    def _holds(self, condition: Watch) -> bool:
        answer = self.evaluator.ask(condition)
        if isinstance(answer.result, Value) and answer.result.node not in (TRUE, FALSE):
            raise InputError(f"it gives {self.evaluator.display.brief(answer.result.node)}, not a truth value")
        for warning in answer.warnings:
            self._warn(warning)
        return answer.fires

    def _logged(self, part: str | Watch) -> str:
        if isinstance(part, str):
            return part
        answer = self.evaluator.ask(part)
        if not isinstance(answer.result, Value):
            return answer.summary
        node = answer.result.node
        return node if isinstance(node, str) else self.evaluator.display.full(node)


@dataclass(frozen=True)
class _Hit:
    """One breakpoint that wants to stop the program at the present step."""

    point: Breakpoint
    description: str
    violations: Sequence[Violation] = ()
    is_problem: bool = False
