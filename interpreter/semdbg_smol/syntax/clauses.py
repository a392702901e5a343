"""Reads a `classifies` clause, the query by which `adapt` decides whether a class fits an object."""

from __future__ import annotations

import re
from functools import lru_cache

from semdbg_knowledge.rdf.tokens import first_token
from semdbg_knowledge.source.places import Excerpt, Source

_OPENING = "domain:models some ("


@lru_cache(1024)
def classifier(text: Source) -> tuple[str, Source]:
    """The notation of the clause, `sparql` or `owl`, and the query to ask.

    A class expression is about the node that the object models. So it is wrapped in `domain:models some (…)`, unless it
    already starts with that property.
    """
    if first_token(text.text).keyword in ("ASK", "SELECT", "PREFIX", "BASE"):
        return "sparql", text
    if re.match(r"\s*<?(domain|smol):models\b", text.text):
        return "owl", text
    size = len(text.text)
    return "owl", Excerpt(f"{_OPENING}{text.text})", text, lambda offset: max(0, min(offset - len(_OPENING), size)))
