"""What debugpy evaluates in the program for us: in the conditions of breakpoints, and at a stop."""

from __future__ import annotations

import atexit
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from .stacks import Entry, items_of
from .talks import Talks

_talks: dict[str, Talks] = {}


def _talks_for(invitation: str) -> Talks:
    if invitation not in _talks:
        _talks[invitation] = Talks(invitation)
        atexit.register(_tell, _talks[invitation], "end", [], [])
    return _talks[invitation]


def _tell(talks: Talks, event: str, stack: list[Entry], extra: list[tuple[str, Any]]) -> bool:
    with talks.lock:
        sight = {"event": event, "stack": talks.surveyor.outline(stack), "in_main": talks.surveyor.is_main(stack)}
        if event == "pause":
            sight["lift"] = talks.surveyor.lift(stack, extra)
        return bool(talks.tell([sight], stack, extra))


def line(invitation: str) -> bool:
    """Whether to stop before the line that is about to run."""
    talks = _talks_for(invitation)
    return not talks.is_over and _tell(talks, "line", talks.surveyor.stack(sys._getframe()), [])


def pause(invitation: str, variables: Any) -> None:
    """`variables` are the selected frame's. At an uncaught exception, the frames are only in its traceback."""
    talks = _talks_for(invitation)
    stack = talks.surveyor.stack(sys._getframe())
    failure = next((found for found in map(_shown_exception, _frames()) if found), None)
    failed = talks.surveyor.failed_stack(failure[2]) if failure else []
    if failed:
        stack = talks.surveyor.stack(failed[0].frame.f_back) + failed
    _tell(talks, "pause", stack, items_of(variables))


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
    return _talks[invitation].surveyor.census.value(number)
