"""Outside graphs: SERVICE, and dumps that go to a store."""

import contextlib
import json
import threading
import urllib.request
from urllib.parse import parse_qs

import pytest

from semdbg_knowledge.source.errors import InputError, LimitError
from tests.support.commands import semdbg
from tests.support.programs import line_of
from tests.support.servers import listener, oxigraph

TEXT = """class Order(code, amount) end
main
    a := new Order("tea", 2);
    b := new Order("rye", 5);
    c := new Order("x\\" } DROP", 1);
    b.amount := 40; // too many
end"""
STOCK = """@prefix ex: <urn:ex:> .
ex:tea ex:code "tea" ; ex:stock 10 ; ex:maker [ ex:name "Ada"@en ] . ex:rye ex:code "rye" ; ex:stock 20 .
ex:oat ex:code "oat" ; ex:stock 0 ."""
LOCAL = ("127.0.0.1",)
NO_ROWS = json.dumps({"head": {"vars": []}, "results": {"bindings": []}}).encode()


@pytest.fixture(scope="module")
def store():
    with oxigraph() as url:
        headers = {"Content-Type": "text/turtle"}
        urllib.request.urlopen(urllib.request.Request(f"{url}/store?default", STOCK.encode(), headers, method="PUT"))
        yield url


def asking(url, silent=""):
    return f"SELECT ?o {{ ?o :code ?c . SERVICE {silent} <{url}> {{ ?p <urn:ex:code> ?c }} }}"


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("?o ?s { ?o :code ?c . REMOTE { ?p ex:code ?c ; ex:stock ?s } }", ["Order#1 10", "Order#2 20"]),
        (
            "?o { FILTER(?n > ?s) ?o :code ?c FILTER(true) ?o :amount ?n REMOTE { [] ex:code ?c ; ex:stock ?s } }",
            ["Order#2"],
        ),
        ("?o { REMOTE { ?p ex:code ?c } ?o :code ?c }", ["Order#1", "Order#2"]),
        ("?o { ?o :code ?c OPTIONAL { REMOTE { ?p ex:code ?c } } FILTER(!BOUND(?p)) }", ["Order#3"]),
        ("?o { ?o :code ?c FILTER NOT EXISTS { REMOTE { ?p ex:code ?c } } }", ["Order#3"]),
        ("?n { %a :code ?c REMOTE { ?p ex:code ?c } REMOTE { ?p ex:maker/ex:name ?n } }", ['"Ada"@en']),
        ("* { REMOTE { SELECT (COUNT(*) AS ?n) { ?p ex:code ?c } } }", ["3"]),
        ("?c { ?o :amount 99 ; :code ?c REMOTE { ?p ex:code ?c } }", []),
        (
            "?o ?m { ?o :code ?c REMOTE { ?p ex:code ?c OPTIONAL { ?p ex:maker [ ex:name ?m ] } } }",
            ['Order#1 "Ada"@en', "Order#2 "],
        ),
    ],
)
def test_a_service_joins_the_heap_with_a_real_store(program, store, query, rows):
    opened = program(TEXT, allow_hosts=LOCAL).run()
    watch = "PREFIX ex: <urn:ex:> SELECT " + query.replace("REMOTE", f"SERVICE <{store}/query>")
    assert (opened.ask(watch), opened.warned(watch)) == (rows, [])


def test_blame_works_across_a_service(program, store):
    opened = program(TEXT, allow_hosts=LOCAL).run()
    remote = f"SERVICE <{store}/query> {{ [] <urn:ex:code> ?c ; <urn:ex:stock> ?s }}"
    report = opened.session.blame(f"SELECT ?o {{ ?o :code ?c ; :amount ?n {remote} FILTER(?n > ?s) }}")
    assert [each.blame.since.place.line for each in report.violations] == [line_of(TEXT, "too many")]


def test_only_new_values_are_sent(program):
    with listener(lambda request: (200, {}, NO_ROWS)) as server:
        opened = program(TEXT, allow_hosts=LOCAL)
        for step in (1, 2, 2, 1):
            opened.control.goto(step)
            assert opened.ask(asking(server.url)) == []
    sent = [parse_qs(request.body.decode())["query"][0] for request in server.requests]
    assert [('"tea"' in query, '"rye"' in query) for query in sent] == [(True, False), (False, True)]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((500, {}, b"out of\norder"), "answers with status 500: out of order"),
        ((401, {}, b""), "status 401; set SEMDBG_USER"),
        ((200, {}, b""), "answers with nothing"),
        ((200, {}, b"<html>Welcome</html>"), "no table of results"),
        ((200, {}, NO_ROWS[:-5]), "no table of results"),
        ((302, {"Location": "/again"}, b""), "redirects more than 5 times"),
        (None, "cannot reach 127.0.0.1"),
    ],
)
def test_a_failure_is_an_error_or_under_silent_a_warning(program, reply, message):
    opened = program(TEXT, allow_hosts=LOCAL).run()
    with listener(lambda request: reply) as server:
        with pytest.raises(InputError, match=f"1:36: .*{message}"):
            opened.ask(asking(server.url))
        assert len(opened.ask(asking(server.url, "SILENT"))) == 3
        assert message in opened.warned(asking(server.url, "SILENT"))[0]


def test_a_silent_store_is_timed_out_and_debugging_goes_on(program):
    released = threading.Event()
    with listener(lambda request: released.wait() and None) as server:
        opened = program(TEXT, allow_hosts=LOCAL, timeout=0.2).run()
        with pytest.raises(LimitError, match="--timeout"):
            opened.ask(asking(server.url))
        released.set()
    assert opened.ask("a.amount") == ["2"]


def test_a_redirect_needs_its_host_allowed_and_gets_no_credentials(program, monkeypatch):
    monkeypatch.setenv("SEMDBG_TOKEN", "secret")
    with listener(lambda request: (200, {}, NO_ROWS)) as other:
        moved = (307, {"Location": other.url.replace("127.0.0.1", "localhost")}, b"")
        with listener(lambda request: moved) as first:
            with pytest.raises(InputError, match="redirects, but the host localhost is not allowed"):
                program(TEXT, allow_hosts=LOCAL).run().ask(asking(first.url, "SILENT"))
            assert other.connections == 0
            assert program(TEXT, allow_hosts=(*LOCAL, "localhost")).run().ask(asking(first.url)) == []
    assert [server.requests[-1].headers["Authorization"] for server in (first, other)] == ["Bearer secret", None]


def test_nothing_connects_without_the_flag(program, tmp_path):
    with listener() as server:
        url, service = server.url, f"SERVICE <{server.url}> {{ ?s ?p ?o }}"
        files = {
            "imports.ttl": f"<urn:o> owl:imports <{url}/o.ttl> .",
            "context.jsonld": json.dumps({"@context": url, "@id": "urn:a"}),
            "entity.rdf": f'<!DOCTYPE r [<!ENTITY e SYSTEM "{url}">]><rdf:RDF xmlns:rdf="urn:r">&e;</rdf:RDF>',
            "entity.owx": f'<!DOCTYPE r SYSTEM "{url}" [<!ENTITY e SYSTEM "{url}">]><Ontology a="b">&e;</Ontology>',
        }
        for name, text in files.items():
            (tmp_path / name).write_text(text)
            with contextlib.suppress(InputError):
                program(TEXT, ontologies=(tmp_path / name,))
        for query in (f"SELECT * {{ {service} }}", f"ASK {{ {service.replace('SERVICE', 'service SILENT')} }}"):
            with pytest.raises(InputError, match=r"allow it with --allow-host 127\.0\.0\.1"):
                program(TEXT).ask(query)
        shape = f':S sh:targetClass :Order ; sh:sparql [ sh:select "SELECT $this {{ {service} }}" ] .'
        with pytest.raises(InputError, match="SERVICE can stand only in a SPARQL watch"):
            program(TEXT, shapes=shape, allow_hosts=LOCAL)
        program(TEXT)
        assert semdbg("dump", "p.smol", "--to", url, cwd=tmp_path).status == 2
        (tmp_path / "semdbg.toml").write_text('allow-hosts = ["127.0.0.1"]')
        assert "a config file cannot allow hosts" in semdbg("dump", "p.smol", "--to", url, cwd=tmp_path).err
    assert server.connections == 0


def test_a_dump_replaces_its_graph_in_a_real_store(program, store, tmp_path):
    opened = program(TEXT, allow_hosts=LOCAL)
    held = f"SELECT ?n {{ SERVICE <{store}/query> {{ GRAPH <urn:run> {{ run:obj2 :amount ?n }} }} }}"
    for at in ("step:2", "end"):
        sent = semdbg(
            "dump", "p.smol", "--at", at, "--to", f"{store}/store?graph=urn:run", "--allow-host", *LOCAL, cwd=tmp_path
        )
        assert (sent.status, sent.out, "triples replace the graph" in sent.err) == (0, "", True)
    assert opened.ask(held) == ["40"]


def test_a_dump_to_a_bare_address_only_adds_and_has_credentials(program, tmp_path, monkeypatch):
    program(TEXT)
    monkeypatch.setenv("SEMDBG_USER", "ada")
    monkeypatch.setenv("SEMDBG_PASSWORD", "pw")
    with listener(lambda request: (403, {}, b"")) as server:
        sent = semdbg("dump", "p.smol", "--to", server.url, "--allow-host", *LOCAL, cwd=tmp_path)
    (request,) = server.requests
    assert (request.command, request.headers["Authorization"]) == ("POST", "Basic YWRhOnB3")
    assert (sent.status, "status 403" in sent.err) == (2, True)


def test_what_a_service_cannot_do_is_said(program, store):
    opened, remote = program(TEXT, allow_hosts=LOCAL).run(), f"SERVICE <{store}/query>"
    inside = f"ASK {{ ?o :amount ?a FILTER EXISTS {{ {remote} {{ [] <urn:ex:stock> ?h FILTER(?h > ?a) }} }} }}"
    assert opened.warned(inside)[0].endswith("move the FILTER out of the SERVICE")
    twice = f"ASK {{ {remote} {{ [] <urn:ex:maker> ?m }} {remote} {{ ?m <urn:ex:name> ?n }} }}"
    assert opened.warned(twice)[0].startswith("a blank node from one SERVICE")
    assert opened.warned(f"ASK {{ {remote} {{ ?p <urn:ex:code> ?c }} FILTER(?p = <urn:ex:tea>) }}") == []
    with pytest.raises(InputError, match="SERVICE does not go with --reasoner rl"):
        program(TEXT, allow_hosts=LOCAL, reasoner="rl").ask(asking(store))
