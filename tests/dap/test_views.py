"""The custom requests behind the extension's views."""

from tests.support.programs import SAMPLES

FAULTY = SAMPLES / "tree" / "faulty_tree.smol"
CHAIN = """class Link(next, key) end
main
    i := 0; head := null;
    while i < 500 do head := new Link(head, i); i := i + 1; end
    breakpoint;
    head.key := -1;
    breakpoint;
end"""


def titles(picture, flag=None):
    return [box["title"] for box in picture["boxes"] if not flag or box[flag]]


def test_invariants_count_violations_and_members(editor):
    editor.launch(FAULTY).stop()
    groups = {group["name"]: group for group in editor.request("semdbg/invariants")["groups"]}
    assert [finding["label"] for finding in groups["KindShape"]["findings"]] == ["Node#7"]
    assert (groups["ParentShape"]["count"], groups["ParentShape"]["skipped"], groups["Leaf"]["count"]) == (0, 1, 5)


def test_an_invariant_that_is_not_checked_in_full_says_why(editor, tmp_path):
    (tmp_path / "p.smol").write_text("class Item(name) end main a := new Item(1); breakpoint; end")
    shapes = ":Whole sh:targetClass :Item ; sh:class :Item . :Part sh:targetClass :Item ; sh:expression false ."
    (tmp_path / "p.shapes.ttl").write_text(shapes)
    editor.launch(tmp_path / "p.smol").stop()
    groups = {group["name"]: group for group in editor.request("semdbg/invariants")["groups"]}
    assert "incomplete" not in groups["Whole"]
    assert ["sh:expression" in reason for reason in groups["Part"]["incomplete"]] == [True]


def test_a_small_heap_is_drawn_whole(editor):
    editor.launch(FAULTY).stop()
    picture = editor.request("semdbg/graph", watch="owl: Root")
    assert (titles(picture, "violations"), titles(picture, "answer")) == (["Node#7"], ["Node#15"])
    assert len(picture["boxes"]) == picture["total"] + 1  # and the frame
    assert "did you mean" in editor.request("semdbg/graph", watch="owl: Rot")["summary"]


def test_a_large_heap_is_drawn_around_the_answers_and_expands(editor, write):
    editor.launch(write(CHAIN)).stop()
    picture = editor.request("semdbg/graph", watch="owl: key value 99")
    assert (picture["total"], titles(picture)) == (500, ["frame 1 (main)", "Link#100", "Link#99", "Link#500"])
    wider = editor.request("semdbg/graph", watch="owl: key value 99", expanded=[picture["boxes"][2]["id"]])
    assert set(titles(wider)) - set(titles(picture)) == {"Link#98"}
    editor.move("continue")
    slots = [slot for box in editor.request("semdbg/graph")["boxes"] for slot in box["slots"]]
    assert [(slot["name"], slot["text"]) for slot in slots if slot["changed"]] == [("key", "-1")]


def test_a_table_and_a_dump(editor, write):
    editor.launch(write(CHAIN)).stop()
    table = editor.request("semdbg/table", watch="SELECT ?k { ?n :key ?k FILTER(?k < 2) }")
    assert (table["columns"], table["rows"], table["summary"]) == (["k"], [["0"], ["1"]], "2 rows")
    assert "run:obj500 a " in editor.request("semdbg/dump")["text"]
