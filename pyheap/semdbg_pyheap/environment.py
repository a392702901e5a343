"""Questions to the Python that runs the program: where its packages are, and how it parses."""

from __future__ import annotations

import ast
import marshal
import os
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from semdbg_knowledge.source.errors import InputError
from semdbg_pyheap.probe import queries


def _ask(python: str, *question: Any) -> Any:
    done = subprocess.run([python, queries.__file__], input=marshal.dumps(question, 4), capture_output=True)
    return marshal.loads(done.stdout.partition(queries.START)[2]) if done.returncode == 0 else None


def find_packages(python: str, names: Sequence[str], folder: Path) -> dict[str, list[Path]]:
    """For each of these top-level modules that a program in that folder can import: its file, or its folders."""
    found = _ask(python, "packages", list(names), os.path.abspath(folder)) if names else None
    return {name: [Path(place) for place in places if place] for name, places in (found or {}).items()}


def package_files(python: str, packages: Sequence[str], folder: Path) -> list[Path]:
    """The source files of the packages, as a program in that folder would import them. None of them is run."""
    files: list[Path] = []
    found = _ask(python, "locate", list(packages), os.path.abspath(folder)) if packages else []
    for package, places in zip(packages, found or [None] * len(packages), strict=True):
        if places is None:
            example = f", such as {package.replace('-', '_').lower()}" if "-" in package else ""
            raise InputError(f"--record {package}: {python} has no such package; name it as it is imported{example}")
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
