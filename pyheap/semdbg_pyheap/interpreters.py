"""Chooses the Python that runs a program. Only what runs the program may ask, since this starts that Python."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import Diagnostic, InputError, Warn
from semdbg_knowledge.source.files import is_another_users

_OLDEST = (3, 9)
_NAMES = (".venv", "venv")
_LAYOUTS = ("bin/python", "Scripts/python.exe", "python.exe")  # the last is conda's on Windows


class Interpreter(NamedTuple):
    """A Python, with a phrase that says why it is the one."""

    path: str
    reason: str

    @property
    def advice(self) -> str:
        """What to tell a user whose program cannot import something."""
        return f"the program ran on {self.path}, {self.reason}; name another Python with --python PATH"


def interpreter(settings: Settings, folder: Path, warn: Warn) -> Interpreter:
    """The Python that the settings name, else the active environment's, else that of the folder's project, else ours.

    It raises if the probe cannot run on that one.
    """
    if settings.python is not None:
        found = shutil.which(settings.python)
        if found is None:
            raise InputError(f"there is no Python at {settings.python}")
        _require_recent(found, settings.python, "")
        return Interpreter(os.path.abspath(found), "which --python or the setting `python` names")
    for environment, reason in _environments(folder, warn):
        if os.path.realpath(environment) == os.path.realpath(sys.prefix):
            return Interpreter(sys.executable, reason)
        python = _python_in(environment)
        if python:
            _require_recent(python, f"{python}, {reason},", "; name another with --python PATH")
            return Interpreter(python, reason)
        warn(Diagnostic(f"{environment} has no Python that can be run, so it is not used"))
    return Interpreter(sys.executable, "which is semdbg's own, as no environment is active and the project has none")


def _environments(folder: Path, warn: Warn) -> Iterator[tuple[Path, str]]:
    """The environments that may be meant, the likeliest first."""
    if active := os.environ.get("VIRTUAL_ENV"):
        yield Path(active), "which is that of the active virtual environment"
    if (conda := os.environ.get("CONDA_PREFIX")) and os.environ.get("CONDA_DEFAULT_ENV", "base") != "base":
        yield Path(conda), "which is that of the active conda environment"
    start = Path(os.path.abspath(folder))
    for environment in (above / name for above in (start, *start.parents) for name in _NAMES):
        if not os.path.isfile(environment / "pyvenv.cfg") and not os.path.isdir(environment / "conda-meta"):
            continue
        if _is_another_users(environment):
            warn(Diagnostic(f"{environment} belongs to another user, so it is not used; --python can name its Python"))
        else:
            yield environment, f"which is that of the project's {environment.name}"


def _python_in(environment: Path) -> str | None:
    paths = (os.path.abspath(environment / layout) for layout in _LAYOUTS)
    return next(filter(os.path.isfile, paths), None)


def _is_another_users(environment: Path) -> bool:
    python = _python_in(environment)
    return is_another_users(environment, *([Path(python).parent, Path(python)] if python else []))


def _require_recent(python: str, name: str, advice: str) -> None:
    test = f"import sys; sys.stdout.write(str(sys.version_info >= {_OLDEST}))"
    try:
        said = subprocess.run([python, "-S", "-c", test], capture_output=True, stdin=subprocess.DEVNULL).stdout
    except OSError as error:
        raise InputError(f"cannot run {name.rstrip(',')}: {error.strerror}{advice}") from None
    if said != b"True":
        raise InputError(f"{name} is not Python {_OLDEST[0]}.{_OLDEST[1]} or later{advice}")
