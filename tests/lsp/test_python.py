"""Names from Python source."""

import pytest

from semdbg_knowledge.source.errors import InputError
from semdbg_lsp.features import navigation
from semdbg_lsp.features.hover import hover_text
from tests.support.workspaces import workspace_of

FILES = {
    "shop/__init__.py": "",
    "shop/items.py": """raise SystemExit("it was imported")
from dataclasses import dataclass
from collections import namedtuple
Pair = namedtuple("Pair", "first second")
@dataclass
class Item:
    price: int
class Shelf(Item):
    __slots__ = ("depth",)
    def __init__(me):
        me.stock = []
    @property
    def worth(self): ...
    def grow(self): ...
""",
    "app.py": "from shop.items import Shelf\nShelf().owner = 1\n",
    "app.shapes.ttl": ":S sh:targetClass :Shelf ; sh:property [ sh:path :price ; sh:minCount 1 ] .",
    "app.rq": "SELECT * { ?s a :Shelf ; :depth ?a ; :stock ?b ; :owner ?c . ?p :second ?d }",
    "test_app.py": "import semdbg, app\nsemdbg.lift(1).query('owl: stock some Item')\n",
}


@pytest.fixture
def workspace(tmp_path):
    return workspace_of(tmp_path, FILES, {})


@pytest.mark.parametrize(
    ("name", "old", "new", "found"),
    [
        *((name, "", "", []) for name in FILES),
        ("app.shapes.ttl", ":price", ":prise", [(":prise", "unknown property :prise: did you mean :price?")]),
        ("app.rq", ":depth", ":first", [(":first", "no Shelf has the field first")]),
        ("app.rq", ":depth", ":worth", []),  # a check warns of it, unless it may run the getter
        ("app.rq", ":depth", ":grow", [(":grow", ":grow is a method, not a property; lifting calls no code")]),
        ("test_app.py", "some Item", 'value "é" or stok some Item', [("stok", "did you mean stock?")]),
        (
            "test_app.py",
            "query('owl: stock some Item')",
            "validate(':T sh:targetClass :Iten .')",
            [(":Iten", ":Item?")],
        ),
    ],
)
def test_diagnostics(workspace, tmp_path, name, old, new, found):
    workspace.edit(tmp_path / name, FILES[name].replace(old, new))
    got = [(item.place.outermost().text, item.message) for item in workspace.diagnostics(tmp_path / name)]
    assert len(got) == len(found), got
    assert all(place == at and part in message for (place, message), (at, part) in zip(got, found, strict=True)), got


def test_an_edit_counts_at_once_and_a_broken_one_changes_nothing(workspace, tmp_path):
    items, query = tmp_path / "shop" / "items.py", tmp_path / "app.rq"
    assert workspace.diagnostics(query) == []
    workspace.edit(items, FILES["shop/items.py"] + "def (")
    assert workspace.diagnostics(query) == []
    workspace.edit(items, FILES["shop/items.py"].replace("me.stock", "me.stocks"))
    assert [item.replacement for item in workspace.diagnostics(query)] == [":stocks"]


def test_completion_definition_and_no_rename(workspace, tmp_path):
    path, offset = tmp_path / "test_app.py", FILES["test_app.py"].index("stock") + 3
    assert workspace.file(path).complete(offset, workspace.project(path))[0].label == "stock"
    target = navigation.occurrence_at(workspace, path, offset)
    assert [(place.source.path.name, place.line) for place in navigation.definitions(workspace, path, target)] == [
        ("items.py", 11)
    ]
    with pytest.raises(InputError, match="defined in Python"):
        navigation.rename(workspace, path, target, "goods")


def test_ready_made_constraints_are_completed_and_explained(workspace, tmp_path):
    path, text = tmp_path / "links.shapes.ttl", ":S sh:property [ sh:path :stock ; dbg:backPointer :stock ] ."
    workspace.edit(path, text)
    offset = text.index("Pointer")
    assert workspace.file(path).complete(offset, workspace.project(path))[0].label.endswith("backPointer")
    assert "leads back" in hover_text(navigation.occurrence_at(workspace, path, offset), workspace.project(path).spec)
