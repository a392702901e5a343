"""Loads the contexts that JSON-LD files name: from a local file, or from a host that the user has allowed."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import urljoin

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.owl.imports import local_file
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source

_ACCEPT = {"Accept": "application/ld+json, application/json;q=0.9, */*;q=0.1"}


def load_context(address: str, named_in: Path | None, settings: Settings) -> tuple[str, str]:
    """The address at which a context was found, and its text. A local copy in the catalog comes first."""
    path = local_file(address, named_in.parent) if named_in else None
    if path:
        return path.as_uri(), read_source(path).text
    if not address.startswith(("http://", "https://")):
        raise InputError("there is no such file")
    from semdbg_knowledge.sparql.endpoints import download  # late, since it imports an HTTP client

    reply = download(address, _ACCEPT, settings, Budget())
    if "json" not in reply.headers.get("content-type", ""):
        # A site can answer with a page that links to its context, as schema.org does.
        for target, parameters in re.findall(r"<([^>]*)>([^<]*)", reply.headers.get("link", "")):
            if "alternate" in parameters and "application/ld+json" in parameters:
                reply = download(urljoin(reply.url, target), _ACCEPT, settings, Budget())
                break
    return reply.url, reply.body.decode("utf-8-sig", errors="replace")
