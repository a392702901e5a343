"""The connection between the probe and semdbg. Messages are marshalled, in a version that every Python reads."""

from __future__ import annotations

import contextlib
import marshal
import socket
import traceback
from typing import IO, Any, TypedDict

_VERSION = 4


class ClassRow(TypedDict):
    """A class of which the state has instances, or one of its ancestors."""

    number: int
    module: str
    name: str
    above: list[int]  # its ancestors, the nearest first
    layout: str | None  # see `Kind.layout`
    is_enum: bool
    is_own: bool  # it is the user's, or is recorded
    computed: dict[str, str]  # the attributes that only code can give, with the inherited ones, and what each is
    methods: list[str]  # its own names that hide an ancestor's default
    defaults: dict[str, Any]  # of a class that is not the program's own, as plain values
    hides_members: bool  # it can be iterated over, but is no container that we can read
    is_array: bool
    fallback: str | None  # "own" or "library": whose `__getattr__` may answer for the attributes that an object lacks


# A recorded frame: its function, its site, its variables, and whether it is calling code that is not recorded.
Frame = tuple[int, int, dict[str, Any], bool]


class Lift(TypedDict, total=False):
    """What has changed in a heap that is not recorded. `walker.py` has the form of rows and values."""

    kinds: list[ClassRow]
    rows: dict[int, Any]
    gone: list[int]
    cut: bool  # the limit on objects was reached
    roots: list[Any]


class FileTables(TypedDict):
    """A file that is now recorded, with the tables of `rewriting.building.Tables`."""

    path: str
    base: int  # the number of its first site
    sites: list[tuple[int, int, int]]
    functions: dict[int, tuple[Any, ...]]


class Keyframe(TypedDict):
    """All stacks at a chunk's last step. With it, the next chunk can be read on its own."""

    stacks: dict[int, list[Frame]]  # by thread, the outermost frame first
    names: dict[int, str]  # of the threads
    thread: int
    task: str | None
    extra: dict[str, Any]  # the other roots: a value that is being returned, tasks, the value of an expression
    is_return: bool


class Chunk(TypedDict):
    """A stretch of the log. See `log_format.py`."""

    count: int  # of its steps
    last_step: int | None
    control: bytes  # the steps and the control list, marshalled on their own so that they can stay unread
    heap: bytes  # the heap list, and the dead objects, each as (reference, class, title, fields, items)
    keyframe: Keyframe
    last_call: Frame | None  # the last function that the top level has called, as it returned
    files: list[FileTables]
    classes: list[ClassRow]
    main: str
    warnings: list[tuple[str, str]]  # files that are not recorded, with the reason
    notes: list[str]  # any other warnings
    is_cut: bool
    is_stop: bool  # the program stands
    is_held: bool  # in a hook, where it waits for orders
    error: str | None  # why the program, or an expression, has failed
    error_place: tuple[str, int] | None  # of a syntax error
    milestone: tuple[str, str, str | None] | None  # at its last step: the kind, the test or the task, and any error
    events: list[tuple[int, str, str, str | None]]  # of tests: the step, what has happened, the test, and any error
    test_classes: list[int]  # that are yet to run, by number
    children: list[str]  # the kind of each process that has been started
    process: str | None  # the name that a library has given to this process


class Hello(TypedDict):
    """What a child process says first."""

    pid: int
    is_forked: bool
    test: str | None  # that has started it


class Options(TypedDict):
    """How a program is recorded."""

    packages: tuple[str, ...]
    getters: tuple[str, ...]  # that may be run, each as `Class.attribute`
    has_barriers: bool
    keeps_last: bool  # the variables of the top level's last call count at the end
    keeps_history: bool
    ignores_interrupts: bool  # Ctrl-C is meant for semdbg alone
    module: str | None  # that `-m` runs
    invitation: str  # for child processes
    watches_children: bool  # otherwise they only connect, so that semdbg can end them with the program


class Orders(TypedDict):
    """Where a recorded program must stop next."""

    goal: int  # a step
    lines: set[tuple[str, int]]  # each with its `file_identity`
    returns: set[tuple[str, int]]  # from the functions with these first lines
    breakpoint: bool
    depth: int
    on_write: bool
    in_main: bool
    notes_calls: bool  # the ends of calls into libraries are logged, which only `on-return` needs
    is_checked: bool  # semdbg checks states on the way, so it is worth more to audit each step
    milestones: set[str]  # their kinds


def exception_text(error: BaseException) -> str:
    return traceback.format_exception_only(type(error), error)[-1].strip()


def pack(message: Any, shares: bool = True) -> bytes:
    """With `shares`, an object that occurs twice is written once. Looking for those takes most of the time."""
    return marshal.dumps(message, _VERSION if shares else 2)


def send(connection: socket.socket, message: Any) -> None:
    data = pack(message)
    connection.sendall(len(data).to_bytes(8, "big") + data)


def receive(stream: IO[bytes]) -> Any:
    """The next message, or None once the other side has gone."""
    try:
        size = int.from_bytes(stream.read(8), "big")
        data = stream.read(size)
    except OSError:
        return None
    return marshal.loads(data) if size and len(data) == size else None


def send_at_once(connection: socket.socket) -> None:
    """Where the connection is TCP, as on Windows, keeps a short message from waiting for the last one's receipt."""
    if connection.family == socket.AF_INET:
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def connect(invitation: str) -> tuple[socket.socket, int]:
    """The invitation is a file that only this user can read. Gives the connection and the most objects to lift."""
    with open(invitation, "rb") as file:
        address, secret, most = marshal.loads(file.read())
    connection = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
    send_at_once(connection)
    try:
        connection.connect(address)
        connection.sendall(secret)
    except OSError:
        connection.close()
        raise
    return connection, most


class Link:
    """A recorder's connection to semdbg, with the options that semdbg has answered. Raises OSError if there is none."""

    def __init__(self, invitation: str) -> None:
        self._connection, self.most_objects = connect(invitation)
        self._stream = self._connection.makefile("rb")
        self.send("ready")
        self.options: Options = self.receive()
        if self.options is None:
            self.close()
            raise ConnectionResetError

    def send(self, message: Any) -> None:
        """If semdbg has gone, `receive` says so."""
        with contextlib.suppress(OSError):
            send(self._connection, message)

    def receive(self) -> Any:
        return receive(self._stream)

    def close(self) -> None:
        """Closes this process's copy. It leaves the stream alone, whose lock a fork may have left held."""
        with contextlib.suppress(OSError):
            socket.close(self._connection.detach())
