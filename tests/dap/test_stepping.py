import contextlib
import json
import re
import socket

import pytest

from tests.support.dap import Editor, RefusedError
from tests.support.programs import line_of

TEXT = """class Account(owner, balance)
    deposit(amount)
        // a comment
        this.balance := this.balance + amount; // add
        return this.balance;                   // return
    end
end
main
    a := new Account("ada", 0);                // new
    i := 1;
    while i <= 4 do
        total := a.deposit(i);                 // call
        print(total);                          // print
        i := i + 1;
    end
    breakpoint;                                // pause
end
"""
NEW, ADD, RETURN, CALL, PRINT, PAUSE = (
    line_of(TEXT, f"// {name}") for name in ("new", "add", "return", "call", "print", "pause")
)


def test_a_whole_run(editor, write):
    editor.launch(write(TEXT), lines=[CALL], stopOnEntry=True)
    assert editor.stop() == ("entry", NEW)
    assert editor.move("continue") == ("breakpoint", CALL)
    assert editor.stopped["hitBreakpointIds"] == [editor.breakpoints[0]["id"]]
    editor.set_lines()
    assert editor.move("stepIn") == ("step", ADD)
    assert [(frame["name"], frame["line"]) for frame in editor.frames()] == [("Account.deposit", ADD), ("main", CALL)]
    variables = editor.children(editor.scope())
    assert {name: variable["value"] for name, variable in variables.items()} == {
        "this": 'Account#1 {owner: "ada", balance: 0}',
        "amount": "1",
    }
    assert editor.children(variables["this"])["balance"]["evaluateName"] == "this.balance"
    assert editor.evaluate("i + 1", frameId=editor.frames()[1]["id"])["result"] == "2"
    assert editor.move("stepOut") == ("step", PRINT)
    assert [editor.move("next")[1] for _ in range(4)] == [PRINT + 1, CALL - 1, CALL, PRINT]
    assert editor.move("continue") == ("breakpoint", PAUSE)
    assert editor.move("continue") == "terminated"
    assert (editor.output(), editor.event("exited")["exitCode"]) == ("1\n3\n6\n10\n", 0)
    editor.request("disconnect")
    assert editor.process.wait(timeout=60) == 0


def test_breakpoints_move_to_the_next_statement_or_say_why_not(editor, write):
    asked = [ADD - 1, 99, {"line": CALL, "condition": "i +"}, {"line": PRINT, "hitCondition": "often"}]
    moved, *refused = editor.launch(write(TEXT), lines=asked, functions=["depsit"]).breakpoints
    assert (moved["verified"], moved["line"]) == (True, ADD)
    assert [(point["verified"], point["message"][:32]) for point in refused] == [
        (False, "there is no statement on or afte"),
        (False, "unexpected end of text; expected"),
        (False, "a hit count is a number, alone o"),
        (False, "the program has no method depsit"),
    ]


@pytest.mark.parametrize(
    ("point", "amounts"),
    [
        ({"condition": "amount % 2 = 0"}, ["2", "4"]),
        ({"condition": "owl: balance some integer[> 2]"}, ["3", "4"]),
        ({"condition": "ASK { %this :balance 1 }"}, ["2"]),
        ({"hitCondition": "3"}, ["3"]),
        ({"hitCondition": ">= 2", "condition": "amount > 1"}, ["3", "4"]),
    ],
)
def test_conditions_and_hit_counts(editor, write, point, amounts):
    editor.launch(write(TEXT), lines=[{"line": ADD, **point}])
    seen = []
    while editor.stop() != ("breakpoint", PAUSE):
        seen.append(editor.evaluate("amount")["result"])
        editor.request("continue", threadId=1)
    assert seen == amounts


def test_a_condition_that_fails_stops_and_says_so(editor, write):
    assert editor.launch(write(TEXT), lines=[{"line": ADD, "condition": "amuont > 1"}]).stop() == ("breakpoint", ADD)
    assert "its condition failed: unknown variable amuont: did you mean amount?" in editor.output("console")


def test_log_points_and_method_breakpoints(editor, write):
    log = {"line": RETURN, "logMessage": "{this.owner} has {this.balance}, {SELECT ?a { ?a :balance 1 }}"}
    editor.launch(write(TEXT), lines=[log], functions=[{"name": "Account.deposit", "hitCondition": "3"}])
    assert editor.stop() == ("function breakpoint", ADD)
    assert editor.output() == "ada has 1, 1 row\n1\nada has 3, 0 rows\n3\n"


def test_setting_variables_and_fields(editor, write):
    editor.launch(write(TEXT), lines=[ADD]).stop()
    editor.set_lines()
    this = editor.children(editor.scope())["this"]
    editor.request("setVariable", variablesReference=editor.scope(1)["variablesReference"], name="i", value="4")
    assert (
        editor.request(
            "setVariable", variablesReference=this["variablesReference"], name="balance", value="amount * 100"
        )["value"]
        == "100"
    )
    assert editor.request("setExpression", expression="amount", value="5")["value"] == "5"
    editor.move("continue")
    assert editor.output() == "105\n"


def test_a_run_time_error_stops_where_it_can_be_questioned(editor, write):
    editor.launch(write("class A(f) end\nmain a := new A(null);\na.f.f := 1; end"))
    assert editor.stop() == ("exception", 3)
    assert editor.request("exceptionInfo", threadId=1)["description"] == "cannot set the field f: a.f is null"
    assert editor.evaluate("owl: f value null")["result"] == "1 object"
    assert editor.move("continue") == "terminated"
    assert editor.event("exited")["exitCode"] == 3


def test_without_debugging_nothing_stops(editor, write):
    assert editor.launch(write(TEXT), lines=[ADD], noDebug=True).stop() == "terminated"
    assert editor.output() == "1\n3\n6\n10\n"


def test_restart_reads_the_program_again_and_keeps_breakpoints(editor, write):
    editor.launch(write(TEXT), lines=[PRINT]).stop()
    write(TEXT.replace('"ada", 0', '"ada", 50'))
    editor.request("restart")
    assert (editor.stop(), editor.evaluate("total")["result"]) == (("breakpoint", PRINT), "51")


def test_breakpoints_may_come_before_the_launch(editor, write):
    editor.program = write(TEXT)
    editor.request("initialize", adapterID="semdbg", linesStartAt1=False)
    (point,) = editor.set_lines(ADD - 2)
    editor.request("configurationDone")
    editor.request("launch", program=str(editor.program))
    changed = editor.event("breakpoint")["breakpoint"]
    assert (point["verified"], changed["id"], changed["verified"], changed["line"]) == (
        False,
        point["id"],
        True,
        ADD - 1,
    )
    assert editor.stop() == ("breakpoint", ADD - 1)


def test_a_launch_that_fails_names_the_place(editor, write):
    editor.request("initialize", adapterID="semdbg")
    with pytest.raises(RefusedError, match=r"p\.smol:1:11: unexpected ';'"):
        editor.request("launch", program=str(write("main x := ; end")))
    with pytest.raises(RefusedError, match="'timeout' must be a number of seconds"):
        editor.request("launch", program=str(write(TEXT)), timeout="soon")


def test_it_listens_on_a_loopback_port_for_an_editor_alone(write):
    editor = Editor("--port", "0")
    host, port = re.fullmatch(r"listening on (.*):(\d+)\n", editor.process.stderr.readline().decode()).groups()
    launch = json.dumps({"seq": 1, "type": "request", "command": "initialize", "arguments": {"adapterID": "a"}})
    with socket.create_connection((host, int(port))) as page, contextlib.suppress(ConnectionResetError):
        page.sendall(f"POST / HTTP/1.1\r\nContent-Length: {len(launch)}\r\n\r\n{launch}".encode())
        assert page.recv(1) == b""
    with socket.create_connection((host, int(port))), socket.create_connection((host, int(port))) as connection:
        editor.connect(connection.makefile("rb"), connection.makefile("wb"))
        assert (host, editor.launch(write(TEXT)).stop()) == ("127.0.0.1", ("breakpoint", PAUSE))
        editor.request("disconnect")
    editor.close()
