"""Which files a workspace has, and that each counts once."""

import os
import subprocess
from pathlib import Path

import pytest

from semdbg.cli.lint import run_lint
from semdbg_lsp.features import navigation
from semdbg_lsp.search import files_under
from semdbg_lsp.workspace import Workspace

PROGRAM = "class Link(next) end\nmain a := new Link(null); end\n"
BROKEN = "main a := ; end\n"


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """Writes files into the working folder. One whose content is a `Path` is a link to that."""
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, content in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                Path(name).symlink_to(content)
            else:
                Path(name).write_text(content)

    return write


@pytest.fixture
def lint(capsys):
    def run(*names):
        status = run_lint([Path(name) for name in names], strict=True)
        return status, [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()]

    return run


def test_lint_finds_an_error_behind_thousands_of_folders(lay_out, lint):
    for number in range(5001):
        os.makedirs(f"data/{number}")
    lay_out({"good.smol": PROGRAM, "src/bad.smol": BROKEN})
    assert lint(".") == (1, ["src/bad.smol"])


def test_the_search_skips_what_git_does(lay_out, tmp_path):
    subprocess.run(["git", "init", "-q"], check=True)
    names = ["a.rq", "top.rq", "x.gen.rq", "keep.gen.rq", "mine.rq", "build/a.rq", "build/keep.gen.rq", "out/a.rq"]
    names += ["out/kept/a.rq", "a b/é.rq", "docs/deep/er/draft.rq"]
    lay_out({f"{folder}{name}": "" for folder in ("", "sub/", "sub/inner/") for name in names})
    rules = "# x\r\nbuild/\r\n/top.rq\r\n*.gen.rq\r\n!keep.gen.rq\r\n/out/*\r\n!/out/kept\r\n**/docs/**/draft.rq\r\n"
    lay_out({".gitignore": rules, "sub/.gitignore": "!x.gen.rq\n/a b\ninner/a.rq\n!\n[\n\\\n"})
    lay_out({".git/info/exclude": "mine.rq\n"})
    for folder in (tmp_path, tmp_path / "sub", tmp_path / "sub" / "inner"):
        listed = subprocess.check_output(
            ["git", "ls-files", "-z", "--others", "--exclude-standard", "*.rq"], cwd=folder
        )
        assert set(files_under(folder)) == {folder / name for name in listed.decode().split("\0") if name}


def test_what_is_ignored_is_linted_if_it_is_named(lay_out, lint):
    lay_out({".git/HEAD": "", ".gitignore": "build\nold.smol\n", "p.smol": PROGRAM})
    lay_out({"build/bad.smol": BROKEN, "old.smol": BROKEN})
    assert lint(".") == (0, [])
    assert lint("build", "old.smol") == (1, ["build/bad.smol", "old.smol"])


def test_locks_pipes_and_environments_are_skipped_but_a_broken_link_is_reported(lay_out, lint):
    lay_out({"p.smol": PROGRAM, ".#p.smol": Path("ada@host.123:456"), "._p.smol": "\0"})
    lay_out({"env/pyvenv.cfg": "", "env/bad.smol": BROKEN})
    os.mkfifo("pipe.ttl")
    assert lint(".") == (0, [])
    lay_out({"gone.ttl": Path("nowhere.ttl"), "loop.ttl": Path("loop.ttl")})
    assert lint(".") == (1, ["gone.ttl", "loop.ttl"])


def test_a_folder_that_cannot_be_read_fails_lint(lay_out, monkeypatch, capsys):
    lay_out({"p.smol": PROGRAM, "locked/bad.smol": BROKEN})
    scandir = os.scandir

    def refusing(path):  # no permission stops root, who may be running the tests
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    assert run_lint([Path()], strict=False) == 1
    assert capsys.readouterr().out == "semdbg: error: cannot read the folder locked: permission denied\n"


def test_lint_follows_links_and_checks_each_file_once(lay_out, lint):
    lay_out({"app/bad.smol": BROKEN, "app/again.smol": Path("bad.smol"), "shared/worse.smol": BROKEN})
    lay_out({"app/lib": Path("../shared"), "app/here": Path("."), "app/up": Path(".."), "other.smol": BROKEN})
    assert lint("app") == lint("app", "app/again.smol") == (1, ["app/bad.smol", "shared/worse.smol"])


def test_a_linked_file_belongs_where_its_link_is(lay_out, tmp_path):
    lay_out({"store/p.smol": PROGRAM, "store/3fa9": ":Last owl:equivalentClass :Link .\n:next rdfs:domain :Link .\n"})
    lay_out({"app/p.smol": Path("../store/p.smol"), "app/p.ontology.ttl": Path("../store/3fa9")})
    lay_out({"app/twin.ttl": Path("../store/3fa9"), "app/q.rq": "ASK { ?a :next [ a :Last ] }", "b/b.smol": "main end"})
    for root, program in ((tmp_path, "store/p.smol"), (tmp_path / "app", "app/p.smol")):
        workspace, query = Workspace([root], {}), tmp_path / "app" / "q.rq"
        assert workspace.diagnostics(query) == []
        places = navigation.rename(workspace, query, navigation.occurrence_at(workspace, query, 11), "after")
        assert sorted(place.file for place in places) == sorted(["app/p.ontology.ttl", "app/q.rq", program])
