"""Projects as people have them: an environment of their own, and code in `src` or in an editable install."""

import os
import sys
import sysconfig
import venv
from contextlib import closing
from pathlib import Path

import pytest

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_pyheap import project, sources
from semdbg_pyheap.interpreters import interpreter
from semdbg_pyheap.replay.editor import EditorRuntime, Start
from semdbg_pyheap.sites import Sites
from tests.support.commands import semdbg
from tests.support.programs import Opened

MODEL = """class Account:
    def __init__(self, balance):
        self.balance = balance

    def pay(self, amount):
        self.balance -= amount
        return self.balance

class Unused:
    pass
"""
DEMO = "from shop.model import Account\na = Account(3)\na.pay(5)\na.pay(-10)\n"
# What setuptools installs for a package that is not simply in a folder of the path, in short.
FINDER = """import importlib.util, sys
MAPPING = {mapping!r}
class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in MAPPING:
            return importlib.util.spec_from_file_location(name, MAPPING[name] + "/__init__.py")
sys.meta_path.append(Finder)
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def environment(folder):
    """Makes a virtual environment, and gives its site-packages."""
    venv.create(folder, symlinks=os.name != "nt")
    return Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))


def chosen(folder, **settings):
    warnings = []
    python = interpreter(Settings(**settings), folder, warnings.append)
    return python.path, python.reason, [warning.message for warning in warnings]


def test_which_python_runs_the_program(tmp_path, monkeypatch):
    def environment_of(folder):
        return Path(chosen(folder)[0]).parents[1].relative_to(tmp_path).as_posix()

    for name in ("project/venv", "project/inner/.venv", "active", "conda"):
        environment(tmp_path / name)
    write(tmp_path, {"project/plain/venv/__init__.py": ""})
    assert environment_of(tmp_path / "project/plain") == "project/venv"
    assert environment_of(tmp_path / "project/inner/scripts") == "project/inner/.venv"
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path / "conda"))
    monkeypatch.setenv("CONDA_DEFAULT_ENV", "base")
    assert environment_of(tmp_path / "project") == "project/venv"
    monkeypatch.setenv("CONDA_DEFAULT_ENV", "science")
    assert environment_of(tmp_path / "project") == "conda"
    monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path / "active"))
    assert environment_of(tmp_path / "project") == "active"
    assert chosen(tmp_path / "project", python=sys.executable)[0] == sys.executable
    monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path / "deleted"))
    assert environment_of(tmp_path) == "conda" and "has no Python" in chosen(tmp_path)[2][0]


@pytest.mark.skipif(os.name == "nt", reason="it links to the Python, and changes the owner")
def test_the_layout_of_windows_and_another_users_environment(tmp_path, monkeypatch):
    write(tmp_path, {".venv/pyvenv.cfg": "", ".venv/Scripts/activate": ""})
    (tmp_path / ".venv/Scripts/python.exe").symlink_to(os.path.realpath(sys.executable))
    assert chosen(tmp_path)[0] == str(tmp_path / ".venv/Scripts/python.exe")
    if os.getuid() == 0:
        os.chown(tmp_path / ".venv", 4321, -1)
    else:
        monkeypatch.setattr(os, "getuid", lambda: os.geteuid() + 1)
    path, reason, (warning,) = chosen(tmp_path)
    assert path == sys.executable and "semdbg's own" in reason and "belongs to another user" in warning


def test_an_editable_install_in_the_projects_environment(tmp_path):
    site = environment(tmp_path / ".venv")
    write(site, {"shop.pth": str(tmp_path / "src")})
    write(tmp_path, {"src/shop/__init__.py": "", "src/shop/model.py": MODEL, "scripts/demo.py": DEMO + "import absent"})
    never = ["--never", "owl: Unused or (Account and balance some integer[< 0])"]
    done = semdbg("check", "scripts/demo.py", *never, "--at", "on-return:Account.pay", cwd=tmp_path)
    assert (done.out.partition(" ")[0], done.err) == ("src/shop/model.py:6:9:", "")
    done = semdbg("query", "scripts/demo.py", "self.balance", "--at", "model.py:7", cwd=tmp_path)
    assert done.out == "-2\n"
    done = semdbg("repl", "scripts/demo.py", stdin="break Account.pay\nc\nself.balance\n", cwd=tmp_path)
    assert done.out.endswith("3\n")


def test_an_editor_knows_the_classes_of_an_editable_install(tmp_path):
    write(environment(tmp_path / "app/.venv"), {"shop.pth": str(tmp_path / "far")})
    write(tmp_path, {"far/shop/__init__.py": "", "far/shop/model.py": MODEL, "app/demo.py": DEMO})
    for is_launched in (True, False):  # to attach starts no Python
        runtime = EditorRuntime(
            Start(tmp_path / "app/demo.py", None, (), tmp_path / "app", is_launched, tuple), Settings(), Budget(), print
        )
        runtime.close()
        assert (str(tmp_path / "far/shop/model.py") in runtime.files.files) == is_launched


def test_a_failed_import_says_which_python_was_used(tmp_path):
    environment(tmp_path / "venv")
    write(tmp_path, {"app.py": "import sys\nsys.excepthook = lambda *_: None\nimport click"})
    done = semdbg("run", "app.py", cwd=tmp_path)
    assert done.status == 3 and f"ran on {tmp_path / 'venv'}" in done.err and "the project's venv" in done.err


def test_the_programs_files_are_found_wherever_they_lie(tmp_path, monkeypatch):
    site, python = environment(tmp_path / "venv"), chosen(tmp_path)[0]
    mapping = {"shop": str(tmp_path / "far/lib"), "space.part": str(tmp_path / "far/part")}
    write(site, {"__editable___shop.py": FINDER.format(mapping=mapping), "shop.pth": "import __editable___shop"})
    write(site, {"installed.py": "class Theirs: pass"})
    own = {
        "far/lib/__init__.py": "import space.part, installed",
        "far/lib/model.py": MODEL,
        "far/part/__init__.py": "",
        "project/src/local/__init__.py": "",
        "project/scripts/demo.py": DEMO + "import local",
    }
    write(tmp_path, {**own, "project/src/installed.py": "", "far/lib/__main__.py": ""})
    assert set(Sites(tmp_path / "project/scripts/demo.py", False, python).files) == {str(tmp_path / n) for n in own}
    monkeypatch.chdir(tmp_path / "project")
    assert Sites(Path("shop.py"), True, python, module="shop").main.source.path == tmp_path / "far/lib/__main__.py"


@pytest.mark.skipif(os.name == "nt", reason="it makes a link")
def test_a_module_is_one_file_under_two_spellings(tmp_path):
    """Python imports from the program's real folder. On Windows, that also spells the drive in another case."""
    (tmp_path / "real").mkdir()
    (tmp_path / "real" / "model.py").write_text(MODEL + "LIMIT = 7\n")
    (tmp_path / "real" / "demo.py").write_text(DEMO.replace("shop.", ""))
    (tmp_path / "link").symlink_to(tmp_path / "real")
    commands = "break model.py:7\ncontinue\nself.balance * LIMIT\ncontinue\nreverse\nself.balance * 100\n"
    found = semdbg("repl", tmp_path / "link" / "demo.py", stdin=commands)
    assert found.status == 0 and {"-14", "-200"} <= set(found.out.splitlines()), found


@pytest.mark.parametrize(("limit", "is_cut"), [(2, True), (10, False)])
def test_a_search_for_code_that_reaches_its_limit_says_so(tmp_path, monkeypatch, limit, is_cut):
    for name, text in {"app": "import one", "one": "import two", "two": "class Late: pass\nlate = Late()"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    for module in (project, sources):
        monkeypatch.setattr(module, "MOST_FILES", limit)
    opened = Opened(tmp_path / "app.py").run()
    with closing(opened.runtime):
        assert any("the search for your code stopped" in each.message for each in opened.warnings) == is_cut
        assert len(opened.session.blame("owl: Late").violations) == 1
