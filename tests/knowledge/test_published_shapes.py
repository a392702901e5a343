"""Shapes as people publish them: what cannot be checked is said, the rest is checked, and warnings stay few."""

import json
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import semdbg
from semdbg.cli.checking import check_target
from semdbg.targets import Target
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.source.errors import InputError
from tests.support.commands import Outcome

ITEM = 'class Item(name, price) end main a := new Item("tea", 5); end'
NAMED = ":Named sh:targetClass :Item ; sh:property [ sh:path :name ; sh:datatype xsd:string ] ."
CHEAP = ":Cheap sh:targetClass :Item ; sh:property [ sh:path :price ; sh:maxInclusive 1 ] ."
TEA = '@prefix dash: <http://datashapes.org/dash#> . :tea a :Item ; :name "tea" ; :price 5 .'
INCOMPLETE = "no violation found, but the check is incomplete\n"


@pytest.fixture
def check(tmp_path, capsys):
    """Checks a program or data in this process. `shapes` and `ontology` are texts."""

    def run(target, shapes=None, ontology=None, form="text", verbose=False, never=(), files=(), **given):
        given |= {"shapes": files} if files else {}
        path = tmp_path / ("p.smol" if target.startswith("class ") else "d.ttl")
        path.write_text(target)
        for key, name, text in (("shapes", "s.ttl", shapes), ("ontologies", "o.ttl", ontology)):
            if text is not None:
                (tmp_path / name).write_text(text)
                given.setdefault(key, (tmp_path / name,))
        status = check_target(Target(path), given, never, (), form, verbose)
        return Outcome(status, *capsys.readouterr())

    return run


def failures(outcome):
    return [
        (each["focus"].rpartition("#")[2], each["source"].rpartition("#")[2]) for each in outcome.json["violations"]
    ]


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("sh:expression false", "does not implement sh:expression"),
        ('sh:js [ sh:jsFunctionName "f" ]', "does not run SHACL-JS"),
        ("sh:property [ sh:path :name ; dash:singleLine true ]", "dash:singleLine is not built in"),
        ("sh:property [ sh:path :name ; dash:singleLien true ]", "dash:singleLien: did you mean dash:singleLine?"),
        ("sh:property [ sh:path :name ; dash:maxCount 0 ]", "dash:maxCount: did you mean sh:maxCount?"),
        ("sh:property [ sh:path :name ; <https://www.w3.org/ns/shacl#maxCount> 0 ]", "did you mean sh:maxCount?"),
        ("sh:class :Item ; <urn:x:sayss> 1 . :C sh:parameter [ sh:path <urn:x:says> ]", "mean <urn:x:says>?"),
        ("sh:property [ sh:path :name ; sh:maxcount 0 ]", "unknown property sh:maxcount: did you mean sh:maxCount?"),
        ("sh:severity sh:warning ; sh:class :Item", "did you mean sh:Warning?"),
        ("sh:or :InAnotherFile", "sh:or needs a list"),
        ("sh:property [ sh:path () ; sh:minCount 1 ]", "sh:path needs one property"),
        ("sh:not :S", "recursion through negation"),
        ("sh:not [ sh:expression false ]", "does not implement sh:expression"),
        ("sh:xone ( [ sh:class :Item ] [ sh:node [ sh:in 1 ] ] )", "sh:in needs a list"),
        ('sh:sparql [ sh:select "SELECT $this { $this :name }" ]', "unexpected '}'"),
        ('sh:sparql [ sh:select "SELECT $this { FILTER(:f(1)) }" ] . :f a sh:SPARQLFunction', "SHACL functions"),
        ("sh:class :Item ; sh:target [ a sh:JSTarget ]", "only SPARQL-based targets"),
        ("sh:rule [ a sh:JSRule ]", "a rule of S is not applied"),
        (":says 1 . :C a sh:ConstraintComponent ; sh:parameter [ sh:path :says ]", "C has no SPARQL validator"),
        ("sh:class :Item . <> owl:imports <gone.ttl>", "gone.ttl> is not loaded, since there is no such file"),
    ],
)
def test_a_part_that_is_not_checked_is_named_once_and_the_rest_is_checked(check, part, cause):
    shapes = f"@prefix dash: <http://datashapes.org/dash#> . :S sh:targetClass :Item ; {part} ."
    for outcome in (check(TEA + shapes + NAMED), check(ITEM, shapes + NAMED)):
        assert (outcome.status, outcome.out in (INCOMPLETE, ""), outcome.err.count(cause)) == (2, True, 1), outcome.err
    assert check(TEA, shapes + NAMED, lenient=True).status == 0
    assert failures(check(TEA, shapes + CHEAP, form="json")) == [("tea", "Cheap")]


def test_every_format_says_that_the_check_is_incomplete(check):
    shapes, cause = f"{NAMED} :Named sh:expression false .", "does not implement sh:expression"
    report = check(ITEM, shapes, form="json").json
    assert (report["conforms"], [cause in reason for reason in report["incomplete"]]) == (False, [True])
    lenient = check(ITEM, shapes, form="json", lenient=True).json
    assert (lenient["conforms"], lenient["incomplete"]) == (True, report["incomplete"])
    assert cause in ElementTree.fromstring(check(ITEM, shapes, form="junit").out).find(".//error").text
    (invocation,) = check(ITEM, shapes, form="sarif").json["runs"][0]["invocations"]
    assert not invocation["executionSuccessful"] and cause in json.dumps(invocation)
    turtle = check(ITEM, shapes, form="turtle").out
    assert "sh:conforms false" in turtle and cause in turtle
    assert "unknown class Itme" in check(ITEM, form="json", never=["owl: Itme"]).json["incomplete"][0]


class Item:
    def __init__(self):
        self.name = "tea"


def test_the_library_says_that_the_check_is_incomplete():
    shapes = f"{NAMED} :Named sh:expression false ."
    with pytest.warns(semdbg.SemdbgWarning, match="sh:expression"):
        report = semdbg.lift(Item()).validate(shapes)
        assert semdbg.lift(Item(), lenient=True).validate(shapes).conforms
        assert semdbg.lift(Item(), shapes=shapes).query("shacl:").incomplete == report.incomplete
    assert (report.conforms, report.violations, len(report.incomplete), f"{report}\n") == (False, [], 1, INCOMPLETE)
    with pytest.raises(AssertionError, match="sh:expression"):
        semdbg.assert_conforms(Item(), shapes)


def test_only_the_answers_that_rest_on_an_unusable_shape_are_incomplete(program, check):
    broken = ":Broken sh:in 1 . :User sh:targetClass :Item ; sh:node :Broken . :Typo sh:targetClass :Item ; sh:clas 1 ."
    opened = program(ITEM, shapes=NAMED + broken).run()
    verdicts = [opened.answer(f"shacl: {name}").summary == "conforms" for name in ("Named", "User", "Typo")]
    assert verdicts == [True, False, False]
    outcome = check(TEA, f"{NAMED} :Broken sh:targetClass :Absent ; sh:in 1 .")
    assert (outcome.status, outcome.err.count("sh:in needs a list")) == (0, 1)


def test_a_file_with_no_usable_shape_is_refused(check):
    with pytest.raises(InputError, match="sh:in needs a list"):
        check(TEA, ":S sh:targetClass :Item ; sh:in 1 .")


def test_shapes_follow_local_imports(check, program, tmp_path):
    (tmp_path / "more.ttl").write_text("<> owl:imports <last.ttl> , <s.ttl> , <http://www.w3.org/ns/shacl#> .")
    (tmp_path / "last.ttl").write_text(CHEAP)
    outcome = check(ITEM, f"<> owl:imports <more.ttl> . {NAMED}", form="json")
    assert (failures(outcome), outcome.err) == ([("obj1", "Cheap")], "")
    assert program(ITEM).run().ask("shacl: s.ttl") == ["Item#1 MaxInclusive"]


def test_shapes_in_an_ontology_need_their_own_flag(check, tmp_path):
    ontology = f":price rdfs:range xsd:integer . {CHEAP}"
    outcome = check(ITEM, ontology=ontology)
    assert (outcome.status, "name it with -s" in outcome.err) == (2, True)
    both = check(ITEM, ontology, ontology)
    assert (both.status, "name it with -s" in both.err) == (1, False)


def test_dash_works_once_its_own_file_is_loaded(check, tmp_path):
    shapes = f"""@prefix dash: <http://datashapes.org/dash#> .
        {NAMED} :Named sh:property [ sh:path :name ; dash:singleLine true ] ."""
    files = (tmp_path / "mine.ttl", Path(find_spec("pyshacl").origin).with_name("assets") / "dash.ttl")
    files[0].write_text(shapes)
    assert check(ITEM, files=files) == Outcome(0, "conforms\n", "")
    assert failures(check(TEA.replace('"tea"', '"t\\nea"'), form="json", files=files)) == [("tea", "Named")]


def test_dash_s_annotations_leave_the_answer_whole(check):
    shapes = f"{TEA} {NAMED} :Named sh:property [ sh:path :name ; dash:index 1 ; dash:hidden true ; :maxCount 0 ] ."
    assert check(shapes) == Outcome(0, "conforms\n", "")
    outcome = check(shapes.replace("dash:hidden", "dash:oneLiner"))
    assert (outcome.status, "unknown constraint dash:oneLiner, which is not checked" in outcome.err) == (0, True)


def test_of_two_validators_the_one_in_sparql_is_used(check):
    shapes = """:S sh:targetClass :Item ; sh:property [ sh:path :name ; :mustSay "coffee" ] .
        :Say a sh:ConstraintComponent ; sh:parameter [ sh:path :mustSay ] ;
            sh:propertyValidator [ sh:jsFunctionName "sayAll" ] ;
            sh:validator [ sh:jsFunctionName "say" ] , [ sh:ask "ASK { FILTER($value = $mustSay) }" ] ."""
    outcome = check(TEA + shapes, form="json")
    assert (failures(outcome), outcome.err) == ([("tea", "S")], "")


@pytest.mark.parametrize(
    "target",
    [
        '[ a sh:SPARQLTarget ; sh:select "SELECT ?this { ?this :price ?p FILTER(?p > 3) }" ]',
        """[ a :Above ; :least 3 ] . :Above a sh:SPARQLTargetType ; sh:parameter [ sh:path :least ] ;
            sh:select "SELECT ?this { ?this :price ?p FILTER(?p > $least) }\"""",
    ],
)
def test_a_sparql_target_selects_in_data_and_follows_a_program(check, program, target):
    shapes = f":S sh:property [ sh:path :name ; sh:minLength 4 ] ; sh:target {target} ."
    data = f'{TEA} :gin :name "gin" ; :price 1 . {shapes}'
    with_full_iris = data.replace(":price ?p", f"{PROG.price!r} ?p")
    if "sh:parameter" not in target:
        assert failures(check(with_full_iris, form="json", validator="pyshacl")) == [("tea", "S")]
    assert failures(check(data, form="json")) == [("tea", "S")]
    opened = program(ITEM.replace("5); end", "1);\n a.price := 5;\n a.name := a.name; end"), shapes=shapes)
    assert opened.ask("shacl:") == []
    assert (opened.run().ask("shacl:"), opened.warned("shacl:")) == (["Item#1 MinLength"], [])
    assert opened.session.blame(None).violations[0].blame.since.place.line == 2


RULES = """
:Rules sh:targetClass :Item ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate rdf:type ; sh:object :Dear ;
              sh:condition [ sh:property [ sh:path :price ; sh:minInclusive 3 ] ] ] ,
            [ a sh:SPARQLRule ; sh:order 1 ;
              sh:construct "CONSTRUCT { $this :gross ?g } WHERE { $this a :Dear ; :price ?p BIND(?p * 2 AS ?g) }" ] ,
            [ sh:order 2 ; sh:subject sh:this ; sh:predicate :cost ;
              sh:object [ sh:union ( [ sh:path :gross ] [ sh:path :price ] ) ] ] ,
            [ sh:deactivated true ; sh:subject sh:this ; sh:predicate :cost ; sh:object 99 ] .
:S sh:targetClass :Dear ; sh:property [ sh:path :cost ; sh:maxInclusive 9 ] .
"""


def test_rules_run_in_their_order_before_validation(check, program):
    outcome = check(f"{TEA} :gin a :Item ; :price 2 . [] a :Item ; :price 6 .", RULES, form="json")
    messages = sorted(each["message"] for each in outcome.json["violations"])
    assert (messages, outcome.err) == ([f"cost is {cost}, but must be at most 9" for cost in (10, 12)], "")
    opened = program(ITEM.replace("5); end", "1);\n a.price := 5;\n a.name := a.name; end"), shapes=RULES)
    assert opened.ask("shacl:") == []
    assert (opened.run().ask("shacl:"), opened.warned("shacl:")) == (["Item#1 MaxInclusive"], [])
    assert opened.session.blame(None).violations[0].blame.since.place.line == 2


@pytest.mark.parametrize(
    ("length", "limit", "status"),
    [(2, "sh:maxCount 3", 0), (4, "sh:maxCount 3", 2), (4, "sh:maxCount 9", 0), (12, "sh:maxCount 10", 2)],
)
def test_it_is_said_if_further_rounds_of_the_rules_could_change_the_answer(check, length, limit, status):
    chain = "".join(f":n{number} a :Item ; :next :n{number + 1} . " for number in range(length))
    shapes = f""":S sh:targetClass :Item ; sh:property [ sh:path :after ; {limit} ] ; sh:rule
        [ sh:subject sh:this ; sh:predicate :after ; sh:object [ sh:path :next ] ] ,
        [ sh:order 1 ; sh:subject sh:this ; sh:predicate :after ; sh:object [ sh:path (:next :after) ] ] ,
        [ sh:construct "CONSTRUCT {{ $this :note [ :on $this ] }} WHERE {{ }}" ] ."""
    outcome = check(chain, shapes)
    assert (outcome.status, "further rounds would derive more" in outcome.err) == (status, bool(status)), outcome.err


def test_a_rule_never_derives_a_field(check):
    rule = ":R sh:targetClass :Item ; sh:rule [ sh:subject sh:this ; sh:predicate :name ; sh:object 1 ] ."
    outcome = check(ITEM, NAMED + rule)
    assert (outcome.status, "it derives name, which is a field of the program" in outcome.err) == (2, True)


DCAT = "@prefix dcat: <http://www.w3.org/ns/dcat#> . @prefix other: <https://www.w3.org/ns/dcat#> . "


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("dcat:keyword", None),
        ("dcat:versoin", "the data has no property dcat:versoin: did you mean dcat:version?"),
        ("other:version", "the data has no property other:version: did you mean dcat:version?"),
    ],
)
def test_a_name_that_data_lacks_draws_a_warning_only_if_it_is_a_probable_slip(check, name, warning):
    shapes = f"""{DCAT} :S sh:targetClass dcat:Dataset ; sh:property [ sh:path {name} ; sh:nodeKind sh:Literal ] .
        :T sh:targetClass dcat:Catalog ; sh:class dcat:Resource ."""
    outcome = check(f'{DCAT} :trees a dcat:Dataset ; dcat:version "1" .', shapes, form="json")
    found = [text.partition(": ")[2] for text in outcome.json["warnings"]]
    assert (outcome.status, found) == (0, [warning] if warning else [])


def test_warnings_of_one_kind_are_one_entry(check):
    shapes = NAMED + "".join(f":Named sh:property [ sh:path :absent{n} ; sh:maxCount 1 ] .\n" for n in range(20))
    brief, verbose = check(ITEM, shapes), check(ITEM, shapes, verbose=True)
    assert (brief.err.count("warning:"), verbose.err.count("warning:")) == (1, 20)
    assert "20 warnings are of this kind" in brief.err and "… and 16 more" in brief.err
    (entry,) = check(ITEM, shapes, form="json").json["warnings"]
    assert "and 19 more of this kind" in entry
    assert len(check(ITEM, shapes, form="json", verbose=True).json["warnings"]) == 20
