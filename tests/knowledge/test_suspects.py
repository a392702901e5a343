"""The call that failed, the origin of a value, and the suspects, in Python and in SMOL."""

import json
from contextlib import closing

import pytest

from semdbg_debugger.output.report_text import report_lines
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.watches import diagnosis
from tests.support.commands import semdbg as run
from tests.support.programs import SAMPLES, Opened, line_of

BANK = """class Account:
    def __init__(self):
        self.balance = 0
    def store(self, amount):
        self.balance = amount  # the write
class Bank:
    def __init__(self):
        self.accounts = [Account(), Account()]
    def fee(self, amount):
        if amount > 50:
            return amount - 1000  # the slip
        return amount
    def deposit(self, number, amount):
        net, _ = self.fee(amount), None  # assigned
        self.accounts[number].store(net)  # passed
class App:
    def __init__(self):
        self.bank = Bank()
    def run(self):
        for amount in (1, 2, 3, 4, 5, 60):
            self.bank.deposit(1, amount)  # the call
        self.bank.deposit(0, 7)
app = App()
app.run()
"""
SMOL_BANK = """class Account(balance)
  store(amount) this.balance := amount; return null; end // the write
end
class Bank(first)
  fee(amount)
    if amount > 50 then
      return amount - 1000; // the slip
    end
    return amount;
  end
  deposit(amount)
    net := this.fee(amount); // assigned
    this.first.store(net); // passed
    return null;
  end
end
main
  a := new Account(0); a.store(0); bank := new Bank(a);
  bank.deposit(1); bank.deposit(2); bank.deposit(3); bank.deposit(4);
  bank.deposit(60); // the call
end
"""
NEGATIVE = "owl: balance some integer[< 0]"


def opened(folder, text):
    (path := folder / ("p.smol" if "\nmain\n" in text else "p.py")).write_text(text)
    return Opened(path).run()


def diagnosed(folder, text, watch):
    program = opened(folder, text)
    step, report = program.runtime.step, program.session.blame(watch)
    assert program.runtime.step == step
    getattr(program.runtime, "close", tuple)()
    return [violation.diagnosis for violation in report.violations]


def test_the_call_is_the_structures_and_not_the_applications(tmp_path):
    (found,) = diagnosed(tmp_path, BANK, NEGATIVE)
    assert (found.call.method, found.call.place.line) == ("Bank.deposit", line_of(BANK, "the call"))
    assert [value.text for value in found.call.arguments.values()][1:] == ["1", "60"]
    assert found.suspects[0].place.line == line_of(BANK, "the slip")
    assert "none of the 5 good ones" in found.suspects[0].reason and len(found.suspects) == 5


@pytest.mark.parametrize("text", [BANK, SMOL_BANK], ids=["Python", "SMOL"])
@pytest.mark.parametrize("stretch", [40_000, 2], ids=["one trace", "several"])
def test_the_origin_leads_through_arguments_variables_and_returns(tmp_path, monkeypatch, text, stretch):
    monkeypatch.setattr(diagnosis, "_BEFORE", stretch)
    monkeypatch.setattr(diagnosis, "_MOST_STRETCHES", 20)
    (found,) = diagnosed(tmp_path, text, NEGATIVE)
    way = [("field", "the write"), ("argument", "passed"), ("variable", "assigned"), ("return", "the slip")]
    expected = [(kind, line_of(text, marker)) for kind, marker in (*way, ("made", "the slip"))]
    assert [(link.kind, link.place and link.place.line) for link in found.origin] == expected
    assert found.value.text == "-940"


def test_a_call_that_only_brings_the_violation_back_is_not_the_one(tmp_path):
    touch = "    def touch(self):\n        old, self.balance = self.balance, 0\n        self.balance = old\n"
    text = BANK.replace("class Bank:\n", f"{touch}class Bank:\n") + "app.bank.accounts[1].touch()\n"
    (found,) = diagnosed(tmp_path, text, NEGATIVE)
    assert (found.call.method, found.call.place.line) == ("Bank.deposit", line_of(text, "the call"))


LIST = """class Link:
    def __init__(self):
        self.next = self.previous = None
class Chain:
    def __init__(self):
        self.last = Link()
    def add(self, kind):
        link = Link()
        self.last.next = link  # first half
        int(kind)  # raises
        link.previous = self.last
        self.last = link
def main():
    chain = Chain()
    for kind in "123x":
        try:
            chain.add(kind)
        except ValueError:
            pass
main()
"""
UNLINKED = "SELECT ?a ?b { ?a :next ?b . ?b a :Link FILTER NOT EXISTS { ?b :previous ?a } }"


def test_an_exception_between_two_writes_is_suspected(tmp_path):
    (found,) = diagnosed(tmp_path, LIST, UNLINKED)
    assert found.call.has_raised
    reasons = {each.place.line: each.reason for each in found.suspects}
    assert found.suspects[0].place.line == line_of(LIST, "first half")
    assert "exception" in reasons[line_of(LIST, "# raises")]


def test_origin_is_a_command_for_fields_and_variables(tmp_path):
    text = "def make():\n    return [7]\nclass B: pass\nb, queue = B(), []\nqueue.append(make())\n"
    program = opened(tmp_path, f"{text}b.items = x = queue.pop()\n")
    with closing(program.runtime):
        for asked in ("b.items", "x"):
            lines = program.session.origin(asked).splitlines()
            assert [line.split()[0].rpartition(":")[2] for line in lines[1:]] == ["6", "5", "2", "2"]
            assert "put into list#" in lines[2] and "made" in lines[-1]
        with pytest.raises(InputError, match="no variable qeue: did you mean queue"):
            program.session.origin("qeue")


def test_violations_with_one_cause_are_one_short_entry(tmp_path):
    text = "class A:\n    def __init__(s): s.balance, s.note = -1, 'x' * 9999\nall = [A() for _ in range(40)]\n"
    program = opened(tmp_path, text)
    with closing(program.runtime):
        report = program.session.blame("# No debts.\nSELECT ?a ?n { ?a :balance -1 ; :note ?n }")
        short, whole = (
            list(report_lines(report, program.evaluator.display, is_verbose=each)) for each in (False, True)
        )
    assert len(short) <= 30 and max(map(len, short)) < 500 and 'breaks "No debts."' in short[0]
    assert "  40 violations have this cause; the others:" in short
    assert sum("x" * 9999 in line and "violation:" in line for line in whole) == 40
    assert all(violation.diagnosis.call and violation.diagnosis.suspects for violation in report.violations)


def test_json_and_sarif_give_the_same_lines(tmp_path):
    (tmp_path / "my bank.py").write_text(BANK)
    (violation,), (sarif,) = (
        json.loads(run("check", "my bank.py", "--never", NEGATIVE, "--format", form, cwd=tmp_path).out)[key]
        for form, key in (("json", "violations"), ("sarif", "runs"))
    )
    assert violation["call"]["method"] == "Bank.deposit" and violation["origin"][-1]["kind"] == "made"
    (result,) = sarif["results"]
    places = [each["physicalLocation"] for each in (*result["locations"], *result["relatedLocations"])]
    lines = [each["line"] for each in (violation["since"], *violation["suspects"])]
    assert [place["region"]["startLine"] for place in places] == lines
    assert places[0]["artifactLocation"]["uri"] == "my%20bank.py" and "guesses" in result["message"]["text"]


@pytest.mark.parametrize(
    ("body", "status"), [("scratch = A(-1)", 0), ("old.balance = -1", 0), ("kept[0].balance = -1", 1)]
)
def test_on_return_looks_past_what_the_call_leaves_behind(tmp_path, body, status):
    head = "class A:\n    def __init__(s, balance): s.balance = balance\nkept = [A(0)]\n"
    main = "def main():\n    a = A(0)\n    a = replace(a)\n    kept.clear()\nmain()\n"
    (tmp_path / "p.py").write_text(f"{head}def replace(old):\n    {body}\n    return A(1)\n{main}")
    assert run("check", "p.py", "--never", NEGATIVE, "--at", "on-return", cwd=tmp_path).status == status


@pytest.mark.parametrize("until", range(30, 400, 37))
def test_a_trace_of_smols_past_is_the_one_that_is_made_there(until):
    def stores(program):
        trace = program.runtime.trace(until - 25, until)
        own = [(run.site, [store[3:4] + store[5:] for store in run.stores]) for run in trace.runs]
        given = [{name: each[0].new for name, each in call.variables.items()} for call in trace.calls]
        return own, given, [trace.reader.content(store.holder) for store in trace.writes]

    program = Opened(SAMPLES / "tree" / "faulty_tree.smol").run()
    from_afar = stores(program)
    program.control.goto(until)
    assert from_afar == stores(program) and from_afar[0]


@pytest.mark.parametrize(
    ("slip", "reason"),
    [
        ("link.previous = link.previous", "cannot have any effect"),
        ("link.previus = self.last.next.last", "failed with an exception"),
        ("before = self.last", "`before`"),
    ],
)
def test_what_reads_like_a_slip_or_crashes_is_suspected(tmp_path, slip, reason):
    text = LIST.replace("link.previous = self.last", f"{slip}  # the slip").replace("123x", "1")
    (found,) = diagnosed(tmp_path, text.replace("Chain()\n", "Chain(); first = chain.last\n"), UNLINKED)
    reasons = {each.place.line: each.reason for each in found.suspects}
    assert reason in reasons[line_of(text, "the slip")]


def reason_at(found, text, marker="the slip"):
    return {each.place.line: each.reason for each in found.suspects}[line_of(text, marker)]


RING = """class Link:
    def __init__(self):
        self.next = self.previous = self
class Ring:
    def __init__(self):
        self.first = Link()
    def append(self):
        link = Link()
        last = self.first.previous
        link.previous = last
        link.next = self.first
        last.next = link
        self.first.previous = link
    def prepend(self):
        link = Link()
        after = self.first.next
        link.next = after
        link.previous = self.first
        after.previous = link
        self.first.next = link
ring = Ring()
for _ in range(4):
    ring.append()
ring.prepend()
"""


@pytest.mark.parametrize(
    ("right", "wrong", "reason"),
    [
        ("link.previous = self.first", "link.previous = after", "set `previous`, which does not match `next`"),
        ("after.previous = link", "after.previous = self.first.next.next", "differs here from `append`"),
    ],
)
def test_a_slip_in_linking_is_first(tmp_path, right, wrong, reason):
    text = RING.replace(right, f"{wrong}  # the slip")
    found = diagnosed(tmp_path, text, UNLINKED)[0]
    assert found.suspects[0].place.line == line_of(text, "the slip")
    assert reason in found.suspects[0].reason


SMOL_TWINS = """class Pair(low, high, balance)
  up(by)
    old := this.high;
    sum := old + by;
    this.high := sum;
    this.balance := this.high - 9;
    return sum;
  end
  down(by)
    old := this.low;
    sum := old + by;
    this.low := sum;
    this.balance := this.high - 9; // the slip
    return sum;
  end
end
main
  pair := new Pair(10, 0, 0); pair.down(1);
end
"""


def test_a_twin_counts_in_smol_and_without_having_run(tmp_path):
    (found,) = diagnosed(tmp_path, SMOL_TWINS, NEGATIVE)
    assert "differs here from `up`" in reason_at(found, SMOL_TWINS)


ACCOUNT = """class Account:
    def __init__(self):
        self.balance, self.owner = 0, None  # set up
    def named(self):
        return self.owner is not None and self.owner.name
    def close(self):
        self.balance = -1
        {}
account = Account()
account.close()
"""


@pytest.mark.parametrize(
    ("ending", "has_raised"),
    [
        ("while True:\n            break", False),
        ("kept = sorted([2, 1], key=lambda each: each)\n        return kept", False),
        ("for _ in 'a':\n            break\n        self.owner.name\n        pass", True),
    ],
)
def test_a_call_has_raised_only_if_it_was_cut_short(tmp_path, ending, has_raised):
    (found,) = diagnosed(tmp_path, ACCOUNT.format(ending), NEGATIVE)
    assert found.call.has_raised == has_raised
    assert any("exception" in each.reason for each in found.suspects) == has_raised


@pytest.mark.parametrize(
    ("ending", "marker", "reason"),
    [
        ("self.named() + ''  # fails", "# fails", "failed with an exception"),
        ("if self.owner is None:  # test\n            self.owner.name", "# test", "tests the value on which"),
        ("self.balance = self.reserve", "# set up", "without `reserve`"),
    ],
    ids=["not where a test guards against null", "at the test that let null in", "at the constructor"],
)
def test_a_crash_is_followed_to_its_cause(tmp_path, ending, marker, reason):
    text = ACCOUNT.format(f"{ending}\n        self.balance = 0")
    (found,) = diagnosed(tmp_path, text, NEGATIVE)
    assert reason in reason_at(found, text, marker)


def test_a_comparison_that_meets_equal_values_for_the_first_time_is_suspected(tmp_path):
    text = BANK.replace("amount > 50:", "amount >= 60:  # the edge")
    (found,) = diagnosed(tmp_path, text, NEGATIVE)
    assert "were equal, as in no good call" in reason_at(found, text, "the edge")
