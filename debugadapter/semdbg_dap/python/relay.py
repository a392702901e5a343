"""A debugging session of a Python program. What it does not handle, it forwards unchanged, both ways."""

from __future__ import annotations

import atexit
import contextlib
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from semdbg_dap import inspection, views
from semdbg_dap.breakpoints import FILTERS, Breakpoints
from semdbg_dap.client import Arguments, Client, Kind, Request
from semdbg_dap.inspection import Inspection
from semdbg_dap.python.breakpoints import PythonBreakpoints
from semdbg_dap.python.debugpy_link import Debugpy, loopback_address
from semdbg_dap.python.probing import OUR_REFERENCES, PythonInspection
from semdbg_dap.python.watching import is_command, is_watch
from semdbg_dap.scheduler import Scheduler
from semdbg_dap.stops import CAPABILITIES, announce, exception_info, stop_reason
from semdbg_dap.transport import Json
from semdbg_debugger.run_control import Stop
from semdbg_debugger.session import Session
from semdbg_knowledge.config.settings import SETTING_NAMES, setting_name
from semdbg_knowledge.source.errors import InputError
from semdbg_pyheap.hooked import HookedRuntime
from semdbg_pyheap.interpreters import interpreter
from semdbg_pyheap.sites import program_file

# Takes the program, whether that is a module, and what to call when the probe has spoken.
OpenPython = Callable[[Path, bool, bool, Callable[[], None]], Session]
_MOVES = ("continue", "next", "stepIn", "stepOut", "goto")
# An editor may send these before it has heard of the new capabilities, and debugpy would never answer again.
_UNSUPPORTED = (
    *("setDataBreakpoints", "breakpointLocations", "dataBreakpointInfo", "stepBack", "reverseContinue"),
    *("restartFrame", "restart", "semdbg/goto", "launch", "attach"),
)
_CONFIGURING = ("setBreakpoints", "setFunctionBreakpoints", "setExceptionBreakpoints", "configurationDone")


class Relay:
    """Stands between the editor and debugpy: it answers watches itself, and forwards the rest.

    It takes over the scheduler from the `Adapter`, with the breakpoints that the editor has set so far.
    """

    def __init__(
        self, client: Client, scheduler: Scheduler, request: Request, open_python: OpenPython, earlier: Breakpoints
    ) -> None:
        launch, self._client, self._scheduler = request.arguments, client, scheduler
        self._launch = request
        self.is_configured = False
        self._is_ready = self._has_ended = False
        self._held: list[Request] = []  # configuration that came before debugpy was ready for it
        self._own_stop: Stop | None = None
        self._shown_stop: Stop | None = None
        self._reverse: dict[int, Json] = {}  # debugpy's requests to the editor, by the numbers that we gave them
        program, module = launch.get("program", str), launch.get("module", str)
        path = client.path(program) if program else program_file(module or "attached")
        if program and request.command == "launch" and not os.path.exists(path):
            raise InputError(f"cannot read {program}: no such file or directory")
        notify = partial(scheduler.post, Kind.ASKS, self._serve_probe)
        self._session = open_python(path, not program, request.command == "launch", notify)
        runtime = self._session.runtime
        assert isinstance(runtime, HookedRuntime)
        runtime.output = client.print
        arguments = self._arguments(launch, path.parent if program else Path.cwd())
        self._debugpy = Debugpy(self._address(launch), lambda message: self._post(self._on_debugpy_message, message))
        self._inspection = PythonInspection(self._session, runtime, client, self._debugpy, self._on_own_stop)
        self._breakpoints = PythonBreakpoints(client, self._debugpy, runtime)
        self._breakpoints.requested = earlier.requested
        atexit.register(self._debugpy.close)
        capabilities = self._debugpy.ask("initialize", {**client.features, "adapterID": "debugpy"})
        client.event("capabilities", capabilities=_capabilities(capabilities))
        self._debugpy.send(request.command, arguments, partial(self._post, self._launched))
        self._take_over()

    def _address(self, launch: Arguments) -> tuple[str, int] | None:
        if "listen" in launch.raw:
            loopback_address(Arguments(launch.raw["listen"]))
        is_connecting = self._launch.command == "attach" and not {"listen", "processId"} & launch.raw.keys()
        return loopback_address(Arguments(launch.raw.get("connect", launch.raw))) if is_connecting else None

    def _arguments(self, launch: Arguments, folder: Path) -> Json:
        """The launch's arguments for debugpy, without our own settings. The program starts in the `folder`."""
        theirs = {key: value for key, value in launch.raw.items() if setting_name(key) not in (*SETTING_NAMES, "log")}
        if self._launch.command == "attach":
            return theirs
        # A child process waits for a debugger of its own, which not every editor can start.
        defaults = {"subProcess": bool(self._client.features.get("supportsStartDebuggingRequest"))}
        settings = self._session.evaluator.settings
        python = interpreter(settings, folder, lambda warning: self._client.print(f"{warning.headline()}\n"))
        return {**defaults, **theirs, "python": python.path, "cwd": os.getcwd()}

    def _take_over(self) -> None:
        asked = {name: entry for name, entry in inspection.REQUESTS.items() if name.startswith("semdbg/")}
        asked |= {name: (Kind.ASKS, view) for name, view in views.REQUESTS.items()}
        self._scheduler.otherwise = self._forward
        self._scheduler.on_response = self._answer_debugpy
        self._scheduler.handlers = {
            "cancel": self._scheduler.handlers["cancel"],
            **dict.fromkeys(_CONFIGURING, (Kind.SETS, self._configure)),
            **dict.fromkeys(_MOVES, (Kind.MOVES, self._move)),
            **dict.fromkeys(("setVariable", "variables"), (Kind.LOOKS, self._variables)),
            "setExpression": (Kind.LOOKS, self._edit),
            "evaluate": (Kind.ASKS, self._evaluate),
            "completions": (Kind.ASKS, self._completions),
            "exceptionInfo": (Kind.LOOKS, self._exception_info),
            **dict.fromkeys(_UNSUPPORTED, (Kind.SETS, self._refuse)),
            "disconnect": (Kind.ENDS, self._disconnect),
            **{name: (kind, partial(self._inspect, method)) for name, (kind, method) in asked.items()},
        }

    def _post(self, work: Callable[[Any], None], message: Any) -> None:
        """Hands a message from debugpy's thread to the scheduler's, keeping the order."""
        self._scheduler.post(Kind.SETS, lambda: work(message))

    def _forward(self, request: Request, **changes: Any) -> None:
        def on_response(response: Json) -> None:
            self._post(partial(self._client.relay, request), response)

        self._debugpy.send(request.command, request.arguments.raw | changes, on_response)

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

    def _on_debugpy_message(self, message: Json | None) -> None:
        if message is None:
            return self._end()
        if message.get("type") == "request":
            self._reverse[self._client.transport.send(message)] = message
            return None
        body = message.get("body") or {}
        match message.get("event"):
            case "initialized":
                return self._begin()
            case "stopped":
                return self._stopped(body)
            case "exited" if status := body.get("exitCode"):
                # debugpy gives the signal that has killed a program as 256 less its number.
                how = f"by signal {256 - status}" if os.name != "nt" and 224 < status < 255 else f"with status {status}"
                self._client.event("output", category="stderr", output=f"the program's process has ended {how}\n")
            case "terminated":
                return self._end()
            case "continued" if body.get("allThreadsContinued") or body.get("threadId") == self._inspection.thread:
                self._inspection.moved(None)
            case "breakpoint":
                body["breakpoint"]["id"] = self._breakpoints.own_number(body["breakpoint"].get("id"))
                if body["breakpoint"]["id"] is None:
                    return None
            case "debugpySockets":
                return None
        self._client.flush()
        self._client.transport.send(message)
        return None

    def _end(self) -> None:
        self._inspection.moved(None)
        if not self._has_ended:
            self._has_ended = True
            self._client.event("terminated")

    def _begin(self) -> None:
        self._is_ready = True
        self._client.respond(self._launch)
        self._breakpoints.attach(self._session)
        if self.is_configured:
            self._configure(Request(0, "configurationDone", Arguments({}), is_answered=True))
        for request in self._held:
            self._scheduler.handle(request)

    def _configure(self, request: Request) -> None:
        if self._launch.arguments.get("noDebug", bool) and not self._is_ready:
            asked = request.arguments.each("breakpoints")
            self._client.respond(request, {"breakpoints": [{"verified": False} for _ in asked]})
        elif not self._is_ready:
            self._held.append(request)
        elif request.command == "configurationDone":
            if self._launch.command == "launch":
                self._runtime.note_resumed()
            self._forward(request)
        else:
            self._breakpoints.handlers[request.command](request)

    def _refuse(self, request: Request) -> None:
        if request.command not in ("setDataBreakpoints", "breakpointLocations"):
            raise InputError(f"{request.command} does not work on a Python program")
        asked = request.arguments.each("breakpoints")
        self._client.respond(request, {"breakpoints": [{"verified": False} for _ in asked]})

    def _serve_probe(self) -> None:
        self._inspection.serve()
        self._breakpoints.follow_new_files()

    def _on_own_stop(self, stop: Stop) -> None:
        self._own_stop = self._own_stop or stop
        announce(self._client, stop, self._session)

    def _stopped(self, body: Json) -> None:
        stop, self._own_stop = self._own_stop, None
        self._shown_stop = stop
        self._inspection.moved(body.get("threadId"))
        hit = [self._breakpoints.own_number(number) for number in body.pop("hitBreakpointIds", ())]
        if stop:
            body |= {
                "reason": stop_reason(stop),
                "text": stop.description,
                "description": f"Paused: {stop.description}",
            }
            hit = [point.number for point in stop.breakpoints]
        self._client.event("semdbg/step", **self._inspection.timeline())
        self._client.event("stopped", **body, **({"hitBreakpointIds": hit} if hit and None not in hit else {}))

    def _move(self, request: Request) -> None:
        if self._inspection.thread is not None and self._runtime.is_followed:
            self._inspection.lift()  # so that what the next statement does shows as a change
        self._runtime.note_resumed()
        self._own_stop = None
        self._inspection.moved(None)
        self._forward(request)

    @property
    def _runtime(self) -> HookedRuntime:
        assert isinstance(self._session.runtime, HookedRuntime)
        return self._session.runtime

    def _inspect(self, method: Callable[[Inspection, Arguments], Json], request: Request) -> None:
        self._inspection.depth(request.arguments)
        self._client.respond(request, method(self._inspection, request.arguments))

    def _evaluate(self, request: Request) -> None:
        text, context = request.arguments.need("expression", str), request.arguments.get("context", str)
        if is_watch(text) or (context == "repl" and is_command(text)):
            self._inspect(Inspection.evaluate, request)
        elif context == "repl":
            self._edit(request)
        else:
            self._forward(request)

    def _edit(self, request: Request, **changes: Any) -> None:
        self._inspection.edited()
        self._forward(request, **changes)
        self._client.event("semdbg/step", **self._inspection.timeline())

    def _completions(self, request: Request) -> None:
        if is_watch(request.arguments.need("text", str)):
            self._inspect(Inspection.completions, request)
        else:
            self._forward(request)

    def _variables(self, request: Request) -> None:
        """The rows of an answer are ours; the objects in them are debugpy's."""
        reference = request.arguments.need("variablesReference", int)
        theirs = reference if reference < OUR_REFERENCES else self._inspection.live(reference)
        if theirs is not None and request.command == "setVariable":
            self._edit(request, variablesReference=theirs)
        elif theirs is not None:
            self._forward(request, variablesReference=theirs)
        elif request.command == "variables":
            self._client.respond(request, self._inspection.children(request.arguments))
        else:
            raise InputError("an answer cannot be changed; set the attributes of its objects instead")

    def _exception_info(self, request: Request) -> None:
        if self._shown_stop:
            self._client.respond(request, exception_info(self._shown_stop, self._session))
        else:
            self._forward(request)

    def _disconnect(self, request: Request) -> None:
        self._runtime.close()
        with contextlib.suppress(InputError):  # it may have gone already
            self._debugpy.ask("disconnect", request.arguments.raw)
        self._debugpy.close()
        self._client.respond(request)
        self._scheduler.is_over = True


def _capabilities(theirs: Mapping[str, Any]) -> Json:
    ours = {name: False for name, value in CAPABILITIES.items() if value is True}
    filters = [*theirs.get("exceptionBreakpointFilters", ()), *(item for item in FILTERS if "shapes" in item["filter"])]
    return {**ours, **theirs, "exceptionBreakpointFilters": filters, "supportsCancelRequest": True}
