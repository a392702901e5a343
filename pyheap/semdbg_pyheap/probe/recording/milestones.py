"""Finds the *milestones* of a run: where a test ends or fails, and where a child process ends a task.

Each is the last moment at which some variables live. So the milestone is the return step of the test's or the task's
own frame. `runners.py` says when a test begins, and which function it is.
"""

from __future__ import annotations

import sys
from _thread import get_ident
from functools import partial
from types import CodeType, FrameType, FunctionType, MethodType, TracebackType
from typing import Any, Callable

from ..log_format import BEGUN, ENDED, FAILURE, FUNCTION, LAMBDA, TASK_END, TEST_END
from ..wire import exception_text
from .code import Program
from .frames import Frames, OnLeave
from .session import Session
from .standing import Milestone, Standing

_MOST_WRAPPERS = 20
_SLACK = 2  # frames of decorators that do not say what they wrap


class Test:
    """A test that is running.

    `roots` gives what it has beside its variables, such as fixtures. `may_expect` tells of an exception whether the
    runner may yet take it for a skip or an expected failure.
    """

    def __init__(
        self, name: str, roots: Callable[[], dict[str, Any]], may_expect: Callable[[BaseException], bool]
    ) -> None:
        self.name, self.roots, self.may_expect = name, roots, may_expect
        self.instance = 0  # the address of its `self`
        self.code: CodeType | None = None  # of its function, if that is known
        self.frame: FrameType | None = None  # of that function, once it has ended; see `keeps_frames`
        self.is_called = self.has_returned = False
        self.failures: set[int] = set()  # the addresses of the exceptions that have been reported

    def runs_in(self, frame: FrameType) -> bool:
        if frame.f_code is self.code:
            return True
        is_hidden = self.code is None or not self.code.co_name.startswith("test")  # perhaps behind a decorator
        name = frame.f_code.co_name
        return self.is_called and is_hidden and name.startswith("test") and name in self.name


class Milestones:
    """Follows the test or the task that is running, and tells the session of its milestones."""

    def __init__(self, program: Program) -> None:
        self.test: Test | None = None
        self.starter: str | None = None  # the test that has started this process
        self.keeps_frames = False  # a test's variables outlive it, for a debugger to show
        self._program = program
        self._session: Session
        self._frames: Frames
        self._base = 0  # in a child process, how many recorded frames it has from its parent
        self._thread = 0

    def attach(self, session: Session, frames: Frames) -> None:
        self._session, self._frames = session, frames

    @property
    def test_name(self) -> str | None:
        return self.test.name if self.test else self.starter

    def _watch(self, on_leave: OnLeave | None, depth: int) -> None:
        self._frames.on_leave = on_leave
        self._session.leave_slowly(depth)

    # Tests

    def announce(self, classes: list[type], modules: list[Any]) -> None:
        """Takes the classes and the modules of all tests, before the first of them runs."""
        self._frames.turns.take(self._session.announce_tests, classes, modules)

    def begin(self, test: Test) -> None:
        self.test = test
        self.end_tasks()
        self._session.begin_tests()
        self.note(BEGUN, test.name)

    def call(self, function: Any) -> None:
        """The present test is about to call this function."""
        test = self.test
        assert test
        if type(function) is MethodType:
            test.instance = id(function.__self__)
        codes = [code for code in _codes_within(function) if code.co_filename in self._program.paths]
        test.code, test.is_called = codes[-1] if codes else None, True
        self._watch(self._on_leave_in_test, len(self._program.stack(sys._getframe())) + len(codes) + _SLACK)

    def _on_leave_in_test(self, frame: FrameType) -> None:
        test = self.test
        if test and test.runs_in(frame):
            test.has_returned = True
            test.frame = frame if self.keeps_frames else None
            self._session.expect(Milestone(TEST_END, test.name, test.roots))

    def pass_test(self) -> None:
        """The present test has passed. If it had no recorded frame, as a doctest has none, its end is here."""
        if self.test and not self.test.has_returned:
            self.test.has_returned = True
            self._session.insert(Milestone(TEST_END, self.test.name, self.test.roots))

    def fail(self, name: str, error: BaseException, trace: TracebackType | None) -> None:
        """A test, or its collection or its set-up, has failed."""
        test = self.test
        if test and id(error) in test.failures:
            return
        if test:
            test.failures.add(id(error))
        stack = partial(self._failed_stack, trace)
        self._session.insert(
            Milestone(FAILURE, name, test.roots if test else dict, exception_text(error), stack, (error, trace))
        )

    def _failed_stack(self, trace: TracebackType | None) -> list[Standing]:
        """The frames that are still running, and above them those through which the exception has come."""
        lines = {frame: frame.f_lineno for frame in self._program.stack(sys._getframe())}
        while trace:
            if self._program.function_of(trace.tb_frame):
                lines[trace.tb_frame] = trace.tb_lineno
            trace = trace.tb_next
        return self._session.standing(list(lines), list(lines.values()))

    def note(self, event: str, name: str, error: str | None = None) -> None:
        self._session.note(event, name, error)

    def end(self) -> None:
        if self.test:
            self.note(ENDED, self.test.name)
            self.test = None
            self._watch(None, 0)

    # Tasks

    def begin_child(self, starter: str | None, has_tasks: bool) -> None:
        """This process is a new child. If a library has started it, each function that the library calls is a task."""
        self.test, self.starter = None, starter
        self._base, self._thread = len(self._program.stack(sys._getframe())), get_ident()
        if has_tasks:
            self._session.wait_for_task(self._is_in_task)
        self._watch(self._on_leave_in_worker if has_tasks else self._on_leave_after_fork, self._base + 2)

    def end_tasks(self) -> None:
        """In a process that runs tests, what a library calls are hooks and fixtures, and no tasks."""
        if self._thread:
            self._thread = 0
            self._session.wait_for_task(None)
            self._watch(None, 0)

    def _own_frames(self) -> list[FrameType]:
        """The recorded frames that the child's first thread has entered itself, without the lambdas below them."""
        frames = self._program.stack(sys._getframe())[self._base :] if get_ident() == self._thread else []
        while len(frames) > 1 and self._kind(frames[0]) == LAMBDA:
            del frames[0]
        return frames

    def _kind(self, frame: FrameType) -> str:
        return self._program.functions[self._program.function_of(frame)].kind

    def _is_task(self, frames: list[FrameType]) -> bool:
        """Special methods are none: a worker calls them as it pickles and unpickles."""
        if len(frames) != 1 or self._kind(frames[0]) not in (FUNCTION, LAMBDA):
            return False
        name = frames[0].f_code.co_name
        return name == "__call__" or not name.endswith("__")

    def _is_in_task(self) -> bool:
        return self._frames.depth <= self._base + 1 and self._is_task(self._own_frames())

    def _on_leave_in_worker(self, frame: FrameType) -> None:
        if self._frames.depth > self._base + 2 or not self._is_task(frames := self._own_frames()):
            return
        _, error, trace = sys.exc_info()
        has_failed = trace and trace.tb_frame is frames[0] and issubclass(type(error), Exception)
        name = self._program.functions[self._program.function_of(frames[0])].name
        self._session.expect(Milestone(TASK_END, name, dict, type(error).__name__ if has_failed else None))

    def _on_leave_after_fork(self, frame: FrameType) -> None:
        """The frame that has called `os.fork` is the child's top level, so its last call counts at the end."""
        if self._frames.depth == self._base + 1 > 2 and self._is_task(frames := self._own_frames()):
            self._session.keep_last_call(frames)


def _codes_within(function: Any) -> list[CodeType]:
    """The code of a function and of those that it wraps, the outermost first."""
    codes = []
    for _ in range(_MOST_WRAPPERS):
        if type(function) is MethodType:
            function = function.__func__
        elif type(function) is partial:
            function = function.func
        elif type(function) is FunctionType:
            codes.append(function.__code__)
            function = vars(function).get("__wrapped__")
        else:
            break
    return codes
