"""HOOT's sorts, files, errors and modules."""

import random
import re

import pytest

from semdbg_knowledge.rdf.writing import as_ntriples
from semdbg_knowledge.source.errors import InputError, LimitError, SemdbgError
from tests.support.hoot import Data

ZOO = "cat, dog is-a pet. cat, lynx is-a feline. pet, feline is-a animal.\n"


@pytest.mark.parametrize(
    ("sort", "form"),
    [
        ("pet ∧ feline", "cat"),
        ("{cat; lynx; feline}", "feline"),
        ("(dog | lynx) & pet", "dog"),
        ("pet & ~cat", "pet & ~cat"),
        ("¬¬dog", "dog"),
        ("~pet", "~pet"),
        ("true | false", "boolean"),
        ("(1 | 2 | 'c' | 2.5) & ~integer", "2.5 | 'c'"),
        ('string & ~"a"', 'string & ~"a"'),
        ("setOf(pet) & setOf(feline)", "setOf(cat)"),
        ("setOf(cat) | setOf(dog)", "setOf(cat) | setOf(dog)"),
        ("@ & null", "null"),
    ],
)
def test_sort_expressions(tmp_path, sort, form):
    printed = Data(tmp_path, f"{ZOO}!X : {sort}.").run()
    assert sorted(printed.removeprefix("!X : ").split(" | ")) == sorted(form.split(" | "))
    assert Data(tmp_path, f"{ZOO}{printed}.").run() == printed


@pytest.mark.parametrize(
    ("term", "why"),
    [
        ("dog & feline", "nothing is of the sort dog & feline"),
        ("@(f => 1, f => 1.0)", "f cannot be both 1 and 1.0"),
        ("@(f => 'a', f => string)", "f cannot be both 'a' and string"),
        ("dog(f => ?X : lynx)", "?X cannot be both dog and lynx"),
        ("@(f => #a, f => #b)", "#a and #b are two objects"),
        ("integer(f => 1)", "integer is a value, so it has no feature f"),
        ("@(f => setOf(dog), f => {lynx})", "this element cannot be both lynx and dog"),
    ],
)
def test_inconsistent_terms(tmp_path, term, why):
    assert Data(tmp_path, f"{ZOO}?X : {term}.").run().endswith(f"inconsistent: {why}")


def test_a_cycle_that_no_choice_of_domains_fits(tmp_path):
    assert "inconsistent: no choice" in Data(tmp_path, "f : a -> b, b -> a. ?X(f => ?X).").run()


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("a is-a b. b is-a c. c is-a a.", "1:28: is-a goes round in a circle: a is-a b is-a c is-a a"),
        ("a is-a integer.", "1:8: unexpected 'integer'; expected the name of a sort that is not built in"),
        ("a isa b.", "1:3: unexpected 'isa'; expected 'is-a', ':' or '('"),
        ("?X : a(f => 1", "1:14: unexpected end of text; expected ',' or ')'"),
        ("#a : b(f => “x”).", "1:13: unexpected left double quotation mark (U+201C); type a straight quote"),
        ("a\u00a0is-a b.", "1:2: unexpected no-break space (U+00A0); type a plain space"),
        ("#a : b(f => 'xy').", "1:13: single quotes hold one character; a string takes double quotes"),
        ('#a : b(f => "\\q").', "1:14: unknown escape \\q"),
        ("# note", "1:1: a tag needs a name right after its #; a comment starts with //"),
        ("/* note", "1:1: this comment has no closing */"),
        ("#a : b(0 => 1).", "1:8: a position is a whole number from 1"),
        ("#a : b(f => integer).", "1:13: an object holds values and objects, not the sort integer"),
        ("#a : b(f => !X).", "1:13: an object has only # tags, not !X"),
        ("#ann : b(f => {#anne}).", "1:16: no object is described as #anne: did you mean #ann?"),
        ('f : b -> integer. #a : b(f => "x").', '1:31: inconsistent object: f cannot be both "x" and integer'),
        ("#a : b(f => {1}, f => {2}).", "1:23: inconsistent object: this set differs"),
        ("?X : b(f => %v).", "1:13: %v is a variable of a program, which only a watch has"),
        ("<smoll:Object> is-a b.", "1:1: the prefix smoll: is not declared: did you mean smol?"),
    ],
)
def test_errors_name_the_place_and_the_cause(tmp_path, text, error):
    with pytest.raises(InputError, match=re.escape(error)):
        Data(tmp_path, text).run()


def test_deep_nesting_names_its_limit(tmp_path):
    with pytest.raises(LimitError, match="--max-nesting"):
        Data(tmp_path, "?X : " + "a(" * 5000).run()


def test_strict_mode_refuses_objects_and_watches(tmp_path):
    with pytest.raises(InputError, match=r"the feature nmae must be declared: did you mean name\?"):
        Data(tmp_path, 'a(name -> string). #x : a(nmae => "x").', hoot_mode="strict").run()
    data = Data(tmp_path, 'a(name -> string, age -> integer). #x : a(name => "x").', hoot_mode="strict")
    assert (data.ask("a(name => ?N)"), data.answer("hoot: a(age => ?N)").warnings) == (["x"], [])
    with pytest.raises(InputError, match="in strict mode"):
        data.ask("a(size => ?N)")


def test_unknown_names_draw_warnings(tmp_path):
    data = Data(tmp_path, f"{ZOO}#rex : dog(legs => 4, pal => #rax). ?X : felin(lags => 4, pal => #tom).")
    assert data.run().endswith("0 answers")
    assert [warning.message for warning in data.warnings] == [
        "no object is described as #rax: did you mean #rex?",
        "unknown sort felin: did you mean feline?",
        "unknown feature lags: did you mean legs?",
        "no object is described as #tom",
    ]


def test_a_lone_name_near_a_declared_one_is_taken_for_a_typo(tmp_path):
    data = Data(tmp_path, f"{ZOO}legs : animl -> integer. v1 is-a v2. #rex : dog(lges => 4).")
    data.run()
    assert [warning.replacement for warning in data.warnings] == ["animal", "legs"]


def test_values_sets_and_positions(tmp_path):
    data = Data(
        tmp_path,
        f"""{ZOO} pals : pet -> setOf(animal). #four : 4. #gang : {{#rex, #tom}}.
        #rex : dog(legs => #four, kg => 9.5, mark => 'r', tame => true, pals => #tom, foes => {{}}).
        #tom : cat(legs => 4, kg => 4, mark => "t", tame => false, pals => #gang, foes => {{#rex}}).
        #leo : lynx(pair(1, "one"), foes => {{#rex, #tom}}, prey => #gang).""",
    )
    expected = {
        "?X(legs => #four)": ["rex", "tom"],
        "?X(kg => 9.50)": ["rex"],
        "?X(kg => integer)": ["tom"],
        "?X(kg => float)": ["rex"],
        "?X(mark => character)": ["rex"],
        "?X(mark => 'r')": ["rex"],
        "?X(mark => string)": ["tom"],
        "?X(tame => ?T : boolean & ~true)": ["tom false"],
        "?X(legs => ?a-b : ?a_b : 4)": ["rex 4 4", "tom 4 4"],
        "?X(pals => ?P)": ["rex tom", "tom rex", "tom tom"],
        "?X(pals => setOf(cat))": ["rex"],
        "?X(pals => {dog, cat})": ["tom"],
        "?X(pals => #gang)": ["tom"],
        "?X : pet(foes => {})": ["rex"],
        "?X(foes => !S : setOf(pet), prey => !S)": ["leo"],
        "?X(foes => !S : setOf(@), pals => !S)": [],
        "?X(pair(?N, string))": ["leo 1"],
        "?X : dog | lynx": ["leo", "rex"],
        "?X : animal & ~pet": ["leo"],
        "?X : #rex(legs => ?L)": ["rex 4"],
        "?X : dog(legs => !L), ?Y : cat(kg => !L)": ["rex tom"],
    }
    assert {term: data.ask(term) for term in expected} == expected
    assert [data.answer(f"hoot: {term}").fires for term in ("#rex : pet", "#rex : feline")] == [True, False]


def test_modules_in_files_of_their_own(tmp_path):
    (tbox := tmp_path / "t.hoot").write_text(f"{ZOO}purrs : feline -> boolean.")
    abox = Data(tmp_path, "#tom : pet(purrs => true).", "a.hoot", ontologies=(tbox,))
    assert (abox.ask("?X : cat"), abox.warnings) == (["tom"], [])
    queries = Data(tmp_path, "?X : pet(purrs => @).", ontologies=(tbox, abox.path))
    assert queries.run() == "?X : cat(purrs => boolean) ?X = #tom : cat(purrs => true). 1 answer"
    assert queries.warnings == []


def test_the_output_is_never_an_input(tmp_path):
    data = Data(tmp_path, ZOO)
    with pytest.raises(InputError, match="would overwrite"):
        data.run(output=data.path)
    assert data.path.read_text() == ZOO


def test_rdf_in_a_namespace_of_its_own(tmp_path):
    triples = """@prefix ex: <http://example.org/> . ex:cat rdfs:subClassOf ex:pet .
    ex:tom a ex:cat, ex:dog ; ex:kg 4.5 ; ex:name "Tom"@en ; ex:legs "4"^^xsd:int ."""
    plain = Data(tmp_path, triples, "data.ttl")
    assert plain.ask("?X : pet & <ex:dog>(kg => 4.5, name => string, legs => integer)") == ["tom"]
    (tbox := tmp_path / "t.hoot").write_text(ZOO)
    (warning,) = Data(tmp_path, triples, "data.ttl", ontologies=(tbox,)).answer("hoot: ?X : dog").warnings
    assert warning.message.endswith("--prefix =http://example.org/")
    told = Data(tmp_path, triples, "data.ttl", ontologies=(tbox,), prefixes={"": "http://example.org/"})
    assert told.ask("?X : feline & dog") == ["tom"]


@pytest.mark.parametrize("seed", range(4))
def test_narrowed_queries_find_what_unnarrowed_ones_do(tmp_path, seed):
    chance, sorts = random.Random(seed), ["animal", "pet", "feline", "cat", "dog", "lynx", "manx"]
    text = f"{ZOO} manx is-a pet, feline. pal : pet -> animal, cat -> pet. foe : feline -> pet, dog -> feline."
    for _ in range(60):
        one, other = (f"#o{chance.randrange(14)}" for _ in range(2))
        more = f"{text} {one} : {chance.choice(sorts)}({chance.choice(['pal', 'foe'])} => {other} : animal)."
        try:
            Data(tmp_path, more).run()
            text = more
        except SemdbgError:
            continue
    narrowed = Data(tmp_path, text)
    plain = Data(tmp_path, "".join(as_ntriples(narrowed.evaluator.state.triples())), "data.ttl")

    def term(depth):
        sort = chance.choice([*sorts, "@", "@", "pet", "(dog | feline)"])
        features = [f"{name} => {term(depth - 1)}" for name in ("pal", "foe") if depth and chance.random() < 0.5]
        return sort + (f"({', '.join(features)})" if features else "")

    queries = [f"?X : animal & {term(2)}" for _ in range(40)]
    answers = {query: narrowed.ask(query) for query in queries}
    assert answers == {query: plain.ask(query) for query in queries}
    assert sum(map(bool, answers.values())) > 10
