"""Finds the roots: the globals of the user's modules, and the variables of the user's frames."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Sequence
from types import FrameType, ModuleType, TracebackType
from typing import Any, NamedTuple

from .class_facts import NOISE
from .holders import is_holding_code
from .libraries import is_library
from .variables import items_of, variables_of
from .walker import HeapWalker
from .wire import Lift

_IS_FUNCTION = 1  # CO_OPTIMIZED
namespace_of = vars(ModuleType)["__dict__"].__get__


class UserFiles(dict[str, str]):
    """Maps the file name of some code to its absolute path, or for a library to nothing."""

    def __missing__(self, file: str) -> str:
        return self.setdefault(file, "" if is_library(file) else os.path.abspath(file))


class Entry(NamedTuple):
    """A frame of the user's code. `variables` stand in for its own, once it has returned."""

    frame: FrameType
    line: int
    variables: Any = None


def is_function(frame: FrameType) -> bool:
    return bool(frame.f_code.co_flags & _IS_FUNCTION) and not frame.f_code.co_name.startswith("<")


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


class RootScanner:
    """Finds the roots of a program that is not recorded, and lifts what they lead to."""

    def __init__(self, most: int) -> None:
        self.files = UserFiles()
        self.walker = HeapWalker(most)
        self._modules = UserModules(self.files)

    def forget(self) -> None:
        self.walker, self._modules = HeapWalker(0), UserModules(self.files)

    def stack(self, frame: FrameType | None) -> list[Entry]:
        """The outermost first."""
        found = []
        while frame:
            if self.files[frame.f_code.co_filename]:
                found.append(Entry(frame, frame.f_lineno or frame.f_code.co_firstlineno))
            frame = frame.f_back
        return found[::-1]

    def failed_stack(self, trace: TracebackType | None) -> list[Entry]:
        found = []
        while trace:
            if self.files[trace.tb_frame.f_code.co_filename]:
                found.append(Entry(trace.tb_frame, trace.tb_lineno))
            trace = trace.tb_next
        return found

    def is_main(self, stack: Sequence[Entry]) -> bool:
        """Whether the innermost frame is the top level, its `main`, or what a library such as pytest has called."""
        if len(stack) != 2 or is_function(stack[0].frame):
            return len(stack) == 1
        frame = stack[1].frame
        return is_function(frame) and (frame.f_code.co_name == "main" or frame.f_back is not stack[0].frame)

    def outline(self, stack: Sequence[Entry]) -> list[tuple[str, int, str, int]]:
        codes = ((entry.frame.f_code, entry.line) for entry in stack)
        return [(self.files[code.co_filename], line, code.co_name, code.co_firstlineno) for code, line in codes]

    def lift(self, stack: Sequence[Entry], extra: Sequence[tuple[str, Any]] = ()) -> Lift:
        """What has changed, and the scopes: each module, each thread's frames, and `extra`, with their variables."""
        threads = sys._current_frames()
        del threads[threading.get_ident()]  # or this frame would hold itself, and with it all that it has read
        stacks = [stack, *(self.stack(threads[thread]) for thread in sorted(threads))]
        modules = {
            **self._modules.namespaces(),
            **{module_name(e.frame.f_globals): e.frame.f_globals for e in stack[:1]},
        }
        scopes = [self._globals(namespace) for namespace in modules.values()]
        for entry in (entry for entries in stacks for entry in entries):
            variables = entry.frame.f_locals if entry.variables is None else entry.variables
            scopes.append([] if variables is entry.frame.f_globals else items_of(variables))
        scopes.append([*extra, *tasks()])
        lift = self.walker.take([value for scope in scopes for _, value in scope])
        lift["scopes"] = [[name for name, _ in scope] for scope in scopes]
        lift["modules"] = list(modules)
        lift["stacks"] = [self.outline(entries) for entries in stacks]
        lift["homes"] = [module_name(entry.frame.f_globals) for entry in stack]
        # After an uncaught exception, debugpy has put its own __main__ back.
        mains = (name for name, space in modules.items() if dict.get(space, "__name__") == "__main__")
        lift["main"] = next(mains, "__main__")
        return lift

    def _globals(self, namespace: Any) -> list[tuple[str, Any]]:
        """Without what `import`, `def` and `class` have put there, unless that holds data."""
        shown = []
        for name, value in items_of(namespace):
            kind = self.walker.kind(type(value))
            if issubclass(type(value), type):
                self.walker.classes.append(value)
            elif is_holding_code(value) if kind.is_code else kind.module not in NOISE:
                shown.append((name, value))
        return shown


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
