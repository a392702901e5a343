"""Loads an ontology, shapes or data from a file, in whichever syntax it is written."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from semdbg_knowledge.owl.manchester_documents import parse_manchester
from semdbg_knowledge.rdf.documents import Document, declarations_of, is_structural_owl, is_turtle, is_xml, parse_rdf
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.uses import turtle_uses
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source


def is_manchester(source: Source) -> bool:
    """Whether the text starts like Manchester syntax, or is an .omn file that starts like no other syntax."""
    start = re.match(
        r"(?:\s|#.*)*+(?:(Prefix|Ontology|Class):\s|([@<\[{]|(?i:prefix|base|ontology)[\s(]))?", source.text
    )
    assert start
    manchester_start, other_start = start.groups()
    return bool(manchester_start) or (Path(source.name).suffix.lower() == ".omn" and not other_start)


def parse_document(source: Source, prefixes: Mapping[str, str] | None = None) -> Document:
    """An ontology, shapes or data, in any syntax. Turtle may use the user's `prefixes` without declaring them."""
    if is_manchester(source):
        return parse_manchester(source)
    if is_structural_owl(source):
        from semdbg_knowledge.owl.structural import functional, owl_xml  # late, since few files need them

        return owl_xml.parse_owl_xml(source) if is_xml(source) else functional.parse_functional(source)
    named = {prefix: iri for prefix, iri in (prefixes or {}).items() if prefix}
    document = parse_rdf(source, declarations_of(named))
    if named and is_turtle(source):
        document.known_uses = turtle_uses(source, PREDECLARED | named)
    return document


class Documents:
    """A loader that parses a file once for as long as it is unchanged.

    So a file that is named twice has the same blank nodes both times.
    """

    def __init__(self, parse: Callable[[Source], Document] = parse_document) -> None:
        self._parse = parse
        self._read: dict[Path | None, Document] = {}

    def __call__(self, path: Path) -> Document:
        source = read_source(path)
        if source.path not in self._read or self._read[source.path].source.text != source.text:
            self._read[source.path] = self._parse(source)
        return self._read[source.path]
