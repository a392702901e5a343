"""Python programs, through `semdbg dap` and the real debugpy."""

import subprocess
import sys

import pytest

from tests.support.dap import RefusedError
from tests.support.programs import SAMPLES, line_of

TREE = SAMPLES / "redblack" / "redblack.py"
CHAIN = """
import sys, threading

class Link:
    def __init__(self, key, next):
        self.key = key
        self.next = next

    def fresh(self):
        return -5

    def spoil(self):
        self.key = -1  # spoils

def main():
    head = None
    for key in range(5):
        head = Link(key, head)  # grows
    print("built", *sys.argv[1:])  # prints
    head.next.spoil()
    head.key = head.fresh()  # stores
    if "fail" in sys.argv:
        head.next.missing  # fails
    worker = threading.Thread(target=work, args=[Link(99, None)])
    worker.start()
    worker.join()

def work(own):
    return own  # works

main()
"""
NEGATIVE = "owl: key some integer[< 0]"


def at(marker):
    return line_of(CHAIN, f"# {marker}")


def ask(editor, watch, frame=0, **more):
    return editor.evaluate(watch, frameId=editor.frames()[frame]["id"], **more)


def test_ordinary_debugging_and_watches(editor, write):
    editor.launch(write(CHAIN, "app.py"), lines=[at("prints")], args=["here"])
    assert editor.breakpoints[0]["verified"]
    assert editor.stop() == ("breakpoint", at("prints"))
    capabilities = editor.event("capabilities")["capabilities"]
    assert all(capabilities[f"supports{name}"] for name in ("StepBack", "DataBreakpoints", "RestartFrame"))
    assert editor.children(editor.scope())["key"]["value"] == "4"
    assert ask(editor, "head.key * 2")["result"] == "8"
    assert ask(editor, "SELECT ?k { %head :next/:key ?k }")["result"] == "1 row"
    assert "did you mean :next?" in ask(editor, "SELECT ?n { ?n :nxet ?m }")["result"]
    (row,) = editor.children(ask(editor, "owl: Link and next value null")).values()
    assert editor.children(row)["key"]["value"] == "0"
    editor.request("setVariable", variablesReference=row["variablesReference"], name="key", value="-7")
    assert ask(editor, NEGATIVE)["result"] == "1 object"
    ask(editor, "head.key = -8", context="repl")
    assert ask(editor, NEGATIVE)["result"] == "2 objects (+1)"
    assert "is a Link" in ask(editor, "why Link#1 Link", context="repl")["result"]
    found = editor.request("completions", text="owl: Lin", column=9, frameId=editor.frames()[0]["id"])["targets"]
    assert found[0]["label"] == "Link"
    with pytest.raises(RefusedError, match="no variable head"):
        ask(editor, "ASK { %head :key 1 }", frame=1)
    assert editor.move("next") == ("step", at("prints") + 1)
    assert editor.move("stepIn") == ("step", at("spoils"))
    assert editor.move("continue") == "terminated"
    assert "built here" in editor.output()


def test_an_editor_that_configures_while_it_launches(editor, write):
    path = str(write(CHAIN, "app.py"))
    editor.request("initialize", adapterID="semdbg")
    early = editor.send("setBreakpoints", source={"path": path}, breakpoints=[{"line": at("prints")}])
    sent = [early, editor.send("launch", program=path), editor.send("setDataBreakpoints", breakpoints=[])]
    for seq in [*sent, editor.send("setExceptionBreakpoints", filters=["uncaught"])]:
        editor.response(seq)
    editor.request("configurationDone")
    assert editor.stop() == ("breakpoint", at("prints"))
    with pytest.raises(RefusedError, match="does not work on a Python program"):
        editor.request("restart", valid=False)


def test_a_watch_as_a_condition(editor, write):
    condition = {"line": at("grows"), "condition": "ASK { %head :next/:next/:key 0 }"}
    editor.launch(write(CHAIN, "app.py"), lines=[condition])
    assert editor.stop() == ("breakpoint", at("grows"))
    assert (ask(editor, "key")["result"], editor.stopped["hitBreakpointIds"]) == ("3", [editor.breakpoints[0]["id"]])
    assert editor.move("continue") == "terminated"


def test_break_when_names_the_line_beside_ordinary_breakpoints(editor, write):
    lines = [{"line": at("grows"), "condition": "key % 4 // 3"}, {"line": at("prints"), "logMessage": "at {head.key}"}]
    editor.launch(write(CHAIN, "app.py"), lines=lines, functions=[NEGATIVE])
    assert (editor.stop(), ask(editor, "key")["result"]) == (("breakpoint", at("grows")), "3")
    assert editor.move("continue") == ("function breakpoint", at("spoils"))
    assert editor.move("continue") == ("function breakpoint", at("stores") + 1)
    blamed = editor.request("semdbg/blame", watch=NEGATIVE)["violations"]
    assert [violation["since"]["line"] for violation in blamed] == [at("spoils"), at("stores")]
    assert "at 4\n" in editor.output()
    editor.set_functions()
    editor.set_lines(at("works"))
    assert editor.move("continue") == ("breakpoint", at("works"))
    assert ask(editor, "SELECT ?f { ?f a smol:Process }")["result"] == "3 rows"
    assert ask(editor, "ASK { %own :key 99 }")["result"] == "true"


@pytest.mark.parametrize(
    "text",
    [
        "def make():\n    b = A(1)\n    return b\na = A(1)\na.v = A(1).v - 2  # here\nend = 1",
        "def total(xs):\n    return sum(xs)\na = A(1)\na.v = total([-1])  # here\nend = 1",
        "def spoil(b):\n    b.v = -1  # here\na = A(1)\na.w = spoil(a)\nend = 1",
        "def main():\n    a = A(1)\n    a.v = -1  # here\nmain()\nend = 1",
        "def main():\n    a = A(1)\n    a.v = -1  # here\nmain()",
        "import importlib\na = A(1)\nimportlib.import_module('pl' + 'ug').go(a)\nend = 1",
    ],
)
def test_break_when_blames_the_right_line_around_a_return(editor, write, text):
    text = f"class A:\n    def __init__(self, v):\n        self.v = v\n{text}\n"
    write("def go(a):\n    a.v = -1\n    a.v = 1\n", "plug.py")
    stop = editor.launch(write(text, "app.py"), functions=["owl: v some integer[< 0]"]).stop()
    blamed = f"app.py:{line_of(text, '# here')}" if "# here" in text else "plug.py:2"
    assert (editor.output("console").strip().endswith(blamed), stop[0]) == (True, "function breakpoint")


def test_break_when_lets_files_close(editor, write, tmp_path):
    text = "def main():\n    files = [open('out', 'w')]\n    files[0].write('kept')\nmain()\n"
    editor.launch(write(text, "app.py"), functions=["ASK { ?l dbg:size 9 }"], cwd=str(tmp_path))
    editor.event("exited")
    assert (tmp_path / "out").read_text() == "kept"


def test_break_when_set_at_a_stop_overlooks_what_held_before(editor, write):
    editor.launch(write(CHAIN, "app.py"), lines=[at("stores")]).stop()
    editor.set_functions(NEGATIVE)
    assert editor.move("continue") == ("function breakpoint", at("stores") + 1)
    assert editor.stopped["text"].count("Link#") == 1


def test_an_uncaught_exception_can_be_questioned(editor, write):
    editor.launch(write(CHAIN, "app.py"), filters=["uncaught"], args=["fail"])
    assert editor.stop() == ("exception", at("fails"))
    assert "AttributeError" in editor.request("exceptionInfo", threadId=editor.thread)["exceptionId"]
    assert ask(editor, "owl: Link", frame=1)["result"] == "5 objects"


def test_the_shapes_filter_and_the_views(editor):
    editor.launch(TREE, filters=["shapes-on-return"])
    assert editor.stop()[0] == "exception"
    assert "parent must be" in editor.request("exceptionInfo", threadId=editor.thread)["description"]
    groups = {group["name"]: group["count"] for group in editor.request("semdbg/invariants")["groups"]}
    assert (groups["ParentShape"], groups["RedShape"]) == (1, 0)
    (broken,) = [box for box in editor.request("semdbg/graph")["boxes"] if box["violations"]]
    assert broken["classes"] == ["Black"]
    (violation,) = editor.request("semdbg/blame")["violations"]
    assert violation["since"]["stack"][0]["method"] == "Tree.rotate_right"


def test_a_module_and_breakpoint_calls(editor):
    editor.launch(TREE, module="redblack", cwd=str(TREE.parent))
    assert editor.stop()[0] == "breakpoint"
    assert ask(editor, "shacl:")["result"] == "1 violation"


def test_attach_on_loopback(editor, write):
    start = "import debugpy; print(debugpy.listen(('127.0.0.1', 0))[1], flush=True); debugpy.wait_for_client()"
    path = write(start + CHAIN, "app.py")
    with subprocess.Popen([sys.executable, path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            connect = {"host": "127.0.0.1", "port": int(process.stdout.readline())}
            editor.launch(path, lines=[at("prints")], start="attach", connect=connect, cwd=str(path.parent))
            assert editor.stop() == ("breakpoint", at("prints"))
            assert ask(editor, "owl: Link")["result"] == "5 objects"
            assert ask(editor, "ASK { %head :key 4 }")["result"] == "true"
            assert "since semdbg attached" in ask(editor, "who head.key", context="repl")["result"]
            editor.set_functions(NEGATIVE)
            assert editor.move("continue") == ("function breakpoint", at("spoils"))
            editor.request("disconnect")
            assert process.wait(timeout=60) == 0
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("start", "arguments", "message"),
    [
        ("launch", {"program": "absent.py"}, "cannot read absent.py"),
        ("launch", {"program": str(TREE), "python": "no-such-python"}, "there is no Python at"),
        ("attach", {"connect": {"host": "example.invalid", "port": 1}}, "only to a port on this machine"),
    ],
)
def test_a_start_that_cannot_work_says_why(editor, start, arguments, message):
    editor.request("initialize", adapterID="semdbg")
    with pytest.raises(RefusedError, match=message):
        editor.request(start, **arguments)
