"""Names the colours of a page's elements."""

from __future__ import annotations

import math
import re
from functools import cache

import webcolors

Colour = tuple[int, ...]  # red, green, blue and alpha, from 0 to 255
# The words that start inside a name. CSS ignores case, but programs compare with `DarkOliveGreen`.
_WORD = re.compile(
    "almond|aqua|blue|blush|brick|brown|chiffon|coral|cream|cyan|dew|drab|golden|gray|green|khaki|lace|magenta|olive"
    "|orange|orchid|pink|puff|purple|red|rod|rose|salmon|sea|shell|sky|slate|smoke|spring|steel|turquoise|violet|whip"
    "|white|wood|yellow"
)


@cache
def _palette(is_basic: bool) -> dict[str, Colour]:
    names = webcolors.names(webcolors.HTML4 if is_basic else webcolors.CSS3)
    return {name: tuple(webcolors.name_to_rgb(name)) for name in sorted(names) if "grey" not in name}


@cache
def colour_name(colour: Colour, is_basic: bool) -> str:
    """The name of the nearest colour, among the 16 basic ones or among all that CSS has."""
    if not colour[3]:
        return "Transparent"
    palette = _palette(is_basic)
    name = min(palette, key=lambda name: math.dist(palette[name], colour[:3]))
    words = _WORD.sub(lambda match: " " + match[0], name).split()
    return "".join(map(str.capitalize, words))


def colour_code(colour: Colour) -> str | None:
    """The colour as `#rrggbb`, or None if it is transparent."""
    return "#" + bytes(colour[:3]).hex() if colour[3] else None
