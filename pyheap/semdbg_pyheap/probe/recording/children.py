"""Sees the program start other processes, and has each of them connect to semdbg with a probe of its own.

A forked child has the probe already. One that `multiprocessing` spawns, or pytest-xdist starts, is sent a line of code
that loads it. Any other Python is only counted, so that semdbg can say that it was not watched.
"""

from __future__ import annotations

import os
import sys
from _thread import get_ident
from functools import wraps
from types import FrameType
from typing import Any, Callable

from .. import boot, wire
from ..log_format import UNWATCHED, WATCHED
from .launches import runs_users_python


class Children:
    """The hooks around the start of a process.

    `count` notes a child as `WATCHED` or `UNWATCHED`, and `is_on` tells whether this process is still recorded.
    `on_forked` runs in a forked child. It gets the child's connection, if any, and the frame that has forked.
    """

    def __init__(
        self,
        options: wire.Options,
        is_on: Callable[[], bool],
        count: Callable[[str], None],
        test_name: Callable[[], str | None],
        on_forked: Callable[[wire.Link | None, FrameType], None],
    ) -> None:
        self._invitation = options["invitation"]
        self._kind = WATCHED if options["watches_children"] else UNWATCHED
        self._is_on, self._count, self._test_name, self._on_forked = is_on, count, test_name, on_forked
        self._links: dict[int, wire.Link] = {}  # made for a child, by the thread that is forking

    def install(self) -> None:
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=self._before_fork, after_in_parent=self._after_fork, after_in_child=self._forked)
        original = os.system

        @wraps(original)
        def system(command: Any) -> int:
            self.note_command(command, None)
            return original(command)

        os.system = system

    def note_command(self, command: Any, folder: Any) -> None:
        if self._is_on() and runs_users_python(command, folder):
            self._count(UNWATCHED)

    # Forks

    def _before_fork(self) -> None:
        """Connects for the child, so that semdbg knows of it even if the parent ends at once."""
        is_for_exec = sys._getframe(1).f_globals.get("__name__") == "subprocess"
        if self._is_on() and not is_for_exec:
            try:
                self._links[get_ident()] = wire.Link(self._invitation)
            except OSError:
                self._count(UNWATCHED)
            else:
                self._count(self._kind)

    def _after_fork(self) -> None:
        if link := self._links.pop(get_ident(), None):
            link.close()

    def _forked(self) -> None:
        link = self._links.pop(get_ident(), None)
        while self._links:
            self._links.popitem()[1].close()
        self._on_forked(link, sys._getframe(1))

    # New interpreters

    def _loader(self, name: str | None) -> str:
        """The code that loads the probe in another Python, before that has loaded any of the program."""
        arguments = self._invitation, name, self._test_name(), sys.path[0]
        return f"__import__('runpy').run_path({boot.__file__!a})['join'](*{arguments!a})"

    def join_spawn(self, module: Any, can_follow: bool = True) -> None:
        """Takes `multiprocessing.spawn`, or a library's copy of it. A child first unpickles its preparation data."""
        original = module.get_preparation_data

        @wraps(original)
        def get_preparation_data(name: str, *arguments: Any, **keywords: Any) -> Any:
            data = original(name, *arguments, **keywords)
            is_for_server = str(sys._getframe(1).f_globals.get("__name__")).endswith(".forkserver")
            if self._is_on() and not is_for_server:
                is_followed = can_follow and os.access(self._invitation, os.R_OK)
                self._count(self._kind if is_followed else UNWATCHED)
                if is_followed:
                    data["semdbg"] = _Loading(self._loader(None))
            return data

        module.get_preparation_data = get_preparation_data

    def join_worker(self, gateway: Any) -> None:
        """Takes the gateway to a worker of pytest-xdist, which has no work yet."""
        if self._is_on():
            is_local = gateway.spec.popen and not gateway.spec.via
            self._count(self._kind if is_local else UNWATCHED)
            if is_local:
                gateway.remote_exec(self._loader(gateway.id)).waitclose()

    def join_subprocess(self, module: Any) -> None:
        module.Popen._execute_child = _Starting(module.Popen._execute_child, self)


class _Loading:
    """Runs some code where it is unpickled."""

    def __init__(self, code: str) -> None:
        self._code = code

    def __reduce__(self) -> Any:
        return exec, (self._code, {})


class _Starting:
    """Stands in for the method by which `Popen` starts a process. As a descriptor, it is in no traceback."""

    def __init__(self, original: Any, children: Children) -> None:
        self._original, self._children = original, children

    def __get__(self, popen: Any, owner: Any = None) -> Any:
        if popen is not None:
            self._children.note_command(vars(popen).get("args"), sys._getframe(1).f_locals.get("cwd"))
        return self._original.__get__(popen, owner)
