"""Connects pygls to semdbg's log, and keeps its tracebacks away from the editor and from standard error."""

from __future__ import annotations

import contextlib
import json
import logging
from concurrent.futures import Future
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from semdbg_debugger import log
from semdbg_debugger.message_log import MessageLog
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_lsp.messages import OneLineFormatter, TolerantProtocol

REQUEST_FAILED = -32803
_HOW_TO_LOG = "start the language server with --log FILE or, in VS Code, turn on the setting semdbg.log"


class LoggedProtocol(TolerantProtocol):
    """Logs each message in both directions, and turns what a handler raises into one line for the editor."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._messages = MessageLog("lsp", "editor")
        self._shown: set[str] = set()

    def show_error(self, error: BaseException) -> None:
        """Tells the user of an error that no request waits for."""
        self.show_once(types.MessageType.Error, _explained(error))

    def show_once(self, kind: types.MessageType, text: str) -> None:
        """Shows a message, but only once, or it would be at each keystroke."""
        if text not in self._shown:
            self._shown.add(text)
            self.show(kind, text)

    def show(self, kind: types.MessageType, text: str) -> None:
        self.notify(types.WINDOW_SHOW_MESSAGE, types.ShowMessageParams(kind, f"semdbg: {text}"))

    def structure_message(self, data: dict[str, Any]) -> Any:
        if "jsonrpc" in data:  # pygls calls this for each object inside a message too
            self._messages.received(data)
        return super().structure_message(data)

    def _send_data(self, data: Any) -> None:
        if log.is_on():
            with contextlib.suppress(Exception):  # pygls will fail in the same way, and report it
                self._messages.sent(json.loads(json.dumps(data, default=self._serialize_message)))
        super()._send_data(data)

    def _send_handler_result(self, future: Future[Any], *, msg_id: int | str) -> None:
        """Called when the handler of a request has ended."""
        error = _error_of(future)
        if error and not isinstance(error, JsonRpcException):
            code = REQUEST_FAILED if isinstance(error, SemdbgError) else types.ErrorCodes.InternalError.value
            future = Future()
            future.set_exception(JsonRpcException(_explained(error), code))
        super()._send_handler_result(future, msg_id=msg_id)

    def _check_handler_result(self, future: Future[Any]) -> None:
        """Called when the handler of a notification has ended."""
        if error := _error_of(future):
            self.show_error(error)


def _error_of(future: Future[Any]) -> BaseException | None:
    return None if future.cancelled() else future.exception()


def _explained(error: BaseException) -> str:
    return error.message if isinstance(error, SemdbgError) else log.fault("lsp", error, _HOW_TO_LOG)


class _IntoOurLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if log.is_on():
            log.write("lsp", self.format(record))


def redirect_library_logs() -> None:
    """Sends the errors that pygls and other libraries log into our log, and so nowhere while that is off."""
    handler = _IntoOurLog()
    handler.setFormatter(OneLineFormatter())
    logging.basicConfig(level=logging.ERROR, handlers=[handler])
