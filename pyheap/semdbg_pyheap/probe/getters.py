"""Runs the getters that the user has allowed with `--compute`. Nothing else in the probe runs the program's code."""

from __future__ import annotations

import _thread
import functools
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

from .holders import module_of
from .kinds import Kind, of_class

PATIENCE = 2.0  # seconds for one call
_POLL = 0.05


class _Hung(BaseException):
    """Raised inside a getter that has taken too long."""


class Getters:
    """The allowed getters, each written `Class.attribute`. What goes wrong is added to `warnings`, once for each."""

    def __init__(self, allowed: Sequence[str], warnings: list[str]) -> None:
        self._allowed = [(text, *text.rpartition(".")[::2]) for text in allowed]
        self._warnings = warnings
        self._warned: set[str] = set()
        self._hung: set[str] = set()  # these are not tried again
        self._started: float | None = None  # when the getter began that is running

    def __bool__(self) -> bool:
        return bool(self._allowed)

    def of(self, kind: Kind) -> dict[str, str]:
        """The attributes to compute for a class, each with what the user wrote."""
        names = [f".{module_of(cls)}.{of_class(cls, '__qualname__')}".replace("<locals>.", "") for cls in kind.ancestry]
        in_main = [name.replace(".__main__.", ".", 1) for name in names if name.startswith(".__main__.")]
        return {
            attribute: text
            for text, cls, attribute in self._allowed
            if any(name.endswith(f".{cls}") for name in names) or f".{cls.partition('.')[2]}" in in_main
        }

    def compute(self, kind: Kind, value: object, attributes: dict[str, str]) -> dict[str, Any]:
        """The values of those attributes that the object has not stored. Call it inside `guarding`."""
        found, stored = {}, kind.read(value)[0]
        for attribute, text in attributes.items():
            if attribute in stored or text in self._hung:
                continue
            descriptor = kind.lookup(attribute, None)
            try:
                try:
                    self._started = monotonic()
                    is_cached = issubclass(type(descriptor), functools.cached_property)  # which is not to be filled
                    found[attribute] = descriptor.func(value) if is_cached else getattr(value, attribute)
                finally:
                    self._started = None
            except _Hung:
                self._hung.add(text)
                self._warnings.append(f"--compute {text}: it was still running after {PATIENCE:g} s, and was given up")
            except (Exception, SystemExit) as error:
                if text not in self._warned:
                    self._warned.add(text)
                    self._warnings.append(f"--compute {text}: it raised {type(error).__name__}: {_text(error)}")
        return found

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Interrupts any getter that takes too long. They run in this thread, as a database connection may demand."""
        has_signals = hasattr(signal, "pthread_kill") and _thread.get_ident() == threading.main_thread().ident
        handler = signal.signal(signal.SIGURG, self._on_signal) if has_signals else None
        working, watching = _thread.allocate_lock(), _thread.allocate_lock()
        working.acquire()
        watching.acquire()
        _thread.start_new_thread(self._watch, (_thread.get_ident(), has_signals, working, watching))
        try:
            yield
        finally:
            working.release()
            watching.acquire()
            if has_signals:
                signal.signal(signal.SIGURG, handler or signal.SIG_DFL)

    def _is_late(self) -> bool:
        started = self._started
        return started is not None and monotonic() - started > PATIENCE

    def _on_signal(self, *_: object) -> None:
        if self._is_late():
            raise _Hung

    def _watch(self, thread: int, has_signals: bool, working: Any, watching: Any) -> None:
        """Only a signal ends a wait. Without one, the exception arrives when the getter next runs Python code."""
        try:
            while not working.acquire(timeout=_POLL):
                if self._is_late() and has_signals:
                    signal.pthread_kill(thread, signal.SIGURG)
                elif self._is_late():
                    import ctypes

                    self._started = monotonic()
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Hung))
        finally:
            watching.release()


def _text(error: BaseException) -> str:
    try:
        return str(error).partition("\n")[0][:200]
    except Exception:
        return ""
