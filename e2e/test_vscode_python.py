"""Python projects in real VS Code. The README's pictures are copies of dist/python.png and dist/test.png."""

import json
import re
import shutil
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from playwright.sync_api import expect

from e2e.workbench import INSTALLED, workbench
from tests.dap.test_python_history import QUEUE
from tests.support.programs import SAMPLES, line_of

LENS = "Debug with semdbg"
LIGHT = {"workbench.colorTheme": "Default Light Modern", "breadcrumbs.enabled": False}
PACKAGES = ("sortedcontainers", "pytest", "pluggy", "iniconfig", "packaging", "pygments")
UNITTESTS = """import unittest


class Stock(unittest.TestCase):
    def test_one(self):
        pass

    def test_two(self):
        pass


class Orders(unittest.TestCase):
    def test_three(self):
        pass
"""


def make_environment(folder):
    """A virtual environment with copies of the packages that the depot needs, and without semdbg."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    for file in (file for name in PACKAGES for file in metadata.files(name)):
        if ".." not in file.parts and file.locate().exists():
            (packages / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file.locate(), packages / file)
    return folder / "bin" / "python"


def write_launch(folder, *configurations):
    (folder / ".vscode").mkdir()
    launches = [{"type": "semdbg", "request": "launch", "name": "own", **one} for one in configurations]
    (folder / ".vscode" / "launch.json").write_text(json.dumps({"configurations": launches}))


@pytest.fixture
def depot(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("depot"), tmp_path / "project")
    make_environment(folder / ".venv")
    return folder


def test_each_kind_of_file_runs(tmp_path, depot):
    (depot / ".env").write_text("SHOP=north\nTILL=1\n")
    (depot / "show.py").write_text("import os, sys\nprint(os.environ['SHOP'], os.environ['TILL'], sys.argv[1:])\n")
    for_debugpy = {"python": "${command:python.interpreterPath}", "args": "a 'b c'", "env": {"TILL": "2"}}
    write_launch(depot, {"program": "show.py", "purpose": [], "justMyCode": False, "django": False, **for_debugpy})
    with workbench(tmp_path, depot, **INSTALLED) as code:
        code.open("ask.py")
        code.command("Debug This File")
        expect(code.terminal()).to_contain_text("Your name?")
        code.page.locator(".terminal-wrapper.active").click()
        code.keys.type("Ada\n")
        expect(code.terminal()).to_contain_text("hello Ada")
        code.expect_ended()
        for name, printed in {"main.py": f"running on {depot}/.venv/bin/python", "test_store.py": "1 failed"}.items():
            code.open(name)
            code.command("Debug This File")
            if name == "test_store.py":
                code.expect_paused_at(7)  # where it fails
                code.command("Debug: Continue")
            expect(code.terminal()).to_contain_text(printed)
            code.expect_ended()

        code.open("demo.py", last := line_of((depot / "depot/demo.py").read_text(), "print("))
        code.keys.press("F9")
        code.command("Debug This File")
        code.expect_paused_at(last)
        code.add_watch("__package__")
        expect(code.watched("__package__")).to_contain_text("depot")
        code.command("Debug: Continue")
        code.expect_ended()

        code.command("Debug: Start Debugging")
        expect(code.terminal()).to_contain_text("north 2 ['a', 'b c']")


def python_extension(folder, python):
    """A stand-in for the Python extension, with the two functions of its API that name the selected interpreter."""
    manifest = {"publisher": "ms-python", "name": "python", "version": "1.0.0", "engines": {"vscode": "^1.100.0"}}
    main = f"""exports.activate = () => ({{ environments: {{
        getActiveEnvironmentPath: () => ({{ id: "chosen", path: "{python.parents[1]}" }}),
        resolveEnvironment: async () => ({{ executable: {{ uri: require("vscode").Uri.file("{python}") }} }}),
    }} }});"""
    with zipfile.ZipFile(folder / "python.vsix", "w") as package:
        package.writestr("extension/package.json", json.dumps(manifest | {"main": "main.js", "activationEvents": []}))
        package.writestr("extension/main.js", main)
    return folder / "python.vsix"


def test_the_selected_interpreter_runs_a_test_a_class_and_a_file(tmp_path, depot):
    python = make_environment(tmp_path / "chosen")
    (depot / "tests" / "test_units.py").write_text(UNITTESTS)
    with workbench(tmp_path, depot, extensions=[python_extension(tmp_path, python)], **INSTALLED) as code:
        code.open("main.py")
        code.command("Debug This File")
        expect(code.terminal()).to_contain_text(f"running on {python}")
        code.expect_ended()
        code.open("test_units.py")
        code.click_lens(LENS, 0)
        expect(code.terminal()).to_contain_text("2 passed")
        code.expect_ended()

        (depot / "pyproject.toml").write_text("")  # nothing tells of pytest any more
        code.click_lens(LENS, 1)
        expect(code.terminal()).to_contain_text("Ran 1 test")
        code.expect_ended()
        code.command("Debug This File")
        expect(code.terminal()).to_contain_text("Ran 3 tests")


def test_the_walkthrough_finds_the_bug_in_the_cache(tmp_path):
    text = (SAMPLES / "lru" / "lru.py").read_text()
    (tmp_path / "empty").mkdir()
    with workbench(tmp_path, tmp_path / "empty", **INSTALLED, **LIGHT) as code:
        page = code.page
        code.command("Welcome: Open Walkthrough")
        page.locator(".quick-input-list .monaco-list-row", has_text="Get started with semdbg").click()
        page.get_by_text("Open the sample", exact=True).click()
        expect(page.locator(".tab.active", has_text="lru.py")).to_be_visible()
        page.get_by_text("Run it to its last line", exact=True).click()
        page.get_by_text("Debug the sample", exact=True).click()
        code.expect_paused_at(line_of(text, "print("))
        code.screenshot("walkthrough")
        code.command("Remove All Breakpoints")
        code.command("View: Close Editors in Other Groups")
        code.command("View: Toggle Panel Visibility")
        watches = {
            "owl: Link and older value smol:null": "object",
            "SELECT ?key { ?cache :newest/:older*/:key ?key }": "3 rows",
        }
        for watch, answer in watches.items():
            code.add_watch(watch)
            expect(code.watched(watch)).to_contain_text(answer)
        code.make_room_for_invariants()
        expect(code.invariant("ListedShape")).to_contain_text("1 violation")
        code.command("Show the Heap Graph")
        expect(code.webview().locator(".box.violation")).to_have_count(2)
        code.command("Focus First Editor Group")
        code.act_on(code.invariant("IndexedShape"), "Go to the statement that broke this")
        code.expect_paused_at(slip := line_of(text, "del self.links"))
        expect(code.invariant("IndexedShape")).to_contain_text("holds")
        code.command("Debug: Step Over")
        code.expect_paused_at(slip + 1)
        expect(code.invariant("IndexedShape")).to_contain_text("1 violation")
        expect(code.past()).to_be_visible()
        expect(code.webview().locator(".box.violation")).to_have_count(2)
        code.webview().locator("#fit").click()
        step = code.webview().locator("#history").input_value()
        expect(code.rows(".debug-variables").first).to_contain_text(f"at step {step}")
        code.screenshot("python")
        code.webview().locator("#history").fill("0")
        expect(code.invariant("ListedShape")).to_contain_text("holds")
        code.past().click()
        code.expect_paused_at(line_of(text, "print("))


def test_offered_shapes_are_kept_and_then_checked(tmp_path):
    (folder := tmp_path / "project").mkdir()
    (folder / "app.py").write_text(QUEUE.replace('print("filled")', "queue.last.key = None"))
    with workbench(tmp_path, folder, **INSTALLED) as code:
        code.open("app.py", last := line_of(QUEUE, "# ends"))
        code.keys.press("F9")
        code.command("Debug This File")
        code.expect_paused_at(last)
        code.make_room_for_invariants()
        code.act_on(code.invariant("Your type hints"), "Keep this")
        expect(code.invariant("LinkTypes")).to_contain_text("1 violation")
        code.invariant("What this run has kept true").hover()
        code.screenshot("offers")
        code.act_on(code.invariant("What this run has kept true"), "Keep this")
        expect(code.invariant("LinkShape")).to_contain_text("violation")
        assert "dbg:backPointer" in (folder / "app.shapes.ttl").read_text()


def test_a_failing_test_from_the_violation_to_its_cause(tmp_path, depot):
    text = (depot / "depot" / "store.py").read_text()
    shipping, cancelling = (n for n, line in enumerate(text.splitlines(), 1) if "reserved -= " in line)
    (depot / "semdbg.toml").write_text('shapes = ["main.shapes.ttl"]\n')
    with workbench(tmp_path, depot, **INSTALLED) as code:
        page = code.page
        code.open("test_store.py")
        code.click_lens(LENS)
        code.expect_paused_at(7)
        expect(code.invariant("ItemShape")).to_contain_text("1 violation")
        expect(code.problems().filter(has_text="Item#")).to_contain_text(f"[Ln {cancelling},")
        code.make_room_for_invariants()
        code.invariant("Item#").first.click()
        expect(code.invariant("Suspect: Warehouse.cancel").first).to_be_visible()

        code.act_on(code.invariant("Item#").first, "Go to the statement that broke this")
        code.expect_paused_at(cancelling)
        expect(code.past()).to_be_visible()
        expect(code.invariant("ItemShape")).to_contain_text("holds")
        page.get_by_role("button", name="Step Back").click()
        code.expect_paused_at(cancelling - 1)
        code.command("Debug: Step Over")
        code.expect_paused_at(cancelling)

        code.make_room_for_variables()
        for name in ("line", "item"):
            code.variable(name).click()
        code.variable("reserved").click(button="right")
        code.choose_from_menu("Break on Value Change")
        expect(code.rows(".debug-breakpoints").filter(has_text="reserved")).to_be_visible()
        page.get_by_role("button", name="Reverse").click()
        expect(page.locator(".pane-header", has_text="Call Stack")).to_contain_text(re.compile("data|reserved", re.I))
        expect(code.rows(".debug-call-stack").first).to_contain_text("ship")
        code.expect_paused_at(shipping + 1)  # just after the write
        code.screenshot("test")

        code.past().click()
        code.expect_paused_at(7)
        expect(code.invariant("ItemShape")).to_contain_text("1 violation")
        code.open("main.shapes.ttl")
        shape = (depot / "main.shapes.ttl").read_text()
        code.save_as_text(shape.replace("minInclusive 0", "minInclusive -9"))
        expect(code.invariant("ItemShape")).to_contain_text("holds")
        expect(code.problems().filter(has_text="Item#")).to_have_count(0)
        code.open("main.shapes.ttl")
        code.save_as_text(":ItemShape sh:targetClass")
        expect(code.invariants().locator(".message")).to_contain_text("main.shapes.ttl")
        code.screenshot("broken-shape")


def test_a_child_process_gets_a_session_with_the_parents_shapes(tmp_path):
    (folder := tmp_path / "family").mkdir()
    (folder / "parent.py").write_text("import subprocess, sys\nsubprocess.run([sys.executable, 'child.py'])\n")
    (folder / "child.py").write_text("class Item: pass\nitem = Item()\nitem.reserved = -1\nprint('done')\n")
    shutil.copy(Path(__file__).with_name("depot") / "main.shapes.ttl", folder / "parent.shapes.ttl")
    with workbench(tmp_path, folder, **INSTALLED) as code:
        code.open("child.py", 4)
        code.keys.press("F9")
        code.open("parent.py")
        code.command("Debug This File")
        code.expect_paused_at(4)
        expect(code.invariant("ItemShape")).to_contain_text("1 violation")
        code.act_on(code.invariant("ItemShape"), "Go to the statement that broke this")
        code.expect_paused_at(3)
        expect(code.past_mark()).to_have_count(1)
        expect(code.invariant("ItemShape")).to_contain_text("holds")
