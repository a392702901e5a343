"""Puts the recorder together, and runs the program under it as Python itself would."""

from __future__ import annotations

import builtins
import contextlib
import os
import runpy
import signal
import sys
import threading
from importlib.machinery import SourceFileLoader
from types import ModuleType, TracebackType
from typing import Any

from .. import wire
from ..commands import exception_text
from ..getters import Getters
from ..log_format import END_STEP, ERROR_STEP
from ..rewriting import statements  # noqa: F401, now, while nothing of the program's can stand in for a module it needs
from ..rewriting.importing import Importer
from .audit import Auditor
from .calls import Calls
from .classes import Classes
from .code import Hooks, Program, is_ours
from .frames import Frames
from .idle import make_idle
from .log import Log
from .outside import Outside
from .session import Session, Standing
from .shadows import Shadows
from .stores import Stores
from .turns import Turns

_OWN_FRAMES = 20  # below the program's, and above them in a hook


class Recorder:
    """One recorded run."""

    def __init__(self, invitation: str, module: str | None) -> None:
        self._connection, most = wire.connect(invitation)
        stream = self._connection.makefile("rb")
        wire.send(self._connection, "ready")
        options: wire.Options = wire.receive(stream) or sys.exit()
        self._program = program = Program()
        self._shadows = shadows = Shadows(Log(), Classes(program.paths), most)
        has_barriers = options["has_barriers"]
        getters = Getters(options["getters"], program.notes)
        self._auditor = auditor = Auditor(shadows, has_barriers and options["keeps_history"], getters)
        self._turns = Turns(program, shadows)
        frames = Frames(program, shadows, auditor, self._turns, has_barriers)
        stores = Stores(shadows, auditor, self._turns)
        self.session = Session(self._connection, stream, options, frames, shadows, auditor)
        self.importer = Importer(program, options["packages"], has_barriers, module)
        own = {
            **frames.quick,
            "line": frames.loop,
            "globals": globals,
            "NameError": NameError,
            "last_call": self.session.on_last_statement,
        }
        owners = (frames, stores, Calls(frames, stores, self.session.flush))
        for name in Hooks.__slots__:
            setattr(
                program.hooks,
                name,
                own.get(name) or next(getattr(each, name) for each in owners if hasattr(each, name)),
            )
        self._idle = make_idle()
        if options["ignores_interrupts"]:
            signal.signal(signal.SIGINT, lambda *_: None)

    def run(self, is_module: bool, name: str) -> None:
        sys.breakpointhook = self.session.on_breakpoint
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._leave_in_child)
        if hasattr(signal, "SIGURG"):
            signal.signal(signal.SIGURG, self.session.on_signal)
        failure = self._execute(is_module, name)
        if self.session.is_over:  # in a process that the program has forked
            raise failure or SystemExit
        self._turns.take_for(None, False, self._finish, failure, name)
        self._stop_recording()

    def _execute(self, is_module: bool, name: str) -> BaseException | None:
        try:
            if is_module:
                runpy._run_module_as_main(name)  # type: ignore[attr-defined]
            else:
                loader = SourceFileLoader("__main__", os.path.abspath(name))
                self.session.main.update(__file__=loader.path, __loader__=loader)
                source = loader.get_data(loader.path)
                code = self.importer.code_of(loader.path, source, "__main__")
                exec(code or compile(source, loader.path, "exec", dont_inherit=True), self.session.main)
            threading._shutdown()  # type: ignore[attr-defined]
        except BaseException as failure:
            return failure
        return None

    def _finish(self, failure: BaseException | None, name: str) -> None:
        session = self.session
        last_call = [session.last_call] if session.last_call else []
        if failure is None or (isinstance(failure, SystemExit) and failure.code in (None, 0)):
            session.finish(END_STEP, [session.top, *last_call] if session.top else [], None, None)
            return
        stack, place = self._failed_stack(failure.__traceback__), None
        if isinstance(failure, SystemExit):
            stack += last_call if len(stack) == 1 else []
        elif isinstance(failure, SyntaxError) and not stack:
            place = os.path.abspath(failure.filename or name), failure.lineno or 1
        else:
            self._report(failure)
        session.finish(ERROR_STEP, stack, exception_text(failure), place)

    def _failed_stack(self, trace: TracebackType | None) -> list[Standing]:
        entries = [each for each in _entries(trace) if self._program.function_of(each.tb_frame)]
        return self.session.standing([each.tb_frame for each in entries], [each.tb_lineno for each in entries])

    def _report(self, failure: BaseException) -> None:
        """Prints the traceback as Python would, without the frames that are there only because of us."""
        entries = [each for each in _entries(failure.__traceback__) if not is_ours(each.tb_frame)]
        while entries and entries[0].tb_frame.f_globals is not self.session.main:
            del entries[0]
        for entry, following in zip(entries, [*entries[1:], None]):
            entry.tb_next = following
        with contextlib.suppress(Exception):
            first = entries[0] if entries else None
            sys.excepthook(type(failure), failure.with_traceback(first), first)

    def _leave_in_child(self) -> None:
        self._stop_recording()
        self._connection.close()
        with contextlib.suppress(OSError):
            os.close(self._connection.detach())

    def _stop_recording(self) -> None:
        """Whatever still refers to us must not keep the program's objects from being finalised as usual."""
        session, hooks = self.session, self._program.hooks
        session.is_over, self._shadows.log.is_careful, self._turns.is_stopped = True, False, False
        for name in Hooks.__slots__:
            setattr(hooks, name, getattr(self._idle, name))
        hooks.then = _then  # a call that is being made may have met the real `callee`
        self.importer.uninstall()
        self._auditor.forget()
        session.top, session.last_call, session.main = None, None, {}


def _then(value: Any) -> Any:
    return value.start() if type(value) is Outside else [value].pop


def _entries(trace: TracebackType | None) -> list[TracebackType]:
    found = []
    while trace:
        found.append(trace)
        trace = trace.tb_next
    return found


def main(invitation: str, is_module: bool, arguments: list[str], preloaded: set[str]) -> None:
    """The arguments start with the program's file or module. `preloaded` are the modules that Python starts with."""
    recorder = Recorder(invitation, arguments[0] if is_module else None)
    if not recorder.session.start():
        return
    sys.argv[:] = ["-m", *arguments[1:]] if is_module else arguments
    if sys.path[0] == os.path.dirname(os.path.dirname(os.path.realpath(__file__))):
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(arguments[0]))
    for name in set(sys.modules) - preloaded:  # the program's own socket.py must not lose to the one that we need
        if any(os.path.isfile(os.path.join(sys.path[0], name + ending)) for ending in (".py", "/__init__.py")):
            del sys.modules[name]
    recorder.importer.install(preloaded)
    sys.setrecursionlimit(sys.getrecursionlimit() + _OWN_FRAMES)
    # Ours is kept, since `runpy` and this function still run in it.
    sys.modules["_semdbg_boot"], module = sys.modules["__main__"], ModuleType("__main__")
    vars(module)["__builtins__"] = builtins
    for name, value in (
        ("__annotations__", dict[str, Any]()),
        ("__cached__", None),
    ):  # which Python has, up to some version
        if name in vars(sys.modules["_semdbg_boot"]):
            vars(module)[name] = value
    sys.modules["__main__"], recorder.session.main = module, vars(module)
    del module
    recorder.run(is_module, arguments[0])
