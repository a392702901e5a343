"""Shapes that are inferred from correct runs."""

import pytest

from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, line_of

FAMILY = """class Person:
    def __init__(self, age, parent=None):
        self.age, self.parent, self.children = age, parent, []
        if parent:
            parent.children.append(self)
class Baby(Person):
    pass
ada = Person(70)
bob = Person(41.5, ada)
Baby(1, bob).toy = "ball"
"""


def inferred(tmp_path, target, *options):
    done = semdbg("infer", target, "--output", tmp_path / "inferred.ttl", *options)
    assert (done.status, done.out) == (0, ""), done.err
    return tmp_path / "inferred.ttl"


def test_shapes_from_the_correct_list_catch_a_broken_one(tmp_path):
    correct = SAMPLES / "list" / "list.smol"
    shapes, lines = inferred(tmp_path, correct), correct.read_text().splitlines(keepends=True)
    assert semdbg("check", correct, "-s", shapes).status == 0
    broken = [line for line in lines if ".previous :=" not in line]
    assert len(broken) < len(lines)
    (tmp_path / "broken.smol").write_text("".join(broken))
    checked = semdbg("check", tmp_path / "broken.smol", "-s", shapes)
    assert (checked.status, "must lead back to it" in checked.out) == (1, True)


def test_classes_nulls_bounds_and_inverses_of_a_python_program(tmp_path):
    (tmp_path / "p.py").write_text(FAMILY)
    shapes = inferred(tmp_path, tmp_path / "p.py")
    assert semdbg("check", tmp_path / "p.py", "-s", shapes).status == 0
    text = FAMILY + "bob.children[0].age = 9\nbob.parent = None\nada.children.append(3)\ndel bob.age\n"
    (tmp_path / "p.py").write_text(text)
    found = semdbg("check", tmp_path / "p.py", "-s", shapes, "--format", "json").json["violations"]
    components = {each["component"].rpartition("#")[2].removesuffix("ConstraintComponent") for each in found}
    assert components == {"MaxInclusive", "SPARQL", "Class", "MinCount"}
    assert "listShape" not in shapes.read_text()


@pytest.mark.parametrize("target", ["twin/twin.smol", "profit/profit.oop", "tree/tree.ontology.ttl"])
def test_a_target_satisfies_its_own_shapes_or_has_none(tmp_path, target):
    if target.endswith(".ttl"):
        assert "there is nothing to infer" in semdbg("infer", SAMPLES / target).err
    else:
        assert semdbg("check", SAMPLES / target, "-s", inferred(tmp_path, SAMPLES / target)).status == 0


def test_every_time_that_a_line_is_reached_counts_and_no_file_is_overwritten(tmp_path):
    text = "class C(n) end main c := new C(0);\nwhile c.n < 5 do\nc.n := c.n + 1; // here\nend end"
    (tmp_path / "p.smol").write_text(text)
    shapes = inferred(tmp_path, tmp_path / "p.smol", "--at", f"line:{line_of(text, 'here')}")
    assert "sh:minInclusive 0 ; sh:maxInclusive 4" in shapes.read_text()
    assert "exists, and may have been edited" in semdbg("infer", tmp_path / "p.smol", "--output", shapes).err


def test_a_subclass_in_data_counts_for_its_class(tmp_path):
    (data := tmp_path / "d.ttl").write_text(":B rdfs:subClassOf :A . :a a :A ; :age 5e0 . :b a :B ; :age 7.5e0 .")
    shapes = inferred(tmp_path, data)
    assert "sh:minInclusive 5e0 ; sh:maxInclusive 7.5e0" in shapes.read_text()
    assert semdbg("check", data, "-s", shapes).status == 0
