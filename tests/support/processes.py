"""Finds the processes that one has started, and waits for their end."""

import contextlib
import os
import select
import signal
from pathlib import Path

import pytest

on_linux = pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="finds child processes as Linux shows them")


def descendants(top):
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):  # another test's process may just have ended
            parents[int(path.parent.name)] = int(path.read_text().rpartition(")")[2].split()[1])
    found = [top]
    for parent in found:
        found += [pid for pid, above in parents.items() if above == parent]
    return found[1:]


@contextlib.contextmanager
def all_ending(pids):
    """Gives how many they are. Each must end after the block."""
    handles = {os.pidfd_open(pid): Path(f"/proc/{pid}/cmdline").read_text() for pid in pids}
    try:
        yield len(handles)
        assert [command for handle, command in handles.items() if not select.select([handle], [], [], 20)[0]] == []
    finally:
        for handle in handles:
            with contextlib.suppress(ProcessLookupError):
                signal.pidfd_send_signal(handle, signal.SIGKILL)
            os.close(handle)
