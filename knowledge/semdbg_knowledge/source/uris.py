"""Turns a `file:` URI into a path."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit


def path_of_uri(uri: str) -> Path:
    """On Windows, the colon of a drive may be escaped, as VS Code does it, and a host names a network share."""
    parts = urlsplit(uri)
    path = unquote(parts.path, errors="surrogateescape")
    if os.name == "nt":
        if parts.netloc not in ("", "localhost"):
            return Path(f"//{parts.netloc}{path}")
        path = re.sub(r"^/([A-Za-z])[:|]", r"\1:", path)
    return Path(path)
