"""What a newcomer types out of habit: it works, or it says why not, and is never silently empty."""

import pytest

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source
from semdbg_notations.oml.notation import OmlNotation
from semdbg_notations.running import Run
from tests.support.hoot import Data
from tests.support.programs import Opened

BOXES = """class Box(item, label) end  class Tag(key) end
main key := 1; t := new Tag(key); b := new Box(t, "t"); end"""


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    return Opened.from_text(tmp_path_factory.mktemp("boxes"), BOXES).run()


@pytest.mark.parametrize(
    ("watch", "advice"),
    [
        ("hoot: ?X(key => int)", "whole numbers is integer"),
        ("hoot: ?X : Box(Tag)", "nothing here has a position 1"),
        ("hoot: ?X(item => #t)", "write %t"),
        ("oml: $x item Tag", "add $x a Tag"),
        ("oml: $x label t", "write %t, and for the string, 't'"),
        ("oml: b item $y", "write %b"),
        ("oml: b a $class", "write %b"),
        ("oml: $x label item", "item is the name of a property"),
        ("oml: $x a Tag AND $x item $y", "no Tag has the field item"),
        ("oml: $x key $k AND $k a integer", "integer is a datatype"),
    ],
)
def test_an_empty_answer_says_why(boxes, watch, advice):
    (warning,) = boxes.answer(watch).warnings
    assert (boxes.ask(watch), advice in warning.message, warning.vacuous) == ([], True, True), warning.message


@pytest.mark.parametrize(
    "watch",
    [
        "hoot: #2",
        "hoot: Box(item => #<run:obj1>)",
        "oml: Box hasField item",
        "oml: key a Field",
        "oml: %b instanceOf Box AND %b label 't'",
        "oml: %b a Box AND not(%b a Tag) AND %b item %t",
    ],
)
def test_what_is_right_draws_no_warning(boxes, watch):
    assert (boxes.ask(watch), boxes.warned(watch)) == (True, [])


@pytest.mark.parametrize(
    ("watch", "advice"),
    [
        ("hoot: ?X(item => Tag#1)", "write the object Tag#1 as #1"),
        ("hoot: ?X : prog:Box", "is written <prog:Box>"),
        ("hoot: ?X(key = 1)", "followed by =>"),
        ("oml: $x item Tag#1", "as run:obj1"),
        ("oml: $x a Box, $x item $y", "join patterns with AND"),
        ("ldm: let X: [key: integer] in list X", "write int"),
        ("ldm: let X: [key: float] in list X", "write double"),
        ("ldm: let X: [key: `xsd:boolean`] in list X", "write bool"),
        ("ldm: %b.item = `t`", "write %t"),
        ("ldm: %b.item = Tag#1", "is written `run:obj7`"),
        ("ldm: %b.item = None", "did you mean null"),
        ("ldm: %b.label = 't'", "takes double quotes"),
        ("ldm: %t.key == 1", "a single ="),
        ("ldm: %t.key !! = 1", "inequality is !="),
        ("ldm: %t.key = 1 and %b.item = %t", "joined by commas"),
    ],
)
def test_an_error_says_what_to_write(boxes, watch, advice):
    with pytest.raises(InputError, match=advice):
        boxes.ask(watch)


def test_an_object_is_not_found_before_it_is_made(program):
    opened = program(BOXES)
    assert (opened.ask("hoot: ?X : #2"), opened.ask("hoot: #2")) == ([], False)
    assert opened.run().ask("hoot: ?X : #2") == ["Box#2"]


def test_an_object_of_a_file_has_one_tag(tmp_path):
    with pytest.raises(InputError, match="only a watch names an object in brackets"):
        Data(tmp_path, "#b : thing(n => 1). #<:b> : thing(n => 2).").run()


def test_positions_in_a_sequence_count_from_one(tmp_path):
    (tmp_path / "p.oop").write_text('fact row {cells: ["x", [1, 2]]}\nfact row {cells: ["y", []]}\n')
    opened = Opened(tmp_path / "p.oop").run()
    watch = "hoot: row(cells => @(?Name, @(2 => ?Second)))"
    assert (opened.ask(watch), opened.warned(watch)) == (['"x" 2'], [])
    assert opened.ask("hoot: row(cells => @(?Name, {}))") == ['"y"']


def test_an_object_is_no_sort(tmp_path):
    data = Data(tmp_path, "#ann : person(likes => #bob). #bob : person(1 => 5).")
    (warning,) = data.answer("hoot: ?X(likes => bob)").warnings
    assert warning.replacement == "#bob"
    assert (data.ask("?X(?N)"), data.answer("hoot: ?X(?N)").warnings) == (["bob 5"], [])


@pytest.mark.parametrize("name", ["other.hoot", "out.nt"])
def test_hoot_writes_no_xml_under_another_name(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="must end in"):
        Data(tmp_path, "#a : thing.").run(output=tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"


def rewrite(folder, rules, output=None, **settings):
    """The warnings."""
    (folder / "rules.oml").write_text(rules)
    (folder / "data.ttl").write_text(":a :near :b .")
    warnings = []

    def opened(path):
        return open_target(path, settings, Budget(), warnings.append)

    run = Run(lambda _: None, warnings.append, Budget(), opened, folder / "data.ttl", output)
    OmlNotation(Settings(**settings)).run(read_source(folder / "rules.oml"), run)
    return warnings


@pytest.mark.parametrize("setting", ["ontologies", "shapes"])
def test_no_loaded_file_is_overwritten(tmp_path, setting):
    loaded = tmp_path / "loaded.ttl"
    loaded.write_text(":b :near :c .")
    with pytest.raises(InputError, match="names the input"):
        rewrite(tmp_path, "$x near $y => add($y near $x).", loaded, **{setting: (loaded,)})
    with pytest.raises(InputError, match="would overwrite"):
        Data(tmp_path, "#a : thing.", **{setting: (loaded,)}).run(output=loaded)
    assert loaded.read_text() == ":b :near :c ."


def test_a_variable_in_a_string_is_not_filled_in_as_by_perl(tmp_path, capsys):
    (warning,) = rewrite(tmp_path, '$x near $y => sub { print("$x costs $5", $y, f"{x}") }.', allow_code=True)
    assert (warning.place.text, 'f"{x}"' in warning.message) == ("$x", True)
    assert capsys.readouterr().out == "$x costs $5 b a\n"
