"""The life of a debugging session: launch, moves, stops and the end."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from semdbg_dap import inspection, views
from semdbg_dap.breakpoints import Breakpoints
from semdbg_dap.client import THREAD, Arguments, Client, Kind, Request
from semdbg_dap.inspection import Inspection
from semdbg_dap.scheduler import Scheduler
from semdbg_dap.stops import CAPABILITIES, announce, exception_filters, exception_info, stop_reason
from semdbg_dap.transport import Json
from semdbg_debugger import log
from semdbg_debugger.output.text import failure_text
from semdbg_debugger.run_control import Reason, RunControl, Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import SETTING_NAMES, read_settings, setting_name
from semdbg_knowledge.source.errors import LIMIT, Diagnostic, InputError, SemdbgError, Warn, exit_status
from semdbg_knowledge.source.spelling import did_you_mean

if TYPE_CHECKING:
    from semdbg_pyheap.replay.editor import Start


class Opener(Protocol):
    """Opens the program of a launch. The package `semdbg` supplies it, since only that knows all the runtimes."""

    def session(self, path: Path, given: Mapping[str, Any], budget: Budget, warn: Warn) -> Session: ...

    def python(self, given: Mapping[str, Any], budget: Budget, warn: Warn, start: Start) -> Session:
        """Opens a program that debugpy runs."""


_BACKWARDS = ("stepBack", "reverseContinue", "restartFrame")


class Adapter:
    """Handles the editor's requests for a program that semdbg itself runs. It hands a Python program to a `Relay`.

    The program starts once it is launched and the editor has sent `configurationDone`, in either order.
    `language` is that of the program, if the editor has told it beforehand. It chooses the exception filters.
    """

    def __init__(self, client: Client, opener: Opener, language: str | None = None) -> None:
        self._language = language
        self._client = client
        self._opener = opener
        self._breakpoints = Breakpoints(client)
        self._launch = Arguments({})
        self._loaded: Inspection | None = None
        self._stop: Stop | None = None
        self._is_configured = False
        self._has_ended = False
        self.scheduler = Scheduler(client, lambda: not self._loaded or self._session.runtime.is_steady)
        self.scheduler.handlers |= {
            "initialize": (Kind.SETS, self._initialize),
            "threads": (Kind.SETS, self._threads),
            **{name: (Kind.SETS, handler) for name, handler in self._breakpoints.handlers.items()},
            "breakpointLocations": (Kind.SETS, self._breakpoints.on_locations),
            "setDataBreakpoints": (Kind.LOOKS, self._breakpoints.on_data),
            "exceptionInfo": (Kind.LOOKS, self._exception_info),
            **dict.fromkeys(("launch", "attach"), (Kind.MOVES, self._on_launch)),
            "configurationDone": (Kind.MOVES, self._configuration_done),
            "semdbg/goto": (Kind.MOVES, self._goto),
            **dict.fromkeys(("continue", "next", "stepIn", "stepOut", *_BACKWARDS), (Kind.MOVES, self._move)),
            "pause": (Kind.PAUSES, client.respond),
            "restart": (Kind.ENDS, self._restart),
            "terminate": (Kind.ENDS, self._terminate),
            "disconnect": (Kind.ENDS, self._disconnect),
            **{name: (kind, partial(self._inspect, method)) for name, (kind, method) in inspection.REQUESTS.items()},
            **{name: (Kind.ASKS, partial(self._inspect, view)) for name, view in views.REQUESTS.items()},
        }

    @property
    def _session(self) -> Session:
        return self._inspection.session

    @property
    def _inspection(self) -> Inspection:
        if self._loaded is None:
            raise InputError("no program has been launched")
        return self._loaded

    def _inspect(self, method: Callable[[Inspection, Arguments], Json], request: Request) -> None:
        self._client.respond(request, method(self._inspection, request.arguments))

    def _initialize(self, request: Request) -> None:
        self._client.features = request.arguments.raw
        self._client.respond(request, CAPABILITIES | {"exceptionBreakpointFilters": exception_filters(self._language)})
        self._client.event("initialized")

    def _threads(self, request: Request) -> None:
        self._client.respond(request, {"threads": [{"id": THREAD, "name": "main"}]})

    def _on_launch(self, request: Request) -> None:
        launch = request.arguments
        is_python = (launch.get("program", str) or "").lower().endswith(".py") or {"module", "code"} & launch.raw.keys()
        if is_python or request.command == "attach" or self._language == "python":
            from semdbg_dap.python.launching import with_one_python
            from semdbg_dap.python.relay import Relay

            request.arguments = launch = with_one_python(launch)
            open_python = partial(self._opener.python, *self._settings(launch, {}))
            relay = Relay(self._client, self.scheduler, request, open_python, self._breakpoints)
            relay.is_configured = self._is_configured
            return
        self._load(launch)
        self._client.respond(request)
        if self._language is None:  # the editor has been offered Python's filters
            self._client.event("capabilities", capabilities={"exceptionBreakpointFilters": exception_filters("smol")})
        self._begin()

    def _configuration_done(self, request: Request) -> None:
        was_configured, self._is_configured = self._is_configured, True
        self._client.respond(request)
        if not was_configured:
            self._begin()

    def _restart(self, request: Request) -> None:
        """Reads the files again, so that edits count."""
        fresh = request.arguments.get("arguments", dict)
        self._load(Arguments(fresh) if fresh else self._launch)
        self._client.respond(request)
        request.kind = Kind.MOVES
        self._begin()

    def _settings(self, launch: Arguments, warnings: dict[str, Diagnostic]) -> tuple[dict[str, Any], Budget, Warn]:
        """Enters the launch's working folder, starts its log, and gives its settings, a budget and a `warn`.

        Each distinct warning is shown once, and kept in `warnings`.
        """
        if folder := launch.get("cwd", str):
            try:
                os.chdir(folder)
            except (OSError, ValueError):
                raise InputError(f"the working folder {folder} does not exist") from None
        # The log is no field of `Settings`, which a config file in someone else's project could set.
        if log_file := launch.get("log", str):
            log.start(self._client.path(log_file))
            self._client.transport.messages.flush()
        table = {
            key: value for key, value in launch.raw.items() if setting_name(key) in SETTING_NAMES and value is not None
        }

        def warn(warning: Diagnostic) -> None:
            if str(warning) not in warnings:
                warnings[str(warning)] = warning
                self._client.tell(warning.headline(), "stderr", warning.place)

        for key in launch.raw.keys() - table.keys():
            if launch.raw[key] is not None and (hint := did_you_mean(setting_name(key), SETTING_NAMES)):
                warn(Diagnostic(f"unknown setting '{key}'{hint}"))
        budget = Budget()
        budget.pulse = self._pulse
        return read_settings(table, Path()), budget, warn

    def _load(self, launch: Arguments) -> None:
        warnings: dict[str, Diagnostic] = {}
        given = self._settings(launch, warnings)
        session = self._opener.session(self._client.path(launch.need("program", str)), *given)
        session.runtime.output = self._client.print
        session.control.between = partial(self._pulse, between_steps=True)
        session.control.honours_text = not launch.get("noDebug", bool)
        self._launch = launch
        self._loaded = Inspection(session, self._client, list(warnings.values()))
        self._stop, self._has_ended = None, False
        self._breakpoints.attach(session if session.control.honours_text else None)

    def _pulse(self, between_steps: bool = False) -> None:
        self._client.flush_soon()
        self.scheduler.pulse(between_steps)

    @property
    def _is_debugging(self) -> bool:
        return not self._launch.get("noDebug", bool)

    def _begin(self) -> None:
        if not self._loaded or not self._is_configured:
            return
        if self._is_debugging and self._launch.get("stopOnEntry", bool):
            self._session.control.start()
            self._stopped(Stop(Reason.START, 0), "entry")
        else:
            self._travel(lambda control: control.start() or control.resume())

    def _move(self, request: Request) -> None:
        runtime, command = self._session.runtime, request.command
        depth = self._inspection.depth(request.arguments)
        if self._has_ended:
            raise InputError("the program has ended; restart it, or stop at its end with the filter 'End of program'")
        self._client.respond(request, {"allThreadsContinued": True} if command == "continue" else None)
        has_seen_the_end = self._stop and (runtime.failure or (runtime.finished and self._stop.reason is Reason.END))
        if has_seen_the_end and command not in _BACKWARDS:
            self._end()
            return
        moves: dict[str, Callable[[RunControl], Stop]] = {
            "continue": RunControl.resume,
            "stepIn": lambda control: control.resume(1),
            "next": lambda control: control.resume(depth=depth),
            "stepOut": lambda control: control.resume(depth=depth - 1),
            "stepBack": RunControl.back,
            "reverseContinue": RunControl.reverse,
            "restartFrame": lambda control: control.restart_frame(depth),
        }
        self._travel(moves[command], {"restartFrame": "restart", "stepBack": "step"}.get(command))

    def _goto(self, request: Request) -> None:
        stop = self._session.control.goto(request.arguments.need("step", int))
        self._client.respond(request, self._inspection.timeline())
        self._client.event("continued", threadId=THREAD, allThreadsContinued=True)
        self._stopped(stop, None if stop.reason in (Reason.ERROR, Reason.PAUSE) else "goto")

    def _travel(self, move: Callable[[RunControl], Stop], reason: str | None = None) -> None:
        """Makes a move, and tells the editor that the program has stopped or ended."""
        session = self._session
        try:
            with log.timed("dap", "running the program"):
                stop = move(session.control)
        except SemdbgError as error:  # a break-when or the program's own query ran into a limit
            self._client.tell(error.render(), "stderr", error.place)
            stop = Stop(Reason.ERROR, session.runtime.step, error.message)
        if stop.reason is Reason.PAUSE and self.scheduler.is_ending:
            return
        if stop.reason is Reason.ERROR and session.runtime.failure:
            self._client.tell(failure_text(session.runtime), "stderr", session.runtime.failure.place)
        stays = self._is_debugging and (stop.reason is not Reason.END or self._breakpoints.stops_at_end)
        if stays or stop.reason is Reason.PAUSE:
            self._stopped(stop, reason)
        else:
            self._end(stop)

    def _stopped(self, stop: Stop, reason: str | None = None) -> None:
        self._stop, self._has_ended = stop, False
        self._inspection.variables.forget()
        body: Json = {"reason": reason or stop_reason(stop), "threadId": THREAD, "allThreadsStopped": True}
        if description := stop.description or ("the end of the program" if stop.reason is Reason.END else ""):
            body["text"] = description
            body["description"] = f"Paused: {description}"
        if stop.breakpoints:
            body["hitBreakpointIds"] = [point.number for point in stop.breakpoints]
        announce(self._client, stop, self._session)
        self._client.event("semdbg/step", **self._inspection.timeline())
        self._client.event("stopped", **body)

    def _exception_info(self, request: Request) -> None:
        self._client.respond(request, exception_info(self._stop, self._session))

    def _end(self, stop: Stop | None = None) -> None:
        failure = self._session.runtime.failure
        self._has_ended = True
        status = 0
        if failure:
            status = exit_status(failure)
        elif stop and stop.reason is Reason.ERROR:  # one of our limits has cut the run short
            status = LIMIT
        self._client.event("exited", exitCode=status)
        self._client.event("terminated")

    def _terminate(self, request: Request) -> None:
        self._client.respond(request)
        if not self._has_ended:
            self._has_ended = True
            self._client.event("terminated")

    def _disconnect(self, request: Request) -> None:
        self._client.respond(request)
        self.scheduler.is_over = True
