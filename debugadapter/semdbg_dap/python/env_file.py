"""Reads a launch's `envFile`, a file of `NAME=value` lines, into the environment of a Python program."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from pathlib import Path

from semdbg_dap.client import Arguments
from semdbg_dap.transport import Json
from semdbg_knowledge.source.errors import InputError

_SEARCH_PATHS = ("PATH", "PYTHONPATH")


def with_env_file(arguments: Json) -> Json:
    """A launch's arguments, with the variables of its `envFile` merged into `env`.

    The rules are those of VS Code's Python extension, so that a configuration means the same in both:

    - The file is `.env` unless another is named. A relative name counts from the working folder, which the adapter
      has entered by now. An empty name turns this off.
    - A missing file is no error, since a shared configuration often names one that only some people have.
    - `env` wins over the file. But PATH and PYTHONPATH are joined: the file's, then that of `env`, then the inherited.
    """
    launch = Arguments(arguments)
    name, given = launch.get("envFile", str), launch.get("env", dict) or {}
    from_file = _read(Path(os.path.expanduser(".env" if name is None else name)), {**os.environ, **given})
    merged = from_file | given
    for variable in _SEARCH_PATHS:
        if merged.get(variable):
            parts = (source.get(variable) for source in (from_file, given, os.environ))
            merged[variable] = os.pathsep.join(dict.fromkeys(str(part) for part in parts if part))
    others = {key: value for key, value in arguments.items() if key != "envFile"}
    return {**others, "env": merged} if merged else others


def _read(path: Path, outer: Mapping[str, str | None]) -> dict[str, str]:
    """The file's variables. `${NAME}` in a value stands for an earlier one of them, or else for one of `outer`."""
    if not os.path.exists(path) or os.path.isdir(path):  # `.env` is also a common name for a virtual environment
        return {}
    from dotenv.parser import parse_stream
    from dotenv.variables import parse_variables

    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read the envFile {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"cannot read the envFile {path}: it is not UTF-8") from None
    variables: dict[str, str] = {}
    for line in parse_stream(io.StringIO(text)):
        if line.key and line.value is not None:
            known = {**outer, **variables}
            variables[line.key] = "".join(part.resolve(known) for part in parse_variables(line.value))
    return variables
