"""The text of the command `info`: the program's classes, and the files that are loaded with it."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.rdf.namespaces import RDFS
from semdbg_knowledge.watches.evaluator import WatchEvaluator


def outline_lines(evaluator: WatchEvaluator) -> Iterator[str]:
    spec, schema, parents = evaluator.spec, evaluator.state.schema, evaluator.state.reader(RDFS.subClassOf)
    members: dict[str, list[str]] = {}
    for term in schema.terms:
        kind, _, owner = term.description.partition(" of ")
        if kind in ("field", "method", "rule"):
            member = term.iri.local if kind == "field" else f"{term.iri.local}()"
            members.setdefault(owner, []).append(member)
    for cls in schema.classes:
        if not cls.local.startswith("_Entry"):
            above = "".join(f" extends {evaluator.display.bare(parent)}" for parent in parents(cls))
            own = f": {', '.join(members[cls.local])}" if cls.local in members else ""
            keyword = "hidden class" if cls in schema.hidden else "class"
            yield f"{keyword} {cls.local}{above}{own}"
    yield from (f"ontology {document.source.name}" for document in spec.ontologies)
    yield from (f"shapes {document.source.name}" for document in spec.shapes.documents)
