"""Shapes that are inferred from correct runs."""

import re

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
others = [Person(age, bob) for age in range(2, 12)]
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
    assert (checked.status, "must have a previous that leads back" in checked.out) == (1, True)


def test_classes_nulls_and_inverses_of_a_python_program(tmp_path):
    (tmp_path / "p.py").write_text(FAMILY)
    shapes = inferred(tmp_path, tmp_path / "p.py")
    assert semdbg("check", tmp_path / "p.py", "-s", shapes).status == 0
    text = FAMILY + "bob.children[0].age = 99\nbob.parent = None\nada.children.append(3)\ndel bob.age\n"
    (tmp_path / "p.py").write_text(text)
    found = semdbg("check", tmp_path / "p.py", "-s", shapes, "--format", "json").json["violations"]
    components = {re.split("[#:]", each["component"])[-1].removesuffix("ConstraintComponent") for each in found}
    assert components == {"BackPointer", "Class", "MinCount"}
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
    assert "# sh:property [ sh:path prog:n ; sh:maxInclusive 4 ]" in shapes.read_text()
    assert "exists, and may have been edited" in semdbg("infer", tmp_path / "p.smol", "--output", shapes).err


def test_a_subclass_in_data_counts_for_its_class(tmp_path):
    (data := tmp_path / "d.ttl").write_text(":B rdfs:subClassOf :A . :a a :A ; :age 5e0 . :b a :B ; :age 7.5e0 .")
    shapes = inferred(tmp_path, data)
    assert "sh:maxInclusive 7.5e0" in shapes.read_text()
    assert semdbg("check", data, "-s", shapes).status == 0


CHAIN = """import random, sys
class Link:
    def __init__(self, key):
        self.key, self.next, self.prev = key, None, None
class Chain:
    def __init__(self):
        self.head, self.size, self.index = Link(-1), 0, {}
    def add(self, key):
        before = self.head
        while before.next and before.next.key < key:
            before = before.next
        link = self.index[key] = Link(key)
        link.next, link.prev, before.next = before.next, before, link
        if link.next and key != FAULT:
            link.next.prev = link
        self.size += 1
FAULT = 5000
def main(seed=1, count=20):
    chain = Chain()
    for key in [*random.Random(seed).sample(range(1000), count), 6000, *map(int, sys.argv[3:])]:
        chain.add(key)
if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
"""


def kept(text):
    return " ".join(line for line in text.splitlines() if not line.lstrip().startswith("#"))


def test_structure_is_learnt_and_holds_on_a_larger_run(tmp_path):
    (program := tmp_path / "p.py").write_text(CHAIN)
    shapes = inferred(tmp_path, program, "--at", "on-return")
    wanted = ["acyclic true", "backPointer prog:prev", "sortedBy prog:key", "unshared true", "keyedBy prog:key"]
    wanted += ["countedBy prog:size ; dbg:plus 1", "sizeEquals prog:size", "indexedBy prog:index"]
    assert [each for each in wanted if f"dbg:{each}" not in kept(shapes.read_text())] == []
    assert "Inclusive" not in kept(shapes.read_text())
    assert semdbg("check", program, "-s", shapes, "--at", "on-return", "--", 2, 100).status == 0


def test_the_evidence_of_several_runs_adds_up(tmp_path):
    (program := tmp_path / "p.py").write_text(CHAIN)

    def infer(*arguments):
        return kept(semdbg("infer", program, "--evidence", tmp_path / "seen.json", "--", *arguments).out)

    assert "sortedBy" not in infer(1, 7) and "sortedBy" in infer(2, 7)
    assert "backPointer prog:prev" not in infer(3, 7, 5000) + infer(4, 7)
    (tmp_path / "seen.json").write_text("[1]")
    assert "this is no evidence" in semdbg("infer", program, "--evidence", tmp_path / "seen.json").err


def test_check_finds_what_breaks_a_likely_invariant(tmp_path):
    (program := tmp_path / "p.py").write_text(CHAIN)
    assert semdbg("check", program, "--infer").status == 0
    assert "nothing that held for long" in semdbg("check", program, "--infer", "--", 1, 0).err
    report = semdbg("check", program, "--infer", "--format", "json", "--", 1, 20, 5000).json
    first = report["violations"][0]
    assert "likely invariant" in first["message"] and first["call"]["method"] == "Chain.add"
    assert line_of(CHAIN, "key != FAULT") in [each["line"] for each in first["suspects"]]
    (tmp_path / "p.shapes.ttl").write_text(report["inferred"])
    assert [semdbg("check", program, "--", 1, 20, *fault).status for fault in ([], [5000])] == [0, 1]


def test_passing_tests_teach_what_a_failing_one_has_broken(tmp_path):
    (tmp_path / "p.py").write_text(CHAIN)
    test = "def test_{}():\n    chain = Chain()\n    for key in {}: chain.add(key)\n    assert {}\n"
    tests = test.format("a_fails", "6000, 5000", False) + test.format("b_passes", "range(9)", True)
    (tmp_path / "test_p.py").write_text(f"from p import Chain\n{tests}")
    found = semdbg("check", "-m", "pytest", "--infer", "--format", "json", cwd=tmp_path).json["violations"]
    assert {each["test"] for each in found} == {"test_p.py::test_a_fails"} and "leads back" in found[0]["message"]
