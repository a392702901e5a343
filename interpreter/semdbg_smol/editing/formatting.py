"""Lays a program out. It sets indentation and spacing, and keeps the author's line breaks and comments."""

from __future__ import annotations

import re

from semdbg_smol.syntax.dialects import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS

_NUMBER = r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"(\s*)({SKIPPED}|{_NUMBER}|\w+|[:=!]=|\+\+|<[>=]|>=|\S)", re.DOTALL)
_TYPE_ARGUMENTS = re.compile(r"<\s*[A-Z][\w\s,<>]*>")
_CALLED = ("print", "access", "derive", "breakpoint", "this", "null", "True", "False")
_STARTS_STATEMENT = (";", "then", "do", "else", "end", "main", "skip", "")


def formatted(text: str, indent: str, typed: bool = False) -> str:
    """The text must parse."""
    pieces: list[str] = []
    depth, previous, is_glued, after_comment = 0, "", False, False
    in_main, at_start = False, True  # of a statement or a declaration
    head: list[str] | None = None  # the tokens so far of what may be the head of a class or a method
    angles = 0
    for match in _TOKEN.finditer(text):
        gap, token = match.groups()
        is_comment = token.startswith(("//", "/*"))
        word = "name" if previous == "." or (head and previous not in _STARTS_STATEMENT and token.isalpha()) else token
        opens = typed and token == "<" and previous[:1].isupper() and bool(_TYPE_ARGUMENTS.match(text, match.start(2)))
        closes = token == ">" and angles > 0
        depth -= word == "end"
        if "\n" in gap or not pieces:
            level = depth - (word == "else") + (not at_start and word not in ("end", "else", "then", "do"))
            pieces.append("\n" * min(gap.count("\n"), 2) * bool(pieces) + indent * level)
        elif is_comment or after_comment:
            pieces.append(gap or " ")
        else:
            pieces.append("" if is_glued or opens or closes or _is_tight(previous, token) else " ")
        pieces.append(token.rstrip() if token.startswith("//") else token)
        after_comment = is_comment
        if is_comment:
            continue
        angles += opens - closes
        in_main = word == "main" or (in_main and depth > 0)
        if at_start and not in_main and depth <= 1 and word not in ("end", "models"):
            head = []
        head = None if head is None or token in ("=", ";") else [*head, token]
        closes_head = head is not None and token == ")"
        is_bodiless = typed and head is not None and "abstract" in head and "class" not in head
        depth += (closes_head and not is_bodiless) or word in ("main", "then", "do")
        is_glued = opens or (token in ("-", "!") and not _ends_operand(previous))
        at_start = closes_head or word in _STARTS_STATEMENT
        previous = "" if closes_head else "Type" if closes else token if word == token or token[0].isupper() else word
        head = None if closes_head else head
    return "".join(pieces) + "\n"


def _ends_operand(token: str) -> bool:
    is_word = token.replace(".", "").replace("_", "a").isalnum()
    return (
        token in (")", "]") or token.startswith(('"', "'")) or (is_word and (token not in KEYWORDS or token in _CALLED))
    )


def _is_tight(previous: str, token: str) -> bool:
    if token == "(":
        return previous == "(" or (previous not in (")", "models") and _ends_operand(previous))
    return token in (")", ",", ";", ".", "[", "]") or previous in ("(", ".", "[")
