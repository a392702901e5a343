"""The connection to debugpy's own adapter: one that we start, or one that a program has opened on loopback."""

from __future__ import annotations

import contextlib
import ipaddress
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future

from semdbg_dap.client import Arguments, Client
from semdbg_dap.python.conventions import to_debugpy, to_editor
from semdbg_dap.transport import Json, MalformedMessageError, Transport
from semdbg_debugger import log
from semdbg_debugger.message_log import MessageLog
from semdbg_knowledge.source.errors import InputError

STUCK = "debugpy has not answered in time; the program's own code, such as a `repr`, may be waiting for something"
_GONE = {"success": False, "message": "debugpy has ended"}
_TIME_TO_EXIT, _PATIENCE = 3.0, 30.0  # seconds
# debugpy serves these in the stopped thread, one after another.
_IN_THREAD = ("stackTrace", "variables", "evaluate", "completions", "setVariable", "setExpression")


def loopback_address(given: Arguments) -> tuple[str, int]:
    host = given.get("host", str) or "127.0.0.1"
    with contextlib.suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return host, int(given.raw.get("port") or "")
    raise InputError("semdbg attaches only to a port on this machine's loopback, since the probe needs its files")


class Debugpy:
    """A DAP client of debugpy's adapter, which it starts unless it is given an address to connect to.

    `on_message` gets each event and reverse request on the listening thread, and None at the end. All places
    are in the `client`'s conventions. Each request gets a response in time: what may run the program's code, within
    `timeout` seconds.
    """

    def __init__(
        self,
        address: tuple[str, int] | None,
        client: Client,
        on_message: Callable[[Json | None], None],
        timeout: float | None,
    ) -> None:
        self._client, self._timeout = client, timeout
        self._overdue: set[int] = set()  # of the requests that debugpy serves in the stopped thread
        self._process: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        messages = MessageLog("debugpy", "debugpy")
        if address:
            try:
                self._socket = socket.create_connection(address, _PATIENCE)
                self._socket.settimeout(None)
            except OSError as error:
                reason = (error.strerror or str(error)).lower()
                raise InputError(f"cannot attach to {address[0]}:{address[1]}: {reason}") from None
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.transport = Transport(self._socket.makefile("rb"), self._socket.makefile("wb"), messages)
        else:
            command = [sys.executable, "-P", "-m", "debugpy.adapter"]
            # As it shuts down it often logs a race of its own. What matters comes as a message.
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            assert self._process.stdin and self._process.stdout
            self.transport = Transport(self._process.stdout, self._process.stdin, messages)
        self._waiting: dict[int, Callable[[Json], None]] | None = {}  # by request; None once debugpy has gone
        self._lock = threading.Lock()
        threading.Thread(target=self._listen, args=(on_message,), daemon=True).start()

    def _listen(self, on_message: Callable[[Json | None], None]) -> None:
        while True:
            try:
                message = self.transport.receive()
            except MalformedMessageError as error:
                log.write("debugpy", f"ignored a message: {error}")
                continue
            with self._lock:
                waiting = self._waiting or {}
                self._waiting = None if message is None else waiting
            if message is None:
                break
            if message.get("type") != "response":
                on_message(message if message.get("type") == "request" else to_editor(self._client, message))
                continue
            with self._lock:
                self._overdue.discard(message.get("request_seq", 0))
                on_response = waiting.pop(message.get("request_seq", 0), None)
            if on_response:
                on_response(to_editor(self._client, message))
        while waiting:
            waiting.popitem()[1](_GONE)
        on_message(None)

    @property
    def is_stuck(self) -> bool:
        """Whether the stopped thread is still at a request that has been given up."""
        return bool(self._overdue)

    def start(self, command: str, arguments: Json, on_response: Callable[[Json], None]) -> int | None:
        """Sends a request that may take any time. `on_response` is called on another thread."""
        with self._lock:
            if self._waiting is not None:
                seq = self.transport.send({"type": "request", "command": command, "arguments": arguments})
                self._waiting[seq] = on_response
                return seq
        on_response(_GONE)
        return None

    def send(self, command: str, arguments: Json, on_response: Callable[[Json], None], seconds: float = 0) -> None:
        """Sends a request. `on_response` is called on another thread, with a failure if the time runs out."""
        is_in_thread = command in _IN_THREAD and bool({"threadId", "frameId", "variablesReference"} & arguments.keys())
        if is_in_thread and self.is_stuck:
            on_response({"success": False, "message": STUCK})
            return

        def give_up() -> None:
            with self._lock:
                is_waiting = self._waiting is not None and self._waiting.pop(seq or 0, None) is not None
                self._overdue.update([seq] if seq and is_waiting and is_in_thread else ())
            if is_waiting:
                on_response({"success": False, "message": STUCK})

        def respond(response: Json) -> None:
            timer.cancel()
            on_response(response)

        timer = threading.Timer(seconds or (self._timeout if is_in_thread else None) or _PATIENCE, give_up)
        timer.daemon = True
        seq = self.start(command, to_debugpy(self._client, arguments), respond)
        timer.start()

    def ask(self, command: str, arguments: Json, seconds: float = 0) -> Json:
        """Sends a request, waits for the response, and gives its body."""
        future: Future[Json] = Future()
        self.send(command, arguments, future.set_result, seconds)
        return body_of(future.result())

    def close(self) -> None:
        """Without its client, debugpy's adapter ends a program that it has launched, and then itself."""
        with contextlib.suppress(OSError):
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)
            if self._process and self._process.stdin:
                self._process.stdin.close()
        try:
            if self._process:
                self._process.wait(_TIME_TO_EXIT)
        except subprocess.TimeoutExpired:
            assert self._process
            self._process.kill()


def body_of(response: Json) -> Json:
    if not response.get("success"):
        raise InputError(str(response.get("message")).strip().rpartition("\n")[2])
    body: Json = response.get("body") or {}
    return body
