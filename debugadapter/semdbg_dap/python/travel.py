"""Moves through a Python program's recording, and on from its present, where debugpy takes over."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

from semdbg_dap.client import Client
from semdbg_dap.python.breakpoints import PythonBreakpoints
from semdbg_dap.python.debugpy_link import Debugpy
from semdbg_dap.stops import announce, stop_reason
from semdbg_dap.transport import Json
from semdbg_debugger.breakpoints import SiteBreakpoint, sites_on
from semdbg_debugger.run_control import Reason, Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_pyheap.replay.editor import EditorRuntime

_PASSING = ("step", "pause", "entry", "goto")  # the reasons of stops at which a replay does not stop again


class Travel:
    """Decides where the editor shows the program.

    While the program runs, its log is checked against our breakpoints. At first the program waits for each check, and
    so can be suspended right where one fires. Later it runs ahead; it is then paused, and the stop lies in the past.

    `shown` is our own stop, if the editor shows one. `on_move` is called whenever the editor is to show another state.
    """

    def __init__(
        self, session: Session, runtime: EditorRuntime, client: Client, debugpy: Debugpy, points: PythonBreakpoints
    ) -> None:
        self.is_running = True
        self.shown: Stop | None = None
        self.on_move: Callable[[], None] = lambda: None
        self._session, self._control, self._runtime = session, session.control, runtime
        self._client, self._debugpy, self._points = client, debugpy, points
        self._present: Json = {}  # debugpy's `stopped` event
        self._found: Stop | None = None  # ours, for which the program is being stopped
        self._is_suspending = self._with_theirs = False
        self._command = "continue"  # by which the program runs
        self._frontier = 0  # beyond this step, debugpy has already decided against its own breakpoints
        self._line: tuple[int, int] = (-1, -1)  # the step of the last stop of debugpy's, with its line
        self._was_marked = False  # that stop was for a line's breakpoint, which the user may since have removed
        self._control.honours_text, self._control.may_lag = False, True
        points.on_change = self._reorder

    @property
    def thread(self) -> int | None:
        """The one that the editor shows as stopped."""
        is_ours = self.shown or self._runtime.is_past
        return (self._runtime.thread if is_ours else None) or self._present.get("threadId")

    def timeline(self) -> Json:
        runtime = self._runtime
        return {"step": runtime.step, "first": runtime.first_step, "last": runtime.last_step}

    # While the program runs

    def _use(self, with_theirs: bool) -> None:
        self._with_theirs = with_theirs
        self._control.breakpoints = self._points.points(with_theirs)

    def _reorder(self) -> None:
        self._use(self._with_theirs)
        if self.is_running and not self._runtime.is_held:
            self._runtime.order(*self._control.plan())

    def follow(self) -> None:
        """Checks what the probe has sent."""
        if not self.is_running:
            return
        runtime, was_found = self._runtime, self._found
        runtime.receive()
        self._found = self._found or self._check()
        if runtime.is_ending and runtime.is_held and runtime.stops_at_end:
            self._found = self._found or Stop(Reason.END, runtime.step, "the end of the program")
        if runtime.is_held:
            self._is_suspending = bool(self._found)
            runtime.go(*self._control.plan(), suspends=self._is_suspending)
        elif self._found and not was_found:
            self._debugpy.send("pause", {"threadId": 1}, lambda response: None)  # debugpy pauses all threads

    def _check(self) -> Stop | None:
        """Goes on to the last step. A line on which the editor has just stopped does not stop it again."""
        while stop := self._replay(self._runtime.last_step, with_theirs=False):
            is_line = bool(stop.breakpoints) and all(isinstance(each, SiteBreakpoint) for each in stop.breakpoints)
            if not is_line or self._line != (stop.step - 1, self._runtime.site.place.line):
                return stop
        return None

    def _replay(self, goal: int, with_theirs: bool, depth: int = 0) -> Stop | None:
        """None if it has come to the goal."""
        runtime, control = self._runtime, self._control
        if runtime.step >= goal:
            return None
        self._use(with_theirs)
        try:
            stop = control.resume(goal - runtime.step, depth)
        except SemdbgError as error:  # a break-when has run into a limit
            stop = Stop(Reason.BREAKPOINT, runtime.step, error.message, has_problem=True)
        return None if stop.reason is Reason.STEP and stop.step == goal and runtime.depth > depth else stop

    def stopped(self, body: Json) -> None:
        """Takes debugpy's `stopped` event."""
        if not self.is_running:
            return
        runtime, found = self._runtime, self._found
        self._present = {**body, "reason": "pause"} if self._is_suspending else body
        self.is_running, self._found, self._is_suspending = False, None, False
        runtime.stand(body.get("threadId", 0))
        with contextlib.suppress(InputError):  # each view will say so
            runtime.catch_up()
        found = found or self._check()
        if runtime.is_mistaken and not found:
            self.run_on(self._command)
            self._debugpy.send(self._command, {"threadId": body.get("threadId")}, lambda response: None)
            return
        if not runtime.is_past:
            self._line = runtime.step, runtime.site.place.line
        self._was_marked = self._present.get("reason") == "breakpoint" and self._is_marked()
        self._show(found, None if found else self._present.get("reason"))

    def _is_marked(self) -> bool:
        """Whether the cursor's line has a breakpoint."""
        place, points = self._runtime.site.place, self._points.points(with_theirs=True)
        sites = {site.index for site in sites_on(self._runtime, place.source, place.line)}
        return any(isinstance(each, SiteBreakpoint) and not sites.isdisjoint(each.sites) for each in points)

    def begin(self) -> None:
        """The program must have its orders before it starts."""
        with contextlib.suppress(InputError):
            self._runtime.confirm()

    def end(self) -> None:
        """The process has ended. What could not stop it any more is at least reported."""
        if self.is_running and self._points.points(with_theirs=False):
            self._runtime.receive()
            if found := self._found or self._check():
                announce(self._client, found, self._session)
        self.is_running = True
        self.on_move()

    # At a stop

    def refresh(self) -> None:
        """Brings the copy of the heap up to date, or raises InputError."""
        runtime = self._runtime
        if self.is_running:
            raise InputError("the program is not paused")
        if not runtime.is_up_to_date:
            runtime.catch_up()
            self._control.goto(runtime.last_step)
            self._control.edited(runtime.step)

    def _show(self, stop: Stop | None, reason: str | None = None) -> None:
        """Tells the editor of the cursor's step. Without a stop of ours, that is debugpy's own at the present."""
        runtime = self._runtime
        self.shown, self._frontier = stop, max(self._frontier, runtime.step)
        self.on_move()
        body = dict(self._present)
        hit = [self._points.own_number(number) for number in body.pop("hitBreakpointIds", ())]
        if stop:
            announce(self._client, stop, self._session)
            body = {"reason": reason or stop_reason(stop), "threadId": self.thread, "allThreadsStopped": True}
            when = (
                f"Paused in the past, at step {stop.step:,} of {runtime.last_step:,}" if runtime.is_past else "Paused"
            )
            body |= {"text": stop.description} if stop.description else {}
            body |= {"description": f"{when}: {stop.description}" if stop.description else when}
            hit = [point.number for point in stop.breakpoints]
        self._client.event("semdbg/step", **self.timeline())
        self._client.event("stopped", **body, **({"hitBreakpointIds": hit} if hit and None not in hit else {}))

    def _arrive(self, stop: Stop, reason: str | None = None, is_backwards: bool = False) -> None:
        """Shows a stop in the history. A step that only echoes a stop of debugpy's is passed over."""
        runtime = self._runtime
        while stop.reason is Reason.STEP and runtime.first_step < runtime.step < runtime.last_step:
            if runtime.step not in runtime.echoes:
                break
            stop = replace(stop, step=self._control.goto(runtime.step + (-1 if is_backwards else 1)).step)
        if not runtime.is_past and stop.reason is Reason.STEP and self._present.get("reason") == "exception":
            self._show(None)
        else:
            self._show(stop, reason)

    def go_back(self, command: str, depth: int) -> None:
        control = self._control
        self._use(with_theirs=True)
        if command == "stepBack":
            self._arrive(self._step_back(), "step", is_backwards=True)
        elif command == "restartFrame":
            self._arrive(control.restart_frame(depth), "restart")
        else:
            self._arrive(control.reverse(), is_backwards=True)

    def _step_back(self) -> Stop:
        """At a stop of debugpy's, the hook of its line may have run or not."""
        runtime = self._runtime
        is_echo, place, depth = runtime.step in runtime.echoes, runtime.site.place, runtime.depth
        stop = self._control.back()
        is_same = is_echo and (runtime.site.place, runtime.depth) == (place, depth) and not runtime.site.is_return
        return self._control.back() if is_same and not runtime.has_written_before(runtime.step + 1) else stop

    def goto(self, step: int) -> Callable[[], None]:
        """Goes there, and gives the function that shows it."""
        stop = self._control.goto(min(max(step, 1) if step >= 0 else step, self._runtime.last_step))
        return lambda: self._show(stop, "goto")

    def replay(self, command: str, depth: int) -> bool:
        """Goes forwards in the past. Tells whether that has ended in a stop; if not, the program must run on."""
        runtime = self._runtime
        goal = runtime.step + 1 if command == "stepIn" else runtime.last_step
        limit = {"next": depth, "stepOut": depth - 1}.get(command, 0)
        stop = self._replay(min(goal, self._frontier), True, limit) or self._replay(goal, False, limit)
        if stop or command != "continue":
            self._arrive(stop or Stop(Reason.STEP, runtime.step))
        elif self._present.get("reason") not in _PASSING and (not self._was_marked or self._is_marked()):
            self._show(None)
        else:
            return False
        return True

    def run_on(self, command: str) -> None:
        """Must come before debugpy is told to go on from the present. Whatever fails here, that is still done."""
        self._use(with_theirs=False)
        with contextlib.suppress(SemdbgError):
            self.refresh()
            self._session.reload()
        try:
            self._runtime.resume(*self._control.plan())
        except SemdbgError as error:
            self._client.tell(f"watches may not stop the program: {error.message}", "stderr")
        self.is_running, self.shown, self._command = True, None, command
        self.on_move()
