"""Completes a watch, in whichever notation it is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from semdbg_knowledge.names.suggestions import Kind, Suggestion, keywords, matching, word_at
from semdbg_knowledge.rdf.namespaces import SMOL
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.tokens import first_token
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.sparql.syntax import QUERY_WORDS
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.runtime import Runtime
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Notation
from semdbg_knowledge.watches.parsing import NOTATIONS, labelled, notation_called, starts_like_sparql


def complete_notation(
    text: str, offset: int, spec: Spec, variables: Sequence[str] = (), notations: Sequence[Notation] = NOTATIONS
) -> list[Suggestion] | None:
    """None if the text is in no notation so far."""
    found = labelled(Source(text[:offset]), notations)
    if not found and not (starts_like_sparql(text) and first_token(text).end < offset):
        return None
    notation = found[0] if found else notation_called("sparql", notations)
    shift = offset - len(found[1].text) if found else 0
    return [
        replace(item, start=item.start + shift)
        for item in complete_body(notation, text[shift:], offset - shift, spec, variables)
    ]


def complete_body(notation: Notation, text: str, offset: int, spec: Spec, variables: Sequence[str]) -> list[Suggestion]:
    start, _ = word_at(text, offset)
    if text[start:offset].startswith("%"):
        return matching((Suggestion(f"%{name}", start, Kind.VARIABLE) for name in variables), text[start:offset])
    return notation.complete(text, offset, spec)


def openings(typed: str, start: int, notations: Sequence[Notation] = NOTATIONS) -> list[Suggestion]:
    """The words with which a watch in a notation can start."""
    return keywords([*(f"{notation.label}:" for notation in notations), *QUERY_WORDS], start, typed)


def complete_watch(evaluator: WatchEvaluator, text: str, offset: int, depth: int) -> list[Suggestion]:
    runtime = evaluator.runtime
    assert runtime
    variables = dict(runtime.variables(depth))
    found = complete_notation(text, offset, evaluator.spec, list(variables), evaluator.notations)
    if found is not None:
        return found
    match = re.search(r"(?:([^\W\d]\w*(?:\.\w+)*)\.)?(\w*)$", text[max(0, offset - 500) : offset])
    assert match
    typed, start = match[2], offset - len(match[2])
    if match[1]:
        return matching(_members(evaluator, runtime, match[1], start, depth), typed)
    own = (Suggestion(name, start, Kind.VARIABLE, evaluator.display.brief(value)) for name, value in variables.items())
    return matching(own, typed) + ([] if text[:start].strip() else openings(typed, start, evaluator.notations))


def _members(evaluator: WatchEvaluator, runtime: Runtime, holder: str, start: int, depth: int) -> list[Suggestion]:
    state = evaluator.state
    try:
        node = runtime.parse(Source(holder)).evaluate(depth)
    except SemdbgError:
        return []
    assert node is not None
    methods = (method for cls in state.reader(SMOL.instanceOf)(node) for method in state.reader(SMOL.hasMethod)(cls))
    return [
        *(Suggestion(name, start, Kind.PROPERTY, evaluator.display.brief(value)) for name, value in state.fields(node)),
        *(Suggestion(method.local, start, Kind.METHOD) for method in methods if isinstance(method, Iri)),
    ]
