"""Turns the editor's launch into debugpy's, and debugpy's launch of a child process into the editor's."""

from __future__ import annotations

import os
from collections.abc import Sequence

from semdbg_dap.client import Arguments, Client
from semdbg_dap.python.debugpy_link import loopback_address
from semdbg_dap.python.env_file import with_env_file
from semdbg_dap.transport import Json
from semdbg_knowledge.config.settings import SETTING_NAMES, setting_name


def with_one_python(launch: Arguments) -> Arguments:
    """debugpy also takes `pythonPath`, and a list for `python` whose further items are that Python's options."""
    given = {key: value for key, value in launch.raw.items() if key not in ("python", "pythonPath")}
    python = launch.raw.get("python") or launch.raw.get("pythonPath")
    if isinstance(python, list):
        python, given["pythonArgs"] = python[0], [*python[1:], *(launch.get("pythonArgs", list) or ())]
    return Arguments({**given, "python": python} if python else given)


def address_of(command: str, launch: Arguments) -> tuple[str, int] | None:
    """Where debugpy's adapter is already listening, if it is."""
    if "listen" in launch.raw:
        loopback_address(Arguments(launch.raw["listen"]))
    is_connecting = command == "attach" and not {"listen", "processId"} & launch.raw.keys()
    return loopback_address(Arguments(launch.raw.get("connect", launch.raw))) if is_connecting else None


def program_arguments(launch: Arguments) -> list[str]:
    given = launch.raw.get("args")
    return [each for each in given if isinstance(each, str)] if isinstance(given, list) else []


def for_debugpy(command: str, launch: Arguments, client: Client, python: str | None, recorded: Sequence[str]) -> Json:
    """The launch's arguments without our own settings. A recorded package counts as the user's code."""
    theirs = {key: value for key, value in launch.raw.items() if not _is_ours(key)}
    if recorded:
        rules = ({"module": package, "include": True} for package in recorded)
        theirs["rules"] = [*(launch.get("rules", list) or ()), *rules]
    if program := launch.get("program", str):
        theirs["program"] = str(client.path(program))
    if command == "attach":
        return theirs
    # A child process waits for a debugger of its own, which not every editor can start.
    defaults = {"subProcess": bool(client.features.get("supportsStartDebuggingRequest"))}
    arguments = with_env_file({**defaults, **theirs, "python": python, "cwd": os.getcwd()})
    # Otherwise debugpy warns in each child that the standard library is frozen.
    return {**arguments, "env": {"PYDEVD_DISABLE_FILE_VALIDATION": "1", **(arguments.get("env") or {})}}


def for_child(theirs: Json, launch: Arguments, python: str | None) -> Json:
    """A child's configuration: debugpy's, with the parent's settings. Only the parent writes to the log."""
    ours = {key: value for key, value in launch.raw.items() if _is_ours(key) and key != "log"}
    kept = {key: value for key, value in theirs.items() if key not in ("python", "stopOnEntry")}
    return {**kept, **ours, "type": "semdbg", "cwd": os.getcwd(), **({"python": python} if python else {})}


def _is_ours(key: str) -> bool:
    return setting_name(key) in (*SETTING_NAMES, "log")
