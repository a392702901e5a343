"""Text to rules. It is written by hand, since a `sub` ends where Python's braces and strings say."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from semdbg_knowledge.rdf.terms import unescaped
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError
from semdbg_knowledge.source.grammars import stray_character, unexpected
from semdbg_knowledge.source.places import Place, Source
from semdbg_notations.oml.tree import Code, Edit, Exists, Fact, Junction, Name, Not, Pattern, Program, Rule

WORD = r"\w[\w-]*"
NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?"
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
    kind: str
    place: Place


def tokens_of(source: Source) -> Iterator[Token]:
    """A mark is its own kind. A `sub` is one token, of the kind `unclosed` if it lacks its brace."""
    text, at = source.text, 0
    while match := _TOKEN.match(text, at):
        kind, at = str(match.lastgroup), match.end()
        if kind == "code":
            depth = 1
            for piece in _IN_CODE.finditer(text, at):
                depth += (piece[0] == "{") - (piece[0] == "}")
                if not depth:
                    at = piece.end()
                    break
            else:
                kind, at = "unclosed", len(text)
        if kind != "space":
            yield Token(match[0] if kind == "mark" else kind, source.place(match.start(), at))
    yield Token("end", source.place(at))


def parse_program(source: Source, max_nesting: int) -> Program:
    """A rule with an error is left out, and reading goes on after its dot."""
    parser = _Parser(source, max_nesting)
    while parser.next.kind != "end":
        try:
            parser.program.rules.append(parser.rule())
        except InputError as error:
            parser.program.errors.append(error)
            while parser.next.kind != "end" and parser.take().kind != ".":
                pass
    return parser.program


def parse_pattern(source: Source, max_nesting: int) -> Program:
    """A watch, as a program of one query."""
    parser = _Parser(source, max_nesting)
    try:
        pattern = parser.pattern(0)
        if parser.next.kind == "arrow":
            raise InputError("a watch is a pattern alone; put rules in a file, and load it with -o", parser.next.place)
        parser.accept(".")
        parser.expect("end", "AND", "OR", "the end")
        parser.program.rules.append(Rule(pattern, (), source.place(0, len(source.text))))
    except InputError as error:
        parser.program.errors.append(error)
    return parser.program


class _Parser:
    def __init__(self, source: Source, max_nesting: int) -> None:
        self.program = Program()
        self._source = source
        self._max_nesting = max_nesting
        self._tokens = list(tokens_of(source))[::-1]

    @property
    def next(self) -> Token:
        return self._tokens[-1]

    def take(self) -> Token:
        return self._tokens.pop() if len(self._tokens) > 1 else self.next

    def accept(self, kind: str) -> Token | None:
        return self.take() if self.next.kind == kind else None

    def expect(self, kind: str, *choices: str) -> Token:
        if self.next.kind != kind:
            raise self._unexpected(*choices)
        return self.take()

    def _unexpected(self, *choices: str) -> InputError:
        kind, place = self.next
        if kind == "unclosed":
            return InputError("this sub has no closing }", self._source.place(place.start, place.start + 3))
        if kind == "stray" and place.text == "?":
            return InputError("a variable starts with $ in OML", place, "$")
        if kind == "numbered":
            meant = f"run:obj{place.text.partition('#')[2]}"
            return InputError(f"write the object {place.text} as {meant}; # starts a comment", place, meant)
        if kind == "stray" and place.text == ",":
            return InputError("unexpected ','; join patterns with AND, and actions with nothing", place)
        if kind == "stray":
            return stray_character(self._source, place.start)
        return unexpected(self._source, None if kind == "end" else place, list(choices))

    def _is_call(self, *words: str) -> bool:
        return self.next.kind == "call" and self.next.place.text in words

    def _is_action(self) -> bool:
        return self.next.kind == "code" or self._is_call("add", "del")

    def rule(self) -> Rule:
        first, pattern = self.next.place, None
        if first.text.lower() in ("do", "begin", "end") and self._tokens[-2].kind == "arrow":
            del self._tokens[-2:]
        elif not self._is_action():
            pattern = self.pattern(0)
            if self.next.kind != ".":
                self.expect("arrow", "'=>'", "'.'", "AND", "OR")
        actions: list[Edit | Code] = []
        while self._is_action():
            actions.append(self._action())
        return Rule(pattern, actions, first.through(self.expect(".", "'.'", "add(…)", "del(…)", "sub {…}").place))

    def _action(self) -> Edit | Code:
        kind, place = self.take()
        if kind == "code":
            return Code(self._source.place(place.start + place.text.index("{") + 1, place.end - 1), place)
        self.take()
        target = self._condition()
        return Edit(place.text == "add", target, place.through(self.expect(")", "')'").place))

    def pattern(self, depth: int) -> Pattern:
        """As in the paper's grammar, each operator takes all that follows it."""
        if depth > self._max_nesting:
            message = f"this pattern nests more than {self._max_nesting} deep; raise the limit with --max-nesting"
            raise LimitError(message, self.next.place)
        parts, joint = [self._operand(depth)], self.next.kind
        while joint in ("and", "or") and self.accept(joint):
            parts.append(self._operand(depth))
        if self.next.kind in ("and", "or"):
            if joint == "and":
                message = "in OML, a AND b OR c means a AND (b OR c); say which you mean with parentheses"
                self.program.warnings.append(Diagnostic(message, self.next.place))
            is_and, rest = self.take().kind == "and", self.pattern(depth + 1)
            parts[-1] = Junction(is_and, [parts[-1], rest])
        return Junction(joint == "and", parts) if len(parts) > 1 else parts[0]

    def _operand(self, depth: int) -> Pattern:
        negations = 0
        while self.accept("not"):
            negations += 1
        if self.accept("("):
            found = self.pattern(depth + 1)
            self.expect(")", "')'", "AND", "OR")
        else:
            found = self._condition()
        return Not(found) if negations % 2 else Not(Not(found)) if negations else found

    def _condition(self) -> Fact | Exists:
        if not self._is_call("term", "rel"):
            return Fact(self._name("a term", "term(…)", "rel(…)"), self._name("a relation"), self._name("a term"))
        is_term = self.take().place.text == "term"
        self.take()
        name = self._name("a term" if is_term else "a relation")
        self.expect(")", "')'")
        return Exists(is_term, name)

    def _name(self, *choices: str) -> Name:
        if self.next.kind not in NAME_KINDS:
            raise self._unexpected(*choices)
        kind, place = self.take()
        text = place.text
        if kind == "quoted":
            content, _, tag = text[1:].rpartition(text[0])
            return Name(kind, unescaped(content), place, tag[1:] or None)
        return Name(kind, {"variable": text[1:], "iri": text[1:-1]}.get(kind, text), place)
