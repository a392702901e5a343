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
    """The suggestions of the watch's notation, or None if the text before the cursor is in no notation yet."""
    found = labelled(Source(text[:offset]), notations)
    if found:
        notation, body = found
        shift = offset - len(body.text)
    elif starts_like_sparql(text) and first_token(text).end < offset:
        notation, shift = notation_called("sparql", notations), 0
    else:
        return None
    suggestions = complete_body(notation, text[shift:], offset - shift, spec, variables)
    return [replace(item, start=item.start + shift) for item in suggestions]


def complete_body(notation: Notation, text: str, offset: int, spec: Spec, variables: Sequence[str]) -> list[Suggestion]:
    """Completes the text after a watch's label: a `%name` from the variables, and anything else by the notation."""
    start, _ = word_at(text, offset)
    if text[start:offset].startswith("%"):
        return matching((Suggestion(f"%{name}", start, Kind.VARIABLE) for name in variables), text[start:offset])
    return notation.complete(text, offset, spec)


def openings(typed: str, start: int, notations: Sequence[Notation] = NOTATIONS) -> list[Suggestion]:
    """The words with which a watch in a notation can start."""
    return keywords([*(f"{notation.label}:" for notation in notations), *QUERY_WORDS], start, typed)


def complete_watch(evaluator: WatchEvaluator, text: str, offset: int, depth: int) -> list[Suggestion]:
    """Completes a watch in a paused program, where it may also be an expression on the frame at that depth."""
    runtime = evaluator.runtime
    assert runtime
    variables = dict(runtime.variables(depth))
    found = complete_notation(text, offset, evaluator.spec, list(variables), evaluator.notations)
    if found is not None:
        return found
    match = re.search(r"(?:([^\W\d]\w*(?:\.\w+)*)\.)?(\w*)$", text[max(0, offset - 500) : offset])
    assert match
    holder, typed = match.groups()  # `this.root` and `le`, in `this.root.le`
    start = offset - len(typed)
    if holder:
        return matching(_members(evaluator, runtime, holder, start, depth), typed)
    own = (Suggestion(name, start, Kind.VARIABLE, evaluator.display.brief(value)) for name, value in variables.items())
    suggestions = matching(own, typed)
    is_first_word = not text[:start].strip()
    if is_first_word:
        suggestions += openings(typed, start, evaluator.notations)
    return suggestions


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
