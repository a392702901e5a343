"""Programs in the concept language under the debugger."""

import gc
import threading

import pytest

from semdbg_debugger.breakpoints import SiteBreakpoint, method_sites, sites_on
from semdbg_debugger.run_control import Reason
from semdbg_knowledge.source.errors import CancelledError, InputError, ProgramError
from tests.support.commands import semdbg
from tests.support.dap import Editor
from tests.support.programs import SAMPLES, Opened, line_of

TEXT = """concept big is parcel p where p.weight > limit(); // big
relation heavier between parcel a, parcel b where a.weight > b.weight;
function limit() {
    return 5; // limit
}
function post(weight) {
    var made = parcel {weight: weight, stamps: [1, 2]}; // made
    return made;
}
var sent = [];
for (weight in [3, 7, 9]) { // loop
    var item = post(weight); // call
    item.register(); // register
    sent.push(item);
}
print sent.size(); // print
print find big {}.size();
"""
LIMIT, MADE, LOOP, CALL, REGISTER, PRINT = (
    line_of(TEXT, f"// {name}") for name in ("limit", "made", "loop", "call", "register", "print")
)
LIGHT = """:Light a sh:NodeShape ; sh:targetClass :parcel ; sh:property [ sh:path :weight ; sh:maxInclusive 8 ] ."""


@pytest.fixture
def opening(tmp_path):
    def open_text(text=TEXT, line=None, **settings):
        (tmp_path / "p.oop").write_text(text)
        opened = Opened(tmp_path / "p.oop", **settings)
        if line:
            sites = frozenset(site.index for site in sites_on(opened.runtime, opened.runtime.source, line))
            opened.control.breakpoints.append(SiteBreakpoint(description="", sites=sites))
        return opened

    return open_text


def test_in_an_editor(tmp_path):
    (tmp_path / "p.oop").write_text(TEXT)
    editor = Editor()
    try:
        editor.launch(tmp_path / "p.oop", lines=[{"line": CALL, "condition": "weight == 9"}], stopOnEntry=True)
        assert (editor.stop(), editor.move("continue")) == (("entry", 1), ("breakpoint", CALL))
        assert editor.move("stepIn") == ("step", MADE)
        assert [(frame["name"], frame["line"]) for frame in editor.frames()] == [("post", MADE), ("main", CALL)]
        variables = editor.children(editor.scope())
        assert variables["weight"]["value"] == "9"
        assert editor.children(variables["sent"], filter="indexed")["[1]"]["value"].startswith("parcel#")
        assert editor.evaluate("owl: big")["result"] == "1 object"
        editor.request(
            "setVariable", variablesReference=editor.scope()["variablesReference"], name="weight", value="2 + 2"
        )
        assert [editor.move(how) for how in ("stepOut", "next")] == [("step", REGISTER), ("step", REGISTER + 1)]
        assert editor.evaluate("SELECT * { ?p :weight 4 }")["result"] == "1 row"
        assert (editor.move("continue"), editor.output()) == ("terminated", "3\n1\n")
    finally:
        editor.close()


def test_every_notation_sees_facts_and_instances(opening, tmp_path):
    (tmp_path / "p.shapes.ttl").write_text(LIGHT)
    opened = opening().run()
    assert opened.ask("SELECT ?w { ?p a :big, :parcel ; :weight ?w }") == ["7", "9"]
    assert opened.ask("SELECT ?w { ?r a :heavier ; :a/:weight 7 ; :b/:weight ?w }") == ["3"]
    assert opened.ask("SELECT (COUNT(*) AS ?n) { %sent rdfs:member/:stamps/rdfs:member 2 }") == ["3"]
    (light,) = opened.ask("owl: parcel and not big")
    assert opened.ask("concept: parcel {weight: 3}")[0].split()[0] == light
    assert opened.messages() == ["weight is 9, but must be at most 8"]
    assert opened.warned("owl: bgi") == ["unknown class bgi: did you mean big?"]
    assert opened.printed == ["3\n", "2\n"]


def test_an_instance_is_of_a_class_only_while_find_would_give_it(opening):
    opened = opening(line=REGISTER).run()
    assert (opened.ask("owl: parcel"), opened.ask("SELECT ?w { %item :weight ?w }")) == ([], ["3"])
    (item,) = opened.ask("item")
    assert opened.run().ask("owl: parcel") == [item]
    opened.do("sent[0].forget()")
    assert opened.ask("owl: parcel") == []


def test_break_when_and_blame(opening, tmp_path):
    (tmp_path / "p.shapes.ttl").write_text(LIGHT)
    opened = opening()
    opened.control.breakpoints.append(opened.session.break_when([opened.evaluator.parse("shacl:")]))
    assert (opened.run().line, opened.ask("weight")) == (REGISTER + 1, ["9"])
    assert opened.session.blame(None).violations[0].blame.since.place.line == REGISTER
    opened.control.back()
    assert (opened.line, opened.ask("shacl:")) == (REGISTER, [])


def test_a_function_stops_inside_a_search_but_not_inside_a_watch(opening):
    opened = opening(line=LIMIT).run()
    assert (opened.printed, [frame.method for frame in opened.runtime.frames()]) == (["3\n"], ["limit", "main"])
    assert (len(opened.ask("owl: big")), opened.ask("find big {}.size()")) == (2, ["2"])
    opened.control.breakpoints.clear()
    assert opened.run().printed == ["3\n", "2\n"]


def test_a_function_breakpoint_and_a_check_on_return(opening):
    opened = opening()
    sites = frozenset(site.index for site in method_sites(opened.runtime, "post"))
    opened.control.breakpoints.append(SiteBreakpoint(description="", sites=sites, is_method=True))
    assert [opened.run().line for _ in range(3)] == [MADE] * 3
    opened = opening()
    when = opened.session.break_when([opened.evaluator.parse("owl: big")], "on-return:post")
    opened.control.breakpoints.append(when)
    assert (opened.run().line, opened.ask("weight")) == (REGISTER, ["9"])


def test_a_watch_changes_nothing(opening):
    opened = opening(line=PRINT).run()
    opened.ask("[sent.push(1), print('hello'), Fact('parcel', {weight: 20}).register()]")
    with pytest.raises(InputError, match="a watch cannot change the program"):
        opened.ask("sent = []")
    with pytest.raises(ProgramError, match="a watch cannot make the program forget"):
        opened.ask("sent[1].forget()")
    assert opened.run().printed == ["3\n", "2\n"]


def test_why_goes_down_to_the_facts():
    opened = Opened(SAMPLES / "profit" / "profit.oop").run()
    lines = opened.session.why("findOne loss {}").splitlines()
    assert [(len(line) - len(line.lstrip()), line.split()[0]) for line in lines] == [
        *[(0, "loss"), (2, "result"), (4, "month")],
        *[(6, "tableCell")] * 3,
    ]
    assert lines[0].endswith("profit.oop:9")
    assert opened.session.why("all total").count("tableCell") == 9
    assert "is not a loss" in opened.session.why("all loss")


def test_the_state_of_a_failure_can_be_questioned(opening):
    text = "function f(n) {\n try { g(0) } catch (e) {}\n return 1 / n;\n}\nfunction g(m) { throw m }\nf(0);"
    opened = opening(text).run()
    assert (opened.stop.reason, opened.stop.description) == (Reason.ERROR, "division by zero")
    assert [(frame.method, frame.place.line) for frame in opened.runtime.frames()] == [("f", 3), ("main", 6)]
    assert opened.ask("n") == ["0"]


def test_a_concept_that_cannot_be_listed_is_left_out_aloud(opening):
    text = """fact natural {n: 0}
    concept natural (n = m.n + 1) from natural m;
    concept made (a) by function() { print "ran"; return [] }
    fact other {n: 1}"""
    opened = opening(text, max_rule_steps=2000).run()
    assert "natural is not in the graph: it takes more than 2000 steps" in opened.warned("owl: natural")[0]
    assert "made is not in the graph: a function gives its instances" in opened.warned("owl: made")[0]
    assert (len(opened.ask("owl: other")), opened.printed) == (1, [])


@pytest.mark.parametrize("endless", ["while (true) {}", "concept n (v = m.v + 1) from n m; find n {};"])
def test_an_endless_program_can_be_paused_and_leaves_no_thread(opening, endless):
    def pause():
        raise CancelledError

    before = set(threading.enumerate())
    opened = opening(f"var a = 4; fact n {{v: 0}}\n{endless}")
    opened.evaluator.budget.pulse = pause
    assert (opened.run().stop.reason, opened.line) == (Reason.PAUSE, 2)
    opened.evaluator.budget.pulse = None
    assert opened.ask("a") == ["4"]
    del opened
    gc.collect()
    assert set(threading.enumerate()) <= before


def test_on_the_command_line(tmp_path):
    (tmp_path / "p.oop").write_text(TEXT)
    (tmp_path / "p.shapes.ttl").write_text(LIGHT)
    checked = semdbg("check", "p.oop", "--at", "always", cwd=tmp_path)
    assert (checked.status, checked.out.partition(" violation")[0]) == (1, f"p.oop:{REGISTER}:5:")


def test_concepts_stay_while_another_file_runs(opening, tmp_path):
    (tmp_path / "lib.oop").write_text("function twice(x) { return 2 * x }")
    opened = opening("fact p {a: 1}\nconcept c is p;\nuse 'lib.oop';\nprint twice(2);")
    while opened.runtime.site.method != "twice":
        opened.control.resume(1)
    assert len(opened.ask("concept: c")) == 1


@pytest.mark.parametrize(
    "text",
    [
        "var it = [1, 2, 3, 4].iterator(); concept c (v = it.next()) from p x; print it.next();",
        "function f() { use 'lib.oop'; return 1 } concept c (v = f()) from p x; print 0; f();",
        "function f(x) { return x.id } concept c (v = f(x)) from p x; print findOne p {a: 2}.id;",
        "var l = [1]; fact q {a: l}; concept c is q x where x.a = [1]; l.push(2); print find q {a: [1, 2]};",
    ],
)
def test_watching_every_step_does_not_change_what_is_printed(opening, tmp_path, text):
    (tmp_path / "lib.oop").write_text("print 'loaded';")
    plain, watched = (opening("fact p {a: 1}; fact p {a: 2}; " + text) for _ in range(2))
    watched.control.breakpoints.append(watched.session.break_when([watched.evaluator.parse("owl: a value 9")]))
    assert watched.run().printed == plain.run().printed != []


def test_a_concept_watch_has_the_values_of_the_program(opening):
    text = "var most = 1; fact p {o: {k: [[1], [2]]}, d: Date(2, 3, 2024)}; concept bad (v = 1 / 0) from p x;"
    opened = opening(text).run()
    assert len(opened.ask("concept: p {o: {k: [[1], [2]]}}")) == 1
    assert len(opened.ask("concept: p x where x.d.getYear() = 2024 and x.o.k.length = 2")) == 1
    assert opened.warned("concept: bad") == ["bad is not in the graph: division by zero"]
    with pytest.raises(InputError, match="write %most"):
        opened.ask("concept: concept c (v = most) from p x")


def test_the_repl_takes_a_statement_that_resembles_a_command(tmp_path):
    (tmp_path / "p.oop").write_text("fact p {a: 1}")
    assert semdbg("repl", "p.oop", cwd=tmp_path, stdin="continue\nexist p {a: 1}\n").out.endswith("true\n")


def test_stepping_over_global_forget_and_return(tmp_path):
    (tmp_path / "p.oop").write_text("""global var tests = 0;
function counted() { tests++; return true; }
fact parcel {weight: 1}
concept seen is parcel where counted()
forget facts {weight: 1};
return 'tests: ' + tests;
print 'not reached';""")
    editor = Editor()
    try:
        editor.launch(tmp_path / "p.oop", lines=[{"line": 5}])
        assert editor.stop() == ("breakpoint", 5)
        assert editor.evaluate("owl: seen")["result"] == "1 object"  # a watch leaves even a global variable alone
        assert editor.move("next") == ("step", 6)
        assert editor.evaluate("owl: seen")["result"].startswith("0 objects")
        assert (editor.move("continue"), editor.output()) == ("terminated", "tests: 0\n")
    finally:
        editor.close()
