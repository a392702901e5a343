"""O²LDM on its own files."""

import itertools
import random

import pytest

from semdbg_knowledge.source.errors import LimitError, SemdbgError
from tests.support.ldm import last, run


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("val f = fun(g: int → int). fun(x: int). g(g(x))  f(fun(n: int). 7)(1)", ["7"]),
        ("val k = fun(x: int). fun(y: int). x  [get := k(4)].get(5)", ["4"]),
        ("val k = fun(x: int). fun(y: int). x  k(1) = k(1), k(1) ≠ k(2)", ["true"]),
        ("(fun(g: [a: int; b: int] -> []). g([a := 1; b := 2]))(fun(r: [a: int]). r)", ["[a := 1; b := 2]"]),
        ('case {b := "x"} : {a: int; b: string} of a::n ⇒ [n := n; z := 0]; b::s => [z := 1] endcase.z', ["1"]),
        ("[a := 1; b := 2] = [b := 2; a := 1]", ["true"]),
        ("[a := 1; b := 2] : [a: int] = [a := 1]", ["false"]),
        ("[val := 1; type := -2.5; list := null].type  // a comment\n(* and another *)", ["-2.5"]),
        ("val a = {x := 1}  val b = {y := 2}  let V: {x: int; z: int} in list V", ["a"]),
        ("val f = fun(x: int). 1  val g = fun(x: int). true  let F: int -> bool in list F(0)", ["true"]),
        ("val t = [a := true; b := 1; c := 1.0]  let X: int in list X", ["1"]),
        ("signature p(int, int)  fact p(1, 2)  fact p(3, 3)  let X: int in list X such that p(X, X)", ["3"]),
        ("signature same(int, int)  let X: int in fact same(X, X)  same(8, 9)", ["false"]),
        ("val a = [n := 1]  let X: int; Y: [m: int] in list Y such that Y = [m := X]", ["[m := 1]"]),
        # A rule may make a value that nothing has stated, whatever the order of the goals.
        (
            "val one = 1  signature p([w: int])  let W: [w: int] in fact p(W)\n"
            "let X: int in rule wrap([w := X]) <= X = one  let W: [w: int] in list W such that p(W), wrap(W)",
            ["[w := 1]"],
        ),
        (
            "signature nat([])  fact nat([])  let X: [] in rule nat([s := X]) = nat(X)\n"
            "let X: [] in list X such that nat(X)",
            ["[]", "[s := []]"],
        ),
        ("let X: int in rule loop(X) = loop(X)  loop(1)", ["false"]),
    ],
)
def test_answers(text, answer):
    assert last(text) == answer


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("val a = [x := 1; x := 2]", "1:18: the label x is given twice"),
        ("val a = [name := 1].nmae", "1:21: [name: int] has no field nmae: did you mean name?"),
        ("type t = [next: t]", "1:17: the type t is not defined yet: a type cannot be recursive"),
        ("type t = [a: strng]", "1:14: unknown type strng: did you mean string?"),
        ("type t = [a: int] and [a: bool]", "1:10: no value is both [a: int] and [a: bool]"),
        ("val f = fun(x: int). f(x)", "1:22: unknown name f"),
        ("val f = fun(x: any). (x : any -> int)(x)", "1:23: the value must be any -> int, but this is any"),
        ("val f = fun(x: int). x  f(true)", "1:27: the argument must be int, but this is bool"),
        ("val f = fun(x: int). x  f(1, 2)", "1:30: a function takes one argument"),
        ("val a = 1  val a = 2", "1:16: a is defined already, at t.ldm:1:5"),
        ("case {a := 1} : {a: int; b: int} of a::x => x endcase", "1:1: this case has no arm for b"),
        ("case {a := 1} : {a: int; b: bool} of a::x => x; b::x => x endcase", "1:1: the arms of this case give int"),
        ("fact p(1)", "1:6: unknown relation p; declare it first"),
        ("signature p(int)  fact p(1, 2)", "1:24: p takes 1 argument, not 2"),
        ("signature p(int)  fact p(X)", "1:26: unknown name X; declare it"),
        ('1 = "1"', "1:1: int and string are never equal"),
        ("1 = 1.0", "1:1: int and double are never equal; a double is written with a point"),
        ("true < false", "1:1: < compares two numbers or two strings"),
        ("val a = %x", "1:9: %x stands for a variable of a frame"),
        ("val a = “x”", "1:9: unexpected left double quotation mark (U+201C); type a straight quote"),
        ("val\u00a0a = 1", "1:4: unexpected no-break space"),
        ("val a = 1 (* open", "1:11: this comment has no closing *)"),
        ("let X: int in", "1:14: unexpected end of text; expected 'fact', 'list' or 'rule'"),
        ("val a = " + "[a := " * 300 + "1" + "]" * 300, "1:1209: this nests too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_come_before_anything_runs(text, error):
    said = []
    with pytest.raises(SemdbgError) as raised:
        run(f"0;\n{text}" if "already" not in error else text, said)
    assert str(raised.value).replace("t.ldm:2", "t.ldm:1").startswith(f"t.ldm:{error}")
    assert not said


def test_a_fact_that_turns_out_not_to_fit_is_not_dropped_in_silence():
    with pytest.raises(SemdbgError, match="1:26: this has no value"):
        run("signature p(int)  fact p(true : any)")


def test_a_tower_of_calls_meets_a_limit():
    doubled = "".join(f"val f{n + 1} = fun(x: int). f{n}(f{n}(x))\n" for n in range(40))
    with pytest.raises(LimitError, match="--max-rule-steps"):
        run(f"val f0 = fun(x: int). x\n{doubled} val y = f40(1)", max_rule_steps=1000)


def test_recursion_goes_deeper_than_the_stack():
    facts = "".join(f"fact e({n}, {n + 1})\n" for n in range(1500))
    rules = "signature ends(int)  fact ends(1500)  let X: int; Y: int in rule ends(X) = e(X, Y), ends(Y)"
    assert last(f"signature e(int, int)\n{facts}{rules}  ends(0)") == ["true"]


@pytest.mark.parametrize("seed", range(60))
def test_rules_give_what_trying_every_value_gives(seed):
    pick = random.Random(seed)
    objects = {f"o{n}": {"id": n, "k": pick.randrange(3), **({"x": 0} if n % 2 else {})} for n in range(4)}
    domains = {"[id: int; k: int]": list(objects), "[id: int; k: int; x: int]": ["o1", "o3"]}
    known = {name: {(pick.choice([*objects]), pick.choice([*objects])) for _ in range(2)} for name in "pqr"}
    lines = [f"val {o} = [{'; '.join(f'{a} := {b}' for a, b in fields.items())}]" for o, fields in objects.items()]
    lines += [f"signature {name}([id: int; k: int], [id: int; k: int])" for name in known]
    lines += [f"fact {name}({a}, {b})" for name, rows in known.items() for a, b in sorted(rows)]
    rules = []
    for _ in range(4):
        typed = {name: pick.choice([*domains]) for name in "XYZ"}
        head, *body = [(pick.choice("pqr"), *pick.choices([*"XYZXYZ", "o1"], k=2)) for _ in range(pick.randint(2, 3))]
        one, other, equal = *pick.choices("XYZ", k=2), pick.random() < 0.7
        rules.append((typed, head, body, one, other, equal))
        head_text, *goals = (f"{name}({a}, {b})" for name, a, b in (head, *body))
        goals.append(f"{one}.k {'=' if equal else '!='} {other}.k")
        declared = "; ".join(f"{name}: {each}" for name, each in typed.items())
        lines.append(f"let {declared} in rule {head_text} <=> {', '.join(goals)}")
    for _ in range(48):  # there are no more pairs than that to gain
        for typed, head, body, one, other, equal in rules:
            for values in itertools.product(*(domains[each] for each in typed.values())):
                of = dict(zip(typed, values, strict=True)) | {"o1": "o1"}
                if (objects[of[one]]["k"] == objects[of[other]]["k"]) == equal and all(
                    (of[a], of[b]) in known[name] for name, a, b in body
                ):
                    known[head[0]].add((of[head[1]], of[head[2]]))
    lines += [f"let A: [id: int; k: int]; B: [id: int; k: int] in list A.id, B.id such that {n}(A, B)" for n in known]
    lines += [f"let B: [id: int; k: int] in list B.id such that {name}(o1, B)" for name in known]
    expected = [sorted(f"{a[1]}, {b[1]}" for a, b in rows) for rows in known.values()]
    expected += [sorted(b[1] for a, b in rows if a == "o1") for rows in known.values()]
    assert list(map(sorted, run("\n".join(lines)))) == expected
