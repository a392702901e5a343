"""Completes Manchester syntax. The grammar says what may come next."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import TYPE_CHECKING

from semdbg_knowledge.names.suggestions import Suggestion, keywords, names, word_at
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.owl.manchester import BUILT_IN, SOFT_KEYWORDS, grammar
from semdbg_knowledge.rdf.namespaces import PREDECLARED, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, split_name

if TYPE_CHECKING:
    from lark import Token

_FRAME = re.compile(r"(?m)^\s*(?:Class|ObjectProperty|DataProperty|AnnotationProperty|Individual|Datatype):")
_PREFIX = re.compile(r"Prefix:\s*([\w.-]*):\s*<([^>\s]*)>")
_RESTRICTIONS = {*SOFT_KEYWORDS, "SELF"}
_AFTER_PROPERTY_WORDS = ("inverse", "o", "SubPropertyOf:", "InverseOf:", "SubPropertyChain:", "HasKey:", "Facts:")
_BUILT_IN_NAMES = {iri: name for name, iri in BUILT_IN.items()}


def complete_manchester(text: str, offset: int, vocabulary: Vocabulary, is_document: bool = False) -> list[Suggestion]:
    """The suggestions at `offset` in a class expression or, with `is_document`, in a whole ontology."""
    start, _ = word_at(text, offset)
    typed = text[start:offset]
    if typed.startswith("%") or re.search(r"(^|\s)#", text[text.rfind("\n", 0, start) + 1 : start]):
        return []
    first = 0
    if is_document:  # parsing starts at the current frame, so that errors in earlier ones do no harm
        first = max((frame.start() for frame in _FRAME.finditer(text, max(0, start - 20_000), start)), default=0)
    tokens, accepted = _read(text[first:start], "document" if is_document else "expression")
    declared = dict(_PREFIX.findall(text)) if is_document else None
    previous = tokens[-1] if tokens else None

    def resolve(token: Token, role: Role) -> Iri | None:
        return vocabulary.expand(*split_name(token)) if token.type == "PREFIXED" else vocabulary.bare(token.value, role)

    def spell(iri: Iri) -> str | None:
        if ":" not in typed and is_standard(iri) and iri not in _BUILT_IN_NAMES:
            return None
        if ":" not in typed and (iri in _BUILT_IN_NAMES or declared is None):
            return _BUILT_IN_NAMES.get(iri) or vocabulary.plain(iri)
        if ":" not in typed and declared is not None and iri.namespace == (PREDECLARED | declared)[""]:
            return iri.local
        return vocabulary.spelt(iri, typed, declared)

    if "NAME" in accepted:
        accepted -= {*SOFT_KEYWORDS, "O"}
        classes = [resolve(token, Role.CLASS) for token, after in pairwise(tokens) if after == "and"]
        roles = _roles(tokens, previous)
        found = names(vocabulary, roles, typed, start, spell, filter(None, classes) if previous == "and" else ())
        return [*found, *keywords(_words(accepted), start, typed)]
    named = resolve(previous, Role.ANY) if previous is not None and accepted & _RESTRICTIONS else None
    if named and named in vocabulary and Role.PROPERTY not in vocabulary.roles(named):
        accepted -= _RESTRICTIONS
    elif named and named in vocabulary and not is_document:
        accepted &= _RESTRICTIONS
    return keywords(_words(accepted), start, typed)


def _roles(tokens: list[Token], previous: Token | None) -> list[Role]:
    """The roles that a name can have after these tokens, the likeliest first."""
    is_in_braces = tokens.count("{") > tokens.count("}")  # type: ignore[arg-type]
    if previous == "value" or is_in_braces:
        return [Role.ANY, Role.CLASS, Role.METHOD]
    if previous in _AFTER_PROPERTY_WORDS:
        return [Role.PROPERTY]
    return [Role.PROPERTY, Role.CLASS] if previous == "and" else [Role.CLASS, Role.PROPERTY]


def _read(text: str, start: str) -> tuple[list[Token], set[str]]:
    """The tokens, and the terminals that may follow them. After an error, a name is as good a guess as any."""
    from lark import UnexpectedInput

    parser = grammar().parse_interactive(text, start)
    tokens: list[Token] = []
    try:
        tokens += parser.exhaust_lexer()
    except UnexpectedInput:
        return tokens, set() if text.count('"') % 2 else {"NAME"}
    return tokens, parser.accepts()  # type: ignore[no-untyped-call]


def _words(accepted: set[str]) -> list[str]:
    """The keywords that the accepted terminals stand for."""
    words = []
    for terminal in grammar().terminals:
        pattern = terminal.pattern.value
        if terminal.name in accepted and terminal.pattern.type == "str" and pattern[0].isalpha():
            words.append(pattern)
        elif terminal.name in accepted and (options := re.fullmatch(r"\(([\w|]+)\)(\w*:)", pattern)):
            words += [option + options[2] for option in options[1].split("|")]
    return words
