"""Completion for HOOT: what fits at a place in a watch or a file, which need not parse."""

from __future__ import annotations

import re
from collections.abc import Sequence

from semdbg_knowledge.names.suggestions import MOST, Kind, Suggestion, keywords, matching, names
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.states.state import Term
from semdbg_notations.hoot.tokens import RESERVED, Token, tokenize

_TYPED = re.compile(r"(?:<[\w:]*|[!#?]?(?:\w|-(?!>))*)\Z")
_UNFINISHED = re.compile(r"""//[^\n]*\Z|/\*""")


def complete(
    text: str, offset: int, vocabulary: Vocabulary, own: Sequence[Term], *, is_watch: bool
) -> list[Suggestion]:
    """The suggestions at the offset. `own` are the names that HOOT files define, which the vocabulary may lack."""
    word = _TYPED.search(text, max(0, offset - 200), offset)
    assert word
    typed, start = word[0], word.start()
    before = tokenize(text[:start])[:-1]
    statement = _last_statement(before)
    gap = re.sub(r"(?s)/\*.*?\*/", "", text[before[-1].end if before else 0 : start])
    if _UNFINISHED.search(gap) or any(token.text in ('"', "/*") for token in statement):
        return []
    if typed[:1] in ("!", "#", "?"):
        tokens = tokenize(text) if is_watch or typed[0] == "#" else statement
        tags = dict.fromkeys(token.text for token in tokens if token.kind == "tag" and token.start != start)
        return matching((Suggestion(tag, start, Kind.VARIABLE) for tag in tags), typed)[:MOST]
    last = statement[-1].kind if statement else "."
    holder = _holder(statement)
    if last == "name":
        return keywords([] if is_watch or holder is not None else ["is-a"], start, typed)
    role = Role.PROPERTY if holder is not None and last in ("(", ",") else Role.CLASS
    classes = [vocabulary.bare(holder, Role.CLASS)] if holder and role is Role.PROPERTY else []

    def spell(iri: Iri) -> str | None:
        if typed[:1] == "<":
            spelt = vocabulary.spelt(iri, typed[1:])
            return spelt and f"<{spelt.strip('<>')}>"
        return iri.local if not is_standard(iri) and vocabulary.bare(iri.local, role) is iri else None

    kind = Kind.CLASS if role is Role.CLASS else Kind.PROPERTY
    declared = (Suggestion(term.iri.local, start, kind, term.description) for term in own if term.role is role)
    found = [*names(vocabulary, [role], typed.lstrip("<"), start, spell, classes), *matching(declared, typed)]
    words = keywords({*RESERVED} - {"is-a"}, start, typed) if role is Role.CLASS else []
    distinct = {item.label: item for item in found}
    offered = [*list(distinct.values())[: MOST - len(words)], *words]
    return sorted(offered, key=lambda item: not item.label.lower().startswith(typed.lower()))


def _last_statement(tokens: list[Token]) -> list[Token]:
    """The tokens after the last full stop."""
    for position in reversed(range(len(tokens))):
        if tokens[position].kind == ".":
            return tokens[position + 1 :]
    return tokens


def _holder(tokens: Sequence[Token]) -> str | None:
    """The name of the sort whose list of features is open. It is "" if that has no name, and None outside any list."""
    open_lists: list[str | None] = []
    for previous, token in zip([None, *tokens], tokens, strict=False):
        if token.kind == "(" and previous and previous.kind in ("name", "tag", "@", ")", "}"):
            open_lists.append(previous.text if previous.kind == "name" else "")
        elif token.kind in ("(", "{"):
            open_lists.append(None)
        elif token.kind in (")", "}") and open_lists:
            open_lists.pop()
    return open_lists[-1] if open_lists else None
