"""Tells whether a command that the program starts runs Python on the user's code."""

from __future__ import annotations

import os
import re
import sys
from typing import Any

from ..libraries import is_library, is_users_module

_PYTHON = r"(?i)(python|pypy|py)[\d.]*[wt]?(\.exe)?"
_WORD = r""""([^"]*)"|'([^']*)'|([^\s;&|()<>"']+)"""
# What these modules run is never the user's code.
_TOOLS = frozenset("pip venv virtualenv ensurepip compileall py_compile json platform site sysconfig".split())  # noqa: SIM905
_WRAPPERS = frozenset("sh bash zsh env nohup nice timeout time uv poetry pipenv hatch pdm".split())  # noqa: SIM905
_RUNNERS = frozenset(("pytest", "py.test", "coverage", "flask", "uvicorn", "gunicorn", "celery", "django-admin"))
_HEAD = 2000  # bytes of a script, in which its imports are looked for


def runs_users_python(command: Any, folder: Any) -> bool:
    """`command` is a list of arguments or a line for the shell, to be run in the `folder`, if there is one."""
    parts = command if type(command) is list or type(command) is tuple else [command]
    words = [text for text in map(_text, parts) if text]
    is_line = parts is not command or (bool(words) and os.path.basename(words[0]) in _WRAPPERS)
    if is_line:
        words = [word for part in words for word in (_split(part) if not os.path.isfile(part) else [part])]
    folder = _text(folder) or os.curdir
    for position, word in enumerate(words if is_line else words[:1]):
        if word == sys.executable or re.fullmatch(_PYTHON, os.path.basename(word)):
            if _are_users(words[position + 1 :], folder):
                return True
        elif (position == 0 or os.path.basename(words[0]) in _WRAPPERS) and _is_users_script(word, folder):
            return True
    return False


def _text(value: Any) -> str:
    """A string or a path as text. The program's own kinds of path are not asked."""
    is_known = type(value) in (str, bytes) or type(value).__module__.startswith("pathlib")
    return os.fsdecode(value).replace("\0", "") if is_known else ""


def _split(line: str) -> list[str]:
    return ["".join(groups) for groups in re.findall(_WORD, line)]


def _are_users(arguments: list[str], folder: str) -> bool:
    """Whether Python runs the user's code with these arguments."""
    remaining = iter(arguments)
    for argument in remaining:
        if argument in ("-X", "-W"):
            next(remaining, "")
        elif re.fullmatch("-[A-Za-z]*m", argument):
            return next(remaining, "pip").partition(".")[0] not in _TOOLS
        elif re.fullmatch("-[A-Za-z]*c", argument):
            return _imports_users(next(remaining, ""), folder)
        elif not argument.startswith("-"):
            return not is_library(os.path.join(folder, argument))
    return False


def _imports_users(code: str, folder: str) -> bool:
    statements = re.findall(r"\bfrom\s+([\w.]+)|\bimport\s+([\w., ]+)", code)
    names = {name.partition(".")[0] for both in statements for name in re.findall(r"[\w.]+", " ".join(both))}
    places = (folder, sys.path[0], os.path.join(folder, "src"))
    paths = (os.path.join(place, name + end) for name in names for place in places for end in (".py", "/__init__.py"))
    return any(map(is_users_module, names)) or any(os.path.isfile(path) and not is_library(path) for path in paths)


def _is_users_script(name: str, folder: str) -> bool:
    """Whether the command is a Python script of the user's, or an installed one that leads into the user's code."""
    if os.path.basename(name) in _RUNNERS:
        return True
    for place in [folder] if os.path.dirname(name) else os.get_exec_path():
        path = os.path.join(place, name)
        if os.path.isfile(path) and os.access(path, os.X_OK):
            try:
                with open(path, "rb") as file:
                    head = file.read(_HEAD).decode(errors="replace")
            except OSError:
                return False
            is_python = head.startswith("#!") and "python" in head.partition("\n")[0]
            return is_python and (path.endswith(".py") or _imports_users(head, folder))
    return False
