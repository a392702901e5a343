"""A recorded program does what it does under plain Python."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.commands import SEMDBG, semdbg
from tests.support.pythons import oldest_and_newest, pythons

PROGRAMS = sorted(Path(__file__).with_name("programs").glob("*.py"))
NOTHING = ["--never", "owl: Nothing", "--lenient"]


def printed(*command, cwd=None):
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=120)
    return done.stdout, done.stderr


@pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_it_prints_the_same(program, python):
    plain, warned = printed(python.path, program)
    verdict, output = printed(*SEMDBG, "check", program, *NOTHING, "--at", "always", "--python", python.path)
    expected = (warned + plain).splitlines()
    assert (verdict, output.splitlines()[: len(expected)]) == ("conforms\n", expected) and plain


@pytest.mark.parametrize("python", [each for each in pythons() if each.version == (3, 12)], ids=lambda each: each.name)
def test_comprehensions_keep_their_variables_on_3_12(python):
    program = PROGRAMS[0].with_name("comprehension.py")
    _, output = printed(*SEMDBG, "check", program, *NOTHING, "--at", "always", "--python", python.path)
    assert output.startswith(printed(python.path, program)[0])


def test_a_file_that_cannot_be_rewritten_runs_as_it_is(tmp_path):
    loops = "".join(f"{' ' * depth}for _ in [0]:\n" for depth in range(1, 21))  # the most blocks that Python nests
    (tmp_path / "deep.py").write_text(f"def fill(items):\n{loops}{' ' * 21}items.append(-1)\n")
    (tmp_path / "app.py").write_text("import deep\nitems = []\ndeep.fill(items)\n")
    done = semdbg("check", "app.py", "--never", "ASK { ?l rdfs:member -1 }", "--format", "json", cwd=tmp_path)
    assert done.json["violations"][0]["since"]["line"] == 3
    (warning,) = done.json["warnings"]
    assert warning.startswith("deep.py runs without being recorded, as it cannot be rewritten")


def test_coverage_measures_the_same_beside_the_recorder(tmp_path):
    (tmp_path / "app.py").write_text(
        "import coverage\nmeasuring = coverage.Coverage(branch=True, data_file=None, include=['lib.py'])\n"
        "measuring.start()\nimport lib\nbox = lib.run([1, 2, 3])\nmeasuring.stop()\n"
        "measuring.report(show_missing=True)\n"
    )
    (tmp_path / "lib.py").write_text(
        "import contextlib\nclass Box:\n    pass\ndef run(numbers):\n    box = Box()\n    for number in numbers:\n"
        "        if number == 1:\n            continue\n        with contextlib.nullcontext():\n"
        "            box.n = -number\n    try:\n        check(box)\n    except ValueError as error:\n"
        "        box.error = 1\n    while box.n > 0:\n        pass\n    return box\n"
        "def check(box):\n    if box.n < 0:\n        raise ValueError\n"
    )
    plain, _ = printed(sys.executable, "app.py", cwd=tmp_path)
    report, output = printed(*SEMDBG, "check", "app.py", "--never", "owl: n value -3", cwd=tmp_path)
    assert output == plain and "16" in plain
    assert report.startswith("lib.py:10:13: violation")


@pytest.mark.parametrize(
    "runner",
    [
        ["-m", "coverage", "--", "run", "app.py"],
        ["-m", "debugpy", "--", "--listen", "127.0.0.1:0", "app.py"],
        ["start.py"],
    ],
    ids=["coverage", "debugpy", "run_path"],
)
def test_a_script_that_another_tool_runs_is_recorded(tmp_path, runner):
    (tmp_path / "start.py").write_text("import runpy\nrunpy.run_path('app.py')\n")
    (tmp_path / "app.py").write_text("def fill(items):\n    items.append(-1)\n    items.pop()\nfill([])\n")
    never = ["--never", "SELECT ?l { ?l rdfs:member -1 ; dbg:size 1 }", "--at", "always"]
    report, errors = printed(*SEMDBG, "check", *never, *runner, cwd=tmp_path)
    assert report.startswith("app.py:2:5: violation"), errors


def test_a_check_does_not_pass_if_none_of_the_users_code_was_recorded(tmp_path):
    (tmp_path / "app.py").write_text("items = [-1]\n")
    done = semdbg("check", "-m", "cProfile", "--never", "ASK { ?l dbg:size 99 }", "--", "app.py", cwd=tmp_path)
    assert done.status == 2 and "none of your files was recorded" in done.err


def test_code_that_is_pickled_runs_without_the_recorder(tmp_path):
    (tmp_path / "app.py").write_text(
        "import cloudpickle, subprocess, sys\ndef count(words):\n    found = {}\n    for word in words:\n"
        "        found[word] = found.get(word, 0)\n        found[word[0]] += 1\n    return [found]\n"
        "load = 'import pickle, sys; print(pickle.load(sys.stdin.buffer)(\"aba\"))'\n"
        "subprocess.run([sys.executable, '-c', load], input=cloudpickle.dumps(count))\n"
    )
    assert printed(*SEMDBG, "check", "app.py", *NOTHING, cwd=tmp_path)[1].startswith("[{'a': 2, 'b': 1}]\n")


def test_pytest_keeps_its_assertions_and_its_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (tmp_path / "test_it.py").write_text(
        "def test_it():\n    items = [1]\n    items.append(-1)\n    assert items == [2]\n"
    )
    plain = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "no:semdbg"]
    before = printed(*plain, cwd=tmp_path)[0]
    never = ["--never", "SELECT ?l { ?l rdfs:member -1 }"]
    report, output = printed(*SEMDBG, "check", "-m", "pytest", *never, "--", *plain[3:], cwd=tmp_path)
    assert report.startswith("test_it.py:3:5: violation")
    assert all("E       assert [1, -1] == [2]" in each for each in (before, output, printed(*plain, cwd=tmp_path)[0]))
