"""In every notation, a question means what it plainly says, or draws a warning on which `check` does not pass."""

import warnings
from enum import Enum, IntEnum, StrEnum

import pytest

import semdbg
from tests.support.commands import semdbg as command
from tests.support.programs import Opened, line_of

PAPER = """class List(content, next) end
class Account(n, rate) end
class Bank(name, accounts) end
class Card(member, size, a) end
main
  one := new Account(1, 4.0); two := new Account(2, 4);
  rest := new List(one, null); all := new List(two, rest); all := new List(one, all);
  full := new Bank("full", all); empty := new Bank("empty", null);
  card := new Card(null, 3, 7);
  rest.content := two; // the last write
end"""
TYPED = """class Account(Int n, Double rate) end
class Bank(String name, List<Account> accounts) end
class Card(Account member, Int size, Int a) end
main
  Account one = new Account(1, 4.0); Account two = new Account(2, 4.0);
  List<Account> rest = new List<Account>(one, null); List<Account> all = new List<Account>(two, rest);
  all = new List<Account>(one, all);
  Bank full = new Bank("full", all); Bank empty = new Bank("empty", null);
  Card card = new Card(null, 3, 7);
  rest.content = two; // the last write
end"""
DIALECTS = {"paper": PAPER, "typed": TYPED}
ONE, TWO, FULL, EMPTY, CARD = "Account#1", "Account#2", "Bank#6", "Bank#7", "Card#8"


@pytest.fixture(scope="module", params=DIALECTS)
def bank(request, tmp_path_factory):
    return Opened.from_text(tmp_path_factory.mktemp("bank"), DIALECTS[request.param]).run()


def first_column(opened, watch):
    return sorted({row.split()[0] for row in opened.ask(watch)})


@pytest.mark.parametrize(
    ("watch", "found"),
    [
        ("SELECT ?a { ?b :accounts/rdfs:member ?a }", [ONE, TWO]),
        ("SELECT ?b { ?b :accounts/dbg:size 3 }", [FULL]),
        ("owl: accounts some (rdfs:member some (n value 2))", [FULL]),
        ("concept: Account a where exist(Bank b where a in b.accounts)", [ONE, TWO]),
        ("concept: Bank b where b.accounts.length = 3", [FULL]),
        ("concept: Bank b where b.accounts.length = 0", [EMPTY]),
        ("concept: Bank b where size(b.accounts) < 3", [EMPTY]),
        ("concept: Bank b where b.accounts = null", [EMPTY]),
        ("concept: Bank b where b.accounts[0].n = 1", [FULL]),
        ("concept: Bank b where b.accounts.map(x => x.n) = [1, 2, 2]", [FULL]),
        ("concept: Bank b where not b.accounts.contains(%one)", [EMPTY]),
        ("hoot: Bank(accounts => {?A})", [ONE, TWO]),
        ("hoot: ?B : Bank(accounts => {})", [EMPTY]),
        ("hoot: ?B : Bank(accounts => setOf(Account))", [FULL, EMPTY]),
        ("hoot: Bank(accounts => @(member => ?A))", [ONE, TWO]),
        ("oml: $b accounts $l AND $l member $a AND $a n 2", [FULL]),
        ("oml: $b accounts $l AND $l dbg:size 0", [EMPTY]),
        ("oml: $b accounts $l AND not($l member $a)", [EMPTY]),
        ("oml: %all member $a", [ONE, TWO]),
        ("ldm: let B: Bank in list B.accounts.member", [ONE, TWO]),
        ("ldm: let B: [accounts: [member: [n: int]]] in list B", [FULL]),
        # Numbers match by value.
        ("oml: $a rate 4", [ONE, TWO]),
        ("oml: $a rate 4.0", [ONE, TWO]),
        ("oml: $a n 1.0", [ONE]),
        ("hoot: ?A : Account(rate => 4)", [ONE, TWO]),
        ("hoot: ?A : Account(n => 1.0 | 3)", [ONE]),
        ("hoot: ?A : Account(rate => ~4)", []),
        ("ldm: signature good(int) fact good(4) let A: Account in list A such that good(A.rate)", [ONE, TWO]),
        # A field keeps its name.
        ("oml: $c size 3", [CARD]),
        ("oml: $c a Card AND $c member null", [CARD]),
        ("oml: $c a 7", [CARD]),
        ("oml: $c :a $v", [CARD]),
        ("hoot: ?C(size => 3)", [CARD]),
        ("ldm: let C: [size: int] in list C", [CARD]),
    ],
)
def test_smol_answers(bank, watch, found):
    assert (first_column(bank, watch), bank.warned(watch)) == (found, [])


@pytest.mark.parametrize(
    ("watch", "warning"),
    [
        ("hoot: ?B : Bank(accounts => Account)", "never matches an object of Account; for the elements, write {"),
        ("oml: $b accounts $a AND $a a Account", "never matches an object of Account; for the elements"),
        ("oml: $b accounts $a AND $a n 1", "never matches an object with the field n"),
        ("concept: Bank b, Account a where b.accounts = a", "for the elements, write x in list"),
        ("ldm: let B: [accounts: Account] in list B", "never matches an object of Account"),
        ("ldm: let B: Bank in list B.accounts.n", "never matches an object with the field n"),
        ("oml: $x a Bank AND $x a Account", "no object is both Bank and Account"),
        ("concept: Bank b, Account a where a = b", "no object is both Account and Bank"),
        ("ldm: let X: Bank and Account in list X", "no object is both Bank and Account"),
        ("concept: Account {n: 'one'}", 'n holds a number, which never matches the string "one"'),
        ("oml: $b name 1", "name holds a string, which never matches a number"),
        ("oml: $c a $v", "a is also a field; write :a for that"),
        ("oml: $l member $a", "member is also a field of the program"),
        ("hoot: ?L(member => Account)", "member is also a field of the program"),
        ("ldm: let L: [member: Account] in list L", "member is also a field of the program"),
        ("oml: $b accounts $l AND $l size 0", "null, the empty list; write dbg:size"),
        ("hoot: ?B : Bank(accounts => @(size => 0))", "null, the empty list; write dbg:size"),
        ("ldm: let B: Bank in list B such that B.accounts.size = 0", "null, the empty list; write dbg:size"),
        ("concept: Bank b where b.accounts.size = 0", "null, the empty list; write"),
        ("oml: $x n $v AND $y name $v", "n holds a number, which never matches a string in name"),
    ],
)
def test_smol_warnings(bank, watch, warning):
    assert warning in str([each.message for each in bank.answer(watch).warnings if each.vacuous])


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "watch",
    [
        "concept: Bank b where b.accounts[2].n = 2",
        "hoot: ?B : Bank, %rest : {Account(n => 2)}",
        "oml: %rest member $a AND $a n 2",
        "ldm: let B: Bank in list B such that %rest.member.n = 2",
    ],
)
def test_a_write_inside_a_list_is_followed_and_blamed(tmp_path, dialect, watch):
    (path := tmp_path / "p.smol").write_text(DIALECTS[dialect])
    report = command("check", path, "--never", watch, "--format", "json")
    lines = {each["since"]["line"] for each in report.json["violations"]}
    assert (report.status, lines) == (1, {line_of(DIALECTS[dialect], "the last write")})


Genre = Enum("Genre", "SF POEM")
Level = IntEnum("Level", "LOW HIGH")
Cover = StrEnum("Cover", "SOFT HARD")


class Thing:
    def __init__(self, **fields):
        vars(self).update(fields)


class Author(Thing):
    pass


class Poet(Author):
    pass


class Critic(Author):
    pass


class Book:
    def __init__(self, author):
        self.genre, self.level, self.cover, self.rating, self.stars = Genre.SF, Level.LOW, Cover.SOFT, 4.0, 4
        self.author, self.authors, self.genres, self.prices = author, [author], [Genre.SF], {"eur": 9}
        self.sequel = None


class Card:
    def __init__(self):
        self.member, self.size, self.key, self.type, self.obj = None, 1, "eur", "gold", 5


@pytest.fixture(scope="module")
def library():
    return semdbg.lift(Book(Poet(name="ann")), Critic(name="bob"), Card())


def asked(state, watch):
    """The number of rows, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return len(list(state.query(watch))), [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("watch", "warning"),
    [
        ("concept: Book b where b.genre = 'SF'", "compare its .name with 'SF'"),
        ("concept: Book b where 'SF' != genre", "compare its .name with 'SF'"),
        ("concept: Book b where b.genre in ['SF', 'POEM']", "genre holds a member of the enum Genre"),
        ("concept: Book b where 'SF' in b.genres", "the container in genres holds a member of the enum Genre"),
        ("concept: Book b where b.genres.filter(g => g == 'SF').length > 0", "a member of the enum Genre"),
        ("concept: concept all is Book b; concept sf is all x where x.genre = 'SF'", "a member of the enum Genre"),
        ("concept: Book b where b.level = 'LOW'", "a member of the enum Level"),
        ("concept: Book b where b.cover = 'SOFT'", "compare its .name with 'SOFT'"),
        ("concept: Book b where b.genre = 1", "never matches a number"),
        ("concept: Book b, Author a where a in b.author", "never matches a container"),
        ("concept: Book b, Card c where b.author = c", "author holds an object of Poet"),
        ('hoot: ?B : Book(genre => "SF")', "write #<:Genre.SF>"),
        ('hoot: ?B : Book(cover => "SOFT")', "write #<:Cover.SOFT>"),
        ('hoot: ?B : Book(genres => {"SF"})', "write #<:Genre.SF>"),
        ("hoot: ?B : Book(authors => Author)", "authors holds a list"),
        ('hoot: ?B : Book(authors => @(name => "ann"))', "authors holds a list"),
        ("hoot: ?B : Book(authors => setOf(Card))", "never matches an object of Card"),
        ("hoot: ?B : Book(author => {Author})", "never matches a container"),
        ("hoot: ?B : Book(rating => !R, stars => !R)", "rating holds 4.0 and stars holds 4"),
        ('oml: $b genre "SF"', "write 'Genre.SF'"),
        ("oml: $b authors $a AND $a a Author", "authors holds a list"),
        ("oml: $b rating $r AND $b stars $r", "rating holds 4.0 and stars holds 4"),
        ("oml: $x a Poet AND $x a Critic", "no object is both Poet and Critic"),
        ('ldm: let B: Book in list B such that B.genre = "SF"', "write `:Genre.SF`"),
        ("ldm: let B: Book; A: Author in list B such that B.authors = A", "authors holds a list"),
        ("ldm: let B: Book; C: Card in list B such that B = C", "no object is both Book and Card"),
        ('ldm: let B: Book in rule sf(B) <=> B.genre = "SF" let B: Book in list B such that sf(B)', "enum Genre"),
    ],
)
def test_python_warnings(library, watch, warning):
    _, (given,) = asked(library, watch)
    assert warning in given


@pytest.mark.parametrize(
    ("watch", "rows"),
    [
        # What the warnings advise
        ("concept: Book b where b.genre.name = 'SF'", 1),
        ("hoot: ?B : Book(genre => #<:Genre.SF>)", 1),
        ("oml: $b genre 'Genre.SF'", 1),
        ("ldm: let B: Book in list B such that B.genre = `:Genre.SF`", 1),
        ("ldm: let C: [`:member`: null] in list C", 1),
        ("hoot: ?C(<:member> => null)", 1),
        # Comparisons that could hold, and just do not
        ("concept: Book b where b.level = 2 or b.cover = 'hard' or b.stars = '5'", 0),
        ("hoot: ?B : Book(author => Critic)", 0),
        ("hoot: ?B : Book(stars => string)", 0),
        ("hoot: ?B : Book(sequel => Author)", 0),
        ("hoot: ?B : Book(author => ~Author)", 0),
        ("oml: $b genre 'Genre.POEM'", 0),
        # Containers, beside fields called member, size, key and value
        ("oml: $b authors $l AND $l member $a", 1),
        ("oml: $b authors $l AND $l size 1", 1),
        ('oml: $b prices $d AND $d entry $e AND $e key "eur" AND $e value 9', 1),
        ("hoot: ?B : Book(authors => @(size => 1, member => Poet))", 1),
        ("ldm: let B: Book in list B.authors.member.name", 1),
        ("ldm: let B: Book in list B such that B.authors.size = 1", 1),
        ("concept: Book b where defined(b.author.type)", 0),
        ("oml: $b rating 4", 1),
    ],
)
def test_python_answers(library, watch, rows):
    assert asked(library, watch) == (rows, [])


def test_a_field_called_obj_does_not_hide_the_object(library):
    (row,) = library.query("concept: Card")
    assert isinstance(row[0], Card)
    assert 5 in row


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.oop", "concept odd is Account a where a.n = 'one'\nconcept bad is odd"),
        ("m.oml", '$a n "one" => add($a a bad) .'),
        ("m.ldm", 'let A: Account in rule bad(A) <=> A.n = "one"'),
    ],
)
def test_a_mismatch_in_a_loaded_file_warns_the_watches_that_rest_on_it(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    opened = Opened.from_text(tmp_path, PAPER, ontologies=(tmp_path / name,)).run()
    assert opened.warned("owl: Account") == []
    (warning,) = opened.answer("owl: bad").warnings
    assert (warning.vacuous, warning.place.source.path.name) == (True, name)


SHORT_LIVED = """from enum import Enum
class Genre(Enum):
    SF = 1
class Book:
    def __init__(self): self.genre, self.tags = Genre.SF, ["new"]
def main():
    book = Book()
    for member in book.tags:
        size = len(member)
main()
"""


@pytest.mark.parametrize(
    ("watch", "status"), [('oml: $b genre "SF"', 2), ('oml: $b tags $l AND $l member "new" AND $l size 1', 1)]
)
def test_check_on_objects_that_are_gone_at_the_end(tmp_path, watch, status):
    (path := tmp_path / "app.py").write_text(SHORT_LIVED)
    ran = command("check", path, "--at", "always", "--never", watch)
    assert ran.status == status, ran.err


def test_check_passes_only_if_the_comparison_could_hold_in_some_state(tmp_path):
    text = 'class Box(v) end main\nb := new Box(1);\nskip;\nb.v := "a";\nb.v := 2;\nskip;\nend'
    (path := tmp_path / "p.smol").write_text(text)
    never = ("--never", 'oml: $b v "b"')
    assert command("check", path, *never).status == 2
    assert command("check", path, *never, "--at", "line:3", "--at", "line:5", "--at", "line:6").status == 0


@pytest.mark.parametrize(
    ("rules", "printed", "absent"),
    [
        ("term($t).", "Fruit", "Sweet"),
        ("not(term(Pear)).", "Fruit", "Sweet"),
        ("term('Sweet things').", "false", "true"),
        ("Fruit SN $note.", "Sweet things", "Fruit\n"),
        ("del(term(Pear)).", "SN\tPear", "NT"),
    ],
)
def test_a_note_is_no_term(tmp_path, rules, printed, absent):
    (tmp_path / "t.iso").write_text("%externals SN\n\nFruit\nSN Sweet things\nSN Pear\nNT Pear\n")
    (tmp_path / "t.oml").write_text(rules)
    answer = command("run", tmp_path / "t.oml", "--on", tmp_path / "t.iso").out.replace(rules.rstrip("."), "")
    assert printed in answer
    assert absent not in answer
