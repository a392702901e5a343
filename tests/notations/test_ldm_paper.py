"""The worked examples of Jung's "O²LDM: A Language for Object-Oriented Logic Data Modeling" (1994), in its order."""

import pytest

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_notations.ldm import types
from semdbg_notations.ldm.checking import Checked
from semdbg_notations.ldm.names import declaration
from tests.support.ldm import last, run

# The paper leaves its Greek types and their objects open. Here they are records that cannot be confused.
GREEK = """
type α ⇔ [alpha: int]   val o1 ⇔ [alpha := 1]   val o2 ⇔ [alpha := 2]
type β ⇔ [beta: int]    val o3 ⇔ [beta := 3]    val o4 ⇔ [beta := 4]
type δ ⇔ [delta: int]   val o5 ⇔ [delta := 5]
type σ ⇔ [sigma: int]   val o6 ⇔ [sigma := 6]
signature q1([b: β], [d: δ])
signature q2(α, [b: β])
"""  # noqa: RUF001
A, S = "α", "σ"  # noqa: RUF001
Q3 = f"let P: [a: {A}], Q: [b: β] in rule q3(P, Q.b) ⇔ q1(Q, [d := o5]), q2(P.a, Q)\n"
# Figures 6 and 7 are missing from the scan. This is what the trace in the text needs of them.
TRACED = f"""{GREEK}
val a1 ⇔ [a := o1]   val a2 ⇔ [a := o2]   val b4 ⇔ [b := o4]
fact q1([b := o3], [d := o5])   fact q2(o1, [b := o3])   fact q2(o2, [b := o3])
{Q3}"""


def university():
    people = {
        "smith": 'id := 1361; dept := "chemistry"',
        "john": "id := 8644; gpa := 5",
        "peter": 'id := 2865; dept := "mis"; rank := "prof"',
        "nancy": 'id := 4354; dept := "cs"; rank := "asst"',
        "tim": 'id := 2454; gpa := 6; dept := "mis"; adviser := peter',
    }
    facts = {
        "instructs": {"peter": ["mis600"], "nancy": ["cs565", "cs502"]},
        "enrolls": {"john": ["cs565", "cs502"], "tim": ["mis600", "cs565"]},
    }
    lines = [
        "type person = [name: string; id: int]      type course = [dept: string; number: int]",
        "type student = person and [gpa: int]       type employee = person and [dept: string]",
        "type faculty = employee and [rank: string]",
        "type grad = [name: string; id: int; gpa: int; dept: string; adviser: faculty]",
        "signature instructs(faculty, course)       signature enrolls(student, course)",
        *(f'val {name} = [name := "{name}"; {rest}]' for name, rest in people.items()),
        *(f'val {c} = [dept := "{c[:-3]}"; number := {c[-3:]}]' for c in ("mis600", "cs565", "cs502")),
        *(f"fact {r}({who}, {c})" for r, rows in facts.items() for who, courses in rows.items() for c in courses),
        "let F: faculty; S: student; C: course in rule teaches(F, S) <=> instructs(F, C), enrolls(S, C)",
    ]
    return "\n".join(lines) + "\n"


def declared(text):
    checked = Checked(Source(text), 200)
    checked.verify()
    return declaration(checked.definitions[-1])


def type_of(text):
    return Checked(Source(f"type t = {text}"), 200).definitions[0].types[0]


def test_records_variants_and_functions_have_their_types():
    assert declared("val r = [a := 3; b := true]") == "val r : [a: int; b: bool]"
    assert run("{a := 5} : {a: int; b: bool}; {b := false} : {a: int; b: bool}") == [["{a := 5}"], ["{b := false}"]]
    assert declared("val f = fun(x: [a: int]). x.a") == "val f : [a: int] -> int"


def test_literals_may_select_and_apply_and_are_stored_in_normal_form():
    text = f"""{GREEK} signature p({A}, [b: β])   signature q(β, [d: δ])
    val m = [b := o4]   val n = [d := o5]   val f = fun(x: [b: β]). x.b   val o7 = [delta := 7]
    fact p(o1, [b := o3])   fact q(m.b, n)   fact q(f(m), [d := o7])
    let X: β; Y: [d: δ] in list X, Y.d such that q(X, Y)"""
    assert last(text) == ["o4, o5", "o4, o7"]


def test_a_subtype_stands_in_for_an_argument_and_for_a_parameter():
    text = f"""{GREEK} signature s([a: {A}], β)   val g = fun(x: [b: β]). x.b
    fact s([a := o1; b := o3], g([a := o2; b := o3]))
    let X: [a: {A}]; Y: β in list X, Y such that s(X, Y)"""
    assert last(text) == ["[a := o1; b := o3], o3"]


def test_a_fact_with_a_variable_holds_of_its_whole_type():
    text = f"""{GREEK} val b3 = [b := o3]   val b4 = [b := o4]   val other = [b := o1]
    let U: [b: β] in fact q1(U, [d := o5])
    let X: [b: β] in list X such that q1(X, [d := o5])"""
    assert last(text) == ["b3", "b4"]


def test_a_fact_about_a_field():
    assert last(f"{GREEK} val m = [a := o1; d := o5]  fact q2(m.a, [b := o4])  q2(o1, [b := o4])") == ["true"]


def test_a_rule_gives_its_relation_a_signature_which_later_rules_may_narrow():
    assert declared(GREEK + Q3) == f"signature q3([a: {A}], β)"
    narrower = f"let X: [a: {A}; e: {S}]; Z: [d: δ] in rule q3(X, o4) ⇔ q1([b := o3], Z), q2(X.a, [b := o4])"
    text = f"{TRACED} val both = [a := o1; e := o6]  fact q2(o1, b4)  {narrower}"
    assert last(f"{text} let M: [a: {A}] in list M such that q3(M, o4)") == ["both"]
    with pytest.raises(InputError, match=r"argument 1 of q3 must be .*: it has no field a"):
        run(f"{TRACED} let X: [e: {S}] in rule q3(X, o4) ⇔ q2(o1, b4)")


def test_a_query_lists_some_of_its_variables():
    assert last(f"{TRACED} let M: [a: {A}], N: β in list M such that q3(M, N)") == ["a1", "a2"]


@pytest.mark.parametrize(
    ("query", "answer"),
    [
        ("let S: student in list S such that teaches(nancy, S)", ["john", "tim"]),
        ("let GS: grad in list GS such that teaches(nancy, GS)", ["tim"]),
        ("let S: student in list S.name such that teaches(tim.adviser, S)", ['"tim"']),
        ('let F: faculty; GS: grad in list GS.name such that teaches(F, GS), F.rank = "asst"', ['"tim"']),
        # The three that Prolog finds awkward.
        ("let S: student in list S.name such that teaches(nancy, S)", ['"john"', '"tim"']),
        ("let GS: grad in list GS.name such that teaches(GS.adviser, GS)", ['"tim"']),
        ("let GS: grad in list GS.name such that teaches(tim.adviser, GS)", ['"tim"']),
        ("let E: employee in list E", ["smith", "peter", "nancy", "tim"]),
    ],
)
def test_the_university(query, answer):
    assert last(university() + query) == answer


def test_the_signatures_of_the_university():
    assert declared(university()) == "signature teaches(faculty, student)"
    with pytest.raises(InputError, match="unknown type committee"):  # the paper never defines it
        run(university() + "signature member(faculty, committee)")
    with pytest.raises(InputError, match="argument 1 of enrolls must be student, but this is committee"):
        run(university() + "type committee = [topic: string]  let C: committee in fact enrolls(C, cs502)")


def test_the_lattice():
    a, b, c, both = map(type_of, ("[a: int]", "[b: string]", "[c: bool]", "[b: string; a: int]"))
    assert types.is_same(types.meet(a, b), both)
    assert types.is_same(types.join(both, type_of("[a: int; c: bool]")), a)
    assert types.is_subtype(type_of("[a: int; b: string; c: bool]"), c)
    assert not types.is_subtype(c, both)
    assert types.meet(a, type_of("[a: bool]")) is None


def test_a_fact_brings_its_objects_and_their_parts_into_the_universe():
    text = 'signature r(string, [a: int])  let X: any in list X  fact r("three", [a := 1])  let X: any in list X'
    assert run(text) == [[], ['"three"', "[a := 1]", "1"]]


def test_unification_is_by_value():
    """The language has no +, so a table of sums stands in for the one in +(3, X) = +(2, 6)."""
    sums = "".join(f"val s{x}{y} = [x := {x}; y := {y}; sum := {x + y}]\n" for x in (2, 3) for y in (4, 5, 6))
    assert last(sums + "let X: [x: int; y: int; sum: int] in list X.y such that X.x = 3, X.sum = s26.sum") == ["5"]


def test_free_variables_take_every_combination():
    text = f"""{GREEK} signature pair([u: {A}; v: β])  let U: {A}; V: β in fact pair([u := U; v := V])
    let P: [u: {A}; v: β] in list P.u, P.v such that pair(P)"""
    assert last(text) == ["o1, o3", "o1, o4", "o2, o3", "o2, o4"]


def test_the_trace_of_semantic_unification():
    assert last(f"{TRACED} let M: [a: {A}]; N: β in list M, N such that q3(M, N)") == ["a1, o3", "a2, o3"]


def test_the_trace_with_subtyping():
    text = f"{TRACED} val both = [a := o1; e := o6]  let M: [a: {A}; e: {S}]; N: β in list M, N such that q3(M, N)"
    assert last(text) == ["both, o3"]
