"""HOOT over programs, and in the editor."""

import pytest

from semdbg_knowledge.source.places import Source
from semdbg_lsp.notations import text_of
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES, Opened, line_of

HEAP = """class Item(size) end
class Crate extends Item(inner) end
class Shelf(items) end
class List(content, next) end
main
  a := new Item(2.5); b := new Crate(True, a); c := new Crate(3, null); c.inner := c;
  l := new List(a, null); l := new List(b, l); s := new Shelf(l); e := new Shelf(null);
  g := new Item("lost"); g := null;
end"""
TREE = SAMPLES / "tree"


@pytest.fixture(scope="module")
def heap(tmp_path_factory):
    return Opened.from_text(tmp_path_factory.mktemp("heap"), HEAP).run()


@pytest.mark.parametrize(
    ("term", "rows"),
    [
        ("?X : Item(size => 2.5)", ["Item#1"]),
        ("?X : Item(size => boolean | integer)", ["Crate#2", "Crate#3"]),
        ("?X : Item(inner -> ?X)", ["Crate#3"]),
        ("?X : Item & ~Crate(size => ~float)", ["Item#8"]),
        ("?X : Shelf(items => null)", ["Shelf#7"]),
        ("?X : Shelf(items => setOf(Item))", ["Shelf#6", "Shelf#7"]),
        ("?X : Shelf(items => setOf(Crate))", ["Shelf#7"]),
        ("?X : Shelf(items => {})", ["Shelf#7"]),
        ("%s(items => {?X : Crate(inner => %a)})", ["Crate#2"]),
        ("?X : %b(inner => ?Y)", ["Crate#2 Item#1"]),
        ("?X(inner => #1)", ["Crate#2"]),
        ("<smol:Process>(<local:c> => ?X)", ["Crate#3"]),
        ("%a : Crate", False),
    ],
)
def test_watches(heap, term, rows):
    assert (heap.ask(f"hoot: {term}"), heap.warned(f"hoot: {term}")) == (rows, [])


@pytest.mark.parametrize(
    ("term", "warning"),
    [
        ("?X : Shelf(size => @)", "no Shelf has the field size"),
        ("?X(size => @, items => @)", "no object has the field items beside size"),
        ("?X : Item(inner => ?X : Shelf)", "no object is both Item and Shelf"),
        ("?X : Item(szie => 1)", "unknown property szie: did you mean size?"),
        ("?X : integer", "a value is found only under a feature"),
        (
            "?X(size => 1, size => 2)",
            "this query is inconsistent, so it can match nothing: size cannot be both 1 and 2",
        ),
    ],
)
def test_a_query_that_can_match_nothing_says_so_also_in_the_editor(heap, term, warning):
    edited = text_of("hoot", Source(term), True).read(heap.evaluator.spec, []).diagnostics
    assert (heap.ask(f"hoot: {term}"), heap.warned(f"hoot: {term}")) == ([], [warning])
    assert [each.message for each in edited] == [warning]


def test_declarations_classify_and_check_but_hide_no_bug(tmp_path):
    (spec := tmp_path / "m.hoot").write_text(
        "Item, Shelf is-a stock. Item(size -> float). Shelf(items -> setOf(Item))."
    )
    opened = Opened.from_text(tmp_path, HEAP, ontologies=(spec,)).run()
    assert opened.ask("owl: stock and not Item") == ["Shelf#6", "Shelf#7"]
    assert opened.ask("hoot: ?X : stock(size => integer)") == ["Crate#3"]
    assert "only what breaks the declarations" in opened.warned("hoot: ?X : stock(size => integer)")[0]
    (axioms,) = opened.evaluator.axioms()
    broken = [opened.show(row[0]) for row in opened.evaluator.ask(axioms).table.rows]
    assert (sorted(broken), opened.warnings) == (["Crate#2", "Crate#3", "Item#8"], [])


def test_a_typo_in_an_ontology_is_noticed(tmp_path, heap):
    (spec := tmp_path / "m.hoot").write_text("Item(szie -> float).")
    assert "did you mean size?" in Opened.from_text(tmp_path, HEAP, ontologies=(spec,)).warnings[0].message
    (found,) = text_of("hoot", Source(spec.read_text())).read(heap.evaluator.spec, []).diagnostics
    assert found.replacement == "size"


def test_blame_on_the_faulty_tree():
    watch = "hoot: ?n : Node(childR => Node, childM => null)"
    report = semdbg("check", TREE / "faulty_tree.smol", "--never", watch, "-o", TREE / "tree.hoot", "--format", "json")
    (found,) = [each for each in report.json["violations"] if each["source"] == watch]
    line = line_of((TREE / "faulty_tree.smol").read_text(), "this.childM := null;")
    assert (report.status, found["focus"][-5:], found["since"]["line"]) == (1, "#obj7", line)


def test_python(tmp_path):
    (tmp_path / "app.py").write_text(
        "class A:\n    def __init__(self, parts): self.parts = parts\n"
        "class B: pass\nclass C(A, B): pass\n"
        "things = [A([1, 2]), C([1, 2.5]), C([]), C(None), C(3), C({True})]\n"
    )
    watch = "hoot: A & B(parts => ?P : setOf(integer | float))"
    ran = semdbg("query", tmp_path / "app.py", watch, "--format", "json")
    assert (len(ran.json["results"]["bindings"]), ran.err) == (2, "")


def test_a_program_in_the_concept_language(tmp_path):
    (tmp_path / "p.oop").write_text('fact cell {name: "a", sizes: [1, 2]}\nfact cell {name: "b", sizes: [1, "x"]}\n')
    opened = Opened(tmp_path / "p.oop").run()
    assert opened.ask("hoot: cell(name => ?N, sizes => setOf(integer))") == ['"a"']


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("?X : Cr|", "Crate"),
        ("?X : Shelf(|", "items"),
        ("?X : Crate(size => setOf(integer), in|", "inner"),
        ("?X : Crate(size => bo|", "boolean"),
        ("?Whole : Crate(inner => ?|", "?Whole"),
        ("<smol:Proc|", "<smol:Process>"),
        ('?X : Crate(size => "Cr|', None),
        ("// Cr|", None),
    ],
)
def test_completion(heap, text, first):
    found = text_of("hoot", Source(text[:-1]), True).complete(len(text) - 1, heap.evaluator.spec, [])
    assert next((item.label for item in found), None) == first


def test_any_part_of_a_file_can_be_edited(heap):
    text, spec = (SAMPLES / "port" / "port.hoot").read_text(), heap.evaluator.spec
    whole = text_of("hoot", Source(text)).read(spec, [])
    told = {whole.described(use) for use in whole.uses}
    assert {"ferry is-a freighter, liner.", "cabins : liner -> integer."} <= told
    for cut in range(0, len(text), 7):
        edited = text_of("hoot", Source(text[:cut] + text[cut + 2 :]))
        assert all(each.place.end <= len(text) for each in edited.read(spec, []).diagnostics)
        assert all(item.start <= cut for item in edited.complete(cut, spec, []))


def test_an_error_stays_inside_its_statement(heap):
    found = text_of("hoot", Source("a is-a ). b is-a c.\n?X : b(f => 1, f => 2).\nd(")).read(heap.evaluator.spec, [])
    assert sorted(each.place.line for each in found.diagnostics if each.severity == "error") == [1, 3]
    assert any("inconsistent" in each.message for each in found.diagnostics)


@pytest.mark.parametrize(("last", "broken"), [("2", []), ('"two"', ["Shelf#3"])])
def test_a_declared_set_is_checked_to_the_end_of_a_list(tmp_path, last, broken):
    (spec := tmp_path / "m.hoot").write_text("Shelf(items -> setOf(integer)).")
    text = "class List(content, next) end class Shelf(items) end\n"
    text += f"main b := new List({last}, null); a := new List(1, b); s := new Shelf(a); end"
    opened = Opened.from_text(tmp_path, text, ontologies=(spec,)).run()
    found = opened.evaluator.ask(*opened.evaluator.axioms())
    assert ([opened.show(row[0]) for row in found.table.rows], opened.warnings) == (broken, [])
