"""The debug adapter. VS Code writes a drive letter in lower case, and Windows in upper case."""

from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.dap import Editor

CHAIN = """\
class Link:
    def __init__(self, key):
        self.key = key

def main():
    link = Link(1)
    link.key = -1
    print("é")
    print("done")
"""
NEGATIVE = "owl: key some integer[< 0]"


@pytest.fixture
def editor():
    opened = Editor()
    yield opened
    opened.close()


def with_drive(path, case):
    return case(path.drive) + str(path).removeprefix(path.drive)


@pytest.mark.parametrize(("launched", "marked"), [(str.lower, str.upper), (str.upper, str.lower)])
def test_smol(editor, write, launched, marked):
    program = write("p.smol", 'class Link(key) end\nmain\n  link := new Link(-1);\n  print("Łódź");\n  skip;\nend\n')
    editor.launch(with_drive(program, launched), stopOnEntry=True)
    assert editor.stop() == ("entry", 3)
    editor.program = with_drive(program, marked)
    assert editor.set_lines(5)[0]["verified"]
    assert editor.move("continue") == ("breakpoint", 5)
    assert Path(editor.frames()[0]["source"]["path"]) == program
    assert editor.evaluate(NEGATIVE)["result"] == "1 object"
    assert editor.evaluate("SELECT ?s ?p { ?s ?p -1 }")["result"] == "1 row"
    assert editor.move("stepBack") == ("step", 4)
    editor.set_lines()
    assert editor.move("continue") == "terminated"
    assert editor.output() == "Łódź\n"


def test_a_uri_with_an_escaped_colon(editor, write):
    program = write("p.smol", "main\n  skip;\n  skip;\nend\n")
    uri = "file:///" + quote(with_drive(program, str.lower).replace("\\", "/"))
    editor.launch(uri, lines=[3], features={"pathFormat": "uri"})
    assert editor.stop() == ("breakpoint", 3)


def test_the_concept_language(editor, write):
    editor.launch(with_drive(write("p.oop", "var a = 1;\na = a + 1;\nprint(a);\n"), str.lower), lines=[3])
    assert editor.stop() == ("breakpoint", 3)
    assert editor.children(editor.scope())["a"]["value"] == "2"
    assert editor.move("continue") == "terminated"


@pytest.mark.parametrize(("launched", "marked"), [(str.lower, str.upper), (str.upper, str.lower)])
def test_python(editor, write, folder, launched, marked):
    program, module = write("app.py", "import chain\nchain.main()\n"), write("chain.py", CHAIN)
    editor.launch(with_drive(program, launched), lines=[2], cwd=with_drive(folder, launched))
    assert editor.stop() == ("breakpoint", 2)
    editor.program = with_drive(module, marked)
    editor.set_lines(9)
    assert editor.move("continue") == ("breakpoint", 9)
    frame = editor.frames()[0]
    assert Path(frame["source"]["path"]) == module
    assert editor.evaluate("link.key * 2", frameId=frame["id"])["result"] == "-2"
    assert editor.evaluate(NEGATIVE, frameId=frame["id"])["result"] == "1 object"
    assert editor.evaluate("SELECT ?p { %link ?p -1 }", frameId=frame["id"])["result"] == "1 row"
    assert "link.key = -1" in editor.evaluate(f"blame {NEGATIVE}", "repl", frameId=frame["id"])["result"]
    assert editor.move("stepBack") == ("step", 8)
    editor.set_lines(7, 9)
    assert editor.move("reverseContinue") == ("breakpoint", 7)
    assert editor.move("continue") == ("breakpoint", 9)
    assert editor.move("continue") == "terminated"
    assert editor.output().split() == ["é", "done"]
