"""Semantic highlighting: decides what kind of token each name is."""

from __future__ import annotations

from pathlib import Path

from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place
from semdbg_lsp.workspace import Workspace

KINDS = ("class", "property", "method", "variable", "keyword", "enumMember")
_BY_ROLE = {Role.CLASS: "class", Role.PROPERTY: "property", Role.METHOD: "method", Role.ANY: "enumMember"}


def coloured(workspace: Workspace, path: Path) -> list[tuple[Place, str]]:
    """A file's tokens with their kinds, in the order of the text. An unknown name gets no colour, as a first hint."""
    file, project = workspace.file(path), workspace.project(path)
    vocabulary = project.spec.vocabulary
    found = [(place, "keyword" if kind == "word" else "variable") for place, kind in file.marks(project)]
    for occurrence in file.occurrences(project):
        if not isinstance(occurrence.key, Iri):
            found.append((occurrence.place, "variable"))
        elif occurrence.notation and occurrence.declaration:
            found.append((occurrence.place, _BY_ROLE[occurrence.role]))
        elif occurrence.key in vocabulary:
            roles = sorted(vocabulary.roles(occurrence.key) - {Role.ANY}, key=lambda role: role.value)
            role = roles[0] if occurrence.role is Role.ANY and roles else occurrence.role
            found.append((occurrence.place, _BY_ROLE[role]))
    by_start = {}  # tokens must not overlap, so the last one at each start wins
    for place, kind in found:
        outer = place.outermost()
        if outer.end > outer.start:
            by_start[outer.start] = outer, kind
    return [by_start[start] for start in sorted(by_start)]
