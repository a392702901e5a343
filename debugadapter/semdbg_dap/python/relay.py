"""The life of a debugging session of a Python program. What we do not handle is forwarded, both ways."""

from __future__ import annotations

import atexit
import contextlib
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from semdbg_dap.breakpoints import Breakpoints
from semdbg_dap.client import Arguments, Client, Kind, Request
from semdbg_dap.python import launching
from semdbg_dap.python.breakpoints import PythonBreakpoints
from semdbg_dap.python.conventions import DEBUGPYS
from semdbg_dap.python.debugpy_link import Debugpy
from semdbg_dap.python.inspection import PythonInspection
from semdbg_dap.python.looking import Looking
from semdbg_dap.python.travel import Travel
from semdbg_dap.scheduler import Scheduler
from semdbg_dap.stops import CAPABILITIES, exception_filters
from semdbg_dap.transport import Json
from semdbg_debugger.session import Session
from semdbg_knowledge.source.errors import InputError
from semdbg_pyheap.replay.editor import EditorRuntime, Start
from semdbg_pyheap.sites import program_file

_FORWARDS = ("continue", "next", "stepIn", "stepOut")
_BACKWARDS = ("stepBack", "reverseContinue", "restartFrame")
# An editor may send these before it has heard of the new capabilities, and debugpy would never answer again.
_UNSUPPORTED = ("breakpointLocations", "restart", "launch", "attach")
_CONFIGURING = ("setBreakpoints", "setFunctionBreakpoints", "setExceptionBreakpoints", "configurationDone")
_IN_TURN = ("stopped", "exited", "terminated")  # events that must not overtake work on the recording
_TIME_TO_DISCONNECT = 2.0


class Relay:
    """Stands between the editor and debugpy, and starts the recorder in the program.

    It takes over the scheduler from the `Adapter`, with the breakpoints that the editor has set so far.
    """

    def __init__(
        self,
        client: Client,
        scheduler: Scheduler,
        request: Request,
        open_python: Callable[[Start], Session],
        earlier: Breakpoints,
    ) -> None:
        launch, self._client, self._scheduler = request.arguments, client, scheduler
        self._launch = request
        self.is_configured = False
        self._is_ready = self._has_ended = False
        self._held: list[Request] = []  # configuration that came before debugpy was ready for it
        self._reverse: dict[int, Json] = {}  # debugpy's requests to the editor, by the numbers that we gave them
        program, module = launch.get("program", str), launch.get("module", str)
        path = client.path(program) if program else program_file(module or "attached")
        if program and request.command == "launch" and not os.path.exists(path):
            raise InputError(f"cannot read {program}: no such file or directory")
        address = launching.address_of(request.command, launch)
        knows_python = request.command == "launch" or {"subProcessId", "python"} <= launch.raw.keys()
        notify = partial(scheduler.post, Kind.ASKS, self._follow)
        folder = path.parent if program else Path.cwd()
        start = Start(path, module, launching.program_arguments(launch), folder, knows_python, notify)
        self._session = session = open_python(start)
        assert isinstance(session.runtime, EditorRuntime)
        self._runtime = runtime = session.runtime
        runtime.output = client.print
        settings = session.evaluator.settings
        arguments = launching.for_debugpy(request.command, launch, client, runtime.python, settings.record)
        self._debugpy = debugpy = Debugpy(address, client, self._post_message, settings.watch_timeout)
        self._breakpoints = PythonBreakpoints(client, debugpy, runtime)
        self._breakpoints.requested = earlier.requested
        self._travel: Travel = Travel(session, runtime, client, debugpy, self._breakpoints)
        self._copy = PythonInspection(session, runtime, client, self._travel)
        self._looking = Looking(self._copy, runtime, self._travel, client, debugpy, scheduler)
        atexit.register(debugpy.close)
        capabilities = debugpy.ask("initialize", {**client.features, **DEBUGPYS, "adapterID": "debugpy"})
        client.event("capabilities", capabilities=_capabilities(capabilities))
        debugpy.start(
            request.command, arguments, lambda reply: scheduler.post(Kind.SETS, partial(self._launched, reply))
        )
        self._take_over()

    def _take_over(self) -> None:
        scheduler = self._scheduler
        scheduler.otherwise, scheduler.on_response = self._looking.forward, self._answer_debugpy
        scheduler.is_steady = lambda: self._runtime.is_steady
        scheduler.handlers = {
            "cancel": scheduler.handlers["cancel"],
            **dict.fromkeys(_CONFIGURING, (Kind.SETS, self._configure)),
            "setDataBreakpoints": (Kind.LOOKS, self._configure),
            **dict.fromkeys((*_FORWARDS, "goto"), (Kind.MOVES, self._go_on)),
            **dict.fromkeys(_BACKWARDS, (Kind.MOVES, self._go_back)),
            "semdbg/goto": (Kind.MOVES, self._goto),
            "pause": (Kind.PAUSES, self._pause),
            **dict.fromkeys(_UNSUPPORTED, (Kind.SETS, self._refuse)),
            "disconnect": (Kind.ENDS, self._disconnect),
            **self._looking.handlers,
        }

    def _follow(self) -> None:
        if self._is_ready:
            self._travel.follow()

    # debugpy's messages

    def _post_message(self, message: Json | None) -> None:
        """Hands a message from debugpy's thread to the scheduler's."""
        kind = Kind.ASKS if message is None or message.get("event") in _IN_TURN else Kind.SETS
        self._scheduler.post(kind, partial(self._on_message, message))

    def _answer_debugpy(self, response: Json) -> None:
        if asked := self._reverse.pop(response.get("request_seq", 0), None):
            self._debugpy.transport.send({**response, "request_seq": asked["seq"]})

    def _launched(self, response: Json) -> None:
        """debugpy answers a launch only once it is configured, and we have answered by then unless it failed early."""
        if not response.get("success"):
            if self._launch.is_answered:
                self._client.tell(str(response.get("message")), "stderr")
                self._end()
            self._client.refuse(self._launch, str(response.get("message")), show=True)
        self._client.respond(self._launch)

    def _for_child(self, theirs: Json) -> Json:
        return launching.for_child(theirs, self._launch.arguments, self._runtime.python)

    def _on_message(self, message: Json | None) -> None:
        if message is None:
            return self._end()
        if message.get("type") == "request":
            if message["command"] == "startDebugging":
                message["arguments"]["configuration"] = self._for_child(message["arguments"]["configuration"])
            self._reverse[self._client.transport.send(message)] = message
            return None
        body = message.get("body") or {}
        match message.get("event"):
            case "initialized":
                return self._begin()
            case "stopped":
                return self._travel.stopped(body)
            case "exited" if status := body.get("exitCode"):
                # debugpy gives the signal that has killed a program as 256 less its number.
                how = f"by signal {256 - status}" if os.name != "nt" and 224 < status < 255 else f"with status {status}"
                self._client.event("output", category="stderr", output=f"the program's process has ended {how}\n")
            case "terminated":
                return self._end()
            case "continued" if not self._travel.is_running:  # late, and about the stop before
                return None
            case "breakpoint":
                body["breakpoint"]["id"] = self._breakpoints.own_number(body["breakpoint"].get("id"))
                if body["breakpoint"]["id"] is None:
                    return None
            case "debugpyAttach":
                message["body"] = self._for_child(body)
            case "debugpySockets":
                return None
        self._client.flush()
        self._client.transport.send(message)
        return None

    def _end(self) -> None:
        if not self._has_ended:
            self._has_ended = True
            self._travel.end()
            self._client.event("terminated")

    def _begin(self) -> None:
        self._is_ready = True
        try:
            self._debugpy.ask("evaluate", {"expression": self._runtime.loader, "context": "watch"})
        except InputError as error:
            self._runtime.lose(f"the recorder could not be started: {error.message}")
            self._client.tell(f"watches will not work, as the recorder could not be started: {error.message}", "stderr")
        self._client.respond(self._launch)
        self._breakpoints.attach(self._session)
        if self.is_configured:
            self._configure(Request(0, "configurationDone", Arguments({}), is_answered=True))
        for request in self._held:
            self._scheduler.handle(request)

    # The editor's requests

    def _configure(self, request: Request) -> None:
        if self._launch.arguments.get("noDebug", bool) and not self._is_ready:
            self._set_nothing(request)
        elif not self._is_ready:
            self._held.append(request)
        elif request.command == "configurationDone":
            self._travel.begin()
            self._looking.forward(request)
        else:
            {**self._breakpoints.handlers, "setDataBreakpoints": self._breakpoints.on_data}[request.command](request)

    def _set_nothing(self, request: Request) -> None:
        asked = request.arguments.each("breakpoints")
        self._client.respond(request, {"breakpoints": [{"verified": False} for _ in asked]})

    def _refuse(self, request: Request) -> None:
        if request.command != "breakpointLocations":
            raise InputError(f"{request.command} does not work on a Python program")
        self._set_nothing(request)

    def _go_on(self, request: Request) -> None:
        travel = self._travel
        if not travel.is_running and self._runtime.is_past:
            if request.command == "goto":
                raise InputError("the past cannot be changed; go forwards to the present first")
            self._client.respond(request, {"allThreadsContinued": True} if request.command == "continue" else None)
            if travel.replay(request.command, self._runtime.depth):
                return
        if not travel.is_running:
            travel.run_on(request.command)
        self._looking.forward(request)

    def _go_back(self, request: Request) -> None:
        self._travel.refresh()
        depth = self._copy.depth(request.arguments) if request.command == "restartFrame" else 0
        self._client.respond(request)
        self._travel.go_back(request.command, depth)

    def _goto(self, request: Request) -> None:
        self._travel.refresh()
        show = self._travel.goto(request.arguments.need("step", int))
        self._client.respond(request, self._travel.timeline())
        self._client.event("continued", threadId=self._travel.thread, allThreadsContinued=True)
        show()

    def _pause(self, request: Request) -> None:
        if self._travel.is_running:
            self._looking.forward(request)
        else:
            self._client.respond(request)

    def _disconnect(self, request: Request) -> None:
        self._runtime.close()
        with contextlib.suppress(InputError):  # it may have gone already
            self._debugpy.ask("disconnect", request.arguments.raw, _TIME_TO_DISCONNECT)
        self._debugpy.close()
        self._client.respond(request)
        self._scheduler.is_over = True


def _capabilities(theirs: Mapping[str, Any]) -> Json:
    lacking = {name: False for name, value in CAPABILITIES.items() if value is True}
    added = dict.fromkeys(("StepBack", "RestartFrame", "DataBreakpoints", "CancelRequest"), True)
    ours = {f"supports{name}": value for name, value in added.items()}
    return {**lacking, **theirs, **ours, "exceptionBreakpointFilters": exception_filters("python")}
