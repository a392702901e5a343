"""SHACL property paths, in their three forms: triples, the engine's paths, and SPARQL's text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from semdbg_knowledge.engine import paths
from semdbg_knowledge.engine.valued import WITH_OBJECTS, to_equals
from semdbg_knowledge.rdf.index import MalformedListError, TripleIndex
from semdbg_knowledge.rdf.namespaces import RDF, SH
from semdbg_knowledge.rdf.terms import Blank, Iri, Node

MARKS = {"^": SH.inversePath, "*": SH.zeroOrMorePath, "+": SH.oneOrMorePath, "?": SH.zeroOrOnePath}


@dataclass(frozen=True)
class Compound:
    """A path made of other paths. `mark` is its operator in SPARQL, one of / | ^ * + ?"""

    mark: str
    parts: tuple[ShaclPath, ...]


ShaclPath = Iri | Compound


def read_path(index: TripleIndex, node: Node, outer: tuple[Node, ...] = ()) -> ShaclPath | None:
    """The path that the triples of `node` describe, or None if it is ill-formed. `outer` are the paths around it."""
    if isinstance(node, Iri):
        return None if node is RDF.nil else node
    if not isinstance(node, Blank) or node in outer:
        return None
    try:
        if index.objects(node, RDF.first):
            mark, items = "/", index.items(node)
        elif options := index.value(node, SH.alternativePath):
            mark, items = "|", index.items(options)
        else:
            mark, items = _unary_operator(index, node)
    except MalformedListError:
        return None
    parts = tuple(part for item in items if (part := read_path(index, item, (*outer, node))))
    return Compound(mark, parts) if parts and len(parts) == len(items) else None


def _unary_operator(index: TripleIndex, node: Node) -> tuple[str, list[Node]]:
    """The first of `MARKS` that the node has, and its operands. There are none if it has no such mark."""
    for mark, predicate in MARKS.items():
        if operands := index.objects(node, predicate):
            return mark, operands
    return "", []


def engine_path(path: ShaclPath, predicate: Callable[[Iri], paths.Path]) -> paths.Path:
    """The path as the engine follows it. `predicate` gives the engine's path for one property."""
    if isinstance(path, Iri):
        return predicate(path)
    return paths.combined(path.mark, [engine_path(part, predicate) for part in path.parts])


def through_values(path: paths.Path) -> paths.Path:
    """The engine's path for a state with valued objects.

    A step back from a literal also finds who holds an object with that value. A step back along the property that has
    just been followed, as in `email/^email`, finds all who have an equal value.
    """
    match path:
        case paths.Edge(backwards=True) | paths.Lookup(backwards=True) | paths.Given(backwards=True):
            return paths.chain(WITH_OBJECTS, path)
        case paths.Chain(steps):
            found = [through_values(step) for step in steps]
            for position, (there, back) in enumerate(pairwise(steps), 1):
                if back == paths.inverse(there) and found[position] != back:
                    found[position] = paths.chain(to_equals(there), back)
            return paths.Chain(tuple(found))
        case paths.Choice(options):
            return paths.Choice(tuple(map(through_values, options)))
        case paths.Closure(step):
            return paths.Closure(through_values(step))
    return path


def path_text(path: ShaclPath, name: Callable[[Iri], str] = repr) -> str:
    """The path in SPARQL's syntax. `name` writes one property."""
    if isinstance(path, Iri):
        return name(path)

    def inner(part: ShaclPath) -> str:
        binds_tighter = isinstance(part, Iri) or (path.mark in "/|" and part.mark in MARKS)
        return path_text(part, name) if binds_tighter else f"({path_text(part, name)})"

    if path.mark in "/|":
        return path.mark.join(map(inner, path.parts))
    return f"^{inner(path.parts[0])}" if path.mark == "^" else inner(path.parts[0]) + path.mark


def reported_path(path: ShaclPath | None) -> str | None:
    """The path as a result gives it: a property as its bare IRI, and any other path in SPARQL's syntax."""
    if path is None:
        return None
    return path.text if isinstance(path, Iri) else path_text(path)
