"""The file behind `log.py`: opening it, the form of its lines, and hiding the credentials in them."""

from __future__ import annotations

import contextlib
import logging
import os
import platform
import re
import stat
import sys
from importlib import metadata
from typing import TextIO

from semdbg_knowledge.source.errors import InputError, printable

HIDDEN = "***"
_LONGEST_LINE = 20_000  # an editor sends a file's whole text with each keystroke
_LINE = "%(asctime)s [%(process)d] %(name)s: %(message)s"
_START_OF_A_LOG = re.compile(rb"[0-9-]{10} [0-9:,]{12} \[[0-9]+\] semdbg")
_URL_AFTER_SCHEME = re.compile(r'://[^\s"<>]+')
# The second choice is for a password with a slash in it. Digits after the colon are a port instead.
_USER_AND_PASSWORD = re.compile(r"^://(?:[^/]*|[^/:]*:(?![0-9]+/).*)@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&#;][\w.-]*(?:token|key|secret|pass|pwd|auth|sig|credential)[\w.-]*=)[^&#\\]*")


def add_file(name: str) -> None:
    """Makes the logger `semdbg` append to the file, and writes a first line that says what is running."""
    try:
        stream = _open(name)
        first = logging.LogRecord("semdbg", logging.INFO, "", 0, _versions(), None, None)
        os.write(stream.fileno(), f"{_Formatter(_LINE).format(first)}\n".encode())  # so that a full disk shows now
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the log {name}: {_reason(error)}") from None
    handler = _Handler(stream)
    handler.set_name(name)
    handler.setFormatter(_Formatter(_LINE))
    logger = logging.getLogger("semdbg")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False


def without_credentials(text: str) -> str:
    """The text with each URL's user and password hidden, and its parameters that are named like secrets."""

    def hide(url: re.Match[str]) -> str:
        rest = _USER_AND_PASSWORD.sub(f"://{HIDDEN}@", url[0])
        return _SECRET_PARAMETER.sub(rf"\1{HIDDEN}", rest)

    return _URL_AFTER_SCHEME.sub(hide, text)


def _open(name: str) -> TextIO:
    """Opens the file for appending, so that the adapter and the language server can share one.

    Only its owner may read a new file, since it will hold source text and values. A file that holds something else is
    refused: in `semdbg repl --log tree.smol`, the user has forgotten the log's name.
    """
    with contextlib.suppress(FileNotFoundError):
        status = os.stat(name)
        if stat.S_ISREG(status.st_mode) and status.st_size:
            with open(name, "rb") as existing:
                if not _START_OF_A_LOG.match(existing.read(100)):
                    raise InputError(f"cannot write the log {name}: the file exists, and is not a log of semdbg's")
    return open(name, "a", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600))


def _versions() -> str:
    try:
        version = metadata.version("semdbg")
    except metadata.PackageNotFoundError:
        version = "unknown"
    return f"version {version} on Python {platform.python_version()}, {platform.system()}: {sys.executable}"


def _reason(error: BaseException | None) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


class _Formatter(logging.Formatter):
    """Makes a record one line, with any traceback below it. Every record passes here, so none keeps a credential."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        line = without_credentials(super().formatMessage(record)).replace("\n", "\\n")
        if len(line) > _LONGEST_LINE:
            line = f"{line[:_LONGEST_LINE]}… and {len(line) - _LONGEST_LINE} more characters"
        return line

    def format(self, record: logging.LogRecord) -> str:
        return printable(without_credentials(super().format(record)))


class _Handler(logging.StreamHandler[TextIO]):
    """Writes to one file. If that fails, as on a full disk, it says so once, and semdbg goes on without it."""

    def handleError(self, record: logging.LogRecord) -> None:
        self.addFilter(lambda record: False)
        print(f"semdbg: warning: the log {self.name} ends here: {_reason(sys.exception())}", file=sys.stderr)
