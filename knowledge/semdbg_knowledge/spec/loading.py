"""Loads an ontology, shapes or data from a file, in whichever syntax it is written."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.owl.manchester_documents import parse_manchester
from semdbg_knowledge.rdf.documents import Document, declarations_of, is_structural_owl, is_xml, parse_rdf
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.contexts import load_context


def is_manchester(source: Source) -> bool:
    """Whether the text starts like Manchester syntax, or is an .omn file that starts like no other syntax."""
    start = re.match(
        r"(?:\s|#.*)*+(?:(Prefix|Ontology|Class):\s|([@<\[{]|(?i:prefix|base|ontology)[\s(]))?", source.text
    )
    assert start
    manchester_start, other_start = start.groups()
    return bool(manchester_start) or (Path(source.name).suffix.lower() == ".omn" and not other_start)


def parse_document(source: Source, settings: Settings | None = None) -> Document:
    """An ontology, shapes or data, in any syntax. Turtle may use the settings' prefixes without declaring them."""
    if is_manchester(source):
        return parse_manchester(source)
    if is_structural_owl(source):
        from semdbg_knowledge.owl.structural import functional, owl_xml  # late, since few files need them

        return owl_xml.parse_owl_xml(source) if is_xml(source) else functional.parse_functional(source)
    settings = settings or Settings()
    named = {prefix: iri for prefix, iri in settings.prefixes.items() if prefix}
    contexts = partial(load_context, named_in=source.path, settings=settings)
    document = parse_rdf(source, declarations_of(named), contexts=contexts, mends=True)
    document.given_prefixes = named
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
