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

_PATIENCE = 0.02


class QueryProcess:
    """`generation` changes whenever the process, and so every store, is new."""

    def __init__(self) -> None:
        self.generation = 0
        self.dropped: list[int] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = os.getpid()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lock = threading.Lock()
        atexit.register(self.stop)

    def start(self) -> None:
        """Returns at once, so that the process can start up while there is other work to do."""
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
        """Removes and adds the N-Triples that `changes` gives, then runs the queries."""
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
                reply: list[tuple[str, Any]] | None = self._replies.get(timeout=_PATIENCE)
            except queue.Empty:
                budget.check()
                continue
            if reply is None:
                raise LimitError(
                    "the query process was ended, perhaps for lack of memory; the next query starts a new one"
                )
            return reply


def _listen(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream:
        while (reply := worker.receive(stream)) is not None:
            replies.put(reply)
    replies.put(None)


PROCESS = QueryProcess()
