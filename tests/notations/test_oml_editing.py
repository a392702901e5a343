"""OML in the language server. In a text, | marks the cursor."""

import pytest

from semdbg.repl.shell import usages
from semdbg_lsp.features import navigation
from semdbg_lsp.features.hover import hover_text
from tests.support.workspaces import workspace_of

FILES = {
    "heap/shop.smol": "class Item(price, next) end\nmain i := new Item(1, null); x := i.price; end\n",
    "heap/view.oml": "$a next $b => add($b follows $a).\n",
    "heap/all.rq": "SELECT ?b { ?b :follows ?a }\n",
    "heap/shop.imo": "oml: $a follows $b AND $b a Item\n",
    "words/words.iso": "oak\nBT\tbroad leaf\n",
    "words/rules.oml": "$a bt 'broad leaf' => sub { print($a) }.\n",
    "alone/rules.oml": "$a ex:knows $b AND $b likes tea => add($a invites $b).\n",
}


@pytest.fixture
def workspace(tmp_path):
    return workspace_of(tmp_path, FILES, usages())


def typed(workspace, name, marked):
    workspace.edit(path := workspace.roots[0] / name, marked.replace("|", ""))
    return path, marked.find("|")


def test_correct_files_draw_nothing(workspace):
    paths = [workspace.roots[0] / name for name in FILES if not name.endswith(".iso")]
    assert [str(found) for path in paths for found in workspace.diagnostics(path)] == []


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "heap/view.oml",
            "$a next => . $a prise $p => del($a next $q).",
            ["unexpected '=>'", "$q is not in", "unknown property prise: did you mean price?"],
        ),
        ("heap/shop.imo", "oml: $a a Itme\n", ["unknown class Itme: did you mean Item?"]),
        (
            "words/rules.oml",
            "$a bt oka => sub { raise SystemExit }. sub { 1 + }.",
            ["a sub holds Python", "unknown name oka: did you mean oak?"],
        ),
    ],
)
def test_diagnostics(workspace, name, text, expected):
    messages = [found.message for found in workspace.diagnostics(typed(workspace, name, text)[0])]
    assert len(messages) == len(expected)
    assert all(any(message.startswith(start) for message in messages) for start in expected)


@pytest.mark.parametrize(
    ("name", "marked", "first"),
    [
        ("heap/view.oml", "$a pr|", "price"),
        ("heap/view.oml", "$a a It|", "Item"),
        ("heap/view.oml", "$x r $y. $item next $b => add($i|", "$item"),
        ("heap/view.oml", "$a next $b => d|", "del"),
        ("heap/view.oml", "$a next $b A|", "AND"),
        ("heap/shop.imo", "oml: $a fol|", "follows"),
        ("words/rules.oml", "$a BT bro|", "'broad leaf'"),
    ],
)
def test_completion(workspace, name, marked, first):
    path, offset = typed(workspace, name, marked)
    assert workspace.file(path).complete(offset, workspace.project(path))[0].label == first


def test_a_derived_name_shows_its_rule(workspace):
    path, offset = typed(workspace, "heap/shop.imo", "oml: $a foll|ows $b\n")
    assert "add($b follows $a)" in hover_text(
        navigation.occurrence_at(workspace, path, offset), workspace.project(path).spec
    )
