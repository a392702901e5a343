"""Tells semdbg that the program has stopped, and answers its questions until it says go."""

from __future__ import annotations

import contextlib
import os
import threading
import traceback
from collections.abc import Sequence
from typing import Any

from . import wire
from .stacks import Entry, RootScanner


def exception_text(error: BaseException) -> str:
    return traceback.format_exception_only(type(error), error)[-1].strip()


class CommandLoop:
    """One thread talks at a time: the one that holds `lock`."""

    def __init__(self, invitation: str) -> None:
        self._connection, most = wire.connect(invitation)
        self._stream = self._connection.makefile("rb")
        self.scanner = RootScanner(most)
        self.lock = threading.RLock()
        self.is_over = False
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._leave)

    def _leave(self) -> None:
        self.is_over, self.lock = True, threading.RLock()
        self._stream = open(os.devnull, "rb")  # noqa: SIM115
        self._connection.close()

    def tell(self, stop_events: list[Any], stack: Sequence[Entry], extra: Sequence[tuple[str, Any]] = ()) -> Any:
        """Gives the orders for going on, or None if semdbg has gone."""
        reply: Any = stop_events
        while not self.is_over:
            with contextlib.suppress(OSError):
                wire.send(self._connection, reply)
            request = wire.receive(self._stream)
            if request is None:
                self.is_over = True
            elif request[0] == "go":
                return request[1]
            elif request[0] == "lift":
                reply = self.scanner.lift(stack, extra)
            else:
                reply = self._evaluate(stack, extra, *request[1:])
        return None

    def _evaluate(self, stack: Sequence[Entry], extra: Sequence[tuple[str, Any]], text: str, depth: int) -> Any:
        """The heap afterwards, with the value as its last root; or else why there is none."""
        if not stack:
            return "the program has not started"
        entry = stack[min(depth, len(stack)) - 1]
        variables = entry.frame.f_locals if entry.variables is None else entry.variables
        try:
            # One namespace, since a comprehension sees only the globals.
            value = eval(text, {**entry.frame.f_globals, **variables})
        except (Exception, SystemExit) as error:
            return exception_text(error)
        return self.scanner.lift(stack, [*extra, ("", value)])
