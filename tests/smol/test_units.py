"""Simulation units: what they mean, their graph, their history, their failures, and their support in the editor."""

import re
import shutil
import subprocess

import pytest

from semdbg.repl.plotting import plot_lines
from semdbg_knowledge.source.errors import CancelledError, InputError, LimitError, ProgramError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.runtime import Halt
from semdbg_lsp.languages.smol import SmolFile
from semdbg_smol.editing.assistance import Cursor
from tests.support import units
from tests.support.programs import SAMPLES, Opened, line_of

PORTS = "FMO[in Double rate, in Int mood, in Boolean on, in String label, out Double total, out Double twice]"
START = f'{PORTS} u = simulate("probe.fmu", rate = 1);'
TANK = SAMPLES / "tank" / "tank.smol"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("units")
    units.build(folder)
    return folder


@pytest.fixture(autouse=True)
def beside_the_program(built, tmp_path):
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)


def failure_of(opened, statement):
    with pytest.raises((ProgramError, InputError)) as raised:
        opened.do(statement)
    return raised.value.message


def plotted(opened, argument):
    return [tuple(line.split()[:2]) for line in plot_lines(opened.session, Source(argument), 80)]


def test_ports_ticks_and_fields_in_both_versions_of_the_standard(program):
    opened = program(f"""
        class Driver()
            Double half() return 0.5; end
            Unit drive(String file)
                {PORTS} u = simulate(file, gain = 2, total = 10.0, rate = 1);
                print(u.twice);
                u.rate = 3;
                print(u.twice);
                u.tick(1);
                u.rate = this.half();
                u.tick(0.5);
                Double total = u.port("total");
                print(total);
                u.port("on") = True;
                u.label = "é";
                u.role = "pump";
                u.pseudoOffset = 4;
                print(u.time + u.pseudoOffset);
                print(u.role);
                breakpoint;
            end
        end
        main Driver d = new Driver(); d.drive("probe.fmu"); d.drive("probe3.fmu"); end""")
    for _ in range(2):
        opened.printed.clear()
        assert "".join(opened.run().printed).split() == ["2.0", "6.0", "16.5", "5.5", "pump"]
        assert [opened.ask(f"u.{name}") for name in ("on", "label", "steps")] == [["True"], ['"é"'], ["2"]]
    assert opened.warnings == []


def test_a_unit_is_in_the_graph_with_its_model_and_its_measurements(program):
    opened = program(f"""main {START} u.role = "pump"; u.tick(1); u.tick(0); u.tick(2); u.pseudoOffset = 10;
        FMO[out Double total] other = simulate("probe.fmu"); print(other.port("body.x[1]")); other = null; end""").run()
    assert opened.printed == ["7.0\n"]
    own = """SELECT * { ?u a smol:Simulation ;
        smol:loads ?f ; smol:time ?t ; smol:role ?r ; smol:pseudoOffset ?o ; :total ?v }"""
    assert opened.ask(own) == [
        'Simulation#1 "probe.fmu" 3.0 "pump" 10.0 3.0',
        'Simulation#2 "probe.fmu" 0.0 "" 0.0 0.0',
    ]
    assert opened.ask(
        """SELECT ?m ?g ?t ?c ?v ?r { %u smol:simulator/smol:modelDescription [
        smol:modelName ?m ; smol:generatorTool ?g ;
        smol:variable [ smol:variableName "gain" ; smol:typeName ?t ; smol:causality ?c ; smol:variability ?v ;
        smol:valueReference ?r ] ] }"""
    ) == ['"Probe" "cc" "Real" "parameter" "fixed" 3']
    assert opened.ask(
        """SELECT ?t ?v { ?m smol:roleName "pump" ; smol:ofPort [ smol:withName "total" ] ;
        smol:withValue ?v ; smol:atTime ?t }"""
    ) == ["11.0 1.0", "13.0 3.0"]
    assert opened.ask("owl: Simulation and total some double[> 2.0]") == ["Simulation#1"]
    assert opened.ask("owl: Simulation and dbg:reachable value false") == ["Simulation#2"]
    assert opened.ask("SELECT ?n { run:obj1_var_rate a smol:InPort ; smol:withName ?n }") == ['"rate"']
    assert opened.warned(own) == []
    assert opened.warned("ASK { ?u :totl ?v }") == ["unknown property :totl: did you mean :total?"]
    assert "Program#body.x%5B1%5D>" in opened.dump()
    assert plotted(opened, "pump total") == [("11", "1"), ("13", "3")]
    assert plotted(opened, "u on 0 11") == [("10", "0"), ("11", "0")]
    blamed = opened.session.blame("SELECT ?m { ?m smol:atTime 13.0 }").violations
    assert {violation.blame.since.place.text for violation in blamed} == {"u.pseudoOffset = 10;"}
    blamed = opened.session.blame("SELECT ?m { ?m smol:withValue 3.0e0 ; smol:ofPort run:obj1_var_total }").violations
    assert {violation.blame.since.place.text for violation in blamed} == {"u.tick(2);"}


def test_every_step_is_the_same_on_the_way_back_and_on_replay_without_the_unit(program):
    opened = program(f"""
        class Pump({PORTS} u) models (this.u.total > 1.5) "a domain:Full"; models "a domain:Low"; end
        main {START} Pump p = new Pump(u); u.tick(1); u.role = "a"; u.rate = 2; u.tick(1); u.pseudoOffset = 5;
        Double t = u.port("total"); u.tick(1); p = null; u = null; end""")
    runtime, states = opened.runtime, []
    watches = (
        "SELECT * { ?s ?p ?o FILTER (!STRSTARTS(STR(?s), STR(prog:))) }",
        "owl: smol:Measurement",
        "owl: domain:Full",
    )
    watches += ("SELECT * { ?m smol:atTime ?t ; smol:withValue ?v }", "owl: Simulation and total some double[> 1.5]")

    def snapshot():
        return opened.dump(), [sorted(opened.ask(watch)) for watch in watches]

    while not runtime.finished:
        states.append(snapshot())
        runtime.advance(1, Halt())
        assert runtime.failure is None
    last = snapshot()
    assert last[1][2] == ["model of Pump#2"]
    for step in reversed(range(len(states))):
        runtime.retreat(1, Halt())
        assert snapshot() == states[step]
        if step % 4 == 0:
            opened.evaluator.graph.reset()
            assert snapshot() == states[step]
    runtime.advance(len(states), Halt())
    assert snapshot() == last
    assert opened.ask("SELECT ?n { ?u :steps ?n }") == ["3"]


def test_the_sample_breaks_its_shape_and_is_blamed_stepped_back_and_plotted():
    opened = Opened(TANK).run()
    (violation,) = opened.session.blame("shacl:").violations
    assert violation.blame.since.place.line == line_of(TANK.read_text(), "tank.tick")
    (violation,) = opened.session.blame("owl: level some double[> 2.25]").violations
    opened.runtime.retreat(opened.runtime.step - violation.blame.since.step, Halt())
    assert (opened.ask("tank.level"), opened.ask("tank.time")) == (["2.5"], ["5.0"])
    opened.runtime.retreat(1, Halt())
    assert opened.ask("shacl:") == []
    assert plotted(opened, "tank level") == [("0", "0"), ("1", "0.5"), ("2", "1"), ("3", "1.5"), ("4", "2")]
    assert "Simulation#1.time: 3.0 → 4.0" in opened.session.who("tank.time")
    opened.runtime.advance(1, Halt())
    assert opened.session.field_breakpoint(*opened.session.field_named("tank.time")).write(opened.runtime)


def test_the_past_changes_only_where_no_unit_has_run_on(program):
    opened = program(f"""class R({PORTS} u) rule Double peek() this.u.tick(1.0); return 1.0; end end
        main Int n = 1; {START} R r = new R(u); u.tick(1); n = 2; u.role = "a"; end""").run()
    runtime = opened.runtime
    runtime.retreat(3, Halt())
    refusal = r"a simulation unit cannot go back: Simulation#1 \(probe.fmu\) has run on until step 4"
    for edit in ("n = 5", "u.tick(1.0)", "u.rate = 2.0", 'FMO[] v = simulate("probe.fmu")'):
        assert re.search(refusal, failure_of(opened, edit))
    with pytest.raises(InputError, match=refusal):
        runtime.assign(1, "n", runtime.parse(Source("5")), 1)
    assert (opened.ask("n"), runtime.last_step) == (["1"], 6)
    runtime.advance(1, Halt())
    opened.do("n = 5")
    runtime.assign(opened.do("u"), "rate", runtime.parse(Source("4")), 1)
    assert failure_of(opened, "u.tick(1.0); n = 1 / 0;") == "division by zero"
    assert (opened.ask("u.total"), opened.ask("u.twice")) == (["5.0"], ["8.0"])
    with pytest.raises(ProgramError, match="a rule or a watch cannot start or move a simulation unit"):
        opened.ask("u.tick(1.0)")
    assert "a rule or a watch cannot" in opened.warned("SELECT ?v { ?r :peek ?v }")[0]
    runtime.retreat(runtime.step - 1, Halt())
    opened.do("n = 7")
    assert (opened.run().ask("u.total"), opened.ask("u.steps")) == (["1.0"], ["1"])
    opened.do("u.rate = -1; while n < 100 do u.tick(1); n = n + 1; end")
    chart = plotted(opened, "u total")
    assert (len(chart), chart[1], chart[-2:]) == (40, ("1", "1"), [("99", "-97"), ("39", "of")])


def test_each_mistake_and_failure_has_its_message(program, tmp_path):
    (tmp_path / "text.fmu").write_text("no archive")
    units.pack(tmp_path / "exchange.fmu", units.description().replace("CoSimulation", "ModelExchange"))
    units.pack(tmp_path / "old.fmu", units.description(1))
    units.pack(tmp_path / "cut.fmu", units.description()[:-9])
    units.pack(tmp_path / "unset.fmu", units.description().replace('start="1"', ""))
    opened = program(f"class A() end main {START} breakpoint; u.mood = 2;\n u.tick(1); end").run()
    expected = {
        'simulate("text.fmu")': "text.fmu cannot be simulated: it is no zip archive",
        'simulate("exchange.fmu")': "it is not for co-simulation",
        'simulate("old.fmu")': "it is FMI 1.0",
        'simulate("cut.fmu")': "its modelDescription.xml is broken",
        'simulate("unset.fmu")': "unset.fmu has no start value for gain",
        'simulate("windows.fmu")': r"windows.fmu has no binary for \w+, only for win32",
        'simulate("garbled.fmu")': "garbled.fmu cannot be loaded: ",
        'simulate("probe.fmu", gian = 1)': r"probe.fmu has no port gian: did you mean gain\?",
        'simulate("probe.fmu", twice = 1)': "probe.fmu works out twice itself",
        'simulate("probe.fmu", gain = 1, gain = 2)': "gain is given twice",
        "u.totl": r"Simulation#1 has no port totl: did you mean total\?",
        "u.total = 1.0": "total is an output of probe.fmu; it can only be read",
        "u.gain = 1.0": "gain is a parameter of probe.fmu; give its value in simulate",
        "u.time = 1.0": "only tick moves the time",
        "u.mood = 1.5": "the port mood must be Int, not 1.5",
        "u.mood = 4000000000": "4000000000 does not fit the port mood",
        "u.rate = new A()": "a port cannot hold an object",
        "u.role = null": "role must be String, not null",
        "u.tick(-1)": "tick needs a time that is finite and not negative",
        "u.step(1)": "a simulation unit has only tick",
        'FMO[] v = simulate("probe.fmu", mood = 1); v.tick(1);': "fmi2DoStep failed .* it says: no solution at 0$",
        "v.tick(1)": "probe.fmu cannot go on, since it has failed",
    }
    for statement, pattern in expected.items():
        assert re.search(pattern, failure_of(opened, statement)), statement
    opened.do('FMO[] w = simulate("probe.fmu", mood = 4, total = -1); w.tick(1);')
    assert [warning.message for warning in opened.warnings] == [
        "probe.fmu: the value for its output total is refused, and has no effect",
        "probe.fmu: stiff",
    ]
    failure = opened.run().runtime.failure
    assert (failure.message, failure.place.line) == ("probe.fmu has crashed (Killed)", 2)
    assert opened.ask("u.mood") == ["2"]
    assert "was lost when the process of the units crashed" in failure_of(opened, "w.tick(1)")


def test_a_unit_that_does_not_return_can_be_timed_out_paused_and_resumed(program, tmp_path):
    opened = program(f'main {START} u.mood = 3; u.label = "{tmp_path / "go"}"; breakpoint;\nu.tick(2); end').run()
    budget = opened.evaluator.budget
    with pytest.raises(LimitError, match=r"2:1: probe\.fmu has not answered: timed out"), budget.within(0.01):
        opened.runtime.advance(5, Halt())

    def pause():
        raise CancelledError

    budget.pulse = pause
    with pytest.raises(CancelledError):
        opened.runtime.advance(5, Halt())
    budget.pulse = None
    assert opened.ask("u.time") == ["0.0"]
    (tmp_path / "go").touch()
    assert (opened.run().ask("u.total"), opened.ask("u.steps")) == (["2.0"], ["1"])


def test_ports_are_checked_from_the_description_and_nothing_is_started(program, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    opened = program("""main
        FMO[in Double rat, in Double total, out Int twice, out Double rate] u = simulate("windows.fmu");
        FMO[] v = simulate("windows.fmu", gian = 1, twice = 1.0, on = 1, gain = 2); end""")
    assert [(warning.place.text, warning.message) for warning in opened.warnings] == [
        ("rat", "windows.fmu has no port rat: did you mean rate?"),
        ("rate", "rate is an input of windows.fmu, so it cannot be an out port"),
        ("total", "total is an output of windows.fmu, so it cannot be an in port"),
        ("twice", "the port twice of windows.fmu is Double, not Int"),
        ("gian", "windows.fmu has no port gian: did you mean gain?"),
        ("twice", "windows.fmu works out twice itself, so it takes no value for it"),
        ("1", "the port on must be Boolean, not Int"),
    ]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("u.t|", ["total", "twice", "tick", "time"]),
        ("Pump p = new Pump(u); p.unit.r|", ["rate", "role"]),
        ('u = simulate("windows.fmu", rate = 1, |', ["total", "gain", "mood", "on", "label"]),
        ('u = simulate("windows.fmu", g|);', ["gain"]),
        ('FMO[out Double total, out |] v = simulate("windows.fmu");', ["Double twice", "Int steps"]),
        ('FMO[in Double |] v = simulate("windows.fmu");', ["rate"]),
        ('FMO[o|] v = simulate("windows.fmu");', ["out Double total", "out Double twice", "out Int steps"]),
    ],
)
def test_completion_offers_ports(tmp_path, statement, expected):
    text = f"class Pump({PORTS} unit) end\nmain\n{START}\n{statement}\nend"
    file = SmolFile(Source(text.replace("|", ""), "p.smol", tmp_path / "p.smol"))
    assert [item.label for item in Cursor(file.program, text.index("|")).suggestions()] == expected
