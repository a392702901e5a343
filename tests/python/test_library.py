"""`semdbg.load`, and the pytest plugin."""

import subprocess
import sys

import pytest

import semdbg
from tests.support.programs import SAMPLES


def test_load_steps_a_program():
    run = semdbg.load(SAMPLES / "tree" / "faulty_tree.smol").resume()
    (violation,) = run.validate().violations
    assert (repr(violation.focus), violation.focus.childM, violation.line) == ("Node#7", None, 71)
    assert run.query("SELECT ?k { %n :dataL/:key ?k }", n=violation.focus)[0].k == violation.focus.dataL.key
    assert not run.goto(violation.step).back().query("shacl: KindShape")
    assert (run.line, len(run.step().query("shacl: KindShape"))) == (71, 1)
    assert run.resume().resume().finished and "missing" in run.output
    assert run.query("missing") == [(1,)]


def test_a_failed_program_can_still_be_questioned(tmp_path):
    (tmp_path / "p.smol").write_text("class A(f) end main a := new A(null); a.f.f := 1; end")
    run = semdbg.load(tmp_path / "p.smol")
    with pytest.raises(semdbg.SemdbgError, match="null"):
        run.resume()
    assert len(run.query("owl: A")) == 1


def test_the_fixture_uses_the_projects_config(tmp_path):
    (tmp_path / "pyproject.toml").write_text('[tool.semdbg]\nshapes = ["rules.ttl"]\n')
    (tmp_path / "rules.ttl").write_text(":S sh:targetClass :Box ; sh:property [ sh:path :n ; sh:minInclusive 0 ] .")
    (tmp_path / "test_box.py").write_text(
        "class Box:\n    def __init__(self, n): self.n = n\n"
        "def test_good(semdbg): semdbg.assert_conforms(Box(1))\n"
        "def test_bad(semdbg): semdbg.assert_conforms(Box(-1))\n"
    )
    printed = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 1 passed" in printed and "n is -1, but must be at least 0" in printed
