"""Shapes, ontologies and settings that are saved during a session count at once."""

import pytest

from semdbg_knowledge.source.errors import InputError
from tests.support.programs import Opened

SMOL = """class Tank(level) end
main
    tank := new Tank(5);
    breakpoint;
    tank.level := 7;
    tank.level := 9;
    tank.level := 11;
    breakpoint;
end"""
PYTHON = """class Tank:
    def __init__(self): self.level = 5
tank = Tank()
breakpoint()
tank.level = 7
tank.level = 9
tank.level = 11
breakpoint()
"""
LEVEL = "SELECT ?l { ?t :level ?l }"
LOW = ":Low owl:equivalentClass [ owl:onProperty :level ; owl:hasValue %d ] ."


def at_most(limit, name="Limit"):
    return f":{name} sh:targetClass :Tank ; sh:property [ sh:path :level ; sh:maxInclusive {limit} ] ."


@pytest.fixture(params=[("p.smol", SMOL), ("p.py", PYTHON)], ids=["smol", "python"])
def opened(request, write):
    write(at_most(20), "p.shapes.ttl")
    name, text = request.param
    paused = Opened(write(text, name)).run()
    yield paused
    getattr(paused.runtime, "close", list)()


def level(opened):
    return opened.ask(LEVEL)


def test_a_broken_file_keeps_its_last_good_version_while_the_others_count(opened, write):
    assert opened.ask("shacl:") == []
    write(at_most(4), "p.shapes.ttl")
    assert opened.ask("shacl:") == ["Tank#1 MaxInclusive"]
    for number, broken in enumerate(
        ["\n:Limit sh:targetClass", "\n" + at_most(9).replace("maxInclusive 9", 'minCount "x"')]
    ):
        write(broken, "p.shapes.ttl")
        write(LOW % (5 + number), "p.ontology.ttl")
        assert opened.ask("shacl: Limit") == ["Tank#1 MaxInclusive"]
        (warning,) = opened.warned("shacl:")
        assert "p.shapes.ttl has an error in line 2, so its last good version is in use" in warning
        assert [each.message for each in opened.warnings].count(warning) == 1
        assert [each.message for each in opened.session.blame(None).warnings] == [warning]
        assert (opened.ask("owl: Low"), opened.warned("owl: Low")) == ([] if number else ["Tank#1"], [])
    write(at_most(9), "p.shapes.ttl")
    write(":Low owl:", "p.ontology.ttl")
    assert opened.ask("shacl:") == []
    assert ["p.ontology.ttl has an error" in each for each in opened.warned("owl: Low")] == [True]


def test_a_break_when_follows_the_saved_shapes(opened, write):
    session = opened.session
    opened.control.breakpoints = [session.break_when(session.watches(None))]
    write(at_most(8) + at_most(0, "AlreadyBroken").replace("Inclusive", "Count"), "p.shapes.ttl")
    assert level(opened.run()) == ["9"]
    write(at_most(6), "p.shapes.ttl")
    opened.control.reverse()
    assert level(opened) == ["7"]


def test_a_break_when_whose_shape_is_gone_says_so_and_comes_back(program, write):
    opened = program(SMOL, shapes=at_most(6)).run()
    opened.control.breakpoints = [opened.session.break_when(opened.session.watches("shacl: Limit"))]
    write(at_most(6, "Other"), "p.shapes.ttl")
    assert not opened.control.resume(2).breakpoints
    assert "the break-when on shacl: Limit has no effect" in opened.warnings[-1].message
    write(at_most(10), "p.shapes.ttl")
    assert level(opened.run()) == ["11"]
    assert opened.stop.violations


def test_a_config_file_and_an_import_are_followed(program, write):
    opened = program(SMOL).run()
    write(at_most(4), "rules.ttl")
    write(LOW % 4, "low.ttl")
    write("<http://example.org/all> a owl:Ontology ; owl:imports <low.ttl> .", "all.ttl")
    write('shapes = ["rules.ttl"]\nontologies = ["all.ttl"]\nmax_frames = 9', "semdbg.toml")
    assert (opened.ask("shacl:"), opened.ask("owl: Low")) == (["Tank#1 MaxInclusive"], [])
    assert "'max_frames' counts only once the program is restarted" in opened.warnings[-1].message
    write(LOW % 5, "low.ttl")
    assert opened.ask("owl: Low") == ["Tank#1"]
    write("shapes = [", "semdbg.toml")
    assert opened.ask("shacl:") == ["Tank#1 MaxInclusive"]
    assert "semdbg.toml has an error" in opened.warned("shacl:")[0]
    write('shapes = ["missing.ttl"]', "semdbg.toml")
    with pytest.raises(InputError, match=r"missing\.ttl has an error, so it is not in use"):
        opened.session.blame(None)


@pytest.mark.parametrize(("name", "text"), [("p.smol", SMOL), ("p.py", PYTHON)], ids=["smol", "python"])
def test_the_editor_sees_a_new_shapes_file_and_its_error(editor, write, name, text):
    editor.launch(write(text, name)).stop()
    editor.request("setExceptionBreakpoints", filters=["shapes"])
    offers = ["inferred"] if name == "p.py" else []
    assert editor.request("semdbg/invariants") == {"groups": [], "warnings": [], "offers": offers}
    write(at_most(8), "p.shapes.ttl")
    editor.move("continue")
    write(":Limit sh:", "p.shapes.ttl")
    view = editor.request("semdbg/invariants")
    assert [(group["name"], group["count"]) for group in view["groups"]] == [("Limit", 1)]
    assert ["its last good version is in use" in warning for warning in view["warnings"]] == [True]
    assert editor.request("semdbg/graph")["warnings"] == view["warnings"]
    assert editor.request("semdbg/table", watch=LEVEL)["rows"] == [["9"]]
    write(at_most(10), "p.shapes.ttl")
    assert editor.move("continue")[0] == "exception"
    assert editor.request("semdbg/table", watch=LEVEL)["rows"] == [["11"]]
