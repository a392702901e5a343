"""The worked examples of Aït-Kaci's report on HOOT, by its figures and sections."""

import pytest
import rdflib
from rdflib.compare import isomorphic

from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.source.errors import InputError
from tests.support.hoot import Data

COUPLE = """!P : person(id → name(first → string, last → !S : string), age → 30,
                        spouse → person(id → name(last → !S), spouse → !P))."""
COUPLE_FORM = (
    "!P : {0}(id => name(first => string, last => !S : string), age => 30, "
    "spouse => {0}(id => name(last => !S), spouse => !P))"
)
MARRIAGE = "married-person is-a person. spouse : married-person → married-person.\n"
NAMES = "person(id → name, age → integer). name(first → string, last → string).\n"
DOES = """married-person is-a person.
!P : person(id → @(first → "John"), age → 42, id → name(last → !S, first → string), age → {age},
  spouse → married-person(address → !A : location, age → integer),
  spouse → @(id → name(first → "Jane", last → !S : "Doe"), id → name(first → string),
             spouse → !P : married-person(address → !A, age → integer)))."""
CAMPUS = """university, researchCenter is-a organization. researcher, teacher, student is-a person.
professor is-a researcher, teacher. associateProfessor, fullProfessor is-a professor.
teachesAt : teacher → setOf(university). worksAt : researcher → setOf(researchCenter). school : student → string.
"""
STAFF = """#u : university. #c : researchCenter.
#ann : fullProfessor(worksAt => {#c}, teachesAt => {#u}). #bob : person(worksAt => {#c}, teachesAt => {#u}).
#cy : teacher(teachesAt => {#u}). #di : person(school => "Stanford"). #ed : student(school => "Lyon").
"""
Q1 = "?X : person(worksAt ⇒ setOf(researchCenter), teachesAt ⇒ setOf(university))"
Q2 = "?X : student(worksAt ⇒ setOf(researchCenter))"
Q3 = '?X:person(school ⇒ "Stanford")'


def written(tmp_path, text):
    Data(tmp_path, text).run(output=tmp_path / "out.rdf")
    return rdflib.Graph().parse(tmp_path / "out.rdf", format="xml")


def test_figure_2_is_its_own_normal_form(tmp_path):
    assert Data(tmp_path, COUPLE).run() == COUPLE_FORM.format("person")


def test_figure_3_is_the_same_graph(tmp_path):
    turned = """!P : person(age → 30, spouse → person(spouse → !P, id → name(last → !S : string)),
                            id → name(last → !S, first → string))."""
    assert isomorphic(written(tmp_path, COUPLE), written(tmp_path, turned))


def test_figure_6_is_inconsistent_whatever_the_paper_says(tmp_path):
    assert Data(tmp_path, DOES.format(age=30)).run().endswith("inconsistent: age cannot be both 42 and 30")


def test_figure_6_with_one_age_gives_figure_7(tmp_path):
    assert Data(tmp_path, DOES.format(age=42)).run() == (
        '!P : married-person(id => name(first => "John", last => !S : "Doe"), age => 42, '
        'spouse => married-person(address => !A : location, age => integer, id => name(first => "Jane", last => !S), '
        "spouse => !P), address => !A)"
    )


@pytest.mark.parametrize(("declared", "mode"), [(MARRIAGE, "permissive"), (MARRIAGE + NAMES, "strict")])
def test_figure_10_narrows_both_spouses(tmp_path, declared, mode):
    assert Data(tmp_path, declared + COUPLE, hoot_mode=mode).run() == COUPLE_FORM.format("married-person")


def test_strict_mode_needs_every_feature_declared(tmp_path):
    assert "inconsistent: in strict mode, the feature id" in Data(tmp_path, MARRIAGE + COUPLE, hoot_mode="strict").run()


@pytest.mark.parametrize(
    ("declared", "term", "form"),
    [
        ("a, b is-a c, d.", "?X : c & d", "?X : a | b"),
        ("f : a → integer, b → string.", "?X : b(f → @)", "?X : b(f => string)"),
        ("d(integer, string).", "?X : @(@, @)", "?X : d(1 => integer, 2 => string)"),
        ("d(f → float, string, 5 → boolean).", "?X : d(2 → @, 5 → @)", "?X : d(2 => string, 5 => boolean)"),
    ],
)
def test_the_shorthands_of_section_4_3_1(tmp_path, declared, term, form):
    assert Data(tmp_path, f"{declared} {term}.").run() == form


INTERESTS = """researchScientist is-a researcher
researchScientist is-a scientist
interestedIn : researcher → research
interestedIn : scientist → science
"""
BOTH = "scientificResearch is-a research, science.\n"


def test_ranges_meet_in_a_common_subsort(tmp_path):
    ran = Data(tmp_path, INTERESTS + BOTH + "?X : researchScientist(interestedIn → @).").run()
    assert ran == "?X : researchScientist(interestedIn => scientificResearch)"


def test_ranges_without_one_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"4:28: .*on researchScientist, interestedIn would be both research and sci"):
        Data(tmp_path, INTERESTS).run()


def test_each_domain_gives_a_normal_form(tmp_path):
    assert Data(tmp_path, INTERESTS + BOTH + "?X(interestedIn → ?Y).").run() == (
        "?X : researcher(interestedIn => ?Y : research) or ?X : scientist(interestedIn => ?Y : science)"
    )


def test_a_set_holds_itself_only_under_a_feature(tmp_path):
    with pytest.raises(InputError, match="the set #X holds itself"):
        Data(tmp_path, "#X : {person(age → 25), #X}.").run()
    data = Data(tmp_path, "#X : {person(age → 25, likes → #X)}.")
    assert data.run().startswith("#X : {person(age => 25, likes => #X)}.")
    assert (data.ask("person(age → ?A, likes → #X)"), data.ask("?S : setOf(person)")) == (["25"], ["X"])


def test_the_abox_of_section_4_4_2(tmp_path):
    objects = """#P2753 : person(id → #N691, spouse → #P3902)
    #P3902 : person(id → #N873, age → 33, spouse → #P2753)
    #N691 : @(first → "John")
    #N873 : @(first → "Jane", last → "Doe")"""
    assert sorted(
        Data(tmp_path, MARRIAGE + NAMES + objects).run().partition(" //")[0].removesuffix(".").split(". ")
    ) == [
        '#N691 : name(first => "John")',
        '#N873 : name(first => "Jane", last => "Doe")',
        "#P2753 : married-person(id => #N691, spouse => #P3902)",
        "#P3902 : married-person(id => #N873, age => 33, spouse => #P2753)",
    ]


def test_figures_14_and_15_in_rdf_xml(tmp_path):
    expected = f"""@prefix : <{PROG.base}> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    _:P a :person ; :age 30 ; :id [ a :name ; :first [ a xsd:string ] ; :last _:S ] ;
        :spouse [ a :person ; :id [ a :name ; :last _:S ] ; :spouse _:P ] . _:S a xsd:string ."""
    graph = written(tmp_path, COUPLE)
    graph.remove((None, None, rdflib.OWL.NamedIndividual))
    assert isomorphic(graph, rdflib.Graph().parse(data=expected, format="turtle"))


def test_table_1_orders_the_sorts_as_our_codes_do(tmp_path):
    theirs = {
        "organization": 0b011100000000,
        "university": 0b001000000000,
        "researchCenter": 0b000100000000,
        "person": 0b000011111111,
        "researcher": 0b000001001111,
        "teacher": 0b000000101111,
        "student": 0b000000010000,
        "professor": 0b000000001111,
        "associateProfessor": 0b000000000010,
        "fullProfessor": 0b000000000001,
    }
    codes = Data(tmp_path, CAMPUS).evaluator.spec.theories[0].tbox.taxonomy.codes

    def meets(table):
        names = {code: name for name, code in table.items()} | {0: "⊥"}
        return {(one, other): names[table[one] & table[other]] for one in table for other in table}

    assert meets({iri.local: code for iri, code in codes.items()}) == meets(theirs)


def test_the_three_queries_on_the_tbox_alone(tmp_path):
    assert Data(tmp_path, f"{CAMPUS}{Q1}.\n{Q2}\n{Q3}").run() == (
        "?X : professor(worksAt => setOf(researchCenter), teachesAt => setOf(university)) "
        f"{Q2} inconsistent: no student has the feature worksAt, whose domain is researcher "
        '?X : student(school => "Stanford")'
    )


def test_figures_18_and_19_on_objects(tmp_path):
    data = Data(tmp_path, CAMPUS + STAFF)
    assert data.sparql(Q1) == "SELECT DISTINCT ?X WHERE { ?X a prog:professor . }"
    assert data.sparql(Q2) == "SELECT DISTINCT ?X WHERE { FILTER(false) }"
    assert data.sparql(Q3) == 'SELECT DISTINCT ?X WHERE { ?X a prog:student . ?X prog:school "Stanford" . }'
    assert [data.ask(query) for query in (Q1, Q2, Q3)] == [["ann", "bob"], [], ["di"]]
    assert [warning.vacuous for warning in data.answer(f"hoot: {Q2}").warnings] == [True]


@pytest.mark.parametrize("idle", ["professor(teachesAt => {#u})", "professor(teachesAt => {#u}, worksAt => {})"])
def test_figure_18_is_wrong_when_a_professor_lacks_a_feature(tmp_path, idle):
    data = Data(tmp_path, f"{CAMPUS}{STAFF}#flo : {idle}.")
    assert data.sparql(Q1) == "SELECT DISTINCT ?X WHERE { ?X a prog:professor . ?X prog:worksAt ?v1 . }"
    assert (data.ask(Q1), data.ask("?X : professor")) == (["ann", "bob"], ["ann", "bob", "flo"])


def test_figure_17_on_data_that_nobody_has_normalised(tmp_path):
    (tmp_path / "campus.hoot").write_text(CAMPUS, encoding="utf-8")
    triples = """:u a :university . :c a :researchCenter . :flo a :professor .
    :bob a :person ; :worksAt :c ; :teachesAt :u . :cy a :person ; :worksAt :c, :u ; :teachesAt :u ."""
    data = Data(tmp_path, triples, "data.ttl", ontologies=(tmp_path / "campus.hoot",))
    assert data.ask(Q1) == ["bob"]
    parts = ("# normal form: ?X : professor(", "?X a prog:person", "?X prog:worksAt", "a prog:university")
    assert [part for part in parts if part not in data.sparql(Q1)] == []
