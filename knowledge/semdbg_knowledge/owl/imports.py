"""Finds the local file that an owl:imports means."""

from __future__ import annotations

import html
import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.source.files import read_source

_CATALOG = "catalog-v001.xml"


def local_import(iri: Iri, importer: Document) -> Path | None:
    """The local file for an imported IRI, or None. Nothing is fetched from the network.

    Either the IRI names a file itself, or the catalog that Protégé keeps beside the importer has a file for it.
    """
    if importer.source.path is None:
        return None
    folder = importer.source.path.parent
    parts = urlsplit(_catalogued(iri, folder / _CATALOG) or iri.text)
    if parts.netloc or parts.scheme not in ("", "file"):
        return None
    from urllib.request import url2pathname

    path = folder / (url2pathname(parts.path) if parts.scheme else unquote(parts.path))
    return path if os.path.isfile(path) else None


def _catalogued(iri: Iri, catalog: Path) -> str | None:
    if not os.path.isfile(catalog):
        return None
    for entry in re.findall(r"<uri\s[^>]*>", read_source(catalog).text):
        attributes = {name: html.unescape(value) for name, _, value in re.findall(r"(\w+)=([\"'])(.*?)\2", entry)}
        if attributes.get("name") == iri.text:
            return attributes.get("uri")
    return None
