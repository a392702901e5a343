"""Parses SMOL."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from semdbg_knowledge.errors import InputError, LimitError
from semdbg_knowledge.grammars import load_grammar, syntax_error
from semdbg_knowledge.places import Source
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import Builder

_EXPRESSION_STARTS = (
    "NUMBER",
    "STRING",
    "NULL",
    "TRUE",
    "FALSE",
    "THIS",
    "NEW",
    "ACCESS",
    "DERIVE",
    "BANG",
    "LPAR",
    "MINUS",
)
_STATEMENT_STARTS = ("IF", "WHILE", "RETURN", "PRINT", "SKIP", "BREAKPOINT")
_OPERATORS = ("|", "&", "=", "<>", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", ".")
KEYWORDS = (
    *("class", "extends", "rule", "main", "end", "if", "then", "else", "while", "do", "return", "print", "skip"),
    *("breakpoint", "new", "access", "derive", "this", "null", "True", "False"),
)
_HABITS = {"==": "write = to compare", "!=": "write <> for 'not equal'", "&&": "write &", "||": "write |"}
_BUILDER = Builder()
_LOCK = threading.Lock()


@cache
def grammar() -> Lark:
    path = Path(__file__).with_name("smol.lark")
    return load_grammar(
        path, start=["program", "console", "class_def", "method"], keep_all_tokens=True, transformer=_BUILDER
    )


def parse_module(source: Source, max_nesting: int) -> tree.Module:
    module: tree.Module = parse(source, "program")
    for method in [*(method for cls in module.classes for method in cls.methods), module.main]:
        check_nesting(method.body, max_nesting)
    return module


def parse_console(source: Source, max_nesting: int) -> tree.Block | tree.Expression | tree.Action:
    """An expression, or statements; the last semicolon of an assignment may be left out."""
    parsed: tree.Block | tree.Expression | tree.Action = parse(source, "console")
    check_nesting(parsed if isinstance(parsed, tuple) else [parsed], max_nesting)
    return parsed


def parse(source: Source, start: str) -> Any:
    with _LOCK:
        _BUILDER.source = source
        try:
            return grammar().parse(source.text, start)
        except UnexpectedInput as error:
            raise _explain(error, source, start) from None


def check_nesting(parts: Sequence[tree.Part], most: int) -> None:
    for part, depth in tree.walk(parts):
        if depth > most:
            raise LimitError(f"this nests more than {most} deep; raise the limit with --max-nesting", part.place)


def _explain(error: UnexpectedInput, source: Source, start: str) -> InputError:
    text, offset = source.text, error.pos_in_stream or 0
    for begin in (offset, offset - 1):
        if text.startswith("/*", max(begin, 0)):
            return InputError("this comment has no closing */", source.place(begin, begin + 2))
        if begin >= 0 and (habit := text[begin : begin + 2]) in _HABITS:
            return InputError(f"SMOL has no {habit}; {_HABITS[habit]}", source.place(begin, begin + 2))
    if not isinstance(error, UnexpectedToken):
        return syntax_error(grammar(), error, source, {})
    accepted = set(error.accepts or error.expected)
    before = list(grammar().lex(text[:offset]))[-1:]
    is_new_line = before and before[0].end_line != error.token.line
    if "SEMICOLON" in accepted and error.token.type != "$END" and (is_new_line or error.token.type in ("END", "ELSE")):
        end = before[0].end_pos or 0
        return InputError("a ';' is missing at the end of this statement", source.place(end))
    if error.token.type == "$END" and start == "program" and accepted <= {"CLASS", "MAIN"}:
        return InputError("the program has no main block: main … end", source.place(len(text.rstrip())))
    words = {"NAME": "a name", "NUMBER": "a number", "STRING": "a string"}
    if "NUMBER" in accepted:
        phrase = "a statement" if "WHILE" in accepted else "an expression"
        words |= dict.fromkeys(("NAME", *_EXPRESSION_STARTS, *_STATEMENT_STARTS), phrase)
    elif "STAR" in accepted:
        operators = [terminal.name for terminal in grammar().terminals if terminal.pattern.value in _OPERATORS]
        words |= dict.fromkeys([*operators, "LPAR"], "an operator")
    return syntax_error(grammar(), error, source, words)
