"""What `who`, `break-on` and `origin` take as a target in Python."""

from contextlib import closing

import pytest

from semdbg_knowledge.source.errors import InputError
from tests.support.programs import Opened, line_of

TEXT = """class Account:
    rate = 1
    def __init__(self):
        self.__pin = [0]  # pin
        self._level = 0
        self.tags = {"a.b[": 1, (1, 2): 2}  # tags
    @property
    def level(self): return self._level
class Savings(Account): pass
class Child(Account):
    def __init__(self):
        super().__init__()
        self.__pin = 1
def main():
    a, child, kind, first = Account(), Child(), Account, 0
    xs, queue = [1, 2, 3], [1, 2]  # made
    breakpoint()
    Account.rate = 2  # rate
    child.rate = 3  # own
    xs[1] = 5  # set
    xs.append(4)  # appended
    queue.pop(0)  # shifted
    a.tags[1, 2] = 9  # pair
    a._Account__pin[0] = 7  # digit
    breakpoint()
main()
"""


@pytest.fixture(scope="module")
def module_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("cells") / "app.py"
    path.write_text(TEXT)
    opened = Opened(path)
    opened.steps = opened.run().stop.step, opened.run().stop.step
    yield opened
    opened.runtime.close()


@pytest.fixture
def opened(module_run):
    module_run.control.breakpoints = []
    module_run.control.goto(module_run.steps[1])
    return module_run


@pytest.mark.parametrize("back", [0, 1])
def test_who_names_the_line_that_wrote(opened, back):
    opened.control.back(back)
    marks = {
        "rate": ["Account.rate", "Savings.rate", "a.rate", "kind.rate"],
        "own": ["child.rate"],
        "made": ["xs[first]", "xs[2]"],
        "set": ["xs[1]", "xs[-3]", f"{opened.ask('xs')[0]}[1]"],
        "appended": ["xs[-1]"],
        "shifted": ["queue[0]"],
        "pair": ["a.tags[1, 2]", f"{opened.ask('a')[0]}.tags[1, 2]"],
        "tags": ['a.tags["a.b["]'],
        "pin": ["a.__pin"],
        "digit": ["a.__pin[0]"],
    }
    wanted = {target: line_of(TEXT, f"# {mark}") for mark, targets in marks.items() for target in targets}
    assert {target: int(opened.session.who(target).split(":")[1]) for target in wanted} == wanted


def test_a_class_attribute_has_its_past_value(opened):
    opened.control.goto(opened.steps[0])
    assert [opened.ask(f"{holder}.rate + 1") for holder in ("Account", "Savings", "kind")] == [["2"]] * 3
    assert "class Account.rate: (new) → 1" in opened.session.who("Account.rate")


@pytest.mark.parametrize(
    ("target", "changes"),
    [
        ("Account.rate", ["1 → 2"]),
        ("child.rate", ["1 → 2", "(new) → 3"]),
        ("xs[1]", ["2 → 5"]),
        ("queue[0]", ["1 → 2"]),
        ("a.__pin[0]", ["0 → 7"]),
    ],
)
def test_break_on_stops_after_each_change(opened, target, changes):
    opened.control.goto(opened.steps[0])
    opened.control.breakpoints = [opened.session.break_on(target)]
    seen = []
    while (stop := opened.control.resume()).step < opened.steps[1] or stop.breakpoints:
        seen.append(stop.description.partition(": ")[2])
    assert seen == changes


@pytest.mark.parametrize(
    ("command", "target", "words"),
    [
        ("who", "a.level", "is a property, so it is computed and not stored; .* such as a._level"),
        ("who", "child.__pin", "several classes have a private __pin: write _Child__pin or _Account__pin"),
        ("who", "xs[9]", r"has no element \[9\]"),
        ("who", "xs[1:]", "not a slice"),
        ("who", "a[0]", "stores no elements"),
        ("who", "xs.1", r"did you mean xs\[1\]"),
        ("who", "Account.nope", "has no field nope"),
        ("origin", "xs[1]", "origin cannot start at an element"),
        ("origin", "a.rate", "origin cannot start at an attribute of a class"),
    ],
)
def test_a_target_that_cannot_be_followed_gets_its_cause(opened, command, target, words):
    with pytest.raises(InputError, match=words):
        getattr(opened.session, command)(target)


def test_origin_follows_a_private_name(opened):
    assert "self.__pin = [0]" in opened.session.origin("a.__pin")


def test_a_class_is_not_taken_for_its_namesake(tmp_path):
    (tmp_path / "own.py").write_text("class Template:\n    delimiter = '%'\n")
    (tmp_path / "app.py").write_text("import own\nfrom string import Template\nbreakpoint()\n")
    opened = Opened(tmp_path / "app.py")
    with closing(opened.runtime), pytest.raises(InputError, match="several classes are called Template"):
        opened.run().session.who("Template.delimiter")
