"""Text to a Module. It is written by hand, since a line's end may stand for a full stop."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeVar

from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError
from semdbg_knowledge.source.grammars import stray_character, unexpected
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


def parse(source: Source, max_nesting: int, *, is_watch: bool = False) -> Module:
    """Any text gives a module. A statement with an error is left out of it."""
    parser = _Parser(source, max_nesting)
    return parser.watch() if is_watch else parser.file()


class _Parser:
    def __init__(self, source: Source, max_nesting: int) -> None:
        self._source = source
        self._tokens = tokenize(source.text)
        self._at = 0
        self._depth = 0
        self._max_nesting = max_nesting
        self._module = Module(source, [], [], [], [], [], [])

    def watch(self) -> Module:
        try:
            terms = self._listed(self._term)
            self._module.queries.append(Query(terms, self._since(self._tokens[0])))
            self._take(".")
            self._expect("end", "','", "the end")
        except SemdbgError as error:
            self._module.errors.append(error)
        return self._module

    def file(self) -> Module:
        while self._next.kind != "end" and len(self._module.errors) < _MOST_ERRORS:
            first, self._depth = self._next, 0
            try:
                self._statement()
                if not (self._take(".") or self._next.kind == "end" or self._starts_line()):
                    raise self._unexpected("'.'")
                self._module.extents.append(self._since(first))
            except SemdbgError as error:
                self._module.errors.append(error)
                while self._next.kind != "end" and self._advance().kind != ".":
                    pass
        return self._module

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _second(self) -> str:
        return self._tokens[min(self._at + 1, len(self._tokens) - 1)].kind

    def _starts_line(self) -> bool:
        return "\n" in self._source.text[self._tokens[self._at - 1].end : self._next.start]

    def _advance(self) -> Token:
        token = self._tokens[self._at]
        self._at += token.kind != "end"
        return token

    def _take(self, kind: str) -> bool:
        found = self._tokens[self._at].kind == kind
        self._at += found and kind != "end"
        return found

    def _expect(self, kind: str, *choices: str) -> None:
        if not self._take(kind):
            raise self._unexpected(*choices, *([] if kind == "end" else [f"'{kind}'"]))

    def _unexpected(self, *choices: str) -> InputError:
        token = self._next
        if token.text == "/*":
            return InputError("this comment has no closing */", self._place(token))
        if token.text in ("#", "?", "!", "%"):
            hint = "; a comment starts with //" * (token.text in "#%")
            return InputError(f"a tag needs a name right after its {token.text}{hint}", self._place(token))
        before = self._tokens[max(self._at - 1, 0)]
        if before.kind == "name" and before.end == token.start:
            if token.text[:1] == "#":
                whole = self._place(before).through(self._place(token))
                return InputError(f"write the object {whole.text} as {token.text}", whole, token.text)
            if (
                token.kind == ":"
                and self._second() == "name"
                and (after := self._tokens[self._at + 1]).start == token.end
            ):
                whole = self._place(before).through(self._place(after))
                advice = f"a prefixed name is written <{whole.text}>, and a tag starts with ?, ! or #"
                return InputError(f"unexpected ':'; {advice}", self._place(token))
        if token.text == "=":
            return InputError("unexpected '='; a feature is followed by =>", self._place(token), "=>")
        if token.kind == "stray":
            return stray_character(self._source, token.start)
        return unexpected(self._source, None if token.kind == "end" else self._place(token), list(choices))

    def _place(self, token: Token) -> Place:
        return Place(self._source, token.start, token.end)

    def _since(self, first: Token) -> Place:
        return Place(self._source, first.start, self._tokens[self._at - 1].end)

    def _listed(self, item: Callable[[], T], mark: str = ",") -> list[T]:
        items = [item()]
        while self._take(mark):
            items.append(item())
        return items

    def _nested(self, inner: Callable[[], T]) -> T:
        self._depth += 1
        try:
            if self._depth > self._max_nesting:
                raise RecursionError
            found = inner()
        except RecursionError:
            message = f"this nests more than {self._depth - 1} deep; raise --max-nesting"
            raise LimitError(message, self._place(self._next)) from None
        self._depth -= 1
        return found

    def _statement(self) -> None:
        first, second = self._next, self._second()
        if first.kind in ("name", "number") and second == ":":
            feature = self._feature()
            self._module.declarations += self._listed(lambda: self._signature(feature))
        elif second == "is-a" or (first.kind == "name" and second == ","):
            below = self._listed(self._name)
            self._expect("is-a", "','")
            above = self._listed(lambda: None if self._take("@") else self._name())
            self._module.orderings.append(IsA(below, [name for name in above if name]))
        else:
            self._sort_out(Query(self._listed(self._term), self._since(first)))

    def _sort_out(self, query: Query) -> None:
        """One syntax serves declarations, objects and queries."""
        module, (first, *others) = self._module, query.terms
        if parameters := query.tags("%"):
            raise InputError(f"{parameters[0].text} is a variable of a program, which only a watch has", parameters[0])
        for tag in (tag for tag in query.tags("#") if tag.text[1] == "<"):  # else one object could have two tags
            raise InputError("only a watch names an object in brackets; in a file, write #name", tag)
        ranges = [(name, value.sort) for name, value in first.features if value.is_sort and value.sort]
        is_flat = not others and not first.tags and 0 < len(ranges) == len(first.features)
        if is_flat and first.sort and not all(isinstance(sort, Value) for _, sort in ranges):
            module.declarations += [Declaration(name, first.sort, sort) for name, sort in ranges]
        elif not query.tags("?") and all(map(_is_object, query.terms)):
            module.objects += query.terms
        elif first.is_sort and not others and isinstance(first.sort, Name) and self._next.kind != ".":
            raise self._unexpected("'is-a'", "':'", "'('")
        else:
            module.queries.append(query)

    def _name(self) -> Name:
        if self._next.kind != "name":
            raise self._unexpected("the name of a sort that is not built in")
        token = self._advance()
        return Name(token.text, self._place(token))

    def _feature(self) -> Name:
        token = self._advance()
        if token.kind == "number" and not (token.text.isdigit() and token.text[0] != "0"):
            raise InputError("a position is a whole number from 1", self._place(token))
        self._advance()
        return Name(token.text, self._place(token))

    def _signature(self, feature: Name) -> Declaration:
        domain = self._sort()
        self._expect("=>")
        return Declaration(feature, domain, self._sort())

    def _term(self) -> Term:
        first, tags, has_body = self._next, [], True
        while has_body and self._next.kind == "tag":
            tags.append(self._place(self._advance()))
            has_body = self._take(":")
        if has_body and self._next.kind == "{" and not self._is_disjunction():
            self._advance()
            members = [] if self._next.kind == "}" else self._nested(lambda: self._listed(self._term))
            self._expect("}", "','")
            return Term(tags, None, (), members, self._since(first))
        sort = self._sort() if has_body else None
        features: list[tuple[Name, Term]] = []
        if self._take("("):
            while not features or self._take(","):
                features.append(self._nested(lambda: self._subterm(len(features) + 1)))
            self._expect(")", "','")
        return Term(tags, sort, features, None, self._since(first))

    def _is_disjunction(self) -> bool:
        """`{a; b}` is a sort, and `{a, b}` a set."""
        depth = 0
        for at in range(self._at, len(self._tokens)):
            kind = self._tokens[at].kind
            depth += (kind in ("{", "(")) - (kind in ("}", ")"))
            if not depth or kind == "." or (depth == 1 and kind in (";", ",")):
                return kind == ";"
        return False

    def _subterm(self, position: int) -> tuple[Name, Term]:
        if self._second() == "=>" and self._next.kind in ("name", "number", *BUILT_IN_SORTS, *CONSTANTS):
            return self._feature(), self._term()
        value = self._term()
        return Name(str(position), value.place), value

    def _sort(self) -> Expression:
        return self._joined("|", lambda: self._joined("&", self._atom))

    def _joined(self, operator: Literal["&", "|"], operand: Callable[[], Expression]) -> Expression:
        first = self._next
        parts = self._listed(operand, operator)
        return Compound(operator, tuple(parts), self._since(first)) if parts[1:] else parts[0]

    def _atom(self) -> Expression:
        token = self._next
        if token.kind == "name":
            return self._name()
        if token.kind in ("@", "⊥", *BUILT_IN_SORTS):
            return BuiltIn(token.kind, self._place(self._advance()))
        if token.kind in ("number", "text", *CONSTANTS):
            return Value(value_at(self._place(token)), self._place(self._advance()))
        if self._take("~"):
            return Compound("~", (self._nested(self._atom),), self._since(token))
        if self._take("{"):
            parts = self._nested(lambda: self._listed(self._sort, ";"))
            self._expect("}", "';'")
            return Compound("|", tuple(parts), self._since(token))
        if not (self._take("setOf") or token.kind == "("):
            raise self._unexpected("a sort", "a value", "a tag")
        self._expect("(")
        inner = self._nested(self._sort)
        self._expect(")")
        return Compound("setOf", (inner,), self._since(token)) if token.kind == "setOf" else inner


def _is_object(term: Term) -> bool:
    """An object's tag says so. Without one, it has to be ground."""
    if term.tags:
        return term.tags[0].text[0] == "#"
    leaves = (part for part in term.walk() if part.is_sort)
    is_shared = any(tag.text[0] != "#" for part in term.walk() for tag in part.tags)
    return not term.is_sort and not is_shared and all(isinstance(leaf.sort, Value) for leaf in leaves)
