"""Patterns have XPath's meaning, literals keep their spelling, and those in a query match by value."""

import pytest

from semdbg.targets import open_target
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.lexical import is_well_formed
from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.regexes import compile_regex
from semdbg_knowledge.rdf.terms import literal
from semdbg_knowledge.source.errors import InputError

WHOLE = "FILTER(RAND() < 2)"
ITEMS = """class Item(name, price) end
main a := new Item("bookkeeper", 0.5); b := new Item("(b", 2.0); c := new Item("c", 2); d := new Item("d", 0.5); end"""


def data(folder, text):
    (folder / "d.ttl").write_text(text, encoding="utf-8")
    evaluator = open_target(folder / "d.ttl", {"timeout": 0}, Budget(), print)
    return lambda watch: evaluator.ask(evaluator.parse(watch))


@pytest.mark.parametrize(
    ("pattern", "flags", "matched", "unmatched"),
    [
        ("^[A-Z]{3}$", "", "ABC", "ABC\n"),
        (r"^\p{Lu}\p{Ll}+$", "", "Århus", "x9"),
        (r"^\p{IsBasicLatin}\i\c$", "", "1a-", "éa-"),
        ("^[a-z-[aeiou]]+$", "i", "xYz", "xAz"),
        (r"^[^\S\n][\w.-]$", "", " -", "\n-"),
        (r"(.)\1", "", "book", "bok"),
        ("a.b", "s", "a\rb", "ab"),
        ("^b$", "m", "a\nb\nc", "ab"),
        ("a #[ ]b", "x", "a# b", "a"),
        ("a.(", "qi", "A.(", "ab("),
        (r"(?i)^(?!x)(?P<w>\w+)\b{id}$", "", "A_b{id}", "Xb{id}"),
    ],
)
def test_patterns(pattern, flags, matched, unmatched):
    assert compile_regex(pattern, flags).occurs_in(matched)
    assert not compile_regex(pattern, flags).occurs_in(unmatched)


@pytest.mark.parametrize(
    ("datatype", "good", "bad"),
    [
        ("duration", "P1Y2DT3S", "three days"),
        ("gYearMonth", "2024-12", "2024-13"),
        ("base64Binary", "YWJjZA==", "!!"),
        ("language", "en-GB", "not a tag"),
        ("date", "-0044-03-15", "2023-02-29"),
        ("token", "a b", "a  b"),
        ("byte", "127", "128"),
    ],
)
def test_lexical_forms(datatype, good, bad):
    assert is_well_formed(literal(good, XSD[datatype])) and not is_well_formed(literal(bad, XSD[datatype]))


@pytest.mark.parametrize("whole", ["", WHOLE])
def test_patterns_in_queries_work_or_are_loud(program, whole):
    items = program(ITEMS).run()
    query = (
        f"SELECT ?r {{ ?i :name ?n FILTER(REGEX(?n, '(.)\\\\1')) BIND(REPLACE(?n, '(.)\\\\1', '$1') AS ?r) {whole} }}"
    )
    assert items.ask(query) == ['"bokeper"']
    with pytest.raises(InputError, match="cannot use the pattern"):
        items.ask(f"ASK {{ ?i :name ?n FILTER(REGEX(?n, '(book')) {whole} }}")
    answer = items.answer(f"SELECT ?i {{ ?i :name ?n FILTER(REGEX('c', ?n)) {whole} }}")
    assert len(answer.table.rows) == 1
    assert ["'(b'" in warning.message for warning in answer.warnings if warning.vacuous] == [True]


def test_a_bad_pattern_from_a_variable_makes_a_constraint_incomplete(program):
    shapes = """:S sh:targetClass :Item ; sh:sparql [
        sh:select "SELECT $this { $this :name ?n FILTER(REGEX('', ?n)) }" ] ."""
    assert any(warning.vacuous for warning in program(ITEMS, shapes=shapes).run().answer("shacl:").warnings)


@pytest.mark.parametrize("whole", ["", WHOLE])
def test_numbers_match_by_value(program, whole):
    items = program(ITEMS).run()
    for patterns in (
        '?i :price "0.5"^^xsd:decimal',
        "VALUES ?p { 0.50 } ?i :price ?p",
        "VALUES ?p { 0.5 } ?i ?any ?p",
        "BIND(2 AS ?p) ?i :price ?p",
        "0.5 ^:price ?i",
        "0.5 (^:price|^:name) ?i",
        "?i :price 2",
        "?i :price+ 2.0",
        "?i ?any 0.5",
        "?i :price ?p FILTER(?p IN (0.50, 7))",
    ):
        assert len(items.ask(f"SELECT ?i {{ {patterns} {whole} }}")) == 2, patterns


@pytest.mark.parametrize("verb", [":n", ":n+"], ids=["whole", "followed"])
def test_literals_keep_their_datatype_and_spelling(tmp_path, verb):
    ask = data(tmp_path, ':a :n "05"^^xsd:int, 10.50, "NaN"^^xsd:double . :b :n "9"^^xsd:long .')
    five, most = literal("05", XSD.int), literal("10.50", XSD.decimal)

    def rows(query):
        return list(ask(query.replace(":n", verb)).table.rows)

    assert rows("SELECT ?v (STR(?v) AS ?s) (DATATYPE(?v) AS ?d) { ?x :n ?v FILTER(?v + 1 = 6) }") == [
        (five, "05", XSD.int)
    ]
    assert rows("SELECT (MIN(?v) AS ?a) (MAX(?v) AS ?b) { ?x :n ?v FILTER(?v > 0) }") == [(five, most)]
    assert rows("SELECT ?v { ?x :n ?v FILTER(?v > 0) } ORDER BY DESC(?v) LIMIT 1") == [(most,)]
    assert rows("SELECT (STR(?v) AS ?s) { ?x :n ?v FILTER(!(?v >= 0) && STR(?v) != '') }") == [("NaN",)]
    assert len(rows("SELECT ?x { ?x :n 5, 10.5 }")) == 1
    built = rows("CONSTRUCT { ?x :m ?v, 1.0 } { ?x :n ?v FILTER(?v = 5) }")
    assert {row[2] for row in built} == {five, literal("1.0", XSD.decimal)}


def test_shapes_see_literals_as_they_are_written(tmp_path):
    text = """:a :n "5"^^xsd:int ; :code "ABC\\n" ; :born "-0044-03-15"^^xsd:date .
    :S sh:targetNode :a ; sh:property [ sh:path :n ; sh:datatype xsd:int ], [ sh:path :code ; sh:pattern "^[A-Z]{3}$" ],
        [ sh:path :born ; sh:datatype xsd:date ; sh:maxInclusive "2000-01-01"^^xsd:date ] ;
      sh:sparql [ sh:select "SELECT $this { $this :n ?v FILTER(DATATYPE(?v) != xsd:int) }" ] ."""
    violations = data(tmp_path, text)("shacl:").result.items
    assert [found.component.local for found, _ in violations] == ["PatternConstraintComponent"]
