"""Takes requests in order, and keeps answering while one of them is at work.

One thread does all the work, so no request ever sees a state half changed. Long work calls `pulse` every few
milliseconds, and whatever is safe then is answered from inside it.
"""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Callable

from semdbg_dap.client import Arguments, Client, Kind, Request
from semdbg_dap.transport import Json, MalformedMessageError
from semdbg_debugger import log
from semdbg_knowledge.source.errors import CancelledError, SemdbgError

_PATIENCE = 0.1  # seconds of work before later requests may overtake it; a quick one is simply waited for
_WATCH_PATIENCE = 1.0  # seconds for which a watch may keep the user from stepping
_HOW_TO_LOG = 'add "log": "FILE" to the launch configuration or, in VS Code, turn on the setting semdbg.log'


Handler = Callable[[Request], None]


def _unknown(request: Request) -> None:
    raise SemdbgError(f"semdbg does not know the request '{request.command}'")


class Scheduler:
    """Runs the handler of each request on one thread, while another thread reads the requests that follow.

    `handlers` has each command's kind and handler, and `otherwise` takes the rest. `is_steady` says whether the
    program's state is at present the one on show, and so may be looked at.
    """

    def __init__(self, client: Client, is_steady: Callable[[], bool]) -> None:
        self.handlers: dict[str, tuple[Kind, Handler]] = {"cancel": (Kind.SETS, self._cancel)}
        self.otherwise: Handler = _unknown
        self.on_response: Callable[[Json], None] = lambda response: None  # called on the listening thread
        self.is_over = False
        self.editor_has_left = threading.Event()  # it has asked to disconnect, or closed our input
        self._client = client
        self.is_steady = is_steady
        # From other threads: a request, what was wrong with a message, or None once the editor has gone.
        self._arrived: queue.SimpleQueue[Request | str | None] = queue.SimpleQueue()
        self._waiting: list[Request] = []
        self._active: list[Request] = []  # the request at work, then those that are overtaking it

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while not self.is_over:
            self._gather(wait=not self._waiting)
            if self._waiting and not self.is_over:
                self.handle(self._waiting.pop(0))

    def _listen(self) -> None:
        while True:
            try:
                message = self._client.transport.receive()
            except MalformedMessageError as error:
                self._arrived.put(str(error))
                continue
            if message is None or message.get("command") == "disconnect":
                self.editor_has_left.set()
            if message is None:
                self._arrived.put(None)
                return
            seq, command = message.get("seq"), message.get("command")
            if message.get("type") == "request" and type(seq) is int and isinstance(command, str):
                kind = self.handlers[command][0] if command in self.handlers else Kind.SETS
                self._arrived.put(Request(seq, command, Arguments(message.get("arguments")), kind))
            elif message.get("type") == "response":
                self.on_response(message)
            else:
                self._arrived.put("it is not a request with a seq and a command")

    def post(self, kind: Kind, work: Callable[[], None]) -> None:
        """Queues work of our own, to be done in its turn. Any thread may call this."""
        self._arrived.put(Request(0, "its own work", Arguments({}), kind, is_answered=True, work=work))

    def _gather(self, wait: bool) -> None:
        while wait or not self._arrived.empty():
            wait, item = False, self._arrived.get()
            if item is None:  # the editor has gone, which counts as its last request
                self._waiting.append(Request(0, "disconnect", Arguments({}), Kind.ENDS, is_answered=True))
            elif isinstance(item, str):
                self._client.tell(f"semdbg ignored a message: {item}", "stderr")
            elif item.command == "cancel":
                self.handle(item)
            else:
                self._waiting.append(item)

    @property
    def is_ending(self) -> bool:
        return any(request.kind is Kind.ENDS for request in self._waiting)

    def handle(self, request: Request) -> None:
        request.started = time.monotonic()
        self._active.append(request)
        try:
            if request.is_cancelled:
                raise CancelledError
            if request.work:
                request.work()
            else:
                _, handler = self.handlers.get(request.command, (request.kind, self.otherwise))
                handler(request)
        except SemdbgError as error:
            self._fail(request, str(error) if error.place and error.place.source.path else error.message)
        except Exception as error:  # a fault of ours stays inside its request
            self._fail(request, log.fault("dap", error, _HOW_TO_LOG, during=request.command))
        finally:
            self._active.pop()

    def _fail(self, request: Request, message: str) -> None:
        if request.is_answered:
            self._client.tell(message, "stderr")
        self._client.refuse(request, message, show=request.command in ("launch", "restart"))

    def _cancel(self, request: Request) -> None:
        target = request.arguments.get("requestId", int)
        for other in [*self._active, *self._waiting]:
            if other.seq == target and not other.is_answered:
                other.is_cancelled = True
        self._client.respond(request)

    def pulse(self, between_steps: bool = False) -> None:
        """Raises CancelledError when the work in hand must end. Between steps, even watches can be answered."""
        if not self._arrived.empty():
            self._gather(wait=False)
        if self._waiting and self._active:
            self._overtake(between_steps)
        if any(request.is_cancelled for request in self._active):
            raise CancelledError

    def _overtake(self, between_steps: bool) -> None:
        """Deals with the waiting requests that need not wait for the work in hand.

        A request to end cancels that work, and so does a pause if the program is running. Others are answered if
        their kind is safe right now, but none that stands behind a move. A waiting move cancels a slow watch.
        """
        first, last = self._active[0], self._active[-1]
        is_running = first.kind is Kind.MOVES
        safe = {Kind.SETS}
        if self.is_steady():
            safe.add(Kind.LOOKS)
        if between_steps:
            safe.add(Kind.ASKS)
        for position, request in enumerate(list(self._waiting)):
            kind = request.kind
            is_urgent = kind in (Kind.PAUSES, Kind.ENDS) and is_running and not position
            if first.age < _PATIENCE and not is_urgent:
                return
            if kind is Kind.ENDS or (kind is Kind.PAUSES and is_running):
                first.is_cancelled = True
                if kind is Kind.PAUSES:
                    self._waiting.remove(request)
                    self._client.respond(request)
                return
            if kind is Kind.MOVES:
                safe = set()  # what follows is meant for the state after the move
                if last.kind is Kind.ASKS and last.age > _WATCH_PATIENCE:
                    last.is_cancelled = True
            elif (kind in safe or (kind is Kind.PAUSES and safe)) and request in self._waiting:
                self._waiting.remove(request)
                self.handle(request)
