"""A script that answers one question about the Python that runs it. See `environment.py`, which asks."""

from __future__ import annotations

import sys

if __name__ == "__main__":
    del sys.path[0]  # the probe's folder, whose modules are not the program's

import ast
import marshal
import os
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import Any

START = b"\0semdbg\0"  # of the answer, since a site's own start-up code may print


def locate(names: list[str], folder: str) -> list[list[str] | None]:
    """For each module, its file or its package's folders."""
    sys.path.insert(0, folder)
    return [_locate(name) for name in names]


def packages(names: list[str], folder: str) -> dict[str, list[str]]:
    """Like `locate`, for those that exist. Also has the parts of a namespace that setuptools has installed editable."""
    found = {name: places for name, places in zip(names, locate(names, folder)) if places}
    for finder in [module for name, module in sys.modules.items() if name.startswith("__editable__")]:
        for name, path in getattr(finder, "MAPPING", {}).items():
            if "." in name and name.partition(".")[0] in names:
                found[name] = [path if os.path.isdir(path) else f"{path}.py"]
    return found


def _locate(name: str) -> list[str] | None:
    first, *rest = name.split(".")
    try:
        spec = PathFinder.find_spec(first) or find_spec(first)
    except (ImportError, ValueError):
        return None
    places = (list(spec.submodule_search_locations or ()) or [spec.origin or ""]) if spec else None
    for part in rest:
        found = (os.path.join(place, part + ending) for place in places or () for ending in ("", ".py"))
        places = list(filter(os.path.exists, found)) or None
    return places


def parse(text: str) -> Any:
    return _described(ast.parse(text))


def _described(node: Any) -> Any:
    if isinstance(node, list):
        return list(map(_described, node))
    if not isinstance(node, ast.AST):
        return node
    kind = type(node)
    return {
        "": (kind.__name__, kind.__mro__[1].__name__, kind._fields),
        **{key: _described(value) for key, value in vars(node).items()},
    }


if __name__ == "__main__":
    question, *arguments = marshal.loads(sys.stdin.buffer.read())
    answers: dict[str, Any] = {"locate": locate, "packages": packages, "parse": parse}
    answer = answers[question](*arguments)
    sys.stdout.buffer.write(START + marshal.dumps(answer, 4))
