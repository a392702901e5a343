"""Definitions, references and renaming, across the languages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from semdbg_knowledge.errors import InputError
from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.places import Place
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, RUN, SMOL, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_lsp.analysis import Occurrence
from semdbg_lsp.languages.python import PythonFile
from semdbg_lsp.languages.smol import SmolFile
from semdbg_lsp.ties import language_of
from semdbg_lsp.workspace import Workspace
from semdbg_smol.syntax.parser import KEYWORDS


def occurrences_in(workspace: Workspace, path: Path) -> list[Occurrence]:
    return list(workspace.file(path).occurrences(workspace.project(path)))


def occurrence_at(workspace: Workspace, path: Path, offset: int) -> Occurrence | None:
    """The cursor may be on the name's prefix too."""
    text = workspace.source(path).text
    prefix = re.compile(r"[\w-]*:(?!=)").match(text, offset)
    for candidate in (offset, prefix.end() if prefix else offset):
        for occurrence in occurrences_in(workspace, path):
            place = occurrence.place.outermost()
            if place.start <= candidate <= place.end:
                return occurrence
    return None


def references(workspace: Workspace, path: Path, target: Occurrence) -> Iterator[Occurrence]:
    """Without the members of that name that types show to be of other classes."""
    found = list(_namesakes(workspace, path, target))
    related = (each.classes for each in found if each.classes & target.classes)
    classes = target.classes.union(*related)
    is_told = classes and any(each.is_definition and each.classes for each in found)
    return (each for each in found if not is_told or not each.classes or each.classes & classes)


def _namesakes(workspace: Workspace, path: Path, target: Occurrence) -> Iterator[Occurrence]:
    """A field and a plain method of one name share their IRI, and are told apart by the part that each use plays."""
    vocabulary = workspace.project(path).model.vocabulary
    is_shared = isinstance(target.key, Iri) and {Role.METHOD, Role.PROPERTY} <= vocabulary.roles(target.key)
    for other in workspace.related(path) if isinstance(target.key, Iri) else [path]:
        for occurrence in occurrences_in(workspace, other):
            is_same_kind = not is_shared or (occurrence.role is Role.PROPERTY) == (target.role is Role.PROPERTY)
            if occurrence.key == target.key and is_same_kind:
                yield occurrence


def definitions(workspace: Workspace, path: Path, target: Occurrence) -> list[Place]:
    """What a program declares is defined there, whatever an ontology goes on to say of it."""
    members = workspace.project(path).members
    if isinstance(target.key, Iri) and target.key in LOCAL:
        files = (file for program in members.programs if isinstance(file := workspace.file(program), SmolFile))
        return [term.place for file in files for term in file.schema.terms if term.iri is target.key and term.place]
    if in_python := _python_definitions(workspace, path, target):
        return in_python
    found = [occurrence.place for occurrence in references(workspace, path, target) if occurrence.is_definition]
    found = [place for place in found if place.source.path in (path, *members.programs, *members.documents)]
    return [place for place in found if place.source.path and language_of(place.source.path) == "program"] or found


def _python_definitions(workspace: Workspace, path: Path, target: Occurrence) -> list[Place]:
    files = (workspace.file(program) for program in workspace.project(path).members.programs)
    terms = (term for file in files if isinstance(file, PythonFile) for term in file.schema.terms)
    return list({term.place: None for term in terms if term.iri is target.key and term.place})


def check_renamable(workspace: Workspace, path: Path, target: Occurrence) -> None:
    key = target.key
    if _python_definitions(workspace, path, target):
        raise InputError(f"{target.place.text} is defined in Python, whose uses semdbg cannot all find")
    if isinstance(key, Iri) and (is_standard(key) or any(key in namespace for namespace in (SMOL, DBG, RUN))):
        raise InputError(f"{key.local} is not yours to rename")
    if isinstance(key, Iri) and key in LOCAL:
        raise InputError("rename a variable where the program has it")
    if isinstance(key, Iri) and not definitions(workspace, path, target):
        raise InputError(f"{key.local} is not defined in this workspace")


def rename(workspace: Workspace, path: Path, target: Occurrence, name: str) -> list[Place]:
    """The places at which to write the new name."""
    check_renamable(workspace, path, target)
    if not re.fullmatch(r"[^\W\d]\w*", name) or name in (
        *KEYWORDS,
        *(("models", "super", "unit") if target.declaration else ()),
    ):
        raise InputError(f"'{name}' cannot be a name")
    key, vocabulary = target.key, workspace.project(path).model.vocabulary
    if name != target.place.text and _is_taken(key, name, vocabulary):
        raise InputError(f"the name {name} is taken")
    own = list(references(workspace, path, target))
    # A query's plain `prog:name` means that member of every class, so then they must all stay alike.
    found = [each.place for each in (own if all(each.classes for each in own) else _namesakes(workspace, path, target))]
    return list({(place.source.path, place.outermost().start): place for place in found}.values())


def _is_taken(key: object, name: str, vocabulary: Vocabulary) -> bool:
    if isinstance(key, Iri):
        return Iri(key.namespace + name) in vocabulary
    assert isinstance(key, tuple)
    return name in key[0].variables
