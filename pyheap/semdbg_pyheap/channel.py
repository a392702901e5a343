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


class Channel:
    """A socket in a private folder; without Unix sockets, one on loopback. Either way the probe must know a secret.

    `arrived` gets each message, and None once the probe has gone.
    """

    def __init__(self, most_objects: int, notify: Callable[[], None] = lambda: None) -> None:
        self.arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._notify = notify
        self._connection: socket.socket | None = None
        folder = tempfile.mkdtemp(prefix="semdbg-")
        self._remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        path = os.path.join(folder, "probe")
        if hasattr(socket, "AF_UNIX") and len(os.fsencode(path)) < _LONGEST_SOCKET_PATH:
            self._listener = socket.create_server(path, family=socket.AF_UNIX)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
        secret = secrets.token_bytes(32)
        self.invitation = os.path.join(folder, "invitation")
        Path(self.invitation).write_bytes(marshal.dumps((self._listener.getsockname(), secret, most_objects), 4))
        threading.Thread(target=self._listen, args=(secret,), daemon=True).start()

    def _listen(self, secret: bytes) -> None:
        with contextlib.suppress(OSError), self._listener:
            while self._connection is None:
                connection, _ = self._listener.accept()
                connection.settimeout(5)
                with contextlib.suppress(OSError):
                    if hmac.compare_digest(connection.recv(len(secret)), secret):
                        self._connection = connection
                if self._connection is None:
                    connection.close()
        if self._connection:
            self._connection.settimeout(None)
            with self._connection, self._connection.makefile("rb") as stream:
                while (message := wire.receive(stream)) is not None:
                    self.arrived.put(message)
                    self._notify()
        self.arrived.put(None)

    def send(self, message: Any) -> None:
        """If the probe has gone, `arrived` says so."""
        if self._connection:
            with contextlib.suppress(OSError):
                wire.send(self._connection, message)

    def close(self) -> None:
        for end in (self._connection, self._listener):
            with contextlib.suppress(OSError):
                if end:
                    end.shutdown(socket.SHUT_RDWR)
        self._remove()
