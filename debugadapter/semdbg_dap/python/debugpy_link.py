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

from semdbg_dap.client import Arguments
from semdbg_dap.transport import Json, MalformedMessageError, Transport
from semdbg_debugger import log
from semdbg_debugger.message_log import MessageLog
from semdbg_knowledge.source.errors import InputError

_GONE = {"success": False, "message": "debugpy has ended"}
_TIME_TO_EXIT = 5


def loopback_address(given: Arguments) -> tuple[str, int]:
    host = given.get("host", str) or "127.0.0.1"
    with contextlib.suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return host, int(given.raw.get("port") or "")
    raise InputError("semdbg attaches only to a port on this machine's loopback, since the probe needs its files")


class Debugpy:
    """A DAP client of debugpy's adapter, which it starts unless it is given an address to connect to.

    `on_message` gets each event and reverse request on the listening thread, and None at the end.
    """

    def __init__(self, address: tuple[str, int] | None, on_message: Callable[[Json | None], None]) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        messages = MessageLog("debugpy", "debugpy")
        if address:
            try:
                self._socket = socket.create_connection(address)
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
                on_message(message)
            elif on_response := waiting.pop(message.get("request_seq", 0), None):
                on_response(message)
        for on_response in waiting.values():
            on_response(_GONE)
        on_message(None)

    def send(self, command: str, arguments: Json, on_response: Callable[[Json], None]) -> None:
        """Sends a request. `on_response` is called on the listening thread."""
        with self._lock:
            if self._waiting is not None:
                seq = self.transport.send({"type": "request", "command": command, "arguments": arguments})
                self._waiting[seq] = on_response
                return
        on_response(_GONE)

    def ask(self, command: str, arguments: Json) -> Json:
        """Sends a request, waits for the response, and gives its body."""
        future: Future[Json] = Future()
        self.send(command, arguments, future.set_result)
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
