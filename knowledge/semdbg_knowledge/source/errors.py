"""Errors and warnings, in the form in which users are told of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

from semdbg_knowledge.source.places import Place

FOUND, BAD_INPUT, PROGRAM_FAILED, LIMIT = 1, 2, 3, 4  # exit statuses
INTERRUPTED = 130

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_EXAMPLES = 3  # of the warnings that are folded into one entry
_CONTEXT = 60  # how many characters of a long line are shown before a place


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04X}", text)


class Code(Enum):
    """The kinds of problem that some other part of semdbg must tell apart. Code tests these, never a message's text."""

    UNDECLARED_PREFIX = auto()
    MISSPELT_PREFIX = auto()  # undeclared too, but the message already says what to do
    UNKNOWN_VARIABLE = auto()
    UNKNOWN_NAME = auto()
    MISSING_SEMICOLON = auto()
    MISSING_RETURN = auto()
    TOO_MUCH_WORK = auto()
    PARTIAL_STATE = auto()  # a part of the heap was not seen
    MISSING_VALUE = auto()  # some objects have a value that the state cannot show
    MISMATCH = auto()  # a comparison has never had values that could be equal, though a later state may
    UNCHECKED_HINTS = auto()  # counts type hints, so a later one replaces an earlier
    # The kinds below are told apart so that `grouped` can fold the warnings of each into one entry.
    MISSING_IMPORT = auto()
    UNUSABLE_SHAPE = auto()  # a part of a shape is ill-formed, or of a kind that we do not implement
    UNUSABLE_RULE = auto()
    UNUSABLE_AXIOM = auto()
    IDLE_SHAPE = auto()  # it has no target, or no constraint
    UNDEFINED_SHAPE = auto()
    PROBABLE_SLIP = auto()


@dataclass(frozen=True)
class Diagnostic:
    """A warning or an error for the user, usually about a place in a text.

    A `vacuous` warning is the one way to say "this answer is incomplete, because…": a check could pass without having
    tested all that was asked. Every output shows it, and `check` does not pass on it unless it is lenient.

    `replacement` is text that would mend the problem if it stood at the place. `others` are the warnings of the same
    kind that `grouped` has folded into this one.
    """

    message: str
    place: Place | None = None
    severity: Literal["error", "warning", "note"] = "warning"
    vacuous: bool = False
    replacement: str | None = None
    about: str | None = None  # the namespace of the name that is unknown, or the class that lacks a value
    code: Code | None = None
    others: tuple[Diagnostic, ...] = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.summary}" if self.place else self.summary

    @property
    def summary(self) -> str:
        """The message, with the count and a few examples of the `others`."""
        if not self.others:
            return self.message
        examples = "; ".join(other.message for other in self.others[:_MOST_EXAMPLES] if other.message != self.message)
        return f"{self.message} (and {len(self.others):,} more of this kind{': ' if examples else ''}{examples})"

    @property
    def members(self) -> list[Diagnostic]:
        """All the warnings that this entry stands for."""
        return [replace(self, others=()), *self.others] if self.others else [self]

    def headline(self) -> str:
        """The message on one line, as `file:line:column: severity: message`."""
        return printable(f"{self.place or 'semdbg'}: {self.severity}: {self.summary}")

    def render(self) -> str:
        """The message above its source line, with the place underlined."""
        lines = [self.members[0].headline()]
        if self.place:
            lines.append(underline(self.place))
        if self.others:
            lines.append(f"  {len(self.others) + 1:,} warnings are of this kind; the others:")
            lines += (printable(f"    {other}") for other in self.others[:_MOST_EXAMPLES])
        if len(self.others) > _MOST_EXAMPLES:
            lines.append(f"    … and {len(self.others) - _MOST_EXAMPLES:,} more; check --verbose has them all")
        return "\n".join(lines)


Warn = Callable[[Diagnostic], None]  # where warnings go


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics, without those that repeat a message at the same place."""
    return list({str(diagnostic): diagnostic for diagnostic in diagnostics}.values())


def grouped(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics for a person to read: more than two of one kind become one entry, with the rest as its `others`.

    They are of one kind if they have the same code or, lacking one, the same message.
    """
    kinds: dict[object, list[Diagnostic]] = {}
    for each in distinct(member for diagnostic in diagnostics for member in diagnostic.members):
        kinds.setdefault((each.code or each.message, each.vacuous), []).append(each)
    entries = []
    for first, *others in kinds.values():
        entries += [replace(first, others=tuple(others))] if len(others) > 1 else [first, *others]
    return entries


def incomplete(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Those of the diagnostics that make an answer incomplete."""
    return [each for each in diagnostics if each.vacuous or each.code is Code.PARTIAL_STATE]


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
