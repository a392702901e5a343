"""The ready-made constraints, held to their standard SPARQL as pySHACL runs it."""

import re
from random import Random

import pyshacl
import pytest
import rdflib

import semdbg
from semdbg_knowledge.rdf.namespaces import PREDECLARED, SH
from semdbg_knowledge.shacl.reading import built_in_shapes
from tests.support.commands import semdbg as run

CHILDREN = "[ sh:alternativePath ( :left :right ) ]"
CHAIN = "( :head [ sh:zeroOrMorePath :left ] )"
CONSTRAINTS = {
    "Acyclic": f"{CHILDREN} ; dbg:acyclic true",
    "Unshared": f"{CHILDREN} ; dbg:unshared true",
    "BackPointer": ":left ; dbg:backPointer :up",
    "Listed": ":up ; dbg:backPointer :kids",
    "Sorted": ":left ; dbg:sortedBy :key",
    "Reversed": "( :kids rdfs:member ) ; dbg:reverseSortedBy :key",
    "SearchTree": f"{CHILDREN} ; dbg:searchTreeBy :key ; dbg:lesserSide :left",
    "Balanced": f"{CHILDREN} ; dbg:balancedBy :height",
    "Subtree": f"{CHILDREN} ; dbg:subtreeSize :height",
    "Counted": f"{CHAIN} ; dbg:countedBy :height",
    "CountedByIndex": f"{CHAIN} ; dbg:countedBy :index ; dbg:plus 1",
    "Size": ":kids ; dbg:sizeEquals :height ; dbg:plus -1",
    # pySHACL does not ask a component about a node whose path has no value, so here the list itself is one.
    "Summed": "( :kids [ sh:zeroOrOnePath rdfs:member ] ) ; dbg:summedBy :height ; dbg:summand :key",
    "Rounded": "( :kids [ sh:zeroOrOnePath rdfs:member ] ) ; dbg:summedBy :load ; dbg:summand :weight",
    "Indexed": f"{CHAIN} ; dbg:indexedBy :index",
    "Keyed": ":index ; dbg:keyedBy :key",
    "Mirrors": ":order ; dbg:mirrors :places",
}
SHAPES = "\n".join(
    f":{name} sh:targetClass :Cell ; sh:property [ sh:path {text} ] ." for name, text in CONSTRAINTS.items()
)


class Cell:
    pass


def heap(rng):
    """A tree with stray links, in which each constraint holds at some nodes and fails at others."""
    cells = [Cell() for _ in range(7)]
    for number, cell in enumerate(cells):
        children = [cells[at] if at < 7 and rng.random() < 0.8 else None for at in (2 * number + 1, 2 * number + 2)]
        cell.left, cell.right = children
        cell.up, cell.head = rng.choice([cells[(number - 1) // 2]] * 2 + cells[:1]), rng.choice([None, *cells])
        cell.key, cell.height = rng.randrange(4), rng.choice([1, 1, 2, 3])
        cell.weight, cell.load = cell.key / 10, cell.height / 10
        cell.kids, cell.order = [each for each in children if each], rng.sample("abc", 2)
        cell.index = {rng.randrange(2): rng.choice(cells) for _ in range(rng.randrange(2))}
        cell.places = {name: rng.choice([at, at, 0]) for at, name in enumerate(cell.order)}
    return cells


def by_pyshacl(state):
    prefixes = "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in PREDECLARED.items())
    text = prefixes + SHAPES + built_in_shapes().source.text
    names = "|".join(each.local for each in built_in_shapes().index.backward(SH.path))
    shapes = rdflib.Graph().parse(data=re.sub(rf"dbg:({names})\b", r"<urn:semdbg:vocab#\1>", text))  # see the docs
    _, report, _ = pyshacl.validate(state.to_rdflib(), shacl_graph=shapes)
    sh = rdflib.SH
    return {
        (str(shapes.value(None, sh.property, report.value(result, sh.sourceShape))), report.value(result, sh.focusNode))
        for result in report.subjects(sh.resultSeverity)
    }


@pytest.mark.filterwarnings("ignore:.*had no key")
def test_ours_agree_with_the_standard_components():
    heaps = [heap(Random(seed)) for seed in range(3)]
    heaps[0][3].left, heaps[0][4].left = heaps[0][0], heaps[0][6]
    heaps[0][0].left, heaps[0][1].left = heaps[0][1], heaps[0][3]
    for cell in heaps[0]:  # the search tree's two definitions agree only on trees
        del cell.key
    state = semdbg.lift(heaps)
    iris = {id(row.cell): row.iri for row in state.query("SELECT ?cell (STR(?cell) AS ?iri) { ?cell a :Cell }")}
    ours = {(each.source, iris[id(each.focus)]) for each in state.validate(SHAPES).violations}
    theirs = {(shape, str(focus)) for shape, focus in by_pyshacl(state)}
    assert ours == theirs
    counts = [sum(re.split("[#/]", shape)[-1] == name for shape, _ in ours) for name in CONSTRAINTS]
    assert all(0 < count < 21 for count in counts)


LIST = """class Link:
    def __init__(self, key):
        self.key, self.next, self.prev = key, None, None
a, b, c = Link(1), Link(2), Link(3)
a.next, b.prev, b.next, c.prev = b, a, c, b
"""


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ("c.prev = a", "next is Link#3, but must have a prev that leads back"),
        ("c.key = 0", "next is Link#3, but must not have a smaller key"),
        ("a.key = b.key = 3; c.next, a.prev = a, c", "must not lead back to where it starts"),
    ],
)
def test_a_violation_has_plain_words_and_its_line(tmp_path, slip, message):
    constraints = "dbg:acyclic true ; dbg:backPointer :prev ; dbg:sortedBy :key"
    (tmp_path / "p.shapes.ttl").write_text(f":S sh:targetClass :Link ; sh:property [ sh:path :next ; {constraints} ] .")
    (tmp_path / "p.py").write_text(f"{LIST}{slip}\ndone = True\n")
    first = run("check", "p.py", "--at", "always", cwd=tmp_path).out.splitlines()[0]
    assert first.startswith("p.py:6:") and message in first


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("dbg:acyclic true", "needs a sh:path"),
        ('sh:property [ sh:path :left ; dbg:sortedBy "key" ]', "needs the name of a field"),
        ("sh:property [ sh:path :left ; dbg:searchTreeBy :key ]", "go together"),
        ("sh:property [ sh:path :left ; dbg:backPointer :upp ]", "did you mean :up"),
        ("sh:property [ sh:path :left ; dbg:acylic true ]", "did you mean dbg:acyclic"),
    ],
)
def test_a_slip_in_a_constraint_is_named(tmp_path, text, error):
    (tmp_path / "p.py").write_text("class Cell: pass\nc = Cell()\nc.left = c.up = c.key = None\n")
    (tmp_path / "p.shapes.ttl").write_text(f":S sh:targetClass :Cell ; {text} .")
    done = run("check", "p.py", cwd=tmp_path)
    assert done.status == 2 and error in done.err


def test_pyshacl_can_be_the_reasoner_for_them(tmp_path):
    (tmp_path / "p.shapes.ttl").write_text(
        ":S sh:targetClass :Link ; sh:property [ sh:path :next ; dbg:sortedBy :key ] ."
    )
    (tmp_path / "p.py").write_text(f"{LIST}c.key = 0\n")
    assert len(run("check", "p.py", "--reasoner", "rl", "--format", "json", cwd=tmp_path).json["violations"]) == 1
