"""The Pythons of this machine that a program can be recorded on."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Python(NamedTuple):
    version: tuple
    path: str

    @property
    def name(self):
        return ".".join(map(str, self.version))


@cache
def pythons():
    """One of each version from 3.9 on, the oldest first: ours, those on the PATH, pyenv's, and SEMDBG_PYTHONS."""
    named = [shutil.which(f"python3.{minor}") for minor in range(9, 20)]
    listed = os.environ.get("SEMDBG_PYTHONS", "").split(os.pathsep)
    paths = [*Path.home().glob(".pyenv/versions/3.*/bin/python"), *filter(None, [*named, *listed]), sys.executable]
    found = {}
    for path in map(str, paths):
        said = subprocess.run(
            [path, "-S", "-c", "import sys; print(*sys.version_info[:2])"], capture_output=True
        ).stdout
        if (version := tuple(map(int, said.split()))) >= (3, 9):
            found[version] = Python(version, path)
    return sorted(found.values())


def oldest_and_newest():
    """Those two, and the one that runs the tests."""
    own = Python(sys.version_info[:2], sys.executable)
    return sorted({pythons()[0], own, pythons()[-1]})
