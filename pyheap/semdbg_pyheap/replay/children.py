"""The child processes of a recorded program, each of which connects with a probe of its own.

A thread serves each. The engine is made for one thread, so they take turns with the thread that serves the program: a
thread works only while it holds the one lock, and lets go of that only to wait for its process.
"""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import threading
from collections import Counter
from collections.abc import Callable, Iterator

from semdbg_knowledge.source.errors import Diagnostic, counted, either
from semdbg_pyheap.channel import Connection, Listener
from semdbg_pyheap.probe.log_format import UNWATCHED
from semdbg_pyheap.probe.wire import Hello, Options

_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
_MOST_NAMED = 3


class Children:
    """Accepts the children's connections, and keeps count of the children that were not watched to their end."""

    def __init__(self, most_objects: int) -> None:
        self.options: Options
        self.started = Counter[str]()  # by kind, as their parents have reported them
        self.killed: list[str] = []  # the names of those that ended with steps that nobody has checked
        self.is_cut_short = False  # semdbg has ended the program, since it has seen all that it was asked to
        self._serve: Callable[[Connection, Hello], None] | None = None
        self._pids: dict[Connection, int | None] = {}  # of those that are being served, once they have said it
        self._lock = threading.Lock()
        self._listener = Listener(most_objects, self._accept)
        self.invitation = self._listener.invitation

    @property
    def are_running(self) -> bool:
        return bool(self._pids)

    def watch(self, serve: Callable[[Connection, Hello], None]) -> None:
        """Has each child served by this function. From now on the calling thread holds the lock, unless it waits."""
        self._lock.acquire()
        self._serve, self.options["watches_children"] = serve, True

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        """Lets the other threads work during the block."""
        if self._serve is None:
            yield
            return
        self._lock.release()
        try:
            yield
        finally:
            self._lock.acquire()

    def _accept(self, accepted: socket.socket) -> bool:
        connection = Connection()
        connection.open(accepted)
        self._pids[connection] = None
        threading.Thread(target=self._follow, args=(connection,), daemon=True).start()
        return True

    def _follow(self, connection: Connection) -> None:
        try:
            hello = connection.arrived.get()  # first, that the probe is ready
            connection.send(self.options)
            if hello is None or (hello := connection.arrived.get()) is None:
                return
            self._pids[connection] = hello["pid"]
            if self._serve:
                with self._lock:
                    self._serve(connection, hello)
            else:
                connection.arrived.get()  # which ends with the child
        finally:
            connection.close()
            del self._pids[connection]

    def kill(self) -> None:
        """Ends all children, and lets no more connect. A connection that is open vouches for its process's number."""
        self._listener.close()
        for connection, pid in self._pids.copy().items():
            if pid and connection.is_open:
                with contextlib.suppress(OSError):
                    os.kill(pid, _KILL)
            connection.close()

    def close(self) -> None:
        self._listener.close()

    def warnings(self) -> Iterator[Diagnostic]:
        if count := self.started[UNWATCHED]:
            reason = "semdbg cannot follow the way in which" if self._serve else "only `check` follows children"
            reason += f" {'it was' if count == 1 else 'they were'} started" if self._serve else ""
            yield Diagnostic(f"{_were(count)} not watched, as {reason}", vacuous=True)
        if names := self.killed:
            named = either(names[:_MOST_NAMED] + ["others"] * (len(names) > _MOST_NAMED), "and")
            message = f"{_were(len(names))} killed in the middle of a task, which was not watched to its end: {named}"
            yield Diagnostic(message, vacuous=True)


def _were(count: int) -> str:
    return f"{counted(count, 'child process')} {'was' if count == 1 else 'were'}"
