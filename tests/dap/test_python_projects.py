"""Real projects start under the adapter, and nothing in them makes it hang."""

import os
import signal
import sys

import pytest

from tests.dap.test_python import ask
from tests.support.dap import Editor, RefusedError

LOCKED = """import threading
class Meter:
    def __init__(self):
        self._lock, self._v = threading.Lock(), 4
    @property
    def value(self):
        with self._lock:
            return self._v
class Loud(Meter):
    def __repr__(self): return f"Loud({self.value})"
def main():
    meter, loud = Meter(), Loud()
    with meter._lock, loud._lock:
        print("stop here")
main()
"""
ACCOUNT = "class Acc:\n    def __init__(self, bal): self.bal = bal\na = Acc(3)\na.bal = -2\nprint('stop here')\n"
SOLVENT = ":Solvent sh:targetClass :Acc ; sh:property [ sh:path :bal ; sh:minInclusive 0 ] ."


def counts(editor):
    return [group["count"] for group in editor.request("semdbg/invariants")["groups"]]


def test_the_consoles_commands_and_the_graphs_box(editor, write):
    write(SOLVENT, "app.shapes.ttl")
    editor.launch(write(ACCOUNT, "app.py"), lines=[4]).stop()
    assert [box["answer"] for box in editor.request("semdbg/graph", watch="a")["boxes"] if "Acc" in box["title"]] == [1]
    assert (counts(editor), editor.move("next")[1], counts(editor)) == ([0], 5, [1])
    assert "app.py:4" in ask(editor, "who a.bal", context="repl")["result"]
    assert "is an Acc" in ask(editor, "why [a][0] Acc", context="repl")["result"].replace("is a Acc", "is an Acc")


def test_a_lock_in_a_repr_or_a_property_hangs_nothing(editor, write):
    editor.launch(write(LOCKED, "app.py"), lines=[14], timeout=1).stop()
    rows = editor.children(ask(editor, "owl: Meter"))
    assert [editor.children(row)["_v"]["value"] for row in rows.values()] == ["4", "4"]
    assert "loud" in editor.children(editor.scope())
    assert ask(editor, "loud._v")["result"] == "4"
    with pytest.raises(RefusedError, match="has not answered"):
        ask(editor, "why meter.value Meter", context="repl")
    assert ask(editor, "owl: Loud")["result"] == "1 object"
    editor.request("disconnect")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="it freezes the process")
def test_no_view_answers_from_a_copy_that_is_out_of_date(editor, write):
    write(SOLVENT, "app.shapes.ttl")
    editor.launch(write(ACCOUNT, "app.py"), lines=[4], timeout=1).stop()
    ask(editor, "a.bal = -1", context="repl")
    pid = editor.event("process")["systemProcessId"]
    os.kill(pid, signal.SIGSTOP)
    try:
        with pytest.raises(RefusedError, match="out of date"):
            counts(editor)
    finally:
        os.kill(pid, signal.SIGCONT)
    assert counts(editor) == [1]


@pytest.mark.parametrize("start", ["subprocess.run([sys.executable, 'kid.py'])", "os.fork() and os.wait() or work()"])
def test_a_child_has_its_parents_shapes(editor, write, tmp_path, start):
    work = "class Acc: pass\ndef work():\n    a = Acc()\n    a.bal = -1\n    print(1)\n"
    write(f"{work}if __name__ == '__main__': work()\n", "kid.py")
    program = write(f"import os, subprocess, sys\nfrom kid import work\n{start}\nprint('done')\n", "app.py")
    settings = {"shapes": [write(SOLVENT, "s.ttl").name], "cwd": str(tmp_path), "python": [sys.executable, "-B"]}
    editor.launch(program, features={"supportsStartDebuggingRequest": True}, **settings)
    asked = editor.claim(lambda message: message.get("command") == "startDebugging")
    editor.answer(asked)
    child = Editor()
    try:
        child.launch(program, filters=["shapes"], start="attach", **asked["arguments"]["configuration"])
        assert child.stop() == ("exception", 5)
        assert child.request("semdbg/blame")["violations"][0]["since"]["line"] == 4
        child.request("continue", threadId=child.thread)
        assert editor.stop() == "terminated" and "done" in editor.output()
    finally:
        child.close()


@pytest.mark.parametrize("runner", ["pytest", "unittest"])
def test_a_failing_test_stops_with_its_variables(editor, write, tmp_path, runner):
    text = "import unittest\nclass T(unittest.TestCase):\n    def test_a(self):\n"
    program = write(f"{text}        left = 7\n        assert left == 6\n", "test_a.py")
    editor.launch(
        program, filters=["failed-test", "uncaught"], module=runner, cwd=str(tmp_path), pythonPath=sys.executable
    )
    assert editor.stop() == ("exception", 5)
    assert "AssertionError" in editor.request("exceptionInfo", threadId=editor.thread)["exceptionId"]
    assert [ask(editor, text)["result"] for text in ("left", "ASK { FILTER(%left = 7) }")] == ["7", "true"]
    assert ("step", 4) in [editor.move("stepBack") for _ in range(4)]
    assert editor.move("continue") == ("exception", 5)
    assert editor.move("continue") == "terminated"


def test_a_recorded_package_counts_as_the_users_code(editor, write):
    editor.launch(write("import shlex\nshlex.quote('a b')\n", "app.py"), lines=[2], record=["shlex"]).stop()
    editor.move("stepIn")
    assert editor.frames()[0]["name"] == "quote"
    editor.move("next")
    editor.move("stepBack")
    assert editor.frames()[0]["source"]["name"] == "shlex.py"


def test_an_editor_that_counts_from_0_and_sends_uris(editor, write):
    uri = write(ACCOUNT, "my app.py").as_uri()
    features = {"linesStartAt1": False, "columnsStartAt1": False, "pathFormat": "uri"}
    editor.launch(uri, lines=[4], features=features)
    assert (editor.breakpoints[0]["line"], editor.stop()) == (4, ("breakpoint", 4))
    assert (editor.frames()[0]["source"]["path"], ask(editor, "a.bal")["result"]) == (uri, "-2")
    assert (editor.move("stepBack")[1], editor.frames()[0]["source"]["path"]) == (3, uri)


@pytest.mark.parametrize("filters", [["raised"], ["userUnhandled"]])
def test_an_exception_stops_once_at_its_line(editor, write, filters):
    text = "import json\ndef hook(found):\n    raise KeyError\ntry:\n    json.loads('{}', object_hook=hook)\n"
    editor.launch(write(f"{text}except KeyError:\n    print('caught')\n", "app.py"), filters=filters)
    assert editor.stop() == ("exception", 3)
    assert ask(editor, "ASK { %found dbg:size 0 }")["result"] == "true"
    stops = list(iter(lambda: editor.move("continue"), "terminated"))
    assert stops in ([], [("exception", 5)])


def test_a_step_beside_a_big_dict_is_seen(editor, write):
    text = "size = 150_000\nindex = {f'k{i}': [i] for i in range(size)}\nclass Cfg: pass\ncfg = Cfg()\n"
    editor.launch(write(f"{text}cfg.n = 1\ncfg.n = 2\nprint()\n", "app.py"), lines=[5], timeout=0).stop()
    for number in (1, 2):
        editor.move("next")
        assert ask(editor, f"owl: Cfg and n value {number}")["result"] == "1 object"
    assert editor.children(ask(editor, "SELECT ?d { ?d dbg:size 150000 }"))["0"]["indexedVariables"] == 150_000
