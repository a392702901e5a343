"""Finds where a name stands in a file, without reading all of a large one."""

from __future__ import annotations

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.places import Place

_LARGE = 50_000  # characters; listing all the names of a file takes about a second for each million


def quick_place(document: Document, node: Node) -> Place | None:
    """Like `Document.place_of`. In a large file it searches the text for the name, first at the start of a line."""
    text = document.source.text
    if len(text) < _LARGE or not isinstance(node, Iri):
        return document.place_of(node)
    prefixes = (PREDECLARED | document.prefixes).items()
    spellings = [f"{prefix}:{node.text[len(base) :]}" for prefix, base in prefixes if node.text.startswith(base)]
    for before, after in (("\n", " "), ("\n", "\n"), (" ", " "), (" ", ","), (" ", "\n")):
        for spelling in (*spellings, f"<{node.text}>"):
            if start := text.find(before + spelling + after) + 1:
                return document.source.place(start, start + len(spelling))
    return document.place_of(node)
