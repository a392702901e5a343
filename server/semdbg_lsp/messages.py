"""Answers a request that is unreadable or out of turn, for which the editor would otherwise wait for ever."""

from __future__ import annotations

import logging
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.protocol import LanguageServerProtocol
from pygls.protocol.json_rpc import RPCMessage


class TolerantProtocol(LanguageServerProtocol):
    """pygls's protocol, with the errors that LSP prescribes where pygls stays silent."""

    def handle_message(self, message: RPCMessage) -> None:
        """A request that is out of turn gets an error, and such a notification is dropped."""
        method, number = getattr(message, "method", None), getattr(message, "id", None)
        error = self._out_of_turn(method) if method and method != types.EXIT else None
        if error is None:
            super().handle_message(message)
        elif number is not None:
            self._send_response(number, error=error)

    def _out_of_turn(self, method: str) -> types.ResponseError | None:
        is_initialized = self._workspace is not None
        if self._shutdown:
            return types.ResponseError(types.ErrorCodes.InvalidRequest, f"{method} came after shutdown")
        if method == types.INITIALIZE and is_initialized:
            return types.ResponseError(types.ErrorCodes.InvalidRequest, "initialize may be sent only once")
        if method != types.INITIALIZE and not is_initialized:
            return types.ResponseError(types.ErrorCodes.ServerNotInitialized, f"{method} came before initialize")
        return None

    def structure_message(self, data: dict[str, Any]) -> Any:
        try:
            return super().structure_message(data)
        except JsonRpcException:
            if isinstance(data.get("id"), int | str) and "method" in data:
                error = types.ResponseError(types.ErrorCodes.InvalidParams, f"{data['method']} has wrong parameters")
                self._send_response(data["id"], error=error)
            raise


class OneLineFormatter(logging.Formatter):
    """pygls logs each unreadable message, and each request that we refuse, with a traceback of its own."""

    def format(self, record: logging.LogRecord) -> str:
        error = record.exc_info[1] if record.exc_info else None
        if isinstance(error, JsonRpcException):
            return f"semdbg refused a request: {error.message}"
        is_of_a_message = str(record.msg).startswith(("Unable to handle message", "Unable to deserialize"))
        return "semdbg ignored a message that it cannot read" if is_of_a_message else super().format(record)
