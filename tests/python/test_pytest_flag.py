"""`pytest --semdbg`: violations fail the tests in which they are found, and an incomplete check fails the run."""

import os
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import coverage
import pytest

from tests.python.test_suites import MODEL, PYTEST
from tests.support.programs import line_of

SOLVENT = ":Solvent sh:targetClass :Account ; sh:property [ sh:path :balance ; sh:minInclusive 0 ] ."
MORE = '''
def test_fails_and_breaks():
    account = Account(8)
    account.pay(10)
    assert account.balance == 0

@pytest.fixture
def broken():
    account = Account(-11)
    raise KeyError("in a fixture")

def test_not_set_up(broken):
    pass

def test_breaks_and_skips():
    account = Account(-12)
    pytest.skip()

@pytest.mark.xfail
def test_known():
    account = Account(-13)

def test_subtests(subtests):
    account = Account(0)
    with subtests.test():
        account.pay(1)
    account.balance = 0

def task():
    account = Account(-14)

def test_child():
    import multiprocessing
    child = multiprocessing.get_context("fork").Process(target=task)
    child.start()
    child.join()

def documented():
    """
    >>> import model
    >>> model.kept = Account(-15)
    """
'''
PASSING = "from model import Account\ndef test_one():\n    account = Account(1)\n"
BREAKING = "from model import Account\ndef test_breaks():\n    account = Account(1)\n    account.pay(43)\n"
LOSING = """import signal
def test_ends_the_checker(request):
    plugins = request.config.pluginmanager.get_plugins()
    (checker,) = (each._checker._process for each in plugins if type(each).__name__ == "CheckedRun")
    checker.send_signal(signal.SIGINT)
    checker.wait()
"""
PAYING, MAKING = line_of(MODEL, "-= amount"), line_of(MODEL, "= balance")
OPTIONS = ["-q", "-p", "no:cacheprovider", "-p", "semdbg", "--junitxml=junit.xml"]


class Project:
    """A folder with a model and its shapes, in which pytest is run."""

    def __init__(self, folder):
        self.folder, self.temporary = folder / "project", folder / "tmp"
        self.folder.mkdir()
        self.temporary.mkdir()
        self.write({"model.py": MODEL, "rules.ttl": SOLVENT, "semdbg.toml": 'shapes = ["rules.ttl"]'})

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).write_text(text)

    def start(self, *arguments, runner=("-m", "pytest"), options=OPTIONS):
        environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "TMPDIR": str(self.temporary)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [sys.executable, *runner, *options, *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=environment, encoding="utf-8", **pipes)

    def finish(self, process, typed=""):
        """The checker removes its private folders as it ends, so none may be left."""
        printed, _ = process.communicate(typed, timeout=120)
        assert "Traceback" not in printed and "internal error" not in printed.lower(), printed
        assert not list(self.temporary.glob("semdbg-*"))
        return process.returncode, printed

    def run(self, *arguments, typed="", **others):
        return self.finish(self.start(*arguments, **others), typed)

    def cases(self):
        """For each case of JUnit's file that has not simply passed: what has happened, and the text."""
        cases = ElementTree.parse(self.folder / "junit.xml").iter("testcase")
        return {case.get("name"): (part.tag, part.text or "") for case in cases for part in case}


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.mark.parametrize("workers", ["0", "1"])
def test_each_violation_fails_its_test(project, workers):
    project.write({"test_it.py": PYTEST + MORE})
    status, printed = project.run("--semdbg", "--doctest-modules", "-p", "asyncio", "-p", "xdist", "-n", workers)
    cases = project.cases()
    blamed = {
        name: (kind, [int(line) for line in re.findall(r"(?m)^model.py:(\d+):\d+: violation", text)])
        for name, (kind, text) in cases.items()
    }
    paying = ["pay[5_0]", "pay[5_1]", "breaks_shared", "breaks_shared_again", "async", "self", "fails_and_breaks"]
    making = ["unnamed", "decorated", "breaks_and_skips", "child", "it.documented"]
    assert blamed == {
        **{f"test_{name}": ("failure", [PAYING]) for name in paying},
        **{f"test_{name}": ("failure", [MAKING]) for name in making},
        **dict.fromkeys(("test_fails", "test_fails_later"), ("failure", [])),
        **dict.fromkeys(("test_expected", "test_skipped", "test_known"), ("skipped", [])),
        "test_not_set_up": ("error", [MAKING]),
    }
    own_failure, _, added = cases["test_fails_and_breaks"][1].partition("- semdbg -")
    assert "assert -2 == 0" in own_failure
    assert "the call: Account.pay(" in added and "1. model.py:6 in Account.pay" in added
    assert status == 1 and "14 violations in 14 of " in printed and "pytest.py:1" not in printed


def test_coverage_an_early_import_and_the_first_failure(project):
    """`-p model` has the model imported before the plugin starts."""
    project.write({"test_it.py": BREAKING + "def test_later():\n    Account(0).close()\n", "conftest.py": "x = 1\n"})
    runner = ("-m", "coverage", "run", "--source=.", "-m", "pytest", "-p", "model")
    status, printed = project.run("--semdbg", "-x", runner=runner)
    assert status == 1 and f"model.py:{PAYING}:9: violation" in printed and "\n1 failed in" in printed
    data = coverage.CoverageData(project.folder / ".coverage")
    data.read()
    assert sorted(data.lines(str(project.folder / "model.py"))) == [1, 2, 3, 5, 6, 8]


def test_a_cached_test_module_follows_pytests_settings(project, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(project.temporary))
    hook = "def pytest_assertion_pass(orig):\n    print('held:', orig)\n"
    project.write({"test_it.py": f"# {'long ' * 1000}\n{PASSING}    assert account.balance\n", "conftest.py": hook})
    cached = []
    for is_on in (False, True):
        _, printed = project.run("--semdbg", "-s", f"-oenable_assertion_pass_hook={is_on}")
        assert ("held: account.balance" in printed) == is_on
        cached.append(len(list(project.temporary.glob("semdbg/rewritten/*"))))
    assert cached[1] == cached[0] + 1


def test_the_debugger_has_the_tests_variables(project):
    project.write({"test_it.py": BREAKING + "def test_stops():\n    word = 'here'\n    breakpoint()\n    pass\n"})
    status, printed = project.run("--semdbg", "--pdb", typed="p account.balance * 100\nc\np word * 2\nc\n")
    assert status == 1 and "-4200" in printed and "herehere" in printed
    assert "1 violation in 1 of 2 tests" in printed and "1 failed, 1 passed in" in printed


def test_a_misspelt_name_fails_the_run_unless_lenient(project):
    project.write({"test_it.py": PASSING, "other rules.ttl": SOLVENT.replace(":balance", ":balanse")})
    status, printed = project.run("--semdbg-flags=--shapes 'other rules.ttl'")
    kind, text = project.cases()["semdbg"]
    assert (status, kind) == (1, "error") and "1 passed, 1 error" in printed
    assert "balanse" in text and "pytest takes --lenient" in text and "other rules.ttl:1:" in printed
    status, printed = project.run("--semdbg-flags=--shapes 'other rules.ttl'", "--semdbg-flags=--lenient")
    assert status == 0 and "balanse" in printed and "no violation in 1 test" in printed


def test_a_violation_after_the_last_test_fails_the_run(project):
    conftest = "import pytest, model\nkept = model.Account(1)\n@pytest.fixture(autouse=True)\n"
    project.write({"test_it.py": PASSING, "conftest.py": conftest + "def late():\n    yield\n    kept.pay(2)\n"})
    status, printed = project.run("--semdbg")
    assert status == 1 and "1 passed, 1 error" in printed
    assert f"model.py:{PAYING}:9: violation" in project.cases()["semdbg"][1]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--semdbg", "there is nothing to check"),
        ("--semdbg-flags=--shapes lost.ttl", "lost.ttl"),
        ("--semdbg-flags=--shape rules.ttl", "No such option"),
        ("--semdbg-flags=--shapes 'rules.ttl", "no closing quotation"),
    ],
)
def test_bad_input_is_refused_before_any_test(project, flag, message):
    project.write({"test_it.py": PASSING, "semdbg.toml": ""})
    status, printed = project.run(flag)
    assert status == pytest.ExitCode.USAGE_ERROR and message in printed and "passed" not in printed


@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
def test_a_lost_checker_stops_and_fails_the_run(project):
    project.write({"test_it.py": LOSING + PASSING})
    status, printed = project.run("--semdbg")
    assert status != 0 and "1 passed, 1 error" in printed
    assert "the check is incomplete" in project.cases()["semdbg"][1]


@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
def test_an_interrupt_leaves_nothing_running(project):
    heeding = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job would not
    project.write({"test_it.py": f"{heeding}def test_waits():\n    print('waiting', flush=True)\n    input()\n"})
    process = project.start("--semdbg", "-s")
    assert process.stdout.readline() == "waiting\n"
    process.send_signal(signal.SIGINT)
    process.wait(60)
    assert project.finish(process)[0] == pytest.ExitCode.INTERRUPTED


def test_it_gives_way_to_check(project):
    project.write({"test_it.py": BREAKING})
    status, printed = project.run("--semdbg", runner=("-m", "semdbg", "check", "-m", "pytest", "--"))
    assert status == 1 and "1 passed" in printed and printed.count(": violation: ") == 1


def test_without_the_flag_nothing_more_is_imported(project):
    ours = "sorted(name for name in sys.modules if 'semdbg' in name)"
    project.write(
        {"test_it.py": f"import sys\ndef test_it():\n    assert {ours} == ['semdbg', 'semdbg.pytest_plugin']"}
    )
    assert project.run()[0] == 0


def test_settings_from_config_files(project):
    """The flag is in `addopts`, a conftest.py loads the plugin late, and a library that it has imported is recorded."""
    shapes = ":Small sh:targetClass :SortedList ; sh:property [ sh:path :_len ; sh:maxInclusive 1 ] ."
    config = '[tool.pytest.ini_options]\naddopts = "--semdbg"\n[tool.semdbg]\nshapes = "rules.ttl"\n'
    (project.folder / "semdbg.toml").unlink()
    project.write(
        {
            "rules.ttl": shapes,
            "pyproject.toml": config + 'record = ["sortedcontainers"]\n',
            "conftest.py": "import sortedcontainers\npytest_plugins = ['semdbg.pytest_plugin']\n",
            "test_it.py": "from sortedcontainers import SortedList\ndef test_it():\n"
            "    numbers = SortedList([1])\n    numbers.add(2)\n",
        }
    )
    status, printed = project.run(options=["-q"])
    assert status == 1 and re.search(r"sortedlist.py:\d+:9: violation", printed) and "self._len += 1" in printed


TYPED = """from dataclasses import dataclass

@dataclass
class Order:
    lines: list[str]

def test_good():
    order = Order(["tea"])

def test_bad():
    order = Order(["tea"])
    order.lines.append(None)
"""


def test_type_hints_need_no_shapes(project):
    project.write({"test_it.py": TYPED, "semdbg.toml": ""})
    status, printed = project.run("--semdbg-flags=--types")
    assert status == 1 and list(project.cases()) == ["test_bad"]
    assert f"test_it.py:{line_of(TYPED, 'append')}:5: violation" in printed
    project.write({"semdbg.toml": "types = true"})
    status, printed = project.run("--semdbg", "-p", "xdist", "-n", "1", "-k", "good")
    assert status == 0 and "no violation in 1 test" in printed


def test_a_project_without_type_hints_does_not_pass(project):
    project.write({"test_it.py": PASSING, "semdbg.toml": "types = true"})
    status, _ = project.run("--semdbg")
    assert status == 1 and "had an object with a type hint" in project.cases()["semdbg"][1]
