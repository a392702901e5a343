"""Answers a request that pygls cannot read, for which the editor would otherwise wait for ever."""

from __future__ import annotations

import logging
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.protocol import LanguageServerProtocol


class TolerantProtocol(LanguageServerProtocol):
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
