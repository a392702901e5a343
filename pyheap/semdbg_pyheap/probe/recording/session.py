"""Sends the log to semdbg, stops the program where the orders say, and answers questions while it stands."""

from __future__ import annotations

import contextlib
import sys
from _thread import _count, get_ident
from types import FrameType, ModuleType
from typing import Any, Callable

from .. import wire
from ..log_format import BREAKPOINT_STEP, BUSY, FUNCTION, IDLE, RESUME_STEP, RETURN_STEP, TASK_END, TEST_END
from ..stacks import module_name, tasks
from ..wire import exception_text
from .audit import Auditor
from .classes import ABSENT
from .code import Function, is_ours
from .frames import Frames
from .log import CHUNK
from .shadows import Shadows
from .standing import Milestone, Standing

_WINDOW = 8  # chunks that may be on their way; then the program waits for semdbg
_OWN_FRAMES = 100
_LATE_AUDITS = 4  # see `_keep_last_call`


class Session:
    """The probe's side of one recorded process. Each of its methods is called by the thread whose turn it is."""

    def __init__(self, link: wire.Link, frames: Frames, shadows: Shadows, auditor: Auditor) -> None:
        self.main: dict[str, Any] = {}
        self.top: Standing | None = None  # the program's own top level, once it has ended
        self.last_call: Standing | None = None
        self.is_over = False
        self.is_child = False
        self.children: list[str] = []  # the kinds of those that have been started since the last chunk
        self.process_name: Callable[[], str | None] = lambda: None
        self.on_lost: Callable[[], None]  # semdbg has gone while the program stood
        self._link, self._options = link, link.options
        self._frames, self._shadows, self._auditor = frames, shadows, auditor
        self._program, self._turns, self._log = frames.program, frames.turns, shadows.log
        self._orders: wire.Orders
        self._returns: set[int] = set()
        self._unanswered = 0
        self._is_busy = self._is_pausing = self._is_last_statement = False
        self._late_audits = _LATE_AUDITS
        self._wants_last_call = link.options["keeps_last"]
        self._milestone: Milestone | None = None  # of the step that is about to be taken
        self._events: list[tuple[int, str, str, str | None]] = []
        self._test_classes: list[int] = []
        self._floor = 0
        self._is_in_task: Callable[[], bool] | None = None
        self._is_idle = False  # a worker is between two tasks
        frames.attend, frames.on_outer_return = self._attend, self._on_outer_return
        self._program.on_file = self._turns.on_change = self._aim

    def start(self) -> bool:
        """Waits for the first orders. Tells whether there are any."""
        return self._serve([], {})

    def _aim(self) -> None:
        """Tells the hooks which steps we must hear of."""
        orders, program, log = self._orders, self._program, self._log
        self._frames.stops = {site for key in orders["lines"] for site in program.sites.get(key, ())}
        self._returns = {function for key in orders["returns"] for function in program.returns.get(key, ())}
        is_held = self.last_call is not None and bool(self.last_call.variables)
        each_step = orders["depth"] or orders["on_write"] or orders["in_main"] or orders["returns"]
        each_step = each_step or self._auditor.audits_steps or is_held or self._is_idle or bool(self._milestone)
        log.limit = 0 if each_step else min(CHUNK, orders["goal"] - log.base - 1)
        is_precise = each_step or self._frames.stops or orders["goal"] < sys.maxsize or log.is_careful
        frames = self._frames
        frames.floor = sys.maxsize if is_precise else max(2, self._floor)
        frames.set_careful(log.is_careful)
        frames.noted_depth = 2 if orders["notes_calls"] else 0
        if not self.is_over:
            program.hooks.line = self._frames.loop if is_precise else log.steps.append

    # Steps

    def _attend(self, site: int, result: Any) -> None:
        """Takes a step, and audits, sends or stops there if that is due."""
        log = self._log
        if self._is_busy or self.is_over:
            log.steps.append(site)
            return
        if self.last_call and self.last_call.variables and self._frames.depth > 1 and site != RETURN_STEP:
            self._let_go()
        if self._is_idle and self._is_in_task and self._is_in_task():
            self._set_idle(False)
        is_stop = self._is_due(site)
        if (is_stop or log.is_full or self._auditor.audits_steps) and (is_stop or not _is_inside_hook()):
            self._arrive(site, result, is_stop)
        else:
            log.steps.append(site)

    def _let_go(self) -> None:
        """Lets go of the last call's variables if another call has begun, and not merely a `__del__`."""
        stack = self._program.stack(sys._getframe())
        function = self._program.functions[self._program.function_of(stack[1])] if len(stack) > 1 else None
        if self.last_call and function and _can_be_last_call(function):
            self.last_call = None
            self._aim()

    def _is_due(self, site: int) -> bool:
        orders, log, depth = self._orders, self._log, self._frames.depth
        if log.step + 1 >= orders["goal"] or site in self._frames.stops or self._is_pausing or self._milestone:
            return True
        if site == BREAKPOINT_STEP:
            return orders["breakpoint"]
        if orders["on_write"] and (log.heap or not self._options["has_barriers"]):
            return True
        if site != RETURN_STEP:
            return depth <= orders["depth"] or (orders["in_main"] and depth <= 2 and self._frames.noted_at == log.step)
        if orders["in_main"] and depth <= 3:
            return True
        frame = self._program.nearest(sys._getframe()) if self._returns else None
        return frame is not None and self._program.function_of(frame) in self._returns

    def _arrive(self, site: int, result: Any, is_stop: bool, must_audit: bool = False) -> None:
        limit, self._is_busy = sys.getrecursionlimit(), True
        sys.setrecursionlimit(limit + _OWN_FRAMES)
        try:
            is_sent = is_stop or must_audit or self._log.is_full
            is_stop = is_stop or (is_sent and self._is_asked_to_pause())
            stacks = self._stacks(site)
            extra = {**({"return": result} if site == RETURN_STEP else {}), **(self._other_roots() if is_sent else {})}
            if milestone := self._milestone:
                extra.update(milestone.roots())
                stacks[get_ident()] = milestone.stack() if milestone.stack else stacks[get_ident()]
            is_forced = must_audit or (is_stop and site == BREAKPOINT_STEP) or bool(milestone and milestone.error)
            self._audit(stacks, extra, is_stop, is_forced)
            if is_sent:
                self._send(site, stacks, extra, is_stop)
            else:
                self._log.steps.append(site)
            if is_stop and not self._serve(stacks[get_ident()], extra):
                self.on_lost()
                return
            if milestone and milestone.kind == TASK_END:
                self._set_idle(True)
            if is_sent:
                self._turns.relax()
            if is_sent or not self._auditor.audits_steps:
                self._aim()
        finally:
            self._is_busy = False
            sys.setrecursionlimit(limit)

    def _other_roots(self) -> dict[str, Any]:
        return dict(tasks())

    def on_breakpoint(self) -> None:
        self._turns.take(self._attend, BREAKPOINT_STEP, ABSENT)

    def on_signal(self) -> None:
        """semdbg wants a pause, and the program takes no steps: it may be waiting for something."""
        if not self._is_busy and not self.is_over and not _is_inside_hook():
            self._turns.take(self._arrive, RESUME_STEP, ABSENT, True)

    def flush(self) -> None:
        """Sends all there is, since the process is about to end without a word."""
        if not self._is_busy and not self.is_over:
            self._arrive(RESUME_STEP, ABSENT, False, must_audit=True)

    def send_keyframe(self) -> None:
        """Takes a step after which semdbg has the whole state, however the log's stacks were before."""
        if not self.is_over:
            self._arrive(RESUME_STEP, ABSENT, self._is_due(RESUME_STEP), must_audit=True)

    def finish(self, site: int, stack: list[Standing], error: str | None, place: tuple[str, int] | None) -> None:
        """The program has ended, or failed."""
        self._is_busy = True
        self._auditor.strays.search_next_time()
        stacks = {**self._stacks(site), get_ident(): stack}
        self._audit(stacks, {}, True, self._options["keeps_last"])
        self._send(site, stacks, {}, True, error, place)
        self._serve(stack, {})

    def _audit(self, stacks: dict[int, list[Standing]], extra: dict[str, Any], is_stop: bool, is_forced: bool) -> None:
        """A stop is audited unless a few steps have led to it, which ran recorded code alone."""
        auditor, log = self._auditor, self._log
        if not self._options["has_barriers"] and not (is_stop and self._options["keeps_last"]):
            return
        frames = [each for stack in stacks.values() for each in stack]
        roots = [*(value for each in frames for _, value in each.variables), *extra.values()]
        is_doubtful = auditor.is_dirty or auditor.has_company() or not self._options["has_barriers"]
        is_needed = is_stop and (is_doubtful or log.step - log.verified > auditor.size)
        can_wait = not is_forced and (not is_stop or (self._orders["is_checked"] and self._orders["on_write"]))
        if is_stop and auditor.computer:
            self._audit_computing(roots, [each.namespace for each in frames], is_forced)
        elif not is_forced and self._milestone and self._milestone.kind == TEST_END:
            auditor.audit_test(roots, [each.namespace for each in frames])
        elif can_wait and auditor.audits_steps and self._turns.is_switching:
            log.verified += 1  # this step only changes the thread, and shares the audit of the next
        elif can_wait and not auditor.audits_steps and self._turns.may_owe_writes():
            return
        elif is_forced or is_needed or auditor.audits_steps or auditor.can_afford_audit():
            auditor.audit(roots, [each.namespace for each in frames], is_stop, is_forced)
        elif is_stop:
            auditor.glance([*roots, *(dict.values(frames[-1].namespace) if frames else ())])

    def _audit_computing(self, roots: list[Any], in_use: list[dict[str, Any]], is_forced: bool) -> None:
        """While getters run, the other threads wait, and no call counts as the top level's."""
        frames, turns = self._frames, self._turns
        depth, was_stopped, frames.depth, turns.is_stopped = frames.depth, turns.is_stopped, frames.depth + 3, True
        self._auditor.computer.is_placed = self._orders["on_write"]
        try:
            self._auditor.audit(roots, in_use, True, is_forced)
        finally:
            frames.depth, turns.is_stopped = depth, was_stopped

    # Tests and tasks

    def leave_slowly(self, depth: int) -> None:
        """Has all frames down to this depth left in the slow way, in which a milestone can be seen."""
        self._floor = depth
        self._aim()

    def expect(self, milestone: Milestone) -> None:
        """The next step is a milestone. A task's end is always a stop, since the worker may be killed after it."""
        is_wanted = milestone.kind in self._orders["milestones"] or milestone.kind == TASK_END
        if is_wanted and not self._is_busy and not self.is_over:
            self._milestone, self._log.limit = milestone, 0

    def insert(self, milestone: Milestone) -> None:
        """Takes a step for the milestone, and one back to the real stack. So steps count the same under all orders."""
        if not self._is_busy and not self.is_over:
            self._turns.take(self._insert, milestone)

    def _insert(self, milestone: Milestone) -> None:
        self.expect(milestone)
        is_stop = self._milestone is not None
        self._frames.step(RESUME_STEP)
        if is_stop:
            self.send_keyframe()
        else:
            self._frames.step(RESUME_STEP)

    def note(self, event: str, test: str, error: str | None) -> None:
        if not self.is_over:
            self._events.append((self._log.step, event, test, error))

    def announce_tests(self, classes: list[type], modules: list[Any]) -> None:
        known = self._shadows.classes
        self._auditor.homes.update(map(id, classes), (id(vars(each)) for each in modules if type(each) is ModuleType))
        for shape in map(known.shape, classes if not self.is_over else ()):
            if not shape.is_announced:
                known.announce(shape)
            self._test_classes.append(shape.number)

    def begin_tests(self) -> None:
        """Tests that are checked as they end need not count once more at the program's end."""
        if TEST_END in self._orders["milestones"]:
            self._wants_last_call, self.last_call = False, None

    def wait_for_task(self, is_in_task: Callable[[], bool] | None) -> None:
        """Makes this process a worker, which has nothing to check between its tasks; or with None, no longer."""
        self._is_in_task, self._wants_last_call = is_in_task, False
        self._set_idle(is_in_task is not None)

    def _set_idle(self, is_idle: bool) -> None:
        if not self.is_over:
            self._is_idle = is_idle
            self._link.send(IDLE if is_idle else BUSY)
            self._aim()

    # Stacks

    def _stacks(self, site: int) -> dict[int, list[Standing]]:
        own, turns = get_ident(), self._turns
        lags = site == RESUME_STEP and self._log.is_careful  # then the log lacks a frame that is being entered
        real = [frame for frame in self._program.stack(sys._getframe()) if not lags or id(frame) in turns.stack]
        stacks = {own: self.standing(real)}
        if stacks[own] and self._program.owners[site] == stacks[own][-1].function:
            stacks[own][-1] = stacks[own][-1]._replace(site=site)
        elif stacks[own] and site == RETURN_STEP:
            stacks[own][-1] = self._leaving(stacks[own][-1])
        stacks.update(self._other_stacks(own))
        if self._log.is_careful:
            turns.stack[:] = map(id, real)
        self._frames.depth = len(stacks[own])
        return stacks

    def _other_stacks(self, own: int) -> dict[int, list[Standing]]:
        turns, stacks = self._turns, dict[int, list[Standing]]()
        if len(turns.stacks) > 1:
            tops = sys._current_frames()
            del tops[get_ident()]  # or this frame would hold itself, and with it all that it has read
            for thread in sorted(tops.keys() & turns.stacks.keys() - {own}):
                real = [frame for frame in self._program.stack(tops[thread]) if id(frame) in turns.stacks[thread]]
                turns.stacks[thread][:] = map(id, real)
                stacks[thread] = self.standing(real)
        return stacks

    def _leaving(self, frame: Standing) -> Standing:
        """A frame that is being left stays on its last line. Its own line number may be that of our hook."""
        latest = self._log.steps[-1:] or self._frames.standing_at[:1]
        if latest and self._program.owners[latest[0]] == frame.function:
            return frame._replace(site=latest[0])
        trace = sys.exc_info()[2]
        if trace and trace.tb_frame is self._program.nearest(sys._getframe()):
            return frame._replace(site=self._program.site_at(frame.function, trace.tb_lineno or 0))
        return frame

    def standing(self, frames: list[FrameType], lines: list[int] | None = None) -> list[Standing]:
        found = []
        for position, frame in enumerate(frames):
            function = self._program.function_of(frame)
            site = (
                self._program.site_at(function, lines[position] or 0)
                if lines
                else self._frames.site_of(frame, function)
            )
            is_calling_out = position == 0 and len(frames) > 1 and frames[1].f_back is not frame
            found.append(
                Standing(function, site, self._frames.variables(frame, function), frame.f_globals, is_calling_out)
            )
        return found

    def on_last_statement(self) -> None:
        self._is_last_statement = self._is_last_statement or sys._getframe(1).f_globals is self.main

    def _on_outer_return(self, frame: FrameType) -> None:
        if not self._wants_last_call and frame.f_globals is not self.main:
            return  # a test makes many such calls, and the runner's stack below them is long
        stack = self._program.stack(frame)
        if self._is_busy or not stack or stack[0].f_globals is not self.main or self._frames.is_function(stack[0]):
            return
        function = self._program.functions[self._program.function_of(stack[-1])]
        if len(stack) == 1:
            self.top = self._leaving(self.standing(stack)[0])
            if self._orders["is_checked"]:  # semdbg may end the run at an earlier step, before any traceback is due
                self._is_pausing, self._log.limit = True, 0
        elif self._wants_last_call and _can_be_last_call(function):
            self.keep_last_call(stack)

    def keep_last_call(self, stack: list[FrameType]) -> None:
        """At the end, the variables of the top level's last call still count. It is the last of these frames.

        They are really held only if the program's last statement has made that call, so that it cannot tell. Otherwise
        only their codes are. Then this is the last chance to audit them, which a few calls get whatever it costs.
        """
        call = self._leaving(self.standing(stack)[-1])
        auditor, is_held = self._auditor, self._is_last_statement and not _count()
        has_barriers = self._options["has_barriers"]
        if not is_held and not auditor.audits_steps and (auditor.is_dirty or not has_barriers):
            is_affordable = auditor.can_afford_audit()
            if is_affordable or self._late_audits:
                self._late_audits -= 0 if is_affordable else 1
                auditor.audit([value for _, value in call.variables], [self.main])
            else:
                is_held = not has_barriers  # without barriers, the codes would tell nothing
        codes = {name: self._shadows.code(value) for name, value in call.variables}
        self.last_call = call._replace(variables=call.variables if is_held else [], codes=codes)
        if is_held:
            self._aim()

    # Talking

    def _outline(self, frame: Standing) -> wire.Frame:
        is_read = self._options["has_barriers"] or self._options["keeps_last"]
        codes = {name: self._shadows.code(value) for name, value in frame.variables if is_read}
        return frame.function, frame.site, codes or frame.codes or {}, frame.is_calling_out

    def _send(
        self,
        site: int | None,
        stacks: dict[int, list[Standing]],
        extra: dict[str, Any],
        is_stop: bool,
        error: str | None = None,
        place: tuple[str, int] | None = None,
        is_held: bool = True,
    ) -> None:
        """Takes the step, if any, and sends the chunk that it ends. The first of the stacks is that of the step."""
        own = next(iter(stacks))
        log, shadows, program, turns = self._log, self._shadows, self._program, self._turns
        keyframe = wire.Keyframe(
            stacks={thread: list(map(self._outline, stack)) for thread, stack in stacks.items()},
            names={thread: turns.names.get(thread, "") for thread in stacks} if len(turns.names) > 1 else {},
            thread=own,
            task=turns.task,
            extra={name: shadows.code(value) for name, value in extra.items()},
            is_return=site == RETURN_STEP,
        )
        last_call = self.last_call and (self.last_call.function, self.last_call.site, self.last_call.codes or {}, False)
        log.steps += [] if site is None else [site]
        dead = [shadows.dead.pop() for _ in range(len(shadows.dead))]
        burials = [(each.ref, each.shape.number, each.title, each.fields, _listed(each.items)) for each in dead]
        chunk = wire.Chunk(
            count=len(log.steps),
            last_step=site,
            control=wire.pack((log.steps, log.control), shares=bool(log.longs)),
            heap=wire.pack((log.heap, burials)),
            keyframe=keyframe,
            last_call=last_call,
            files=_taken(program.unsent),
            classes=_taken(shadows.classes.unsent),
            main=module_name(self.main),
            warnings=_taken(program.warnings),
            notes=_taken(program.notes),
            is_cut=shadows.is_cut,
            is_stop=is_stop,
            is_held=is_stop and is_held,
            error=error,
            error_place=place,
            milestone=self._milestone and (self._milestone.kind, self._milestone.name, self._milestone.error),
            events=_taken(self._events),
            test_classes=_taken(self._test_classes),
            children=_taken(self.children),
            process=self.process_name(),
        )
        self._milestone = None
        standing = stacks[own][:-1] if site == RETURN_STEP else stacks[own]
        self._frames.standing_at = [frame.site for frame in reversed(standing)]
        log.start_chunk()
        self._auditor.start_chunk()
        self._unanswered += not is_stop
        if is_stop and not self.is_child:  # a forked child's buffers may hold what its parent has yet to print
            for stream in (sys.__stdout__, sys.__stderr__):
                with contextlib.suppress(Exception):
                    stream.flush()  # type: ignore[union-attr]
        self._link.send(chunk)

    def _is_asked_to_pause(self) -> bool:
        """Waits if the program is too far ahead of semdbg."""
        while self._unanswered >= _WINDOW:
            request = self._link.receive()
            if request is None or request[0] == "pause":
                return True
            self._unanswered -= 1
        return False

    def _serve(self, stack: list[Standing], extra: dict[str, Any]) -> bool:
        """Answers requests until there are new orders. Tells whether semdbg is still there."""
        self._turns.is_stopped = True
        try:
            while request := self._link.receive():
                if request[0] == "go":
                    self._orders, self._unanswered, self._is_pausing = request[1], 0, False
                    if self._orders["is_checked"]:
                        self._auditor.expect_checks()
                    self._aim()
                    return True
                if request[0] == "evaluate":
                    self._evaluate(stack, extra, *request[1:])
                elif request[0] == "search":
                    self._auditor.strays.search_next_time()
                    self._evaluate(stack, extra, "None", 0, True)
            return False
        finally:
            self._turns.is_stopped = False

    def _evaluate(self, stack: list[Standing], extra: dict[str, Any], text: str, depth: int, calls: bool) -> None:
        """Answers with a chunk of no steps: what the expression has changed, and its value as the root ""."""
        log, error, depth_before = self._log, None, self._frames.depth
        frame = stack[min(depth, len(stack)) - 1]
        self._frames.depth += 3  # so that no call counts as the top level's
        try:
            # One namespace, since a comprehension sees only the globals.
            extra = {
                **extra,
                "": eval(text, {**(self.main if self.top else {}), **frame.namespace, **dict(frame.variables)}),
            }
        except (Exception, SystemExit) as failure:
            error = exception_text(failure)
        self._frames.depth = depth_before
        log.steps.clear()
        log.control.clear()
        stacks = {**self._stacks(RESUME_STEP), get_ident(): stack}
        verified = log.verified
        self._audit(stacks, extra, True, calls)
        log.verified = min(log.verified, max(verified, log.step))
        self._send(None, stacks, extra, True, error)


def _can_be_last_call(function: Function) -> bool:
    return function.kind == FUNCTION and not function.name.endswith("__")


def _is_inside_hook() -> bool:
    """Whether recorded code is running in the middle of a hook, as a finaliser may. Shadows are half updated then."""
    frame: FrameType | None = sys._getframe()
    while frame and is_ours(frame):
        frame = frame.f_back
    while frame and (not is_ours(frame) or frame.f_code.co_name == "_apply"):
        frame = frame.f_back
    return frame is not None and frame.f_code.co_name != "_execute"


def _taken(items: list[Any]) -> list[Any]:
    taken = items[:]
    del items[: len(taken)]
    return taken


def _listed(items: Any) -> Any:
    return items if items is None or type(items) is dict else list(items)
