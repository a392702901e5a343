"""Serves one debugging session, on standard input and output or on a loopback port."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import socket
import sys

from semdbg_dap.adapter import Adapter, Opener
from semdbg_dap.client import Client
from semdbg_dap.scheduler import Scheduler
from semdbg_dap.transport import Transport
from semdbg_knowledge.source.errors import InputError

_BEGINNING = b"content-length:"
_TIME_TO_LEAVE = 1.0  # seconds by which SIGINT may overtake the end of our input
_MOST_SILENT = 20  # connections that have said nothing yet


def serve(opener: Opener, port: int | None, language: str | None = None) -> None:
    if port is None:
        # A copy of standard input, since Python cannot shut down while a thread is reading the original.
        transport = Transport(os.fdopen(os.dup(sys.stdin.fileno()), "rb"), sys.stdout.buffer)
    else:
        connection, begun = _accept(port)
        transport = Transport(connection.makefile("rb"), connection.makefile("wb"), begun=begun)
    with contextlib.redirect_stdout(sys.stderr):
        _run(Adapter(Client(transport), opener, language).scheduler)


def _run(scheduler: Scheduler) -> None:
    """Runs the session. SIGINT interrupts it only while the editor is still there.

    Some editors, such as nvim-dap, end every session by closing our input and sending SIGINT right after.
    """

    def interrupt(*_: object) -> None:
        if not scheduler.editor_has_left.wait(_TIME_TO_LEAVE):
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    scheduler.run()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Python drops a handler of ours as it shuts down, but keeps this


def _accept(port: int) -> tuple[socket.socket, bytes]:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0).lower()}") from None
    with listener:
        print(f"listening on 127.0.0.1:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
        connection, begun = _first_editor(listener)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection, begun


def _first_editor(listener: socket.socket) -> tuple[socket.socket, bytes]:
    """The first connection that begins as DAP does, and what has been read of it. All others are closed.

    Any web page can send an HTTP request here, with a `launch` as its body. But it cannot choose the first bytes.
    """
    heard: dict[socket.socket, bytes] = {}
    try:
        while True:
            for ready in select.select([listener, *heard], [], [])[0]:
                if ready is listener:
                    heard[listener.accept()[0]] = b""
                    continue
                more = b""
                with contextlib.suppress(OSError):
                    more = ready.recv(len(_BEGINNING) - len(heard[ready]))
                heard[ready] += more
                if heard[ready].lower() == _BEGINNING:
                    return ready, heard.pop(ready)
                if not more or not _BEGINNING.startswith(heard[ready].lower()):
                    if heard.pop(ready):
                        print("closed a connection that does not begin as DAP does", file=sys.stderr, flush=True)
                    ready.close()
            while len(heard) > _MOST_SILENT:
                heard.pop(oldest := next(iter(heard)))
                oldest.close()
    finally:
        for other in heard:
            other.close()
