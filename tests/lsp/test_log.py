"""The language server's log, and what it says of an internal fault."""

import json
import re

import pytest

from tests.support.faults import CAUSE, faulty_semdbg, has_traceback
from tests.support.lsp import server

SYMBOLS = ("workspace/symbol", {"query": ""})


@pytest.mark.parametrize(("flags", "options"), [(["--log", "a.log"], {}), ([], {"log": "a.log"})])
def test_messages_and_timings_are_logged(tmp_path, flags, options):
    with server(tmp_path, *flags, **options) as editor:
        editor.open(tmp_path / "p.smol", 'main print("https://ada:hunter2@example.org/"); end')
        editor.next("method", "textDocument/publishDiagnostics")
        editor.ask(*SYMBOLS)
    log = (tmp_path / "a.log").read_text()
    received = [json.loads(text)["method"] for text in re.findall(r"<- editor (.*)", log)]
    assert received == ["initialize", "textDocument/didOpen", "workspace/symbol"]
    assert [json.loads(text) for text in re.findall(r"-> editor (.*)", log)] == editor.seen
    assert re.findall(r"request \d \((.*)\) took", log) == ["initialize", "workspace/symbol"]
    assert re.search(r"checking .*p\.smol took", log) and "hunter" not in log


def test_a_long_message_is_cut(tmp_path):
    with server(tmp_path, log="a.log") as editor:
        editor.open(tmp_path / "p.smol", "// " + "long " * 10_000)
        editor.ask(*SYMBOLS)
    (line,) = (line for line in (tmp_path / "a.log").read_text().splitlines() if "didOpen" in line)
    assert len(line) < 21_000 and line.endswith("more characters")


@pytest.mark.parametrize(("name", "error"), [("nowhere/a.log", "cannot write the log"), (7, "the name of a file")])
def test_the_server_works_on_if_the_option_is_wrong(tmp_path, name, error):
    with server(tmp_path, log=name) as editor:
        assert editor.ask(*SYMBOLS)["result"] == []
    assert [error in text for text in editor.shown()] == [True]


def test_a_fault_in_a_request_is_one_line_that_says_how_to_get_the_log(tmp_path):
    with server(tmp_path, command=faulty_semdbg("semdbg_lsp.workspace:Workspace.file")) as editor:
        document = {"textDocument": {"uri": (tmp_path / "p.smol").as_uri()}}
        error = editor.ask("textDocument/documentSymbol", document)["error"]
        assert editor.ask(*SYMBOLS)["result"] == []
    assert (error["code"], error.get("data"), list(tmp_path.iterdir())) == (-32603, None, [])
    assert error["message"].startswith(f"internal error: {CAUSE}; to get the traceback, start the language server with")


@pytest.mark.parametrize("method", ["edit", "diagnostics"], ids=["in a notification", "in a timer"])
def test_a_fault_outside_a_request_is_shown_once(tmp_path, method):
    log = tmp_path / "a.log"
    with server(tmp_path, log=str(log), command=faulty_semdbg(f"semdbg_lsp.workspace:Workspace.{method}")) as editor:
        editor.open(tmp_path / "p.smol")
        editor.next("method", "window/showMessage")
        editor.open(tmp_path / "q.smol")
        editor.ask(*SYMBOLS)
    assert editor.shown() == [f"semdbg: internal error: {CAUSE}; the traceback is in {log}"]
    assert has_traceback(log.read_text())
