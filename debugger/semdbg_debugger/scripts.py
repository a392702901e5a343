"""The syntax of command lines, as the REPL, its scripts and the Debug Console share it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.source.places import Excerpt, Source

# A word before an operator is no command but a variable: `next := 1`, `n + 1`.
COMMAND = re.compile(r"\s*([a-z][a-z-]*)(?:\s*$|\s+(?!:=|[=+*%&|>]|<[ =>]|[-/.] ))")


def is_blank(line: str) -> bool:
    """Whether the line is empty or a comment. `#7` is no comment: it names an object."""
    return bool(re.match(r"\s*(//|#(?![0-9])|$)", line))


def is_incomplete(text: str) -> bool:
    """Whether more lines belong to this command. A query goes on until its braces close."""
    marks = [token.keyword for token in tokenize(text)]
    return marks.count("{") > marks.count("}") and not is_blank(text)


def script_lines(script: Source) -> Iterator[Source]:
    """The commands of a script, each with all its lines, as excerpts that know their place in it."""
    start = 0
    for end in [*script.line_starts[1:], len(script.text)]:
        if end == len(script.text) or not is_incomplete(script.text[start:end]):
            yield Excerpt(script.text[start:end].rstrip("\n"), script, start.__add__)
            start = end
