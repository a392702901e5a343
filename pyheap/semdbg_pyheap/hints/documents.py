"""The shapes of a program's type hints as a document, which is written again as the run brings new classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from semdbg_knowledge.rdf.documents import Document, parse_rdf
from semdbg_knowledge.rdf.namespaces import SH
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import Code, Diagnostic, counted, either
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.states.state import Hints
from semdbg_pyheap.hints.classes import Classes, Definitions
from semdbg_pyheap.hints.scopes import Modules
from semdbg_pyheap.hints.shapes import ShapeWriter
from semdbg_pyheap.names import Class
from semdbg_pyheap.sources import SourceFile

_MOST_REASONS = 4


@dataclass(eq=False)
class _HintsDocument(Document):
    """Shapes whose places are those of the annotations."""

    annotations: dict[Node, Place] = field(default_factory=dict)

    def place_of(self, node: Node) -> Place | None:
        return self.annotations.get(node)


class TypeShapes:
    """The shapes for one set of source files."""

    def __init__(self, files: Sequence[SourceFile], recorded: Sequence[Path]) -> None:
        self._definitions = Definitions(Modules(files, recorded))
        self._latest: tuple[object, Hints] | None = None

    def hints(self, known: Sequence[Class], nodes: dict[Node, Node], is_whole: bool) -> Hints:
        """The shapes of the classes that have had an object so far, or if it `is_whole` of all that are written.

        A finding is known by its shape. So `nodes` keeps the blank node of each annotation from one call to the next.
        """
        key = is_whole, [(cls.iri, id(cls.row)) for cls in known]
        if self._latest is None or self._latest[0] != key:
            writer = ShapeWriter(Classes(known, self._definitions, is_whole))
            parsed = parse_rdf(Source(writer.turtle(), "<type hints>.ttl"))
            titles = dict(parsed.index.pairs(SH["name"]))
            same = {node: nodes.setdefault(title, node) for node, title in titles.items()}
            triples = [
                (same.get(subject, subject), verb, same.get(value, value)) for subject, verb, value in parsed.triples
            ]
            places = {same[node]: writer.places[str(title)] for node, title in titles.items()}
            document = _HintsDocument(parsed.source, triples, {}, [], places)
            self._latest = key, Hints(document, _note(writer))
        return self._latest[1]


def _note(writer: ShapeWriter) -> Diagnostic | None:
    """Counts the annotations that are not checked in full."""
    unchecked = writer.unchecked
    if not unchecked:
        return None
    reasons = [f"{reason} ({count})" for reason, count in unchecked.most_common(_MOST_REASONS)]
    if len(unchecked) > _MOST_REASONS:
        reasons.append(counted(len(unchecked) - _MOST_REASONS, "other type"))
    share = f"{unchecked.total()} of {counted(writer.hints, 'type hint')}"
    message = f"{share} cannot be checked in full, because of {either(reasons, 'and')}"
    return Diagnostic(message, severity="note", code=Code.UNCHECKED_HINTS)
