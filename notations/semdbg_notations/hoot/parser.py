"""Parses HOOT into a Module. The parser is written by hand, since a line's end may stand for a full stop."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeVar

from semdbg_knowledge.source.cursor import Cursor
from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError
from semdbg_knowledge.source.grammars import stray_character
from semdbg_knowledge.source.places import Place, Source
from semdbg_notations.hoot.tokens import BUILT_IN_SORTS, CONSTANTS, Token, tokenize, value_at
from semdbg_notations.hoot.tree import (
    BuiltIn,
    Compound,
    Declaration,
    Expression,
    IsA,
    Module,
    Name,
    Query,
    Term,
    Value,
)

T = TypeVar("T")
_MOST_ERRORS = 50
_FEATURE_KINDS = ("name", "number", *BUILT_IN_SORTS, *CONSTANTS)


def parse(source: Source, max_nesting: int, *, is_watch: bool = False) -> Module:
    """Parses any text. A statement with an error is left out, and the error is kept in the module."""
    parser = _Parser(source, max_nesting)
    return parser.watch() if is_watch else parser.file()


class _Tokens(Cursor[Token]):
    """The cursor over HOOT's tokens. Its errors know the mistakes that other notations lead one to make."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, tokenize(source.text))

    def place(self, token: Token) -> Place:
        return Place(self._source, token.start, token.end)

    def since(self, first: Token) -> Place:
        """The place from `first` through the token that was taken last."""
        return Place(self._source, first.start, self._tokens[self._position - 1].end)

    def starts_line(self) -> bool:
        """Whether a line ends before the next token."""
        return "\n" in self._source.text[self.peek(-1).end : self.next.start]

    def at_disjunction(self) -> bool:
        """Whether the brace that comes next opens a sort, as in `{a; b}`, and not a set, as in `{a, b}`."""
        depth = 0
        for position in range(self._position, len(self._tokens)):
            kind = self._tokens[position].kind
            if kind in ("{", "("):
                depth += 1
            elif kind in ("}", ")"):
                depth -= 1
            if not depth or kind == "." or (depth == 1 and kind in (";", ",")):
                return kind == ";"
        return False

    def error(self, *choices: str) -> InputError:
        token, place = self.next, self.place(self.next)
        if token.text == "/*":
            return InputError("this comment has no closing */", place)
        if token.text in ("#", "?", "!", "%"):
            hint = "; a comment starts with //" if token.text in "#%" else ""
            return InputError(f"a tag needs a name right after its {token.text}{hint}", place)
        before = self._tokens[max(self._position - 1, 0)]
        if before.kind == "name" and before.end == token.start:
            if token.text.startswith("#"):
                whole = self.place(before).through(place)
                return InputError(f"write the object {whole.text} as {token.text}", whole, token.text)
            after = self.peek(1)
            if token.kind == ":" and after.kind == "name" and after.start == token.end:
                whole = self.place(before).through(self.place(after))
                advice = f"a prefixed name is written <{whole.text}>, and a tag starts with ?, ! or #"
                return InputError(f"unexpected ':'; {advice}", place)
        if token.text == "=":
            return InputError("unexpected '='; a feature is followed by =>", place, "=>")
        if token.kind == "stray":
            return stray_character(self._source, token.start)
        return super().error(*choices)


class _Parser:
    """A recursive-descent parser, which adds each statement and each error to one module."""

    def __init__(self, source: Source, max_nesting: int) -> None:
        self._tokens = _Tokens(source)
        self._depth = 0
        self._max_nesting = max_nesting
        self._module = Module(source, [], [], [], [], [], [])

    def watch(self) -> Module:
        tokens = self._tokens
        try:
            self._module.queries.append(self._query())
            tokens.skip(".")
            tokens.require("end", "','", "the end")
        except SemdbgError as error:
            self._module.errors.append(error)
        return self._module

    def file(self) -> Module:
        tokens = self._tokens
        while tokens.next.kind != "end" and len(self._module.errors) < _MOST_ERRORS:
            first, self._depth = tokens.next, 0
            try:
                self._statement()
                if not (tokens.skip(".") or tokens.at("end") or tokens.starts_line()):
                    raise tokens.error("'.'")
                self._module.extents.append(tokens.since(first))
            except SemdbgError as error:
                self._module.errors.append(error)
                tokens.skip_past(".")
        return self._module

    def _nested(self, inner: Callable[[], T]) -> T:
        self._depth += 1
        try:
            if self._depth > self._max_nesting:
                raise RecursionError
            found = inner()
        except RecursionError:
            message = f"this nests more than {self._depth - 1} deep; raise --max-nesting"
            raise LimitError(message, self._tokens.place(self._tokens.next)) from None
        self._depth -= 1
        return found

    def _statement(self) -> None:
        tokens = self._tokens
        first, second = tokens.next.kind, tokens.peek(1).kind
        if first in ("name", "number") and second == ":":
            feature = self._feature()
            self._module.declarations += tokens.separated(lambda: self._signature(feature))
        elif second == "is-a" or (first == "name" and second == ","):
            below = tokens.separated(self._name)
            tokens.require("is-a", "','", "'is-a'")
            above = tokens.separated(lambda: None if tokens.skip("@") else self._name())
            self._module.orderings.append(IsA(below, [name for name in above if name]))
        else:
            self._classify(self._query())

    def _query(self) -> Query:
        first = self._tokens.next
        terms = self._tokens.separated(self._term)
        return Query(terms, self._tokens.since(first))

    def _classify(self, query: Query) -> None:
        """Files the terms as declarations, as objects or as a query, since one syntax serves all three."""
        module = self._module
        first, *others = query.terms
        if parameters := query.tags("%"):
            raise InputError(f"{parameters[0].text} is a variable of a program, which only a watch has", parameters[0])
        for tag in query.tags("#"):
            if tag.text[1] == "<":  # else one object could have two tags
                raise InputError("only a watch names an object in brackets; in a file, write #name", tag)
        ranges = [(name, value.sort) for name, value in first.features if value.is_sort and value.sort]
        is_flat = not others and not first.tags and 0 < len(ranges) == len(first.features)
        if is_flat and first.sort and not all(isinstance(sort, Value) for _, sort in ranges):
            module.declarations += [Declaration(name, first.sort, sort) for name, sort in ranges]
        elif not query.tags("?") and all(map(_is_object, query.terms)):
            module.objects += query.terms
        elif first.is_sort and not others and isinstance(first.sort, Name) and not self._tokens.at("."):
            raise self._tokens.error("'is-a'", "':'", "'('")
        else:
            module.queries.append(query)

    def _name(self) -> Name:
        tokens = self._tokens
        if tokens.next.kind != "name":
            raise tokens.error("the name of a sort that is not built in")
        token = tokens.take()
        return Name(token.text, tokens.place(token))

    def _feature(self) -> Name:
        """Takes a feature or a position, and the `:` or `=>` that the caller has seen after it."""
        tokens = self._tokens
        token = tokens.take()
        if token.kind == "number" and not (token.text.isdigit() and token.text[0] != "0"):
            raise InputError("a position is a whole number from 1", tokens.place(token))
        tokens.take()
        return Name(token.text, tokens.place(token))

    def _signature(self, feature: Name) -> Declaration:
        domain = self._sort()
        self._tokens.expect("=>")
        return Declaration(feature, domain, self._sort())

    def _term(self) -> Term:
        tokens = self._tokens
        first, tags, has_body = tokens.next, [], True
        while has_body and tokens.next.kind == "tag":
            tags.append(tokens.place(tokens.take()))
            has_body = tokens.skip(":")
        if has_body and tokens.next.kind == "{" and not tokens.at_disjunction():
            tokens.take()
            members = [] if tokens.at("}") else self._nested(lambda: tokens.separated(self._term))
            tokens.require("}", "','", "'}'")
            return Term(tags, None, (), members, tokens.since(first))
        sort = self._sort() if has_body else None
        features: list[tuple[Name, Term]] = []
        if tokens.skip("("):
            while not features or tokens.skip(","):
                features.append(self._nested(lambda: self._subterm(len(features) + 1)))
            tokens.require(")", "','", "')'")
        return Term(tags, sort, features, None, tokens.since(first))

    def _subterm(self, position: int) -> tuple[Name, Term]:
        """Parses `feature => term`, or a term alone, whose feature is its position."""
        tokens = self._tokens
        if tokens.peek(1).kind == "=>" and tokens.next.kind in _FEATURE_KINDS:
            return self._feature(), self._term()
        value = self._term()
        return Name(str(position), value.place), value

    def _sort(self) -> Expression:
        return self._joined("|", lambda: self._joined("&", self._atom))

    def _joined(self, operator: Literal["&", "|"], operand: Callable[[], Expression]) -> Expression:
        tokens = self._tokens
        first = tokens.next
        parts = tokens.separated(operand, operator)
        return Compound(operator, tuple(parts), tokens.since(first)) if len(parts) > 1 else parts[0]

    def _atom(self) -> Expression:
        tokens = self._tokens
        token = tokens.next
        if token.kind == "name":
            return self._name()
        if token.kind in ("@", "⊥", *BUILT_IN_SORTS):
            return BuiltIn(token.kind, tokens.place(tokens.take()))
        if token.kind in ("number", "text", *CONSTANTS):
            place = tokens.place(tokens.take())
            return Value(value_at(place), place)
        if tokens.skip("~"):
            return Compound("~", (self._nested(self._atom),), tokens.since(token))
        if tokens.skip("{"):
            parts = self._nested(lambda: tokens.separated(self._sort, ";"))
            tokens.require("}", "';'", "'}'")
            return Compound("|", tuple(parts), tokens.since(token))
        if not (tokens.skip("setOf") or token.kind == "("):
            raise tokens.error("a sort", "a value", "a tag")
        tokens.expect("(")
        inner = self._nested(self._sort)
        tokens.expect(")")
        return Compound("setOf", (inner,), tokens.since(token)) if token.kind == "setOf" else inner


def _is_object(term: Term) -> bool:
    """Whether a term describes an object: it has a `#` tag, or it has no tag and only values at its leaves."""
    if term.tags:
        return term.tags[0].text[0] == "#"
    leaves = (part for part in term.walk() if part.is_sort)
    is_shared = any(tag.text[0] != "#" for part in term.walk() for tag in part.tags)
    return not term.is_sort and not is_shared and all(isinstance(leaf.sort, Value) for leaf in leaves)
