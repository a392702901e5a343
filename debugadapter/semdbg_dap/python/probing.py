"""Serves the probe: at each hook it says whether to stop, and at a stop it has the heap lifted when that is needed."""

from __future__ import annotations

import queue
from collections.abc import Callable
from concurrent.futures import Future

from semdbg_dap.client import Arguments, Client
from semdbg_dap.inspection import Inspection
from semdbg_dap.python.debugpy_link import Debugpy, body_of
from semdbg_dap.transport import Json
from semdbg_dap.variables import Variables
from semdbg_debugger.run_control import Reason, Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_knowledge.states.copies.nodes import OBJECT, HeapNode
from semdbg_pyheap.hooked import HookedRuntime
from semdbg_pyheap.probe.wire import StopEvent

OUR_REFERENCES = 1 << 30  # debugpy's count up from 1


class PythonInspection(Inspection):
    """Answers requests about a paused Python program, whose heap it has the probe lift when that is first needed.

    A frame's id is debugpy's. `thread` is the one that has stopped, and `on_stop` hears of our own stops.
    """

    def __init__(
        self,
        session: Session,
        runtime: HookedRuntime,
        client: Client,
        debugpy: Debugpy,
        on_stop: Callable[[Stop], None],
    ) -> None:
        super().__init__(session, client, [])
        self.variables = Variables(session, OUR_REFERENCES)
        self.thread: int | None = None
        self._hooked = runtime
        self._debugpy = debugpy
        self._on_stop = on_stop
        self._top: int | None = None
        self._lifted_in: int | None = None

    def moved(self, thread: int | None) -> None:
        """The program has stopped in that thread, or runs again."""
        self.thread, self._top, self._lifted_in = thread, None, None
        self.variables.forget()

    def edited(self) -> None:
        self._lifted_in = None

    def depth(self, arguments: Arguments) -> int:
        self.lift(arguments.get("frameId", int))
        return self._hooked.depth

    def timeline(self) -> Json:
        """An empty timeline, since a Python program cannot go back in the editor."""
        return dict.fromkeys(("step", "first", "last"), 0)

    def _frame(self) -> int:
        if self.thread is None:
            raise InputError("the program is not paused")
        if self._top is None:
            frames = self._debugpy.ask("stackTrace", {"threadId": self.thread, "levels": 1})["stackFrames"]
            if not frames:
                raise InputError("the paused thread is in none of your code")
            self._top = frames[0]["id"]
        return self._top

    def lift(self, frame: int | None = None) -> None:
        frame = self._frame() if frame is None else frame
        if frame == self._lifted_in:
            return
        done: Future[Json] = Future()
        call = self._hooked.call("pause", "__import__('builtins').locals()")
        self._debugpy.send("evaluate", {"expression": call, "frameId": frame, "context": "watch"}, done.set_result)
        while not done.done():
            self.serve(patience=0.002)
        body_of(done.result())
        self._lifted_in = frame
        self.session.control.moves += 1

    def live(self, reference: int) -> int | None:
        """debugpy's reference for the object that one of ours stands for."""
        holder = self.variables.container(reference).holder
        if not isinstance(holder, HeapNode) or holder.sort != OBJECT:
            return None
        call = self._hooked.call("live", str(holder.number))
        found = self._debugpy.ask("evaluate", {"expression": call, "frameId": self._frame(), "context": "watch"})
        return found["variablesReference"] or None

    def serve(self, patience: float = 0) -> None:
        """Answers the probe's next message, if there is one."""
        channel = self._hooked.channel
        try:
            events = channel.arrived.get(timeout=patience)
        except queue.Empty:
            return
        verdict = False
        try:
            verdict = bool(events) and self._stops(events[0])
        finally:
            channel.send(("go", {"stops": verdict, "follows": self._hooked.is_followed}))

    def _stops(self, event: StopEvent) -> bool:
        control = self.session.control
        if event["event"] == "return" and not self._hooked.is_followed:
            return False
        try:
            if self._hooked.has_missed_nothing:
                control.arm()
            self._hooked.take(event)
            stop = None if event["event"] == "pause" else control.follow()
        except SemdbgError as error:
            stop = Stop(Reason.BREAKPOINT, self._hooked.step, error.message, has_problem=True)
        if stop:
            self._on_stop(stop)
        return stop is not None
