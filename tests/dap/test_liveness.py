"""The adapter keeps answering while the program or a query runs, and leaves nothing behind."""

import os
import signal

import pytest

from tests.support.dap import Editor, RefusedError
from tests.support.processes import all_ending, descendants, on_linux

ENDLESS_PYTHON = "held = [0]\nwhile True:\n    held[0] += 1\n"
ENDLESS = "class A(n) end\nmain a := new A(0);\nwhile True do\na.n := a.n + 1;\nend end"
EXPLODING = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p FILTER(RAND() < 2) }"


def test_an_endless_loop_can_be_questioned_given_a_breakpoint_and_paused(editor, write):
    editor.launch(write(ENDLESS))
    assert editor.request("threads")["threads"] == [{"id": 1, "name": "main"}]
    assert editor.evaluate("owl: n some integer[> 0]")["result"] == "1 object"
    assert editor.move("pause")[0] == "pause"
    editor.request("continue", threadId=1)
    editor.set_lines(4)
    assert editor.stop() == ("breakpoint", 4)


def test_a_running_query_holds_nothing_up_and_can_be_cancelled(editor, write):
    editor.launch(write(ENDLESS), lines=[4], timeout=0).stop()
    running = editor.send("evaluate", expression=EXPLODING)
    assert editor.children(editor.scope())["a"]["value"] == "A#1 {n: 0}"
    editor.request("cancel", requestId=running)
    with pytest.raises(RefusedError, match=r"^cancelled$"):
        editor.response(running)
    assert editor.evaluate("SELECT ?n { ?a :n ?n }")["result"] == "1 row"


def test_a_watch_times_out_and_a_step_does_not_wait_for_one(editor, write):
    editor.launch(write(ENDLESS), lines=[4], timeout=0.2).stop()
    with pytest.raises(RefusedError, match=r"timed out after 0\.2 s"):
        editor.evaluate(EXPLODING)
    editor.request("restart", arguments={"program": str(editor.program), "timeout": 0, "noDebug": False}, valid=False)
    editor.stop()
    running = editor.send("evaluate", expression=EXPLODING)
    assert editor.move("next") == ("step", 3)
    with pytest.raises(RefusedError, match="cancelled"):
        editor.response(running)


def test_requests_sent_without_waiting_keep_their_order(editor, write):
    editor.launch(write(ENDLESS), stopOnEntry=True).stop()
    for _ in range(5):
        editor.send("next", threadId=1)
    assert editor.evaluate("a.n")["result"] == "2"


def test_bad_messages_do_not_end_it(editor, write):
    editor.launch(write(ENDLESS), stopOnEntry=True).stop()
    editor.process.stdin.write(b"Content-Length: 5\r\n\r\n{oops" + b"Content-Length: 2\r\n\r\n[]")
    for command, arguments, message in [
        ("teleport", {}, "does not know the request 'teleport'"),
        ("evaluate", {"expression": 1}, "'expression' must be a string"),
        ("variables", {"variablesReference": 99}, "from an earlier stop"),
        ("scopes", {"frameId": 7}, "there is no frame 7"),
    ]:
        with pytest.raises(RefusedError, match=message):
            editor.request(command, valid=False, **arguments)
    assert editor.output("stderr").count("semdbg ignored a message") == 2


@on_linux
@pytest.mark.parametrize("ending", ["disconnect", "closed pipe", "killed"])
def test_no_process_is_left_even_in_the_middle_of_a_query(write, ending):
    editor = Editor().launch(write(ENDLESS), lines=[4], timeout=0)
    editor.stop()
    editor.evaluate("ASK { ?s ?p ?o FILTER(RAND() < 2) }")  # only a query that is run whole has a process
    editor.send("evaluate", expression=EXPLODING)
    editor.request("threads")
    with all_ending(descendants(editor.process.pid)) as count:
        assert count == 1
        if ending == "disconnect":
            editor.request("disconnect")
        elif ending == "killed":
            editor.process.send_signal(signal.SIGKILL)
        editor.process.stdin.close()
        assert editor.process.wait(timeout=60) == (-signal.SIGKILL if ending == "killed" else 0)


@on_linux
@pytest.mark.parametrize(("lines", "ending"), [([3], "closed pipe"), ([], "killed")])
def test_no_process_of_a_python_session_is_left(write, lines, ending):
    editor = Editor().launch(write(ENDLESS_PYTHON, "p.py"), lines=lines)
    editor.stop() if lines else editor.event("process")
    with all_ending(descendants(editor.process.pid)) as count:
        assert count >= 3  # debugpy's adapter and launcher, and the program
        editor.process.kill() if ending == "killed" else editor.process.stdin.close()
    editor.process.wait(timeout=60)


@on_linux
def test_a_killed_python_program_ends_the_session_and_the_user_is_told(editor, write):
    editor.launch(write(ENDLESS_PYTHON, "p.py"), lines=[3]).stop()
    assert editor.evaluate("owl: list")["result"] == "1 object"
    os.kill(editor.event("process")["systemProcessId"], signal.SIGKILL)
    assert editor.event("exited")["exitCode"] != 0
    editor.event("terminated")
    assert "the program's process has ended by signal 9" in editor.output("stderr")
    with pytest.raises(RefusedError, match="not paused"):
        editor.evaluate("owl: list")
