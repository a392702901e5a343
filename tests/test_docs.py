"""Runs what the docs show.

In a console block, a line that is only … stands for any lines. At the start of a longer line, it stands for any text.
"""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support.commands import SEMDBG, semdbg
from tests.support.programs import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    for page in PAGES:
        for number, match in enumerate(
            re.finditer(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))
        ):
            yield pytest.param(match[1], id=f"{page.stem}-{number}")


def line_pattern(line):
    if line == "…":
        return r"(?:.*\n)*?"
    indent, dots, rest = line.partition("…")
    return (f"{indent}.*{re.escape(rest)}" if dots and not indent.strip() else re.escape(line)) + r"\n"


@pytest.mark.parametrize("block", list(blocks("console")))
def test_commands_print_what_is_shown(block):
    folder = ROOT
    for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
        name, *arguments = shlex.split(command)
        if name == "cd":
            folder /= arguments[0]
            continue
        typed = "".join(re.findall(r"(?m)^semdbg> (.*\n)", shown))
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        printed = subprocess.run([*SEMDBG, *arguments], cwd=folder, input=typed, timeout=120, **pipes).stdout
        pattern = "".join(map(line_pattern, shown.splitlines()))
        assert re.fullmatch(pattern, printed), f"{command}\n{printed}"


@pytest.mark.parametrize("block", list(blocks("smol")))
def test_programs_print_what_they_say(program, block):
    opened = program(block).run()
    assert ("".join(opened.printed).splitlines(), opened.warnings) == (re.findall(r"// prints: (.*)", block), [])


@pytest.mark.parametrize("block", list(blocks("oop")))
def test_concept_programs_print_what_they_say(block, tmp_path):
    (tmp_path / "example.oop").write_text(block)
    ran = semdbg("run", tmp_path / "example.oop")
    assert (ran.out.splitlines(), ran.err) == (re.findall(r"// prints: (.*)", block), "")


@pytest.mark.parametrize("block", list(blocks("python")))
def test_python_examples_run(block, tmp_path):
    (tmp_path / "example.py").write_text(block)
    done = subprocess.run([sys.executable, "-W", "error", tmp_path / "example.py"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else []
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings], (target, anchor)
