"""Finds the roots: the globals of the user's modules, and the variables of the user's frames."""

from __future__ import annotations

import os
import sys
import threading
from types import FrameType, ModuleType
from typing import Any

from .libraries import is_library
from .variables import variables_of

_IS_FUNCTION = 1  # CO_OPTIMIZED
namespace_of = vars(ModuleType)["__dict__"].__get__


class UserFiles(dict[str, str]):
    """Maps the file name of some code to its absolute path, or for a library to nothing."""

    def __missing__(self, file: str) -> str:
        return self.setdefault(file, "" if is_library(file) else os.path.abspath(file))


def is_function(frame: FrameType) -> bool:
    return bool(frame.f_code.co_flags & _IS_FUNCTION)


def tasks() -> list[tuple[str, Any]]:
    """The coroutines of each running event loop, whose frames are on no stack while they wait."""
    asyncio = sys.modules.get("asyncio")
    if not asyncio or not hasattr(asyncio, "all_tasks"):
        return []
    loops = {id(loop): loop for loop in (asyncio._get_running_loop(), *_loops_of_other_threads(asyncio)) if loop}
    found = sorted((task for loop in loops.values() for task in asyncio.all_tasks(loop)), key=asyncio.Task.get_name)
    return [(f"task {number}", task.get_coro()) for number, task in enumerate(found)]


def _loops_of_other_threads(asyncio: Any) -> list[Any]:
    threads = sys._current_frames()
    del threads[threading.get_ident()]
    loops, running = [], asyncio.BaseEventLoop.run_forever.__code__
    for frame in threads.values():
        while frame.f_code is not running and frame.f_back:
            frame = frame.f_back
        if frame.f_code is running:
            loops.append(dict(variables_of(frame))["self"])
    return loops


class UserModules:
    """The namespaces of the user's modules, which are looked for again whenever a module has been loaded or dropped."""

    def __init__(self, files: UserFiles) -> None:
        self._files = files
        self._count = 0
        self._found: dict[str, Any] = {}

    def namespaces(self) -> dict[str, Any]:
        if self._count != len(sys.modules):
            modules = (module for module in list(sys.modules.values()) if issubclass(type(module), ModuleType))
            spaces = [namespace_of(module) for module in modules]
            own = [space for space in spaces if type(space.get("__file__")) is str and self._files[space["__file__"]]]
            self._count, self._found = len(sys.modules), {module_name(space): space for space in own}
        return self._found


def module_name(namespace: Any) -> str:
    """A module's name. The program's own module goes by the name of its file."""
    name, file = dict.get(namespace, "__name__"), dict.get(namespace, "__file__")
    if type(name) is str and (name != "__main__" or type(file) is not str):
        return name
    return os.path.splitext(os.path.basename(file))[0] if type(file) is str else "__main__"
