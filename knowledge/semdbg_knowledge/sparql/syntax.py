"""Checks that tokens are a SPARQL 1.1 query. Oxigraph does too, but its errors name neither the place nor the cause."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from semdbg_knowledge.rdf.tokens import Token
from semdbg_knowledge.source.errors import InputError, counted
from semdbg_knowledge.source.grammars import (
    accepted_after,
    first_refused,
    load_grammar,
    spell,
    stray_character,
    unexpected,
)
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean

if TYPE_CHECKING:
    from lark import Lark

QUERY_WORDS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "PREFIX", "BASE")
UPDATE_WORDS = ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "WITH")
AGGREGATES = ("SUM", "MIN", "MAX", "AVG", "SAMPLE")
# The built-in functions, by the least and the most arguments that they take.
_BY_ARITY = {
    (0, 0): "RAND NOW UUID STRUUID",
    (0, 1): "BNODE",
    (1, 1): "STR LANG DATATYPE IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI YEAR MONTH DAY HOURS "
    "MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512 ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC",
    (2, 2): "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM",
    (2, 3): "SUBSTR REGEX",
    (3, 3): "IF",
    (3, 4): "REPLACE",
    (0, 10_000): "CONCAT COALESCE",
}
FUNCTIONS = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
# How an error message names each terminal of the grammar.
_WORDS = {
    **dict.fromkeys(("IRI", "NAME", "PARAMETER", "BLANK"), "a name"),
    **dict.fromkeys(("STRING", "NUMBER", "SIGNED", "TRUE", "FALSE"), "a literal"),
    **dict.fromkeys(("FUNCTION", "AGGREGATE", "BOUND", "COUNT", "GROUP_CONCAT", "EXISTS", "NOT"), "a function"),
    "VARIABLE": "a variable",
    "LANGUAGE": "a language tag",
}
_DEEPEST = 100


@cache
def grammar() -> Lark:
    return load_grammar(Path(__file__).with_name("sparql.lark"))


@cache
def keywords() -> dict[str, str]:
    """The terminal for each keyword and mark."""
    fixed = {terminal.pattern.value: terminal.name for terminal in grammar().terminals}
    return {**fixed, **dict.fromkeys(FUNCTIONS, "FUNCTION"), **dict.fromkeys(AGGREGATES, "AGGREGATE")}


def _terminal(token: Token) -> str:
    if token.kind in ("word", "mark"):
        return keywords().get("a" if token.text == "a" else token.keyword, "UNKNOWN")
    if token.kind == "number" and token.text[0] in "+-":
        return "SIGNED"
    return "$END" if token.kind == "end" else token.kind.upper()


def first_unexpected(tokens: Sequence[Token]) -> tuple[int, set[str]] | None:
    """The index of the first token that cannot stand where it does, and the terminals that could."""
    terminals = list(map(_terminal, tokens))
    index = first_refused(grammar(), terminals)
    return None if index is None else (index, accepted_after(grammar(), terminals[:index]))


def syntax_errors(source: Source, tokens: Sequence[Token]) -> Iterator[InputError]:
    """The syntax errors of a query. After one inside braces, it leaves out that triple pattern and reads on."""
    try:
        _check_nesting(source, tokens)
        rest = list(tokens)
        while failure := first_unexpected(rest):
            index, accepted = failure
            yield _explain(source, rest, index, accepted)
            start = next((i + 1 for i in reversed(range(index)) if rest[i].keyword in ("{", ".", "}")), None)
            end = next((i for i in range(index, len(rest)) if rest[i].keyword in ("{", ".", "}")), None)
            if start is None or end is None or rest[end].keyword == "{" or start == end:
                return
            if rest[end].keyword == ".":
                end += 1
            del rest[start:end]
        _check_details(source, rest)
    except InputError as error:
        yield error


def _check_details(source: Source, tokens: Sequence[Token]) -> None:
    """Checks what the grammar lets through: numbers of arguments, prefix names, and the numbers of LIMIT and OFFSET."""
    for index, token in enumerate(tokens):
        if token.keyword in FUNCTIONS:
            _check_arity(source, tokens, index)
        elif token.keyword == "PREFIX" and (name := tokens[index + 1]).text.partition(":")[2]:
            raise InputError("a prefix must end at its colon", source.place(name.start, name.end))
        elif token.keyword in ("LIMIT", "OFFSET") and not tokens[index + 1].text.isdigit():
            raise InputError(f"{token.keyword} needs a whole number", source.place(token.start, tokens[index + 1].end))


def _check_nesting(source: Source, tokens: Sequence[Token]) -> None:
    depth = 0
    for token in tokens:
        if token.keyword in ("(", "[", "{"):
            depth += 1
        elif token.keyword in (")", "]", "}"):
            depth -= 1
        if depth > _DEEPEST:
            raise InputError(f"brackets nest more than {_DEEPEST} deep", source.place(token.start, token.end))


def _explain(source: Source, tokens: Sequence[Token], index: int, accepted: set[str]) -> InputError:
    """The error for the unexpected token at `index`, with advice where it is a common mistake."""
    token = tokens[index]
    place = source.place(token.start, token.end)
    if token.kind == "stray":
        return stray_character(source, token.start)
    if token.keyword in UPDATE_WORDS and "ASK" in accepted:
        return InputError("SPARQL Update is refused: a watch never changes the program", place)
    if token.kind == "iri" and keywords()["<"] in accepted:
        return InputError(f"SPARQL reads {token.text} as an IRI; put spaces around < and >", place)
    if token.kind == "word" and _terminal(token) == "UNKNOWN":
        words = [word for word, terminal in keywords().items() if terminal in accepted and word[0].isupper()]
        if hint := did_you_mean(token.text, words):
            return InputError(f"unexpected '{token.text}'{hint}", place)
        if "NAME" in accepted:
            meant = "smol:null" if token.text == "null" else f"prog:{token.text} or ?{token.text}"
            return InputError(f"'{token.text}' needs a prefix: did you mean {meant}?", place)
    choices = spell(grammar(), accepted, _WORDS)
    if "'.'" in choices and "'}'" in choices:
        choices = [choice for choice in choices if choice in ("'.'", "';'", "','", "'}'")]
    return unexpected(source, None if token.kind == "end" else place, choices)


def _check_arity(source: Source, tokens: Sequence[Token], index: int) -> None:
    name, depth = tokens[index], 0
    given = 0 if tokens[index + 2].text == ")" else 1
    for position in range(index + 1, len(tokens)):
        mark = tokens[position].keyword
        if mark in ("(", "{"):
            depth += 1
        elif mark in (")", "}"):
            depth -= 1
        elif mark == "," and depth == 1:
            given += 1
        if not depth:
            break
    low, high = FUNCTIONS[name.keyword]
    if not low <= given <= high:
        wanted = counted(low, "argument") if low == high else f"{low} or {high} arguments"
        raise InputError(f"{name.text} takes {wanted}, not {given}", source.place(name.start, name.end))
