"""What debugpy evaluates in the program for us: in the conditions of breakpoints, and at a stop."""

from __future__ import annotations

import atexit
import sys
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
    failure = variables.get("__exception__") if type(variables) is dict else None
    if not stack:
        trace = failure[2] if type(failure) is tuple else _trace_in_debugger()
        stack = talks.surveyor.failed_stack(trace)
    _tell(talks, "pause", stack, items_of(variables))


def _trace_in_debugger() -> Any:
    return sys.exc_info()[2] or getattr(sys, "last_traceback", None)


def live(invitation: str, number: int) -> object:
    return _talks[invitation].surveyor.census.value(number)
