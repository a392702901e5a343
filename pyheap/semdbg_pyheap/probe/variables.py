"""Reads the variables of a frame or a namespace."""

from __future__ import annotations

import sys
import threading
from types import FrameType
from typing import Any

_FRAME_VIEW = type((lambda: sys._getframe().f_locals)())
_IS_FUNCTION = 1  # CO_OPTIMIZED


def items_of(variables: Any) -> list[tuple[str, Any]]:
    """The variables that the state shows. A mapping of the program's own, as a class body may have, is not read."""
    if issubclass(type(variables), dict):
        items = list(dict.items(variables))
    else:
        items = list(variables.items()) if type(variables) is _FRAME_VIEW else []
    return [item for item in items if type(item[0]) is str and item[0].isidentifier() and item[0][-2:] != "__"]


def variables_of(frame: FrameType) -> list[tuple[str, Any]]:
    """The variables of a function's frame, read so that none of them lives longer for it.

    Before 3.13, `f_locals` is a copy that the frame keeps. So it is emptied again, unless the program has it too, or a
    tracer might write it back.
    """
    copy, code = frame.f_locals, frame.f_code
    items = items_of(copy)
    if type(copy) is dict and code.co_flags & _IS_FUNCTION and sys.getrefcount(copy) <= 3 and not _is_traced(frame):
        for name in code.co_varnames + code.co_cellvars + code.co_freevars:
            copy.pop(name, None)
    return items


def _is_traced(frame: FrameType) -> bool:
    of_threads = vars(threading).get("_trace_hook") or vars(threading).get("_profile_hook")
    return any(hook is not None for hook in (frame.f_trace, sys.gettrace(), sys.getprofile(), of_threads))
