"""Which texts are ours to answer, and which are Python and so debugpy's."""

from __future__ import annotations

import ast
import re

from semdbg_debugger.scripts import COMMAND
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.tokens import first_token
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.sparql.syntax import QUERY_WORDS
from semdbg_knowledge.watches.parsing import labelled
from semdbg_notations.registry import every_notation


def is_watch(text: str) -> bool:
    """Whether the text has a label such as `owl:`, or is a SPARQL query that is not also valid Python."""
    if labelled(Source(text), every_notation(Settings())):
        return True
    return first_token(text).keyword in QUERY_WORDS and (bool(re.match(r"\s*DESCRIBE %", text)) or not _is_python(text))


def is_command(text: str) -> bool:
    """Whether the text is one of our commands for the Debug Console, and not valid Python."""
    match = COMMAND.match(text)
    return bool(match and match[1] in ("blame", "why", "who", "origin")) and (
        text.strip() == "blame" or not _is_python(text)
    )


def _is_python(text: str) -> bool:
    try:
        ast.parse(text.strip())
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return True
