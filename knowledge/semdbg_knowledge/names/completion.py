"""Completes names in triples, of Turtle and SPARQL alike."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from semdbg_knowledge.names.suggestions import Kind, Suggestion, keywords, matching, names, word_at
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.patterns import Outline
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Declarations, Role, expander, uses_in
from semdbg_knowledge.source.places import Source

_HOLE = "hole:hole"
_DECLARATION = re.compile(r"(?im)^[ \t]*@?prefix\s+([\w.-]*):\s*<([^>\s]*)>")
_STATEMENT_END = re.compile(r"\.[ \t]*(?:#.*)?\n")
_REACH = 20_000


def declared_prefixes(text: str) -> dict[str, str]:
    return dict(_DECLARATION.findall(text))


def complete_turtle(text: str, offset: int, vocabulary: Vocabulary) -> list[Suggestion]:
    """Reads only the statement at the cursor, so that a large file is no slower than a small one."""
    start, end = word_at(text, offset)
    first = max(
        (match.end() for match in _STATEMENT_END.finditer(text, max(0, start - _REACH), start)),
        default=max(0, start - _REACH),
    )
    last = _STATEMENT_END.search(text, end, end + _REACH)
    declared = declared_prefixes(text)
    if text[start:offset].startswith("@"):
        return keywords(("@prefix", "@base"), start, text[start:offset])

    around = text[first:start], text[end : last.end() if last else end + _REACH]
    return complete_triples(around, text[start:offset], start, vocabulary, expander(PREDECLARED | declared), declared)


def complete_triples(
    around: tuple[str, str],
    typed: str,
    start: int,
    vocabulary: Vocabulary,
    expand: Callable[[str, str], Iri | None],
    declared: Mapping[str, str] | None,
) -> list[Suggestion]:
    """Puts a name where the cursor is, and sees what part it would play. `declared` is None for a query."""
    source = Source(f"{around[0]}{_HOLE} {around[1]}")
    outline = Outline(source.text, is_query=declared is None)
    declarations = Declarations(outline)
    hole = next((token for token in outline.tokens if token.start == len(around[0]) and token.text == _HOLE), None)
    if hole is None or hole in declarations.tokens:
        return []
    known = {token: iri for token in outline.tokens if (iri := declarations.iri(token, expand))} | {hole: Iri(_HOLE)}
    use = next(use for use in uses_in(source, outline, known) if use.place.start == hole.start)
    roles = [Role.ANY, Role.CLASS, Role.PROPERTY, Role.METHOD] if use.role is Role.ANY else [use.role]
    own = declarations.prefixes

    def spell(iri: Iri) -> str | None:
        is_own = declared is None and (
            typed.partition(":")[0] in own if ":" in typed else iri.namespace in own.values()
        )
        return vocabulary.spelt(iri, typed, own if is_own else declared)

    found = names(vocabulary, roles, typed, start, spell, use.subject_classes)
    table = {**(vocabulary.prefixes.table if declared is None else {**PREDECLARED, **declared}), **own}
    prefixes = (Suggestion(f"{prefix}:", start, Kind.PREFIX, iri) for prefix, iri in table.items() if prefix)
    extras = matching(prefixes, typed) if typed and ":" not in typed else []
    return [*found, *extras, *keywords(["a"] * use.is_verb, start, typed)]
