"""The process that holds the Oxigraph stores. A running query cannot be cancelled, but a process can be ended.

It is run as a script and imports our own `functions` only for a query that calls them, to start quickly.
A request names the stores to drop, the store to
use, the N-Triples to remove and to add, the queries, and the most bytes that an answer may have. The reply has a kind
and a content for each query: "truth" and a bool, "table" and TSV, "triples" and N-Triples, or else "error" or "large"
and a message. If patterns could not be used, a last entry has "failures" and the reasons.
"""

from __future__ import annotations

import io
import marshal
import os
import queue
import signal
import sys
import threading
from functools import partial
from typing import IO, Any

import pyoxigraph as ox

BLANK_FUNCTION = "urn:semdbg:blank"
OWN_FUNCTION = "urn:semdbg:function:"
VALUE_FUNCTION = "urn:semdbg:entailed:value"  # gives a valued object's value, which is stored under this predicate


def send(stream: IO[bytes], message: Any) -> None:
    """Writes one message: its length in eight bytes, and then its marshalled data."""
    data = marshal.dumps(message)
    stream.write(len(data).to_bytes(8, "big"))
    stream.write(data)
    stream.flush()


def receive(stream: IO[bytes]) -> Any:
    """The next message, or None at the end."""
    size = int.from_bytes(stream.read(8), "big")
    data = stream.read(size)
    return marshal.loads(data) if size and len(data) == size else None


class _TooLargeError(Exception):
    pass


class _Bounded(io.BytesIO):
    """A buffer that refuses further writes once it holds more than `most` bytes."""

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def write(self, data: Any) -> int:
        if self.tell() > self._most:
            raise _TooLargeError
        return super().write(data)


def _value_of(store: ox.Store, term: Any) -> Any:
    if isinstance(term, ox.NamedNode):
        for quad in store.quads_for_pattern(term, ox.NamedNode(VALUE_FUNCTION), None):
            return quad.object
    return term


def _answer(store: ox.Store, query: str, most_bytes: int, failures: dict[str, None]) -> tuple[str, Any]:
    output = _Bounded(most_bytes)
    try:
        functions = {BLANK_FUNCTION: lambda label: ox.BlankNode(label.value), VALUE_FUNCTION: partial(_value_of, store)}
        used: Any = {ox.NamedNode(name): function for name, function in functions.items() if name in query}
        if OWN_FUNCTION in query:
            from semdbg_knowledge.sparql.functions import Functions

            result = Functions(failures).query(store, query, used)
        else:
            result = store.query(query, custom_functions=used or None)
        if isinstance(result, ox.QueryBoolean):
            return "truth", bool(result)
        if isinstance(result, ox.QuerySolutions):
            result.serialize(output, ox.QueryResultsFormat.TSV)
            return "table", output.getvalue().decode()
        result.serialize(output, ox.RdfFormat.N_TRIPLES)
        return "triples", output.getvalue().decode()
    except (SyntaxError, RuntimeError, ValueError, OSError, _TooLargeError) as error:
        return "large" if output.tell() > most_bytes else "error", str(error)


def _change(store: ox.Store, removed: str, added: str) -> None:
    if removed:
        for quad in ox.parse(removed, ox.RdfFormat.N_TRIPLES, lenient=True):
            store.remove(quad)
    if "_:" in added:  # `load` is faster, but gives blank nodes new labels
        store.extend(ox.parse(added, ox.RdfFormat.N_TRIPLES, lenient=True))
    elif added:
        store.load(added, ox.RdfFormat.N_TRIPLES, lenient=True)


def main() -> None:
    sys.path.append(os.path.dirname(os.path.dirname(os.path.dirname(__file__))))  # semdbg need not be installed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        while (request := receive(sys.stdin.buffer)) is not None:
            requests.put(request)
        os._exit(0)  # the parent is gone, and the main thread may be deep in a query

    threading.Thread(target=listen, daemon=True).start()
    stores: dict[int, ox.Store] = {}
    while True:
        dropped, key, removed, added, queries, most_bytes = requests.get()
        for old in dropped:
            stores.pop(old, None)
        if key not in stores:
            stores[key] = ox.Store()
        _change(stores[key], removed, added)
        failures: dict[str, None] = {}
        replies = [_answer(stores[key], query, most_bytes, failures) for query in queries]
        send(sys.stdout.buffer, [*replies, ("failures", sorted(failures))] if failures else replies)


if __name__ == "__main__":
    main()
