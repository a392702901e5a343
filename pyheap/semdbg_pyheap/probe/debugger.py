"""All that the probe knows of pydevd, which is the part of debugpy inside the program's process."""

from __future__ import annotations

import os
import sys
import threading
from functools import partial
from opcode import opname
from queue import SimpleQueue
from types import FrameType, TracebackType
from typing import Any, Callable, NamedTuple

_PROBE = os.path.join(os.path.dirname(os.path.realpath(__file__)), "")
_AT_BREAKPOINT = 111  # pydevd's CMD_SET_BREAK
_idle: list[SimpleQueue[Callable[[], None]]] = []  # of each hidden thread that has no job
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class Suspended(NamedTuple):
    """A thread as the editor shows it. After an exception, its frames and their `lines` are the traceback's."""

    thread: int
    frames: list[FrameType]  # the outermost first
    lines: dict[int, int]  # by a frame's address
    is_mistaken: bool = False  # see `_returns`


def _pydevd() -> Any:
    return sys.modules["_pydevd_bundle.pydevd_constants"].get_global_debugger()


def _ids() -> Any:
    """Translates between DAP's numbers and pydevd's own."""
    return sys.modules["_pydevd_bundle._debug_adapter.pydevd_base_schema"].BaseSchema


def hide_probe() -> None:
    """Keeps debugpy from stepping into our code, and from showing our frames."""
    pydevd = _pydevd()
    others = pydevd.dont_trace_external_files

    def is_hidden(path: str) -> bool:
        return "<semdbg" in path or os.path.realpath(path).startswith(_PROBE) or bool(others(path))

    vars(is_hidden).update(getattr(others, "__dict__", {}))
    pydevd.dont_trace_external_files = is_hidden
    pydevd.clear_dont_trace_start_end_patterns_caches()


def start_hidden_thread(work: Callable[..., None], *arguments: Any) -> None:
    """The editor does not list such a thread, and debugpy neither traces nor suspends it."""
    try:
        jobs = _idle.pop()
    except IndexError:
        jobs = SimpleQueue()
        thread = threading.Thread(target=_do_jobs, args=(jobs,), name="semdbg", daemon=True)
        vars(thread).update(pydev_do_not_trace=True, is_pydev_daemon_thread=True)
        thread.start()
    jobs.put(partial(work, *arguments))


def _do_jobs(jobs: SimpleQueue[Callable[[], None]]) -> None:
    """From Python 3.12 on, pydevd can take a new thread for an ended one with the same number, and then suspends it.

    So a hidden thread says again that it is not to be traced, and never ends.
    """
    _pydevd().disable_tracing()
    while True:
        jobs.get()()
        _idle.append(jobs)


def _threads() -> dict[int, Any]:
    """The program's own."""
    known = dict(threading._active)  # type: ignore[attr-defined]
    return {ident: each for ident, each in known.items() if not vars(each).get("is_pydev_daemon_thread")}


def has_other_threads() -> bool:
    return len(_threads()) > 1


def _name_of(thread: Any) -> str:
    return str(sys.modules["_pydevd_bundle.pydevd_constants"].get_thread_id(thread))


def thread_ids() -> dict[int, int]:
    """The editor's number for each of the program's threads."""
    return {ident: _ids()._translate_id_to_dap(_name_of(thread)) for ident, thread in _threads().items()}


def suspended(editors_id: int) -> Suspended | None:
    """The thread of that number. If it is waiting in C, it has not noticed that it is suspended."""
    ident = next((ident for ident, number in thread_ids().items() if number == editors_id), None)
    if ident is None:
        return None
    shown = _pydevd().suspended_frames_manager.get_frames_list(_name_of(_threads()[ident]))
    frames = list(shown or ())
    frame = None if frames else sys._current_frames().get(ident)
    while frame:
        frames.append(frame)
        frame = frame.f_back
    return Suspended(ident, frames[::-1], dict(shown.frame_id_to_lineno) if shown else {}, _returns(shown))


def _returns(shown: Any) -> bool:
    """Whether an exception is said to leave a frame that is returning as usual.

    pydevd goes by the frame's last line, and our hook after a `try` has that of its `except`.
    """
    frame = getattr(shown, "current_frame", None)
    return frame is not None and opname[frame.f_code.co_code[frame.f_lasti]].startswith("RETURN")


def frame_of(editors_id: int) -> FrameType | None:
    address = _ids()._dap_id_to_obj_id.get(editors_id)
    manager = _pydevd().suspended_frames_manager
    lists = (manager.get_frames_list(_name_of(thread)) or () for thread in _threads().values())
    frames = [frame for each in lists for frame in each]
    for frame in [] if address in map(id, frames) else map(sys._current_frames().get, _threads()):
        while frame:
            frames.append(frame)
            frame = frame.f_back
    return next((frame for frame in frames if id(frame) == address), None)


def value_of(reference: int) -> Any:
    """The object that the editor can expand under this `variablesReference`. None for a scope."""
    address = _ids()._dap_id_to_obj_id.get(reference)
    if type(address) is not int:
        return None
    try:
        return getattr(_pydevd().suspended_frames_manager.get_variable(address), "value", None)
    except KeyError:
        return None


def suspend_all() -> None:
    """The other threads stop at their next line. This one must go on to `wait`."""
    _untraced(partial(_pydevd().set_suspend, suspend_other_threads=True), threading.current_thread(), _AT_BREAKPOINT)


def wait(frame: FrameType) -> None:
    """Stays at a stop in this frame, as at a breakpoint, until the editor goes on."""
    _untraced(_pydevd().do_wait_suspend, threading.current_thread(), frame, "line", None)


def post_mortem(error: BaseException, trace: TracebackType, frame: FrameType) -> None:
    """Stays at a stop on an exception that has already left the frame."""
    thread = threading.current_thread()
    thread.additional_info.pydev_message = type(error).__name__  # type: ignore[attr-defined]
    _untraced(_pydevd().do_stop_on_unhandled_exception, thread, frame, {id(frame): frame}, (type(error), error, trace))


def _untraced(work: Callable[..., None], *arguments: Any) -> None:
    """pydevd expects to be inside a tracer's callback, where neither its own code nor the editor's is traced."""
    if sys.version_info < (3, 12):
        state = threading.current_thread().additional_info  # type: ignore[attr-defined]
        state.is_tracing += 1
        try:
            work(*arguments)
        finally:
            state.is_tracing -= 1
        return
    profiler = sys.getprofile()

    def callback(*event: Any) -> None:
        sys.setprofile(profiler)
        work(*arguments)

    sys.setprofile(callback)
    (lambda: None)()
