"""Diagnostics and completion as data: a file's text, with | for the cursor, beside what it gives."""

import re
import shutil
from random import Random

import pytest

from semdbg.repl.shell import usages
from semdbg_knowledge.rdf.namespaces import is_standard
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_lsp.features.colouring import coloured
from semdbg_lsp.features.navigation import occurrences_in
from semdbg_lsp.search import files_under
from semdbg_lsp.workspace import Workspace
from semdbg_smol.editing.assistance import Cursor
from semdbg_smol.editing.formatting import formatted
from semdbg_smol.editing.recovery import Reader
from semdbg_smol.syntax.dialects import is_typed
from semdbg_smol.syntax.parser import grammar, parse_module
from tests.support.commands import semdbg
from tests.support.programs import ROOT, SAMPLES
from tests.support.workspaces import workspace_of

CLASSES = "class Item(name, price, next) total() return 0; end end\nclass Shelf(first) end\n"
PROGRAMS = [*sorted(SAMPLES.rglob("*.smol")), *sorted((ROOT / "tests").rglob("*.smol"))]


@pytest.fixture
def workspace(tmp_path, files):
    return workspace_of(tmp_path, files, usages())


def problems(workspace, name, text):
    path = workspace.roots[0] / name
    workspace.edit(path, text)
    return [f"{found.place.line}:{found.place.column}: {found.message}" for found in workspace.diagnostics(path)]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "p.smol",
            "class A(f)\n m() x := ;\n y := 1\n return this.g; end\n n() if 1 + then skip; end end\nend\n"
            "main new B(); end",
            [
                "2:11: unexpected ';'",
                "3:8: a ';' is missing",
                "4:14: A has no field g",
                "5:13: unexpected 'then'",
                "7:10: unknown class B",
            ],
        ),
        (
            "p.smol",
            "class A(f)\n m() if True then skip; end\n n() this.f := 1; end\nend main end",
            ["2:28: unexpected end of text"],
        ),
        ("p.smol", "class A(f) m() skip; end\nmain end", ["1:7: the class A has no end"]),
        ("p.smol", "class A() end x := 1; main end", ["1:15: unexpected 'x'"]),
        ("p.smol", "class A() end", ["1:14: the program has no main block"]),
        (
            "p.smol",
            "class A() rule r(x) return x; end end main a := new A(); a.r(); end",
            ["1:16: a rule cannot", "1:58: A.r takes 1"],
        ),
        (
            "p.smol",
            'main x := access("SELECT ?x { ?x a %2 ; a %y }", 1); end',
            ["1:36: there is no %2", "1:43: there is no variable y"],
        ),
        (
            "q.rq",
            "SELECT * { ?i a :price ; :Item ?x }",
            ["1:17: :price is a property, not a class", "1:26: :Item is a class, not a"],
        ),
        ("q.rq", "SELECT * { ?i a :Shelf ; :price ?p }", ["1:26: no Shelf has the field price"]),
        ("q.rq", "SELECT * { ?i :discount ?p }", ["1:15: :discount is a method, not a property"]),
        (
            "q.rq",
            "SELECT * { ?i :price . ?i ex:p 1 . ?i :nam ?n ?m }",
            ["1:22: unexpected '.'", "1:27: the prefix ex:", "1:39: unknown", "1:47: unexp"],
        ),
        ("q.rq", "PREFIX foaf: <http://xmlns.com/foaf/0.1/> SELECT * { ?i foaf:anything ?x }", []),
        (
            "t.ttl",
            ":A a owl:Class ; ; a .\n:B rdfs:subClassOf :A ; owl:onProperty ex:p .\n[] a owl:Clas .",
            ["1:22: invalid", "2:40: the prefix ex:", "3:6: unknown class owl:Clas"],
        ),
        (
            "t.ttl",
            ":A owl:equivalentClass [ owl:onProperty :next ] .\n:B owl:unionOf :A .",
            ["1:41: the restriction on next", "2:1: owl:unionOf needs a list"],
        ),
        (
            "t.ttl",
            ":S sh:targetClass :Shelf ; sh:property [ sh:path :price ; sh:maxCount 1 ] .",
            ["1:50: no Shelf has the field price"],
        ),
        ("t.ttl", "<urn:x:S> sh:targetClass <urn:x:C> .", ["1:1: the shape S targets nothing"]),
        (
            "t.ttl",
            ':S sh:targetClass :Item ; sh:sparql [ sh:select "SELECT $this { $this :pric 1 }" ] .',
            ["1:71: unknown property :pric"],
        ),
        (
            "t.omn",
            "Class: A EquivalentTo: price some\nClass: B SubClassOf: A and and\nClass: C EquivalentTo: B and Itme",
            ["2:1: unexpected", "2:28: unexpected", "3:30: unknown class Itme"],
        ),
        (
            "t.imo",
            "atuo\nquery SELECT * {\n ?i :nxt ?j }\nvalidate none.ttl\nwhy tea Lst\neval 1 +",
            [
                "1:1: unknown command atuo",
                "3:5: unknown property",
                "4:10: there is no file",
                "5:9: unknown class Lst",
                "6:9: unexpected end",
            ],
        ),
        (
            "semdbg.toml",
            'shape = []\ntimeout = "x"\nontologies = ["none.ttl"]',
            ["1:1: unknown setting", "2:1: 'timeout' must be", "3:16: there is no file"],
        ),
    ],
)
def test_diagnostics(workspace, name, text, expected):
    found = problems(workspace, name, text)
    assert [line[: len(start)] for line, start in zip(found, expected, strict=False)] + found[
        len(expected) :
    ] == expected, found


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("q.rq", "SELECT * { ?i a :|", ":Free :Item :Last :List :Shelf"),
        ("q.rq", "SELECT * { ?i a prog:Shelf ; |", "prog:first"),
        (
            "q.rq",
            "SELECT * { ?i prog:| ?x . ?i a :Item }",
            "prog:gross prog:name prog:next prog:price prog:content prog:first",
        ),
        ("q.rq", "SELECT * { ?item :price ?p } ord|", "ORDER"),
        ("q.rq", "SELECT ?i| { ?item :price ?p }", "?item"),
        ("q.rq", 'SELECT * { ?i :name ":|', ""),
        ("t.ttl", ":S sh:targetClass :|", ":Free :Item :Last :List :Shelf"),
        ("t.ttl", ":S sh:targetClass :Shelf ; sh:property [ sh:path :|", ":first"),
        ("t.ttl", ":S sh:targetC|", "sh:targetClass"),
        ("t.omn", "Class: A EquivalentTo: next some |", "A Free Item Last List Shelf"),
        ("t.omn", "Class: A\n Equiv|", "EquivalentClasses: EquivalentProperties: EquivalentTo:"),
        ("p.smol", CLASSES + 'main x := derive("Shelf and |', "first"),
        ("p.smol", CLASSES + 'main x := derive("next |"); end', "Self exactly max min only some value"),
        ("p.smol", CLASSES + 'main limit := 1; x := access("SELECT * { ?i :price %l|', "%limit"),
        ("p.smol", CLASSES + "main s := new Shelf(null);\n if s.|", "first"),
        ("p.smol", CLASSES + "class B(x) m(i) y := i.price; z := i.| end end", "name price next total"),
        ("p.smol", CLASSES + "class B(x) m() this.|\n end n() end end", "x m n"),
        ("p.smol", CLASSES + "main s := new |", "Item Shelf"),
        ("p.smol", "main width := 1; w|", "width while"),
        ("p.smol", "main if 1 = 1 t|", "then"),
        ("p.smol", "main // w|", ""),
        ("t.imo", "auto\nbreak-w|", "break-when"),
        ("t.imo", "class Fr|", "Free"),
        ("semdbg.toml", 'shapes = ["shop.s|', "shop.shapes.ttl"),
        ("semdbg.toml", 'hoot-mode = "st|', "strict"),
    ],
)
def test_completion(workspace, name, text, expected):
    path = workspace.roots[0] / name
    workspace.edit(path, text.replace("|", ""))
    labels = [item.label for item in workspace.file(path).complete(text.index("|"), workspace.project(path))]
    assert labels[: len(expected.split()) or None] == expected.split()


def test_a_file_belongs_to_its_namesake_then_its_folder_then_the_workspace(workspace):
    root = workspace.roots[0]
    (root / "queries").mkdir()
    (root / "other.smol").write_text("class Other() end main end")
    text = "ASK { [] a :Item, :Other }"
    assert [len(problems(workspace, name, text)) for name in ("shop.rq", "any.rq", "queries/any.rq")] == [1, 0, 0]
    (root / "queries" / "near.smol").write_text("class Other() end main end")
    workspace.rescan()
    assert problems(workspace, "queries/any.rq", text) == ["1:12: unknown class :Item"]


def test_the_samples_lint_clean():
    outcome = semdbg("lint", "--strict", SAMPLES)
    assert (outcome.status, outcome.out) == (0, "")


def test_lint_exits_1_on_an_error_and_when_strict_on_a_warning(workspace):
    root = workspace.roots[0]
    (root / "q.rq").write_text("ASK { [] a :Itme }")
    outcome = semdbg("lint", "q.rq", cwd=root)
    assert (outcome.status, outcome.out) == (0, "q.rq:1:12: warning: unknown class :Itme: did you mean :Item?\n")
    assert semdbg("lint", "--strict", "q.rq", cwd=root).status == 1
    (root / "q.rq").write_text("ASK {")
    assert [semdbg("lint", path, cwd=root).status for path in (".", "none.rq")] == [1, 2]


def misspelt(name, random):
    """A letter swapped with the next, dropped or doubled."""
    position = random.randrange(1, len(name) - 1) if len(name) > 2 else 1
    swapped = name[:position] + name[position + 1 : position + 2] + name[position] + name[position + 2 :]
    return random.choice(
        [
            typo
            for typo in (swapped, name[:position] + name[position + 1 :], name[: position + 1] + name[position:])
            if typo != name
        ]
    )


def uses_names(sample):
    """Python files alone only declare them."""
    return any(file.suffix != ".py" for file in files_under(sample))


@pytest.mark.parametrize("sample", sorted(path.name for path in SAMPLES.iterdir() if uses_names(path)))
def test_each_misspelt_concept_and_relation_is_caught_with_the_right_suggestion(tmp_path, sample):
    random, tried = Random(sample), 0
    shutil.copytree(SAMPLES / sample, tmp_path, dirs_exist_ok=True)
    workspace = Workspace([tmp_path], usages())
    for path in files_under(tmp_path):
        text, vocabulary = workspace.source(path).text, workspace.project(path).spec.vocabulary
        spans = []
        for found in occurrences_in(workspace, path):
            roles = vocabulary.roles(found.key) if isinstance(found.key, Iri) else set()
            # Where a name is declared, to change it is to rename it; its uses are then the ones that are wrong.
            is_declaration = found.is_definition and not (
                path.suffix not in (".smol", ".py", ".oop")
                and found.key in vocabulary.properties_of(vocabulary.schema.classes)
            )
            if (
                roles & {Role.CLASS, Role.PROPERTY}
                and not is_declaration
                and len(found.place.text) > 1  # such as `a`, which no typo leaves a word
                and not (is_standard(found.key) and len(found.key.local) < 3)
            ):
                spans.append((found.place.outermost().start, found.place.text))
        for start, name in spans:
            wrong = misspelt(name, random)
            workspace.edit(path, text[:start] + wrong + text[start + len(name) :])
            at_the_typo = [
                item
                for item in workspace.diagnostics(path)
                if item.place.outermost().start <= start < item.place.outermost().end and item.replacement
            ]
            assert [re.split(":", item.replacement)[-1] for item in at_the_typo] == [name], (path.name, start, wrong)
            tried += 1
        workspace.close(path)
    assert tried > 20


@pytest.mark.parametrize(
    "name",
    ["scheduler.smol", "scheduler.ontology.ttl", "scheduler.shapes.ttl", "t.omn", "t.imo", "t.rq", "semdbg.toml"],
)
def test_no_prefix_of_a_sample_breaks_any_feature(tmp_path, name):
    shutil.copytree(SAMPLES / "scheduler", tmp_path, dirs_exist_ok=True)
    others = {
        "t.omn": 'Prefix: d: <urn:d:>\nClass: d:Busy Annotations: rdfs:label "b"@en\n'
        " EquivalentTo: Server and load some integer[> 2]",
        "t.imo": "read scheduler.smol\nbreak 5 if owl: {%this}\nquery SELECT * {\n?s :load ?l }\n"
        "validate scheduler.shapes.ttl\nwhy north Server",
        "t.rq": 'PREFIX d: <urn:d:> SELECT ?s (COUNT(*) AS ?n) { ?s !(a|^d:x)/:load* [ :name """x""" ] '
        "FILTER NOT EXISTS { ?s a (1) } } GROUP BY ?s",
        "semdbg.toml": 'shapes = ["scheduler.shapes.ttl"]\n[prefixes]\nd = "urn:d:"',
    }
    path, workspace = tmp_path / name, Workspace([tmp_path], usages())
    text = others.get(name) or path.read_text()
    for end in range(len(text) + 1):
        workspace.edit(path, text[:end])
        file, project = workspace.file(path), workspace.project(path)
        places = [item.place for item in workspace.diagnostics(path)] + [
            place for place, _ in coloured(workspace, path)
        ]
        places += [*file.blocks(), *(symbol.extent for symbol in file.symbols())]
        assert all(0 <= place.outermost().start <= place.outermost().end <= end for place in places), text[:end]
        assert all(0 <= item.start <= end for item in file.complete(end, project)), text[:end]
        if name.endswith(".smol"):
            assert all(signature.active >= 0 for signature in Cursor(file.program, end).signatures())
    assert workspace.diagnostics(path) == []


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_the_editors_reader_finds_an_error_exactly_where_the_parser_does(path):
    text, random, reader = path.read_text(encoding="utf-8"), Random(path.name), Reader(200)
    typed = is_typed([Source(text)])
    tokens, read = list(grammar(typed).lex(text)), Reader.read_typed if typed else Reader.read
    for token in [None, *random.sample(tokens, min(25, len(tokens)))]:
        source = Source(
            text[: token.start_pos] + random.choice(["", " end ", " ) "]) + text[token.end_pos :] if token else text
        )
        try:
            is_right = bool(parse_module(source, 200, typed))
        except InputError:
            is_right = False
        errors = list(map(str, read(reader, source).errors))
        assert (not errors, errors) == (is_right, list(map(str, read(Reader(200), source).errors))), source.text


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_the_formatter_restores_layout_and_changes_nothing_else(path):
    text = path.read_text(encoding="utf-8")
    typed = is_typed([Source(text)])
    laid_out = formatted(text, "    ", typed)
    assert list(grammar(typed).lex(laid_out)) == list(grammar(typed).lex(text))
    assert re.findall("//.*", laid_out) == re.findall("//.*", text)
    assert formatted(laid_out, "    ", typed) == laid_out
    if SAMPLES in path.parents or typed:
        assert formatted(re.sub(r"(?m)^ +", "", text), "    ", typed) == text
