"""semdbg's end of the connection to a probe, closed to the machine's other users."""

from __future__ import annotations

import contextlib
import hmac
import marshal
import os
import queue
import secrets
import shutil
import socket
import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from semdbg_pyheap.probe import boot, wire

BOOT = boot.__file__
_LONGEST_SOCKET_PATH = 100


class Listener:
    """A socket in a private folder; without Unix sockets, one on loopback. Either way a probe must know a secret.

    `accept` gets each probe's socket, and tells whether to wait for another. `on_end` is called when that is over.
    """

    def __init__(
        self, most_objects: int, accept: Callable[[socket.socket], bool], on_end: Callable[[], None] = lambda: None
    ) -> None:
        folder = tempfile.mkdtemp(prefix="semdbg-")
        self._remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        path = os.path.join(folder, "probe")
        if hasattr(socket, "AF_UNIX") and len(os.fsencode(path)) < _LONGEST_SOCKET_PATH:
            self._socket = socket.create_server(path, family=socket.AF_UNIX)
        else:
            self._socket = socket.create_server(("127.0.0.1", 0))
        secret = secrets.token_bytes(32)
        self.invitation = os.path.join(folder, "invitation")
        Path(self.invitation).write_bytes(marshal.dumps((self._socket.getsockname(), secret, most_objects), 4))
        threading.Thread(target=self._listen, args=(secret, accept, on_end), daemon=True).start()

    def _listen(self, secret: bytes, accept: Callable[[socket.socket], bool], on_end: Callable[[], None]) -> None:
        with contextlib.suppress(OSError), self._socket:
            while True:
                accepted, _ = self._socket.accept()
                wire.send_at_once(accepted)
                if not _knows(accepted, secret):
                    accepted.close()
                elif not accept(accepted):
                    break
        on_end()

    def close(self) -> None:
        try:
            self._socket.shutdown(socket.SHUT_RDWR)
        except OSError:  # only Linux can shut a listening socket down; elsewhere it is closing that ends `accept`
            self._socket.close()
        self._remove()


def _knows(accepted: socket.socket, secret: bytes) -> bool:
    with contextlib.suppress(OSError):
        accepted.settimeout(5)
        said = accepted.recv(len(secret))
        accepted.settimeout(None)
        return hmac.compare_digest(said, secret)
    return False


class Connection:
    """The exchange with one probe. `arrived` gets each message, and None once the probe has gone."""

    def __init__(self, notify: Callable[[], None] = lambda: None) -> None:
        self.arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.is_open = False
        self._notify = notify
        self._socket: socket.socket | None = None

    def open(self, accepted: socket.socket) -> None:
        self._socket, self.is_open = accepted, True
        threading.Thread(target=self._read, args=(accepted,), daemon=True).start()

    def _read(self, accepted: socket.socket) -> None:
        with accepted, accepted.makefile("rb") as stream:
            while (message := wire.receive(stream)) is not None:
                self.arrived.put(message)
                self._notify()
        self.is_open = False
        self.arrived.put(None)
        self._notify()

    def send(self, message: Any) -> None:
        """If the probe has gone, `arrived` says so."""
        if self._socket:
            with contextlib.suppress(OSError):
                wire.send(self._socket, message)

    def close(self) -> None:
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)


class Channel(Connection):
    """The connection to the first probe that follows the `invitation`. That is sent the `greeting` at once."""

    def __init__(self, most_objects: int, notify: Callable[[], None] = lambda: None, greeting: Any = None) -> None:
        super().__init__(notify)
        self._greeting = greeting
        self._listener = Listener(most_objects, self._accept, self._on_listener_end)
        self.invitation = self._listener.invitation

    def _accept(self, accepted: socket.socket) -> bool:
        self.open(accepted)
        if self._greeting:
            self.send(self._greeting)
        return False

    def _on_listener_end(self) -> None:
        if self._socket is None:
            self.arrived.put(None)

    def close(self) -> None:
        super().close()
        self._listener.close()
