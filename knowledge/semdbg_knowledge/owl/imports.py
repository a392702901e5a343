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
    """The local file for an imported IRI, or None. Nothing is fetched from the network."""
    path = importer.source.path
    return local_file(iri.text, path.parent) if path else None


def local_file(address: str, folder: Path) -> Path | None:
    """The file that an address names itself, or that Protégé's catalog in the folder has for it. None if neither."""
    parts = urlsplit(_catalogued(address, folder / _CATALOG) or address)
    if parts.netloc or parts.scheme not in ("", "file"):
        return None
    from urllib.request import url2pathname

    path = folder / (url2pathname(parts.path) if parts.scheme else unquote(parts.path))
    return path if os.path.isfile(path) else None


def _catalogued(address: str, catalog: Path) -> str | None:
    if not os.path.isfile(catalog):
        return None
    for entry in re.findall(r"<uri\s[^>]*>", read_source(catalog).text):
        attributes = {name: html.unescape(value) for name, _, value in re.findall(r"(\w+)=([\"'])(.*?)\2", entry)}
        if attributes.get("name") == address:
            return attributes.get("uri")
    return None
