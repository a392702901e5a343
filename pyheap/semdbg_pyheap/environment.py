"""Questions to the Python that runs the program: whether it will do, where its packages are, and how it parses."""

from __future__ import annotations

import ast
import marshal
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_pyheap.probe import queries

_OLDEST = (3, 9)


def interpreter(settings: Settings) -> str:
    """A Python that the probe runs on, or a reason why not."""
    if settings.python is None:
        return sys.executable
    found = shutil.which(settings.python)
    if found is None:
        raise InputError(f"there is no Python at {settings.python}")
    try:
        test = f"import sys; sys.stdout.write(str(sys.version_info >= {_OLDEST}))"
        said = subprocess.run([found, "-S", "-c", test], capture_output=True, stdin=subprocess.DEVNULL).stdout
    except OSError as error:
        raise InputError(f"cannot run {settings.python}: {error.strerror}") from None
    if said != b"True":
        raise InputError(f"{settings.python} is not Python {_OLDEST[0]}.{_OLDEST[1]} or later")
    return os.path.abspath(found)


def _ask(python: str, *question: Any) -> Any:
    done = subprocess.run([python, queries.__file__], input=marshal.dumps(question, 4), capture_output=True)
    return marshal.loads(done.stdout.partition(queries.START)[2]) if done.returncode == 0 else None


def package_files(python: str, packages: Sequence[str], folder: Path) -> list[Path]:
    """The source files of the packages, as a program in that folder would import them. None of them is run."""
    files: list[Path] = []
    found = _ask(python, "locate", list(packages), os.path.abspath(folder)) if packages else []
    for package, places in zip(packages, found or [None] * len(packages), strict=True):
        if places is None:
            raise InputError(f"--record {package}: {python} has no such package; name it as it is imported")
        paths = list(map(Path, places))
        sources = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
        if not any(file.suffix == ".py" for file in sources):
            raise InputError(f"--record {package}: it has no Python source, so it cannot be recorded")
        files += sources
    return files


def parse_with(python: str, text: str) -> ast.Module | None:
    """The tree of a file in another Python's syntax. A kind of node that ours lacks gets a class of the same name."""
    described = _ask(python, "parse", text) if python != sys.executable else None
    return None if described is None else _built(described)


def _built(described: Any) -> Any:
    if type(described) is list:
        return list(map(_built, described))
    if type(described) is not dict:
        return described
    name, base, fields = described.pop("")
    node = (getattr(ast, name, None) or _node_class(name, base, fields))()
    vars(node).update({key: _built(value) for key, value in described.items()})
    return node


@cache
def _node_class(name: str, base: str, fields: tuple[str, ...]) -> type:
    return type(name, (getattr(ast, base, ast.AST),), {"_fields": fields})
