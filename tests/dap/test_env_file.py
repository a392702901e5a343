"""A launch's `envFile`."""

import os

import pytest

from semdbg_dap.python.env_file import with_env_file
from semdbg_knowledge.source.errors import InputError


@pytest.fixture(autouse=True)
def _in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_file_is_merged_under_env(tmp_path, monkeypatch):
    monkeypatch.setenv("INHERITED", "i")
    lines = ["# a comment", "A=file", "export B='two words'", "no setting", "C=${B}/${GIVEN}/${INHERITED}/${NOT_SET}"]
    (tmp_path / "own.env").write_text("\r\n".join(lines), encoding="utf-8-sig")
    launch = {"program": "a.py", "envFile": "own.env", "env": {"A": "launch", "GIVEN": "g", "UNSET": None}}
    assert with_env_file(launch) == {
        "program": "a.py",
        "env": {"A": "launch", "B": "two words", "C": "two words/g/i/", "GIVEN": "g", "UNSET": None},
    }


def test_search_paths_are_joined(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "inherited")
    (tmp_path / ".env").write_text("PYTHONPATH=src")
    merged = with_env_file({"env": {"PYTHONPATH": "lib"}})["env"]
    assert merged == {"PYTHONPATH": os.pathsep.join(["src", "lib", "inherited"])}


@pytest.mark.parametrize("name", ["missing.env", "", "folder"])
def test_no_file_is_no_error(tmp_path, name):
    (tmp_path / ".env").write_text("A=1")
    (tmp_path / "folder").mkdir()
    assert with_env_file({"module": "m", "envFile": name}) == {"module": "m"}


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    (tmp_path / ".env").write_text("A=1", encoding="utf-16")
    with pytest.raises(InputError, match=r"envFile \.env: it is not UTF-8"):
        with_env_file({})
