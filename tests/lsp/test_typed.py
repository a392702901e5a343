"""What declared types add in the editor."""

import pytest

from semdbg.repl.shell import usages
from semdbg_lsp.features.hover import hover_text
from semdbg_lsp.features.navigation import definitions, occurrence_at, rename
from semdbg_lsp.workspace import Workspace
from semdbg_smol.editing.assistance import Cursor

LIBRARY = """class Pet(String name, domain Int age)
    models "domain:called %name";

    Int older(Int years)
        return this.age + years;
    end
end
class Shop(String name, List<Pet> pets) end
"""
MAIN = "main\n    Shop shop = new Shop('s', null);\n    {}\nend\n"


@pytest.fixture
def edit(tmp_path):
    (tmp_path / "lib.smol").write_text(LIBRARY)
    (tmp_path / "semdbg.toml").write_text('include = ["lib.smol"]')
    workspace, path = Workspace([tmp_path], usages()), tmp_path / "p.smol"

    def write(statement):
        text = MAIN.format(statement)
        workspace.edit(path, text.replace("|", ""))
        return workspace, path, text.find("|")

    return write


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("shop.|", ["name", "pets"]),
        ("print(shop.pets.content.|", ["name", "age", "older"]),
        ("List<Pet> all = shop.pets; Int n = all.l|", ["length", "last"]),
        ("Int n = 1; n.|", []),
        ("Pe|", ["Pet"]),
        ("String s = intTo|", ["intToString", "intToDouble"]),
        ("List<Pet> l = member('domain:models some (domain:cal|", ["domain:called"]),
    ],
)
def test_completion(edit, statement, expected):
    workspace, path, offset = edit(statement)
    assert [item.label for item in workspace.file(path).complete(offset, workspace.project(path))] == expected


def test_an_error_stays_in_its_statement(edit):
    workspace, path, _ = edit("Int n = ;\n    shop.name = 1;")
    assert [(found.place.line, found.message) for found in workspace.diagnostics(path)] == [
        (3, "unexpected ';'; expected an expression"),
        (4, "the value of shop.name must be String, not Int; convert it with intToString"),
    ]
    assert workspace.diagnostics(path.with_name("lib.smol")) == []


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("print(sh|op);", "Shop shop"),
        ("Pet p = shop.pets.g|et(0);", "Pet List.get(Int index)"),
        ("print(shop.pe|ts);", "List<Pet> Shop.pets"),
    ],
)
def test_hover_gives_the_type(edit, statement, expected):
    workspace, path, offset = edit(statement)
    assert f"smol\n{expected}\n" in hover_text(occurrence_at(workspace, path, offset), workspace.project(path).spec)


def test_a_signature_has_types(edit):
    workspace, path, offset = edit("shop.pets.content.older(|")
    assert [found.parameters for found in Cursor(workspace.file(path).program, offset).signatures()] == [["Int years"]]


def lines(places):
    return sorted((place.source.path.stem, place.line) for place in places)


def test_rename_leaves_the_namesake_of_another_class_unless_a_query_means_both(edit):
    uses = "print(shop.name);\n print(shop.pets.content.na|me);\n List<Pet> l = access('SELECT ?x {{ ?x {} ?n }}');"
    workspace, path, offset = edit(uses.format("prog:Pet_name"))
    target = occurrence_at(workspace, path, offset)
    assert lines(definitions(workspace, path, target)) == [("lib", 1)]
    assert lines(rename(workspace, path, target, "title")) == [("lib", 1), ("lib", 2), ("p", 4), ("p", 5)]
    edit(uses.format("prog:name"))
    assert len(rename(workspace, path, occurrence_at(workspace, path, offset), "title")) == 6


def test_rename_follows_a_domain_field_into_queries(edit):
    workspace, path, offset = edit(
        "print(shop.pets.content.a|ge);\n List<Int> l = access('SELECT ?n { ?m domain:Pet_age ?n }');"
    )
    assert lines(rename(workspace, path, occurrence_at(workspace, path, offset), "years")) == [
        ("lib", 1),
        ("lib", 5),
        ("p", 3),
        ("p", 4),
    ]


def test_a_missing_file_of_shapes_is_noticed(edit):
    workspace, path, _ = edit('Boolean fine = validate("none.ttl");')
    assert [found.message for found in workspace.diagnostics(path)] == ["there is no file none.ttl"]
