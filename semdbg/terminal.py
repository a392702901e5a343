"""Printing for the command line and the REPL, with colours and a progress line where there is a terminal."""

from __future__ import annotations

import errno
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TextIO

from semdbg_debugger import log
from semdbg_knowledge.source.errors import Diagnostic, SemdbgError, grouped, printable

if TYPE_CHECKING:
    from semdbg_knowledge.states.runtime import Runtime

INTERNAL_FAULT = 70  # the exit status; sysexits.h calls it EX_SOFTWARE
_VIRTUAL_TERMINAL_PROCESSING = 4  # a flag of SetConsoleMode
_QUIET_SECONDS = 1.0
# Patterns of our own output, each with the ANSI style that it gets on a terminal.
_STYLES = (
    (re.compile(r"(?m)^(?:\S[^\n]*?: )?\b(?=(?:error|violation): )"), "1"),
    (re.compile(r"(?m)(?:^|(?<=: )|(?<=\[0m))(?:error|violation):|^\d+ violations?\b|✗|^- .*"), "1;31"),
    (re.compile(r"(?m)(?:^|(?<=: ))warning:"), "1;33"),
    (re.compile(r"(?m)^ +\^+$|^conforms\b|✓|^\+ .*"), "32"),
    (re.compile(r"(?m)^ *\?\w+(?: +\?\w+)*$|^semdbg> .*|^\$ .*"), "1;36"),
    (re.compile(r"\(garbage\)|(?m:^  (?:in|called from) .*)"), "2"),
)


def is_closed_pipe(error: Exception) -> bool:
    """Whether the error means that nobody reads our output any more."""
    is_closed_on_windows = os.name == "nt" and isinstance(error, OSError) and error.errno == errno.EINVAL
    return isinstance(error, BrokenPipeError) or is_closed_on_windows


def is_output_failure(error: Exception) -> bool:
    """Whether the error means that our output cannot be written, which is no fault of ours."""
    is_disk_failure = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO)
    return is_disk_failure or is_closed_pipe(error)


def allow_escape_codes() -> None:
    """Has Windows' older console act on our ANSI codes, which it would otherwise print."""
    if sys.platform == "win32" and (sys.stdout.isatty() or sys.stderr.isatty()):
        import ctypes
        import msvcrt

        kernel, mode = ctypes.WinDLL("kernel32"), ctypes.c_ulong()
        for stream in (sys.stdout, sys.stderr):
            console = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
            if kernel.GetConsoleMode(console, ctypes.byref(mode)):
                kernel.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL_PROCESSING)


class Terminal:
    """Where a command prints: answers go to standard output; warnings, errors and progress to standard error.

    `warnings` holds each distinct warning so far. `activity` gives the text of the progress line. Warnings of one
    kind that come together are printed as one entry, unless it `is_verbose`.
    """

    def __init__(self, is_verbose: bool = False) -> None:
        self.is_verbose = is_verbose
        self.warnings: dict[str, Diagnostic] = {}
        self.activity: Callable[[], str] = lambda: "working"
        self._quiet_since = self._drawn_at = time.monotonic()
        self._shows_progress = False

    @property
    def width(self) -> int:
        return shutil.get_terminal_size().columns if sys.stdout.isatty() else 200

    def say(self, text: str | Iterable[str]) -> None:
        """Prints lines for a person to read."""
        self._write(sys.stdout, (text if isinstance(text, str) else "\n".join(text)) + "\n", styled=True)

    def note(self, text: str) -> None:
        """Prints a line on standard error."""
        self._write(sys.stderr, text + "\n", styled=True)

    def emit(self, chunks: Iterable[str]) -> None:
        """Prints data exactly as it is."""
        self.clear()
        sys.stdout.writelines(chunks)

    def program_output(self, stream: TextIO) -> Callable[[str], None]:
        """A function that prints the debugged program's output on the stream."""
        is_terminal = stream.isatty()
        return lambda text: self._write(stream, printable(text) if is_terminal else text, styled=False)

    def warn(self, warning: Diagnostic) -> None:
        self.warn_all([warning])

    def warn_all(self, warnings: Iterable[Diagnostic]) -> None:
        """Prints those of the warnings that have not been printed yet."""
        members = (member for warning in warnings for member in warning.members)
        fresh = {str(member): member for member in members if str(member) not in self.warnings}
        self.warnings |= fresh
        for entry in fresh.values() if self.is_verbose else grouped(fresh.values()):
            self.note(entry.render())

    def report(self, error: SemdbgError, runtime: Runtime | None) -> None:
        from semdbg_debugger.output.text import failure_text  # late, or --help would import the whole engine

        log.write("cli", f"error: {error}")
        self.note(failure_text(runtime) if runtime and runtime.failure is error else error.render())

    def report_fault(self, channel: str, error: BaseException) -> None:
        """Tells of an internal fault in one line, and logs its traceback."""
        self.note(f"semdbg: {log.fault(channel, error, 'run again with --log FILE')}")

    def pulse(self) -> None:
        """Shows what is going on, once a terminal has been silent for a second."""
        now = time.monotonic()
        if now - self._quiet_since > _QUIET_SECONDS and now - self._drawn_at > 0.1:
            self._drawn_at = now
            if sys.stderr.isatty():
                spinner = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"[int(now * 10) % 10]
                sys.stderr.write(f"\r\x1b[K{spinner} {self.activity()}, {now - self._quiet_since:.0f} s")
                sys.stderr.flush()
                self._shows_progress = True

    def clear(self) -> None:
        """Removes the progress line."""
        self._quiet_since = time.monotonic()
        if self._shows_progress:
            self._shows_progress = False
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()

    def _write(self, stream: TextIO, text: str, styled: bool) -> None:
        self.clear()
        if stream is sys.stderr:
            sys.stdout.flush()
        if styled and stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
            for pattern, style in _STYLES:
                text = pattern.sub(f"\x1b[{style}m\\g<0>\x1b[0m", text)
        stream.write(text)
