"""Each program says in its comments what it prints, and what it is warned of."""

import re
from pathlib import Path
from random import Random

import pytest

from semdbg_concept.machine import Machine
from semdbg_concept.syntax.parser import parse_program
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError, SemdbgError
from semdbg_knowledge.source.places import Source
from tests.support.commands import semdbg

PROGRAMS = sorted(Path(__file__).with_name("programs").glob("*.oop"))


def outcome(path):
    printed, warnings = [], []
    Machine(Settings(), Budget(), printed.append, warnings.append).run(path)
    return "".join(printed).splitlines(), [warning.message for warning in warnings]


@pytest.fixture
def run(tmp_path):
    def written(text):
        (tmp_path / "p.oop").write_text(text, encoding="utf-8")
        return outcome(tmp_path / "p.oop")[0]

    return written


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_program(path):
    text = path.read_text(encoding="utf-8")
    assert outcome(path) == (re.findall(r"// prints: (.*)", text), re.findall(r"// warns: (.*)", text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("var x = ;", "1:9: unexpected ';'; expected an expression"),
        ("var x = 1 2", "1:11: unexpected '2'; expected ';' or an operator"),
        ("if (true) {", "1:11: this { has no closing }"),
        ("var x = 1; if (x = 2) {}", "1:16: this assigns; to compare, write =="),
        ("print 1 < 2 == 3;", "1:13: < and == do not chain; join the comparisons with and, or use parentheses"),
        (
            "fact a {k: 1, n: 2}; concept c (k, all = sum(x.n)) from a x; find c {};",
            "1:33: k is not grouped and not aggregated; list it after grouped by, or use an aggregate",
        ),
        (
            "fact a {k: 1, n: 2}; concept c (k, m = x.n) grouped by k from a x; find c {};",
            "1:36: m is not grouped and not aggregated; list it after grouped by, or use an aggregate",
        ),
        (
            "fact a {n: 2}; find(a x where x.n = min(x.n));",
            "1:31: x.n is not grouped and not aggregated; "
            "group by it, or compare with a search, as in min(find(p x).map(x => x.a))",
        ),
        (
            "fact a {n: 2}; find(a x with all = sum(x.n));",
            "1:21: what is inherited from x is not grouped and not aggregated; "
            "list the concept's attributes, and use grouped by",
        ),
        ("fact a {n: 2}; find((e) from a x where e in x.n);", "1:45: cannot take elements from 2, which is no list"),
        ("break;", "1:1: break must stand in a loop"),
        ("print $x;", "1:7: $x is a logic variable, which can only stand in a concept"),
        ("var count = 1; print cuont;", "1:22: unknown variable cuont: did you mean count?"),
        ("x += 1;", "1:1: unknown variable x; declare it with var"),
        ("print 1 - 'a';", '1:7: cannot apply - to 1 and "a"'),
        ("print [1][1];", "1:7: there is no element 1 among 1"),
        ("Math.sqrt(-1);", "1:1: sqrt cannot work with (-1)"),
        ("throw 'no';", "1:1: uncaught exception: no"),
        ("concepts from file 'none.oop';", "1:1: cannot read none.oop: no such file or directory"),
        ("concept c is a, a", "1:17: two parents are called a; give each an alias of its own"),
        (
            "fact a {n: 1}; concept c (x) from a where x > n; find c {};",
            "1:43: nothing gives x a value; only an equation joined by and can",
        ),
        ("fact a {size: 1}; concept c is a where sise > 0; find c {};", "1:40: unknown name sise: did you mean size?"),
        ("fact a {n: 1}; findOne a {}.n = 2;", "1:16: a {n: 1} cannot be changed"),
        (
            "fact a {n: 1}; concept c is a x where not exist(c y where y.n = x.n); find c {};",
            "1:39: c depends on itself through not, find or an aggregate",
        ),
        (
            "concept c (n) by function() { return 1; }; find c {};",
            "1:9: its function gave 1, and no list or object with hasNext and next",
        ),
    ],
)
def test_an_error_has_its_place_and_cause(run, text, expected):
    with pytest.raises(SemdbgError) as caught:
        run(text)
    assert str(caught.value).partition("p.oop:")[2] == expected


@pytest.mark.parametrize("seed", range(20))
def test_recursive_concepts_give_the_closure_of_any_graph(run, seed):
    random = Random(seed)
    edges = {(random.randrange(7), random.randrange(7)) for _ in range(9)}
    odd, even = set(edges), set()
    for _ in range(20):
        even |= {(a, d) for a, b in odd for c, d in edges if b == c}
        odd |= {(a, d) for a, b in even for c, d in edges if b == c}
    printed = run(
        "".join(f"fact edge {{a: {a}, b: {b}}};" for a, b in edges)
        + "".join(f"fact node {{n: {n}}};" for n in range(7))
        + """concept odd (a, b) from edge;
        concept odd (a = e.a, b = p.b) from edge e, even p where e.b = p.a;
        concept even (a = p.a, b = q.b) from odd p, odd q where p.b = q.a;
        relation leads between node x, node y
        where exist edge {a: x.n, b: y.n} or exist(node z where exist edge {a: x.n, b: z.n} and leads(z, y));
        concept apart (a = x.n, b = y.n) from node x, node y where not leads(x, y);
        for (name in ['odd', 'even', 'apart']) print Concepts.find(name, {}).map(p => p.a * 10 + p.b).sorted();
        print find even {a: 3}.map(p => p.b).sorted();"""
    )
    apart = {(a, b) for a in range(7) for b in range(7)} - odd - even
    expected = [sorted(a * 10 + b for a, b in pairs) for pairs in (odd, even, apart)]
    assert printed == list(map(str, [*expected, sorted(b for a, b in even if a == 3)]))


@pytest.mark.parametrize(
    "saved",
    [
        'name,price,code\n"Crème, fine",1.5,007\nTea,,12\n'.encode(),
        '"name", "price", "code"\r\n"Crème, fine", 1.5, 007\r\n\r\n"Tea", , 12'.encode("utf-8-sig"),
        "name;price;code\rCrème, fine;1,5;007\rTea;;12\r;;\r".encode("cp1252"),
        "sep=\t\nname\tprice\tcode\nCrème, fine\t1.5\t007\nTea\t\t12\n".encode("utf-16"),
    ],
)
def test_a_table_as_people_save_it(run, tmp_path, saved):
    (tmp_path / "t.csv").write_bytes(saved)
    text = "concepts from function Table.readFromCSVFile('t.csv'); print find tableCell {}.map(c => c.value);"
    assert run(text + "print findOne tableCell {rowNum: 1, columnName: 'code'}.columnNum;") == [
        '["Crème, fine", 1.5, "007", "Tea", null, 12]',
        "2",
    ]


def test_a_column_with_a_currency_is_not_silently_text(tmp_path):
    (tmp_path / "t.csv").write_text("name,price\nTea,$3.50\nPie,12 €\n", "utf-8")
    (tmp_path / "p.oop").write_text("concepts from function Table.readFromCSVFile('t.csv');")
    assert outcome(tmp_path / "p.oop")[1] == ["$3.50 is text; to compute with it, save the column without its unit"]


def test_booleans_and_the_names_of_columns(tmp_path):
    (tmp_path / "t.csv").write_text(
        "First Name;Paid\xa0;Bezahlt\nTrue;TRUE;WAHR\nAl;false;\nBo;False;FALSCH\n", "utf-8"
    )
    (tmp_path / "p.oop").write_text("""concepts from function Table.readFromCSVFile('t.csv');
    print find tableCell {rowNum: 0}.map(c => c.value);
    var wanted = 'firstName';
    print find((name = n.value) from tableCell n (columnName = wanted), tableCell p
        where n.rowNum = p.rowNum and p.columnName = 'paid' and not p.value).map(r => r.name);
    print [find tableCell {columnName: 'first_name'}, find(tableCell where columnName in ['PAID', 'bezahlt']),
        find tableCell {}.filter(c => 'paid' == c.columnName), find(tableCell where value = 'true'),
        find tableCell {columnName: 'Pail'}].map(found => found.size());""")
    assert outcome(tmp_path / "p.oop") == (
        ['["True", true, true]', '["Al", "Bo"]', "[3, 6, 3, 2, 0]"],
        ["no table has a column called Pail: did you mean Paid?"],
    )


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_a_damaged_program_gives_a_tree_or_a_placed_error(path):
    text, random, errors = path.read_text(encoding="utf-8"), Random(path.name), []
    for _ in range(60):
        cut = random.randrange(len(text))
        try:
            parse_program(
                Source(text[:cut] + random.choice(["", "(", " is ", "'"]) + text[cut + random.randrange(200) :]), 200
            )
        except InputError as error:
            errors.append(error.place)
    assert errors
    assert None not in errors


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("while (true) {}", 4, "timed out after 0.2 s"),
        ("function f() { try { f(); } catch (e) {} } f();", 4, "nest too deeply"),
        ("print " + "(" * 500 + "1" + ")" * 500, 4, "this nests more than 200 deep"),
        ("print null.x;", 3, "null has no x"),
    ],
)
def test_the_command_ends_with_the_right_status(tmp_path, text, status, message):
    (tmp_path / "p.oop").write_text(text)
    ran = semdbg("run", tmp_path / "p.oop", "--timeout", "0.2" if "while" in text else "0")
    assert (ran.status, message in ran.err) == (status, True)


def test_what_only_the_examples_of_the_paper_write(tmp_path):
    (tmp_path / "p.oop").write_text("""fact label {text: "1.5 l", size: 9}
    concept volume is label with value = substring(text, 0, size(text) - 2).toNumber() * size where !text.empty();
    found = findOne volume {};
    print found.value;""")
    printed, warnings = [], []
    Machine(Settings(), Budget(), printed.append, warnings.append).run(tmp_path / "p.oop")
    assert (printed, [each.message for each in warnings]) == (
        ["13.5\n"],
        ["unknown variable found; declare it with var"],
    )


@pytest.mark.parametrize("parents", ["r x, s y", "s y, r x"])
def test_an_inverse_operation_misses_no_text_and_a_sum_skips_null(tmp_path, parents):
    (tmp_path / "p.oop").write_text(f"""fact r {{a: "007"}}; fact r {{a: 7}}; fact s {{b: 14}}; fact s {{b: null}};
    concept k (a = x.a) from {parents} where y.b != null and x.a * 2 = y.b;
    print [find k {{}}.length, findOne(concept t (all = sum(y.b)) from s y).all];
    var o = {{}}; o.self = o;
    try {{ fact q {{o: o}} }} catch (error) {{ print error }}""")
    printed = []
    Machine(Settings(), Budget(), printed.append, print).run(tmp_path / "p.oop")
    assert printed == ["[2, 14]\n", "a fact or an instance cannot hold a value that contains itself\n"]
