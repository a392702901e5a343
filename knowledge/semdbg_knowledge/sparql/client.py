"""Starts the query process, talks to it, and ends it when a query must stop."""

from __future__ import annotations

import atexit
import contextlib
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.surrogates import without_surrogates
from semdbg_knowledge.source.errors import LimitError
from semdbg_knowledge.sparql import worker

_POLL_SECONDS = 0.02  # how often a wait checks for a timeout or a cancellation


class QueryProcess:
    """The handle on the process that runs queries. It starts one on demand, and kills it to stop a query.

    Stores are known by number. `generation` changes whenever the process is new, and so every store is empty again.
    `dropped` are the stores to free with the next request.
    """

    def __init__(self) -> None:
        self.generation = 0
        self.dropped: list[int] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = os.getpid()  # a forked child must neither use nor kill its parent's process
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lock = threading.Lock()
        atexit.register(self.stop)

    def start(self) -> None:
        """Starts the process unless it runs. It returns at once, so that other work can go on during start-up."""
        if self._process and self._owner == os.getpid() and self._process.poll() is None:
            return
        self.stop()
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._replies = queue.SimpleQueue()
        self.generation += 1
        threading.Thread(target=_listen, args=(self._process.stdout, self._replies), daemon=True).start()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and self._owner == os.getpid():
            process.kill()
            process.wait()
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()

    def ask(
        self,
        store: int,
        changes: Callable[[], tuple[str, str]],
        queries: Sequence[str],
        most_bytes: int,
        budget: Budget,
    ) -> list[tuple[str, Any]]:
        """Updates a store and runs the queries on it. Each reply is a kind and its content, as `worker` describes.

        `changes` gives the N-Triples to remove and those to add. It is called once the process runs, since what a store
        lacks depends on `generation`.
        """
        with self._lock:
            self.start()
            assert self._process and self._process.stdin
            try:
                dropped = [self.dropped.pop() for _ in range(len(self.dropped))]
                with contextlib.suppress(OSError):  # if the process has died, the listener says so
                    triples, texts = map(without_surrogates, changes()), list(map(without_surrogates, queries))
                    worker.send(self._process.stdin, (dropped, store, *triples, texts, most_bytes))
                return self._wait(budget)
            except BaseException:
                self.stop()
                raise

    def _wait(self, budget: Budget) -> list[tuple[str, Any]]:
        while True:
            try:
                reply: list[tuple[str, Any]] | None = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                budget.check()
                continue
            if reply is None:
                raise LimitError(
                    "the query process was ended, perhaps for lack of memory; the next query starts a new one"
                )
            return reply


def _listen(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    """Queues each reply of the process, and then None when the process has ended."""
    with stream:
        while (reply := worker.receive(stream)) is not None:
            replies.put(reply)
    replies.put(None)


PROCESS = QueryProcess()
