"""Lays a program out. It sets indentation and spacing, and keeps the author's line breaks and comments."""

from __future__ import annotations

import re

from semdbg_smol.syntax.dialects import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS

_NUMBER = r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"(\s*)({SKIPPED}|{_NUMBER}|\w+|[:=!]=|\+\+|<[>=]|>=|\S)", re.DOTALL)
_TYPE_ARGUMENTS = re.compile(r"<\s*[A-Z][\w\s,<>]*>")
# Keywords that are spaced like names: no space before a `(`, and a `-` after one is binary.
_NAME_LIKE = ("print", "access", "derive", "breakpoint", "this", "null", "True", "False")
_STARTS_STATEMENT = (";", "then", "do", "else", "end", "main", "skip", "")


def formatted(text: str, indent: str, typed: bool = False) -> str:
    """The text laid out anew. It must parse.

    This is one pass over the tokens, and not over the tree, which has no comments. Before each token it writes either
    the author's line break with fresh indentation, or a space, or nothing. `then`, `do`, `main` and the `)` that closes
    the head of a class or a method each open a block, and `end` closes one.
    """
    pieces: list[str] = []
    depth = 0  # the open blocks
    angles = 0  # the open `<` of type arguments
    previous = ""  # the last token that was no comment
    is_glued = False  # whether that token takes no space after it
    after_comment = False
    in_main = False
    at_start = True  # of a statement or a declaration
    head: list[str] | None = None  # the tokens so far of what may be the head of a class or a method
    for match in _TOKEN.finditer(text):
        gap, token = match.groups()
        is_comment = token.startswith(("//", "/*"))
        # A member may be named like a keyword, and must not count as one.
        is_name = previous == "." or (head and previous not in _STARTS_STATEMENT and token.isalpha())
        word = "name" if is_name else token
        follows_type = typed and previous[:1].isupper()
        opens_angle = token == "<" and follows_type and bool(_TYPE_ARGUMENTS.match(text, match.start(2)))
        closes_angle = token == ">" and angles > 0
        if word == "end":
            depth -= 1

        if not pieces:
            pieces.append(indent * _level(word, depth, at_start))
        elif "\n" in gap:
            line_breaks = min(gap.count("\n"), 2)
            pieces.append("\n" * line_breaks + indent * _level(word, depth, at_start))
        elif is_comment or after_comment:
            pieces.append(gap or " ")
        elif not (is_glued or opens_angle or closes_angle or _is_tight(previous, token)):
            pieces.append(" ")
        pieces.append(token.rstrip() if token.startswith("//") else token)
        after_comment = is_comment
        if is_comment:
            continue

        if opens_angle:
            angles += 1
        elif closes_angle:
            angles -= 1
        in_main = word == "main" or (in_main and depth > 0)
        if at_start and not in_main and depth <= 1 and word not in ("end", "models"):
            head = []
        head = None if head is None or token in ("=", ";") else [*head, token]
        closes_head = head is not None and token == ")"
        is_bodiless = typed and head is not None and "abstract" in head and "class" not in head
        if (closes_head and not is_bodiless) or word in ("main", "then", "do"):
            depth += 1
        is_glued = opens_angle or (token in ("-", "!") and not _ends_operand(previous))
        at_start = closes_head or word in _STARTS_STATEMENT
        if closes_head:
            previous, head = "", None
        elif closes_angle:
            previous = "Type"  # `List<T>` is spaced like a plain type's name
        else:
            previous = token if token[0].isupper() else word
    return "".join(pieces) + "\n"


def _level(word: str, depth: int, at_start: bool) -> int:
    """The indentation of a line that starts with this word. A line that continues a statement gets one level more."""
    if word == "else":
        return depth - 1
    if at_start or word in ("end", "then", "do"):
        return depth
    return depth + 1


def _ends_operand(token: str) -> bool:
    if token in (")", "]") or token.startswith(('"', "'")):
        return True
    is_name_or_number = token.replace(".", "").replace("_", "a").isalnum()
    return is_name_or_number and (token not in KEYWORDS or token in _NAME_LIKE)


def _is_tight(previous: str, token: str) -> bool:
    """Whether no space goes between the two tokens."""
    if token == "(":
        return previous == "(" or (previous not in (")", "models") and _ends_operand(previous))
    return token in (")", ",", ";", ".", "[", "]") or previous in ("(", ".", "[")
