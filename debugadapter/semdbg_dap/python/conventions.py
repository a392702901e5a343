"""debugpy counts lines and columns from 1, and names files by paths. An editor may do otherwise."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from semdbg_dap.client import Client
from semdbg_dap.transport import Json

DEBUGPYS = {"linesStartAt1": True, "columnsStartAt1": True, "pathFormat": "path"}


def to_debugpy(client: Client, arguments: Json) -> Json:
    converted: Json = _converted(arguments, -client.line_shift, -client.column_shift, lambda at: str(client.path(at)))
    return converted


def to_editor(client: Client, message: Json) -> Json:
    def path(text: str) -> str:
        return Path(text).as_uri() if client.features.get("pathFormat") == "uri" and os.path.isabs(text) else text

    if all(client.features.get(key, value) == value for key, value in DEBUGPYS.items()):
        return message
    converted: Json = _converted(message, client.line_shift, client.column_shift, path)
    return converted


def _converted(value: Any, lines: int, columns: int, path: Callable[[str], str]) -> Any:
    if isinstance(value, list):
        return [_converted(each, lines, columns, path) for each in value]
    if not isinstance(value, dict):
        return value
    shifts = {"line": lines, "endLine": lines, "column": columns, "endColumn": columns}
    found: Json = {
        key: each + shifts[key] if key in shifts and type(each) is int else _converted(each, lines, columns, path)
        for key, each in value.items()
    }
    if isinstance(found.get("source"), dict) and isinstance(found["source"].get("path"), str):
        found["source"]["path"] = path(found["source"]["path"])
    return found
