"""Pages as facts, their relations, and the hosts that may be asked. e2e/test_shop.py has what needs a browser."""

import sys

import pytest
import webcolors

from semdbg_concept.computing.scopes import Space
from semdbg_concept.library.web.colours import colour_name
from semdbg_concept.library.web.facts import tables_of
from semdbg_concept.library.web.relations import relations
from semdbg_concept.machine import Machine
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.hosts import refusal
from semdbg_knowledge.config.settings import Settings, read_settings, settings_for
from semdbg_knowledge.source.errors import InputError, ProgramError

#   0        100       200
#   +-card-------------+
#   | a      |  b      |   c touches the card
#   |       mid        |
#   | d                |   e lies under the card
PAGE = [
    ("div", "card", "/0/", (0, 0, 200, 100), {"background": [255, 255, 255, 255], "attributes": {"class": "x y"}}),
    ("span", "a", "/0/0/", (0, 0, 100.3, 20), {"color": [250, 5, 5, 255]}),
    ("span", "b", "/0/1/", (100, 10, 100, 20), {}),
    ("span", "mid", "/0/2/", (80, 40, 40, 20), {}),
    ("a", "d", "/0/2/0/", (0, 80, 50, 20), {}),
    ("input", "c", "/1/", (200, 0, 50, 20), {"labels": ["Name", "7"], "attributes": {"id": "who", "data-n": "1"}}),
    ("blink", "e", "/10/", (150, 100, 50, 20), {}),
    ("span", "unseen", "/0/3/", (10, 10, 5, 5), {"hidden": True}),
]


def reading(page):
    ids = {path: page + number for number, path in enumerate(["/", *(entry[2] for entry in PAGE)])}
    plain = dict.fromkeys(("form", "href", "src", "type", "value", "checked", "selected", "disabled"))
    plain |= {"hidden": False, "fontSize": 16, "fontWeight": 400, "labels": [], "attributes": {}}
    plain |= {"color": [0, 0, 0, 255], "background": [0, 0, 0, 0]}
    elements = []
    for tag, text, path, box, more in PAGE:
        parent, pos, _ = path.rsplit("/", 2)
        own = {"id": ids[path], "parent": ids[parent + "/"], "pos": int(pos), "path": path, "tag": tag, "box": box}
        elements.append(plain | own | {"text": text, "fullText": text} | more)
    return {"id": page, "url": "file:///shop.html", "title": "Shop", "size": [400, 400], "elements": elements}


@pytest.fixture
def run(tmp_path):
    def written(text, pages=(100,), is_aside=False):
        printed, warnings = [], []
        machine = Machine(Settings(), Budget(), printed.append, warnings.append)
        space, machine.is_aside = machine.standard.space, is_aside
        for page in pages:
            space.imports[page] = Space()
            space.imports[page].facts = tables_of(reading(page))
        space.imports["relations"] = relations(machine.standard)
        (tmp_path / "p.oop").write_text("function el(t) { return findOne pageElement {text: t}; }\n" + text)
        machine.run(tmp_path / "p.oop")
        assert warnings == []
        return "".join(printed).splitlines()

    return written


RELATED = {
    "leftOf": "card-c a-b a-c b-c",
    "rightOf": "c-card b-a c-a c-b",
    "over": "card-e a-mid a-d b-mid b-e",
    "below": "e-card mid-a d-a mid-b e-b",
    "within": "a-card b-card mid-card d-card",
    "atTheTopOf": "a-card b-card",
    "atTheBottomOf": "d-card",
    "onTheLeftPartOf": "a-card d-card",
    "onTheRightPartOf": "b-card",
    "inTheCenterOf": "mid-card",
    "inTheSameRow": "card-a card-b card-mid card-d card-c a-b a-c b-c",
    "inTheSameColumn": "card-a card-b card-mid card-d card-e a-mid a-d b-mid b-e",
    "inside": "a-card b-card mid-card d-card unseen-card d-mid",
    "previous": "card-c a-b b-mid mid-unseen",
    "next": "c-card b-a mid-b unseen-mid",
    "before": "card-c card-e c-e a-b a-mid a-unseen b-mid b-unseen mid-unseen",
    "after": "c-card e-card e-c b-a mid-a unseen-a mid-b unseen-b unseen-mid",
}


@pytest.mark.parametrize("name", RELATED)
def test_a_relation_gives_the_same_pairs_as_a_concept_and_as_a_function(run, name):
    expected = RELATED[name].split()
    expected += ["-".join(pair.split("-")[::-1]) for pair in expected if name.startswith("inTheSame")]
    listed, called = run(
        f"""print find {name} {{}}.map(r => r.attributes.values().map(e => e.text).join('-')).join(' ');
        concept pair (t = x.text + '-' + y.text) from pageElement x, pageElement y where {name}(x, y);
        print find pair {{}}.map(p => p.t).join(' ');"""
    )
    assert sorted(listed.split()) == sorted(called.split()) == sorted(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "print [findOne pageDivision {}, findOne pageLink {}, findOne pageOther {}].map(e => e.text);",
            '["card", "d", "e"]',
        ),
        ("print [find PageSpan {}.size(), find pageImage {alt: 'x'}];", "[4, []]"),
        ("print [el('card').class, el('card').classes, el('a').class];", '["x y", ["x", "y"], null]'),
        ("print [el('c').htmlId, el('c').html['data-n'], el('c').positionX];", '["who", "1", 200]'),
        (
            "var a = el('a'); print [a.color, a.colorName, a.backgroundColor, a.backgroundColorName];",
            '["#fa0505", "Red", null, "Transparent"]',
        ),
        ("print find ofColor {color: 'White'}.map(r => r.element.text);", '["card"]'),
        (
            "print [withLabel(el('c'), 'Name'), withLabel(el('c'), 7), withLabel(el('a'), 'Name')];",
            "[true, true, false]",
        ),
        ("print ['card', 'c'].map(t => onTheLeftPartOf(el(t), findOne webPage {}));", "[true, false]"),
        ("print leftOf(el('a'), el('none'));", "false"),
        (
            """concept loud is PageSpan with value = text.toUpperCase();
            concept top (v = s.value) from pageDivision c, loud s, atTheTopOf r (inner = s, outer = c);
            print find top {}.map(t => t.v);""",
            '["A", "B"]',
        ),
    ],
)
def test_facts(run, text, expected):
    assert run(text) == [expected]


def test_elements_of_two_pages_are_not_related(run):
    assert run("print find leftOf {}.size();", pages=(100, 200)) == ["8"]


def test_each_named_colour_has_its_own_name():
    for name in webcolors.names():
        colour = webcolors.name_to_rgb(name)
        assert webcolors.name_to_rgb(colour_name((*colour, 255), False)) == colour
    for name in ("DarkOliveGreen", "LightGoldenRodYellow", "MediumVioletRed", "Aquamarine", "SeaShell", "Tan"):
        assert colour_name((*webcolors.name_to_rgb(name), 255), False) == name
    assert [colour_name((shade, shade, shade, 255), True) for shade in (40, 110, 250)] == ["Black", "Gray", "White"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("leftOf(el('a'), 'b');", 'leftOf needs an element of a page, and is given "b"'),
        ("HTML.click(el('none'));", "click needs an element of a page, and is given null"),
        ("HTML.click(el('a'));", "this element is on a page that has been left or closed"),
        ("HTML.closeWebPage('x');", 'no page is open as "x"'),
        ("HTML.openWebPage(1);", "1 is no address and no name of a file"),
        ("HTML.openWebPage('none.html');", "there is no file none.html; an address starts with http:// or https://"),
        ("HTML.openWebPage('about:blank');", "about:blank is no valid http or https address"),
        (
            "concept c is pageLink e where HTML.click(e); find c {};",
            "HTML.click cannot be called during a search, which could not take it back",
        ),
    ],
)
def test_a_mistake_is_named(run, text, message):
    with pytest.raises(ProgramError) as caught:
        run(text)
    assert caught.value.message == message


def test_a_watch_cannot_act(run):
    with pytest.raises(ProgramError, match="click cannot be called from a watch"):
        run("HTML.click(el('a'));", is_aside=True)


def test_without_the_extra_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "playwright", None)
    with pytest.raises(
        ProgramError, match=r"p.oop:2:1: web pages need the web extra: pip install playwright webcolors"
    ):
        run("HTML.openWebPage('p.oop');")


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("http://shop.example/a?b", None),
        ("HTTPS://user@SHOP.example:8443", None),
        ("http://bücher.example", None),
        ("http://[0:0::1]:80/", None),
        ("http://www.shop.example", "--allow-host www.shop.example"),
        ("http://shop.example@other.example/", "--allow-host other.example"),
        ("http://other.example#@shop.example/", "--allow-host other.example"),
        ("http://localhost/", "--allow-host localhost"),
        ("http://other.example\\@shop.example/", "no valid"),
        ("http://shop.example:x/", "no valid"),
        ("http://[::1/", "no valid"),
        ("ftp://shop.example/", "no valid"),
        ("shop.example", "no valid"),
    ],
)
def test_which_addresses_are_allowed(tmp_path, url, reason):
    allowed = read_settings({"allowHosts": ["Shop.Example", "xn--bcher-kva.example", "[::1]"]}, tmp_path)["allow_hosts"]
    assert reason in refusal(url, allowed) if reason else refusal(url, allowed) is None


@pytest.mark.parametrize("host", ["*", "*.example", "http://a.example", "a.example:80", "a, EXCLUDE b", "", 1])
def test_only_a_host_can_be_allowed(tmp_path, host):
    with pytest.raises(InputError, match="without scheme, port or wildcard"):
        read_settings({"allow_hosts": [host]}, tmp_path)


@pytest.mark.parametrize("key", ["allow-hosts", "allow_hosts", "allowHosts", "allow-host"])
@pytest.mark.parametrize(("name", "head"), [("semdbg.toml", ""), ("pyproject.toml", "[tool.semdbg]")])
def test_a_config_file_cannot_allow_a_host(tmp_path, name, head, key):
    (tmp_path / name).write_text(f"{head}\n{key} = ['shop.example']")
    with pytest.raises(InputError, match=f"{name}:2:1: a config file cannot allow hosts"):
        settings_for(tmp_path / "p.oop", {})
