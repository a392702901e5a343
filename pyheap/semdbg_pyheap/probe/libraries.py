"""Tells the user's code from libraries."""

from __future__ import annotations

import os
import sysconfig
from functools import lru_cache

_INSTALLED = frozenset(("site-packages", "dist-packages"))
_LIBRARIES = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (sysconfig.get_path("stdlib"), os.path.dirname(os.__file__), os.path.dirname(__file__))
)


@lru_cache(maxsize=4096)
def is_library(file: str) -> bool:
    real = os.path.realpath(file)
    return file.startswith("<") or real.startswith(_LIBRARIES) or not _INSTALLED.isdisjoint(real.split(os.sep))
