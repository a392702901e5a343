"""Completion for OML: what fits at the cursor in a rule or a watch."""

from __future__ import annotations

import re
from itertools import takewhile

from semdbg_knowledge.names.suggestions import Kind, Suggestion, keywords, matching, names, word_at
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_notations.oml.lexicon import lexicons_of
from semdbg_notations.oml.parser import NAME_KINDS, WORD, Token, tokens_of


def complete(text: str, offset: int, spec: Spec, is_watch: bool) -> list[Suggestion]:
    """The suggestions at the offset. They are judged from the tokens, since the text need not parse."""
    start, _ = word_at(text, offset)
    typed, tokens = text[start:offset], list(tokens_of(Source(text)))
    before = [token for token in tokens if token.place.start < start and token.kind != "end"]
    rule = list(takewhile(lambda token: token.kind != ".", before[::-1]))[::-1]
    gap = text[before[-1].place.end if before else 0 : start]
    if "#" in gap.rpartition("\n")[2]:
        return []
    later = takewhile(lambda token: token.kind != ".", (token for token in tokens if token.place.start > offset))
    known = dict.fromkeys(token.place.text for token in (*rule, *later) if token.kind == "variable")
    variables = matching((Suggestion(name, start, Kind.VARIABLE) for name in known), typed)
    if typed.startswith("$"):
        return variables
    if rule and (rule[-1].place.end > start or rule[-1].kind == "unclosed"):
        return []
    filled = list(takewhile(lambda token: token.kind in NAME_KINDS, rule[::-1]))
    opening = rule[: len(rule) - len(filled)]
    is_in_call = len(opening) > 1 and opening[-2].kind == "call" and opening[-1].kind == "("
    call = opening[-2].place.text if is_in_call else ""
    acts = any(
        token.kind in ("arrow", "code") or (token.kind == "call" and token.place.text in ("add", "del"))
        for token in rule
    )
    if acts and not call:
        return keywords(("add", "del", "sub"), start, typed)
    if len(filled) >= (1 if call in ("term", "rel") else 3) or (rule and rule[-1].kind == ")"):
        operators = ("AND", "OR") if is_watch else ("AND", "OR", "=>")
        return [] if call else keywords(operators, start, typed)
    return [*variables, *_names(spec, call, filled, typed, start)]


def _names(spec: Spec, call: str, filled: list[Token], typed: str, start: int) -> list[Suggestion]:
    """The names that can continue a fact. `filled` are those that it has so far, the last first."""
    vocabulary = spec.vocabulary
    texts = {node: text for lexicon in lexicons_of(spec) for node, text in lexicon.texts.items()}

    def spell(iri: Iri) -> str | None:
        if iri in texts and ":" not in typed:
            return texts[iri] if re.fullmatch(WORD, texts[iri]) else repr(texts[iri])
        return vocabulary.spelt(iri, typed) if ":" in typed else vocabulary.plain(iri)

    if call == "rel" or len(filled) == 1:
        relations = names(vocabulary, [Role.PROPERTY], typed, start, spell)
        return [*relations, *keywords(["a"] if filled else [], start, typed)]
    if filled and filled[0].place.text in ("a", "rdf:type"):
        return names(vocabulary, [Role.CLASS], typed, start, spell)
    if filled:
        words = ["true", "false"]
    elif call == "term":
        words = []
    elif call:
        words = ["term", "rel"]
    else:
        words = ["term", "rel", "not"]
    return [*keywords(words, start, typed), *names(vocabulary, [Role.ANY], typed, start, spell)]
