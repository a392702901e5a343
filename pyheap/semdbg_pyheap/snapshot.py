"""Lifts objects of this very process."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.states.copies.nodes import HeapNode
from semdbg_pyheap.heap import Heap
from semdbg_pyheap.names import Names
from semdbg_pyheap.probe.getters import Getters
from semdbg_pyheap.probe.libraries import is_library
from semdbg_pyheap.probe.walker import HeapWalker
from semdbg_pyheap.sources import SourceFile, imported, read_python
from semdbg_pyheap.state import PythonState


@contextmanager
def _uncollected() -> Iterator[None]:
    """Python's collector would walk the growing copy again and again, which is a third of a large lift."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Snapshot:
    """It holds the objects, so that answers can give them back. `caller` is the file that asks.

    `allowed` are the getters that may be run, and `warnings` says which of them have failed.
    """

    @_uncollected()
    def __init__(self, roots: Sequence[object], most: int, caller: str, allowed: Sequence[str] = ()) -> None:
        self.warnings: list[str] = []
        getters = Getters(allowed, self.warnings)
        self._walker = HeapWalker(most, getters)
        with getters.guarding() if getters else nullcontext():
            lift = self._walker.take(list(roots))
        self._objects = self._walker.objects()
        modules = {row["module"] for row in lift["kinds"]}
        files = [getattr(sys.modules.get(module), "__file__", None) for module in modules]
        sources = _sources(file for file in [caller, *files] if isinstance(file, str))
        self._heap = Heap(Names(sources), most)
        main = getattr(sys.modules["__main__"], "__file__", None)
        labels = ["root"] if len(roots) == 1 else [f"roots[{number}]" for number in range(len(roots))]
        self._heap.take_in(lift, labels, Path(main).stem if main else "__main__")
        self.state = PythonState(self._heap)

    def live(self, heap_node: HeapNode) -> object:
        return self._objects[heap_node.number]

    def node(self, value: object, name: str) -> Node:
        encoded: Any = self._walker.peek(value)
        if encoded == ():
            raise InputError(f"the value of %{name} is not part of this state")
        return self._heap.nodes([encoded])[0]


def _sources(files: Iterable[str]) -> Iterable[SourceFile]:
    own = sorted({Path(os.path.abspath(file)) for file in files if file.endswith(".py") and not is_library(file)})
    own = [path for path in own if path.is_file()]
    folders = dict.fromkeys([*(path.parent for path in own), Path.cwd()])
    return imported(own, folders, lambda path: _read(path, path.stat().st_mtime_ns)).values()


@lru_cache(maxsize=2048)
def _read(path: Path, stamp: int) -> SourceFile:
    return read_python(path)
