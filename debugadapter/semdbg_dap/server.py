"""Serves one debugging session, on standard input and output or on a loopback port."""

from __future__ import annotations

import contextlib
import os
import socket
import sys

from semdbg_dap.adapter import Adapter, Opener
from semdbg_dap.client import Client
from semdbg_dap.transport import Transport
from semdbg_knowledge.source.errors import InputError


def serve(opener: Opener, port: int | None, language: str | None = None) -> None:
    if port is None:
        # A copy of standard input, since Python cannot shut down while a thread is reading the original.
        transport = Transport(os.fdopen(os.dup(sys.stdin.fileno()), "rb"), sys.stdout.buffer)
    else:
        connection = _accept(port)
        transport = Transport(connection.makefile("rb"), connection.makefile("wb"))
    with contextlib.redirect_stdout(sys.stderr):
        Adapter(Client(transport), opener, language).scheduler.run()


def _accept(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {os.strerror(error.errno or 0).lower()}") from None
    with listener:
        print(f"listening on 127.0.0.1:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
        connection, _ = listener.accept()
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection
