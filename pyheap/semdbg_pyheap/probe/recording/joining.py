"""Starts the recorder in a process that debugpy runs, before the program begins or at any time after."""

from __future__ import annotations

import atexit
import os
import sys
from typing import Any, Callable

from .. import debugger
from .editor import EditorLink, EditorSession
from .main import OWN_FRAMES, Recorder
from .runners import Pytest, Unittest

_recorders: list[EditorRecorder] = []  # one at most, since rewritten code holds its hooks for good


class EditorRecorder(Recorder):
    """Leaves signals, `breakpoint()` and child processes to debugpy. Each debugging session begins a new log."""

    session_class = EditorSession
    session: EditorSession

    def __init__(self, link: EditorLink) -> None:
        super().__init__(link)
        sys.setrecursionlimit(sys.getrecursionlimit() + OWN_FRAMES)
        atexit.register(lambda: self.session.end())
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._leave)

    def _libraries(self) -> dict[str, Callable[[Any], None]]:
        unittest = Unittest(self._milestones)
        return {
            "_pytest.config": Pytest(self._milestones, lambda gateway: None).join,
            "unittest.result": unittest.join_results,
            "unittest.case": unittest.join_cases,
        }

    def _leave(self) -> None:
        self._link.close()
        self._stop_recording()

    def renew(self, link: EditorLink) -> None:
        frames = self._frames
        self._stop_recording()
        self._program.unsent[:] = self._program.files
        self._begin_log(link)
        self._frames.inherit(frames)

    def begin(self) -> None:
        self.session.on_lost, self.session.importer = self._stop_recording, self.importer
        self.importer.install(set(sys.modules))
        self.importer.rewrite_users_modules()
        self.session.listen()


def join(invitation: str) -> None:
    """debugpy evaluates this, on a thread of its own."""
    link = EditorLink(invitation)
    debugger.hide_probe()
    if _recorders:
        _recorders[0].renew(link)
    else:
        _recorders.append(EditorRecorder(link))
    _recorders[0].begin()
