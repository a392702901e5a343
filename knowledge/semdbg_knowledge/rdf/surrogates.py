"""Gets lone surrogates past Oxigraph, which refuses them. The last 2,048 private-use characters stand in for them."""

from __future__ import annotations

import re

_SHIFT = 0x10F800 - 0xD800


def without_surrogates(text: str) -> str:
    """Replaces each escaped surrogate in RDF or SPARQL text by its stand-in."""

    def stand_in(match: re.Match[str]) -> str:
        return chr(int(match[1], 16) + _SHIFT) if match[1] else match[0]

    return re.sub(r"\\\\|\\u(D[89A-F][0-9A-F]{2})", stand_in, text) if "\\uD" in text else text


def with_surrogates(text: str) -> str:
    """Turns the stand-ins in a string from Oxigraph back into surrogates."""
    return text if text.isascii() else re.sub("[\U0010f800-\U0010ffff]", lambda at: chr(ord(at[0]) - _SHIFT), text)
