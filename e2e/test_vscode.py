"""The extension in real VS Code. Screenshots go to dist/."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from e2e.workbench import INSTALLED, workbench, write_settings
from tests.support.programs import SAMPLES, line_of

TEXT = (SAMPLES / "tree" / "faulty_tree.smol").read_text()
SLIP, PAUSE, PUT = (line_of(TEXT, marker) for marker in ("this.childM := null;", "breakpoint;", "squares.put("))
NO_KIND = "owl: Node and not (Leaf or TwoNode or ThreeNode)"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "tree", tmp_path / "tree")


def test_from_first_use_to_the_blamed_line(tmp_path, folder):
    with workbench(tmp_path, folder, **{"workbench.colorTheme": "Default Light Modern"}) as code:
        page = code.page
        expect(code.notification("Setting up semdbg")).to_be_visible()
        code.open("faulty_tree.smol", PUT)
        code.keys.press("F9")
        expect(page.locator(".codicon-debug-breakpoint").first).to_be_visible()
        expect(code.notification("Setting up semdbg")).to_have_count(0, timeout=600_000)
        code.keys.press("F5")
        code.expect_paused_at(PUT)
        code.keys.press("F11")
        code.expect_paused_at(line_of(TEXT, "pair := new Pair"))
        code.keys.press("Shift+F11")
        code.expect_paused_at(PUT + 1)
        code.command("Remove All Breakpoints")
        code.keys.press("F5")
        code.expect_paused_at(PAUSE)

        watches = {
            NO_KIND: "1 object",
            "SELECT ?n { ?n a :Leaf }": "5 rows",
            "shacl: KindShape": "1 violation",
            "key * 2": "22",
        }
        for watch, answer in watches.items():
            code.add_watch(watch)
            expect(code.watched(watch)).to_have_text(answer)

        expect(code.invariant("KindShape")).to_contain_text("1 violation")
        code.make_room_for_invariants()
        expect(code.invariant("ThreeNode")).to_contain_text("1 object")
        code.command("Show the Heap Graph")
        graph = code.webview()
        expect(graph.locator(".box.violation .title")).to_have_text("Node#7")
        graph.locator("#watch").fill("owl: Leaf and parent value run:obj7")
        code.keys.press("Enter")
        expect(graph.locator(".box.answer")).to_have_count(2)
        code.command("Focus First Editor Group")  # or the file could open over the graph
        expect(page.locator(".editor-group-container.active .tab.active")).to_contain_text("faulty_tree.smol")
        code.open("faulty_tree.smol", SLIP)
        code.command("Problems: Focus on Problems View")
        expect(code.rows(".markers-panel").filter(has_text="Node#7")).to_contain_text(f"[Ln {SLIP}, Col 9]")
        panel = page.locator(".part.panel").bounding_box()
        code.drag((900, panel["y"]), (900, 790))
        expect(graph.locator(".box.violation")).to_be_in_viewport(ratio=1)
        code.screenshot("light")

        place = graph.locator(".box.violation").get_attribute("transform")
        code.act_on(code.invariant("Node#7").first, "Go to the statement that broke this")
        code.expect_paused_at(SLIP)
        expect(code.watched(NO_KIND)).to_have_text("0 objects (-1)")
        code.keys.press("F10")
        expect(graph.locator("text.changed")).to_have_text(["childM: null"])
        assert graph.locator(".box.violation[data-id$=obj7]").get_attribute("transform") == place
        code.command("Preferences: Toggle between Light/Dark Themes")
        expect(graph.locator("body.vscode-dark")).to_be_visible()
        code.screenshot("dark")
        page.get_by_role("button", name="Step Back").click()
        code.expect_paused_at(SLIP)
        expect(code.watched("shacl: KindShape")).to_have_text("conforms (-1)")

        graph.locator("#history").fill("0")
        code.expect_paused_at(line_of(TEXT, "squares := new"))
        expect(code.invariant("Leaf")).to_contain_text("0 objects")
        code.act_on(code.invariant("ThreeNode"), "Break when this fires")
        expect(code.rows(".debug-breakpoints").filter(has_text="owl: ThreeNode")).to_be_visible()
        code.keys.press("F5")
        expect(code.invariant("ThreeNode")).to_contain_text("1 object")


def test_editing_and_running_a_query(tmp_path, folder):
    (folder / "roots.rq").write_text("SELECT ?n ?text { ?n :prent smol:null BIND('<img src=x>' AS ?text) }\n")
    with workbench(tmp_path, folder, **INSTALLED) as code:
        page = code.page
        code.open("roots.rq")
        expect(page.locator(".squiggly-warning")).to_have_count(1)
        code.keys.press("F8")
        expect(page.locator(".marker-widget")).to_contain_text("did you mean :parent?")
        code.keys.press("Escape")
        code.command("Auto Fix")
        expect(page.locator(".squiggly-warning")).to_have_count(0)
        expect(page.locator(".view-lines").first).to_contain_text(":parent")

        code.open("faulty_tree.smol", SLIP)
        code.keys.type("this.chi", delay=50)
        expect(page.locator(".suggest-widget .monaco-list-row .label-name")).to_have_text(
            ["childL", "childM", "childR", "childFor", "adoptChildren"]
        )
        code.keys.press("Escape")
        code.command("File: Revert File")
        code.keys.press("F5")
        code.expect_paused_at(PAUSE)
        code.open("roots.rq")
        code.click_lens("Run on the paused program")
        expect(code.webview().locator("td")).to_have_text([re.compile("^Node#15 "), '"<img src=x>"'])
        code.command("Export the Paused State as Turtle")
        expect(page.locator(".view-lines", has_text="@prefix")).to_contain_text("smol:Class")


def test_a_python_program(tmp_path):
    folder = shutil.copytree(SAMPLES / "redblack", tmp_path / "redblack")
    text = (folder / "redblack.py").read_text()
    with workbench(tmp_path, folder, **INSTALLED) as code:
        code.open("redblack.py", line_of(text, "tree = Tree()"))
        code.keys.press("F9")
        expect(code.page.locator(".codicon-debug-breakpoint").first).to_be_visible()
        code.command("Debug This File")
        code.expect_paused_at(line_of(text, "tree = Tree()"))
        expect(code.page.get_by_role("button", name="Step Back")).to_be_visible()
        expect(code.invariant("ParentShape")).to_contain_text("holds")
        code.rows(".debug-breakpoints").filter(has_text="Shape violated on return").locator("input").check()
        code.command("Debug: Continue")
        code.expect_paused_at(line_of(text, "tree.add(key)"))  # the call that has just returned
        expect(code.invariant("ParentShape")).to_contain_text("1 violation")
        code.add_watch("owl: Red")
        expect(code.watched("owl: Red")).to_have_text("3 objects")
        code.command("Show the Heap Graph")
        expect(code.webview().locator(".box.violation")).to_contain_text("key: 8")
        code.act_on(code.invariant("Node#").first, "Go to the statement that broke this")
        code.expect_paused_at(line_of(text, "node.left = moved"))
        code.screenshot("redblack")


def test_the_walkthrough_leads_to_the_smol_sample(tmp_path):
    (tmp_path / "empty").mkdir()
    with workbench(tmp_path, tmp_path / "empty", **INSTALLED) as code:
        code.command("Welcome: Open Walkthrough")
        code.page.locator(".quick-input-list .monaco-list-row", has_text="Get started with semdbg").click()
        code.page.get_by_text("Try SMOL", exact=True).click()
        code.page.get_by_text("Open the faulty tree", exact=True).click()
        expect(code.page.locator(".tab.active", has_text="faulty_tree.smol")).to_be_visible()
        code.keys.press("F5")
        code.expect_paused_at(PAUSE)
        expect(code.invariant("KindShape")).to_contain_text("1 violation")
        code.make_room_for_invariants()
        code.invariant("Node#7").first.click()
        suspect = code.invariant(f"Suspect: Node.split, line {SLIP}")
        expect(suspect).to_contain_text("a guess")
        code.screenshot("suspects")
        suspect.click()
        code.expect_paused_at(SLIP)
        expect(code.rows(".debug-breakpoints").filter(has_text="End of program")).to_be_visible()
        expect(code.rows(".debug-breakpoints").filter(has_text="Python")).to_have_count(0)
        expect(code.past()).to_be_visible()
        expect(code.past_mark()).to_have_count(1)
        code.screenshot("past")
        code.past().click()
        code.expect_paused_at(PAUSE)
        expect(code.past().or_(code.past_mark())).to_have_count(0)


def test_the_views_follow_the_focused_session_and_show_its_failure(tmp_path, folder):
    launch = {"type": "semdbg", "request": "launch", "program": "faulty_tree.smol"}
    launches = [{**launch, "name": "patient"}, {**launch, "name": "hurried", "program": "big.smol", "timeout": 1e-9}]
    (folder / "big.smol").write_text(TEXT.replace("key <= 10 do", "key <= 3000 do"))
    (folder / ".vscode").mkdir()
    (folder / ".vscode" / "launch.json").write_text(json.dumps({"configurations": launches}))
    with workbench(tmp_path, folder, **INSTALLED) as code:
        code.open("faulty_tree.smol")
        code.pick("debug patient", "patient")
        expect(code.invariant("KindShape")).to_contain_text("1 violation")
        problems = code.problems()
        expect(problems.filter(has_text="Node#7")).to_be_visible()

        code.pick("debug hurried", "hurried")
        expect(code.rows(".debug-call-stack").filter(has_text="hurried")).to_contain_text("Paused")
        code.focus_session("hurried")
        expect(code.invariants().locator(".message")).to_contain_text("cannot be checked")
        expect(code.invariant("Shape")).to_have_count(0)
        expect(code.problems().filter(has_text="cannot be checked")).to_be_visible()
        expect(problems.filter(has_text="Node#7")).to_have_count(0)
        code.screenshot("failure")

        code.focus_session("patient")
        expect(code.invariant("KindShape")).to_contain_text("1 violation")
        expect(problems.filter(has_text="cannot be checked")).to_have_count(0)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "cannot be run. Install one from python.org"),
        ("echo Python 3.9.2", "is Python 3.9. Install one"),
        (
            '[ "$1" = --version ] && echo Python 3.12.0 || { echo "Error: the disk is full" >&2; exit 1; }',
            "could not make a virtual environment: the disk is full.",
        ),
    ],
)
def test_each_failure_to_set_up_says_what_to_do(tmp_path, folder, script, message):
    if script:
        (tmp_path / "python").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "python").chmod(0o755)
    with workbench(tmp_path, folder, **{"semdbg.python": str(tmp_path / "python")}) as code:
        expect(code.notification(message)).to_be_visible()


def test_an_untrusted_workspace_has_nothing_of_its_own_run(tmp_path, folder):
    (folder / "own").write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\n")
    (folder / "own").chmod(0o755)
    (folder / ".vscode").mkdir()
    (folder / ".vscode" / "settings.json").write_text(json.dumps({"semdbg.path": str(folder / "own")}))
    (folder / "q.rq").write_text("ASK { ?n :prent ?p }")
    settings = {**INSTALLED, "security.workspace.trust.startupPrompt": "never"}
    with workbench(tmp_path, folder, asks_for_trust=True, **settings) as code:
        expect(code.page.locator(".statusbar")).to_contain_text("Restricted Mode")
        code.open("q.rq")
        expect(code.page.locator(".squiggly-warning")).to_have_count(1)
        assert not (tmp_path / "ran").exists()


def test_a_typed_twin(tmp_path):
    twin = shutil.copytree(SAMPLES / "twin", tmp_path / "twin")
    text = (twin / "twin.smol").read_text()
    adapting = line_of(text, "adapt(room);")
    with workbench(tmp_path, twin, **INSTALLED) as code:
        code.open("twin.smol", adapting)
        code.keys.press("F9")
        code.keys.press("F5")
        code.expect_paused_at(adapting)
        for watch in ("owl: IdleRoom", "rooms"):
            code.add_watch(watch)
        expect(code.watched("owl: IdleRoom")).to_have_text("0 objects")
        expect(code.watched("rooms")).to_have_text("List#3 [Room#1, Room#2]")
        code.command("Debug: Step Over")
        code.expect_paused_at(adapting + 1)
        expect(code.watched("owl: IdleRoom")).to_have_text("1 object (+1)")
        expect(code.watched("rooms")).to_have_text("List#3 [IdleRoom#1, Room#2]")
        code.page.get_by_role("button", name="Step Back").click()
        code.expect_paused_at(adapting)
        expect(code.watched("rooms")).to_have_text("List#3 [Room#1, Room#2]")
        code.command("Remove All Breakpoints")
        code.keys.press("F5")
        code.expect_paused_at(line_of(text, "breakpoint;"))
        code.add_watch("spoilt")
        expect(code.watched("spoilt")).to_have_text("List#5 [CoolingRoom#2]")
        expect(code.invariant("KeptCool")).to_contain_text("1 violation")
        code.screenshot("twin")


def test_a_concept_program(tmp_path):
    folder = shutil.copytree(SAMPLES / "profit", tmp_path / "profit")
    text = (folder / "profit.oop").read_text()
    with workbench(tmp_path, folder, **INSTALLED) as code:
        page = code.page
        code.open("profit.oop", line_of(text, "concept loss"))
        code.keys.press("End")
        code.keys.type("\nconcept gain is reslt r where r.profit > 0;", delay=30)
        expect(page.locator(".squiggly-warning")).to_have_count(1)
        code.keys.press("F8")
        expect(page.locator(".marker-widget")).to_contain_text("did you mean result?")
        code.keys.press("Escape")
        code.command("Auto Fix")
        expect(page.locator(".squiggly-warning")).to_have_count(0)
        code.keys.press("End")
        code.keys.type("\nconcept best is gain g where g.", delay=30)
        expect(page.locator(".suggest-widget .monaco-list-row .label-name")).to_have_text(
            ["profit", "name", "earned", "spent"]
        )
        code.screenshot("concepts-editing")
        code.keys.press("Escape")
        code.command("File: Revert File")

        code.open("profit.oop", printing := line_of(text, "print bad.name"))
        code.keys.press("F9")
        expect(page.locator(".codicon-debug-breakpoint").first).to_be_visible()
        code.keys.press("F5")
        code.expect_paused_at(printing)
        for watch, answer in {"concept: loss": "1 instance", "bad.profit": "-2"}.items():
            code.add_watch(watch)
            expect(code.watched(watch)).to_have_text(answer)
        code.screenshot("concepts")
        assert not list(tmp_path.glob("data/User/globalStorage/semdbg.semdbg/venv-*")), "semdbg.path was not used"


def test_the_other_notations_are_coloured_and_checked(tmp_path):
    folder = shutil.copytree(SAMPLES / "tree", tmp_path / "tree")
    with workbench(tmp_path, folder, **INSTALLED) as code:
        for name, slip in {"tree.hoot": "chlidL", "tree.oml": "cihldL", "tree.ldm": "chilldL"}.items():
            text = (folder / name).read_text()
            before, _, after = text.rpartition("childL")
            (folder / name).write_text(f"{before}{slip}{after}")
            code.open(name)
            expect(code.page.locator(".squiggly-warning, .squiggly-error").first).to_be_visible()
            code.keys.press("F8")
            expect(code.page.locator(".marker-widget")).to_contain_text("childL?")
            colours = code.page.locator(".view-line span[class*=mtk]").evaluate_all(
                "all => all.map(x => x.classList[0])"
            )
            assert len(set(colours)) >= 3
            code.screenshot(name.replace(".", "-"))
            code.keys.press("Escape")


def test_the_log_is_shown_in_an_output_channel(tmp_path, folder):
    launch = {"type": "semdbg", "request": "launch", "name": "tree", "program": "faulty_tree.smol", "log": "own.log"}
    (folder / ".vscode").mkdir()
    (folder / ".vscode" / "launch.json").write_text(json.dumps({"configurations": [launch]}))
    with workbench(tmp_path, folder, **INSTALLED) as code:
        shown = code.page.locator(".output-view .view-lines")
        code.open("faulty_tree.smol")
        code.command("semdbg: Show the Log")
        expect(code.notification("log is off")).to_be_visible()
        code.command("Clear All Notifications")

        code.keys.press("F5")  # the launch configuration's own log
        code.expect_paused_at(PAUSE)
        code.command("semdbg: Show the Log")
        expect(shown).to_contain_text(re.compile(r"semdbg\.dap:\srequest\s\d+\s\S+\stook"))
        assert '"command": "launch"' in (folder / "own.log").read_text()
        code.screenshot("log")
        code.keys.press("Shift+F5")

        write_settings(tmp_path, **INSTALLED, **{"semdbg.log": True})  # it restarts the language server
        expect(shown).to_contain_text("semdbg.lsp:")
