"""Parses O²LDM into the parse trees of its statements, with the grammar in `ldm.lark`."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from lark import Lark, Token, Tree, UnexpectedInput

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.grammars import load_grammar, syntax_error
from semdbg_knowledge.source.places import Place, Source

Syntax: TypeAlias = Tree[Any]

STATEMENT_WORDS = ("type", "val", "signature", "fact", "rule", "let", "list")
KEYWORDS = (*STATEMENT_WORDS, "in", "such", "that", "and", "fun", "case", "of", "endcase")
_WORDS = {
    "NAME": "a name",
    "QUOTED": "a name",
    "PARAMETER": "a name",
    "NUMBER": "a number",
    "STRING": "a string",
}
_STATEMENT = re.compile(rf"(?m)(\bin\s*)?^(?:{'|'.join(STATEMENT_WORDS)})\b")
_MOST_ERRORS = 20
# What other languages lead one to type, each with the text that stands before it and at it.
_HABITS = (
    (r"", r"'", "a string takes double quotes"),
    (r"=$", r"=", "equality is a single ="),
    (r"", r"and\b|&&", "conditions are joined by commas, and only types by `and`"),
    (r"\w$", r"#[0-9]", "an object such as Node#7 is written `run:obj7`"),
    (r"", r"#", "a comment starts with //"),
    (r"", r"!", "inequality is !=, and there is no negation"),
)


@cache
def _parser() -> Lark:
    return load_grammar(Path(__file__).with_name("ldm.lark"), propagate_positions=True)


def place_of(source: Source, part: Syntax | Token) -> Place:
    span = part if isinstance(part, Token) else part.meta
    return source.place(span.start_pos or 0, span.end_pos)


def _advised(error: InputError, text: str, offset: int) -> InputError:
    """The error, or a better one if what stands at the offset is a habit from another language."""
    for before, at, advice in _HABITS:
        if (found := re.compile(at).match(text, offset)) and re.search(before, text[max(0, offset - 1) : offset]):
            return InputError(f"unexpected {found[0]!r}; {advice}", error.place)
    return error


def parse(source: Source) -> tuple[list[Syntax], list[InputError]]:
    """The trees and the errors of a text.

    After an error, the statement is blanked out, up to the next line that starts one, and the text is parsed again.
    """
    text, errors = source.text, list[InputError]()
    while len(errors) < _MOST_ERRORS:
        try:
            return list(_parser().parse(text).children), errors  # type: ignore[arg-type]
        except UnexpectedInput as failure:
            error = syntax_error(_parser(), failure, source, _WORDS)
        offset = min(error.place.start if error.place else 0, len(text.rstrip()))
        if text[max(0, offset - 1) : offset + 1] == "(*":
            error = InputError("this comment has no closing *)", source.place(offset - 1, offset + 1))
        errors.append(_advised(error, text, offset))
        starts = [match.start() for match in _STATEMENT.finditer(text) if not match[1]]
        start = max((each for each in starts if each < offset), default=0)
        end = min((each for each in starts if each >= offset and each > start), default=len(text))
        text = text[:start] + " " * (end - start) + text[end:]
    return [], errors
