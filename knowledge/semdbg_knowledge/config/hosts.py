"""Decides whether an address may be contacted."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Collection
from urllib.parse import urlsplit

THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def host_name(text: str) -> str | None:
    """The one spelling by which hosts are compared. None for what is no host, such as a URL or a pattern."""
    try:
        if ":" in text:
            return None if "%" in text else str(ipaddress.IPv6Address(text.removeprefix("[").removesuffix("]")))
        # Clients disagree on how these four letters become ASCII, and so on which host is meant.
        if re.search("[ßẞς\u200c\u200d]", text):
            return None
        name = text.encode("idna").decode().lower()
    except ValueError:
        return None
    return name if re.fullmatch(r"[a-z0-9_-]+(\.[a-z0-9_-]+)*\.?", name) else None


def host_of(url: str) -> str | None:
    """The URL's host. None unless it is an http or https address in which every client would find the same host."""
    try:
        parts = urlsplit(url)
        is_plain = parts.scheme in ("http", "https") and parts.port != 0 and not re.search(r"[\\\s]", parts.netloc)
    except ValueError:
        return None
    return host_name(parts.hostname) if is_plain and parts.hostname else None


def refusal(url: str, allowed: Collection[str]) -> str | None:
    """The reason why the URL may not be contacted, or None if it may.

    Ask again at each redirect. The hosts of `THIS_MACHINE` too are refused unless they are among the `allowed`.
    """
    host = host_of(url)
    if host is None:
        return f"{url[:200]} is no valid http or https address"
    return None if host in allowed else f"the host {host} is not allowed; allow it with --allow-host {host}"
