"""Loads lark grammars, and puts their syntax errors into words."""

from __future__ import annotations

import sys
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.source.errors import InputError, either
from semdbg_knowledge.source.files import cache_folder
from semdbg_knowledge.source.places import Place, Source

if TYPE_CHECKING:
    from lark import Lark, UnexpectedInput

_MOST_CHOICES = 8


def load_grammar(path: Path, **options: Any) -> Lark:
    """An LALR parser for the grammar file. Its tables are cached, since building them would dominate start-up."""
    from lark import Lark

    text = path.read_text(encoding="utf-8")
    # Lark's default is the shared temporary folder, where another user could plant a pickle.
    folder = cache_folder()
    cache = str(folder / f"{path.stem}-{sys.implementation.cache_tag}.tables") if folder else False
    return Lark(text, parser="lalr", lexer="basic", cache=cache, **options)


@lru_cache(maxsize=4)
def _automaton(parser: Lark) -> tuple[dict[int, dict[str, int | tuple[int, str]]], int, int]:
    """The parser's table, its first state and its last. An action is a state to go to, or a rule's length and name."""
    from lark.parsers.lalr_analysis import Shift

    tables = parser.parse_interactive().parser_state.parse_conf
    actions = {
        state: {
            str(symbol): target if action is Shift else (len(target.expansion), str(target.origin.name))
            for symbol, (action, target) in row.items()
        }
        for state, row in tables.states.items()
    }
    return actions, tables.start_state, tables.end_state


def first_refused(parser: Lark, terminals: Iterable[str]) -> int | None:
    """The index of the first terminal that cannot stand where it does. `$END` ends the text.

    It follows the parser's table and builds no tree, which is several times as quick as parsing.
    """
    actions, first, last = _automaton(parser)
    stack: list[Any] = [first]
    for index, terminal in enumerate(terminals):
        while isinstance(action := actions[stack[-1]].get(terminal), tuple):
            length, name = action
            del stack[len(stack) - length :]
            stack.append(actions[stack[-1]][name])
            if terminal == "$END" and stack[-1] == last:
                return None
        if action is None:
            return index
        stack.append(action)
    return None


def accepted_after(parser: Lark, terminals: Iterable[str]) -> set[str]:
    """The terminals that can follow these."""
    from lark import Token

    fed = parser.parse_interactive()
    for terminal in terminals:
        fed.feed_token(Token(terminal, ""))
    return fed.accepts()  # type: ignore[no-untyped-call, no-any-return]


def stray_character(source: Source, offset: int) -> InputError:
    """The error for a character that starts no token."""
    character, place = source.text[offset], source.place(offset, offset + 1)
    if character in "\"'":
        return InputError(f"this string has no closing {character}", place)
    if character.isascii() and character.isprintable():
        return InputError(f"unexpected character '{character}'", place)
    name = unicodedata.name(character, "character").lower()
    advice = ""
    if "quotation" in name:
        advice = "; type a straight quote"
    elif "space" in name:
        advice = "; type a plain space"
    return InputError(f"unexpected {name} (U+{ord(character):04X}){advice}", place)


def syntax_error(parser: Lark, error: UnexpectedInput, source: Source, words: Mapping[str, str]) -> InputError:
    """Lark's error in our words. `words` names the terminals that are patterns, or that stand for a whole phrase."""
    from lark import UnexpectedToken

    if not isinstance(error, UnexpectedToken):
        return stray_character(source, error.pos_in_stream or 0)
    token = error.token
    place = None if token.type == "$END" else source.place(token.start_pos or 0, token.end_pos)
    return unexpected(source, place, spell(parser, error.accepts or error.expected, words))


def spell(parser: Lark, terminals: Iterable[str], words: Mapping[str, str]) -> list[str]:
    """The terminals as a message names them: literal ones first, in quotes, and then those that `words` describes."""
    patterns = {terminal.name: f"'{terminal.pattern.value}'" for terminal in parser.terminals}
    patterns["$END"] = "the end"
    return sorted({words.get(name) or patterns[name] for name in terminals}, key=lambda word: (word[0] != "'", word))


def unexpected(source: Source, place: Place | None, choices: list[str]) -> InputError:
    """The error for a token that stands where one of the choices should. No place means the end of the text."""
    found = f"'{place.text[:40]}'" if place else "end of text"
    advice = f"; expected {either(choices)}" if 0 < len(choices) <= _MOST_CHOICES else ""
    return InputError(f"unexpected {found}{advice}", place or source.place(len(source.text.rstrip())))
