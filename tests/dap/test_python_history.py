"""Going back in a Python program, and data breakpoints, through `semdbg dap` and the real debugpy."""

import pytest

from tests.dap.test_python import ask
from tests.support.dap import RefusedError
from tests.support.programs import line_of
from tests.support.pythons import oldest_and_newest

TANK = """class Tank:
    def __init__(self):
        self.level, self.log = 0, [0, 0]
    def __repr__(self):
        return f"Tank({self.read()})"
    def read(self):
        return self.level
    def pour(self, amount):
        level = self.level + amount  # adds
        self.level = level  # writes
        return level  # returns
def main():
    tank = Tank()
    for amount in (1, 2, -9):  # loops
        tank.pour(amount)  # pours
    tank.log[1] = 5  # sets
    tank.log.insert(0, 7)  # shifts
    print("level", tank.level)  # prints
    print("done")  # ends
main()
"""
LOW = "owl: level some integer[< 0]"
ON_EACH_PYTHON = pytest.mark.parametrize("python", oldest_and_newest(), ids=lambda python: python.name)


def at(marker):
    return line_of(TANK, f"# {marker}")


def watch_data(editor, name, parent=None):
    holder = {"variablesReference": parent["variablesReference"]} if parent else {"frameId": editor.frames()[0]["id"]}
    info = editor.request("dataBreakpointInfo", name=name, **holder)
    (point,) = editor.request("setDataBreakpoints", breakpoints=[{"dataId": info["dataId"]}])["breakpoints"]
    assert point["verified"]


@ON_EACH_PYTHON
def test_the_past_shows_recorded_values_and_leads_back_to_the_present(editor, write, python):
    editor.launch(write(TANK, "app.py"), lines=[at("prints")], python=python.path).stop()
    assert editor.children(editor.scope())["tank"]["value"] == "Tank(-6)"
    assert [editor.move("stepBack")[1] for _ in range(3)] == [at("shifts"), at("sets"), at("loops")]
    assert "in the past" in editor.stopped["description"] and "recorded" in editor.scope()["name"]
    (violation,) = editor.request("semdbg/blame", watch=LOW)["violations"]
    assert violation["since"]["line"] == at("writes") and violation["call"]["method"] == "Tank.pour"
    editor.request("semdbg/goto", step=violation["since"]["step"] - 1)
    assert editor.stop() == ("goto", at("writes"))
    assert [frame["name"] for frame in editor.frames()] == ["Tank.pour", "main", "<module>"]
    assert editor.children(editor.scope())["level"]["value"] == "-6"
    assert [ask(editor, text, 1)["result"] for text in ("tank.level", "tank.level * 2 > 5")] == ["3", "True"]
    assert f"app.py:{at('adds')}" in ask(editor, "origin level", context="repl")["result"]
    with pytest.raises(RefusedError, match="past"):
        ask(editor, "tank.read()", 1)
    assert editor.move("next") == ("step", at("returns"))
    assert editor.move("continue") == ("breakpoint", at("prints"))
    assert ask(editor, "tank.read()")["result"] == "-6" and "level" not in editor.output()
    editor.set_lines({"line": at("pours"), "condition": "amount == 2"})
    assert (editor.move("reverseContinue"), ask(editor, "tank.level")["result"]) == (("breakpoint", at("pours")), "1")
    editor.set_lines(at("ends"))
    assert editor.move("continue") == ("breakpoint", at("ends"))
    assert editor.move("continue") == "terminated" and editor.output().count("level -6") == 1


@ON_EACH_PYTHON
def test_stepping_visits_each_line_once_and_back_again(editor, write, python):
    editor.launch(write(TANK, "app.py"), lines=[at("loops")], python=python.path).stop()
    editor.set_lines()
    forth = [editor.move(move)[1] for move in ("next", "stepIn", "next", "next", "stepOut", "next", "next")]
    assert forth == [at(each) for each in ("pours", "adds", "writes", "returns", "pours", "loops", "pours")]
    assert f"app.py:{at('writes')}" in ask(editor, "who tank.level", context="repl")["result"]
    back = [editor.move("stepBack")[1] for _ in range(6)]
    assert back == [at(each) for each in ("loops", "returns", "returns", "writes", "adds", "pours")]
    assert len(editor.frames()) == 2


@ON_EACH_PYTHON
def test_data_breakpoints_on_an_attribute_and_an_element(editor, write, python):
    editor.launch(write(TANK, "app.py"), lines=[at("pours")], python=python.path).stop()
    editor.set_lines()
    tank = editor.children(editor.scope())["tank"]
    watch_data(editor, "level", tank)
    for level in ("1", "3"):
        assert editor.move("continue") == ("data breakpoint", at("returns"))
        assert ask(editor, "self.read()")["result"] == level
    assert editor.move("reverseContinue") == ("data breakpoint", at("returns"))
    assert ask(editor, "self.level")["result"] == "1"
    watch_data(editor, "self.log[1]")
    assert editor.move("continue") == ("data breakpoint", at("shifts"))
    watch_data(editor, "1", editor.children(editor.children(editor.scope())["tank"])["log"])
    assert editor.move("continue") == ("data breakpoint", at("prints")) and "5 → 0" in editor.stopped["text"]
    assert editor.move("next") == ("step", at("ends"))


def test_a_late_violation_is_shown_in_the_past(editor, write):
    text = TANK.replace("(1, 2, -9)", "[1] * 5000 + [-9999] + [1] * 5000")
    editor.launch(write(text, "app.py"), functions=[LOW])
    assert editor.stop() == ("function breakpoint", at("returns"))
    assert "in the past" in editor.stopped["description"] and ask(editor, "self.level")["result"] == "-4999"
    assert editor.move("continue") == "terminated" and "done" in editor.output()


def test_an_edit_is_blamed_on_no_statement(editor, write):
    editor.launch(write(TANK, "app.py"), lines=[at("pours")]).stop()
    ask(editor, "tank.level = -1", context="repl")
    assert "debugger" in ask(editor, f"blame {LOW}", context="repl")["result"]
    editor.move("stepBack")
    assert ask(editor, "tank.level")["result"] == "0"
    with pytest.raises(RefusedError, match="past cannot be changed"):
        editor.request("setExpression", expression="amount", value="2")


def test_break_when_stops_in_the_thread_that_wrote(editor, write):
    text = TANK.removesuffix("main()\n") + (
        "import threading\ntank, stop = Tank(), []\n"
        "def spin():\n    while not stop:\n        tank.read()\n"
        "threading.Thread(target=spin, name='spinner').start()\n"
        "worker = threading.Thread(target=tank.pour, args=[-1], name='worker')\n"
        "worker.start(); worker.join(); stop.append(1)\n"
    )
    editor.launch(write(text, "app.py"), functions=[LOW])
    assert editor.stop() == ("function breakpoint", at("returns"))
    names = {thread["id"]: thread["name"] for thread in editor.request("threads")["threads"]}
    assert names[editor.thread] == "worker" and sorted(names.values()) == ["MainThread", "spinner", "worker"]
    assert editor.move("continue") == "terminated"


def test_the_end_of_the_program_can_be_a_stop(editor, write):
    editor.launch(write(TANK, "app.py"), filters=["end"])
    assert editor.stop()[1] == len(TANK.splitlines())
    editor.set_lines(at("writes"))
    assert (editor.move("reverseContinue")[1], ask(editor, "level")["result"]) == (at("writes"), "-6")


QUEUE = """class Link:
    def __init__(self, key: int):
        self.key: int = key
        self.next = self.prev = None
class Queue:
    def __init__(self):
        self.last = Link(0)
    def add(self, key):
        link = Link(key)
        link.prev, self.last.next = self.last, link
        self.last = link
queue = Queue()
for key in range(9):
    queue.add(key)
print("filled")  # fills
queue.last.prev = queue.last  # breaks
print("done")  # ends
"""


def test_a_program_without_shapes_is_offered_some(editor, write):
    program = write(QUEUE, "app.py")
    editor.launch(program, lines=[line_of(QUEUE, "# fills"), line_of(QUEUE, "# ends")]).stop()
    assert editor.request("semdbg/invariants")["offers"] == ["types", "inferred"]
    offers = [editor.request("semdbg/offer", kind=kind) for kind in ("types", "inferred")]
    assert {offer["file"] for offer in offers} == {str(program.with_suffix(".shapes.ttl"))}
    write("\n".join(offer["text"] for offer in offers), "app.shapes.ttl")
    view = editor.request("semdbg/invariants")
    assert not view["offers"] and {group["count"] for group in view["groups"]} == {0}
    assert {"LinkTypes", "LinkShape"} <= {group["name"] for group in view["groups"]}
    assert editor.move("continue") == ("breakpoint", line_of(QUEUE, "# ends"))
    blamed = {each["since"]["line"] for each in editor.request("semdbg/blame")["violations"]}
    assert blamed == {line_of(QUEUE, "# breaks")}
