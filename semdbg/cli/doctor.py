"""Says what is installed, whether it works, and what each extra still needs."""

from __future__ import annotations

import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata

from semdbg import __version__
from semdbg.terminal import Terminal
from semdbg_concept.library.web.finding import installed_browser
from semdbg_knowledge.source.errors import FOUND
from semdbg_knowledge.source.files import cache_folder

_EXTRAS = {"dl": "--reasoner dl", "fmu": "simulation units in SMOL programs", "web": "web pages in .oop programs"}
_OWN_BROWSER = """import os, playwright.sync_api as api
with api.sync_playwright() as driver: os.stat(driver.chromium.executable_path)"""
_FIRST_QUERY = "import semdbg, sys; sys.exit(not semdbg.lift([7]).query('ASK { ?list rdfs:member 7 }'))"


def _required(extra: str | None) -> Iterator[tuple[str, str | None]]:
    """Each package of ours or of an extra, with the version that is installed."""
    for requirement in metadata.requires("semdbg") or ():
        marker = re.search(r"extra == .(\w+)", requirement)
        if (marker and marker[1]) == extra:
            name = re.split(r"[^\w.-]", requirement)[0]
            try:
                yield name, metadata.version(name)
            except metadata.PackageNotFoundError:
                yield name, None


def _python(code: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, errors="replace")


def _lacking(extra: str) -> list[str]:
    """What the user must still install for an extra to work."""
    missing = [name for name, version in _required(extra) if not version]
    lacking = [f"pip install {' '.join(missing)}"] if missing else []
    if extra == "dl":
        if not shutil.which("java"):
            lacking.append("Java on the path")
    elif extra == "fmu":
        if not missing and _python("import fmpy.fmi2, fmpy.fmi3").returncode != 0:
            lacking.append("pip install --upgrade fmpy")
    elif not installed_browser() and _python(_OWN_BROWSER).returncode != 0:
        lacking.append("Chromium on the path, or python -m playwright install chromium")
    return lacking


def run_doctor() -> int:
    """Exits 1 only if something that is always needed is missing."""
    say = Terminal().say
    say(f"semdbg {__version__} on Python {platform.python_version()}, {platform.system()}: {sys.executable}")
    needed = list(_required(None))
    say(f"✓ {name} {version}" if version else f"✗ {name} is missing; install semdbg again" for name, version in needed)
    tried = _python(_FIRST_QUERY)
    cause = tried.stderr.strip().rpartition("\n")[2]
    if tried.returncode:
        say(f"✗ a first query fails: {cause or 'its answer is wrong'}")
    else:
        say("✓ a first query is answered")
    folder = cache_folder()
    say(f"✓ the cache is {folder}" if folder else "· no cache folder can be made, so each start is slower")
    for extra, purpose in _EXTRAS.items():
        if lacking := _lacking(extra):
            say(f"· {purpose} (the extra {extra}) needs: {'; '.join(lacking)}")
        else:
            say(f"✓ {purpose} (the extra {extra})")
    return FOUND if tried.returncode or not all(version for _, version in needed) else 0
