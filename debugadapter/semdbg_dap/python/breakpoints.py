"""Turns the editor's breakpoints into debugpy's.

A watch becomes a condition that calls the probe. Under break-when, every statement of the user's gets such a
breakpoint, and since debugpy has only one for a line, we then decide the editor's line breakpoints too.
"""

from __future__ import annotations

import os
from pathlib import Path

from semdbg_dap.breakpoints import PYTHON_FILTERS, Breakpoints, RequestedBreakpoint, is_function_name
from semdbg_dap.client import Arguments, Client
from semdbg_dap.python.debugpy_link import Debugpy
from semdbg_dap.python.watching import is_watch
from semdbg_dap.transport import Json
from semdbg_debugger.break_when import BreakWhen
from semdbg_debugger.breakpoints import SiteBreakpoint
from semdbg_debugger.session import Session
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_pyheap.hooked import HookedRuntime


class PythonBreakpoints(Breakpoints):
    """The breakpoints of a Python program, each of which is either debugpy's to decide or ours."""

    def __init__(self, client: Client, debugpy: Debugpy, runtime: HookedRuntime) -> None:
        super().__init__(client)
        self._debugpy = debugpy
        self._runtime = runtime
        self._sent: dict[object, list[Json]] = {}
        self._replies: dict[object, list[Json]] = {}
        self._numbers: dict[int, int] = {}

    def own_number(self, theirs: int) -> int | None:
        return self._numbers.get(theirs)

    def _is_theirs(self, key: object, asked: Arguments) -> bool:
        if key == "filters":
            return asked.raw.get("filterId") in PYTHON_FILTERS
        if key == "functions":
            return is_function_name(asked.need("name", str))
        return not is_watch(asked.get("condition", str) or "")

    def _build(self, key: object, entry: RequestedBreakpoint, session: Session) -> Json:
        """Ours is built for a line even if debugpy can do it alone, in case a break-when comes."""
        asked = entry.arguments
        if isinstance(key, Path):
            self._runtime.files.file(os.path.abspath(key))
        if not self._is_theirs(key, asked):
            if asked.raw.get("filterId") == "end":
                raise InputError("a Python program cannot be kept at its end; set a breakpoint on its last line")
            return super()._build(key, entry, session)
        if isinstance(key, Path):
            condition = (asked.get("condition", str) or "").strip()
            truthy = Arguments({**asked.raw, "condition": condition and f"bool({condition})"})
            try:
                entry.point, _ = entry.build(session, truthy)
            except SemdbgError:  # debugpy has the say on it
                entry.point = None
        return {"verified": True}

    def _install(self) -> None:
        assert self._session
        entries = [(key, entry) for key, group in self.requested.items() for entry in group]
        is_followed = self._runtime.is_followed = any(isinstance(entry.point, BreakWhen) for _, entry in entries)
        ours = [
            entry
            for key, entry in entries
            if entry.point and (is_followed or not self._is_theirs(key, entry.arguments))
        ]
        self._session.control.breakpoints = [entry.point for entry in ours if entry.point]
        keys = {*self.requested, *self._sent, *map(Path, self._runtime.files.files if is_followed else ())}
        for key in keys - {"data"}:
            theirs = [
                entry
                for entry in self.requested.get(key, ())
                if entry not in ours and self._is_theirs(key, entry.arguments)
            ]
            hooks = self._hooks(key, ours, theirs) if isinstance(key, Path) else []
            replies = self._send(key, [entry.arguments.raw for entry in theirs] + hooks)
            for entry, reply in zip(theirs, replies, strict=False):
                self._numbers[reply.get("id", -1)] = entry.number
                entry.state = {**reply, "id": entry.number}

    def _hooks(self, path: Path, ours: list[RequestedBreakpoint], theirs: list[RequestedBreakpoint]) -> list[Json]:
        files, own = self._runtime.files, self.requested.get(path, ())
        points = (entry.point for entry in ours if entry in own and isinstance(entry.point, SiteBreakpoint))
        lines = {files.keys[index][1] for point in points for index in point.sites}
        if self._runtime.is_followed and (file := files.files.get(os.path.abspath(path))):
            lines |= file.statements.keys() - {entry.arguments.raw.get("line") for entry in theirs}
        condition = self._runtime.call("line")
        return [{"line": line + self._client.line_shift, "condition": condition} for line in sorted(lines)]

    def _send(self, key: object, asked: list[Json]) -> list[Json]:
        if self._sent.get(key, []) != asked:
            if key == "filters":
                body = self._debugpy.ask("setExceptionBreakpoints", {"filters": [item["filterId"] for item in asked]})
            elif isinstance(key, Path):
                body = self._debugpy.ask("setBreakpoints", {"source": {"path": str(key)}, "breakpoints": asked})
            else:
                body = self._debugpy.ask("setFunctionBreakpoints", {"breakpoints": asked})
            self._sent[key], self._replies[key] = asked, body.get("breakpoints", [])
        return self._replies.get(key, [])

    def follow_new_files(self) -> None:
        """For those that the program has imported in a way that its source does not show."""
        if self._runtime.is_followed and any(Path(path) not in self._sent for path in self._runtime.files.files):
            self._sent |= {Path(path): [] for path in self._runtime.files.files if Path(path) not in self._sent}
            self._install()
