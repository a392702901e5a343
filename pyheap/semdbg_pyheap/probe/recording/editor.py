"""The probe's side of a process that debugpy runs.

debugpy decides most stops, and semdbg then asks for the state. Where the orders say so, the program waits in a hook,
and semdbg may have it suspended there. From a stop until the editor goes on, the program *stands*: the editor may run
its code, whose steps are left out of the log.

semdbg's requests are served by threads of our own, so none of them waits for a thread of the program.
"""

from __future__ import annotations

import contextlib
import dis
import operator
import queue
import sys
from _thread import allocate_lock, get_ident
from collections.abc import Iterator
from types import FrameType
from typing import Any

from .. import debugger, wire
from ..debugger import Suspended
from ..libraries import is_library
from ..log_format import DONE, EDIT, ENDING, FAILURE, RESUME_STEP, SELECTED
from ..rewriting.importing import Importer
from ..stacks import is_function
from ..variables import variables_of
from ..wire import exception_text
from .audit import Auditor
from .frames import Frames
from .session import Session
from .shadows import Shadows
from .standing import Milestone, Standing
from .turns import Position

_UNORDERED = wire.Orders(
    goal=sys.maxsize,
    lines=set(),
    returns=set(),
    breakpoint=False,
    depth=0,
    on_write=False,
    in_main=False,
    notes_calls=True,
    is_checked=False,
    milestones=set(),
)


class EditorLink(wire.Link):
    """A link that one thread reads, and to which several write. `receive` gives what is meant for the program."""

    def __init__(self, invitation: str) -> None:
        self.passed_on: queue.SimpleQueue[Any] | None = None
        self._sending = allocate_lock()
        super().__init__(invitation)
        self.passed_on = queue.SimpleQueue()

    def send(self, message: Any) -> None:
        with self._sending:
            super().send(message)

    def read(self) -> Any:
        return super().receive()

    def receive(self) -> Any:
        message = self.passed_on.get() if self.passed_on else self.read()
        if message is None and self.passed_on:
            self.passed_on.put(None)
        return message


class EditorSession(Session):
    """Each request has a number. Its chunk, if it has one, is followed by `DONE` with that number and a result."""

    importer: Importer
    _link: EditorLink

    def __init__(self, link: EditorLink, frames: Frames, shadows: Shadows, auditor: Auditor) -> None:
        super().__init__(link, frames, shadows, auditor)
        self._orders = _UNORDERED
        self._position: Position | None = None  # of the log's stacks, while the program stands
        self._stopped: Suspended | None = None
        self._is_to_suspend = self._must_mend = False
        self._is_late = bool(self._unrecorded_frames())  # some of the user's frames are older than the barrier
        auditor.has_company = lambda: self._is_late or debugger.has_other_threads()
        self._turns.begin_carefully()

    def listen(self) -> None:
        tops = sys._current_frames().values()
        has_run = self._is_late or bool(self._program.paths) or any(map(self._program.stack, tops))
        running = sorted({frame.f_code.co_name for frame in self._unrecorded_frames()})
        self._link.send((DONE, 0, {"has_run": has_run, "unrecorded": running}))
        self._aim()
        debugger.start_hidden_thread(self._listen)

    def _listen(self) -> None:
        assert self._link.passed_on
        while request := self._link.read():
            if request[0] == "orders":
                self._obey(request[1])
            elif request[0] == "ask":
                debugger.start_hidden_thread(self._answer, *request[1:])
            else:
                self._link.passed_on.put(request)
        self._link.passed_on.put(None)
        self._position, self._is_pausing, self._log.limit = None, True, 0

    def _answer(self, number: int, name: str, *arguments: Any) -> None:
        try:
            result = getattr(self, f"_on_{name}")(*arguments) or {}
        except (Exception, SystemExit) as error:
            result = {"error": exception_text(error)}
        self._link.send((DONE, number, result))

    def _on_ping(self) -> None:
        """The answer says that all earlier messages have been read."""

    def _obey(self, orders: wire.Orders) -> None:
        self._orders = orders
        if orders["is_checked"]:
            self._auditor.expect_checks()
        self._aim()

    # While the program runs

    def _attend(self, site: int, result: Any) -> None:
        if self._position:
            self._drop_steps()
            return
        self._find_main()
        if self._must_mend and not self._is_busy and not self.is_over:
            self._must_mend = False
            self._arrive(site, result, self._is_due(site), must_audit=True)
        else:
            super()._attend(site, result)
        if self._is_to_suspend:
            self._suspend()

    def _find_main(self) -> None:
        namespace = getattr(sys.modules.get("__main__"), "__dict__", {}) if not self.main else {}
        if namespace.get("__file__") in self._program.paths:
            self.main = namespace

    def _other_roots(self) -> dict[str, Any]:
        frames = enumerate(filter(is_function, self._unrecorded_frames()) if self._is_late else ())
        held = {f"frame {number} {name}": value for number, frame in frames for name, value in variables_of(frame)}
        return {**super()._other_roots(), **held}

    def _unrecorded_frames(self) -> list[FrameType]:
        """Those of the user's code that run without the barrier."""
        found = []
        for frame in map(sys._current_frames().get, debugger.thread_ids()):
            while frame:
                if not is_library(frame.f_code.co_filename) and not self._program.function_of(frame):
                    found.append(frame)
                frame = frame.f_back
        return found

    def _serve(self, stack: list[Standing], extra: dict[str, Any]) -> bool:
        """Waits in a hook for semdbg's verdict."""
        self._turns.is_stopped = True
        try:
            while request := self._link.receive():
                if request[0] == "evaluate":
                    self._evaluate(stack, extra, *request[2:])
                    self._link.send((DONE, request[1], {}))
                elif request[0] != "more":
                    self._unanswered, self._is_pausing, self._is_to_suspend = 0, False, request[0] == "suspend"
                    self._obey(request[1])
                    return True
            return False
        finally:
            self._turns.is_stopped = False

    def _suspend(self) -> None:
        """Has debugpy suspend the program. This thread does not wait until it has given up its turn."""
        self._is_to_suspend, frame = False, self._program.nearest(sys._getframe()) or sys._getframe()
        debugger.suspend_all()

        def stand() -> None:
            self._turns.become_careful(None, get_ident())
            self._position = self._turns.position()

        self._turns.at_end_of_turn(stand, lambda: debugger.wait(frame))

    def _on_outer_return(self, frame: FrameType) -> None:
        """No last call is kept here, so only the top level's own return matters."""
        if self._frames.depth <= 1 and self.top is None and not self._position:
            super()._on_outer_return(frame)
            if self.top and self._is_pausing:
                self._link.send((ENDING,))

    def end(self) -> None:
        """The process is about to end. What other threads have done since the top level has ended is yet unchecked."""

        def wait() -> None:
            self._is_pausing = True
            self._attend(RESUME_STEP, None)

        if not self.is_over and self._orders["is_checked"] and self._log.heap:
            self._turns.take(wait)

    def expect(self, milestone: Milestone) -> None:
        """No milestone is a step here."""

    def insert(self, milestone: Milestone) -> None:
        if milestone.failure and FAILURE in self._orders["milestones"] and not self.is_over and not self._position:
            error, trace = milestone.failure
            frames, entry = [], trace
            while entry:
                frames += [entry.tb_frame] if self._program.function_of(entry.tb_frame) else []
                entry = entry.tb_next
            if trace and frames:
                debugger.post_mortem(error, trace, frames[-1])

    # While it stands

    def _drop_steps(self) -> None:
        self._log.steps.clear()
        self._log.control.clear()

    @contextlib.contextmanager
    def _standing(self) -> Iterator[Suspended]:
        """Takes the turn, and undoes what the code that the editor has run has done to the log's stacks."""
        with self._turns.exclusively():
            if not self._position or not self._stopped:
                raise RuntimeError("the program runs again")
            self._drop_steps()
            self._turns.restore(self._position)
            self._log.heap[::6] = [0] * (len(self._log.heap) // 6)
            yield self._stopped

    def _recorded(self, stopped: Suspended) -> list[FrameType]:
        return [frame for frame in stopped.frames if self._program.function_of(frame)]

    def _all_stacks(self, stopped: Suspended) -> dict[int, list[Standing]]:
        frames = self._recorded(stopped)
        lines = [stopped.lines.get(id(frame), frame.f_lineno) for frame in frames] if stopped.lines else None
        return {stopped.thread: self.standing(frames, lines), **self._other_stacks(stopped.thread)}

    def _on_stand(self, thread: int) -> dict[str, Any]:
        """debugpy has stopped. Unless that was at our wish, this takes a step, so that semdbg has the state there."""
        turns, stopped = self._turns, debugger.suspended(thread) or Suspended(self._turns.thread, [], {})
        turns.become_careful(None, stopped.thread)
        with turns.exclusively():
            self._stopped, is_new = stopped, not self._position
            if is_new:
                frames = self._recorded(stopped)
                early = frames.pop() if frames and not self._has_entered(frames[-1]) else None
                turns.catch_up(frames[-1] if frames else None, stopped.thread)
                if early:
                    self._frames.enter_early(early)
                self._position = turns.position()
                self._take_step(stopped, is_forced=False)
        return {"threads": debugger.thread_ids(), "is_new": is_new, "is_mistaken": stopped.is_mistaken}

    def _has_entered(self, frame: FrameType) -> bool:
        """debugpy stops at a function's first line before the hook that enters it."""
        for instruction in dis.get_instructions(frame.f_code):
            if instruction.offset >= frame.f_lasti or instruction.argval is self._program.hooks:
                return instruction.offset < frame.f_lasti
        return True

    def _take_step(self, stopped: Suspended, is_forced: bool, mark: tuple[str, ...] = ()) -> None:
        self._find_main()
        stacks, extra = self._all_stacks(stopped), self._other_roots()
        self._audit(stacks, extra, True, is_forced)
        if mark:
            self._log.mark_anew(mark)
        self._send(RESUME_STEP, stacks, extra, True, is_held=False)

    def _amend(self, stopped: Suspended, extra: dict[str, Any]) -> None:
        """Sends a chunk without steps, of whose keyframe only these roots count."""
        sites = self._frames.standing_at
        for value in extra.values():
            self._shadows.code(value)
        self._log.mark_unrecorded(0, is_placed=False)
        self._send(None, {stopped.thread: []}, extra, True)
        self._frames.standing_at = sites

    def _on_look(self, frame_id: int | None, reference: int | None) -> dict[str, Any]:
        """Gives the depth of the editor's frame, if the log's stack has it. Otherwise its variables become roots."""
        with self._standing() as stopped:
            frame, recorded = self._frame(stopped, frame_id), self._recorded(stopped)
            depth = recorded.index(frame) + 1 if frame in recorded else None
            variables = variables_of(frame) if frame and not depth and is_function(frame) else []
            extra = {SELECTED + name: value for name, value in variables}
            self._amend(stopped, {**extra, "": debugger.value_of(reference) if reference else None})
            return {"depth": depth, "file": frame and frame.f_code.co_filename}

    def _frame(self, stopped: Suspended, frame_id: int | None) -> FrameType | None:
        if frame_id is not None:
            return debugger.frame_of(frame_id)
        own = (
            each
            for each in stopped.frames
            if self._program.function_of(each) or not is_library(each.f_code.co_filename)
        )
        return next(reversed(list(own)), None)

    def _value(self, frame_id: int | None, text: str) -> Any:
        """Runs the program's code without the turn, since that may never end."""
        with self._standing() as stopped:
            frame = self._frame(stopped, frame_id)
            namespace = {**frame.f_globals, **dict(variables_of(frame))} if frame else {}
        return eval(text, namespace)

    def _on_evaluate(self, frame_id: int | None, text: str) -> None:
        value = self._value(frame_id, text)
        with self._standing() as stopped:
            self._amend(stopped, {"": value})

    def _on_assign(self, frame_id: int | None, ref: float, is_element: bool, key: Any, text: str) -> None:
        value = self._value(frame_id, text)
        with self._standing() as stopped:
            frames = [each for stack in self._all_stacks(stopped).values() for each in stack]
            roots = [*(value for each in frames for _, value in each.variables), *self._other_roots().values()]
            objects = self._auditor.audit(roots, [each.namespace for each in frames], True, True)
            holder = next(each for each in objects if (shadow := self._shadows.find(each)) and shadow.ref == ref)
        (operator.setitem if is_element else setattr)(holder, key, value)

    def _on_edited(self) -> None:
        """The user may have changed the state. That is a step of its own."""
        with self._standing() as stopped:
            self._take_step(stopped, is_forced=True, mark=(EDIT,))
            self._must_mend = True

    def _on_resume(self, orders: wire.Orders) -> None:
        with contextlib.suppress(RuntimeError), self._standing():
            self._log.mark_unrecorded(0, is_placed=False)
            self._position = self._stopped = None
            if self._is_late:
                self.importer.rewrite_new_functions()
        self._unanswered = 0
        self._obey(orders)
        if self._must_mend:
            self._log.limit = 0
