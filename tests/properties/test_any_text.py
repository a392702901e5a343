"""Any text gives a tree or an error with a place. SEMDBG_FUZZ=N tries N texts for each parser."""

import os
import re
from random import Random

import pytest

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.places import Source
from tests.knowledge.test_owl_syntaxes import FUNCTIONAL, MANCHESTER, OWL_XML
from tests.support.programs import SAMPLES, Opened

TRIES = int(os.environ.get("SEMDBG_FUZZ", 25))
ODD = [
    '"',
    "'",
    "\\",
    "(",
    ")",
    "{",
    "}",
    "[",
    "<",
    "\n",
    "é",
    "“",
    "\u00a0",
    "\u202e",
    "²",
    "٣",
    "%",
    "?",
    ":",
    "#",
    "9" * 5000,
]
FILES = {
    "p.smol": (SAMPLES / "list" / "list.smol").read_text(),
    "typed.smol": (SAMPLES / "twin" / "twin.smol").read_text(),
    "p.oop": (SAMPLES / "shop" / "shop.oop").read_text(),
    **{
        path.name: path.read_text()
        for end in ("hoot", "oml", "iso", "ldm")
        for path in sorted(SAMPLES.glob(f"*/*.{end}"))
    },
    "o.omn": MANCHESTER + "\nObjectProperty: p Characteristics: Transitive\nIndividual: i Types: Dear Facts: price 3",
    "o.ofn": FUNCTIONAL,
    "o.owx": OWL_XML,
}
WATCHES = [
    "PREFIX e: <urn:e> SELECT ?n (COUNT(*) AS ?c) { ?n :childL/^:parent* [ a :Node ] "
    'FILTER(?n != "a"@en) } GROUP BY ?n',
    "SELECT * { ?n :key ?k OPTIONAL { SERVICE SILENT <http://127.0.0.1/> { ?s ?p ?k } } VALUES ?k { 1 2.5 } } LIMIT 3",
    "owl: Node and not (childL some Leaf or inverse parent max 2 {null}) and dataL some (key some integer[> 5, <= 9])",
    "shacl: :KindShape",
    "tree.root.childL.dataL.key * (2 + -1) <> 3",
    "concept: concept big (k = p.key, n = count(p)) grouped by k from Pair p "
    "where p.key > 5 and not exist(Node {dataL: p})",
    "hoot: ?X : Node(childL => Node(parent => ?X), dataL => Pair(key => 5, value => @), childM => #Y)",
    'oml: $n childL $c AND (term($c) OR rel(parent)) AND not($c parent "x y")',
    "ldm: let N: [childM: null; dataL: Pair]; P: Pair in list N, P.key such that N.dataL = P, P.key != 0",
]


def mutated(text, random):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(pieces) + 1)
        end = start + random.choice([0, 1, 1, 1, 3, 10, len(pieces)])
        pieces[start:end] = random.choice(
            [[], [random.choice(ODD)], [random.choice(pieces or ODD)], pieces[start:end] * 2]
        )
    return "".join(pieces)


def tried(read, text):
    """Whether it was refused."""
    try:
        read(text)
    except SemdbgError as error:
        assert error.place, (error.message, text)
        assert error.render()
        return True
    return False


@pytest.fixture
def read_file(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        open_target(tmp_path / name, {}, Budget(), lambda warning: warning.render())

    return read


@pytest.fixture(scope="module")
def evaluator():
    return Opened(SAMPLES / "tree" / "tree.smol", allow_hosts=("127.0.0.1",)).evaluator  # it only parses


@pytest.mark.parametrize("name", FILES)
def test_files(read_file, name):
    random = Random(name)
    assert sum(tried(lambda text: read_file(name, text), mutated(FILES[name], random)) for _ in range(TRIES)) < TRIES


@pytest.mark.parametrize("watch", WATCHES, ids=lambda watch: watch[:8])
def test_watches(evaluator, watch):
    random = Random(watch)
    assert not tried(evaluator.parse, watch)
    assert sum(tried(lambda text: evaluator.parse(Source(text)), mutated(watch, random)) for _ in range(2 * TRIES))


def test_what_fuzzing_has_found(evaluator, read_file):
    many = "9" * 5000
    assert not evaluator.ask(evaluator.parse(f"SELECT * {{ ?n :key ?k }} OFFSET {many}")).fires
    assert tried(evaluator.parse, f"owl: childL min {many} Node")
    assert tried(evaluator.parse, f"shacl: :{many}")
    with pytest.raises(SemdbgError, match=r"o\.rdf:3:\d+: invalid RDF/XML"):
        read_file("o.rdf", '<?xml version="1.0"?>\n<!DOCTYPE r [\n<r a="b"/>')
