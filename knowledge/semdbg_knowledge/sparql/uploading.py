"""Sends a graph to a store by the Graph Store Protocol, and only ever to the graph that the user has named."""

from __future__ import annotations

import re
from collections.abc import Iterable
from urllib.parse import parse_qs, urlsplit

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, printable
from semdbg_knowledge.sparql.endpoints import Reply, StoreError, exchange, require_allowed


def upload_address(url: str, settings: Settings) -> str:
    """The address to send to. A `#` or `+` in a graph's name is escaped, or the store would get another name."""
    require_allowed(url, settings)
    before, mark, graph = re.split(r"(?<=[?&])(graph=)", url, maxsplit=1) if _graph_of(url)[0] else (url, "", "")
    if "#" in before:
        raise InputError("the store would not get what follows the # in this address; write it as %23")
    if mark and (not graph or graph.startswith("&")):
        raise InputError("the address names no graph after graph=; for the default graph, write ?default")
    if re.match(r"[^&]*\?.*&", graph):
        raise InputError("it is unclear where the graph's name ends; write its ? as %3F, and each & in it as %26")
    name, rest = re.split(r"(?=&)|\Z", graph, maxsplit=1)
    return before + mark + name.replace("+", "%2B").replace("#", "%23") + rest.replace("#", "%23")


def send_graph(url: str, lines: Iterable[str], settings: Settings, budget: Budget) -> str:
    """Uploads N-Triples, and returns a sentence that says what was done.

    A graph is replaced only if the address names it outright. Otherwise the triples are added, since a PUT to a store's
    own address can replace all that it holds.
    """
    url, triples = upload_address(url, settings), list(lines)
    method = "PUT" if any(_graph_of(url)) else "POST"
    headers, body = {"Content-Type": "application/n-triples"}, "".join(triples).encode()
    reply = exchange(method, url, headers, body, settings, budget, _require_same_graph)
    if reply.url != url and "html" in reply.headers.get("content-type", ""):
        raise StoreError(f"{url} leads to the web page {reply.url}, perhaps for a login; the triples may not be stored")
    return f"{len(triples):,} triples {'replace the graph at' if method == 'PUT' else 'are added to'} {reply.url}"


def _graph_of(url: str) -> tuple[list[str], bool]:
    """The graphs that the address names, and whether it names the default graph."""
    given = parse_qs(urlsplit(url).query, keep_blank_values=True)
    return given.get("graph", []), "default" in given


def _require_same_graph(redirect: Reply, location: str) -> None:
    start = f"{redirect.url} redirects with status {redirect.status} to {location}"
    if redirect.status in (302, 303):
        raise StoreError(printable(f"{start}, perhaps for a login; the triples may not be stored"))
    if _graph_of(location) != _graph_of(redirect.url):
        raise StoreError(printable(f"{start}, which does not name the same graph; nothing was sent there"))
