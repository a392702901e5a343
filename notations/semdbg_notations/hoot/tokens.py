"""Cuts HOOT into tokens, and reads and writes its values."""

# ruff: noqa: RUF001 (the paper's symbols look like letters)

from __future__ import annotations

import math
import re
from typing import NamedTuple

from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.rdf.terms import (
    FALSE,
    NULL,
    TRUE,
    Literal,
    Node,
    double,
    lexical_form,
    parse_integer,
    quoted,
    unescaped,
)
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place

CHARACTER = DBG.character
BUILT_IN_SORTS = ("boolean", "integer", "float", "character", "string")
CONSTANTS: dict[str, Node] = {"true": TRUE, "false": FALSE, "null": NULL}
RESERVED = (*BUILT_IN_SORTS, *CONSTANTS, "setOf", "is-a")

_TOKEN = re.compile(
    r"""(?:[ \t\r\n\f]|//.*|/\*(?s:.*?)\*/)*+(?:
      (?P<name>[^\W\d](?:\w|-(?!>))*|<[^\x00-\x20<>"{}|^`\\]+>)
    | (?P<tag>[!\#?](?:\w|-(?!>))+|%\w+|\#<[^\x00-\x20<>"{}|^`\\]+>)
    | (?P<number>-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
    | (?P<text>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    | (?P<mark>[-=]>|[→⇒(){},.:;@⊤⊥&|~∧∨¬])
    | (?P<end>\Z)
    | (?P<stray>/\*|.))""",
    re.VERBOSE,
)
_KINDS = {word: word for word in RESERVED} | {"->": "=>", "→": "=>", "⇒": "=>", "⊤": "@", "∧": "&", "∨": "|", "¬": "~"}
_ESCAPE = re.compile(r"""\\(?:u[0-9A-Fa-f]{4}|U000[0-9A-Fa-f]{5}|U0010[0-9A-Fa-f]{4}|[nrtbf"'\\]|(.))""")


class Token(NamedTuple):
    """A piece of HOOT text. The kind of a mark or a reserved word is its ASCII spelling."""

    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        group = match.lastgroup or ""
        word = match[group]
        kind = _KINDS.get(word) or (word if group == "mark" else group)
        tokens.append(Token(kind, word, *match.span(group)))
        if group == "end":
            break
    return tokens


def value_at(place: Place) -> Node:
    """The value of the constant, number, string or character that stands at the place."""
    text = place.text
    if text in CONSTANTS:
        return CONSTANTS[text]
    if text[0] not in "\"'":
        if text.lstrip("-").isdigit():
            return parse_integer(text)
        if math.isinf(float(text)):
            raise InputError("this number is too large for a float", place)
        return double(float(text) + 0.0)
    for escape in _ESCAPE.finditer(text):
        if escape[1]:
            at = place.source.place(place.start + escape.start(), place.start + escape.end())
            raise InputError(f"unknown escape {escape[0]}", at)
    try:
        content = unescaped(text[1:-1]).encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise InputError("this text holds half of a surrogate pair", place) from None
    if text[0] == "'" and len(content) != 1:
        raise InputError("single quotes hold one character; a string takes double quotes", place)
    return content if text[0] == '"' else Literal(content, CHARACTER)


def value_text(node: Node) -> str:
    """A value as HOOT writes it."""
    if isinstance(node, Literal) and node.datatype is CHARACTER:
        return "'" + quoted(node.lexical)[1:-1].replace("'", "\\'") + "'"
    if isinstance(node, str):
        return quoted(node)
    return "null" if node is NULL else lexical_form(node)
