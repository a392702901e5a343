"""Decides for each request about a paused Python program whether debugpy answers it, or our copy of the heap."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from semdbg_dap import inspection, views
from semdbg_dap.client import Arguments, Client, Kind, Request
from semdbg_dap.inspection import Inspection
from semdbg_dap.python.debugpy_link import STUCK, Debugpy
from semdbg_dap.python.inspection import OURS, PythonInspection
from semdbg_dap.python.travel import Travel
from semdbg_dap.python.watching import is_command, is_watch
from semdbg_dap.scheduler import Handler, Scheduler
from semdbg_dap.stops import exception_info
from semdbg_dap.transport import Json
from semdbg_knowledge.source.errors import InputError
from semdbg_pyheap.replay.editor import EditorRuntime

_VARIABLES_PATIENCE = 3.0  # seconds


class Looking:
    """debugpy answers Python at the present. Watches are ours, and so is everything in the past.

    To show a value, debugpy runs its `repr` and its properties. If that never ends, the copy takes over.
    """

    def __init__(
        self,
        copy: PythonInspection,
        runtime: EditorRuntime,
        travel: Travel,
        client: Client,
        debugpy: Debugpy,
        scheduler: Scheduler,
    ) -> None:
        self._copy, self._runtime, self._travel = copy, runtime, travel
        self._client, self._debugpy, self._scheduler = client, debugpy, scheduler
        self._scopes: dict[int, tuple[Json, str]] = {}  # debugpy's, by reference: the frame and the scope's name
        travel.on_move = self._forget

    @property
    def handlers(self) -> dict[str, tuple[Kind, Handler]]:
        ours = {name: method for name, (_, method) in inspection.REQUESTS.items() if name.startswith("semdbg/")}
        ours |= {**views.REQUESTS, "dataBreakpointInfo": PythonInspection.data_breakpoint_info}  # type: ignore[dict-item]
        return {
            "stackTrace": (Kind.LOOKS, self._stack_trace),
            "variables": (Kind.LOOKS, self._variables),
            "exceptionInfo": (Kind.LOOKS, self._exception_info),
            "scopes": (Kind.ASKS, self._on_scopes),
            "evaluate": (Kind.ASKS, self._evaluate),
            "completions": (Kind.ASKS, self._completions),
            "setVariable": (Kind.ASKS, self._set_variable),
            "setExpression": (Kind.ASKS, self._edit),
            **{name: (Kind.ASKS, partial(self._inspect, method)) for name, method in ours.items()},
        }

    def _forget(self) -> None:
        self._copy.variables.forget()
        self._scopes.clear()

    @property
    def _is_past(self) -> bool:
        return not self._travel.is_running and self._runtime.is_past

    def _is_ours(self, request: Request) -> bool:
        return self._is_past or self._debugpy.is_stuck or (request.arguments.get("frameId", int) or 0) > OURS

    def forward(self, request: Request, on_response: Callable[[Json], None] | None = None, seconds: float = 0) -> None:
        """Has debugpy answer. `on_response` is called in the scheduler's thread."""
        reply = on_response or partial(self._client.relay, request)
        self._debugpy.send(
            request.command,
            request.arguments.raw,
            lambda response: self._scheduler.post(
                Kind.SETS if response["success"] else Kind.ASKS, partial(reply, response)
            ),
            seconds,
        )

    def _inspect(self, method: Callable[[Inspection, Arguments], Json], request: Request) -> None:
        self._copy.depth(request.arguments)
        self._client.respond(request, method(self._copy, request.arguments))

    def _stack_trace(self, request: Request) -> None:
        if self._is_past:
            self._client.respond(request, self._copy.stack_trace(request.arguments))
            return
        # Our own stop is inside a hook, which need not have a line.
        is_ours = self._travel.shown and request.arguments.get("threadId", int) == self._travel.thread
        is_ours = is_ours and not request.arguments.get("startFrame", int) and self._runtime.site.is_return
        position = self._client.position(self._runtime.site.place) if is_ours else {}

        def reply(response: Json) -> None:
            if response.get("message") == STUCK and not self._travel.is_running:
                self._client.respond(request, self._copy.stack_trace(request.arguments))
            for frame in response.get("body", {}).get("stackFrames", ())[: bool(position)]:
                frame["line"] = position["line"]
            self._client.relay(request, response)

        self.forward(request, reply)

    def _on_scopes(self, request: Request) -> None:
        def reply(response: Json) -> None:
            for scope in response.get("body", {}).get("scopes", ()):
                self._scopes[scope["variablesReference"]] = request.arguments.raw, scope["name"]
            self._client.relay(request, response)

        if self._is_ours(request):
            self._inspect(PythonInspection.scopes, request)  # type: ignore[arg-type]
        else:
            self.forward(request, reply)

    def _variables(self, request: Request) -> None:
        reference = request.arguments.need("variablesReference", int)

        def reply(response: Json) -> None:
            if response.get("message") == STUCK:
                request.work = partial(self._from_copy, request, reference)
                self._scheduler.handle(request)
            else:
                if "body" in response and response["success"]:  # pytest's asserts leave variables such as `@py_format1`
                    shown = response["body"]["variables"]
                    shown[:] = [each for each in shown if not each["name"].startswith("@py")]
                self._client.relay(request, response)

        if reference > OURS:
            self._client.respond(request, self._copy.children(request.arguments))
        else:
            self.forward(request, reply, _VARIABLES_PATIENCE)

    def _from_copy(self, request: Request, reference: int) -> None:
        """Answers for one of debugpy's references."""
        copy = self._copy
        if reference in self._scopes:
            frame, name = self._scopes[reference]
            scopes = copy.scopes(Arguments(frame))["scopes"]
            ours = next((each for each in scopes if each["name"].startswith(name)), scopes[0])
        else:
            copy.depth(Arguments({}))
            ours = copy.variables.variable("", self._runtime.object_of(reference))
        asked = Arguments({**request.arguments.raw, "variablesReference": ours["variablesReference"]})
        self._client.respond(request, copy.children(asked) if ours["variablesReference"] else {"variables": []})

    def _evaluate(self, request: Request) -> None:
        text, is_console = request.arguments.need("expression", str), request.arguments.get("context", str) == "repl"
        if is_watch(text) or (is_console and is_command(text)) or self._is_ours(request):
            self._inspect(Inspection.evaluate, request)
        elif is_console:
            self._edit(request)
        else:
            self.forward(request)

    def _edit(self, request: Request) -> None:
        def reply(response: Json) -> None:
            if not self._travel.is_running:
                self._runtime.edited()
            self._client.relay(request, response)
            self._client.event("semdbg/step", **self._travel.timeline())

        if self._is_past:
            raise InputError("the past cannot be changed; go forwards to the present first")
        self.forward(request, reply)

    def _set_variable(self, request: Request) -> None:
        if request.arguments.need("variablesReference", int) > OURS:
            self._travel.refresh()
            self._client.respond(request, self._copy.set_variable(request.arguments))
        else:
            self._edit(request)

    def _completions(self, request: Request) -> None:
        if is_watch(request.arguments.need("text", str)) or self._is_ours(request):
            self._inspect(Inspection.completions, request)
        else:
            self.forward(request)

    def _exception_info(self, request: Request) -> None:
        if self._travel.shown:
            self._client.respond(request, exception_info(self._travel.shown, self._copy.session))
        else:
            self.forward(request)
