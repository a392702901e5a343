"""A cursor over a list of tokens, for the parsers that are written by hand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, Protocol, TypeVar

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.grammars import unexpected
from semdbg_knowledge.source.places import Place, Source


class HasKind(Protocol):
    """All that a cursor needs of a token."""

    @property
    def kind(self) -> str: ...


Token = TypeVar("Token", bound=HasKind)
Item = TypeVar("Item")


class Cursor(ABC, Generic[Token]):
    """A parser's position in its tokens, with the means to look at them, take them and report a wrong one.

    `next` is the first token that has not been taken. The last token has the kind `end`, and it stays `next` however
    often it is taken, so that no parser can run off the list. Each language has a subclass, which says where its tokens
    stand and may improve on `error`.
    """

    def __init__(self, source: Source, tokens: Sequence[Token]) -> None:
        self.next = tokens[0]  # an attribute and not a property, since parsers read it many times for each token
        self._source = source
        self._tokens = tokens
        self._position = 0
        self._last = len(tokens) - 1

    @abstractmethod
    def place(self, token: Token) -> Place: ...

    def peek(self, ahead: int = 0) -> Token:
        """The token that stands so far after `next`. With -1, it is the one that was taken last."""
        position = self._position + ahead
        return self._tokens[position if position < self._last else self._last]

    def at(self, *kinds: str) -> bool:
        """Whether the next token is of one of these kinds."""
        return self.next.kind in kinds

    def take(self) -> Token:
        token = self.next
        self._position += 1
        if self._position <= self._last:
            self.next = self._tokens[self._position]
        return token

    def skip(self, *kinds: str) -> bool:
        """Takes the next token if it is of one of these kinds, and says whether it did."""
        if not self.at(*kinds):
            return False
        self.take()
        return True

    def skip_past(self, kind: str) -> None:
        """Takes all tokens up to and including the first of this kind, so that parsing can go on after an error."""
        while self.next.kind != "end":
            if self.take().kind == kind:
                return

    def expect(self, *kinds: str) -> Token:
        """Takes a token of one of these kinds, or raises an error that quotes them."""
        if not self.at(*kinds):
            raise self.error(*(f"'{kind}'" for kind in kinds))
        return self.take()

    def require(self, kind: str, *choices: str) -> Token:
        """Like `expect`, but the error offers the `choices`: all that could have stood here, in words."""
        if not self.at(kind):
            raise self.error(*choices)
        return self.take()

    def separated(self, item: Callable[[], Item], mark: str = ",") -> list[Item]:
        """Parses one or more items with the mark between them."""
        items = [item()]
        while self.skip(mark):
            items.append(item())
        return items

    def error(self, *choices: str) -> InputError:
        """The error for the next token, in whose place one of the `choices` should stand."""
        place = None if self.next.kind == "end" else self.place(self.next)
        return unexpected(self._source, place, list(choices))
