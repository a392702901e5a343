"""Smoke tests of the installed wheel on Windows. `make windows` runs them under Wine."""

import locale
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import semdbg as installed

sys.path.append(str(Path(__file__).parent.parent))  # for tests.support; last, so that the wheel wins

from tests.support.commands import Outcome

PACKAGE = Path(installed.__file__).parent


def pytest_sessionstart():
    if os.name != "nt" or PACKAGE.parent.name != "site-packages" or locale.getencoding() != "cp1252":
        raise pytest.UsageError("these tests need Windows with code page 1252, and the wheel installed: make windows")


@pytest.fixture
def folder(tmp_path):
    """A copy of the samples. Its path has a space, an accent, and a letter that the code page lacks."""
    return Path(shutil.copytree(PACKAGE / "samples", tmp_path / "café in Łódź"))


@pytest.fixture
def write(folder):
    """Saves a file in the folder, with Windows' line ends."""

    def write_file(name, text):
        (folder / name).write_text(text, encoding="utf-8", newline="\r\n")
        return folder / name

    return write_file


@pytest.fixture
def semdbg(folder):
    """Runs semdbg.exe in the folder. Line ends come back as they were written."""

    def run(*arguments, stdin=b""):
        command = [Path(sys.executable).with_name("semdbg.exe"), *arguments]
        done = subprocess.run(command, cwd=folder, input=stdin, capture_output=True, timeout=120)
        out, err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
        assert "Traceback" not in err and "internal error" not in err, err
        return Outcome(done.returncode, out, err)

    return run
