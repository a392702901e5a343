"""Tells the two dialects apart by their marks. A mark is syntax that only one dialect has, such as `:=` or `==`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place, Source

# A string or a comment. A pattern that scans code matches these first, so that it finds nothing inside them.
SKIPPED = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|//[^\n]*|/\*.*?\*/)"""
_DECLARATION = r"""(?<![\w.])(?!True\b|False\b)[A-Z]\w*+(?:<[\w ,<>]*>|\[[\w\s,]*\]|[ \t])\s*+
    (?!(?:then|do|extends)\b)[^\W\d]\w*+(?=\s*(?:[=,()]|:=))"""
_UNTYPED_FIELD = r"\bclass\s+\w+(?:\s+extends\s+\w+)?\s*\(\s*[a-z]\w*\s*[,)]"
_MARK = re.compile(
    rf"{SKIPPED}|(?P<paper>:=|<>|{_UNTYPED_FIELD})|(?P<typed>==|!=|\+\+|{_DECLARATION}|\b(?:abstract|hidden)\s+class\b)",
    re.DOTALL | re.VERBOSE,
)
_VOTES = 101  # an editor asks after each keystroke, and cannot wait for a scan of the whole file
_NAMES = ("the paper's dialect", "the typed dialect")
_ADVICE = {
    "==": "write = to compare",
    "!=": "write <> for 'not equal'",
    "++": "write + to join strings",
    ":=": "write = to assign",
    "<>": "write != for 'not equal'",
}


def _marks(source: Source) -> Iterator[tuple[bool, Place]]:
    """The marks in the order of the text: whether each is of the typed dialect, and its place."""
    for match in _MARK.finditer(source.text):
        if match.lastgroup:
            yield match.lastgroup == "typed", source.place(*match.span())


def is_typed(sources: Iterable[Source], dialect: str = "auto") -> bool:
    """Whether the sources are of the typed dialect.

    With `auto`, the majority of the first marks decides. So one stray mark is reported as the mistake, and does not
    change how the rest is read.
    """
    if dialect != "auto":
        return dialect == "typed"
    marks = (typed for source in sources for typed, _ in _marks(source))
    votes = list(islice(marks, _VOTES))
    return votes.count(True) > votes.count(False)


def mixed_dialects_error(source: Source, typed: bool, offset: int) -> InputError | None:
    """The error for a mark of the other dialect, if there is one where parsing failed."""
    marks = list(_marks(source))
    foreign = next((place for kind, place in marks if kind != typed and place.start <= offset <= place.end), None)
    if foreign is None:
        return None
    own = next((place for kind, place in marks if kind == typed), None)
    advice = f"; {_ADVICE[foreign.text]}" if foreign.text in _ADVICE else ""
    what = f"'{foreign.text}' is of {_NAMES[not typed]}"
    if own is None:
        return InputError(f"{what}, and this is read as {_NAMES[typed]}{advice}", foreign)
    contrast = f"'{own.text}' on line {own.line} is of {_NAMES[typed]}"
    return InputError(f"this file mixes the dialects: {what}, but {contrast}{advice}", foreign)
