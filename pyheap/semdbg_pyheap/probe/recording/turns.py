"""Keeps the log in one order, and its stacks right, when frames can come and go without a hook.

That happens with several threads, and in `await` and `yield from`, where a frame leaves the stack without running any
code. So while there are any of these, recording is *careful*, which takes about twice as long. Each hook then takes a
*turn*: it holds a lock, and first compares the stack that the log has with the real one.
"""

from __future__ import annotations

import sys
import threading
from _thread import RLock, get_ident
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic, sleep
from types import CoroutineType, FrameType
from typing import Any, Callable, NamedTuple

from ..log_format import CALL_BACK, POP, PUSH, RESUME_STEP, TASK, THREAD
from ..wire import Frame
from .code import Program, is_ours
from .shadows import Shadows

_POLL, _STOPPED_POLL = 0.0001, 0.01  # seconds
_PATIENCE = 0.5  # seconds between two looks at a thread that keeps its turn

_Place = tuple[int, int]  # the address of a frame, and its instruction


class Position(NamedTuple):
    """What `Turns` knows of the log's stacks."""

    thread: int
    stacks: dict[int, list[int]]
    names: dict[int, str]
    task: str | None


class Turns:
    """The lock, and each thread's stack as the log has it: the addresses of its recorded frames."""

    def __init__(self, program: Program, shadows: Shadows) -> None:
        self.thread = get_ident()  # the one that has logged last
        self.stacks: dict[int, list[int]] = {}
        self.stack: list[int] = []
        self.names: dict[int, str] = {self.thread: "MainThread"}
        self.task: str | None = None
        self.task_floor = -1  # how many recorded frames lie beneath that task, such as the one that runs its loop
        self.delegating: set[int] = set()  # the frames with an `await` or a `yield from` that have not ended
        self.is_stopped = False  # the holder may keep its turn for any time
        self.frames: Any = None  # the `Frames`, which need us in turn
        self.on_change: Callable[[], None] = lambda: None
        self._program, self._shadows, self._log = program, shadows, shadows.log
        self._lock = RLock()
        self._holder = 0
        self.is_switching = False  # the holder has come in the middle of a line, and has yet to do its hook's work
        self._waiting: set[int] = set()  # the threads that wait for a turn in the middle of a line
        self._resting: set[int] = set()  # those that wait between two lines
        self._places: dict[int, _Place | None] = {}  # where each thread stood when an audit was last due
        self._sequel: tuple[Callable[[], None], Callable[[], None]] | None = None

    def must_wait(self) -> bool:
        return self._holder != get_ident()

    def take(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Does work for the innermost recorded frame."""
        if not self._log.is_careful or self._holder == get_ident():
            return work(*arguments)
        return self.take_for(self._program.nearest(sys._getframe(1)), True, work, *arguments)

    def take_for(self, frame: FrameType | None, resumes: bool, work: Callable[..., Any], *arguments: Any) -> Any:
        """If the frame was not the last to log and `resumes`, a step is added, so that the work is its line's."""
        if self._holder == get_ident():
            return work(*arguments)
        is_held = self._acquire(resumes)
        self._holder = get_ident()
        try:
            is_same_thread = self.thread == self._holder
            if self._log.is_careful and not (is_same_thread and self.stack and self.stack[-1] == id(frame)):
                self.catch_up(frame, self._holder)
                if resumes and frame:
                    self.is_switching = not is_same_thread
                    self.frames.step(RESUME_STEP)
                    self.is_switching = False
            return work(*arguments)
        finally:
            sequel, self._sequel = self._sequel, None
            if sequel:
                sequel[0]()
            self._holder = 0
            if is_held:
                self._lock.release()
            if sequel:
                sequel[1]()

    def at_end_of_turn(self, before: Callable[[], None], after: Callable[[], None]) -> None:
        """Calls one function just before this thread gives up its turn, and one just after. Without a turn, at once."""
        if self.must_wait():
            before()
            after()
        else:
            self._sequel = before, after

    @contextmanager
    def exclusively(self) -> Iterator[None]:
        """A turn for a thread that is not the program's."""
        is_held = self._acquire(False)
        self._holder = get_ident()
        try:
            yield
        finally:
            self._holder = 0
            if is_held:
                self._lock.release()

    def position(self) -> Position:
        stacks = {thread: stack[:] for thread, stack in self.stacks.items()}
        return Position(self.thread, stacks, dict(self.names), self.task)

    def restore(self, position: Position) -> None:
        self.thread, self.names, self.task = position.thread, dict(position.names), position.task
        self.stacks = {thread: stack[:] for thread, stack in position.stacks.items()}
        self.stack = self.stacks.setdefault(self.thread, [])
        self.frames.depth = len(self.stack)

    def may_owe_writes(self) -> bool:
        """Whether a thread may write, or have written, what its next hook is to log. An audit would find that.

        A thread owes nothing between two lines, or while it stays at one place outside the hooks, as in a `join`.
        """
        if self.is_switching or len(self.stacks) < 2:
            return self.is_switching
        before, busy = self._places, self.stacks.keys() - self._resting - {get_ident()}
        self._places = {thread: _place_of(thread) for thread in busy if self.stacks[thread]}
        return any(place is None or place != before.get(thread) for thread, place in self._places.items())

    def _acquire(self, is_in_a_line: bool) -> bool:
        """A thread in the middle of a line goes first, so that no audit finds its write before it has logged it.

        It polls. A thread that blocked would be handed the lock while it lacks the GIL, and from then on two busy
        threads would change places at every hook.

        It gives up only if the holder is stuck in the program's code: a finaliser that runs inside a hook may be
        waiting for this very thread. Our own work can take any time, as semdbg may be slow to read the log.
        """
        if not self._waiting and self._lock.acquire(False):
            return True
        queue = self._waiting if is_in_a_line else self._resting
        queue.add(get_ident())
        try:
            deadline, is_first, place = monotonic() + _PATIENCE, is_in_a_line, None
            while not ((is_first or not self._waiting) and self._lock.acquire(False)):
                sleep(_STOPPED_POLL if self.is_stopped else _POLL)
                if self.is_stopped:
                    deadline, place = monotonic() + _PATIENCE, None
                elif monotonic() > deadline:
                    before, place = place, _place_of(self._holder)
                    if place is not None and place == before:
                        return self._lock.acquire(False)
                    deadline, is_first = monotonic() + _PATIENCE, True
            return True
        finally:
            queue.discard(get_ident())

    def later(self, work: Callable[..., None]) -> Callable[..., None]:
        return partial(self.take, work)

    def note_call_back(self) -> None:
        if self.frames.depth <= self.frames.noted_depth:
            self.frames.note(CALL_BACK)

    def begin_carefully(self) -> None:
        """For a log that is begun by a thread which is not the program's, and perhaps in the middle of calls."""
        self.thread = threading.main_thread().ident or 0
        self.names, self.stacks = {self.thread: "MainThread"}, {self.thread: self.stack}
        self._log.is_careful = True
        self.frames.set_careful(True)

    def become_careful(self, entered: FrameType | None, thread: int) -> None:
        """`entered` is the frame that this thread is entering, which the log does not have yet."""
        if self._log.is_careful and thread in self.names:
            return
        with self._lock:
            self.names.setdefault(thread, "")  # so that nobody relaxes before this thread has had its turn
            if self._log.is_careful:
                return
            is_own, holder = self.thread == thread, self._holder
            self._holder, self._log.is_careful = get_ident(), True
            self.on_change()
            if not is_own:
                sleep(2 * sys.getswitchinterval())  # lets the other thread end the hook that it may be in
            top = entered.f_back if is_own and entered else sys._current_frames().get(self.thread)
            self.stack = [id(frame) for frame in self._program.stack(top)[: self.frames.depth]]
            self.stacks = {self.thread: self.stack}
            self._holder = holder

    def relax(self) -> None:
        """Ends careful recording if nothing calls for it any more."""
        if self._log.is_careful and not self.delegating and len(self.names) == 1 and self.task is None:
            self._log.is_careful = False
            self.frames.claim()
            self.on_change()

    def catch_up(self, frame: FrameType | None, thread: int) -> None:
        """Logs whatever makes the log's stack end with this frame of this thread."""
        log = self._log
        if thread != self.thread or not self.stack:  # a new thread may have the number of one that has ended
            if not self.stack:
                self.stacks.pop(self.thread, None)
            known = threading._active.get(thread)  # type: ignore[attr-defined]
            name = vars(known).get("_name") if known is not None else None
            self.thread, self.names[thread] = thread, name if type(name) is str else f"thread {thread}"
            self.stack, self.task = self.stacks.setdefault(thread, []), None
            if len(self.names) > 1:
                log.control.extend((len(log.steps), THREAD, (thread, self.names[thread])))
        stack = self.stack
        if not (stack and stack[-1] == id(frame)):
            real, kept = self._program.stack(frame), 0
            while kept < min(len(real), len(stack)) and stack[kept] == id(real[kept]):
                kept += 1
            while len(stack) > kept:
                self._suspend(stack.pop())
            for each in real[kept:]:
                self._shadows.set_variables(each, list)
                outline: Frame = self.frames.outline(each)
                log.control.extend((len(log.steps), PUSH, outline))
                stack.append(id(each))
        self.frames.depth = len(stack)
        self.note_task()

    def _suspend(self, address: int) -> None:
        self._log.control.extend((len(self._log.steps), POP, None))
        shadow = self._shadows.suspended.get(address)
        owner = shadow and shadow()
        if shadow and owner is not None:
            self._shadows.refresh(owner, shadow)

    def note_task(self) -> None:
        asyncio = sys.modules.get("asyncio")
        loop = asyncio and getattr(asyncio, "_get_running_loop", lambda: None)()
        task = asyncio.current_task(loop) if asyncio and loop else None
        name = asyncio.Task.get_name(task) if asyncio and issubclass(type(task), asyncio.Task) else None
        if name != self.task:
            self.task = name
            coroutine = asyncio.Task.get_coro(task) if asyncio and name else None
            root = coroutine.cr_frame if type(coroutine) is CoroutineType else None
            self.task_floor = len(self._program.stack(root.f_back)) if root else -1
            named = (name, self._shadows.code(coroutine)) if name else None
            self._log.control.extend((len(self._log.steps), TASK, named))

    def leave_task(self) -> None:
        """The task's outermost recorded frame has been left. The frames beneath it go on without a new entry."""
        self.task_floor = -1
        if self.task is not None:
            self.task = None
            self._log.control.extend((len(self._log.steps), TASK, None))


def _place_of(thread: int) -> _Place | None:
    """Where another thread stands, or None if that is in our own code. A thread that has gone stands at (0, 0)."""
    frame = sys._current_frames().get(thread)
    if frame is None:
        return 0, 0
    return None if is_ours(frame) else (id(frame), frame.f_lasti)
