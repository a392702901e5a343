"""The members of SMOL's linked lists, where a query does not say at once which list it means."""

import pytest

from semdbg_smol.lifting import lists

CHANGING = """class Shelf(List<Int> items, List<Double> weights) end
main
  List<Int> last = new List<Int>(2, null);
  List<Int> middle = new List<Int>(1, last);
  List<Int> first = new List<Int>(2, middle);
  List<Double> weights = new List<Double>(2.0, null);
  Shelf shelf = new Shelf(first, weights);
  List<Int> branch = new List<Int>(3, middle);
  middle.content = 2;
  last.content = 5;
  last.next = branch;
  middle.next = null;
  shelf.weights.content = 2.5;
  shelf.items = branch;
end"""


def test_a_value_leads_back_to_the_lists_that_hold_it_after_each_step(program):
    opened = program(CHANGING).run()
    last, sizes = opened.runtime.step, set()
    for step in (*range(last + 1), 6, 1, last - 2):
        opened.control.goto(step)
        for value in ("2", "2.5e0", "3.0"):
            found = opened.ask(f"SELECT ?l {{ ?l rdfs:member {value} }}")
            assert found == opened.ask(f"SELECT ?l {{ ?l rdfs:member ?x FILTER(?x = {value} && RAND() < 2) }}")
            assert found == opened.ask(f"SELECT ?l {{ VALUES ?x {{ {value} }} ?l rdfs:member ?x }}")
            sizes.add(len(found))
    assert sizes >= {0, 1, 2, 3, 4}


LONG = """class Item(Int number) end class Shelf(List<Item> items, List<Int> numbers) end
main
  Shelf shelf = new Shelf(null, null);
  Int i = 0;
  while i < 300 do
    Item item = new Item(i);
    shelf.items = new List<Item>(item, shelf.items);
    shelf.numbers = new List<Int>(i, shelf.numbers);
    i = i + 1;
  end
end"""


@pytest.mark.parametrize(
    ("watch", "count"),
    [
        ("SELECT ?x { ?l rdfs:member ?x . ?s :items ?l }", 300),
        ("SELECT ?x { ?x a :Item . ?l rdfs:member ?x . ?s :items ?l }", 300),
        ("SELECT ?x { ?x a :Item FILTER NOT EXISTS { ?s :items/rdfs:member ?x } }", 0),
        ("SELECT ?l { ?l rdfs:member 290 }", 10),
        ("SELECT ?l { ?x :number 290 . ?l rdfs:member ?x }", 10),
        ("oml: $x number 290 AND $l rdfs:member $x", 10),
    ],
)
def test_the_tails_of_a_list_are_not_all_walked(program, monkeypatch, watch, count):
    opened, walked, links = program(LONG).run(), [], lists.links
    monkeypatch.setattr(lists, "links", lambda start: (walked.append(link) or link for link in links(start)))
    assert len(opened.ask(watch)) == count
    assert len(walked) <= 4 * 300
