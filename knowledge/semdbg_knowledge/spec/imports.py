"""Follows the owl:imports of ontologies and shapes. Nothing is fetched: an import must be local, or loaded anyway."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from semdbg_knowledge.owl.imports import local_import
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import OWL, RDF, SH, is_standard
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Code, Diagnostic


def with_imports(given: Sequence[Document], load: Callable[[Path], Document]) -> list[Document]:
    """The documents, and all the local files that they import."""
    documents = list(dict.fromkeys(given))
    for document in documents:  # grows, so that the imports of imports are followed
        for _, imported in document.index.pairs(OWL.imports):
            path = local_import(imported, document) if isinstance(imported, Iri) else None
            if path and not any(path.resolve() == each.source.path for each in documents):
                found = load(path)
                if found not in documents:
                    documents.append(found)
    return documents


def missing_imports(documents: Sequence[Document], others: Sequence[Document], flag: str) -> list[Diagnostic]:
    """A warning for each import of the documents that is no local file, and neither among them nor the `others`."""
    loaded = {name for document in (*documents, *others) for name in _names_of(document)}
    missing: dict[Iri, Document] = {}
    for document in documents:
        for _, imported in document.index.pairs(OWL.imports):
            if not isinstance(imported, Iri) or _is_built_in(imported) or _unhashed(imported) in loaded:
                continue
            if not local_import(imported, document):
                missing.setdefault(imported, document)
    warnings = []
    for imported, document in missing.items():
        why = "there is no such file" if imported.text.startswith("file:") else "semdbg fetches nothing"
        message = f"the import {imported!r} is not loaded, since {why}; add it with {flag}"
        warnings.append(Diagnostic(message, document.place_of(imported), vacuous=True, code=Code.MISSING_IMPORT))
    return warnings


def _names_of(document: Document) -> Iterator[str]:
    """The IRIs by which a document can be imported. In SHACL, so can a node that only declares prefixes."""
    index = document.index
    names: list[Node] = [*index.subjects(RDF.type, OWL.Ontology), *index.backward(OWL.versionIRI)]
    names += index.forward(SH.declare)
    return (_unhashed(name) for name in names if isinstance(name, Iri))


def _unhashed(iri: Iri) -> str:
    return iri.text.rstrip("#/")


def _is_built_in(iri: Iri) -> bool:
    return is_standard(iri) or is_standard(Iri(f"{iri.text}#"))
