"""Builds the tree of `algebra.py` from a query's tokens. Its syntax has been checked, so nothing here can fail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import TypeVar

from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Iri, boolean, literal, parse_integer
from semdbg_knowledge.rdf.tokens import Token, number_literal, string_content
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.query import Query

T = TypeVar("T")
_RELATIONS = ("=", "!=", "<", ">", "<=", ">=")
_MODIFIERS = ("HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES", "}")
_NOT_TRIPLES = ("OPTIONAL", "MINUS", "FILTER", "BIND", "VALUES", "{", "}", ".")


def parse_query(query: Query) -> al.Select:
    """Of any form of query but SELECT, only the patterns and the modifiers are given."""
    return _Parser(query).query()


@dataclass(frozen=True)
class Span:
    """A whole expression, and the offset at which it ends. That of a filter or a sort key `wants_value`."""

    expression: al.Expression
    end: int
    wants_value: bool


def parse_with_spans(query: Query) -> tuple[al.Select, dict[Token, Span]]:
    """The tree, and each expression that is no part of another, by its first token."""
    parser = _Parser(query)
    return parser.query(), parser.spans


class _Parser:
    """Recursive descent. Each method is named after what it reads."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self._tokens = query.body
        self._position = 0
        self._fresh = count(1)
        self.spans: dict[Token, Span] = {}

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self) -> Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def _accept(self, *words: str) -> str:
        """Takes the next token if it is one of these keywords or marks, and gives which."""
        return self._take().keyword if self._next.keyword in words else ""

    def _until(self, closing: str, read: Callable[[], T]) -> tuple[T, ...]:
        """A list that ends with this mark. Commas are passed over."""
        found = []
        while not self._accept(closing):
            found.append(read())
            self._accept(",")
        return tuple(found)

    def _new_variable(self) -> al.Variable:
        return al.Variable(f" {next(self._fresh)}")

    def _whole(self, read: Callable[[], al.Expression], wants_value: bool = True) -> al.Expression:
        first, expression = self._next, read()
        self.spans[first] = Span(expression, self._tokens[self._position - 1].end, wants_value)
        return expression

    # Queries

    def query(self) -> al.Select:
        form = self._next.keyword
        if form == "SELECT":
            return self._select()
        if form == "CONSTRUCT" and self._tokens[1].keyword == "{":
            self._take()
            self._group()
        while self._next.keyword != "{" and self._next.kind != "end":
            self._take()
        return self._modified(al.Select(self._group() if self._next.keyword == "{" else al.Group(()), ()))

    def _select(self) -> al.Select:
        self._take()
        is_distinct = bool(self._accept("DISTINCT", "REDUCED"))
        selected = []
        is_all = self._accept("*")
        while not self._accept("WHERE") and self._next.keyword != "{":
            selected.append(self._named())
        return self._modified(al.Select(self._group(), None if is_all else tuple(selected), is_distinct))

    def _named(self) -> al.Bind:
        """A variable, `(… AS ?name)`, or a key of GROUP BY without a name."""
        if not self._accept("("):
            expression = self._term() if self._next.kind == "variable" else self._whole(self._primary, False)
            return al.Bind(expression, expression if isinstance(expression, al.Variable) else self._new_variable())
        expression = self._whole(self._expression, False)
        variable = self._term() if self._accept("AS") else expression
        self._take()
        return al.Bind(expression, variable if isinstance(variable, al.Variable) else self._new_variable())

    def _modified(self, select: al.Select) -> al.Select:
        def listed(read: Callable[[], T]) -> tuple[T, ...]:
            self._accept("BY")
            found = []
            while self._next.keyword not in _MODIFIERS and self._next.kind != "end":
                found.append(read())
            return tuple(found)

        grouping = listed(self._named) if self._accept("GROUP") else ()
        having = listed(partial(self._whole, self._primary)) if self._accept("HAVING") else ()
        ordering = listed(self._sort_key) if self._accept("ORDER") else ()
        limits = {}
        while word := self._accept("LIMIT", "OFFSET"):
            limits[word] = parse_integer(self._take().text)
        start = limits.get("OFFSET", 0)
        window = slice(start, start + limits["LIMIT"] if "LIMIT" in limits else None) if limits else None
        values = self._values() if self._accept("VALUES") else None
        return replace(select, grouping=grouping, having=having, ordering=ordering, window=window, values=values)

    def _sort_key(self) -> tuple[al.Expression, bool]:
        descends = self._accept("ASC", "DESC") == "DESC"
        return self._whole(self._primary), descends

    # Patterns

    def _group(self) -> al.Group:
        self._take()
        elements: list[al.Element] = [self._select()] if self._next.keyword == "SELECT" else []
        while not self._accept("}"):
            if self._next.keyword not in _NOT_TRIPLES:
                self._properties(self._node(elements), elements)
            elif not self._accept("."):
                elements.append(self._element())
        return al.Group(tuple(elements))

    def _element(self) -> al.Element:
        match self._accept("OPTIONAL", "MINUS", "FILTER", "BIND", "VALUES"):
            case "OPTIONAL":
                return al.Optional(self._group())
            case "MINUS":
                return al.Minus(self._group())
            case "FILTER":
                return al.Filter(self._whole(self._primary))
            case "BIND":
                return self._named()
            case "VALUES":
                return self._values()
        branches = [self._group()]
        while self._accept("UNION"):
            branches.append(self._group())
        return al.Union(tuple(branches))

    def _values(self) -> al.Values:
        def datum() -> al.Term | None:
            return None if self._accept("UNDEF") else self._term()

        def row() -> tuple[al.Term | None, ...]:
            return self._until(")", datum) if self._accept("(") else (datum(),)

        variables = tuple(each for each in row() if isinstance(each, al.Variable))
        self._take()
        return al.Values(variables, self._until("}", row))

    def _properties(self, subject: al.Term, triples: list[al.Element]) -> None:
        while self._next.keyword not in (*_NOT_TRIPLES, "]"):
            verb = self._alternatives()
            while True:
                position = len(triples)  # a triple stands before those inside its value, as it is written
                triples.insert(position, al.Triple(subject, verb, self._node(triples)))
                if not self._accept(","):
                    break
            if self._next.keyword != ";":
                return
            while self._accept(";"):
                pass

    def _node(self, triples: list[al.Element]) -> al.Term:
        """A term, or a blank node or a collection, whose triples are added."""
        if self._accept("["):
            node = self._new_variable()
            self._properties(node, triples)
            self._take()
            return node
        if not self._accept("("):
            return self._term()
        rest: al.Term = al.Constant(RDF.nil)
        for member in reversed(self._until(")", partial(self._node, triples))):
            cell = self._new_variable()
            triples += (al.Triple(cell, al.Constant(RDF.first), member), al.Triple(cell, al.Constant(RDF.rest), rest))
            rest = cell
        return rest

    def _term(self) -> al.Term:
        token = self._take()
        match token.kind:
            case "variable":
                return al.Variable(token.text[1:], token)
            case "blank":
                return al.Variable(f" {token.text}")
            case "parameter":
                return al.Parameter(token.text[1:], token)
            case "number":
                return al.Constant(number_literal(token.text), token)
            case "string":
                return self._string(string_content(token.text))
        if token in self._query.names:
            return al.Constant(self._query.names[token], token)
        return al.Constant(boolean(token.keyword == "TRUE"))

    def _string(self, content: str) -> al.Term:
        if self._next.kind == "language":
            return al.Constant(literal(content, language=self._take().text[1:]))
        if self._accept("^^"):
            datatype = self._take()
            return al.Constant(literal(content, self._query.names.get(datatype) or Iri(datatype.text)))
        return al.Constant(content)

    # Paths

    def _joined(self, operator: str, read: Callable[[], al.Verb]) -> al.Verb:
        parts = [read()]
        while self._accept(operator):
            parts.append(read())
        return parts[0] if len(parts) == 1 else al.Route(operator, tuple(parts))

    def _alternatives(self) -> al.Verb:
        return self._joined("|", lambda: self._joined("/", self._step))

    def _step(self) -> al.Verb:
        if self._accept("^"):
            return al.Route("^", (self._step(),))
        step = al.Route("!", self._excluded()) if self._accept("!") else self._bracketed()
        repetition = self._accept("*", "+", "?")
        return al.Route(repetition, (step,)) if repetition else step

    def _bracketed(self) -> al.Verb:
        if not self._accept("("):
            return self._term()
        inner = self._alternatives()
        self._take()
        return inner

    def _excluded(self) -> tuple[al.Verb, ...]:
        if self._next.keyword == "(" and self._tokens[self._position + 1].keyword == ")":
            self._position += 2
            return ()
        self._accept("^")
        return (self._bracketed(),)

    # Expressions

    def _chained(self, operators: tuple[str, ...], read: Callable[[], al.Expression]) -> al.Expression:
        left = read()
        while operator := self._accept(*operators):
            left = al.Call(operator, (left, read()))
        return left

    def _expression(self) -> al.Expression:
        return self._chained(("||",), lambda: self._chained(("&&",), self._relation))

    def _relation(self) -> al.Expression:
        left = self._chained(_RELATIONS, self._sum)
        while self._next.keyword in ("NOT", "IN"):
            is_negated = self._accept("NOT")
            self._position += 2
            left = al.Call("IN", (left, *self._until(")", self._expression)))
            left = al.Call("!", (left,)) if is_negated else left
        return left

    def _sum(self) -> al.Expression:
        """In `?a -1`, the sign is a part of the number, which is added."""
        left = self._product()
        while self._next.keyword in ("+", "-") or (self._next.kind == "number" and self._next.text[0] in "+-"):
            left = al.Call(self._accept("+", "-") or "+", (left, self._product()))
        return left

    def _product(self) -> al.Expression:
        return self._chained(("*", "/"), self._unary)

    def _unary(self) -> al.Expression:
        operator = self._accept("!", "+", "-")
        return al.Call(operator, (self._primary(),)) if operator else self._primary()

    def _primary(self) -> al.Expression:
        token = self._next
        if self._accept("("):
            inner = self._expression()
            self._take()
            return inner
        if self._accept("NOT"):
            return al.Call("!", (self._primary(),))
        if self._accept("EXISTS"):
            start, group = self._position, self._group()
            return al.Exists(group, tuple(self._tokens[start : self._position]))
        is_call = token.kind in ("word", "name", "iri") and self._tokens[self._position + 1].keyword == "("
        if not is_call or token.keyword in ("TRUE", "FALSE"):
            return self._term()
        self._position += 2
        name = token.keyword or repr(self._query.names[token])
        is_distinct = bool(self._accept("DISTINCT"))
        self._accept("*")
        return al.Call(name, self._until(")", self._argument), is_distinct)

    def _argument(self) -> al.Expression:
        if self._accept(";"):  # SEPARATOR = "…"
            self._position += 2
        return self._expression()
