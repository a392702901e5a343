"""A file is the same file through any link."""

import pytest

from tests.support.commands import semdbg

FILES = {
    "nodes.py": "class Node:\n    def __init__(self, key):\n        self.key = key\n",
    "main.py": "import nodes\na = nodes.Node(1)\nb = nodes.Node(2)\nprint(1)\n",
    "nodes.smol": "class Node(key) end\n",
    "main.smol": "main\n  a := new Node(1);\n  print(1);\nend\n",
    "keys.ttl": "[] sh:targetClass :Node ; sh:property [ sh:path :key ; sh:minInclusive 2 ] .\n",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "real").mkdir()
    for name, text in FILES.items():
        (tmp_path / "real" / name).write_text(text)
    (tmp_path / "link").symlink_to("real")
    (tmp_path / "script.py").symlink_to("real/main.py")
    return tmp_path


@pytest.mark.parametrize(
    ("program", "line"),
    [("link/main.py", "nodes.py:3"), ("script.py", "nodes.py:3"), ("real/main.py", "link/nodes.py:3")],
)
def test_a_python_program_stops_in_a_module_whatever_links_lead_there(folder, program, line):
    done = semdbg("query", program, "--at", f"{line}:2", "key", cwd=folder)
    assert (done.status, done.out.strip()) == (0, "2"), done.err


def test_breakpoints_hold_forwards_and_backwards_through_a_linked_folder(folder):
    script = "break nodes.py:3\ncontinue\ncontinue\nkey + 10\nreverse\nkey + 20\n"
    (folder / "session.imo").write_text(script)
    lines = semdbg("repl", "link/main.py", "--script", "session.imo", cwd=folder).out.splitlines()
    assert [line for line in lines if line.isdigit()] == ["12", "21"], lines


def test_a_file_that_is_given_under_two_names_is_read_once(folder):
    twice = [
        "--include",
        "link/nodes.smol",
        "--include",
        "real/nodes.smol",
        "-s",
        "link/keys.ttl",
        "-s",
        "real/keys.ttl",
    ]
    done = semdbg("check", "link/main.smol", *twice, "--at", "real/main.smol:3", cwd=folder)
    assert done.status == 1 and "1 violation" in done.out + done.err, done
