"""The editor on the other side: its requests, and how it wants to be spoken to."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeVar

from semdbg_dap.transport import Json, Transport
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.uris import path_of_uri

T = TypeVar("T")
THREAD = 1
_TYPE_NAMES = {str: "a string", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}


class Arguments:
    """A request's arguments, or an object inside them, read with their types checked."""

    def __init__(self, raw: object) -> None:
        self.raw: Json = raw if isinstance(raw, dict) else {}

    def get(self, name: str, kind: type[T]) -> T | None:
        value = self.raw.get(name)
        if value is not None and type(value) is not kind:
            raise InputError(f"the argument '{name}' must be {_TYPE_NAMES[kind]}, not {value!r}")
        return value

    def need(self, name: str, kind: type[T]) -> T:
        value = self.get(name, kind)
        if value is None:
            raise InputError(f"the argument '{name}' is missing")
        return value

    def each(self, name: str) -> list[Arguments]:
        return [Arguments(item) for item in self.get(name, list) or ()]


class Kind(Enum):
    """What a request does to the program. The scheduler tells from this which requests may overtake which."""

    SETS = auto()  # touches no state of the program
    LOOKS = auto()  # reads the state, and is quick
    ASKS = auto()  # may take long
    MOVES = auto()  # runs the program
    PAUSES = auto()
    ENDS = auto()


@dataclass(eq=False)
class Request:
    """A request of the editor's, from its arrival to its answer. With `work`, it is a task of our own instead."""

    seq: int
    command: str
    arguments: Arguments
    kind: Kind = Kind.SETS
    is_cancelled: bool = False
    is_answered: bool = False
    started: float = 0.0
    work: Callable[[], None] | None = None

    @property
    def age(self) -> float:
        """Seconds since work on it began."""
        return time.monotonic() - self.started


class Client:
    """The editor as the adapter sees it: sends it responses and events, and converts places to its conventions.

    `features` are the arguments of its `initialize` request.
    """

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.features: Json = {}
        self._output: list[str] = []
        self._flushed = 0.0

    def respond(self, request: Request, body: Json | None = None) -> None:
        self._reply(request, {"success": True, **({} if body is None else {"body": body})})

    def refuse(self, request: Request, message: str, show: bool = False) -> None:
        detail = {"id": 1, "format": message, "showUser": show}
        self._reply(request, {"success": False, "message": message, "body": {"error": detail}})

    def relay(self, request: Request, response: Json) -> None:
        """Answers with another adapter's response."""
        if response.get("success"):
            self.respond(request, response.get("body"))
        else:
            detail = {"id": 1, "format": str(response.get("message"))}
            self._reply(request, {"body": {"error": detail}} | {key: response[key] for key in ("success", "message")})

    def _reply(self, request: Request, fields: Json) -> None:
        if not request.is_answered:
            request.is_answered = True
            self.flush()
            self.transport.send({"type": "response", "request_seq": request.seq, "command": request.command, **fields})

    def event(self, name: str, **body: Any) -> None:
        self.flush()
        self.transport.send({"type": "event", "event": name, **({"body": body} if body else {})})

    def print(self, text: str) -> None:
        """Takes the program's output. It is sent in batches, since an event for each line would swamp an editor."""
        self._output.append(text)

    def flush_soon(self) -> None:
        if self._output and time.monotonic() - self._flushed > 0.05:
            self.flush()

    def flush(self) -> None:
        if self._output:
            self._flushed = time.monotonic()
            text, self._output = "".join(self._output), []
            self.event("output", category="stdout", output=text)

    def tell(self, text: str, category: str = "console", place: Place | None = None) -> None:
        """Prints a line of our own in the Debug Console."""
        position = self.position(place) if place and place.source.path else {}
        position = {key: value for key, value in position.items() if not key.startswith("end")}
        self.event("output", category=category, output=text + "\n", **position)

    @property
    def line_shift(self) -> int:
        """What to add to our line numbers to get the editor's."""
        return -1 if self.features.get("linesStartAt1") is False else 0

    @property
    def column_shift(self) -> int:
        return -1 if self.features.get("columnsStartAt1") is False else 0

    def position(self, place: Place) -> Json:
        """A place as DAP's source, line and column. Columns count UTF-16 code units."""
        place = place.outermost()
        path, end = place.source.path, place.source.place(place.end)
        if path:
            source = {"name": path.name, "path": path.as_uri() if self._uses_uris else str(path)}
        else:
            source = {"name": place.file}
        return {
            "source": source,
            "line": place.line + self.line_shift,
            "column": utf16_length(place.line_text[: place.column - 1]) + 1 + self.column_shift,
            "endLine": end.line + self.line_shift,
            "endColumn": utf16_length(end.line_text[: end.column - 1]) + 1 + self.column_shift,
        }

    def offset_in_line(self, line: str, column: int) -> int:
        units = max(0, column - self.column_shift - 1)
        return len(line.encode("utf-16-le", "surrogatepass")[: 2 * units].decode("utf-16-le", "ignore"))

    @property
    def _uses_uris(self) -> bool:
        return self.features.get("pathFormat") == "uri"

    def path(self, text: str) -> Path:
        return path_of_uri(text) if text.startswith("file:") else Path(text)


def utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
