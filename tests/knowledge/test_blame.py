"""Blame, and the breakpoints and marks that follow a watch from step to step."""

import re

import pytest

from semdbg_debugger.checking import check_run
from semdbg_debugger.output.text import write_text
from semdbg_debugger.run_control import Reason
from semdbg_knowledge.sparql.mirror import Mirror
from tests.support.programs import SAMPLES, Opened, line_of

PROGRAM = """class Node(left, right)
    nothing() return null; end
    clear()
        this.left := null;            // first
        this.right := this.nothing(); // second
    end
    flicker()
        old := this.left;
        this.left := null;            // for a moment
        this.left := old;
    end
end
main
    n := new Node(1, 2);
    n.flicker();
    n.clear();                        // call
    n.right := 3;                     // later
    n.right := n.nothing();           // stored
end"""


def blamed(opened, watch):
    (violation,) = opened.session.blame(watch).violations
    return violation.blame


def test_blame_is_the_last_time_that_the_finding_began(program):
    opened = program(PROGRAM).run()
    since = blamed(opened, "owl: left value null").since
    assert since.place.line == line_of(PROGRAM, "// first")
    assert [(frame.method, frame.place.line) for frame in since.stack()] == [
        ("Node.clear", 4),
        ("main", line_of(PROGRAM, "// call")),
    ]


@pytest.mark.parametrize("watch", ["owl: right value null", "SELECT ?n { ?n :right smol:null }", "n.right = null"])
def test_a_returned_value_is_written_by_the_calling_statement(program, watch):
    since = blamed(program(PROGRAM).run(), watch).since
    assert [(frame.method, frame.place.line) for frame in since.stack()] == [("main", line_of(PROGRAM, "// stored"))]


@pytest.mark.parametrize(
    "watch", ["owl: left value null or right value 9", "SELECT ?n { ?n :left smol:null OPTIONAL { ?n :right 9 } }"]
)
def test_writes_cover_each_cell_that_the_watch_speaks_of(program, watch):
    opened = program(PROGRAM).run()
    assert [
        (write.place.line, write_text(write, opened.evaluator.display)) for write in blamed(opened, watch).writes
    ] == [
        (line_of(PROGRAM, "// first"), "Node#1.left: 1 → null"),
        (line_of(PROGRAM, "// second"), "Node#1.right: 2 → null"),
        (line_of(PROGRAM, "// later"), "Node#1.right: null → 3"),
        (line_of(PROGRAM, "// stored"), "Node#1.right: 3 → null"),
    ]


def test_on_return_overlooks_what_is_broken_for_a_moment(program):
    lines = {}
    for mode in (None, "on-return", "on-return:nothing"):
        opened = program(PROGRAM)
        opened.control.breakpoints = [opened.session.break_when(opened.session.watches("owl: left value null"), mode)]
        assert opened.run().stop.description == "owl: left value null fired for Node#1"
        lines[mode] = opened.runtime.moment(opened.runtime.step).place.line
    assert list(lines.values()) == [line_of(PROGRAM, marker) for marker in ("// for a moment", "// call", "// second")]


def test_break_when_skips_garbage_until_a_query_revives_it(program):
    text = """class A(n) drop() this.n := 0; end end
    main a := new A(1); a := null; b := new A(1);
        new A(0);
        found := derive("n value 0"); // revived
        skip;
    end"""
    opened = program(text)
    opened.control.breakpoints = [opened.session.break_when(opened.session.watches("owl: n value 0"))]
    assert opened.run().stop.reason is Reason.BREAKPOINT
    assert opened.runtime.moment(opened.runtime.step).place.line == line_of(text, "// revived")


def test_a_field_breakpoint_stops_after_each_write_both_ways(program):
    opened = program(PROGRAM)
    opened.control.resume(1)
    opened.control.breakpoints = [opened.session.field_breakpoint(*opened.session.field_named("n.right"))]
    forwards = [opened.control.resume().description for _ in range(3)]
    assert forwards == ["Node#1.right: 2 → null", "Node#1.right: null → 3", "Node#1.right: 3 → null"]
    assert [opened.control.reverse().description for _ in range(3)] == [
        forwards[1],
        forwards[0],
        "Node#1.right: (new) → 2",
    ]


def test_who_names_the_last_write(program):
    assert re.search(
        r":4:9: Node#1.left: 1 → null\n.*\n.*\n  at step 8\n  in Node.clear",
        program(PROGRAM).run().session.who("#1.left"),
    )


def test_a_watch_marks_what_it_gained_and_lost_since_the_last_stop(program):
    opened = program(PROGRAM)
    marks = []
    for _ in range(6):
        opened.control.resume(1)
        opened.session.evaluate("owl: left value null")
        marks.append(str(opened.session.evaluate("owl: left value null")[1]))
    assert marks == ["", "", "", " (+1)", " (-1)", ""]


def test_the_samples_bug_is_blamed_on_the_one_line_that_differs():
    correct, faulty = ((SAMPLES / "tree" / name).read_text().splitlines() for name in ("tree.smol", "faulty_tree.smol"))
    pairs = enumerate(zip(correct, faulty, strict=True), 1)
    (faulty_line,) = [number for number, (a, b) in pairs if a != b and number > 1]
    assert blamed(Opened(SAMPLES / "tree" / "faulty_tree.smol").run(), None).since.place.line == faulty_line


VARIABLES = """class N(v) set(x) this.v := x; end end // set
main
    a := new N(1);
    b := new N(-1);
    p := a;
    p := b; // points
    a.set(-2);
end"""


@pytest.mark.parametrize(
    ("watch", "marker"),
    [
        ("ASK { %p :v -1 }", "// points"),
        ("owl: {%p} and v value -1", "// points"),
        ("ASK { %this :v -2 }", "// set"),
        ("ASK { %a :v -2 }", "// set"),
    ],
)
def test_a_variable_in_a_watch_has_the_value_of_each_state(program, watch, marker):
    opened = program(VARIABLES)
    (violation,) = check_run(opened.control, [opened.evaluator.parse(watch)], ["always"]).violations
    assert (violation.blame.since.step, violation.blame.since.place.line) == (
        opened.runtime.step,
        line_of(VARIABLES, marker),
    )


def test_a_plain_query_is_not_run_again_for_writes_to_other_objects(program, monkeypatch):
    text = "class N(v) end main new N(-1); i := 0; while i < 300 do n := new N(0); n.v := i; i := i + 1; end end"
    opened = program(text, include_garbage=True).run()
    runs, run = [], Mirror.run

    def counting_run(*arguments):
        runs.append(arguments)
        return run(*arguments)

    monkeypatch.setattr(Mirror, "run", counting_run)
    assert blamed(opened, "SELECT ?n { ?n :v ?v FILTER(?v < 0) }").since.step == 1
    assert len(runs) < 10


def test_break_when_is_not_checked_after_writes_to_fields_that_it_does_not_read(program):
    text = "class A(n, flag) end main a := new A(0, 0); while a.n < 100 do a.n := a.n + 1; end a.flag := 1; skip; end"
    opened = program(text)
    when = opened.session.break_when(opened.session.watches("owl: flag value 1"))
    opened.control.breakpoints = [when]
    assert opened.control.resume().step == 203
    assert when.checks <= 4


def test_a_long_list_of_writes_is_whole_and_outlasts_the_history(program):
    loop = "while a.n < {} do a.n := a.n + 1; end"
    opened = program(
        f"class A(n) end main a := new A(0); {loop.format(100)} breakpoint; {loop.format(2000)} end", max_history=300
    ).run()
    writes = blamed(opened, "owl: n some integer[> 9]").writes
    opened.run()
    assert [(write.step, write.old, write.new) for write in writes] == [(2 * n + 1, n - 1, n) for n in range(10, 101)]
    assert (writes[-1].new, writes[:2], writes) == (100, list(writes)[:2], list(writes))
