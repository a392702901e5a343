"""Talks to outside RDF stores over HTTP, and only to the hosts that the user has allowed."""

from __future__ import annotations

import base64
import http.client
import os
import queue
import threading
import urllib.error
import urllib.request
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, quote, urljoin, urlsplit

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.hosts import host_of, refusal
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError, printable

_PATIENCE = 60.0  # seconds of silence, where no --timeout is given
_MOST_REDIRECTS = 5
_MOST_BYTES = 1 << 28


class StoreError(InputError):
    """The store could be contacted by our rules, but gave no answer."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> None:
        return None


def require_allowed(url: str, settings: Settings) -> None:
    if problem := refusal(url, settings.allow_hosts):
        raise InputError(problem)
    if "@" in urlsplit(url).netloc:
        raise InputError("an address cannot hold credentials; set SEMDBG_USER and SEMDBG_PASSWORD, or SEMDBG_TOKEN")


def exchange(
    method: str, url: str, headers: Mapping[str, str], body: bytes, settings: Settings, budget: Budget
) -> bytes:
    """The body of a successful reply. Credentials go to the first allowed host alone, and not where it redirects to."""
    origin = urlsplit(url)[:2]
    for hop in range(_MOST_REDIRECTS + 1):
        try:
            require_allowed(url, settings)
        except InputError as error:
            raise InputError(f"{origin[1]} redirects, but {error.message}" if hop else error.message) from None
        is_trusted = urlsplit(url)[:2] == origin and host_of(url) == settings.allow_hosts[0]
        sent = {**headers, "User-Agent": "semdbg", **(_credentials() if is_trusted else {})}
        request = urllib.request.Request(quote(url, safe="%/:=&?~#+!$,;'@()*[]"), body, sent, method=method)
        reply = _awaited(request, settings, budget)
        if reply.status not in (301, 302, 307, 308) or "location" not in reply.headers:
            break
        url = _joined(url, reply.headers["location"])
    else:
        raise StoreError(f"{origin[1]} redirects more than {_MOST_REDIRECTS} times")
    if not 200 <= reply.status < 300:
        said = " ".join(reply.body[:300].decode(errors="replace").split())
        advice = "; set SEMDBG_USER and SEMDBG_PASSWORD, or SEMDBG_TOKEN" if reply.status in (401, 403) else ""
        raise StoreError(printable(f"{url} answers with status {reply.status}{': ' * bool(said)}{said}{advice}"))
    return reply.body


def _joined(url: str, location: str) -> str:
    try:
        return urljoin(url, location)
    except ValueError:
        return location


def _credentials() -> dict[str, str]:
    token, user = os.environ.get("SEMDBG_TOKEN", "").strip(), os.environ.get("SEMDBG_USER")
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("SEMDBG_TOKEN holds a character that a token cannot have")
    pair = base64.b64encode(os.fsencode(f"{user}:{os.environ.get('SEMDBG_PASSWORD', '')}")).decode()
    return {"Authorization": f"Bearer {token}" if token else f"Basic {pair}"} if token or user else {}


def _awaited(request: urllib.request.Request, settings: Settings, budget: Budget) -> Reply:
    """On a thread, so that the waiting can be timed out or cancelled."""
    outcomes: queue.SimpleQueue[Reply | SemdbgError] = queue.SimpleQueue()
    patience = settings.timeout or _PATIENCE
    threading.Thread(target=lambda: outcomes.put(_outcome(request, patience)), daemon=True).start()
    while True:
        try:
            outcome = outcomes.get(timeout=0.02)
        except queue.Empty:
            budget.check()
            continue
        if isinstance(outcome, SemdbgError):
            raise outcome
        return outcome


def _outcome(request: urllib.request.Request, patience: float) -> Reply | SemdbgError:
    try:
        try:
            response = urllib.request.build_opener(_NoRedirects).open(request, timeout=patience)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            body = response.read(_MOST_BYTES + 1)
            if len(body) > _MOST_BYTES:
                return LimitError(f"{request.host} answers with more than {_MOST_BYTES >> 20} MB; narrow the query")
            return Reply(response.status, {name.lower(): value for name, value in response.headers.items()}, body)
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            return LimitError(f"{request.host} was silent for {patience:g} s; allow more time with --timeout")
        return StoreError(f"cannot reach {request.host}: {str(getattr(cause, 'strerror', None) or cause).lower()}")


def send_graph(url: str, lines: Iterable[str], settings: Settings, budget: Budget) -> str:
    """By the Graph Store Protocol, and says what was done. Only a graph that the address names outright is replaced:
    to a store's own address, a PUT can replace all that it holds."""
    triples: Sequence[str] = list(lines)
    is_named = bool({"graph", "default"} & parse_qs(urlsplit(url).query, keep_blank_values=True).keys())
    body = "".join(triples).encode()
    exchange("PUT" if is_named else "POST", url, {"Content-Type": "application/n-triples"}, body, settings, budget)
    return f"{len(triples):,} triples {'replace the graph at' if is_named else 'are added to'} {url}"
