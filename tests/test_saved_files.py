"""Every kind of file, saved in each of the ways that people save them, gives what the clean file gives."""

import io

import pytest

from semdbg.cli.main import _run as run
from semdbg_concept.machine import Machine
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source

FILES = {
    "p.smol": 'class Café(prix, nom) end\nmain\n    a := new Café(7, "crème");\n    b := new Café(2, "thé");\nend\n',
    "o.ttl": ':Crémeux owl:equivalentClass\n    [ owl:onProperty :nom ; owl:hasValue "crème" ] .\n',
    "o.omn": "Class: Coûteux\n    EquivalentTo: prix some integer[> 5]\n",
    "o.oop": "concept léger is Café\n    where prix < 5;\n",
    "s.ttl": ":S sh:targetClass :Café ;\n"
    '    sh:property [ sh:path :prix ; sh:maxInclusive 5 ; sh:message "très cher" ] .\n',
    "q.rq": "SELECT ?n ?m {\n    [] a :Crémeux, :Coûteux ; :nom ?n .\n"
    "    [] a :léger ; :nom ?m ; :prix ?prx FILTER(?prx || ?pri) }\n",
    "r.imo": "continue\n    owl: Crémeux\nowl: Crèmeux\n",
    "t.oop": 'concepts from function Table.readFromCSVFile("t.csv");\n    print find tableCell {};\n',
    "t.csv": "thé,prix\ncrème,7\n",
    "t.hoot": '#a : Café(nom => "crème").\n    ?X : Café(nom => ?N).\n',
    "t.oml": "$a BT $b =>\n    add($b servi $a).\n",
    "t.iso": "thé\nBT boisson\n",
    "t.ldm": 'val é = [nom := "crème"]\n    let X: [nom: string] in list X.nom\n',
    "semdbg.toml": '# été\nontologies = [\n    "o.ttl", "o.omn", "o.oop"]\nshapes = ["s.ttl"]\n',
}
COMMANDS = [
    ("query", "p.smol", "@q.rq"),
    ("check", "p.smol"),
    ("repl", "p.smol", "--script", "r.imo"),
    ("run", "t.oop"),
    ("run", "t.hoot"),
    ("run", "t.ldm"),
    ("query", "t.iso", "-o", "t.oml", "oml: $a servi $b"),
]
WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def outputs(tmp_path, monkeypatch, capsys):
    def of(save=str.encode, rename=str, reword=str):
        folder = tmp_path / f"my files {len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
        for name, text in FILES.items():
            (folder / (name if name == "semdbg.toml" else rename(name))).write_bytes(save(rename(reword(text))))
        return [(run(list(map(rename, command))), *capsys.readouterr()) for command in COMMANDS]

    return of


def test_the_clean_files(outputs):
    query, check, repl, table, hoot, ldm, oml = outputs()
    assert ('"crème"' in hoot[1], '"crème"' in ldm[1], "thé" in oml[1]) == (True, True, True)
    assert ('"crème"  "thé"' in query[1], "q.rq:3:" in query[2]) == (True, True)
    assert (check[0], "p.smol:3:5: violation: Café#1: très cher" in check[1]) == (1, True)
    assert ("1 object" in repl[1], "r.imo:3:6: warning" in repl[2]) == (True, True)
    assert 'value: "crème", rowNum: 0, columnNum: 0, columnName: "thé"' in table[1]


@pytest.mark.parametrize("way", WAYS)
def test_answers_and_places_are_the_same(outputs, way):
    assert outputs(WAYS[way]) == outputs()


def test_tabs(outputs):
    assert outputs(reword=lambda text: text.replace("    ", "\t" * 4)) == outputs()


def test_upper_case_extensions(outputs):
    def upper(text):
        for ending in (".smol", ".ttl", ".omn", ".oop", ".rq", ".imo", ".csv", ".hoot", ".oml", ".iso", ".ldm"):
            text = text.replace(ending, ending.upper())
        return text

    assert outputs(rename=upper) == [(status, upper(out), upper(err)) for status, out, err in outputs()]


def test_other_scripts(outputs):
    def translated(text):
        return text.replace("Café", "Кафе").replace("crème", "奶油ミルク").replace("prix", "τιμή")

    assert [(status, out.split()) for status, out, _ in outputs(reword=translated)] == [
        (status, translated(out).split()) for status, out, _ in outputs()
    ]


@pytest.mark.parametrize(("pasted", "name"), [("“", "left double quotation mark"), ("\u00a0", "no-break space")])
@pytest.mark.parametrize("file", ["p.smol", "o.ttl", "o.omn", "o.oop", "s.ttl", "q.rq", "semdbg.toml"])
def test_what_is_pasted_from_a_paper_is_named(tmp_path, monkeypatch, capsys, file, pasted, name):
    monkeypatch.chdir(tmp_path)
    for each, text in FILES.items():
        (tmp_path / each).write_text(text.replace("\n    ", f"\n  {pasted} ", 1) if each == file else text)
    line = FILES[file].partition("\n    ")[0].count("\n") + 2
    assert run(list(COMMANDS[0])) == 2
    assert f"{file}:{line}:3: error: unexpected {name}" in capsys.readouterr().err


@pytest.mark.parametrize(("text", "encoding"), [("郭炒传底", "gbk"), ("привет", "cp1251")])
def test_another_code_page_is_refused(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(f"name\n{text}\n".encode(encoding))
    with pytest.raises(InputError, match=r"t.csv:2:\d: this is neither UTF-8 nor Windows-1252"):
        read_source(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        ('a,b\nx,12.5\ny,"1,024"', ["x", 12.5, "y", 1024], None),
        ("a;b;\nx;12,5;\ny;1.024;\nz;1\u00a0024,5;", ["x", 12.5, "y", 1024, "z", 1024.5], None),
        ("a;b\nx;12.5", ["x", 12.5], None),
        ("```csv\na,b\nx,\uff11\uff12\n```\n", ["x", 12], None),
        (",b\nx,007", ["x", "007"], None),
        ("Report, 2026\n\na;b\nx;1\ny;2", ["x", 1, "y", 2], "3: what stands above this row is taken for a title"),
        ('a,b\nx,"1,024"', ["x", 1024], "2: 1,024 is read as 1024"),
        ("a,b\nx,1\nTotal,1", ["x", 1, "Total", 1], "3: this looks like a row of totals"),
        ("b\n1\nn/a\n2", [1, "n/a", 2], "3: n/a is text, in a column of numbers"),
        ("", [], "1: this table has no rows"),
    ],
)
def test_tables(tmp_path, text, values, warning):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    (tmp_path / "t.oop").write_text(FILES["t.oop"].replace("print", "var all ="))
    warnings = []
    machine = Machine(Settings(), Budget(), print, warnings.append)
    machine.run(tmp_path / "t.oop")
    cells = machine.load(tmp_path / "t.oop", None)
    assert [cell.fields["value"] for cell in cells.variables["all"]] == values
    said = [f"{each.place.line}: {each.message}" for each in warnings if each.place.file.endswith(".csv")]
    assert [each[: len(warning or "")] for each in said] == ([warning] if warning else [])
