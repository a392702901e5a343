"""O²LDM in the language server: a text, with | for the cursor, beside what it gives."""

from random import Random

import pytest

from semdbg.repl.shell import usages
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_lsp.workspace import Workspace
from semdbg_notations.ldm.text import LdmText
from tests.support.programs import SAMPLES

KNOWN = "type priced = [price: int; maker: [name: string]]\nsignature cheap(priced)\nval limit = 5\n"


def test_each_statement_has_its_own_diagnostics(tmp_path):
    (tmp_path / "p.smol").write_text("class Item(price, next) end main i := new Item(1, null); end")
    (tmp_path / "m.ldm").write_text(
        "type a = [prise: int]\ntype b = [next: ]\ntype c = b and Itme\ntype d = Itme\n"
        "let X: a; Y: int in\nrule r(X) = X.cost = 1\nlet X: Item; Y: int in rule s(X) = X.price = 1\n"
    )
    found = Workspace([tmp_path], usages()).diagnostics(tmp_path / "m.ldm")
    assert sorted(f"{each.place.line}: {each.message}" for each in found) == [
        "1: unknown property prise: did you mean price?",
        "2: unexpected ']'; expected '(', '[', 'list', '{' or a name",
        "4: unknown class Itme: did you mean Item?",
        "6: a has no field cost; add cost: any to the type",
        "7: Y is never used",
    ]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("let P: pri|", ["priced"]),
        ("let P: It|", ["Item"]),
        ("let P: [ne|", ["next"]),
        ("let P: priced in list P.|", ["price", "maker"]),
        ("let P: priced in list P.maker.|", ["name"]),
        ("let P: Item in list P.|", ["next", "price"]),
        ("let Piece: Item in list Pi|", ["Piece"]),
        ("let P: priced in list P such that ch|", ["cheap"]),
        ("let P: priced in list P such that P.price < lim|", ["limit"]),
        ("let P: priced in list P su|", ["such"]),
    ],
)
def test_completion(program, text, first):
    session = program("class Item(price, next) end main skip; end").session
    watch = f"ldm: {KNOWN}{text[:-1]}"
    assert [each.label for each in session.complete(watch, len(watch))][: len(first)] == first


def test_a_typo_that_only_makes_a_new_name_is_warned_of():
    text = LdmText(Source("type t = [name: int]  val a = [name := 1]  val b = [nmae := 2; size := 3]"))
    found = text.read(Spec(text.schema([])), []).diagnostics
    assert [(each.place.text, each.replacement) for each in found] == [("nmae", "name")]


def test_hover_shows_an_inferred_signature():
    text = LdmText(Source(KNOWN + "let P: priced in rule costs(P, P.price) = cheap(P)"))
    reading = text.read(Spec(text.schema([])), [])
    assert reading.described(next(use for use in reading.uses if use.place.text == "costs")) == (
        "signature costs(priced, int)"
    )
    assert [(what, len(places)) for what, places in reading.variables] == [("variable of type priced", 4)]


def test_a_damaged_file_gives_only_placed_diagnostics():
    whole, pick = (SAMPLES / "harbour" / "harbour.ldm").read_text(), Random(1)
    spec, complaints = Spec(LdmText(Source(whole)).schema([])), 0
    for _ in range(12):
        at = pick.randrange(len(whole))
        text = LdmText(Source(whole[:at] + pick.choice(['"', "(*", "[", " in ", ".", "`", ""]) + whole[at + 9 :]))
        found = text.read(spec, []).diagnostics
        assert all(each.place and each.place.end <= len(text.source.text) for each in found)
        assert all(each.start <= at for each in text.complete(at, spec, []))
        complaints += bool(found)
    assert complaints > 6
