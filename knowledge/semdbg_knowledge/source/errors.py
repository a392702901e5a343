"""Errors and warnings, in the form in which users are told of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

from semdbg_knowledge.source.places import Place

FOUND, BAD_INPUT, PROGRAM_FAILED, LIMIT = 1, 2, 3, 4  # exit statuses
INTERRUPTED = 130

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_CONTEXT = 60  # how many characters of a long line are shown before a place


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04X}", text)


class Code(Enum):
    """The kinds of problem that some other part of semdbg must tell apart. Code tests these, never a message's text."""

    UNDECLARED_PREFIX = auto()
    MISSPELT_PREFIX = auto()  # undeclared too, but the message already says what to do
    UNKNOWN_VARIABLE = auto()
    MISSING_SEMICOLON = auto()
    MISSING_RETURN = auto()
    TOO_MUCH_WORK = auto()
    PARTIAL_STATE = auto()  # a part of the heap was not seen
    MISSING_VALUE = auto()  # some objects have a value that the state cannot show
    MISMATCH = auto()  # a comparison has never had values that could be equal, though a later state may
    UNCHECKED_HINTS = auto()  # counts type hints, so a later one replaces an earlier


@dataclass(frozen=True)
class Diagnostic:
    """A warning or an error for the user, usually about a place in a text.

    A `vacuous` warning means that a check could pass without having tested anything. `replacement` is text that would
    mend the problem if it stood at the place.
    """

    message: str
    place: Place | None = None
    severity: Literal["error", "warning", "note"] = "warning"
    vacuous: bool = False
    replacement: str | None = None
    about: str | None = None  # the namespace of the name that is unknown, or the class that lacks a value
    code: Code | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def headline(self) -> str:
        """The message on one line, as `file:line:column: severity: message`."""
        return printable(f"{self.place or 'semdbg'}: {self.severity}: {self.message}")

    def render(self) -> str:
        """The message above its source line, with the place underlined."""
        return f"{self.headline()}\n{underline(self.place)}" if self.place else self.headline()


Warn = Callable[[Diagnostic], None]  # where warnings go


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics, without those that repeat a message at the same place."""
    return list({str(diagnostic): diagnostic for diagnostic in diagnostics}.values())


def underline(place: Place) -> str:
    """Two lines of text: the place's source line, shortened if it is long, and carets under the place."""
    outer, line, column = place.outermost(), place.line_text, place.column - 1
    width = max(1, min(outer.end - outer.start, len(line) - column, _CONTEXT))
    before, after = line[:column].lstrip(), line[column:].rstrip()
    if len(before) > _CONTEXT:
        before = "…" + before[-_CONTEXT:]
    if len(after) > 2 * _CONTEXT:
        after = after[: 2 * _CONTEXT] + "…"
    before = printable(before.replace("\t", " "))
    return f"    {before}{printable(after)}\n    {' ' * len(before)}{'^' * width}"


class SemdbgError(Exception):
    """The base of all errors that are meant for the user to read. Any other exception is a fault in semdbg."""

    def __init__(
        self, message: str, place: Place | None = None, replacement: str | None = None, *, code: Code | None = None
    ) -> None:
        super().__init__(message)
        self.code = code
        self.replacement = replacement
        self.message = message
        self.place = place

    @property
    def diagnostic(self) -> Diagnostic:
        return Diagnostic(self.message, self.place, "error", replacement=self.replacement, code=self.code)

    def __str__(self) -> str:
        return str(self.diagnostic)

    def render(self) -> str:
        return self.diagnostic.render()


class InputError(SemdbgError):
    """A file, watch or setting is wrong."""


class LimitError(SemdbgError):
    """A limit or a time-out was reached."""


class ProgramError(SemdbgError):
    """The debugged program failed."""


class ProgramLimitError(ProgramError, LimitError):
    """The program stops as on any error of its own, but the cause is one of our limits."""


class UnknownPastError(SemdbgError):
    """The runtime has not kept what would be needed to answer at an earlier step."""


class CancelledError(SemdbgError):
    """The user ended a piece of work."""

    def __init__(self) -> None:
        super().__init__("cancelled")


def undeclared_prefix(prefix: str, hint: str, place: Place | None) -> InputError:
    """The error for a name whose prefix is not declared. The hint ends the message."""
    code = Code.MISSPELT_PREFIX if hint else Code.UNDECLARED_PREFIX
    return InputError(f"the prefix {prefix}: is not declared{hint}", place, code=code)


def exit_status(error: SemdbgError) -> int:
    if isinstance(error, LimitError):
        return LIMIT
    if isinstance(error, ProgramError):
        return PROGRAM_FAILED
    return BAD_INPUT


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 row", "2 rows", "3 classes"."""
    if count == 1:
        return f"{count} {noun}"
    ending = "es" if noun.endswith("s") else "s"
    return f"{count} {noun}{ending}"


def some_of(names: list[str], most: int = 3) -> str:
    """The first few names as a phrase, with a count of the rest: "a, b, c and 5 more"."""
    rest = len(names) - most
    return either([*names[:most], f"{rest:,} more"] if rest > 0 else names, "and")


def either(choices: list[str], joint: str = "or") -> str:
    """The choices as a phrase, such as "a, b or c"."""
    return choices[0] if len(choices) == 1 else f"{', '.join(choices[:-1])} {joint} {choices[-1]}"
