"""RDF files with the flaws and the features that published ones have."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.rdf.terms import Iri, ntriples
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.spec.loading import parse_document

RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
CONTEXT = json.dumps({"@context": {"@vocab": "http://e.org/", "@base": "http://ignored.org/"}})
ANN = ['<http://e.org/ann> <http://e.org/name> "Ann"']


@pytest.fixture
def load(tmp_path):
    def load_text(name, text, **settings):
        (tmp_path / name).write_text(text)
        return parse_document(read_source(tmp_path / name), Settings(**settings))

    return load_text


def lines(document):
    return [" ".join(map(ntriples, triple)) for triple in document.triples]


def xml(body, dtd=""):
    return f'<?xml version="1.0"?>\n{dtd}\n<rdf:RDF {RDF} xmlns="http://e.org/">\n{body}\n</rdf:RDF>'


def ann(context):
    return json.dumps({"@context": context, "@id": "http://e.org/ann", "name": "Ann"})


@pytest.mark.parametrize(
    "entities",
    [
        "<!ENTITY e 'http://e.org/'> <!ENTITY n 'Ann'>",
        "<!ENTITY e '&host;/'> <!ENTITY host \"http://e.org\"> <!ENTITY n '&#65;nn'>",
        '<!ENTITY e \'http://e.org/\'> <!ENTITY n "Ann"> <!-- <!ENTITY n "Bob"> --> <!ENTITY q \'">\'>',
    ],
)
def test_xml_entities(load, entities):
    body = '<rdf:Description rdf:about="&e;ann"><name>&n;</name></rdf:Description>'
    assert lines(load("d.rdf", xml(body, f"<!DOCTYPE rdf:RDF [ {entities} ]>"))) == ANN


def test_an_entity_that_is_missing_or_in_another_file_is_a_placed_error(load):
    body = "<A><name>&n;</name></A>"
    with pytest.raises(InputError, match=r"d\.rdf:4:10: this entity stands in another file"):
        load("d.rdf", xml(body, '<!DOCTYPE rdf:RDF [ <!ENTITY n SYSTEM "n.txt"> ]>'))
    with pytest.raises(InputError, match=r"d\.rdf:4:10: invalid RDF/XML: undefined entity"):
        load("d.rdf", xml(body, "<!DOCTYPE rdf:RDF [ ]>"))


@pytest.mark.parametrize(
    ("bad", "good"),
    [("a b", "a%20b"), ("a#b#c", "a#b%23c"), ("50%", "50%25"), ("{a}|[b]", "%7Ba%7D%7C%5Bb%5D"), ("a\\b", "a%5Cb")],
)
@pytest.mark.parametrize("name", ["d.ttl", "d.trig", "d.nq", "d.rdf", "d.jsonld"])
def test_a_bad_iri_is_mended_and_named_once(load, name, bad, good):
    iri = f"http://e.org/{bad}"
    texts = {
        "d.rdf": xml(f'<rdf:Description rdf:about="{iri}"><p rdf:resource="{iri}"/></rdf:Description>'),
        "d.jsonld": json.dumps({"@id": iri, "http://e.org/p": {"@id": iri}}),
    }
    document = load(name, texts.get(name, f"<{iri}> <http://e.org/p> <{iri}> ."))
    assert lines(document) == [f"<http://e.org/{good}> <http://e.org/p> <http://e.org/{good}>"]
    assert [each.message for each in document.warnings] == [
        f"<{iri}> is no valid IRI, and is read as <http://e.org/{good}>"
    ]


def test_other_flaws_in_names(load):
    many = load("d.ttl", "@prefix e: <http://e.org/a b/> .\ne:a e:b e:c, e:d, 'x'^^e:t .")
    assert many.prefixes == {"e": "http://e.org/a%20b/"}
    assert [(each.place.line, each.message[-10:]) for each in many.warnings] == [(1, "and 1 more")]
    assert load("d.rdf", xml('<A rdf:ID="3D"/>')).triples[0][0].local == "3D"
    (warning,) = load("d.jsonld", '{"@id": "http://e.org/a", "name": 1}').warnings
    assert (warning.place.text, warning.message[:25]) == ('"name"', 'no context defines "name"')


@pytest.mark.parametrize("text", ["<a> <b> <c .\n<d> <e> <f> .", "<a> <b <c> <d> .", "<a b> <c> ; ."])
def test_broken_syntax_is_not_taken_for_a_bad_iri(load, text):
    with pytest.raises(InputError, match=r"d\.ttl:1:\d+: "):
        load("d.ttl", text)


def test_a_bad_iri_in_an_ontology_leaves_a_check_whole(program):
    opened = program("class A() end main a := new A(); end", "<http://e.org/a#b#c> a owl:Class .")
    assert [(each.vacuous, each.place.line) for each in opened.warnings] == [(False, 1)]


def test_a_name_in_xml_is_placed_where_it_is_described(load):
    document = load(
        "d.rdf", xml('<A rdf:about="#a"><p rdf:resource="http://e.org/b"/></A>\n<A rdf:about="http://e.org/b"/>')
    )
    place = document.place_of(Iri("http://e.org/b"))
    assert (place.line, place.text) == (5, "b")


def test_a_large_file_has_the_warnings_of_a_small_one(program):
    code = "class A(next) end class B(size) end main a := new A(null); end"
    ontology = """domain:C rdfs:comment "no :Bb here" . # nor :Bb here
        domain:C owl:unionOf (:A :Bb) .
domain:D rdfs:subClassOf [ owl:onProperty :next ] , :size .
        domain:d a :A ; :size 1 ."""
    small, large = (program(code, ontology + " " * padding).warnings for padding in (0, 60_000))
    assert len(small) == 4
    assert sorted(each.message for each in large) == sorted(each.message for each in small)
    assert {(each.place.line, each.place.text) for each in large} == {(2, ":Bb"), (3, ":next"), (3, ":size")}


@pytest.mark.parametrize(
    "context", ["sub/outer.jsonld", ["sub/c.jsonld", {"x": "http://e.org/x"}], {"@import": "sub/c.jsonld"}, "urn:x:c"]
)
def test_a_context_in_a_local_file(load, tmp_path, context):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/c.jsonld").write_text(CONTEXT)
    (tmp_path / "sub/outer.jsonld").write_text('{"@context": "c.jsonld"}')
    (tmp_path / "catalog-v001.xml").write_text('<catalog><uri name="urn:x:c" uri="sub/c.jsonld"/></catalog>')
    assert lines(load("d.jsonld", ann(context))) == ANN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "there is no such file"),
        ("{", "it is no JSON"),
        ("{}", 'no "@context"'),
        (ann("c.json"), "includes itself"),
    ],
)
def test_a_context_that_cannot_be_loaded_is_a_placed_error(load, tmp_path, text, cause):
    if text:
        (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=rf"d\.jsonld:1:15: cannot load the context c\.json: .*{cause}"):
        load("d.jsonld", ann("c.json"))


def test_a_context_comes_only_from_an_allowed_host(load, tmp_path, monkeypatch):
    (tmp_path / "c.json").write_text(CONTEXT)
    pages = {
        "/moved": (303, {"Location": "/page"}, ""),
        "/page": (200, {"Link": '</c>; rel="alternate"; type="application/ld+json"'}, "<html>"),
        "/c": (200, {"Content-Type": "application/ld+json"}, CONTEXT),
        "/local": (200, {}, json.dumps({"@context": (tmp_path / "c.json").as_uri()})),
    }
    requests = []

    class Site(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers["Authorization"]))
            status, headers, body = pages.get(self.path, (404, {}, ""))
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SEMDBG_TOKEN", "for-stores-only")
    with HTTPServer(("127.0.0.1", 0), Site) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        site = f"http://127.0.0.1:{server.server_port}"
        try:
            with pytest.raises(InputError, match=r"d\.jsonld:1:15: .* allow it with --allow-host 127\.0\.0\.1"):
                load("d.jsonld", ann(f"{site}/moved"))
            assert requests == []
            assert lines(load("d.jsonld", ann(f"{site}/moved"), allow_hosts=["127.0.0.1"])) == ANN
            assert requests == [("/moved", None), ("/page", None), ("/c", None)]
            for path, cause in (("/gone", "status 404"), ("/local", "cannot name a local file")):
                with pytest.raises(InputError, match=rf"d\.jsonld:1:15: .*{cause}"):
                    load("d.jsonld", ann(site + path), allow_hosts=["127.0.0.1"])
        finally:
            server.shutdown()
