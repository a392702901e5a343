"""OML on files: the examples of the paper, thesauri, RDF, and what goes wrong."""

from random import Random

import pytest

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.documents import parse_rdf
from semdbg_knowledge.rdf.terms import lexical_form
from semdbg_knowledge.source.errors import InputError, LimitError, ProgramError, SemdbgError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source
from semdbg_notations.oml.notation import OmlNotation
from semdbg_notations.oml.text import OmlText
from semdbg_notations.oml.thesaurus import Thesaurus
from semdbg_notations.running import Run
from tests.support.commands import semdbg
from tests.support.programs import SAMPLES

PLACES = """%languages 
%baselanguage ?
%description CITY-OF ...

Porto
CITY-OF\tPortugal
LAT\t41.15

Guimaraes
CITY-OF\tPortugal

Braga
CITY-OF\tPortugal
CITY-OF\tBraga

Vigo
CITY-OF\tSpain

Lima
CITY-OF\tPeru

Portugal
COUNTRY-OF\tEurope

Spain
COUNTRY-OF\tEurope

41.15

Atlantis
"""  # noqa: W291
PORTUGUESE = ["Braga", "Guimaraes", "Porto"]
PEOPLE = '@prefix : <http://people.example/> . :ann :knows :bob ; :age 007 ; :name "Ana"@pt , "Ann" . :bob :knows [] .'


class Files:
    def __init__(self, folder):
        self.folder, self.said, self.warnings = folder, [], []

    def write(self, name, text):
        (self.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return self.folder / name

    def open(self, path, **given):
        return open_target(path, given, Budget(), self.warnings.append)

    def ask(self, watch, data=PLACES, name="data.iso", rules=None):
        given = {"ontologies": (self.write("view.oml", rules),)} if rules else {}
        evaluator = self.open(self.write(name, data), **given)
        answer = evaluator.ask(evaluator.parse(watch if watch.startswith("SELECT") else f"oml: {watch}"))
        self.warnings += answer.warnings
        rows = [
            " ".join(getattr(x, "local", None) or (lexical_form(x) if x else "-") for x in row)
            for row in answer.table.rows
        ]
        return rows if answer.table.columns else answer.fires

    def run(self, rules, data=PLACES, name="data.iso", output="out.iso", allow_code=True):
        on, output = data and self.write(name, data), output and self.folder / output
        run = Run(self.said.append, self.warnings.append, Budget(), self.open, on, output)
        OmlNotation(Settings(allow_code=allow_code)).run(read_source(self.write("rules.oml", rules)), run)
        return output and read_source(output)

    def difference(self, rules, data=PLACES):
        before, after = (
            {" ".join(fact) for fact in Thesaurus(x).facts()} for x in (Source(data), self.run(rules, data))
        )
        return sorted([*(f"+{fact}" for fact in after - before), *(f"-{fact}" for fact in before - after)])

    @property
    def messages(self):
        return [warning.message for warning in self.warnings]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("term(Braga)", True),
        ("term(Atlantis)", True),
        ("term(Oslo)", False),
        ("rel(city-of)", True),
        ("rel(BT)", False),
        ("rel($r)", ["CITY-OF", "COUNTRY-OF", "LAT"]),
        ("Braga city-of Portugal", True),
        ("'braga' \"City-Of\" Spain", False),
        ("$city city-of Portugal", PORTUGUESE),
        ("Guimaraes 'CITY-OF' $country", ["Portugal"]),
        (
            "$city city-of $country",
            ["Braga Braga", "Braga Portugal", "Guimaraes Portugal", "Lima Peru", "Porto Portugal", "Vigo Spain"],
        ),
        ("Braga $relation Portugal", ["CITY-OF"]),
        (
            "$a $r $b AND not($r $x $y OR $a city-of $b)",
            ["Porto LAT 41.15", "Portugal COUNTRY-OF Europe", "Spain COUNTRY-OF Europe"],
        ),
        ("term(Braga) AND term(Guimaraes)", True),
        ("rel(city-of) && rel(capital-of)", False),
        ("Braga city-of Portugal AND Guimaraes city-of Portugal", True),
        ("Braga city-of Spain OR Guimaraes city-of Portugal", True),
        ("$city1 city-of Portugal ∧ $city2 city-of Spain", [f"{city} Vigo" for city in PORTUGUESE]),
        ("$x city-of Spain or $y city-of Peru", ["- Lima", "Vigo -"]),
        (
            "not(term(Braga))",
            ["Atlantis", "Europe", "Guimaraes", "Lima", "Peru", "Porto", "Portugal", "Spain", "Vigo", "41.15"],
        ),
        ("not(rel(city-of))", ["COUNTRY-OF", "LAT"]),
        ("term(Vigo) AND not(term(Braga))", False),
        ("not(Braga city-of Spain)", True),
        ("not(Braga city-of Portugal AND Vigo city-of Portugal)", True),
        ("not(Braga city-of Portugal OR Vigo city-of Portugal)", False),
        ("not($k country-of $any) AND $c city-of $k", ["Braga Braga", "Lima Peru"]),
        ("term($t) AND not($t $r $x) AND not($x $r $t)", ["Atlantis"]),
        ("$c city-of $c # a slip", ["Braga"]),
        ("$c lat 41.15", ["Porto"]),
    ],
)
def test_patterns(files, pattern, expected):
    assert (files.ask(pattern), files.messages) == (expected, [])


def test_an_operator_takes_all_that_follows_it(files):
    assert files.ask("term(Oslo) AND term(Vigo) OR term(Lima)") is False
    assert "say which you mean with parentheses" in files.messages[0]
    assert files.ask("(term(Oslo) AND term(Vigo)) OR term(Lima)") is True


def in_europe(*cities):
    return [f"+{city.lower()} CITY-OF europe" for city in cities]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("Guimaraes 'city-of' Portugal => add(Guimaraes 'city-of' Europe).", in_europe("Guimaraes")),
        (
            "".join(f"{city} city-of Portugal => add({city} city-of Europe).\n" for city in [*PORTUGUESE, "Vigo"]),
            in_europe(*PORTUGUESE),
        ),
        ("$city 'city-of' Portugal ==> add ($city 'city-of' Europe).", in_europe(*PORTUGUESE)),
        (
            "$city city-of $country ⇒ add($city city-of Europe).",
            in_europe("Braga", "Guimaraes", "Lima", "Porto", "Vigo"),
        ),
        ("$city city-of $k AND $k country-of Europe\n=>\nadd($city city-of Europe).", in_europe(*PORTUGUESE, "Vigo")),
        ("add(Portugal official-lang-is Portuguese).", ["+portugal OFFICIAL-LANG-IS portuguese"]),
        (
            "$c city-of Portugal => add($c official-lang-is Portuguese).",
            [f"+{c.lower()} OFFICIAL-LANG-IS portuguese" for c in PORTUGUESE],
        ),
        ("$c city-of $c => del($c city-of $c).", ["-braga CITY-OF braga"]),
        (
            "do => add(Vigo city-of Peru). $c city-of Peru => del($c city-of Peru) add($c lat 0).",
            ["+lima LAT 0", "+vigo CITY-OF peru", "-lima CITY-OF peru"],
        ),
        (
            "Lima $r $k => add($k $r Lima) add(Lima BT 'South America').",
            ["+lima BT south america", "+peru CITY-OF lima", "+south america NT lima"],
        ),
        ("del(term(Spain)) del(rel(lat)).", ["-porto LAT 41.15", "-spain COUNTRY-OF europe", "-vigo CITY-OF spain"]),
        ("add(Vigo SN 'Wet, and green') del(Lima city-of Peru) add(Lima city-of Peru).", ["+vigo SN Wet, and green"]),
    ],
)
def test_programs_rewrite_a_file_and_shape_a_view_alike(files, rules, expected):
    assert files.difference(rules) == expected
    assert (files.folder / "data.iso").read_text() == PLACES
    if "$r" not in rules:
        for name in ("city-of", "lat", "country-of"):
            assert files.ask(f"$a {name} $b", rules=rules) == files.ask(f"$a {name} $b", files.run(rules).text)


def test_subs_get_the_variables_in_order(files, capsys):
    files.run(
        """sub { seen = [] }.
        $city city-of $city => sub{ print($city, "has an invalid relation: }$x") }.
        $from lat $n => sub { print($from, n * 2) }.
        $c city-of Portugal => sub {
            if c != "Porto":  # }
                seen.append({"name": c}["name"])
        }.
        sub { print(seen) }."""
    )
    printed = ["Braga has an invalid relation: }$x", "Porto 82.3", "['Braga', 'Guimaraes']"]
    assert capsys.readouterr().out.splitlines() == printed


def test_a_sub_can_write_to_a_database(files):
    files.run(
        f"""sub {{ import sqlite3; db = sqlite3.connect({str(files.folder / "db")!r}); db.execute("create table r(a)") }}.
        $c city-of $k => sub {{ db.execute("insert into r values (?)", [c]) }}.
        sub {{ open({str(files.folder / "n")!r}, "x").close() if len([*db.execute("select * from r")]) == 6 else 0; db.close() }}."""  # noqa: E501
    )
    assert (files.folder / "n").exists()


def test_code_runs_only_when_allowed(files):
    rules = f"term(Braga) => sub {{ open({str(files.folder / 'ran')!r}, 'w').close() }}."
    with pytest.raises(InputError, match=r"rules.oml:1:16: .* only with --allow-code"):
        files.run(rules, allow_code=False)
    files.ask("term(Braga)", rules=rules)
    assert files.messages == ["a sub runs only under `semdbg run`"]
    assert not (files.folder / "ran").exists()


def test_a_failure_writes_nothing(files):
    files.write("out.iso", "as before")
    with pytest.raises(ProgramError, match=r"rules.oml:3:3: .*ZeroDivisionError.*\(for \$c = Vigo\)"):
        files.run("$c city-of Spain => del($c city-of Spain) sub {\n  x = 0\n  1 / x\n}.")
    assert (files.folder / "out.iso").read_text() == "as before"


def test_the_output_cannot_be_the_input(files):
    (files.folder / "link.iso").symlink_to(files.write("data.iso", PLACES))
    for output in ("data.iso", "link.iso", "rules.oml"):
        with pytest.raises(InputError, match="never changed"):
            files.run("del(term(Braga)).", output=output)
    assert (files.folder / "data.iso").read_text() == PLACES


def test_a_thesaurus_keeps_its_header_comments_notes_and_lone_terms(files):
    data = "%encoding iso-8859-2\n%inv part whole\n%lang EN\n%tpo x\n\nŁódź\n# kept\nPART Old\n  Town, a_b,a b\nEN Lodz, PL\nRT\n\nlone\n"  # noqa: E501
    text = files.run("add(term(new)) del('a b' whole łódź).", data.encode("iso-8859-2")).text
    assert text == (
        "%encoding utf-8\n%inv part whole\n%lang EN\n%tpo x\n\nŁódź\n# kept\nRT\nPART\tOld Town\nPART\ta_b\n"
        "EN\tLodz, PL\n\nlone\n\nOld Town\nWHOLE\tŁódź\n\na_b\nWHOLE\tŁódź\n\na b\n\nnew\n"
    )
    assert [message.split(";")[0] for message in files.messages] == [
        "unknown directive %tpo: did you mean top?",
        "RT has no value",
    ]
    assert files.ask("$p whole $t AND $t en 'Lodz, PL'", text) == ["Old_Town Łódź", "a_b Łódź"]


def test_a_lone_first_term_is_written_so_that_perl_reads_it(files):
    assert files.run("del(rel(is)).", "a\nIS b\n").text == "\na\n# no relations\n\nb\n"


def test_a_thesaurus_answers_sparql_and_is_an_ontology(files):
    assert files.ask("SELECT ?c { ?c :LAT ?n FILTER(?n > 41) }") == ["Porto"]
    evaluator = files.open(files.write("p.ttl", PEOPLE), ontologies=(SAMPLES / "rivers" / "rivers.iso",))
    for watch in ("oml: Rhine fed-by $x", "SELECT ?x { prog:Rhine prog:FED-BY ?x }"):
        answer = evaluator.ask(evaluator.parse(watch))
        assert ([row[0].local for row in answer.table.rows], answer.warnings) == (["Aare", "Moselle"], [])


@pytest.mark.parametrize("output", ["out.ttl", "out.nt", "out.rdf", "out.jsonld"])
def test_rdf_is_rewritten_in_any_syntax(files, output):
    rules = (
        '$a knows $b AND $a name "Ana"@pt => del($a knows $b) add($b friend $a) add($b a Friend) add($b name "bob").'
    )
    triples = parse_rdf(files.run(rules, PEOPLE, "people.ttl", output)).triples
    shown = {" ".join(getattr(x, "local", None) or lexical_form(x).split(":b")[0] for x in each) for each in triples}
    kept = {"ann age 007", "ann name Ana", "ann name Ann", "bob knows _"}
    assert shown == kept | {"bob friend ann", "bob type Friend", "bob name bob"}
    assert {each[1].namespace for each in triples if each[1].local == "friend"} == {"http://people.example/"}


def test_a_file_has_its_own_facts_and_queries(files):
    rules = "add(x likes y) add(y likes z).\n$a likes $b AND $b likes $c => add($a fancies $c).\n$a likes z.\n"
    files.run(rules, None, output=None)
    assert files.said == ["# $a likes z: 1 row", "#   $a = y"]
    assert files.ask("SELECT * { ?a :fancies ?b }", rules, "own.oml") == ["x z"]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("$a city-of => .", "1:12: unexpected '=>'; expected a term"),
        ("$a city-of $b => add($a x $b)", "1:30: unexpected end of text"),
        ("?a city-of $b.", "1:1: a variable starts with $"),
        ("$a “city-of” $b.", "1:4: unexpected left double quotation mark"),
        ("$a\u00a0r $b.", "1:3: unexpected no-break space"),
        ("$a 'city-of $b.", "1:4: this string has no closing '"),
        ("term(x) => sub { print('}') .", "1:12: this sub has no closing }"),
        ('term(x) => sub { print "x"; }.', "1:18: a sub holds Python, and this is not"),
        (
            "$city lat $n => sub { print($cty) }.",
            "1:29: $cty gets no value from this rule's pattern: did you mean $city?",
        ),
        ("$city lat $n => add($cty r x).", "1:21: $cty is not in this rule's pattern: did you mean $city?"),
        ("$a lat $n OR $b lat $n => add($a r x).", "1:31: $a has no value on one side of an OR"),
        ("not($a lat $n) => add($a r x).", "1:23: $a stands only inside not"),
        ("%x lat $n.", "1:1: %x is a variable of a frame"),
        ("$a rfd:type $b.", "1:4: the prefix rfd: is not declared: did you mean rdf?"),
        ("add(Vigo RT 'a, b').", "1:1: a comma divides terms"),
        ("add(Vigo 'two words' b).", "1:1: a relation of a thesaurus is one word"),
        ("(" * 300, "1:202: this pattern nests more than 200 deep"),
    ],
)
def test_errors_have_a_place_and_a_cause(files, rules, message):
    with pytest.raises((InputError, LimitError)) as caught:
        files.run(rules)
    assert f"rules.oml:{message}" in str(caught.value)


def test_names_that_match_nothing_are_pointed_out(files):
    assert files.difference("$a city-of Portugl => add($a near Vigo). $a near $b => add($b near $a).") == []
    assert files.messages == [
        "unknown name Portugl: did you mean Portugal?",
        "only this file adds near, and no pattern sees that: changes show when it has ended",
    ]


def test_any_text_gives_an_answer_or_a_placed_error(files):
    evaluator, random = files.open(files.write("data.iso", PLACES)), Random(3)
    words = "$a|$b|$a $b $a|Braga|a|lat|4.5|1e999|'x y'|AND|OR|not|(|)|term(|rel(|add(|sub{|}|=>|.|do|%p|:x|<u:v>|'"
    pieces = words.split("|")
    for _ in range(600):
        text = " ".join(random.choices(pieces, k=random.randint(0, 6)))
        edited = OmlText(Source(text))
        edited.complete(random.randint(0, len(text)), evaluator.spec, [])
        assert all(found.place for found in edited.read(evaluator.spec, []).diagnostics), text
        try:
            evaluator.ask(evaluator.parse(f"oml: {text}"))
        except SemdbgError as error:
            assert error.place, text


def test_the_command_prints_the_result():
    outcome = semdbg("run", "drain.oml", "--on", "rivers.iso", cwd=SAMPLES / "rivers")
    assert (outcome.status, outcome.err) == (0, "")
    assert "\nInn\nFEEDS\tDanube\nDRAINS-TO\tBlack Sea\n\n" in outcome.out
