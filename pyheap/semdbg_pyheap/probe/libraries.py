"""Tells the user's code from libraries, and one file from another."""

from __future__ import annotations

import os
import sys
import sysconfig
from functools import lru_cache

# Test runners and debuggers, whose objects hold much that the program has long let go of.
RUNNERS = frozenset(
    ("_pytest", "pluggy", "xdist", "execnet", "unittest", "doctest", "hypothesis", "coverage", "debugpy", "pydevd")
)
_PROBE = __package__ or "_semdbg_probe"
_INSTALLED = frozenset(("site-packages", "dist-packages"))
_LIBRARIES = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (sysconfig.get_path("stdlib"), os.path.dirname(os.__file__), os.path.dirname(__file__))
)


@lru_cache(maxsize=4096)
def is_library(file: str) -> bool:
    real = os.path.realpath(file)
    return file.startswith("<") or real.startswith(_LIBRARIES) or not _INSTALLED.isdisjoint(real.split(os.sep))


@lru_cache(maxsize=4096)
def file_identity(path: str) -> str:
    """The same text for each absolute path to a file: through a link, or on Windows in another case."""
    return os.path.normcase(os.path.realpath(path))


def is_same_file(first: str, second: str) -> bool:
    return first == second or file_identity(first) == file_identity(second)


def is_users_module(name: str) -> bool:
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if type(module) is type(sys) else None
    return type(file) is str and not is_library(file)


def is_probe(module: object) -> bool:
    return type(module) is str and module.startswith(_PROBE)


def is_runner(module: str, cls: str) -> bool:
    """Whether a class is a part of a test runner, through which one test would reach all the others."""
    if module.partition(".")[0] in ("_pytest", "pluggy", "xdist"):
        return cls != "ExceptionInfo"
    return (module, cls) == ("unittest.case", "_Outcome")
