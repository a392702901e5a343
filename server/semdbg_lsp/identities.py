"""Gives each file one path, however many links lead to it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path


class Identities:
    """Tells files apart by their real paths, and knows each under one name, which the user will recognise.

    That is the file's own name in a root of the workspace, spelt as the root is. For a file that lies elsewhere, or
    under another extension, it is the first name that led there.
    """

    def __init__(self) -> None:
        self._chosen: dict[Path, Path] = {}  # by real path
        self._known: dict[Path, Path] = {}  # by any name, since `refresh`
        self._real_folders: dict[Path, str] = {}
        self._roots: dict[str, Path] = {}

    def refresh(self, roots: Sequence[Path]) -> None:
        """Forgets where links lead. A file keeps its name for as long as that still leads to it."""
        self._known, self._real_folders = {}, {}
        self._roots = {os.path.realpath(root): root for root in roots}

    def identify(self, path: Path) -> Path:
        """The one path of the file that has this name."""
        if path not in self._known:
            name = Path(os.path.abspath(path))
            real = self._real(name)
            chosen = self._chosen.get(real)
            if chosen is None or (chosen != name and self._real(chosen) != real):
                chosen = self._chosen[real] = self._choose(name, real)
            self._known[path] = chosen
        return self._known[path]

    def _real(self, name: Path) -> Path:
        if "\0" in str(name):
            return name
        if os.path.islink(name) and os.path.exists(name):  # a broken link stands for itself
            return Path(os.path.realpath(name))
        if name.parent not in self._real_folders:
            self._real_folders[name.parent] = os.path.realpath(name.parent)
        return Path(self._real_folders[name.parent], name.name)

    def _choose(self, name: Path, real: Path) -> Path:
        # The paths in a config count from where the link is, and not from where it leads.
        if real.suffix.lower() != name.suffix.lower() or name.suffix == ".toml":
            return name
        for real_root, root in self._roots.items():
            if real.is_relative_to(real_root):
                return root / real.relative_to(real_root)
        return name
