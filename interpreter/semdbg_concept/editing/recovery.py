"""Parses half-typed text. What is missing is taken as an empty name, and a mistake stays inside its statement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from semdbg_concept.syntax.parser import Parser
from semdbg_concept.syntax.tokens import Token, Tokens
from semdbg_concept.syntax.tree import Expression, Statement
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError
from semdbg_knowledge.source.places import Place, Source

T = TypeVar("T")
CURSOR = "ǂ"  # a letter, which stands for the word that is being completed
_DECLARING = ("fact", "concept", "relation")


@dataclass(frozen=True)
class Parsed:
    """The tree of a text that may have mistakes.

    `asking` is the search of a watch. `keywords` are those that may stand at the cursor, and `damaged` the statements
    that have an error.
    """

    program: Statement
    asking: Expression | None = None
    errors: list[SemdbgError] = field(default_factory=list)
    keywords: set[str] = field(default_factory=set)
    damaged: list[Place] = field(default_factory=list)


def parsed(source: Source, is_watch: bool) -> Parsed:
    """Parses strictly if that works, and else with recovery."""

    def run(parser: Parser) -> tuple[Statement, Expression | None]:
        return parser.watch() if is_watch else (parser.program(), None)

    try:
        try:
            if CURSOR not in source.text:
                return Parsed(*run(Parser(source, Settings.max_nesting)))
        except InputError:
            pass
        parser = _RecoveringParser(source)
        program, asking = run(parser)
    except (LimitError, RecursionError) as error:
        deep = error if isinstance(error, LimitError) else LimitError("this nests too deeply", source.place(0))
        return Parsed(Statement("block", source.place(0)), None, [deep])
    tokens = parser.tokens
    damaged = list(parser.damaged)
    if is_watch and tokens.errors:
        damaged.append(source.place(0, len(source.text)))
    return Parsed(program, asking, [*tokens.errors], tokens.keywords, damaged)


class _Tokens(Tokens):
    """Tokens that collect errors instead of raising them, and note which keywords are tried at the cursor.

    Only the first mistake of a statement counts: from there on the statement `is_broken`.
    """

    def __init__(self, source: Source) -> None:
        self.errors: list[InputError] = []
        self.keywords: set[str] = set()
        self.is_broken = False
        super().__init__(source)
        self.is_broken = False

    def complain(self, error: InputError) -> None:
        line = error.place.line if error.place else 0
        is_splitting = not hasattr(self, "_tokens")
        if (is_splitting or not self.is_broken) and all(each.place and each.place.line != line for each in self.errors):
            self.errors.append(error)
        self.is_broken = True

    def at(self, *texts: str) -> bool:
        if self.peek().text == CURSOR and not self.is_broken:
            self.keywords.update(text for text in texts if text.isalpha() and not text.isupper())
        return super().at(*texts)

    def at_declaration(self) -> bool:
        """Whether a declaration starts here on a new line, which then cannot continue the line above."""
        first, second = self.peek(), self.peek(1)
        return (
            first.starts_line
            and first.text in (*_DECLARING, "var", "print")
            and second.kind == "name"
            and not second.starts_line
        )

    def alias(self) -> Place | None:
        return None if self.peek().text == CURSOR else super().alias()

    def missing(self, *choices: str) -> Token:
        self.complain(self.error(*choices))
        return Token("name", "", self._source.place(self.peek(-1).place.end if self._position else 0), False)

    def expect(self, *texts: str) -> Token:
        return self.take() if self.at(*texts) else self.missing(*(f"'{text}'" for text in texts))

    def name(self) -> Token:
        return self.take() if self.at_name() and not self.at_declaration() else self.missing("a name")

    def word(self) -> Token:
        return self.take() if self.peek().kind == "name" and not self.at_declaration() else self.missing("a name")


class _RecoveringParser(Parser):
    """A parser that makes up what is missing, and after a mistake goes on with the next statement."""

    tokens: _Tokens

    def __init__(self, source: Source) -> None:
        super().__init__(source, Settings.max_nesting, _Tokens(source))
        self.damaged: list[Place] = []

    def listed(self, item: Callable[[], T], closing: str) -> list[T]:
        items = []
        while not self.tokens.skip(closing):
            items.append(item())
            if not self.tokens.at(closing) and not self.tokens.expect(",", closing).text:
                break
        return items

    def block(self) -> Statement:
        return super().block() if self.tokens.at("{") else Statement("block", self.tokens.missing("'{'").place)

    def _constant(self) -> Expression:
        token = self.tokens.peek()
        if token.kind in ("number", "string") or token.text in ("null", "true", "false"):
            return super()._constant()
        return Expression("name", self.tokens.missing("an expression").place, "")

    def _atom(self) -> Expression:
        tokens = self.tokens
        if tokens.peek().text == CURSOR:
            tokens.at("find", "findOne", "exist", "null", "true", "false", "function")
        is_cut_off = tokens.at_declaration() and tokens.peek(1).text not in ("in", "and", "or")
        return self._constant() if is_cut_off else super()._atom()

    def statement(self) -> Statement:
        tokens, first, was_broken = self.tokens, self.tokens.peek(), self.tokens.is_broken
        tokens.is_broken = False
        tokens.at(*_DECLARING, "concepts", "forget", "use", "print", "global")
        statement = super().statement()
        if tokens.is_broken:
            self._skip_statement(first)
        if tokens.is_broken or any(error.place and error.place.line == first.place.line for error in tokens.errors):
            self.damaged.append(tokens.since(first.place))
        tokens.is_broken = was_broken
        return statement

    def _skip_statement(self, first: Token) -> None:
        """Skips to the statement's end. Lines that are indented further, or start with a clause, are part of it."""
        tokens, depth = self.tokens, 0
        while (token := tokens.peek()).kind != "end":
            goes_on = token.place.column > first.place.column or token.text in ("from", "where", "with", "without")
            is_next = tokens.at_declaration() or (token.starts_line and not goes_on and not depth)
            has_ended = not depth and (token.text == "}" or tokens.peek(-1).text == ";")
            if token is not first and (is_next or has_ended):
                return
            if token.text == "{":
                depth += 1
            elif token.text == "}" and depth > 0:
                depth -= 1
            tokens.take()
