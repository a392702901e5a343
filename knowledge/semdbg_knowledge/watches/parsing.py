"""Tells which notation a watch is in, and parses it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from semdbg_knowledge.rdf.namespaces import LOCAL
from semdbg_knowledge.rdf.tokens import first_token
from semdbg_knowledge.source.errors import InputError, either
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_knowledge.sparql.syntax import QUERY_WORDS, UPDATE_WORDS
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.runtime import Runtime
from semdbg_knowledge.watches.expression import ExpressionWatch
from semdbg_knowledge.watches.notation import Notation, Watch
from semdbg_knowledge.watches.owl import AxiomsNotation, OwlNotation
from semdbg_knowledge.watches.shacl import ShaclNotation
from semdbg_knowledge.watches.sparql import SparqlNotation

NOTATIONS: tuple[Notation, ...] = (SparqlNotation(), OwlNotation(), ShaclNotation(), AxiomsNotation())
_LABEL = re.compile(r"(?:\s|#[^\n]*\n)*+([A-Za-z]+):(?!=)")


def notation_called(label: str, notations: Sequence[Notation] = NOTATIONS) -> Notation:
    return next(notation for notation in notations if notation.label == label)


def labelled(source: Source, notations: Sequence[Notation] = NOTATIONS) -> tuple[Notation, Source] | None:
    """The notation that the text's label names, and the text after the label."""
    label = _LABEL.match(source.text)
    if not label:
        return None
    for notation in notations:
        if notation.label == label[1].lower():
            return notation, source.tail(label.end())
    return None


def starts_like_sparql(text: str) -> bool:
    return first_token(text).keyword in (*QUERY_WORDS, *UPDATE_WORDS)


def parse_watch(
    source: Source, spec: Spec, runtime: Runtime | None, notations: Sequence[Notation] = NOTATIONS
) -> Watch:
    """Parses a watch in the notation of its label. Without a label, it is the program's expression, or else SPARQL."""
    text = source.text.strip()
    if not text:
        raise InputError("the watch is empty", source.place(0))
    if found := labelled(source, notations):
        notation, body = found
        return notation.parse(body, text, spec)
    labels = [f"{notation.label}:" for notation in notations]
    failure = InputError(f"a watch on data is a SPARQL query, or starts with {either(labels)}", source.place(0))
    # `DESCRIBE %a` also parses as a remainder, which could only fail.
    is_describe = first_token(text).keyword == "DESCRIBE" and LOCAL[first_token(text).text] not in spec.vocabulary
    if runtime and not is_describe:
        try:
            return ExpressionWatch(text, runtime.parse(source), runtime)
        except InputError as error:
            failure = error
    if starts_like_sparql(text):
        return notation_called("sparql", notations).parse(source, text, spec)
    raise _with_hint(failure, source, labels)


def _with_hint(error: InputError, source: Source, labels: list[str]) -> InputError:
    """Improves the error if the text looks like a misspelt label or query, or an unlabelled class expression."""
    first = first_token(source.text)
    label = _LABEL.match(source.text)
    if label and (hint := did_you_mean(f"{label[1]}:", labels)):
        return InputError(f"unknown notation {label[1]}{hint}", source.place(*label.span(1)))
    if re.search(r"[?{]", source.text) and (hint := did_you_mean(first.text, QUERY_WORDS)):
        return InputError(f"unexpected '{first.text}'{hint}", source.place(first.start, first.end))
    if re.search(r"\s(and|or|some|only|value|min|max|exactly)\s|^\s*not\s|^\s*\w*:\w+\s*$", source.text):
        return InputError(f"{error.message}; for a class expression, start with owl:", error.place)
    return error
