"""semdbg's log of itself: protocol messages, timings, and the tracebacks of internal faults.

The log is off until `start` is called. Until then these functions write nothing, and `logging` is not even imported.
Each line belongs to a channel, which names the part that wrote it: cli, repl, target, dap, debugpy or lsp.

An *internal fault* is any exception that is not a `SemdbgError`, and so is a bug in semdbg. The command line, the REPL,
the adapter and the language server each catch these at their outermost level, and show the line that `fault` gives.
"""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from semdbg_knowledge.source.errors import printable

_LONGEST_CAUSE = 200  # characters of an exception's message that the user is shown
_files: list[str] = []


def start(path: Path) -> None:
    """Appends the log to this file from now on, as well as to any earlier one. Raises InputError if it cannot."""
    from semdbg_debugger.log_file import add_file

    name = os.path.abspath(os.path.expanduser(path))
    if name not in _files:
        add_file(name)
        _files.append(name)


def is_on() -> bool:
    return bool(_files)


def write(channel: str, text: str, error: BaseException | None = None) -> None:
    """Logs a line, and below it the traceback of the error, if one is given."""
    if _files:
        import logging

        level = logging.ERROR if error else logging.INFO
        logging.getLogger(f"semdbg.{channel}").log(level, "%s", text, exc_info=error)


def write_time(channel: str, what: str, seconds: float) -> None:
    write(channel, f"{what} took {seconds * 1000:.1f} ms")


@contextmanager
def timed(channel: str, what: str) -> Iterator[None]:
    """Logs how long the block took, also if it raises."""
    started = time.perf_counter()
    try:
        yield
    finally:
        write_time(channel, what, time.perf_counter() - started)


def fault(channel: str, error: BaseException, how_to_log: str, during: str | None = None) -> str:
    """Logs an internal fault with its traceback, and gives the one line that tells the user of it.

    That line says where the log is, or else `how_to_log`, such as "run again with --log FILE".
    """
    from semdbg_debugger.log_file import without_credentials

    headline = f"internal error in {during}" if during else "internal error"
    write(channel, headline, error)
    cause = without_credentials(" ".join(f"{type(error).__name__}: {error}".split())).removesuffix(":")
    if len(cause) > _LONGEST_CAUSE:
        cause = cause[: _LONGEST_CAUSE - 1] + "…"
    advice = f"the traceback is in {_files[-1]}" if _files else f"to get the traceback, {how_to_log}"
    return printable(f"{headline}: {cause}; {advice}")
