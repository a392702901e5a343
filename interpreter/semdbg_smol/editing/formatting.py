"""Lays a program out. It sets indentation and spacing, and keeps the author's line breaks and comments."""

from __future__ import annotations

import re

from semdbg_smol.editing.recovery import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS

_TOKEN = re.compile(rf"(\s*)({SKIPPED}|[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?|\w+|:=|<[>=]|>=|\S)", re.DOTALL)
_CALLED = ("print", "access", "derive", "breakpoint", "this", "null", "True", "False")
_STARTS_STATEMENT = (";", "then", "do", "else", "end", "main", "skip", "")


def formatted(text: str, indent: str) -> str:
    """The text must parse."""
    pieces: list[str] = []
    depth, previous, is_unary, in_head, after_comment = 0, "", False, False, False
    in_main, at_start = False, True  # of a statement or a declaration
    for gap, token in _TOKEN.findall(text):
        is_comment = token.startswith(("//", "/*"))
        depth -= token == "end"
        if "\n" in gap or not pieces:
            level = depth - (token == "else") + (not at_start and token not in ("end", "else", "then", "do"))
            pieces.append("\n" * min(gap.count("\n"), 2) * bool(pieces) + indent * level)
        elif is_comment or after_comment:
            pieces.append(gap or " ")
        else:
            pieces.append("" if is_unary or _is_tight(previous, token) else " ")
        pieces.append(token.rstrip() if token.startswith("//") else token)
        after_comment = is_comment
        if is_comment:
            continue
        in_main |= token == "main"
        in_head |= at_start and not in_main and depth <= 1 and token != "end"  # of a class or a method
        closes_head = in_head and token == ")"
        depth += closes_head or token in ("main", "then", "do")
        in_head &= not closes_head
        is_unary = token in ("-", "!") and not _ends_operand(previous)
        at_start, previous = closes_head or token in _STARTS_STATEMENT, "" if closes_head else token
    return "".join(pieces) + "\n"


def _ends_operand(token: str) -> bool:
    return (
        token == ")"
        or token[:1] == '"'
        or (token.replace(".", "").replace("_", "a").isalnum() and (token not in KEYWORDS or token in _CALLED))
    )


def _is_tight(previous: str, token: str) -> bool:
    if token == "(":
        return previous == "(" or (previous != ")" and _ends_operand(previous))
    return token in (")", ",", ";", ".") or previous in ("(", ".")
