"""The hooks for steps, for entering and leaving frames, and for local variables.

The commonest of them are in `quick.py`, and come here for whatever is unusual.
"""

from __future__ import annotations

import sys
from _thread import RLock, get_ident
from itertools import chain
from types import FrameType, TracebackType
from typing import Any, Callable

from ..holders import is_data
from ..log_format import CLASS, MODULE, NONLOCAL, PUSH, RESULT, RESUME_STEP, RETURN_STEP, Code
from ..variables import variables_of
from ..wire import Frame
from .audit import Auditor
from .classes import ABSENT
from .code import Program, is_ours
from .log import CHUNK
from .quick import quick_hooks
from .shadows import Shadows
from .turns import Turns

OnLeave = Callable[[FrameType], None]  # takes a frame that is about to be left for good


class Frames:
    """Logs steps and stacks. `attend` is the session's way to take a step at which it may have to do something."""

    def __init__(self, program: Program, shadows: Shadows, auditor: Auditor, turns: Turns, has_barriers: bool) -> None:
        self.program, self.turns = program, turns
        self.depth = 0  # of the thread that has logged last
        self.floor = sys.maxsize  # a frame at this depth or less is left in the slow way
        self.is_quick: Callable[[], bool] = bool  # whether this is the only thread, and recording is not careful
        self.noted_depth = 0  # down to which calls into code that is not recorded are noted, for `on-return`
        self.stops: set[int] = set()  # the sites that the session must hear of
        self.noted_at = -1  # the step after which a call into code that is not recorded last began or ended
        self.standing_at: list[int] = []  # the sites of the stack as the last chunk ended, innermost first
        self.attend: Callable[[int, Any], None]
        self.on_outer_return: OnLeave  # for a frame at depth 1 or 2
        self.on_leave: OnLeave | None = None  # for any frame that is left in the slow way
        self._shadows, self._auditor, self._log = shadows, auditor, shadows.log
        self._steps, self._control, self._refs = self._log.steps, self._log.control, shadows.refs
        self._code: Callable[[Any], Code] = shadows.code if has_barriers else lambda value: None
        self._has_barriers = has_barriers
        self._results: dict[int, Any] = {}  # by frame: what it returns once its `finally` blocks have run
        self._yielded: set[int] = set()
        self._guards: list[_Lambda] = []  # spare ones, since each that dies costs a call
        self._entered_early: set[int] = set()  # frames
        self.claim()
        self.quick = quick_hooks(self, shadows, self._code)
        self.leave: Callable[[Any], Any] = self.quick["leave"]
        turns.frames = self
        self.set_careful(False)

    def inherit(self, parents: Frames) -> None:
        """After a fork, takes over what the parent's hooks know of unfinished frames."""
        self._results, self._yielded, parents.on_leave = parents._results, parents._yielded, None
        if parents.turns.delegating:
            self.turns.delegating = parents.turns.delegating
            self.turns.stacks[self.turns.thread] = self.turns.stack
            self._log.is_careful = True

    def claim(self) -> None:
        """Makes this thread the one that may record quickly."""
        self._first_thread: Any = RLock()  # it stays held; asking a lock is twice as quick as comparing `get_ident`
        self._first_thread.acquire()

    def set_careful(self, is_careful: bool) -> None:
        self.is_quick = bool if is_careful else self._first_thread._is_owned

    def end_chunk_soon(self) -> None:
        """A program that only recurses comes to no `loop`, so the next return must see that the chunk is full."""
        self.floor = sys.maxsize

    # Steps

    def loop(self, site: int) -> None:
        """Takes a step. Where nothing can stop there, `line` is the list's own `append` in place of this."""
        if len(self._steps) >= self._log.limit or site in self.stops or self._log.is_careful:
            count = self._log.base + len(self._steps)
            try:
                if self._log.is_careful:
                    self.turns.take_for(self.program.nearest(sys._getframe(1)), False, self.step, site)
                else:
                    self.attend(site, ABSENT)
            except RecursionError:  # the program is at its limit, which its own next call is to find out
                if count == self._log.base + len(self._steps):
                    self._steps.append(site)
        else:
            self._steps.append(site)

    def step(self, site: int) -> None:
        if len(self._steps) >= self._log.limit or site in self.stops:
            self.attend(site, ABSENT)
        else:
            self._steps.append(site)

    def note(self, operation: int) -> None:
        self._control.extend((len(self._steps), operation, None))
        self.noted_at = self._log.step

    # Entering

    def enter(self, function: int, *values: Any) -> None:
        """Enters a function with the values of its variables."""
        if not self.is_quick():
            return self._enter_carefully(function, values)
        self._enter(function, values, None)
        if len(self._steps) >= CHUNK:
            self.end_chunk_soon()
        return None

    def enter_reading(self, function: int) -> None:
        """For a frame that starts with more variables than its parameters: a closure, or a generator."""
        if not self.is_quick():
            return self._enter_carefully(function, None)
        return self._enter(function, None, sys._getframe(1))

    def enter_delegating(self, function: int) -> None:
        self.turns.delegating.add(id(sys._getframe(1)))
        self._enter_carefully(function, None)

    def enter_module(self, function: int, namespace: dict[str, Any] | None) -> None:
        self.enter(function)
        if namespace is not None and self._has_barriers:
            self.turns.take(self._auditor.module, namespace)

    def enter_lambda(self, entered: None, site: int) -> _Lambda:
        """Follows the hook that has entered a lambda, and takes its one step."""
        try:
            guard = self._guards.pop()
        except IndexError:
            guard = _Lambda()
        guard.leave = self.leave
        self.loop(site)
        return guard

    def _enter_carefully(self, function: int, values: tuple[Any, ...] | None) -> None:
        frame = self.program.nearest(sys._getframe(1))
        assert frame
        if id(frame) in self._entered_early:
            self._entered_early.remove(id(frame))
            return
        self.turns.become_careful(frame, get_ident())
        self.turns.take_for(self.program.nearest(frame.f_back), True, self._enter, function, values, frame)

    def enter_early(self, frame: FrameType) -> None:
        """Enters a frame that debugpy has stopped in before its hook, which then does nothing."""
        if id(frame) not in self._entered_early:
            self._entered_early.add(id(frame))
            self._enter(self.program.function_of(frame), None, frame)

    def _enter(self, function: int, values: tuple[Any, ...] | None, frame: FrameType | None) -> None:
        if self._log.is_careful:
            self.turns.note_task()
            self.turns.stack.append(id(frame))
        if values is None:
            assert frame
            self._push((function, function, self._variables(frame, function), False), frame)
        else:
            refs = self._refs
            entry: list[Code] = [0, function]
            for value in values:
                entry.append(value if type(value) is int else refs.get(id(value)) or self._code(value))
            entry[0] = len(self._steps)  # only now, as a finaliser may have taken steps in between
            self._control.extend(entry)
            self.depth += 1

    def _push(self, outline: Frame, frame: FrameType) -> None:
        if id(frame) in self._shadows.suspended:
            self._shadows.set_variables(frame, list)
        self._control.extend((len(self._steps), PUSH, outline))
        self.depth += 1

    # Leaving

    def leave_slowly(self, value: Any) -> Any:
        """Only the hook `leave` calls this, so the search for the program's frame starts beyond that."""
        depth, count = self.depth, self._log.base + len(self._steps)
        try:
            is_heard = self.on_leave or depth <= 2 or self._log.is_careful  # then `depth` may be another thread's
            frame = self.program.nearest(sys._getframe(1).f_back) if is_heard else None
            self.turns.take(self._leave, value, False, frame)
        except RecursionError:  # the frame must be left all the same
            self.depth = depth - 1
            if count == self._log.base + len(self._steps):
                self._steps.append(RETURN_STEP)
        return value

    def result_code(self, value: Any) -> Code:
        self._shadows.moved = id(value)
        return self._code(value)

    def fail(self) -> None:
        """Leaves a frame by an exception. If that arose in a hook, as Ctrl-C may, the hook's frames are cut from it."""
        trace = sys.exc_info()[2]
        try:
            if trace and trace.tb_next and is_ours(trace.tb_next.tb_frame) and _ends_in_ours(trace):
                trace.tb_next = None
                self._auditor.is_dirty = True
            self.leave(None)
        except RecursionError:
            self._steps.append(RETURN_STEP)
            self.depth -= 1

    def _leave(self, value: Any, is_yield: bool, frame: FrameType | None = None) -> None:
        """`frame` is given if it is left for good, and anyone may want to hear of that."""
        if self.on_leave and frame:
            self.on_leave(frame)
        try:
            if type(code := self.result_code(value)) is float:
                self._control.extend((len(self._steps), RESULT, code))
            if self.depth <= 2 and frame:
                self.on_outer_return(frame)
            if len(self._steps) >= self._log.limit:
                self.attend(RETURN_STEP, value)
            else:
                self._steps.append(RETURN_STEP)
        finally:
            self.depth -= 1
            if self._log.is_careful and self.turns.stack:
                left = self.turns.stack.pop()
                if not is_yield:
                    self.turns.delegating.discard(left)
                if self.depth == self.turns.task_floor:
                    self.turns.leave_task()

    def keep(self, value: Any) -> Any:
        self._results[id(sys._getframe(1))] = value
        return value

    def leave_kept(self) -> None:
        frame = sys._getframe(1)
        if id(frame) in self._yielded:  # a generator is closed, and has run none of its code for that
            self._yielded.remove(id(frame))
            self.turns.delegating.discard(id(frame))
        else:
            self.leave(self._results.pop(id(frame), None))
        if id(frame) in self._shadows.suspended:
            self._shadows.set_variables(frame, list)
            self._shadows.suspended.pop(id(frame), None)

    def leave_lambda(self, guard: _Lambda, value: Any) -> Any:
        guard.leave = None
        self._guards.append(guard)
        return self.leave(value)

    # Generators

    def suspend(self, value: Any) -> Any:
        self.turns.take(self._suspend, value, sys._getframe(1))
        return value

    def _suspend(self, value: Any, frame: FrameType) -> None:
        self._leave(value, True)
        self._yielded.add(id(frame))
        if id(frame) in self._shadows.suspended:
            self._shadows.set_variables(frame, lambda: variables_of(frame) if self._auditor.is_users(frame) else [])

    def resume(self, value: Any, is_used: bool) -> Any:
        """The generator goes on, if it has yielded. If the value sent `is_used`, the rest of its line is a step."""
        frame = self.program.nearest(sys._getframe(1))
        assert frame
        if id(frame) in self._yielded:
            self._yielded.remove(id(frame))
            if get_ident() != self.turns.thread:
                self.turns.become_careful(frame, get_ident())
            if self._log.is_careful and self.turns.must_wait():
                self.turns.take_for(frame, is_used, tuple)
            else:
                if self._log.is_careful:
                    self.turns.stack.append(id(frame))
                self._push(self.outline(frame), frame)
                if is_used:
                    self.step(RESUME_STEP)
        return value

    # Variables

    def set_shared(self, name: str, value: Any) -> Any:
        """Sets a variable that closures may have, whose shadows only an audit brings up to date."""
        self._auditor.is_dirty = self._auditor.is_dirty or is_data(value)
        return self.quick["set_local"](name, value)

    def set_nonlocal(self, name: str, value: Any) -> Any:
        self._auditor.is_dirty = self._auditor.is_dirty or type(value) is not int
        self.turns.take(lambda: self._control.extend((len(self._steps), NONLOCAL, (name, self._code(value)))))
        return value

    def unbound(self) -> Any:
        return ABSENT

    def is_function(self, frame: FrameType) -> bool:
        return self.program.functions[self.program.function_of(frame)].kind not in (MODULE, CLASS)

    def variables(self, frame: FrameType, function: int) -> list[tuple[str, Any]]:
        facts = self.program.functions[function]
        if facts.kind in (MODULE, CLASS):
            return []
        return (
            [item for item in variables_of(frame) if item[0] not in facts.hidden]
            if facts.hidden
            else variables_of(frame)
        )

    def _variables(self, frame: FrameType, function: int) -> dict[str, Code]:
        found = self.variables(frame, function) if self._has_barriers else ()
        return {name: self._code(value) for name, value in found}

    def outline(self, frame: FrameType) -> Frame:
        function = self.program.function_of(frame)
        return function, self.site_of(frame, function), self._variables(frame, function), False

    def site_of(self, frame: FrameType, function: int) -> int:
        """The frame's statement. Some of our hooks have no line, and then it is the latest one of its function."""
        line = frame.f_lineno
        return self.program.site_at(function, line) if line is not None and line > 0 else self.latest_site(function)

    def latest_site(self, function: int) -> int:
        owners = self.program.owners
        steps = chain(reversed(self._steps), self.standing_at)
        return next((site for site in steps if owners[site] == function), function)


def _ends_in_ours(trace: TracebackType) -> bool:
    while trace.tb_next:
        trace = trace.tb_next
    return is_ours(trace.tb_frame)


class _Lambda:
    """Leaves a lambda's frame if an exception ends it, as a lambda can have no `try`."""

    __slots__ = ("leave",)
    leave: Callable[[Any], Any] | None

    def __del__(self) -> None:
        try:
            if self.leave:
                self.leave(None)
        except (RecursionError, AttributeError):  # the next keyframe mends the stack
            return
