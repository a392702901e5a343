import pytest

from tests.support.dap import RefusedError
from tests.support.programs import SAMPLES, line_of

FAULTY = SAMPLES / "tree" / "faulty_tree.smol"
SLIP = line_of(FAULTY.read_text(), "this.childM := null;")
NO_KIND = "owl: Node and not (Leaf or TwoNode or ThreeNode)"
MANY = "class A(n) end main i := 0; while i < 2500 do new A(i); i := i + 1; end breakpoint; end"


def test_each_kind_of_watch_expands_into_live_objects(editor):
    editor.launch(FAULTY).stop()
    members = editor.evaluate(NO_KIND)
    assert (members["result"], members["indexedVariables"]) == ("1 object", 1)
    assert editor.children(editor.children(members)["0"])["childM"]["value"] == "null"
    rows = editor.evaluate("SELECT ?n ?k { ?n a :Root ; :dataL/:key ?k }")
    assert [row["value"] for row in editor.children(rows).values()] == ["n: Node#15, k: 4"]
    violations = editor.evaluate("shacl: :KindShape")
    assert violations["result"] == "1 violation"
    assert editor.children(editor.children(violations)["0"])["focus"]["type"] == "Node"
    assert editor.evaluate("shacl: :OrderShape")["result"] == "conforms"
    assert editor.evaluate("ASK { %squares :root [ a :TwoNode ] }", "hover")["result"] == "true"
    assert (
        editor.evaluate("owl: chlidL some Node")["result"]
        == "0 objects, warning: unknown property chlidL: did you mean childL?"
    )


def test_an_answer_comes_page_by_page(editor, write):
    editor.launch(write(MANY)).stop()
    answer = editor.evaluate("owl: A")
    page = editor.children(answer, filter="indexed", start=2498, count=5)
    assert [row["value"] for row in page.values()] == ["A#2499 {n: 2498} (garbage)", "A#2500 {n: 2499} (garbage)"]
    unpaged = editor.children(answer)
    assert (len(unpaged), unpaged["…"]["value"], next(iter(editor.children(unpaged["…"])))) == (
        1001,
        "1500 more",
        "1000",
    )


def test_only_the_console_has_effects(editor):
    editor.launch(FAULTY).stop()
    editor.evaluate("squares.put(11, 0)")
    assert editor.evaluate("owl: key value 11")["result"] == "0 objects"
    editor.evaluate("squares.put(11, 0)", "repl")
    assert editor.evaluate("owl: key value 11")["result"] == "1 object (+1)"
    with pytest.raises(RefusedError, match="a watch cannot change the program"):
        editor.evaluate("key := 1")


def test_the_custom_requests_give_the_json_of_the_commands(editor):
    editor.launch(FAULTY).stop()
    answer = editor.request("semdbg/query", watch=NO_KIND)
    assert (answer["head"], answer["results"]["bindings"][0]["obj"]["value"][-5:]) == ({"vars": ["obj"]}, "#obj7")
    since = editor.request("semdbg/blame", watch="shacl:")["violations"][0]["since"]
    assert editor.request("semdbg/goto", step=since["step"] - 1)["step"] == since["step"] - 1
    assert (since["line"], editor.stop(), editor.evaluate(NO_KIND)["result"]) == (
        SLIP,
        ("goto", SLIP),
        "0 objects (-1)",
    )


def test_blame_why_and_who_in_the_console(editor):
    editor.launch(FAULTY).stop()
    assert f"faulty_tree.smol:{SLIP}:9: violation: Node#7" in editor.evaluate(f"blame {NO_KIND}", "repl")["result"]
    assert editor.evaluate("why Node#7 TwoNode", "repl")["result"].startswith(
        "Node#7 is not a TwoNode: childM is null and childR is Node#10"
    )
    assert (
        f":{SLIP}:9: Node#7.childM: Node#6 → null"
        in editor.evaluate("who squares.root.childL.childM", "repl")["result"]
    )


def test_break_when_and_back(editor):
    watch = "owl: Node and childM value null and childR some Node"
    editor.launch(FAULTY, functions=[watch])
    assert editor.stop() == ("function breakpoint", SLIP + 1)
    assert editor.stopped["text"] == f"{watch} fired for Node#7"
    rows = editor.evaluate(watch)
    assert editor.move("stepBack") == ("step", SLIP)
    emptied = editor.evaluate(watch)
    assert (rows["result"], emptied["result"]) == ("1 object", "0 objects (-1)")
    assert editor.children(editor.children(emptied)["lost"])["0"]["type"] == "Node"
    assert editor.move("next") == ("function breakpoint", SLIP + 1)
    assert list(editor.children(editor.evaluate(watch))) == ["0 (new)"]
    editor.move("continue")
    assert editor.move("reverseContinue") == ("function breakpoint", SLIP + 1)
    assert editor.move("restartFrame", frameId=editor.frames()[0]["id"]) == (
        "restart",
        line_of(FAULTY.read_text(), "    split(pair") + 1,
    )
    assert editor.move("reverseContinue")[0] == "entry"


@pytest.mark.parametrize(
    "asked", [{"filters": ["shapes-on-return"]}, {"functions": [{"name": "shacl:", "condition": "on-return:Tree.put"}]}]
)
def test_shapes_checked_on_return_stop_after_the_call_that_left_them_broken(editor, asked):
    editor.launch(FAULTY, **asked).stop()
    assert (editor.evaluate("key")["result"], editor.stopped["text"]) == ("7", "shacl: fired for Node#7")


def test_the_shapes_filter_stops_even_where_they_break_for_a_moment(editor):
    assert editor.launch(SAMPLES / "tree" / "tree.smol", filters=["shapes"]).stop()[0] == "exception"
    assert editor.request("exceptionInfo", threadId=1)["exceptionId"] == "Shape violated"


def test_a_data_breakpoint_both_ways_and_nothing_printed_twice(editor):
    editor.launch(FAULTY, filters=["end"]).stop()
    assert editor.move("continue")[0] == "step"
    node = editor.children(editor.evaluate(NO_KIND))["0"]
    info = editor.request("dataBreakpointInfo", variablesReference=node["variablesReference"], name="childM")
    assert editor.request("setDataBreakpoints", breakpoints=[{"dataId": info["dataId"]}])["breakpoints"][0]["verified"]
    assert editor.move("reverseContinue")[0] == "breakpoint"
    assert (editor.move("reverseContinue"), editor.stopped["text"]) == (
        ("data breakpoint", SLIP + 1),
        "Node#7.childM: Node#6 → null",
    )
    editor.move("stepBack")
    assert [editor.move("continue")[0] for _ in range(3)] == ["data breakpoint", "breakpoint", "step"]
    assert editor.output() == "this key is missing:\n3\n"


def test_completion_in_the_console(editor):
    editor.launch(FAULTY).stop()

    def labels(text):
        return [item["label"] for item in editor.request("completions", text=text, column=len(text) + 1)["targets"]]

    assert labels("squares.") == ["root", "put", "get"]
    assert labels("blame owl: Tw") == ["TwoNode"]
    assert labels("SELECT * { ?n a :Pair ; :")[:2] == [":key", ":value"]
