"""The breakpoints that the editor asks for, kept so that they can be set again in a new run."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

from semdbg_dap.client import Arguments, Client, Request
from semdbg_dap.transport import Json
from semdbg_debugger.breakpoints import (
    Breakpoint,
    Hits,
    SiteBreakpoint,
    log_message,
    method_sites,
    runnable_sites,
    sites_from,
    source_named,
)
from semdbg_debugger.session import Session
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_knowledge.source.places import Place

FILTERS: list[Json] = [
    {
        "filter": "shapes",
        "label": "Shape violated",
        "description": "Stop right after a statement that breaks a loaded shape or axiom.",
        "supportsCondition": True,
        "conditionDescription": "on-return, on-return:Class.method, or a watch that must fire too",
    },
    {
        "filter": "shapes-on-return",
        "label": "Shape violated on return",
        "description": "Check the loaded shapes and axioms only when control comes back to the main block.",
        "supportsCondition": True,
        "conditionDescription": "Class.method, to check whenever that method returns instead",
    },
    {"filter": "end", "label": "End of program", "description": "Stay paused at the end, to question it or go back."},
    # An editor lists the filters before it says which program it will launch.
    {"filter": "uncaught", "label": "Python: uncaught exception", "default": True},
    {"filter": "raised", "label": "Python: raised exception"},
    {"filter": "failed-test", "label": "Python: failed test", "default": True},
]
PYTHON_FILTERS = ("uncaught", "raised", "userUnhandled", "failed-test")
_numbers = count(1)
Built = tuple[Breakpoint | None, Place | None]  # a breakpoint, if one is needed, and where the editor is to show it


@dataclass(eq=False)
class RequestedBreakpoint:
    """A breakpoint as the editor has asked for it. `build` makes the real one, `point`, once there is a session."""

    build: Callable[[Session, Arguments], Built]
    arguments: Arguments
    number: int = field(default_factory=lambda: next(_numbers))
    point: Breakpoint | None = None
    state: Json = field(default_factory=dict)  # what the editor is told of it


class Breakpoints:
    """Handles the requests that set breakpoints, and keeps the session's breakpoints in line with them.

    Each such request replaces a whole group. `requested` has the groups by their keys: a source file's path,
    "functions", "data" or "filters".
    """

    def __init__(self, client: Client) -> None:
        self.stops_at_end = False
        self._client = client
        self._session: Session | None = None
        self.requested: dict[object, list[RequestedBreakpoint]] = {}

    @property
    def handlers(self) -> dict[str, Callable[[Request], None]]:
        return {
            "setBreakpoints": self.on_lines,
            "setFunctionBreakpoints": self.on_functions,
            "setExceptionBreakpoints": self.on_filters,
        }

    def attach(self, session: Session | None) -> None:
        """Sets all requested breakpoints in a new session. With None, none takes effect."""
        self._session = session
        if session:
            session.control.listeners.append(self._follow_reload)
        entries = [(key, entry) for key, group in self.requested.items() for entry in group]
        for key, entry in entries:
            self._set(key, entry)
        self._install()
        for key, entry in entries:
            if session and key != "filters":
                self._client.event("breakpoint", reason="changed", breakpoint=entry.state)

    def _follow_reload(self) -> None:
        """Keeps the breakpoints that the session has renewed, and tries again those that the old files made fail."""
        renewed = {point.number: point for point in self._session.control.breakpoints} if self._session else {}
        for key, group in self.requested.items():
            for entry in group:
                if entry.point:
                    entry.point = renewed.get(entry.number, entry.point)
                elif not entry.state.get("verified"):
                    self._set(key, entry, is_retry=True)
                    if entry.point and key != "filters":
                        self._client.event("breakpoint", reason="changed", breakpoint=entry.state)
        self._install()

    def on_lines(self, request: Request) -> None:
        path = self._client.path(Arguments(request.arguments.need("source", dict)).need("path", str))
        asked = request.arguments.each("breakpoints")
        asked = asked or [Arguments({"line": line}) for line in request.arguments.get("lines", list) or ()]
        self._replace(request, path, [RequestedBreakpoint(partial(self._line, path), item) for item in asked])

    def on_functions(self, request: Request) -> None:
        self._replace(
            request,
            "functions",
            [RequestedBreakpoint(_function, item) for item in request.arguments.each("breakpoints")],
        )

    def on_data(self, request: Request) -> None:
        self._replace(
            request, "data", [RequestedBreakpoint(_data, item) for item in request.arguments.each("breakpoints")]
        )

    def on_filters(self, request: Request) -> None:
        plain = [Arguments({"filterId": name}) for name in request.arguments.get("filters", list) or ()]
        asked = [*plain, *request.arguments.each("filterOptions")]
        self.stops_at_end = any(item.raw.get("filterId") == "end" for item in asked)
        self._replace(request, "filters", [RequestedBreakpoint(_filter, item) for item in asked])

    def on_locations(self, request: Request) -> None:
        path = self._client.path(Arguments(request.arguments.need("source", dict)).need("path", str))
        first = request.arguments.need("line", int)
        lines = range(first, (request.arguments.get("endLine", int) or first) + 1)
        source = source_named(self._session.runtime, os.path.abspath(path)) if self._session else None
        sites = runnable_sites(self._session.runtime, source) if self._session and source else ()
        positions = (self._client.position(site.place) for site in sites)
        found = [{"line": at["line"], "column": at["column"]} for at in positions if at["line"] in lines]
        self._client.respond(request, {"breakpoints": found})

    def _replace(self, request: Request, key: object, requested: list[RequestedBreakpoint]) -> None:
        """Replaces a group. A breakpoint that has not changed keeps its hit count, and what its watch has seen."""
        if self._session:
            self._session.reload()
        old = self.requested.get(key, [])
        for entry in requested:
            same = next((other for other in old if other.point and other.arguments.raw == entry.arguments.raw), None)
            if same:
                entry.number = same.number
            self._set(key, entry)
            if same:
                old.remove(same)
                entry.point = same.point
        self.requested[key] = requested
        self._install()
        self._client.respond(request, {"breakpoints": [entry.state for entry in requested]})

    def _set(self, key: object, entry: RequestedBreakpoint, is_retry: bool = False) -> None:
        entry.point = None
        try:
            if self._session is None:
                entry.state = {"verified": False, "message": "the program is not being debugged yet"}
            else:
                entry.state = self._build(key, entry, self._session)
        except SemdbgError as error:
            if key == "filters" and not is_retry:  # editors show nothing of a filter that failed
                self._client.tell(f"a filter has no effect: {error.message}", "stderr")
            entry.state = {"verified": False, "message": error.message}
        entry.state["id"] = entry.number
        if entry.point:
            entry.point.number = entry.number

    def _build(self, key: object, entry: RequestedBreakpoint, session: Session) -> Json:
        entry.point, place = entry.build(session, entry.arguments)
        position = self._client.position(place) if place else {}
        shown = ("source", "line", "column") if "column" in entry.arguments.raw else ("source", "line")
        return {"verified": True, **{name: position[name] for name in shown if name in position}}

    def _install(self) -> None:
        if self._session:
            self._session.control.breakpoints = [
                entry.point for group in self.requested.values() for entry in group if entry.point
            ]

    def _line(self, path: Path, session: Session, asked: Arguments) -> Built:
        source = source_named(session.runtime, os.path.abspath(path))
        if source is None:
            raise InputError("this file is not part of the program")
        line = asked.need("line", int) - self._client.line_shift
        column = asked.get("column", int)
        if column is not None:
            column = self._client.offset_in_line(source.at(line).line_text, column) + 1
        sites = sites_from(session.runtime, source, line, column)
        if not sites:
            raise InputError("there is no statement on or after this line")
        point = SiteBreakpoint(description=f"line {sites[0].place.line}", sites=frozenset(site.index for site in sites))
        message = asked.get("logMessage", str)
        point.log = log_message(session.evaluator, message) if message else None
        return _with_conditions(point, session, asked), sites[0].place


def _with_conditions(point: Breakpoint, session: Session, asked: Arguments) -> Breakpoint:
    point.condition = session.condition(asked.get("condition", str))
    point.hits = Hits(asked.get("hitCondition", str))
    return point


def is_function_name(name: str) -> bool:
    return all(part.isidentifier() for part in name.strip().removesuffix("()").split("."))


def _function(session: Session, asked: Arguments) -> Built:
    """A function breakpoint stops on entering a method. If its name is a watch instead, it is a break-when."""
    name = asked.need("name", str).strip()
    if not is_function_name(name):
        watches = session.watches(name)
        return session.break_when(watches, asked.get("condition", str), asked.get("hitCondition", str)), None
    sites = [site for site in method_sites(session.runtime, name) if site.is_entry]
    point = SiteBreakpoint(description=name, sites=frozenset(site.index for site in sites), is_method=True)
    return _with_conditions(point, session, asked), sites[0].place


def data_id(iri: str, name: str) -> str:
    return f"{iri} {name}"


def _data(session: Session, asked: Arguments) -> Built:
    iri, _, name = asked.need("dataId", str).partition(" ")
    node = session.evaluator.state.resolve(iri)
    if isinstance(node, Iri) or asked.get("accessType", str) not in (None, "write"):
        raise InputError("only writes to a field of an object that exists can be watched")
    return _with_conditions(session.field_breakpoint(node, name), session, asked), None


def _filter(session: Session, asked: Arguments) -> Built:
    name, condition = asked.need("filterId", str), (asked.get("condition", str) or "").strip()
    if name in ("end", *PYTHON_FILTERS):
        return None, None
    if name not in ("shapes", "shapes-on-return"):
        raise InputError(f"there is no filter '{name}'")
    if name == "shapes-on-return" and not condition.startswith("on-return"):
        condition = f"on-return:{condition}"
    when = session.break_when(session.watches(None), condition)
    when.is_filter = True
    return when, None
