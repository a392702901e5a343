"""The adapter's log, and what it says of an internal fault."""

import json
import re
from contextlib import closing

import pytest

from tests.support.dap import Editor, RefusedError
from tests.support.faults import CAUSE, faulty_semdbg, has_traceback

PROGRAM = "main\n  x := 6;\n  breakpoint;\nend\n"


def messages(log, marker):
    return [json.loads(text) for text in re.findall(rf"(?m): {marker} (.*)$", log.read_text(encoding="utf-8"))]


def test_the_launch_setting_logs_the_session_from_its_first_message(write, tmp_path):
    with closing(Editor()) as editor:
        editor.launch(write(PROGRAM), cwd=str(tmp_path), log="a.log").stop()
        editor.evaluate("x * 7")
    log = tmp_path / "a.log"
    assert messages(log, "-> editor") == editor.seen
    commands = [message["command"] for message in messages(log, "<- editor")]
    assert (commands[:2], commands[-1]) == (["initialize", "launch"], "evaluate")
    assert re.findall(r"request \d+ \((\w+)\) took \d+\.\d ms", log.read_text()) == commands
    assert "running the program took" in log.read_text()
    assert editor.output("stderr") == ""


def test_the_flag_and_the_setting_may_name_the_same_file(write, tmp_path):
    log = tmp_path / "a.log"
    with closing(Editor("--log", str(log))) as editor:
        editor.launch(write(PROGRAM), log=str(log)).stop()
    assert messages(log, "-> editor") == editor.seen


def test_without_a_log_nothing_is_written(write, tmp_path):
    with closing(Editor(cwd=tmp_path)) as editor:
        editor.launch(write(PROGRAM)).stop()
        editor.request("disconnect")
        assert editor.process.stderr.read() == b""
    assert [path.name for path in tmp_path.iterdir()] == ["p.smol"]


@pytest.mark.parametrize(
    ("name", "refusal"),
    [("nowhere/a.log", "cannot write the log .*a.log: no such file"), ("a\0", "cannot write"), (7, "must be a string")],
)
def test_a_log_that_cannot_be_written_fails_the_launch(editor, write, tmp_path, name, refusal):
    with pytest.raises(RefusedError, match=refusal):
        editor.launch(write(PROGRAM), cwd=str(tmp_path), log=name)


def test_debugpy_s_messages_are_logged_without_the_values_of_env(write, tmp_path):
    log = tmp_path / "a.log"
    settings = {"env": {"API_KEY": "hunter2"}, "args": ["https://ada:hunter3@example.org/"], "log": str(log)}
    with closing(Editor()) as editor:
        editor.launch(write("import os\nprint(len(os.environ['API_KEY']))\n", "p.py"), **settings)
        assert editor.stop() == "terminated"
        editor.request("disconnect")
    assert editor.output() == "7\n"
    (launch,) = (message["arguments"] for message in messages(log, "-> debugpy") if message["command"] == "launch")
    assert (launch["env"]["API_KEY"], launch["args"], "log" in launch) == ("***", ["https://***@example.org/"], False)
    assert "exited" in [message.get("event") for message in messages(log, "<- debugpy")]
    assert re.search(r"semdbg.debugpy: request 1 \(initialize\) took", log.read_text())
    assert "hunter" not in log.read_text()


@pytest.mark.parametrize("is_logged", [False, True])
def test_a_fault_fails_only_its_request(write, tmp_path, is_logged):
    log = tmp_path / "a.log"
    with closing(Editor(adapter=[*faulty_semdbg("semdbg_debugger.session:Session.evaluate"), "dap"])) as editor:
        editor.launch(write(PROGRAM), log=str(log) if is_logged else None).stop()
        with pytest.raises(RefusedError) as refusal:
            editor.evaluate("x")
        assert editor.children(editor.scope())["x"]["value"] == "6"
    said, _, advice = str(refusal.value).partition("; ")
    assert said == f"internal error in evaluate: {CAUSE}"
    if is_logged:
        assert advice == f"the traceback is in {log}" and has_traceback(log.read_text())
    else:
        assert advice.startswith('to get the traceback, add "log": "FILE" to the launch configuration')
