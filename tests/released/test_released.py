"""What a release offered, and what users stored with it, still works.

Each numbered folder is one format version. That release wrote its dumps, shapes, reports and lists, so never edit them.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import surface
from tests.support.commands import semdbg
from tests.support.dap import Editor
from tests.support.programs import ROOT

STORED = Path(__file__).with_name("1")
COMMANDS = [json.loads(line) for line in (STORED / "commands.jsonl").read_text(encoding="utf-8").splitlines()]


def keys(value, path=""):
    """Every path of keys in a JSON value."""
    if isinstance(value, dict):
        return {found for key, inner in value.items() for found in (f"{path}/{key}", *keys(inner, f"{path}/{key}"))}
    return {found for inner in value for found in keys(inner, path)} if isinstance(value, list) else set()


def test_functions_flags_and_settings_are_still_there():
    assert set((STORED / "surface.txt").read_text().splitlines()) - set(surface(ROOT)) == set()


@pytest.mark.parametrize("shown", COMMANDS, ids=range(len(COMMANDS)))
def test_a_documented_command_ends_as_it_did(shown):
    done = semdbg(*shlex.split(shown["command"])[1:], cwd=ROOT / shown.get("in", ""), stdin=shown.get("typed", ""))
    assert done.status == shown["status"], done.err


def test_the_documented_use_of_the_library_runs():
    assert subprocess.run([sys.executable, "-W", "error", STORED / "library_example.txt"]).returncode == 0


@pytest.mark.parametrize(
    ("dump", "triples"), [("pair.smol.ttl", 91), *((f"pair.py.{end}", 49) for end in ("ttl", "nt", "jsonld", "rdf"))]
)
def test_a_dump_opens_whole(dump, triples):
    done = semdbg("query", dump, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "--format", "csv", cwd=STORED)
    assert (done.out.split(), done.err) == (["n", str(triples)], "")


@pytest.mark.parametrize(("program", "at"), [("pair.smol", "end"), ("pair.py", "breakpoint")])
def test_the_graph_has_all_the_names_that_it_had(program, at):
    def names(*target):
        query = "SELECT DISTINCT ?name { { [] ?name [] } UNION { [] a ?name } }"
        return set(semdbg("query", *target, query, "--format", "csv", cwd=STORED).out.split())

    stored = names(f"{program}.ttl")
    assert len(stored) > 10 and stored - names(program, "--at", at) == set()


@pytest.mark.parametrize("program", ["pair.smol", "pair.py"])
def test_inferred_shapes_and_a_config_give_the_report_that_they_gave(program):
    then = json.loads((STORED / f"{program}.report.json").read_text())
    now = semdbg("check", program, "-s", f"{program}.inferred.ttl", "--format", "json", cwd=STORED).json
    assert keys(then) - keys(now) == set()
    assert [each["component"] for each in now["violations"]] == [each["component"] for each in then["violations"]]


def test_a_script_prints_all_that_it_printed():
    done = semdbg("repl", "--script", "script.imo", cwd=STORED)
    assert done.status == 0 and set((STORED / "script.out").read_text().splitlines()) <= set(done.out.splitlines())


@pytest.mark.parametrize(("program", "line"), [("pair.smol", 5), ("pair.py", 9)])
def test_launch_settings_and_custom_requests(program, line):
    editor, settings = Editor(cwd=STORED), json.loads((STORED / "launch.json").read_text())
    try:
        assert editor.launch(STORED / program, lines=[line], **settings).stop()[1] == line
        assert [group["count"] for group in editor.request("semdbg/invariants")["groups"]] == [0]
        assert len(editor.request("semdbg/query", watch="owl: Link")["results"]["bindings"]) == 2
        assert len(editor.request("semdbg/table", watch="owl: Link")["rows"]) == 2
        assert editor.request("semdbg/blame")["conforms"] and editor.request("semdbg/graph")["boxes"]
        assert "prog:Link" in editor.request("semdbg/dump")["text"]
        editor.request("disconnect")
    finally:
        editor.close()
