"""What debugpy evaluates in the program for us: in the conditions of breakpoints, and at a stop."""

from __future__ import annotations

import atexit
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

from .commands import CommandLoop
from .stacks import Entry, is_function
from .variables import items_of
from .wire import StopEvent

_commands: dict[str, CommandLoop] = {}
_last = threading.local()


def _commands_for(invitation: str) -> CommandLoop:
    if invitation not in _commands:
        _commands[invitation] = CommandLoop(invitation)
        atexit.register(_end, _commands[invitation])
    return _commands[invitation]


def _tell(commands: CommandLoop, event: str, stack: list[Entry], extra: list[tuple[str, Any]], kept: int = 0) -> bool:
    scanner = commands.scanner
    stop_event: StopEvent = {"event": event, "stack": scanner.outline(stack), "kept": kept}
    stop_event["in_main"] = event == "return" and scanner.is_main(stack[:kept]) and is_function(stack[kept].frame)
    if event == "pause":
        stop_event["lift"] = scanner.lift(stack, extra)
    orders = commands.tell([stop_event], stack, extra) or {}
    _last.stack = stack if orders.get("follows") and event != "return" else []
    return bool(orders.get("stops"))


def _tell_of_return(commands: CommandLoop, stack: list[Entry]) -> bool:
    """debugpy has no hook at a return. So the last stack is held until now, and shown once more if it has shrunk."""
    before, kept = getattr(_last, "stack", []), 0
    while kept < min(len(before), len(stack)) and before[kept].frame is stack[kept].frame:
        kept += 1
    return kept < len(before) and _tell(commands, "return", before, [], kept)


def line(invitation: str) -> bool:
    """Whether to stop before the line that is about to run."""
    commands = _commands_for(invitation)
    with commands.lock:
        stack = commands.scanner.stack(sys._getframe())
        return not commands.is_over and _tell_of_return(commands, stack) | _tell(commands, "line", stack, [])


def _end(commands: CommandLoop) -> None:
    with commands.lock:
        _tell_of_return(commands, [])
        commands.is_over, _last.stack = True, []
        commands.scanner.forget()


def pause(invitation: str, variables: Any) -> None:
    """`variables` are the selected frame's. At an uncaught exception, the frames are only in its traceback."""
    commands = _commands_for(invitation)
    stack = commands.scanner.stack(sys._getframe())
    failure = next((found for found in map(_shown_exception, _frames()) if found), None)
    failed = commands.scanner.failed_stack(failure[2]) if failure else []
    if failed:
        stack = commands.scanner.stack(failed[0].frame.f_back) + failed
    with commands.lock:
        _tell_of_return(commands, stack)
        _tell(commands, "pause", stack, items_of(variables))


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        yield frame
        frame = frame.f_back


def _shown_exception(frame: FrameType) -> Any:
    """debugpy waits at a stop in this function, and gives it the exception if that is why."""
    if frame.f_code.co_name != "do_wait_suspend" or frame.f_locals.get("event") != "exception":
        return None
    return frame.f_locals.get("arg")


def live(invitation: str, number: int) -> object:
    return _commands[invitation].scanner.walker.value(number)
