"""Parses SMOL with Lark, and turns Lark's errors into messages that say what to write."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput, UnexpectedToken

from semdbg_knowledge.source.errors import Code, InputError, LimitError
from semdbg_knowledge.source.grammars import load_grammar, syntax_error
from semdbg_knowledge.source.places import Excerpt, Source
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import Builder
from semdbg_smol.syntax.dialects import mixed_dialects_error
from semdbg_smol.syntax.typed_builder import TypedBuilder

_EXPRESSION_STARTS = (
    *("NUMBER", "STRING", "NULL", "TRUE", "FALSE", "THIS", "NEW", "ACCESS", "DERIVE", "BANG", "LPAR", "MINUS"),
    *("UNIT", "SUPER"),
)
_MODIFIERS = ("hidden", "domain", "context", "rule", "override", "abstract", "classifies", "retrieves")
_STATEMENT_STARTS = ("IF", "WHILE", "RETURN", "PRINT", "SKIP", "BREAKPOINT")
_OPERATORS = ("|", "&", "=", "<>", "<", "<=", ">", ">=", "+", "-", "*", "/", "%", ".", "==", "!=", "++")
KEYWORDS = (
    *("class", "extends", "rule", "main", "end", "if", "then", "else", "while", "do", "return", "print", "skip"),
    *("breakpoint", "new", "access", "derive", "this", "null", "True", "False"),
)
TYPED_KEYWORDS = tuple(
    dict.fromkeys(word for word in (*KEYWORDS, *_MODIFIERS, "models", "super", "unit") if word != "derive")
)
_FOREIGN_OPERATORS = {"&&": "write &", "||": "write |"}  # operators of other languages
_BUILDERS = {False: Builder(), True: TypedBuilder()}
_LOCK = threading.Lock()  # the builders are shared, and each holds the source that is being parsed


@cache
def grammar(typed: bool) -> Lark:
    name, starts = ("typed.lark", ["expression"]) if typed else ("smol.lark", ["class_def", "method"])
    options = {"keep_all_tokens": True, "transformer": _BUILDERS[typed]}
    return load_grammar(Path(__file__).with_name(name), start=["program", "console", *starts], **options)


def parse_module(source: Source, max_nesting: int, typed: bool = False) -> tree.Module:
    """Parses a whole file, and checks that nothing in it nests too deeply."""
    module: tree.Module = parse(source, "program", typed)
    for cls in module.classes:
        guards = [description.guard for description in cls.descriptions if description.guard]
        initial_values = [field.initial for field in cls.fields if field.initial]
        check_nesting([*guards, *initial_values], max_nesting)
    methods = [method for cls in module.classes for method in cls.methods]
    for method in [*methods, *module.mains]:
        check_nesting(method.body, max_nesting)
    return module


def parse_console(source: Source, max_nesting: int, typed: bool = False) -> tree.Block | tree.Expression | tree.Action:
    """Parses what the user types: an expression, or statements. An assignment may lack its last semicolon."""
    parsed: tree.Block | tree.Expression | tree.Action = _typed_console(source) if typed else parse(source, "console")
    check_nesting(parsed if isinstance(parsed, tuple) else [parsed], max_nesting)
    return parsed


def _typed_console(source: Source) -> Any:
    """One LALR parser cannot tell `a < b` from the start of `List<T> x`, so each reading is tried.

    If all fail, the error is that of the reading that got furthest.
    """
    errors = []
    closed = Excerpt(f"{source.text}\n;", source, lambda offset: min(offset, len(source.text)))
    for text, start in ((source, "expression"), (source, "console"), (closed, "console")):
        try:
            return parse(text, start, typed=True)
        except InputError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.place.outermost().start if error.place else 0)


def parse(source: Source, start: str, typed: bool = False) -> Any:
    """Parses the text as the grammar rule `start`. Raises InputError for a syntax error."""
    with _LOCK:
        _BUILDERS[typed].source = source
        try:
            return grammar(typed).parse(source.text, start)
        except UnexpectedInput as error:
            raise _explain(error, source, typed) from None


def check_nesting(parts: Sequence[tree.Part], most: int) -> None:
    for part, depth in tree.walk(parts):
        if depth > most:
            raise LimitError(f"this nests more than {most} deep; raise the limit with --max-nesting", part.place)


def _explain(error: UnexpectedInput, source: Source, typed: bool) -> InputError:
    """The error to show for one of Lark's: advice if it is a common mistake, else what was expected."""
    text, offset, parser = source.text, error.pos_in_stream or 0, grammar(typed)
    if mixed := mixed_dialects_error(source, typed, offset):
        return mixed
    for begin in (offset, offset - 1):
        if text.startswith("/*", max(begin, 0)):
            return InputError("this comment has no closing */", source.place(begin, begin + 2))
        sign = text[begin : begin + 2]
        if begin >= 0 and sign in _FOREIGN_OPERATORS:
            return InputError(f"SMOL has no {sign}; {_FOREIGN_OPERATORS[sign]}", source.place(begin, begin + 2))
    if not isinstance(error, UnexpectedToken):
        return syntax_error(parser, error, source, {})
    accepted = set(error.accepts or error.expected)
    if typed and error.token == "=" and "STAR" in accepted:
        return InputError("unexpected '='; to compare, write ==", source.place(offset, offset + 1), "==")
    before = list(parser.lex(text[:offset]))[-1:]
    is_new_line = before and before[0].end_line != error.token.line
    if "SEMICOLON" in accepted and error.token.type != "$END" and (is_new_line or error.token.type in ("END", "ELSE")):
        end = before[0].end_pos or 0
        return InputError(
            "a ';' is missing at the end of this statement", source.place(end), code=Code.MISSING_SEMICOLON
        )
    return syntax_error(parser, error, source, _terminal_words(parser, accepted, typed))


def _terminal_words(parser: Lark, accepted: set[str], typed: bool) -> dict[str, str]:
    """What a message calls each terminal. Many share a phrase, so that it says "an expression" and lists no starts.

    A few terminals tell where the parser stands: NUMBER is accepted before any operand, and STAR after one.
    """
    words = {"NAME": "a name", "NUMBER": "a number", "STRING": "a string"}
    modifiers = [word.upper() for word in _MODIFIERS] if typed else []
    if typed and {"MODELS", "END"} <= accepted:
        words |= dict.fromkeys(["NAME", "MODELS", *modifiers], "a field or a method")
    elif typed and "NAME" in accepted:
        words |= dict.fromkeys(map(str.upper, TYPED_KEYWORDS) if "MAIN" in accepted else modifiers, "a name")
    if "NUMBER" in accepted:
        phrase = "a statement" if "WHILE" in accepted else "an expression"
        words |= dict.fromkeys(("NAME", *_EXPRESSION_STARTS, *_STATEMENT_STARTS, *modifiers), phrase)
    elif "STAR" in accepted:
        operators = [terminal.name for terminal in parser.terminals if terminal.pattern.value in _OPERATORS]
        words |= dict.fromkeys([*operators, "LPAR", "MODELS"], "an operator")
    return words
