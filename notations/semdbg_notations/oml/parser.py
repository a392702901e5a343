"""Parses OML's rules. The parser is written by hand, since a `sub` ends where Python's braces and strings say."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from semdbg_knowledge.rdf.terms import unescaped
from semdbg_knowledge.source.cursor import Cursor
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError
from semdbg_knowledge.source.grammars import stray_character
from semdbg_knowledge.source.places import Place, Source
from semdbg_notations.oml.tree import Code, Edit, Exists, Fact, Junction, Name, Not, Pattern, Program, Rule

WORD = r"\w[\w-]*"
NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"
# A Python string of any kind, or a comment: in those, braces and `$` mean nothing.
PYTHON_TEXT = "|".join(
    [*(rf"{q * 3}(?s:\\.|[^\\])*?{q * 3}|{q}(?:\\(?s:.)|[^\\{q}\n])*{q}" for q in "'\""), r"#[^\n]*"]
)
_TOKENS = {
    "space": r"[ \t\r\n]+|#[^\n]*",
    "code": r"sub[ \t\n]*\{",
    "arrow": r"==?>|⇒",
    "and": r"(?i:and)(?![\w:-])|&&|∧",
    "or": r"(?i:or)(?![\w:-])|\|\||∨",  # noqa: RUF001
    "not": r"(?i:not)(?![\w:-])|!|¬",
    "call": r"(?:term|rel|add|del)(?=[ \t\n]*\()",
    "variable": r"\$\w+",
    "parameter": r"%\w+",
    "quoted": r"""(?:'(?:\\.|[^\\'\n])*'|"(?:\\.|[^\\"\n])*")(?:@[A-Za-z]+(?:-[A-Za-z0-9]+)*)?""",
    "iri": r"""<[A-Za-z][\w+.-]*:[^\s<>"{}|^`\\]*>""",
    "numbered": r"\w+#[0-9]+",  # as answers show an object; else its number would start a comment
    "prefixed": rf"(?:[^\W\d][\w-]*)?:{WORD}",
    "number": rf"{NUMBER}(?![\w-])",
    "word": WORD,
    "mark": r"[().]",
    "stray": r"(?s:.)",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TOKENS.items()))
_IN_CODE = re.compile(PYTHON_TEXT + "|[{}]")
NAME_KINDS = ("variable", "parameter", "quoted", "iri", "prefixed", "number", "word")


class Token(NamedTuple):
    """A piece of a rule. Its `kind` is a key of `_TOKENS`, except that a mark is its own kind."""

    kind: str
    place: Place


def tokens_of(source: Source) -> Iterator[Token]:
    """Cuts a text into tokens. A whole `sub` is one, of the kind `unclosed` if it lacks its closing brace."""
    text, at = source.text, 0
    while match := _TOKEN.match(text, at):
        kind, at = str(match.lastgroup), match.end()
        if kind == "code":
            depth = 1
            for piece in _IN_CODE.finditer(text, at):
                if piece[0] == "{":
                    depth += 1
                elif piece[0] == "}":
                    depth -= 1
                if not depth:
                    at = piece.end()
                    break
            else:
                kind, at = "unclosed", len(text)
        if kind != "space":
            yield Token(match[0] if kind == "mark" else kind, source.place(match.start(), at))
    yield Token("end", source.place(at))


def parse_program(source: Source, max_nesting: int) -> Program:
    """Parses a file of rules. A rule with an error is left out, and parsing goes on after its dot."""
    parser = _Parser(source, max_nesting)
    while not parser.tokens.at("end"):
        try:
            parser.program.rules.append(parser.rule())
        except InputError as error:
            parser.program.errors.append(error)
            parser.tokens.skip_past(".")
    return parser.program


def parse_pattern(source: Source, max_nesting: int) -> Program:
    """Parses a watch, as a program of one query."""
    parser = _Parser(source, max_nesting)
    tokens = parser.tokens
    try:
        pattern = parser.pattern(0)
        if tokens.at("arrow"):
            raise InputError("a watch is a pattern alone; put rules in a file, and load it with -o", tokens.next.place)
        tokens.skip(".")
        tokens.require("end", "AND", "OR", "the end")
        parser.program.rules.append(Rule(pattern, (), source.place(0, len(source.text))))
    except InputError as error:
        parser.program.errors.append(error)
    return parser.program


class _Tokens(Cursor[Token]):
    """The cursor over OML's tokens. Its errors know the mistakes that other notations lead one to make."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, list(tokens_of(source)))

    def place(self, token: Token) -> Place:
        return token.place

    def at_call(self, *words: str) -> bool:
        return self.next.kind == "call" and self.next.place.text in words

    def at_action(self) -> bool:
        return self.next.kind == "code" or self.at_call("add", "del")

    def error(self, *choices: str) -> InputError:
        kind, place = self.next
        if kind == "unclosed":
            return InputError("this sub has no closing }", self._source.place(place.start, place.start + len("sub")))
        if kind == "stray" and place.text == "?":
            return InputError("a variable starts with $ in OML", place, "$")
        if kind == "numbered":
            meant = f"run:obj{place.text.partition('#')[2]}"
            return InputError(f"write the object {place.text} as {meant}; # starts a comment", place, meant)
        if kind == "stray" and place.text == ",":
            return InputError("unexpected ','; join patterns with AND, and actions with nothing", place)
        if kind == "stray":
            return stray_character(self._source, place.start)
        return super().error(*choices)


class _Parser:
    """A recursive-descent parser. Its callers add the rules and the errors to its `program`."""

    def __init__(self, source: Source, max_nesting: int) -> None:
        self.program = Program()
        self.tokens = _Tokens(source)
        self._max_nesting = max_nesting

    def rule(self) -> Rule:
        tokens = self.tokens
        first, pattern = tokens.next.place, None
        # `do =>` and its like stand for no pattern.
        if first.text.lower() in ("do", "begin", "end") and tokens.peek(1).kind == "arrow":
            tokens.take()
            tokens.take()
        elif not tokens.at_action():
            pattern = self.pattern(0)
            if not tokens.at("."):
                tokens.require("arrow", "'=>'", "'.'", "AND", "OR")
        actions: list[Edit | Code] = []
        while tokens.at_action():
            actions.append(self._action())
        dot = tokens.require(".", "'.'", "add(…)", "del(…)", "sub {…}")
        return Rule(pattern, actions, first.through(dot.place))

    def _action(self) -> Edit | Code:
        tokens = self.tokens
        kind, place = tokens.take()
        if kind == "code":
            body = place.source.place(place.start + place.text.index("{") + 1, place.end - 1)
            return Code(body, place)
        tokens.take()  # the parenthesis that made the word a call
        target = self._condition()
        return Edit(place.text == "add", target, place.through(tokens.expect(")").place))

    def pattern(self, depth: int) -> Pattern:
        """Parses operands joined by AND or OR. As in the paper's grammar, an operator takes all that follows it."""
        tokens = self.tokens
        if depth > self._max_nesting:
            message = f"this pattern nests more than {self._max_nesting} deep; raise the limit with --max-nesting"
            raise LimitError(message, tokens.next.place)
        parts = [self._operand(depth)]
        operator = tokens.next.kind
        while operator in ("and", "or") and tokens.skip(operator):
            parts.append(self._operand(depth))
        if tokens.at("and", "or"):  # the other operator
            if operator == "and":
                message = "in OML, a AND b OR c means a AND (b OR c); say which you mean with parentheses"
                self.program.warnings.append(Diagnostic(message, tokens.next.place))
            is_and = tokens.take().kind == "and"
            parts[-1] = Junction(is_and, [parts[-1], self.pattern(depth + 1)])
        return Junction(operator == "and", parts) if len(parts) > 1 else parts[0]

    def _operand(self, depth: int) -> Pattern:
        tokens = self.tokens
        negations = 0
        while tokens.skip("not"):
            negations += 1
        if tokens.skip("("):
            found = self.pattern(depth + 1)
            tokens.require(")", "')'", "AND", "OR")
        else:
            found = self._condition()
        if not negations:
            return found
        # Two negations do not cancel out: they keep the variables inside from being bound.
        return Not(found) if negations % 2 else Not(Not(found))

    def _condition(self) -> Fact | Exists:
        tokens = self.tokens
        if not tokens.at_call("term", "rel"):
            return Fact(self._name("a term", "term(…)", "rel(…)"), self._name("a relation"), self._name("a term"))
        is_term = tokens.take().place.text == "term"
        tokens.take()  # the parenthesis that made the word a call
        name = self._name("a term" if is_term else "a relation")
        tokens.expect(")")
        return Exists(is_term, name)

    def _name(self, *choices: str) -> Name:
        if self.tokens.next.kind not in NAME_KINDS:
            raise self.tokens.error(*choices)
        kind, place = self.tokens.take()
        text = place.text
        if kind == "quoted":
            content, _, tag = text[1:].rpartition(text[0])
            return Name(kind, unescaped(content), place, tag[1:] or None)
        if kind == "variable":
            text = text[1:]
        elif kind == "iri":
            text = text[1:-1]
        return Name(kind, text, place)
