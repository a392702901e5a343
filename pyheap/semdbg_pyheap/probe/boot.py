"""Loads the probe into a Python that has never heard of semdbg. As a script, it then runs the program."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from types import ModuleType

PACKAGE = "_semdbg_probe"


def load(module: str) -> ModuleType:
    if PACKAGE not in sys.modules:
        spec = importlib.util.spec_from_file_location(PACKAGE, os.path.join(os.path.dirname(__file__), "__init__.py"))
        assert spec
        sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{PACKAGE}.{module}")


def join(invitation: str, name: str | None, test: str | None, folder: str) -> None:
    """Records this process, which a recorded program has started. `folder` has that program's own modules."""
    preloaded, path = set(sys.modules), sys.path[:]
    sys.path[:] = [entry for entry in path if entry not in ("", os.getcwd(), folder)]  # or they might stand in for ours
    try:
        main = load("recording.main")
    finally:
        sys.path[:] = path
    main.join(invitation, name, test, folder, preloaded)


def join_editor(invitation: str) -> None:
    """Records this process, which debugpy runs."""
    load("recording.joining").join(invitation)


if __name__ == "__main__":
    preloaded = set(sys.modules)
    load("recording.main").main(sys.argv[1], sys.argv[2] == "-m", sys.argv[3:], preloaded)
