"""Splits a program into tokens, and walks over them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.grammars import stray_character, unexpected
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


class Tokens:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens = list(_tokens(source, self.complain))
        self._position = 0

    def complain(self, error: InputError) -> None:
        """For a mistake after which an editor's parser can go on."""
        raise error

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._position + ahead, len(self._tokens) - 1)]

    def at(self, *texts: str) -> bool:
        return self.peek().text in texts

    def at_name(self, ahead: int = 0) -> bool:
        return self.peek(ahead).kind == "name" and self.peek(ahead).text not in RESERVED

    def alias(self) -> Place | None:
        is_there = self.at_name() and not self.at(*CLAUSES) and not self.peek().starts_line
        return self.take().place if is_there else None

    def take(self) -> Token:
        self._position += 1
        return self.peek(-1)

    def skip(self, *texts: str) -> bool:
        found = self.at(*texts)
        self._position += found
        return found

    def expect(self, *texts: str) -> Token:
        if not self.at(*texts):
            raise self.error(*(f"'{text}'" for text in texts))
        return self.take()

    def name(self) -> Token:
        if not self.at_name():
            raise self.error("a name")
        return self.take()

    def word(self) -> Token:
        """The name of an attribute, which may be a reserved one."""
        if self.peek().kind != "name":
            raise self.error("a name")
        return self.take()

    def since(self, start: Place) -> Place:
        return start.through(self.peek(-1).place)

    def error(self, *choices: str) -> InputError:
        return unexpected(self._source, None if self.peek().kind == "end" else self.peek().place, list(choices))

    def closing(self, ahead: int = 0) -> int:
        """How far ahead the parenthesis closes that opens so far ahead."""
        depth = 0
        while self.peek(ahead).kind != "end":
            depth += (self.peek(ahead).text == "(") - (self.peek(ahead).text == ")")
            if not depth:
                break
            ahead += 1
        return ahead
