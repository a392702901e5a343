"""The tokens of Turtle and SPARQL, which share them. Any text splits into tokens, however broken."""

from __future__ import annotations

import re
from typing import NamedTuple

from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import Node, literal, unescaped

# Near enough to the grammars' own lists of letters, which take 40 ms to compile. The ranges are combining marks.
_LETTER = r"^\W\d_"
_WORD = r"\w\u00B7\u0300-\u036F\u0900-\u0E7F"
_LOCAL_PART = rf"(?:[{_WORD}:-]|%[0-9A-Fa-f]{{2}}|\\[_~.!$&'()*+,;=/?#@%-])"
_TOKEN = re.compile(
    rf"""(?:[ \t\r\n]+|\#[^\n]*)*+(?:
      (?P<name>(?:[{_LETTER}](?:[{_WORD}.-]*[{_WORD}-])?)?:(?:(?!-){_LOCAL_PART}(?:\.*{_LOCAL_PART})*)?)
    | (?P<iri><(?:[^<>"{{}}|^`\\\x00-\x20]|\\[uU])*>)
    | (?P<variable>[?$][{_WORD}]+)
    | (?P<parameter>%\w+)
    | (?P<string>"{{3}}(?:[^"\\]|\\.|"(?!""))*+"{{3}}|'{{3}}(?:[^'\\]|\\.|'(?!''))*+'{{3}}
        |"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    | (?P<blank>_:[{_WORD}](?:[{_WORD}.-]*[{_WORD}-])?)
    | (?P<number>[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+))
    | (?P<word>\w[{_WORD}]*)
    | (?P<language>@[A-Za-z]+(?:-+[A-Za-z0-9]+)*)
    | (?P<mark>\^\^|\|\||&&|[!<>]=|[{{}}()\[\].,;*+/|^!=<>?-])
    | (?P<stray>.)
    | (?P<end>\Z))""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    """A token and its range in the text. `kind` is the name of the group of `_TOKEN` that matched it.

    `keyword` is a word in upper case, a mark as it is, and nothing for any other token.
    """

    kind: str
    text: str
    start: int
    end: int
    keyword: str


def _token(match: re.Match[str]) -> Token:
    kind = match.lastgroup or "end"
    text = match[kind]
    return Token(kind, text, match.start(kind), match.end(), text.upper() if kind in ("word", "mark") else "")


def tokenize(text: str, strings_span_lines: bool = False) -> list[Token]:
    """The tokens, without spaces and comments, and last a token of the kind `end`."""
    tokens = []
    pattern = re.compile(_TOKEN.pattern.replace(r'[^"\\\n]', r'[^"\\]'), _TOKEN.flags) if strings_span_lines else _TOKEN
    for match in pattern.finditer(text):
        tokens.append(token := _token(match))
        if token.kind == "end":
            break
    return tokens


def first_token(text: str) -> Token:
    match = _TOKEN.match(text)
    assert match
    return _token(match)


def string_content(text: str) -> str:
    """What a string token stands for."""
    width = 3 if len(text) >= 6 and text[:3] in ('"""', "'''") else 1
    return unescaped(text[width:-width])


def number_literal(text: str) -> Node:
    """What a number token stands for."""
    if "e" in text.lower():
        return literal(text, XSD.double)
    return literal(text, XSD.decimal if "." in text else XSD.integer)
