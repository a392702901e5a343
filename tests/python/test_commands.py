"""Python programs on the command line."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.commands import SEMDBG, semdbg
from tests.support.programs import SAMPLES, line_of

APP = """import sys
from shelf import Shelf

spare = Shelf()

def main():
    shelf = Shelf()
    for word in sys.argv[1:]:
        shelf.put(len(word))
        breakpoint()
    print("stored")
    if "late" in sys.argv:
        setattr(shelf, "ex" + "tra", 1)
    if "fail" in sys.argv:
        shelf.put(None)
    return 7 if "exit" in sys.argv else 0

sys.exit(main())
"""
SHELF = """class Shelf:
    def __init__(self):
        self.items = []

    def put(self, size):
        self.items.append(size + 0)
"""
SIZES = "SELECT ?n { ?s :items/rdfs:member ?n }"
PYTHONS = [*filter(None, map(shutil.which, ["python3"])), *sorted(Path.home().glob(".pyenv/versions/3.*/bin/python"))]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "app.py").write_text(APP)
    (tmp_path / "shelf.py").write_text(SHELF)
    return lambda *arguments: semdbg(*arguments, cwd=tmp_path)


@pytest.mark.parametrize(
    ("where", "rows"),
    [("end", "1 2"), ("breakpoint", "1"), ("breakpoint:2", "1 2"), ("shelf.py:6:2", "1"), ("line:8", "")],
)
def test_each_place(run, where, rows):
    done = run("query", "app.py", SIZES, "--at", where, "--format", "csv", "--", "a", "bb")
    assert (done.status, done.out.split()[1:], "stored" in done.err) == (0, rows.split(), where == "end")


def test_modules_variables_and_expressions(run):
    assert run("query", "-m", "app", "ASK { ?m a dbg:Module ; local:spare %spare . %shelf a :Shelf }").out == "true\n"
    assert run("query", "app.py", "[n * 2 for n in shelf.items][0]", "--", "abc").out == "6\n"
    assert run("run", "app.py").out == "stored\n"


def test_pytest_as_the_program(run, tmp_path):
    (tmp_path / "test_it.py").write_text("from shelf import Shelf\ndef test_it():\n    s = Shelf()\n    s.put(-1)\n")
    done = run("check", "-m", "pytest", "--never", "ASK { ?l rdfs:member -1 }", "--at", "always", "--format", "json")
    stack = done.json["violations"][0]["since"]["stack"]
    assert [(frame["method"], frame["line"]) for frame in stack[:2]] == [("Shelf.put", 6), ("test_it", 4)]


def test_an_uncaught_exception(run, tmp_path):
    done = subprocess.run(
        [*SEMDBG, "query", "app.py", SIZES, "--", "fail"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 3 and "Traceback" in done.stderr and "probe" not in done.stderr
    assert "shelf.py:6:9: error: TypeError" in done.stderr
    command = [*SEMDBG, "query", "app.py", "SELECT ?v { ?f local:size ?v }", "--at", "error", "--", "fail"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout == "?v\nNone\n1 row\n"


def test_a_name_is_unknown_only_if_no_state_has_it(run):
    never = ["check", "app.py", "--never", "ASK { ?s :extra 2 }", "--"]
    assert (run(*never, "late").status, run(*never, "late").err) == (0, "stored\n")
    assert run(*never).status == 2 and "unknown property :extra" in run(*never).err


@pytest.mark.parametrize(
    ("text", "options", "status", "message"),
    [
        ("x = (", [], 2, "app.py:1:1: error: SyntaxError"),
        ("import sys; sys.exit(7)", [], 3, "SystemExit: 7"),
        ("import os; os._exit(5)", [], 3, "ended with status 5"),
        ("while True: pass", ["--timeout", "1"], 4, "timed out"),
        ("x = [[] for _ in range(9)]", ["--max-objects", "3"], 4, "cut short at 3 objects"),
        ("x = 1", ["--record", "no_such_package"], 2, "has no such package"),
        ("x = 1", ["--record", "math"], 2, "no Python source"),
        ("x = 1", ["--record", "a b"], 2, "names of packages"),
        ("x = 1", ["--python", "no-such-python"], 2, "there is no Python at no-such-python"),
        ("x = 1", ["--at", "breakpoint"], 2, "never reached"),
    ],
)
def test_what_can_go_wrong(run, tmp_path, text, options, status, message):
    (tmp_path / "app.py").write_text(text)
    done = run("check", "app.py", "--never", "ASK { ?l dbg:size 99 }", *options)
    assert (done.status, message in done.err) == (status, True), done.err


def test_a_missing_module(run):
    done = run("dump", "-m", "absent")
    advice, error = done.err.splitlines()
    assert (done.status, error) == (2, "semdbg: error: No module named absent")
    assert "an import has failed; the program ran on " in advice and "--python PATH" in advice


def test_threads_forks_and_files_behave_as_without_semdbg(run, tmp_path):
    (tmp_path / "app.py").write_text(
        "import concurrent.futures as f\nseen = []\n"
        "def square(n):\n    return n * n\n"
        "def save():\n    out = open('o', 'w')\n    out.write('kept')\n"
        "if __name__ == '__main__':\n"
        "    for pool in (f.ThreadPoolExecutor(2), f.ProcessPoolExecutor(2)):\n"
        "        seen += pool.map(square, [2, 3])\n"
        "    save()\n    seen.append(open('o').read())\n"
    )
    assert run("query", "app.py", "str(seen)").out == "\"[4, 9, 4, 9, 'kept']\"\n"


@pytest.mark.parametrize("python", PYTHONS, ids=lambda path: Path(path).parents[1].name)
def test_every_python_on_this_machine(python):
    is_old = subprocess.run([python, "-c", "import sys; sys.exit(sys.version_info < (3, 9))"]).returncode
    done = semdbg("check", SAMPLES / "lru" / "lru.py", "--at", "on-return", "--python", python)
    assert ("is not Python 3.9" in done.err) if is_old else ("lru.py:31:13: violation" in done.out), done.err


@pytest.mark.parametrize(
    ("name", "blamed", "slip", "mended"),
    [
        ("redblack", "node.left = moved", "moved.parent = rising", "moved.parent = node"),
        ("lru", "del self.links", "self.unlink(self.oldest)\n", "self.links.pop(self.oldest.key)\n"),
        ("orders", "self.trades.append", 'Order("south", Decimal("11.00")', 'Order("west", Decimal("11.00")'),
    ],
)
def test_each_sample_has_its_slip_and_no_other(tmp_path, name, blamed, slip, mended):
    path = shutil.copytree(SAMPLES / name, tmp_path / name) / f"{name}.py"
    text = path.read_text()
    report = semdbg("check", path, "--at", "on-return", "--format", "json").json
    assert (report["violations"][0]["since"]["line"], report["warnings"]) == (line_of(text, blamed), [])
    path.write_text(text.replace(slip, mended).replace("del self.links[self.oldest.key]", "self.unlink(self.oldest)"))
    assert semdbg("check", path, "--at", "on-return").status == 0


@pytest.mark.parametrize(
    ("text", "watch", "printed"),
    [
        (
            "import csv\ndef save():\n    w = csv.writer(open('o', 'w'))\n    w.writerow([1])\n"
            "save()\nx = open('o').read()",
            "x",
            '"1\\n"',
        ),
        (
            "import asyncio\nclass A: pass\nasync def wait():\n    a = A()\n    await asyncio.Event().wait()\n"
            "async def main():\n    asyncio.create_task(wait())\n    await asyncio.sleep(0)\n    breakpoint()\n"
            "asyncio.run(main())",
            "ASK { ?task local:a [ a :A ] }",
            "true",
        ),
        ("import types\nx = types.MappingProxyType({1: 2})", "ASK { %x rdfs:member 2 }", "true"),
        ("import socket\nx = socket.own", "x", "1"),
    ],
)
def test_what_could_be_disturbed_or_missed(run, tmp_path, text, watch, printed):
    (tmp_path / "app.py").write_text(text)
    if "socket" in text:
        (tmp_path / "socket.py").write_text("own = 1")
    at = "breakpoint" if "breakpoint" in text else "end"
    assert semdbg("query", tmp_path / "app.py", watch, "--at", at, cwd=tmp_path / "..").out == printed + "\n"


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("from decimal import Decimal\nclass B: pass\nb = B()\nb.v = -Decimal(1) / 3", 1, ""),
        ("class B:\n    v: int = -1\nb = B()", 1, ""),
        ("class B:\n    all = []\n    def __init__(s): s.v = -1\nB.all.append(B())", 1, ""),
        ("class B: pass\nb = B()", 2, "unknown property :v"),
        ("class B:\n    def __init__(s): s.v = -1\nB()", 0, "had an object of :B"),
        ("class B: v: int\nb = B()\ndef f(n): return n and f(n - 1)\nf(990)", 0, ""),
    ],
)
def test_a_check_says_what_it_could_not_see(run, tmp_path, text, status, message):
    (tmp_path / "app.py").write_text(text)
    done = run("check", "app.py", "--never", "ASK { ?b a :B ; :v ?v FILTER(?v < 0) }")
    assert (done.status, message in done.err) == (status, True), done.err


def test_lint_says_when_it_cannot_parse_a_file_that_concerns_it(run, tmp_path):
    (tmp_path / "other.py").write_text("x = 1\ndef (")
    (tmp_path / "test_app.py").write_text("import semdbg\n\nclass\n")
    for given, place in ((".", "test_app.py:3:1"), ("other.py", "other.py:2:1")):
        outcome = run("lint", "--strict", given)
        (line,) = outcome.out.splitlines()
        assert outcome.status == 1
        assert line.startswith(f"{place}: warning: Python 3.") and "cannot parse this" in line


def test_a_dump_with_a_lone_surrogate_can_be_read_again(run, tmp_path):
    (tmp_path / "half.py").write_text('text = "a\\ud800"')
    run("dump", "half.py", "--output", "half.ttl")
    program, dump = (run("query", name, "SELECT ?t { ?m local:text ?t }") for name in ("half.py", "half.ttl"))
    assert dump.out == program.out and "a\\uD800" in dump.out


def test_lint_knows_the_names_that_python_makes_indirectly(run, tmp_path):
    (tmp_path / "made.py").write_text("""import collections, enum, functools, types, typing
Colour = enum.Enum("Colour", "RED GREEN")
Point = typing.NamedTuple("Point", [("across", int)])
class Cart:
    def __init__(self): object.__setattr__(self, "frozen", types.SimpleNamespace(spare=collections.deque()))
    @functools.cached_property
    def total(self): return 3
""")
    (tmp_path / "made.rq").write_text(
        "ASK { :Colour.RED :value ?v . ?p a :Point ; :across ?a . ?c a :Cart ; :total ?t ; :frozen/:spare [a :deque] }"
    )
    assert run("lint", "--strict", "made.rq").out == ""
