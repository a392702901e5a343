"""Definitions, references and renaming, across the languages."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, RUN, SMOL, is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_lsp.analysis import Local, Occurrence
from semdbg_lsp.languages.python import PythonFile
from semdbg_lsp.languages.smol import SmolFile
from semdbg_lsp.notations import text_of
from semdbg_lsp.project_map import language_of
from semdbg_lsp.workspace import Workspace
from semdbg_smol.syntax.parser import KEYWORDS


def occurrences_in(workspace: Workspace, path: Path) -> list[Occurrence]:
    return list(workspace.file(path).occurrences(workspace.project(path)))


def occurrence_at(workspace: Workspace, path: Path, offset: int) -> Occurrence | None:
    """The name under the cursor, which may also be on its prefix."""
    text = workspace.source(path).text
    prefix = re.compile(r"[\w-]*:(?!=)").match(text, offset)
    occurrences = occurrences_in(workspace, path)
    for candidate in (offset, prefix.end() if prefix else offset):
        for occurrence in occurrences:
            place = occurrence.place.outermost()
            if place.start <= candidate <= place.end:
                return occurrence
    return None


def references(workspace: Workspace, path: Path, target: Occurrence) -> Iterator[Occurrence]:
    """The occurrences of a name in all related files, without members that types show to be of other classes."""
    found = list(_namesakes(workspace, path, target))
    related = (each.classes for each in found if each.classes & target.classes)
    classes = target.classes.union(*related)
    types_decide = classes and any(each.is_definition and each.classes for each in found)
    return (each for each in found if not types_decide or not each.classes or each.classes & classes)


def _namesakes(workspace: Workspace, path: Path, target: Occurrence) -> Iterator[Occurrence]:
    """Every occurrence of the target's key, whatever class it belongs to.

    A field and a plain method of one name share their IRI, as do an attribute and a concept. Those are told apart by
    the role of each use.
    """
    vocabulary = workspace.project(path).spec.vocabulary
    paths = workspace.related(path) if isinstance(target.key, Iri | Local) else [path]
    found = [each for other in paths for each in occurrences_in(workspace, other) if each.key == target.key]
    is_shared = isinstance(target.key, Iri) and {Role.METHOD, Role.PROPERTY} <= vocabulary.roles(target.key)
    if any(each.notation for each in found):
        is_shared |= {Role.CLASS, Role.PROPERTY} <= {each.role for each in found if each.is_definition}
    if not is_shared:
        return iter(found)
    is_property = target.role is Role.PROPERTY
    return (each for each in found if (each.role is Role.PROPERTY) == is_property)


def definitions(workspace: Workspace, path: Path, target: Occurrence) -> list[Place]:
    """Where a name is defined. A program's declaration wins over whatever an ontology goes on to say of it."""
    members = workspace.project(path).members
    if isinstance(target.key, Iri) and target.key in LOCAL:
        files = (workspace.file(program) for program in members.programs)
        terms = (term for file in files if isinstance(file, SmolFile) for term in file.schema.terms)
        return [term.place for term in terms if term.iri is target.key and term.place]
    if target.owners:
        own = [each for each in _namesakes(workspace, path, target) if each.is_definition]
        if places := [each.place for each in own if each.owners & target.owners]:
            return places
    if in_python := _python_definitions(workspace, path, target):
        return in_python
    found = [occurrence.place for occurrence in references(workspace, path, target) if occurrence.is_definition]
    project_paths = (workspace.identify(path), *members.programs, *members.documents, *members.texts)
    found = [place for place in found if place.source.path in project_paths]
    in_programs = [place for place in found if place.source.path and language_of(place.source.path) == "program"]
    return in_programs or found


def _python_definitions(workspace: Workspace, path: Path, target: Occurrence) -> list[Place]:
    files = (workspace.file(program) for program in workspace.project(path).members.programs)
    terms = (term for file in files if isinstance(file, PythonFile) for term in file.schema.terms)
    return list({term.place: None for term in terms if term.iri is target.key and term.place})


def check_renamable(workspace: Workspace, path: Path, target: Occurrence) -> None:
    """Raises an error that says why, if the name cannot be renamed safely."""
    key = target.key
    if path in workspace.read_only:
        raise InputError("this document is read-only; rename in the file itself")
    if _python_definitions(workspace, path, target):
        raise InputError(f"{target.place.text} is defined in Python, whose uses semdbg cannot all find")
    if isinstance(key, Iri) and (is_standard(key) or any(key in namespace for namespace in (SMOL, DBG, RUN))):
        raise InputError(f"{key.local} is not yours to rename")
    if isinstance(key, Iri) and key in LOCAL:
        raise InputError("rename a variable where the program has it")
    if any(each.is_built_in for each in _namesakes(workspace, path, target)):
        raise InputError(f"a library has the name {target.place.text} too, and would keep it")
    if isinstance(key, Iri) and not definitions(workspace, path, target):
        raise InputError(f"{key.local} is not defined in this workspace")


def rename(workspace: Workspace, path: Path, target: Occurrence, name: str) -> list[Place]:
    """The places at which to write the new name."""
    check_renamable(workspace, path, target)
    own = list(references(workspace, path, target))
    # A query's plain `prog:name` means that member of every class, so then they must all stay alike.
    found = own if all(each.classes for each in own) else list(_namesakes(workspace, path, target))
    sigil = "\\$" if target.notation and target.place.text.startswith("$") else ""
    if not re.fullmatch(sigil + r"[^\W\d]\w*", name) or name in _reserved(found):
        raise InputError(f"'{name}' cannot be a name")
    key, vocabulary = target.key, workspace.project(path).spec.vocabulary
    if name != target.place.text and (_is_taken(key, name, vocabulary) or _would_clash(workspace, found, name)):
        raise InputError(f"the name {name} is taken")
    return list({(each.place.source.path, each.place.outermost().start): each.place for each in found}.values())


def _reserved(found: Sequence[Occurrence]) -> set[str]:
    """The keywords of every language in which the name occurs."""
    labels = {each.notation for each in found if each.notation}
    words = {word for label in labels for word in text_of(label, Source("")).reserved}
    others = [each for each in found if not each.notation]
    if others:
        words.update(KEYWORDS)
    if any(each.declaration for each in others):  # only typed SMOL gives declarations
        words.update(("models", "super", "unit"))
    return words


def _would_clash(workspace: Workspace, found: Sequence[Occurrence], name: str) -> bool:
    """In a notation, a plain name can be an alias, an attribute or a variable, so a new one must be none of them."""
    paths = {each.place.source.path for each in found if each.notation}
    return any(each.place.text == name for path in paths if path for each in occurrences_in(workspace, path))


def _is_taken(key: object, name: str, vocabulary: Vocabulary) -> bool:
    if isinstance(key, Iri):
        return Iri(key.namespace + name) in vocabulary
    assert isinstance(key, tuple)
    return not isinstance(key, Local) and name in key[0].variables
