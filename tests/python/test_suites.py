"""Test suites as the program: a check at the end of each test, and the state of a test that fails."""

from xml.etree import ElementTree

import pytest

from tests.support.commands import semdbg
from tests.support.programs import line_of
from tests.support.pythons import oldest_and_newest

MODEL = """class Account:
    def __init__(self, balance):
        self.balance = balance

    def pay(self, amount):
        self.balance -= amount

    def close(self):
        rest = self.balance
        if rest:
            raise ValueError("not empty")
"""
PYTEST = """import asyncio, functools, unittest, pytest
from model import Account

@pytest.fixture(scope="session")
def shared():
    return Account(1)

@pytest.fixture
def hidden():
    account = Account(1)
    yield lambda: None
    account.balance = -99

@pytest.fixture
def unnamed(request):
    return Account(-3)

def decorated(test):
    def wrapper():
        test()
    return wrapper

@pytest.mark.parametrize("amount", [1, 5, 5])
def test_pay(amount):
    account = Account(3)
    account.pay(amount)

def test_breaks_shared(shared):
    shared.pay(2)

def test_between(hidden):
    with pytest.raises(ValueError):
        Account(4).close()

def test_only_sees_shared(shared):
    pass

def test_breaks_shared_again(shared):
    shared.balance = 1
    shared.pay(2)

@pytest.mark.usefixtures("unnamed")
def test_unnamed():
    "It has no statement."

@decorated
def test_decorated():
    account = Account(-4)

@pytest.mark.asyncio
async def test_async():
    account = Account(0)
    await asyncio.sleep(0)
    account.pay(5)

@pytest.mark.xfail
def test_expected():
    Account(6).close()

def test_skipped():
    pytest.skip()

class TestCase(unittest.TestCase):
    def setUp(self):
        self.account = Account(7)

    def tearDown(self):
        self.account.balance = 0

    def test_fails(self):
        self.account.close()

    def test_self(self):
        self.account.pay(13)

def test_fails_later():
    account = Account(8)
    assert account.balance == 0
"""
UNITTEST = """import asyncio, unittest
from model import Account

class Plain(unittest.TestCase):
    def setUp(self):
        self.account = Account(7)

    def tearDown(self):
        self.account.balance = 0

    @unittest.expectedFailure
    def test_a_expected(self):
        Account(6).close()

    def test_b_pay(self):
        self.account.pay(9)

    @unittest.skip("not now")
    def test_c_skipped(self):
        pass

    def test_d_fails(self):
        for number in (0, 8):
            with self.subTest(number):
                Account(number).close()

class Waiting(unittest.IsolatedAsyncioTestCase):
    async def test_async(self):
        account = Account(0)
        await asyncio.sleep(0)
        account.pay(5)

if __name__ == "__main__":
    unittest.main(exit=False)
"""
NEGATIVE = ["--never", "SELECT ?balance { ?account :balance ?balance FILTER(?balance < 0) }"]
SOLVENT = ["--never", "owl: Account and balance some integer[< 0]"]
QUIET = ["--", "-q", "--tb=line", "-p", "no:cacheprovider", "-p", "asyncio", "-p", "xdist"]


@pytest.fixture
def run(tmp_path):
    for name, text in {"model.py": MODEL, "test_it.py": PYTEST, "cases.py": UNITTEST}.items():
        (tmp_path / name).write_text(text)
    environment = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return lambda *arguments, **others: semdbg(*arguments, cwd=tmp_path, env=environment, **others)


def short(test):
    return test.removeprefix("test_it.py::")


@pytest.mark.parametrize(("watch", "workers"), [(NEGATIVE, "0"), (SOLVENT, "1")])
def test_each_test_of_pytest_gets_its_verdict(run, watch, workers):
    done = run("check", "-m", "pytest", *watch, "--format", "json", *QUIET, "-n", workers)
    found = [(short(each["test"]), each["since"]["line"]) for each in done.json["violations"]]
    paying, making = line_of(MODEL, "-= amount"), line_of(MODEL, "= balance")
    assert found == [
        ("test_pay[5_0]", paying),
        ("test_pay[5_1]", paying),
        ("test_breaks_shared", paying),
        ("test_breaks_shared_again", paying),
        ("test_unnamed", making),
        ("test_decorated", making),
        ("test_async", paying),
        ("TestCase::test_self", paying),
    ]
    assert {each["process"] and each["process"][:3] for each in done.json["violations"]} == {
        "gw0" if workers == "1" else None
    }
    outcomes = {short(each["name"]): each["outcome"] for each in done.json["tests"] if each["outcome"] != "passed"}
    assert outcomes == {
        **dict.fromkeys(("test_expected", "test_skipped"), "skipped"),
        **dict.fromkeys(("TestCase::test_fails", "test_fails_later"), "failed"),
    }
    assert (done.status, len(done.json["tests"]), done.json["warnings"]) == (1, 15, [])


def test_the_first_failure_is_the_error(run):
    lines = "rest\nup\nself.account.balance\ncontinue\naccount.balance\nreverse\nrest\n"
    done = run("repl", "-m", "pytest", "--at", "error", *QUIET, stdin=lines)
    assert [line for line in done.out.splitlines() if line.isdigit()] == ["7", "7", "8", "7"]
    assert "model.py:11:13: error: ValueError: not empty" in done.err
    assert "in test test_it.py::TestCase::test_fails\n" in done.err and done.status == 0


def test_a_test_by_its_name(run):
    assert run("query", "-m", "pytest", "account.balance", "--at", "test:test_async", *QUIET).out == "-5\n"


def test_a_failing_suite_without_a_violation_is_no_success(run):
    done = run("check", "-m", "pytest", "--never", "account.balance > 8", *QUIET, "-k", "later or between")
    assert (done.status, done.out) == (3, "no violation, but 1 test failed: test_it.py::test_fails_later\n")


@pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)
def test_each_test_of_unittest_is_a_case_of_junit(run, tmp_path, python):
    (tmp_path / "quiet.py").write_text(
        "import io, unittest\nunittest.main('cases', exit=False, testRunner=unittest.TextTestRunner(io.StringIO()))"
    )
    done = run("check", "quiet.py", *SOLVENT, "--format", "junit", "--python", python.path)
    suite = ElementTree.fromstring(done.out)[0]
    assert {case.get("name"): [part.tag for part in case] for case in suite} == {
        "cases.Plain.test_a_expected": ["skipped"],
        "cases.Plain.test_b_pay": ["failure"],
        "cases.Plain.test_c_skipped": ["skipped"],
        "cases.Plain.test_d_fails": ["error"],
        "cases.Waiting.test_async": ["failure"],
    }
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["5", "2", "1", "2"]
    assert "found in test cases.Plain.test_b_pay, at cases.py:16" in suite.find("*/failure").text


def test_the_error_of_unittest_comes_before_its_tear_down(run):
    done = run("query", "-m", "unittest", "SELECT ?b { ?a :balance ?b }", "--at", "error", "--", "cases")
    assert done.out.split()[1:3] == ["7", "8"] and "in test cases.Plain.test_d_fails" in done.err
