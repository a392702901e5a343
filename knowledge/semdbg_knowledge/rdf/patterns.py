"""Finds the triples in Turtle or SPARQL text, with the tokens they are written in.

This is no validating parser. It reads whatever it is given, half-typed text included, and leaves errors to Oxigraph.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from semdbg_knowledge.rdf.tokens import Token, tokenize

_TERM_KINDS = frozenset({"name", "iri", "variable", "parameter", "string", "blank", "number"})
_STEP_KINDS = frozenset({"name", "iri", "variable", "parameter"})
_DEEPEST = 150  # deeper nesting is not followed, to stay inside Python's recursion limit


@dataclass(eq=False)
class Group:
    """A pair of braces in a query."""

    opening: Token
    outer: Group | None
    is_template: bool = False
    is_subquery: bool = False
    closing: Token | None = None


@dataclass(eq=False)
class Verb:
    """A predicate or a property path. It `is_simple` if it is one name alone.

    `steps` are the names in it, and `negated_sets` the first and last token of each `!…`. A path that `may_be_empty`
    can have length zero.
    """

    steps: list[Token] = field(default_factory=list)
    negated_sets: list[tuple[Token, Token]] = field(default_factory=list)
    may_be_empty: bool = False
    is_simple: bool = True


@dataclass(eq=False)
class Pattern:
    """A triple. `[` stands for its blank node; each member of a collection counts as an object of the same verb."""

    subject: Token
    verb: Verb
    value: Token | None
    group: Group | None
    in_collection: bool = False


class Outline:
    """The rough structure of a Turtle or SPARQL text: its tokens, prefix declarations, groups and triples.

    It is found by recursive descent, and any token that fits nowhere is skipped.
    """

    def __init__(self, text: str, *, is_query: bool) -> None:
        self.tokens = tokenize(text)
        self.declarations: list[tuple[Token, Token | None, Token]] = []  # keyword, prefix (none for a base), IRI
        self.groups: list[Group] = []
        self.patterns: list[Pattern] = []
        self._position = 0
        self._depth = 0
        self._group: Group | None = None
        while self._next.kind != "end":
            if self._declaration():
                continue
            if is_query:
                self._clause()
            else:
                self._statement()

    @property
    def _next(self) -> Token:
        return self.tokens[self._position]

    def _take(self) -> Token:
        token = self.tokens[self._position]
        if token.kind != "end":
            self._position += 1
        return token

    def _accept(self, mark: str) -> bool:
        if self.tokens[self._position].text != mark:
            return False
        self._position += 1
        return True

    def _declaration(self) -> bool:
        """Reads a PREFIX or BASE declaration if one starts here, and tells whether it did."""
        keyword = self._next
        word = keyword.text.upper().lstrip("@") if keyword.kind in ("word", "language") else ""
        if word not in ("PREFIX", "BASE"):
            return False
        self._take()
        prefix = self._take() if word == "PREFIX" and self._next.kind == "name" else None
        if self._next.kind == "iri" and (prefix or word == "BASE"):
            self.declarations.append((keyword, prefix, self._take()))
        return True

    def _clause(self) -> None:
        """Reads one token of a query outside any triples, or all of a group that starts here."""
        token = self._take()
        if token.keyword == "VALUES":
            while self._next.kind != "end" and self._take().text != "}":
                pass
        elif token.text == "{" and self._depth < _DEEPEST:
            is_template = self._position > 1 and self.tokens[self._position - 2].keyword == "CONSTRUCT"
            self._braces(token, is_template)

    def _braces(self, opening: Token, is_template: bool) -> None:
        group = self._group = Group(opening, self._group, is_template, self._next.keyword == "SELECT")
        self.groups.append(group)
        self._depth += 1
        while self._next.kind != "end" and self._next.text != "}":
            keyword = self._next.keyword
            if group.is_subquery or keyword in ("{", "VALUES"):
                self._clause()
            elif keyword in ("FILTER", "BIND"):
                self._constraint()
            elif keyword in ("GRAPH", "SERVICE"):
                while self._next.kind != "end" and self._next.text not in ("{", "}"):
                    self._take()
            else:
                self._statement()
        group.closing = self._take()
        self._depth -= 1
        self._group = group.outer

    def _constraint(self) -> None:
        """Passes over a FILTER or BIND, but reads the groups inside its parentheses."""
        while self._next.kind in ("word", "name", "iri"):
            self._take()
        depth = 0
        while self._next.kind != "end" and self._next.text != "}" and (depth or self._next.text == "("):
            depth += {"(": 1, ")": -1}.get(self._next.text, 0)
            self._clause()
            if not depth:
                break

    def _statement(self) -> None:
        if self._starts_term():
            subject = self._next
            self._term(None, None)
            self._properties(subject)
        else:
            self._take()

    def _starts_term(self) -> bool:
        token = self.tokens[self._position]
        return token.kind in _TERM_KINDS or token.text in ("[", "(") or token.keyword in ("TRUE", "FALSE")

    def _term(self, subject: Token | None, verb: Verb | None, in_collection: bool = False) -> None:
        """Reads a term. Given a subject and a verb, it records the triple that has the term as its value."""
        token = self._take()
        if subject and verb:
            self.patterns.append(Pattern(subject, verb, token, self._group, in_collection))
        if token.kind == "string":
            if self._next.kind == "language" or (self._accept("^^") and self._next.kind in ("name", "iri")):
                self._take()
        elif token.kind == "mark" and self._depth < _DEEPEST:
            self._depth += 1
            if token.text == "[":
                self._properties(token)
                self._accept("]")
            else:
                while self._starts_term():
                    self._term(subject, verb, in_collection=True)
                self._accept(")")
            self._depth -= 1

    def _properties(self, subject: Token) -> None:
        while self._starts_verb():
            verb = Verb()
            verb.may_be_empty = self._path(verb)
            if not self._starts_term():
                self.patterns.append(Pattern(subject, verb, None, self._group))
            while self._starts_term():
                self._term(subject, verb)
                if not self._accept(","):
                    break
            if not self._accept(";"):
                break
            while self._accept(";"):
                pass

    def _starts_verb(self) -> bool:
        token = self.tokens[self._position]
        return token.kind in _STEP_KINDS or token.text in ("a", "^", "!", "(")

    def _path(self, verb: Verb) -> bool:
        """Reads a path, and tells whether it can have length zero."""
        # A choice (`|`) may be empty if any of its options may; an option (`/`) only if all of its steps may.
        earlier_option_empty, option_empty = False, self._step(verb)
        while self._next.text in ("/", "|"):
            verb.is_simple = False
            if self._take().text == "|":
                earlier_option_empty = earlier_option_empty or option_empty
                option_empty = True
            option_empty = self._step(verb) and option_empty
        return earlier_option_empty or option_empty

    def _step(self, verb: Verb) -> bool:
        """Reads one step of a path, and tells whether it can have length zero."""
        first, may_be_empty = self._position, False
        self._accept("^")
        negated = self._take() if self._next.text == "!" else None
        self._accept("^")
        if self._next.kind in _STEP_KINDS or self._next.text == "a":
            verb.steps.append(self._take())
        elif self._depth < _DEEPEST and self._accept("("):
            self._depth += 1
            may_be_empty = self._path(verb)
            self._depth -= 1
            self._accept(")")
        if negated:
            verb.negated_sets.append((negated, self.tokens[self._position - 1]))
        modifier = self._next.text
        if modifier in ("*", "+", "?"):
            self._take()
            may_be_empty = may_be_empty or modifier != "+"
        if self._position != first + 1:
            verb.is_simple = False
        return may_be_empty
