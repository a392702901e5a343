"""Puts the recorder together, and runs the program under it as Python itself would."""

from __future__ import annotations

import atexit
import builtins
import contextlib
import os
import runpy
import signal
import sys
import threading
from functools import partial, wraps
from importlib.machinery import SourceFileLoader
from types import FrameType, ModuleType, TracebackType
from typing import Any, Callable

from .. import wire
from ..getters import Getters
from ..log_format import END_STEP, ERROR_STEP
from ..rewriting import statements  # noqa: F401, now, while nothing of the program's can stand in for a module it needs
from ..rewriting.importing import Importer
from ..wire import exception_text
from .audit import Auditor
from .calls import Calls
from .children import Children
from .classes import Classes
from .code import Hooks, Program, is_ours
from .frames import Frames
from .idle import make_idle
from .log import Log
from .milestones import Milestones
from .outside import Outside
from .runners import Pytest, Unittest
from .session import Session
from .shadows import Shadows
from .standing import Standing
from .stores import Stores
from .turns import Turns
from .verdicts import INVITATION_KEY, Verdicts

OWN_FRAMES = 20  # below the program's, and above them in a hook


class Recorder:
    """Records one process. In a forked child it stays, and begins a new log."""

    session_class: Any = Session

    def __init__(self, link: wire.Link) -> None:
        options = link.options
        self._program, self._idle = Program(), make_idle()
        self._milestones = Milestones(self._program)
        self._children = Children(
            options,
            is_on=lambda: not self.session.is_over,
            count=lambda kind: self.session.children.append(kind),
            test_name=lambda: self._milestones.test_name,
            on_forked=self._on_forked,
        )
        self.importer = Importer(
            self._program, options["packages"], options["has_barriers"], options["module"], self._libraries()
        )
        self._sees_exits = False
        self._begin_log(link)
        if options["ignores_interrupts"]:
            signal.signal(signal.SIGINT, lambda *_: None)

    def _libraries(self) -> dict[str, Callable[[Any], None]]:
        """What is to be done with each of these modules, once it is loaded."""
        children, unittest = self._children, Unittest(self._milestones)
        return {
            "_pytest.config": Pytest(self._milestones, children.join_worker, self._join_verdicts).join,
            "unittest.result": unittest.join_results,
            "unittest.case": unittest.join_cases,
            "subprocess": children.join_subprocess,
            **dict.fromkeys(("multiprocessing.spawn", "multiprocess.spawn", "billiard.spawn"), children.join_spawn),
            # loky sends functions by value, and such code is not recorded where it arrives.
            **dict.fromkeys(
                ("loky.backend.spawn", "joblib.externals.loky.backend.spawn"),
                partial(children.join_spawn, can_follow=False),
            ),
        }

    def _join_verdicts(self, config: Any) -> None:
        """In a worker of `pytest --semdbg`, violations fail the tests."""
        if invitation := getattr(config, "workerinput", {}).get(INVITATION_KEY):
            config.pluginmanager.register(Verdicts(self._milestones, invitation, self.end))

    def _begin_log(self, link: wire.Link) -> None:
        """Makes all that belongs to one log, and has the program's hooks write to it."""
        program, options, self._link = self._program, link.options, link
        self._shadows = shadows = Shadows(Log(), Classes(program.paths), link.most_objects)
        has_barriers = options["has_barriers"]
        getters = Getters(options["getters"], program.notes)
        self._auditor = auditor = Auditor(shadows, has_barriers and options["keeps_history"], getters)
        self._turns = Turns(program, shadows)
        self._frames = frames = Frames(program, shadows, auditor, self._turns, has_barriers)
        stores = Stores(shadows, auditor, self._turns)
        self.session: Session = self.session_class(link, frames, shadows, auditor)
        self.session.on_lost = partial(os._exit, 0)
        self._milestones.attach(self.session, frames)
        own = {
            **frames.quick,
            "line": frames.loop,
            "globals": globals,
            "NameError": NameError,
            "last_call": self.session.on_last_statement,
        }
        owners = (frames, stores, Calls(frames, stores, self._before_exit))
        for name in Hooks.__slots__:
            setattr(
                program.hooks,
                name,
                own.get(name) or next(getattr(each, name) for each in owners if hasattr(each, name)),
            )

    def install(self, folder: str, preloaded: set[str]) -> None:
        """`folder` has the program's own modules. `preloaded` are the modules that Python had before it loaded us."""
        for name in set(sys.modules) - preloaded:  # the program's own socket.py must not lose to the one that we need
            if any(os.path.isfile(os.path.join(folder, name + ending)) for ending in (".py", "/__init__.py")):
                del sys.modules[name]
        self.importer.install(preloaded)
        self._children.install()
        sys.setrecursionlimit(sys.getrecursionlimit() + OWN_FRAMES)
        sys.breakpointhook = lambda *arguments, **keywords: self.session.on_breakpoint()
        if hasattr(signal, "SIGURG") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGURG, lambda *_: self.session.on_signal())

    def run(self, is_module: bool, name: str) -> None:
        failure = self._execute(is_module, name)
        if self.session.is_over:  # in a forked child that is not watched
            raise failure or SystemExit
        self._turns.take_for(None, False, self._finish, failure, name)
        self._stop_recording()
        if self.session.is_child and failure:  # its parent sees its status
            raise failure if isinstance(failure, SystemExit) else SystemExit(1)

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

    # Child processes

    def _on_forked(self, link: wire.Link | None, forking: FrameType) -> None:
        """Runs in a forked child. Its log begins with the heap and the stack that it has from its parent."""
        parents, frames = self.session, self._frames
        self._link.close()
        if link is None or not link.options["watches_children"]:
            self._stop_recording()
            if link:
                self._link = link
                _greet(link, True, None)
            return
        main, test, name = parents.main, self._milestones.test_name, _process_name()
        self._end_log()
        self._program.unsent[:] = self._program.files
        self._begin_log(link)
        self._frames.inherit(frames)
        self.session.main = main
        self.session.process_name = lambda: _process_name() if _process_name() != name else None
        is_direct = self._program.function_of(forking) or forking.f_globals.get("__name__") == "pty"
        if self.begin_child(True, test, has_tasks=not is_direct):
            self.session.send_keyframe()

    def begin_child(self, is_forked: bool, test: str | None, has_tasks: bool) -> bool:
        """Waits for the first orders. Tells whether there are any; without semdbg, a child runs on as it is."""
        session = self.session
        session.is_child, session.on_lost = True, self._stop_recording
        _greet(self._link, is_forked, test)
        if not session.start():
            self._stop_recording()
            return False
        self._milestones.begin_child(test, has_tasks)
        if not self._sees_exits:
            self._sees_exits = True
            atexit.register(self.end)
            for name in ("_exit", "execv", "execve"):
                setattr(os, name, self._ending(getattr(os, name)))
        return True

    def _ending(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Stands in for a function by which a library may end this process."""

        @wraps(function)
        def ending(*arguments: Any, **keywords: Any) -> Any:
            if len(arguments) > 1:
                self._children.note_command(arguments[1], None)
            self.end()
            return function(*arguments, **keywords)

        return ending

    def _before_exit(self) -> None:
        """Recorded code is about to end the process without a word."""
        if self.session.is_child:
            self.end()
        else:
            self.session.flush()

    def end(self) -> None:
        """Has the present state checked as the last, in a process whose top level we do not run."""
        session = self.session
        if not session.is_over:
            stack = session.standing(self._program.stack(sys._getframe()))
            stack += [session.last_call] if session.last_call else []
            self._turns.take(session.finish, END_STEP, stack, None, None)
            self._stop_recording()

    def _end_log(self) -> None:
        """Whatever still refers to us must not keep the program's objects from being finalised as usual."""
        session = self.session
        session.is_over, self._shadows.log.is_careful, self._turns.is_stopped = True, False, False
        self._auditor.forget()
        session.top, session.last_call, session.main = None, None, {}

    def _stop_recording(self) -> None:
        hooks = self._program.hooks
        self._end_log()
        for name in Hooks.__slots__:
            setattr(hooks, name, getattr(self._idle, name))
        hooks.then = _then  # a call that is being made may have met the real `callee`
        self.importer.uninstall()


def _greet(link: wire.Link, is_forked: bool, test: str | None) -> None:
    link.send(wire.Hello(pid=os.getpid(), is_forked=is_forked, test=test))


def _process_name() -> str | None:
    """The name that `multiprocessing` has for this process."""
    process = getattr(sys.modules.get("multiprocessing.process"), "_current_process", None)
    name = vars(process).get("_name") if process is not None else None
    return name if type(name) is str and name != "MainProcess" else None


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
    try:
        recorder = Recorder(wire.Link(invitation))
    except OSError:  # semdbg has gone
        return
    if not recorder.session.start():
        return
    sys.argv[:] = ["-m", *arguments[1:]] if is_module else arguments
    if sys.path[0] == os.path.dirname(os.path.dirname(os.path.realpath(__file__))):
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(arguments[0]))
    recorder.install(sys.path[0], preloaded)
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


_links: list[wire.Link] = []  # of a child that is not watched. While one is open, semdbg knows that the child lives.


def join(invitation: str, name: str | None, test: str | None, folder: str, preloaded: set[str]) -> None:
    """Records this process, which a recorded program has started and which has yet to run any of that."""
    try:
        link = wire.Link(invitation)
    except OSError:  # semdbg has ended the program, and nobody would end this child
        os._exit(1)
    if not link.options["watches_children"]:
        _links.append(link)
        _greet(link, False, None)
        return
    recorder = Recorder(link)
    recorder.session.process_name = lambda: name or _process_name()
    if recorder.begin_child(False, test, has_tasks=name is None):
        recorder.install(folder, preloaded)
        recorder.importer.rewrite_users_modules()
