"""What is loaded, in a few lines."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.model import Model


def outline_lines(model: Model) -> Iterator[str]:
    schema = model.ontology.schema
    members: dict[str, list[str]] = {}
    for term in schema.terms:
        kind, _, owner = term.description.partition(" of ")
        if kind in ("field", "method", "rule"):
            members.setdefault(owner, []).append(term.iri.local + "()" * (kind != "field"))
    for cls in schema.classes:
        if not cls.local.startswith("_Entry"):
            yield f"class {cls.local}{' (hidden)' * (cls in schema.hidden)}: {', '.join(members.get(cls.local, ['-']))}"
    yield from (f"ontology {document.source.name}" for document in model.ontologies)
    yield from (f"shapes {document.source.name}" for document in model.shapes.documents)
