"""Talks to outside RDF stores over HTTP, and only to the hosts that the user has allowed."""

from __future__ import annotations

import base64
import email.utils
import http.client
import os
import queue
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from semdbg_knowledge.config.budget import MORE_TIME, Budget
from semdbg_knowledge.config.hosts import host_of, refusal
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError, printable

_DEFAULT_TIMEOUT = 60.0  # seconds of silence, where no --timeout is given
_MOST_REDIRECTS = 5
_BUSY, _MOST_RETRIES, _LONGEST_WAIT = (429, 503), 3, 60  # statuses, times and seconds
_MOST_BYTES = 1 << 28


class StoreError(InputError):
    """The store is one that may be contacted, but it could not be reached or answered with an error."""


@dataclass(frozen=True)
class Reply:
    """An HTTP response. The names of its headers are in lower case."""

    status: int
    headers: Mapping[str, str]
    body: bytes
    url: str = ""

    @property
    def shortfall(self) -> str | None:
        """Says so if the server has marked its answer as partial. The two headers are Virtuoso's."""
        if self.status == 206:
            cause = "its status is 206"
        elif self.headers.get("x-sql-state", "").strip() == "S1TAT":
            cause = "it has run out of time (X-SQL-State: S1TAT)"
        elif most := self.headers.get("x-sparql-maxrows"):
            cause = f"it gives at most {most[:20]} rows (X-SPARQL-MaxRows)"
        else:
            return None
        return printable(f"{self.url} gives only a part of the answer: {cause}")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Leaves redirects to `exchange`, which checks each new address against the allowed hosts."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


def require_allowed(url: str, settings: Settings) -> None:
    """Raises unless the user has allowed the address's host, and the address holds no credentials."""
    if problem := refusal(url, settings.allow_hosts):
        raise InputError(problem)
    if "@" in urlsplit(url).netloc:
        raise InputError("an address cannot hold credentials; set SEMDBG_USER and SEMDBG_PASSWORD, or SEMDBG_TOKEN")


def exchange(
    method: str,
    url: str,
    headers: Mapping[str, str],
    body: bytes | None,
    settings: Settings,
    budget: Budget,
    on_redirect: Callable[[Reply, str], None] = lambda reply, location: None,
) -> Reply:
    """Sends one HTTP request, follows redirects among the allowed hosts, and returns the successful reply.

    Credentials go only with a body, only to the first of the allowed hosts, and never to another host that it redirects
    to. `on_redirect` may raise, so that a redirect is not followed.
    """
    is_public, origin = body is None, urlsplit(url)[:2]
    for hop in range(_MOST_REDIRECTS + 1):
        try:
            require_allowed(url, settings)
        except InputError as error:
            raise InputError(f"{origin[1]} redirects, but {error.message}" if hop else error.message) from None
        is_trusted = not is_public and urlsplit(url)[:2] == origin and host_of(url) == settings.allow_hosts[0]
        sent = {**headers, "User-Agent": "semdbg", **(_credentials() if is_trusted else {})}
        request = urllib.request.Request(quote(url, safe="%/:=&?~#+!$,;'@()*[]"), body, sent, method=method)
        reply = replace(_with_retries(request, settings, budget), url=url)
        if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
            break
        url = _joined(url, reply.headers["location"])
        on_redirect(reply, url)
        if reply.status == 303:
            method, body = "GET", None
            headers = {name: value for name, value in headers.items() if name != "Content-Type"}
    else:
        raise StoreError(f"{origin[1]} redirects more than {_MOST_REDIRECTS} times")
    if not 200 <= reply.status < 300:
        said = " ".join(reply.body[:300].decode(errors="replace").split())
        is_refused = reply.status in (401, 403) and not is_public
        advice = "; set SEMDBG_USER and SEMDBG_PASSWORD, or SEMDBG_TOKEN" if is_refused else ""
        if reply.status in _BUSY and "retry-after" in reply.headers:
            advice = f"; try later (Retry-After: {reply.headers['retry-after'][:40]})"
        detail = f": {said}" if said else ""
        raise StoreError(printable(f"{url} answers with status {reply.status}{detail}{advice}"))
    return reply


def download(url: str, headers: Mapping[str, str], settings: Settings, budget: Budget) -> Reply:
    """Gets a public document from an allowed host, without credentials."""
    reply = exchange("GET", url, headers, None, settings, budget)
    if reply.shortfall:
        raise StoreError(reply.shortfall)
    return reply


def _with_retries(request: urllib.request.Request, settings: Settings, budget: Budget) -> Reply:
    """Sends the request again if the server is busy, and says that it will not be for long."""
    for _ in range(_MOST_RETRIES):
        reply = _wait_for_reply(request, settings, budget)
        seconds = _seconds_until(reply.headers.get("retry-after", "")) if reply.status in _BUSY else None
        if seconds is None or seconds > _LONGEST_WAIT:
            return reply
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            budget.check()
            time.sleep(0.02)
    return _wait_for_reply(request, settings, budget)


def _seconds_until(text: str) -> float | None:
    """Reads a Retry-After, which is a number of seconds or a date."""
    if text.strip().isdecimal():
        return float(text)
    date = email.utils.parsedate_tz(text)
    return email.utils.mktime_tz(date) - time.time() if date else None


def _joined(url: str, location: str) -> str:
    try:
        return urljoin(url, location)
    except ValueError:
        return location


def _credentials() -> dict[str, str]:
    """The Authorization header that the environment asks for, if any. A token wins over a user and password."""
    token, user = os.environ.get("SEMDBG_TOKEN", "").strip(), os.environ.get("SEMDBG_USER")
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("SEMDBG_TOKEN holds a character that a token cannot have")
    pair = base64.b64encode(os.fsencode(f"{user}:{os.environ.get('SEMDBG_PASSWORD', '')}")).decode()
    if token:
        return {"Authorization": f"Bearer {token}"}
    return {"Authorization": f"Basic {pair}"} if user else {}


def _wait_for_reply(request: urllib.request.Request, settings: Settings, budget: Budget) -> Reply:
    """Sends the request on another thread, so that the wait can be timed out or cancelled."""
    outcomes: queue.SimpleQueue[Reply | SemdbgError] = queue.SimpleQueue()
    timeout = settings.timeout or _DEFAULT_TIMEOUT
    threading.Thread(target=lambda: outcomes.put(_send(request, timeout)), daemon=True).start()
    while True:
        try:
            outcome = outcomes.get(timeout=0.02)
        except queue.Empty:
            budget.check()
            continue
        if isinstance(outcome, SemdbgError):
            raise outcome
        return outcome


def _send(request: urllib.request.Request, timeout: float) -> Reply | SemdbgError:
    """Sends the request. An error is returned, not raised, so that it can be handed to the waiting thread."""
    try:
        try:
            response = urllib.request.build_opener(_NoRedirects).open(request, timeout=timeout)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            body = response.read(_MOST_BYTES + 1)
            if len(body) > _MOST_BYTES:
                return LimitError(f"{request.host} answers with more than {_MOST_BYTES >> 20} MB; narrow the query")
            headers = {name.lower(): value for name, value in response.headers.items()}
            if response.status < 300 and getattr(response, "length", None):  # what is left of the Content-Length
                raise http.client.IncompleteRead(body)
            return Reply(response.status, headers, body)
    except http.client.IncompleteRead:
        return StoreError(f"the answer of {request.host} is incomplete: the connection ended before all of it had come")
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            return LimitError(f"{request.host} was silent for {timeout:g} s; {MORE_TIME}")
        return StoreError(f"cannot reach {request.host}: {str(getattr(cause, 'strerror', None) or cause).lower()}")
