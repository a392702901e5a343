"""Parses expressions.

The parser is written by hand, since what a token means depends on where it stands: `=` compares in a concept and
assigns elsewhere, `<` may open a name, and a line's end may close a statement.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import TypeVar

from semdbg_concept.syntax.tokens import CLAUSES, Token, Tokens
from semdbg_concept.syntax.tree import Definition, Expression, Function, Statement
from semdbg_knowledge.rdf.terms import parse_integer, unescaped
from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_knowledge.source.places import Place, Source

T = TypeVar("T")
SEARCHES = ("find", "findOne", "exist")
_CONSTANTS = {"null": None, "true": True, "false": False}
_SPELLINGS = {"||": "or", "&&": "and", "!": "not", "OR": "or", "AND": "and", "IN": "in"}
DECLARED = ("facts", "concepts")
COLUMN_NAME = "columnName"  # the attribute of a table's cell
_EQUALITIES = ("==", "!=", "===", "!==")
_ORDERINGS = ("<", "<=", ">", ">=")
_COMPARISONS = (*_EQUALITIES, *_ORDERINGS, "in", "IN")
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=")


class ExpressionParser(ABC):
    """The lowest layer of the parser. Subclasses supply the blocks and definitions that an expression can hold."""

    def __init__(self, source: Source, max_nesting: int, tokens: Tokens | None = None) -> None:
        self.tokens = tokens or Tokens(source)
        self._max_nesting = max_nesting
        self._depth = 0
        self._in_logic = False
        self._is_watch = False

    @abstractmethod
    def block(self) -> Statement: ...

    @abstractmethod
    def nested_definition(self) -> Definition: ...

    @contextmanager
    def deeper(self, in_logic: bool | None = None) -> Iterator[None]:
        """Counts one more level of nesting inside the block. `in_logic` sets whether `=` compares there."""
        depth, outer = self._depth, self._in_logic
        self._descend()
        self._in_logic = outer if in_logic is None else in_logic
        yield
        self._depth, self._in_logic = depth, outer

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > self._max_nesting:
            message = f"this nests more than {self._max_nesting} deep; raise the limit with --max-nesting"
            raise LimitError(message, self.tokens.next.place)

    def listed(self, item: Callable[[], T], closing: str) -> list[T]:
        """Parses items with commas between them, up to and including the closing mark. A last comma is allowed."""
        items = []
        while not self.tokens.skip(closing):
            items.append(item())
            if not self.tokens.at(closing):
                self.tokens.expect(",", closing)
        return items

    def expression(self) -> Expression:
        tokens = self.tokens
        with self.deeper():
            left = self._chain(self._conjunction, "or", "||", "OR")
            if tokens.skip("?"):
                first = self.expression()
                tokens.expect(":")
                second = self.expression()
                return Expression("choice", tokens.since(left.place), None, (left, first, second))
            if self._in_logic or not tokens.at(*_ASSIGNMENTS, "++", "--"):
                return left
            if left.kind not in ("name", "member", "index"):
                tokens.complain(InputError("only a variable, a field or an element can be assigned to", left.place))
            sign = tokens.take()
            value = self.expression() if sign.text in _ASSIGNMENTS else Expression("constant", sign.place, 1)
            return Expression("assignment", tokens.since(left.place), sign.text[:-1], (left, value))

    def _chain(self, operand: Callable[[], Expression], *signs: str) -> Expression:
        """Parses operands with any of the signs between them, and groups them from the left."""
        left = operand()
        while self.tokens.at(*signs):
            self._descend()
            left = _operation(self.tokens.take().text, left, operand())
        return left

    def _conjunction(self) -> Expression:
        return self._chain(self._negation, "and", "&&", "AND")

    def _negation(self) -> Expression:
        following = self.tokens.peek(1)
        is_capital = self.tokens.at("NOT") and (following.kind in ("name", "logic") or following.text == "(")
        if not (self.tokens.at("not") or is_capital):
            return self._equation()
        start = self.tokens.take().place
        self._descend()
        operand = self._negation()
        return Expression("operation", self.tokens.since(start), "not", (operand,))

    def _equation(self) -> Expression:
        """Parses a comparison, or in a concept a chain such as `a = b = c`, in which each side equals the next."""
        sides = [self._comparison()]
        while self._in_logic and self.tokens.skip("="):
            self._descend()
            sides.append(self._comparison())
        if len(sides) == 1:
            return sides[0]
        return _all_of(["="] * (len(sides) - 1), sides)

    def _comparison(self) -> Expression:
        """Parses a sum, a comparison, or a chain such as `a < b <= c`, which means all of its comparisons.

        `== true` or `== false` at the end applies to all that stands before it.
        """
        tokens = self.tokens
        signs: list[str] = []
        sides = [self.sum()]
        while tokens.at(*_COMPARISONS):
            self._descend()
            sign, right = tokens.take(), self.sum()
            if signs and sign.text in _EQUALITIES and right.kind == "constant" and isinstance(right.value, bool):
                signs, sides = [], [self._joined(signs, sides)]
            if signs and not any({signs[-1], sign.text} <= set(family) for family in (_EQUALITIES, _ORDERINGS)):
                message = f"{signs[-1]} and {sign.text} do not chain; join the comparisons with and, or use parentheses"
                tokens.complain(InputError(message, sign.place))
            signs.append(_SPELLINGS.get(sign.text, sign.text))
            sides.append(right)
        return self._joined(signs, sides) if signs else sides[0]

    def _joined(self, signs: list[str], sides: list[Expression]) -> Expression:
        """In a concept, each comparison is a condition of its own. In code, each operand is evaluated only once."""
        if self._in_logic or len(signs) == 1:
            return _all_of(signs, sides)
        return Expression("chain", sides[0].place.through(sides[-1].place), signs, tuple(sides))

    def sum(self) -> Expression:
        return self._chain(lambda: self._chain(self._signed, "*", "/", "%"), "+", "-")

    def _signed(self) -> Expression:
        if not self.tokens.at("-", "!"):
            return self._postfix()
        sign = self.tokens.take()
        self._descend()
        operand = self._signed()
        return Expression("operation", self.tokens.since(sign.place), _SPELLINGS.get(sign.text, sign.text), (operand,))

    def _postfix(self) -> Expression:
        """Parses an atom with the calls, indexes and members that follow it."""
        tokens, left = self.tokens, self._atom()
        with self.deeper():
            while tokens.at(".") or (tokens.at("(", "[") and not tokens.next.starts_line):
                self._descend()
                mark = tokens.take().text
                if mark == "(":
                    parts = (left, *self.listed(self.expression, ")"))
                    left = Expression("call", tokens.since(left.place), None, parts)
                elif mark == "[" or tokens.skip("<"):
                    key = self.expression() if mark == "[" else self.sum()
                    tokens.expect("]" if mark == "[" else ">")
                    left = Expression("index", tokens.since(left.place), None, (left, key))
                else:
                    name = tokens.word().text
                    left = Expression("member", tokens.since(left.place), name, (left,))
        return left

    def _atom(self) -> Expression:
        tokens, token = self.tokens, self.tokens.next
        if token.text in SEARCHES and (tokens.peek(1).text == "(" or tokens.at_name(1)):
            return self._search()
        if token.text == "function" or tokens.peek(tokens.closing() + 1).text == "=>":
            return self.function()
        if tokens.at("{"):
            return self.object()
        if self._is_watch and token.text == "%" and tokens.peek(1).place.start == token.place.end:
            tokens.take()
            place = token.place.through(tokens.word().place)
            return Expression("name", place, place.text)
        if tokens.skip("if"):
            tokens.expect("(")
            parts = self.listed(self.expression, ")")
            if len(parts) != 3:
                tokens.complain(InputError("in an expression, if takes a condition and two values", token.place))
            return Expression("choice", tokens.since(token.place), None, tuple(parts))
        if tokens.skip("new"):  # constructors are plain functions
            return self._atom()
        # In `x in ("a")`, the parentheses make a list of one.
        follows_in = tokens.peek(-1).text in ("in", "IN") and tokens.peek(1).kind in ("string", "number")
        if tokens.skip("[", "("):
            parts = self.listed(self.expression, "]" if token.text == "[" else ")")
            is_list = token.text == "[" or len(parts) != 1 or follows_in
            return Expression("list", tokens.since(token.place), None, tuple(parts)) if is_list else parts[0]
        if tokens.at_name() and tokens.peek(1).text == "{" and not tokens.peek(1).starts_line:
            name, attributes = tokens.take().text, self.object()
            return Expression("fact", tokens.since(token.place), name, (attributes,))
        if tokens.at_name() or token.text == "this" or token.kind == "logic":
            return Expression("logic" if token.kind == "logic" else "name", tokens.take().place, token.text)
        return self._constant()

    def _constant(self) -> Expression:
        token = self.tokens.next
        if token.kind == "number":
            value: int | float | str | None = parse_integer(token.text) if token.text.isdigit() else float(token.text)
        elif token.kind == "string":
            value = unescaped(token.text[1:-1])
        elif token.text in _CONSTANTS:
            value = _CONSTANTS[token.text]
        else:
            raise self.tokens.error("an expression")
        return Expression("constant", self.tokens.take().place, value)

    def object(self, needs_values: bool = True) -> Expression:
        tokens, places = self.tokens, list[Place]()

        def entry() -> tuple[str, Expression]:
            places.append(tokens.next.place)
            key = self._constant().value if tokens.next.kind == "string" else tokens.word().text
            if not needs_values and tokens.at(",", "}"):
                return key, Expression("constant", places[-1])
            tokens.expect(":", "=")
            return key, self.expression()

        start = tokens.expect("{").place
        entries = self.listed(entry, "}")
        keys = [key for key, _ in entries]
        values = tuple(value for _, value in entries)
        return Expression("object", tokens.since(start), keys, values, tuple(places))

    def function(self) -> Expression:
        tokens, start = self.tokens, self.tokens.next.place
        is_classic = tokens.skip("function")
        named = [tokens.take()] if is_classic and tokens.at_name() else []
        name = named[0].text if named else "a function"
        if named and tokens.at("{"):
            parameters = []
        elif not is_classic and tokens.at_name():
            parameters = [tokens.take()]
        else:
            tokens.expect("(")
            parameters = self.listed(tokens.name, ")")
        result = None
        with self.deeper(in_logic=False):
            if tokens.skip("=>") and not tokens.at("{"):
                result = self.expression()
            body = Statement("return", result.place, None, (result,)) if result else self.block()
        syntax = Function(name, tuple(parameter.text for parameter in parameters), body, result)
        places = tuple(token.place for token in (*named, *parameters))
        return Expression("function", tokens.since(start), syntax, (), places)

    def _search_parts(self, name: Token) -> tuple[Expression, ...]:
        """The parts of a search for the concept of this name: the name, and the object that may follow it."""
        concept = Expression("constant", name.place, name.text)
        return (concept, self.object()) if self.tokens.at("{") else (concept,)

    def declared(self, mode: str, what: Token) -> Expression:
        """Parses the name and the object that may follow `facts` or `concepts`. For concepts, only the keys count."""
        tokens = self.tokens
        name = Expression("constant", what.place)
        if tokens.at_name() and not tokens.next.starts_line and not tokens.at(*CLAUSES, *_SPELLINGS):
            name = Expression("constant", tokens.next.place, tokens.take().text)
        query = Expression("object", what.place, [])
        if tokens.at("{") and not tokens.next.starts_line:
            query = self.object(needs_values=what.text == "facts")
        return Expression("declared", tokens.since(what.place), (mode, what.text), (name, query))

    def _search(self) -> Expression:
        """Parses `find`, `findOne` or `exist`, with the name of a concept or with a definition."""
        tokens = self.tokens
        mode, is_enclosed = tokens.take(), tokens.skip("(")
        is_bare = not is_enclosed or tokens.peek(1).text in ("{", ")") or tokens.peek(2).text == "{"
        if tokens.at(*DECLARED) and is_bare:
            found = self.declared(mode.text, tokens.take())
        elif is_enclosed and not (tokens.at_name() and tokens.peek(1).text in ("{", ")")):
            found = Expression("nested", mode.place, (mode.text, self.nested_definition()))
        else:
            found = Expression("search", mode.place, mode.text, self._search_parts(tokens.name()))
        if is_enclosed:
            tokens.expect(")")
        found.place = tokens.since(mode.place)
        return found


def as_column(name: Expression) -> Expression:
    """Marks an expression as the name of a table's column."""
    return Expression("column", name.place, None, (name,))


def _all_of(signs: list[str], sides: list[Expression]) -> Expression:
    """Compares each side with the next, and joins the comparisons with `and`."""
    whole, *others = [_compared(sign, *pair) for sign, pair in zip(signs, pairwise(sides), strict=True)]
    for other in others:
        whole = _operation("and", whole, other)
    return whole


def _compared(sign: str, left: Expression, right: Expression) -> Expression:
    is_left, is_right = (side.kind in ("name", "member") and side.value == COLUMN_NAME for side in (left, right))
    if is_left and not is_right and sign not in _ORDERINGS:
        right = as_column(right)
    elif is_right and not is_left and sign in ("=", *_EQUALITIES):
        left = as_column(left)
    return _operation(sign, left, right)


def _operation(sign: str, left: Expression, right: Expression) -> Expression:
    return Expression("operation", left.place.through(right.place), _SPELLINGS.get(sign, sign), (left, right))
