"""The script of the process in which units run. It drives them through FMPy, and imports nothing of semdbg.

Each line of standard input is a request in JSON, and gets one line in reply. A request names a `unit` by number. It may
`start` that unit, `set` variables, `offer` values that it may refuse, and take a `step`. The reply has the unit's
`log`, and either an `error` or the `values` of the variables that were asked for at the start.
"""

from __future__ import annotations

import ctypes
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

_WARNING = 1  # the lowest status of a message that is worth showing
_log: list[str] = []


class UnitError(Exception):
    """A failure whose message completes a sentence that starts with the unit's name."""


def _note(status: int, message: bytes | None) -> None:
    if status >= _WARNING and message:
        _log.append(message.decode(errors="replace").strip())


class Instance:
    """One started unit. It has its own copy of the binary, since many units keep their state in global variables."""

    def __init__(self, start: dict[str, Any], folder: Path) -> None:
        self._version = start["version"]
        self._watched = start["watched"]
        if os.path.isdir(start["path"]):
            shutil.copytree(start["path"], folder, copy_function=shutil.copyfile)
            folder.chmod(0o700)
        else:
            with zipfile.ZipFile(start["path"]) as archive:
                archive.extractall(folder)
        working_folder = os.getcwd()
        try:
            self._unit = self._instantiate(start, folder, _library(start, folder))
        finally:
            os.chdir(working_folder)  # FMPy stays in the library's folder if loading fails

    def _instantiate(self, start: dict[str, Any], folder: Path, library: Path) -> Any:
        slave = fmi2.FMU2Slave if self._version == 2 else fmi3.FMU3Slave
        try:
            unit = slave(
                guid=start["token"],
                modelIdentifier=start["identifier"],
                unzipDirectory=str(folder),
                libraryPath=str(library),
            )
        except Exception as error:
            cause = str(error.__context__ or error).replace(f"{library}: ", "")
            hint = "; install the system library that it needs" if "cannot open shared object" in cause else ""
            raise UnitError(f"cannot be loaded: {cause}{hint}") from None
        if self._version == 2:
            unit.instantiate(callbacks=_fmi2_callbacks())
        else:
            unit.instantiate(logMessage=lambda _, status, category, message: _note(status, message))
        return unit

    def initialise(self) -> None:
        if self._version == 2:
            self._unit.setupExperiment(startTime=0.0)
        self._unit.enterInitializationMode()
        self._unit.exitInitializationMode()

    def set(self, accessor: str, reference: int, value: object) -> None:
        getattr(self._unit, f"set{accessor}")([reference], [value])

    def step(self, now: float, size: float) -> None:
        outcome = self._unit.doStep(now, size)
        if self._version == 3:
            _, wants_to_end, _, reached = outcome
            if wants_to_end and reached < now + size:
                raise UnitError(f"has ended its simulation at time {reached:g}")

    def values(self) -> list[Any]:
        found: list[Any] = []
        for accessor, references in self._watched.items():
            values = getattr(self._unit, f"get{accessor}")(references)
            found += [_text(value) for value in values] if accessor == "String" else values
        return found


def _text(value: bytes | str | None) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value or ""


def _fmi2_callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda _, name, status, category, message: _note(status, message))
    callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
    callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
    try:
        from fmpy.logging import addLoggerProxy
    except Exception:  # FMPy has no binary for this platform, so a message keeps its %s
        return callbacks
    addLoggerProxy(ctypes.byref(callbacks))
    return callbacks


def _library(start: dict[str, Any], folder: Path) -> Path:
    """The unit's binary for this platform. A unit that has only its C sources is compiled."""
    platform: str = fmpy.platform if start["version"] == 2 else fmpy.platform_tuple
    library = folder / "binaries" / platform / f"{Path(start['identifier']).name}{fmpy.sharedLibraryExtension}"
    if library.is_file():
        return library
    others = sorted({path.parent.name for path in folder.glob("binaries/*/*")} - {platform})
    lack = f"has no binary for {platform}" + (f", only for {', '.join(others)}" if others else "")
    sources = [folder / "sources" / name for name in start["sources"]]
    if not sources:
        raise UnitError(lack)
    compiler = shutil.which("cc")
    if not compiler:
        raise UnitError(f"{lack}, and to build one from its sources needs a C compiler, cc, on the path")
    library = folder / library.name
    headers = [f"-I{folder / 'sources'}", f"-I{Path(fmpy.__file__).with_name('c-code')}"]
    command = [compiler, "-shared", "-fPIC", *headers, "-o", str(library), *map(str, sources), "-lm"]
    built = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if built.returncode:
        first = next((line for line in built.stderr.splitlines() if "error" in line), built.stderr.strip())
        raise UnitError(f"{lack}, and its sources do not compile: {first.replace(f'{folder}{os.sep}', '')}")
    return library


def _answer(request: dict[str, Any], instances: dict[int, Instance], folder: Path) -> list[Any]:
    number = request["unit"]
    if "start" in request:
        instances[number] = Instance(request["start"], Path(tempfile.mkdtemp(dir=folder), "unit"))
    instance = instances[number]
    for accessor, reference, value in request.get("set", ()):
        instance.set(accessor, reference, value)
    for name, assignment in request.get("offer", {}).items():
        try:
            instance.set(*assignment)
        except fmi1.FMICallException:
            _log.append(f"the value for its output {name} is refused, and has no effect")
    if "start" in request:
        instance.initialise()
    if "step" in request:
        instance.step(*request["step"])
    return instance.values()


def _leave(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # a unit's own clean-up may hang or crash, and nobody needs it


def _leave_with_parent(parent: int, folder: Path) -> None:
    """Ends this process if semdbg is killed while a unit is busy."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave(folder)


def serve(folder: Path) -> None:
    """Answers requests until standard input ends. Units are unpacked in `folder`."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a unit prints must not pass for a reply
    threading.Thread(target=_leave_with_parent, args=(os.getppid(), folder), daemon=True).start()
    instances: dict[int, Instance] = {}
    for line in requests:
        reply: dict[str, Any] = {"log": _log}
        try:
            reply["values"] = _answer(json.loads(line), instances, folder)
        except UnitError as error:
            reply["error"] = str(error)
        except Exception as error:  # FMPy raises plain exceptions
            reply["error"] = f"has failed: {str(error).rstrip('.')}"
        replies.write(json.dumps(reply).encode() + b"\n")
        replies.flush()
        _log.clear()
    _leave(folder)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
