"""Runs a program without an editor, and stops it where semdbg says. A step is a line of the user's, or a return."""

from __future__ import annotations

import builtins
import contextlib
import os
import runpy
import sys
import threading
from importlib.machinery import SourceFileLoader
from types import CodeType, FrameType, ModuleType
from typing import Any

from .commands import CommandLoop, exception_text
from .quiet import quiet_lines
from .resources import holds_a_resource
from .stacks import Entry, is_function, items_of

_MOST_UNSENT = 500
_OWN_FRAMES = 50


class Tracer:
    """The orders say when to stop: after `steps`, at `lines`, at `returns` of functions, at `depth`, `on_write`, and
    at `breakpoint()`. With `records`, the heap is read at every step."""

    def __init__(self, commands: CommandLoop, main: ModuleType) -> None:
        self._commands = commands
        self._scanner = commands.scanner
        self._files = commands.scanner.files
        self._main = vars(main)
        self._top: FrameType | None = None
        self._last_called: Entry | None = None
        self._orders: dict[str, Any] = {}
        self._step = self._goal = self._alarm = 0
        self._entered_at = -1
        self._line_numbers: set[int] = set()
        self._unsent: list[Any] = []
        self._is_quiet = self._was_displaced = False
        self._quiet: dict[CodeType, frozenset[int]] = {}

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self._top is None and frame.f_globals is self._main:
            self._top, file = frame, frame.f_code.co_filename
            self._files[file] = os.path.abspath(file)
        if not self._files[frame.f_code.co_filename]:
            self._is_quiet = False
            return None
        self._entered_at = self._step + 1
        if self._orders["keeps_last"] and self._is_called_by_top(frame):
            self._last_called = None
            return self._on_outer_event
        return self._on_event

    def _is_called_by_top(self, frame: FrameType) -> bool:
        caller = frame.f_back
        while caller and not self._files[caller.f_code.co_filename]:
            caller = caller.f_back
        return caller is self._top and is_function(frame) and not frame.f_code.co_name.endswith("__")

    def _on_outer_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._on_event(frame, event, argument)
        if event == "return":
            kept = {name: value for name, value in items_of(frame.f_locals) if not holds_a_resource(value)}
            self._last_called = Entry(_Left(frame), frame.f_lineno, kept)  # type: ignore[arg-type]
        return self._on_outer_event

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event != "exception":
            self._step += 1
            if self._step >= self._alarm or (self._line_numbers and self._may_stop(frame, event)):
                self._attend(frame, event, [("return", argument)] if event == "return" else [])
        return self._on_event

    def _may_stop(self, frame: FrameType, event: str) -> bool:
        return (frame.f_lineno if event == "line" else frame.f_code.co_firstlineno) in self._line_numbers

    def _on_breakpoint(self, *arguments: Any, **named: Any) -> None:
        tracing = sys.gettrace()
        sys.settrace(None)
        try:
            self._step += 1
            self._is_quiet = False
            self._attend(sys._getframe(1), "breakpoint", [])
        finally:
            sys.settrace(tracing)

    def _attend(self, frame: FrameType, event: str, extra: list[tuple[str, Any]]) -> None:
        with self._commands.lock:
            if self._commands.is_over:
                return
            orders, code, stack = self._orders, frame.f_code, self._scanner.stack(frame)
            stop_event = self._sight(event, stack, extra)
            file, lift = self._files[code.co_filename], stop_event.get("lift")
            is_due = {
                "line": (file, frame.f_lineno) in orders["lines"] or len(stack) <= orders["depth"],
                "return": (file, code.co_firstlineno) in orders["returns"] or (lift and stop_event["in_main"]),
                "breakpoint": orders["breakpoint"],
            }[event]
            has_written = orders["on_write"] and lift and (lift["rows"] or lift["gone"])
            self._is_quiet = bool(lift) and event == "line" and frame.f_lineno in self._quiet_lines(code)
            if is_due or has_written or self._step >= self._goal or len(self._unsent) >= _MOST_UNSENT:
                if not self._stop(stop_event, stack, extra):
                    os._exit(0)
            elif lift:
                self._unsent.append(stop_event)

    def _quiet_lines(self, code: CodeType) -> frozenset[int]:
        if code not in self._quiet:
            self._quiet[code] = quiet_lines(code)
        return self._quiet[code]

    def _sight(self, event: str, stack: list[Entry], extra: list[tuple[str, Any]]) -> dict[str, Any]:
        scanner = self._scanner
        is_return = event == "return" and is_function(stack[-1].frame)
        stop_event = {
            "step": self._step,
            "event": event,
            "stack": scanner.outline(stack),
            "entered": self._step == self._entered_at,
            "in_main": is_return and (scanner.is_main(stack) or scanner.is_main(stack[:-1])),
        }
        if self._orders.get("records"):
            stop_event["lift"] = scanner.lift(stack, extra, self._is_quiet)
        return stop_event

    def _stop(self, stop_event: dict[str, Any], stack: list[Entry], extra: list[tuple[str, Any]]) -> bool:
        """Tells whether semdbg is still there. Meanwhile, other threads wait at their next line."""
        for stream in (sys.__stdout__, sys.__stderr__):
            with contextlib.suppress(Exception):
                stream.flush()  # type: ignore[union-attr]
        stop_events, self._unsent, self._alarm = [*self._unsent, stop_event], [], 0
        orders = self._commands.tell(stop_events, stack, extra)
        if orders is None:
            return False
        self._orders, self._goal = orders, stop_event["step"] + orders["steps"]
        self._line_numbers = {line for _, line in orders["lines"] | orders["returns"]}
        self._alarm = 0 if orders["records"] or orders["depth"] else self._goal
        return True

    def run(self, is_module: bool, name: str) -> None:
        if not self._stop(self._sight("start", [], []), [], []):
            return
        failure = self._execute(is_module, name)
        if self._commands.is_over:  # in a process that the program has forked
            raise failure or SystemExit
        self._step += 1
        self._is_quiet = False
        is_exit = isinstance(failure, SystemExit)
        if failure is None or (isinstance(failure, SystemExit) and failure.code in (None, 0)):
            stack = [Entry(self._top, self._top.f_lineno or 1)] if self._top else []
            stack += [self._last_called] if self._last_called else []
            stop_event = {**self._sight("end", stack, []), "untraced": self._was_displaced}
        else:
            stack = self._scanner.failed_stack(failure.__traceback__)
            stack += [self._last_called] if is_exit and self._last_called and len(stack) == 1 else []
            stop_event = {**self._sight("error", stack, []), "error": exception_text(failure)}
            if isinstance(failure, SyntaxError) and not stack:
                stop_event["stack"] = [(failure.filename or name, failure.lineno or 1, "<module>", 1)]
            elif stack and not is_exit:
                _report(failure, stack[0].frame)
        with self._commands.lock:
            self._stop(stop_event, stack, [])
            # Whatever still refers to us must not keep the program's objects from being finalised as usual.
            self._commands.is_over = True
            self._scanner.forget()
            self._top, self._last_called, self._main = None, None, {}

    def _execute(self, is_module: bool, name: str) -> BaseException | None:
        sys.breakpointhook = self._on_breakpoint
        threading.settrace(self._on_call)
        try:
            if is_module:
                sys.settrace(self._on_call)
                runpy._run_module_as_main(name)  # type: ignore[attr-defined]
            else:
                loader = SourceFileLoader("__main__", os.path.abspath(name))
                self._main.update(__file__=loader.path, __loader__=loader, __cached__=None)
                code = compile(loader.get_data(loader.path), loader.path, "exec", dont_inherit=True)
                sys.settrace(self._on_call)
                exec(code, self._main)
            threading._shutdown()  # type: ignore[attr-defined]
        except BaseException as failure:
            return failure
        finally:
            self._was_displaced = sys.gettrace() != self._on_call
            sys.settrace(None)
        return None


class _Left:
    """What is read of a frame that has returned. The frame itself would keep all its variables alive."""

    def __init__(self, frame: FrameType) -> None:
        self.f_code, self.f_globals = frame.f_code, frame.f_globals


def _report(failure: BaseException, outermost: FrameType) -> None:
    """As Python would, without our own frames at either end."""
    first = failure.__traceback__
    while first and first.tb_frame is not outermost:
        first = first.tb_next
    last = first
    while last and last.tb_next and last.tb_next.tb_frame.f_globals.get("__package__") != __package__:
        last = last.tb_next
    if last:
        last.tb_next = None
    with contextlib.suppress(Exception):
        sys.excepthook(type(failure), failure.with_traceback(first), first)


def main(invitation: str, is_module: bool, arguments: list[str], preloaded: set[str]) -> None:
    """The arguments start with the program's file or module. `preloaded` are the modules that Python starts with."""
    commands = CommandLoop(invitation)
    sys.argv[:] = ["-m", *arguments[1:]] if is_module else arguments
    if sys.path[0] == os.path.dirname(os.path.realpath(__file__)):
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(arguments[0]))
    for name in set(sys.modules) - preloaded:  # the program's own socket.py must not lose to the one that we need
        if any(os.path.isfile(os.path.join(sys.path[0], name + ending)) for ending in (".py", "/__init__.py")):
            del sys.modules[name]
    sys.setrecursionlimit(sys.getrecursionlimit() + _OWN_FRAMES)
    # Ours is kept, since `runpy` and this function still run in it.
    sys.modules["_semdbg_boot"], module = sys.modules["__main__"], ModuleType("__main__")
    vars(module)["__builtins__"] = builtins
    sys.modules["__main__"] = module
    Tracer(commands, module).run(is_module, arguments[0])
