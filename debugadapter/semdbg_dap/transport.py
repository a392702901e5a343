"""DAP's framing: a Content-Length header, then JSON."""

from __future__ import annotations

import contextlib
import json
import re
import threading
from typing import IO, Any

from semdbg_debugger.message_log import MessageLog

Json = dict[str, Any]
_LENGTH = re.compile(rb"content-length:\s*([0-9]{1,9})\s*$", re.IGNORECASE)


class MalformedMessageError(ValueError):
    """One message could not be read. The next one still can."""


class Transport:
    """Reads and writes DAP messages on a pair of streams, and logs them in `messages`. Any thread may send.

    `begun` is what has been read of the first line already.
    """

    def __init__(
        self, reader: IO[bytes], writer: IO[bytes], messages: MessageLog | None = None, begun: bytes = b""
    ) -> None:
        self.messages = messages or MessageLog("dap", "editor")
        self._reader = reader
        self._begun = begun
        self._writer = writer
        self._lock = threading.Lock()
        self._sent = 0

    def receive(self) -> Json | None:
        """The next message, or None once the other side has gone."""
        try:
            body = self._read_body()
        except (OSError, ValueError):
            return None
        if body is None:
            return None
        try:
            message = json.loads(body)
        except (ValueError, RecursionError) as error:
            raise MalformedMessageError(f"it is not JSON ({error})") from None
        if not isinstance(message, dict):
            raise MalformedMessageError("it is not a JSON object")
        self.messages.received(message)
        return message

    def _read_body(self) -> bytes | None:
        """Skips to the first blank line after a Content-Length header, and reads so many bytes. None at the end."""
        length = None
        while line := self._begun + self._reader.readline():
            self._begun = b""
            if match := _LENGTH.search(line):
                length = int(match[1])
            elif length is not None and not line.strip():
                body = self._reader.read(length)
                return body if len(body) == length else None
        return None

    def send(self, message: Json) -> int:
        """Numbers the message and gives the number. If the other side has gone, `receive` is the one to say so."""
        with self._lock, contextlib.suppress(OSError, ValueError):
            self._sent += 1
            numbered = {**message, "seq": self._sent}
            body = json.dumps(numbered).encode()
            self.messages.sent(numbered)  # first, or another thread might log the response before its request
            self._writer.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
            self._writer.flush()
        return self._sent
