import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from semdbg.repl.prompt import ShellCompleter
from semdbg.repl.shell import Shell
from semdbg.targets import Target
from semdbg.terminal import Terminal
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.places import Source
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES

LIST = SAMPLES / "list" / "list.smol"


@pytest.fixture
def shell():
    opened = Shell({}, Terminal(), Budget())
    opened.load(Target(LIST))
    return opened


@pytest.fixture
def say(shell, capsys):
    def execute(*lines):
        for line in lines:
            capsys.readouterr()
            shell.execute(Source(line))
        return "".join(capsys.readouterr())

    return execute


def test_a_script_in_the_authors_style_finds_files_beside_itself_then_in_the_working_folder(tmp_path):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "p.smol").write_text("class A(f) end main a := new A(1); breakpoint; a.f := 2; end")
    (tmp_path / "q.rq").write_text("ASK { FILTER(false) }")
    (tmp_path / "scripts" / "q.rq").write_text("ASK { ?a :f 1 }")
    (tmp_path / "s.ttl").write_text(":S sh:targetClass :A ; sh:property [ sh:path :f ; sh:in ( 1 ) ] .")
    lines = [
        "read p.smol",
        "auto",
        "query-file q.rq",
        "validate s.ttl",
        "step",
        "step",
        "eval a.f",
        "class <prog:f> value 2",
    ]
    lines += ["query SELECT ?f {", " ?a :f ?f }", "examine", "dump out.ttl", "exit", "eval 99"]
    (tmp_path / "scripts" / "s.imo").write_text("\n".join(lines))
    outcome = semdbg("repl", "--script", "scripts/s.imo", cwd=tmp_path)
    assert outcome.status == 0
    assert outcome.out.splitlines()[5:7] == ["true", "conforms"]
    assert outcome.out.splitlines()[-10:-3] == ["2", "?obj", "A#1 {f: 2}", "1 object", "?f", "2", "1 row"]
    assert "prog:f 2" in (tmp_path / "out.ttl").read_text()


def test_an_error_in_a_script_has_its_place_and_the_rest_still_runs(tmp_path):
    (tmp_path / "s.imo").write_text("step\nclass Link and\ngoto x\n1 + 1")
    outcome = semdbg("repl", LIST, "--script", "s.imo", cwd=tmp_path)
    assert (outcome.status, outcome.out.splitlines()[-1]) == (2, "2")
    assert "s.imo:2:15: error: unexpected end of text" in outcome.err
    assert "s.imo:3:6: error: a number is needed here" in outcome.err


def test_commands_can_be_piped_in():
    assert semdbg("repl", LIST, stdin="continue\ndays.last.content\n").out.endswith('"Wednesday"\n')


def test_moving_stopping_and_looking(say):
    assert "in Chain.append, step 8" in say('break append if content = "Sunday"', "continue")
    assert say("locals").splitlines()[1] == 'content = "Sunday"'
    assert say("up", "monday.content") == '"Monday"\n'
    assert "in main, step 13" in say("down", "finish")
    assert "step 12" in say("back")
    assert "stopped: append" in say("reverse")
    assert "the start of the run" in say("delete", "reverse")


def test_watches_show_what_they_gain_and_lose(say):
    assert say("goto 3", "watch owl: Link and next value null", "goto 14").splitlines()[-4:] == [
        "    ?obj",
        '  + Link#3 {content: "Sunday", previous: Link#2, next: null}',
        "  - Link#2",
        "  1 object",
    ]


def test_break_when_and_consistency(say):
    assert "fired for Link#2" in say("break-when owl: next some Link", "continue")
    assert say("delete", "continue", "consistency") == "consistent\n"
    assert "Link#2 breaks the axiom next SubPropertyOf inverse previous" in say(
        "monday.next.previous := null", "consistency"
    )


def test_a_variable_may_have_a_commands_name(say):
    assert say("next := 4", "next + 1") == "5\n"
    assert "unknown command contnue: did you mean continue?" in say("contnue")


def test_help_lists_the_commands(say):
    assert "Stop when a watch gains a row" in say("help")
    assert say("help goto").splitlines()[1].split()[:2] == ["goto", "STEP"]


@pytest.mark.parametrize(
    ("typed", "first"),
    [("bre", "break"), ("class Fi", "Finite"), ("SELECT ?l { ?l a prog:L", "prog:Link"), ("blame days.fi", "first")],
)
def test_completion(shell, say, typed, first):
    say("continue")
    assert next(ShellCompleter(shell).get_completions(Document(typed), CompleteEvent())).text == first


def test_the_authors_further_commands(say, tmp_path):
    twin = SAMPLES / "twin" / "twin.smol"
    assert "twin.smol:43 in main" in say(f"reada {twin}")
    assert say("ask { ?m a domain:Spoilt }") == say("ask ASK { ?m a domain:Room }") == "true\n"
    assert "class Room: name, celsius, drift(), advance()\n" in say("info")
    (tmp_path / "a.smol").write_text("class A(Int n) end")
    (tmp_path / "b.smol").write_text("main A a = new A(7); end")
    assert say(f"multiread {tmp_path / 'a.smol'};{tmp_path / 'b.smol'}", "auto", "a.n") == "7\n"


def test_the_reasoner_can_be_turned_down(say, tmp_path):
    (tmp_path / "p.smol").write_text('class A(Int n) models "a domain:Low"; end main A a = new A(7); end')
    (tmp_path / "p.ontology.ttl").write_text(
        "domain:Low rdfs:subClassOf domain:Middle . domain:High owl:equivalentClass domain:Middle ."
    )
    say(f"reada {tmp_path / 'p.smol'}")
    for level, expected in (
        ("off", "Low"),
        ("rdfs", "Low Middle"),
        ("owl", "Low Middle High"),
        ("rl", "Low Middle High"),
    ):
        assert say(f"reasoner {level}") == f"reasoner: {level}\n"
        held = [name for name in ("Low", "Middle", "High") if "true" in say(f"ASK {{ ?m a domain:{name} }}")]
        assert " ".join(held) == expected
    assert "the reasoner must be owl, rdfs, off, closed, rl or dl" in say("reasoner on")


def test_plot_charts_the_measurements_in_the_graph(say, tmp_path):
    (tmp_path / "p.smol").write_text("main end")
    point = '[] smol:roleName "tank" ; smol:ofPort [ smol:withName "level" ] ; smol:atTime {} ; smol:withValue {} .\n'
    (tmp_path / "p.ontology.ttl").write_text("".join(point.format(*pair) for pair in ((2, 4), (1, 2.0), (3, 9))))
    say(f"read {tmp_path / 'p.smol'}")
    (first, low, short), (second, high, long) = map(str.split, say("plot tank level 0 2").splitlines())
    assert (first, low, second, high, 2 * len(short)) == ("1", "2", "2", "4", len(long))
    assert "the graph has no measurements of the port flow of tank" in say("plot tank flow")


def test_a_breakpoint_on_an_inherited_method_says_whose_it_is(say):
    assert "IdleRoom only inherits drift: did you mean Room.drift?" in say(
        f"read {SAMPLES / 'twin' / 'twin.smol'}", "break IdleRoom.drift"
    )


def test_a_watch_may_stand_in_a_file(tmp_path):
    (tmp_path / "p.smol").write_text("class A(f) end main\na := new A(1);\na.f := 2;\nskip; end")
    (tmp_path / "q.rq").write_text("SELECT ?a { ?a :f 2 }")
    done = semdbg("repl", "p.smol", stdin="@q.rq\nbreak-when @q.rq\ncontinue\nblame @q.rq\n", cwd=tmp_path)
    assert done.status == 0 and "0 rows" in done.out and "after line 3" in done.out and "p.smol:3:1" in done.out
