"""Splits a program into tokens, and walks over them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from semdbg_knowledge.source.cursor import Cursor
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.grammars import stray_character
from semdbg_knowledge.source.places import Place, Source

_TOKEN = re.compile(
    r"""(?P<gap>(?:[ \t\r\n\f]+|//[^\n]*|/\*.*?\*/)*+)(?:
      (?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*) | (?P<logic>\$\w+)
    | (?P<string>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    | (?P<mark>[=!]==|=>|&&|\|\||\+\+|--|[-+*/%=!<>]=|(?!/\*)[-+*/%=!<>?:;,.(){}\[\]])
    | (?P<stray>.) | (?P<end>\Z))""",
    re.VERBOSE | re.DOTALL,
)
RESERVED = (
    *("var", "function", "return", "if", "else", "while", "for", "in", "break", "continue", "throw", "try", "catch"),
    *("finally", "new", "this", "null", "true", "false", "and", "or", "not", "concept"),
)
CLAUSES = ("from", "where", "is", "with", "without", "by", "as", "between", "grouped")


class Token(NamedTuple):
    """A piece of a program. Its `kind` is the name of the group of `_TOKEN` that it matched."""

    kind: str
    text: str
    place: Place
    starts_line: bool


def _tokens(source: Source, complain: Callable[[InputError], None]) -> Iterator[Token]:
    for match in _TOKEN.finditer(source.text):
        kind = match.lastgroup or "end"
        start = match.start(kind)
        if kind == "stray" and source.text.startswith("/*", start):
            complain(InputError("this comment has no closing */", source.place(start, start + 2)))
            yield Token("end", "", source.place(len(source.text)), True)
            return
        if kind == "stray":
            complain(stray_character(source, start))
        else:
            yield Token(kind, match[kind], source.place(start, match.end()), "\n" in match["gap"])


class Tokens(Cursor[Token]):
    """The cursor over a program's tokens. Its `at`, `skip` and `expect` go by a token's text, and not by its kind."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, list(_tokens(source, self.complain)))

    def complain(self, error: InputError) -> None:
        """Reports a mistake after which parsing could go on. The editor's parser overrides this, and does go on."""
        raise error

    def place(self, token: Token) -> Place:
        return token.place

    def at(self, *texts: str) -> bool:
        return self.next.text in texts

    def at_name(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind == "name" and token.text not in RESERVED

    def alias(self) -> Place | None:
        """Takes the alias that may follow the name of a concept on the same line."""
        is_there = self.at_name() and not self.at(*CLAUSES) and not self.next.starts_line
        return self.take().place if is_there else None

    def name(self) -> Token:
        if not self.at_name():
            raise self.error("a name")
        return self.take()

    def word(self) -> Token:
        """Takes the name of an attribute, which may be a reserved word."""
        if self.next.kind != "name":
            raise self.error("a name")
        return self.take()

    def since(self, start: Place) -> Place:
        """The place from `start` through the token that was taken last."""
        return start.through(self.peek(-1).place)

    def closing(self, ahead: int = 0) -> int:
        """The offset of the `)` that closes the `(` at offset `ahead`, or `ahead` itself if no parenthesis is there."""
        if self.peek(ahead).text != "(":
            return ahead
        return ahead + self._spans[self.peek(ahead).place.start]

    @cached_property
    def _spans(self) -> dict[int, int]:
        """By where each `(` starts: how many tokens later its `)` comes, or else the end."""
        spans, opened = {}, []
        for position, token in enumerate(self._tokens):
            if token.text == "(":
                opened.append(position)
            elif token.text == ")" and opened:
                start = opened.pop()
                spans[self._tokens[start].place.start] = position - start
        return spans | {self._tokens[start].place.start: len(self._tokens) - 1 - start for start in opened}
