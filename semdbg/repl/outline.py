"""What is loaded, in a few lines."""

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
            members.setdefault(owner, []).append(term.iri.local + "()" * (kind != "field"))
    for cls in schema.classes:
        if not cls.local.startswith("_Entry"):
            above = "".join(f" extends {evaluator.display.bare(parent)}" for parent in parents(cls))
            own = f": {', '.join(members[cls.local])}" if cls.local in members else ""
            yield f"{'hidden ' * (cls in schema.hidden)}class {cls.local}{above}{own}"
    yield from (f"ontology {document.source.name}" for document in spec.ontologies)
    yield from (f"shapes {document.source.name}" for document in spec.shapes.documents)
