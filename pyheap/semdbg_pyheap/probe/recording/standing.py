"""What the probe knows of a program where it stops."""

from __future__ import annotations

from types import TracebackType
from typing import Any, Callable, NamedTuple

from ..log_format import Code


class Standing(NamedTuple):
    """A frame of a stopped program. `variables` are real values, unless the frame has returned and let go of them."""

    function: int
    site: int
    variables: list[tuple[str, Any]]
    namespace: dict[str, Any]
    is_calling_out: bool = False
    codes: dict[str, Code] | None = None


class Milestone(NamedTuple):
    """A step at which a test or a task ends or fails. See `milestones.py`."""

    kind: str
    name: str
    roots: Callable[[], dict[str, Any]]  # what counts there beside the variables
    error: str | None = None
    stack: Callable[[], list[Standing]] | None = None  # in place of the real one
    failure: tuple[BaseException, TracebackType | None] | None = None
