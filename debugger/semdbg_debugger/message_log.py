"""Logs the messages of a DAP or LSP connection, and the time from each request to its response."""

from __future__ import annotations

import json
import threading
import time
from typing import Any

from semdbg_debugger import log

_RECEIVED, _SENT = "<-", "->"
_MOST_KEPT = 50


class MessageLog:
    """The log of one connection, to the `peer`: the editor or debugpy. Any thread may use it.

    An editor can turn the log on with a message, `launch` or `initialize`. So that the log still starts at the
    beginning, the first few messages are kept in memory while it is off.
    """

    def __init__(self, channel: str, peer: str) -> None:
        self._channel = channel
        self._peer = peer
        self._lock = threading.Lock()
        self._unwritten: list[tuple[str, dict[str, Any], float]] = []
        self._open_requests: dict[tuple[str, str], tuple[str, float]] = {}  # by direction and number: name and time

    def received(self, message: dict[str, Any]) -> None:
        self._add(_RECEIVED, message)

    def sent(self, message: dict[str, Any]) -> None:
        self._add(_SENT, message)

    def flush(self) -> None:
        """Writes the messages that were kept, if the log is on by now."""
        if log.is_on():
            with self._lock:
                for direction, message, moment in self._unwritten:
                    log.write(self._channel, f"{direction} {self._peer} {_text(message)}")
                    self._time(direction, message, moment)
                self._unwritten.clear()

    def _add(self, direction: str, message: dict[str, Any]) -> None:
        if log.is_on() or len(self._unwritten) < _MOST_KEPT:
            with self._lock:
                self._unwritten.append((direction, message, time.perf_counter()))
            self.flush()

    def _time(self, direction: str, message: dict[str, Any], moment: float) -> None:
        """Notes when a request passed, and logs the time since then when its response goes the other way."""
        if "jsonrpc" in message:  # LSP
            name, number = message.get("method"), message.get("id")
        elif message.get("type") == "request":
            name, number = message.get("command"), message.get("seq")
        else:
            name, number = None, message.get("request_seq")
        if number is None:  # an event or a notification
            return
        if name:
            self._open_requests[direction, str(number)] = (name, moment)
            return
        opposite = _SENT if direction == _RECEIVED else _RECEIVED
        if request := self._open_requests.pop((opposite, str(number)), None):
            name, started = request
            log.write_time(self._channel, f"request {number} ({name})", moment - started)


def _text(message: dict[str, Any]) -> str:
    try:
        return json.dumps(_without_env(message), ensure_ascii=False)
    except RecursionError:
        return "a message that is nested too deeply to be shown"


def _without_env(value: Any) -> Any:
    """A copy of the JSON in which each `env`, however deep it lies, has only the names of its variables."""
    if isinstance(value, list):
        return [_without_env(item) for item in value]
    if isinstance(value, dict):
        return {key: _hidden(item) if key == "env" else _without_env(item) for key, item in value.items()}
    return value


def _hidden(env: Any) -> Any:
    from semdbg_debugger.log_file import HIDDEN  # late, since that module imports `logging`

    return dict.fromkeys(env, HIDDEN) if isinstance(env, dict) else HIDDEN
