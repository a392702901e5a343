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

_HOLE = "hole:hole"  # stands in for the name that is being typed
_DECLARATION = re.compile(r"(?im)^[ \t]*@?prefix\s+([\w.-]*):\s*<([^>\s]*)>")
_STATEMENT_END = re.compile(r"\.[ \t]*(?:#.*)?\n")
_REACH = 20_000  # how many characters to search, each way, for the ends of a statement


def declared_prefixes(text: str) -> dict[str, str]:
    return dict(_DECLARATION.findall(text))


def complete_turtle(text: str, offset: int, vocabulary: Vocabulary) -> list[Suggestion]:
    """Completes a name in Turtle. Only the statement at the cursor is parsed, so that a large file is no slower."""
    start, end = word_at(text, offset)
    earliest = max(0, start - _REACH)
    first = max((match.end() for match in _STATEMENT_END.finditer(text, earliest, start)), default=earliest)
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
    """Completes a name in triples, by putting a placeholder at the cursor and seeing what role it would play.

    `around` is the text before and after the word at the cursor. `declared` has a file's prefixes, and is None for a
    query.
    """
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
        if declared is not None:
            return vocabulary.spelt(iri, typed, declared)
        is_own = typed.partition(":")[0] in own if ":" in typed else iri.namespace in own.values()
        return vocabulary.spelt(iri, typed, own if is_own else None)

    found = names(vocabulary, roles, typed, start, spell, use.subject_classes)
    if typed and ":" not in typed:
        inherited = vocabulary.prefixes.table if declared is None else {**PREDECLARED, **declared}
        table = {**inherited, **own}
        prefixes = (Suggestion(f"{prefix}:", start, Kind.PREFIX, iri) for prefix, iri in table.items() if prefix)
        found += matching(prefixes, typed)
    if use.is_verb:
        found += keywords(["a"], start, typed)
    return found
