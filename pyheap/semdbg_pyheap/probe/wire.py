"""The connection between the probe and semdbg. Messages are marshalled, in a version that every Python reads."""

from __future__ import annotations

import marshal
import socket
from typing import IO, Any

_VERSION = 4


def send(connection: socket.socket, message: Any) -> None:
    data = marshal.dumps(message, _VERSION)
    connection.sendall(len(data).to_bytes(8, "big") + data)


def receive(stream: IO[bytes]) -> Any:
    """The next message, or None once the other side has gone."""
    try:
        size = int.from_bytes(stream.read(8), "big")
        data = stream.read(size)
    except OSError:
        return None
    return marshal.loads(data) if size and len(data) == size else None


def connect(invitation: str) -> tuple[socket.socket, int]:
    """The invitation is a file that only this user can read. Gives the connection and the most objects to lift."""
    with open(invitation, "rb") as file:
        address, secret, most = marshal.loads(file.read())
    connection = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
    connection.connect(address)
    connection.sendall(secret)
    return connection, most
