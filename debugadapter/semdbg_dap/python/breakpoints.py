"""Shares the editor's breakpoints between debugpy and us.

debugpy decides what it can: lines, functions and exceptions. Watches, data breakpoints and shapes are ours, and are
tested on the recording. In the past, where debugpy cannot go, its lines and functions are ours too.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from semdbg_dap.breakpoints import PYTHON_FILTERS, Breakpoints, RequestedBreakpoint, is_function_name
from semdbg_dap.client import Arguments, Client
from semdbg_dap.python.debugpy_link import Debugpy
from semdbg_dap.python.watching import is_watch
from semdbg_dap.transport import Json
from semdbg_debugger.breakpoints import Breakpoint, ElementBreakpoint, Hits, source_named
from semdbg_debugger.session import Session
from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_pyheap.replay.editor import EditorRuntime

_FAILED_TEST = "failed-test"


class PythonBreakpoints(Breakpoints):
    """The breakpoints of a Python program. `on_change` is called after each change."""

    def __init__(self, client: Client, debugpy: Debugpy, runtime: EditorRuntime) -> None:
        super().__init__(client)
        self.on_change: Callable[[], None] = lambda: None
        self._debugpy = debugpy
        self._runtime = runtime
        self._sent: dict[object, list[Json]] = {}
        self._replies: dict[object, list[Json]] = {}
        self._numbers: dict[int, int] = {}

    def own_number(self, theirs: int) -> int | None:
        return self._numbers.get(theirs)

    def points(self, with_theirs: bool) -> list[Breakpoint]:
        entries = ((key, entry) for key, group in self.requested.items() for entry in group)
        return [each.point for key, each in entries if each.point and (with_theirs or not _is_theirs(key, each))]

    def _build(self, key: object, entry: RequestedBreakpoint, session: Session) -> Json:
        asked = entry.arguments
        if key == "data" and (element := _element(session, asked)):
            entry.point = element
        elif not _is_theirs(key, entry):
            if isinstance(key, Path) and source_named(session.runtime, os.path.abspath(key)) is None:
                raise InputError("a watch can be the condition only in recorded code; add this package to `record`")
            return super()._build(key, entry, session)
        elif key != "filters" and not asked.get("logMessage", str):
            condition = (asked.get("condition", str) or "").strip()
            plain = {**asked.raw, "condition": condition and f"bool({condition})", "hitCondition": None}
            try:
                entry.point, _ = entry.build(session, Arguments(plain))
            except SemdbgError:  # debugpy has the say on it
                entry.point = None
        return {"verified": True}

    def _install(self) -> None:
        filters = [entry.arguments.raw.get("filterId") for entry in self.requested.get("filters", ())]
        self._runtime.stops_at_failures, self._runtime.stops_at_end = _FAILED_TEST in filters, "end" in filters
        for key in {*self.requested, *self._sent} - {"data"}:
            theirs = [entry for entry in self.requested.get(key, ()) if _is_theirs(key, entry)]
            replies = self._send(key, [entry.arguments.raw for entry in theirs])
            for entry, reply in zip(theirs, replies, strict=False):
                self._numbers[reply.get("id", -1)] = entry.number
                entry.state = {**reply, "id": entry.number}
        self.on_change()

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


def _is_theirs(key: object, entry: RequestedBreakpoint) -> bool:
    asked = entry.arguments
    if key == "filters":
        return asked.raw.get("filterId") in PYTHON_FILTERS and asked.raw["filterId"] != _FAILED_TEST
    if key == "functions":
        return is_function_name(asked.need("name", str))
    return key != "data" and not is_watch(asked.get("condition", str) or "")


def _element(session: Session, asked: Arguments) -> Breakpoint | None:
    """The breakpoint for a `dataId` whose name is a key in brackets, as the state shows it."""
    iri, _, name = asked.need("dataId", str).partition(" ")
    holder, state = session.evaluator.state.resolve(iri), session.evaluator.state
    if not name.startswith("[") or not isinstance(holder, HeapNode):
        return None
    entry = next((each for each in holder.entries() if (state.label(each) or "").endswith(name)), None)
    if entry is None:
        raise InputError(f"{state.label(holder)} has no element {name}")
    return ElementBreakpoint(
        description=state.label(entry) or name,
        subject=entry,
        predicate=DBG.value,
        container=holder,
        condition=session.condition(asked.get("condition", str)),
        hits=Hits(asked.get("hitCondition", str)),
    )
