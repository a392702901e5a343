"""The same random questions in all notations: each answer equals SPARQL's, or has a warning that fails a check.

The heaps have enums, lists, doubles, and fields named like keywords and standard names. Some questions are put as a
newcomer would put them, as if a list were its element, or a member of an enum its name. SPARQL asks what was meant.
"""

import random
from collections import Counter
from enum import Enum
from typing import NamedTuple

import pytest

import semdbg
from tests.support.programs import Opened

pytestmark = pytest.mark.filterwarnings("ignore::semdbg.SemdbgWarning")
AWKWARD = ["a", "member", "type", "value", "size", "key", "entry", "label", "first", "length", "line", "term", "obj"]
ROLES = ["whole", "real", "text", "genre", "part", "parts", "numbers"]
NOTATIONS = ["concept", "hoot", "oml", "ldm"]
Genre = Enum("Genre", "SF POEM")


class Item:
    pass


class Part:
    pass


class Question(NamedTuple):
    """A condition on an Item, in each notation. A sound one must be answered, and not just warned of."""

    sparql: str
    concept: str
    hoot: str
    oml: str
    ldm: str
    is_sound: bool = True

    def watch(self, notation):
        return {
            "sparql": f"SELECT ?x {{ ?x a :Item . {self.sparql} }}",
            "concept": f"concept: Item x where {self.concept}",
            "hoot": f"hoot: ?X : Item({self.hoot})",
            "oml": f"oml: $x a Item AND {self.oml}",
            "ldm": f"ldm: let X: Item in list X such that {self.ldm}",
        }[notation]


def questions(rng, names, has_enums):
    whole, real, text, genre, part, parts, numbers = (names[role] for role in ROLES)
    weight, count = names["weight"], rng.randint(1, 3)

    def number():
        return rng.choice(["1", "2", "1.0", "2.0", "2.5"])

    def equals(field, value):
        sparql = f"?x :{field} ?v FILTER(?v = {value})"
        return Question(
            sparql, f"x.{field} = {value}", f"{field} => {value}", f"$x {field} {value}", f"X.{field} = {value}"
        )

    def inside(field, inner, value, path):
        return Question(
            f"?x {path} ?v FILTER(?v = {value})",
            f"x.{field}.{inner} = {value}",
            f"{field} => @({inner} => {value})",
            f"$x {field} $y AND $y {inner} {value}",
            f"X.{field}.{inner} = {value}",
        )

    yield equals(whole, number())
    yield equals(real, number())
    yield equals(text, rng.choice(['"p"', '"q"']))
    yield inside(part, weight, number(), f":{part}/:{weight}")
    if weight not in ("size", "length"):  # those would be the list's own
        yield inside(parts, weight, number(), f":{parts}/rdfs:member/:{weight}")._replace(is_sound=False)
    # With a field called size, it is unclear whether null, SMOL's empty list, has one.
    yield inside(parts, "size", count, f":{parts}/dbg:size")._replace(
        is_sound=has_enums or "size" not in names.values()
    )
    value = number()
    meant = f"?x :{numbers}/rdfs:member ?v FILTER(?v = {value})"
    yield equals(numbers, value)._replace(sparql=meant, is_sound=False)
    yield inside(numbers, "member", value, f":{numbers}/rdfs:member")._replace(
        concept=f"{value} in x.{numbers}", hoot=f"{numbers} => {{{value}}}"
    )
    yield Question(
        f"?x :{parts}/rdfs:member/:{weight} ?v FILTER(?v = {value})",
        f"exist(Part p where p in x.{parts} and p.{weight} = {value})",
        f"{parts} => {{Part({weight} => {value})}}",
        f"$x {parts} $l AND $l member $p AND $p {weight} {value}",
        f"X.{parts}.member.{weight} = {value}",
    )
    yield Question(
        f"?x :{parts}/rdfs:member [ a :Part ]",
        f"exist(Part p where x.{parts} = p)",
        f"{parts} => Part",
        f"$x {parts} $p AND $p a Part",
        f"(X.{parts} : Part) = X.{parts}",
        is_sound=False,
    )
    yield Question(
        f"?x :{whole} ?v ; :{real} ?w FILTER(?v = ?w)",
        f"x.{whole} = x.{real}",
        f"{whole} => !V, {real} => !V",
        f"$x {whole} $v AND $x {real} $v",
        f"X.{whole} = X.{real}",
        is_sound=False,
    )
    if has_enums:
        name = rng.choice(["SF", "POEM"])
        meant = f"?x :{genre} :Genre.{name}"
        yield equals(genre, f'"{name}"')._replace(sparql=meant, is_sound=False)
        yield Question(
            meant,
            f"x.{genre}.name = '{name}'",
            f"{genre} => #<:Genre.{name}>",
            f"$x {genre} 'Genre.{name}'",
            f"X.{genre} = `:Genre.{name}`",
        )


def random_items(rng):
    """The weights of the parts, and the values of each item by role. A part is given by its index."""
    weights = [rng.choice([1.0, 2.0, 2.5]) for _ in range(4)]
    items = [
        {
            "whole": rng.randint(1, 2),
            "real": rng.choice([1.0, 2.0, 2.5]),
            "text": rng.choice("pq"),
            "genre": rng.choice(list(Genre)),
            "part": rng.randrange(4),
            "parts": rng.choices(range(4), k=length),
            "numbers": rng.choices([1.0, 2.0, 2.5], k=3 - length),
        }
        for length in (0, 1, 1, 2, 2, 3)
    ]
    return weights, items


def python_heap(names, weights, items):
    parts, objects = [Part() for _ in weights], [Item() for _ in items]
    for part, weight in zip(parts, weights, strict=True):
        setattr(part, names["weight"], weight)
    for made, item in zip(objects, items, strict=True):
        values = item | {"part": parts[item["part"]], "parts": [parts[index] for index in item["parts"]]}
        vars(made).update({names[role]: value for role, value in values.items()})
    return semdbg.lift(*objects, *parts)._evaluator


def smol_heap(folder, names, weights, items, is_typed):
    types = dict(zip(ROLES, ["Int", "Double", "String", "", "Part", "List<Part>", "List<Double>"], strict=True))
    lines = []

    def declared(type_, name):
        return f"{type_} {name}" if is_typed else name

    def new(type_, *arguments):
        name = f"v{len(lines)}"
        cls, sign = type_.partition("<")[0], "=" if is_typed else ":="
        lines.append(f"{declared(type_, name)} {sign} new {cls}({', '.join(map(str, arguments))});")
        return name

    def linked(type_, elements):
        return new(type_, elements[0], linked(type_, elements[1:])) if elements else "null"

    parts = [new("Part", weight) for weight in weights]
    for item in items:
        lists = linked("List<Part>", [parts[index] for index in item["parts"]]), linked("List<Double>", item["numbers"])
        new("Item", item["whole"], item["real"], f'"{item["text"]}"', parts[item["part"]], *lists)
    fields = ", ".join(declared(type_, names[role]) for role, type_ in types.items() if type_)
    classes = f"class Item({fields}) end class Part({declared('Double', names['weight'])}) end\n"
    own_list = "" if is_typed else "class List(content, next) end\n"
    return Opened.from_text(folder, own_list + classes + "main\n" + "\n".join(lines) + "\nend").run().evaluator


def ask(evaluator, watch):
    """The objects that are found, and the warnings that would fail a check."""
    answer = evaluator.ask(evaluator.parse(watch))
    return {row[0] for row in answer.table.rows}, [each.message for each in answer.warnings if each.vacuous]


@pytest.mark.parametrize("runtime", ["python", "paper", "typed"])
def test_each_answer_is_that_of_sparql_or_has_a_warning(tmp_path, runtime):
    compared, not_empty = Counter(), Counter()
    for seed in range(6):
        rng = random.Random(f"{runtime} {seed}")
        names = dict(zip([*ROLES, "weight"], rng.sample(AWKWARD, 8), strict=True))
        if runtime == "python":
            evaluator = python_heap(names, *random_items(rng))
        else:
            evaluator = smol_heap(tmp_path, names, *random_items(rng), runtime == "typed")
        for question in questions(rng, names, runtime == "python"):
            expected, warnings = ask(evaluator, question.watch("sparql"))
            assert not warnings, question.sparql
            for notation in NOTATIONS:
                watch = question.watch(notation)
                found, warnings = ask(evaluator, watch)
                if warnings:
                    is_ambiguous = "a is also a field" in warnings[0]
                    assert is_ambiguous or not question.is_sound, (seed, names, watch, warnings)
                    continue
                assert found == expected, (seed, names, watch)
                compared[notation] += 1
                not_empty[notation] += bool(expected)
    assert min(compared[notation] for notation in NOTATIONS) >= 35, compared
    assert min(not_empty[notation] for notation in NOTATIONS) >= 28, not_empty
