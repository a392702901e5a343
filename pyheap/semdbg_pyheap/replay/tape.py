"""The history of a recorded program: its chunks, compressed, in temporary files."""

from __future__ import annotations

import marshal
import struct
import sys
import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Collection, Iterator
from typing import IO, Any

import zstandard

from semdbg_knowledge.source.errors import LimitError
from semdbg_pyheap.probe.log_format import RETURN_STEP
from semdbg_pyheap.probe.wire import Keyframe

START = Keyframe(stacks={0: []}, names={}, thread=0, task=None, extra={}, is_return=False)
MOST_BYTES = 2 << 30
_IN_MEMORY = 4 << 20  # of a file; a short run never touches the disk
_FILE_SIZE = 64 << 20  # a file is deleted once all its chunks have left the history
_FEW = 12  # objects, for which searching is quicker than decoding
_CONTROL, _HEAP, _KEYFRAMES = range(3)


class _File:
    """A temporary file, which is closed when nothing refers to it."""

    def __init__(self) -> None:
        self.stream: IO[bytes] = tempfile.SpooledTemporaryFile(_IN_MEMORY, prefix="semdbg-")  # noqa: SIM115
        self.size = 0
        self.compressor = zstandard.ZstdCompressor(level=1)  # zlib is too slow to keep up with the program
        weakref.finalize(self, self.stream.close)


class Stretch:
    """One chunk: the steps after `base`, up to `end`. Its parts are read from the file each time they are asked for."""

    __slots__ = ("_file", "_parts", "base", "end", "newest", "size")

    def __init__(self, base: int, count: int, control: bytes, heap: bytes, start: Keyframe, end: Keyframe) -> None:
        self.base = base
        self.end = base + count
        self.newest = 0.0  # the reference of the last object born by its end
        self.size = 0
        self._file: _File | None = None
        self._parts: list[Any] = [control, heap, (start, end)]  # once stored, each is a position and a size

    def control(self) -> tuple[list[int], list[Any]]:
        """The steps and the control list. Each gets an end that no step reaches: a return, and a stamp."""
        steps, control = marshal.loads(self._part(_CONTROL))
        steps.append(RETURN_STEP)
        control.append(sys.maxsize - 1)
        return steps, control

    def heap(self) -> tuple[list[Any], list[Any]]:
        """The heap list, and the objects that have died."""
        entries, burials = marshal.loads(self._part(_HEAP))
        return entries, burials

    def mentions(self, refs: Collection[float]) -> bool:
        """Whether the heap list may name one of these objects. It searches the bytes, in place of decoding them."""
        if len(refs) > _FEW:
            return True
        data = self._part(_HEAP)
        return any(struct.pack("<d", ref) in data for ref in refs)

    def keyframes(self) -> tuple[Keyframe, Keyframe]:
        """The stacks before its first step, and at its last."""
        start, end = marshal.loads(self._part(_KEYFRAMES)) if self._file else self._parts[_KEYFRAMES]
        return start, end

    def amend(self, entries: list[Any], burials: list[Any]) -> None:
        """Adds what has happened at its last step while the program stood. It must not have been stored."""
        earlier, buried = self.heap()
        self._parts[_HEAP] = marshal.dumps((earlier + entries, buried + burials))

    def _part(self, index: int) -> bytes:
        part = self._parts[index]
        if self._file is None:
            return part  # type: ignore[no-any-return]
        self._file.stream.seek(part[0])
        return zstandard.decompress(self._file.stream.read(part[1]))

    def store(self, file: _File) -> None:
        control, heap, keyframes = self._parts
        packed = [file.compressor.compress(part) for part in (control, heap, marshal.dumps(keyframes))]
        file.stream.seek(file.size)
        file.stream.write(b"".join(packed))
        for index, part in enumerate(packed):
            self._parts[index] = file.size, len(part)
            file.size += len(part)
        self._file, self.size = file, sum(map(len, packed))


def _start_before(first: Keyframe) -> Keyframe:
    """The empty stack with which a run starts, under the number that the first chunk's keyframe has for its thread."""
    named = (thread for thread, name in first["names"].items() if name == "MainThread")
    thread = next(named, 0) if first["names"] else first["thread"]
    return START | {"stacks": {thread: []}, "thread": thread}


class Tape:
    """The stretches that history still has, the oldest first. The first of a run has no steps."""

    def __init__(self, is_kept: bool) -> None:
        self.stretches = [Stretch(0, 0, marshal.dumps(([], [])), marshal.dumps(([], [])), START, START)]
        self._is_kept = is_kept
        self._file = _File()
        self._size = 0

    @property
    def last(self) -> Stretch:
        return self.stretches[-1]

    def append(self, count: int, control: bytes, heap: bytes, keyframe: Keyframe) -> Stretch:
        last = self.last
        start = last.keyframes()[1] if last.end else _start_before(keyframe)
        stretch = Stretch(last.end, count, control, heap, start, keyframe)
        if self._is_kept:
            self._file = self._file if self._file.size < _FILE_SIZE else _File()
            try:
                last.store(self._file)
            except OSError as error:
                raise LimitError(f"cannot keep the history: {error.strerror}; lower --max-history") from None
            self._size += last.size
        self.stretches.append(stretch)
        return stretch

    def trim(self, step: int, present: int) -> None:
        """Drops what lies before a step, and more if the files have grown too large, but never the present."""
        stretches = self.stretches
        while stretches[0].end < step or (self._size > MOST_BYTES and stretches[0].end < present):
            self._size -= stretches.pop(0).size

    def holding(self, step: int) -> Stretch:
        """The stretch that leads to this step."""
        return self.stretches[bisect_left(self.stretches, step, key=lambda stretch: stretch.end)]

    def backwards(self, latest: int, earliest: int) -> Iterator[Stretch]:
        """Those that lead to the steps from `latest` down to `earliest`."""
        for index in range(bisect_left(self.stretches, latest, key=lambda stretch: stretch.end), -1, -1):
            if self.stretches[index].end < earliest:
                return
            yield self.stretches[index]
