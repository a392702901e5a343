"""The concept language in the server: programs, spec files and watches. In a text, | marks the cursor."""

import re
import shutil
from random import Random

import pytest

from semdbg.repl.shell import usages
from semdbg_concept.editing.libraries import library_declarations
from semdbg_concept.editing.text import complete_concept_watch
from semdbg_concept.machine import Machine
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_lsp.features import navigation
from semdbg_lsp.features.colouring import coloured
from semdbg_lsp.features.hover import hover_text
from semdbg_lsp.workspace import Workspace
from tests.support.programs import ROOT
from tests.support.workspaces import workspace_of

PROGRAMS = ROOT / "tests" / "concept" / "programs"
SALES = "fact sale {day: 1, amount: 30}\nfact bill {day: 1, cost: 12}\n"
FILES = {
    "heap/shop.smol": "class Item(price, next) end\nclass Shelf(first) end\n"
    "main i := new Item(1, null); x := i.price; end\n",
    "heap/shop.ontology.ttl": "domain:Last owl:equivalentClass [ owl:onProperty :next ; owl:hasValue smol:null ] .\n",
    "heap/kinds.oop": """concept cheap is Item i where i.price < 5;
relation follows between Item later, Item earlier where earlier.next = later;
concept tag (amount = price) from cheap;
""",
    "heap/all.rq": "SELECT ?p { ?i a :cheap ; :price ?p ; :follows ?j }\n",
    "heap/shop.imo": "concept: cheap c where c.price > 1\nconcept: tag {amount: 1}\n",
    "heap/shop.shapes.ttl": ":S sh:targetClass :cheap ; sh:property [ sh:path :follows ; sh:maxCount 1 ] .\n",
    "own/books.oop": SALES + "use 'more.oop';\nconcepts from file 'more.oop';\nprint twice(findOne big {}.amount);\n",
    "own/more.oop": "concept big is sale where amount > 20\nfunction twice(n) { return 2 * n; }\n",
    "own/books.rq": "SELECT ?a { ?s a :big ; :amount ?a . ?f local:n ?n }\n",
    "python/bag.py": "class Bag:\n    def __init__(self):\n        self.weight = 1\n",
    "python/bag.oop": "concept heavy is Bag where weight > 5\n",
}


@pytest.fixture
def workspace(tmp_path):
    return workspace_of(tmp_path, FILES, usages())


def typed(workspace, name, marked):
    """A text that is not in the file yet replaces it."""
    path, plain = workspace.roots[0] / name, marked.replace("|", "")
    text = FILES[name] if plain in FILES.get(name, "") else plain
    workspace.edit(path, text)
    return path, text.index(plain) + marked.find("|")


def target(workspace, name, marked):
    path, offset = typed(workspace, name, marked)
    return workspace, path, navigation.occurrence_at(workspace, path, offset)


def located(places):
    return sorted(f"{place.source.path.name}:{place.line}" for place in places)


def test_correct_files_draw_nothing(workspace):
    assert [str(found) for name in FILES for found in workspace.diagnostics(workspace.roots[0] / name)] == []


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("p.oop", SALES + "print find sael {}", ["3: there is no fact or concept called sael: did you mean sale?"]),
        ("p.oop", SALES + "print find sale {dya: 1}", ["3: no sale has the attribute dya: did you mean day?"]),
        ("p.oop", SALES + "for (s in find sale {}) print s.cost + s.name", ["3: no sale has the attribute cost"]),
        ("p.oop", SALES + "print find sale {}.map(s => s.amont)", ["3: no sale has the attribute amont: did"]),
        ("p.oop", SALES + "var s = findOne sale {}; s = findOne bill {}; print s.cost", []),
        ("p.oop", SALES + "concept c is sale s where defined(s.cost) and defined(cost)", []),
        ("p.oop", SALES + "concept c is sale without day\nprint findOne c {}.day", ["4: no c has the attribute day"]),
        ("p.oop", SALES + "concept c (dya) from sale", ["3: nothing gives the attribute dya a value: did you mean"]),
        ("p.oop", SALES + "concept c is sale where amuont > 1", ["3: unknown name amuont: did you mean amount?"]),
        ("p.oop", SALES + "relation same between sale a, bill b\nprint sane(1, 2)", ["4: unknown variable sane: did"]),
        ("p.oop", "function f() { return later; }\nvar later = Math.sqr(f());", ["2: Math has no sqr: did you mean"]),
        ("p.oop", "var n = 'a'; Fact(n, {}).register(); print find a {b: 1}", []),
        ("p.oop", "concepts from file 'no.oop'; print find a {}", ["1: there is no file no.oop"]),
        ("p.oop", "print find tableCell {}", ["1: there is no fact or concept called tableCell"]),
        ("p.oop", "HTML.openWebPage(''); concept c is pageLink l where leftOf(l, l) and l.txet", ["1: no pageLink"]),
        ("p.oop", "print 1; break;", ["1: break must stand in a loop"]),
        ("p.oop", "global var n = 1; forget local facts; return n;", []),
        ("p.oop", SALES + "forget facts sail {day: 1};", ["3: there is no fact or concept called sail"]),
        ("p.oop", SALES + "concept t (day, all = sum(amount)) from sale; print 1;", ["3: day is not grouped"]),
        ("p.oop", "print " + "(" * 300, ["1: this nests"]),
        (
            "p.oop",
            SALES
            + "concept a is sale where\nconcept b (x from\n  bill where 1\nprint 'x\nprint find a {dya: 1} + find b {}",
            ["4: unexpected 'concept'", "6: ", "7: no a has the attribute dya"],
        ),
        ("heap/m.oop", "concept a is Itme", ["1: there is no fact or concept called Itme: did you mean Item?"]),
        ("heap/m.oop", "concept a is Shelf s where s.price > 1", ["1: no Shelf has the attribute price"]),
        ("heap/m.oop", "concept a is Shelf s where s.first.prcie > 1", ["1: nothing has the attribute prcie: did"]),
        ("heap/m.oop", "concept a is Last where price > 1 and exist(cheap)", []),
        ("python/m.oop", "concept a is Bag where wieght > 1", ["1: unknown name wieght: did you mean weight?"]),
        ("heap/s.imo", "concept: chaep\nbreak-when concept: tag {amuont: 1}", ["1: there is no", "2: no tag has"]),
        ("heap/s.imo", "concept: concept dear is Item where price > 9", []),
        ("heap/s.imo", "concept: Item i where i.next = %this and i.price %2 = %x", []),
        ("heap/q.rq", "ASK { ?i a :chaep, :tag }", ["1: unknown class :chaep: did you mean :cheap?", "1: unknown"]),
        ("own/q.rq", "ASK { ?i a :sale ; :amuont 1 }", ["1: unknown property :amuont: did you mean :amount?"]),
        ("python/bag.py", FILES["python/bag.py"] + "semdbg.lift(1).query('concept: haevy')", ["4: there is no"]),
    ],
)
def test_diagnostics(workspace, name, text, expected):
    path, _ = typed(workspace, name, text)
    found = [f"{each.place.line}: {each.message}" for each in workspace.diagnostics(path)]
    assert len(found) == len(expected) and all(map(str.startswith, found, expected)), found


def test_a_model_follows_an_edit_of_its_program(workspace):
    spec = workspace.roots[0] / "heap/kinds.oop"
    assert not workspace.diagnostics(spec)
    typed(workspace, "heap/shop.smol", "class Item(prize, next) end main end")
    assert [found.replacement for found in workspace.diagnostics(spec)] == ["prize", "prize"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("p.oop", SALES + "concept c is |", "sale bill c"),
        ("p.oop", SALES + "concept c (a = s.| from sale s", "day amount"),
        ("p.oop", SALES + "concept c (a = b.|) from sale s, bill b where", "day cost"),
        ("p.oop", SALES + "concept c (|) from bill", "day cost"),
        ("p.oop", SALES + "concept c is sale s (|", "day amount"),
        ("p.oop", SALES + "concept c is sale s w|", "where with without"),
        ("p.oop", SALES + "concept c is sale s without s.|\nprint 1", "day amount"),
        ("p.oop", SALES + "concept c is sale s where not exist(bill b where b.day = am|", "amount"),
        ("p.oop", SALES + "concept c is sale where $twice = day and $|", "$twice"),
        ("p.oop", SALES + "print findOne bill {day: 1, c|", "cost"),
        ("p.oop", SALES + "function f() { if (1) { for (b in find bill {}) { print b.c|", "cost"),
        ("p.oop", SALES + "print find sale {}.filter(s => s.d|", "day"),
        ("p.oop", SALES + "print Concepts.find('bill', {c|", "cost"),
        ("p.oop", "print Table.|", "readFromCSVFile"),
        ("p.oop", "rel|", "relation"),
        ("p.oop", SALES + "// find |", ""),
        ("p.oop", SALES + "print 'find |'", ""),
        ("heap/m.oop", "concept a is Shelf s where s.fi|", "first"),
        ("heap/m.oop", "concept a is cheap where pr|", "price print println"),
        ("heap/m.oop", "concept a is La|", "Last"),
        ("heap/m.oop", "concept a is Item i where i.o|", ""),
        ("heap/s.imo", "concept: ch|", "cheap"),
        ("heap/s.imo", "break-when concept: tag {|", "amount"),
        ("heap/s.imo", "concept: Item i where i.p|", "price"),
        ("heap/q.rq", "ASK { ?i a :che|", ":cheap"),
    ],
)
def test_completion(workspace, name, text, expected):
    path, offset = typed(workspace, name, text)
    assert [item.label for item in workspace.file(path).complete(offset, workspace.project(path))] == expected.split()


def test_a_debuggers_watch_is_completed(workspace):
    folder = workspace.roots[0] / "heap"
    spec = workspace.project(folder / "shop.smol").spec
    found = complete_concept_watch(" tag t where t.a", 16, spec, [folder / "kinds.oop"])
    assert [(item.label, item.start) for item in found] == [("amount", 15)]


@pytest.mark.parametrize(
    ("name", "text", "definitions", "renamed"),
    [
        (
            "heap/kinds.oop",
            "i.pr|ice",
            "shop.smol:1",
            "all.rq:1 kinds.oop:1 kinds.oop:3 shop.imo:1 shop.smol:1 shop.smol:3",
        ),
        (
            "heap/shop.smol",
            "Item(pr|ice",
            "shop.smol:1",
            "all.rq:1 kinds.oop:1 kinds.oop:3 shop.imo:1 shop.smol:1 shop.smol:3",
        ),
        ("heap/kinds.oop", "is It|em", "shop.smol:1", "kinds.oop:1 kinds.oop:2 kinds.oop:2 shop.smol:1 shop.smol:3"),
        ("heap/m.oop", "concept a is La|st", "shop.ontology.ttl:1", "m.oop:1 shop.ontology.ttl:1"),
        ("heap/all.rq", ":ch|eap", "kinds.oop:1", "all.rq:1 kinds.oop:1 kinds.oop:3 shop.imo:1 shop.shapes.ttl:1"),
        ("heap/kinds.oop", "fol|lows", "kinds.oop:2", "all.rq:1 kinds.oop:2 shop.shapes.ttl:1"),
        ("heap/shop.imo", "amo|unt", "kinds.oop:3", "kinds.oop:3 shop.imo:2"),
        ("heap/shop.imo", "where |c.", "shop.imo:1", "shop.imo:1 shop.imo:1"),
        ("own/books.rq", ":amo|unt", "books.oop:1", "books.oop:1 books.oop:5 books.rq:1 more.oop:1"),
        ("own/books.oop", "tw|ice", "more.oop:2", "books.oop:5 more.oop:2"),
        ("p.oop", SALES + "print findOne bill {}.d|ay", "p.oop:2", "p.oop:1 p.oop:2 p.oop:3"),
    ],
)
def test_definition_and_rename(workspace, name, text, definitions, renamed):
    found = target(workspace, name, text)
    assert located(navigation.definitions(*found)) == definitions.split()
    assert located(navigation.rename(*found, "fresh")) == renamed.split()


@pytest.mark.parametrize(
    ("name", "text", "new", "message"),
    [
        ("heap/shop.smol", "Item(pr|ice", "where", "cannot be a name"),
        ("heap/shop.smol", "Item(pr|ice", "later", "is taken"),
        ("heap/kinds.oop", "Item |i ", "price", "is taken"),
        ("python/bag.oop", "wei|ght", "mass", "defined in Python"),
        ("p.oop", "Table.readFromCSVFile('a'); concept c (val|ue) from tableCell", "v", "a library has the name"),
    ],
)
def test_a_rename_that_would_break_something_is_refused(workspace, name, text, new, message):
    with pytest.raises(InputError, match=message):
        navigation.rename(*target(workspace, name, text), new)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("own/books.oop", "b|ig", "concept big is sale where amount > 20\n// big {day, amount}"),
        ("own/more.oop", "amo|unt", "amount: attribute of sale"),
        ("heap/kinds.oop", "where |i.", "alias, an instance of Item"),
        ("heap/kinds.oop", "i.pr|ice", "field of Item"),
    ],
)
def test_hover(workspace, name, text, expected):
    _, path, found = target(workspace, name, text)
    assert expected in hover_text(found, workspace.project(path).spec)


def output_of(path):
    printed = []
    Machine(Settings(), Budget(), printed.append, lambda warning: None).run(path)
    return "".join(printed)


@pytest.mark.parametrize("name", ["concepts", "functions", "nesting", "objects", "relations", "scopes", "computing"])
def test_a_program_prints_the_same_after_any_rename(tmp_path, name):
    folder = shutil.copytree(PROGRAMS, tmp_path / "programs")
    path, workspace = folder / f"{name}.oop", Workspace([folder], usages())
    expected, renames = output_of(path), {}
    for each in {(each.key, each.role): each for each in navigation.occurrences_in(workspace, path)}.values():
        old = each.place.text
        # A name that is also data cannot be followed there.
        if f"field: '{old}'" not in path.read_text() and navigation.definitions(workspace, path, each):
            places = navigation.rename(workspace, path, each, f"{old}Q{len(renames)}")
            renames[f"{old}Q{len(renames)}"] = places
    assert len(renames) > 5
    edits = sorted(
        ((place, new) for new, places in renames.items() for place in places), key=lambda edit: -edit[0].start
    )
    for place, new in edits:
        text = place.source.path.read_text()
        place.source.path.write_text(text[: place.start] + new + text[place.end :])
    assert re.sub(r"Q\d+", "", output_of(path)) == expected


def test_half_typed_programs_get_answers(workspace):
    random, path = Random(1), workspace.roots[0] / "p.oop"
    texts = [each.read_text() for each in sorted(PROGRAMS.glob("*.oop"))]
    for _ in range(20):
        whole = random.choice(texts)
        cut = random.randrange(len(whole))
        text = whole[:cut] + whole[cut + random.choice([1, 5, 40, len(whole)]) :]
        workspace.edit(path, text)
        assert all(item.start <= cut for item in workspace.file(path).complete(cut, workspace.project(path)))
        assert all(found.place.end <= len(text) for found in workspace.diagnostics(path))
        assert all(re.fullmatch(r"[$\w ]+", place.text) for place, _ in coloured(workspace, path))
        for symbol in workspace.file(path).symbols():
            assert symbol.extent.start <= symbol.place.start < symbol.place.end <= symbol.extent.end


def test_the_names_of_the_web_library_are_known():
    from collections import defaultdict

    from semdbg_concept.library.web.facts import tables_of
    from semdbg_concept.library.web.relations import relations

    element = defaultdict(int, attributes={}, color=[0] * 4, background=[0] * 4, box=[0] * 4)
    tables = tables_of({"elements": [element], "id": 1, "url": "", "title": "", "size": [0, 0]})
    real = {name: table.attributes for name, table in tables.items()}
    definitions = (concept.definition for concept in relations(None).concepts)
    real |= {each.name: {attribute.name for attribute in each.attributes} for each in definitions}
    assert {each.name: set(each.attributes) for each in library_declarations(["HTML"])} == real
