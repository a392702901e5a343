"""Completes a SPARQL query. The grammar says what may come next."""

from __future__ import annotations

from semdbg_knowledge.names.completion import complete_triples
from semdbg_knowledge.names.suggestions import Kind, Suggestion, keywords, matching, word_at
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.tokens import Token, tokenize
from semdbg_knowledge.sparql import syntax

_UNOFFERED = ("GRAPH", "FROM", "a")


def complete_query(text: str, offset: int, vocabulary: Vocabulary) -> list[Suggestion]:
    start, end = word_at(text, offset)
    typed = text[start:offset]
    if not _is_code(text, start):
        return []
    before = tokenize(text[:start])[:-1]
    # A token that fits nowhere makes the parser say what it would accept at the cursor.
    unexpected = syntax.first_unexpected([*before, Token("stray", "`", start, start + 1, "")])
    # After an earlier error the grammar has nothing to say, but names still help.
    accepted = unexpected[1] if unexpected and unexpected[0] == len(before) else {"NAME", "VARIABLE"}
    others = dict.fromkeys(token.text for token in tokenize(text) if token.kind == "variable" and token.start != start)
    variables = []
    if "VARIABLE" in accepted:
        variables = matching((Suggestion(name, start, Kind.VARIABLE) for name in others), typed)
    if typed[:1] in ("?", "$", "%"):
        return variables
    words = [word for word, terminal in syntax.keywords().items() if terminal in accepted and word[0].isalpha()]
    offered = keywords((word for word in words if word not in _UNOFFERED), start, typed)
    found = []
    if "NAME" in accepted:
        found = complete_triples((text[:start], text[end:]), typed, start, vocabulary, vocabulary.expand, None)
    starts_pattern = "FILTER" in accepted and "A" not in accepted
    if starts_pattern or "FUNCTION" in accepted:
        return [*offered, *variables, *found]
    return [*found, *variables, *offered]


def _is_code(text: str, start: int) -> bool:
    """Whether the offset is outside all strings (closed or not), IRIs and comments.

    It inserts a marker there, and sees whether that comes out as a token of its own.
    """
    tokens = tokenize(f"{text[:start]}@hole {text[start:]}")
    line = [token for token in tokens if text.rfind("\n", 0, start) < token.start <= start]
    return bool(line) and line[-1].text == "@hole" and not any(token.text in ("'", '"') for token in line)
