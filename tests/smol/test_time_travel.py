"""Moving backwards and forwards through a run, and editing the state on the way."""

import pytest

from semdbg_debugger.run_control import Reason
from semdbg_knowledge.source.errors import InputError, ProgramError

COUNTER = """class Counter(n)
    add(k) this.n := this.n + k; return this.n; end
    peek() return this.n; end
end
main
    c := new Counter(0);
    i := 0;
    while i < 3 do
        total := c.add(10);
        print(total);
        i := i + 1;
    end
    d := new Counter(i);
end
"""


def test_going_forward_again_prints_nothing_twice(program):
    opened = program(COUNTER).run()
    opened.control.goto(0)
    assert opened.ask("owl: Counter") == []
    assert opened.run().printed == ["10\n", "20\n", "30\n"]
    assert opened.ask("SELECT ?n { ?c :n ?n }") == ["3", "30"]


def test_an_edit_in_the_past_drops_the_future_and_can_be_taken_back(program):
    opened = program(COUNTER).run()
    opened.control.goto(2)
    opened.do("e := new Counter(7); i := 2;")
    assert (opened.runtime.step, opened.runtime.last_step) == (3, 3)
    assert opened.run().ask("SELECT ?c ?n { ?c :n ?n }") == ["Counter#1 10", "Counter#2 7", "Counter#3 3"]
    opened.control.goto(2)
    assert [(name, opened.show(value)) for name, value in opened.runtime.variables(1)[1:]] == [
        ("c", "Counter#1"),
        ("i", "0"),
    ]


def test_a_call_in_a_watch_leaves_no_trace_but_one_in_the_console_does(program):
    opened = program(COUNTER).run()
    opened.control.goto(2)
    last = opened.runtime.last_step
    assert opened.ask("c.add(5)") == ["5"]
    assert opened.do("c.peek()") == 0
    assert (opened.ask("c.n"), opened.runtime.step, opened.runtime.last_step) == (["0"], 2, last)
    assert opened.do("c.add(5)") == 5
    assert (opened.ask("SELECT ?n { ?c :n ?n }"), opened.runtime.last_step) == (["5"], 3)


def test_a_watch_cannot_assign_and_a_failed_statement_changes_nothing(program):
    opened = program(COUNTER).run()
    before = opened.dump()
    with pytest.raises(InputError, match="a watch cannot change the program"):
        opened.ask("c.n := 1")
    with pytest.raises(ProgramError, match="has no field m"):
        opened.do("c.n := 1; x := new Counter(1); c.m := 2;")
    assert opened.dump() == before


def test_mending_the_state_lets_a_failed_program_go_on(program):
    opened = program("class A(f) end main a := null; print(a.f); end").run()
    opened.do("a := new A(5)")
    assert (opened.run().stop.reason, opened.printed) == (Reason.END, ["5\n"])


def test_restarting_a_frame_goes_back_to_its_first_statement(program):
    opened = program(COUNTER)
    opened.control.goto(11)
    assert (opened.runtime.depth, opened.ask("this.n")) == (2, ["20"])
    opened.control.restart_frame(2)
    assert (opened.runtime.step, opened.ask("this.n")) == (10, ["10"])


LONG = "class A(f, n) end main a := new A(1, 0); a.f := null; while a.n < 30000 do a.n := a.n + 1; end end"


def test_history_is_bounded_and_blame_says_so(program):
    opened = program(LONG, max_history=1000)
    opened.control.resume(3)
    assert opened.ask("owl: n value 30000") == []
    opened.run()
    assert 1000 <= opened.runtime.step - opened.runtime.first_step <= 1100
    assert opened.ask("owl: n value 30000") == ["A#1"]
    report = opened.session.blame("owl: f value null")
    assert report.violations[0].blame.since is None
    assert "--max-history" in report.warnings[0].message
    with pytest.raises(InputError, match="history starts at step"):
        opened.control.goto(5)
    assert (
        opened.control.reverse().description
        == f"the start of the history that is kept; {opened.runtime.history_advice}"
    )
